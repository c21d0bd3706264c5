/* fuzz-replay TARGET IMAGE...: runs a fuzz target on images, in each variant, without libFuzzer. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/fuzz/fuzz.h"

static void replay(const struct target *target, const char *path, unsigned variant)
{
    size_t size;
    uint8_t *image = load_image(path, &size);
    if (!image) {
        perror(path);
        exit(EXIT_FAILURE);
    }
    fprintf(stderr, "== %s, variant %u\n", path, variant);
    run_target(target, image, size, variant);
    free(image);
}

int main(int argc, char **argv)
{
    if (argc < 3) {
        fputs("usage: fuzz-replay TARGET IMAGE...\n", stderr);
        return EXIT_FAILURE;
    }
    verbose = true;
    for (int i = 2; i < argc; i++)
        for (unsigned variant = 0; variant < VARIANTS; variant++)
            replay(find_target(argv[1]), argv[i], variant);
    return EXIT_SUCCESS;
}
