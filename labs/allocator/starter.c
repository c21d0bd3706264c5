/* Your policy. fs/alloc/policy.h describes all that it can see and do. */
#include "fs/alloc/policy.h"

static struct run choose(const struct free_map *map, const struct block_request *request)
{
    return first_blocks(longest_hole(map), request->wanted);
}

static const struct policy mine = {
    .name = "mine",
    .summary = "my own",
    .choose = choose,
};
REGISTER_POLICY(mine);
