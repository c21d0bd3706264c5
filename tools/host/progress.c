#include "tools/host/progress.h"

#include <inttypes.h>
#include <unistd.h>

#include "tools/host/safe_text.h"

enum { QUIET_MS = 1000, TERMINAL_INTERVAL_MS = 200, LOG_INTERVAL_MS = 2000 };

static int64_t now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void print_totals(struct progress *progress)
{
    progress_interrupt(progress);
    fprintf(stderr, "copied %" PRIu64 " MiB, %" PRIu64 " files", progress->bytes >> 20,
            progress->files);
}

void progress_update(struct progress *progress, const char *name, unsigned percent)
{
    if (!progress->enabled)
        return;
    int64_t now = now_ms();
    if (progress->due_ms == 0)
        progress->due_ms = now + QUIET_MS;
    if (now < progress->due_ms)
        return;

    char short_name[40];
    snprintf(short_name, sizeof(short_name), "%s", name);
    print_totals(progress);
    fprintf(stderr, "; %u%% of ", percent);
    print_safely(stderr, short_name);
    progress->shown = true;
    progress->line_open = isatty(STDERR_FILENO);
    progress->due_ms = now + (progress->line_open ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS);
    if (!progress->line_open)
        fputc('\n', stderr);
}

void progress_interrupt(struct progress *progress)
{
    if (progress->line_open)
        fputs("\r\033[K", stderr);
    progress->line_open = false;
}

void progress_finish(struct progress *progress)
{
    if (progress->shown) {
        print_totals(progress);
        fputc('\n', stderr);
    }
}
