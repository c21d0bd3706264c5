/* Random system calls with random arguments. */
#pragma once

#include "tests/posix/random.h"

enum { ARGUMENTS = 6, CALL_NUMBERS = 460 };

struct call {
    long number;
    long arguments[ARGUMENTS];
};

void prepare_arguments(void);
/* The same seed and index give the same call. */
struct call choose_call(uint64_t seed, long index);
