/* The free list as fs/alloc sees it: in runs. */
#include "fs/s5/s5.h"

static struct volume *volume_of(struct space *space)
{
    return CONTAINER_OF(space, struct volume, space);
}

static bool is_on_top(const struct s5_free_list *list, uint64_t block)
{
    return list->nfree > 0 && list->free[list->nfree - 1] == block;
}

/* s5fs takes what is on top, wherever that lies. It makes a run only by good luck. */
static int allocate_run(struct space *space, const struct space_request *request, struct run *run)
{
    struct s5 *fs = s5_of(volume_of(space));
    uint32_t block;
    int error = s5_alloc(fs, &block);
    if (error)
        return s5_report(volume_of(space), error);
    *run = (struct run){block, 1};
    while (run->count < request->wanted && is_on_top(&fs->super.list, run->start + run->count) &&
           s5_alloc(fs, &block) == 0)
        run->count++;
    return 0;
}

/* Last block first, so that the run comes back in order. Pushing changes only the superblock's
 * piece and the blocks that are pushed, so putting the old piece back undoes it all. */
static int release_run(struct space *space, struct run run)
{
    struct s5 *fs = s5_of(volume_of(space));
    const struct s5_free_list before = fs->super.list;
    int error = 0;
    for (uint64_t i = run.count; !error && i-- > 0;)
        error = s5_free(fs, run.start + i);
    if (error)
        fs->super.list = before;
    return s5_report(volume_of(space), error);
}

struct run_finder {
    free_run_visitor *visit;
    void *context;
    struct run run;
    int visitor_result;
};

static int finish_run(struct run_finder *finder)
{
    if (finder->run.count > 0)
        finder->visitor_result = finder->visit(finder->context, finder->run);
    finder->run.count = 0;
    return finder->visitor_result;
}

static int add_to_run(void *context, uint32_t block, bool holds_list)
{
    (void)holds_list;
    struct run_finder *finder = context;
    if (block != finder->run.start + finder->run.count) {
        finish_run(finder);
        finder->run.start = block;
    }
    finder->run.count++;
    return finder->visitor_result;
}

static int each_free_run(struct space *space, free_run_visitor *visit, void *context)
{
    struct run_finder finder = {.visit = visit, .context = context};
    int error = s5_walk_free_list(s5_of(volume_of(space)), add_to_run, &finder);
    if (error)
        return finder.visitor_result ? error : s5_report(volume_of(space), error);
    return finish_run(&finder);
}

/* Nobody trusts the list of a volume that is in use, so writing a fiftieth of the free blocks can
 * wait until it is unmounted. */
static int rebuild_later(struct space *space)
{
    s5_of(volume_of(space))->list_outdated = true;
    return 0;
}

static bool policy_has_free(const void *space, uint32_t block)
{
    return space_is_free(space, block);
}

int s5_finish_free_list(struct volume *volume)
{
    struct s5 *fs = s5_of(volume);
    int error = fs->list_outdated ? s5_build_free_list(fs, policy_has_free, &volume->space) : 0;
    if (!error)
        fs->list_outdated = false;
    return error;
}

const struct space_ops s5_space_ops = {
    .allocate = allocate_run,
    .release = release_run,
    .each_free_run = each_free_run,
    .rebuild = rebuild_later,
};
