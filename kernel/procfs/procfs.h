/* /proc: a format with no disk, whose files are written by the kernel as they are read.
 *
 * The tree is a set of tables of entries. An inode's number says which entry it is, and of which
 * process and descriptor, so nothing is stored and a process that ends leaves nothing behind.
 *
 *   format.c  the tree, as fs/vfs sees it     system.c   Linux's files about the machine
 *   file.c    reading and writing a file      process.c  Linux's files about a process
 *   tuning.c  /proc/sys                       tables.c   /proc/spindle */
#pragma once

#include "kernel/process/process.h"
#include "kernel/time/clock.h"

/* A file's content in the making. Past `size` it is only counted. */
struct text {
    char *bytes;
    size_t size, length;
};

void print(struct text *text, const char *format, ...) PRINTF_LIKE(2);

struct proc_entry;

/* What an inode of /proc stands for. */
struct proc_node {
    const struct proc_entry *entry;
    pid_t pid; /* 0 outside a process's directory */
    int fd;
};

struct proc_inode {
    struct inode inode;
    struct proc_node node;
};

/* What a file is about. The pointers are good until the next sleep. */
struct subject {
    const struct proc_entry *entry;
    struct process *process; /* NULL outside a process's directory */
    int fd;
};

struct proc_entry {
    const char *name; /* NULL ends a table */
    mode_t mode;
    /* The entry may stand for many, with numbers for names. It is then the last in its table. */
    enum { SINGLE, EACH_PROCESS, EACH_DESCRIPTOR } kind;
    bool private; /* only for those who may_inspect() the process */

    const struct proc_entry *children;
    /* A file's content or a link's text. May be called again with more room. 0 or an errno. */
    int (*show)(struct text *text, struct subject subject);
    /* The inode that a link leads to, with no new reference, or NULL. */
    struct inode *(*target)(struct subject subject);
    /* Takes the number that was written to the file. */
    int (*store)(struct subject subject, uint64_t number);
    /* Instead of those, for a file with operations of its own. */
    int (*open)(struct file *file);
    void *variable; /* for `show` and `store` */
};

extern const struct proc_entry root_entries[], process_entries[], table_entries[], sys_entries[];

static inline struct proc_node node_of(const struct inode *inode)
{
    return ((const struct proc_inode *)inode)->node;
}

/* format.c: -ENOENT if the process or descriptor is gone, -EACCES if it is not the caller's. */
int find_subject(struct proc_node node, struct subject *subject);

/* file.c */
int proc_open(struct file *file);

/* process.c: may the caller see which files the process uses? */
bool may_inspect(const struct process *process);

/* system.c */
int show_mounts(struct text *text, struct subject subject);

static inline uint64_t user_ticks(uint64_t time)
{
    return time / (SECOND / USER_TICKS_PER_SECOND);
}
