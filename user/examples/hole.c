/* hole: makes file.hole, 22 bytes long, of which the ten in the middle were never written. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define NAME "file.hole"

static void check(int succeeded)
{
    if (!succeeded) {
        perror("hole: " NAME);
        exit(EXIT_FAILURE);
    }
}

int main(int argc, char **argv)
{
    if (argc > 1) {
        fprintf(stderr, "usage: %s\nMakes " NAME " in the current directory.\n", argv[0]);
        return 2;
    }
    int fd = creat(NAME, 0640);
    check(fd >= 0);
    check(write(fd, "ABCDEF", 6) == 6);   /* the offset is now 6 */
    check(lseek(fd, 10, SEEK_CUR) == 16); /* only the open-file entry changes */
    check(write(fd, "abcdef", 6) == 6);
    check(close(fd) == 0);
    return EXIT_SUCCESS;
}
