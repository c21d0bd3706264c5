/* Changing a volume, and committing the changes to the disk. volume.h has the rule. */
#include <stdarg.h>
#include <stdio.h>

#include "fs/vfs/vfs.h"

enum { MIN_MODIFIED_INODES = 64 };

void lock_changes(struct volume *volume)
{
    lock_acquire(&volume->device->change_lock, LOCK_CHANGE);
}

void end_change(struct volume *volume)
{
    lock_release(&volume->device->change_lock, LOCK_CHANGE);
}

/* Dirty buffers cannot be evicted, so a writer stops when they fill half of the cache, unless
 * hardly any are its volume's. */
static bool commit_due(const struct volume *volume)
{
    if (cache_counters.dirty_bytes > tuning.cache_bytes / 2)
        return volume->device->dirty_bytes > tuning.cache_bytes / 32;
    return volume->modified_count > max_u64(tuning.cached_inodes, MIN_MODIFIED_INODES);
}

int begin_change(struct volume *volume)
{
    if (!volume->format->write_inode)
        return -EROFS;
    lock_changes(volume);
    int error = 0;
    if (volume_read_only(volume))
        error = -EROFS;
    else if (UNLIKELY(commit_due(volume)))
        error = volume_commit(volume);
    if (error)
        end_change(volume);
    return error;
}

/* What is on the disk is in order as far as it goes, and writing around a gap would break that.
 * Only a lack of memory passes: the changes then wait for the next commit. */
static int stop_after_failure(struct volume *volume, int error)
{
    if (error == 0 || error == -ENOMEM)
        return error;
    if (!volume->failed)
        log_warning("%s: metadata could not be written; the volume is now read-only",
                    volume_name(volume));
    volume->failed = volume->needs_check = true;
    volume->flags |= MS_RDONLY;
    return -EIO;
}

static int commit_inode(struct inode *inode)
{
    TRACE(inode->deleted ? "ifree" : "iupdate", "dev=%s inode=%lu", volume_name(inode->volume),
          inode->number);
    return inode->deleted ? format_of(inode)->free_inode(inode)
                          : format_of(inode)->write_inode(inode);
}

enum inode_group { LINKED_INODES, UNLINKED_INODES };

/* While this sleeps, readers may add to the list, but nobody removes from it. */
static int commit_inodes(struct volume *volume, enum inode_group group)
{
    for (struct list *link = volume->modified_inodes.next; link != &volume->modified_inodes;) {
        struct inode *inode = CONTAINER_OF(link, struct inode, queue_link);
        bool in_group = (inode->nlink == 0) == (group == UNLINKED_INODES);
        int error = in_group ? commit_inode(inode) : 0;
        if (error)
            return error;
        link = link->next;
        if (in_group && inode->deleted)
            inode_destroy(inode);
        else if (in_group)
            inode_mark_clean(inode);
    }
    return 0;
}

int volume_commit(struct volume *volume)
{
    if (volume->failed)
        return -EIO;
    int error = commit_inodes(volume, LINKED_INODES);
    if (!error)
        error = write_back(volume->device, WRITE_DATA);
    if (!error)
        error = commit_inodes(volume, UNLINKED_INODES);
    if (!error)
        error = write_back(volume->device, WRITE_DATA);
    if (!error)
        error = release_freed_runs(volume);
    return stop_after_failure(volume, error);
}

int volume_barrier(struct volume *volume)
{
    if (volume->failed)
        return -EIO;
    return stop_after_failure(volume, write_back(volume->device, WRITE_DATA));
}

int volume_sync(struct volume *volume)
{
    int error = volume_commit(volume);
    if (!error && !volume_read_only(volume))
        error = space_sync(&volume->space);
    if (!error && !volume_read_only(volume))
        error = volume->format->write_super(volume);
    if (!error)
        error = write_back(volume->device, WRITE_SUMMARY);
    return stop_after_failure(volume, error);
}

bool volume_reclaim(struct volume *volume)
{
    bool waiting = freed_runs_waiting(volume);
    list_for_each (link, &volume->modified_inodes)
        waiting = waiting || CONTAINER_OF(link, struct inode, queue_link)->deleted;
    return waiting && volume_commit(volume) == 0;
}

int commit_and_report(struct volume *volume, unsigned *reported_failures)
{
    if (!volume->device)
        return 0;
    lock_changes(volume);
    int error = volume_commit(volume);
    end_change(volume);
    unsigned failures = volume->device->failed_writes;
    if (failures != *reported_failures)
        error = -EIO;
    *reported_failures = volume->reported_failures = failures;
    return error;
}

int damaged(struct volume *volume, const char *format, ...)
{
    char text[200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    log_warning("%s: damaged %s: %s", volume_name(volume), volume->format->name, text);
    volume->needs_check = true;
    return -EUCLEAN;
}
