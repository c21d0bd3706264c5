/* Demand paging and copy-on-write. */
#include "kernel/memory/shared_file.h"
#include "kernel/memory/vm.h"

/* A fault costs far more than an entry does, so one borrows all the pages of a window. */
enum { WINDOW_BYTES = 32 * PAGE_BYTES };

page_entry read_only_entry(const struct area *area, page_entry entry)
{
    entry &= ~(PAGE_PRESENT | PAGE_WRITABLE | PAGE_NO_EXECUTE);
    if (area->protection != PROT_NONE)
        entry |= PAGE_PRESENT | PAGE_USER;
    return area->protection & PROT_EXEC ? entry : entry | PAGE_NO_EXECUTE;
}

/* `entry` is that of `address`. A window never spans two tables. */
static void borrow_pages(const struct area *area, uint64_t address, page_entry *entry)
{
    uint64_t window = address - address % WINDOW_BYTES;
    uint64_t start = max_u64(window, area->start), end = min_u64(window + WINDOW_BYTES, area->end);
    entry -= (address - start) / PAGE_BYTES;
    for (uint64_t at = start; at < end; at += PAGE_BYTES, entry++) {
        void *page = *entry ? NULL : page_set_find(area->set, area->offset + (at - area->start));
        if (page)
            *entry = read_only_entry(area, entry_for(page, PAGE_BORROWED));
    }
}

static enum fault_result add_zero_page(const struct area *area, page_entry *entry)
{
    void *page = page_alloc_zeroed(USE_PROGRAM);
    if (!page)
        return FAULT_NO_MEMORY;
    *entry = read_only_entry(area, entry_for(page, 0));
    if (area->protection & PROT_WRITE)
        *entry |= PAGE_WRITABLE;
    return FAULT_RESOLVED;
}

static enum fault_result make_writable(const struct area *area, page_entry *entry)
{
    void *page = page_in(*entry);
    bool borrowed = *entry & PAGE_BORROWED;
    if (!area->shared && (borrowed || page_of(page)->count > 1)) {
        void *copy = page_alloc(USE_PROGRAM);
        if (!copy)
            return FAULT_NO_MEMORY;
        memcpy(copy, page, PAGE_BYTES);
        *entry = read_only_entry(area, entry_for(copy, 0));
        if (!borrowed)
            page_put(page);
    }
    *entry |= PAGE_WRITABLE;
    return FAULT_RESOLVED;
}

/* The CPU cannot forbid reading a page that may be written or run. */
static bool allows(const struct area *area, int access)
{
    return access == PROT_READ ? area->protection != PROT_NONE : area->protection & access;
}

enum fault_result vm_fault(struct address_space *space, uint64_t address, int access)
{
    address = page_floor(address);
    const struct area *area = vm_find_area(space, address);
    if (!area)
        return FAULT_UNMAPPED;
    if (!allows(area, access))
        return FAULT_FORBIDDEN;
    page_entry *entry = make_page_entry(space->page_table, address, USE_PROGRAM);
    if (!entry)
        return FAULT_NO_MEMORY;
    if (!*entry && !area->set)
        return add_zero_page(area, entry);
    if (!*entry)
        borrow_pages(area, address, entry);
    if (!*entry)
        return FAULT_PAST_FILE;
    if (access != PROT_WRITE || *entry & PAGE_WRITABLE)
        return FAULT_RESOLVED;
    if (area->shared && area->set->shared_file)
        shared_file_touch(area->set, area->offset + (address - area->start));
    enum fault_result result = make_writable(area, entry);
    page_table_changed(space->page_table, address, address + PAGE_BYTES);
    return result;
}

static int transfer(struct address_space *space, uint64_t address, char *ours, size_t size,
                    int access)
{
    while (size > 0) {
        enum fault_result result = vm_fault(space, address, access);
        if (result != FAULT_RESOLVED)
            return result == FAULT_NO_MEMORY ? -ENOMEM : -EFAULT;
        size_t within = address % PAGE_BYTES, part = min_u64(size, PAGE_BYTES - within);
        char *theirs = (char *)page_in(*find_page_entry(space->page_table, address)) + within;
        if (access == PROT_WRITE)
            memcpy(theirs, ours, part);
        else
            memcpy(ours, theirs, part);
        address += part;
        ours += part;
        size -= part;
    }
    return 0;
}

int vm_read(struct address_space *space, uint64_t address, void *to, size_t size)
{
    return transfer(space, address, to, size, PROT_READ);
}

int vm_write(struct address_space *space, uint64_t address, const void *from, size_t size)
{
    return transfer(space, address, (char *)from, size, PROT_WRITE);
}
