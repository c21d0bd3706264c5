/* lsattr: lists the flags of files on ext2. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/host/safe_text.h"
#include "user/attributes/flags.h"

enum { EXIT_USAGE = 2 };

static bool show_hidden, directories_themselves, recursive;

static bool show(const char *path)
{
    unsigned flags;
    if (get_flags(path, &flags) != 0)
        return report("read the flags of", path);
    for (const struct flag_letter *known = flag_letters; known->letter; known++)
        putchar(flags & known->flag ? known->letter : '-');
    putchar(' ');
    print_safely(stdout, path);
    putchar('\n');
    return true;
}

/* Links and special files inside a directory are passed over. */
static bool show_entry(const char *path)
{
    if ((strrchr(path, '/')[1] == '.' && !show_hidden) ||
        (!can_have_flags(path) && errno == EOPNOTSUPP))
        return true;
    return show(path) && (!recursive || !is_directory(path) || each_entry(path, show_entry));
}

static bool show_argument(const char *path)
{
    return is_directory(path) && !directories_themselves ? each_entry(path, show_entry)
                                                         : show(path);
}

int main(int argc, char **argv)
{
    for (int option; (option = getopt(argc, argv, "adR")) != -1;) {
        show_hidden |= option == 'a';
        directories_themselves |= option == 'd';
        recursive |= option == 'R';
        if (option == '?') {
            fputs("usage: lsattr [-a] [-d] [-R] [FILE]...\n", stderr);
            return EXIT_USAGE;
        }
    }
    bool all_well = optind < argc || show_argument(".");
    for (int i = optind; i < argc; i++)
        all_well &= show_argument(argv[i]);
    return all_well ? EXIT_SUCCESS : EXIT_FAILURE;
}
