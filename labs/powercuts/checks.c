/* The disk keeps what was flushed. Of the writes since, each may arrive or not. */
#include <stdlib.h>

#include "labs/frame/volume.h"

enum { KIB = 1024, VOLUME = 256 * KIB, MAX_WRITES = 1000, STALE = 0xFF, FILES = 3, BIG = 60 * KIB };

static struct memory_volume volume;
static const struct disk_ops *real;
static uint8_t before[VOLUME];
static size_t sizes[FILES];

static struct write {
    size_t offset, size, flushes_before;
    uint8_t data[KIB];
} writes[MAX_WRITES];
static size_t write_count, flush_count;

static int record_write(struct disk *disk, const struct transfer *transfer)
{
    if (write_count == MAX_WRITES || transfer->sectors > KIB / SECTOR_SIZE)
        FAIL("each dirty block is written once, by write_kinds()", "more was written");
    int error = real->write(disk, transfer);
    struct write *write = &writes[write_count++];
    *write = (struct write){transfer->sector * SECTOR_SIZE, (size_t)transfer->sectors * SECTOR_SIZE,
                            .flushes_before = flush_count};
    memcpy(write->data, volume.bytes + write->offset, write->size);
    return error;
}

static int record_flush(struct disk *disk)
{
    flush_count++;
    return real->flush(disk);
}

static void start_recording(void)
{
    static struct disk_ops tap = {.write = record_write, .flush = record_flush};
    vfs_sync();
    MUST(device_flush(volume.device));
    tuning.write_clustering = false;
    memcpy(before, volume.bytes, VOLUME);
    real = volume.device->disk->ops;
    tap.read = real->read;
    volume.device->disk->ops = &tap;
}

static void stop_recording(void)
{
    volume.device->disk->ops = real;
    unmount(volume.device);
}

/* The free blocks still hold a deleted file's bytes, which no other file may ever show. */
static void mount_used_volume(void)
{
    static uint8_t stale[200 * KIB];
    volume = mount_new_s5fs(VOLUME / KIB, KIB);
    int fd = open_or_fail("/secret", O_WRONLY | O_CREAT);
    MUST(vfs_write(fd, memset(stale, STALE, sizeof stale), sizeof stale));
    vfs_sync();
    MUST(vfs_close(fd));
    MUST(vfs_unlink(CWD, "/secret", 0));
    /* Spare entries, so that new names need no change to the directory's inode. */
    for (unsigned i = 0; i < FILES; i++)
        make_file(text_of("/spare%u", i), 0, 0);
    for (unsigned i = 0; i < FILES; i++)
        MUST(vfs_unlink(CWD, text_of("/spare%u", i), 0));
    vfs_sync();
}

static void make_files(size_t least, size_t most)
{
    for (unsigned i = 0; i < FILES; i++)
        make_file(text_of("/%u", i), i, sizes[i] = random_in(least, most));
}

static void ignore(const char *line)
{
    (void)line;
}

/* Read-only, so that no checker tidies up first. */
static void judge(const char *cut, bool must_exist)
{
    static uint8_t content[BIG];
    host.log = ignore;
    forget_device(volume.device);
    MUST(vfs_mount_root(volume.device, NULL, MS_RDONLY, NULL));
    for (unsigned i = 0; i < FILES; i++) {
        int fd = vfs_open(CWD, text_of("/%u", i), O_RDONLY, 0);
        if (fd == -ENOENT && !must_exist)
            continue;
        ssize_t size = fd < 0 ? 0 : vfs_read(fd, content, sizeof content);
        bool whole = size == (ssize_t)sizes[i];
        for (ssize_t at = 0; whole && at < size; at++)
            whole = content[at] == content_byte(i, at);
        if (!whole)
            FAIL(text_of("/%u is whole%s", i, must_exist ? "" : ", or has no name"),
                 "%s after this cut: %s",
                 fd == -ENOENT ? "it is missing"
                 : fd < 0      ? "its name leads to a free inode"
                               : "it has lost bytes, or shows bytes that are not its own",
                 cut);
    }
    MUST(vfs_unmount_all());
}

/* All before that flush arrive. After it, only the `chosen` write does, or all but that one. */
static void rebuild(size_t flushes, size_t chosen, bool alone)
{
    memcpy(volume.bytes, before, VOLUME);
    for (size_t i = 0; i < write_count && writes[i].flushes_before <= flushes; i++)
        if (writes[i].flushes_before < flushes || (i == chosen) == alone)
            memcpy(volume.bytes + writes[i].offset, writes[i].data, writes[i].size);
}

static void try_every_cut(void)
{
    stop_recording();
    for (size_t i = 0; i < 2 * write_count; i++) {
        const struct write *write = &writes[i / 2];
        char cut[200];
        rebuild(write->flushes_before, i / 2, i % 2);
        strcpy(cut,
               text_of("of the writes since flush %zu, only that of block %zu %s",
                       write->flushes_before, write->offset / KIB, i % 2 ? "arrives" : "is lost"));
        judge(cut, false);
    }
    note("%zu writes, %zu flushes, %zu cuts", write_count, flush_count, 2 * write_count);
}

CHECK(create, 20, "a cut while files are made")
{
    mount_used_volume();
    start_recording();
    make_files(KIB, 14 * KIB);
    vfs_sync();
    hint("blocks, then the inodes that point to them, then names, with a flush between each two");
    try_every_cut();
}

CHECK(fsync, 15, "what fsync has returned for survives, at a cost of three flushes")
{
    mount_used_volume();
    start_recording();
    make_files(KIB, 14 * KIB);
    MUST(vfs_fsync(open_or_fail("/0", O_RDONLY)));
    stop_recording();
    hint("a write is safe only after a flush, and that goes for the last stage too");
    rebuild(flush_count, SIZE_MAX, true);
    judge("fsync has just returned", true);
    hint("barrier_before() flushes only when there is something to keep in order");
    if (flush_count > 3)
        FAIL("at most 3 flushes", "there were %zu", flush_count);
}

static void delete_files(size_t least, size_t most)
{
    mount_used_volume();
    make_files(least, most);
    start_recording();
    for (unsigned i = 0; i < FILES; i++)
        MUST(vfs_unlink(CWD, text_of("/%u", i), 0));
    vfs_sync();
    try_every_cut();
}

CHECK(delete, 15, "a cut while files are deleted")
{
    hint("deleting goes the other way round: the name must be gone before its inode is freed");
    delete_files(1, KIB);
}

CHECK(reuse, 15, "a cut while freed blocks are used again")
{
    hint("the free list is written into freed blocks: release them when nothing points to them");
    delete_files(BIG - (size_t)8 * KIB, BIG);
}

static struct s5_superblock *super_on_disk(void)
{
    return (void *)(volume.bytes + S5_SUPERBLOCK_OFFSET);
}

static void expect_repair(const char *damage)
{
    forget_device(volume.device);
    memcpy(before, volume.bytes, VOLUME);
    if (!s5fs_fault(volume.device, false))
        FAIL(text_of("the checker reports %s", damage), "it found no fault");
    EXPECT_THAT(volume.device->dirty_bytes || memcmp(before, volume.bytes, VOLUME) != 0, false,
                "whether a check without repair changes the volume");
    s5fs_fault(volume.device, true);
    const char *left = s5fs_fault(volume.device, false);
    if (left)
        FAIL("a second check finds nothing", "it says: %s", left);
}

CHECK(link_counts, 15, "the checker corrects link counts")
{
    volume = mount_new_s5fs(VOLUME / KIB, KIB);
    make_file("/a", 1, KIB);
    MUST(vfs_link(CWD, "/a", CWD, "/b", 0));
    struct s5_disk_inode *inode = (void *)(volume.bytes + (size_t)S5_FIRST_INODE_BLOCK * KIB);
    inode += status_of("/a").st_ino - 1;
    unmount(volume.device);
    hint("too high a count leaks the file, and too low a one frees it while it has a name");
    inode->di_nlink = random_in(3, 9);
    expect_repair("a link count that is too high");
    EXPECT(inode->di_nlink, 2);
    inode->di_nlink = 1;
    expect_repair("a link count that is too low");
    EXPECT(inode->di_nlink, 2);
}

CHECK(free_list, 20, "the checker makes an outdated free list anew")
{
    volume = new_s5fs(VOLUME / KIB, KIB);
    const struct s5_free_list outdated = super_on_disk()->list;
    mount_root(volume.device);
    make_files(KIB, BIG / 2);
    unmount(volume.device);
    const uint32_t free_blocks = super_on_disk()->s_tfree;
    super_on_disk()->s_tfree += random_in(1, 9);
    expect_repair("a wrong s_tfree");
    EXPECT(super_on_disk()->s_tfree, free_blocks);
    hint("the list reaches the disk late, so after a cut it offers blocks that files have");
    super_on_disk()->list = outdated;
    expect_repair("a free list with blocks that are in use");
    mount_root(volume.device);
    make_file("/rest", FILES, (size_t)(free_blocks - 2) * KIB);
    for (unsigned i = 0; i < FILES; i++)
        expect_file(text_of("/%u", i), i, sizes[i]);
}
