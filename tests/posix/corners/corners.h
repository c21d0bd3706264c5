/* The corners of the file calls, with the right answers written out. Linux runs the same cases,
 * which keeps the answers honest. A case is a root process in an empty directory of /mnt. */
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

enum { IVAN = 1000, MARY = 1001, STUDENTS = 100 };

struct corner {
    const char *name;
    void (*run)(void);
};

#define CORNER(name)                                               \
    static void name(void);                                        \
    static const struct corner corner_##name                       \
        __attribute__((section("corners"), used)) = {#name, name}; \
    static void name(void)

/* Both end the case unless the value is right. A result of -1 counts as -errno. */
#define EXPECT(expression, expected) \
    expect((long)(expression), expected, #expression, __FILE__, __LINE__)
#define HOLDS(condition) EXPECT(!!(condition), true)
void expect(long value, long expected, const char *text, const char *file, int line);

/* Runs the block that follows in a new process, and goes on at once. */
#define IN_CHILD(pid) for ((pid) = start_child(); is_child(pid); exit(0))
pid_t start_child(void);
bool is_child(pid_t pid);
/* The exit status, or minus the signal that ended it. */
int finish_child(pid_t pid);
void wait_until_asleep(pid_t pid);

/* A descriptor for reading and writing, at the start of a new file. */
int make_file(const char *path, const char *content, mode_t mode);
bool has_content(const char *path, const char *content);
struct stat status_of(const char *path);
int permissions_of(const char *path);
/* Changes the effective ids alone, so 0 leads back. Users are also in the group STUDENTS. */
void act_as(uid_t id);
void remount(unsigned long flags);

/* A copy of this program. With the argument "euid" or "egid" it exits with that id modulo 256;
 * with "open" it tells whether descriptor 9 is; with "wait" it reads its input to the end. */
void copy_program(const char *path, mode_t mode);
int run_program(const char *path, const char *argument);
