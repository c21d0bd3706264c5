#include "tools/host/safe_text.h"

#include <stdarg.h>
#include <stdlib.h>

static bool is_printable(uint32_t code)
{
    bool control = code < 0x20 || (code >= 0x7F && code < 0xA0);
    bool reorders_text = (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
    bool surrogate = code >= 0xD800 && code < 0xE000;
    return !control && !reorders_text && !surrogate && code <= 0x10FFFF;
}

/* The length of the printable UTF-8 character at `text`, or 0. */
static size_t printable_length(const uint8_t *text)
{
    static const uint32_t lowest_code[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};

    if (text[0] < 0x80)
        return is_printable(text[0]);
    if (text[0] < 0xC0 || text[0] >= 0xF8)
        return 0;
    size_t length = text[0] < 0xE0 ? 2 : text[0] < 0xF0 ? 3 : 4;
    uint32_t code = text[0] & 0x7F >> length;
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3F);
    }
    return code >= lowest_code[length] && is_printable(code) ? length : 0;
}

void print_safely(FILE *out, const char *text)
{
    for (const uint8_t *next = (const uint8_t *)text; *next;) {
        size_t length = printable_length(next);
        if (length)
            next += fwrite(next, length, 1, out) ? length : 1;
        else
            fprintf(out, "\\x%02x", *next++);
    }
}

void complain(const char *format, ...)
{
    char *line = NULL;
    va_list arguments;

    va_start(arguments, format);
    int length = vasprintf(&line, format, arguments);
    va_end(arguments);
    fflush(stdout);
    fprintf(stderr, "%s: ", program_invocation_short_name);
    print_safely(stderr, must_have(length < 0 ? NULL : line));
    fputc('\n', stderr);
    free(line);
}

void *must_have(void *memory)
{
    if (!memory) {
        fprintf(stderr, "%s: out of memory\n", program_invocation_short_name);
        exit(EXIT_FAILURE);
    }
    return memory;
}
