/* Opening, closing and controlling descriptors. */
#include "kernel/memory/user.h"
#include "kernel/syscall/syscall.h"

enum { CLOSE_RANGE_UNSHARE = 2, CLOSE_RANGE_CLOEXEC = 4 };

long sys_open(const char *user_path, int flags, mode_t mode)
{
    return sys_openat(AT_FDCWD, user_path, flags, mode);
}

long sys_creat(const char *user_path, mode_t mode)
{
    return sys_openat(AT_FDCWD, user_path, O_CREAT | O_WRONLY | O_TRUNC, mode);
}

long sys_openat(int at, const char *user_path, int flags, mode_t mode)
{
    char path[PATH_SIZE];
    int error = fetch_path(path, user_path);
    return error ? error : vfs_open(at, path, flags, mode);
}

long sys_close(int fd)
{
    return vfs_close(fd);
}

long sys_close_range(unsigned first, unsigned last, unsigned flags)
{
    if (first > last || flags & ~(CLOSE_RANGE_UNSHARE | CLOSE_RANGE_CLOEXEC))
        return -EINVAL;
    for (unsigned fd = first; fd <= last && fd < (unsigned)fs_caller()->descriptor_slots; fd++) {
        if (flags & CLOSE_RANGE_CLOEXEC)
            vfs_fcntl((int)fd, F_SETFD, FD_CLOEXEC);
        else
            vfs_close((int)fd);
    }
    return 0;
}

long sys_dup(int fd)
{
    return vfs_dup(fd);
}

long sys_dup2(int fd, int new_fd)
{
    return vfs_dup2(fd, new_fd);
}

long sys_dup3(int fd, int new_fd, int flags)
{
    return vfs_dup3(fd, new_fd, flags);
}

long sys_pipe(int *user_fds)
{
    return sys_pipe2(user_fds, 0);
}

long sys_pipe2(int *user_fds, int flags)
{
    int fds[2];
    int error = vfs_pipe(fds, flags);
    if (error || copy_to_user(user_fds, fds, sizeof fds) == 0)
        return error;
    vfs_close(fds[0]);
    vfs_close(fds[1]);
    return -EFAULT;
}

static long record_lock(int fd, int command, struct flock *user_lock)
{
    struct flock lock;
    if (copy_from_user(&lock, user_lock, sizeof lock))
        return descriptor_file(fd) ? -EFAULT : -EBADF;
    int error = vfs_record_lock(fd, command, &lock);
    bool asks = command == F_GETLK || command == F_OFD_GETLK;
    return error || !asks ? error : copy_to_user(user_lock, &lock, sizeof lock);
}

long sys_fcntl(int fd, int command, long argument)
{
    switch (command) {
    case F_GETLK:
    case F_SETLK:
    case F_SETLKW:
    case F_OFD_GETLK:
    case F_OFD_SETLK:
    case F_OFD_SETLKW:
        return record_lock(fd, command, (struct flock *)argument);
    default:
        return vfs_fcntl(fd, command, argument);
    }
}

long sys_flock(int fd, int operation)
{
    return vfs_flock(fd, operation);
}

/* Only the request knows whether the argument is a pointer. So one that could lead into the kernel
 * is replaced by an address that is never mapped, and that keeps the low bits of a number. */
long sys_ioctl(int fd, unsigned request, uint64_t argument)
{
    const uint64_t not_canonical = UINT64_C(1) << 62;
    if (argument >= USER_END)
        argument = not_canonical | (uint32_t)argument;
    return vfs_ioctl(fd, request, (void *)argument);
}
