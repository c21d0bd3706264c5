/* Asking about a file or a volume. */
#include <sys/sysmacros.h>

#include "kernel/memory/user.h"
#include "kernel/syscall/syscall.h"

#define STATX_RESERVED 0x80000000U

enum { STATX_BASIC_FACTS = 0x7FF, STATX_SYNC_FLAGS = 0x6000 };

struct statx_time {
    int64_t seconds;
    uint32_t nanoseconds, reserved;
};

/* Linux's struct statx. */
struct extended_stat {
    uint32_t mask, block_size;
    uint64_t attributes;
    uint32_t nlink, uid, gid;
    uint16_t mode, reserved;
    uint64_t inode, size, sectors, attributes_mask;
    struct statx_time atime, birth_time, ctime, mtime;
    uint32_t rdev_major, rdev_minor, dev_major, dev_minor;
    uint64_t spare[14];
};

static inline int stat_path(int at, const char *user_path, struct stat *result, int flags)
{
    char path[PATH_SIZE];
    int error = fetch_path(path, user_path);
    return error ? error : vfs_stat(at, path, result, flags);
}

long sys_stat(const char *user_path, struct stat *user_result)
{
    return sys_newfstatat(AT_FDCWD, user_path, user_result, 0);
}

long sys_lstat(const char *user_path, struct stat *user_result)
{
    return sys_newfstatat(AT_FDCWD, user_path, user_result, AT_SYMLINK_NOFOLLOW);
}

long sys_newfstatat(int at, const char *user_path, struct stat *user_result, int flags)
{
    struct stat result;
    int error = stat_path(at, user_path, &result, flags);
    return error ? error : copy_to_user(user_result, &result, sizeof result);
}

long sys_fstat(int fd, struct stat *user_result)
{
    struct stat result;
    int error = vfs_fstat(fd, &result);
    return error ? error : copy_to_user(user_result, &result, sizeof result);
}

static struct statx_time statx_time(struct timespec time)
{
    return (struct statx_time){time.tv_sec, time.tv_nsec, 0};
}

long sys_statx(int at, const char *user_path, int flags, unsigned mask, void *user_result)
{
    if (mask & STATX_RESERVED || (flags & STATX_SYNC_FLAGS) == STATX_SYNC_FLAGS)
        return -EINVAL;
    struct stat facts;
    int error = stat_path(at, user_path, &facts, flags & ~STATX_SYNC_FLAGS);
    if (error)
        return error;
    struct extended_stat result = {
        .mask = STATX_BASIC_FACTS,
        .block_size = facts.st_blksize,
        .nlink = facts.st_nlink,
        .uid = facts.st_uid,
        .gid = facts.st_gid,
        .mode = facts.st_mode,
        .inode = facts.st_ino,
        .size = facts.st_size,
        .sectors = facts.st_blocks,
        .atime = statx_time(facts.st_atim),
        .ctime = statx_time(facts.st_ctim),
        .mtime = statx_time(facts.st_mtim),
        .rdev_major = major(facts.st_rdev),
        .rdev_minor = minor(facts.st_rdev),
        .dev_major = major(facts.st_dev),
        .dev_minor = minor(facts.st_dev),
    };
    return copy_to_user(user_result, &result, sizeof result);
}

long sys_statfs(const char *user_path, struct statfs *user_result)
{
    char path[PATH_SIZE];
    struct statfs result;
    int error = fetch_path(path, user_path);
    if (!error)
        error = vfs_statfs(path, &result);
    return error ? error : copy_to_user(user_result, &result, sizeof result);
}

long sys_fstatfs(int fd, struct statfs *user_result)
{
    struct statfs result;
    int error = vfs_fstatfs(fd, &result);
    return error ? error : copy_to_user(user_result, &result, sizeof result);
}

long sys_access(const char *user_path, int mode)
{
    return sys_faccessat2(AT_FDCWD, user_path, mode, 0);
}

long sys_faccessat(int at, const char *user_path, int mode)
{
    return sys_faccessat2(at, user_path, mode, 0);
}

long sys_faccessat2(int at, const char *user_path, int mode, int flags)
{
    char path[PATH_SIZE];
    int error = fetch_path(path, user_path);
    return error ? error : vfs_access(at, path, mode, flags);
}
