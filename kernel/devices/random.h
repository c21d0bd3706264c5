/* Random bytes, for /dev/urandom, getrandom() and a new program's stack. */
#pragma once

#include <stddef.h>

/* Fills kernel memory. Never sleeps. */
void random_fill(void *to, size_t size);
