/* What a shell does with descriptors. Each function returns -1 if it fails. */
#pragma once

enum { CANNOT_RUN = 127, KILLED = 128 };

struct redirection {
    int fd;
    enum {
        READ_FROM, /* fd<path */
        WRITE_TO,  /* fd>path */
        APPEND_TO, /* fd>>path */
        SAME_AS,   /* fd>&other */
    } kind;
    const char *path;
    int other;
};

/* Both return 0. */
int open_three(const char *path, int fds[3]);
int redirect(struct redirection change);
/* Makes the changes in their order, for the command alone. Returns its exit status, or KILLED
 * plus the signal that ended it. */
int run_redirected(char *const command[], const struct redirection changes[], int count);
