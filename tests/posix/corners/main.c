/* corners DEVICE TYPE [CASE]: prints "CASE: ok", or what went wrong, a line for each case. */
#include "tests/posix/corners/corners.h"

extern const struct corner first_corner[] __asm__("__start_corners");
extern const struct corner past_last_corner[] __asm__("__stop_corners");

/* A reference that a case has leaked in the kernel makes the unmount fail. */
static void run_corner(const struct corner *corner, const char *device, const char *type)
{
    printf("%s: ", corner->name);
    EXPECT(mount(device, "/mnt", type, 0, ""), 0);
    pid_t pid;
    IN_CHILD (pid) {
        umask(0);
        HOLDS(chdir("/mnt") == 0 && chdir(mkdtemp((char[]){"XXXXXX"})) == 0 &&
              chmod(".", 0777) == 0);
        corner->run();
    }
    int status = finish_child(pid);
    EXPECT(umount("/mnt"), 0);
    if (status == 0)
        puts("ok");
    else
        printf("ended with %d\n", status);
}

static int answer(const char *question)
{
    char byte;
    if (strcmp(question, "euid") == 0)
        return (int)(geteuid() % 256);
    if (strcmp(question, "egid") == 0)
        return (int)(getegid() % 256);
    if (strcmp(question, "open") == 0)
        return fcntl(9, F_GETFD) >= 0;
    return (int)read(STDIN_FILENO, &byte, 1);
}

int main(int argc, char **argv)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    if (argc == 2)
        return answer(argv[1]);
    if (argc < 3 || argc > 4) {
        fputs("usage: corners DEVICE TYPE [CASE]\n", stderr);
        return 2;
    }
    for (const struct corner *corner = first_corner; corner < past_last_corner; corner++)
        if (argc == 3 || strcmp(argv[3], corner->name) == 0)
            run_corner(corner, argv[1], argv[2]);
    return 0;
}
