/* /proc/spindle: the three tables, the buffer cache and the disks, as columns of words. */
#include "fs/vfs/vfs.h"
#include "kernel/procfs/procfs.h"
#include "kernel/procfs/words.h"
#include "kernel/trace/trace.h"

static int show_descriptors(struct text *text, struct subject subject)
{
    (void)subject;
    print(text, "  pid   fd  file cloexec\n");
    list_for_each (link, &process_table) {
        const struct process *process = CONTAINER_OF(link, struct process, table_link);
        for (int fd = 0; fd < process->fs.descriptor_slots && may_inspect(process); fd++) {
            const struct descriptor *descriptor = &process->fs.descriptors[fd];
            if (descriptor->file)
                print(text, "%5d %4d %5u %7d\n", process->pid, fd, descriptor->file->id,
                      descriptor->close_on_exec);
        }
    }
    return 0;
}

static int show_files(struct text *text, struct subject subject)
{
    (void)subject;
    print(text, " file count     offset mode        device    inode\n");
    list_for_each (link, &open_file_table) {
        const struct file *file = CONTAINER_OF(link, struct file, link);
        print(text, "%5u %5d %10lu %-11s %-6s %8lu\n", file->id, file->count, file->offset,
              open_mode_words(file).text, volume_name(file->inode->volume), file->inode->number);
    }
    return 0;
}

static void print_inodes(struct text *text, const struct volume *volume)
{
    list_for_each (link, &volume->inodes) {
        const struct inode *inode = CONTAINER_OF(link, struct inode, volume_link);
        if (inode->count > 0)
            print(text, "%-6s %8lu %5d %-9s %04o %5u %10lu %s\n", volume_name(volume),
                  inode->number, inode->count, file_type_word(inode->mode),
                  inode->mode & PERMISSION_BITS, inode->nlink, inode->size,
                  inode_flag_words(inode).text);
    }
}

/* The volume of the pipes is mounted nowhere, but any open pipe leads to it. */
static int show_inodes(struct text *text, struct subject subject)
{
    (void)subject;
    print(text, "device    inode count type      mode links       size flags\n");
    list_for_each (link, &all_volumes)
        print_inodes(text, CONTAINER_OF(link, struct volume, link));
    list_for_each (link, &open_file_table) {
        const struct inode *inode = CONTAINER_OF(link, struct file, link)->inode;
        if (is_anonymous_pipe(inode)) {
            print_inodes(text, inode->volume);
            break;
        }
    }
    return 0;
}

static int show_buffers(struct text *text, struct subject subject)
{
    (void)subject;
    print(text, "device      block size count state\n");
    list_for_each (disk_link, &all_disks) {
        const struct disk *disk = CONTAINER_OF(disk_link, struct disk, link);
        for (size_t i = 0; i < ARRAY_SIZE(disk->devices); i++) {
            list_for_each (link, &disk->devices[i].buffers) {
                const struct buffer *buffer = CONTAINER_OF(link, struct buffer, device_link);
                print(text, "%-6s %10lu %4u %5d %s\n", buffer->device->name, buffer->block,
                      buffer->size, buffer->count, buffer_state_word(buffer));
            }
        }
    }
    return 0;
}

static int show_disks(struct text *text, struct subject subject)
{
    (void)subject;
    print(text, "disk    reads sectors_read   writes sectors_written flushes errors\n");
    list_for_each (link, &all_disks) {
        const struct disk *disk = CONTAINER_OF(link, struct disk, link);
        const struct disk_counters *counters = &disk->counters;
        print(text, "%-4s %8lu %12lu %8lu %15lu %7lu %6lu\n", disk->name, counters->reads,
              counters->sectors_read, counters->writes, counters->sectors_written,
              counters->flushes, counters->errors);
    }
    return 0;
}

static int show_cache(struct text *text, struct subject subject)
{
    (void)subject;
    const struct cache_counters *counters = &cache_counters;
    print(text, "hits %lu\nmisses %lu\nevictions %lu\nread_ahead %lu\n", counters->hits,
          counters->misses, counters->evictions, counters->read_ahead);
    print(text, "buffers %zu\nbytes %zu\ndirty_bytes %zu\n", counters->buffers, counters->bytes,
          counters->dirty_bytes);
    return 0;
}

/* Those that tell of other users' files are root's. */
const struct proc_entry table_entries[] = {
    {"buffers", S_IFREG | 0400, .show = show_buffers},
    {"cache", S_IFREG | 0444, .show = show_cache},
    {"descriptors", S_IFREG | 0444, .show = show_descriptors},
    {"disks", S_IFREG | 0444, .show = show_disks},
    {"files", S_IFREG | 0400, .show = show_files},
    {"inodes", S_IFREG | 0400, .show = show_inodes},
    {"trace", S_IFREG | 0444, .open = trace_open},
    {0},
};
