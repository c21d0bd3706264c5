/* Bitmaps as disks store them: bit 0 is the lowest bit of byte 0.
 *
 * Each function covers the bits from `from` up to but not including `end`. It works on 64 bits at
 * a time, yet needs no alignment and touches no byte past the one that holds bit `end` - 1. */
#pragma once

#include "fs/lib/base.h"

enum { BITS_PER_BYTE = 8, BITS_PER_WORD = 64 };

static inline bool bitmap_test(const void *map, uint64_t bit)
{
    return ((const uint8_t *)map)[bit / BITS_PER_BYTE] >> (bit % BITS_PER_BYTE) & 1;
}

/* The first bit that has `value`, or `end`. */
uint64_t bitmap_find(const void *map, uint64_t from, uint64_t end, bool value);
/* The first run of bits that have `value`, cut at `longest`. Its count is 0 if there is none. */
struct run bitmap_find_run(const void *map, uint64_t from, uint64_t end, bool value,
                           uint64_t longest);
/* How many bits have `value`. */
uint64_t bitmap_count(const void *map, uint64_t from, uint64_t end, bool value);

void bitmap_set(void *map, uint64_t from, uint64_t end);
void bitmap_clear(void *map, uint64_t from, uint64_t end);
