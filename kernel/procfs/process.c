/* /proc/PID, in the layout that proc(5) gives and that ps and top parse. */
#include <sys/sysmacros.h>

#include "kernel/memory/layout.h"
#include "kernel/procfs/procfs.h"
#include "kernel/time/clock.h"
#include "kernel/tty/terminal.h"

enum { BASE_PRIORITY = 20, UNUSED_STAT_FIELDS = 20 };

static const char *const state_names[] = {
    [PROCESS_RUNNABLE] = "R (running)",   [PROCESS_SLEEPING] = "S (sleeping)",
    [PROCESS_BLOCKED] = "D (disk sleep)", [PROCESS_STOPPED] = "T (stopped)",
    [PROCESS_ZOMBIE] = "Z (zombie)",
};

bool may_inspect(const struct process *process)
{
    const struct credentials *theirs = &process->fs.credentials;
    const uid_t uid = current->fs.credentials.euid;
    return uid == 0 || process == current ||
           (!process->privileged_program && theirs->uid == uid && theirs->euid == uid &&
            theirs->suid == uid);
}

static pid_t parent_pid(const struct process *process)
{
    return process->parent ? process->parent->pid : 0;
}

static int show_stat(struct text *text, struct subject subject)
{
    const struct process *process = subject.process;
    const struct usage *own = &process->usage, *children = &process->children_usage;
    const struct process_memory memory = process_memory(process);
    const struct tty *tty = process->terminal;
    print(text, "%d (%s) %c %d %d %d %d %d 0 ", process->pid, process->name,
          state_names[process->state][0], parent_pid(process), process->group, process->session,
          tty ? (int)makedev(TTY_MAJOR, CONSOLE_MINOR) : 0, tty ? tty->foreground : -1);
    print(text, "%lu %lu 0 0 %lu %lu %lu %lu ", own->page_faults, children->page_faults,
          user_ticks(own->user_time), user_ticks(own->system_time), user_ticks(children->user_time),
          user_ticks(children->system_time));
    print(text, "%d %d 1 0 %lu %zu %zu ", BASE_PRIORITY + process->nice, process->nice,
          user_ticks(process->start_time), memory.virtual_bytes,
          memory.resident_bytes / PAGE_BYTES);
    print(text, "%llu 0 0 0 0 0 %lu %lu", process->limits[RLIMIT_RSS].rlim_cur,
          process->signals.pending, process->signals.blocked);
    for (int i = 0; i < UNUSED_STAT_FIELDS; i++)
        print(text, " 0");
    print(text, "\n");
    return 0;
}

static void print_credentials(struct text *text, const struct credentials *ids)
{
    print(text, "Uid:\t%u\t%u\t%u\t%u\n", ids->uid, ids->euid, ids->suid, ids->euid);
    print(text, "Gid:\t%u\t%u\t%u\t%u\n", ids->gid, ids->egid, ids->sgid, ids->egid);
    print(text, "Groups:\t");
    for (int i = 0; i < ids->group_count; i++)
        print(text, "%u ", ids->groups[i]);
    print(text, "\n");
}

static int show_status(struct text *text, struct subject subject)
{
    const struct process *process = subject.process;
    const struct process_memory memory = process_memory(process);
    print(text, "Name:\t");
    for (const char *next = process->name; *next; next++) /* a name must not forge a line */
        print(text, "%c", *next == '\n' ? '?' : *next);
    print(text, "\nUmask:\t%04o\nState:\t%s\n", process->fs.umask, state_names[process->state]);
    print(text, "Tgid:\t%d\nPid:\t%d\nPPid:\t%d\n", process->pid, process->pid,
          parent_pid(process));
    print_credentials(text, &process->fs.credentials);
    print(text, "FDSize:\t%d\nVmSize:\t%8zu kB\nVmRSS:\t%8zu kB\nThreads:\t1\n",
          process->fs.descriptor_slots, memory.virtual_bytes / 1024, memory.resident_bytes / 1024);
    print(text, "SigPnd:\t%016lx\nSigBlk:\t%016lx\n", process->signals.pending,
          process->signals.blocked);
    return 0;
}

/* Arguments that fill the room make compose() come back with more. */
static int show_arguments(struct text *text, struct subject subject)
{
    text->length = process_read_arguments(subject.process, text->bytes, text->size);
    return 0;
}

static int show_name(struct text *text, struct subject subject)
{
    print(text, "%s\n", subject.process->name);
    return 0;
}

static int show_descriptor(struct text *text, struct subject subject)
{
    const struct descriptor *descriptor = &subject.process->fs.descriptors[subject.fd];
    const struct file *file = descriptor->file;
    print(text, "pos:\t%lu\nflags:\t0%o\nino:\t%lu\n", file->offset,
          file->flags | (descriptor->close_on_exec ? O_CLOEXEC : 0), file->inode->number);
    return 0;
}

static struct inode *program_of(struct subject subject)
{
    return subject.process->program;
}

static struct inode *cwd_of(struct subject subject)
{
    return subject.process->fs.cwd;
}

static struct inode *root_of(struct subject subject)
{
    return subject.process->fs.root;
}

static struct inode *open_file_of(struct subject subject)
{
    return subject.process->fs.descriptors[subject.fd].file->inode;
}

static const struct proc_entry fd_entries[] = {
    {"FD", S_IFLNK | 0700, .kind = EACH_DESCRIPTOR, .private = true, .target = open_file_of},
    {0},
};

static const struct proc_entry fdinfo_entries[] = {
    {"FD", S_IFREG | 0400, .kind = EACH_DESCRIPTOR, .private = true, .show = show_descriptor},
    {0},
};

const struct proc_entry process_entries[] = {
    {"cmdline", S_IFREG | 0444, .show = show_arguments},
    {"comm", S_IFREG | 0444, .show = show_name},
    {"cwd", S_IFLNK | 0777, .private = true, .target = cwd_of},
    {"exe", S_IFLNK | 0777, .private = true, .target = program_of},
    {"fd", S_IFDIR | 0500, .private = true, .children = fd_entries},
    {"fdinfo", S_IFDIR | 0500, .private = true, .children = fdinfo_entries},
    {"mounts", S_IFREG | 0444, .show = show_mounts},
    {"root", S_IFLNK | 0777, .private = true, .target = root_of},
    {"stat", S_IFREG | 0444, .show = show_stat},
    {"status", S_IFREG | 0444, .show = show_status},
    {0},
};
