/* undelete IMAGE NAME: prints a file that recover.c finds. */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "fs/ext2/disk.h"
#include "fs/fat/disk.h"
#include "labs/recovery/recover.h"

enum { SMALLEST_VOLUME = 4096 };

int main(int argc, char **argv)
{
    struct stat status;
    if (argc != 3)
        errx(2, "usage: undelete IMAGE NAME >FILE");
    int fd = open(argv[1], O_RDONLY);
    if (fd < 0 || fstat(fd, &status) != 0)
        err(EXIT_FAILURE, "%s", argv[1]);
    if (status.st_size < SMALLEST_VOLUME)
        errx(EXIT_FAILURE, "%s is too small for a volume", argv[1]);
    const uint8_t *volume = mmap(NULL, status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
    uint8_t *content = malloc(status.st_size);
    if (volume == MAP_FAILED || !content)
        err(EXIT_FAILURE, "%s", argv[1]);

    const struct ext2_super *super = (const void *)(volume + EXT2_SUPER_OFFSET);
    const struct fat_boot *boot = (const void *)volume;
    bool is_ext2 = super->s_magic == EXT2_MAGIC;
    if (!is_ext2 && memcmp(boot->identity_16.type_text, "FAT1", 4) != 0)
        errx(EXIT_FAILURE, "%s is not FAT12, FAT16 or ext2", argv[1]);
    int64_t size = (is_ext2 ? recover_from_ext2 : recover_from_fat)(volume, argv[2], content);
    if (size < 0)
        errx(EXIT_FAILURE, "%s: %s", argv[2], size == -ENOENT ? "no such name" : "no content left");
    if (fwrite(content, 1, size, stdout) != (size_t)size || fflush(stdout) != 0)
        err(EXIT_FAILURE, "standard output");
    free(content);
    return 0;
}
