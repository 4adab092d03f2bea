#include "pnoz/codec/registers.h"

enum {
    SEGMENT_REGISTERS = PNOZ_RECORD_STRIDE / 2,
    PATTERN_MAX = 9,
};

/* Segments of one table. The pattern gives each one's listed registers, and repeats by record. */
static const struct area {
    unsigned table;
    unsigned first_segment;
    unsigned segments;
    unsigned first_register;
    unsigned period;
    uint8_t pattern[PATTERN_MAX];
} areas[] = {
    {PNOZ_TABLE_BASE_IO, 0, 3, 1024, 3, {6, 6, 2}},
    {PNOZ_TABLE_RIGHT_IO, 0, 36, 1060, 3, {6, 6, 2}},
    {PNOZ_TABLE_LEFT_IO, 0, 3, 1348, 3, {4, 6, 0}}, /* the first may have SafetyNET p inputs */
    {PNOZ_TABLE_LEFT_IO, 3, 9, 1366, 3, {4, 0, 0}},
    {PNOZ_TABLE_VIRTUAL_IO, 0, 9, 1456, 9, {6, 2, 6, 2, 1, 6, 2, 6, 2}},
    {PNOZ_TABLE_STANDARD_IO, 0, 3, 1760, 3, {6, 6, 2}},
    {PNOZ_TABLE_DIAGNOSTICS, 0, 16, 2048, 1, {6}},
    {PNOZ_TABLE_DIAGNOSTICS, 16, 1, 2144, 1, {4}},
    {PNOZ_TABLE_ENABLES, 0, 1, 2150, 1, {7}}, /* the one record that uses a 13th byte */
    {PNOZ_TABLE_PROJECT, 0, 5, 4096, 5, {2, 6, 6, 6, 5}},
    {PNOZ_TABLE_BASE_INFO, 0, 3, 8192, 3, {6, 4, 2}},
    /* The manual gives the tenth module the ninth's 8372, where its neighbours call for 8390. */
    {PNOZ_TABLE_RIGHT_INFO, 0, 36, 8228, 3, {6, 4, 0}},
    {PNOZ_TABLE_LEFT_INFO, 0, 12, 8516, 3, {6, 4, 0}},
    {PNOZ_TABLE_INTERFACE_INFO, 0, 6, 8624, 3, {6, 4, 0}},
    {PNOZ_TABLE_STANDARD_INFO, 0, 3, 8928, 3, {6, 4, 0}},
    {PNOZ_TABLE_CONNECTIONS, 0, 3, 14000, 1, {6}},
    {PNOZ_TABLE_ADVANCED, 0, 36, 16420, 1, {6}},
};

bool pnoz_registers_of_segment(unsigned table, unsigned segment, struct pnoz_range *registers)
{
    for (const struct area *area = areas; area < areas + COUNT_OF(areas); area++) {
        unsigned index = segment - area->first_segment;
        if (area->table == table && index < area->segments) {
            registers->first = (uint16_t)(area->first_register + index * SEGMENT_REGISTERS);
            registers->count = area->pattern[index % area->period];
            return true;
        }
    }
    return false;
}

bool pnoz_span_of_register(unsigned address, struct pnoz_span *span)
{
    for (const struct area *area = areas; area < areas + COUNT_OF(areas); area++) {
        unsigned stride =
            area->pattern[0] > SEGMENT_REGISTERS ? area->pattern[0] : SEGMENT_REGISTERS;
        unsigned offset = address - area->first_register;
        if (offset < area->segments * stride) {
            *span = (struct pnoz_span){area->table, area->first_segment + offset / stride,
                                       2 * (offset % stride), 2};
            return true;
        }
    }
    return false;
}

bool pnoz_table_is_low_first(unsigned table)
{
    return table <= PNOZ_TABLE_STANDARD_IO || table == PNOZ_TABLE_ENABLES;
}

void pnoz_swap_pairs(uint8_t *to, const uint8_t *from, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        to[i] = from[i ^ 1];
    }
}
