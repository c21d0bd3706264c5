/* Regular files: their table of operations, and the calls that apply to them alone. */
#include "fs/vfs/namei.h"

static int regular_open(struct file *file)
{
    return format_of(file->inode)->open ? format_of(file->inode)->open(file) : 0;
}

/* The first byte from `offset` on that is data (or, for SEEK_HOLE, is not). The end is a hole. */
static int64_t find_data_or_hole(struct inode *inode, uint64_t offset, int whence)
{
    const uint32_t block_size = inode->volume->device->block_size;
    const uint64_t end_block = divide_up(inode->size, block_size);
    struct run run;
    for (uint64_t block = offset / block_size; offset < inode->size; offset = block * block_size) {
        int error = map_blocks(inode, block, end_block - block, BMAP_FIND, &run);
        if (error)
            return error;
        if ((run.start == HOLE) == (whence == SEEK_HOLE))
            return (int64_t)offset;
        block += min_u64(run.count, end_block - block);
    }
    return whence == SEEK_HOLE ? (int64_t)inode->size : -ENXIO;
}

static int64_t seek_locked(struct file *file, int64_t offset, int whence)
{
    struct inode *inode = file->inode;
    if ((whence == SEEK_DATA || whence == SEEK_HOLE) && (uint64_t)offset < inode->size &&
        format_of(inode)->bmap && !format_of(inode)->read) {
        offset = find_data_or_hole(inode, offset, whence);
        if (offset < 0)
            return offset;
        whence = SEEK_SET;
    }
    uint64_t old = file->offset;
    int64_t result = seek_within(file, offset, whence, inode->size);
    if (inode->volume->size_max && file->offset > max_u64(inode->volume->size_max, inode->size)) {
        file->offset = old;
        return -EINVAL;
    }
    return result;
}

/* The lock keeps a shared offset still while another process reads or writes at it. */
static int64_t regular_seek(struct file *file, int64_t offset, int whence)
{
    ilock(file->inode);
    int64_t result = seek_locked(file, offset, whence);
    iunlock(file->inode);
    return result;
}

/* The whole volume is committed: a file is safe only if every directory above it is. */
int file_commit(struct file *file)
{
    return commit_and_report(file->inode->volume, &file->reported_failures);
}

const struct file_ops regular_ops = {
    .open = regular_open,
    .read = regular_read,
    .write = regular_write,
    .seek = regular_seek,
    .ioctl = inode_ioctl,
    .fsync = file_commit,
};

static int may_truncate(const struct inode *inode)
{
    if (!S_ISREG(inode->mode))
        return S_ISDIR(inode->mode) ? -EISDIR : -EINVAL;
    int error = check_access(inode, W_OK);
    return !error && inode->executions > 0 ? -ETXTBSY : error;
}

int vfs_truncate(const char *path, int64_t size)
{
    if (size < 0)
        return -EINVAL;
    struct inode *inode;
    int error = namei(AT_FDCWD, path, 0, &inode);
    if (error)
        return error;
    error = may_truncate(inode);
    if (!error) {
        inode->writers++; /* nobody starts it while this sleeps */
        error = truncate_file(inode, size);
        inode->writers--;
    }
    iput(inode);
    return error;
}

int vfs_ftruncate(int fd, int64_t size)
{
    if (size < 0)
        return -EINVAL;
    struct file *file = usable_file(fd);
    if (!file)
        return -EBADF;
    if (!S_ISREG(file->inode->mode) || !file->writable)
        return -EINVAL;
    int error = truncate_file(file->inode, size);
    return !error && file->flags & O_SYNC ? file_commit(file) : error;
}

static int may_execute(const struct inode *inode)
{
    if (S_ISLNK(inode->mode))
        return -ELOOP;
    if (!S_ISREG(inode->mode) || inode->volume->flags & MS_NOEXEC)
        return -EACCES;
    int error = check_access(inode, X_OK);
    return !error && inode->writers > 0 ? -ETXTBSY : error;
}

int program_open(int at, const char *path, int flags, struct inode **program)
{
    struct inode *inode;
    int error = namei(at, path, flags, &inode);
    if (error)
        return error;
    error = may_execute(inode);
    if (!error) {
        *program = program_dup(inode);
        inode_accessed(inode);
    }
    iput(inode);
    return error;
}

struct inode *program_dup(struct inode *program)
{
    program->executions++;
    return idup(program);
}

void program_close(struct inode *program)
{
    program->executions--;
    iput(program);
}
