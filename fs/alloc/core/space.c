#include "fs/alloc/space.h"

int space_option(struct space *space, const char *name, const char *value)
{
    (void)space, (void)name, (void)value;
    return 0;
}

int space_start(struct space *space, const char *device_name)
{
    (void)space, (void)device_name;
    return 0;
}

int space_sync(struct space *space)
{
    (void)space;
    return 0;
}

void space_stop(struct space *space)
{
    (void)space;
}

int space_allocate(struct space *space, const struct space_request *request, struct run *run)
{
    int error = space->ops->allocate(space, request, run);
    if (!error)
        space->free_units -= min_u64(run->count, space->free_units);
    return error;
}

int space_release(struct space *space, struct run run)
{
    int error = space->ops->release(space, run);
    if (!error)
        space->free_units += run.count;
    return error;
}

bool space_is_free(const struct space *space, uint64_t unit)
{
    (void)space, (void)unit;
    panic("space_is_free() without a policy");
}

int64_t space_place_inode(struct space *space, uint64_t parent_group, bool is_directory)
{
    (void)space, (void)parent_group, (void)is_directory;
    return -1;
}

void space_file_closed(struct space *space, struct space_file *file)
{
    (void)space, (void)file;
}

void space_file_forget(struct space *space, struct space_file *file)
{
    (void)space, (void)file;
}
