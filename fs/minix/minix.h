/* MINIX versions 1, 2 and 3, read-only.
 *
 * It is the UNIX file system of the textbooks with one change: free inodes and free blocks are
 * kept in bitmaps, not lists. Files and directories work as in s5fs, so fs/common/block_tree.c and
 * fixed_dir.c do that work, and what is left here is to decode the superblock and the inodes. */
#pragma once

#include "fs/common/fixed_dir.h"
#include "fs/minix/disk.h"

struct minix_volume {
    union minix_any_super super;
    /* The same, in one form for all versions. */
    int version;
    uint16_t magic;
    uint32_t block_size, inodes, inode_size;
    uint32_t zone_map, inode_table; /* their first blocks */
    uint32_t log_zone_size;
    struct tree_layout tree;
    struct entry_layout entry;
};

struct minix_inode {
    struct fixed_inode fixed;
    bool counted; /* inode.sectors is known */
};

static inline struct minix_volume *minix_of(struct volume *volume)
{
    return volume->state;
}

/* super.c */
int minix_each_free_zone(struct volume *volume, free_run_visitor *visit, void *context);

/* inode.c */
uint64_t minix_inode_offset(struct inode *inode);
int minix_fetch_inode(struct inode *inode, union minix_any_inode *disk);
bool minix_has_blocks(const struct inode *inode);
int minix_read_inode(struct inode *inode);
int minix_count_sectors(struct inode *inode);

/* explain.c */
int minix_explain_volume(struct volume *volume, struct explainer *out);
int minix_explain_inode(struct inode *inode, struct explainer *out);
