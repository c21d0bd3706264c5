/* The calls that take a descriptor. */
#include <poll.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/uio.h>

#include "tests/posix/random_calls/tester.h"

/* Pipes are kept far from full: how much fits depends on how Linux splits it into pages. */
enum { LARGEST_PIPE_WRITE = 40 };

static char bytes[8192];

static struct stat status_of(int fd)
{
    struct stat status = {0};
    fstat(fd, &status);
    return status;
}

static void close_file(void)
{
    CALL(close, "d", some_fd());
}

static void read_file(void)
{
    long size = some_size(), first = below(size + 1), count;
    struct iovec pieces[] = {{bytes, first}, {bytes + first, size - first}};
    if (one_in(3))
        count = CALL(read, "dpl", some_fd(), bytes, size);
    else if (one_in(3))
        count = CALL(readv, "dpd", some_fd(), pieces, 2);
    else if (one_in(4))
        count = CALL(preadv, "dpdl", some_fd(), pieces, 2, some_offset());
    else
        count = CALL(pread64, "dpll", some_fd(), bytes, size, some_offset());
    note_bytes(bytes, count);
}

static void write_file(void)
{
    int fd = some_fd();
    long size = S_ISFIFO(status_of(fd).st_mode) ? below(LARGEST_PIPE_WRITE) : some_size();
    long first = below(size + 1);
    struct iovec pieces[] = {{bytes, first}, {bytes + first, size - first}};
    fill_randomly(&progress.random, bytes, size);
    if (one_in(2))
        CALL(write, "dpl", fd, bytes, size);
    else if (one_in(3))
        CALL(writev, "dpd", fd, pieces, 2);
    else if (one_in(4))
        CALL(pwritev, "dpdl", fd, pieces, 2, some_offset());
    else
        CALL(pwrite64, "dpll", fd, bytes, size, some_offset());
}

/* A position in a directory means what each driver wants it to. */
static void seek(void)
{
    int fd = some_fd(), whence = one_in(30) ? 9 : (int)ONE_OF(SEEK_SET, SEEK_CUR, SEEK_END);
    if (!S_ISDIR(status_of(fd).st_mode))
        CALL(lseek, "dld", fd, whence == SEEK_SET ? some_offset() : 2000 - some_size(), whence);
}

static void list_directory(void)
{
    static struct names names;
    int fd = some_fd();
    CALL(lseek, "dld", fd, 0L, SEEK_SET);
    note(" getdents64 = %d", read_names(fd, &names));
    for (int i = 0; i < names.count; i++)
        note(" %s", names.text[i]);
    lseek(fd, 0, SEEK_SET);
}

static void get_status(void)
{
    struct stat status;
    if (CALL(fstat, "dp", some_fd(), &status) == 0)
        note_status(&status);
}

static void duplicate(void)
{
    int new_fd = (int)below(DESCRIPTOR_LIMIT + 2) - 1;
    if (one_in(4))
        CALL(dup, "d", some_fd());
    else if (one_in(3))
        CALL(dup2, "dd", some_fd(), new_fd);
    else if (one_in(2))
        CALL(dup3, "ddo", some_fd(), new_fd, (int)ONE_OF(0, O_CLOEXEC, O_APPEND));
    else
        CALL(fcntl, "ddd", some_fd(), (int)ONE_OF(F_DUPFD, F_DUPFD_CLOEXEC), new_fd);
}

static void use_flags(void)
{
    int command = (int)ONE_OF(F_GETFD, F_SETFD, F_GETFL, F_GETFL, F_SETFL, 999);
    int flags = (int)ONE_OF(0, FD_CLOEXEC, O_APPEND, O_NOATIME, O_TRUNC | O_RDWR);
    CALL(fcntl, "ddo", some_fd(), command, flags | O_NONBLOCK);
}

/* Which of several locks in the way F_GETLK tells of is not specified, so only "some" is logged. */
static void lock_record(void)
{
    struct flock lock = {0};
    lock.l_type = (short)(one_in(30) ? 7 : ONE_OF(F_RDLCK, F_WRLCK, F_WRLCK, F_UNLCK));
    lock.l_whence = (short)ONE_OF(SEEK_SET, SEEK_SET, SEEK_SET, SEEK_CUR, SEEK_END);
    lock.l_start = (long)below(40) - 2;
    lock.l_len = ONE_OF(0, 1, 5, 20, -5);
    int fd = some_fd(), command = (int)ONE_OF(F_SETLK, F_SETLK, F_GETLK, F_OFD_SETLK);
    if (S_ISDIR(status_of(fd).st_mode))
        lock.l_whence = SEEK_SET;
    struct flock asked = lock;
    CALL(fcntl, "ddp", fd, command, &lock);
    note(" type=%d whence=%d start=%ld length=%ld free=%d", asked.l_type, asked.l_whence,
         asked.l_start, asked.l_len, lock.l_type == F_UNLCK);
}

static void lock_file(void)
{
    CALL(flock, "dd", some_fd(), LOCK_NB | (int)ONE_OF(LOCK_SH, LOCK_SH, LOCK_EX, LOCK_UN, 0));
}

static void change_attributes(void)
{
    if (one_in(2))
        CALL(fchmod, "do", some_fd(), some_mode());
    else
        CALL(fchown, "ddd", some_fd(), some_uid(), some_gid());
}

static void change_size(void)
{
    CALL(ftruncate, "dl", some_fd(), some_offset());
}

static void change_directory(void)
{
    CALL(fchdir, "d", some_fd());
}

static void make_safe(void)
{
    if (one_in(2))
        CALL(fsync, "d", some_fd());
    else
        CALL(fdatasync, "d", some_fd());
}

static void poll_file(void)
{
    struct pollfd request = {.fd = some_fd(), .events = POLLIN | POLLOUT};
    CALL(poll, "pdd", &request, 1, 0);
    note(" fd=%d events=%x", request.fd, request.revents);
}

/* Linux lends pages rather than copying them, which shows within one file and in a pipe. Its
 * sysv driver cannot be sent to, and refusing a directory or a device counts as reading it. */
static void send_file(void)
{
    int out = some_fd(), in = some_fd();
    struct stat to = status_of(out), from = status_of(in);
    off_t offset = some_offset();
    if (volume_is("sysv") || S_ISDIR(from.st_mode) || S_ISCHR(from.st_mode) ||
        S_ISFIFO(from.st_mode) || S_ISFIFO(to.st_mode) ||
        (to.st_ino == from.st_ino && to.st_dev == from.st_dev))
        return;
    CALL(sendfile, "ddpl", out, in, one_in(2) ? &offset : NULL, 1 + some_size());
    note(" offset=%ld", offset);
}

static void map_file(void)
{
    int fd = some_fd();
    long size =
        status_of(fd).st_size < (long)sizeof bytes ? status_of(fd).st_size : (long)sizeof bytes;
    long address =
        CALL(mmap, "plxxdl", NULL, sizeof bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE, fd, 0L);
    if (address < 0)
        return;
    note_bytes((void *)address, size);
    memset((void *)address, '!', size); /* which must never reach the file */
    munmap((void *)address, sizeof bytes);
}

const struct action descriptor_actions[] = {
    {close_file, 22},      {read_file, 40},  {write_file, 50},        {seek, 14},
    {list_directory, 8},   {get_status, 30}, {duplicate, 6},          {use_flags, 8},
    {lock_record, 24},     {lock_file, 8},   {change_attributes, 10}, {change_size, 8},
    {change_directory, 4}, {make_safe, 1},   {poll_file, 4},          {send_file, 6},
    {map_file, 4},         {NULL, 0},
};
