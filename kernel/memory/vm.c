/* Making, copying and freeing whole address spaces. */
#include "kernel/memory/vm.h"

struct address_space *vm_new(void)
{
    struct address_space *space = fs_alloc(sizeof *space);
    page_entry *page_table = space ? page_table_new() : NULL;
    if (!page_table) {
        fs_free(space);
        return NULL;
    }
    *space = (struct address_space){.count = 1, .page_table = page_table};
    list_init(&space->areas);
    return space;
}

void vm_put(struct address_space *space)
{
    if (!space || --space->count > 0)
        return;
    page_table_free(space->page_table);
    list_for_each (link, &space->areas) {
        page_set_put(listed_area(link)->set);
        fs_free(listed_area(link));
    }
    fs_free(space);
}

/* Both sides lose the right to write. The child will borrow for itself what the parent has. */
static int share_pages(struct address_space *child, struct address_space *parent)
{
    page_entry *entry;
    for (uint64_t at = 0; (entry = next_page_entry(parent->page_table, &at, USER_END));
         at += PAGE_BYTES) {
        if (*entry & PAGE_BORROWED)
            continue;
        page_entry *copy = make_page_entry(child->page_table, at, USE_PROGRAM);
        if (!copy)
            return -ENOMEM;
        *entry &= ~PAGE_WRITABLE;
        *copy = *entry;
        page_of(page_in(*entry))->count++;
    }
    return 0;
}

static int copy_areas(struct address_space *child, const struct address_space *parent)
{
    list_for_each (link, &parent->areas) {
        struct area *copy = fs_alloc(sizeof *copy);
        if (!copy)
            return -ENOMEM;
        *copy = *listed_area(link);
        page_set_dup(copy->set);
        list_append(&child->areas, &copy->link);
    }
    return 0;
}

struct address_space *vm_fork(struct address_space *parent)
{
    struct address_space *child = vm_new();
    if (!child)
        return NULL;
    page_entry *page_table = child->page_table;
    *child = *parent;
    child->count = 1;
    child->page_table = page_table;
    list_init(&child->areas);

    bool failed = copy_areas(child, parent) || share_pages(child, parent);
    page_table_changed(parent->page_table, 0, USER_END);
    if (failed)
        vm_put(child);
    return failed ? NULL : child;
}

size_t vm_resident_pages(const struct address_space *space)
{
    size_t count = 0;
    for (uint64_t at = 0; next_page_entry(space->page_table, &at, USER_END); at += PAGE_BYTES)
        count++;
    return count;
}

size_t vm_own_pages(const struct address_space *space)
{
    size_t bytes = page_table_size(space->page_table) * PAGE_BYTES;
    page_entry *entry;
    for (uint64_t at = 0; (entry = next_page_entry(space->page_table, &at, USER_END));
         at += PAGE_BYTES)
        if (!(*entry & PAGE_BORROWED))
            bytes += PAGE_BYTES / page_of(page_in(*entry))->count;
    list_for_each (link, &space->areas) {
        const struct page_set *set = listed_area(link)->set;
        if (set)
            bytes += set->page_count * PAGE_BYTES / set->count;
    }
    return bytes / PAGE_BYTES;
}
