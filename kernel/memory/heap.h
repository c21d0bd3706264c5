/* The kernel's heap, behind fs_alloc() and fs_free().
 *
 * A small object is cut from a page of objects of its size. One of up to a page is a page. A larger
 * one is a region: separate pages that the page table makes look consecutive, so it never fails
 * because free memory is in pieces. */
#pragma once

#include "kernel/memory/pages.h"

void heap_init(void);

/* The page below a region is never mapped, which catches a stack that overflows. */
void *region_alloc(size_t size, enum page_use use);
void region_free(void *region);
