/* FAT directories and the names in them.
 *
 * A *record* is what one file takes: the parts of its long name, if it has one, and its 8.3 entry.
 * Either name opens the file, in any case. Slots are numbered from the directory's start.
 * Everything here needs the directory locked. */
#pragma once

#include "fs/common/unicode.h"
#include "fs/fat/fat.h"

enum { FAT_SECTOR_SLOTS = SECTOR_SIZE / FAT_SLOT_SIZE, FAT_RECORD_SLOTS = FAT_MAX_PARTS + 1 };
enum { FAT_SHORT_UNITS = FAT_SHORT_SIZE + 1 }; /* with the dot */

struct fat_name {
    unsigned length;
    uint16_t units[FAT_MAX_PARTS * FAT_PART_UNITS];
};

struct fat_record {
    uint32_t first, count; /* its slots */
    uint64_t offset;       /* of the 8.3 entry */
    struct fat_entry entry;
    struct fat_name long_name; /* empty if there is none */
};

static inline uint32_t fat_slot_count(const struct inode *directory)
{
    return directory->size / FAT_SLOT_SIZE;
}

/* long_name.c */
/* A name as a program gave it, without the trailing dots that FAT ignores. */
int fat_name_from_text(struct name text, struct fat_name *name);
int fat_check_new_name(const struct fat_name *name);
uint8_t fat_checksum(const uint8_t short_name[FAT_SHORT_SIZE]);

/* Gathers a long name from its parts. Starts zeroed. */
struct fat_gatherer {
    unsigned parts; /* of the name under way, or 0 */
    unsigned next_order;
    uint8_t checksum;
};

void fat_gather_part(struct fat_gatherer *gatherer, const struct fat_long_part *part,
                     struct fat_name *name);
/* At the 8.3 entry. Returns how many parts belong to it; with 0, the name is empty. */
unsigned fat_gather_end(const struct fat_gatherer *gatherer, const struct fat_entry *entry,
                        struct fat_name *name);
void fat_encode_part(const struct fat_name *name, unsigned order, uint8_t checksum,
                     struct fat_long_part *part);

/* short_name.c */
/* The 8.3 name as it is shown. Returns its length. */
unsigned fat_decode_short(const struct codepage *codepage, const struct fat_entry *entry,
                          uint16_t units[FAT_SHORT_UNITS]);
/* Gives a record that has its long name an 8.3 name that is unique in the directory, where the
 * entry at offset `leaving` does not count. Drops the long name if the two are the same. */
int fat_choose_short(struct inode *directory, struct fat_record *record, uint64_t leaving);

/* directory.c. A cursor holds the block that was used last; end with brelse(buffer). */
struct fat_cursor {
    struct inode *directory;
    struct buffer *buffer;
    uint32_t first_slot; /* of the buffer */
};

int fat_cursor_slot(struct fat_cursor *cursor, uint32_t index, union fat_slot **slot);
/* The offset of the slot that was asked for last. */
uint64_t fat_cursor_offset(const struct fat_cursor *cursor, uint32_t index);
/* The first record from slot `from` on; -ENOENT at the end. Skips labels, "." and "..". */
int fat_next_record(struct fat_cursor *cursor, uint32_t from, struct fat_record *record);
int fat_count_subdirectories(struct inode *directory);
int fat_readdir(struct inode *directory, uint64_t position, entry_visitor *visit, void *context);
int fat_lookup(struct inode *directory, struct name name, uint64_t *number);

/* search.c */
uint32_t fat_hash(const uint16_t *units, unsigned length);
int fat_search(struct inode *directory, const uint16_t *units, unsigned length,
               struct fat_record *record);
int fat_search_text(struct inode *directory, struct name text, struct fat_record *record);
void fat_index_add(struct inode *directory, const struct fat_record *record);
void fat_index_remove(struct inode *directory, const struct fat_record *record);

/* room.c: sets record->first and record->count. May grow the directory, and may commit. */
int fat_find_room(struct inode *directory, struct fat_record *record);
void fat_room_freed(struct inode *directory, uint32_t slot);

/* slots.c. A record's slots with their buffers held, so that changing them cannot fail halfway for
 * want of a read or of memory. Starts zeroed. */
struct fat_held {
    struct inode *directory;
    struct fat_record record;
    union fat_slot *slots[FAT_RECORD_SLOTS];
    struct buffer *buffers[FAT_RECORD_SLOTS];
};

int fat_hold_existing(struct inode *directory, struct name name, struct fat_held *held);
/* Checks the name, chooses the 8.3 name and finds free slots. For `leaving`, see above. */
int fat_hold_new(struct inode *directory, struct name name, uint64_t leaving,
                 struct fat_held *held);
void fat_release(struct fat_held *held);
/* Are the slots of both in one sector, which a power cut cannot tear? */
bool fat_in_one_sector(const struct fat_held *a, const struct fat_held *b);

int fat_write_record(struct fat_held *held);
/* Writes the 8.3 entry alone. */
void fat_write_entry(struct fat_held *held);
/* With `unlinked`, part of the work may be left for the commit to do with fat_erase_leftover(). */
int fat_erase_record(struct fat_held *held, struct inode *unlinked);
int fat_erase_leftover(struct inode *unlinked);

/* create.c */
/* What ".." holds for this parent: 0 for the root, even on FAT32. */
uint32_t fat_dot_dot_cluster(struct inode *parent);
/* Forgets where an inode's entry was, as the entry is gone or now another's. */
void fat_detach(struct inode *inode);
