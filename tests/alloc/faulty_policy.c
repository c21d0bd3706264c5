/* Mistakes that a student might make. The tests drop this file into a copy of fs/alloc. */
#include "fs/alloc/policy.h"

enum { KIND };
enum { TRUSTS_THE_NEXT_BLOCK, NEVER_WRAPS, OVERRUNS_ITS_STATE, LOOPS, NO_SUCH_GROUP };

static struct run choose(const struct free_map *map, const struct block_request *request)
{
    uint64_t *position = map->state;
    switch (map->options[KIND]) {
    case TRUSTS_THE_NEXT_BLOCK:
        if (request->previous)
            return (struct run){request->previous + 1, 1};
        break;
    case NEVER_WRAPS: {
        struct run answer = first_blocks(find_hole(map, *position, 1), request->wanted);
        *position = run_end(answer);
        return answer;
    }
    case OVERRUNS_ITS_STATE:
        position[request->size > 4]++;
        break;
    case LOOPS:
        while (request->wanted > 8 && find_hole(map, 0, map->end).count == 0)
            continue;
        break;
    default:
        break;
    }
    return first_blocks(find_hole(map, map->first, 1), request->wanted);
}

static uint64_t place_inode(const struct free_map *map, uint64_t parent_group, bool is_directory)
{
    return is_directory && map->options[KIND] == NO_SUCH_GROUP ? map->groups : parent_group;
}

static const struct policy faulty = {
    .name = "faulty",
    .summary = "wrong on purpose",
    .options = {[KIND] = {"kind", 0}},
    .volume_state = sizeof(uint64_t),
    .choose = choose,
    .place_inode = place_inode,
};
REGISTER_POLICY(faulty);
