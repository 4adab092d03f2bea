/*
 * Where the controller's data lies among its Modbus registers (manual, 6.4 and chapter 8).
 *
 * A table's segments follow each other, six registers each. So segment 3 of table 21, which begins
 * at register 1060, is registers 1078 to 1083. Bit n of register r is also coil 16 r + n.
 */
#ifndef FM_PNOZ_CODEC_REGISTERS_H
#define FM_PNOZ_CODEC_REGISTERS_H

#include "pnoz/codec/modbus.h"
#include "pnoz/codec/tables.h"

enum {
    PNOZ_REGISTER_INPUTS = 0,
    PNOZ_REGISTER_CONTROL = 255,
    PNOZ_REGISTER_LEDS = 511,
    PNOZ_REGISTER_OUTPUTS = 512,
    PNOZ_IO_REGISTERS = FM_PNOZ_IO_SIZE / 2,

    /* The control register. */
    PNOZ_WATCHDOG_TRIGGER = 0x8000, /* feeds the watchdog, and makes its time count */
    PNOZ_WATCHDOG_LOG = 0x4000,
    PNOZ_WATCHDOG_TIME_SHIFT = 8, /* the same three bits as in a telegram's control byte */
};

/* How often the registers of the virtual I/O are typically refreshed (6.4.8). */
#define PNOZ_REGISTER_REFRESH FM_MS(20)

/*
 * The registers that the manual lists for a segment; none if it is all reserved. False if the
 * segment has no place among the registers.
 */
bool pnoz_registers_of_segment(unsigned table, unsigned segment, struct pnoz_range *registers);

/* The two bytes of service data that a register holds. False if it holds none. */
bool pnoz_span_of_register(unsigned address, struct pnoz_span *span);

/*
 * Whether a table's registers hold the first of their two bytes in the low half.
 *
 * They do in tables of bits, as the manual's coil numbers show. Unconfirmed: tables of numbers are
 * taken to have it in the high half, so that a diagnostic word reads as itself.
 */
bool pnoz_table_is_low_first(unsigned table);

/* Copies an even number of bytes, exchanging those of each pair. */
void pnoz_swap_pairs(uint8_t *to, const uint8_t *from, size_t size);

#endif
