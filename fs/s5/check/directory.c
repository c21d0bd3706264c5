/* Going through a directory with no mounted volume under it. */
#include "fs/lib/bitmap.h"
#include "fs/s5/check/passes.h"

/* Where the address of one of a directory's blocks is kept. */
struct block_path {
    unsigned root, height; /* which of the inode's addresses, and how many tables follow */
    uint64_t offset, span; /* the block's place among the `span` blocks under that address */
};

static struct block_path path_to(const struct s5 *fs, uint64_t block)
{
    if (block < S5_DIRECT)
        return (struct block_path){block, 0, 0, 1};
    const uint64_t per_table = fs->block_size / sizeof(uint32_t);
    struct block_path path = {S5_DIRECT, 1, block - S5_DIRECT, per_table};
    while (path.offset >= path.span)
        path = (struct block_path){path.root + 1, path.height + 1, path.offset - path.span,
                                   path.span * per_table};
    return path;
}

/* Holds the block at *address. A hole gives NULL, or with `grow` is filled. */
static int follow(struct check *check, uint32_t *address, bool grow, struct buffer **buffer)
{
    *buffer = NULL;
    if (s5_is_data_block(check->fs, *address))
        return bread(check->fs->device, *address, buffer);
    int error = grow ? take_spare_block(check, buffer) : 0;
    if (*buffer)
        *address = (*buffer)->block;
    return error;
}

/* Holds a block of the directory in cursor->buffer. In a hole, *path says how far that goes. */
static int read_block(struct entry_cursor *cursor, struct block_path *path, bool grow)
{
    struct check *check = cursor->check;
    uint32_t address = s5_address(&cursor->inode, path->root);
    int error = follow(check, &address, grow, &cursor->buffer);
    s5_set_address(&cursor->inode, path->root, address);
    for (; !error && cursor->buffer && path->height > 0; path->height--) {
        struct buffer *table = cursor->buffer;
        path->span /= table->size / sizeof(uint32_t);
        uint32_t *slot = (uint32_t *)table->data + path->offset / path->span;
        path->offset %= path->span;
        if (grow && *slot == 0)
            bdirty(table, WRITE_POINTERS);
        error = follow(check, slot, grow, &cursor->buffer);
        brelse(table);
    }
    return error;
}

static uint64_t entries_per_block(const struct entry_cursor *cursor)
{
    return cursor->check->fs->block_size / sizeof(struct s5_entry);
}

static int hold_entry(struct entry_cursor *cursor)
{
    cursor->entry =
        (struct s5_entry *)cursor->buffer->data + cursor->index % entries_per_block(cursor);
    return 1;
}

/* Without a repair the addresses may still lead in circles. The count of blocks ends that. */
static int seek_entry(struct entry_cursor *cursor)
{
    const struct s5 *fs = cursor->check->fs;
    uint64_t size = min_u64(cursor->inode.di_size, s5_size_max(fs));
    brelse(cursor->buffer);
    cursor->buffer = NULL;
    while (cursor->index < size / sizeof(struct s5_entry) && cursor->blocks_left > 0) {
        uint64_t block = cursor->index / entries_per_block(cursor);
        struct block_path path = path_to(fs, block);
        int error = read_block(cursor, &path, false);
        if (error)
            return error;
        if (cursor->buffer) {
            cursor->blocks_left--;
            return hold_entry(cursor);
        }
        cursor->index = (block + path.span - path.offset) * entries_per_block(cursor);
    }
    return 0;
}

int first_entry(struct check *check, uint32_t directory, struct entry_cursor *cursor)
{
    *cursor =
        (struct entry_cursor){check, directory, .blocks_left = check->inodes[directory].blocks};
    int error = load_inode(check, directory, &cursor->inode);
    return error ? error : seek_entry(cursor);
}

int next_entry(struct entry_cursor *cursor)
{
    cursor->index++;
    if (cursor->index % entries_per_block(cursor) != 0 &&
        cursor->index < cursor->inode.di_size / sizeof(struct s5_entry))
        return hold_entry(cursor);
    return seek_entry(cursor);
}

/* An indirect block with nothing under it would lie past the end, so all or none are taken. */
static bool has_room_for(const struct check *check, unsigned blocks)
{
    uint64_t at = check->next_spare, end = check->fs->super.s_fsize;
    for (; blocks > 0 && at <= end; blocks--)
        at = bitmap_find(check->seen, at, end, false) + 1;
    return at <= end;
}

int append_entry(struct entry_cursor *cursor)
{
    struct check *check = cursor->check;
    const struct s5 *fs = check->fs;
    uint64_t size = cursor->inode.di_size + sizeof(struct s5_entry);
    cursor->index = cursor->inode.di_size / sizeof(struct s5_entry);
    bool new_block = cursor->index % entries_per_block(cursor) == 0;
    if (size > min_u64(s5_size_max(fs), (uint64_t)fs->super.s_fsize * fs->block_size))
        return 0;
    struct block_path path = path_to(fs, cursor->index / entries_per_block(cursor));
    if (new_block && !has_room_for(check, path.height + 1))
        return 0;

    int error = read_block(cursor, &path, true);
    if (error)
        return error;
    check->inodes[cursor->directory].blocks += new_block;
    hold_entry(cursor);
    write_entry(cursor, 0, "");
    cursor->inode.di_size = size;
    error = store_inode(check, cursor->directory, &cursor->inode);
    if (error) {
        brelse(cursor->buffer);
        cursor->buffer = NULL;
    }
    return error ? error : 1;
}

void write_entry(struct entry_cursor *cursor, uint32_t number, const char *name)
{
    *cursor->entry = (struct s5_entry){.d_ino = number};
    memcpy(cursor->entry->d_name, name, strlen(name));
    bdirty(cursor->buffer, WRITE_NAMES);
}
