#include "tests/kernel/cases.h"

static void make_script(const char *path, const char *text)
{
    close(make_file(path, text, 0755));
}

CORNER(a_script_gets_its_argument_and_its_path)
{
    make_script("inner", "#! /bin/sh  -e \necho \"$0|$1|$2|$3|$V\" >out\n");
    make_script("outer", "#!./inner one two");
    EXPECT(FATE_OF(execle("./outer", "lost", "three", NULL, (char *[]){"V=v", NULL})), 0);
    HOLDS(has_content("out", "./inner|one two|./outer|three|v\n"));
}

CORNER(a_failed_exec_leaves_the_caller_whole)
{
    make_script("loop", "#!./loop\n");
    make_script("nobody", "#!/missing\n");
    make_script("blank", "#!  \n");
    make_script("text", "echo\n");
    make_script("empty", "");
    make_file("plain", "#!/bin/sh\n", 0644);
    EXPECT(execl("loop", "", NULL), -ELOOP);
    EXPECT(execl("nobody", "", NULL), -ENOENT);
    EXPECT(execl("blank", "", NULL), -ENOEXEC);
    EXPECT(execl("text", "", NULL), -ENOEXEC);
    EXPECT(execl("empty", "", NULL), -ENOEXEC);
    EXPECT(execl("plain", "", NULL), -EACCES);
    EXPECT(execl(".", "", NULL), -EACCES);
    EXPECT(execv("/bin/sh", KERNEL_CODE), -EFAULT);
    EXPECT(execl("/bin/sh", KERNEL_CODE, NULL), -EFAULT);
}

CORNER(arguments_have_their_limits)
{
    enum { LONGEST = 128 * 1024 - 1 };
    char *text = memset(map_zeros(MIB, MAP_PRIVATE), 'x', LONGEST);
    EXPECT(FATE_OF(execl("/bin/sh", "sh", "-c", "exit $((${#0} != 131071))", text, NULL); exit(9)),
           0);
    char *many[18] = {0};
    for (int i = 0; i < 17; i++)
        many[i] = text;
    EXPECT(execv("/bin/sh", many), -E2BIG);
    text[LONGEST] = 'x';
    EXPECT(execl("/bin/sh", text, NULL), -E2BIG);
}

static void do_nothing(int signal)
{
    (void)signal;
}

CORNER(exec_forgets_handlers_but_not_what_is_ignored)
{
    signal(SIGUSR1, SIG_IGN);
    signal(SIGUSR2, do_nothing);
    EXPECT(FATE_OF(execl("/bin/sh", "sh", "-c", "kill -USR1 $$; kill -USR2 $$", NULL)), -SIGUSR2);
}

CORNER(a_descriptor_can_be_executed)
{
    char *arguments[] = {"sh", "-c", "exit 6", NULL};
    EXPECT(FATE_OF(fexecve(open("/bin/sh", O_RDONLY), arguments, arguments + 3)), 6);
}

CORNER(a_rewritten_program_runs_its_new_content)
{
    copy_program("program", 0755);
    EXPECT(run_program("./program", "euid"), 0);
    int fd = open("program", O_WRONLY);
    const char script[] = "#!/bin/sh\nexit 8\n";
    HOLDS(write(fd, script, sizeof script - 1) > 0 && close(fd) == 0);
    EXPECT(run_program("./program", "euid"), 8);
}

CORNER(a_set_uid_script_gains_nothing)
{
    copy_program("program", 0755);
    make_script("asks", "#!/bin/sh\nexec ./program euid\n");
    HOLDS(chown("asks", MARY, MARY) == 0 && chmod("asks", 04755) == 0);
    become(IVAN);
    EXPECT(run_program("./asks", NULL), IVAN % 256);
}
