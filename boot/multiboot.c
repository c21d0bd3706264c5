#include "boot/multiboot.h"

#include <elf.h>

#include "kernel/lib/backtrace.h"
#include "kernel/memory/pages.h"

enum { TAG_END = 0, TAG_MEMORY_MAP = 6, TAG_ELF_SECTIONS = 9, TAG_ALIGNMENT = 8 };
enum { MEMORY_AVAILABLE = 1 };

struct information {
    uint32_t size, reserved;
};

struct tag {
    uint32_t type, size;
};

struct memory_map {
    struct tag tag;
    uint32_t entry_size, entry_version;
};

struct memory_entry {
    uint64_t start, size;
    uint32_t type;
};

struct elf_sections {
    struct tag tag;
    uint32_t count, entry_size, names_index;
    Elf64_Shdr headers[];
} PACKED;

extern char kernel_end[];

static const void *find_tag(const struct information *information, uint32_t type)
{
    const struct tag *tag = (const void *)(information + 1);
    while (tag->type != type && tag->type != TAG_END)
        tag =
            (const void *)((const char *)tag + divide_up(tag->size, TAG_ALIGNMENT) * TAG_ALIGNMENT);
    return tag->type == type ? tag : NULL;
}

/* Returns the physical address at which the loader's copy of the symbols ends. */
static uint64_t find_symbols(const struct elf_sections *sections)
{
    for (uint32_t i = 0; sections && i < sections->count; i++) {
        Elf64_Shdr symbols = sections->headers[i];
        if (symbols.sh_type != SHT_SYMTAB)
            continue;
        Elf64_Shdr names = sections->headers[symbols.sh_link];
        backtrace_use_symbols(physical_to_virtual(symbols.sh_addr),
                              symbols.sh_size / sizeof(Elf64_Sym),
                              physical_to_virtual(names.sh_addr));
        return max_u64(symbols.sh_addr + symbols.sh_size, names.sh_addr + names.sh_size);
    }
    return 0;
}

static void find_memory(const struct memory_map *map, uint64_t used_until)
{
    if (!map)
        panic("the boot loader gave no memory map");
    for (size_t at = sizeof *map; at < map->tag.size; at += map->entry_size) {
        const struct memory_entry *entry = (const void *)((const char *)map + at);
        if (entry->type == MEMORY_AVAILABLE)
            pages_add_range(max_u64(entry->start, used_until), entry->start + entry->size);
    }
    pages_init();
}

void multiboot_read(uint64_t information)
{
    const struct information *tags = physical_to_virtual(information);
    uint64_t symbols_end = find_symbols(find_tag(tags, TAG_ELF_SECTIONS));
    find_memory(find_tag(tags, TAG_MEMORY_MAP),
                max_u64((uint64_t)kernel_end - KERNEL_BASE, symbols_end));
}
