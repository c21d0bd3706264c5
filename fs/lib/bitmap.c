#include "fs/lib/bitmap.h"

typedef uint64_t __attribute__((aligned(1), may_alias)) unaligned_word;

/* A 1 for each bit of the word that begins at bit `base` that has `value` and is in range. */
static inline uint64_t matching_bits(const void *map, uint64_t base, uint64_t from, uint64_t end,
                                     bool value)
{
    const uint8_t *bytes = (const uint8_t *)map + base / BITS_PER_BYTE;
    uint64_t word = 0;
    uint64_t in_range = from > base ? UINT64_MAX << (from - base) : UINT64_MAX;

    if (end - base >= BITS_PER_WORD) {
        word = *(const unaligned_word *)bytes;
    } else {
        for (uint64_t bit = 0; bit < end - base; bit += BITS_PER_BYTE)
            word |= (uint64_t)bytes[bit / BITS_PER_BYTE] << bit;
        in_range &= ~(UINT64_MAX << (end - base));
    }
    return (value ? word : ~word) & in_range;
}

uint64_t bitmap_find(const void *map, uint64_t from, uint64_t end, bool value)
{
    for (uint64_t base = from - from % BITS_PER_WORD; base < end; base += BITS_PER_WORD) {
        uint64_t matches = matching_bits(map, base, from, end, value);
        if (matches)
            return base + __builtin_ctzll(matches);
    }
    return end;
}

struct run bitmap_find_run(const void *map, uint64_t from, uint64_t end, bool value,
                           uint64_t longest)
{
    uint64_t start = bitmap_find(map, from, end, value);
    uint64_t limit = start + min_u64(longest, end - start);
    return (struct run){start, bitmap_find(map, start, limit, !value) - start};
}

/* Sums the bits in pairs, then nibbles, then bytes. The kernel's CPU may have no POPCNT. */
static uint64_t count_ones(uint64_t word)
{
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F;
    return word * 0x0101010101010101 >> 56;
}

uint64_t bitmap_count(const void *map, uint64_t from, uint64_t end, bool value)
{
    uint64_t count = 0;
    for (uint64_t base = from - from % BITS_PER_WORD; base < end; base += BITS_PER_WORD)
        count += count_ones(matching_bits(map, base, from, end, value));
    return count;
}

static void store_bit(uint8_t *bytes, uint64_t bit, bool value)
{
    uint8_t mask = 1U << bit % BITS_PER_BYTE;
    uint8_t *byte = &bytes[bit / BITS_PER_BYTE];
    *byte = value ? *byte | mask : *byte & ~mask;
}

static void fill(uint8_t *bytes, uint64_t from, uint64_t end, bool value)
{
    while (from < end && from % BITS_PER_BYTE != 0)
        store_bit(bytes, from++, value);
    while (from < end && end % BITS_PER_BYTE != 0)
        store_bit(bytes, --end, value);
    if (from < end)
        memset(bytes + from / BITS_PER_BYTE, value ? UINT8_MAX : 0, (end - from) / BITS_PER_BYTE);
}

void bitmap_set(void *map, uint64_t from, uint64_t end)
{
    fill(map, from, end, true);
}

void bitmap_clear(void *map, uint64_t from, uint64_t end)
{
    fill(map, from, end, false);
}
