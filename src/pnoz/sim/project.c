#include "pnoz/sim/project.h"

#include <string.h>

#include "pnoz/codec/tables.h"
#include "util/bytes.h"

enum {
    GATES = 8,
    MODULE_RECORD_SIZE = PNOZ_SEGMENTS_PER_MODULE * PNOZ_RECORD_STRIDE,
    INTERFACE_RECORD_SIZE = 60,
    BOTH_CONTACTS_CLOSED = 0x3000,
};

/* The figures are the manual's own examples (8.6, 8.7), or else made up. */
static const uint8_t b0_info[] = {0x00, 0x0B, 0xC8, 0x04, 0x00, 0x01, 0xE2, 0x40, 0x00, 0x60,
                                  0x00, 0x14, 0x02, 0x03, 0x02, 0x03, 0x5A, 0x01, 0x5A, 0x02,
                                  0x00, 0x00, 0x00, 0x00, 0x00, 0x01, 0xA1, 0x22};
static const uint8_t project_head[] = {0xA1, 0xB2, 0x3C, 0x5A, 0x00, 0x00, 0x00, 0x00,
                                       0x00, 0x00, 0x00, 0x00, 0x1C, 0x0B, 0x14, 0x03,
                                       0x1C, 0x0B, 0x14, 0x03, 0x0E, 0x19, 0x00, 0x01};
/* An encoder at 12.5 Hz, and 4.5 mA at an analogue input. The other four are not valid. */
static const uint8_t advanced_data[MODULE_RECORD_SIZE] = {
    0x00, 0x05, 0x00, 0x00, 0x30,        0xD4,        0x00,        0x40,
    0x40, 0x90, 0x00, 0x00, [13] = 0xFF, [19] = 0xFF, [25] = 0xFF, [31] = 0xFF};
/* Connected to 192.0.2.12:502, where no key is inserted. */
static const uint8_t connection_data[MODULE_RECORD_SIZE] = {1,    1,    192,  0, 2, 12, 0x01,
                                                            0xF6, 0xC0, 0x00, 0, 0, 1,  2};
static const char project_name[] = "Simulated cell";

static bool gate_closed(const struct pnoz_project_state *state, unsigned gate)
{
    return (state->virtual_outputs[0] >> gate & 1) != 0;
}

/* Each of these writes a table into zeroed room, and returns its length. */

/* Gate n has its two contacts on inputs 2n and 2n + 1. Output o0 is on while all are closed. */
static size_t write_base_io(const struct pnoz_project_state *state, uint8_t *table)
{
    uint32_t inputs = 0;
    for (unsigned gate = 0; gate < GATES; gate++) {
        if (gate_closed(state, gate)) {
            inputs |= 3U << 2 * gate;
            table[12 + gate] = FM_PNOZ_LIGHT_ON << 4 | FM_PNOZ_LIGHT_ON;
        }
    }
    put_le32(table, inputs);
    put_le32(table + 4, state->virtual_outputs[0] == UINT8_MAX);
    table[8] = FM_PNOZ_LIGHT_ON << 4 | FM_PNOZ_LIGHT_ON;
    return MODULE_RECORD_SIZE;
}

static size_t write_virtual_io(const struct pnoz_project_state *state, uint8_t *table)
{
    uint8_t *record = table + (state->has_fieldbus_module ? 0 : INTERFACE_RECORD_SIZE);
    memcpy(record, state->virtual_inputs, FM_PNOZ_IO_SIZE);
    memcpy(record + 2 * PNOZ_RECORD_STRIDE, state->virtual_outputs, FM_PNOZ_IO_SIZE);
    table[4 * PNOZ_RECORD_STRIDE] = state->has_fieldbus_module ? FM_PNOZ_LIGHT_ON : 0;
    return INTERFACE_RECORD_SIZE + 4 * PNOZ_RECORD_STRIDE;
}

static size_t write_diagnostics(const struct pnoz_project_state *state, uint8_t *table)
{
    for (unsigned gate = 0; gate < GATES; gate++) {
        put_be16(table + 2 * gate,
                 gate_closed(state, gate) ? BOTH_CONTACTS_CLOSED : FM_PNOZ_GATE_OPEN);
    }
    return PNOZ_RECORD_MAX;
}

static size_t write_project(uint8_t *table)
{
    memcpy(table, project_head, sizeof project_head);
    uint8_t *unit = table + sizeof project_head;
    for (const char *letter = project_name; *letter != '\0'; letter++, unit += 2) {
        put_be16(unit, (uint8_t)*letter);
    }
    put_be16(unit, UINT16_MAX);
    return PNOZ_PROJECT_SIZE;
}

static size_t write_info(uint8_t *table, uint32_t product_number, uint16_t type, size_t length)
{
    memcpy(table, b0_info, length);
    put_be32(table, product_number);
    put_be16(table + 8, type);
    return MODULE_RECORD_SIZE;
}

static size_t write_table(const struct pnoz_project_state *state, unsigned number, uint8_t *table)
{
    bool b1 = state->model == PNOZ_M_B1;
    switch (number) {
    case PNOZ_TABLE_BASE_IO:
        return write_base_io(state, table);
    case PNOZ_TABLE_RIGHT_IO:
        table[8] = FM_PNOZ_LIGHT_ON;
        return MODULE_RECORD_SIZE;
    case PNOZ_TABLE_VIRTUAL_IO:
        return write_virtual_io(state, table);
    case PNOZ_TABLE_DIAGNOSTICS:
        return write_diagnostics(state, table);
    case PNOZ_TABLE_ENABLES:
        table[0] = (uint8_t)~state->virtual_outputs[0];
        return b1 ? 0 : PNOZ_RECORD_STRIDE;
    case PNOZ_TABLE_PROJECT:
        return write_project(table);
    case PNOZ_TABLE_BASE_INFO:
        return write_info(table, b1 ? 772101 : 772100, b1 ? 0x61 : 0x60, PNOZ_BASE_INFO_SIZE);
    case PNOZ_TABLE_RIGHT_INFO:
        return write_info(table, 772142, 0xE0, PNOZ_MODULE_INFO_SIZE);
    case PNOZ_TABLE_INTERFACE_INFO:
        if (state->has_fieldbus_module) {
            return write_info(table, 772137, 0x83, PNOZ_MODULE_INFO_SIZE);
        }
        /* The fieldbus module's slot comes first, and is empty. */
        write_info(table + MODULE_RECORD_SIZE, 772130, 0xE1, PNOZ_MODULE_INFO_SIZE);
        return b1 ? 0 : 2 * MODULE_RECORD_SIZE;
    case PNOZ_TABLE_CONNECTIONS:
        memcpy(table, connection_data, sizeof connection_data);
        return b1 ? sizeof connection_data : 0;
    case PNOZ_TABLE_ADVANCED:
        memcpy(table, advanced_data, sizeof advanced_data);
        return sizeof advanced_data;
    default:
        return 0;
    }
}

bool pnoz_project_segment(const struct pnoz_project_state *state, unsigned table, unsigned segment,
                          uint8_t data[FM_PNOZ_SEGMENT_SIZE])
{
    uint8_t whole[PNOZ_RECORD_MAX + PNOZ_RECORD_STRIDE] = {0};
    size_t start = (size_t)segment * PNOZ_RECORD_STRIDE;
    if (start >= write_table(state, table, whole)) {
        return false;
    }
    memcpy(data, whole + start, PNOZ_RECORD_STRIDE);
    data[PNOZ_RECORD_STRIDE] = 0;
    return true;
}
