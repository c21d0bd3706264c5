#include <grp.h>
#include <sched.h>
#include <sys/wait.h>

#include "tests/posix/corners/corners.h"

void expect(long value, long expected, const char *text, const char *file, int line)
{
    if (value == -1)
        value = -errno;
    if (value == expected)
        return;
    printf("%s:%d: %s is %ld, not %ld; ", file, line, text, value, expected);
    exit(1);
}

pid_t start_child(void)
{
    pid_t pid = fork();
    HOLDS(pid >= 0);
    return pid;
}

bool is_child(pid_t pid)
{
    return pid == 0;
}

int finish_child(pid_t pid)
{
    int status;
    EXPECT(waitpid(pid, &status, 0), pid);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

/* State S is a sleep that a signal would end, so a wait for the disk does not count. */
void wait_until_asleep(pid_t pid)
{
    char path[32], state = 0;
    snprintf(path, sizeof path, "/proc/%d/stat", pid);
    while (state != 'S') {
        sched_yield();
        FILE *file = fopen(path, "r");
        HOLDS(file && fscanf(file, "%*d %*s %c", &state) == 1 && state != 'Z');
        fclose(file);
    }
}

int make_file(const char *path, const char *content, mode_t mode)
{
    int fd = open(path, O_RDWR | O_CREAT | O_EXCL, mode);
    HOLDS(fd >= 0);
    EXPECT(pwrite(fd, content, strlen(content), 0), (long)strlen(content));
    return fd;
}

bool has_content(const char *path, const char *content)
{
    char found[256] = "";
    int fd = open(path, O_RDONLY);
    ssize_t size = read(fd, found, sizeof found - 1);
    close(fd);
    return size == (ssize_t)strlen(content) && strcmp(found, content) == 0;
}

struct stat status_of(const char *path)
{
    struct stat status;
    EXPECT(lstat(path, &status), 0);
    return status;
}

int permissions_of(const char *path)
{
    return (int)(status_of(path).st_mode & 07777);
}

void act_as(uid_t id)
{
    const gid_t groups[] = {STUDENTS};
    HOLDS(seteuid(0) == 0 && setgroups(id != 0, groups) == 0 && setegid(id) == 0 &&
          seteuid(id) == 0);
}

void remount(unsigned long flags)
{
    EXPECT(mount("", "/mnt", "", MS_REMOUNT | flags, ""), 0);
}

void copy_program(const char *path, mode_t mode)
{
    int from = open("/proc/self/exe", O_RDONLY), to = make_file(path, "", 0);
    char bytes[8192];
    for (ssize_t size; (size = read(from, bytes, sizeof bytes)) != 0;)
        EXPECT(write(to, bytes, size), size);
    HOLDS(fchmod(to, mode) == 0 && close(from) == 0 && close(to) == 0);
}

int run_program(const char *path, const char *argument)
{
    pid_t pid;
    IN_CHILD (pid)
        EXPECT(execl(path, path, argument, NULL), 0);
    return finish_child(pid);
}
