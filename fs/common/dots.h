/* "." and "..", for a format whose directories do not store them. They take the first positions. */
#pragma once

#include <dirent.h>

#include "fs/vfs/format.h"

enum { DOT_ENTRIES = 2 };

/* Visits those that are due, and moves *position past them. False if the visitor stopped. */
static inline bool visit_dots(const struct inode *directory, uint64_t parent, uint64_t *position,
                              entry_visitor *visit, void *context)
{
    for (; *position < DOT_ENTRIES; ++*position) {
        uint64_t next = *position + 1;
        struct directory_entry dot = {
            {"..", next}, next == 1 ? directory->number : parent, DT_DIR, next};
        if (!visit(context, &dot))
            return false;
    }
    return true;
}
