/* HPFS, read-only.
 *
 * The volume is cut into bands of 8 MiB, each with its bitmap. There is no inode table: a file's
 * fnode is any free sector near its data, and that sector is its inode number. There are two kinds
 * of tree. A file's extents form a B+ tree whose root is in the fnode and whose other nodes are
 * anodes (extents.c). A directory is a B-tree of dnodes, sorted by name without regard to case
 * (dnode.c). Any sector that went bad may have been replaced by a spare: a hot fix (sectors.c).
 *
 * Structures are copied out of the cache and checked as a whole when read. Nothing changes, so
 * nothing is locked. */
#pragma once

#include "fs/common/codepage.h"
#include "fs/common/ownership.h"
#include "fs/hpfs/disk.h"
#include "fs/vfs/format.h"

struct hpfs_code_page {
    const struct codepage *characters; /* NULL: names are passed on byte for byte */
    struct hpfs_code_page_table table;
};

struct hpfs_volume {
    struct hpfs_super_block super;
    struct hpfs_spare_block spare;
    uint32_t hotfix_count;
    uint32_t hotfix_map[2 * MAX_HOTFIXES];
    uint32_t code_page_count; /* at least 1 */
    struct hpfs_code_page code_pages[MAX_CODE_PAGES];
    const struct codepage *chosen_characters; /* by a mount option, or NULL */
    struct ownership ownership;
    bool free_counted;
    uint64_t free_sectors;
    /* The entry that was found last, and its place. It has the times that read_inode() needs. */
    struct {
        uint32_t directory;
        uint64_t position;
        struct hpfs_dirent entry;
    } last;
};

struct hpfs_inode {
    struct inode inode;
    struct hpfs_fnode fnode;
};

static inline struct hpfs_volume *hpfs_of(struct volume *volume)
{
    return volume->state;
}

static inline struct hpfs_fnode *hpfs_fnode_of(struct inode *inode)
{
    return &CONTAINER_OF(inode, struct hpfs_inode, inode)->fnode;
}

/* sectors.c. `what` names the structure for a message. */
int hpfs_load_hotfixes(struct volume *volume);
/* Checks the run, and changes it to where its first sectors really are. */
int hpfs_locate(struct volume *volume, struct run *run, const char *what);
int hpfs_read_sectors(struct volume *volume, uint64_t sector, uint32_t count, void *to,
                      const char *what);
/* The byte of the device that holds byte `offset` of the structure at `sector`. */
uint64_t hpfs_device_offset(struct volume *volume, uint32_t sector, uint32_t offset);
int hpfs_bitmap_sector(struct volume *volume, uint32_t band, uint32_t *sector);
int hpfs_each_free_run(struct volume *volume, free_run_visitor *visit, void *context);

/* extents.c */
enum { MAX_ANODE_DEPTH = 6 }; /* 5 levels can give every sector of a 4 GiB file its own extent */

static inline const struct hpfs_extent *hpfs_extents(const struct hpfs_tree *tree)
{
    return (const struct hpfs_extent *)(tree + 1);
}

static inline const struct hpfs_branch *hpfs_branches(const struct hpfs_tree *tree)
{
    return (const struct hpfs_branch *)(tree + 1);
}

int hpfs_read_fnode(struct volume *volume, uint32_t sector, struct hpfs_fnode *fnode);
/* `depth` is 1 just below the fnode. */
int hpfs_read_anode(struct volume *volume, uint32_t sector, int depth, struct hpfs_anode *anode);
/* The rest of the extent that holds `file_sector`, before hot fixes. `owner` holds the tree. */
int hpfs_tree_find(struct volume *volume, uint32_t owner, const struct hpfs_tree *tree,
                   uint64_t file_sector, struct run *run);
int hpfs_bmap(struct inode *inode, uint64_t block, uint64_t wanted, enum bmap_mode mode,
              struct run *run);

/* dnode.c */
struct hpfs_directory {
    struct volume *volume;
    uint32_t fnode, root_dnode;
};

/* A name as the disk has it. */
struct hpfs_name {
    const uint8_t *bytes;
    size_t length;
    const struct hpfs_code_page *page;
};

struct hpfs_match {
    uint64_t position; /* of the name, or of where it would be */
    uint32_t dnode, offset;
    unsigned dnodes_read;
    struct hpfs_dirent entry;
    uint8_t name[UINT8_MAX]; /* completes `entry` */
} PACKED;

/* A result that is not 0 ends the walk and is returned from it. */
typedef int dirent_visitor(void *context, const struct hpfs_dirent *entry, uint64_t next);
/* Is told of each dnode as the walk enters it. */
typedef void dnode_visitor(void *context, const struct hpfs_dnode *dnode, int level);

struct hpfs_walk {
    uint64_t position; /* 0, a match's, or some entry's `next` */
    dirent_visitor *entry;
    dnode_visitor *dnode; /* either may be NULL */
    void *context;
};

struct hpfs_directory hpfs_directory_of(struct inode *inode);
/* -ENOENT if absent, but match->position is set even then. */
int hpfs_search(struct hpfs_directory directory, struct hpfs_name name, struct hpfs_match *match);
/* Visits the entries in the order of their names. */
int hpfs_walk(struct hpfs_directory directory, struct hpfs_walk walk);

/* names.c */
enum { HPFS_NAME_BYTES = 3 * UINT8_MAX }; /* in UTF-8 */

int hpfs_load_code_pages(struct volume *volume);
struct hpfs_name hpfs_name_of(struct volume *volume, const struct hpfs_dirent *entry);
int hpfs_compare(struct hpfs_name a, struct hpfs_name b);
/* Returns the length. `text` has room for HPFS_NAME_BYTES. */
size_t hpfs_decode_name(struct hpfs_name name, char *text);
/* Returns the length, or 0 if the code page cannot spell the name in HPFS_NAME_MAX bytes. */
size_t hpfs_encode_name(const struct hpfs_code_page *page, struct name name, uint8_t *bytes);

/* dir.c */
int hpfs_find(struct inode *directory, struct name name, struct hpfs_match *match);
int hpfs_lookup(struct inode *directory, struct name name, uint64_t *number);
int hpfs_readdir(struct inode *directory, uint64_t position, entry_visitor *visit, void *context);
/* The entry that leads to this inode, without its name. */
int hpfs_entry_for(struct inode *inode, struct hpfs_dirent *entry);

/* ea.c */
/* Where a list of EAs, or one value, is kept. */
struct hpfs_place {
    const uint8_t *memory; /* in the fnode; or if NULL: */
    uint32_t sector;       /* the first of a run, or an anode */
    bool in_anode;
    uint32_t offset, size;
};

typedef int ea_visitor(struct inode *inode, struct name name, struct hpfs_place value,
                       void *context);

int hpfs_each_ea(struct inode *inode, ea_visitor *visit, void *context);
/* Reads the place's first `size` bytes. */
int hpfs_read_place(struct volume *volume, struct hpfs_place place, void *to, size_t size);

/* inode.c */
int hpfs_read_inode(struct inode *inode);
ssize_t hpfs_readlink(struct inode *inode, char *target, size_t size);

/* explain.c */
int hpfs_explain_volume(struct volume *volume, struct explainer *out);
int hpfs_explain_entry(struct inode *directory, struct name name, struct explainer *out);
int hpfs_explain_inode(struct inode *inode, struct explainer *out);
