/* LRU with a trial: a block must be hit once to earn a place at the safe end of the list.
 *
 * A newcomer is put where it goes next, so a scan evicts only itself. One newcomer in a few is
 * trusted all the same, or a new working set could never push an old one out. */
#include "fs/block/cache.h"

enum { TRUST_ONE_IN = 8, MARKS = 4093 };

static struct list idle_buffers = LIST_INIT(idle_buffers);
/* By a hash of the block. A collision only costs a little accuracy. */
static bool was_hit[MARKS];

static bool *mark_of(const struct buffer *buffer)
{
    return &was_hit[(buffer->block + buffer->device->number * 7919) % MARKS];
}

void replacement_add(struct buffer *buffer)
{
    static unsigned newcomers;
    bool trusted = *mark_of(buffer) || ++newcomers % TRUST_ONE_IN == 0;
    *mark_of(buffer) = false;
    list_append(trusted ? &idle_buffers : idle_buffers.next, &buffer->queue_link);
}

void replacement_remove(struct buffer *buffer)
{
    *mark_of(buffer) = buffer->count > 0;
    list_remove(&buffer->queue_link);
}

struct buffer *replacement_victim(void)
{
    return list_empty(&idle_buffers) ? NULL : queued_buffer(idle_buffers.next);
}
