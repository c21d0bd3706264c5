/* Physical memory, a page at a time. */
#pragma once

#include "fs/lib/base.h"
#include "kernel/memory/layout.h"

/* In pages. The buffer cache is part of `heap`. */
struct memory_counters {
    size_t total, free;
    size_t heap; /* behind fs_alloc(), and kernel stacks */
    size_t file; /* kept for exec and mmap */
};

extern struct memory_counters memory_counters;
