/* What the files of fs/vfs share among themselves. */
#pragma once

#include <unistd.h>

#include "fs/lib/trace.h"
#include "fs/lib/tuning.h"
#include "fs/vfs/calls.h"
#include "fs/vfs/format.h"

/* C libraries differ on O_ACCMODE and O_LARGEFILE; these are the kernel's values. */
enum { ACCESS_MODE = 03, LARGE_FILE = 0100000 };
enum { PERMISSION_BITS = 07777 }; /* with set-uid, set-gid and sticky */

static inline const char *volume_name(const struct volume *volume)
{
    return volume->device ? volume->device->name : volume->format->name;
}

static inline const struct format *format_of(const struct inode *inode)
{
    return inode->volume->format;
}

/* inode.c */
void inode_table_init(void);
/* An inode with one reference that is not yet in the table, or NULL. */
struct inode *inode_new(struct volume *volume);
/* Enters it under its number. */
void inode_publish(struct inode *inode);
/* Frees an inode that nobody else refers to, in the table or not. */
void inode_destroy(struct inode *inode);
void inode_mark_clean(struct inode *inode);
void inode_content_changed(struct inode *inode);
/* Updates the access time, if the mount options ask for it. */
void inode_accessed(struct inode *inode);

/* commit.c */
void lock_changes(struct volume *volume);
/* A commit, and then the totals too. Needs the change lock. */
int volume_sync(struct volume *volume);
/* Takes the change lock and commits. Also reports data lost since *reported_failures was set. */
int commit_and_report(struct volume *volume, unsigned *reported_failures);

/* balloc.c */
int freed_runs_init(struct volume *volume);
bool freed_runs_waiting(const struct volume *volume);
int release_freed_runs(struct volume *volume);

/* permission.c. `wanted` is made of R_OK, W_OK and X_OK. */
int check_access(const struct inode *inode, int wanted);
int check_access_as(const struct inode *inode, int wanted, uid_t uid, gid_t gid);
bool caller_owns(const struct inode *inode);
int may_create_in(const struct inode *directory);
int may_remove(const struct inode *directory, const struct inode *inode, bool as_directory);
/* The mode without the set-id bits that must not outlive a change by the caller. */
mode_t mode_without_set_ids(const struct inode *inode);

/* process.c */
/* The lowest free descriptor from `lowest` on. It stays free until descriptor_install(). */
int descriptor_find_free(int lowest);
/* Takes over the reference. */
void descriptor_install(int fd, struct file *file, bool close_on_exec);

/* The open file, unless it was opened with O_PATH, which only names a place. */
static inline struct file *usable_file(int fd)
{
    struct file *file = descriptor_file(fd);
    return file && !(file->flags & O_PATH) ? file : NULL;
}

static inline void file_accessed(struct file *file)
{
    if (!(file->flags & O_NOATIME) && !(file->inode->volume->flags & MS_NOATIME))
        inode_accessed(file->inode);
}

/* file.c: a new entry in the open-file table, with a reference of its own to the inode. */
int file_open(struct inode *inode, int flags, struct file **result);

/* io.c */
/* The piece of the caller's memory that is next; io->remaining must not be 0. */
struct iovec io_next_piece(struct io *io);
void io_advance(struct io *io, size_t size);

/* The count if anything was moved, else the error. */
static inline ssize_t count_or_error(size_t count, int error)
{
    return count > 0 ? (ssize_t)count : error;
}

/* read.c: the format's bmap(), with its last answer remembered. */
int map_blocks(struct inode *inode, uint64_t block, uint64_t wanted, enum bmap_mode mode,
               struct run *run);
ssize_t regular_read(struct file *file, struct io *io);
/* A NUL-terminated copy of a symbolic link's text, in PATH_SIZE bytes. Returns its length. */
ssize_t read_link_text(struct inode *link, char *text);

/* write.c */
ssize_t regular_write(struct file *file, struct io *io);
/* Takes the inode's lock. */
int truncate_file(struct inode *inode, uint64_t size);

/* directory.c: needs the directory locked. 0 or -ENOTEMPTY. */
int check_empty(struct inode *directory);

/* ioctl.c */
int inode_ioctl(struct file *file, unsigned request, void *argument);

/* regular.c */
int file_commit(struct file *file);

/* block_file.c: writes back what is cached of a device, and of those that overlap it, unless
 * mounted. */
int sync_device_nodes(struct block_device *device);

/* locks.c: drops the locks on a file that a process, or an open file, owns. */
void release_locks(struct inode *inode, const void *owner);

/* pipe.c */
enum { PIPE_CAPACITY = 65536 };
bool is_anonymous_pipe(const struct inode *inode);

/* character_file.c: NULL if no driver has that major number. */
const struct file_ops *character_device_ops(dev_t number);

extern const struct file_ops regular_ops, directory_ops, pipe_ops, block_file_ops;
