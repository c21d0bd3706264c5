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
    hpfs_of(directory->volume)->last_found = match.entry;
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

static int match_fnode(void *context, const struct hpfs_dirent *entry, uint64_t next)
{
    (void)next;
    struct hpfs_dirent *wanted = context;
    if (entry->fnode != wanted->fnode)
        return 0;
    *wanted = *entry;
    return STOP;
}

/* Finds the entry with entry->fnode. An fnode has the first 15 bytes of its name, which lead near
 * the place. Should they not, the whole directory is searched. STOP if it is found. */
static int search_near(struct hpfs_directory directory, const struct hpfs_fnode *fnode,
                       struct hpfs_dirent *entry)
{
    struct hpfs_name start = {fnode->name, min_u64(fnode->name_length, sizeof(fnode->name)),
                              &hpfs_of(directory.volume)->code_pages[0]};
    struct hpfs_match match;
    int result = hpfs_search(directory, start, &match);
    if (result && result != -ENOENT)
        return result;
    struct hpfs_walk walk = {match.position, .entry = match_fnode, .context = entry};
    result = hpfs_walk(directory, walk);
    walk.position = 0;
    return result ? result : hpfs_walk(directory, walk);
}

/* The root is its own parent, and its first entry describes it. */
int hpfs_entry_for(struct inode *inode, struct hpfs_dirent *entry)
{
    struct volume *volume = inode->volume;
    *entry = hpfs_of(volume)->last_found;
    if (entry->fnode == inode->number)
        return 0;
    struct hpfs_fnode parent;
    uint32_t sector = parent_of(inode);
    int result = hpfs_read_fnode(volume, sector, &parent);
    if (result)
        return result;
    *entry = (struct hpfs_dirent){.fnode = inode->number};
    struct hpfs_directory directory = {volume, sector, parent.extents[0].disk_sector};
    result = search_near(directory, hpfs_fnode_of(inode), entry);
    if (result == 0 && inode->number != volume->root_number)
        return damaged(volume, "fnode %lu is not in its parent, fnode %u", inode->number, sector);
    return result == STOP ? 0 : result;
}
