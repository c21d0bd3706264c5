/* What a Multiboot2 loader tells the kernel. */
#pragma once

#include <stdint.h>

/* Hands the symbol table to the backtrace, and the free memory to the page allocator. */
void multiboot_read(uint64_t information);

_Noreturn void kernel_main(uint64_t information);
