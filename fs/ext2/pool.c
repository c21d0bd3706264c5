/* A group's two bitmaps, and the counts that go with them. */
#include "fs/ext2/ext2.h"
#include "fs/lib/bitmap.h"

int ext2_pool_find(struct ext2_volume *fs, struct ext2_pool *pool, uint32_t from, uint64_t wanted,
                   struct run *bits)
{
    uint32_t start = max_u64(from, pool->search_from);
    if (pool->free == 0 || start >= pool->size)
        return -ENOSPC;
    struct buffer *bitmap;
    int error = bread(fs->volume->device, pool->bitmap, &bitmap);
    if (error)
        return error;
    *bits = bitmap_find_run(bitmap->data, start, pool->size, false, wanted);
    brelse(bitmap);
    if (start == pool->search_from)
        pool->search_from = bits->count ? bits->start : pool->size;
    return bits->count ? 0 : -ENOSPC;
}

/* A bit is set on the disk before anything uses what it stands for. Clearing it is in no hurry:
 * at worst e2fsck finds something that is marked and unused. */
static void change_bits(struct ext2_pool *pool, struct buffer *bitmap, struct run bits, bool used)
{
    if (used) {
        bitmap_set(bitmap->data, bits.start, bits.start + bits.count);
        pool->free -= min_u64(pool->free, bits.count);
    } else {
        bitmap_clear(bitmap->data, bits.start, bits.start + bits.count);
        pool->free = min_u64(pool->free + bits.count, pool->size);
        pool->search_from = min_u64(pool->search_from, bits.start);
    }
    bdirty(bitmap, used ? WRITE_NEW_METADATA : WRITE_SUMMARY);
}

int ext2_pool_mark(struct ext2_volume *fs, uint32_t group, enum ext2_resource resource,
                   struct run bits, bool used)
{
    struct ext2_pool *pool = &fs->groups[group].pools[resource];
    struct buffer *bitmap;
    int error = bread(fs->volume->device, pool->bitmap, &bitmap);
    if (error)
        return error;
    uint64_t end = bits.start + bits.count,
             wrong = bitmap_find(bitmap->data, bits.start, end, used);
    if (wrong < end) {
        error = damaged(fs->volume, "%s bitmap of group %u: bit %lu is %s already",
                        resource == EXT2_BLOCKS ? "block" : "inode", group, wrong,
                        used ? "set" : "clear");
    } else {
        change_bits(pool, bitmap, bits, used);
        fs->groups[group].changed = fs->totals_changed = true;
    }
    brelse(bitmap);
    return error;
}

int ext2_pool_recount(struct ext2_volume *fs, struct ext2_pool *pool)
{
    if (pool->unwritten)
        return 0;
    struct buffer *bitmap;
    int error = bread(fs->volume->device, pool->bitmap, &bitmap);
    if (error)
        return error;
    pool->free = bitmap_count(bitmap->data, 0, pool->size, false);
    brelse(bitmap);
    return 0;
}
