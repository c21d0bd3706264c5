/* What the passing of time does to processes: deadlines, alarms, CPU time and the load average. */
#include "kernel/process/scheduler.h"
#include "kernel/time/clock.h"

#define LOAD_PERIOD (5 * SECOND)

/* Nothing is due before this, so most ticks look at no process but the running one. */
static uint64_t next_due = FOREVER;

void charge_time(enum time_kind kind)
{
    static uint64_t charged_until;
    uint64_t elapsed = uptime() - charged_until;
    charged_until += elapsed;
    if (kind == TIME_USER) {
        scheduler_counters.user_time += elapsed;
        current->usage.user_time += elapsed;
    } else if (kind == TIME_SYSTEM) {
        scheduler_counters.system_time += elapsed;
        current->usage.system_time += elapsed;
    } else {
        scheduler_counters.idle_time += elapsed;
    }
}

void watch_deadline(uint64_t deadline)
{
    next_due = min_u64(next_due, deadline);
}

uint64_t timer_clock(const struct process *process, int which)
{
    if (which == ITIMER_REAL)
        return uptime();
    return process->usage.user_time + (which == ITIMER_PROF ? process->usage.system_time : 0);
}

static void check_timer(struct process *process, int which, uint64_t now)
{
    static const int signals[INTERVAL_TIMERS] = {SIGALRM, SIGVTALRM, SIGPROF};
    struct interval_timer *timer = &process->timers[which];
    if (timer->expiry == 0 || now < timer->expiry)
        return;
    uint64_t late = now - timer->expiry;
    timer->expiry = timer->interval ? now + timer->interval - late % timer->interval : 0;
    signal_process(process, signals[which]);
}

static void check_deadlines(struct process *process, uint64_t now)
{
    if (process->state == PROCESS_SLEEPING || process->state == PROCESS_BLOCKED) {
        if (now >= process->deadline) {
            process->deadline = 0;
            make_runnable(process);
        } else {
            watch_deadline(process->deadline);
        }
    }
    check_timer(process, ITIMER_REAL, now);
    if (process->timers[ITIMER_REAL].expiry)
        watch_deadline(process->timers[ITIMER_REAL].expiry);
}

/* The soft limit warns once a second; the hard one kills. */
static void check_cpu_time(struct process *process)
{
    uint64_t used = timer_clock(process, ITIMER_PROF);
    check_timer(process, ITIMER_VIRTUAL, timer_clock(process, ITIMER_VIRTUAL));
    check_timer(process, ITIMER_PROF, used);
    struct rlimit *limit = &process->limits[RLIMIT_CPU];
    if (used / SECOND >= limit->rlim_max) {
        signal_process(process, SIGKILL);
    } else if (used / SECOND >= limit->rlim_cur) {
        limit->rlim_cur++;
        signal_process(process, SIGXCPU);
    }
}

static void update_load(void)
{
    /* LOAD_SCALE times e to the power of -LOAD_PERIOD over 1, 5 and 15 minutes. */
    static const uint64_t kept[] = {60296, 64453, 65173};
    uint64_t busy = 0;
    list_for_each (link, &process_table) {
        enum process_state state = listed_process(link)->state;
        busy += state == PROCESS_RUNNABLE || state == PROCESS_BLOCKED;
    }
    for (size_t i = 0; i < ARRAY_SIZE(kept); i++) {
        uint64_t *load = &scheduler_counters.load[i];
        *load = *load * kept[i] / LOAD_SCALE + busy * (LOAD_SCALE - kept[i]);
    }
}

void timers_tick(uint64_t now)
{
    static uint64_t next_load = LOAD_PERIOD;
    if (now >= next_load) {
        next_load = now + LOAD_PERIOD;
        update_load();
    }
    if (now >= next_due) {
        next_due = FOREVER;
        list_for_each (link, &process_table)
            check_deadlines(listed_process(link), now);
    }
    check_cpu_time(current);
}
