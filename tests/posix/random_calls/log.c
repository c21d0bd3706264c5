/* The log, and its running digest. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/posix/random_calls/tester.h"

const char *user_name = "root";

static char text[65536];
static size_t used;

void need(bool success, const char *what)
{
    if (success)
        return;
    dprintf(LOG_FD, "\nrandom_calls: %s: %s\n", what, strerror(errno));
    exit(1);
}

void flush_log(void)
{
    progress.digest = digest_of(progress.digest, text, used);
    if (!digests_only)
        need(write(LOG_FD, text, used) == (ssize_t)used, "writing the log");
    used = 0;
}

void note(const char *format, ...)
{
    if (used > sizeof text / 2)
        flush_log();
    va_list arguments;
    va_start(arguments, format);
    used += vsnprintf(text + used, sizeof text - used, format, arguments);
    va_end(arguments);
}

static void note_argument(char kind, long value)
{
    if (kind == 's' && value)
        note("\"%.60s\"", (const char *)value);
    else if (kind == 's' || kind == 'p')
        note(value ? "..." : "NULL");
    else if (kind == 'o' || kind == 'x')
        note(kind == 'o' ? "%#o" : "%#x", (unsigned)value);
    else
        note("%ld", value);
}

long logged_call(const char *name, long number, const char *kinds, ...)
{
    long values[6] = {0};
    va_list arguments;
    va_start(arguments, kinds);
    note("\n%ld %s %s(", ++progress.calls, user_name, name);
    for (size_t i = 0; kinds[i]; i++) {
        values[i] = strchr("dox", kinds[i]) ? va_arg(arguments, int) : va_arg(arguments, long);
        if (i > 0)
            note(", ");
        note_argument(kinds[i], values[i]);
    }
    va_end(arguments);

    long result = syscall(number, values[0], values[1], values[2], values[3], values[4], values[5]);
    if (result == -1) {
        result = -errno;
        note(") = %ld (%s)", result, strerror((int)-result));
    } else {
        note(") = %ld", number == SYS_mmap ? 0 : result);
    }
    return result;
}

static long turn_of(time_t time)
{
    return (time - FIRST_SECOND) / SECONDS_PER_TURN;
}

/* FAT has no change time, a date for an access time, and no times at all for its root. */
void note_status(const struct stat *status)
{
    note(" mode=%o links=%ld owner=%d:%d", status->st_mode, (long)status->st_nlink, status->st_uid,
         status->st_gid);
    if (!S_ISDIR(status->st_mode))
        note(" size=%ld rdev=%lx", status->st_size, status->st_rdev);
    if (!volume_is("vfat"))
        note(" atime=%ld mtime=%ld ctime=%ld", turn_of(status->st_atime), turn_of(status->st_mtime),
             turn_of(status->st_ctime));
    else if (S_ISREG(status->st_mode))
        note(" mtime=%ld", turn_of(status->st_mtime));
}

void note_bytes(const void *bytes, long size)
{
    if (size > 0)
        note(" data=%lx", digest_of(1, bytes, size));
}
