/* What the kernel and fstrace say to each other, through TRACE_PATH.
 *
 * Opening it makes a tracer. A process joins with the ioctl TRACE_ATTACH, and its later children
 * are born into it; nobody can put another process in. Reading gives whole records, and the end of
 * the file once the last member has ended. */
#pragma once

#include <stdint.h>

#define TRACE_PATH "/proc/spindle/trace"
#define TRACE_ATTACH 0x5401AB00U /* takes a struct trace_plan */

enum {
    TRACE_CALLS = 512,
    TRACE_ARGUMENTS = 6,
    TRACE_RECORD_BYTES = 512, /* at most, with the header */
    TRACE_TEXT_BYTES = 256,   /* kept of a string, with its NUL if that fits */
    TRACE_DATA_BYTES = 32,    /* kept of a buffer */
    TRACE_LIST_ITEMS = 8,     /* kept of a list */
};

/* The kernel knows no call's signature. It is told what to copy from behind each pointer. */
enum trace_capture {
    CAPTURE_NOTHING,
    /* Before the call: */
    CAPTURE_TEXT,
    CAPTURE_TEXT_LIST, /* ends with NULL */
    CAPTURE_INPUT,     /* as many bytes as the next argument says */
    CAPTURE_PIECES,    /* as many iovecs as the next argument says */
    /* After it has succeeded: */
    CAPTURE_OUTPUT, /* as many bytes as the result says */
    CAPTURE_OUTPUT_TEXT,
    CAPTURE_STAT,
    CAPTURE_TWO_INTS,
};

struct trace_plan {
    uint8_t with_tables; /* describe the tables after every call */
    uint8_t captures[TRACE_CALLS][TRACE_ARGUMENTS];
};

enum trace_type {
    RECORD_CALL,     /* struct trace_call */
    RECORD_ARGUMENT, /* bytes from behind the argument `index`; a list has one for each item */
    RECORD_EVENT,    /* text, from a TRACE() */
    RECORD_TABLE,    /* text: one row of the tables as they are at the next RETURN or EXIT */
    RECORD_RETURN,   /* int64_t: the result */
    RECORD_EXIT,     /* int64_t: the status, as wait() gives it */
    RECORD_LOST,     /* int64_t: how many records found no room */
};

struct trace_header {
    int32_t pid;
    uint16_t size; /* of what follows */
    uint8_t type;
    uint8_t index : 7;
    uint8_t cut_short : 1; /* the argument had more */
};

struct trace_call {
    uint64_t number, arguments[TRACE_ARGUMENTS];
};
