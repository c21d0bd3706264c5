/* unlink and rmdir. They remove a name; the file goes when iput() drops its last reference. */
#include "fs/vfs/names.h"

static int remove_name(struct inode *directory, struct name name, struct inode *inode)
{
    struct changed_inodes changed = {{directory, inode}};
    int error = begin_name_change(&changed);
    if (error)
        return error;
    if (S_ISDIR(inode->mode))
        error = check_empty(inode);
    if (!error)
        error = format_of(directory)->unlink(directory, name, inode);
    if (!error) {
        name_removed(directory, inode);
        directory_changed(directory);
        TRACE("unlink", "dev=%s dir=%lu inode=%lu links=%u name=%.*s", volume_name(inode->volume),
              directory->number, inode->number, inode->nlink, (int)name.length, name.text);
    }
    return end_name_change(&changed, error);
}

static int check_last_component(const struct walk *walk, bool as_directory)
{
    if (is_plain_name(walk->name))
        return volume_read_only(walk->directory->volume) ? -EROFS : 0;
    if (!as_directory)
        return -EISDIR;
    if (walk->name.length == 0)
        return -EBUSY;
    return name_is(walk->name, ".") ? -EINVAL : -ENOTEMPTY;
}

static int check_removal(const struct walk *walk, const struct inode *inode, bool as_directory)
{
    if (walk->trailing_slash && !as_directory)
        return S_ISDIR(inode->mode) ? -EISDIR : -ENOTDIR;
    int error = may_remove(walk->directory, inode, as_directory);
    return !error && is_mount_point(inode) ? -EBUSY : error;
}

int vfs_unlink(int at, const char *path, int flags)
{
    if (flags & ~AT_REMOVEDIR)
        return -EINVAL;
    bool as_directory = flags & AT_REMOVEDIR;
    struct walk walk;
    struct inode *inode = NULL;
    int error = namei_parent(at, path, &walk);
    if (!error)
        error = check_last_component(&walk, as_directory);
    if (!error) {
        lock_names(walk.directory->volume);
        error = search_directory(walk.directory, walk.name, &inode);
        if (!error)
            error = check_removal(&walk, inode, as_directory);
        if (!error)
            error = remove_name(walk.directory, walk.name, inode);
        unlock_names(walk.directory->volume);
    }
    iput(inode);
    walk_end(&walk);
    return error;
}
