#include "kernel/lib/power.h"

#include <stdarg.h>
#include <stdio.h>

#include "kernel/lib/backtrace.h"
#include "kernel/lib/log.h"

void (*machine_stop_hook)(enum stop_reason reason);

void machine_stop(enum stop_reason reason)
{
    if (machine_stop_hook)
        machine_stop_hook(reason);
    for (;;)
        __asm__ volatile("hlt");
}

/* Nothing is written back: memory can no longer be trusted, and the disk survives a power cut. */
void panic(const char *format, ...)
{
    static bool panicking;
    if (!panicking) {
        panicking = true;
        char reason[256];
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(reason, sizeof reason, format, arguments);
        va_end(arguments);
        log_line(LEVEL_PANIC, "panic: %s", reason);
        backtrace_log();
    }
    machine_stop(STOP_PANIC);
}
