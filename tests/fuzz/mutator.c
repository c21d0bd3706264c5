/* Makes the next input: adds, changes or drops a patch, with values that parsers get wrong. */
#include <stdlib.h>

#include "tests/fuzz/input.h"

enum { TRIES_TO_HIT_CONTENT = 12, MOST_STEPS = 3 };

static unsigned random_state;

static uint32_t below(size_t limit)
{
    return rand_r(&random_state) % limit;
}

static uint64_t value_at(const struct seed *seed, uint32_t offset, size_t size)
{
    uint64_t value = 0;
    if (offset < seed->size)
        memcpy(&value, seed->image + offset, min_u64(size, seed->size - offset));
    return value;
}

/* Mostly an aligned place, and one in or beside something that is not zero. */
static uint32_t choose_offset(const struct seed *seed, uint32_t sector, size_t size)
{
    uint32_t offset = 0;
    for (int try = 0; try < TRIES_TO_HIT_CONTENT; try++) {
        offset = sector * SECTOR_SIZE + below(SECTOR_SIZE);
        if (value_at(seed, offset & ~7U, sizeof(uint64_t)) != 0)
            break;
    }
    return below(4) ? offset - offset % size : offset;
}

static uint32_t choose_sector(const struct seed *seed)
{
    /* The first sectors hold the superblock, where each byte counts. */
    return seed->aims[below(below(8) ? seed->aim_count : min_u64(seed->aim_count, 3))];
}

static uint64_t choose_value(const struct seed *seed, struct patch patch)
{
    const unsigned bits = patch.size * 8;
    uint64_t old = patch.value;
    switch (below(8)) {
    case 0:
        return below(3) - 1ULL;
    case 1:
        return (1ULL << (below(2) ? bits - 1 : below(bits))) - below(2);
    case 2:
        return old + below(33) - 16;
    case 3:
        return old ^ 1ULL << below(bits);
    case 4:
        return below(below(2) ? 64 : 2048);
    case 5: /* a neighbour's value makes cycles and shared blocks */
        return value_at(seed, patch.offset + (below(9) - 4) * (patch.size << below(7)), patch.size);
    case 6:
        return value_at(seed, choose_offset(seed, choose_sector(seed), patch.size), patch.size);
    default: /* libFuzzer knows what the code compared with */
        LLVMFuzzerMutate((uint8_t *)&old, patch.size, patch.size);
        return old;
    }
}

static void add_patch(struct input *input)
{
    const struct seed *seed = &seeds[input->seed];
    bool beside_last = input->count > 0 && below(4) == 0;
    uint32_t sector =
        beside_last ? input->patches[input->count - 1].offset / SECTOR_SIZE : choose_sector(seed);
    struct patch patch = {.size = 1 << below(4)};
    patch.offset = choose_offset(seed, sector, patch.size);
    patch.value = value_at(seed, patch.offset, patch.size);
    patch.value = choose_value(seed, patch);
    if (below(200) == 0)
        patch.size = CUT_HERE;
    input->patches[input->count++] = patch;
}

static void mutate(struct input *input)
{
    struct patch *some = &input->patches[input->count ? below(input->count) : 0];
    uint32_t choice = below(100);
    if (choice < 2)
        *input = (struct input){.seed = below(seed_count), .variant = below(VARIANTS)};
    else if (choice < 8)
        input->variant = below(VARIANTS);
    else if (input->count == MAX_PATCHES || (choice < 23 && input->count > 0))
        *some = input->patches[--input->count];
    else if (choice < 38 && input->count > 0 && some->size > 0 && some->size <= sizeof some->value)
        some->value = choose_value(&seeds[input->seed], *some);
    else
        add_patch(input);
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned random_seed)
{
    random_state = random_seed;
    struct input input = parse_input(data, size);
    for (uint32_t steps = 1 + below(MOST_STEPS); steps > 0; steps--)
        mutate(&input);
    size = min_u64(offsetof(struct input, patches) + input.count * sizeof(struct patch), max_size);
    memcpy(data, &input, size);
    return size;
}
