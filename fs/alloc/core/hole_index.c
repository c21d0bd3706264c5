/* A fast path: the answers are those of a plain scan of the bitmap.
 *
 * A binary tree stands over the bitmap. Node 1 is the root, and node N has the children 2N and
 * 2N + 1. Each knows enough about its part to let a search step over all of it. */
#include "fs/alloc/core/hole_index.h"

enum { LEAF_BLOCKS = 512 };

struct hole_summary {
    uint32_t head, tail; /* free blocks at the start of the part, and at its end */
    uint32_t longest;
};

/* A node, and the blocks below it. */
struct part {
    uint64_t node, start, span;
};

int hole_index_init(struct hole_index *index, uint64_t end)
{
    uint64_t used_leaves = end / LEAF_BLOCKS + 1; /* so a block in use ends the last hole */
    *index = (struct hole_index){.end = end, .leaves = 1};
    while (index->leaves < used_leaves)
        index->leaves *= 2;
    index->bits = fs_alloc_zeroed(used_leaves * LEAF_BLOCKS / BITS_PER_BYTE);
    index->tree = fs_alloc_zeroed(2 * index->leaves * sizeof *index->tree);
    return index->bits && index->tree ? 0 : -ENOMEM;
}

void hole_index_free(struct hole_index *index)
{
    fs_free(index->bits);
    fs_free(index->tree);
}

static struct hole_summary summarise_leaf(const struct hole_index *index, uint64_t leaf)
{
    const uint64_t start = leaf * LEAF_BLOCKS, end = start + LEAF_BLOCKS;
    struct hole_summary summary = {0};
    for (uint64_t next = start; next < end;) {
        struct run hole = bitmap_find_run(index->bits, next, end, true, LEAF_BLOCKS);
        next = hole.start + hole.count;
        if (hole.start == start)
            summary.head = hole.count;
        summary.tail = hole.count; /* the last one found is empty, or touches the end */
        summary.longest = max_u64(summary.longest, hole.count);
    }
    return summary;
}

static struct hole_summary join(struct hole_summary left, struct hole_summary right, uint32_t span)
{
    return (struct hole_summary){
        .head = left.head == span ? span + right.head : left.head,
        .tail = right.tail == span ? span + left.tail : right.tail,
        .longest = max_u64(left.tail + right.head, max_u64(left.longest, right.longest)),
    };
}

void hole_index_update(struct hole_index *index, struct run blocks)
{
    struct hole_summary *tree = index->tree;
    uint64_t low = index->leaves + blocks.start / LEAF_BLOCKS;
    uint64_t high = index->leaves + (blocks.start + blocks.count - 1) / LEAF_BLOCKS;
    for (uint64_t node = low; node <= high; node++)
        tree[node] = summarise_leaf(index, node - index->leaves);
    for (uint32_t span = LEAF_BLOCKS; low > 1; span *= 2) {
        low /= 2;
        high /= 2;
        for (uint64_t node = low; node <= high; node++)
            tree[node] = join(tree[2 * node], tree[2 * node + 1], span);
    }
}

static struct part leaf_at(const struct hole_index *index, uint64_t block)
{
    return (struct part){index->leaves + block / LEAF_BLOCKS, block - block % LEAF_BLOCKS,
                         LEAF_BLOCKS};
}

static struct part left_half(struct part part)
{
    return (struct part){2 * part.node, part.start, part.span / 2};
}

/* The largest part that begins where this one ends. Past the last one, its node is 0. */
static struct part part_after(struct part part)
{
    part.start += part.span;
    for (; part.node % 2 == 1; part.node /= 2)
        part.span *= 2;
    part.node += part.node != 0;
    return part;
}

static uint64_t end_of_hole(const struct hole_index *index, uint64_t block)
{
    struct part part = leaf_at(index, block);
    uint64_t end = bitmap_find(index->bits, block, part.start + part.span, false);
    if (end < part.start + part.span)
        return end;
    do
        part = part_after(part);
    while (index->tree[part.node].head == part.span);
    return part.start + index->tree[part.node].head;
}

/* Moves *start on to the first hole in the leaf that is long enough, or else to where the hole
 * that touches the leaf's end begins. */
static bool search_leaf(const struct hole_index *index, uint64_t *start, uint64_t end,
                        uint64_t length)
{
    for (;;) {
        struct run hole = bitmap_find_run(index->bits, *start, end, true, length);
        *start = hole.start;
        if (hole.count == length || hole.start + hole.count == end)
            return hole.count == length;
        *start += hole.count;
    }
}

struct run hole_index_find(const struct hole_index *index, uint64_t from, uint64_t length)
{
    if (from >= index->end || length > hole_index_longest(index))
        return (struct run){0};
    struct part part = leaf_at(index, from);
    uint64_t start = from; /* between parts: all from here to the next part is free */
    bool found = search_leaf(index, &start, part.start + part.span, length);

    for (part = part_after(part); !found && part.node != 0;) {
        struct hole_summary summary = index->tree[part.node];
        if (part.start + summary.head - start >= length) {
            found = true;
        } else if (summary.longest < length) {
            if (summary.tail < part.span)
                start = part.start + part.span - summary.tail;
            part = part_after(part);
        } else if (part.span > LEAF_BLOCKS) {
            part = left_half(part);
        } else {
            start = part.start;
            found = search_leaf(index, &start, part.start + part.span, length);
        }
    }
    return found ? (struct run){start, end_of_hole(index, start) - start} : (struct run){0};
}

uint64_t hole_index_longest(const struct hole_index *index)
{
    return index->tree[1].longest;
}
