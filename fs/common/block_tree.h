/* The UNIX way to find a file's blocks, shared by s5fs, ext2 and MINIX.
 *
 * The inode holds a few addresses of data blocks, then the address of a single indirect block (a
 * block full of addresses), of a double indirect block (addresses of single ones) and of a triple.
 * Address 0 is a hole, at any level. Addresses are device blocks, and also allocation units.
 *
 * The functions need the inode locked, and fit the table of format.h as they are. They keep
 * inode->sectors in step, indirect blocks included. Do not call them for an inode that uses its
 * addresses for something else, as a device does. */
#pragma once

#include "fs/vfs/format.h"

enum { TREE_MAX_LEVELS = 3, TREE_MAX_ADDRESSES = 12 + TREE_MAX_LEVELS };

/* One for each volume. */
struct tree_layout {
    unsigned direct;                 /* how many addresses in the inode lead straight to data */
    unsigned levels;                 /* how many follow them: 2 or 3 */
    unsigned address_size;           /* in an indirect block: 2 or 4 bytes */
    uint32_t first_block, end_block; /* an address outside these is damage */
};

/* The format's inode begins with this. Its read_inode() and create() set `layout`. */
struct tree_inode {
    struct inode inode;
    const struct tree_layout *layout;
    uint32_t addresses[TREE_MAX_ADDRESSES];
};

static inline struct tree_inode *tree_of(struct inode *inode)
{
    return CONTAINER_OF(inode, struct tree_inode, inode);
}

/* The most data blocks that a file can have. */
uint64_t tree_capacity(const struct tree_layout *layout, uint32_t block_size);

/* format.bmap. New blocks are WRITE_NEW_DATA for a regular file, otherwise WRITE_NEW_METADATA.
 * It leaves the size alone. */
int tree_bmap(struct inode *inode, uint64_t block, uint64_t wanted, enum bmap_mode mode,
              struct run *run);
/* One block of a directory or a link, which may be a hole. */
int tree_find(struct inode *inode, uint64_t block, struct run *run);
/* format.truncate. */
int tree_truncate(struct inode *inode, uint64_t size);
/* format.count_sectors. It reads every indirect block. */
int tree_count_sectors(struct inode *inode);
/* For format.explain_inode: reports the tree with explain_node(). */
int tree_explain(struct inode *inode, struct explainer *out);

/* Holds a block of a directory or a symbolic link, where a hole is damage. */
int tree_bread(struct inode *inode, uint64_t block, struct buffer **result);
/* Holds a zeroed block that it has added after the last one. The caller raises the size, and
 * releases the buffer with bdwrite(). After a failure the file is as it was. */
int tree_append(struct inode *inode, struct buffer **result);
