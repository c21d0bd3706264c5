/* Making, removing and following names, and mounting. */
#include "kernel/memory/user.h"
#include "kernel/syscall/syscall.h"

long sys_mkdir(const char *user_path, mode_t mode)
{
    return sys_mkdirat(AT_FDCWD, user_path, mode);
}

long sys_mkdirat(int at, const char *user_path, mode_t mode)
{
    char path[PATH_SIZE];
    int error = fetch_path(path, user_path);
    return error ? error : vfs_mkdir(at, path, mode);
}

long sys_mknod(const char *user_path, mode_t mode, unsigned device)
{
    return sys_mknodat(AT_FDCWD, user_path, mode, device);
}

long sys_mknodat(int at, const char *user_path, mode_t mode, unsigned device)
{
    char path[PATH_SIZE];
    int error = fetch_path(path, user_path);
    return error ? error : vfs_mknod(at, path, (uint16_t)mode, device);
}

struct path_pair {
    char from[PATH_SIZE], to[PATH_SIZE];
};

static int fetch_paths(struct path_pair *paths, const char *user_from, const char *user_to)
{
    int error = fetch_path(paths->from, user_from);
    return error ? error : fetch_path(paths->to, user_to);
}

long sys_symlink(const char *user_target, const char *user_path)
{
    return sys_symlinkat(user_target, AT_FDCWD, user_path);
}

long sys_symlinkat(const char *user_target, int at, const char *user_path)
{
    struct path_pair paths;
    int error = fetch_paths(&paths, user_target, user_path);
    return error ? error : vfs_symlink(paths.from, at, paths.to);
}

long sys_link(const char *user_old, const char *user_new)
{
    return sys_linkat(AT_FDCWD, user_old, AT_FDCWD, user_new, 0);
}

long sys_linkat(int old_at, const char *user_old, int new_at, const char *user_new, int flags)
{
    struct path_pair paths;
    int error = fetch_paths(&paths, user_old, user_new);
    return error ? error : vfs_link(old_at, paths.from, new_at, paths.to, flags);
}

long sys_rename(const char *user_old, const char *user_new)
{
    return sys_renameat2(AT_FDCWD, user_old, AT_FDCWD, user_new, 0);
}

long sys_renameat(int old_at, const char *user_old, int new_at, const char *user_new)
{
    return sys_renameat2(old_at, user_old, new_at, user_new, 0);
}

long sys_renameat2(int old_at, const char *user_old, int new_at, const char *user_new,
                   unsigned flags)
{
    struct path_pair paths;
    int error = fetch_paths(&paths, user_old, user_new);
    return error ? error : vfs_rename(old_at, paths.from, new_at, paths.to, flags);
}

long sys_unlink(const char *user_path)
{
    return sys_unlinkat(AT_FDCWD, user_path, 0);
}

long sys_rmdir(const char *user_path)
{
    return sys_unlinkat(AT_FDCWD, user_path, AT_REMOVEDIR);
}

long sys_unlinkat(int at, const char *user_path, int flags)
{
    char path[PATH_SIZE];
    int error = fetch_path(path, user_path);
    return error ? error : vfs_unlink(at, path, flags);
}

long sys_readlink(const char *user_path, char *user_target, int size)
{
    return sys_readlinkat(AT_FDCWD, user_path, user_target, size);
}

long sys_readlinkat(int at, const char *user_path, char *user_target, int size)
{
    char path[PATH_SIZE], target[PATH_SIZE];
    long length = size <= 0 ? -EINVAL : fetch_path(path, user_path);
    if (length == 0)
        length = vfs_readlink(at, path, target, min_u64(size, sizeof target));
    return length > 0 && copy_to_user(user_target, target, length) ? -EFAULT : length;
}

long sys_chdir(const char *user_path)
{
    char path[PATH_SIZE];
    int error = fetch_path(path, user_path);
    return error ? error : vfs_chdir(path);
}

long sys_fchdir(int fd)
{
    return vfs_fchdir(fd);
}

long sys_chroot(const char *user_path)
{
    char path[PATH_SIZE];
    int error = fetch_path(path, user_path);
    return error ? error : vfs_chroot(path);
}

long sys_getcwd(char *user_path, size_t size)
{
    char path[PATH_SIZE];
    long length = vfs_getcwd(path, min_u64(size, sizeof path));
    return length > 0 && copy_to_user(user_path, path, length) ? -EFAULT : length;
}

/* They are too big for the stack of a call that goes as deep as mount does. */
struct mount_texts {
    char source[PATH_SIZE], directory[PATH_SIZE], type[PATH_SIZE], options[PATH_SIZE];
};

static int fetch_optional(char text[PATH_SIZE], const char *user_text)
{
    int error = user_text ? fetch_path(text, user_text) : 0;
    return error == -ENAMETOOLONG ? -EINVAL : error;
}

long sys_mount(const char *user_source, const char *user_directory, const char *user_type,
               unsigned long flags, const char *user_options)
{
    struct mount_texts *texts = fs_alloc(sizeof *texts);
    int error = texts ? fetch_optional(texts->type, user_type) : -ENOMEM;
    if (!error)
        error = fetch_optional(texts->source, user_source);
    if (!error)
        error = fetch_optional(texts->options, user_options);
    if (!error)
        error = fetch_path(texts->directory, user_directory);
    if (!error)
        error =
            vfs_mount(user_source ? texts->source : NULL, texts->directory,
                      user_type ? texts->type : NULL, flags, user_options ? texts->options : NULL);
    fs_free(texts);
    return error;
}

long sys_umount2(const char *user_directory, int flags)
{
    char path[PATH_SIZE];
    int error = fetch_path(path, user_directory);
    return error ? error : vfs_umount(path, flags);
}
