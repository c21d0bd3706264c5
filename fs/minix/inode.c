/* Decodes the two forms of inode. */
#include "fs/minix/minix.h"

uint64_t minix_inode_offset(struct inode *inode)
{
    const struct minix_volume *minix = minix_of(inode->volume);
    return (uint64_t)minix->inode_table * minix->block_size +
           (inode->number - 1) * minix->inode_size;
}

int minix_fetch_inode(struct inode *inode, union minix_any_inode *disk)
{
    struct volume *volume = inode->volume;
    if (inode->number == 0 || inode->number > minix_of(volume)->inodes)
        return damaged(volume, "a directory entry names inode %lu, but there are only %u",
                       inode->number, minix_of(volume)->inodes);
    return device_read_bytes(volume->device, minix_inode_offset(inode), disk,
                             minix_of(volume)->inode_size);
}

static void decode_v1(struct inode *inode, const struct minix1_inode *disk)
{
    inode->mode = disk->i_mode;
    inode->nlink = disk->i_nlinks;
    inode->uid = disk->i_uid;
    inode->gid = disk->i_gid;
    inode->size = disk->i_size;
    inode->atime.tv_sec = inode->mtime.tv_sec = inode->ctime.tv_sec = disk->i_time;
    for (size_t i = 0; i < ARRAY_SIZE(disk->i_zone); i++)
        tree_of(inode)->addresses[i] = disk->i_zone[i];
}

static void decode_v2(struct inode *inode, const struct minix2_inode *disk)
{
    inode->mode = disk->i_mode;
    inode->nlink = disk->i_nlinks;
    inode->uid = disk->i_uid;
    inode->gid = disk->i_gid;
    inode->size = disk->i_size;
    inode->atime.tv_sec = disk->i_atime;
    inode->mtime.tv_sec = disk->i_mtime;
    inode->ctime.tv_sec = disk->i_ctime;
    for (size_t i = 0; i < ARRAY_SIZE(disk->i_zone); i++)
        tree_of(inode)->addresses[i] = disk->i_zone[i];
}

bool minix_has_blocks(const struct inode *inode)
{
    return S_ISREG(inode->mode) || S_ISDIR(inode->mode) || S_ISLNK(inode->mode);
}

/* A file may have holes, so its tree is the limit. A directory has none. */
static int check_size(struct inode *inode)
{
    const struct minix_volume *minix = minix_of(inode->volume);
    uint64_t most = S_ISREG(inode->mode) ? tree_capacity(&minix->tree, minix->block_size)
                                         : minix->tree.end_block;
    if (divide_up(inode->size, minix->block_size) > most)
        return damaged(inode->volume, "inode %lu has the impossible size %lu", inode->number,
                       inode->size);
    return 0;
}

int minix_read_inode(struct inode *inode)
{
    const struct minix_volume *minix = minix_of(inode->volume);
    union minix_any_inode disk = {0};
    int error = minix_fetch_inode(inode, &disk);
    if (error)
        return error;
    if (minix->version == 1)
        decode_v1(inode, &disk.v1);
    else
        decode_v2(inode, &disk.v2);
    tree_of(inode)->layout = &minix->tree;
    fixed_of(inode)->entry = minix->entry;
    if (S_ISCHR(inode->mode) || S_ISBLK(inode->mode))
        inode->rdev = (uint16_t)tree_of(inode)->addresses[0]; /* major * 256 + minor, like dev_t */
    return minix_has_blocks(inode) ? check_size(inode) : 0;
}

int minix_count_sectors(struct inode *inode)
{
    struct minix_inode *file = CONTAINER_OF(fixed_of(inode), struct minix_inode, fixed);
    int error = file->counted || !minix_has_blocks(inode) ? 0 : tree_count_sectors(inode);
    file->counted = !error;
    return error;
}
