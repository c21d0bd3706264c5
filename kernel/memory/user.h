/* Pointers that come from a program.
 *
 * copy_to_caller() and copy_from_caller() survive a page that is not there, but they also serve the
 * kernel's own buffers, so they accept any address. A program's pointer must therefore pass
 * is_user_range() before it gets to them. The functions here do both. */
#pragma once

#include "fs/vfs/calls.h"
#include "kernel/memory/layout.h"

/* copy.S: a fault between these two labels continues at the second. */
void user_copies_start(void);
void user_copy_failed(void);
/* Returns the length, or `size` (not 0) if there is no NUL in that many bytes, or -EFAULT. */
long copy_string_from_caller(char *to, const char *from, size_t size);

static inline bool is_user_range(const void *start, size_t size)
{
    return size <= USER_END && (uint64_t)start <= USER_END - size;
}

/* Both return 0 or -EFAULT. */
static inline int copy_to_user(void *to, const void *from, size_t size)
{
    return is_user_range(to, size) ? copy_to_caller(to, from, size) : -EFAULT;
}

static inline int copy_from_user(void *to, const void *from, size_t size)
{
    return is_user_range(from, size) ? copy_from_caller(to, from, size) : -EFAULT;
}

/* For a result that the program need not ask for: NULL is no error. */
static inline int copy_to_user_if_asked(void *to, const void *from, size_t size)
{
    return to ? copy_to_user(to, from, size) : 0;
}

/* The page at USER_END is never mapped, so a string cannot run on into the kernel. */
static inline long copy_string_from_user(char *to, const char *from, size_t size)
{
    return is_user_range(from, 1) ? copy_string_from_caller(to, from, size) : -EFAULT;
}

/* 0, -EFAULT or -ENAMETOOLONG. */
static inline int fetch_path(char path[PATH_SIZE], const char *user_path)
{
    long length = copy_string_from_user(path, user_path, PATH_SIZE);
    return length < 0 ? -EFAULT : length == PATH_SIZE ? -ENAMETOOLONG : 0;
}
