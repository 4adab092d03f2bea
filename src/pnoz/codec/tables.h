/* Where the records of the manual's chapter 8 lie among the tables and segments. */
#ifndef FM_PNOZ_CODEC_TABLES_H
#define FM_PNOZ_CODEC_TABLES_H

#include <fieldmaster/pnoz.h>

enum pnoz_table {
    PNOZ_TABLE_BASE_IO = 20,
    PNOZ_TABLE_RIGHT_IO = 21,
    PNOZ_TABLE_LEFT_IO = 22,
    PNOZ_TABLE_VIRTUAL_IO = 23,
    PNOZ_TABLE_STANDARD_IO = 24,
    PNOZ_TABLE_DIAGNOSTICS = 70,
    PNOZ_TABLE_ENABLES = 71,
    PNOZ_TABLE_PROJECT = 80,
    PNOZ_TABLE_BASE_INFO = 90,
    PNOZ_TABLE_RIGHT_INFO = 91,
    PNOZ_TABLE_LEFT_INFO = 92,
    PNOZ_TABLE_INTERFACE_INFO = 93,
    PNOZ_TABLE_STANDARD_INFO = 94,
    PNOZ_TABLE_CONNECTIONS = 110,
    PNOZ_TABLE_ADVANCED = 201,
};

enum {
    PNOZ_RECORD_STRIDE = 12, /* a record that spans segments leaves out the 13th byte of each */
    PNOZ_SEGMENTS_PER_MODULE = 3,
    PNOZ_RECORD_MAX = 2 * FM_PNOZ_FUNCTIONS,

    /* The records' lengths, without the reserved bytes at their ends. */
    PNOZ_TERMINALS_SIZE = 8,
    PNOZ_MODULE_IO_SIZE = 28,
    PNOZ_MODULE_INFO_SIZE = 20,
    PNOZ_BASE_INFO_SIZE = 28,
    PNOZ_PROJECT_SIZE = 58,
    PNOZ_SAFETYNET_SIZE = 24,
    PNOZ_COMMUNICATION_IO_SIZE = 40,
    PNOZ_FIELDBUS_IO_SIZE = 50,
    PNOZ_CONNECTION_SIZE = 32,
    PNOZ_ADVANCED_SIZE = 36,
};

/* Length bytes of one table, beginning offset bytes into a segment. */
struct pnoz_span {
    unsigned table;
    unsigned segment;
    unsigned offset;
    unsigned length;
};

/* These say false if there is no such record. */
bool pnoz_span_module_io(unsigned slot, struct pnoz_span *span);
bool pnoz_span_module_info(unsigned slot, struct pnoz_span *span);
bool pnoz_span_advanced_data(unsigned slot, struct pnoz_span *span);
bool pnoz_span_interface(unsigned slot, struct pnoz_span *span);
bool pnoz_span_diagnostics(unsigned first, unsigned count, struct pnoz_span *span);

/*
 * Copies the span's share of its first segment, and makes the span what remains.
 * Returns the number of bytes copied.
 */
size_t pnoz_span_advance(struct pnoz_span *span, const uint8_t segment[FM_PNOZ_SEGMENT_SIZE],
                         uint8_t *record);

/* What a table holds, or NULL if the manual does not list it. */
const char *pnoz_table_name(unsigned table);

#endif
