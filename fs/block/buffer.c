/* Finding, filling and releasing buffers. buffer.h has the rules. */
#include "fs/block/cache.h"
#include "fs/lib/trace.h"
#include "fs/lib/tuning.h"

enum { BYTES_PER_BUCKET = 2048, MIN_BUCKETS = 64 };

struct cache_counters cache_counters;

static struct buffer **buckets;
static size_t bucket_mask;

void buffer_cache_init(void)
{
    size_t count = MIN_BUCKETS;
    while (count * 2 <= tuning.cache_bytes / BYTES_PER_BUCKET)
        count *= 2;
    buckets = fs_alloc_zeroed(count * sizeof(struct buffer *));
    if (!buckets)
        panic("no memory for the buffer cache");
    bucket_mask = count - 1;
}

/* Neighbouring blocks get neighbouring buckets. The second term spreads blocks that lie a power of
 * two apart, as the bitmaps of block groups do. */
static struct buffer **bucket_of(const struct block_device *device, uint64_t block)
{
    return &buckets[(block + (block >> 13) * 521 + device->number * 7919) & bucket_mask];
}

struct buffer *buffer_find(const struct block_device *device, uint64_t block)
{
    struct buffer *buffer = *bucket_of(device, block);
    while (buffer && (buffer->block != block || buffer->device != device))
        buffer = buffer->hash_next;
    return buffer;
}

/* The buffer is clean, not held and on no queue. */
static void destroy(struct buffer *buffer)
{
    struct buffer **link = bucket_of(buffer->device, buffer->block);
    while (*link != buffer)
        link = &(*link)->hash_next;
    *link = buffer->hash_next;
    list_remove(&buffer->device_link);
    cache_counters.buffers--;
    cache_counters.bytes -= buffer->size;
    fs_free(buffer->data);
    fs_free(buffer);
}

OUT_OF_LINE size_t buffer_cache_shrink(size_t bytes)
{
    size_t freed = 0;
    while (freed < bytes) {
        struct buffer *victim = replacement_victim();
        if (!victim)
            break;
        ASSERT(victim->count == 0 && victim->dirty == WRITE_NOTHING);
        TRACE("evict", "dev=%s block=%lu", victim->device->name, victim->block);
        replacement_remove(victim);
        freed += victim->size;
        cache_counters.evictions++;
        destroy(victim);
    }
    return freed;
}

/* If nothing can be evicted the cache outgrows its size for a while: begin_change() keeps the
 * dirty part small, and a process holds only a few buffers. */
struct buffer *buffer_new(struct block_device *device, uint64_t block)
{
    size_t needed = cache_counters.bytes + device->block_size;
    if (needed > tuning.cache_bytes)
        buffer_cache_shrink(needed - tuning.cache_bytes);

    struct buffer *buffer = fs_alloc(sizeof *buffer);
    uint8_t *data = buffer ? fs_alloc(device->block_size) : NULL;
    if (!data) {
        fs_free(buffer);
        return NULL;
    }
    struct buffer **bucket = bucket_of(device, block);
    buffer->device = device;
    buffer->block = block;
    buffer->data = data;
    buffer->size = device->block_size;
    buffer->count = 1;
    buffer->valid = false;
    buffer->dirty = WRITE_NOTHING;
    buffer->lock = (struct sleep_lock){0};
    buffer->hash_next = *bucket;
    *bucket = buffer;
    list_append(&device->buffers, &buffer->device_link);
    list_init(&buffer->queue_link);
    cache_counters.buffers++;
    cache_counters.bytes += buffer->size;
    return buffer;
}

static void hold(struct buffer *buffer)
{
    if (buffer->count++ == 0 && buffer->dirty == WRITE_NOTHING)
        replacement_remove(buffer);
}

int getblk(struct block_device *device, uint64_t block, struct buffer **result)
{
    struct buffer *buffer = buffer_find(device, block);
    if (buffer) {
        hold(buffer);
        if (UNLIKELY(buffer->lock.holder))
            lock_wait(&buffer->lock); /* another process is reading it from the disk */
    } else if (block >= device_blocks(device)) {
        log_warning("%s: block %lu is past the end of the device", device->name, block);
        return -EIO;
    } else {
        buffer = buffer_new(device, block);
        if (!buffer)
            return -ENOMEM;
    }
    *result = buffer;
    return 0;
}

static OUT_OF_LINE int fill(struct buffer *buffer)
{
    cache_counters.misses++;
    TRACE("miss", "dev=%s block=%lu", buffer->device->name, buffer->block);
    lock_acquire(&buffer->lock, LOCK_BUFFER);
    if (tuning.read_ahead)
        read_ahead(buffer);
    int error = buffer->valid ? 0 : buffer_transfer(buffer, FROM_DISK);
    buffer->valid = !error;
    lock_release(&buffer->lock, LOCK_BUFFER);
    return error;
}

int bread(struct block_device *device, uint64_t block, struct buffer **result)
{
    struct buffer *buffer;
    int error = getblk(device, block, &buffer);
    if (error)
        return error;
    if (buffer->valid) {
        cache_counters.hits++;
        TRACE("hit", "dev=%s block=%lu", device->name, block);
    } else {
        error = fill(buffer);
    }
    if (error)
        brelse(buffer);
    else
        *result = buffer;
    return error;
}

int bclear(struct block_device *device, uint64_t block, struct buffer **result)
{
    int error = getblk(device, block, result);
    if (error)
        return error;
    memset((*result)->data, 0, (*result)->size);
    (*result)->valid = true;
    return 0;
}

void brelse(struct buffer *buffer)
{
    if (!buffer || --buffer->count > 0 || buffer->dirty != WRITE_NOTHING)
        return;
    if (buffer->valid)
        replacement_add(buffer);
    else
        destroy(buffer);
}

void bdirty(struct buffer *buffer, enum write_kind kind)
{
    struct block_device *device = buffer->device;
    if (DEBUG_CHECKS)
        ASSERT(buffer->count > 0 && buffer->valid && lock_held(&device->change_lock));
    if (buffer->dirty == WRITE_NOTHING) {
        TRACE("dirty", "dev=%s block=%lu", device->name, buffer->block);
        list_append(&device->dirty_buffers, &buffer->queue_link);
        device->dirty_bytes += buffer->size;
        cache_counters.dirty_bytes += buffer->size;
    }
    if (kind < buffer->dirty)
        buffer->dirty = kind;
}

void bdwrite(struct buffer *buffer, enum write_kind kind)
{
    bdirty(buffer, kind);
    brelse(buffer);
}

void buffer_mark_clean(struct buffer *buffer)
{
    if (buffer->dirty == WRITE_NOTHING)
        return;
    buffer->dirty = WRITE_NOTHING;
    list_remove(&buffer->queue_link);
    buffer->device->dirty_bytes -= buffer->size;
    cache_counters.dirty_bytes -= buffer->size;
    if (buffer->count == 0)
        replacement_add(buffer);
}

static void forget(struct buffer *buffer)
{
    hold(buffer);
    buffer_mark_clean(buffer);
    if (buffer->count == 1)
        buffer->valid = false;
    brelse(buffer);
}

void bforget(struct block_device *device, uint64_t block)
{
    struct buffer *buffer = buffer_find(device, block);
    if (buffer)
        forget(buffer);
}

void forget_device(struct block_device *device)
{
    list_for_each (link, &device->buffers)
        forget(CONTAINER_OF(link, struct buffer, device_link));
    ASSERT(list_empty(&device->buffers));
    device->expected_reads.count = 0;
    memset(device->streams, 0, sizeof device->streams);
}

int set_block_size(struct block_device *device, uint32_t size)
{
    if (!is_power_of_two(size) || size < device->disk->min_block_size || size > MAX_BLOCK_SIZE)
        return -EINVAL;
    if (size != device->block_size) {
        ASSERT(device->dirty_bytes == 0);
        forget_device(device);
        device->block_size = size;
    }
    return 0;
}

int device_read_bytes(struct block_device *device, uint64_t offset, void *to, size_t size)
{
    if (size > device_bytes(device) || offset > device_bytes(device) - size) {
        log_warning("%s: byte %lu is past the end of the device", device->name, offset + size - 1);
        return -EIO;
    }
    for (size_t done = 0; done < size;) {
        struct buffer *buffer;
        int error = bread(device, (offset + done) / device->block_size, &buffer);
        if (error)
            return error;
        size_t within = (offset + done) % buffer->size;
        size_t part = min_u64(size - done, buffer->size - within);
        memcpy((char *)to + done, buffer->data + within, part);
        brelse(buffer);
        done += part;
    }
    return 0;
}
