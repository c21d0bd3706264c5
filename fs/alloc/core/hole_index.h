/* A bitmap of free blocks in which a hole of any length is found in logarithmic time. */
#pragma once

#include "fs/lib/bitmap.h"

#define HOLE_INDEX_MAX_BLOCKS (1UL << 30)

struct hole_index {
    uint8_t *bits; /* 1 is free */
    uint64_t end;
    uint64_t leaves; /* a power of two */
    struct hole_summary *tree;
};

/* No block is free at first. hole_index_free() follows even a failure. */
int hole_index_init(struct hole_index *index, uint64_t end);
void hole_index_free(struct hole_index *index);
/* To be called after the bits of these blocks have changed. */
void hole_index_update(struct hole_index *index, struct run blocks);

/* The first hole from `from` on with at least `length` blocks, which is not 0; or an empty run. */
struct run hole_index_find(const struct hole_index *index, uint64_t from, uint64_t length);
uint64_t hole_index_longest(const struct hole_index *index);
