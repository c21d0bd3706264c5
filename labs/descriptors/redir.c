/* redir: tries plumbing.c in the booted kernel. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "labs/descriptors/plumbing.h"

enum { MAX_CHANGES = 16 };

static bool parse(const char *word, struct redirection *change)
{
    char *rest;
    *change = (struct redirection){.fd = (int)strtol(word, &rest, 10)};
    if (rest == word || (*rest != '<' && *rest != '>'))
        return false;
    change->kind = *rest == '<' ? READ_FROM : WRITE_TO;
    change->path = rest + 1;
    if (strncmp(rest, ">>", 2) == 0) {
        change->kind = APPEND_TO;
        change->path++;
    } else if (rest[1] == '&') {
        change->kind = SAME_AS;
        change->other = (int)strtol(rest + 2, NULL, 10);
    }
    return true;
}

int main(int argc, char **argv)
{
    struct redirection changes[MAX_CHANGES];
    int count = 0;
    while (count < MAX_CHANGES && count + 1 < argc && parse(argv[count + 1], &changes[count]))
        count++;
    if (count + 1 >= argc || strcmp(argv[1], "--help") == 0) {
        fputs("usage: redir ['N<FILE' | 'N>FILE' | 'N>>FILE' | 'N>&M']... COMMAND...\n", stderr);
        return 2;
    }
    int status = run_redirected(argv + count + 1, changes, count);
    if (status < 0)
        fputs("redir: run_redirected() failed\n", stderr);
    return status < 0 ? EXIT_FAILURE : status;
}
