/* These call the host's own kernel, whose descriptors behave as Spindle's do. */
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "labs/descriptors/plumbing.h"
#include "labs/frame/check.h"

enum { SOME_FD = 9, DESCRIPTORS_SEEN = 60 };

static void put_text(const char *path, const char *text)
{
    int fd = (int)MUST(creat(path, 0644));
    MUST(write(fd, text, strlen(text)));
    close(fd);
}

static void expect_text(const char *path, const char *wanted)
{
    char text[200] = "";
    int fd = open(path, O_RDONLY);
    if (fd < 0 || read(fd, text, sizeof text - 1) < 0)
        FAIL(text_of("there is a file \"%s\"", path), "it cannot be read");
    close(fd);
    if (strcmp(text, wanted) != 0)
        FAIL(text_of("\"%s\" holds \"%s\"", path, wanted), "it holds \"%s\"", text);
}

static int open_descriptors(void)
{
    int count = 0;
    for (int fd = 0; fd < DESCRIPTORS_SEEN; fd++)
        count += fcntl(fd, F_GETFD) >= 0;
    return count;
}

static int run(char *const command[], const struct redirection changes[], int count)
{
    pid_t caller = getpid();
    int status = run_redirected(command, changes, count);
    if (getpid() != caller)
        _exit(99); /* only the parent may go on with the check */
    return status;
}

#define SHELL(script) ((char *[]){"sh", "-c", script, NULL})

CHECK(tables, 20, "dup shares an offset, and a second open does not")
{
    int fds[3] = {-1, -1, -1}, before = open_descriptors();
    put_text("file", "abcdefghijklmnopqrstuvwxyz");
    EXPECT(open_three("file", fds), 0);
    EXPECT_THAT(open_descriptors() - before, 3, "the number of new descriptors");
    char bytes[20];
    size_t count = random_in(1, sizeof bytes);
    EXPECT(read(fds[0], bytes, count), count);
    hint("the offset is in the open-file entry: open() makes an entry, and dup() shares one");
    EXPECT_THAT(lseek(fds[1], 0, SEEK_CUR), count, "fds[1]'s offset after reading from fds[0]");
    EXPECT_THAT(lseek(fds[2], 0, SEEK_CUR), 0, "fds[2]'s offset after reading from fds[0]");
    hint("");
    EXPECT(open_three("missing", fds), -1);
}

CHECK(files, 20, "<, > and >> open the file as a shell does")
{
    char first = 0;
    umask(027);
    put_text("old", "a long old text");
    EXPECT(redirect((struct redirection){0, READ_FROM, .path = "old"}), 0);
    EXPECT(read(0, &first, 1), 1);
    EXPECT(first, 'a');
    hint("> empties the file, and >> writes at its end");
    EXPECT(redirect((struct redirection){SOME_FD, WRITE_TO, .path = "old"}), 0);
    EXPECT(write(SOME_FD, "new", 3), 3);
    EXPECT(redirect((struct redirection){SOME_FD, APPEND_TO, .path = "old"}), 0);
    EXPECT(write(SOME_FD, "er", 2), 2);
    expect_text("old", "newer");
    hint("both create a missing file, with the mode 0666");
    struct stat status;
    EXPECT(redirect((struct redirection){SOME_FD, APPEND_TO, .path = "new"}), 0);
    MUST(stat("new", &status));
    if ((status.st_mode & 07777) != 0640)
        FAIL("the mode 0640, under the umask 027", "it was %04o", status.st_mode & 07777);
}

CHECK(tidy, 20, "no descriptor is leaked or lost")
{
    int before = open_descriptors();
    put_text("file", "text");
    hint("after dup2(), close the descriptor that open() gave");
    EXPECT(redirect((struct redirection){0, READ_FROM, .path = "file"}), 0);
    EXPECT_THAT(open_descriptors(), before, "the number of open descriptors");
    hint("open the file before you give up the old descriptor");
    EXPECT(redirect((struct redirection){0, READ_FROM, .path = "missing"}), -1);
    EXPECT_THAT(open_descriptors(), before, "the number of open descriptors after a failure");
    hint("open() takes the lowest free descriptor, which may be the very one that is wanted");
    close(0);
    EXPECT(redirect((struct redirection){0, READ_FROM, .path = "file"}), 0);
    EXPECT_THAT(fcntl(0, F_GETFD) >= 0, true, "whether descriptor 0 is open");
}

CHECK(command, 20, "a command's streams are redirected in order, and the caller's are not")
{
    const struct redirection changes[] = {
        {0, READ_FROM, .path = "in"}, {1, WRITE_TO, .path = "out"}, {2, SAME_AS, .other = 1}};
    struct stat before, after;
    put_text("in", "one ");
    MUST(fstat(1, &before));
    EXPECT(run(SHELL("cat; printf 'two ' >&2; printf three"), changes, 3), 0);
    hint("2>&1 shares the open-file entry that descriptor 1 has at that moment");
    expect_text("out", "one two three");
    hint("redirect after fork(), in the child, which has a descriptor table of its own");
    MUST(fstat(1, &after));
    EXPECT_THAT(after.st_ino, before.st_ino, "the inode behind the caller's descriptor 1");
}

CHECK(inherited, 10, "parent and child share an offset")
{
    int fd = (int)MUST(creat("log", 0644));
    MUST(write(fd, "parent ", 7));
    EXPECT(run(SHELL("printf 'child '"), &(struct redirection){1, SAME_AS, .other = fd}, 1), 0);
    MUST(write(fd, "parent", 6));
    expect_text("log", "parent child parent");
}

CHECK(status, 10, "the exit status is the command's")
{
    hint("waitpid() gives a packed status: see WIFEXITED, WEXITSTATUS and WTERMSIG");
    EXPECT(run(SHELL("exit 7"), NULL, 0), 7);
    EXPECT(run(SHELL("kill -9 $$"), NULL, 0), KILLED + SIGKILL);
    hint("a child that cannot redirect or exec must _exit(CANNOT_RUN), and never return");
    EXPECT(run((char *[]){"/no/such/program", NULL}, NULL, 0), CANNOT_RUN);
    EXPECT(run(SHELL("true"), &(struct redirection){0, READ_FROM, .path = "none"}, 1), CANNOT_RUN);
}
