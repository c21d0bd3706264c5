/* Changing a file's mode, owner and times. */
#include "kernel/memory/user.h"
#include "kernel/syscall/syscall.h"
#include "kernel/time/clock.h"

long sys_umask(mode_t mask)
{
    return vfs_umask(mask);
}

long sys_chmod(const char *user_path, mode_t mode)
{
    return sys_fchmodat(AT_FDCWD, user_path, mode);
}

long sys_fchmodat(int at, const char *user_path, mode_t mode)
{
    char path[PATH_SIZE];
    int error = fetch_path(path, user_path);
    return error ? error : vfs_chmod(at, path, mode);
}

long sys_fchmod(int fd, mode_t mode)
{
    return vfs_fchmod(fd, mode);
}

long sys_chown(const char *user_path, uid_t uid, gid_t gid)
{
    return sys_fchownat(AT_FDCWD, user_path, uid, gid, 0);
}

long sys_lchown(const char *user_path, uid_t uid, gid_t gid)
{
    return sys_fchownat(AT_FDCWD, user_path, uid, gid, AT_SYMLINK_NOFOLLOW);
}

long sys_fchownat(int at, const char *user_path, uid_t uid, gid_t gid, int flags)
{
    char path[PATH_SIZE];
    int error = fetch_path(path, user_path);
    return error ? error : vfs_chown(at, path, uid, gid, flags);
}

long sys_fchown(int fd, uid_t uid, gid_t gid)
{
    return vfs_fchown(fd, uid, gid);
}

static long set_times(int at, const char *user_path, const struct timespec *times, int flags)
{
    if (!user_path)
        return vfs_utimens(at, NULL, times, flags);
    char path[PATH_SIZE];
    int error = fetch_path(path, user_path);
    return error ? error : vfs_utimens(at, path, times, flags);
}

long sys_utimensat(int at, const char *user_path, const struct timespec *user_times, int flags)
{
    struct timespec times[2];
    if (user_times && copy_from_user(times, user_times, sizeof times))
        return -EFAULT;
    return set_times(at, user_path, user_times ? times : NULL, flags);
}

long sys_futimesat(int at, const char *user_path, const struct timeval *user_times)
{
    if (!user_times)
        return set_times(at, user_path, NULL, 0);
    struct timeval given[2];
    struct timespec times[2];
    if (copy_from_user(given, user_times, sizeof given))
        return -EFAULT;
    for (int i = 0; i < 2; i++) {
        if ((uint64_t)given[i].tv_usec >= SECOND / MICROSECOND)
            return -EINVAL;
        times[i] = (struct timespec){given[i].tv_sec, given[i].tv_usec * (long)MICROSECOND};
    }
    return set_times(at, user_path, times, 0);
}

long sys_utimes(const char *user_path, const struct timeval *user_times)
{
    return sys_futimesat(AT_FDCWD, user_path, user_times);
}

long sys_utime(const char *user_path, const time_t *user_times)
{
    time_t seconds[2] = {0};
    if (user_times && copy_from_user(seconds, user_times, sizeof seconds))
        return -EFAULT;
    struct timespec times[2] = {{.tv_sec = seconds[0]}, {.tv_sec = seconds[1]}};
    return set_times(AT_FDCWD, user_path, user_times ? times : NULL, 0);
}
