/* Arguments that are wholly random fail the first check and test nothing behind it. So most are of
 * the kind that the call expects, and some are of any kind. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "tests/kernel/wild_calls/wild.h"

#define SCRATCH ((char *)0x10000000) /* followed by a hole */
#define PLAYGROUND 0x20000000

enum { PAGE = 4096, SCRATCH_BYTES = 32 * PAGE };

/* A letter an argument: path, descriptor, `at`, buffer, length, small number, mode, open flags,
 * vector, address to map, mapping flags, zero. What is missing is of any kind. */
static const char *const signatures[CALL_NUMBERS] = {
    [SYS_open] = "pom",
    [SYS_openat] = "apom",
    [SYS_creat] = "pm",
    [SYS_close] = "d",
    [SYS_read] = "dbl",
    [SYS_write] = "dbl",
    [SYS_pread64] = "dbll",
    [SYS_pwrite64] = "dbl",
    [SYS_readv] = "dvs",
    [SYS_writev] = "dvs",
    [SYS_preadv] = "dvsl",
    [SYS_pwritev] = "dvsl",
    [SYS_lseek] = "dls",
    [SYS_sendfile] = "ddzl",
    [SYS_ftruncate] = "dl",
    [SYS_truncate] = "p",
    [SYS_getdents64] = "dbl",
    [SYS_fcntl] = "dsb",
    [SYS_ioctl] = "dib",
    [SYS_dup2] = "dd",
    [SYS_flock] = "ds",
    [SYS_mkdir] = "pm",
    [SYS_mkdirat] = "apm",
    [SYS_rmdir] = "p",
    [SYS_mknod] = "pm",
    [SYS_unlink] = "p",
    [SYS_unlinkat] = "apz",
    [SYS_link] = "pp",
    [SYS_linkat] = "apapz",
    [SYS_symlink] = "pp",
    [SYS_rename] = "pp",
    [SYS_renameat2] = "apaps",
    [SYS_readlink] = "pbl",
    [SYS_chdir] = "p",
    [SYS_fchdir] = "d",
    [SYS_chmod] = "pm",
    [SYS_fchmod] = "dm",
    [SYS_chown] = "p",
    [SYS_utimensat] = "apbz",
    [SYS_stat] = "pb",
    [SYS_statx] = "apzsb",
    [SYS_statfs] = "pb",
    [SYS_execve] = "pzz",
    [SYS_pipe2] = "bz",
    [SYS_poll] = "bss",
    [SYS_mmap] = "wlsfdz",
    [SYS_munmap] = "wl",
    [SYS_mprotect] = "wls",
    [SYS_mremap] = "wllsw",
    [SYS_madvise] = "wls",
    [SYS_msync] = "wls",
    [SYS_rt_sigaction] = "sbbe",
    [SYS_rt_sigprocmask] = "sbbe",
    [SYS_prlimit64] = "zsbb",
};

static uint64_t state;

static uint64_t below(uint64_t limit)
{
    return next_random(&state) % limit;
}

#define ONE_OF(...)                           \
    ({                                        \
        const long choices[] = {__VA_ARGS__}; \
        choices[below(COUNT_OF(choices))];    \
    })

static long path(void)
{
    static const char *const places[] = {"", "", "/mnt/s5fs/", "/mnt/ext2/", "/mnt/vfat/", "/tmp/"};
    static const char *const names[] = {"a", "b",  "c",          "d",
                                        ".", "..", "довге ім'я", "fourteen-bytes"};
    static const char *const others[] = {"",
                                         "/",
                                         "/dev/hdb",
                                         "/dev/zero",
                                         "/dev/tty",
                                         "/etc/passwd",
                                         "/bin/sh",
                                         "/proc/1/fd/1",
                                         "/proc/self/fd/4",
                                         "/proc/self/stat",
                                         "/proc/spindle/files",
                                         "/proc",
                                         "/root/secret"};
    static char paths[ARGUMENTS][128];
    static unsigned used;
    if (below(8) == 0)
        return (long)others[below(COUNT_OF(others))];
    char *text = strcpy(paths[used++ % ARGUMENTS], places[below(COUNT_OF(places))]);
    strcat(text, names[below(COUNT_OF(names))]);
    while (below(4) == 0 && strlen(text) < 80)
        strcat(strcat(text, "/"), names[below(COUNT_OF(names))]);
    return (long)text;
}

static long number(void)
{
    return ONE_OF(0, 1, -1, below(16), below(70), 1L << below(64), (1L << below(64)) - 1,
                  -(1L << below(63)), next_random(&state), (uint32_t)next_random(&state));
}

static long buffer(void)
{
    if (below(8) == 0)
        return (long)SCRATCH + SCRATCH_BYTES - (long)below(PAGE);
    long *words = (long *)SCRATCH + below(PAGE);
    for (int i = 0; i < 8; i++)
        words[i] = below(2) ? (long)below(3) : number();
    return (long)words;
}

static long length(void)
{
    return ONE_OF(below(16), below(PAGE), below(16) * PAGE, below(SCRATCH_BYTES));
}

static long vector(void)
{
    static struct iovec pieces[16];
    for (size_t i = 0; i < COUNT_OF(pieces); i++)
        pieces[i] = (struct iovec){(void *)(below(30) ? buffer() : number()), below(PAGE)};
    return (long)pieces;
}

static long argument(char kind)
{
    switch (kind) {
    case 'p':
        return path();
    case 'a':
        return below(2) ? AT_FDCWD : (long)below(10);
    case 'd':
        return 3 + (long)below(8);
    case 'b':
        return buffer();
    case 'l':
        return length();
    case 's':
        return (long)below(9);
    case 'm':
        return ONE_OF(0777, 0777, 0777, 0010777, below(0200000) | 0700);
    case 'o':
        return ONE_OF(O_RDWR | O_CREAT, O_RDWR | O_CREAT | O_APPEND, O_RDONLY, below(1 << 23));
    case 'v':
        return vector();
    case 'w':
        return PLAYGROUND + (long)below(32) * PAGE;
    case 'f':
        return ONE_OF(MAP_PRIVATE, MAP_SHARED) | ONE_OF(0, MAP_ANONYMOUS) | MAP_FIXED;
    case 'i': /* the terminal's, the block devices' and the files' requests */
        return ONE_OF(0x5400 + below(0x60), 0x1260 + below(20), 1, 2, 0x80086601, 0x40086602,
                      0xC020660B);
    case 'e':
        return 8;
    case 'z':
        return 0;
    case 'k':
        return ONE_OF(0xFFFFFFFF80100000, 0xFFFF800000100000, 0xFFFFC01000001000, 0x7FFFFFFFEFFC,
                      0x800000000000);
    default:
        return below(3) == 0 ? number() : argument("pdbbblsswzzzk"[below(13)]);
    }
}

void prepare_arguments(void)
{
    mmap(SCRATCH, SCRATCH_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED,
         -1, 0);
}

/* Every number comes up, but the files and the memory get most of the calls. */
static long call_number(void)
{
    if (below(10) == 0)
        return SYS_open;
    if (below(2) == 0)
        return (long)below(below(2) ? CALL_NUMBERS : SYS_sethostname);
    long chosen;
    do
        chosen = (long)below(CALL_NUMBERS);
    while (!signatures[chosen]);
    return chosen;
}

struct call choose_call(uint64_t seed, long index)
{
    state = seed << 32 | (uint64_t)index;
    struct call call = {.number = call_number()};
    const char *signature = signatures[call.number] ? signatures[call.number] : "";
    for (size_t i = 0; i < ARGUMENTS; i++)
        call.arguments[i] = argument(i < strlen(signature) && below(8) ? signature[i] : '?');
    return call;
}
