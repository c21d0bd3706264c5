/* Mapping an ELF file's segments. Every number in the file is checked before it is used. */
#include <elf.h>

#include "fs/vfs/calls.h"
#include "kernel/process/exec.h"

#define POSITION_INDEPENDENT_BASE UINT64_C(0x555555400000)

enum { MAX_HEADERS = PAGE_BYTES / sizeof(Elf64_Phdr) };

static int read_exactly(struct inode *file, void *to, size_t size, uint64_t offset)
{
    ssize_t count = inode_read(file, to, size, offset);
    return count < 0 ? (int)count : (size_t)count == size ? 0 : -ENOEXEC;
}

static bool is_our_kind(const Elf64_Ehdr *elf)
{
    return memcmp(elf->e_ident, ELFMAG, SELFMAG) == 0 && elf->e_ident[EI_CLASS] == ELFCLASS64 &&
           elf->e_machine == EM_X86_64 && (elf->e_type == ET_EXEC || elf->e_type == ET_DYN) &&
           elf->e_phentsize == sizeof(Elf64_Phdr) && elf->e_phnum <= MAX_HEADERS;
}

static bool fits(uint64_t start, uint64_t size, uint64_t limit)
{
    return start <= limit && size <= limit - start;
}

static bool is_sound(const Elf64_Phdr *segment, const struct inode *file)
{
    return segment->p_filesz <= segment->p_memsz && segment->p_vaddr >= USER_START &&
           fits(segment->p_vaddr, segment->p_memsz, MAPPINGS_END) &&
           (segment->p_filesz == 0 || (fits(segment->p_offset, segment->p_filesz, file->size) &&
                                       (segment->p_vaddr - segment->p_offset) % PAGE_BYTES == 0));
}

static int protection_of(const Elf64_Phdr *segment)
{
    return (segment->p_flags & PF_R ? PROT_READ : 0) | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
           (segment->p_flags & PF_X ? PROT_EXEC : 0);
}

static int map_content(struct address_space *space, struct inode *file, const Elf64_Phdr *segment)
{
    static const char zeros[PAGE_BYTES];
    uint64_t content_end = segment->p_vaddr + segment->p_filesz;
    struct area area = {
        .start = page_floor(segment->p_vaddr),
        .end = page_ceiling(content_end),
        .protection = PROT_WRITE,
        .offset = page_floor(segment->p_offset),
    };
    int error = page_set_of_file(file, area.offset, area.end - area.start, &area.set);
    if (error)
        return error;
    error = vm_map(space, area);
    page_set_put(area.set);
    if (!error && segment->p_memsz > segment->p_filesz) /* the zeroed variables start mid-page */
        error = vm_write(space, content_end, zeros, area.end - content_end);
    return error ? error : vm_protect(space, area.start, area.end, protection_of(segment));
}

/* Zeros all over, and the file's content on top of their first part. */
static int map_segment(struct address_space *space, struct inode *file, const Elf64_Phdr *segment)
{
    if (!is_sound(segment, file))
        return -ENOEXEC;
    struct area whole = {
        .start = page_floor(segment->p_vaddr),
        .end = page_ceiling(segment->p_vaddr + segment->p_memsz),
        .protection = protection_of(segment),
    };
    space->heap_start = space->heap_end = max_u64(space->heap_start, whole.end);
    int error = vm_map(space, whole);
    return error || segment->p_filesz == 0 ? error : map_content(space, file, segment);
}

static int obey_header(struct inode *file, const Elf64_Ehdr *elf, const Elf64_Phdr *header,
                       struct image *image)
{
    if (header->p_type == PT_INTERP)
        return -ELIBACC;
    if (header->p_type == PT_GNU_STACK)
        image->executable_stack = header->p_flags & PF_X;
    if (header->p_type != PT_LOAD || header->p_memsz == 0)
        return 0;
    if (elf->e_phoff - header->p_offset < header->p_filesz)
        image->headers = header->p_vaddr + (elf->e_phoff - header->p_offset);
    return map_segment(image->space, file, header);
}

int load_elf(struct inode *program, struct image *image)
{
    Elf64_Ehdr elf;
    Elf64_Phdr headers[MAX_HEADERS];
    int error = read_exactly(program, &elf, sizeof elf, 0);
    if (error || !is_our_kind(&elf))
        return error ? error : -ENOEXEC;
    error = read_exactly(program, headers, elf.e_phnum * sizeof *headers, elf.e_phoff);

    uint64_t base = elf.e_type == ET_DYN ? POSITION_INDEPENDENT_BASE : 0;
    for (int i = 0; i < elf.e_phnum && !error; i++) {
        headers[i].p_vaddr += base;
        error = obey_header(program, &elf, &headers[i], image);
    }
    image->entry = base + elf.e_entry;
    image->header_count = elf.e_phnum;
    return error || vm_find_area(image->space, image->entry) ? error : -ENOEXEC;
}
