#include "kernel/time/clock.h"

#include "kernel/cpu/io.h"
#include "kernel/process/scheduler.h"

enum { FRACTION_BITS = 32 };

static uint64_t cycle_length;           /* in nanoseconds, with FRACTION_BITS after the point */
static uint64_t base_cycles, base_time; /* the moment at which cycle_length was last set */
static uint64_t boot_time;

uint64_t uptime(void)
{
    unsigned __int128 elapsed = (unsigned __int128)(read_tsc() - base_cycles) * cycle_length;
    return base_time + (uint64_t)(elapsed >> FRACTION_BITS);
}

void clock_set_frequency(uint64_t tsc_per_second)
{
    base_time = uptime();
    base_cycles = read_tsc();
    cycle_length = (SECOND << FRACTION_BITS) / tsc_per_second;
}

void clock_tick(void)
{
    scheduler_tick(uptime());
}

uint64_t deadline_after(uint64_t delay)
{
    uint64_t now = uptime();
    return delay < FOREVER - now ? now + delay : FOREVER;
}

uint64_t wall_time(void)
{
    return boot_time + uptime();
}

void set_wall_time(uint64_t now)
{
    boot_time = now - uptime();
}

struct timespec fs_now(void)
{
    return to_timespec(wall_time());
}
