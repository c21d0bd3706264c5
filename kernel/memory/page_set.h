/* Pages that several address spaces can borrow: a file's content, or shared anonymous memory.
 *
 * A file's set hangs off its inode and outlives its last mapping, so the next exec of the same
 * program reads nothing. When the file changes, the inode lets go of the set, and the mappings that
 * exist keep the old content.
 *
 * Pages are read when they are mapped, not when they are touched. So a page fault never sleeps, and
 * the file system may copy to and from a program's memory under any of its locks. */
#pragma once

#include "fs/vfs/inode.h"
#include "kernel/memory/page_table.h"

struct page_set {
    int count;
    page_entry *pages; /* a page table serves as the index, by offset */
    size_t page_count;
    uint64_t loaded_until;           /* no page below this offset is missing */
    struct inode *inode;             /* whose present content it is, or NULL. Not a reference. */
    struct shared_file *shared_file; /* if it is a mirror: see shared_file.h */
    struct list unused_link;
};

/* Both return a reference. This one has the file's pages in a range, as far as the file goes. */
int page_set_of_file(struct inode *inode, uint64_t offset, uint64_t size, struct page_set **result);
int page_set_of_zeros(uint64_t size, struct page_set **result);

/* Both accept NULL. */
struct page_set *page_set_dup(struct page_set *set);
void page_set_put(struct page_set *set);

/* NULL if it has none there. */
void *page_set_find(const struct page_set *set, uint64_t offset);

/* Frees the set that has been unused for longest. False if all are in use. */
bool page_sets_shrink(void);
