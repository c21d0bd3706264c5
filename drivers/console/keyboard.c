/* The PS/2 keyboard, with the US layout. It sends a scan code when a key goes down, and the same
 * with RELEASED when it comes up. The BIOS has left the controller translating to code set 1. */
#include "drivers/console/console.h"
#include "kernel/cpu/io.h"
#include "kernel/cpu/irq.h"
#include "kernel/tty/tty.h"

enum {
    KEYBOARD_IRQ = 1,
    DATA_PORT = 0x60,
    STATUS_PORT = 0x64,
    STATUS_RECEIVED = 0x01,
    STATUS_FROM_MOUSE = 0x20,
    STATUS_ABSENT = 0xFF,
};

enum {
    KEY_ENTER = 0x1C,
    KEY_CONTROL = 0x1D,
    KEY_LEFT_SHIFT = 0x2A,
    KEY_SLASH = 0x35,
    KEY_RIGHT_SHIFT = 0x36,
    KEY_ALT = 0x38,
    KEY_CAPS_LOCK = 0x3A,
    KEY_PAD_7 = 0x47,
    KEY_PAD_DOT = 0x53,

    RELEASED = 0x80,
    EXTENDED_PREFIX = 0xE0, /* the next code is that of a key which the first PC lacked */
    EXTENDED = 0x80,        /* how `down` tells those keys from their namesakes */
};

/* By scan code, from 0. */
static const char plain[] =
    "\0\0331234567890-=\177\tqwertyuiop[]\r\0asdfghjkl;'`\0\\zxcvbnm,./\0*\0 ";
static const char shifted[] =
    "\0\033!@#$%^&*()_+\177\tQWERTYUIOP{}\r\0ASDFGHJKL:\"~\0|ZXCVBNM<>?\0*\0 ";

/* From KEY_PAD_7 on. With the prefix, these are Home, the arrows and so on. */
static const char keypad[] = "789-456+1230.";
static const char *const movements[sizeof keypad] = {
    "\033[1~", "\033[A",  "\033[5~", "",        "\033[D",  "",        "\033[C",
    "",        "\033[4~", "\033[B",  "\033[6~", "\033[2~", "\033[3~",
};

static bool down[256], caps_lock, after_prefix;

static bool either_down(uint8_t key)
{
    return down[key] || down[key | EXTENDED];
}

static void type_character(uint8_t key)
{
    bool shift = down[KEY_LEFT_SHIFT] || down[KEY_RIGHT_SHIFT];
    if (caps_lock && plain[key] >= 'a' && plain[key] <= 'z')
        shift = !shift;
    char character = (shift ? shifted : plain)[key];
    if (!character)
        return;
    if (either_down(KEY_ALT))
        tty_receive('\033');
    tty_receive(either_down(KEY_CONTROL) && character >= '@' ? character & 0x1F : character);
}

static void press(uint8_t key, bool extended)
{
    const bool on_keypad = key >= KEY_PAD_7 && key <= KEY_PAD_DOT;
    if (on_keypad && extended) {
        for (const char *byte = movements[key - KEY_PAD_7]; *byte; byte++)
            tty_receive(*byte);
    } else if (on_keypad) {
        tty_receive(keypad[key - KEY_PAD_7]);
    } else if (key == KEY_CAPS_LOCK) {
        caps_lock ^= !down[key]; /* a held key repeats */
    } else if (key < sizeof plain && (!extended || key == KEY_ENTER || key == KEY_SLASH)) {
        type_character(key);
    }
}

static void take_scan_code(uint8_t code)
{
    const bool extended = after_prefix;
    after_prefix = code == EXTENDED_PREFIX;
    if (after_prefix)
        return;
    const uint8_t key = code & ~RELEASED;
    if (!(code & RELEASED))
        press(key, extended);
    down[key | (extended ? EXTENDED : 0)] = !(code & RELEASED);
}

static void keyboard_interrupt(void *context)
{
    (void)context;
    for (uint8_t status; (status = inb(STATUS_PORT)) & STATUS_RECEIVED;) {
        uint8_t code = inb(DATA_PORT);
        if (!(status & STATUS_FROM_MOUSE))
            take_scan_code(code);
    }
}

void keyboard_init(void)
{
    if (inb(STATUS_PORT) == STATUS_ABSENT)
        return;
    irq_register(KEYBOARD_IRQ, keyboard_interrupt, NULL);
    keyboard_interrupt(NULL); /* a code that is waiting already would block all later interrupts */
}
