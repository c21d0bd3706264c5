#include "user/attributes/flags.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/host/safe_text.h"

#define GET_FLAGS _IOR('f', 1, long)
#define SET_FLAGS _IOW('f', 2, long)

const struct flag_letter flag_letters[] = {
    {'s', 0x1, true},     /* secure deletion */
    {'u', 0x2, true},     /* undeletable */
    {'S', 0x8, true},     /* synchronous */
    {'D', 0x10000, true}, /* synchronous directory */
    {'i', 0x10, true},    /* immutable */
    {'a', 0x20, true},    /* append only */
    {'d', 0x40, true},    /* no dump */
    {'A', 0x80, true},    /* no access time */
    {'c', 0x4, true},     /* compress */
    {'j', 0x4000, true},  /* journal the data */
    {'I', 0x1000, false}, /* hash-indexed directory */
    {'t', 0x8000, true},  /* no tail merging */
    {'T', 0x20000, true}, /* top of a tree */
    {0},
};

bool can_have_flags(const char *path)
{
    struct stat status;
    if (lstat(path, &status) != 0)
        return false;
    errno = EOPNOTSUPP;
    return S_ISREG(status.st_mode) || S_ISDIR(status.st_mode);
}

bool is_directory(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

/* The type is checked first, since a device would take the request for one of its own. */
static int request(const char *path, int number, unsigned *flags)
{
    int fd = can_have_flags(path) ? open(path, O_RDONLY | O_NONBLOCK | O_NOFOLLOW) : -1;
    if (fd < 0)
        return -1;
    int result = ioctl(fd, number, flags);
    int error = errno == ENOTTY ? EOPNOTSUPP : errno;
    close(fd);
    errno = error;
    return result;
}

int get_flags(const char *path, unsigned *flags)
{
    return request(path, (int)GET_FLAGS, flags);
}

int set_flags(const char *path, unsigned flags)
{
    return request(path, (int)SET_FLAGS, &flags);
}

static int is_plain_entry(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

bool each_entry(const char *directory, bool (*visit)(const char *path))
{
    struct dirent **entries;
    int count = scandir(directory, &entries, is_plain_entry, alphasort);
    if (count < 0)
        return report("list", directory);
    const char *slash = directory[strlen(directory) - 1] == '/' ? "" : "/";
    bool all_well = true;
    for (int i = 0; i < count; i++) {
        char *path = NULL;
        if (asprintf(&path, "%s%s%s", directory, slash, entries[i]->d_name) < 0)
            exit(!report("list", directory));
        all_well &= visit(path);
        free(path);
        free(entries[i]);
    }
    free(entries);
    return all_well;
}

bool report(const char *doing, const char *path)
{
    complain("cannot %s %s: %s", doing, path, strerror(errno));
    return false;
}
