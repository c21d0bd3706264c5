/* snprintf(), without floating point. */
#include <stdarg.h>
#include <stdio.h>

#include "fs/lib/base.h"

struct output {
    char *text;
    size_t size, length; /* the length counts what did not fit, too */
};

struct field {
    bool left, zeros, alternative, plus, is_long;
    int width, precision; /* the precision is negative if there is none */
};

static void put(struct output *out, char c)
{
    if (out->length + 1 < out->size)
        out->text[out->length] = c;
    out->length++;
}

static void repeat(struct output *out, char c, int count)
{
    while (count-- > 0)
        put(out, c);
}

static void put_field(struct output *out, const struct field *field, const char *prefix, int zeros,
                      const char *text, int length)
{
    int padding = field->width - (int)strlen(prefix) - zeros - length;
    if (!field->left && !field->zeros)
        repeat(out, ' ', padding);
    while (*prefix)
        put(out, *prefix++);
    if (!field->left && field->zeros)
        repeat(out, '0', padding);
    repeat(out, '0', zeros);
    for (int i = 0; i < length; i++)
        put(out, text[i]);
    if (field->left)
        repeat(out, ' ', padding);
}

static void put_number(struct output *out, const struct field *field, const char *prefix,
                       uint64_t number, const char *digits)
{
    char text[24];
    const size_t base = strlen(digits);
    int length = 0;
    do {
        text[sizeof text - ++length] = digits[number % base];
        number /= base;
    } while (number > 0);
    int zeros = field->precision > length ? field->precision - length : 0;
    put_field(out, field, prefix, zeros, text + sizeof text - length, length);
}

static void put_integer(struct output *out, const struct field *field, char kind, va_list *values)
{
    if (kind == 'd' || kind == 'i') {
        int64_t value = field->is_long ? va_arg(*values, int64_t) : va_arg(*values, int);
        const char *sign = value < 0 ? "-" : field->plus ? "+" : "";
        put_number(out, field, sign, value < 0 ? -(uint64_t)value : (uint64_t)value, "0123456789");
        return;
    }
    uint64_t value =
        field->is_long || kind == 'p' ? va_arg(*values, uint64_t) : va_arg(*values, unsigned);
    bool marked = (field->alternative && value != 0) || kind == 'p';
    if (kind == 'u')
        put_number(out, field, "", value, "0123456789");
    else if (kind == 'o')
        put_number(out, field, marked ? "0" : "", value, "01234567");
    else if (kind == 'X')
        put_number(out, field, marked ? "0X" : "", value, "0123456789ABCDEF");
    else
        put_number(out, field, marked ? "0x" : "", value, "0123456789abcdef");
}

static void put_value(struct output *out, const struct field *field, char kind, va_list *values)
{
    if (kind == 's') {
        const char *text = va_arg(*values, const char *);
        text = text ? text : "(null)";
        put_field(out, field, "", 0, text, (int)strnlen(text, (size_t)field->precision));
    } else if (kind == 'c') {
        char c = (char)va_arg(*values, int);
        put_field(out, field, "", 0, &c, 1);
    } else if (strchr("diuoxXp", kind)) {
        put_integer(out, field, kind, values);
    } else {
        put(out, kind);
    }
}

static int parse_amount(const char **format, va_list *values)
{
    if (**format == '*') {
        ++*format;
        return va_arg(*values, int);
    }
    int amount = 0;
    while (**format >= '0' && **format <= '9')
        amount = amount * 10 + *(*format)++ - '0';
    return amount;
}

/* Reads from after the % up to the letter that ends the conversion. */
static const char *parse_field(const char *format, struct field *field, va_list *values)
{
    *field = (struct field){.precision = -1};
    for (; *format && strchr("-0#+", *format); format++) {
        field->left |= *format == '-';
        field->zeros |= *format == '0';
        field->alternative |= *format == '#';
        field->plus |= *format == '+';
    }
    field->width = parse_amount(&format, values);
    if (field->width < 0) {
        field->left = true;
        field->width = -field->width;
    }
    if (*format == '.') {
        format++;
        field->precision = parse_amount(&format, values);
    }
    for (; *format && strchr("hlzjt", *format); format++)
        field->is_long = *format != 'h';
    return format;
}

int vsnprintf(char *text, size_t size, const char *format, va_list arguments)
{
    struct output out = {text, size, 0};
    va_list values;
    va_copy(values, arguments);
    while (*format) {
        if (*format != '%') {
            put(&out, *format++);
            continue;
        }
        struct field field;
        format = parse_field(format + 1, &field, &values);
        if (*format)
            put_value(&out, &field, *format++, &values);
    }
    va_end(values);
    if (size > 0)
        text[min_u64(out.length, size - 1)] = '\0';
    return (int)out.length;
}

int snprintf(char *text, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return length;
}
