/* Finding a free inode. There is no list and no bitmap: a free inode says so itself. To spare most
 * searches, each one notes the numbers of up to a hundred. */
#include "fs/lib/trace.h"
#include "fs/s5/s5.h"

/* A new file's inode looks free on the disk until the next commit, but it is in the table. */
static int is_free(struct volume *volume, uint32_t number)
{
    struct buffer *buffer;
    struct s5_disk_inode *disk;
    int error = s5_bread_inode(s5_of(volume), number, &buffer, &disk);
    if (error)
        return error;
    bool unused = s5_inode_is_free(disk) && !ifind(volume, number);
    brelse(buffer);
    return unused;
}

/* Fills the empty cache, with the lowest number on top. */
static int search_inodes(struct volume *volume)
{
    struct s5 *fs = s5_of(volume);
    uint16_t found[S5_INODE_SLOTS];
    unsigned count = 0;
    uint32_t number = fs->search_from;
    for (; number <= fs->inode_count && count < S5_INODE_SLOTS; number++) {
        int result = is_free(volume, number);
        if (result < 0)
            return result;
        if (result)
            found[count++] = number;
    }
    TRACE("isearch", "dev=%s from=%u found=%u", fs->device->name, fs->search_from, count);
    fs->search_from = number;
    while (count > 0)
        fs->free_inodes[fs->free_inode_count++] = found[--count];
    return 0;
}

/* Takes the number of a free inode from the cache, which a search refills; -ENOSPC if there is
 * none. The cache is only a hint, so the inode itself is asked too. */
int s5_ialloc(struct volume *volume, uint64_t *number)
{
    struct s5 *fs = s5_of(volume);
    for (int result = 0; result == 0; fs->free_inode_count--) {
        int error = fs->free_inode_count == 0 ? search_inodes(volume) : 0;
        if (error || fs->free_inode_count == 0)
            return error ? error : -ENOSPC;
        *number = fs->free_inodes[fs->free_inode_count - 1];
        result = is_free(volume, *number);
        if (result < 0)
            return result;
    }
    fs->super.s_tinode -= fs->super.s_tinode > 0;
    TRACE("ialloc", "dev=%s inode=%lu cached=%u", fs->device->name, *number, fs->free_inode_count);
    return 0;
}

/* Notes that an inode has become free. If the cache is full, the next search will find it. */
void s5_ifree(struct s5 *fs, uint32_t number)
{
    if (fs->free_inode_count < S5_INODE_SLOTS)
        fs->free_inodes[fs->free_inode_count++] = number;
    else
        fs->search_from = min_u64(fs->search_from, number);
    fs->super.s_tinode += fs->super.s_tinode < fs->inode_count;
}
