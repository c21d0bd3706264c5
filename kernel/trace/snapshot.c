/* The tables as a tracer's members see them, for the page of `spindle trace`. An inode is named
 * DEVICE:NUMBER. A row may be repeated. */
#include <stdarg.h>
#include <stdio.h>
#include <sys/sysmacros.h>

#include "fs/vfs/vfs.h"
#include "kernel/procfs/words.h"
#include "kernel/trace/tracer.h"

/* A snapshot follows every call, so its size has limits. */
enum { MAX_DESCRIPTORS = 64, MAX_BUFFER_RUNS = 24, MAX_BUFFERS = 4096 };

static PRINTF_LIKE(1) void put_row(const char *format, ...)
{
    char text[RECORD_TEXT_BYTES];
    va_list arguments;
    va_start(arguments, format);
    size_t length = min_u64(vsnprintf(text, sizeof text, format, arguments), sizeof text - 1);
    va_end(arguments);
    trace_put((struct trace_header){.type = RECORD_TABLE, .size = length}, text);
}

#define KEY(inode) volume_name((inode)->volume), (inode)->number

static void put_inode(const struct inode *inode)
{
    put_row("inode key=%s:%lu count=%d type=%s mode=%04o links=%u size=%lu rdev=%u,%u flags=%s",
            KEY(inode), inode->count, file_type_word(inode->mode), inode->mode & PERMISSION_BITS,
            inode->nlink, inode->size, major(inode->rdev), minor(inode->rdev),
            inode_flag_words(inode).text);
}

static void put_process(const struct process *process)
{
    const struct fs_process *fs = &process->fs;
    put_row("process pid=%d cwd=%s:%lu name=%s", process->pid, KEY(fs->cwd), process->name);
    put_inode(fs->cwd);
    for (int fd = 0, shown = 0; fd < fs->descriptor_slots && shown < MAX_DESCRIPTORS; fd++) {
        const struct file *file = fs->descriptors[fd].file;
        if (!file)
            continue;
        put_row("descriptor pid=%d fd=%d file=%u", process->pid, fd, file->id);
        put_row("file id=%u count=%d offset=%lu mode=%s inode=%s:%lu", file->id, file->count,
                file->offset, open_mode_words(file).text, KEY(file->inode));
        put_inode(file->inode);
        shown++;
    }
}

static const struct buffer *listed_buffer(const struct list *link)
{
    return CONTAINER_OF(link, struct buffer, device_link);
}

/* The newest buffers, with neighbours in the same state as one row. */
static void put_buffers(const struct block_device *device)
{
    const struct list *const end = &device->buffers, *link = end->previous;
    for (int runs = 0, seen = 0; link != end && runs < MAX_BUFFER_RUNS && seen < MAX_BUFFERS;
         runs++) {
        const struct buffer *last = listed_buffer(link);
        const char *state = buffer_state_word(last);
        uint64_t count = 0;
        for (; link != end && seen < MAX_BUFFERS; link = link->previous, count++, seen++) {
            const struct buffer *buffer = listed_buffer(link);
            if (buffer->block != last->block - count || buffer_state_word(buffer) != state)
                break;
        }
        put_row("buffers dev=%s block=%lu count=%lu state=%s", device->name,
                last->block + 1 - count, count, state);
    }
}

static void put_volume(const struct volume *volume)
{
    const struct block_device *device = volume->device;
    put_row("volume dev=%s format=%s root=%lu first_sector=%lu sectors=%lu block_size=%u",
            volume_name(volume), volume->format->name, volume->root->number,
            device ? device->first_sector : 0, device ? device->sectors : 0,
            device ? device->block_size : 0);
    if (device && current->tracer->privileged)
        put_buffers(device);
}

void trace_put_tables(void)
{
    list_for_each (link, &process_table) {
        const struct process *process = CONTAINER_OF(link, struct process, table_link);
        if (process->tracer == current->tracer && process->fs.cwd)
            put_process(process);
    }
    list_for_each (link, &all_volumes)
        put_volume(CONTAINER_OF(link, struct volume, link));
    put_row("cache buffers=%zu bytes=%zu dirty_bytes=%zu", cache_counters.buffers,
            cache_counters.bytes, cache_counters.dirty_bytes);
}
