/* A file gets the tightest hole, which keeps the free space together. One that asks again before
 * it is closed has shown that it grows, and gets a window of its own size too. */
#include "fs/alloc/policy.h"

enum { CANDIDATES = 200, SMALLEST_WINDOW_KIB = 16 };

static struct run tightest_hole(const struct free_map *map, uint64_t length)
{
    struct run best = longest_hole(map), hole = find_hole(map, map->first, length);
    for (int seen = 0; hole.count > 0 && best.count > length && seen < CANDIDATES; seen++) {
        if (hole.count < best.count)
            best = hole;
        hole = find_hole(map, run_end(hole), length);
    }
    return best;
}

static struct run choose(const struct free_map *map, const struct block_request *request)
{
    const struct policy_file *file = request->file;
    bool *has_asked = file->state;
    if (request->metadata && map->free_blocks > 0)
        return first_blocks(tightest_hole(map, request->wanted), request->wanted);
    if (file->reserved.count == 0) {
        uint64_t window = max_u64(request->size, kib_to_blocks(map, SMALLEST_WINDOW_KIB));
        uint64_t length = request->wanted + (*has_asked ? window : 0);
        struct run hole = request->previous ? hole_at(map, request->previous + 1) : NO_BLOCKS;
        if (hole.count == 0)
            hole = tightest_hole(map, length);
        reserve_blocks(map, file, first_blocks(hole, length));
    }
    *has_asked = true;
    return first_blocks(file->reserved, request->wanted);
}

static void closed(const struct free_map *map, const struct policy_file *file)
{
    *(bool *)file->state = false;
    reserve_blocks(map, file, NO_BLOCKS);
}

static const struct policy mine = {
    .name = "mine",
    .summary = "the tightest hole, and a window for files that grow",
    .file_state = sizeof(bool),
    .choose = choose,
    .closed = closed,
};
REGISTER_POLICY(mine);
