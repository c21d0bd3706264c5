/* MAP_SHARED on a file.
 *
 * All such mappings of one file borrow from one page set, which mirrors the file. A page becomes
 * writable at the first store to it, and is marked as changed. fs/vfs has the changed pages written
 * to the file before it reads, and the mirror refreshed after it writes, so that programs never see
 * the two differ. Both happen under the inode's lock. */
#pragma once

#include "fs/vfs/file.h"
#include "kernel/memory/page_set.h"

/* A reference to the file's mirror, with the pages of a range in it. */
int shared_file_map(struct file *file, uint64_t offset, uint64_t size, struct page_set **result);
/* The open file that a mirror keeps. */
struct file *shared_file_of(const struct page_set *set);
/* For a page fault: a program is about to store to this page. */
void shared_file_touch(struct page_set *set, uint64_t offset);

/* These write changed pages to the buffer cache. The first reports any that could not be. */
int shared_file_store(struct inode *inode);
void shared_files_store_all(void);

/* Letting go of a file may sleep, and unmapping must not. So the last reference only retires a
 * mirror, and the process closes it before it returns to user mode or exits. */
void shared_file_retire(struct page_set *set);
void shared_files_close_retired(void);
