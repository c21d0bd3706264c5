/* First fit: the lowest hole that holds the request.
 *
 * It packs the start of the volume and keeps one large hole at the end. But every search passes
 * the same crumbs again, and files that grow at the same time take turns block by block. */
#include "fs/alloc/policy.h"

static struct run choose(const struct free_map *map, const struct block_request *request)
{
    struct run hole = find_hole(map, map->first, request->wanted);
    if (hole.count == 0) /* none is long enough, so the request is split */
        hole = find_hole(map, map->first, 1);
    return first_blocks(hole, request->wanted);
}

static const struct policy first_fit = {
    .name = "first-fit",
    .summary = "the lowest hole that holds the request",
    .choose = choose,
};
REGISTER_POLICY(first_fit);
