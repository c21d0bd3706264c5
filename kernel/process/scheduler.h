/* Who runs next, and how a process waits.
 *
 * Runnable processes take turns. The timer takes the CPU from user code only: kernel code runs
 * until it sleeps. sleep_on(), sleep_interruptibly() and wakeup() are declared in fs/platform.h. */
#pragma once

#include "kernel/process/process.h"

/* Like sleep_on(), but gives up when uptime() reaches `deadline`: 0 or -ETIMEDOUT. */
int sleep_until(const void *channel, uint64_t deadline);
/* The same, or -EINTR if a signal is or becomes pending. */
int sleep_interruptibly_until(const void *channel, uint64_t deadline);

/* Lets the other runnable processes have a turn. */
void yield(void);

/* Until uptime() reaches `deadline`, the idle loop spins instead of halting the CPU. Waking a
 * halted virtual CPU can take longer than a disk command does. 0 withdraws the request. */
void idle_spin_until(uint64_t deadline);

struct scheduler_counters {
    uint64_t switches, forks;
    uint64_t user_time, system_time, idle_time;
    /* Runnable or waiting for the disk, averaged over 1, 5 and 15 minutes, times LOAD_SCALE. */
    uint64_t load[3];
};

enum { LOAD_SCALE = 65536 };

extern struct scheduler_counters scheduler_counters;
