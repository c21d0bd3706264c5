/* A user takes all there is of something. Root must still be able to work, and to get it back. */
#include <sched.h>
#include <sys/sysinfo.h>

#include "tests/kernel/cases.h"

/* Pages that the heap's classes and the page tables of the kernel may keep. */
enum { SLACK = 64 * PAGE };

static long free_memory(void)
{
    sync();
    int fd = open("/proc/sys/vm/drop_caches", O_WRONLY);
    struct sysinfo info;
    HOLDS(write(fd, "3", 1) == 1 && close(fd) == 0 && sysinfo(&info) == 0);
    return (long)info.freeram;
}

static int process_count(void)
{
    struct sysinfo info;
    EXPECT(sysinfo(&info), 0);
    return info.procs;
}

static void root_can_work(void)
{
    const char *command = "echo alive >proof && cat proof >copy && sync";
    EXPECT(FATE_OF(execl("/bin/sh", "sh", "-c", command, NULL); exit(1)), 0);
    HOLDS(has_content("copy", "alive\n") && unlink("copy") == 0);
}

/* Runs `hog` as a user. Once all its processes have called rest() or died, root has a turn. */
static int busy_ends[2];

static void rest(void)
{
    close(busy_ends[1]);
    for (;;)
        pause();
}

static void survive(void (*hog)(void))
{
    root_can_work();
    int processes = process_count();
    long before = free_memory();
    pid_t pid;
    HOLDS(pipe(busy_ends) == 0);
    IN_CHILD (pid) {
        setpgid(0, 0);
        become(IVAN);
        hog();
        rest();
    }
    close(busy_ends[1]);
    EXPECT(read(busy_ends[0], &(char){0}, 1), 0);
    root_can_work();
    kill(-pid, SIGKILL);
    EXPECT(finish_child(pid), -SIGKILL);
    while (process_count() > processes)
        sched_yield();
    long lost = before - free_memory();
    EXPECT(lost > SLACK ? lost : 0, 0);
}

static void fork_for_ever(void)
{
    for (bool refused = false;;) {
        if (fork() < 0 && !refused) {
            HOLDS(errno == EAGAIN);
            close(busy_ends[1]);
            refused = true;
        }
    }
}

CORNER(a_fork_bomb)
{
    survive(fork_for_ever);
}

static void touch_all_memory(void)
{
    char *memory = map_zeros(1L << 36, MAP_PRIVATE | MAP_NORESERVE);
    for (;; memory += PAGE)
        poke(memory, 1);
}

CORNER(a_program_that_touches_all_memory)
{
    survive(touch_all_memory);
}

CORNER(root_s_own_runaway_dies_alone)
{
    EXPECT(FATE_OF(touch_all_memory()), -SIGKILL);
}

static void read_into_all_memory(void)
{
    char *memory = map_zeros(1L << 36, MAP_PRIVATE | MAP_NORESERVE);
    for (int zero = open("/dev/zero", O_RDONLY);; memory += MIB)
        EXPECT(read(zero, memory, MIB), MIB);
}

CORNER(memory_that_runs_out_inside_a_call)
{
    survive(read_into_all_memory);
}

static void fill_memory_with_page_tables(void)
{
    char *memory = map_zeros(1L << 46, MAP_PRIVATE | MAP_NORESERVE);
    for (;; memory += 1L << 30)
        poke(memory, 1);
}

CORNER(page_tables_without_end)
{
    survive(fill_memory_with_page_tables);
}

static void hoard_shared_memory(void)
{
    for (size_t size = MIB; size >= PAGE;)
        if (mmap(NULL, size, READ_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0) == MAP_FAILED)
            size /= 2;
}

CORNER(shared_memory_without_end)
{
    survive(hoard_shared_memory);
}

static void hoard_pipes(void)
{
    for (int ends[2]; pipe(ends) == 0 && write(ends[1], "x", 1) == 1;)
        continue;
    HOLDS(errno == ENOMEM || errno == EMFILE);
}

CORNER(pipes_without_end)
{
    survive(hoard_pipes);
}

static void hoard_open_files(void)
{
    set_limit(RLIMIT_NOFILE, 4096);
    for (;;) {
        int first = open(".", O_RDONLY);
        while (open(".", O_RDONLY) >= 0)
            continue;
        if (errno == ENFILE)
            return;
        HOLDS(errno == EMFILE);
        if (start_child() > 0)
            return;
        syscall(SYS_close_range, first, ~0U, 0);
    }
}

CORNER(open_files_without_end)
{
    survive(hoard_open_files);
}

static void hoard_areas(void)
{
    for (int i = 0; mmap(NULL, PAGE, i % 2, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED; i++)
        continue;
    HOLDS(errno == ENOMEM);
}

CORNER(mappings_without_end)
{
    survive(hoard_areas);
}

static const char *file_name(int number)
{
    static char name[16];
    snprintf(name, sizeof name, "%d", number);
    return name;
}

CORNER(inodes_run_out_and_come_back)
{
    become(IVAN);
    int count = 0;
    while (mknod(file_name(count), S_IFREG | 0644, 0) == 0)
        count++;
    HOLDS(errno == ENOSPC && count > 0);
    EXPECT(mkdir("more", 0755), -ENOSPC);
    while (count > 0)
        EXPECT(unlink(file_name(--count)), 0);
    EXPECT(mkdir("more", 0755), 0);
}

/* Run with 32 MiB, where the cache of such a file and the program do not fit side by side. */
CORNER(the_cache_gives_way_to_programs)
{
    enum { FILE_MIB = 16, PROGRAM_MIB = 20 };
    char *memory = map_zeros(PROGRAM_MIB * MIB, MAP_PRIVATE);
    int fd = make_file("large", "", 0644);
    for (int i = 0; i < FILE_MIB; i++)
        EXPECT(write(fd, memset(memory, 'a' + i, MIB), MIB), MIB);
    become(IVAN);
    EXPECT(pread(fd, memory + (PROGRAM_MIB - FILE_MIB) * MIB, FILE_MIB * MIB, 0), FILE_MIB * MIB);
    memset(memory, 1, (PROGRAM_MIB - FILE_MIB) * MIB);
    HOLDS(peek(memory + PROGRAM_MIB * MIB - 1) == 'a' + FILE_MIB - 1);
    EXPECT(unlink("large"), 0);
}
