/* Tells on standard error how a long copy is getting on. Silent during the first second. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct progress {
    bool enabled;
    uint64_t bytes, files;
    int64_t due_ms; /* when to report next; 0 until the first update */
    bool shown, line_open;
};

/* `percent` of the file `name` is done. */
void progress_update(struct progress *progress, const char *name, unsigned percent);
/* Wipes the line, so that something else can be printed. */
void progress_interrupt(struct progress *progress);
void progress_finish(struct progress *progress);
