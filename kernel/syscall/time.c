/* Clocks, sleeps and alarms. */
#include "kernel/memory/user.h"
#include "kernel/process/scheduler.h"
#include "kernel/syscall/syscall.h"
#include "kernel/time/clock.h"

/* Longer times are cut to this, 146 years, so that a sum of two cannot overflow. */
#define LONGEST_SECONDS (INT64_MAX / 2 / SECOND)

static int join_time(uint64_t *time, int64_t seconds, int64_t fraction, uint64_t unit)
{
    if (seconds < 0 || (uint64_t)fraction >= SECOND / unit)
        return -EINVAL;
    *time = min_u64(seconds, LONGEST_SECONDS) * SECOND + fraction * unit;
    return 0;
}

static int fetch_timespec(uint64_t *time, const struct timespec *user_time)
{
    struct timespec given;
    int error = copy_from_user(&given, user_time, sizeof given);
    return error ? error : join_time(time, given.tv_sec, given.tv_nsec, 1);
}

int fetch_timeval(uint64_t *time, const struct timeval *user_time)
{
    struct timeval given;
    int error = copy_from_user(&given, user_time, sizeof given);
    return error ? error : join_time(time, given.tv_sec, given.tv_usec, MICROSECOND);
}

int fetch_deadline(uint64_t *deadline, const struct timespec *user_timeout)
{
    uint64_t delay = FOREVER;
    int error = user_timeout ? fetch_timespec(&delay, user_timeout) : 0;
    *deadline = deadline_after(delay);
    return error;
}

int timespec_to_user(struct timespec *user_time, uint64_t time)
{
    struct timespec split = to_timespec(time);
    return copy_to_user(user_time, &split, sizeof split);
}

static int read_clock(int clock, uint64_t *now)
{
    switch (clock) {
    case CLOCK_REALTIME:
    case CLOCK_REALTIME_COARSE:
        *now = wall_time();
        return 0;
    case CLOCK_MONOTONIC:
    case CLOCK_MONOTONIC_RAW:
    case CLOCK_MONOTONIC_COARSE:
    case CLOCK_BOOTTIME:
        *now = uptime();
        return 0;
    case CLOCK_PROCESS_CPUTIME_ID:
    case CLOCK_THREAD_CPUTIME_ID:
        charge_time(TIME_SYSTEM);
        *now = timer_clock(current, ITIMER_PROF);
        return 0;
    default:
        return -EINVAL;
    }
}

long sys_clock_gettime(int clock, struct timespec *user_time)
{
    uint64_t now;
    int error = read_clock(clock, &now);
    return error ? error : timespec_to_user(user_time, now);
}

long sys_clock_getres(int clock, struct timespec *user_step)
{
    uint64_t now;
    int error = read_clock(clock, &now);
    return error || !user_step ? error : timespec_to_user(user_step, 1);
}

long sys_time(time_t *user_time)
{
    time_t now = fs_now().tv_sec;
    return copy_to_user_if_asked(user_time, &now, sizeof now) ? -EFAULT : now;
}

/* The kernel's time zone is always UTC. */
long sys_gettimeofday(struct timeval *user_time, struct timezone *user_zone)
{
    struct timeval now = to_timeval(wall_time());
    const struct timezone utc = {0};
    int error = copy_to_user_if_asked(user_time, &now, sizeof now);
    return error ? error : copy_to_user_if_asked(user_zone, &utc, sizeof utc);
}

static int set_clock(uint64_t now)
{
    if (now / SECOND >= LONGEST_SECONDS)
        return -EINVAL;
    if (!caller_is_root())
        return -EPERM;
    set_wall_time(now);
    return 0;
}

long sys_clock_settime(int clock, const struct timespec *user_time)
{
    uint64_t now;
    int error = clock == CLOCK_REALTIME ? fetch_timespec(&now, user_time) : -EINVAL;
    return error ? error : set_clock(now);
}

long sys_settimeofday(const struct timeval *user_time)
{
    uint64_t now = wall_time();
    int error = user_time ? fetch_timeval(&now, user_time) : 0;
    return error ? error : set_clock(now);
}

long sys_nanosleep(const struct timespec *user_delay, struct timespec *user_left)
{
    return sys_clock_nanosleep(CLOCK_MONOTONIC, 0, user_delay, user_left);
}

long sys_clock_nanosleep(int clock, int flags, const struct timespec *user_time,
                         struct timespec *user_left)
{
    uint64_t now = 0, time = 0;
    int error = read_clock(clock, &now);
    if (!error && clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC && clock != CLOCK_BOOTTIME)
        error = -EOPNOTSUPP;
    if (!error)
        error = fetch_timespec(&time, user_time);
    bool absolute = flags & TIMER_ABSTIME;
    uint64_t deadline = deadline_after(absolute ? time - min_u64(time, now) : time);
    while (!error)
        error = sleep_through_stops(&deadline, deadline);
    if (error == -EINTR_FINAL && user_left && !absolute &&
        timespec_to_user(user_left, time_until(deadline)))
        return -EFAULT;
    return error == -ETIMEDOUT ? 0 : error;
}

/* A timer that runs never shows 0, which would mean that it is off. */
static uint64_t time_left(int which)
{
    uint64_t expiry = current->timers[which].expiry, now = timer_clock(current, which);
    return expiry == 0 ? 0 : max_u64(expiry, now + MICROSECOND) - now;
}

static void start_timer(int which, uint64_t delay, uint64_t interval)
{
    struct interval_timer *timer = &current->timers[which];
    *timer = (struct interval_timer){0};
    if (delay > 0)
        *timer = (struct interval_timer){timer_clock(current, which) + delay, interval};
    if (delay > 0 && which == ITIMER_REAL)
        watch_deadline(timer->expiry);
}

static struct itimerval timer_setting(int which)
{
    return (struct itimerval){to_timeval(current->timers[which].interval),
                              to_timeval(time_left(which))};
}

long sys_getitimer(int which, struct itimerval *user_setting)
{
    if (which < 0 || which >= INTERVAL_TIMERS)
        return -EINVAL;
    struct itimerval setting = timer_setting(which);
    return copy_to_user(user_setting, &setting, sizeof setting);
}

long sys_setitimer(int which, const struct itimerval *user_setting, struct itimerval *user_old)
{
    uint64_t delay = 0, interval = 0;
    int error = user_setting ? fetch_timeval(&interval, &user_setting->it_interval) : 0;
    if (!error && user_setting)
        error = fetch_timeval(&delay, &user_setting->it_value);
    if (error || which < 0 || which >= INTERVAL_TIMERS)
        return error ? error : -EINVAL;
    struct itimerval old = timer_setting(which);
    start_timer(which, delay, interval);
    return copy_to_user_if_asked(user_old, &old, sizeof old);
}

long sys_alarm(unsigned seconds)
{
    uint64_t left = time_left(ITIMER_REAL);
    start_timer(ITIMER_REAL, seconds * SECOND, 0);
    return left == 0 ? 0 : (long)max_u64((left + SECOND / 2) / SECOND, 1);
}
