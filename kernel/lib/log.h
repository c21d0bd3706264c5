/* The kernel's log: a ring of recent lines, which dmesg reads, and the devices that show them.
 * log_warning(), log_note() and panic() are declared in fs/platform.h. */
#pragma once

#include "fs/lib/list.h"

/* The values are syslog's. */
enum log_level { LEVEL_PANIC = 0, LEVEL_WARNING = 4, LEVEL_NOTE = 6 };

struct log_sink {
    /* Gets every line, with its newline, and chooses by level. Must not sleep or log. */
    void (*write)(enum log_level level, const char *line, size_t length);
    struct list link;
};

void log_add_sink(struct log_sink *sink);
void log_line(enum log_level level, const char *format, ...) PRINTF_LIKE(2);

enum { LOG_RING_SIZE = 32768 };

/* Copies the newest whole lines that fit, each as "<6>[    0.012345] text\n", with
 * copy_to_caller(). Returns their length or -EFAULT. */
int log_read(char *caller_buffer, size_t size);
void log_clear(void);
