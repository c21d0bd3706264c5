/* Listing directories, and the last look at what a round has left. */
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/posix/random_calls/tester.h"

enum { SAMPLE_BYTES = 16384 };

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

int read_names(int fd, struct names *names)
{
    _Alignas(struct dirent) char records[400];
    long size;
    names->count = 0;
    while ((size = syscall(SYS_getdents64, fd, records, sizeof records)) > 0) {
        for (long at = 0; at < size; at += ((struct dirent *)(records + at))->d_reclen) {
            need(names->count < MAX_NAMES, "a directory with too many names");
            snprintf(names->text[names->count++], sizeof names->text[0], "%s",
                     ((struct dirent *)(records + at))->d_name);
        }
    }
    qsort(names->text, names->count, sizeof names->text[0], compare_names);
    return size < 0 ? -errno : 0;
}

/* A file may be a hole of 64 MiB, so this reads where some_offset() writes. */
static void note_content(const char *name)
{
    static const off_t offsets[] = {0, 270000, 67379000};
    static char bytes[SAMPLE_BYTES];
    int fd = open(name, O_RDONLY);
    need(fd >= 0, name);
    for (size_t i = 0; i < COUNT_OF(offsets); i++)
        note_bytes(bytes, pread(fd, bytes, sizeof bytes, offsets[i]));
    close(fd);
}

static void log_and_remove(const char *name)
{
    struct stat status;
    need(lstat(name, &status) == 0, name);
    note("\nleft: %s", name);
    note_status(&status);
    if (S_ISREG(status.st_mode))
        note_content(name);
    if (S_ISDIR(status.st_mode))
        log_and_remove_tree(name);
    need(remove(name) == 0, name);
}

/* Leaves the directory itself. */
void log_and_remove_tree(const char *path)
{
    struct names *names = malloc(sizeof *names);
    int back = open(".", O_RDONLY), fd = open(path, O_RDONLY);
    need(names && fd >= 0 && read_names(fd, names) == 0 && fchdir(fd) == 0, path);
    for (int i = 0; i < names->count; i++) {
        const char *name = names->text[i];
        if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0 && strcmp(name, "lost+found") != 0)
            log_and_remove(name);
    }
    need(fchdir(back) == 0, "fchdir");
    close(back);
    close(fd);
    free(names);
}
