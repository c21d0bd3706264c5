/* filefrag [-s] FILE...: shows the runs of consecutive blocks that each file is made of. */
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Linux's FIGETBSZ and FS_IOC_FIEMAP, which the C library leaves out. */
#define GET_BLOCK_SIZE 2
#define GET_EXTENTS ((int)0xC020660B)

enum { EXTENTS_PER_CALL = 64, SYNC_FIRST = 1, EXIT_USAGE = 2 };

struct extent {
    uint64_t in_file, on_device, length, unused[4];
};

struct extent_request {
    uint64_t start, length;
    uint32_t flags, found, room, reserved;
    struct extent extents[EXTENTS_PER_CALL];
};

static void print_name(FILE *out, const char *name)
{
    for (const unsigned char *next = (const unsigned char *)name; *next; next++)
        fprintf(out, *next < ' ' || *next == 0x7F ? "\\x%02x" : "%c", *next);
}

static void print_extent(long index, const struct extent *extent, uint64_t block_size)
{
    uint64_t count = (extent->length + block_size - 1) / block_size;
    uint64_t in_file = extent->in_file / block_size, on_device = extent->on_device / block_size;
    if (index == 0)
        printf("%5s %20s %20s %8s   (blocks of %lu bytes)\n", "run", "in the file", "on the device",
               "blocks", block_size);
    printf("%5ld %9lu..%9lu %9lu..%9lu %8lu\n", index, in_file, in_file + count - 1, on_device,
           on_device + count - 1, count);
}

/* Returns how many there are, or -1 with errno. */
static long walk_extents(int fd, bool print)
{
    struct extent_request request;
    int block_size;
    long count = 0;

    if (ioctl(fd, GET_BLOCK_SIZE, &block_size) != 0)
        return -1;
    uint64_t offset = 0;
    do {
        request = (struct extent_request){offset, INT64_MAX - offset, SYNC_FIRST,
                                          .room = EXTENTS_PER_CALL};
        if (ioctl(fd, GET_EXTENTS, &request) != 0)
            return -1;
        for (uint32_t i = 0; i < request.found; i++, count++) {
            if (print)
                print_extent(count, &request.extents[i], block_size);
            offset = request.extents[i].in_file + request.extents[i].length;
        }
    } while (request.found == EXTENTS_PER_CALL);
    return count;
}

static bool show(const char *path, bool with_runs)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK);
    long count = fd < 0 ? -1 : walk_extents(fd, with_runs);
    int error = errno;
    if (fd >= 0)
        close(fd);
    if (count >= 0) {
        print_name(stdout, path);
        printf(": %ld extent%s found\n", count, count == 1 ? "" : "s");
        return true;
    }
    fputs("filefrag: ", stderr);
    print_name(stderr, path);
    fprintf(stderr, ": %s\n",
            error == ENOTTY || error == EOPNOTSUPP ? "it has no blocks to show" : strerror(error));
    return false;
}

static int usage(void)
{
    fputs("usage: filefrag [-s] FILE...\n"
          "Shows each file's runs of consecutive blocks. With -s it only counts them.\n",
          stderr);
    return EXIT_USAGE;
}

int main(int argc, char **argv)
{
    bool with_runs = true;
    for (int option; (option = getopt(argc, argv, "sv")) != -1;) { /* Linux's needs -v for runs */
        if (option == '?')
            return usage();
        with_runs = option == 'v';
    }
    int status = optind < argc ? EXIT_SUCCESS : usage();
    for (int i = optind; i < argc; i++)
        if (!show(argv[i], with_runs))
            status = EXIT_FAILURE;
    return status;
}
