/* Values as people write them. Each parser takes the whole string and ignores the locale. */
#ifndef FM_UTIL_PARSE_H
#define FM_UTIL_PARSE_H

#include "util/base.h"

/* Decimal (leading zeros are not octal) or hexadecimal (0x41 or 41H), with an optional sign. */
bool parse_integer(const char *text, int64_t *value);

/* Likewise, but false for NULL or beyond the limits. *value is set only on success. */
bool parse_integer_in(const char *text, int64_t minimum, int64_t maximum, int64_t *value);

/* A finite decimal number such as -1.5 or 2e-3. */
bool parse_real(const char *text, double *value);

/* "2ms", "2 ms", "0.5s", "125us", "10min", "1h". Only 0 may go without a unit. */
bool parse_duration(const char *text, fm_time *value);

/* "500000", "500k", "500 kbit/s", "115.2k", "1M". */
bool parse_rate(const char *text, int64_t *value);

/* yes/no, true/false, on/off, 1/0. */
bool parse_bool(const char *text, bool *value);

/* Pairs of hexadecimal digits, with or without spaces or colons between the pairs. */
bool parse_hex(const char *text, uint8_t *bytes, size_t capacity, size_t *length);

#endif
