/* A directory's B-tree. The root node is resident, in $INDEX_ROOT. The other nodes are blocks of
 * $INDEX_ALLOCATION, and $BITMAP says which of those are in use. Every node holds real entries. */
#include "fs/lib/trace.h"
#include "fs/ntfs/ntfs.h"

enum {
    MAX_INDEX_BLOCK = 64 * 1024,
    MAX_DEPTH = 32,
    /* A position is a node (0 for the root, then block 0, 1...) and an offset within it. */
    POSITIONS_PER_NODE = 2 * MAX_INDEX_BLOCK,
};

int ntfs_compare(const uint16_t *upcase, struct ntfs_name a, struct ntfs_name b)
{
    for (size_t i = 0; i < a.length && i < b.length; i++) {
        uint16_t x = ntfs_u16(a.units + 2 * i), y = ntfs_u16(b.units + 2 * i);
        int order = upcase ? upcase[x] - upcase[y] : x - y;
        if (order)
            return order;
    }
    return (int)a.length - (int)b.length;
}

static const struct ntfs_index_root *root_of(const struct ntfs_inode *directory)
{
    return (const struct ntfs_index_root *)directory->index_root.resident;
}

static const struct ntfs_index_entry *entry_at(const struct ntfs_node *node, uint32_t offset)
{
    return (const struct ntfs_index_entry *)((const uint8_t *)node + offset);
}

static uint64_t child_of(const struct ntfs_index_entry *entry)
{
    uint64_t vcn;
    memcpy(&vcn, (const uint8_t *)entry + entry->length - sizeof(vcn), sizeof(vcn));
    return vcn;
}

static bool entry_fits(const struct ntfs_index_entry *entry, size_t room)
{
    if (room < sizeof(*entry) || entry->length > room)
        return false;
    size_t needed = sizeof(*entry) + (entry->flags & ENTRY_HAS_CHILD ? sizeof(uint64_t) : 0);
    if (entry->flags & ENTRY_IS_LAST)
        return needed <= entry->length;
    needed += sizeof(struct ntfs_file_name);
    return needed < entry->length && ntfs_key_of(entry)->name_length > 0 &&
           needed + sizeof(uint16_t) * ntfs_key_of(entry)->name_length <= entry->length;
}

static const char *check_node(const struct ntfs_node *node, size_t room)
{
    if (node->end_offset > room || node->entries_offset > node->end_offset)
        return "has a bad header";
    for (uint32_t at = node->entries_offset;; at += entry_at(node, at)->length) {
        if (!entry_fits(entry_at(node, at), node->end_offset - at))
            return "has an entry that overruns its room";
        if (entry_at(node, at)->flags & ENTRY_IS_LAST)
            return NULL;
    }
}

static const char *check_root(const struct ntfs_inode *directory)
{
    const struct ntfs_index_root *root = root_of(directory);
    if (!root || directory->index_root.size < sizeof(*root) ||
        root->key_type != ATTRIBUTE_FILE_NAME)
        return "is not one of file names";
    if (!is_power_of_two(root->block_size) || root->block_size < FIXUP_STRIDE ||
        root->block_size > MAX_INDEX_BLOCK)
        return "has a bad block size";
    if (directory->index_blocks.size > device_bytes(directory->inode.volume->device))
        return "has more blocks than the volume";
    return check_node(&root->node,
                      directory->index_root.size - offsetof(struct ntfs_index_root, node));
}

int ntfs_check_index_root(struct ntfs_inode *directory)
{
    const char *problem = check_root(directory);
    if (problem)
        return damaged(directory->inode.volume, "the index root of MFT record %u %s",
                       directory->index_root.record, problem);
    return 0;
}

/* Where blocks are smaller than a cluster, the index counts its "clusters" in 512 bytes. */
static uint32_t vcn_size(const struct ntfs_inode *directory)
{
    uint32_t cluster_size = ntfs_of(directory->inode.volume)->cluster_size;
    return root_of(directory)->block_size < cluster_size ? FIXUP_STRIDE : cluster_size;
}

static int read_block(struct ntfs_inode *directory, uint64_t vcn, struct ntfs_index_block *block)
{
    struct volume *volume = directory->inode.volume;
    uint32_t size = root_of(directory)->block_size, record = directory->index_root.record;
    TRACE("index", "record=%u vcn=%lu", record, vcn);
    if (vcn >= directory->index_blocks.size / vcn_size(directory))
        return damaged(volume, "the index of MFT record %u has no block %lu", record, vcn);
    int error =
        ntfs_stream_read(volume, &directory->index_blocks, vcn * vcn_size(directory), block, size);
    if (error)
        return error;
    const char *problem = ntfs_undo_fixups(block, size, "INDX");
    if (!problem && block->vcn != vcn)
        problem = "carries another block's number";
    if (!problem)
        problem = check_node(&block->node, size - offsetof(struct ntfs_index_block, node));
    if (problem)
        return damaged(volume, "index block %lu of MFT record %u %s", vcn, record, problem);
    return 0;
}

struct search {
    const uint16_t *upcase;
    struct ntfs_name name;
    uint64_t block_offset; /* of the node at hand */
    const uint8_t *holder; /* the root or block that the node is part of */
    struct ntfs_match *match;
    bool found;
};

static void remember(struct search *search, const struct ntfs_index_entry *entry)
{
    struct ntfs_match *match = search->match;
    match->block_offset = search->block_offset;
    match->offset = (uint32_t)((const uint8_t *)entry - search->holder);
    memcpy(&match->copy, entry, min_u64(entry->length, sizeof(match->copy)));
    search->found = true;
}

/* Returns the entry whose child must be searched next, or NULL if the search is over.
 * Names that differ only in case lie side by side, ordered by their exact spelling. Any of them
 * is a match, but the search goes on for the exact one. */
static const struct ntfs_index_entry *search_node(struct search *search,
                                                  const struct ntfs_node *node)
{
    uint32_t at = node->entries_offset;
    for (; !(entry_at(node, at)->flags & ENTRY_IS_LAST); at += entry_at(node, at)->length) {
        const struct ntfs_file_name *key = ntfs_key_of(entry_at(node, at));
        struct ntfs_name name = {key->name, key->name_length};
        int order = ntfs_compare(search->upcase, search->name, name);
        if (order == 0) {
            remember(search, entry_at(node, at));
            order = ntfs_compare(NULL, search->name, name);
        }
        if (order == 0)
            return NULL;
        if (order < 0)
            break;
    }
    return entry_at(node, at)->flags & ENTRY_HAS_CHILD ? entry_at(node, at) : NULL;
}

static int descend(struct ntfs_inode *directory, struct search *search,
                   struct ntfs_index_block *block)
{
    const struct ntfs_index_entry *above = search_node(search, &root_of(directory)->node);
    while (above) {
        if (++search->match->blocks_read > MAX_DEPTH)
            return damaged(directory->inode.volume, "the index of MFT record %u has a cycle",
                           directory->index_root.record);
        int error = read_block(directory, child_of(above), block);
        if (error)
            return error;
        search->block_offset = block->vcn * vcn_size(directory);
        search->holder = (const uint8_t *)block;
        above = search_node(search, &block->node);
    }
    return search->found ? 0 : -ENOENT;
}

int ntfs_index_find(struct ntfs_inode *directory, struct ntfs_name name, struct ntfs_match *match)
{
    struct ntfs_index_block *block = fs_alloc(root_of(directory)->block_size);
    if (!block)
        return -ENOMEM;
    struct search search = {.upcase = ntfs_of(directory->inode.volume)->upcase,
                            .name = name,
                            .block_offset = HOLE,
                            .holder = directory->index_root.resident,
                            .match = match};
    match->blocks_read = 0;
    int error = descend(directory, &search, block);
    fs_free(block);
    return error;
}

struct listing {
    uint64_t position;
    index_visitor *visit;
    void *context;
};

/* False if the visitor has had enough. */
static bool list_node(const struct listing *listing, const struct ntfs_node *node, uint64_t number)
{
    for (uint32_t at = node->entries_offset;; at += entry_at(node, at)->length) {
        uint64_t position = number * POSITIONS_PER_NODE + at;
        if (entry_at(node, at)->flags & ENTRY_IS_LAST)
            return true;
        if (position >= listing->position &&
            !listing->visit(listing->context, entry_at(node, at), position + 1))
            return false;
    }
}

static int list_blocks(struct ntfs_inode *directory, const struct listing *listing,
                       struct ntfs_index_block *block)
{
    uint32_t size = root_of(directory)->block_size;
    uint64_t blocks = directory->index_blocks.size / size;
    for (uint64_t i = max_u64(listing->position / POSITIONS_PER_NODE, 1) - 1; i < blocks; i++) {
        uint8_t in_use = 0;
        int error = ntfs_stream_read(directory->inode.volume, &directory->index_bitmap, i / 8,
                                     &in_use, sizeof(in_use));
        if (!error && !(in_use & 1u << i % 8))
            continue;
        if (!error)
            error = read_block(directory, i * size / vcn_size(directory), block);
        if (error || !list_node(listing, &block->node, i + 1))
            return error;
    }
    return 0;
}

/* Takes the nodes in the order of the disk, not of the tree: that is quicker, can be resumed from
 * a number, and cannot go round in circles. */
int ntfs_index_walk(struct ntfs_inode *directory, uint64_t position, index_visitor *visit,
                    void *context)
{
    struct listing listing = {position, visit, context};
    if (!list_node(&listing, &root_of(directory)->node, 0))
        return 0;
    struct ntfs_index_block *block = fs_alloc(root_of(directory)->block_size);
    if (!block)
        return -ENOMEM;
    int error = list_blocks(directory, &listing, block);
    fs_free(block);
    return error;
}
