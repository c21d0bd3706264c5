#include <grp.h>
#include <sched.h>
#include <spawn.h>

#include "tests/kernel/cases.h"

static pid_t start_sleeper(void)
{
    pid_t pid;
    IN_CHILD (pid)
        for (;;)
            pause();
    return pid;
}

CORNER(wait_reports_each_child_once)
{
    EXPECT(wait(NULL), -ECHILD);
    EXPECT(FATE_OF(exit(0x142)), 0x42);
    pid_t pid = start_sleeper();
    EXPECT(waitpid(-1, NULL, WNOHANG), 0);
    EXPECT(waitpid(pid, NULL, 0x100), -EINVAL);
    EXPECT(kill(pid, SIGTERM), 0);
    siginfo_t info;
    EXPECT(waitid(P_PID, pid, &info, WEXITED | WNOWAIT), 0);
    HOLDS(info.si_pid == pid && info.si_code == CLD_KILLED && info.si_status == SIGTERM);
    EXPECT(kill(pid, 0), 0);
    EXPECT(finish_child(pid), -SIGTERM);
    EXPECT(kill(pid, 0), -ESRCH);
}

CORNER(ignored_children_leave_no_zombies)
{
    signal(SIGCHLD, SIG_IGN);
    pid_t pid;
    for (int i = 0; i < 3; i++)
        IN_CHILD (pid)
            continue;
    EXPECT(wait(NULL), -ECHILD);
}

CORNER(init_adopts_orphans)
{
    int ends[2];
    pid_t pid, parent = 0;
    HOLDS(pipe(ends) == 0);
    IN_CHILD (pid) {
        pid_t orphan;
        IN_CHILD (orphan) {
            HOLDS(chdir("/") == 0);
            while ((parent = getppid()) != 1)
                sched_yield();
            EXPECT(write(ends[1], &parent, sizeof parent), sizeof parent);
        }
    }
    EXPECT(finish_child(pid), 0);
    HOLDS(read(ends[0], &parent, sizeof parent) == sizeof parent && parent == 1);
}

CORNER(vfork_shares_memory_and_holds_the_parent)
{
    static volatile int shared;
    pid_t pid = vfork(); /* NOLINT */
    if (pid == 0) {
        sched_yield(); /* NOLINT */
        shared = 1;
        _exit(3);
    }
    HOLDS(shared == 1 && finish_child(pid) == 3);
    char *arguments[] = {"sh", "-c", "exit 4", NULL};
    EXPECT(posix_spawn(&pid, "/bin/sh", NULL, NULL, arguments, NULL), 0);
    EXPECT(finish_child(pid), 4);
    EXPECT(posix_spawn(&pid, "missing", NULL, NULL, arguments, NULL), ENOENT);
}

CORNER(groups_and_sessions)
{
    HOLDS(setsid() == getpid() && getpgrp() == getpid() && getsid(0) == getpid());
    EXPECT(setsid(), -EPERM);
    EXPECT(setpgid(0, 0), -EPERM);
    EXPECT(setpgid(1, 0), -ESRCH);
    pid_t leader = start_sleeper(), member = start_sleeper();
    EXPECT(setpgid(member, leader), -EPERM);
    HOLDS(setpgid(leader, 0) == 0 && setpgid(member, leader) == 0 && getpgid(member) == leader);
    EXPECT(waitpid(0, NULL, WNOHANG), -ECHILD);
    EXPECT(kill(-leader, SIGTERM), 0);
    HOLDS(waitpid(-leader, NULL, 0) > 0 && waitpid(-leader, NULL, 0) > 0);
    EXPECT(kill(-leader, 0), -ESRCH);
}

CORNER(a_job_stops_and_continues)
{
    int status;
    pid_t pid = start_sleeper();
    HOLDS(setpgid(pid, 0) == 0 && kill(pid, SIGTSTP) == 0);
    HOLDS(waitpid(pid, &status, WUNTRACED) == pid && WIFSTOPPED(status) &&
          WSTOPSIG(status) == SIGTSTP);
    EXPECT(waitpid(pid, &status, WUNTRACED | WNOHANG), 0);
    HOLDS(kill(pid, SIGCONT) == 0 && waitpid(pid, &status, WCONTINUED) == pid &&
          WIFCONTINUED(status));
    HOLDS(kill(pid, SIGSTOP) == 0 && waitpid(pid, &status, WUNTRACED) == pid);
    EXPECT(kill(pid, SIGKILL), 0);
    EXPECT(finish_child(pid), -SIGKILL);
}

CORNER(an_orphaned_job_is_hung_up_on_and_not_stopped)
{
    int ends[2];
    char byte;
    HOLDS(pipe(ends) == 0 && chdir("/") == 0);
    EXPECT(FATE_OF(setsid(); raise(SIGTSTP)), 0);
    pid_t shell;
    IN_CHILD (shell) {
        setsid();
        pid_t job = start_sleeper();
        HOLDS(setpgid(job, 0) == 0 && kill(job, SIGSTOP) == 0);
        EXPECT(waitpid(job, NULL, WUNTRACED), job);
    }
    close(ends[1]);
    EXPECT(finish_child(shell), 0);
    EXPECT(read(ends[0], &byte, 1), 0); /* the job has died */
}

CORNER(a_user_signals_only_their_own)
{
    pid_t roots = start_sleeper(), pid;
    IN_CHILD (pid) {
        become(IVAN);
        EXPECT(kill(roots, SIGKILL), -EPERM);
        EXPECT(kill(roots, SIGCONT), 0);
        EXPECT(kill(getpid(), 65), -EINVAL);
        EXPECT(setpriority(PRIO_PROCESS, roots, 5), -EPERM);
        EXPECT(prlimit(roots, RLIMIT_CPU, &(struct rlimit){0, 0}, NULL), -EPERM);
    }
    EXPECT(finish_child(pid), 0);
    HOLDS(kill(roots, SIGKILL) == 0 && finish_child(roots) == -SIGKILL);
}

CORNER(ids_move_only_among_their_own_values)
{
    uid_t real, effective, saved;
    gid_t groups[3];
    HOLDS(setgroups(3, (gid_t[]){9, 3, 5}) == 0 && getgroups(3, groups) == 3 && groups[0] == 3);
    EXPECT(getgroups(2, groups), -EINVAL);
    EXPECT(setresuid(1, 2, 3), 0);
    EXPECT(setgroups(0, NULL), -EPERM);
    EXPECT(setuid(2), -EPERM);
    EXPECT(setreuid(3, -1), -EPERM);
    EXPECT(setuid(3), 0);
    EXPECT(setreuid(3, 1), 0);
    HOLDS(getresuid(&real, &effective, &saved) == 0 && real == 3 && effective == 1 && saved == 1);
    EXPECT(setresuid(-1, 0, -1), -EPERM);
    EXPECT(setgid(7), -EPERM);
}

CORNER(limits_only_go_down)
{
    become(MARY);
    set_limit(RLIMIT_NPROC, 2);
    EXPECT(setrlimit(RLIMIT_NPROC, &(struct rlimit){3, 2}), -EINVAL);
    EXPECT(setrlimit(RLIMIT_NPROC, &(struct rlimit){2, 3}), -EPERM);
    pid_t pid = start_sleeper();
    EXPECT(fork(), -EAGAIN);
    HOLDS(kill(pid, SIGKILL) == 0 && finish_child(pid) == -SIGKILL);
    HOLDS(setpriority(PRIO_PROCESS, 0, 5) == 0 && getpriority(PRIO_PROCESS, 0) == 5);
    EXPECT(setpriority(PRIO_PROCESS, 0, 4), -EACCES);
}

/* Neither side makes a call, so only the timer can let the other in. */
CORNER(preemption_keeps_the_sse_registers)
{
    volatile long *turn = (volatile long *)map_zeros(PAGE, MAP_SHARED);
    pid_t pid = start_child();
    long side = pid == 0, kept = 1000 + side;
    for (long round = side; round < 6; round += 2, ++*turn)
        __asm__ volatile("movq %0, %%xmm7; 1: cmp %1, %2; jne 1b; movq %%xmm7, %0"
                         : "+r"(kept)
                         : "r"(round), "m"(*turn)
                         : "xmm7");
    HOLDS(kept == 1000 + side);
    if (pid == 0)
        exit(0);
    EXPECT(finish_child(pid), 0);
}

CORNER(unknown_calls_are_enosys)
{
    EXPECT(syscall(SYS_tuxcall), -ENOSYS);
    EXPECT(syscall(1000), -ENOSYS);
    EXPECT(syscall(-2L), -ENOSYS);
}
