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

/* For calls that are never restarted, and that hold no lock: a signal that merely stops the
 * process does not end the wait. 0, -ETIMEDOUT or -EINTR_FINAL. */
int sleep_through_stops(const void *channel, uint64_t deadline);
/* Wakes up to `limit` sleepers, and returns their number. */
int wakeup_some(const void *channel, int limit);

void scheduler_init(void);
/* Leaves the boot stack for the first process. */
_Noreturn void scheduler_start(void);
void scheduler_tick(uint64_t now);
/* For a new, sleeping or stopped process. */
void make_runnable(struct process *process);
/* Runs others until the caller, which has changed its own state, is made runnable again. */
void schedule(void);
/* Yields if the caller's turn is over. */
void yield_if_due(void);

/* timers.c */
enum time_kind { TIME_USER, TIME_SYSTEM, TIME_IDLE };
/* Books the time since the last call, to the current process unless it was idle. */
void charge_time(enum time_kind kind);
/* Asks for a look at the deadlines and alarms of all processes, once uptime() reaches this one. */
void watch_deadline(uint64_t deadline);
void timers_tick(uint64_t now);
/* What the process's interval timer of that number counts. */
uint64_t timer_clock(const struct process *process, int which);

struct scheduler_counters {
    uint64_t switches, forks;
    uint64_t user_time, system_time, idle_time;
    /* Runnable or waiting for the disk, averaged over 1, 5 and 15 minutes, times LOAD_SCALE. */
    uint64_t load[3];
};

enum { LOAD_SCALE = 65536 };

extern struct scheduler_counters scheduler_counters;
