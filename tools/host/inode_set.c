/* A set is the root of one of the C library's search trees. */
#include "tools/host/inode_set.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "tools/host/safe_text.h"

struct member {
    dev_t device;
    ino_t number;
    char path[];
};

static int compare_members(const void *first, const void *second)
{
    const struct member *a = first, *b = second;

    if (a->device != b->device)
        return a->device < b->device ? -1 : 1;
    return (a->number > b->number) - (a->number < b->number);
}

const char *inode_set_find(struct inode_set *set, const struct stat *file)
{
    struct member key = {file->st_dev, file->st_ino};
    void *root = set;
    struct member **found = tfind(&key, &root, compare_members);

    return found ? (*found)->path : NULL;
}

void inode_set_add(struct inode_set **set, const struct stat *file, const char *path)
{
    if (inode_set_find(*set, file))
        return;
    size_t size = strlen(path) + 1;
    struct member *member = must_have(malloc(sizeof(*member) + size));
    *member = (struct member){file->st_dev, file->st_ino};
    memcpy(member->path, path, size);
    must_have(tsearch(member, (void **)set, compare_members));
}

void inode_set_free(struct inode_set *set)
{
    tdestroy(set, free);
}
