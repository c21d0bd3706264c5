/* The first serial port, a 16550. Output is polled; input comes by interrupt.
 *
 * QEMU offers the next byte only when the last has been taken, so leaving one in the port holds
 * the sender back. The FIFOs stay as they are: switching them on would drop a byte typed ahead. */
#include "drivers/console/console.h"
#include "kernel/cpu/io.h"
#include "kernel/cpu/irq.h"
#include "kernel/tty/tty.h"

enum {
    SERIAL_IRQ = 4,
    DATA_PORT = 0x3F8,
    INTERRUPTS_PORT = 0x3F9,
    DIVISOR_LOW_PORT = 0x3F8, /* these two, while LINE_DIVISOR is set */
    DIVISOR_HIGH_PORT = 0x3F9,
    LINE_PORT = 0x3FB,
    MODEM_PORT = 0x3FC,
    STATUS_PORT = 0x3FD,

    INTERRUPT_ON_RECEIVE = 0x01,
    LINE_8_BITS = 0x03,
    LINE_DIVISOR = 0x80,
    MODEM_READY = 0x0B, /* DTR, RTS, and the output that connects the interrupt line */
    STATUS_RECEIVED = 0x01,
    STATUS_CAN_SEND = 0x20,
    DIVISOR_115200_BAUD = 1,
};

static bool present, holding_back;

void serial_init(void)
{
    outb(LINE_PORT, LINE_DIVISOR);
    outb(DIVISOR_LOW_PORT, DIVISOR_115200_BAUD);
    outb(DIVISOR_HIGH_PORT, 0);
    outb(LINE_PORT, LINE_8_BITS);
    outb(INTERRUPTS_PORT, 0);
    outb(MODEM_PORT, MODEM_READY);
    present = inb(LINE_PORT) == LINE_8_BITS;
}

void serial_write(const char *bytes, size_t size)
{
    for (size_t i = 0; present && i < size; i++) {
        while (!(inb(STATUS_PORT) & STATUS_CAN_SEND))
            continue;
        outb(DATA_PORT, bytes[i]);
    }
}

static void serial_interrupt(void *context)
{
    (void)context;
    while (inb(STATUS_PORT) & STATUS_RECEIVED) {
        if (!tty_has_room()) {
            holding_back = true;
            outb(INTERRUPTS_PORT, 0);
            return;
        }
        tty_receive(inb(DATA_PORT));
    }
}

/* The waiting byte raises a new interrupt. */
void serial_resume_input(void)
{
    if (holding_back)
        outb(INTERRUPTS_PORT, INTERRUPT_ON_RECEIVE);
    holding_back = false;
}

void serial_input_init(void)
{
    if (!present)
        return;
    irq_register(SERIAL_IRQ, serial_interrupt, NULL);
    outb(INTERRUPTS_PORT, INTERRUPT_ON_RECEIVE);
}
