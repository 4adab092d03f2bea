#include "pnoz/codec/tables.h"

#include <string.h>

#include "util/base.h"

/* Slots that share their tables, in ascending order. */
static const struct side {
    unsigned first_slot;
    unsigned io_table;
    unsigned io_length; /* 0 where the process data is not that of section 8.1 */
    unsigned info_table;
    unsigned info_length;
} sides[] = {
    {FM_PNOZ_SLOT_BASE, PNOZ_TABLE_BASE_IO, PNOZ_MODULE_IO_SIZE, PNOZ_TABLE_BASE_INFO,
     PNOZ_BASE_INFO_SIZE},
    {FM_PNOZ_SLOT_RIGHT, PNOZ_TABLE_RIGHT_IO, PNOZ_MODULE_IO_SIZE, PNOZ_TABLE_RIGHT_INFO,
     PNOZ_MODULE_INFO_SIZE},
    {FM_PNOZ_SLOT_LEFT, PNOZ_TABLE_LEFT_IO, PNOZ_TERMINALS_SIZE, PNOZ_TABLE_LEFT_INFO,
     PNOZ_MODULE_INFO_SIZE},
    {FM_PNOZ_SLOT_STANDARD, PNOZ_TABLE_STANDARD_IO, PNOZ_MODULE_IO_SIZE, PNOZ_TABLE_STANDARD_INFO,
     PNOZ_MODULE_INFO_SIZE},
    {FM_PNOZ_SLOT_FIELDBUS, PNOZ_TABLE_VIRTUAL_IO, 0, PNOZ_TABLE_INTERFACE_INFO,
     PNOZ_MODULE_INFO_SIZE},
};

const char *fm_pnoz_slot_name(unsigned slot)
{
    static const char *const names[] = {
        "base",   "right1", "right2", "right3",   "right4",   "right5",        "right6",
        "right7", "right8", "right9", "right10",  "right11",  "right12",       "left1",
        "left2",  "left3",  "left4",  "standard", "fieldbus", "communication",
    };
    return slot < COUNT_OF(names) ? names[slot] : NULL;
}

static const struct side *side_of(unsigned slot)
{
    size_t index = COUNT_OF(sides) - 1;
    while (slot < sides[index].first_slot) {
        index--;
    }
    return &sides[index];
}

static unsigned first_segment(unsigned slot)
{
    return (slot - side_of(slot)->first_slot) * PNOZ_SEGMENTS_PER_MODULE;
}

bool pnoz_span_module_io(unsigned slot, struct pnoz_span *span)
{
    const struct side *side = side_of(slot);
    *span = (struct pnoz_span){side->io_table, first_segment(slot), 0, side->io_length};
    return side->io_length > 0;
}

bool pnoz_span_module_info(unsigned slot, struct pnoz_span *span)
{
    const struct side *side = side_of(slot);
    *span = (struct pnoz_span){side->info_table, first_segment(slot), 0, side->info_length};
    return slot <= FM_PNOZ_SLOT_COMMUNICATION;
}

bool pnoz_span_advanced_data(unsigned slot, struct pnoz_span *span)
{
    *span = (struct pnoz_span){PNOZ_TABLE_ADVANCED, first_segment(slot), 0, PNOZ_ADVANCED_SIZE};
    return side_of(slot)->first_slot == FM_PNOZ_SLOT_RIGHT;
}

bool pnoz_span_interface(unsigned slot, struct pnoz_span *span)
{
    static const struct pnoz_span fieldbus = {PNOZ_TABLE_VIRTUAL_IO, 0, 0, PNOZ_FIELDBUS_IO_SIZE};
    static const struct pnoz_span communication = {PNOZ_TABLE_VIRTUAL_IO, 5, 0,
                                                   PNOZ_COMMUNICATION_IO_SIZE};
    *span = slot == FM_PNOZ_SLOT_FIELDBUS ? fieldbus : communication;
    return slot == FM_PNOZ_SLOT_FIELDBUS || slot == FM_PNOZ_SLOT_COMMUNICATION;
}

bool pnoz_span_diagnostics(unsigned first, unsigned count, struct pnoz_span *span)
{
    if (first < 1 || first > FM_PNOZ_FUNCTIONS || count < 1 ||
        count > FM_PNOZ_FUNCTIONS - first + 1) {
        return false;
    }
    unsigned start = 2 * (first - 1);
    *span = (struct pnoz_span){PNOZ_TABLE_DIAGNOSTICS, start / PNOZ_RECORD_STRIDE,
                               start % PNOZ_RECORD_STRIDE, 2 * count};
    return true;
}

size_t pnoz_span_advance(struct pnoz_span *span, const uint8_t segment[FM_PNOZ_SEGMENT_SIZE],
                         uint8_t *record)
{
    /* Only a raw segment and the enable flags are 13 bytes long; all others have even lengths. */
    size_t count = span->length == FM_PNOZ_SEGMENT_SIZE
                       ? FM_PNOZ_SEGMENT_SIZE
                       : size_min(span->length, PNOZ_RECORD_STRIDE - span->offset);
    memcpy(record, segment + span->offset, count);
    span->segment++;
    span->offset = 0;
    span->length -= (unsigned)count;
    return count;
}

const char *pnoz_table_name(unsigned table)
{
    static const struct {
        unsigned table;
        const char *name;
    } names[] = {
        {PNOZ_TABLE_BASE_IO, "process data, base unit"},
        {PNOZ_TABLE_RIGHT_IO, "process data, right modules"},
        {PNOZ_TABLE_LEFT_IO, "process data, left modules"},
        {PNOZ_TABLE_VIRTUAL_IO, "process data, fieldbus and communication modules"},
        {PNOZ_TABLE_STANDARD_IO, "process data, standard module"},
        {PNOZ_TABLE_DIAGNOSTICS, "diagnostic words"},
        {PNOZ_TABLE_ENABLES, "enable flags"},
        {PNOZ_TABLE_PROJECT, "project data"},
        {PNOZ_TABLE_BASE_INFO, "device data, base unit"},
        {PNOZ_TABLE_RIGHT_INFO, "device data, right modules"},
        {PNOZ_TABLE_LEFT_INFO, "device data, left modules"},
        {PNOZ_TABLE_INTERFACE_INFO, "device data, fieldbus and communication modules"},
        {PNOZ_TABLE_STANDARD_INFO, "device data, standard module"},
        {PNOZ_TABLE_CONNECTIONS, "connected devices"},
        {PNOZ_TABLE_ADVANCED, "advanced data"},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (names[i].table == table) {
            return names[i].name;
        }
    }
    return NULL;
}
