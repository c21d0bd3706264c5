/* Built in the ways that glibc offers. It needs thread-local storage, SSE and its relocations. */
#include <stdio.h>
#include <stdlib.h>

static _Thread_local double half = 0.5;
static const char *volatile greeting = "hello";

int main(int argc, char **argv)
{
    char *line = NULL;
    if (asprintf(&line, "%s %s %.1f", greeting, argv[argc - 1], argc * half) < 0)
        return 1;
    puts(line);
    free(line);
    return 0;
}
