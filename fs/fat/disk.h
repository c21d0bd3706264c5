/* FAT12, FAT16 and FAT32 as they lie on the disk. Numbers are little-endian.
 *
 *   | boot sector, reserved sectors | FAT | its copies | root (not on FAT32) | clusters 2, 3, ... |
 *
 * The FAT has an entry for each cluster, which says that it is free or names the next cluster of
 * its file. A directory is an array of 32-byte slots. There are no inodes: a file's 8.3 entry holds
 * its size, times and first cluster, and the slots before it may hold a long name. */
#pragma once

#include "fs/lib/base.h"

/* Only where `signature` says so: before DOS 4 the boot code began here. */
struct PACKED fat_identity {
    uint8_t drive;
    uint8_t state;
    uint8_t signature;
    uint32_t serial;
    char label[11];
    char type_text[8];
};

enum { FAT_SIGNATURE_SERIAL = 0x28, FAT_SIGNATURE_LABEL = 0x29, FAT_STATE_DIRTY = 0x01 };

struct PACKED fat_boot {
    uint8_t jump[3];
    char maker[8];
    uint16_t sector_size;
    uint8_t cluster_sectors;
    uint16_t reserved_sectors;
    uint8_t fats;
    uint16_t root_slots;
    uint16_t sectors_16; /* 0: see sectors_32 */
    uint8_t media;
    uint16_t fat_sectors_16; /* 0: this is FAT32 */
    uint16_t track_sectors, heads;
    uint32_t hidden_sectors;
    uint32_t sectors_32;
    union PACKED {
        struct fat_identity identity_16;
        struct PACKED {
            uint32_t fat_sectors_32;
            uint16_t mirroring;
            uint16_t version;
            uint32_t root_cluster;
            uint16_t info_sector, backup_sector;
            uint8_t unused[12];
            struct fat_identity identity_32;
        };
    };
};

enum { FAT_MIRRORING_OFF = 0x80, FAT_ACTIVE_COPY = 0x0F };

/* FSInfo: FAT32's hints, which spare a mount from reading the whole FAT. */
struct PACKED fat_info {
    uint32_t lead_magic;
    uint8_t unused[480];
    uint32_t magic;
    uint32_t free_clusters;
    uint32_t next_free;
    uint8_t more_unused[12];
    uint32_t trail_magic;
};

enum { FAT_INFO_LEAD_MAGIC = 0x41615252, FAT_INFO_MAGIC = 0x61417272 };

/* Values in the FAT, as FAT32 has them. The narrower kinds keep the low 12 or 16 bits. */
enum {
    FAT_FREE = 0,
    FAT_FIRST_CLUSTER = 2,
    FAT_BAD = 0x0FFFFFF7,
    FAT_END = 0x0FFFFFFF, /* any value above FAT_BAD ends a chain */
    FAT12_MAX_CLUSTERS = 4084,
};

/* There is no cluster 1. On FAT16 and FAT32 the two top bits of its entry are set while the volume
 * is unmounted cleanly, and while no disk error has been met. */
enum { FAT_FLAGS_ENTRY = 1 };

enum fat_attribute {
    FAT_READ_ONLY = 0x01,
    FAT_HIDDEN = 0x02,
    FAT_SYSTEM = 0x04,
    FAT_LABEL = 0x08,
    FAT_DIRECTORY = 0x10,
    FAT_ARCHIVE = 0x20,
    FAT_LONG_PART = 0x0F, /* a mix that DOS skips */
    FAT_ATTRIBUTE_BITS = 0x3F,
};

enum { FAT_BASE_SIZE = 8, FAT_EXTENSION_SIZE = 3, FAT_SHORT_SIZE = 11 };
enum { FAT_LOWER_BASE = 0x08, FAT_LOWER_EXTENSION = 0x10 };
/* A slot's first byte. A name that really begins with 0xE5 is stored with 0x05. */
enum { FAT_NEVER_USED = 0x00, FAT_DELETED = 0xE5, FAT_ESCAPED_E5 = 0x05 };

#define FAT_DOT ".          "
#define FAT_DOT_DOT "..         "

/* A date is year - 1980, month and day in 7, 4 and 5 bits; a time is hour, minute and second / 2
 * in 5, 6 and 5 bits. */
struct PACKED fat_entry {
    uint8_t name[FAT_SHORT_SIZE];
    uint8_t attributes;
    uint8_t lower_case;
    uint8_t create_10ms;
    uint16_t create_time, create_date;
    uint16_t access_date;
    uint16_t cluster_high; /* FAT32 only; OS/2 kept something else here */
    uint16_t write_time, write_date;
    uint16_t cluster_low;
    uint32_t size;
};

/* 13 UTF-16 units of a long name. The parts lie in reverse: the last one comes first. */
struct PACKED fat_long_part {
    uint8_t order; /* from 1 */
    uint8_t units_1_5[10];
    uint8_t attributes;
    uint8_t type;
    uint8_t checksum; /* of the 8.3 name */
    uint8_t units_6_11[12];
    uint16_t cluster;
    uint8_t units_12_13[4];
};

union fat_slot {
    struct fat_entry entry;
    struct fat_long_part part;
};

enum {
    FAT_SLOT_SIZE = 32,
    FAT_LAST_PART = 0x40, /* in `order` */
    FAT_PART_UNITS = 13,
    FAT_MAX_PARTS = 20,
    FAT_NAME_MAX = 255,
    FAT_MAX_SLOTS = 65536, /* in a directory */
};

_Static_assert(sizeof(struct fat_boot) == 90, "boot sector");
_Static_assert(sizeof(struct fat_info) == 512, "FSInfo");
_Static_assert(sizeof(struct fat_entry) == FAT_SLOT_SIZE, "8.3 entry");
_Static_assert(sizeof(struct fat_long_part) == FAT_SLOT_SIZE, "long-name entry");

static inline bool fat_slot_is_free(const union fat_slot *slot)
{
    return slot->entry.name[0] == FAT_NEVER_USED || slot->entry.name[0] == FAT_DELETED;
}

static inline bool fat_slot_is_part(const union fat_slot *slot)
{
    return !fat_slot_is_free(slot) &&
           (slot->entry.attributes & FAT_ATTRIBUTE_BITS) == FAT_LONG_PART;
}
