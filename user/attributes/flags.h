/* What chattr and lsattr share: the flags' letters, and Linux's two requests. */
#pragma once

#include <stdbool.h>

struct flag_letter {
    char letter;
    unsigned flag;
    bool settable;
};

/* In the order of the listing. Ends with a letter of 0. */
extern const struct flag_letter flag_letters[];

/* These return 0, or -1 with errno set. */
int get_flags(const char *path, unsigned *flags);
int set_flags(const char *path, unsigned flags);

/* Calls `visit` with the path of each entry but "." and ".."; false if any call or the reading
 * failed. */
bool each_entry(const char *directory, bool (*visit)(const char *path));
/* Not through a symbolic link. */
bool is_directory(const char *path);
bool can_have_flags(const char *path);

/* Reports errno, and returns false. */
bool report(const char *doing, const char *path);
