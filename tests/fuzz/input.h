/* What libFuzzer varies. A whole image would be slow to copy and mostly wasted, so an input names
 * one of the seed images and lists a few patches to it. */
#pragma once

#include "tests/fuzz/fuzz.h"

enum { MAX_SEEDS = 8, MAX_PATCHES = 24, CUT_HERE = 0 };

struct patch {
    uint32_t offset;
    uint8_t size; /* 1 to 8 bytes, or CUT_HERE to end the image */
    uint64_t value;
} PACKED;

struct input {
    uint8_t seed, variant;
    struct patch patches[MAX_PATCHES];
    size_t count; /* not stored: it follows from the length */
} PACKED;

struct seed {
    uint8_t *image;
    size_t size;
    /* The sectors that the target reads. Those whose content steers it are listed many times. */
    uint32_t *aims;
    size_t aim_count;
};

extern struct seed seeds[MAX_SEEDS];
extern size_t seed_count;

/* Any bytes are an input. */
struct input parse_input(const uint8_t *data, size_t size);

/* libFuzzer's interface. */
int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned random_seed);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
