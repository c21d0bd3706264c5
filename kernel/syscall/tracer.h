/* Watching the system calls of a process and of its descendants. */
#pragma once

#include "kernel/process/process.h"

enum { SYSCALL_ARGUMENTS = 6 };

/* Each runs as the traced process. */
struct tracer {
    /* Around every call. One that ends the process never ends itself. */
    void (*call_begins)(long number, const long arguments[SYSCALL_ARGUMENTS]);
    void (*call_ends)(long number, const long arguments[SYSCALL_ARGUMENTS], long result);
    /* Is fs/lib's trace_hook while the process runs. */
    void (*event)(const char *event, const char *format, ...) PRINTF_LIKE(2);
};

/* Makes current->tracer take effect. The scheduler calls it at every switch. */
void tracer_apply(void);

/* "read", or NULL for a call that we do not have. */
const char *syscall_name(long number);
