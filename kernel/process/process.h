/* The process table. A pointer to another process stays good only until the holder sleeps. */
#pragma once

#include <sys/resource.h>

#include "fs/vfs/process.h"
#include "kernel/process/signal.h"

enum {
    INIT_PID = 1,
    PROCESS_NAME_SIZE = 16,
};

enum process_state {
    PROCESS_RUNNABLE, /* also while it runs */
    PROCESS_SLEEPING, /* a signal ends the sleep */
    PROCESS_BLOCKED,  /* nothing but the wakeup does: waiting for the disk or a lock */
    PROCESS_STOPPED,
    PROCESS_ZOMBIE,
};

struct usage {
    uint64_t user_time, system_time; /* nanoseconds */
    uint64_t page_faults;
};

struct process {
    struct fs_process fs; /* credentials, directories and descriptors */
    pid_t pid, group, session;
    struct process *parent; /* NULL for init and for kernel processes */
    struct tty *terminal;   /* the controlling one; inherited, and cleared by setsid() */
    enum process_state state;
    int nice;

    char name[PROCESS_NAME_SIZE];
    struct inode *program;       /* NULL for kernel processes and zombies */
    struct address_space *space; /* likewise */
    bool privileged_program;     /* changed its ids: only root may look inside it or trace it */

    uint64_t start_time; /* as uptime() */
    struct usage usage, children_usage;
    struct rlimit limits[RLIM_NLIMITS];
    struct signal_state signals;

    struct list table_link;
};

/* Oldest first, linked by table_link. */
extern struct list process_table;
extern struct process *current;

/* Zombies are found too. */
struct process *process_find(pid_t pid);
/* Any one member of the group, or NULL. */
struct process *process_find_group(pid_t group);
/* No member has a parent in another group of the same session, so no shell can resume it. */
bool group_is_orphaned(pid_t group);

/* Copies the NUL-separated argv of any process. Returns the length. Never sleeps. */
size_t process_read_arguments(const struct process *process, char *to, size_t size);

struct process_memory {
    size_t virtual_bytes, resident_bytes;
};

struct process_memory process_memory(const struct process *process);
