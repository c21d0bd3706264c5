/* fuzzer --target=NAME --seeds=FOLDER [--export=IMAGE] [libFuzzer's arguments]
 *
 * The seeds are FOLDER/0, FOLDER/1 and so on. --export saves the image that an input stands for. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/fuzz/input.h"

enum { PROBED_TOGETHER = 8, WEIGHT = 16 };

struct seed seeds[MAX_SEEDS];
size_t seed_count;

static const struct target *target;
static const char *export_path;
static uint8_t *work; /* as large as the largest seed */

/* Runs the target with some sectors turned to nonsense. */
static uint64_t digest_without(const struct seed *seed, const uint32_t *sectors, size_t count)
{
    memcpy(work, seed->image, seed->size);
    for (size_t i = 0; i < count; i++)
        memset(work + (size_t)sectors[i] * SECTOR_SIZE, 0xA5, SECTOR_SIZE);
    run_target(target, work, seed->size, 0);
    return outcome.digest;
}

/* Most of an image is file content or empty space, where a patch teaches nothing. */
static void take_aim(struct seed *seed)
{
    size_t sectors = seed->size / SECTOR_SIZE, read = 0;
    uint8_t *was_read = outcome.sectors_read = calloc(sectors, 1);
    uint64_t sound = digest_without(seed, NULL, 0);
    outcome.sectors_read = NULL;
    seed->aims = calloc(sectors * (1 + WEIGHT), sizeof *seed->aims);
    for (uint32_t sector = 0; sector < sectors; sector++) {
        static const uint8_t zeros[SECTOR_SIZE];
        if (was_read[sector] &&
            memcmp(seed->image + (size_t)sector * SECTOR_SIZE, zeros, SECTOR_SIZE) != 0)
            seed->aims[read++] = sector;
    }
    seed->aim_count = read;
    for (size_t first = 0; first < read; first += PROBED_TOGETHER) {
        size_t count = min_u64(PROBED_TOGETHER, read - first);
        bool steers = digest_without(seed, seed->aims + first, count) != sound;
        for (size_t i = 0; steers && i < count * WEIGHT; i++)
            seed->aims[seed->aim_count++] = seed->aims[first + i % count];
    }
    free(was_read);
}

static void load_seeds(const char *folder)
{
    for (size_t largest = 0; seed_count < MAX_SEEDS; seed_count++) {
        struct seed *seed = &seeds[seed_count];
        char path[PATH_SIZE];
        snprintf(path, sizeof path, "%s/%zu", folder, seed_count);
        seed->image = load_image(path, &seed->size);
        if (!seed->image)
            break;
        largest = max_u64(largest, seed->size);
        free(work);
        work = malloc(largest);
        if (!export_path)
            take_aim(seed);
    }
    if (seed_count == 0)
        panic("there are no seeds in %s", folder);
}

static const char *option(char **arguments, const char *start, const char *otherwise)
{
    for (; *arguments; arguments++)
        if (strncmp(*arguments, start, strlen(start)) == 0)
            return *arguments + strlen(start);
    return otherwise;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc;
    target = find_target(option(*argv, "--target=", ""));
    export_path = option(*argv, "--export=", NULL);
    load_seeds(option(*argv, "--seeds=", "."));
    return 0;
}

struct input parse_input(const uint8_t *data, size_t size)
{
    struct input input = {0};
    size = min_u64(size, offsetof(struct input, count));
    if (size >= offsetof(struct input, patches)) {
        memcpy(&input, data, size);
        input.count = (size - offsetof(struct input, patches)) / sizeof(struct patch);
    }
    input.seed %= seed_count;
    input.variant %= VARIANTS;
    return input;
}

/* Returns the image's size. */
static size_t build_image(const struct input *input)
{
    const struct seed *seed = &seeds[input->seed];
    size_t size = seed->size;
    memcpy(work, seed->image, size);
    for (size_t i = 0; i < input->count; i++) {
        struct patch patch = input->patches[i];
        uint64_t value = patch.value;
        if (patch.size == CUT_HERE)
            size = min_u64(size, patch.offset);
        else if (patch.size <= sizeof value && (size_t)patch.offset + patch.size <= seed->size)
            memcpy(work + patch.offset, &value, patch.size);
    }
    return size;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input input = parse_input(data, size);
    size_t image_size = build_image(&input);
    if (export_path) {
        FILE *file = fopen(export_path, "wb");
        ASSERT(file && fwrite(work, 1, image_size, file) == image_size && fclose(file) == 0);
    } else {
        run_target(target, work, image_size, input.variant);
    }
    return 0;
}
