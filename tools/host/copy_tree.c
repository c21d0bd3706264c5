/* One copier serves both directions. It cannot be led astray, because it works one name at a time,
 * relative to directories that it holds open, creates only with O_EXCL, opens only with O_NOFOLLOW,
 * and never replaces a directory. */
#include "tools/host/copy_tree.h"

#include <stdlib.h>
#include <unistd.h>

#include "tools/host/file_calls.h"
#include "tools/host/inode_set.h"
#include "tools/host/progress.h"
#include "tools/host/safe_text.h"

enum { CHUNK_SIZE = 256 * 1024, HOLE_GRAIN = 512, OPEN_DIRECTORY = O_RDONLY | O_DIRECTORY };

struct copy {
    const struct file_calls *from, *to;
    struct copy_options options;
    struct inode_set *met;  /* source directories and files with several names, and their copies */
    struct inode_set *made; /* the copies, and their sources */
    struct progress progress;
    uint8_t *chunk;
    int first_error;
};

struct place {
    int at;
    const char *name;
    const char *path; /* the whole way there */
};

struct item {
    struct place from, to;
    bool top; /* named by the user, so links are followed */
    struct stat status;
};

static void copy_item(struct copy *copy, struct item *item);

static void report(struct copy *copy, const struct item *item, int error, const char *reason)
{
    progress_interrupt(&copy->progress);
    complain("cannot copy %s to %s: %s", item->from.path, item->to.path, reason);
    if (!copy->first_error)
        copy->first_error = error;
}

static bool is_zero(const uint8_t *bytes, size_t size)
{
    return bytes[0] == 0 && memcmp(bytes, bytes + 1, size - 1) == 0;
}

static int write_leaving_holes(struct copy *copy, int out, size_t size, int64_t offset)
{
    for (size_t start = 0; start < size; start += HOLE_GRAIN) {
        size_t end = start;
        while (end < size && !is_zero(copy->chunk + end, min_u64(HOLE_GRAIN, size - end)))
            end = min_u64(end + HOLE_GRAIN, size);
        int error =
            write_fully(copy->to, out, copy->chunk + start, end - start, offset + (int64_t)start);
        if (error)
            return error;
        start = end;
    }
    return 0;
}

static int copy_content(struct copy *copy, const struct item *item, int in, int out)
{
    int64_t size = item->status.st_size;
    bool sparse = item->status.st_blocks < size / SECTOR_SIZE;

    for (int64_t offset = 0; offset < size;) {
        int64_t data = sparse ? copy->from->lseek(in, offset, SEEK_DATA) : offset;
        if (data == -ENXIO)
            break;
        offset = data > offset ? data : offset;
        ssize_t count = copy->from->pread(in, copy->chunk, CHUNK_SIZE, offset);
        if (count <= 0)
            return (int)count;
        int error = sparse ? write_leaving_holes(copy, out, count, offset)
                           : write_fully(copy->to, out, copy->chunk, count, offset);
        if (error)
            return error;
        offset += count;
        copy->progress.bytes += count;
        progress_update(&copy->progress, item->from.name, offset / (size / 100 + 1));
    }
    return sparse ? copy->to->ftruncate(out, size) : 0;
}

static int copy_regular(struct copy *copy, const struct item *item)
{
    int in = copy->from->open(item->from.at, item->from.name,
                              O_RDONLY | (item->top ? 0 : O_NOFOLLOW), 0);
    if (in < 0)
        return in;
    int out = copy->to->open(item->to.at, item->to.name, O_WRONLY | O_CREAT | O_EXCL, 0600);
    int error = out < 0 ? out : copy_content(copy, item, in, out);
    int close_error = out < 0 ? 0 : copy->to->close(out);
    copy->from->close(in);
    if (out >= 0 && (error || close_error))
        copy->to->unlink(item->to.at, item->to.name, 0);
    return error ? error : close_error;
}

static int copy_symlink(struct copy *copy, const struct item *item)
{
    char *target = (char *)copy->chunk;
    ssize_t length = copy->from->readlink(item->from.at, item->from.name, target, PATH_SIZE);
    if (length < 0)
        return (int)length;
    target[length] = '\0';
    return copy->to->symlink(target, item->to.at, item->to.name);
}

static void copy_entry(struct copy *copy, const struct item *parent, int in, int out,
                       const char *name)
{
    char *from_path = join_path(parent->from.path, name);
    char *to_path = join_path(parent->to.path, name);
    struct item item = {.from = {in, name, from_path}, .to = {out, name, to_path}};

    if (name[0] == '\0' || strchr(name, '/'))
        report(copy, &item, -EUCLEAN, "the name is empty or has a slash in it");
    else
        copy_item(copy, &item);
    free(from_path);
    free(to_path);
}

static int copy_entries(struct copy *copy, const struct item *item, int out)
{
    int in = copy->from->open(item->from.at, item->from.name,
                              OPEN_DIRECTORY | (item->top ? 0 : O_NOFOLLOW), 0);
    if (in < 0)
        return in;
    struct names names;
    int error = read_names(copy->from, in, &names);
    for (size_t i = 0; i < names.count; i++)
        copy_entry(copy, item, in, out, names.names[i]);
    free_names(&names);
    copy->from->close(in);
    return error;
}

static int copy_directory(struct copy *copy, const struct item *item, bool exists)
{
    int error = exists ? 0 : copy->to->mkdir(item->to.at, item->to.name, 0700);
    if (error)
        return error;
    int out = copy->to->open(item->to.at, item->to.name,
                             OPEN_DIRECTORY | (item->top ? 0 : O_NOFOLLOW), 0);
    if (out < 0)
        return out;
    inode_set_add(&copy->met, &item->status, item->to.path);
    error = copy_entries(copy, item, out);
    copy->to->close(out);
    return error;
}

/* A format without owners or modes, such as FAT, answers EPERM: it keeps what it can. */
static int unless_unsupported(int error)
{
    return error == -EPERM || error == -EOPNOTSUPP ? 0 : error;
}

static int copy_attributes(struct copy *copy, const struct item *item)
{
    const struct stat *status = &item->status;
    const struct timespec times[2] = {status->st_atim, status->st_mtim};
    struct place to = item->to;
    mode_t mode = status->st_mode & ~S_IFMT;
    int error = 0;

    if (copy->options.keep_owners)
        error =
            copy->to->chown(to.at, to.name, status->st_uid, status->st_gid, AT_SYMLINK_NOFOLLOW);
    else if (copy->to == &host_calls && !S_ISDIR(status->st_mode))
        mode &= ~(S_ISUID | S_ISGID); /* a stranger's program must not run as our user */
    if (!error && !S_ISLNK(status->st_mode))
        error = unless_unsupported(copy->to->chmod(to.at, to.name, mode));
    if (!error)
        error = unless_unsupported(copy->to->utimens(to.at, to.name, times, AT_SYMLINK_NOFOLLOW));
    return error;
}

static int copy_file(struct copy *copy, const struct item *item)
{
    const struct stat *status = &item->status;
    const char *first_copy = inode_set_find(copy->met, status);

    /* Where there are no hard links, each name gets a copy of its own. */
    if (first_copy && copy->to->link(AT_FDCWD, first_copy, item->to.at, item->to.name, 0) == 0)
        return 0;
    int error;
    if (S_ISREG(status->st_mode))
        error = copy_regular(copy, item);
    else if (S_ISLNK(status->st_mode))
        error = copy_symlink(copy, item);
    else
        error =
            copy->to->mknod(item->to.at, item->to.name, status->st_mode & S_IFMT, status->st_rdev);
    if (!error && status->st_nlink > 1)
        inode_set_add(&copy->met, status, item->to.path);
    return error;
}

/* A free name in the same directory, from malloc(). */
static char *temporary_name(struct copy *copy, struct place place)
{
    const char *slash = strrchr(place.name, '/');
    int folder_length = slash ? (int)(slash + 1 - place.name) : 0;
    struct stat status;
    for (unsigned number = 0;; number++) {
        char *name = NULL;
        must_have(asprintf(&name, "%.*s~copy%u", folder_length, place.name, number) < 0 ? NULL
                                                                                        : name);
        if (copy->to->stat(place.at, name, &status, AT_SYMLINK_NOFOLLOW) != 0)
            return name;
        free(name);
    }
}

/* The old file stays until the copy is complete. */
static int replace_file(struct copy *copy, const struct item *item)
{
    struct place to = item->to;
    struct item beside = *item;
    char *name = temporary_name(copy, to);
    beside.to.name = name;
    int error = copy_file(copy, &beside);
    if (!error && (error = copy->to->rename(to.at, name, to.at, to.name, 0)) != 0)
        copy->to->unlink(to.at, name, 0);
    free(name);
    return error;
}

/* Why the copy cannot take the place of `old`, or NULL. */
static const char *obstacle(struct copy *copy, const struct item *item, const struct stat *old)
{
    if (S_ISDIR(old->st_mode))
        return S_ISDIR(item->status.st_mode) ? NULL : "a directory has that name";
    if (inode_set_find(copy->made, old))
        return "another file was just copied to that name (do they differ only in case?)";
    if (item->top && (old->st_mode & S_IFMT) != (item->status.st_mode & S_IFMT))
        return "a file of another type has that name";
    return NULL;
}

static int make_copy(struct copy *copy, const struct item *item, const struct stat *old)
{
    bool merging = old && S_ISDIR(old->st_mode);
    int error;
    if (!S_ISDIR(item->status.st_mode))
        error = old ? replace_file(copy, item) : copy_file(copy, item);
    else if (!old || merging || (error = copy->to->unlink(item->to.at, item->to.name, 0)) == 0)
        error = copy_directory(copy, item, merging);
    if (error || (merging && item->top))
        return error;

    struct stat made;
    if (copy->to->stat(item->to.at, item->to.name, &made, AT_SYMLINK_NOFOLLOW) == 0)
        inode_set_add(&copy->made, &made, item->from.path);
    copy->progress.files++;
    progress_update(&copy->progress, item->from.name, 100);
    return copy_attributes(copy, item);
}

static void copy_item(struct copy *copy, struct item *item)
{
    int flags = item->top ? 0 : AT_SYMLINK_NOFOLLOW;
    int error = copy->from->stat(item->from.at, item->from.name, &item->status, flags);
    if (error) {
        report(copy, item, error, strerror(-error));
        return;
    }
    struct stat old;
    bool exists = copy->to->stat(item->to.at, item->to.name, &old, flags) == 0;
    const char *reason = exists ? obstacle(copy, item, &old) : NULL;

    if (reason)
        report(copy, item, -EEXIST, reason);
    else if (item->top && copy->from == &host_calls && S_ISFIFO(item->status.st_mode))
        report(copy, item, -ESPIPE, "it is a pipe; save its content in a file first");
    else if (S_ISDIR(item->status.st_mode) && inode_set_find(copy->met, &item->status))
        report(copy, item, -ELOOP, "this directory was met before, under another name");
    else if ((error = make_copy(copy, item, exists ? &old : NULL)) != 0)
        report(copy, item, error, strerror(-error));
}

static int copy_tree(struct copy copy, const char *from, const char *to)
{
    struct item top = {.from = {AT_FDCWD, from, from}, .to = {AT_FDCWD, to, to}, .top = true};

    copy.progress.enabled = copy.options.progress;
    copy.chunk = must_have(malloc(CHUNK_SIZE));
    copy_item(&copy, &top);
    progress_finish(&copy.progress);
    free(copy.chunk);
    inode_set_free(copy.met);
    inode_set_free(copy.made);
    return copy.first_error;
}

int copy_tree_in(const char *from, const char *to, struct copy_options options)
{
    struct copy copy = {.from = &host_calls, .to = &volume_calls, .options = options};
    return copy_tree(copy, from, to);
}

int copy_tree_out(const char *from, const char *to, struct copy_options options)
{
    struct copy copy = {.from = &volume_calls, .to = &host_calls, .options = options};
    /* If `to` is a link, such as /dev/stdout, the user means the file behind it. */
    char *resolved = realpath(to, NULL);
    int error = copy_tree(copy, from, resolved ? resolved : to);
    free(resolved);
    return error;
}
