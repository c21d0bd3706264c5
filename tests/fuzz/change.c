/* Changes a volume in every way: new files first, then those that it came with. */
#include <stdio.h>

#include "tests/fuzz/fuzz.h"

static const char content[5000] = "some content";

static void write_at(const char *path, int flags, int64_t offset, size_t size)
{
    int fd = (int)noted(vfs_open(AT_FDCWD, path, O_WRONLY | O_NOFOLLOW | flags, 0644));
    if (fd < 0)
        return;
    noted(vfs_pwrite(fd, content, size, offset));
    vfs_close(fd);
}

static void add_names(const char *directory)
{
    char path[MAX_PATH_SIZE + 256];
    for (int i = 0; i < 3; i++) {
        snprintf(path, sizeof path, "%s/%0*d", directory, 1 + i * i * 40, i);
        write_at(path, O_CREAT | O_EXCL, 0, 100 * (size_t)i);
    }
}

static void create_files(void)
{
    noted(vfs_mkdir(AT_FDCWD, "/new", 0755));
    write_at("/new/file", O_CREAT | O_EXCL, 14000, sizeof content);
    noted(vfs_link(AT_FDCWD, "/new/file", AT_FDCWD, "/second", 0));
    noted(vfs_symlink("new/file", AT_FDCWD, "/pointer"));
    noted(vfs_mknod(AT_FDCWD, "/new/fifo", S_IFIFO | 0600, 0));
    add_names("/");
    vfs_sync();
}

static void change_content(const char *path, size_t turn)
{
    struct stat status;
    if (vfs_stat(AT_FDCWD, path, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return;
    if (S_ISDIR(status.st_mode))
        add_names(path);
    if (!S_ISREG(status.st_mode) || status.st_size == 0)
        return;
    write_at(path, 0, status.st_size / 3, 700);
    write_at(path, O_APPEND, 0, 1500);
    noted(vfs_truncate(path, turn % 2 ? status.st_size / 2 : (int64_t)turn * 300));
    noted(vfs_chmod(AT_FDCWD, path, 0600));
}

static void remove_path(const char *path)
{
    if (noted(vfs_unlink(AT_FDCWD, path, 0)) == -EISDIR)
        noted(vfs_unlink(AT_FDCWD, path, AT_REMOVEDIR));
}

/* Renames to a new name, over the previous victim, or not at all; then perhaps deletes. */
static void move_or_remove(const char *path, size_t turn)
{
    char target[32];
    snprintf(target, sizeof target, "/new/moved%zu", turn / 6);
    if (turn % 3 == 0 && noted(vfs_rename(AT_FDCWD, path, AT_FDCWD, target, 0)) == 0)
        return;
    remove_path(path);
    if (turn % 4 == 0)
        noted(vfs_rename(AT_FDCWD, path, AT_FDCWD, "/new/kept", 0));
}

void change_volume(const struct paths *paths)
{
    create_files();
    for (size_t i = 0; i < paths->count; i++)
        change_content(paths->text[i], i);
    noted(vfs_rename(AT_FDCWD, "/second", AT_FDCWD, "/other", 0));
    for (size_t i = paths->count; i-- > 0;)
        move_or_remove(paths->text[i], i);
    vfs_sync();
    write_at("/last", O_CREAT | O_EXCL | O_SYNC, 0, sizeof content); /* in what was just freed */
}
