/* FAT's attribute bits, and the UNIX owner and mode that stand in for them.
 *
 * Owner and mode come from the mount options. All that a file can add is "read-only", which takes
 * its w bits away. On a directory that bit means something else to Windows, and is only kept. */
#include "fs/fat/fat.h"

/* Linux's numbers, which fatattr uses. */
#define GET_ATTRIBUTES 0x80047210U
#define SET_ATTRIBUTES 0x40047211U
#define GET_SERIAL_NUMBER 0x80047213U

enum { WRITE_BITS = S_IWUSR | S_IWGRP | S_IWOTH, KIND_BITS = FAT_LABEL | FAT_DIRECTORY };

void fat_apply_attributes(struct inode *inode, uint8_t attributes)
{
    fat_inode_of(inode)->attributes = attributes;
    inode->written = false;
    ownership_apply(&fat_of(inode->volume)->ownership, inode,
                    attributes & FAT_DIRECTORY ? S_IFDIR : S_IFREG);
    if (S_ISREG(inode->mode) && attributes & FAT_READ_ONLY)
        inode->mode &= ~WRITE_BITS;
}

/* "Archive" tells a backup program that the file was written since it cleared the bit. */
uint8_t fat_attributes(struct inode *inode)
{
    return fat_inode_of(inode)->attributes | (inode->written ? FAT_ARCHIVE : 0);
}

/* As on Linux, a mode that FAT cannot hold is ignored rather than refused, so that cp -p works. */
int fat_check_owner_and_mode(struct inode *inode, uid_t uid, gid_t gid, mode_t *mode)
{
    if (uid != inode->uid || gid != inode->gid || *mode & (S_ISUID | S_ISGID | S_ISVTX))
        return -EPERM;
    const mode_t offered = ~fat_of(inode->volume)->ownership.file_mask & 0777;
    const mode_t wanted = *mode & offered;
    if (S_ISREG(inode->mode) && offered & WRITE_BITS) {
        if (wanted == offered)
            fat_apply_attributes(inode, fat_attributes(inode) & ~FAT_READ_ONLY);
        else if (wanted == (offered & ~WRITE_BITS))
            fat_apply_attributes(inode, fat_attributes(inode) | FAT_READ_ONLY);
    }
    *mode = inode->mode;
    return 0;
}

static int store_attributes(struct inode *inode, uint8_t wanted)
{
    uint8_t attributes = (wanted & ~KIND_BITS) | (fat_attributes(inode) & KIND_BITS);
    if (inode->number == FAT_ROOT_NUMBER && attributes != FAT_DIRECTORY)
        return -EINVAL;
    if (!caller_owns(inode))
        return -EPERM;
    fat_apply_attributes(inode, attributes);
    idirty(inode);
    return inode->volume->flags & MS_SYNCHRONOUS ? volume_commit(inode->volume) : 0;
}

static int set_attributes(struct inode *inode, const void *argument)
{
    uint32_t wanted;
    int error = copy_from_caller(&wanted, argument, sizeof wanted);
    if (!error)
        error = begin_change(inode->volume);
    if (error)
        return error;
    error = store_attributes(inode, wanted);
    end_change(inode->volume);
    return error;
}

int fat_ioctl(struct inode *inode, unsigned request, void *argument)
{
    const struct fat_identity *identity = fat_identity_in(&fat_of(inode->volume)->boot);
    uint32_t answer;
    switch (request) {
    case SET_ATTRIBUTES:
        return set_attributes(inode, argument);
    case GET_ATTRIBUTES:
        answer = fat_attributes(inode);
        break;
    case GET_SERIAL_NUMBER:
        answer = identity ? identity->serial : 0;
        break;
    default:
        return -ENOTTY;
    }
    return copy_to_caller(argument, &answer, sizeof answer);
}
