/* Signals. Sending one marks it as pending and ends an interruptible sleep; the receiver acts on
 * it by itself, on its way back to user mode.
 *
 * A call that returns -EINTR is started again, unseen by the program, if the signal only stopped
 * the process or if its handler has SA_RESTART. */
#pragma once

#include <signal.h>

#include "fs/lib/base.h"

enum { LAST_SIGNAL = 64 };

struct process;

/* A set of signals is a uint64_t. */
#define SIGNAL_BIT(signal) (UINT64_C(1) << ((signal)-1))

struct signal_state {
    uint64_t pending, blocked;
};

/* From the kernel, so with no permission check. Neither sleeps. */
void signal_process(struct process *process, int signal);
void signal_group(pid_t group, int signal);

/* Whether the current process has a signal to act on. */
bool signal_pending(void);
/* Whether the current process blocks or ignores it, as a terminal asks of SIGTTIN and SIGTTOU. */
bool signal_refused(int signal);
