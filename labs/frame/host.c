/* checks NAME SEED: runs one check against fs/ on the host. */
#include <sanitizer/common_interface_defs.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "labs/frame/check.h"
#include "tools/host/host.h"

enum { FIXED_TIME = 1700000000 };

/* The process is ending anyway, and a student wants to know where the loop is. */
static void out_of_cpu_time(int number)
{
    signal(number, SIG_IGN);
    report("happened", "it seems to loop for ever, and was stopped");
    __sanitizer_print_stack_trace();
    _exit(EXIT_FAILURE);
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: checks NAME SEED\n", stderr);
        return 2;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    sigaction(SIGXCPU, &(struct sigaction){.sa_handler = out_of_cpu_time}, NULL);
    host_init();
    host.fixed_time = FIXED_TIME;
    run_check(argv[1], argv[2]);
}
