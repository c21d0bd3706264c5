#include "kernel/procfs/words.h"

#include <stdio.h>

static const struct words no_words = {"-"};

static void add_word(struct words *words, bool applies, const char *word)
{
    const size_t length = words->text[0] == '-' ? 0 : strlen(words->text);
    if (applies)
        snprintf(words->text + length, sizeof words->text - length, "%s%s", length ? "," : "",
                 word);
}

struct words open_mode_words(const struct file *file)
{
    struct words words = no_words;
    add_word(&words, file->readable, file->writable ? "rw" : "r");
    add_word(&words, file->writable && !file->readable, "w");
    add_word(&words, file->flags & O_APPEND, "append");
    add_word(&words, file->flags & O_DSYNC, "sync");
    add_word(&words, file->flags & O_NONBLOCK, "nonblock");
    return words;
}

struct words inode_flag_words(const struct inode *inode)
{
    struct words words = no_words;
    add_word(&words, inode->lock.holder, "locked");
    add_word(&words, inode->modified, "modified");
    add_word(&words, inode->mounted, "mounted");
    return words;
}

const char *file_type_word(mode_t mode)
{
    static const char *const types[(S_IFMT >> 12) + 1] = {
        [S_IFREG >> 12] = "regular", [S_IFDIR >> 12] = "directory", [S_IFCHR >> 12] = "character",
        [S_IFBLK >> 12] = "block",   [S_IFIFO >> 12] = "fifo",      [S_IFLNK >> 12] = "symlink",
        [S_IFSOCK >> 12] = "socket",
    };
    const char *word = types[(mode & S_IFMT) >> 12];
    return word ? word : "-";
}

const char *buffer_state_word(const struct buffer *buffer)
{
    static const char *const kinds[] = {
        [WRITE_NEW_DATA] = "new_data", [WRITE_NEW_METADATA] = "new_metadata",
        [WRITE_POINTERS] = "pointers", [WRITE_NAMES] = "names",
        [WRITE_DATA] = "data",         [WRITE_SUMMARY] = "summary",
        [WRITE_NOTHING] = "clean",
    };
    return buffer->valid ? kinds[buffer->dirty] : "invalid";
}
