/* Best fit: the shortest hole that holds the request.
 *
 * It spares the large holes, at the cost of long searches and of leftovers too small to use. So
 * that a large volume stays usable, it settles for the best of the first `candidates` holes. */
#include "fs/alloc/policy.h"

enum { CANDIDATES };

static struct run choose(const struct free_map *map, const struct block_request *request)
{
    uint64_t wanted = request->wanted;
    struct run hole = find_hole(map, map->first, wanted), best = hole;
    if (hole.count == 0)
        return longest_hole(map);

    for (uint32_t seen = 1; best.count > wanted && seen < map->options[CANDIDATES]; seen++) {
        hole = find_hole(map, run_end(hole), wanted);
        if (hole.count == 0)
            break;
        if (hole.count < best.count)
            best = hole;
    }
    return first_blocks(best, wanted);
}

static const struct policy best_fit = {
    .name = "best-fit",
    .summary = "the shortest hole that holds the request",
    .options = {[CANDIDATES] = {"candidates", 500}},
    .choose = choose,
};
REGISTER_POLICY(best_fit);
