/* The character devices that have no hardware behind them. */
#pragma once

/* Registers null, zero, full, random and urandom. */
void memory_devices_init(void);
