#include "kernel/lib/backtrace.h"

#include "kernel/lib/log.h"
#include "kernel/memory/page_table.h"

enum { MAX_FRAMES = 32 };

/* What a function's frame pointer points at. */
struct stack_frame {
    const struct stack_frame *caller;
    uint64_t return_address;
};

static const Elf64_Sym *symbols;
static size_t symbol_count;
static const char *symbol_names;
static struct stack_frame fault;

void backtrace_use_symbols(const Elf64_Sym *table, size_t count, const char *names)
{
    symbols = table;
    symbol_count = count;
    symbol_names = names;
}

void backtrace_start_at(uint64_t instruction, uint64_t frame_pointer)
{
    fault = (struct stack_frame){(const void *)frame_pointer, instruction + 1};
}

static void log_address(uint64_t address)
{
    for (const Elf64_Sym *symbol = symbols; symbol < symbols + symbol_count; symbol++) {
        uint64_t offset = address - symbol->st_value;
        if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && offset < symbol->st_size) {
            log_line(LEVEL_PANIC, "  %#lx %s+%#lx", address, symbol_names + symbol->st_name,
                     offset);
            return;
        }
    }
    log_line(LEVEL_PANIC, "  %#lx", address);
}

static bool on_kernel_stack(const struct stack_frame *frame)
{
    uint64_t address = (uint64_t)frame;
    if (address % sizeof *frame != 0 || address < KERNEL_REGIONS)
        return false;
    if (address >= KERNEL_BASE)
        return address - KERNEL_BASE < memory_counters.total * PAGE_BYTES;
    page_entry *entry = find_page_entry(kernel_page_table, address);
    return entry && *entry & PAGE_PRESENT;
}

void backtrace_log(void)
{
    const struct stack_frame *frame = fault.return_address ? &fault : __builtin_frame_address(0);
    for (int depth = 0; depth < MAX_FRAMES; depth++) {
        log_address(frame->return_address - 1); /* within the call, which may end its function */
        frame = frame->caller;
        if (!on_kernel_stack(frame))
            break;
    }
}
