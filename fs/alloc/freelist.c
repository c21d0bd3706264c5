/* A free list, as in System V and XINU: what was freed last is used first.
 *
 * There is no search at all. On a new volume the list is in order, but each deletion shuffles it,
 * and nothing ever sorts it again. Here the list is a stack of freed runs, with the rest of the
 * free space below it in rising order. */
#include "fs/alloc/policy.h"

enum { STACK_SIZE = 4096 };

struct free_list {
    struct run stack[STACK_SIZE]; /* a ring: when it is full, the oldest run joins the rest */
    uint64_t top, depth;
    uint64_t rest; /* where the rest goes on */
};

static void freed(const struct free_map *map, struct run blocks)
{
    struct free_list *list = map->state;
    list->stack[++list->top % STACK_SIZE] = blocks;
    list->depth = min_u64(list->depth + 1, STACK_SIZE);
}

static struct run pop(struct free_list *list, uint64_t wanted)
{
    struct run *top = &list->stack[list->top % STACK_SIZE];
    struct run answer = first_blocks(*top, wanted);
    *top = (struct run){run_end(answer), top->count - answer.count};
    if (top->count == 0) {
        list->top--;
        list->depth--;
    }
    return answer;
}

static struct run choose(const struct free_map *map, const struct block_request *request)
{
    struct free_list *list = map->state;
    if (list->depth > 0)
        return pop(list, request->wanted);
    struct run answer = first_blocks(find_hole_wrapping(map, list->rest, 1), request->wanted);
    list->rest = run_end(answer);
    return answer;
}

static const struct policy freelist = {
    .name = "freelist",
    .summary = "last freed, first used (System V, XINU)",
    .volume_state = sizeof(struct free_list),
    .choose = choose,
    .freed = freed,
};
REGISTER_POLICY(freelist);
