/* Disks for programs on the host: in an image file, or in memory. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "tools/host/host.h"

enum { HOST_MAJOR = 240 }; /* one that Linux sets aside for local use */

struct host_disk {
    struct disk disk;
    int fd;
    uint8_t *bytes;
};

static struct host_disk *host_disk_of(struct disk *disk)
{
    return CONTAINER_OF(disk, struct host_disk, disk);
}

static struct disk *attach(struct host_disk model, const char *name, uint64_t size)
{
    host_init();
    struct host_disk *new = malloc(sizeof *new);
    if (!new)
        return NULL;
    *new = model;
    snprintf(new->disk.name, sizeof new->disk.name, "%s", name);
    for (unsigned slot = 0; slot == 0 || block_device_find(new->disk.number); slot++)
        new->disk.number = makedev(HOST_MAJOR, slot * (1 + MAX_PARTITIONS));
    new->disk.sectors = size / SECTOR_SIZE;
    new->disk.min_block_size = SECTOR_SIZE;
    disk_register(&new->disk);
    return &new->disk;
}

static int image_transfer(struct disk *disk, const struct transfer *transfer,
                          enum direction direction)
{
    struct iovec pieces[MAX_TRANSFER_SECTORS];
    int count = 0;
    for (uint32_t done = 0; done < transfer->sectors; count++) {
        const struct segment *segment = &transfer->segments[count];
        pieces[count] = (struct iovec){segment->data, (size_t)segment->sectors * SECTOR_SIZE};
        done += segment->sectors;
    }
    int fd = host_disk_of(disk)->fd;
    off_t offset = (off_t)transfer->sector * SECTOR_SIZE;
    ssize_t moved = direction == FROM_DISK ? preadv(fd, pieces, count, offset)
                                           : pwritev(fd, pieces, count, offset);
    return moved == (ssize_t)transfer->sectors * SECTOR_SIZE ? 0 : -EIO;
}

static int image_read(struct disk *disk, const struct transfer *transfer)
{
    return image_transfer(disk, transfer, FROM_DISK);
}

static int image_write(struct disk *disk, const struct transfer *transfer)
{
    return image_transfer(disk, transfer, TO_DISK);
}

static int image_flush(struct disk *disk)
{
    return fdatasync(host_disk_of(disk)->fd) == 0 ? 0 : -EIO;
}

/* The size of a file or a block device, or -1 with errno. */
static off_t image_size(int fd)
{
    struct stat status;
    if (fstat(fd, &status) != 0)
        return -1;
    if (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode))
        return lseek(fd, 0, SEEK_END);
    errno = S_ISDIR(status.st_mode) ? EISDIR : ENOTBLK;
    return -1;
}

struct disk *image_disk_open(const char *path, bool writable)
{
    static const struct disk_ops ops = {image_read, image_write, image_flush};
    int fd = open(path, (writable ? O_RDWR : O_RDONLY) | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return NULL;
    off_t size = image_size(fd);
    struct host_disk model = {.disk = {.ops = &ops, .read_only = !writable}, .fd = fd};
    struct disk *disk = size < 0 ? NULL : attach(model, "image", size);
    if (!disk) {
        int cause = errno;
        close(fd);
        errno = cause;
    }
    return disk;
}

void image_disk_close(struct disk *disk)
{
    disk_unregister(disk);
    close(host_disk_of(disk)->fd);
    free(host_disk_of(disk));
}

static int memory_transfer(struct disk *disk, const struct transfer *transfer,
                           enum direction direction)
{
    const struct segment *segment = transfer->segments;
    for (uint32_t done = 0; done < transfer->sectors; done += segment++->sectors) {
        uint8_t *on_disk = host_disk_of(disk)->bytes + (transfer->sector + done) * SECTOR_SIZE;
        size_t size = (size_t)segment->sectors * SECTOR_SIZE;
        if (direction == FROM_DISK)
            memcpy(segment->data, on_disk, size);
        else
            memcpy(on_disk, segment->data, size);
    }
    return 0;
}

static int memory_read(struct disk *disk, const struct transfer *transfer)
{
    return memory_transfer(disk, transfer, FROM_DISK);
}

static int memory_write(struct disk *disk, const struct transfer *transfer)
{
    return memory_transfer(disk, transfer, TO_DISK);
}

static int memory_flush(struct disk *disk)
{
    (void)disk;
    return 0;
}

struct disk *memory_disk_open(void *bytes, size_t size)
{
    static const struct disk_ops ops = {memory_read, memory_write, memory_flush};
    return attach((struct host_disk){.disk = {.ops = &ops}, .bytes = bytes}, "memory", size);
}

void memory_disk_close(struct disk *disk)
{
    disk_unregister(disk);
    free(host_disk_of(disk));
}
