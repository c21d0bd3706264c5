#include "kernel/cpu/irq.h"

#include "kernel/cpu/io.h"
#include "kernel/cpu/trap.h"

enum {
    MASTER_COMMAND = 0x20,
    MASTER_DATA = 0x21,
    SLAVE_COMMAND = 0xA0,
    SLAVE_DATA = 0xA1,
    LINES_EACH = 8,
    CASCADE_IRQ = 2,

    START_INITIALISATION = 0x11,
    /* Handlers never nest, so the master need not be told that one has finished. The slave must:
     * with two requests waiting, its output would never fall, and the master would see no edge. */
    MODE_AUTOMATIC_END = 0x03,
    MODE_EXPLICIT_END = 0x01,
    END_OF_INTERRUPT = 0x20,
};

static struct {
    void (*handler)(void *context);
    void *context;
} lines[IRQ_COUNT];

static uint16_t masked = UINT16_MAX & ~(1 << CASCADE_IRQ);

static void write_mask(int irq)
{
    if (irq < LINES_EACH)
        outb(MASTER_DATA, masked);
    else
        outb(SLAVE_DATA, masked >> LINES_EACH);
}

void irq_mask(int irq)
{
    masked |= 1 << irq;
    write_mask(irq);
}

void irq_unmask(int irq)
{
    masked &= ~(1 << irq);
    write_mask(irq);
}

void irq_register(int irq, void (*handler)(void *context), void *context)
{
    lines[irq].handler = handler;
    lines[irq].context = context;
    irq_unmask(irq);
}

void irq_init(void)
{
    outb(MASTER_COMMAND, START_INITIALISATION);
    outb(MASTER_DATA, VECTOR_FIRST_IRQ);
    outb(MASTER_DATA, 1 << CASCADE_IRQ);
    outb(MASTER_DATA, MODE_AUTOMATIC_END);
    outb(SLAVE_COMMAND, START_INITIALISATION);
    outb(SLAVE_DATA, VECTOR_FIRST_IRQ + LINES_EACH);
    outb(SLAVE_DATA, CASCADE_IRQ);
    outb(SLAVE_DATA, MODE_EXPLICIT_END);
    write_mask(0);
    write_mask(LINES_EACH);
}

/* A request that was withdrawn comes as line 7 or 15, so handlers ask their device what it wants.
 */
void irq_dispatch(int irq)
{
    if (irq >= LINES_EACH)
        outb(SLAVE_COMMAND, END_OF_INTERRUPT);
    if (lines[irq].handler)
        lines[irq].handler(lines[irq].context);
}
