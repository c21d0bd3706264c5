/* Time. It is read from the CPU's time-stamp counter, so a late or lost tick loses none of it;
 * ticks serve only to end sleeps and time slices. All amounts are nanoseconds. */
#pragma once

#include <sys/time.h>

#include "fs/lib/base.h"

#define MICROSECOND UINT64_C(1000)
#define MILLISECOND UINT64_C(1000000)
#define SECOND UINT64_C(1000000000)
#define FOREVER UINT64_MAX

enum {
    TICKS_PER_SECOND = 250,
    USER_TICKS_PER_SECOND = 100, /* the unit of times() and /proc */
};

/* Starts the clock. Calling it again with a better measurement makes no jump. */
void clock_set_frequency(uint64_t tsc_per_second);
/* The timer's interrupt handler calls this TICKS_PER_SECOND times a second. */
void clock_tick(void);

uint64_t uptime(void);
/* The uptime after `delay`; FOREVER if that is too far away to count. */
uint64_t deadline_after(uint64_t delay);

/* Since 1970. */
uint64_t wall_time(void);
void set_wall_time(uint64_t now);

static inline struct timespec to_timespec(uint64_t time)
{
    return (struct timespec){.tv_sec = (time_t)(time / SECOND), .tv_nsec = (long)(time % SECOND)};
}

static inline struct timeval to_timeval(uint64_t time)
{
    return (struct timeval){(time_t)(time / SECOND), (suseconds_t)(time % SECOND / MICROSECOND)};
}

static inline uint64_t time_until(uint64_t deadline)
{
    uint64_t now = uptime();
    return deadline > now ? deadline - now : 0;
}
