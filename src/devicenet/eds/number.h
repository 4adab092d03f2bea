/* The integers of an EDS, which run from the least LINT to the greatest ULINT. */
#ifndef FM_DEVICENET_EDS_NUMBER_H
#define FM_DEVICENET_EDS_NUMBER_H

#include "util/base.h"

struct eds_integer {
    bool negative; /* never with 0 */
    uint64_t magnitude;
};

/* The value of a digit up to base 16; 16 for any other character. */
unsigned eds_digit(char character);

/* Whether the text begins with 0x or 0b. */
bool eds_is_pattern(const char *text);

/* Decimal (leading zeros are not octal), 0x hexadecimal or 0b binary, with an optional sign. */
bool eds_parse_integer(const char *text, struct eds_integer *value);
bool eds_parse_unsigned(const char *text, unsigned maximum, unsigned *value);

bool eds_integer_less(struct eds_integer a, struct eds_integer b);
double eds_integer_to_real(struct eds_integer value);

/* Rounds to the nearest. False if the result has more than 64 bits. */
bool eds_integer_from_real(double real, struct eds_integer *value);

/* Two's complement in 64 bits. */
uint64_t eds_integer_bits(struct eds_integer value);
struct eds_integer eds_integer_from_bits(uint64_t bits, size_t length, bool is_signed);

#endif
