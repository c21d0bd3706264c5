/* Sending, catching, blocking and awaiting signals. */
#include "kernel/memory/user.h"
#include "kernel/process/scheduler.h"
#include "kernel/syscall/syscall.h"
#include "kernel/time/clock.h"

static bool is_signal(int signal)
{
    return signal >= 1 && signal <= LAST_SIGNAL;
}

static bool may_signal(const struct process *target, int signal)
{
    const struct credentials *ours = &current->fs.credentials, *theirs = &target->fs.credentials;
    return caller_is_root() || ours->uid == theirs->uid || ours->uid == theirs->suid ||
           ours->euid == theirs->uid || ours->euid == theirs->suid ||
           (signal == SIGCONT && target->session == current->session);
}

/* Signal 0 only asks whether one could be sent. */
static int send_checked(struct process *target, int signal, int code)
{
    if (!target)
        return -ESRCH;
    if (signal != 0 && !is_signal(signal))
        return -EINVAL;
    if (!may_signal(target, signal))
        return -EPERM;
    if (signal != 0)
        signal_send(target, signal,
                    (struct signal_cause){code, current->pid, current->fs.credentials.uid, 0});
    return 0;
}

static bool is_addressed(const struct process *process, pid_t pid)
{
    if (is_kernel_process(process))
        return false;
    if (pid == -1)
        return process != current && process->pid != INIT_PID;
    return process->group == (pid == 0 ? current->group : -(int64_t)pid);
}

long sys_kill(pid_t pid, int signal)
{
    if (pid > 0)
        return send_checked(process_find(pid), signal, SI_USER);
    int result = -ESRCH;
    list_for_each (link, &process_table) {
        if (!is_addressed(listed_process(link), pid))
            continue;
        int error = send_checked(listed_process(link), signal, SI_USER);
        if (result != 0)
            result = pid == -1 && error == -EPERM ? 0 : error;
    }
    return result;
}

long sys_tkill(pid_t pid, int signal)
{
    return sys_tgkill(pid, pid, signal);
}

long sys_tgkill(pid_t pid, pid_t thread, int signal)
{
    if (pid <= 0 || thread <= 0)
        return -EINVAL;
    return send_checked(pid == thread ? process_find(pid) : NULL, signal, SI_TKILL);
}

long sys_rt_sigaction(int signal, const struct signal_action *user_action,
                      struct signal_action *user_old, size_t mask_size)
{
    struct signal_action action;
    if (mask_size != sizeof action.mask)
        return -EINVAL;
    if (user_action && copy_from_user(&action, user_action, sizeof action))
        return -EFAULT;
    if (!is_signal(signal) || (user_action && SIGNAL_BIT(signal) & UNSTOPPABLE_SIGNALS))
        return -EINVAL;
    struct signal_action old = current->signals.actions[signal];
    if (user_action) {
        action.mask &= ~UNSTOPPABLE_SIGNALS;
        current->signals.actions[signal] = action;
        if (signal_ignored(current, signal))
            current->signals.pending &= ~SIGNAL_BIT(signal);
    }
    return copy_to_user_if_asked(user_old, &old, sizeof old);
}

static int fetch_mask(uint64_t *mask, const uint64_t *user_mask, size_t size)
{
    return size == sizeof *mask ? copy_from_user(mask, user_mask, size) : -EINVAL;
}

int wait_with_mask(const uint64_t *user_mask, size_t size)
{
    uint64_t mask;
    int error = fetch_mask(&mask, user_mask, size);
    if (!error)
        signal_set_temporary_mask(mask);
    return error;
}

long sys_rt_sigprocmask(int how, const uint64_t *user_mask, uint64_t *user_old, size_t size)
{
    uint64_t old = current->signals.blocked, mask;
    if (size != sizeof mask)
        return -EINVAL;
    if (user_mask) {
        if (fetch_mask(&mask, user_mask, size))
            return -EFAULT;
        if (how != SIG_BLOCK && how != SIG_UNBLOCK && how != SIG_SETMASK)
            return -EINVAL;
        signal_set_mask(how == SIG_BLOCK ? old | mask : how == SIG_UNBLOCK ? old & ~mask : mask);
    }
    return copy_to_user_if_asked(user_old, &old, sizeof old);
}

long sys_rt_sigpending(uint64_t *user_mask, size_t size)
{
    uint64_t waiting = current->signals.pending & current->signals.blocked;
    return size > sizeof waiting ? -EINVAL : copy_to_user(user_mask, &waiting, size);
}

long sys_rt_sigreturn(void)
{
    if (leave_handler(user_frame(current)) == 0)
        return (long)user_frame(current)->rax;
    signal_fault(SIGSEGV, SI_KERNEL, 0);
    return 0;
}

long sys_pause(void)
{
    int error = 0;
    while (!error)
        error = sleep_through_stops(&current->signals, FOREVER);
    return error;
}

long sys_rt_sigsuspend(const uint64_t *user_mask, size_t size)
{
    int error = wait_with_mask(user_mask, size);
    return error ? error : sys_pause();
}

long sys_rt_sigtimedwait(const uint64_t *user_mask, siginfo_t *user_info,
                         const struct timespec *user_timeout, size_t size)
{
    uint64_t wanted = 0, deadline = FOREVER;
    int error = fetch_mask(&wanted, user_mask, size);
    if (!error)
        error = fetch_deadline(&deadline, user_timeout);
    if (error)
        return error;
    wanted &= ~UNSTOPPABLE_SIGNALS;
    signal_set_temporary_mask(current->signals.blocked | wanted);
    while (!(current->signals.pending & wanted)) {
        if (error)
            return error == -ETIMEDOUT ? -EAGAIN : error;
        error = sleep_through_stops(&current->signals, deadline);
    }
    siginfo_t info;
    signal_take(__builtin_ctzl(current->signals.pending & wanted) + 1, &info);
    return copy_to_user_if_asked(user_info, &info, sizeof info) ? -EFAULT : info.si_signo;
}

static int set_alternate_stack(const stack_t *user_stack)
{
    stack_t stack;
    if (copy_from_user(&stack, user_stack, sizeof stack))
        return -EFAULT;
    if (alternate_stack_status().ss_flags == SS_ONSTACK)
        return -EPERM;
    if (stack.ss_flags != 0 && stack.ss_flags != SS_ONSTACK && stack.ss_flags != SS_DISABLE)
        return -EINVAL;
    if (stack.ss_flags != SS_DISABLE && stack.ss_size < MINSIGSTKSZ)
        return -ENOMEM;
    current->signals.alternate_stack = stack.ss_flags == SS_DISABLE ? (stack_t){0} : stack;
    return 0;
}

long sys_sigaltstack(const stack_t *user_stack, stack_t *user_old)
{
    stack_t now = alternate_stack_status();
    const uint64_t old[] = {(uint64_t)now.ss_sp, now.ss_flags, now.ss_size}; /* without padding */
    int error = user_stack ? set_alternate_stack(user_stack) : 0;
    return error ? error : copy_to_user_if_asked(user_old, old, sizeof old);
}
