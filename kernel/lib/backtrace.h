/* The chain of calls that led to a panic, found through the frame pointers. */
#pragma once

#include <elf.h>
#include <stddef.h>

/* The kernel's own symbol table, which the boot loader leaves in memory. */
void backtrace_use_symbols(const Elf64_Sym *table, size_t count, const char *names);
/* Makes the next backtrace start at an instruction that faulted, instead of at its caller. */
void backtrace_start_at(uint64_t instruction, uint64_t frame_pointer);
void backtrace_log(void);
