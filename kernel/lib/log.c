#include "kernel/lib/log.h"

#include <stdarg.h>
#include <stdio.h>

#include "kernel/time/clock.h"

enum { LINE_SIZE = 512 };

static struct list sinks = LIST_INIT(sinks);
static char ring[LOG_RING_SIZE];
static uint64_t oldest, written; /* counted in bytes ever logged; `oldest` starts a line */

void log_add_sink(struct log_sink *sink)
{
    list_append(&sinks, &sink->link);
}

/* The start of the first line from which no more than `size` bytes are left. */
static uint64_t newest_lines(size_t size)
{
    uint64_t start = oldest;
    while (written - start > size)
        while (ring[start++ % LOG_RING_SIZE] != '\n') {
        }
    return start;
}

static void remember(enum log_level level, const char *line)
{
    char entry[LINE_SIZE + 32];
    uint64_t now = uptime();
    int length = snprintf(entry, sizeof entry, "<%d>[%5lu.%06lu] %s", level, now / SECOND,
                          now % SECOND / MICROSECOND, line);
    oldest = newest_lines(LOG_RING_SIZE - length);
    for (int i = 0; i < length; i++)
        ring[written++ % LOG_RING_SIZE] = entry[i];
}

/* A name from a volume must not be able to steer the terminal, nor to forge a line. */
static void defuse_controls(uint8_t *text, size_t length)
{
    enum { DELETE = 0x7F, C1_LEAD = 0xC2, C1_FIRST = 0x80, C1_LAST = 0x9F }; /* in UTF-8 */
    for (size_t i = 0; i < length; i++) {
        if (text[i] < ' ' || text[i] == DELETE)
            text[i] = '?';
        else if (text[i] == C1_LEAD && text[i + 1] >= C1_FIRST && text[i + 1] <= C1_LAST)
            text[i] = text[i + 1] = '?';
    }
}

static void log_formatted(enum log_level level, const char *format, va_list arguments)
{
    char line[LINE_SIZE];
    size_t length = min_u64(vsnprintf(line, sizeof line - 1, format, arguments), sizeof line - 2);
    defuse_controls((uint8_t *)line, length);
    line[length++] = '\n';
    line[length] = '\0';
    remember(level, line);
    list_for_each (link, &sinks)
        CONTAINER_OF(link, struct log_sink, link)->write(level, line, length);
}

void log_line(enum log_level level, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    log_formatted(level, format, arguments);
    va_end(arguments);
}

void log_warning(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    log_formatted(LEVEL_WARNING, format, arguments);
    va_end(arguments);
}

void log_note(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    log_formatted(LEVEL_NOTE, format, arguments);
    va_end(arguments);
}

int log_read(char *caller_buffer, size_t size)
{
    uint64_t start = newest_lines(size);
    size_t length = written - start, at = start % LOG_RING_SIZE;
    size_t before_wrap = min_u64(length, LOG_RING_SIZE - at);
    if (copy_to_caller(caller_buffer, ring + at, before_wrap) ||
        copy_to_caller(caller_buffer + before_wrap, ring, length - before_wrap))
        return -EFAULT;
    return (int)length;
}

void log_clear(void)
{
    oldest = written;
}
