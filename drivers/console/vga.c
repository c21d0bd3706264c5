/* The VGA in the text mode in which the BIOS leaves it. Its font is code page 437. */
#include "drivers/console/console.h"
#include "fs/common/codepage.h"
#include "kernel/cpu/io.h"
#include "kernel/memory/layout.h"

enum {
    TEXT_MEMORY = 0xB8000,
    MISCELLANEOUS_PORT = 0x3CC,
    CRT_PORT = 0x3D4, /* takes a register's index, with its value in the high byte */
    CRT_CURSOR_HIGH = 0x0E,
    CRT_CURSOR_LOW = 0x0F,
    BLACK_SQUARE = 0xFE,
};

bool vga_present(void)
{
    return inb(MISCELLANEOUS_PORT) != 0xFF;
}

uint8_t vga_glyph(uint32_t character)
{
    if (character < 0x80)
        return character;
    int glyph = character > UINT16_MAX ? -1 : codepage_from_unicode(codepage_find(437), character);
    return glyph < 0 ? BLACK_SQUARE : glyph;
}

/* Video memory is slow, so only the cells that differ from last time are written. */
void vga_show(const uint16_t cells[CELLS], int cursor)
{
    static uint16_t shown[CELLS];
    volatile uint16_t *memory = physical_to_virtual(TEXT_MEMORY);
    for (int i = 0; i < CELLS; i++) {
        if (shown[i] != cells[i])
            memory[i] = shown[i] = cells[i];
    }
    outw(CRT_PORT, CRT_CURSOR_HIGH | (cursor & 0xFF00));
    outw(CRT_PORT, CRT_CURSOR_LOW | (cursor & 0xFF) << 8);
}
