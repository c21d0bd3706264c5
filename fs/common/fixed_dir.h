/* Directories that are arrays of equal entries, as in s5fs and MINIX.
 *
 * An entry is an inode number, 0 if the entry is free, and a name that is padded with NULs and
 * unterminated when full. Its size is a power of two. The functions need the directory locked, and
 * fit the tables of format.h and unix_names.h as they are. */
#pragma once

#include "fs/common/block_tree.h"

struct entry_layout {
    uint8_t number_size; /* 2 or 4 bytes */
    uint8_t name_size;
};

/* The format's inode begins with this. Its read_inode() and create() set `entry`. */
struct fixed_inode {
    struct tree_inode tree;
    struct entry_layout entry;
    uint64_t first_free;   /* no entry before this position is free */
    uint32_t free_entries; /* how many are; known only while the directory has an index */
};

static inline struct fixed_inode *fixed_of(struct inode *inode)
{
    return CONTAINER_OF(inode, struct fixed_inode, tree.inode);
}

int fixed_lookup(struct inode *directory, struct name name, uint64_t *number);
int fixed_readdir(struct inode *directory, uint64_t position, entry_visitor *visit, void *context);
int fixed_explain_entry(struct inode *directory, struct name name, struct explainer *out);

int fixed_start_directory(struct inode *directory, struct inode *parent);
int fixed_add(struct inode *directory, struct name name, struct inode *inode);
int fixed_remove(struct inode *directory, struct name name);
int fixed_set(struct inode *directory, struct name name, struct inode *inode);
int fixed_respell(struct inode *directory, struct name old_name, struct name new_name);
