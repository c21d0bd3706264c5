/* The descriptor table, and the rest of a process that fork copies and exit gives back. */
#include "fs/vfs/vfs.h"

enum { FIRST_SLOTS = 16 };

void fs_process_init(struct fs_process *process, pid_t pid)
{
    *process = (struct fs_process){
        .pid = pid,
        .umask = S_IWGRP | S_IWOTH,
        .descriptor_limit = DEFAULT_DESCRIPTOR_LIMIT,
        .file_size_limit = UINT64_MAX,
    };
}

int fs_process_fork(struct fs_process *child, pid_t pid)
{
    const struct fs_process *parent = fs_caller();
    size_t table_size = parent->descriptor_slots * sizeof(struct descriptor);
    struct descriptor *table = table_size ? fs_alloc(table_size) : NULL;
    if (table_size && !table)
        return -ENOMEM;

    *child = *parent;
    child->locks = (struct lock_holder){0};
    child->pid = pid;
    child->descriptors = table;
    for (int fd = 0; table && fd < parent->descriptor_slots; fd++) {
        table[fd] = parent->descriptors[fd];
        if (table[fd].file)
            file_dup(table[fd].file);
    }
    if (child->root) {
        idup(child->root);
        idup(child->cwd);
    }
    return 0;
}

void fs_process_exec(void)
{
    struct fs_process *caller = fs_caller();
    for (int fd = 0; fd < caller->descriptor_slots; fd++)
        if (caller->descriptors[fd].close_on_exec)
            vfs_close(fd);
}

void fs_process_exit(void)
{
    struct fs_process *caller = fs_caller();
    for (int fd = 0; fd < caller->descriptor_slots; fd++)
        vfs_close(fd);
    fs_free(caller->descriptors);
    caller->descriptors = NULL;
    caller->descriptor_slots = 0;

    struct inode *root = caller->root, *cwd = caller->cwd;
    caller->root = caller->cwd = NULL;
    iput(cwd);
    iput(root);
}

static int make_slot(int fd)
{
    struct fs_process *caller = fs_caller();
    if (fd < caller->descriptor_slots)
        return 0;
    int slots = FIRST_SLOTS;
    while (slots <= fd)
        slots *= 2;
    struct descriptor *table = fs_alloc_zeroed(slots * sizeof *table);
    if (!table)
        return -ENOMEM;
    if (caller->descriptors)
        memcpy(table, caller->descriptors, caller->descriptor_slots * sizeof *table);
    fs_free(caller->descriptors);
    caller->descriptors = table;
    caller->descriptor_slots = slots;
    return 0;
}

int descriptor_find_free(int lowest)
{
    int fd = lowest;
    while (descriptor_file(fd))
        fd++;
    if (fd >= fs_caller()->descriptor_limit)
        return -EMFILE;
    int error = make_slot(fd);
    return error ? error : fd;
}

void descriptor_install(int fd, struct file *file, bool close_on_exec)
{
    fs_caller()->descriptors[fd] = (struct descriptor){file, close_on_exec};
}

int vfs_close(int fd)
{
    struct file *file = descriptor_file(fd);
    if (!file)
        return -EBADF;
    descriptor_install(fd, NULL, false);
    /* POSIX: closing any descriptor of a file ends all of the process's record locks on it. */
    if (file->inode->locks && !(file->flags & O_PATH))
        release_locks(file->inode, fs_caller());
    file_put(file);
    return 0;
}

static int duplicate(struct file *file, int lowest, bool close_on_exec)
{
    int new_fd = descriptor_find_free(lowest);
    if (new_fd >= 0)
        descriptor_install(new_fd, file_dup(file), close_on_exec);
    return new_fd;
}

int vfs_dup(int fd)
{
    struct file *file = descriptor_file(fd);
    return file ? duplicate(file, 0, false) : -EBADF;
}

int vfs_dup3(int fd, int new_fd, int flags)
{
    if (flags & ~O_CLOEXEC || fd == new_fd)
        return -EINVAL;
    struct file *file = descriptor_file(fd);
    if (!file || new_fd < 0 || new_fd >= fs_caller()->descriptor_limit)
        return -EBADF;
    vfs_close(new_fd);
    return duplicate(file, new_fd, flags & O_CLOEXEC);
}

int vfs_dup2(int fd, int new_fd)
{
    if (fd == new_fd)
        return descriptor_file(fd) ? fd : -EBADF;
    return vfs_dup3(fd, new_fd, 0);
}

static int set_status_flags(struct file *file, int flags)
{
    const int changeable = O_APPEND | O_NONBLOCK | O_DIRECT | O_NOATIME;
    int changed = flags ^ file->flags;
    if ((changed & O_APPEND && file->inode->flags & INODE_APPEND_ONLY) ||
        (changed & flags & O_NOATIME && !caller_owns(file->inode)))
        return -EPERM;
    file->flags ^= changed & changeable;
    return 0;
}

static int control_open_file(struct file *file, int command, long argument)
{
    bool is_pipe = file->ops == &pipe_ops;
    if (command == F_GETFL)
        return file->flags;
    if (file->flags & O_PATH)
        return -EBADF;
    switch (command) {
    case F_SETFL:
        return set_status_flags(file, (int)argument);
    case F_GETPIPE_SZ:
        return is_pipe ? PIPE_CAPACITY : -EBADF;
    case F_SETPIPE_SZ: /* a pipe may be larger than was asked for, but ours cannot grow */
        if (!is_pipe)
            return -EBADF;
        return (unsigned)argument <= PIPE_CAPACITY ? PIPE_CAPACITY : -EPERM;
    default:
        return -EINVAL;
    }
}

int vfs_fcntl(int fd, int command, long argument)
{
    struct file *file = descriptor_file(fd);
    if (!file)
        return -EBADF;
    switch (command) {
    case F_DUPFD:
    case F_DUPFD_CLOEXEC:
        if ((unsigned)argument >= (unsigned)fs_caller()->descriptor_limit)
            return -EINVAL;
        return duplicate(file, (int)argument, command == F_DUPFD_CLOEXEC);
    case F_GETFD:
        return fs_caller()->descriptors[fd].close_on_exec ? FD_CLOEXEC : 0;
    case F_SETFD:
        descriptor_install(fd, file, argument & FD_CLOEXEC);
        return 0;
    default:
        return control_open_file(file, command, argument);
    }
}

mode_t vfs_umask(mode_t mask)
{
    mode_t old = fs_caller()->umask;
    fs_caller()->umask = mask & (S_IRWXU | S_IRWXG | S_IRWXO);
    return old;
}
