/* Rows of cells, separated as in RFC 4180 but by any one character. */
#ifndef FM_CONFIG_TABLE_H
#define FM_CONFIG_TABLE_H

#include "util/text.h"

enum {
    TABLE_COLUMNS = 256
};

enum row_end {
    ROW_COMPLETE,
    ROW_LAST,       /* the text ends without a line break */
    ROW_OPEN_QUOTE, /* it ends within quotes */
    ROW_TOO_WIDE,   /* a cell beyond TABLE_COLUMNS is filled */
};

struct row {
    size_t count;
    char *cells[TABLE_COLUMNS];
    enum row_end end;
};

/*
 * Cuts the next row out of UTF-8 text, in place, and moves *text past it. Each cell loses its
 * quotes and outer spaces, and line breaks and tabs within it become spaces. False at the end of
 * the text.
 */
bool table_next_row(char **text, char separator, struct row *row);

#endif
