/* What the files of the tracer share among themselves. */
#pragma once

#include "kernel/trace/trace.h"

struct tracer {
    struct trace_plan plan;
    bool privileged; /* root's: it may follow a set-uid program, and see the cache */
    int members;

    char *ring;             /* NULL until the first member joins */
    uint64_t written, read; /* bytes, ever */
};

enum { RECORD_TEXT_BYTES = TRACE_RECORD_BYTES - sizeof(struct trace_header) };

/* tracer.c. All are for the current process and its tracer. */
void trace_put(struct trace_header header, const void *bytes);
void trace_put_number(enum trace_type type, int64_t number);
/* Sleeps while the reader lags. The tracer may be gone afterwards. */
void trace_wait_for_room(void);
void trace_leave(void);

/* snapshot.c */
void trace_put_tables(void);
