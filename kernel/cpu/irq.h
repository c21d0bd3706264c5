/* Device interrupts, through the PC's two 8259 controllers.
 *
 * Kernel code always runs with interrupts off. They are taken only from user mode and in the idle
 * loop, so a handler never finds a kernel structure half changed, and nothing needs a spin lock.
 * Nor can a wakeup be lost: between testing a condition and sleeping on it no handler runs.
 *
 * A handler may call wakeup() and send signals. It must not sleep, and it runs on behalf of no
 * process in particular. */
#pragma once

enum { IRQ_COUNT = 16 };

/* Unmasks the line. The controller is acknowledged for the handler. */
void irq_register(int irq, void (*handler)(void *context), void *context);
/* An interrupt that arrives while its line is masked waits for the unmasking. */
void irq_mask(int irq);
void irq_unmask(int irq);

/* Masks every line. */
void irq_init(void);
void irq_dispatch(int irq);
