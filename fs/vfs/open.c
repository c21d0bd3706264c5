/* open: from a path to an inode, from the inode to an open file, from that to a descriptor. */
#include "fs/vfs/names.h"

enum {
    PATH_ONLY_FLAGS = O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC,
    KNOWN_FLAGS = ACCESS_MODE | O_CREAT | O_EXCL | O_NOCTTY | O_TRUNC | O_APPEND | O_NONBLOCK |
                  O_SYNC | O_ASYNC | O_DIRECT | O_NOATIME | O_TMPFILE | PATH_ONLY_FLAGS,
};

/* Under the name lock, nobody can make the file between our looking and our creating. */
static int find_or_create_last(struct walk *walk, mode_t mode, struct inode **inode, bool *created)
{
    if (!is_plain_name(walk->name))
        return walk_last(walk, inode);
    if (walk->trailing_slash)
        return -EISDIR;
    struct inode *directory = walk->directory;
    lock_names(directory->volume);
    int error = walk_last(walk, inode);
    if (error == -ENOENT && directory->nlink > 0) {
        struct new_inode model = {.mode = S_IFREG | (mode & PERMISSION_BITS)};
        error = create_inode(directory, walk->name, model, inode);
        *created = !error;
    }
    unlock_names(directory->volume);
    return error;
}

/* Whoever means to create a file in a place like /tmp must not get a stranger's device instead. */
static bool may_be_a_trap(const struct inode *directory, const struct inode *inode)
{
    return directory->mode & S_ISVTX && directory->mode & S_IWOTH && !S_ISREG(inode->mode) &&
           !S_ISFIFO(inode->mode) && !S_ISDIR(inode->mode) && inode->uid != directory->uid &&
           inode->uid != fs_caller()->credentials.euid;
}

/* A link that leads nowhere is followed, and the file is made where it points. */
static int find_or_create(int at, const char *path, int flags, mode_t mode, struct inode **inode,
                          bool *created)
{
    struct walk walk;
    int error = namei_parent(at, path, &walk);
    while (!error) {
        error = find_or_create_last(&walk, mode, inode, created);
        if (error || !S_ISLNK((*inode)->mode) || flags & (O_EXCL | O_NOFOLLOW) ||
            walk.name.length == 0)
            break;
        error = walk_through_link(&walk, *inode);
    }
    if (!error && !(flags & O_EXCL) && may_be_a_trap(walk.directory, *inode)) {
        iput(*inode);
        error = -EACCES;
    }
    walk_end(&walk);
    return error;
}

static int check_file_type(const struct inode *inode, int flags, int wanted)
{
    if (flags & O_CREAT && flags & O_EXCL)
        return -EEXIST;
    if (S_ISDIR(inode->mode))
        return flags & O_CREAT || wanted & W_OK ? -EISDIR : 0;
    if (flags & O_DIRECTORY)
        return -ENOTDIR;
    if (flags & O_PATH)
        return 0;
    if (S_ISLNK(inode->mode))
        return -ELOOP;
    bool is_device = S_ISCHR(inode->mode) || S_ISBLK(inode->mode);
    return is_device && inode->volume->flags & MS_NODEV ? -EACCES : 0;
}

/* Only a file that was there already: the call that makes a file may use it whatever its mode. */
static int may_open(const struct inode *inode, int flags)
{
    int access = flags & ACCESS_MODE;
    int wanted = (access != O_WRONLY ? R_OK : 0) | (access != O_RDONLY ? W_OK : 0);
    if (flags & O_TRUNC)
        wanted |= W_OK;
    int error = check_file_type(inode, flags, wanted);
    if (error || flags & O_PATH)
        return error;
    error = check_access(inode, wanted);
    if (error)
        return error;
    if (inode->flags & INODE_APPEND_ONLY && wanted & W_OK &&
        (flags & O_TRUNC || !(flags & O_APPEND)))
        return -EPERM;
    if (flags & O_NOATIME && !caller_owns(inode))
        return -EPERM;
    return wanted & W_OK && inode->executions > 0 ? -ETXTBSY : 0;
}

static int open_existing(struct inode *inode, int flags, struct file **file)
{
    int error = may_open(inode, flags);
    if (!error)
        error = file_open(inode, flags, file);
    if (error || !(flags & O_TRUNC) || !S_ISREG(inode->mode))
        return error;
    error = truncate_file(inode, 0);
    if (error)
        file_put(*file);
    return error;
}

static int open_path(int at, const char *path, int flags, mode_t mode, struct file **file)
{
    struct inode *inode;
    bool created = false;
    int error = flags & O_CREAT
                    ? find_or_create(at, path, flags, mode, &inode, &created)
                    : namei(at, path, flags & O_NOFOLLOW ? AT_SYMLINK_NOFOLLOW : 0, &inode);
    if (error)
        return error;
    if (!created)
        error = open_existing(inode, flags, file);
    else if (flags & O_NOATIME && !caller_owns(inode)) /* FAT gives all files to one user */
        error = -EPERM;
    else
        error = file_open(inode, flags, file);
    iput(inode);
    return error;
}

int vfs_open(int at, const char *path, int flags, mode_t mode)
{
    flags = flags & O_PATH ? flags & PATH_ONLY_FLAGS : (flags & KNOWN_FLAGS) | LARGE_FILE;
    if (flags & O_CREAT && flags & O_DIRECTORY)
        return -EINVAL;
    if (flags & O_TMPFILE & ~O_DIRECTORY)
        return flags & O_DIRECTORY && flags & ACCESS_MODE ? -EOPNOTSUPP : -EINVAL;
    if (!path[0])
        return -ENOENT;

    int fd = descriptor_find_free(0);
    if (fd < 0)
        return fd;
    struct file *file;
    int error = open_path(at, path, flags, mode, &file);
    if (error)
        return error;
    descriptor_install(fd, file, flags & O_CLOEXEC);
    return fd;
}
