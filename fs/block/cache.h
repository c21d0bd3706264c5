/* What the files of the buffer cache share among themselves. */
#pragma once

#include "fs/block/buffer.h"

/* buffer.c */
/* The cached buffer, not held, or NULL. */
struct buffer *buffer_find(const struct block_device *device, uint64_t block);
/* A held, invalid buffer for a block that is not cached, or NULL. */
struct buffer *buffer_new(struct block_device *device, uint64_t block);
void buffer_mark_clean(struct buffer *buffer);

/* replacement.c is told of every buffer that may be evicted: clean, valid and not held. */
void replacement_add(struct buffer *buffer);
void replacement_remove(struct buffer *buffer);
/* One of those, or NULL if there are none. It stays listed until replacement_remove(). */
struct buffer *replacement_victim(void);

/* read_ahead.c: fills a locked buffer together with those that are likely to be wanted next.
 * Leaves it invalid if there are none, or if the disk failed. */
void read_ahead(struct buffer *buffer);

/* cluster.c: buffers of consecutive blocks, moved by one disk command. */
struct cluster {
    struct block_device *device;
    struct transfer transfer;
    struct segment segments[MAX_TRANSFER_SECTORS];
    int count;
};

void cluster_start(struct cluster *cluster, struct buffer *first);
/* False if it is not the next block, or the cluster is full. */
bool cluster_add(struct cluster *cluster, struct buffer *buffer);
int buffer_transfer(struct buffer *buffer, enum direction direction);
/* Orders a list of buffers, linked by queue_link, by block number. */
void sort_buffers(struct list *buffers);

static inline struct buffer *queued_buffer(struct list *link)
{
    return CONTAINER_OF(link, struct buffer, queue_link);
}

/* The last block of a device may be a partial one. */
static inline uint64_t device_blocks(const struct block_device *device)
{
    return divide_up(device_bytes(device), device->block_size);
}
