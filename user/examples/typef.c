/* typef FILE...: prints regular files, one byte a call. The buffer cache makes that bearable. */
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool refuse(const char *path, const char *reason)
{
    fprintf(stderr, "typef: %s: %s\n", path, reason);
    return false;
}

static bool print_bytes(int fd, const char *path)
{
    char byte;
    ssize_t count;

    while ((count = read(fd, &byte, 1)) == 1)
        if (write(STDOUT_FILENO, &byte, 1) != 1)
            return refuse("standard output", strerror(errno));
    return count == 0 || refuse(path, strerror(errno));
}

static bool type_file(const char *path)
{
    struct stat status;

    if (stat(path, &status) != 0)
        return refuse(path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        return refuse(path, "not a regular file");
    int fd = open(path, O_RDONLY);
    if (fd < 0)
        return refuse(path, strerror(errno));
    bool printed = print_bytes(fd, path);
    close(fd);
    return printed;
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        fputs("usage: typef FILE...\n", stderr);
        return 2;
    }
    int status = EXIT_SUCCESS;
    for (int i = 1; i < argc; i++)
        if (!type_file(argv[i]))
            status = EXIT_FAILURE;
    return status;
}
