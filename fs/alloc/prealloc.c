/* Preallocation, as in HPFS: a growing file reserves a window beyond what it asks for, and gives
 * the unused part back when it is closed.
 *
 * Files that grow at the same time then take turns window by window, not block by block. The window
 * starts at `window` KiB and grows with the file, up to `largest` KiB. */
#include "fs/alloc/policy.h"

enum { WINDOW, LARGEST };

static uint64_t window_for(const struct free_map *map, const struct block_request *request)
{
    uint64_t grown = min_u64(request->size, kib_to_blocks(map, map->options[LARGEST]));
    return request->metadata ? 0 : max_u64(grown, kib_to_blocks(map, map->options[WINDOW]));
}

static struct run find_room(const struct free_map *map, const struct block_request *request,
                            uint64_t length)
{
    uint64_t previous = request->previous;
    uint64_t goal = previous ? previous + 1 : blocks_of_group(map, request->file->group).start;

    struct run hole = previous ? hole_at(map, goal) : NO_BLOCKS;
    if (hole.count == 0)
        hole = find_hole_wrapping(map, goal, length);
    if (hole.count == 0)
        hole = longest_hole(map);
    return first_blocks(hole, length);
}

static struct run choose(const struct free_map *map, const struct block_request *request)
{
    const struct policy_file *file = request->file;
    if (file->reserved.count == 0) {
        uint64_t length = request->wanted + window_for(map, request);
        reserve_blocks(map, file, find_room(map, request, length));
    }
    return first_blocks(file->reserved, request->wanted);
}

static void closed(const struct free_map *map, const struct policy_file *file)
{
    reserve_blocks(map, file, NO_BLOCKS);
}

static const struct policy prealloc = {
    .name = "prealloc",
    .summary = "a window reserved until close (HPFS)",
    .options = {[WINDOW] = {"window", 4}, [LARGEST] = {"largest", 256}},
    .choose = choose,
    .closed = closed,
};
REGISTER_POLICY(prealloc);
