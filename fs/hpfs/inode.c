/* An inode is put together from three places: the fnode, the directory entry, and the extended
 * attributes UID, GID, MODE, DEV and SYMLINK, in which Linux keeps what OS/2 has no room for. */
#include "fs/hpfs/hpfs.h"

static void set_mode(struct inode *inode, mode_t mode)
{
    mode_t type = inode->mode & S_IFMT;
    if (S_ISREG(type) && (S_ISCHR(mode) || S_ISBLK(mode) || S_ISFIFO(mode) || S_ISSOCK(mode)))
        type = mode & S_IFMT;
    if (!S_ISLNK(type))
        inode->mode = type | (mode & ~S_IFMT);
}

static int apply_ea(struct inode *inode, struct name name, struct hpfs_place value, void *context)
{
    (void)context;
    if (name_is(name, "SYMLINK") && !S_ISDIR(inode->mode)) {
        inode->mode = S_IFLNK | 0777;
        inode->size = value.size;
        return 0;
    }
    uint32_t number = 0;
    if (value.size != (name_is(name, "DEV") ? sizeof(uint32_t) : sizeof(uint16_t)))
        return 0;
    int error = hpfs_read_place(inode->volume, value, &number, value.size);
    if (name_is(name, "UID"))
        inode->uid = number;
    else if (name_is(name, "GID"))
        inode->gid = number;
    else if (name_is(name, "MODE"))
        set_mode(inode, number);
    else if (name_is(name, "DEV"))
        inode->rdev = number;
    return error;
}

static void decode(struct inode *inode, const struct hpfs_fnode *fnode,
                   const struct hpfs_dirent *entry)
{
    bool is_directory = fnode->flags & FNODE_IS_DIRECTORY;
    ownership_apply(&hpfs_of(inode->volume)->ownership, inode, is_directory ? S_IFDIR : S_IFREG);
    if (!is_directory)
        inode->mode &= ~0111; /* as on Linux, only a MODE attribute makes a program */
    if (entry->attributes & DIRENT_READ_ONLY)
        inode->mode &= ~0222;
    /* A directory's true size and link count would cost a walk over all of its tree. */
    inode->nlink = 1;
    inode->size = is_directory ? QUAD_SIZE : fnode->size;
    inode->sectors = 1 + divide_up(inode->size, SECTOR_SIZE);
    inode->atime.tv_sec = entry->accessed;
    inode->mtime.tv_sec = entry->modified;
    inode->ctime.tv_sec = entry->created;
}

int hpfs_read_inode(struct inode *inode)
{
    struct hpfs_dirent entry;
    int error = hpfs_read_fnode(inode->volume, (uint32_t)inode->number, hpfs_fnode_of(inode));
    if (!error)
        error = hpfs_entry_for(inode, &entry);
    if (error)
        return error;
    decode(inode, hpfs_fnode_of(inode), &entry);
    return hpfs_each_ea(inode, apply_ea, NULL);
}

static int find_target(struct inode *inode, struct name name, struct hpfs_place value,
                       void *context)
{
    (void)inode;
    if (name_is(name, "SYMLINK"))
        *(struct hpfs_place *)context = value;
    return 0;
}

ssize_t hpfs_readlink(struct inode *inode, char *target, size_t size)
{
    struct hpfs_place value = {0};
    int error = hpfs_each_ea(inode, find_target, &value);
    size = min_u64(size, value.size);
    if (!error)
        error = hpfs_read_place(inode->volume, value, target, size);
    return error ? error : (ssize_t)size;
}
