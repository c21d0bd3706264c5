/* What a program must not be able to reach. */
#include <sys/ioctl.h>
#include <sys/reboot.h>
#include <sys/uio.h>

#include "tests/kernel/cases.h"

static void expect_efault(int fd, int pipe_end, void *wild)
{
    struct iovec piece = {wild, 8};
    EXPECT(pread(fd, wild, 8, 0), -EFAULT);
    EXPECT(read(fd, wild, 8), -EFAULT);
    EXPECT(write(fd, wild, 8), -EFAULT);
    EXPECT(write(pipe_end, wild, 8), -EFAULT);
    EXPECT(readv(fd, &piece, 1), -EFAULT);
    EXPECT(pwritev(fd, &piece, 1, 0), -EFAULT);
    EXPECT(writev(fd, wild, 1), -EFAULT);
    EXPECT(ioctl(pipe_end, FIONREAD, wild), -EFAULT);
    EXPECT(fcntl(fd, F_GETLK, wild), -EFAULT);
    EXPECT(open(wild, O_RDONLY), -EFAULT);
    EXPECT(symlink(wild, "link"), -EFAULT);
    EXPECT(syscall(SYS_getdents64, open(".", O_RDONLY), wild, PAGE), -EFAULT);
    EXPECT(syscall(SYS_fstat, fd, wild), -EFAULT);
    EXPECT(syscall(SYS_getrandom, wild, 8, 0), -EFAULT);
    EXPECT(syscall(SYS_poll, wild, 1, 0), -EFAULT);
    EXPECT(syscall(SYS_pipe, wild), -EFAULT);
    EXPECT(syscall(SYS_rt_sigaction, SIGUSR1, NULL, wild, 8), -EFAULT);
    EXPECT(FATE_OF(peek(wild)), -SIGSEGV);
    EXPECT(FATE_OF(((void (*)(void))wild)()), -SIGSEGV);
}

CORNER(no_pointer_leads_into_the_kernel)
{
    become(IVAN);
    int ends[2], fd = make_file("f", "12345678", 0644);
    HOLDS(pipe(ends) == 0);
    void *const wild[] = {KERNEL_CODE, PHYSICAL_MEMORY,        NOT_CANONICAL,
                          (void *)8,   (void *)0x7FFFFFFFF000, (void *)-4};
    for (size_t i = 0; i < sizeof wild / sizeof *wild; i++)
        expect_efault(fd, ends[1], wild[i]);
    HOLDS(has_content("f", "12345678"));
}

CORNER(huge_lengths_stop_at_the_end_of_memory)
{
    char *page = map_zeros(2 * PAGE, MAP_PRIVATE);
    int zero = open("/dev/zero", O_RDONLY), fd = make_file("f", "", 0644);
    EXPECT(munmap(page + PAGE, PAGE), 0);
    EXPECT(syscall(SYS_read, zero, page, -1L), -EFAULT);
    EXPECT(syscall(SYS_read, zero, page, 1L << 29), PAGE);
    EXPECT(syscall(SYS_write, fd, page, 1L << 29), PAGE);
    EXPECT(status_of("f").st_size, PAGE);
    EXPECT(syscall(SYS_readv, zero, page, 1L << 20), -EINVAL);
    EXPECT(syscall(SYS_poll, page, 1L << 30, 0), -EINVAL);
    EXPECT(syscall(SYS_setgroups, 1L << 30, page), -EINVAL);
    memset(page, 'x', PAGE);
    EXPECT(open(page, O_RDONLY), -ENAMETOOLONG);
    EXPECT(open(page + 1, O_RDONLY), -EFAULT);
}

static void (*tamper)(ucontext_t *context);

static void tampering_handler(int signal, siginfo_t *info, void *context)
{
    (void)signal;
    (void)info;
    tamper(context);
}

static void return_through(void (*change)(ucontext_t *context))
{
    tamper = change;
    struct sigaction action = {.sa_sigaction = tampering_handler, .sa_flags = SA_SIGINFO};
    HOLDS(sigaction(SIGUSR1, &action, NULL) == 0 && kill(getpid(), SIGUSR1) == 0);
}

static void to_nowhere(ucontext_t *context)
{
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)NOT_CANONICAL;
}

static void with_all_privileges(ucontext_t *context)
{
    context->uc_mcontext.gregs[REG_EFL] = 0x3000; /* every port, and no interrupts */
    context->uc_mcontext.gregs[REG_CSGSFS] = 0x08;
}

static void with_reserved_sse_bits(ucontext_t *context)
{
    context->uc_mcontext.fpregs->mxcsr = UINT32_MAX;
}

static void with_kernel_memory(ucontext_t *context)
{
    context->uc_mcontext.fpregs = PHYSICAL_MEMORY;
}

CORNER(a_forged_signal_frame_gains_nothing)
{
    EXPECT(FATE_OF(return_through(to_nowhere)), -SIGSEGV);
    EXPECT(FATE_OF(return_through(with_reserved_sse_bits)), -SIGSEGV);
    EXPECT(FATE_OF(return_through(with_kernel_memory)), -SIGSEGV);
    EXPECT(FATE_OF(return_through(with_all_privileges); __asm__ volatile("cli")), -SIGSEGV);
    EXPECT(FATE_OF(signal(SIGUSR1, (void (*)(int))NOT_CANONICAL); raise(SIGUSR1)), -SIGSEGV);
}

CORNER(odd_flags_do_not_follow_a_call_into_the_kernel)
{
    enum { NESTED_TASK = 0x4000, DIRECTION = 0x400, ALIGNMENT_CHECK = 0x40000, TRAP = 0x100 };
#define CALL_WITH(flags)                                                              \
    __asm__ volatile("sub $128, %%rsp; pushf; pushf; orl %1, (%%rsp); popf; syscall;" \
                     "popf; add $128, %%rsp"                                          \
                     : "+a"((long){SYS_sched_yield})                                  \
                     : "i"(flags)                                                     \
                     : "rcx", "r11", "memory")
    EXPECT(FATE_OF(raise(SIGCHLD); CALL_WITH(NESTED_TASK | DIRECTION | ALIGNMENT_CHECK)), 0);
    EXPECT(FATE_OF(CALL_WITH(TRAP)), -SIGTRAP);
}

CORNER(a_user_reaches_no_disk_and_no_protected_file)
{
    close(make_file("secret", "mary's", 0600));
    EXPECT(chown("secret", MARY, MARY), 0);
    become(IVAN);
    EXPECT(open("/dev/hda", O_RDONLY), -EACCES);
    EXPECT(open("/dev/hdb", O_WRONLY), -EACCES);
    EXPECT(mknod("disk", S_IFBLK | 0666, 0x300), -EPERM);
    EXPECT(mount("/dev/hdb", ".", "s5fs", 0, ""), -EPERM);
    EXPECT(FATE_OF(__asm__ volatile("inb %%dx, %%al" : : "d"(0x1F7) : "rax")), -SIGSEGV);
    EXPECT(reboot(RB_POWER_OFF), -EPERM);
    EXPECT(syscall(SYS_syslog, 3, (char[64]){0}, 64), -EPERM);

    EXPECT(open("secret", O_RDONLY), -EACCES);
    EXPECT(open("/proc/1/root/root", O_PATH), -EACCES);
    int place = open("secret", O_PATH);
    char by_descriptor[32];
    snprintf(by_descriptor, sizeof by_descriptor, "/proc/self/fd/%d", place);
    HOLDS(place >= 0 && open(by_descriptor, O_RDONLY) < 0);
    EXPECT(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, place, 0), -EBADF);
}

CORNER(new_pages_hold_nothing_of_their_last_owner)
{
    EXPECT(FATE_OF(memset(map_zeros(MIB, MAP_PRIVATE), 's', MIB)), 0);
    const char *private = map_zeros(MIB / 2, MAP_PRIVATE), *shared = map_zeros(MIB / 2, MAP_SHARED);
    HOLDS(!memchr(private, 's', MIB / 2) && !memchr(shared, 's', MIB / 2));
}

CORNER(init_and_the_daemon_cannot_be_killed)
{
    HOLDS(kill(1, SIGKILL) == 0 && kill(1, SIGSTOP) == 0 && kill(2, SIGKILL) == 0);
    wait_until_asleep(1);
    wait_until_asleep(2);
}
