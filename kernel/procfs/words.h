/* What /proc and the tracer call the states of the tables' entries. No word has a blank in it. */
#pragma once

#include "fs/vfs/file.h"

/* Separated by commas; "-" if there are none. */
struct words {
    char text[40];
};

struct words open_mode_words(const struct file *file);
struct words inode_flag_words(const struct inode *inode);
const char *file_type_word(mode_t mode);
const char *buffer_state_word(const struct buffer *buffer);
