/* Random arguments. Most are sensible, or hardly any call would get past its first check. */
#include <stdio.h>

#include "tests/posix/random_calls/tester.h"

unsigned below(unsigned limit)
{
    return next_random(&progress.random) % limit;
}

bool one_in(unsigned chances)
{
    return below(chances) == 0;
}

static const char *odd_name(void)
{
    static char too_long[300];
    static const char *const names[] = {
        ".", ".", "..", "..", "..", "fourteen-bytes", "fifteen-bytes-1", "файл", "F0", too_long,
    };
    memset(too_long, 'x', sizeof too_long - 1);
    return names[below(COUNT_OF(names))];
}

/* A name's first letter tells what it is usually made as. "m" is the second volume. */
static const char *some_name(enum name_kind kind)
{
    static const char *const names[][4] = {
        [FILE_NAME] = {"f0", "f0", "f1", "f2"},
        [DIRECTORY_NAME] = {"d0", "d0", "d1", "d1"},
        [LINK_NAME] = {"l0", "l0", "l1", "l1"},
        [SPECIAL_NAME] = {"p0", "p0", "p0", "p0"},
    };
    if (one_in(25))
        return odd_name();
    if (kind == ANY_NAME || one_in(10))
        kind = ONE_OF(FILE_NAME, FILE_NAME, FILE_NAME, DIRECTORY_NAME, DIRECTORY_NAME, LINK_NAME,
                      LINK_NAME, SPECIAL_NAME);
    return names[kind][below(4)];
}

/* The last four stay valid. */
const char *some_path(enum name_kind kind)
{
    static char paths[4][1024];
    static unsigned next;
    char *path = paths[next++ % COUNT_OF(paths)], *end = path;
    if (one_in(60))
        return (const char *)ONE_OF((long)"", (long)"/", (long)"/m", (long)"/m/..", (long)"//");
    end += sprintf(end, "%s", one_in(10) ? "/m/" : one_in(3) ? "" : "/");
    for (long depth = ONE_OF(0, 0, 0, 1, 1, 1, 2); depth > 0; depth--)
        end += sprintf(end, "%s%s", some_name(DIRECTORY_NAME), one_in(30) ? "//" : "/");
    sprintf(end, "%s%s", some_name(kind), one_in(20) ? "/" : "");
    return path;
}

int some_fd(void)
{
    if (one_in(50))
        return (int)ONE_OF(-1, DESCRIPTOR_LIMIT, 5000);
    int fd = (int)below(DESCRIPTOR_LIMIT);
    for (int tries = one_in(20) ? 0 : DESCRIPTOR_LIMIT; tries > 0 && fcntl(fd, F_GETFD) < 0;
         tries--)
        fd = (fd + 1) % DESCRIPTOR_LIMIT;
    return fd;
}

int some_start(void)
{
    return one_in(3) ? some_fd() : AT_FDCWD;
}

int some_mode(void)
{
    if (one_in(5))
        return (int)below(010000);
    return (int)ONE_OF(0777, 0777, 0777, 0775, 0755, 01777, 02777, 06777, 0770, 0711, 06767);
}

int some_uid(void)
{
    return (int)ONE_OF(-1, -1, 0, 1000, 1000, 1001, 1002);
}

int some_gid(void)
{
    return (int)ONE_OF(-1, -1, 0, 100, 100, 1000, 1001, 1002);
}

/* With 1 KiB blocks, single, double and triple indirection begin near the last three. */
long some_offset(void)
{
    if (one_in(40))
        return -1 - (long)below(2000);
    long base = ONE_OF(0, 0, 0, 0, 0, 3000, 9000, 271000, volume_is("vfat") ? 0 : 67380000);
    return base + (one_in(4) ? 0 : below(4000));
}

long some_size(void)
{
    return one_in(20) ? 0 : 1 + below(ONE_OF(20, 600, 600, 5000));
}
