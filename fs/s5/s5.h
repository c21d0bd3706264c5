/* s5fs, the file system of UNIX System V. disk.h has the layout.
 *
 * The superblock stays in memory and reaches the disk at sync and umount. Between those the free
 * list on the disk is out of date, and is written in no particular order. That is safe because the
 * volume is marked as in use meanwhile, and mounting such a volume for writing runs the checker,
 * which makes the list anew from what the inodes hold.
 *
 * Functions that take a `struct s5` need no mounted volume, so mkfs and the checker use them too.
 * They report damage as -EUCLEAN, with the reason in `problem`. All that change something need the
 * device's change lock. */
#pragma once

#include "fs/common/fixed_dir.h"
#include "fs/s5/disk.h"

struct s5 {
    struct block_device *device;
    struct s5_superblock super;
    struct tree_layout tree;
    uint32_t block_size, inode_count;
    char problem[160];

    /* The course's s_inode and s_ninode, in memory only: disk.h says why. */
    uint16_t free_inodes[S5_INODE_SLOTS];
    unsigned free_inode_count;
    uint32_t search_from; /* free inodes below this number are all in the cache */

    bool list_outdated; /* a policy has been allocating; the list is rebuilt at umount */
};

struct s5_inode {
    struct fixed_inode fixed;
    bool counted; /* inode->sectors is known; s5fs does not store it */
};

static inline struct s5 *s5_of(const struct volume *volume)
{
    return volume->state;
}

static inline bool s5_has_blocks(mode_t mode)
{
    return S_ISREG(mode) || S_ISDIR(mode) || S_ISLNK(mode);
}

static inline bool s5_is_data_block(const struct s5 *fs, uint32_t block)
{
    return block >= fs->super.s_isize && block < fs->super.s_fsize;
}

static inline uint64_t s5_size_max(const struct s5 *fs)
{
    return min_u64(UINT32_MAX, tree_capacity(&fs->tree, fs->block_size) * fs->block_size);
}

/* superblock.c */
int s5_probe(struct block_device *device);
/* Reads the superblock, then s5_set_geometry(). NOT_THIS_FORMAT comes with a `problem` too. */
int s5_read_superblock(struct s5 *fs, struct block_device *device);
/* Checks the sizes in fs->super, derives the others, and sets the device's block size. */
int s5_set_geometry(struct s5 *fs);
bool s5_is_clean(const struct s5 *fs);
/* A delayed write of the superblock, if it differs from the disk's. */
int s5_store_superblock(struct s5 *fs);
/* Writes all that is waiting, and then the superblock with this state. */
int s5_write_state(struct s5 *fs, bool clean);
/* Sets `problem` and returns -EUCLEAN. */
int s5_problem(struct s5 *fs, const char *format, ...) PRINTF_LIKE(2);
/* For a mounted volume: logs the problem if `error` is -EUCLEAN. Returns `error`. */
int s5_report(struct volume *volume, int error);

/* free_list.c */
int s5_alloc(struct s5 *fs, uint32_t *block);
int s5_free(struct s5 *fs, uint32_t block);
/* `holds_list` is true for the blocks of the chain. Stops at the first result that is not 0. */
typedef int s5_free_block_visitor(void *context, uint32_t block, bool holds_list);
int s5_walk_free_list(struct s5 *fs, s5_free_block_visitor *visit, void *context);
/* Makes the list and s_tfree anew, such that s5_alloc() hands out ascending blocks. */
int s5_build_free_list(struct s5 *fs, bool (*is_free)(const void *context, uint32_t block),
                       const void *context);

/* space.c */
extern const struct space_ops s5_space_ops;
/* Brings the list up to date after an allocation policy has been in charge. */
int s5_finish_free_list(struct volume *volume);

/* inode.c */
/* Holds the buffer in which the inode lies. */
int s5_bread_inode(struct s5 *fs, uint64_t number, struct buffer **buffer,
                   struct s5_disk_inode **disk);
int s5_read_inode(struct inode *inode);
int s5_write_inode(struct inode *inode);
int s5_take_inode(struct inode *directory, struct inode *inode);
int s5_free_inode(struct inode *inode);
int s5_truncate(struct inode *inode, uint64_t size);
int s5_count_sectors(struct inode *inode);
void s5_fit_times(struct inode *inode);

/* free_inodes.c */
int s5_ialloc(struct volume *volume, uint64_t *number);
void s5_ifree(struct s5 *fs, uint32_t number);

/* explain.c */
int s5_explain_volume(struct volume *volume, struct explainer *out);
int s5_explain_inode(struct inode *inode, struct explainer *out);
