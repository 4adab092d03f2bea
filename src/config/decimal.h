/*
 * Numbers as spreadsheets write them in any locale: 0.5, 0,5, 1,234.5, 1.234,5, 1 234,5 or 1'234.5.
 * Only one such as 1,234 or 1.234 does not show by itself whether its mark is the decimal one.
 */
#ifndef FM_CONFIG_DECIMAL_H
#define FM_CONFIG_DECIMAL_H

#include "util/text.h"

enum {
    DECIMAL_TEXT_SIZE = 64
};

enum decimal_mark {
    DECIMAL_UNKNOWN,
    DECIMAL_POINT,
    DECIMAL_COMMA,
};

/* The decimal mark that the number shows by itself. */
enum decimal_mark decimal_mark_of(const char *text);

/* Whether it is like 1,234 or 1.234. */
bool decimal_is_ambiguous(const char *text);

/*
 * Writes it as a plant file would: with a point, no groups, and no fraction of only zeros. `mark`
 * settles an ambiguous one. Text that is no such number is returned as it is.
 */
const char *decimal_normalize(const char *text, enum decimal_mark mark,
                              char plain[DECIMAL_TEXT_SIZE]);

#endif
