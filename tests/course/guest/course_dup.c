/* The course's two examples of dup(), on a file that holds the alphabet. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void print_three_bytes(int fd)
{
    char text[4] = "";
    printf("%s\n", read(fd, text, 3) == 3 ? text : "failed");
    fflush(stdout);
}

static int share_offset(int fd1)
{
    int fd3 = dup(fd1);
    print_three_bytes(fd1);
    print_three_bytes(fd3);
    close(fd1);
    print_three_bytes(fd3);

    /* The table is shown by cat, which inherits just these two descriptors of the file. */
    if (dup(fd3) != fd1)
        return EXIT_FAILURE;
    return execl("/bin/cat", "cat", "/proc/spindle/files", NULL);
}

static int redirect_input(int fd)
{
    close(STDIN_FILENO);
    printf("%d\n", dup(fd));
    fflush(stdout);
    return execl("/bin/cat", "cat", NULL);
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return EXIT_FAILURE;
    int fd = open(argv[2], O_RDONLY);
    return strcmp(argv[1], "share") == 0 ? share_offset(fd) : redirect_input(fd);
}
