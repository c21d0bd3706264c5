/* Calls that wait for another process: pipes, FIFOs and locks. */
#include <limits.h>
#include <poll.h>
#include <sys/file.h>

#include "tests/posix/corners/corners.h"

CORNER(opening_a_fifo_waits_for_the_other_end)
{
    EXPECT(mkfifo("fifo", 0666), 0);
    EXPECT(open("fifo", O_WRONLY | O_NONBLOCK), -ENXIO);
    EXPECT(close(open("fifo", O_RDONLY | O_NONBLOCK)), 0);
    pid_t pid;
    IN_CHILD (pid)
        HOLDS(has_content("fifo", "text"));
    wait_until_asleep(pid);
    int fd = open("fifo", O_WRONLY | O_NONBLOCK);
    EXPECT(lseek(fd, 0, SEEK_SET), -ESPIPE);
    EXPECT(write(fd, "text", 4), 4);
    EXPECT(finish_child(pid), 0);
}

CORNER(writing_to_no_reader_raises_sigpipe)
{
    int ends[2];
    HOLDS(pipe(ends) == 0 && close(ends[0]) == 0);
    pid_t pid;
    signal(SIGPIPE, SIG_DFL);
    IN_CHILD (pid)
        EXPECT(write(ends[1], "x", 1), 1);
    EXPECT(finish_child(pid), -SIGPIPE);
    signal(SIGPIPE, SIG_IGN);
    EXPECT(write(ends[1], "x", 1), -EPIPE);
}

enum { WRITERS = 4, RECORDS = 40, RECORD = PIPE_BUF - 7 };

static void write_records(int fd, int letter)
{
    char record[RECORD];
    memset(record, letter, sizeof record);
    for (int i = 0; i < RECORDS; i++)
        EXPECT(write(fd, record, sizeof record), RECORD);
}

static void expect_whole_records(FILE *file)
{
    char record[RECORD];
    for (int i = 0; i < WRITERS * RECORDS; i++)
        HOLDS(fread(record, RECORD, 1, file) == 1 && memcmp(record, record + 1, RECORD - 1) == 0);
}

CORNER(writes_of_up_to_pipe_buf_never_mix)
{
    int ends[2];
    pid_t pids[WRITERS];
    EXPECT(pipe(ends), 0);
    for (int i = 0; i < WRITERS; i++)
        IN_CHILD (pids[i])
            write_records(ends[1], 'a' + i);
    FILE *file = fdopen(ends[0], "r");
    setvbuf(file, NULL, _IONBF, 0);
    expect_whole_records(file);
    for (int i = 0; i < WRITERS; i++)
        EXPECT(finish_child(pids[i]), 0);
}

CORNER(appends_never_mix)
{
    pid_t pids[WRITERS];
    for (int i = 0; i < WRITERS; i++)
        IN_CHILD (pids[i])
            write_records(open("log", O_WRONLY | O_CREAT | O_APPEND | O_SYNC, 0666), 'a' + i);
    for (int i = 0; i < WRITERS; i++)
        EXPECT(finish_child(pids[i]), 0);
    expect_whole_records(fopen("log", "r"));
}

CORNER(a_full_pipe_refuses_or_takes_part)
{
    static char bytes[100000];
    int ends[2];
    EXPECT(pipe2(ends, O_NONBLOCK), 0);
    EXPECT(read(ends[0], bytes, 1), -EAGAIN);
    EXPECT(write(ends[1], bytes, sizeof bytes), 65536);
    EXPECT(write(ends[1], bytes, 1), -EAGAIN);
}

static int signal_seen[2];

static void report_signal(int number)
{
    EXPECT(write(signal_seen[1], &number, 1), 1);
}

static void interrupt(pid_t pid)
{
    wait_until_asleep(pid);
    HOLDS(kill(pid, SIGUSR1) == 0 && read(signal_seen[0], (char[1]){0}, 1) == 1);
}

CORNER(a_signal_ends_or_restarts_a_wait)
{
    int ends[2];
    HOLDS(pipe(ends) == 0 && pipe(signal_seen) == 0 && mkfifo("fifo", 0666) == 0);
    pid_t pid;
    IN_CHILD (pid) {
        struct sigaction action = {.sa_handler = report_signal};
        sigaction(SIGUSR1, &action, NULL);
        EXPECT(read(ends[0], (char[1]){0}, 1), -EINTR);
        EXPECT(open("fifo", O_RDONLY), -EINTR);
        action.sa_flags = SA_RESTART;
        sigaction(SIGUSR1, &action, NULL);
        EXPECT(read(ends[0], (char[1]){0}, 1), 1);
    }
    for (int i = 0; i < 3; i++)
        interrupt(pid);
    EXPECT(write(ends[1], "x", 1), 1);
    EXPECT(finish_child(pid), 0);
}

CORNER(poll_wakes_for_data_and_for_the_end)
{
    int ends[2];
    EXPECT(pipe(ends), 0);
    pid_t pid, parent = getpid();
    IN_CHILD (pid) {
        wait_until_asleep(parent);
        EXPECT(write(ends[1], "x", 1), 1);
    }
    close(ends[1]);
    struct pollfd request = {.fd = ends[0], .events = POLLIN};
    HOLDS(poll(&request, 1, -1) == 1 && request.revents & POLLIN);
    HOLDS(read(ends[0], (char[1]){0}, 1) == 1 && finish_child(pid) == 0);
    HOLDS(poll(&request, 1, -1) == 1 && request.revents == POLLHUP);
}

static int lock_byte(int fd, int command, off_t byte)
{
    return fcntl(fd, command, &(struct flock){.l_type = F_WRLCK, .l_start = byte, .l_len = 1});
}

CORNER(record_locks_wait_detect_deadlock_and_end_with_any_close)
{
    int fd = make_file("file", "", 0666);
    EXPECT(lock_byte(fd, F_SETLK, 0), 0);
    pid_t pid;
    IN_CHILD (pid) {
        struct flock holder = {.l_type = F_RDLCK};
        HOLDS(fcntl(fd, F_GETLK, &holder) == 0 && holder.l_pid == getppid() && holder.l_len == 1);
        EXPECT(lock_byte(fd, F_SETLK, 0), -EAGAIN);
        EXPECT(lock_byte(fd, F_SETLK, 1), 0);
        EXPECT(lock_byte(fd, F_SETLKW, 0), 0);
    }
    wait_until_asleep(pid);
    EXPECT(lock_byte(fd, F_SETLKW, 1), -EDEADLK);
    close(open("file", O_RDONLY));
    EXPECT(finish_child(pid), 0);
}

CORNER(flock_belongs_to_the_open_file)
{
    int fd = make_file("file", "", 0666), other = open("file", O_RDONLY);
    EXPECT(flock(fd, LOCK_EX), 0);
    EXPECT(flock(other, LOCK_SH | LOCK_NB), -EWOULDBLOCK);
    pid_t pid;
    IN_CHILD (pid)
        HOLDS(flock(fd, LOCK_EX | LOCK_NB) == 0 && close(fd) == 0 && flock(other, LOCK_SH) == 0);
    wait_until_asleep(pid);
    close(fd);
    EXPECT(finish_child(pid), 0);
}
