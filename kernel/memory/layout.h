/* The virtual address space. Assembly includes this file too.
 *
 *   0x0000000000010000  the running program, up to USER_END
 *   0xffff800000000000  the first 4 GiB of physical memory, in order
 *   0xffffc00000000000  kernel stacks and large allocations, each with an unmapped page below
 *   0xffffffff80000000  the kernel's code and data */
#pragma once

#define PAGE_BYTES 4096
#define USER_START 0x10000
#define USER_END 0x7ffffffff000
#define PHYSICAL_MAP 0xffff800000000000
#define PHYSICAL_MAP_BYTES 0x100000000
#define KERNEL_REGIONS 0xffffc00000000000
#define KERNEL_BASE 0xffffffff80000000
#define KERNEL_STACK_BYTES 32768

#ifndef __ASSEMBLER__
#include <stdint.h>

/* Also good for device memory below 1 MiB, such as the VGA's. */
static inline void *physical_to_virtual(uint64_t address)
{
    return (void *)(PHYSICAL_MAP + address);
}

static inline uint64_t virtual_to_physical(const void *memory)
{
    return (uint64_t)memory - PHYSICAL_MAP;
}

static inline uint64_t page_floor(uint64_t address)
{
    return address & -(uint64_t)PAGE_BYTES;
}

static inline uint64_t page_ceiling(uint64_t address)
{
    return page_floor(address + PAGE_BYTES - 1);
}
#endif
