/* The one-byte character sets of DOS and OS/2. Bytes below 128 are ASCII in all of them. A volume
 * seldom says which one its names are in, so the user does, with the mount option codepage=. */
#pragma once

#include "fs/lib/base.h"

#define KNOWN_CODEPAGES "437, 850 and 866"

struct codepage {
    uint32_t number;
    uint16_t upper_half[128]; /* the Unicode characters of bytes 128 to 255 */
};

/* NULL if it is not one of KNOWN_CODEPAGES. */
const struct codepage *codepage_find(uint32_t number);

static inline uint16_t codepage_to_unicode(const struct codepage *codepage, uint8_t byte)
{
    return byte < 0x80 ? byte : codepage->upper_half[byte - 0x80];
}

/* The byte, or -1 if the code page lacks this character. */
int codepage_from_unicode(const struct codepage *codepage, uint16_t unit);
