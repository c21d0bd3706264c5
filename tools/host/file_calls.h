/* The same file calls on the host's files and on the mounted volume, so that code which copies or
 * compares trees is written once. They return a negative errno, as in fs/vfs/calls.h. */
#pragma once

#include "fs/vfs/calls.h"

struct file_calls {
    int (*open)(int at, const char *path, int flags, mode_t mode);
    int (*close)(int fd);
    ssize_t (*pread)(int fd, void *buffer, size_t size, int64_t offset);
    ssize_t (*pwrite)(int fd, const void *buffer, size_t size, int64_t offset);
    int64_t (*lseek)(int fd, int64_t offset, int whence);
    int (*ftruncate)(int fd, int64_t size);
    ssize_t (*getdents64)(int fd, void *buffer, size_t size);
    int (*mkdir)(int at, const char *path, mode_t mode);
    int (*mknod)(int at, const char *path, mode_t mode, dev_t device);
    int (*symlink)(const char *target, int at, const char *path);
    int (*link)(int old_at, const char *old_path, int new_at, const char *new_path, int flags);
    int (*unlink)(int at, const char *path, int flags);
    int (*rename)(int old_at, const char *old_path, int new_at, const char *new_path,
                  unsigned flags);
    ssize_t (*readlink)(int at, const char *path, char *target, size_t size);
    int (*stat)(int at, const char *path, struct stat *result, int flags);
    int (*chmod)(int at, const char *path, mode_t mode);
    int (*chown)(int at, const char *path, uid_t uid, gid_t gid, int flags);
    int (*utimens)(int at, const char *path, const struct timespec times[2], int flags);
};

extern const struct file_calls host_calls, volume_calls;

struct names {
    char **names;
    size_t count;
};

/* An open directory's names in byte order, without "." and "..". After a failure it holds those
 * that could be read, so free_names() always follows. */
int read_names(const struct file_calls *calls, int directory, struct names *result);
void free_names(struct names *names);

/* "DIRECTORY/NAME" from malloc(), or only the name if `directory` is empty. */
char *join_path(const char *directory, const char *name);

/* Goes on after a short write. 0 or a negative errno. */
int write_fully(const struct file_calls *calls, int fd, const void *bytes, size_t size,
                int64_t offset);
