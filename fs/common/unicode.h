/* Programs spell names in UTF-8; FAT, NTFS and Joliet store them as 16-bit units, in UTF-16.
 *
 * A character above U+FFFF takes two units, a surrogate pair. Windows also allows half of a pair
 * in a name. Such a unit is converted like an ordinary character, both ways, so that every name
 * that a directory lists can also be opened. */
#pragma once

#include "fs/lib/base.h"

enum { UTF8_BYTES_PER_UNIT = 3 }; /* at most */

/* Returns the number of units, -EINVAL for malformed UTF-8, or -ENAMETOOLONG. */
int utf8_to_utf16(const char *text, size_t length, uint16_t *units, size_t capacity);
/* `text` needs room for UTF8_BYTES_PER_UNIT * count bytes. Returns the length; adds no NUL. */
size_t utf16_to_utf8(const uint16_t *units, size_t count, char *text);

uint16_t unicode_upper_beyond_ascii(uint16_t unit);

/* These know the Latin, Greek, Cyrillic and Armenian letters. Other units stay as they are. */
static inline uint16_t unicode_upper(uint16_t unit)
{
    if (unit >= 0x80)
        return unicode_upper_beyond_ascii(unit);
    return unit >= 'a' && unit <= 'z' ? unit - ('a' - 'A') : unit;
}

uint16_t unicode_lower(uint16_t unit);

bool utf16_equal_ignoring_case(const uint16_t *a, const uint16_t *b, size_t count);
