/* chattr: changes the flags of files on ext2. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/host/safe_text.h"
#include "user/attributes/flags.h"

enum { EXIT_USAGE = 2 };

static unsigned to_add, to_remove;
static bool recursive;

static int usage(void)
{
    fputs("usage: chattr [-R] {+|-|=}LETTERS... [--] FILE...\n"
          "  i immutable   a append only   S synchronous   s wiped when deleted\n"
          "  A no access time   T top of a tree   u c d j t D only stored\n",
          stderr);
    return EXIT_USAGE;
}

static unsigned flags_named(const char *letters)
{
    unsigned flags = 0;
    for (; *letters; letters++) {
        const struct flag_letter *known = flag_letters;
        while (known->letter && known->letter != *letters)
            known++;
        if (!known->settable) {
            complain("there is no flag %c to change", *letters);
            exit(usage());
        }
        flags |= known->flag;
    }
    return flags;
}

static void take_change(const char *word)
{
    unsigned flags = flags_named(word + 1);
    for (const struct flag_letter *known = flag_letters; word[0] == '=' && known->letter; known++)
        to_remove |= known->settable ? known->flag : 0;
    to_add = word[0] == '+' ? to_add | flags : word[0] == '=' ? flags : to_add & ~flags;
    to_remove |= word[0] == '-' ? flags : 0;
}

static bool change_below(const char *path);

static bool change(const char *path)
{
    unsigned flags;
    if (get_flags(path, &flags) != 0 || set_flags(path, (flags & ~to_remove) | to_add) != 0)
        return report("change the flags of", path);
    return !recursive || !is_directory(path) || each_entry(path, change_below);
}

/* Links and special files inside a tree are passed over. */
static bool change_below(const char *path)
{
    return (!can_have_flags(path) && errno == EOPNOTSUPP) || change(path);
}

int main(int argc, char **argv)
{
    int next = 1, changes = 0;
    while (next < argc && argv[next][0] && strchr("+-=", argv[next][0])) {
        const char *word = argv[next++];
        if (strcmp(word, "--") == 0)
            break;
        if (strcmp(word, "--help") == 0)
            return usage();
        if (strcmp(word, "-R") == 0) {
            recursive = true;
        } else {
            take_change(word);
            changes++;
        }
    }
    if (changes == 0 || next == argc)
        return usage();
    bool all_well = true;
    for (; next < argc; next++)
        all_well &= change(argv[next]);
    return all_well ? EXIT_SUCCESS : EXIT_FAILURE;
}
