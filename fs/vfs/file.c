/* The open-file table. */
#include <poll.h>

#include "fs/vfs/vfs.h"

enum { MAX_OPEN_FILES = 8192 }; /* root may go beyond, to put things right */

struct list open_file_table = LIST_INIT(open_file_table);
static size_t open_file_count;
const char poll_channel;

/* For O_PATH, and for an entry whose open() has not succeeded. */
static const struct file_ops no_ops;

/* NULL for what cannot be opened: a socket's node, or a device without a driver. */
static const struct file_ops *ops_for(const struct inode *inode)
{
    switch (inode->mode & S_IFMT) {
    case S_IFREG:
        return &regular_ops;
    case S_IFDIR:
        return &directory_ops;
    case S_IFIFO:
        return &pipe_ops;
    case S_IFBLK:
        return &block_file_ops;
    case S_IFCHR:
        return character_device_ops(inode->rdev);
    default:
        return NULL;
    }
}

/* Writers keep a program from being run, and their volume from becoming read-only. */
static void count_writer(const struct file *file, int change)
{
    if (file->writable && S_ISREG(file->inode->mode)) {
        file->inode->writers += change;
        file->inode->volume->writers += change;
    }
}

static struct file *file_new(struct inode *inode, int flags)
{
    static unsigned last_id;
    struct file *file = fs_alloc(sizeof *file);
    if (!file)
        return NULL;
    int access = flags & O_PATH ? ACCESS_MODE : flags & ACCESS_MODE;
    *file = (struct file){
        .inode = idup(inode),
        .flags = flags,
        .count = 1,
        .ops = &no_ops,
        .readable = access == O_RDONLY || access == O_RDWR,
        .writable = access == O_WRONLY || access == O_RDWR,
        .reported_failures = inode->volume->reported_failures,
        .id = ++last_id,
    };
    list_append(&open_file_table, &file->link);
    open_file_count++;
    count_writer(file, 1);
    return file;
}

static int connect_ops(struct file *file)
{
    const struct file_ops *ops = ops_for(file->inode);
    if (!ops)
        return -ENXIO;
    file->ops = ops;
    int error = ops->open ? ops->open(file) : 0;
    if (error)
        file->ops = &no_ops;
    return error;
}

int file_open(struct inode *inode, int flags, struct file **result)
{
    if (open_file_count >= MAX_OPEN_FILES && !caller_is_root())
        return -ENFILE;
    struct file *file = file_new(inode, flags);
    if (!file)
        return -ENOMEM;
    int error = flags & O_PATH ? 0 : connect_ops(file);
    if (error) {
        file_put(file);
        return error;
    }
    file->flags &= ~(O_CREAT | O_EXCL | O_NOCTTY | O_TRUNC | O_CLOEXEC); /* their job is done */
    *result = file;
    return 0;
}

struct file *file_dup(struct file *file)
{
    file->count++;
    return file;
}

void file_put(struct file *file)
{
    if (--file->count > 0)
        return;
    struct inode *inode = file->inode;
    list_remove(&file->link);
    open_file_count--;
    if (inode->locks)
        release_locks(inode, file);
    if (file->ops->close)
        file->ops->close(file);
    count_writer(file, -1);
    fs_free(file);
    iput(inode);
}

int vfs_poll(int fd)
{
    struct file *file = usable_file(fd);
    if (!file)
        return POLLNVAL;
    return file->ops->poll ? file->ops->poll(file) : POLLIN | POLLRDNORM | POLLOUT | POLLWRNORM;
}

int vfs_fsync(int fd)
{
    struct file *file = usable_file(fd);
    if (!file)
        return -EBADF;
    return file->ops->fsync ? file->ops->fsync(file) : -EINVAL;
}
