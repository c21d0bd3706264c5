/* Malformed programs. */
#include <elf.h>

#include "tests/kernel/cases.h"
#include "tests/posix/random.h"

enum { BASE = 0x400000, EXIT_STATUS = 42, MUTATIONS = 300, SEED = 1 };

struct program {
    Elf64_Ehdr file;
    Elf64_Phdr segment;
    uint8_t code[16];
};

static const struct program sound = {
    {.e_ident = {ELFMAG0, 'E', 'L', 'F', ELFCLASS64, ELFDATA2LSB, EV_CURRENT},
     .e_type = ET_EXEC,
     .e_machine = EM_X86_64,
     .e_entry = BASE + offsetof(struct program, code),
     .e_phoff = offsetof(struct program, segment),
     .e_phentsize = sizeof(Elf64_Phdr),
     .e_phnum = 1},
    {.p_type = PT_LOAD,
     .p_flags = PF_R | PF_X,
     .p_vaddr = BASE,
     .p_filesz = sizeof sound,
     .p_memsz = sizeof sound},
    {0xB8, SYS_exit, 0, 0, 0, 0xBF, EXIT_STATUS, 0, 0, 0, 0x0F, 0x05}, /* mov, mov, syscall */
};

/* The program's fate, or the errno of its exec. */
static int run(const struct program *program, size_t size)
{
    int fd = open("program", O_WRONLY | O_CREAT | O_TRUNC, 0755);
    HOLDS(write(fd, program, size) == (ssize_t)size && close(fd) == 0);
    return FATE_OF(set_limit(RLIMIT_CPU, 1); execl("program", "", NULL); exit(errno));
}

#define RUN_WITH(field, value)             \
    ({                                     \
        struct program changed = sound;    \
        changed.field = (uint64_t)(value); \
        run(&changed, sizeof changed);     \
    })

CORNER(each_wrong_field_of_a_program_is_enoexec)
{
    become(IVAN);
    EXPECT(run(&sound, sizeof sound), EXIT_STATUS);
    EXPECT(run(&sound, sizeof sound.file - 1), ENOEXEC);
    EXPECT(run(&sound, sizeof sound.file + 1), ENOEXEC);
    EXPECT(run(&sound, sizeof sound - 1), ENOEXEC);
    EXPECT(RUN_WITH(file.e_ident[EI_CLASS], ELFCLASS32), ENOEXEC);
    EXPECT(RUN_WITH(file.e_type, ET_REL), ENOEXEC);
    EXPECT(RUN_WITH(file.e_machine, EM_AARCH64), ENOEXEC);
    EXPECT(RUN_WITH(file.e_entry, KERNEL_CODE), ENOEXEC);
    EXPECT(RUN_WITH(file.e_entry, NOT_CANONICAL), ENOEXEC);
    EXPECT(RUN_WITH(file.e_phoff, -8), ENOEXEC);
    EXPECT(RUN_WITH(file.e_phentsize, 1), ENOEXEC);
    EXPECT(RUN_WITH(file.e_phnum, 0), ENOEXEC);
    EXPECT(RUN_WITH(file.e_phnum, 0xFFFF), ENOEXEC);
    EXPECT(RUN_WITH(segment.p_vaddr, 0), ENOEXEC);
    EXPECT(RUN_WITH(segment.p_vaddr, BASE + 1), ENOEXEC);
    EXPECT(RUN_WITH(segment.p_vaddr, KERNEL_CODE), ENOEXEC);
    EXPECT(RUN_WITH(segment.p_offset, -PAGE), ENOEXEC);
    EXPECT(RUN_WITH(segment.p_memsz, 1), ENOEXEC);
    EXPECT(RUN_WITH(segment.p_memsz, -BASE), ENOEXEC);
    EXPECT(RUN_WITH(segment.p_memsz, 1L << 40), EXIT_STATUS);
    EXPECT(RUN_WITH(segment.p_flags, PF_R), -SIGSEGV);
}

CORNER(random_damage_to_a_program_hurts_only_it)
{
    become(IVAN);
    uint64_t random = SEED;
    int refused = 0, survived = 0;
    for (int i = 0; i < MUTATIONS; i++) {
        struct program changed = sound;
        for (int bytes = 1 + i % 3; bytes > 0; bytes--)
            ((uint8_t *)&changed)[next_random(&random) % offsetof(struct program, code)] =
                next_random(&random);
        int fate = run(&changed, sizeof changed);
        refused += fate == ENOEXEC;
        survived += fate == EXIT_STATUS;
    }
    HOLDS(refused > MUTATIONS / 10 && survived > MUTATIONS / 10);
}
