/* The flags of chattr and lsattr. fs/vfs honours those of enum inode_flag; the others are kept. */
#include "fs/ext2/ext2.h"
#include "fs/vfs/vfs.h"

/* Linux's requests. Both point at an int. */
#define GET_FLAGS 0x80086601U
#define SET_FLAGS 0x40086602U

enum {
    PROTECTING = INODE_IMMUTABLE | INODE_APPEND_ONLY,
    FOR_ROOT_ONLY = PROTECTING | EXT2_JOURNAL_DATA,
    FOR_ANY_TYPE = EXT2_NO_DUMP | INODE_NO_ATIME,
    FOR_DIRECTORIES = EXT2_DIRECTORY_SYNC | EXT2_TOP_DIRECTORY,
    INHERITED = INODE_SECURE_DELETE | EXT2_UNDELETABLE | EXT2_COMPRESS | INODE_SYNCHRONOUS |
                FOR_ANY_TYPE | EXT2_JOURNAL_DATA | EXT2_NO_TAIL | EXT2_DIRECTORY_SYNC,
    SETTABLE = INHERITED | PROTECTING | FOR_DIRECTORIES,
    FOR_EXT4_ONLY = EXT2_EXTENTS | EXT2_FOLD_CASE,
};

static uint32_t suited_to(mode_t mode, uint32_t flags)
{
    if (S_ISDIR(mode))
        return flags;
    return S_ISREG(mode) ? flags & ~FOR_DIRECTORIES : flags & FOR_ANY_TYPE;
}

uint32_t ext2_inherited_flags(const struct inode *directory, mode_t mode)
{
    return suited_to(mode, directory->flags & INHERITED);
}

static int check_new_flags(const struct inode *inode, uint32_t flags)
{
    uint32_t changed = (inode->flags ^ flags) & SETTABLE;
    if (!caller_owns(inode) || (changed & FOR_ROOT_ONLY && !caller_is_root()))
        return -EPERM;
    if (flags & FOR_EXT4_ONLY || suited_to(inode->mode, flags & SETTABLE) != (flags & SETTABLE))
        return -EOPNOTSUPP;
    return changed && inode->flags & flags & INODE_IMMUTABLE ? -EPERM : 0;
}

/* A caller hands back what it read, so flags that cannot be set are passed over in silence. */
static int set_flags(struct inode *inode, uint32_t flags)
{
    int error = begin_change(inode->volume);
    if (error)
        return error;
    error = check_new_flags(inode, flags);
    if (!error) {
        inode->flags = (inode->flags & ~SETTABLE) | (flags & SETTABLE);
        itouch(inode, TOUCH_CTIME);
        if (inode->flags & INODE_SYNCHRONOUS || inode->volume->flags & MS_SYNCHRONOUS)
            error = volume_commit(inode->volume);
    }
    end_change(inode->volume);
    return error;
}

int ext2_ioctl(struct inode *inode, unsigned request, void *argument)
{
    uint32_t flags = inode->flags;
    if (request == GET_FLAGS)
        return copy_to_caller(argument, &flags, sizeof flags);
    if (request != SET_FLAGS)
        return -ENOTTY;
    return copy_from_caller(&flags, argument, sizeof flags) ? -EFAULT : set_flags(inode, flags);
}
