/* Deleting a file erases the way to it, and leaves the rest. This finds the way again. */
#include "labs/recovery/recover.h"

#include "fs/common/unicode.h"
#include "fs/ext2/disk.h"
#include "fs/fat/disk.h"

enum { MAX_UNITS = FAT_MAX_PARTS * FAT_PART_UNITS };

struct fat {
    const uint8_t *table; /* the first FAT */
    const union fat_slot *root;
    const uint8_t *clusters; /* cluster 2 is the first */
    uint32_t root_slots, cluster_size;
    uint32_t end_cluster; /* one past the last */
    unsigned bits;
};

static struct fat fat_layout(const uint8_t *volume)
{
    const struct fat_boot *boot = (const void *)volume;
    const size_t sector = boot->sector_size;
    const size_t sectors = boot->sectors_16 ? boot->sectors_16 : boot->sectors_32;
    struct fat fat = {.table = volume + boot->reserved_sectors * sector,
                      .root_slots = boot->root_slots,
                      .cluster_size = boot->cluster_sectors * sector};
    fat.root = (const void *)(fat.table + sector * boot->fats * boot->fat_sectors_16);
    fat.clusters = (const uint8_t *)(fat.root + fat.root_slots);
    size_t count = (volume + sectors * sector - fat.clusters) / fat.cluster_size;
    fat.end_cluster = FAT_FIRST_CLUSTER + count;
    fat.bits = count <= FAT12_MAX_CLUSTERS ? 12 : 16;
    return fat;
}

static uint32_t next_in_chain(const struct fat *fat, uint32_t cluster)
{
    const uint8_t *bytes = fat->table + cluster * fat->bits / 8;
    uint32_t pair = bytes[0] | bytes[1] << 8;
    if (fat->bits == 16)
        return pair;
    return cluster % 2 ? pair >> 4 : pair & 0xFFF;
}

static size_t long_name_before(const union fat_slot *slots, size_t index, uint16_t units[MAX_UNITS])
{
    size_t count = 0;
    for (size_t order = 1; order <= index && order <= FAT_MAX_PARTS; order++) {
        const struct fat_long_part *part = &slots[index - order].part;
        if (part->attributes != FAT_LONG_PART || part->checksum != slots[index - 1].part.checksum)
            break;
        memcpy(units + count, part->units_1_5, sizeof part->units_1_5);
        memcpy(units + count + 5, part->units_6_11, sizeof part->units_6_11);
        memcpy(units + count + 11, part->units_12_13, sizeof part->units_12_13);
        count += FAT_PART_UNITS;
    }
    size_t length = 0;
    while (length < count && units[length] != 0)
        length++;
    return length;
}

static uint32_t guess_next(const struct fat *fat, uint32_t cluster)
{
    while (++cluster < fat->end_cluster)
        if (next_in_chain(fat, cluster) == FAT_FREE)
            return cluster;
    return 0;
}

static int64_t copy_clusters(const struct fat *fat, const struct fat_entry *entry, uint8_t *content)
{
    const size_t step = fat->cluster_size;
    uint32_t cluster = entry->cluster_low;
    if (entry->size > (fat->end_cluster - FAT_FIRST_CLUSTER) * step)
        return -EIO;
    for (size_t done = 0; done < entry->size; done += step) {
        if (done > 0)
            cluster = (entry->name[0] == FAT_DELETED ? guess_next : next_in_chain)(fat, cluster);
        if (cluster < FAT_FIRST_CLUSTER || cluster >= fat->end_cluster)
            return -EIO;
        memcpy(content + done, fat->clusters + (cluster - FAT_FIRST_CLUSTER) * step,
               min_u64(step, entry->size - done));
    }
    return entry->size;
}

int64_t recover_from_fat(const uint8_t *volume, const char *name, uint8_t *content)
{
    const struct fat fat = fat_layout(volume);
    uint16_t wanted[MAX_UNITS], found[MAX_UNITS];
    int length = utf8_to_utf16(name, strlen(name), wanted, MAX_UNITS);
    for (size_t i = 0; length > 0 && i < fat.root_slots; i++) {
        const struct fat_entry *entry = &fat.root[i].entry;
        if (entry->name[0] == FAT_NEVER_USED)
            break;
        if (entry->attributes != FAT_LONG_PART &&
            long_name_before(fat.root, i, found) == (size_t)length &&
            utf16_equal_ignoring_case(found, wanted, length))
            return copy_clusters(&fat, entry, content);
    }
    return -ENOENT;
}

struct ext2 {
    const uint8_t *bytes;
    const struct ext2_super *super;
    size_t block_size;
};

static const void *block_at(const struct ext2 *ext2, uint32_t block)
{
    return ext2->bytes + block * ext2->block_size;
}

static const struct ext2_disk_inode *find_inode(const struct ext2 *ext2, uint32_t number)
{
    const struct ext2_super *super = ext2->super;
    if (number < 1 || number > super->s_inodes_count)
        return NULL;
    const size_t group = (number - 1) / super->s_inodes_per_group;
    const size_t index = (number - 1) % super->s_inodes_per_group;
    const struct ext2_descriptor *groups = block_at(ext2, super->s_first_data_block + 1);
    const uint8_t *table = block_at(ext2, groups[group].bg_inode_table);
    return (const void *)(table + index * super->s_inode_size);
}

static uint32_t find_record(const uint8_t *block, size_t size, const char *name)
{
    const size_t length = strlen(name);
    for (size_t at = 0; at + sizeof(struct ext2_record) + length <= size; at += 4) {
        const struct ext2_record *record = (const void *)(block + at);
        if (record->inode != 0 && record->name_len == length &&
            memcmp(record->name, name, length) == 0)
            return record->inode;
    }
    return 0;
}

static int64_t copy_blocks(const struct ext2 *ext2, const struct ext2_disk_inode *inode,
                           uint8_t *content)
{
    const size_t step = ext2->block_size, end = ext2->super->s_blocks_count;
    const size_t reach = EXT2_DIRECT + step / sizeof(uint32_t);
    if (!inode || inode->i_size > min_u64(reach, end) * step || inode->i_block[EXT2_DIRECT] >= end)
        return -EIO;
    const uint32_t *indirect = block_at(ext2, inode->i_block[EXT2_DIRECT]);
    for (size_t i = 0; i * step < inode->i_size; i++) {
        uint32_t block = i < EXT2_DIRECT ? inode->i_block[i] : indirect[i - EXT2_DIRECT];
        if (block == 0 || block >= end)
            return -EIO;
        memcpy(content + i * step, block_at(ext2, block), step);
    }
    return inode->i_size;
}

int64_t recover_from_ext2(const uint8_t *volume, const char *name, uint8_t *content)
{
    const struct ext2_super *super = (const void *)(volume + EXT2_SUPER_OFFSET);
    const struct ext2 ext2 = {volume, super, EXT2_MIN_BLOCK_SIZE << super->s_log_block_size};
    int64_t size = copy_blocks(&ext2, find_inode(&ext2, EXT2_ROOT_INODE), content);
    for (int64_t at = 0; at < size; at += (int64_t)ext2.block_size) {
        uint32_t number = find_record(content + at, ext2.block_size, name);
        if (number != 0)
            return copy_blocks(&ext2, find_inode(&ext2, number), content);
    }
    return size < 0 ? size : -ENOENT;
}
