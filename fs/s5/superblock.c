/* Reading, checking and writing the superblock. */
#include <stdarg.h>
#include <stdio.h>

#include "fs/s5/s5.h"

int s5_problem(struct s5 *fs, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fs->problem, sizeof fs->problem, format, arguments);
    va_end(arguments);
    return -EUCLEAN;
}

int s5_report(struct volume *volume, int error)
{
    return error == -EUCLEAN ? damaged(volume, "%s", s5_of(volume)->problem) : error;
}

int s5_probe(struct block_device *device)
{
    if (device_bytes(device) < S5_SUPERBLOCK_OFFSET + sizeof(struct s5_superblock))
        return 0;
    uint32_t magic;
    int error =
        device_read_bytes(device, S5_SUPERBLOCK_OFFSET + offsetof(struct s5_superblock, s_magic),
                          &magic, sizeof magic);
    return error ? error : magic == S5_MAGIC || magic == __builtin_bswap32(S5_MAGIC);
}

static int refuse(struct s5 *fs, const char *reason)
{
    s5_problem(fs, "%s", reason);
    return NOT_THIS_FORMAT;
}

/* Release 2 has no padding: s_fsize lies at byte 2 and s_nfree at byte 6. */
static bool looks_like_release_2(const struct s5 *fs)
{
    const struct s5_superblock *super = &fs->super;
    uint32_t fsize = super->pad0 | super->s_fsize << 16, nfree = super->s_fsize >> 16;
    return super->s_time < S5_EARLIEST_TIME && fsize > super->s_isize &&
           fsize <= fs->device->sectors && nfree <= S5_FREE_SLOTS;
}

int s5_read_superblock(struct s5 *fs, struct block_device *device)
{
    *fs = (struct s5){.device = device, .search_from = S5_ROOT_INODE + 1};
    int found = s5_probe(device);
    if (found <= 0)
        return found ? found : refuse(fs, "there is no s5fs superblock");
    int error = device_read_bytes(device, S5_SUPERBLOCK_OFFSET, &fs->super, sizeof fs->super);
    if (error)
        return error;
    uint32_t type = fs->super.s_type;
    if (fs->super.s_magic != S5_MAGIC)
        return refuse(fs, "this s5fs is big-endian, and only little-endian ones can be used");
    if (type == 0x10 || type == 0x20 || type == 0x30 || fs->super.list.nfree == UINT16_MAX)
        return refuse(fs, "this is Interactive's or SCO's variant of s5fs, which cannot be used");
    if (looks_like_release_2(fs))
        return refuse(fs, "this s5fs has Release 2's layout, and only Release 4's can be used");
    return s5_set_geometry(fs);
}

int s5_set_geometry(struct s5 *fs)
{
    const struct s5_superblock *super = &fs->super;
    if (super->s_type < 1 || super->s_type > S5_MAX_TYPE)
        return s5_problem(fs, "superblock: s_type %u names no block size", super->s_type);
    fs->block_size = 256U << super->s_type;
    uint64_t available = min_u64(device_bytes(fs->device) / fs->block_size, S5_MAX_BLOCKS);
    if (super->s_fsize > available)
        return s5_problem(fs, "superblock: s_fsize is %u blocks, but there is room for only %lu",
                          super->s_fsize, available);
    if (super->s_isize <= S5_FIRST_INODE_BLOCK || super->s_isize >= super->s_fsize)
        return s5_problem(fs, "superblock: s_isize %u leaves no inodes or no data in %u blocks",
                          super->s_isize, super->s_fsize);

    uint64_t table_bytes = (uint64_t)(super->s_isize - S5_FIRST_INODE_BLOCK) * fs->block_size;
    fs->inode_count = min_u64(table_bytes / sizeof(struct s5_disk_inode), S5_MAX_INODES);
    fs->tree = (struct tree_layout){S5_DIRECT, S5_LEVELS, sizeof(uint32_t), super->s_isize,
                                    super->s_fsize};
    if (set_block_size(fs->device, fs->block_size) != 0)
        return refuse(fs, "the blocks of this s5fs are smaller than the disk's sectors");
    return 0;
}

bool s5_is_clean(const struct s5 *fs)
{
    return fs->super.s_state + fs->super.s_time == S5_CLEAN;
}

static int bread_superblock(struct s5 *fs, struct buffer **buffer, struct s5_superblock **disk)
{
    int error = bread(fs->device, S5_SUPERBLOCK_OFFSET / fs->block_size, buffer);
    if (!error)
        *disk = (void *)((*buffer)->data + S5_SUPERBLOCK_OFFSET % fs->block_size);
    return error;
}

static void stamp(struct s5_superblock *super, bool clean)
{
    time_t now = fs_now().tv_sec;
    super->s_time = now < S5_EARLIEST_TIME ? S5_EARLIEST_TIME : min_u64(now, UINT32_MAX);
    super->s_state = (clean ? S5_CLEAN : S5_ACTIVE) - super->s_time;
    super->s_ninode = 0;
}

int s5_store_superblock(struct s5 *fs)
{
    struct buffer *buffer;
    struct s5_superblock *disk;
    int error = bread_superblock(fs, &buffer, &disk);
    if (error)
        return error;
    if (memcmp(disk, &fs->super, sizeof *disk) != 0) {
        stamp(&fs->super, false);
        *disk = fs->super;
        bdirty(buffer, WRITE_SUMMARY);
    }
    brelse(buffer);
    return 0;
}

int s5_write_state(struct s5 *fs, bool clean)
{
    struct buffer *buffer;
    struct s5_superblock *disk;
    int error = write_back(fs->device, WRITE_SUMMARY);
    if (!error)
        error = bread_superblock(fs, &buffer, &disk);
    if (error)
        return error;
    stamp(&fs->super, clean);
    *disk = fs->super;
    return bwrite(buffer);
}
