/* Names come from volumes that anybody may have made, so a terminal must not obey them. */
#pragma once

#include <stdio.h>

#include "fs/platform.h"

/* Prints UTF-8 as it is, but control characters and bytes that are not UTF-8 as \xNN. */
void print_safely(FILE *out, const char *text);
/* One line on standard error, printed safely, after the program's name. */
void complain(const char *format, ...) PRINTF_LIKE(1);
/* For a tool's own memory: returns its argument, or ends the program if that is NULL. */
void *must_have(void *memory);
