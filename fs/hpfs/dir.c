/* Looking names up and listing them, and the way back from an fnode to its entry. */
#include "fs/common/dots.h"
#include "fs/hpfs/hpfs.h"

enum { STOP = 1 };

/* The name may be stored in any of the code pages that can spell it. */
int hpfs_find(struct inode *directory, struct name name, struct hpfs_match *match)
{
    const struct hpfs_volume *hpfs = hpfs_of(directory->volume);
    int error = -ENOENT;
    for (uint32_t i = 0; error == -ENOENT && i < hpfs->code_page_count; i++) {
        uint8_t bytes[HPFS_NAME_MAX];
        const struct hpfs_code_page *page = &hpfs->code_pages[i];
        struct hpfs_name wanted = {bytes, hpfs_encode_name(page, name, bytes), page};
        if (wanted.length)
            error = hpfs_search(hpfs_directory_of(directory), wanted, match);
    }
    return error;
}

static uint64_t parent_of(struct inode *directory)
{
    bool is_root = directory->number == directory->volume->root_number;
    return is_root ? directory->number : hpfs_fnode_of(directory)->parent;
}

static void remember(struct hpfs_directory directory, const struct hpfs_dirent *entry,
                     uint64_t position)
{
    struct hpfs_volume *hpfs = hpfs_of(directory.volume);
    hpfs->last.directory = directory.fnode;
    hpfs->last.position = position;
    hpfs->last.entry = *entry;
}

int hpfs_lookup(struct inode *directory, struct name name, uint64_t *number)
{
    if (name_is(name, "..")) {
        *number = parent_of(directory);
        return 0;
    }
    struct hpfs_match match;
    int error = hpfs_find(directory, name, &match);
    if (error)
        return error;
    remember(hpfs_directory_of(directory), &match.entry, match.position);
    *number = match.entry.fnode;
    return 0;
}

struct listing {
    struct volume *volume;
    entry_visitor *visit;
    void *context;
};

static uint8_t type_of(const struct hpfs_dirent *entry)
{
    if (entry->attributes & DIRENT_DIRECTORY)
        return DT_DIR;
    return entry->ea_size ? DT_UNKNOWN : DT_REG; /* EAs may make it a link or a device */
}

static int list_entry(void *context, const struct hpfs_dirent *entry, uint64_t next)
{
    const struct listing *listing = context;
    if (entry->flags & DIRENT_IS_FIRST)
        return 0;
    char text[HPFS_NAME_BYTES];
    struct name name = {text, hpfs_decode_name(hpfs_name_of(listing->volume, entry), text)};
    struct directory_entry shown = {name, entry->fnode, type_of(entry), DOT_ENTRIES + next};
    return listing->visit(listing->context, &shown) ? 0 : STOP;
}

int hpfs_readdir(struct inode *directory, uint64_t position, entry_visitor *visit, void *context)
{
    if (!visit_dots(directory, parent_of(directory), &position, visit, context))
        return 0;
    struct listing listing = {directory->volume, visit, context};
    struct hpfs_walk walk = {position - DOT_ENTRIES, .entry = list_entry, .context = &listing};
    int result = hpfs_walk(hpfs_directory_of(directory), walk);
    return result == STOP ? 0 : result;
}

struct fnode_search {
    struct hpfs_directory directory;
    uint32_t fnode;
};

static int match_fnode(void *context, const struct hpfs_dirent *entry, uint64_t next)
{
    const struct fnode_search *search = context;
    if (entry->fnode != search->fnode)
        return 0;
    remember(search->directory, entry, next);
    return STOP;
}

/* An fnode has only the first 15 bytes of its name, and thousands of names may share those. But
 * programs mostly go through a directory in order, so then the last entry found is a better start.
 */
static int guess_position(struct hpfs_directory directory, const struct hpfs_fnode *fnode,
                          uint64_t *position)
{
    const struct hpfs_volume *hpfs = hpfs_of(directory.volume);
    size_t length = min_u64(fnode->name_length, sizeof(fnode->name));
    struct hpfs_match match;
    int error =
        hpfs_search(directory, (struct hpfs_name){fnode->name, length, hpfs->code_pages}, &match);
    if (error && error != -ENOENT)
        return error;
    *position = match.position;
    if (length < fnode->name_length && hpfs->last.directory == directory.fnode)
        *position = max_u64(*position, hpfs->last.position);
    return 0;
}

/* STOP if the directory has an entry for the inode, which is then the last one found. */
static int search_fnode(struct hpfs_directory directory, struct inode *inode)
{
    struct fnode_search search = {directory, inode->number};
    struct hpfs_walk walk = {.entry = match_fnode, .context = &search};
    int result = guess_position(directory, hpfs_fnode_of(inode), &walk.position);
    if (!result)
        result = hpfs_walk(directory, walk);
    walk.position = 0;
    return result ? result : hpfs_walk(directory, walk);
}

/* The root is its own parent, and its first entry describes it. */
static int search_parent(struct inode *inode)
{
    struct volume *volume = inode->volume;
    struct hpfs_fnode parent;
    uint32_t sector = parent_of(inode);
    int result = hpfs_read_fnode(volume, sector, &parent);
    if (!result)
        result = search_fnode(
            (struct hpfs_directory){volume, sector, parent.extents[0].disk_sector}, inode);
    if (result == 0 && inode->number != volume->root_number)
        return damaged(volume, "fnode %lu is not in its parent, fnode %u", inode->number, sector);
    return result;
}

int hpfs_entry_for(struct inode *inode, struct hpfs_dirent *entry)
{
    const struct hpfs_dirent *last = &hpfs_of(inode->volume)->last.entry;
    int result = last->fnode == inode->number ? STOP : search_parent(inode);
    *entry = result == STOP ? *last : (struct hpfs_dirent){0};
    return result == STOP ? 0 : result;
}
