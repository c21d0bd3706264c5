#include "fs/common/ownership.h"

static int parse(struct volume *volume, struct mount_option option, unsigned base, uint32_t *number)
{
    int error = option_number(volume, option, base, number);
    return error ? error : 1;
}

int ownership_option(struct volume *volume, struct ownership *ownership, struct mount_option option)
{
    if (strcmp(option.name, "uid") == 0)
        return parse(volume, option, 10, &ownership->uid);
    if (strcmp(option.name, "gid") == 0)
        return parse(volume, option, 10, &ownership->gid);
    if (strcmp(option.name, "fmask") == 0)
        return parse(volume, option, 8, &ownership->file_mask);
    if (strcmp(option.name, "dmask") == 0)
        return parse(volume, option, 8, &ownership->directory_mask);
    if (strcmp(option.name, "umask") != 0)
        return 0;
    int result = parse(volume, option, 8, &ownership->file_mask);
    ownership->directory_mask = ownership->file_mask;
    return result;
}

void ownership_apply(const struct ownership *ownership, struct inode *inode, mode_t type)
{
    uint32_t mask = S_ISDIR(type) ? ownership->directory_mask : ownership->file_mask;
    inode->uid = ownership->uid;
    inode->gid = ownership->gid;
    inode->mode = type | (S_ISLNK(type) ? 0777 : 0777 & ~mask);
}
