/* del FILE...: removes names of regular files. A file goes with its last name and last open. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Returns why the name could not be removed, or NULL. A symbolic link goes, not its target. */
static const char *delete_name(const char *path)
{
    struct stat status;

    if (lstat(path, &status) != 0)
        return strerror(errno);
    if (!S_ISREG(status.st_mode) && !S_ISLNK(status.st_mode))
        return "not a regular file";
    return unlink(path) == 0 ? NULL : strerror(errno);
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        fputs("usage: del FILE...\n", stderr);
        return 2;
    }
    int status = EXIT_SUCCESS;
    for (int i = 1; i < argc; i++) {
        const char *reason = delete_name(argv[i]);
        if (reason) {
            fprintf(stderr, "del: %s: %s\n", argv[i], reason);
            status = EXIT_FAILURE;
        }
    }
    return status;
}
