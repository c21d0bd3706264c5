/* The course's examples of open, dup and close, as a student would write and debug them.
 * Tests find a line by its comment. */
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#define LETTER "/home/ivan/letter"

static char untouched[1 << 16]; /* each page faults when it is first used */

/* The timer may stop the parent between its fork() and its wait(). */
static void await_parents_sleep(void)
{
    char path[32], state = 'R';
    snprintf(path, sizeof path, "/proc/%d/stat", getppid());
    while (state == 'R') {
        sched_yield();
        FILE *status = fopen(path, "r");
        if (!status || fscanf(status, "%*s %*s %c", &state) != 1)
            _exit(1);
        fclose(status);
    }
}

int main(void)
{
    char text[8];
    int fd1 = open(LETTER, O_RDONLY); /* first open */
    untouched[40000] = 1;             /* page fault */
    untouched[50000] = 2;             /* another */
    int fd2 = open(LETTER, O_WRONLY); /* second open */
    if (fork() == 0) {
        await_parents_sleep();
        close(fd1);
        close(fd2);
        open(LETTER, O_RDWR);
        open("/etc/passwd", O_RDONLY);
        _exit(0); /* all four are open */
    }
    wait(NULL);

    int fd3 = dup(fd1);
    read(fd1, text, 2);
    read(fd3, text + 2, 2);
    close(fd1);             /* shared */
    read(fd3, text + 4, 4); /* survived */
    close(0);
    dup(fd3);
    return text[7] != 'r'; /* redirected */
}
