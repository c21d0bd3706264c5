/* An ordinary program's side of descriptors. It runs on Spindle and on Linux alike. */
#include "labs/descriptors/plumbing.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

int open_three(const char *path, int fds[3])
{
    fds[0] = open(path, O_RDONLY);
    if (fds[0] < 0)
        return -1;
    fds[1] = dup(fds[0]);
    fds[2] = open(path, O_RDONLY);
    return fds[1] < 0 || fds[2] < 0 ? -1 : 0;
}

int redirect(struct redirection change)
{
    if (change.kind == SAME_AS)
        return dup2(change.other, change.fd) < 0 ? -1 : 0;
    int flags = O_WRONLY | O_CREAT | (change.kind == APPEND_TO ? O_APPEND : O_TRUNC);
    int opened = open(change.path, change.kind == READ_FROM ? O_RDONLY : flags, 0666);
    if (opened < 0)
        return -1;
    if (opened == change.fd)
        return 0;
    int result = dup2(opened, change.fd);
    close(opened);
    return result < 0 ? -1 : 0;
}

int run_redirected(char *const command[], const struct redirection changes[], int count)
{
    pid_t child = fork();
    if (child == 0) {
        for (int i = 0; i < count; i++)
            if (redirect(changes[i]) < 0)
                _exit(CANNOT_RUN);
        execvp(command[0], command);
        _exit(CANNOT_RUN);
    }
    int status;
    if (child < 0 || waitpid(child, &status, 0) < 0)
        return -1;
    return WIFEXITED(status) ? WEXITSTATUS(status) : KILLED + WTERMSIG(status);
}
