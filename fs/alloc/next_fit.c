/* Next fit: first fit that goes on from where it last stopped.
 *
 * Searches are short, and holes have time to merge before it comes round again. The price is that
 * files end up all over the volume, and no large hole is left. */
#include "fs/alloc/policy.h"

static struct run choose(const struct free_map *map, const struct block_request *request)
{
    uint64_t *position = map->state;
    struct run hole = find_hole_wrapping(map, *position, request->wanted);
    if (hole.count == 0)
        hole = find_hole_wrapping(map, *position, 1);
    struct run answer = first_blocks(hole, request->wanted);
    *position = run_end(answer);
    return answer;
}

static const struct policy next_fit = {
    .name = "next-fit",
    .summary = "first fit, from where it last stopped",
    .volume_state = sizeof(uint64_t),
    .choose = choose,
};
REGISTER_POLICY(next_fit);
