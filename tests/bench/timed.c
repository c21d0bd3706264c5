/* What fsbench does not time. Prints "name seconds".
 *     timed exec               200 runs of BusyBox's `true`, each by fork and exec
 *     timed mount DEVICE TYPE  mounting on /mnt and allocating one block */
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static bool run_busybox(void)
{
    int status = 0;
    for (int i = 0; i < 200 && status == 0; i++) {
        if (fork() == 0)
            _exit(execl("/bin/busybox", "true", NULL));
        if (wait(&status) < 0)
            return false;
    }
    return status == 0;
}

static bool mount_and_allocate(const char *device, const char *type)
{
    if (mount(device, "/mnt", type, 0, "") != 0)
        return false;
    int fd = creat("/mnt/first", 0666);
    return write(fd, "x", 1) == 1 && close(fd) == 0 && unlink("/mnt/first") == 0 &&
           umount("/mnt") == 0;
}

int main(int argc, char **argv)
{
    double start = now();
    if (argc == 2 ? !run_busybox() : argc != 4 || !mount_and_allocate(argv[2], argv[3])) {
        perror("timed");
        return 1;
    }
    printf("%s %.4f\n", argv[1], now() - start);
    return 0;
}
