/* The console is the serial port and the PC's own screen and keyboard, all at once: output goes to
 * both, and input comes from either. Any of them may be absent. */
#pragma once

#include "fs/lib/base.h"

/* serial.c */
void serial_init(void);
void serial_input_init(void);
void serial_write(const char *bytes, size_t size);
void serial_resume_input(void);

/* keyboard.c */
void keyboard_init(void);

/* screen.c: takes UTF-8 with a VT100's escape sequences. */
void screen_init(void);
void screen_write(const char *bytes, size_t size);

/* vga.c: a grid of cells, counted row by row. A cell is a glyph, with its colours above it. */
enum { COLUMNS = 80, ROWS = 25, CELLS = COLUMNS * ROWS };

bool vga_present(void);
/* A black square if the font lacks the character. */
uint8_t vga_glyph(uint32_t character);
/* With the cursor at CELLS it is hidden. */
void vga_show(const uint16_t cells[CELLS], int cursor);
