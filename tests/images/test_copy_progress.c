/* The report of a long copy. The test moves its deadline, and does not wait for it. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "tools/host/progress.h"

#include <cmocka.h>

static void is_silent_at_first_and_then_reports(void **state)
{
    (void)state;
    struct progress progress = {.enabled = true, .bytes = 5 << 20, .files = 2};
    char text[200] = "";
    FILE *log = tmpfile();
    int terminal = dup(STDERR_FILENO);

    dup2(fileno(log), STDERR_FILENO);
    progress_update(&progress, "early", 1);
    progress.due_ms = 1;
    progress_update(&progress, "late\033", 40);
    progress_finish(&progress);
    dup2(terminal, STDERR_FILENO);

    assert_true(pread(fileno(log), text, sizeof text - 1, 0) > 0);
    assert_string_equal(text, "copied 5 MiB, 2 files; 40% of late\\x1b\ncopied 5 MiB, 2 files\n");
    fclose(log);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(is_silent_at_first_and_then_reports)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
