/* ISO 9660, the format of CDs, with Rock Ridge and Joliet.
 *
 * The disc is written once, so there is no free space to track, and a file is one extent, or a few
 * if it exceeds 4 GiB. There are no inodes: a directory record says all there is to say. So an
 * inode number is the byte offset of a record; for a directory, that of its own "." record.
 *
 * Plain names are short and in capitals. Rock Ridge adds UNIX names and attributes to each record
 * (rock_ridge.c). Joliet instead adds a second tree, with UTF-16 names, over the same extents.
 * Nothing changes, so nothing is locked. */
#pragma once

#include "fs/common/ownership.h"
#include "fs/common/run_list.h"
#include "fs/iso9660/disk.h"

enum iso_naming { NAMES_PLAIN, NAMES_JOLIET, NAMES_ROCK_RIDGE };

#define ID_FROM_DISC UINT32_MAX

struct iso_volume {
    struct iso_descriptor descriptor; /* of the tree that is shown */
    uint32_t descriptor_sector;
    uint32_t block_size;
    enum iso_naming naming;
    uint8_t root_skip, skip;    /* bytes before the first Rock Ridge entry */
    struct ownership ownership; /* an id that no option gave is ID_FROM_DISC */
    bool no_rock_ridge, no_joliet;
};

struct iso_inode {
    struct inode inode;
    struct run_list extents; /* in blocks */
    const char *obstacle;    /* why the content cannot be read, if so */
};

/* A directory record in memory. */
struct iso_entry {
    uint64_t offset; /* on the device */
    struct iso_record record;
    uint8_t tail[UINT8_MAX - sizeof(struct iso_record)]; /* the name, then the system use area */
};

enum { ISO_NAME_BYTES = 3 * (UINT8_MAX - sizeof(struct iso_record)) / 2 }; /* Joliet's, in UTF-8 */

/* What a record means in a listing. */
struct iso_name {
    char text[ISO_NAME_BYTES];
    size_t length;
    uint64_t number;
    uint8_t type;
    bool hidden;
};

static inline struct iso_volume *iso_of(struct volume *volume)
{
    return volume->state;
}

static inline struct iso_inode *iso_inode_of(struct inode *inode)
{
    return CONTAINER_OF(inode, struct iso_inode, inode);
}

static inline uint64_t iso_first_block(const struct iso_record *record)
{
    return (uint64_t)record->extent.value + record->attribute_blocks;
}

static inline bool iso_is_named(const struct iso_entry *entry, uint8_t special_name)
{
    return entry->record.name_length == 1 && entry->tail[0] == special_name;
}

/* record.c */
/* Reads the record at `offset`, or if there is padding, the next one. -ENOENT if none starts
 * before `end`. */
int iso_next_record(struct volume *volume, uint64_t offset, uint64_t end, struct iso_entry *entry);
/* It is damage if none is right there. */
int iso_read_record(struct volume *volume, uint64_t offset, struct iso_entry *entry);
/* Replaces a record that is ISO_CONTINUED by that of the file's next extent. */
int iso_next_section(struct volume *volume, struct iso_entry *entry);
struct timespec iso_time(const struct iso_date *date);
struct timespec iso_long_time(const struct iso_long_date *date);

/* rock_ridge.c */
/* The entry is at least as long as its tag requires. `offset` is on the device. */
typedef int rock_visitor(const struct rock_entry *entry, uint64_t offset, void *context);

static inline bool rock_is(const struct rock_entry *entry, const char *tag)
{
    return entry->tag[0] == tag[0] && entry->tag[1] == tag[1];
}

/* Switches the volume to Rock Ridge names if the root's "." record announces them. */
int rock_detect(struct volume *volume);
/* These do nothing on a volume without Rock Ridge. */
int rock_each_entry(struct volume *volume, const struct iso_entry *entry, rock_visitor *visit,
                    void *context);
int rock_refine_name(struct volume *volume, const struct iso_entry *entry, struct iso_name *name);
int rock_refine_inode(struct inode *inode, const struct iso_entry *entry);
/* Stores up to `size` bytes, and returns the whole length. */
ssize_t rock_link_target(struct volume *volume, const struct iso_entry *entry, char *target,
                         size_t size);

/* dir.c */
/* Returns the length. `text` has room for ISO_NAME_BYTES. */
size_t iso_decode_joliet(const struct iso_entry *entry, char *text);
int iso_find(struct inode *directory, struct name name, uint64_t *record_offset, uint64_t *number);
int iso_lookup(struct inode *directory, struct name name, uint64_t *number);
int iso_readdir(struct inode *directory, uint64_t position, entry_visitor *visit, void *context);

/* inode.c */
int iso_read_inode(struct inode *inode);
void iso_forget_inode(struct inode *inode);
int iso_open(struct file *file);
int iso_bmap(struct inode *inode, uint64_t block, uint64_t wanted, enum bmap_mode mode,
             struct run *run);
ssize_t iso_readlink(struct inode *inode, char *target, size_t size);

/* super.c */
enum { MAX_DESCRIPTORS = 64 };

/* -ENOENT if the sector holds no descriptor. */
int iso_read_descriptor(struct block_device *device, uint32_t sector,
                        struct iso_descriptor *descriptor);
bool iso_is_joliet(const struct iso_descriptor *descriptor);

/* explain.c */
int iso_explain_volume(struct volume *volume, struct explainer *out);
int iso_explain_entry(struct inode *directory, struct name name, struct explainer *out);
int iso_explain_inode(struct inode *inode, struct explainer *out);
