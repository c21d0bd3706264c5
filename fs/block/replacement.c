/* The replacement policy: when the cache is full, the least recently used buffer goes.
 *
 * A buffer is removed from here while it is held or dirty and added again afterwards, so the order
 * of adding is the order of last use. Its queue_link is ours in between. */
#include "fs/block/cache.h"

static struct list idle_buffers = LIST_INIT(idle_buffers);

void replacement_add(struct buffer *buffer)
{
    list_append(&idle_buffers, &buffer->queue_link);
}

void replacement_remove(struct buffer *buffer)
{
    list_remove(&buffer->queue_link);
}

struct buffer *replacement_victim(void)
{
    return list_empty(&idle_buffers) ? NULL : queued_buffer(idle_buffers.next);
}
