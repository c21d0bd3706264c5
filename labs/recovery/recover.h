/* Reads a file, live or deleted, from the root directory of a volume that lies in memory.
 *
 * The volume is taken to be undamaged. Each function returns the file's size, -ENOENT if it finds
 * no such name, or -EIO if it cannot find the content. `content` has room for the whole volume. */
#pragma once

#include "fs/lib/base.h"

/* FAT12 and FAT16, by the long name. */
int64_t recover_from_fat(const uint8_t *volume, const char *name, uint8_t *content);
/* As far as the direct and the single indirect blocks reach. */
int64_t recover_from_ext2(const uint8_t *volume, const char *name, uint8_t *content);
