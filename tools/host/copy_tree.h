/* Copies between the host's files and the volume that is mounted as the root.
 *
 * Both directions take a file of any type or a whole folder, and keep modes, times, symbolic and
 * hard links, holes and special files. `to` is the name that the copy gets: a folder that is there
 * already is merged into, anything else is replaced. A link given as `from` is followed; no link
 * below `from` or `to` ever is. What cannot be copied is reported on standard error, the rest is
 * still copied, and the result is the first negative errno. A top folder that was there already
 * keeps its own mode and times. */
#pragma once

#include <stdbool.h>

struct copy_options {
    bool keep_owners; /* otherwise the copy belongs to whoever makes it: root, on the volume */
    bool progress;    /* a copy that takes over a second reports on standard error */
};

int copy_tree_in(const char *from, const char *to, struct copy_options options);
int copy_tree_out(const char *from, const char *to, struct copy_options options);
