/* The process table. */
#include "kernel/memory/heap.h"
#include "kernel/memory/vm.h"
#include "kernel/process/life.h"
#include "kernel/process/scheduler.h"
#include "kernel/time/clock.h"

enum {
    DEFAULT_STACK_LIMIT = 8 << 20,
    PAGES_PER_USER_PROCESS = 128, /* so a user's fork bomb takes about a quarter of the memory */
};

struct list process_table = LIST_INIT(process_table);
struct process *current;

struct process *process_find(pid_t pid)
{
    list_for_each (link, &process_table)
        if (listed_process(link)->pid == pid)
            return listed_process(link);
    return NULL;
}

struct process *process_find_group(pid_t group)
{
    list_for_each (link, &process_table)
        if (listed_process(link)->group == group && group != 0)
            return listed_process(link);
    return NULL;
}

bool group_is_orphaned(pid_t group)
{
    list_for_each (link, &process_table) {
        const struct process *member = listed_process(link), *parent = member->parent;
        if (member->group == group && member->state != PROCESS_ZOMBIE && parent &&
            parent->pid != INIT_PID && parent->group != group && parent->session == member->session)
            return false;
    }
    return true;
}

/* A group or a session keeps its number after its leader is gone. */
static bool pid_in_use(pid_t pid)
{
    list_for_each (link, &process_table) {
        const struct process *process = listed_process(link);
        if (process->pid == pid || process->group == pid || process->session == pid)
            return true;
    }
    return false;
}

static pid_t next_pid(void)
{
    static pid_t last;
    do
        last = last % MAX_PID + 1;
    while (pid_in_use(last));
    return last;
}

struct process *process_new(const struct process *model)
{
    struct process *process = fs_alloc(sizeof *process);
    char *stack = process ? region_alloc(KERNEL_STACK_BYTES, USE_PROGRAM) : NULL;
    if (!stack) {
        fs_free(process);
        return NULL;
    }
    memcpy(process, model, sizeof *process);
    process->pid = next_pid();
    process->kernel_stack = stack;
    process->start_time = uptime();
    list_init(&process->queue_link);
    list_init(&process->table_link);
    return process;
}

void process_launch(struct process *process, void (*first)(void))
{
    process->context = (struct switch_frame *)user_frame(process) - 1;
    *process->context =
        (struct switch_frame){.rbx = (uint64_t)first, .rip = (uint64_t)process_entry};
    list_append(&process_table, &process->table_link);
    make_runnable(process);
}

/* A process that nobody waits for frees itself, but it still stands on its stack: the next does. */
void process_free(struct process *process)
{
    static struct process *departed;
    list_remove(&process->table_link);
    if (process == current) {
        process = departed;
        departed = current;
    }
    if (process) {
        region_free(process->kernel_stack);
        fs_free(process);
    }
}

void process_set_name(struct process *process, const char *name)
{
    memset(process->name, 0, sizeof process->name);
    memcpy(process->name, name, strnlen(name, sizeof process->name - 1));
}

static void set_default_limits(struct rlimit *limits)
{
    for (int i = 0; i < RLIM_NLIMITS; i++)
        limits[i] = (struct rlimit){RLIM_INFINITY, RLIM_INFINITY};
    rlim_t processes = min_u64(memory_counters.total / PAGES_PER_USER_PROCESS, MAX_PROCESSES / 4);
    limits[RLIMIT_NPROC] = (struct rlimit){processes, processes};
    limits[RLIMIT_NOFILE] = (struct rlimit){DEFAULT_DESCRIPTOR_LIMIT, MAX_DESCRIPTOR_LIMIT};
    limits[RLIMIT_STACK].rlim_cur = DEFAULT_STACK_LIMIT;
    limits[RLIMIT_CORE].rlim_cur = 0;
}

void process_start_in_kernel(const char *name, void (*run)(void))
{
    struct process model = {.fpu = initial_fpu_state};
    struct process *process = process_new(&model);
    if (!process)
        panic("no memory for the process %s", name);
    fs_process_init(&process->fs, process->pid);
    process_set_name(process, name);
    set_default_limits(process->limits);
    process_launch(process, run);
}

size_t process_read_arguments(const struct process *process, char *to, size_t size)
{
    struct address_space *space = process->space;
    if (!space)
        return 0;
    size = min_u64(size, space->arguments_end - space->arguments_start);
    return vm_read(space, space->arguments_start, to, size) == 0 ? size : 0;
}

struct process_memory process_memory(const struct process *process)
{
    const struct address_space *space = process->space;
    if (!space)
        return (struct process_memory){0};
    return (struct process_memory){space->mapped_bytes, vm_resident_pages(space) * PAGE_BYTES};
}
