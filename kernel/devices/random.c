/* The xoshiro256++ generator, stirred with the time-stamp counter at every call. Its bytes are good
 * for test data and temporary names. They are not fit for keys: the machine has no better source
 * of chance than its own timing. */
#include "kernel/devices/random.h"

#include "fs/lib/base.h"
#include "kernel/cpu/io.h"

enum { STIRRING_STEPS = 16 };

/* Any start but all zeros will do: these are digits of pi. */
static uint64_t state[4] = {0x243F6A8885A308D3, 0x13198A2E03707344, 0xA4093822299F31D0,
                            0x082EFA98EC4E6C89};

static inline uint64_t rotate_left(uint64_t word, int bits)
{
    return word << bits | word >> (64 - bits);
}

static inline uint64_t next_word(void)
{
    const uint64_t word = rotate_left(state[0] + state[3], 23) + state[0];
    const uint64_t shifted = state[1] << 17;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = rotate_left(state[3], 45);
    return word;
}

void random_fill(void *to, size_t size)
{
    state[0] ^= read_tsc();
    for (int i = 0; i < STIRRING_STEPS; i++)
        next_word();

    char *next = to;
    uint64_t word = next_word();
    for (; size >= sizeof word; size -= sizeof word, next += sizeof word, word = next_word())
        memcpy(next, &word, sizeof word);
    memcpy(next, &word, size);
}
