/* What the files of the terminal share among themselves. */
#pragma once

#include <sys/ioctl.h>
#include <termios.h>

#include "fs/vfs/file.h"
#include "kernel/tty/tty.h"

enum { TTY_MAJOR = 5, CONTROLLING_MINOR = 0, CONSOLE_MINOR = 1 };
enum { INPUT_SIZE = 4096, CONTROL_CHARACTERS = 19, TAB_WIDTH = 8 };

/* The kernel's struct termios, which is shorter than the C library's. */
struct tty_settings {
    tcflag_t input, output, control, local;
    cc_t discipline;
    cc_t characters[CONTROL_CHARACTERS];
};

/* A byte of input may carry these marks. */
enum { ENDS_LINE = 0x100, NOT_DATA = 0x200 /* the Ctrl-D that ended a line */ };

struct tty {
    const struct tty_driver *driver;
    struct tty_settings settings;
    struct winsize size;
    pid_t session, foreground; /* 0 while it is nobody's controlling terminal */

    /* A ring. The positions only grow: read() takes from `taken` up to `ready`, and from there to
     * `typed` lies the line that is still being edited. */
    uint16_t input[INPUT_SIZE];
    uint64_t taken, ready, typed;
    bool literal_next; /* after Ctrl-V */

    bool stopped;                 /* by Ctrl-S */
    unsigned column, line_column; /* of the cursor, and of the start of the edited line */
};

extern struct tty console;

static inline uint16_t *input_at(struct tty *tty, uint64_t position)
{
    return &tty->input[position % INPUT_SIZE];
}

static inline bool is_canonical(const struct tty *tty)
{
    return tty->settings.local & ICANON;
}

/* The second or a later byte of a character. */
static inline bool is_continuation(const struct tty *tty, uint8_t byte)
{
    return tty->settings.input & IUTF8 && (byte & 0xC0) == 0x80;
}

/* tty.c */
/* Tells readers, writers and pollers that something has changed. */
void tty_wake(struct tty *tty);
/* Shows bytes, translated as the output flags say. */
void tty_output(struct tty *tty, const char *bytes, size_t size);

/* input.c */
void tty_discard_input(struct tty *tty);
/* After ICANON was switched on or off. */
void tty_mode_changed(struct tty *tty);

/* control.c */
/* 0 if the caller may use the terminal. A background job gets `signal` instead, and an error. */
int tty_check_foreground(struct tty *tty, int signal);
int tty_ioctl(struct file *file, unsigned request, void *argument);
