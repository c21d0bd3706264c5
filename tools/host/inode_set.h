/* Remembers which files a walk over a tree has met, and under which path. NULL is the empty set. */
#pragma once

#include <sys/stat.h>

struct inode_set;

/* The path that the file was added with, or NULL. */
const char *inode_set_find(struct inode_set *set, const struct stat *file);
/* Does nothing if the file is there already. */
void inode_set_add(struct inode_set **set, const struct stat *file, const char *path);
void inode_set_free(struct inode_set *set);
