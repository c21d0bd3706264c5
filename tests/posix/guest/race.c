/* race SEED STEPS
 *
 * Eight processes make, move, link, remove, list, write and read the same few names below the
 * current directory. A file is only ever rewritten whole, with one letter, so a read that shows two
 * letters has seen half of a write. Prints how many steps succeeded. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/posix/random.h"

enum { PROCESSES = 8, FILE_SIZE = 14000 };

static uint64_t state;
static int top;

static unsigned below(unsigned limit)
{
    return next_random(&state) % limit;
}

static void some_path(char *path, char kind)
{
    for (unsigned depth = below(3); depth > 0; depth--)
        path += sprintf(path, "d%u/", below(2));
    sprintf(path, "%c%u", kind, below(2));
}

static int rewrite(const char *path)
{
    static char bytes[FILE_SIZE];
    int fd = openat(top, path, O_WRONLY | O_CREAT, 0666);
    if (fd < 0)
        return -1;
    memset(bytes, 'a' + (int)below(26), sizeof bytes);
    bool written = write(fd, bytes, sizeof bytes) == sizeof bytes && (below(8) || fsync(fd) == 0);
    return close(fd) == 0 && written ? 0 : -1;
}

static int read_whole(const char *path)
{
    static char bytes[FILE_SIZE + 1];
    int fd = openat(top, path, O_RDONLY);
    if (fd < 0)
        return -1;
    ssize_t size = read(fd, bytes, sizeof bytes);
    if (size != 0 && (size != FILE_SIZE || memcmp(bytes, bytes + 1, FILE_SIZE - 1) != 0)) {
        printf("%s: a read of %zd bytes saw part of a write\n", path, size);
        exit(1);
    }
    return close(fd);
}

/* The process stays there, so others remove and move directories that are in use. */
static int visit(const char *path)
{
    char name[4096];
    int fd = openat(top, path, O_DIRECTORY);
    DIR *directory = fd < 0 ? NULL : fdopendir(fd);
    if (!directory)
        return -1;
    int result = fchdir(fd);
    for (struct dirent *entry; (entry = readdir(directory));)
        access(entry->d_name, F_OK);
    closedir(directory);
    return result == 0 && getcwd(name, sizeof name) ? 0 : -1;
}

static int step(void)
{
    char path[32], other[32], kind = below(2) ? 'f' : 'd';
    some_path(path, kind);
    some_path(other, kind);
    unsigned choice = below(10);
    if (choice < 3)
        return kind == 'f' ? rewrite(path) : mkdirat(top, path, 0777);
    if (choice < 6)
        return renameat(top, path, top, other);
    if (choice < 7)
        return unlinkat(top, path, kind == 'f' ? 0 : AT_REMOVEDIR);
    if (choice < 8 && kind == 'f')
        return linkat(top, path, top, other, 0);
    return kind == 'f' ? read_whole(path) : visit(path);
}

/* Losing a race gives one of these. EPERM is FAT's answer to link. */
static _Noreturn void run(long steps)
{
    long successes = 0;
    for (long i = 0; i < steps; i++) {
        if (step() == 0) {
            successes++;
        } else if (errno != ENOENT && errno != EEXIST && errno != ENOTEMPTY && errno != EINVAL &&
                   errno != EPERM) {
            printf("step %ld: %s\n", i, strerror(errno));
            exit(1);
        }
    }
    printf("%ld\n", successes);
    exit(0);
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: race SEED STEPS\n", stderr);
        return 2;
    }
    top = open(".", O_DIRECTORY);
    for (int i = 0; i < PROCESSES; i++) {
        state = strtoull(argv[1], NULL, 10) * PROCESSES + i;
        if (fork() == 0)
            run(strtol(argv[2], NULL, 10));
    }
    int good = 0;
    for (int status; wait(&status) > 0;)
        good += status == 0;
    return good != PROCESSES;
}
