/* The few functions of <string.h> that the kernel uses. memcpy() and memset() are in copy.S. */
#include "fs/lib/base.h"

void *memmove(void *to, const void *from, size_t size)
{
    if ((uintptr_t)to - (uintptr_t)from >= size) {
        /* Ours copies in rising order, which the compiler must not be allowed to doubt. */
        void *(*volatile rising_copy)(void *, const void *, size_t) = memcpy;
        return rising_copy(to, from, size);
    }
    while (size-- > 0)
        ((volatile char *)to)[size] = ((const char *)from)[size];
    return to;
}

static uint64_t word_at(const uint8_t *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

int memcmp(const void *first, const void *second, size_t size)
{
    const uint8_t *a = first, *b = second;
    size_t at = 0;
    while (size - at >= sizeof(uint64_t) && word_at(a + at) == word_at(b + at))
        at += sizeof(uint64_t);
    for (; at < size; at++)
        if (a[at] != b[at])
            return a[at] - b[at];
    return 0;
}

/* Clang calls this where only equality matters. */
int bcmp(const void *first, const void *second, size_t size) __attribute__((alias("memcmp")));

void *memchr(const void *memory, int byte, size_t size)
{
    for (const uint8_t *at = memory; size > 0; at++, size--)
        if (*at == (uint8_t)byte)
            return (void *)at;
    return NULL;
}

size_t strnlen(const char *text, size_t limit)
{
    size_t length = 0;
    while (length < limit && text[length])
        length++;
    return length;
}

size_t strlen(const char *text)
{
    const char *end = text;
    while (*end)
        end++;
    return end - text;
}

int strncmp(const char *a, const char *b, size_t limit)
{
    for (; limit > 0; a++, b++, limit--)
        if (*a != *b || !*a)
            return (uint8_t)*a - (uint8_t)*b;
    return 0;
}

int strcmp(const char *a, const char *b)
{
    while (*a && *a == *b)
        a++, b++;
    return (uint8_t)*a - (uint8_t)*b;
}

char *strchr(const char *text, int wanted)
{
    for (; *text != (char)wanted; text++)
        if (!*text)
            return NULL;
    return (char *)text;
}

char *strrchr(const char *text, int wanted)
{
    const char *last = NULL;
    do {
        if (*text == (char)wanted)
            last = text;
    } while (*text++);
    return (char *)last;
}

/* Compilers turn some calls of snprintf() into this. */
char *strcpy(char *to, const char *from)
{
    size_t at = 0;
    while ((to[at] = from[at]))
        at++;
    return to;
}
