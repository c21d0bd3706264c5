/* Static contiguous allocation, as in OS/360: a file gets a primary extent of `primary` KiB, and as
 * it outgrows that, up to 15 secondary ones of `secondary` KiB.
 *
 * No file has more than 16 pieces. But a write fails, however much is free, when the file has used
 * them all or when no single hole holds the next one. Closing gives back the unused part of the
 * last extent, unless `keep` is 1. */
#include "fs/alloc/policy.h"

enum { PRIMARY, SECONDARY, KEEP };
enum { MAX_EXTENTS = 16 };

struct extents {
    uint64_t count;
    uint64_t unused; /* blocks of the last one */
};

static uint64_t extent_length(const struct free_map *map, uint64_t index)
{
    return kib_to_blocks(map, map->options[index == 0 ? PRIMARY : SECONDARY]);
}

/* The disk does not record extents, so for a file that we have not seen grow its size must tell. */
static struct extents extents_for_size(const struct free_map *map, uint64_t size)
{
    struct extents extents = {0};
    uint64_t covered = 0;
    while (covered < size && extents.count < MAX_EXTENTS)
        covered += extent_length(map, extents.count++);
    extents.unused = covered - min_u64(covered, size);
    return extents;
}

static struct run next_extent(const struct free_map *map, struct extents *extents)
{
    uint64_t length = extent_length(map, extents->count);
    if (length == 0)
        return refuse_request(map, "it needs an extent, but their size is set to 0");
    if (extents->count == MAX_EXTENTS)
        return refuse_request(map, "it has used all of its %d extents", MAX_EXTENTS);
    struct run hole = find_hole(map, map->first, length);
    if (hole.count == 0)
        return refuse_request(map, "no hole holds an extent of %lu blocks, though %lu are free",
                              length, map->free_blocks);
    *extents = (struct extents){extents->count + 1, length};
    return first_blocks(hole, length);
}

/* Directories and indirect blocks stand outside the extents, like OS/360's table of contents. */
static struct run place_metadata(const struct free_map *map, const struct block_request *request)
{
    struct run hole = find_hole(map, map->first, 1);
    return first_blocks(hole.count ? hole : request->file->reserved, request->wanted);
}

static struct run choose(const struct free_map *map, const struct block_request *request)
{
    const struct policy_file *file = request->file;
    struct extents *extents = file->state;
    if (request->metadata)
        return place_metadata(map, request);
    if (extents->count == 0 || (request->size == 0 && request->previous == 0)) {
        *extents = extents_for_size(map, request->size);
        reserve_blocks(map, file, NO_BLOCKS);
    }

    /* What was given back can be had again, if no other file has taken it. */
    if (file->reserved.count == 0 && request->previous)
        reserve_blocks(map, file,
                       first_blocks(hole_at(map, request->previous + 1), extents->unused));
    if (file->reserved.count == 0)
        reserve_blocks(map, file, next_extent(map, extents));
    struct run answer = first_blocks(file->reserved, request->wanted);
    extents->unused -= answer.count;
    return answer;
}

static void closed(const struct free_map *map, const struct policy_file *file)
{
    if (!map->options[KEEP])
        reserve_blocks(map, file, NO_BLOCKS);
}

static const struct policy extent = {
    .name = "extent",
    .summary = "1 primary, up to 15 secondaries (OS/360)",
    .options =
        {[PRIMARY] = {"primary", 32}, [SECONDARY] = {"secondary", 256}, [KEEP] = {"keep", 0}},
    .file_state = sizeof(struct extents),
    .choose = choose,
    .closed = closed,
};
REGISTER_POLICY(extent);
