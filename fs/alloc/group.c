/* Locality by groups, as in ext2.
 *
 * Directories are spread over the groups, a file starts in its directory's group, and each later
 * block goes as near to the one before as it can. Reading a directory's files then needs only
 * short seeks. */
#include "fs/alloc/policy.h"

enum {
    NEARBY = 64, /* blocks: hardly a seek */
    ROOMY = 8,   /* blocks: a whole byte of ext2's bitmap */
};

static struct run find_before(const struct free_map *map, uint64_t from, uint64_t end,
                              uint64_t length)
{
    struct run hole = find_hole(map, from, length);
    return hole.start < end ? hole : NO_BLOCKS;
}

static struct run choose(const struct free_map *map, const struct block_request *request)
{
    uint64_t previous = request->previous;
    struct run group =
        blocks_of_group(map, previous ? group_of_block(map, previous) : request->file->group);
    uint64_t goal = previous ? previous + 1 : group.start;

    struct run hole = previous ? find_before(map, goal, goal + NEARBY, 1) : NO_BLOCKS;
    if (hole.count == 0)
        hole = find_before(map, goal, run_end(group), ROOMY);
    if (hole.count == 0) /* anything in this group, or else in those after it */
        hole = find_hole_wrapping(map, group.start, 1);
    return first_blocks(hole, request->wanted);
}

/* Directories take turns at the groups that have at least the average room. */
static uint64_t place_inode(const struct free_map *map, uint64_t parent_group, bool is_directory)
{
    uint64_t *last = map->state;
    if (!is_directory)
        return parent_group;
    do
        *last = (*last + 1) % map->groups;
    while (free_in_group(map, *last) < map->free_blocks / map->groups);
    return *last;
}

static const struct policy group = {
    .name = "group",
    .summary = "near the file and its directory (ext2)",
    .volume_state = sizeof(uint64_t),
    .choose = choose,
    .place_inode = place_inode,
};
REGISTER_POLICY(group);
