/* Paths, links and directories. */
#include <dirent.h>
#include <limits.h>
#include <sys/statfs.h>
#include <sys/syscall.h>

#include "tests/posix/corners/corners.h"

CORNER(rename_over_files_and_directories)
{
    int replaced = make_file("old", "old", 0666);
    close(make_file("new", "new", 0666));
    HOLDS(mkdir("full", 0777) == 0 && mkdir("full/inner", 0777) == 0 && mkdir("empty", 0777) == 0);
    EXPECT(rename("new", "empty"), -EISDIR);
    EXPECT(rename("empty", "new"), -ENOTDIR);
    EXPECT(rename("empty", "full"), -ENOTEMPTY);
    EXPECT(rename("full", "full/inner/down"), -EINVAL);
    EXPECT(rename("full/inner", "full"), -ENOTEMPTY);
    EXPECT(rename("new", "/tmp/new"), -EXDEV);
    EXPECT(link("new", "/tmp/new"), -EXDEV);

    HOLDS(rename("new", "old") == 0 && has_content("old", "new"));
    EXPECT(read(replaced, (char[8]){0}, 8), 3);
    EXPECT(rename("full/inner", "empty"), 0);
    EXPECT(status_of("empty/..").st_ino, (long)status_of(".").st_ino);
    EXPECT(status_of("full").st_nlink, 2);
    EXPECT(status_of(".").st_nlink, 4);
}

CORNER(rename_between_two_names_of_one_file_keeps_both)
{
    close(make_file("one", "", 0666));
    HOLDS(link("one", "two") == 0 && rename("one", "two") == 0);
    EXPECT(status_of("one").st_nlink, 2);
}

CORNER(a_trailing_slash_asks_for_a_directory)
{
    close(make_file("file", "", 0666));
    HOLDS(mkdir("folder/", 0777) == 0 && symlink("folder", "link") == 0);
    EXPECT(open("file/", O_RDONLY), -ENOTDIR);
    EXPECT(open("new/", O_CREAT | O_WRONLY, 0666), -EISDIR);
    EXPECT(unlink("file/"), -ENOTDIR);
    EXPECT(rename("file", "new/"), -ENOTDIR);
    EXPECT(symlink("file", "new/"), -ENOENT);
    HOLDS(S_ISDIR(status_of("link/").st_mode));
    EXPECT(rmdir("link/"), -ENOTDIR);
}

CORNER(dot_and_dot_dot_come_last)
{
    EXPECT(mkdir("folder", 0777), 0);
    EXPECT(rmdir("folder/."), -EINVAL);
    EXPECT(rmdir("folder/.."), -ENOTEMPTY);
    EXPECT(unlink("folder/."), -EISDIR);
    EXPECT(mkdir("folder/..", 0777), -EEXIST);
    EXPECT(rename("folder/.", "other"), -EBUSY);
}

CORNER(forty_links_are_followed_and_no_more)
{
    char name[16], target[16];
    close(make_file("0", "end", 0666));
    for (int i = 1; i <= 41; i++) {
        snprintf(name, sizeof name, "%d", i);
        snprintf(target, sizeof target, "%d", i - 1);
        EXPECT(symlink(target, name), 0);
    }
    HOLDS(has_content("40", "end"));
    EXPECT(open("41", O_RDONLY), -ELOOP);
    EXPECT(open("1", O_RDONLY | O_NOFOLLOW), -ELOOP);
    HOLDS(symlink("self", "self") == 0);
    EXPECT(open("self", O_CREAT | O_WRONLY, 0666), -ELOOP);
}

CORNER(creating_through_a_dangling_link)
{
    EXPECT(symlink("target", "link"), 0);
    EXPECT(open("link", O_CREAT | O_EXCL | O_WRONLY, 0666), -EEXIST);
    EXPECT(mkdir("link", 0777), -EEXIST);
    HOLDS(open("link", O_CREAT | O_WRONLY, 0666) >= 0 && S_ISREG(status_of("target").st_mode));
}

CORNER(a_removed_current_directory)
{
    ino_t parent = status_of(".").st_ino;
    HOLDS(mkdir("gone", 0777) == 0 && chdir("gone") == 0 && rmdir("../gone") == 0);
    EXPECT(status_of(".").st_nlink, 0);
    EXPECT(syscall(SYS_getcwd, (char[64]){0}, 64), -ENOENT);
    EXPECT(creat("file", 0666), -ENOENT);
    EXPECT(syscall(SYS_getdents64, open(".", O_RDONLY), (char[512]){0}, 512), -ENOENT);
    HOLDS(chdir("..") == 0 && status_of(".").st_ino == parent);
}

CORNER(the_longest_name_and_path)
{
    static char path[PATH_MAX + 1];
    struct statfs volume;
    EXPECT(statfs(".", &volume), 0);
    memset(path, 'n', volume.f_namelen + 1);
    EXPECT(creat(path, 0666), -ENAMETOOLONG);
    HOLDS(creat(path + 1, 0666) >= 0);

    memset(path, '/', PATH_MAX);
    EXPECT(access(path, F_OK), -ENAMETOOLONG);
    EXPECT(access(path + 1, F_OK), 0);
}

CORNER(links_end_at_the_limit)
{
    char name[16];
    int links = 0;
    close(make_file("0", "", 0666));
    do
        snprintf(name, sizeof name, "%d", ++links);
    while (links < 1500 && link("0", name) == 0); /* ext2's limit would take minutes on Linux */
    HOLDS(links == 1500 || errno == EMLINK);
    EXPECT(status_of("0").st_nlink, links);
}

CORNER(names_that_stay_are_listed_once_while_others_change)
{
    enum { NAMES = 120 };
    char name[16];
    int seen[NAMES] = {0}, step = 0;
    for (int i = 0; i < NAMES; i++) {
        snprintf(name, sizeof name, "%d", i);
        close(make_file(name, "", 0666));
    }
    _Alignas(struct dirent) char record[40];
    const char *found = ((struct dirent *)record)->d_name;
    for (int fd = open(".", O_RDONLY); syscall(SYS_getdents64, fd, record, sizeof record) > 0;
         step++) {
        if (found[0] >= '0' && found[0] <= '9')
            seen[strtol(found, NULL, 10)]++;
        snprintf(name, sizeof name, "%d", (step * 14 + 1) % NAMES);
        if (unlink(name) == 0) {
            snprintf(name, sizeof name, "new-%d", step);
            close(make_file(name, "", 0666));
        }
    }
    for (int i = 0; i < NAMES; i += 2)
        EXPECT(seen[i], 1);
}

CORNER(dot_dot_stops_at_the_new_root)
{
    char path[16];
    HOLDS(mkdir("cell", 0777) == 0 && symlink("/../..", "cell/up") == 0);
    ino_t cell = status_of("cell").st_ino;
    HOLDS(chroot("cell") == 0 && chdir("/up/..") == 0);
    EXPECT(status_of(".").st_ino, (long)cell);
    EXPECT(strcmp(getcwd(path, sizeof path), "/"), 0);
}

CORNER(a_socket_node_cannot_be_opened)
{
    HOLDS(mknod("socket", S_IFSOCK | 0666, 0) == 0 && S_ISSOCK(status_of("socket").st_mode));
    EXPECT(open("socket", O_RDWR), -ENXIO);
}
