/* Reading and writing files, their times and their limits. */
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <time.h>

#include "tests/posix/corners/corners.h"

CORNER(a_running_program_and_a_writer_exclude_each_other)
{
    copy_program("program", 0777);
    int writer = open("program", O_WRONLY), input[2];
    EXPECT(execl("program", "program", "euid", NULL), -ETXTBSY);
    HOLDS(close(writer) == 0 && pipe2(input, O_CLOEXEC) == 0);
    pid_t pid;
    IN_CHILD (pid)
        HOLDS(dup2(input[0], STDIN_FILENO) == 0 && execl("program", "program", "wait", NULL) == 0);
    wait_until_asleep(pid);
    EXPECT(open("program", O_WRONLY), -ETXTBSY);
    EXPECT(truncate("program", 0), -ETXTBSY);
    close(input[1]);
    EXPECT(finish_child(pid), 0);
    EXPECT(truncate("program", 0), 0);
}

CORNER(close_on_exec_belongs_to_the_descriptor)
{
    int fd = open(".", O_RDONLY | O_CLOEXEC);
    EXPECT(dup2(fd, 9), 9);
    EXPECT(run_program("/proc/self/exe", "open"), true);
    EXPECT(dup3(fd, 9, O_CLOEXEC), 9);
    EXPECT(run_program("/proc/self/exe", "open"), false);
}

CORNER(the_descriptor_limit)
{
    EXPECT(setrlimit(RLIMIT_NOFILE, &(struct rlimit){5, 5}), 0);
    HOLDS(close(0) == 0 && dup(1) == 0 && dup2(1, 3) == 3 && dup2(1, 4) == 4);
    EXPECT(creat("never", 0666), -EMFILE);
    EXPECT(access("never", F_OK), -ENOENT);
    EXPECT(dup2(1, 5), -EBADF);
    EXPECT(close(4), 0);
    EXPECT(pipe((int[2]){0}), -EMFILE);
    EXPECT(dup(1), 4);
}

CORNER(the_file_size_limit_cuts_a_write_short)
{
    int fd = make_file("file", "", 0666);
    pid_t pid;
    IN_CHILD (pid) {
        EXPECT(setrlimit(RLIMIT_FSIZE, &(struct rlimit){3, 3}), 0);
        signal(SIGXFSZ, SIG_IGN);
        EXPECT(write(fd, "12345", 5), 3);
        EXPECT(write(fd, "45", 2), -EFBIG);
        signal(SIGXFSZ, SIG_DFL);
        EXPECT(ftruncate(fd, 4), 0);
    }
    EXPECT(finish_child(pid), -SIGXFSZ);
}

CORNER(a_file_cannot_outgrow_its_format)
{
    int fd = make_file("file", "", 0666);
    EXPECT(pwrite(fd, "x", 1, 1L << 50), -EFBIG);
    EXPECT(ftruncate(fd, 1L << 50), -EFBIG);
    EXPECT(lseek(fd, 1L << 50, SEEK_SET), -EINVAL);
    EXPECT(pwrite(fd, "x", 1, 1L << 30), 1);
    EXPECT(status_of("file").st_size, (1L << 30) + 1);
}

CORNER(bad_pointers_are_efault)
{
    int fd = make_file("file", "text", 0666);
    char *unmapped = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    EXPECT(read(fd, unmapped, 4), -EFAULT);
    EXPECT(write(fd, unmapped, 4), -EFAULT);
    EXPECT(open(unmapped, O_RDONLY), -EFAULT);
    EXPECT(syscall(SYS_fstat, fd, unmapped), -EFAULT);
    HOLDS(lseek(fd, 0, SEEK_CUR) == 0 && has_content("file", "text"));
}

CORNER(a_private_mapping_outlives_its_name_and_changes_no_file)
{
    int fd = make_file("file", "text", 0666);
    char *mapped = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE, fd, 0);
    HOLDS(mapped != MAP_FAILED);
    mapped[0] = 'n';
    HOLDS(has_content("file", "text") && close(fd) == 0 && unlink("file") == 0);
    HOLDS(strcmp(mapped, "next") == 0 && mapped[4095] == 0);
}

static bool reading_moves_atime(time_t atime_from_now)
{
    struct timespec times[2] = {{time(NULL) + atime_from_now, 0}, {0, UTIME_NOW}};
    HOLDS(utimensat(AT_FDCWD, "file", times, 0) == 0 && has_content("file", "text"));
    return status_of("file").st_atime != times[0].tv_sec;
}

CORNER(the_three_rules_for_access_times)
{
    close(make_file("file", "text", 0666));
    HOLDS(reading_moves_atime(-1000) && !reading_moves_atime(1000));
    remount(MS_STRICTATIME);
    HOLDS(reading_moves_atime(1000));
    remount(MS_NOATIME);
    HOLDS(!reading_moves_atime(-1000));
}

static long free_blocks(void)
{
    struct statfs volume;
    sync();
    EXPECT(statfs(".", &volume), 0);
    return (long)volume.f_bfree;
}

CORNER(an_unlinked_file_keeps_its_blocks_until_the_last_close)
{
    long before = free_blocks();
    int fd = make_file("file", "text", 0666), copy = dup(fd);
    HOLDS(unlink("file") == 0 && close(fd) == 0);
    EXPECT(free_blocks(), before - 1);
    EXPECT(close(copy), 0);
    EXPECT(free_blocks(), before);
}

CORNER(a_volume_in_use_stays_mounted_and_writable)
{
    int fd = make_file("file", "text", 0666);
    EXPECT(umount("/mnt"), -EBUSY);
    EXPECT(umount("."), -EINVAL);
    EXPECT(rmdir("/mnt"), -EBUSY);
    EXPECT(mount("", "/mnt", "", MS_REMOUNT | MS_RDONLY, ""), -EBUSY);
    close(fd);
    remount(MS_RDONLY);
    EXPECT(open("file", O_WRONLY), -EROFS);
    EXPECT(unlink("file"), -EROFS);
    EXPECT(mkdir("file", 0777), -EEXIST);
    remount(0);
    EXPECT(unlink("file"), 0);
}
