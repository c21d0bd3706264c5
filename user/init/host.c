/* What init hears from the launcher and says to it. The files in /dev/host are devices. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "user/init/init.h"

static void open_as(int wanted, const char *path, int flags)
{
    int fd = open(path, flags);
    if (fd >= 0 && fd != wanted) {
        dup2(fd, wanted);
        close(fd);
    }
}

static void adopt_terminal_size(void)
{
    struct winsize size = {0};
    char *text = read_host_input("/dev/host/terminal");

    if (text && sscanf(text, "%hu %hu", &size.ws_row, &size.ws_col) == 2 && size.ws_col > 0)
        ioctl(STDIN_FILENO, TIOCSWINSZ, &size);
    free(text);
}

void open_standard_streams(bool for_command)
{
    if (for_command) {
        open_as(STDIN_FILENO, "/dev/null", O_RDONLY);
        open_as(STDOUT_FILENO, "/dev/host/stdout", O_WRONLY);
        open_as(STDERR_FILENO, "/dev/host/stderr", O_WRONLY);
        return;
    }
    open_as(STDIN_FILENO, "/dev/console", O_RDWR);
    dup2(STDIN_FILENO, STDOUT_FILENO);
    dup2(STDIN_FILENO, STDERR_FILENO);
    adopt_terminal_size();
}

bool host_gave(const char *path)
{
    int fd = open(path, O_RDONLY);
    return fd >= 0 && close(fd) == 0;
}

char *read_host_input(const char *path)
{
    int fd = open(path, O_RDONLY);
    if (fd < 0)
        return NULL;
    off_t size = lseek(fd, 0, SEEK_END);
    char *text = size < 0 || lseek(fd, 0, SEEK_SET) < 0 ? NULL : calloc(size + 1, 1);

    for (off_t done = 0; text && done < size;) {
        ssize_t count = read(fd, text + done, size - done);
        if (count <= 0) {
            free(text);
            text = NULL;
        }
        done += count;
    }
    close(fd);
    return text;
}

void tell_host(const char *text)
{
    /* Opened once and kept, since a command may remove the node. */
    static int status = -1;

    if (status < 0)
        status = open("/dev/host/status", O_WRONLY | O_CLOEXEC);
    if (status >= 0 && write(status, text, strlen(text)) < 0)
        perror("init: /dev/host/status");
}
