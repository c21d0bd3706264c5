/* fstrace: runs a command, and prints each of its system calls with what it caused.
 *
 *   main.c        options, the command, the records     signatures.c  what each call takes
 *   report.c      gathers a call's records into lines   arguments.c   how each kind is shown */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <sys/types.h>

#include "kernel/trace/protocol.h"

enum kind {
    NO_ARGUMENT,
    INT,
    LONG,
    ADDRESS,
    MODE,
    FD,
    AT_FD,
    PATH,
    TEXT_LIST,
    INPUT,
    PIECES,
    OUTPUT,
    OUTPUT_TEXT,
    STAT,
    FD_PAIR,
    OPEN_FLAGS,
    CREATION_MODE, /* left out unless the flags before it have O_CREAT */
    FD_FLAGS,
    AT_FLAGS,
    ACCESS_MODE,
    MOUNT_FLAGS,
    PROTECTION,
    MAP_FLAGS,
    WHENCE,
    FCNTL_COMMAND,
    IOCTL_REQUEST,
    SIGNAL,
    KINDS
};

struct signature {
    const char *name; /* NULL if we do not know the call */
    bool about_files;
    enum kind arguments[TRACE_ARGUMENTS];
    enum kind result;
};

const struct signature *signature_of(uint64_t number);
enum trace_capture capture_for(enum kind kind);

/* Control characters and bytes that are not UTF-8 become escapes, which no terminal obeys. */
void print_escaped(FILE *out, const char *bytes, size_t size, bool quoted);
void print_number(FILE *out, enum kind kind, uint64_t value);
/* What the kernel copied from behind a pointer. */
void print_captured(FILE *out, enum kind kind, const char *bytes, size_t size, bool cut_short);
void print_result(FILE *out, enum kind kind, int64_t result);

struct report_options {
    FILE *out;
    pid_t first_pid; /* its lines have no [pid] in front */
    bool only_files; /* leave out other calls, unless they caused something */
    bool raw;        /* for programs: "WORD PID TEXT" lines, with the tables */
};

void report_record(const struct report_options *options, struct trace_header header,
                   const char *bytes);
