/* wild_calls SEED COUNT: root has an ordinary user make COUNT random calls, and prints how many
 * calls and how many different calls succeeded.
 *
 * The user's process often wrecks itself, exits or waits for ever. Then another one goes on from
 * the next call. Both sides know which that is from a page that they share. */
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/kernel/wild_calls/wild.h"

#define PROGRESS ((struct progress *)0x123456789000) /* where no argument points */

enum { USER = 1000, CALLS_PER_PROCESS = 500, TICK_MICROSECONDS = 4000, PATIENCE_TICKS = 5 };

struct progress {
    long begun, succeeded;
    bool has_succeeded[CALL_NUMBERS];
};

/* A child that the call makes exits before it can touch the stack, which may be its parent's. */
static long make_call(const struct call *call)
{
    register long r10 __asm__("r10") = call->arguments[3];
    register long r8 __asm__("r8") = call->arguments[4];
    register long r9 __asm__("r9") = call->arguments[5];
    long result = call->number, forks = result >= SYS_clone && result <= SYS_vfork;
    __asm__ volatile("syscall; test %%rax, %%rax; jnz 1f; test %1, %1; jz 1f;"
                     "mov %2, %%eax; syscall; 1:"
                     : "+a"(result)
                     : "b"(forks), "i"(SYS_exit), "D"(call->arguments[0]), "S"(call->arguments[1]),
                       "d"(call->arguments[2]), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return result;
}

static void on_tick(int signal)
{
    (void)signal;
}

static void work(uint64_t seed, long end)
{
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    for (int fd = 0, null = open("/dev/null", O_RDWR); fd < 3; fd++)
        dup2(null, fd);
    if (setsid() < 0 || setgid(USER) != 0 || setuid(USER) != 0)
        _exit(1);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_tick}, NULL); /* ends most waits */
    setitimer(ITIMER_REAL, &(struct itimerval){{0, TICK_MICROSECONDS}, {0, TICK_MICROSECONDS}},
              NULL);
    while (PROGRESS->begun < end) {
        struct call call = choose_call(seed, PROGRESS->begun);
        PROGRESS->begun++;
        if (make_call(&call) >= 0) {
            PROGRESS->succeeded++;
            PROGRESS->has_succeeded[call.number] = true;
        }
    }
    _exit(0);
}

static void supervise(pid_t worker, const sigset_t *child_signal, long first)
{
    const struct timespec patience = {0, 1000L * TICK_MICROSECONDS * PATIENCE_TICKS};
    for (long seen = first; waitpid(worker, NULL, WNOHANG) == 0; seen = PROGRESS->begun)
        if (sigtimedwait(child_signal, NULL, &patience) < 0 && PROGRESS->begun == seen &&
            seen != first)
            kill(worker, SIGKILL);
}

static void report(void)
{
    int kinds = 0;
    for (int number = 0; number < CALL_NUMBERS; number++)
        kinds += PROGRESS->has_succeeded[number];
    printf("calls %ld succeeded %ld kinds %d\n", PROGRESS->begun, PROGRESS->succeeded, kinds);
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(2, "usage: wild_calls SEED COUNT");
    const long count = atol(argv[2]);
    if (mmap(PROGRESS, sizeof *PROGRESS, PROT_READ | PROT_WRITE,
             MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == MAP_FAILED)
        err(1, "mmap");
    prepare_arguments();
    sigset_t child_signal;
    sigemptyset(&child_signal);
    sigaddset(&child_signal, SIGCHLD);
    sigprocmask(SIG_BLOCK, &child_signal, NULL);

    for (long first; (first = PROGRESS->begun) < count;) {
        pid_t worker = fork();
        if (worker < 0)
            err(1, "fork");
        if (worker == 0)
            work(atol(argv[1]),
                 count - first < CALLS_PER_PROCESS ? count : first + CALLS_PER_PROCESS);
        supervise(worker, &child_signal, first);
    }
    report();
    return 0;
}
