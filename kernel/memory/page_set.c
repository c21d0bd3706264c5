#include "kernel/memory/page_set.h"

#include "fs/vfs/calls.h"
#include "kernel/memory/shared_file.h"

static struct list unused_sets = LIST_INIT(unused_sets);

static struct page_set *set_new(void)
{
    struct page_set *set = fs_alloc(sizeof *set);
    page_entry *pages = set ? page_table_new() : NULL;
    if (!pages) {
        fs_free(set);
        return NULL;
    }
    *set = (struct page_set){.count = 1, .pages = pages};
    list_init(&set->unused_link);
    return set;
}

static void set_free(struct page_set *set)
{
    list_remove(&set->unused_link);
    page_table_free(set->pages);
    fs_free(set);
}

static void forget_pages(struct inode *inode)
{
    struct page_set *set = inode->pages;
    inode->pages = NULL;
    inode->forget_pages = NULL;
    set->inode = NULL;
    if (set->count == 0)
        set_free(set);
}

struct page_set *page_set_dup(struct page_set *set)
{
    if (set && set->count++ == 0)
        list_remove(&set->unused_link);
    return set;
}

void page_set_put(struct page_set *set)
{
    if (!set || --set->count > 0)
        return;
    if (set->shared_file)
        shared_file_retire(set);
    else if (set->inode)
        list_append(&unused_sets, &set->unused_link);
    else
        set_free(set);
}

bool page_sets_shrink(void)
{
    if (list_empty(&unused_sets))
        return false;
    forget_pages(CONTAINER_OF(unused_sets.next, struct page_set, unused_link)->inode);
    return true;
}

void *page_set_find(const struct page_set *set, uint64_t offset)
{
    page_entry *entry = offset < USER_END ? find_page_entry(set->pages, offset) : NULL;
    return entry && *entry ? page_in(*entry) : NULL;
}

/* With no inode, the page is all zeros. */
static int load_page(struct page_set *set, struct inode *inode, uint64_t offset)
{
    page_entry *entry = make_page_entry(set->pages, offset, USE_FILE);
    if (entry && *entry)
        return 0;
    char *page = entry ? page_alloc(USE_FILE) : NULL;
    if (!page)
        return -ENOMEM;
    ssize_t count = inode ? inode_read(inode, page, PAGE_BYTES, offset) : 0;
    if (count < 0 || *entry) { /* another process may have loaded it while this one slept */
        page_put(page);
        return count < 0 ? (int)count : 0;
    }
    memset(page + count, 0, PAGE_BYTES - count);
    *entry = entry_for(page, 0);
    set->page_count++;
    return 0;
}

/* Puts the set if it fails. */
static int load_range(struct page_set *set, struct inode *inode, uint64_t start, uint64_t end)
{
    bool hopeless =
        end > USER_END || (end > start && (end - start) / PAGE_BYTES > memory_counters.total);
    int error = hopeless ? -ENOMEM : 0;
    for (uint64_t at = max_u64(start, set->loaded_until); at < end && !error; at += PAGE_BYTES) {
        error = load_page(set, inode, at);
        if (!error && at == set->loaded_until)
            set->loaded_until += PAGE_BYTES;
    }
    if (error)
        page_set_put(set);
    return error;
}

int page_set_of_file(struct inode *inode, uint64_t offset, uint64_t size, struct page_set **result)
{
    if (inode->mirror)
        shared_file_store(inode);
    struct page_set *set = inode->pages ? page_set_dup(inode->pages) : set_new();
    if (!set)
        return -ENOMEM;
    set->inode = inode;
    inode->pages = set;
    inode->forget_pages = forget_pages;
    *result = set;
    return load_range(set, inode, offset, min_u64(offset + size, inode->size));
}

int page_set_of_zeros(uint64_t size, struct page_set **result)
{
    *result = set_new();
    return *result ? load_range(*result, NULL, 0, size) : -ENOMEM;
}
