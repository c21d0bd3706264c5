#include "tests/kernel/cases.h"

CORNER(a_child_writes_to_its_own_copy)
{
    char *own = map_zeros(PAGE, MAP_PRIVATE), *shared = map_zeros(PAGE, MAP_SHARED);
    *own = *shared = 1;
    EXPECT(FATE_OF(HOLDS(*own == 1); poke(own, 2); poke(shared, 2)), 0);
    HOLDS(peek(own) == 1 && peek(shared) == 2);
}

CORNER(a_read_into_a_page_shared_by_fork_copies_it)
{
    char *page = map_zeros(PAGE, MAP_PRIVATE);
    int fd = make_file("f", "new", 0644);
    strcpy(page, "old");
    EXPECT(FATE_OF(EXPECT(read(fd, page, 3), 3); HOLDS(strcmp(page, "new") == 0)), 0);
    HOLDS(strcmp(page, "old") == 0);
}

CORNER(protection_is_enforced_and_keeps_the_content)
{
    char *pages = map_zeros(3 * PAGE, MAP_PRIVATE), *middle = pages + PAGE;
    *middle = (char)0xC3; /* ret */
    EXPECT(FATE_OF(((void (*)(void))middle)()), -SIGSEGV);
    EXPECT(mprotect(middle, PAGE, PROT_READ | PROT_EXEC), 0);
    ((void (*)(void))middle)();
    EXPECT(FATE_OF(poke(middle, 1)), -SIGSEGV);
    EXPECT(syscall(SYS_getcwd, middle, PAGE), -EFAULT);
    EXPECT(mprotect(middle, PAGE, PROT_NONE), 0);
    EXPECT(FATE_OF(peek(middle)), -SIGSEGV);
    EXPECT(FATE_OF(poke(middle - 1, 1); poke(middle + PAGE, 1)), 0);
    EXPECT(mprotect(pages, 3 * PAGE, READ_WRITE), 0);
    HOLDS(peek(middle) == (char)0xC3);
    poke(middle, 0);
}

CORNER(unmapping_cuts_a_hole)
{
    char *pages = map_zeros(3 * PAGE, MAP_PRIVATE);
    memset(pages, 7, 3 * PAGE);
    EXPECT(munmap(pages + PAGE, PAGE), 0);
    EXPECT(FATE_OF(peek(pages + PAGE)), -SIGSEGV);
    EXPECT(mprotect(pages, 3 * PAGE, READ_WRITE), -ENOMEM);
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE;
    EXPECT(mmap(pages, PAGE, READ_WRITE, flags, -1, 0), -EEXIST);
    HOLDS(mmap(pages + PAGE, PAGE, READ_WRITE, flags, -1, 0) == pages + PAGE);
    HOLDS(peek(pages) == 7 && peek(pages + PAGE) == 0 && peek(pages + 2 * PAGE) == 7);
    EXPECT(madvise(pages, PAGE, MADV_DONTNEED), 0);
    HOLDS(peek(pages) == 0);
}

CORNER(the_break_gives_back_zeros)
{
    char *start = (char *)((syscall(SYS_brk, 0) + PAGE - 1) & -PAGE);
    HOLDS((char *)syscall(SYS_brk, start + MIB) == start + MIB);
    poke(start + MIB - 1, 1);
    HOLDS((char *)syscall(SYS_brk, start) == start);
    EXPECT(FATE_OF(peek(start + MIB - 1)), -SIGSEGV);
    HOLDS((char *)syscall(SYS_brk, start + MIB) == start + MIB && peek(start + MIB - 1) == 0);
    HOLDS((char *)syscall(SYS_brk, start + (1L << 40)) == start + MIB);
}

CORNER(remapping_moves_the_content)
{
    char *pages = map_zeros(3 * PAGE, MAP_PRIVATE);
    memset(pages, 5, 2 * PAGE);
    EXPECT(mprotect(pages + 2 * PAGE, PAGE, PROT_NONE), 0);
    EXPECT(mremap(pages, 2 * PAGE, MIB, 0), -ENOMEM);
    char *moved = mremap(pages, 2 * PAGE, MIB, MREMAP_MAYMOVE);
    HOLDS(moved != MAP_FAILED && peek(moved + 2 * PAGE - 1) == 5 && peek(moved + MIB - 1) == 0);
    EXPECT(FATE_OF(peek(pages)), -SIGSEGV);
    HOLDS(mremap(moved, MIB, PAGE, 0) == moved);
    EXPECT(FATE_OF(peek(moved + PAGE)), -SIGSEGV);
    HOLDS(mremap(moved, PAGE, 2 * PAGE, 0) == moved && peek(moved + PAGE) == 0);
}

CORNER(a_mapping_ends_in_zeros_and_then_in_sigbus)
{
    int fd = make_file("f", "abc", 0644);
    char *text = mmap(NULL, 2 * PAGE, PROT_READ, MAP_PRIVATE, fd, 0);
    HOLDS(strcmp(text, "abc") == 0 && peek(text + PAGE - 1) == 0);
    EXPECT(FATE_OF(peek(text + PAGE)), -SIGBUS);
    EXPECT(pwrite(fd, "xyz", 3, 0), 3);
    HOLDS(strcmp(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, fd, 0), "xyz") == 0);
}

CORNER(a_file_can_be_written_from_its_own_mapping)
{
    int fd = make_file("f", "abc", 0644);
    EXPECT(pwrite(fd, mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, fd, 0), 3, 3), 3);
    HOLDS(has_content("f", "abcabc"));
}

CORNER(wrong_mappings_are_refused)
{
    int ends[2], fd = make_file("f", "abc", 0644);
    HOLDS(pipe(ends) == 0);
    EXPECT(mmap(NULL, 0, PROT_READ, MAP_PRIVATE, fd, 0), -EINVAL);
    EXPECT(mmap(NULL, PAGE, PROT_READ, 0, fd, 0), -EINVAL);
    EXPECT(syscall(SYS_mmap, NULL, PAGE, PROT_READ, MAP_PRIVATE, fd, 1L), -EINVAL);
    EXPECT(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, 99, 0), -EBADF);
    EXPECT(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, ends[0], 0), -ENODEV);
    EXPECT(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, open("f", O_WRONLY), 0), -EACCES);
    EXPECT(mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, open("f", O_RDONLY), 0), -EACCES);
    EXPECT(mmap(NULL, 1L << 40, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), -ENOMEM);
    EXPECT(mmap(KERNEL_CODE, PAGE, READ_WRITE, MAP_PRIVATE | MAP_FIXED, fd, 0), -ENOMEM);
    EXPECT(munmap(KERNEL_CODE, PAGE), -EINVAL);
    set_limit(RLIMIT_AS, 64 * MIB);
    EXPECT(mmap(NULL, 64 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), -ENOMEM);
}

static int descend(long bytes)
{
    volatile char frame[PAGE];
    frame[0] = 0;
    return bytes > 0 ? descend(bytes - PAGE) + frame[0] : 0;
}

CORNER(the_stack_grows_to_its_limit)
{
    EXPECT(FATE_OF(descend(4L * MIB)), 0);
    EXPECT(FATE_OF(descend(9L * MIB)), -SIGSEGV);
}
