/* Processes, their groups and their sessions. */
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "kernel/memory/user.h"
#include "kernel/process/exec.h"
#include "kernel/process/life.h"
#include "kernel/syscall/syscall.h"

enum { ARCH_SET_FS = 0x1002, ARCH_GET_FS = 0x1003 };

#define WAIT_OPTIONS (WNOHANG | WSTOPPED | WCONTINUED | __WNOTHREAD | __WALL | __WCLONE)

long sys_fork(void)
{
    return sys_clone(SIGCHLD, 0, NULL, NULL, 0);
}

long sys_vfork(void)
{
    return sys_clone(CLONE_VM | CLONE_VFORK | SIGCHLD, 0, NULL, NULL, 0);
}

long sys_clone(unsigned flags, uint64_t stack, pid_t *user_parent_copy, pid_t *user_child_copy,
               uint64_t thread_pointer)
{
    struct fork_request request = {flags, stack, thread_pointer, user_parent_copy, user_child_copy};
    pid_t pid;
    do
        pid = process_fork(request);
    while (pid == -ENOMEM && take_memory_from_hoarder());
    return pid;
}

long sys_execve(const char *user_path, char *const *user_argv, char *const *user_envp)
{
    return sys_execveat(AT_FDCWD, user_path, user_argv, user_envp, 0);
}

long sys_execveat(int at, const char *user_path, char *const *user_argv, char *const *user_envp,
                  int flags)
{
    char path[PATH_SIZE];
    int error = fetch_path(path, user_path);
    if (error || flags & ~(AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW))
        return error ? error : -EINVAL;
    do {
        struct strings strings = {0};
        error = strings_from_user(&strings, user_argv, user_envp);
        if (!error)
            error = exec_program(at, path, flags, &strings);
        fs_free(strings.bytes);
    } while (error == -ENOMEM && take_memory_from_hoarder());
    return error;
}

long sys_exit(int status)
{
    process_exit((status & 0xFF) << 8);
}

long sys_exit_group(int status)
{
    return sys_exit(status);
}

long sys_wait4(pid_t pid, int *user_status, int options, void *user_usage)
{
    if (options & ~WAIT_OPTIONS)
        return -EINVAL;
    if (pid == INT32_MIN)
        return -ESRCH;
    int type = pid > 0 ? P_PID : pid == -1 ? P_ALL : P_PGID;
    pid_t id = pid > 0 ? pid : pid == 0 ? current->group : -pid;
    struct child_report report;
    int error = wait_for_child(type, id, options | WEXITED, &report);
    if (error || report.cause.pid == 0)
        return error;
    if (copy_to_user_if_asked(user_status, &report.wait_status, sizeof report.wait_status) ||
        (user_usage && usage_to_user(user_usage, &report.usage)))
        return -EFAULT;
    return report.cause.pid;
}

long sys_waitid(int type, pid_t id, siginfo_t *user_info, int options, void *user_usage)
{
    if (options & ~(WAIT_OPTIONS | WEXITED | WNOWAIT) ||
        !(options & (WEXITED | WSTOPPED | WCONTINUED)) ||
        !(type == P_ALL || (type == P_PID && id > 0) || (type == P_PGID && id >= 0)))
        return -EINVAL;
    struct child_report report;
    int error = wait_for_child(type, id == 0 ? current->group : id, options, &report);
    if (error)
        return error;
    siginfo_t info;
    describe_signal(report.cause.pid ? SIGCHLD : 0, &report.cause, &info);
    if (user_usage && usage_to_user(user_usage, &report.usage))
        return -EFAULT;
    return copy_to_user_if_asked(user_info, &info, sizeof info);
}

long sys_getpid(void)
{
    return current->pid;
}

long sys_gettid(void)
{
    return current->pid;
}

/* The address is for telling other threads of an exit, and there are none. */
long sys_set_tid_address(void)
{
    return current->pid;
}

long sys_getppid(void)
{
    return current->parent ? current->parent->pid : 0;
}

long sys_getpgrp(void)
{
    return current->group;
}

long sys_getpgid(pid_t pid)
{
    const struct process *process = process_or_caller(pid);
    return process ? process->group : -ESRCH;
}

long sys_getsid(pid_t pid)
{
    const struct process *process = process_or_caller(pid);
    return process ? process->session : -ESRCH;
}

long sys_setpgid(pid_t pid, pid_t group)
{
    if (group < 0 || (group == 0 && pid < 0))
        return -EINVAL;
    struct process *process = process_or_caller(pid);
    if (!process || (process != current && process->parent != current))
        return -ESRCH;
    if (process->session != current->session)
        return -EPERM;
    if (process != current && process->has_executed)
        return -EACCES;
    group = group ? group : process->pid;
    const struct process *member = group == process->pid ? process : process_find_group(group);
    if (process->session == process->pid || !member || member->session != current->session)
        return -EPERM;
    process->group = group;
    return 0;
}

long sys_setsid(void)
{
    if (current->session == current->pid || process_find_group(current->pid))
        return -EPERM;
    current->session = current->group = current->pid;
    current->terminal = NULL;
    return current->pid;
}

long sys_arch_prctl(int request, uint64_t address)
{
    if (request == ARCH_GET_FS)
        return copy_to_user((void *)address, &current->thread_pointer, sizeof(uint64_t));
    if (request != ARCH_SET_FS)
        return -EINVAL;
    if (address >= USER_END)
        return -EPERM;
    current->thread_pointer = address;
    cpu_set_thread_pointer(address);
    return 0;
}

long sys_prctl(int request, char *user_name)
{
    if (request == PR_GET_NAME)
        return copy_to_user(user_name, current->name, sizeof current->name);
    if (request != PR_SET_NAME)
        return -EINVAL;
    char name[PROCESS_NAME_SIZE];
    if (copy_string_from_user(name, user_name, sizeof name - 1) < 0)
        return -EFAULT;
    process_set_name(current, name);
    return 0;
}
