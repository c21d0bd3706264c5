/* Taking delayed writes to the disk, in an order that survives a power cut.
 *
 * A disk may keep any part of what it was sent since the last flush, and lose the rest. So what
 * must be on the disk first goes in an earlier stage, and a flush separates the stages. A stage
 * with nothing to write costs nothing. */
#include "fs/block/cache.h"
#include "fs/lib/trace.h"
#include "fs/lib/tuning.h"

#define KIND(kind) (1U << (kind))

enum {
    STAGE_NEW_BLOCKS = KIND(WRITE_NEW_DATA) | KIND(WRITE_NEW_METADATA),
    STAGE_POINTERS = KIND(WRITE_POINTERS),
    STAGE_NAMES = KIND(WRITE_NAMES),
    FILE_DATA = KIND(WRITE_NEW_DATA) | KIND(WRITE_DATA),
    UNORDERED = KIND(WRITE_DATA) | KIND(WRITE_SUMMARY),
};

static void note_written(struct buffer *buffer)
{
    if (!(KIND(buffer->dirty) & UNORDERED))
        buffer->device->barrier_owed = true;
    buffer_mark_clean(buffer);
}

static int write_alone(struct buffer *buffer)
{
    int error = buffer_transfer(buffer, TO_DISK);
    if (error && !(KIND(buffer->dirty) & FILE_DATA))
        return error;
    if (error) {
        log_warning("%s: the data written to block %lu is lost", buffer->device->name,
                    buffer->block);
        buffer->device->failed_writes++;
    }
    note_written(buffer);
    return 0;
}

/* Writes the first buffers of a sorted list, which takes them off it. */
static int write_cluster(struct list *buffers)
{
    struct cluster cluster;
    cluster_start(&cluster, queued_buffer(buffers->next));
    struct list *link = buffers->next->next;
    while (tuning.write_clustering && link != buffers && cluster_add(&cluster, queued_buffer(link)))
        link = link->next;

    /* After a failure each block gets a try of its own, so that one bad sector costs one block. */
    bool written =
        cluster.count > 1 && device_transfer(cluster.device, TO_DISK, &cluster.transfer) == 0;
    int error = 0;
    for (int i = 0; i < cluster.count && !error; i++) {
        if (written)
            note_written(queued_buffer(buffers->next));
        else
            error = write_alone(queued_buffer(buffers->next));
    }
    return error;
}

/* Moves the buffers of the given kinds to another list. */
static void move_buffers(struct list *from, struct list *to, unsigned kinds)
{
    list_for_each (link, from) {
        if (KIND(queued_buffer(link)->dirty) & kinds) {
            list_remove(link);
            list_append(to, link);
        }
    }
}

static int write_kinds(struct block_device *device, unsigned kinds)
{
    struct list chosen = LIST_INIT(chosen);
    move_buffers(&device->dirty_buffers, &chosen, kinds);
    if (tuning.write_clustering)
        sort_buffers(&chosen);
    int error = 0;
    while (!error && !list_empty(&chosen))
        error = write_cluster(&chosen);
    move_buffers(&chosen, &device->dirty_buffers, kinds);
    return error;
}

/* Flushes if buffers of these kinds are waiting, and an earlier stage is not yet safe. */
static int barrier_before(struct block_device *device, unsigned kinds)
{
    if (!device->barrier_owed)
        return 0;
    list_for_each (link, &device->dirty_buffers)
        if (KIND(queued_buffer(link)->dirty) & kinds)
            return device_flush(device);
    return 0;
}

int write_back_data(struct block_device *device)
{
    ASSERT(lock_held(&device->change_lock));
    return write_kinds(device, STAGE_NEW_BLOCKS | KIND(WRITE_DATA));
}

int write_back(struct block_device *device, enum write_kind last)
{
    if (device->dirty_bytes > 0)
        TRACE("writeback", "dev=%s blocks=%zu", device->name,
              device->dirty_bytes / device->block_size);
    int error = write_back_data(device);
    if (!error)
        error = barrier_before(device, STAGE_POINTERS);
    if (!error)
        error = write_kinds(device, STAGE_POINTERS);
    if (!error)
        error = barrier_before(device, STAGE_NAMES);
    if (!error)
        error = write_kinds(device, STAGE_NAMES);
    if (!error && last == WRITE_SUMMARY)
        error = write_kinds(device, KIND(WRITE_SUMMARY));
    return error ? error : device_flush(device);
}

int bwrite(struct buffer *buffer)
{
    int error = buffer_transfer(buffer, TO_DISK);
    if (!error) {
        buffer_mark_clean(buffer);
        error = device_flush(buffer->device);
    }
    brelse(buffer);
    return error;
}
