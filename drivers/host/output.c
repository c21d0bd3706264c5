/* Frames to the launcher. QEMU stops the CPU while the launcher lags, so none is ever lost. */
#include <sys/sysmacros.h>

#include "drivers/drivers.h"
#include "drivers/host/host.h"
#include "kernel/cpu/io.h"
#include "kernel/lib/log.h"

enum {
    DEBUG_PORT = 0xE9, /* reading it gives its own number */
    FRAME_BYTES = 4096,
};

static bool port_present;

void host_send(uint8_t stream, const void *bytes, uint16_t size)
{
    if (!port_present)
        return;
    const uint8_t header[] = {stream, size & 0xFF, size >> 8};
    outsb(DEBUG_PORT, header, sizeof header);
    outsb(DEBUG_PORT, bytes, size);
}

static ssize_t host_write(struct file *file, struct io *io)
{
    char frame[FRAME_BYTES];
    ssize_t done = 0;
    while (io->remaining > 0) {
        size_t size = min_u64(io->remaining, sizeof frame);
        if (io_copy_in(io, frame, size))
            return done > 0 ? done : -EFAULT;
        host_send(minor(file->inode->rdev), frame, size);
        done += (ssize_t)size;
    }
    return done;
}

static int host_open(struct file *file)
{
    unsigned number = minor(file->inode->rdev);
    if (number >= HOST_FIRST_INPUT)
        return host_open_input(file, number - HOST_FIRST_INPUT);
    return port_present ? 0 : -ENXIO;
}

static void send_log_line(enum log_level level, const char *line, size_t length)
{
    if (level <= LEVEL_WARNING)
        host_send(level == LEVEL_PANIC ? HOST_PANIC : HOST_WARNING, line, length);
}

void host_init(void)
{
    static const struct file_ops host_ops = {.open = host_open, .write = host_write};
    static struct log_sink sink = {.write = send_log_line};
    port_present = inb(DEBUG_PORT) == DEBUG_PORT;
    log_add_sink(&sink);
    register_character_device(HOST_MAJOR, &host_ops);
}
