/* A seeded generator and a digest, which give the same numbers on every kernel. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* SplitMix64. */
static inline uint64_t next_random(uint64_t *state)
{
    uint64_t mixed = *state += 0x9E3779B97F4A7C15;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB;
    return mixed ^ mixed >> 31;
}

/* No byte is zero, so data cannot pass for a hole. */
static inline void fill_randomly(uint64_t *state, void *bytes, size_t size)
{
    uint64_t word = next_random(state);
    for (size_t i = 0; i < size; i += sizeof word) {
        word = word * 6364136223846793005 + 1;
        uint64_t nonzero = word | 0x0101010101010101;
        if (size - i >= sizeof word)
            __builtin_memcpy((char *)bytes + i, &nonzero, sizeof word);
        else
            __builtin_memcpy((char *)bytes + i, &nonzero, size - i);
    }
}

/* FNV-1a, continued from `digest`. */
static inline uint64_t digest_of(uint64_t digest, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        digest = (digest ^ ((const uint8_t *)bytes)[i]) * 0x100000001B3;
    return digest;
}
