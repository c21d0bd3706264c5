/* A program's virtual memory.
 *
 * An address space is a list of areas, which say what belongs at each address, and a page table,
 * which holds as much of that as has been touched. A page fault fills in the rest: with zeros, or
 * with a page borrowed from the area's page set. A private page that is borrowed, or shared since a
 * fork, is mapped read-only, and the first write to it makes a copy.
 *
 * Nothing here sleeps. Ranges are whole pages between USER_START and USER_END. */
#pragma once

#include <sys/mman.h>

#include "kernel/memory/page_set.h"

enum { MAX_AREAS = 4096 };

#define MAX_STACK_BYTES (UINT64_C(1) << 30)
#define MAPPINGS_END (USER_END - MAX_STACK_BYTES - PAGE_BYTES) /* mmap() works down from here */

struct area {
    uint64_t start, end;
    int protection; /* PROT_READ and so on */
    int forbidden;  /* what mprotect() must not add */
    bool shared;    /* writes go to the set itself */
    struct page_set *set;
    uint64_t offset; /* of `start` in the set */
    struct list link;
};

struct address_space {
    int count; /* more than 1 during a vfork() */
    page_entry *page_table;
    struct list areas; /* in rising order */
    int area_count;
    uint64_t mapped_bytes;
    uint64_t heap_start, heap_end; /* for brk() */
    uint64_t arguments_start, arguments_end;
};

static inline struct area *listed_area(struct list *link)
{
    return CONTAINER_OF(link, struct area, link);
}

/* vm.c. The first two return NULL if memory runs out. */
struct address_space *vm_new(void);
struct address_space *vm_fork(struct address_space *parent);
/* Accepts NULL. */
void vm_put(struct address_space *space);
size_t vm_resident_pages(const struct address_space *space);
/* Like that, but a page that several spaces use counts only in part. */
size_t vm_own_pages(const struct address_space *space);

/* areas.c. Those that return an int give 0 or -ENOMEM. */
struct area *vm_find_area(const struct address_space *space, uint64_t address);
bool vm_is_free(const struct address_space *space, uint64_t start, uint64_t end);
bool vm_is_mapped(const struct address_space *space, uint64_t start, uint64_t end);
/* The start of a free range, or 0. */
uint64_t vm_find_free(const struct address_space *space, uint64_t size);
/* Replaces whatever is there with an area like `model`, which gets a reference of its own. */
int vm_map(struct address_space *space, struct area model);
int vm_unmap(struct address_space *space, uint64_t start, uint64_t end);
/* Also -EACCES. */
int vm_protect(struct address_space *space, uint64_t start, uint64_t end, int protection);
/* Moves the pages of a range within one area to a new area at `to`, of `new_size` bytes. */
int vm_move(struct address_space *space, uint64_t from, uint64_t size, uint64_t to,
            uint64_t new_size);

/* fault.c */
enum fault_result {
    FAULT_RESOLVED,
    FAULT_UNMAPPED,
    FAULT_FORBIDDEN,
    FAULT_PAST_FILE,
    FAULT_NO_MEMORY,
};

/* Makes one kind of access (PROT_READ, PROT_WRITE or PROT_EXEC) possible at an address. */
enum fault_result vm_fault(struct address_space *space, uint64_t address, int access);
/* The entry with the rights that the area gives, short of writing. */
page_entry read_only_entry(const struct area *area, page_entry entry);
/* These work on any space, active or not. 0, -EFAULT or -ENOMEM. */
int vm_read(struct address_space *space, uint64_t address, void *to, size_t size);
int vm_write(struct address_space *space, uint64_t address, const void *from, size_t size);
