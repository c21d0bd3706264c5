/* The end of a run. */
#pragma once

enum stop_reason { STOP_POWER_OFF, STOP_HALT, STOP_RESTART, STOP_PANIC };

/* Set by a driver. Must not sleep; if it returns, the CPU halts. */
extern void (*machine_stop_hook)(enum stop_reason reason);

_Noreturn void machine_stop(enum stop_reason reason);
