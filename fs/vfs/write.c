/* Writing a file's content, and changing its size. */
#include <signal.h>

#include "fs/vfs/vfs.h"

/* A long write lets go of the change lock this often, so that a commit can make room. */
enum { BYTES_PER_CHANGE = 128 * 1024 };

/* Bytes past the end become content when the file grows, and another system may have left
 * anything there. Like a new block, the zeros must be on the disk before the larger size is. */
static int zero_tail(struct inode *inode)
{
    struct block_device *device = inode->volume->device;
    size_t used = inode->size % device->block_size;
    struct run run = {HOLE, 1};
    int error = 0;
    if (!inode->tail_zeroed && used > 0)
        error = map_blocks(inode, inode->size / device->block_size, 1, BMAP_FIND, &run);
    struct buffer *buffer = NULL;
    if (!error && run.start != HOLE)
        error = bread(device, run.start, &buffer);
    for (size_t i = used; buffer && i < buffer->size; i++) {
        if (buffer->data[i] != 0) {
            memset(buffer->data + i, 0, buffer->size - i);
            bdirty(buffer, WRITE_NEW_DATA);
        }
    }
    brelse(buffer);
    inode->tail_zeroed = !error;
    return error;
}

/* Needs the inode's lock and the change lock. */
static int set_size(struct inode *inode, uint64_t size)
{
    bool shrinks = size < inode->size;
    int error = size > inode->size ? zero_tail(inode) : 0;
    if (error)
        return error;
    error = format_of(inode)->truncate(inode, size);
    inode->mapped_run.count = 0;
    idirty(inode);
    if (shrinks) {
        inode->tail_zeroed = false;
        if (!error)
            zero_tail(inode); /* if it fails, the next growth tries again */
    }
    return error;
}

/* Changing a program must not leave it running with its owner's rights. */
static void note_modification(struct inode *inode)
{
    if (inode->mode & (S_ISUID | S_ISGID) && !caller_is_root())
        inode->mode = mode_without_set_ids(inode);
    inode->written = true;
    inode_content_changed(inode);
    itouch(inode, TOUCH_MTIME | TOUCH_CTIME);
}

/* Only a block that keeps some of its old content has to be read first. */
static int write_in_block(struct inode *inode, uint64_t block, size_t within, size_t size,
                          struct io *io)
{
    struct block_device *device = inode->volume->device;
    bool past_end = *io->offset - within >= inode->size;
    struct buffer *buffer;
    int error = past_end || size == device->block_size ? getblk(device, block, &buffer)
                                                       : bread(device, block, &buffer);
    if (error)
        return error;
    if (past_end && buffer->dirty != WRITE_NEW_DATA) { /* the unused part of an old cluster */
        memset(buffer->data, 0, buffer->size);
        buffer->valid = true;
        bdirty(buffer, WRITE_NEW_DATA);
    }
    error = io_copy_in(io, buffer->data + within, size);
    if (error)
        inode->tail_zeroed = false;
    else
        buffer->valid = true;
    if (buffer->valid)
        bdirty(buffer, WRITE_DATA);
    brelse(buffer);
    return error;
}

/* Writes as far as one run of blocks goes. */
static FLATTEN int write_run(struct inode *inode, struct io *io)
{
    const uint32_t block_size = inode->volume->device->block_size;
    size_t within = *io->offset % block_size;
    uint64_t most = min_u64(BYTES_PER_CHANGE, max_u64(tuning.cache_bytes / 4, block_size));
    uint64_t wanted = divide_up(min_u64(within + io->remaining, most), block_size);
    struct run run = {0};
    int error = map_blocks(inode, *io->offset / block_size, wanted, BMAP_ALLOCATE, &run);
    for (uint64_t i = 0; !error && i < min_u64(run.count, wanted); i++, within = 0) {
        size_t part = min_u64(io->remaining, block_size - within);
        error = write_in_block(inode, run.start + i, within, part, io);
        if (!error) {
            *io->offset += part;
            inode->size = max_u64(inode->size, *io->offset);
        }
    }
    return error;
}

static int prepare_write(struct inode *inode, const struct io *io)
{
    note_modification(inode);
    if (*io->offset > inode->size)
        return set_size(inode, *io->offset);
    return *io->offset + io->remaining > inode->size ? zero_tail(inode) : 0;
}

/* The inode is locked. A failure gives back the blocks that were taken but not filled. */
static int write_all(struct inode *inode, struct io *io)
{
    const uint64_t start = *io->offset, old_size = inode->size;
    int error = 0;
    while (!error && io->remaining > 0) {
        error = begin_change(inode->volume);
        if (error)
            break;
        if (*io->offset == start)
            error = prepare_write(inode, io);
        if (!error)
            error = write_run(inode, io);
        if (error)
            set_size(inode, *io->offset == start ? old_size : inode->size);
        idirty(inode);
        end_change(inode->volume);
    }
    return error;
}

int inode_overwrite_locked(struct inode *inode, const void *from, size_t size, uint64_t offset)
{
    struct iovec piece = {(void *)from, min_u64(size, inode->size - min_u64(inode->size, offset))};
    struct io io = {
        .pieces = &piece, .piece_count = 1, .remaining = piece.iov_len, .offset = &offset};
    return write_all(inode, &io);
}

/* A write that would cross a limit is cut short there; only one that starts at it fails. */
static int apply_size_limits(const struct inode *inode, uint64_t offset, size_t *size)
{
    if (offset >= fs_caller()->file_size_limit)
        signal_caller(SIGXFSZ);
    uint64_t limit = min_u64(fs_caller()->file_size_limit, inode->volume->size_max);
    if (offset >= limit)
        return -EFBIG;
    *size = min_u64(*size, limit - offset);
    return 0;
}

static bool is_synchronous(const struct inode *inode)
{
    return inode->flags & INODE_SYNCHRONOUS || inode->volume->flags & MS_SYNCHRONOUS;
}

/* The lock is held throughout, and O_APPEND looks for the end under it: writes never mix. */
ssize_t regular_write(struct file *file, struct io *io)
{
    struct inode *inode = file->inode;
    if (inode->flags & INODE_IMMUTABLE)
        return -EPERM;
    if (io->remaining == 0)
        return 0;
    ilock(inode);
    uint64_t *caller_offset = io->offset;
    uint64_t start = file->flags & O_APPEND ? inode->size : *caller_offset, position = start;
    const uint64_t changes_from = min_u64(start, inode->size);
    io->offset = &position;
    int error = apply_size_limits(inode, start, &io->remaining);
    if (!error)
        error = write_all(inode, io);
    if (UNLIKELY(inode->mirror) && position > start)
        inode->mirror->refresh(inode, changes_from, position);
    io->offset = caller_offset;
    if (position > start)
        *caller_offset = position;
    iunlock(inode);

    if (position > start && (file->flags & O_SYNC || is_synchronous(inode))) {
        int failure = file_commit(file);
        if (failure)
            return failure;
    }
    return count_or_error(position - start, error);
}

static int truncate_locked(struct inode *inode, uint64_t size)
{
    if (size > inode->size && size > fs_caller()->file_size_limit) {
        signal_caller(SIGXFSZ);
        return -EFBIG;
    }
    if (size > inode->size && size > inode->volume->size_max)
        return -EFBIG;
    int error = begin_change(inode->volume);
    if (error)
        return error;
    inode_content_changed(inode);
    error = set_size(inode, size);
    if (!error)
        note_modification(inode);
    if (!error && is_synchronous(inode))
        error = volume_commit(inode->volume);
    end_change(inode->volume);
    return error;
}

int truncate_file(struct inode *inode, uint64_t size)
{
    if (!inode->volume->device)
        return 0; /* a file of /proc has no stored content, and `>` must be able to open it */
    if (inode->flags & (INODE_APPEND_ONLY | INODE_IMMUTABLE))
        return -EPERM;
    ilock(inode);
    const uint64_t changes_from = min_u64(size, inode->size);
    int error = truncate_locked(inode, size);
    if (inode->mirror)
        inode->mirror->refresh(inode, changes_from, UINT64_MAX);
    iunlock(inode);
    return error;
}
