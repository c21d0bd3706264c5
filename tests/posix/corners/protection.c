/* Users, groups and mode bits. */
#include <sys/sysmacros.h>

#include "tests/posix/corners/corners.h"

CORNER(the_first_class_that_applies_decides)
{
    close(make_file("file", "", 0047));
    EXPECT(chown("file", IVAN, STUDENTS), 0);
    EXPECT(access("file", R_OK | W_OK), 0);
    act_as(IVAN);
    EXPECT(open("file", O_RDONLY), -EACCES);
    act_as(MARY);
    HOLDS(open("file", O_RDONLY) >= 0);
    EXPECT(open("file", O_WRONLY), -EACCES);
}

CORNER(root_runs_only_what_somebody_may_run)
{
    copy_program("program", 0666);
    EXPECT(execl("program", "program", "euid", NULL), -EACCES);
    EXPECT(chmod("program", 0001), 0);
    EXPECT(run_program("program", "euid"), 0);
}

CORNER(a_directory_with_x_but_not_r)
{
    EXPECT(mkdir("box", 0711), 0);
    close(make_file("box/known", "text", 0644));
    act_as(IVAN);
    HOLDS(has_content("box/known", "text"));
    EXPECT(open("box", O_RDONLY), -EACCES);
}

CORNER(set_id_programs_run_as_their_owner_unless_nosuid)
{
    copy_program("program", 0);
    HOLDS(chown("program", MARY, STUDENTS) == 0 && chmod("program", 06755) == 0);
    EXPECT(run_program("program", "euid"), MARY % 256);
    EXPECT(run_program("program", "egid"), STUDENTS);
    remount(MS_NOSUID);
    EXPECT(run_program("program", "euid"), 0);
    EXPECT(run_program("program", "egid"), 0);
}

CORNER(the_saved_id_is_the_way_back)
{
    EXPECT(setresuid(IVAN, MARY, MARY), 0);
    HOLDS(seteuid(IVAN) == 0 && seteuid(MARY) == 0);
    EXPECT(seteuid(0), -EPERM);
    EXPECT(setreuid(IVAN, IVAN), 0);
    EXPECT(seteuid(MARY), -EPERM);
}

CORNER(writing_and_chown_clear_the_set_id_bits)
{
    int fd = make_file("program", "", 06777);
    EXPECT(write(fd, "x", 1), 1);
    EXPECT(permissions_of("program"), 06777);
    act_as(IVAN);
    EXPECT(write(fd, "x", 1), 1);
    EXPECT(permissions_of("program"), 0777);
    act_as(0);
    HOLDS(chmod("program", 06777) == 0 && chown("program", MARY, -1) == 0);
    EXPECT(permissions_of("program"), 0777);
}

CORNER(a_set_gid_directory_hands_down_its_group)
{
    HOLDS(chown(".", 0, 555) == 0 && chmod(".", 02777) == 0);
    act_as(IVAN);
    close(make_file("file", "", 02777));
    EXPECT(mkdir("folder", 0777), 0);
    HOLDS(status_of("file").st_gid == 555 && status_of("folder").st_gid == 555);
    EXPECT(permissions_of("file"), 0777);
    EXPECT(permissions_of("folder"), 02777);
}

CORNER(a_sticky_directory_keeps_names_for_their_owners)
{
    EXPECT(chmod(".", 01777), 0);
    act_as(IVAN);
    close(make_file("his", "", 0666));
    act_as(MARY);
    close(make_file("hers", "", 0666));
    EXPECT(unlink("his"), -EPERM);
    EXPECT(rename("his", "taken"), -EPERM);
    EXPECT(rename("hers", "his"), -EPERM);
    EXPECT(unlink("hers"), 0);
}

CORNER(only_root_gives_away_makes_devices_and_mounts)
{
    act_as(IVAN);
    close(make_file("file", "", 0600));
    EXPECT(chown("file", MARY, -1), -EPERM);
    EXPECT(chown("file", -1, MARY), -EPERM);
    EXPECT(chown("file", IVAN, STUDENTS), 0);
    EXPECT(mknod("disk", S_IFBLK | 0666, makedev(3, 0)), -EPERM);
    EXPECT(mount("proc", ".", "proc", 0, ""), -EPERM);
    EXPECT(umount("/mnt"), -EPERM);
    EXPECT(chroot("."), -EPERM);
}

CORNER(the_umask_spares_links_and_chmod)
{
    umask(027);
    close(make_file("file", "", 0666));
    HOLDS(mkdir("folder", 0777) == 0 && mkfifo("fifo", 0666) == 0 && symlink("file", "link") == 0);
    EXPECT(permissions_of("file"), 0640);
    EXPECT(permissions_of("folder"), 0750);
    EXPECT(permissions_of("fifo"), 0640);
    EXPECT(permissions_of("link"), 0777);
    HOLDS(chmod("file", 0666) == 0 && permissions_of("file") == 0666);
}

CORNER(nodev_and_noexec)
{
    EXPECT(mknod("null", S_IFCHR | 0666, makedev(1, 3)), 0);
    copy_program("program", 0755);
    EXPECT(close(open("null", O_WRONLY)), 0);
    remount(MS_NODEV | MS_NOEXEC);
    EXPECT(open("null", O_WRONLY), -EACCES);
    EXPECT(execl("program", "program", "euid", NULL), -EACCES);
}
