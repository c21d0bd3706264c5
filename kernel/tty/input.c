/* What becomes of a typed byte: a signal, an edit of the line, or input. All of this runs in the
 * driver's interrupt handler. */
#include "kernel/process/signal.h"
#include "kernel/tty/terminal.h"

enum { DELETE = 0x7F };

/* A control character that is set to 0 is switched off. */
static bool is_key(const struct tty *tty, uint8_t byte, int which)
{
    return byte != 0 && byte == tty->settings.characters[which];
}

static bool echoes_as_caret(const struct tty *tty, uint8_t byte)
{
    return tty->settings.local & ECHOCTL && (byte < ' ' || byte == DELETE) && byte != '\t' &&
           byte != '\n';
}

static void echo_text(struct tty *tty, const char *text)
{
    if (tty->settings.local & ECHO)
        tty_output(tty, text, strlen(text));
}

static void echo(struct tty *tty, uint8_t byte)
{
    if (echoes_as_caret(tty, byte))
        echo_text(tty, (char[]){'^', (char)(byte ^ 0x40), '\0'});
    else
        echo_text(tty, (char[]){(char)byte, '\0'});
}

/* The column in which the echo of the edited line ends. */
static unsigned end_of_echo(struct tty *tty)
{
    unsigned column = tty->line_column;
    for (uint64_t at = tty->ready; at < tty->typed; at++) {
        uint8_t byte = *input_at(tty, at);
        if (byte == '\t')
            column += TAB_WIDTH - column % TAB_WIDTH;
        else if (echoes_as_caret(tty, byte))
            column += 2;
        else if (byte >= ' ' && !is_continuation(tty, byte))
            column++;
    }
    return column;
}

/* Takes back one character, which in UTF-8 may be several bytes. */
static void erase_character(struct tty *tty)
{
    uint8_t first;
    do
        first = *input_at(tty, --tty->typed);
    while (tty->typed > tty->ready && is_continuation(tty, first));

    unsigned columns = echoes_as_caret(tty, first) ? 2 : first >= ' ';
    if (first == '\t')
        columns = TAB_WIDTH - end_of_echo(tty) % TAB_WIDTH;
    if (!(tty->settings.local & ECHOE))
        echo(tty, tty->settings.characters[VERASE]);
    else
        while (columns-- > 0)
            echo_text(tty, "\b \b");
}

static bool ends_in_blank(struct tty *tty)
{
    uint8_t last = *input_at(tty, tty->typed - 1);
    return last == ' ' || last == '\t';
}

static void erase_word(struct tty *tty)
{
    while (tty->typed > tty->ready && ends_in_blank(tty))
        erase_character(tty);
    while (tty->typed > tty->ready && !ends_in_blank(tty))
        erase_character(tty);
}

static void erase_line(struct tty *tty)
{
    const tcflag_t visibly = ECHOE | ECHOK | ECHOKE;
    if ((tty->settings.local & visibly) != visibly) {
        tty->typed = tty->ready;
        echo(tty, tty->settings.characters[VKILL]);
        echo_text(tty, tty->settings.local & ECHOK ? "\n" : "");
    }
    while (tty->typed > tty->ready)
        erase_character(tty);
}

static void reprint_line(struct tty *tty)
{
    echo(tty, tty->settings.characters[VREPRINT]);
    echo_text(tty, "\n");
    for (uint64_t at = tty->ready; at < tty->typed; at++)
        echo(tty, *input_at(tty, at));
}

/* The ring's last place is kept for the end of the line, so that a full one can still be ended. */
static void store(struct tty *tty, uint16_t entry)
{
    if (tty->typed - tty->taken >= (entry & ENDS_LINE ? INPUT_SIZE : INPUT_SIZE - 1))
        return;
    if (tty->typed == tty->ready)
        tty->line_column = tty->column;
    *input_at(tty, tty->typed++) = entry;
    if (entry == ('\n' | ENDS_LINE) && tty->settings.local & ECHONL)
        tty_output(tty, "\n", 1);
    else if (!(entry & NOT_DATA))
        echo(tty, entry & 0xFF);
    if (entry & ENDS_LINE || !is_canonical(tty)) {
        tty->ready = tty->typed;
        tty_wake(tty);
    }
}

static void edit_line(struct tty *tty, uint8_t byte)
{
    const bool extended = tty->settings.local & IEXTEN;
    if (is_key(tty, byte, VERASE)) {
        if (tty->typed > tty->ready)
            erase_character(tty);
    } else if (is_key(tty, byte, VKILL)) {
        erase_line(tty);
    } else if (extended && is_key(tty, byte, VWERASE)) {
        erase_word(tty);
    } else if (extended && is_key(tty, byte, VREPRINT)) {
        reprint_line(tty);
    } else if (extended && is_key(tty, byte, VLNEXT)) {
        tty->literal_next = true;
    } else if (is_key(tty, byte, VEOF)) {
        store(tty, ENDS_LINE | NOT_DATA);
    } else {
        bool ends = byte == '\n' || is_key(tty, byte, VEOL) || is_key(tty, byte, VEOL2);
        store(tty, byte | (ends ? ENDS_LINE : 0));
    }
}

static bool control_flow(struct tty *tty, uint8_t byte)
{
    if (!(tty->settings.input & IXON))
        return false;
    const bool start = is_key(tty, byte, VSTART), stop = is_key(tty, byte, VSTOP);
    if (start || stop || tty->settings.input & IXANY) {
        tty->stopped = stop && !start;
        tty_wake(tty);
    }
    return start || stop;
}

static bool raise_signal(struct tty *tty, uint8_t byte)
{
    const int signal = is_key(tty, byte, VINTR)   ? SIGINT
                       : is_key(tty, byte, VQUIT) ? SIGQUIT
                       : is_key(tty, byte, VSUSP) ? SIGTSTP
                                                  : 0;
    if (!signal || !(tty->settings.local & ISIG))
        return false;
    if (!(tty->settings.local & NOFLSH))
        tty_discard_input(tty);
    tty->stopped = false;
    echo(tty, byte);
    if (tty->foreground)
        signal_group(tty->foreground, signal);
    tty_wake(tty);
    return true;
}

void tty_receive(uint8_t byte)
{
    struct tty *tty = &console;
    const tcflag_t flags = tty->settings.input;
    if (flags & ISTRIP)
        byte &= 0x7F;
    if (tty->literal_next) {
        tty->literal_next = false;
        store(tty, byte);
        return;
    }
    if (control_flow(tty, byte) || raise_signal(tty, byte) || (byte == '\r' && flags & IGNCR))
        return;
    if (byte == '\r' && flags & ICRNL)
        byte = '\n';
    else if (byte == '\n' && flags & INLCR)
        byte = '\r';
    if (is_canonical(tty))
        edit_line(tty, byte);
    else
        store(tty, byte);
}

/* If one unfinished line fills the ring, no read() will make room: its excess must be dropped. */
bool tty_has_room(void)
{
    return console.typed - console.taken < INPUT_SIZE - 1 || console.taken == console.ready;
}

void tty_discard_input(struct tty *tty)
{
    tty->taken = tty->ready = tty->typed;
    tty->literal_next = false;
    tty->driver->resume_input();
}

/* Input that was typed ahead is kept. It is cut into lines, or is no longer. */
void tty_mode_changed(struct tty *tty)
{
    tty->ready = tty->taken;
    for (uint64_t at = tty->taken; at < tty->typed; at++) {
        const uint16_t entry = *input_at(tty, at);
        const uint8_t byte = entry & NOT_DATA ? tty->settings.characters[VEOF] : entry & 0xFF;
        uint16_t marks = 0;
        if (is_canonical(tty))
            marks = is_key(tty, byte, VEOF) ? ENDS_LINE | NOT_DATA : byte == '\n' ? ENDS_LINE : 0;
        *input_at(tty, at) = byte | marks;
        if (marks || !is_canonical(tty))
            tty->ready = at + 1;
    }
    tty->literal_next = false;
}
