/* The kernel's side of fstrace: it turns a traced process's calls, and the TRACE() points that
 * they pass, into the records of protocol.h.
 *
 * A process that is not traced pays one test at each switch and trace point. Records wait
 * in a ring. A process is held at the start of a call while the ring is half full, so records are
 * lost only if one call makes more than the other half takes; the reader is told how many. */
#pragma once

#include "fs/lib/trace.h"
#include "kernel/process/process.h"
#include "kernel/trace/protocol.h"

/* Makes an open file of TRACE_PATH a new tracer. */
int trace_open(struct file *file);

void trace_event(const char *event, const char *format, ...) PRINTF_LIKE(2);

/* For the scheduler, as it switches to `next`. */
static inline void trace_switch_to(const struct process *next)
{
    trace_hook = UNLIKELY(next->tracer) ? trace_event : NULL;
    plain_call_limit = UNLIKELY(next->tracer) ? 0 : SYSCALL_COUNT;
}

/* Around a system call. The first may sleep. */
void trace_call_begins(const struct trace_call *call);
void trace_call_ends(const struct trace_call *call, int64_t result);

/* The child joins its parent's tracer, if any. */
void trace_fork(struct process *child);
/* After the current process has closed its files. `status` is as wait() gives it. */
void trace_exit(int status);
