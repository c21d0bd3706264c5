#include "kernel/memory/shared_file.h"

#include "fs/vfs/vfs.h"
#include "kernel/memory/vm.h"
#include "kernel/process/process.h"

/* In the set's own entries. */
#define PAGE_CHANGED UINT64_C(0x400)
#define PAGE_TO_STORE UINT64_C(0x800)

struct shared_file {
    struct mirror mirror;
    struct page_set *set;
    struct file *file;   /* a writable one, if any that was mapped is */
    uint64_t start, end; /* around all that was ever mapped */
    bool changed;
    int error; /* not yet reported */
    struct list link;
};

static struct list mapped_files = LIST_INIT(mapped_files), retired_files = LIST_INIT(retired_files);

static struct shared_file *mirror_of(const struct inode *inode)
{
    return CONTAINER_OF(inode->mirror, struct shared_file, mirror);
}

static struct shared_file *listed_file(struct list *link)
{
    return CONTAINER_OF(link, struct shared_file, link);
}

struct file *shared_file_of(const struct page_set *set)
{
    return set->shared_file->file;
}

void shared_file_touch(struct page_set *set, uint64_t offset)
{
    *find_page_entry(set->pages, offset) |= PAGE_CHANGED;
    set->shared_file->changed = true;
}

/* Takes the set's pages out of every page table, so that the next use of each is a fault. */
static void withdraw_pages(const struct page_set *set)
{
    list_for_each (process_link, &process_table) {
        struct address_space *space = listed_process(process_link)->space;
        if (!space)
            continue;
        list_for_each (link, &space->areas)
            if (listed_area(link)->set == set)
                remove_page_entries(space->page_table, listed_area(link)->start,
                                    listed_area(link)->end);
    }
}

/* Programs run while this sleeps. A page that they change again is marked again. */
static void store_changes(struct inode *inode)
{
    struct shared_file *shared = mirror_of(inode);
    if (!shared->changed)
        return;
    shared->changed = false;
    withdraw_pages(shared->set);
    page_entry *pages = shared->set->pages, *entry;
    for (uint64_t at = 0; (entry = next_page_entry(pages, &at, shared->end)); at += PAGE_BYTES)
        if (*entry & PAGE_CHANGED)
            *entry ^= PAGE_CHANGED | PAGE_TO_STORE;
    for (uint64_t at = 0; (entry = next_page_entry(pages, &at, shared->end)); at += PAGE_BYTES) {
        int error = *entry & PAGE_TO_STORE
                        ? inode_overwrite_locked(inode, page_in(*entry), PAGE_BYTES, at)
                        : 0;
        *entry &= ~PAGE_TO_STORE;
        shared->error = error ? error : shared->error;
    }
}

static void drop_pages(struct page_set *set, uint64_t start, uint64_t end)
{
    page_entry *entry;
    if (next_page_entry(set->pages, &start, end))
        withdraw_pages(set);
    for (; (entry = next_page_entry(set->pages, &start, end)); set->page_count--) {
        page_put(page_in(*entry));
        *entry = 0;
    }
}

/* Bytes `from` to `to` of the page at `offset`; all of it if it was missing. */
static int read_page(struct shared_file *shared, uint64_t offset, size_t from, size_t to)
{
    page_entry *entry = make_page_entry(shared->set->pages, offset, USE_FILE);
    bool missing = entry && !*entry;
    char *page = !entry ? NULL : missing ? page_alloc(USE_FILE) : page_in(*entry);
    if (!page)
        return -ENOMEM;
    from = missing ? 0 : from;
    size_t size = missing ? PAGE_BYTES : to - from;
    ssize_t count = inode_read_locked(shared->file->inode, page + from, size, offset + from);
    if (count >= 0)
        memset(page + from + count, 0, size - count);
    if (missing && count < 0) {
        page_put(page);
    } else if (missing) {
        *entry = entry_for(page, 0);
        shared->set->page_count++;
    }
    return count < 0 ? (int)count : 0;
}

/* A page that cannot be brought up to date goes, and touching it is then SIGBUS. */
static void refresh(struct inode *inode, uint64_t start, uint64_t end)
{
    struct shared_file *shared = mirror_of(inode);
    drop_pages(shared->set, page_ceiling(inode->size), shared->end);
    end = min_u64(min_u64(end, shared->end), page_ceiling(inode->size));
    for (uint64_t at = max_u64(start, shared->start); at < end; at = page_floor(at) + PAGE_BYTES) {
        uint64_t offset = page_floor(at);
        if (read_page(shared, offset, at - offset, min_u64(end - offset, PAGE_BYTES)) != 0) {
            drop_pages(shared->set, offset, end);
            break;
        }
    }
}

static struct shared_file *attach(struct file *file, uint64_t offset)
{
    struct shared_file *shared = fs_alloc(sizeof *shared);
    struct page_set *set;
    if (!shared || page_set_of_zeros(0, &set) != 0) {
        fs_free(shared);
        return NULL;
    }
    *shared = (struct shared_file){.mirror = {store_changes, refresh},
                                   .set = set,
                                   .file = file_dup(file),
                                   .start = offset,
                                   .end = offset};
    set->shared_file = shared;
    file->inode->mirror = &shared->mirror;
    list_append(&mapped_files, &shared->link);
    return shared;
}

/* A retired one comes back into use. */
static struct shared_file *hold(struct shared_file *shared)
{
    if (shared->set->count++ == 0) {
        list_remove(&shared->link);
        list_append(&mapped_files, &shared->link);
    }
    return shared;
}

static int load_range(struct shared_file *shared, uint64_t start, uint64_t end)
{
    shared->start = min_u64(shared->start, start);
    shared->end = max_u64(shared->end, end);
    end = min_u64(end, shared->file->inode->size);
    int error = end > start && (end - start) / PAGE_BYTES > memory_counters.total ? -ENOMEM : 0;
    for (uint64_t at = start; at < end && !error; at += PAGE_BYTES)
        error = read_page(shared, at, 0, 0);
    return error;
}

int shared_file_map(struct file *file, uint64_t offset, uint64_t size, struct page_set **result)
{
    struct inode *inode = file->inode;
    if (offset + size > USER_END)
        return -ENOMEM;
    ilock(inode);
    struct shared_file *shared = inode->mirror ? hold(mirror_of(inode)) : attach(file, offset);
    int error = shared ? load_range(shared, offset, offset + size) : -ENOMEM;
    iunlock(inode);
    if (!shared)
        return error;
    if (file->writable && !shared->file->writable) {
        struct file *read_only = shared->file;
        shared->file = file_dup(file);
        file_put(read_only);
    }
    *result = shared->set;
    if (error)
        page_set_put(shared->set);
    return error;
}

int shared_file_store(struct inode *inode)
{
    int error = 0;
    ilock(inode);
    if (inode->mirror) {
        store_changes(inode);
        error = mirror_of(inode)->error;
        mirror_of(inode)->error = 0;
    }
    iunlock(inode);
    return error;
}

/* The reference keeps the file on the list while this sleeps. */
void shared_files_store_all(void)
{
    for (struct list *link = mapped_files.next; link != &mapped_files;) {
        struct shared_file *shared = hold(listed_file(link));
        struct inode *inode = shared->file->inode;
        ilock(inode);
        store_changes(inode);
        iunlock(inode);
        link = link->next;
        page_set_put(shared->set);
    }
    shared_files_close_retired();
}

void shared_file_retire(struct page_set *set)
{
    list_remove(&set->shared_file->link);
    list_append(&retired_files, &set->shared_file->link);
    attention_needed = true;
}

static void detach(struct shared_file *shared)
{
    struct inode *inode = shared->file->inode;
    if (shared->error)
        log_warning("%s: changes made to inode %lu through a mapping are lost (errno %d)",
                    volume_name(inode->volume), inode->number, -shared->error);
    list_remove(&shared->link);
    inode->mirror = NULL;
    shared->set->shared_file = NULL;
}

void shared_files_close_retired(void)
{
    while (!list_empty(&retired_files)) {
        struct shared_file *shared = hold(listed_file(retired_files.next));
        struct inode *inode = shared->file->inode;
        ilock(inode);
        store_changes(inode);
        bool unused =
            shared->set->count == 1 && !shared->changed; /* it may have been mapped anew */
        if (unused)
            detach(shared);
        iunlock(inode);
        page_set_put(shared->set);
        if (unused) {
            file_put(shared->file);
            fs_free(shared);
        }
    }
}
