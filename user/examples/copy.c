/* copy FROM TO: copies a regular file. A new TO gets FROM's permissions, less the umask. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static _Noreturn void fail(const char *path, const char *reason)
{
    fprintf(stderr, "copy: %s: %s\n", path, reason);
    exit(EXIT_FAILURE);
}

/* Looks before anything is opened: opening a FIFO would wait, and creat() empties its file. */
static mode_t check_files(const char *from, const char *to)
{
    struct stat source, target;

    if (stat(from, &source) != 0)
        fail(from, strerror(errno));
    if (!S_ISREG(source.st_mode))
        fail(from, "not a regular file");
    if (stat(to, &target) == 0) {
        if (!S_ISREG(target.st_mode))
            fail(to, "not a regular file");
        if (source.st_dev == target.st_dev && source.st_ino == target.st_ino)
            fail(to, "is the file to be copied");
    }
    return source.st_mode & 0777;
}

/* write() may take less than it is given, as when the disk fills up. */
static void write_all(int fd, const char *path, const char *data, ssize_t size)
{
    while (size > 0) {
        ssize_t count = write(fd, data, size);
        if (count < 0)
            fail(path, strerror(errno));
        data += count;
        size -= count;
    }
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: copy FROM TO\n", stderr);
        return 2;
    }
    const char *from = argv[1], *to = argv[2];
    mode_t mode = check_files(from, to);
    int in = open(from, O_RDONLY);
    if (in < 0)
        fail(from, strerror(errno));
    int out = creat(to, mode);
    if (out < 0)
        fail(to, strerror(errno));

    char buffer[4096];
    for (ssize_t count; (count = read(in, buffer, sizeof buffer)) != 0;) {
        if (count < 0)
            fail(from, strerror(errno));
        write_all(out, to, buffer, count);
    }
    if (close(out) != 0)
        fail(to, strerror(errno));
    return EXIT_SUCCESS;
}
