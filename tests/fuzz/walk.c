/* Looks at a volume as programs do. A damaged one may seem endless, so everything is bounded. */
#include <dirent.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <stdio.h>
#include <unistd.h>

#include "tests/fuzz/fuzz.h"

enum {
    MAX_LISTINGS = 24, /* calls of getdents64 for one directory */
    ALL_UP_TO = 10,    /* past so many entries, only every SAMPLE-th is looked at */
    SAMPLE = 16,
    MAX_READ = 24 * 1024,
};

#define FAT_IOCTL_GET_ATTRIBUTES 0x80047210U /* its header has a SECTOR_SIZE of its own */

static char scratch[MAX_READ];

static void read_file(int fd, int64_t size)
{
    ssize_t count = noted(vfs_read(fd, scratch, sizeof scratch));
    REQUIRE(count <= size, "a read ends at the file's size");
    if (size > MAX_READ) {
        noted(vfs_pread(fd, scratch, SECTOR_SIZE, size / 2));
        noted(vfs_pread(fd, scratch, SECTOR_SIZE, size - 100));
    }
    noted(vfs_lseek(fd, 0, SEEK_HOLE));
    noted(vfs_lseek(fd, size / 2, SEEK_DATA));
}

/* The formats' own requests, and FIEMAP for the first few extents. */
static void ask_about(int fd)
{
    static const unsigned requests[] = {FS_IOC_GETFLAGS, FAT_IOCTL_GET_ATTRIBUTES, FS_IOC_FIEMAP};
    for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
        const struct fiemap extents = {.fm_length = FIEMAP_MAX_OFFSET, .fm_extent_count = 4};
        memcpy(scratch, &extents, sizeof extents);
        noted(vfs_ioctl(fd, requests[i], scratch));
    }
}

static void remember(struct paths *paths, const char *directory, const char *name)
{
    if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0 || paths->count == MAX_PATHS)
        return;
    char path[MAX_PATH_SIZE];
    if (snprintf(path, sizeof path, "%s/%s", directory[1] ? directory : "", name) < MAX_PATH_SIZE)
        memcpy(paths->text[paths->count++], path, sizeof path);
}

static void list_directory(int fd, const char *path, struct paths *paths)
{
    _Alignas(struct dirent64) char records[1024];
    unsigned seen = 0;
    for (int call = 0; call < MAX_LISTINGS; call++) {
        ssize_t size = noted(vfs_getdents64(fd, records, sizeof records));
        if (size <= 0)
            break;
        for (ssize_t at = 0; at < size; seen++) {
            uint16_t length;
            memcpy(&length, records + at + offsetof(struct dirent64, d_reclen), sizeof length);
            if (seen < ALL_UP_TO + 2 || seen % SAMPLE == 0)
                remember(paths, path, records + at + offsetof(struct dirent64, d_name));
            at += length;
        }
    }
    vfs_lseek(fd, 37, SEEK_SET);
    noted(vfs_getdents64(fd, records, sizeof records));
}

static void look_around(int directory)
{
    struct stat status;
    noted(vfs_stat(directory, "..", &status, 0));
    noted(vfs_stat(directory, "no such name", &status, 0));
}

static void visit(const char *path, struct paths *paths)
{
    struct stat status;
    if (noted(vfs_stat(AT_FDCWD, path, &status, AT_SYMLINK_NOFOLLOW)) != 0)
        return;
    explain_path(path);
    if (S_ISLNK(status.st_mode)) {
        noted(vfs_readlink(AT_FDCWD, path, scratch, PATH_SIZE));
        noted(vfs_access(AT_FDCWD, path, F_OK, 0));
    }
    bool has_content = S_ISREG(status.st_mode) || S_ISDIR(status.st_mode);
    int fd = has_content ? (int)noted(vfs_open(AT_FDCWD, path, O_RDONLY, 0)) : -1;
    if (fd < 0)
        return;
    ask_about(fd);
    if (S_ISDIR(status.st_mode)) {
        list_directory(fd, path, paths);
        look_around(fd);
    } else {
        read_file(fd, status.st_size);
    }
    vfs_close(fd);
}

void walk_volume(struct paths *paths)
{
    struct statfs totals;
    noted(vfs_statfs("/", &totals));
    explain_mounted_volume();
    paths->count = 0;
    visit("/", paths);
    visit("/big:stream7", paths); /* NTFS does not list its streams */
    for (size_t i = 0; i < paths->count; i++)
        visit(paths->text[i], paths);
}
