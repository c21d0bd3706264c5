/* Reading a file's content: offset to block of the file, bmap() to block of the device, bread(). */
#include "fs/vfs/vfs.h"

int map_blocks(struct inode *inode, uint64_t block, uint64_t wanted, enum bmap_mode mode,
               struct run *run)
{
    uint64_t into_last = block - inode->mapped_block;
    if (into_last < inode->mapped_run.count) {
        *run =
            (struct run){inode->mapped_run.start + into_last, inode->mapped_run.count - into_last};
    } else {
        int error = format_of(inode)->bmap(inode, block, wanted, mode, run);
        if (error)
            return error;
        ASSERT(run->count > 0);
        if (run->start == HOLE) {
            TRACE("bmap", "dev=%s inode=%lu file_block=%lu hole", volume_name(inode->volume),
                  inode->number, block);
            return 0;
        }
        inode->mapped_block = block;
        inode->mapped_run = *run;
    }
    TRACE("bmap", "dev=%s inode=%lu file_block=%lu block=%lu count=%lu", volume_name(inode->volume),
          inode->number, block, run->start, min_u64(run->count, wanted));
    return 0;
}

/* A hole reads as zeros, and costs no disk access. */
static inline int read_in_block(struct block_device *device, uint64_t block, size_t within,
                                char *to, size_t size)
{
    static const char zeros[MAX_BLOCK_SIZE];
    if (block == HOLE)
        return copy_to_caller(to, zeros, size);
    struct buffer *buffer;
    int error = bread(device, block, &buffer);
    if (error)
        return error;
    error = copy_to_caller(to, buffer->data + within, size);
    brelse(buffer);
    return error;
}

ssize_t read_blocks(struct inode *inode, void *to, size_t size, uint64_t offset)
{
    struct block_device *device = inode->volume->device;
    const uint32_t block_size = device->block_size;
    uint64_t block = offset / block_size;
    size_t within = offset % block_size, done = 0;
    int error = 0;
    while (done < size && !error) {
        uint64_t wanted = divide_up(within + size - done, block_size);
        struct run run;
        error = map_blocks(inode, block, wanted, BMAP_FIND, &run);
        if (error)
            break;
        run.count = min_u64(run.count, wanted);
        if (run.start != HOLE)
            expect_reads(device, run);
        for (uint64_t i = 0; i < run.count && !error; i++, block++, within = 0) {
            size_t part = min_u64(size - done, block_size - within);
            error = read_in_block(device, run.start == HOLE ? HOLE : run.start + i, within,
                                  (char *)to + done, part);
            done += error ? 0 : part;
        }
    }
    return count_or_error(done, error);
}

/* The inode is locked. */
static inline ssize_t read_content(struct inode *inode, void *to, size_t size, uint64_t offset)
{
    if (offset >= inode->size || size == 0)
        return 0;
    size = min_u64(size, inode->size - offset);
    if (format_of(inode)->read)
        return format_of(inode)->read(inode, to, size, offset);
    return read_blocks(inode, to, size, offset);
}

/* The lock is held throughout, so a read sees all of a write or none of it. */
FLATTEN ssize_t regular_read(struct file *file, struct io *io)
{
    struct inode *inode = file->inode;
    if (io->remaining == 0)
        return 0;
    size_t done = 0;
    ssize_t count;
    ilock(inode);
    if (UNLIKELY(inode->mirror))
        inode->mirror->store_changes(inode);
    do {
        struct iovec piece = io_next_piece(io);
        count = read_content(inode, piece.iov_base, piece.iov_len, *io->offset);
        if (count <= 0)
            break;
        io_advance(io, count);
        *io->offset += count;
        done += count;
        if ((size_t)count < piece.iov_len)
            break;
    } while (io->remaining > 0);
    file_accessed(file);
    iunlock(inode);
    return count_or_error(done, (int)count);
}

/* A short count would hide the error that caused it, so this asks again for the rest. */
ssize_t inode_read_locked(struct inode *inode, void *to, size_t size, uint64_t offset)
{
    for (size_t done = 0;;) {
        ssize_t count = read_content(inode, (char *)to + done, size - done, offset + done);
        if (count <= 0)
            return count < 0 ? count : (ssize_t)done;
        done += count;
    }
}

ssize_t inode_read(struct inode *inode, void *to, size_t size, uint64_t offset)
{
    ilock(inode);
    if (inode->mirror)
        inode->mirror->store_changes(inode);
    ssize_t count = inode_read_locked(inode, to, size, offset);
    iunlock(inode);
    return count;
}

ssize_t read_link_text(struct inode *link, char *text)
{
    const struct format *format = format_of(link);
    ilock(link);
    ssize_t length = format->readlink ? format->readlink(link, text, PATH_SIZE - 1)
                                      : inode_read_locked(link, text, PATH_SIZE - 1, 0);
    inode_accessed(link);
    iunlock(link);
    if (length < 0)
        return length;
    text[length] = '\0';
    return (ssize_t)strlen(text);
}
