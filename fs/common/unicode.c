#include "fs/common/unicode.h"

enum {
    HIGH_SURROGATE = 0xD800,
    LOW_SURROGATE = 0xDC00,
    SURROGATE_BITS = 10,
    SURROGATE_MASK = (1 << SURROGATE_BITS) - 1,
    FIRST_PAIRED = 0x10000,
    LAST_CHARACTER = 0x10FFFF,
};

/* Decodes the sequence of two to four bytes at `text`. Returns its length, or 0 if malformed. */
static size_t decode_sequence(const uint8_t *text, size_t available, uint32_t *character)
{
    static const uint32_t smallest[] = {[2] = 0x80, [3] = 0x800, [4] = FIRST_PAIRED};
    if (text[0] < 0xC0 || text[0] >= 0xF8)
        return 0;
    size_t length = 2 + (text[0] >= 0xE0) + (text[0] >= 0xF0);
    if (length > available)
        return 0;
    *character = text[0] & (0x7F >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80)
            return 0;
        *character = *character << 6 | (text[i] & 0x3F);
    }
    return *character >= smallest[length] && *character <= LAST_CHARACTER ? length : 0;
}

int utf8_to_utf16(const char *text, size_t length, uint16_t *units, size_t capacity)
{
    const uint8_t *bytes = (const uint8_t *)text;
    size_t count = 0;
    for (size_t at = 0; at < length;) {
        uint32_t character = bytes[at];
        size_t used = character < 0x80 ? 1 : decode_sequence(bytes + at, length - at, &character);
        if (used == 0)
            return -EINVAL;
        at += used;
        if (count + (character >= FIRST_PAIRED) >= capacity)
            return -ENAMETOOLONG;
        if (character >= FIRST_PAIRED) {
            units[count++] = HIGH_SURROGATE | (character - FIRST_PAIRED) >> SURROGATE_BITS;
            character = LOW_SURROGATE | (character & SURROGATE_MASK);
        }
        units[count++] = character;
    }
    return (int)count;
}

static size_t encode_sequence(uint32_t character, char *text)
{
    static const uint8_t lead[] = {[2] = 0xC0, [3] = 0xE0, [4] = 0xF0};
    size_t length = 2 + (character >= 0x800) + (character >= FIRST_PAIRED);
    for (size_t i = length - 1; i > 0; i--, character >>= 6)
        text[i] = (char)(0x80 | (character & 0x3F));
    text[0] = (char)(lead[length] | character);
    return length;
}

static bool is_pair(uint16_t first, uint16_t second)
{
    return (first & ~SURROGATE_MASK) == HIGH_SURROGATE &&
           (second & ~SURROGATE_MASK) == LOW_SURROGATE;
}

size_t utf16_to_utf8(const uint16_t *units, size_t count, char *text)
{
    size_t length = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t character = units[i];
        if (character < 0x80) {
            text[length++] = (char)character;
            continue;
        }
        if (i + 1 < count && is_pair(units[i], units[i + 1]))
            character = FIRST_PAIRED + ((character & SURROGATE_MASK) << SURROGATE_BITS) +
                        (units[++i] & SURROGATE_MASK);
        length += encode_sequence(character, text + length);
    }
    return length;
}

/* Every `step`-th unit from `first` to `last` is a capital, with its small letter `distance` on. */
static const struct capitals {
    uint16_t first, last, step;
    int16_t distance;
} capitals[] = {
    /* Latin */
    {0x0041, 0x005A, 1, 32},
    {0x00C0, 0x00D6, 1, 32},
    {0x00D8, 0x00DE, 1, 32},
    {0x0100, 0x012E, 2, 1},
    {0x0132, 0x0136, 2, 1},
    {0x0139, 0x0147, 2, 1},
    {0x014A, 0x0176, 2, 1},
    {0x0178, 0x0178, 1, -121},
    {0x0179, 0x017D, 2, 1},
    {0x01A0, 0x01A4, 2, 1},
    {0x01AF, 0x01AF, 1, 1},
    {0x01CD, 0x01DB, 2, 1},
    {0x01DE, 0x01EE, 2, 1},
    {0x01F8, 0x021E, 2, 1},
    {0x1E00, 0x1E94, 2, 1},
    {0x1EA0, 0x1EF8, 2, 1},
    {0xFF21, 0xFF3A, 1, 32},
    /* Greek */
    {0x0386, 0x0386, 1, 38},
    {0x0388, 0x038A, 1, 37},
    {0x038C, 0x038C, 1, 64},
    {0x038E, 0x038F, 1, 63},
    {0x0391, 0x03A1, 1, 32},
    {0x03A3, 0x03AB, 1, 32},
    /* Cyrillic */
    {0x0400, 0x040F, 1, 80},
    {0x0410, 0x042F, 1, 32},
    {0x0460, 0x0480, 2, 1},
    {0x048A, 0x04BE, 2, 1},
    {0x04C1, 0x04CD, 2, 1},
    {0x04D0, 0x0512, 2, 1},
    /* Armenian */
    {0x0531, 0x0556, 1, 48},
};

static bool is_among(const struct capitals *range, int unit)
{
    return unit >= range->first && unit <= range->last && (unit - range->first) % range->step == 0;
}

uint16_t unicode_upper_beyond_ascii(uint16_t unit)
{
    for (size_t i = 0; i < ARRAY_SIZE(capitals); i++)
        if (is_among(&capitals[i], unit - capitals[i].distance))
            return unit - capitals[i].distance;
    return unit;
}

uint16_t unicode_lower(uint16_t unit)
{
    if (unit < 0x80)
        return unit >= 'A' && unit <= 'Z' ? unit + ('a' - 'A') : unit;
    for (size_t i = 0; i < ARRAY_SIZE(capitals); i++)
        if (is_among(&capitals[i], unit))
            return unit + capitals[i].distance;
    return unit;
}

bool utf16_equal_ignoring_case(const uint16_t *a, const uint16_t *b, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (a[i] != b[i] && unicode_upper(a[i]) != unicode_upper(b[i]))
            return false;
    return true;
}
