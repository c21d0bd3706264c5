/* Trace points: each layer reports what a system call made it do. */
#pragma once

#include "fs/lib/base.h"

/* Set while a traced process runs, otherwise NULL. `event` is one word; the details are key=value
 * pairs and plain words. A file name, which may hold anything, comes last as name=. Never sleeps.
 */
extern void (*trace_hook)(const char *event, const char *format, ...) PRINTF_LIKE(2);

#define TRACE(event, ...) (UNLIKELY(trace_hook) ? trace_hook(event, __VA_ARGS__) : (void)0)
