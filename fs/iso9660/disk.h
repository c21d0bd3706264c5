/* ISO 9660 (ECMA-119) on the disc, and the Rock Ridge entries that extend its records. */
#pragma once

#include "fs/lib/base.h"

enum {
    ISO_SECTOR_SIZE = 2048,
    FIRST_DESCRIPTOR_SECTOR = 16, /* those before it are left to boot loaders */
};

#define ISO_SIGNATURE "CD001"

/* Most numbers are stored twice, once in each byte order. */
struct iso_u16 {
    uint16_t value, big_endian;
} PACKED;

struct iso_u32 {
    uint32_t value, big_endian;
} PACKED;

struct iso_date {
    uint8_t years_since_1900, month, day, hour, minute, second;
    int8_t zone; /* in quarters of an hour east of Greenwich */
} PACKED;

struct iso_long_date {
    char year[4], month[2], day[2], hour[2], minute[2], second[2], hundredths[2];
    int8_t zone;
} PACKED;

/* A directory record is name and inode in one. After it come the name, a byte of padding if the
 * name's length is even, and the system use area. No record crosses the end of a sector. */
struct iso_record {
    uint8_t length;           /* 0: the rest of the sector is padding */
    uint8_t attribute_blocks; /* at the extent's start, before the data */
    struct iso_u32 extent;
    struct iso_u32 size;
    struct iso_date date;
    uint8_t flags;
    uint8_t interleave_unit, interleave_gap;
    struct iso_u16 disc;
    uint8_t name_length;
} PACKED;

enum {
    ISO_DIRECTORY = 0x02,
    ISO_ASSOCIATED = 0x04, /* such as a Macintosh resource fork */
    ISO_CONTINUED = 0x80,  /* the next record has the file's next extent */
};
enum { ISO_NAME_SELF = 0, ISO_NAME_PARENT = 1 }; /* the one-byte names of "." and ".." */

/* The start of a volume descriptor. Joliet's is a supplementary one with its own tree. */
struct iso_descriptor {
    uint8_t type;
    char signature[5];
    uint8_t version, flags;
    char system[32], label[32];
    uint8_t unused[8];
    struct iso_u32 blocks;
    char escapes[32];
    struct iso_u16 discs, disc, block_size;
    struct iso_u32 path_table_size;
    uint32_t path_table, spare_path_table;
    uint32_t big_endian_path_tables[2];
    struct iso_record root;
    uint8_t root_name;
    char set[128], publisher[128], preparer[128], application[128];
    char file_names[3][37];
    struct iso_long_date created;
} PACKED;

enum { DESCRIPTOR_BOOT, DESCRIPTOR_PRIMARY, DESCRIPTOR_SUPPLEMENTARY, DESCRIPTOR_END = 255 };

/* An entry of the system use area. */
struct rock_entry {
    char tag[2];
    uint8_t length, version;
    union {
        struct { /* SP, in the root's "." record: the disc has such entries */
            uint8_t check[2], skip;
        } PACKED sp;
        struct { /* CE: there are more entries elsewhere */
            struct iso_u32 block, offset, size;
        } PACKED ce;
        struct { /* PX */
            struct iso_u32 mode, links, uid, gid;
        } PACKED px;
        struct { /* PN: a device's number */
            struct iso_u32 high, low;
        } PACKED pn;
        struct iso_u32 directory; /* CL and PL: the block of the real child, or parent */
        uint8_t flags;            /* NM, SL and TF: the name, components or times follow */
    };
} PACKED;

enum { ROCK_HEADER_SIZE = 4, XA_RECORD_SIZE = 14 };

/* The flags of an NM entry, and of each component in an SL entry. */
enum { ROCK_CONTINUED = 1, ROCK_CURRENT = 2, ROCK_PARENT = 4, ROCK_ROOT = 8 };

/* The flags of a TF entry: which times it has, in this order. */
enum { TIME_CREATED = 1, TIME_MODIFIED = 2, TIME_ACCESSED = 4, TIME_CHANGED = 8, TIME_LONG = 0x80 };
