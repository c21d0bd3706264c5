/* Inode numbers, which FAT does not have.
 *
 * The root is 1, and any other directory's number is its first cluster. A file's comes from the
 * offset of its 8.3 entry. But a file must keep its number when a rename moves the entry, and the
 * next file in the old slot then needs another. So a table in memory lists, until the volume is
 * unmounted, every inode whose number does not tell where its entry is. */
#pragma once

#include "fs/vfs/volume.h"

enum { FAT_ROOT_NUMBER = 1 };
enum fat_place_key { FAT_BY_NUMBER, FAT_BY_OFFSET, FAT_PLACE_KEYS };

struct fat_place {
    uint64_t number;
    uint64_t offset; /* of the 8.3 entry */
    uint64_t parent; /* the number of the directory that holds it */
    struct fat_place *next[FAT_PLACE_KEYS];
};

struct fat_places {
    struct fat_place *(*buckets)[FAT_PLACE_KEYS];
    size_t size, count;
    uint64_t first_file_number, next_spare_number;
};

int fat_places_init(struct fat_places *places, uint32_t end_cluster, uint64_t end_offset);
void fat_places_free(struct fat_places *places);

/* None of these sleeps or fails. */
struct fat_place *fat_place_find(const struct fat_places *places, enum fat_place_key key,
                                 uint64_t value);
/* Takes over `place`, which came from fs_alloc(), instead of any that its number had. */
void fat_place_enter(struct fat_places *places, struct fat_place *place);
void fat_place_forget(struct fat_places *places, uint64_t number);

/* The number of the file whose entry is at `offset`. */
uint64_t fat_file_number(const struct fat_places *places, uint64_t offset);
/* Where the entry of this inode is, or 0 if it has none. */
uint64_t fat_entry_offset(const struct fat_places *places, uint64_t number);
/* A number for a new file at `offset`. It may need a place: compare with fat_file_number(). */
uint64_t fat_unused_number(struct volume *volume, uint64_t offset);
