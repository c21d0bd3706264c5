/* read, write, lseek and their relatives, as far as all kinds of file have them in common. */
#include "fs/vfs/vfs.h"

enum {
    MAX_TRANSFER = 0x7FFFF000, /* bytes in one call, as on Linux */
    MAX_PIECES = 1024,
    SENDFILE_CHUNK = 32768,
};

struct iovec io_next_piece(struct io *io)
{
    while (io->piece_offset == io->pieces->iov_len) {
        io->pieces++;
        io->piece_count--;
        io->piece_offset = 0;
    }
    return (struct iovec){(void *)((uintptr_t)io->pieces->iov_base + io->piece_offset),
                          min_u64(io->pieces->iov_len - io->piece_offset, io->remaining)};
}

void io_advance(struct io *io, size_t size)
{
    io->piece_offset += size;
    io->remaining -= size;
}

int io_copy_out(struct io *io, const void *from, size_t size)
{
    for (size_t done = 0; done < size;) {
        struct iovec piece = io_next_piece(io);
        size_t part = min_u64(piece.iov_len, size - done);
        if (copy_to_caller(piece.iov_base, (const char *)from + done, part))
            return -EFAULT;
        io_advance(io, part);
        done += part;
    }
    return 0;
}

int io_copy_in(struct io *io, void *to, size_t size)
{
    for (size_t done = 0; done < size;) {
        struct iovec piece = io_next_piece(io);
        size_t part = min_u64(piece.iov_len, size - done);
        if (copy_from_caller((char *)to + done, piece.iov_base, part))
            return -EFAULT;
        io_advance(io, part);
        done += part;
    }
    return 0;
}

enum operation { READING, WRITING };

/* `offset` is NULL for the open file's own. */
static inline int find_file(int fd, enum operation operation, const int64_t *offset,
                            struct file **result)
{
    if (offset && *offset < 0)
        return -EINVAL;
    struct file *file = usable_file(fd);
    if (!file)
        return -EBADF;
    if (offset && !file->ops->seek)
        return -ESPIPE;
    *result = file;
    return (operation == READING ? file->readable : file->writable) ? 0 : -EBADF;
}

static inline ssize_t transfer(struct file *file, enum operation operation, struct io io,
                               const int64_t *offset)
{
    uint64_t own_offset = offset ? *offset : 0;
    io.offset = offset ? &own_offset : &file->offset;
    if (io.remaining > INT64_MAX - *io.offset)
        return -EINVAL;
    io.remaining = min_u64(io.remaining, MAX_TRANSFER);
    if (operation == READING)
        return file->ops->read ? file->ops->read(file, &io) : -EINVAL;
    return file->ops->write ? file->ops->write(file, &io) : -EINVAL;
}

static inline ssize_t transfer_buffer(struct file *file, enum operation operation,
                                      struct iovec buffer, const int64_t *offset)
{
    struct io io = {.pieces = &buffer, .piece_count = 1, .remaining = buffer.iov_len};
    return transfer(file, operation, io, offset);
}

static inline ssize_t one_piece(int fd, enum operation operation, const void *buffer, size_t size,
                                const int64_t *offset)
{
    struct file *file;
    int error = find_file(fd, operation, offset, &file);
    return error ? error
                 : transfer_buffer(file, operation, (struct iovec){(void *)buffer, size}, offset);
}

ssize_t vfs_read(int fd, void *caller_buffer, size_t size)
{
    return one_piece(fd, READING, caller_buffer, size, NULL);
}

ssize_t vfs_write(int fd, const void *caller_buffer, size_t size)
{
    return one_piece(fd, WRITING, caller_buffer, size, NULL);
}

ssize_t vfs_pread(int fd, void *caller_buffer, size_t size, int64_t offset)
{
    return one_piece(fd, READING, caller_buffer, size, &offset);
}

ssize_t vfs_pwrite(int fd, const void *caller_buffer, size_t size, int64_t offset)
{
    return one_piece(fd, WRITING, caller_buffer, size, &offset);
}

static ssize_t many_pieces(int fd, enum operation operation, const struct iovec *pieces, int count,
                           const int64_t *offset)
{
    struct file *file;
    int error = find_file(fd, operation, offset, &file);
    if (error)
        return error;
    if (count < 0 || count > MAX_PIECES)
        return -EINVAL;
    struct io io = {.pieces = pieces, .piece_count = count};
    for (int i = 0; i < count; i++) {
        if (pieces[i].iov_len > INT64_MAX)
            return -EINVAL;
        io.remaining = min_u64(io.remaining + pieces[i].iov_len, MAX_TRANSFER);
    }
    return io.remaining == 0 ? 0 : transfer(file, operation, io, offset);
}

ssize_t vfs_readv(int fd, const struct iovec *pieces, int count, const int64_t *offset)
{
    return many_pieces(fd, READING, pieces, count, offset);
}

ssize_t vfs_writev(int fd, const struct iovec *pieces, int count, const int64_t *offset)
{
    return many_pieces(fd, WRITING, pieces, count, offset);
}

/* Advances *offset by what was written, which may be less than what was read. */
static ssize_t send_chunks(struct file *out, struct file *in, int64_t *offset, size_t size)
{
    char *chunk = fs_alloc(SENDFILE_CHUNK);
    if (!chunk)
        return -ENOMEM;
    size_t done = 0;
    ssize_t written = 0;
    while (done < size) {
        struct iovec wanted = {chunk, min_u64(size - done, SENDFILE_CHUNK)};
        ssize_t got = transfer_buffer(in, READING, wanted, offset);
        written = got <= 0 ? got : transfer_buffer(out, WRITING, (struct iovec){chunk, got}, NULL);
        if (written <= 0)
            break;
        done += written;
        *offset += written;
        /* Only a disk is sure to take more without the caller's help, or a chance for a signal. */
        if (written < got || !(S_ISREG(out->inode->mode) || S_ISBLK(out->inode->mode)))
            break;
    }
    fs_free(chunk);
    return count_or_error(done, (int)written);
}

ssize_t vfs_sendfile(int out_fd, int in_fd, int64_t *offset, size_t size)
{
    struct file *in = usable_file(in_fd), *out = usable_file(out_fd);
    if (!in || !in->readable)
        return -EBADF;
    if (offset && !in->ops->seek)
        return -ESPIPE;
    int64_t position = offset ? *offset : (int64_t)in->offset;
    if (position < 0 || size > (uint64_t)(INT64_MAX - position))
        return -EINVAL;
    if (!out || !out->writable)
        return -EBADF;
    if (!(S_ISREG(in->inode->mode) || S_ISBLK(in->inode->mode)) ||
        (out->flags & O_APPEND && out->ops != &pipe_ops))
        return -EINVAL;

    ssize_t sent = send_chunks(out, in, &position, min_u64(size, MAX_TRANSFER));
    if (offset)
        *offset = position;
    else
        in->offset = position;
    return sent;
}

int64_t seek_within(struct file *file, int64_t offset, int whence, uint64_t size)
{
    if (whence == SEEK_DATA ||
        whence == SEEK_HOLE) { /* all is data, unless the caller knows more */
        if ((uint64_t)offset >= size)
            return -ENXIO;
        offset = whence == SEEK_HOLE ? (int64_t)size : offset;
    }
    uint64_t base = whence == SEEK_CUR ? file->offset : whence == SEEK_END ? size : 0;
    uint64_t target = base + (uint64_t)offset;
    if (target > INT64_MAX)
        return -EINVAL;
    file->offset = target;
    return (int64_t)target;
}

int64_t vfs_lseek(int fd, int64_t offset, int whence)
{
    struct file *file = usable_file(fd);
    if (!file)
        return -EBADF;
    if (whence < SEEK_SET || whence > SEEK_HOLE)
        return -EINVAL;
    return file->ops->seek ? file->ops->seek(file, offset, whence) : -ESPIPE;
}
