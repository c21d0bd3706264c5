/* Waiting for a child to exit, stop or continue. */
#include <sys/wait.h>

#include "kernel/process/life.h"

void add_usage(struct usage *sum, const struct usage *more)
{
    sum->user_time += more->user_time;
    sum->system_time += more->system_time;
    sum->page_faults += more->page_faults;
}

static bool is_chosen(const struct process *child, int type, pid_t id, int options)
{
    if (child->parent != current || (type == P_PID && child->pid != id) ||
        (type == P_PGID && child->group != id))
        return false;
    return options & __WALL || (child->exit_signal != SIGCHLD) == ((options & __WCLONE) != 0);
}

static bool has_wanted_news(const struct process *child, int options)
{
    int kind = child->state == PROCESS_ZOMBIE     ? WEXITED
               : WIFCONTINUED(child->wait_status) ? WCONTINUED
                                                  : WSTOPPED;
    return child->has_news && options & kind;
}

static void collect(struct process *child, int options, struct child_report *report)
{
    *report = (struct child_report){child_cause(child), child->wait_status, child->usage};
    add_usage(&report->usage, &child->children_usage);
    if (options & WNOWAIT)
        return;
    child->has_news = false;
    if (child->state == PROCESS_ZOMBIE) {
        add_usage(&current->children_usage, &report->usage);
        process_free(child);
    }
}

/* -EAGAIN if there are such children, but none has news. */
static int look_at_children(int type, pid_t id, int options, struct child_report *report)
{
    int error = -ECHILD;
    list_for_each (link, &process_table) {
        struct process *child = listed_process(link);
        if (!is_chosen(child, type, id, options))
            continue;
        if (has_wanted_news(child, options)) {
            collect(child, options, report);
            return 0;
        }
        if (child->state != PROCESS_ZOMBIE)
            error = -EAGAIN;
    }
    return error;
}

int wait_for_child(int type, pid_t id, int options, struct child_report *report)
{
    *report = (struct child_report){0};
    for (;;) {
        int error = look_at_children(type, id, options, report);
        if (error != -EAGAIN)
            return error;
        if (options & WNOHANG)
            return 0;
        if (sleep_interruptibly(&current->children_usage))
            return -EINTR;
    }
}
