#include "fs/lib/tuning.h"

/* fs_init() sets the sizes. */
struct tuning tuning = {
    .read_ahead = true,
    .write_clustering = true,
    .name_cache = true,
    .directory_index = true,
};
