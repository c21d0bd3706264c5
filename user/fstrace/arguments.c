/* Numbers and bytes, shown as a C program would spell them. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>
#include <wchar.h>
#include <wctype.h>

#include "user/fstrace/fstrace.h"

enum { MAX_ERRNO = 4095, OPEN_ACCESS_BITS = 03 };

struct name {
    unsigned value;
    const char *text; /* NULL ends a list */
};

// clang-format off
#define N(constant) {(unsigned)(constant), #constant}
#define NAMES(...) ((const struct name[]){__VA_ARGS__, {0}})

static const struct name *const choices[KINDS] = {
    [AT_FD] = NAMES(N(AT_FDCWD)),
    [WHENCE] = NAMES(N(SEEK_SET), N(SEEK_CUR), N(SEEK_END), N(SEEK_DATA), N(SEEK_HOLE)),
    [OPEN_FLAGS] = NAMES(N(O_RDONLY), N(O_WRONLY), N(O_RDWR)),
    [ACCESS_MODE] = NAMES(N(F_OK)),
    [PROTECTION] = NAMES(N(PROT_NONE)),
    [FCNTL_COMMAND] = NAMES(N(F_DUPFD), N(F_DUPFD_CLOEXEC), N(F_GETFD), N(F_SETFD), N(F_GETFL),
        N(F_SETFL), N(F_GETLK), N(F_SETLK), N(F_SETLKW)),
    [IOCTL_REQUEST] = NAMES(N(TCGETS), N(TCSETS), N(TCSETSW), N(TCSETSF), N(TIOCGWINSZ),
        N(TIOCSWINSZ), N(TIOCGPGRP), N(TIOCSPGRP), N(TIOCSCTTY), N(FIONREAD), N(BLKRRPART),
        N(BLKGETSIZE), N(BLKGETSIZE64), N(BLKSSZGET), N(BLKFLSBUF)),
    [SIGNAL] = NAMES(N(SIGHUP), N(SIGINT), N(SIGQUIT), N(SIGILL), N(SIGTRAP), N(SIGABRT), N(SIGBUS),
        N(SIGFPE), N(SIGKILL), N(SIGUSR1), N(SIGSEGV), N(SIGUSR2), N(SIGPIPE), N(SIGALRM),
        N(SIGTERM), N(SIGCHLD), N(SIGCONT), N(SIGSTOP), N(SIGTSTP), N(SIGTTIN), N(SIGTTOU),
        N(SIGXFSZ), N(SIGWINCH)),
};

/* A flag that contains another comes before it. */
static const struct name *const flags[KINDS] = {
    [OPEN_FLAGS] = NAMES(N(O_CREAT), N(O_EXCL), N(O_NOCTTY), N(O_TRUNC), N(O_APPEND), N(O_NONBLOCK),
        N(O_SYNC), N(O_DSYNC), N(O_DIRECT), N(O_LARGEFILE), N(O_TMPFILE), N(O_DIRECTORY),
        N(O_NOFOLLOW), N(O_NOATIME), N(O_CLOEXEC), N(O_PATH)),
    [FD_FLAGS] = NAMES(N(O_NONBLOCK), N(O_CLOEXEC)),
    [AT_FLAGS] = NAMES(N(AT_SYMLINK_NOFOLLOW), N(AT_REMOVEDIR), N(AT_SYMLINK_FOLLOW),
        N(AT_NO_AUTOMOUNT), N(AT_EMPTY_PATH)),
    [ACCESS_MODE] = NAMES(N(R_OK), N(W_OK), N(X_OK)),
    [MOUNT_FLAGS] = NAMES(N(MS_RDONLY), N(MS_NOSUID), N(MS_NODEV), N(MS_NOEXEC), N(MS_SYNCHRONOUS),
        N(MS_REMOUNT), N(MS_NOATIME), N(MS_SILENT), N(MS_RELATIME)),
    [PROTECTION] = NAMES(N(PROT_READ), N(PROT_WRITE), N(PROT_EXEC)),
    [MAP_FLAGS] = NAMES(N(MAP_SHARED), N(MAP_PRIVATE), N(MAP_FIXED), N(MAP_ANONYMOUS)),
};

static const struct name *const errors = NAMES(
    N(EPERM), N(ENOENT), N(ESRCH), N(EINTR), N(EIO), N(ENXIO), N(E2BIG), N(ENOEXEC), N(EBADF),
    N(ECHILD), N(EAGAIN), N(ENOMEM), N(EACCES), N(EFAULT), N(ENOTBLK), N(EBUSY), N(EEXIST),
    N(EXDEV), N(ENODEV), N(ENOTDIR), N(EISDIR), N(EINVAL), N(ENFILE), N(EMFILE), N(ENOTTY),
    N(ETXTBSY), N(EFBIG), N(ENOSPC), N(ESPIPE), N(EROFS), N(EMLINK), N(EPIPE), N(ERANGE),
    N(EDEADLK), N(ENAMETOOLONG), N(ENOLCK), N(ENOSYS), N(ENOTEMPTY), N(ELOOP), N(EOVERFLOW),
    N(EILSEQ), N(EOPNOTSUPP), N(EAFNOSUPPORT), N(ETIMEDOUT), N(EUCLEAN));

static const struct name *const file_types = NAMES(
    N(S_IFREG), N(S_IFDIR), N(S_IFCHR), N(S_IFBLK), N(S_IFIFO), N(S_IFLNK), N(S_IFSOCK));
// clang-format on

static const char *name_of(const struct name *names, unsigned value)
{
    while (names && names->text && names->value != value)
        names++;
    return names ? names->text : NULL;
}

/* `separator` is "|" if something has been printed already. */
static void print_flags(FILE *out, const struct name *names, unsigned value, const char *separator)
{
    for (; names->text; names++) {
        if (names->value != 0 && (value & names->value) == names->value) {
            fprintf(out, "%s%s", separator, names->text);
            value &= ~names->value;
            separator = "|";
        }
    }
    if (value != 0 || !*separator)
        fprintf(out, "%s%#x", separator, value);
}

static void print_mode(FILE *out, unsigned mode)
{
    const char *type = name_of(file_types, mode & S_IFMT);
    if (type)
        fprintf(out, "%s|", type);
    fprintf(out, "0%03o", type ? mode & ~S_IFMT : mode);
}

void print_number(FILE *out, enum kind kind, uint64_t value)
{
    const unsigned choice = kind == OPEN_FLAGS ? value & OPEN_ACCESS_BITS : value;
    const char *name = name_of(choices[kind], choice);
    if (name)
        fputs(name, out);
    if (flags[kind])
        print_flags(out, flags[kind], name ? value & ~choice : value, name ? "|" : "");
    else if (name)
        return;
    else if (kind == MODE || kind == CREATION_MODE)
        print_mode(out, value);
    else if (kind == ADDRESS || kind == IOCTL_REQUEST || capture_for(kind) != CAPTURE_NOTHING)
        fprintf(out, value ? "%#lx" : "NULL", value);
    else
        fprintf(out, "%ld", kind == LONG ? (long)value : (int)value);
}

void print_result(FILE *out, enum kind kind, int64_t result)
{
    const char *name = result < 0 && result >= -MAX_ERRNO ? name_of(errors, -result) : NULL;
    if (name)
        fprintf(out, "-1 %s (%s)", name, strerror((int)-result));
    else
        print_number(out, result < 0 ? LONG : kind, result);
}

/* Those that steer the direction of text could reorder the line. */
static bool is_harmless(wchar_t character)
{
    return iswprint(character) && !(character >= 0x202A && character <= 0x202E) &&
           !(character >= 0x2066 && character <= 0x2069);
}

void print_escaped(FILE *out, const char *bytes, size_t size, bool quoted)
{
    for (const char *end = bytes + size; bytes < end;) {
        wchar_t character;
        int length = mbtowc(&character, bytes, end - bytes);
        const bool plain = length > 0 && is_harmless(character);
        if (*bytes == '\\' || (quoted && *bytes == '"'))
            fprintf(out, "\\%c", *bytes);
        else if (*bytes == '\n' || *bytes == '\t')
            fputs(*bytes == '\n' ? "\\n" : "\\t", out);
        else if (plain)
            fwrite(bytes, 1, length, out);
        else
            fprintf(out, "\\x%02x", (unsigned char)*bytes);
        bytes += plain ? length : 1;
    }
}

static void print_stat(FILE *out, const char *bytes)
{
    struct stat status;
    memcpy(&status, bytes, sizeof status);
    fprintf(out, "{inode=%lu, mode=", status.st_ino);
    print_mode(out, status.st_mode);
    fprintf(out, ", links=%lu, size=%ld}", status.st_nlink, status.st_size);
}

void print_captured(FILE *out, enum kind kind, const char *bytes, size_t size, bool cut_short)
{
    int pair[2];
    if (kind == STAT) {
        print_stat(out, bytes);
    } else if (kind == FD_PAIR) {
        memcpy(pair, bytes, sizeof pair);
        fprintf(out, "[%d, %d]", pair[0], pair[1]);
    } else {
        fputc('"', out);
        print_escaped(out, bytes, size, true);
        fputs(cut_short ? "\"..." : "\"", out);
    }
}
