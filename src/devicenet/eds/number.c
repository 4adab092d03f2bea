#include "devicenet/eds/number.h"

#include <math.h>

#include "util/text.h"

unsigned eds_digit(char character)
{
    if (character >= '0' && character <= '9') {
        return (unsigned)(character - '0');
    }
    int letter = character | ('a' - 'A');
    return letter >= 'a' && letter <= 'f' ? (unsigned)(letter - 'a' + 10) : 16;
}

static unsigned base_of(const char *text)
{
    return text_after(text, "0x") != NULL ? 16 : text_after(text, "0b") != NULL ? 2 : 10;
}

bool eds_is_pattern(const char *text)
{
    return base_of(text) != 10;
}

bool eds_parse_integer(const char *text, struct eds_integer *value)
{
    bool minus = *text == '-';
    text += minus || *text == '+';
    unsigned base = base_of(text);
    text += base == 10 ? 0 : 2;

    uint64_t magnitude = 0;
    do {
        unsigned digit = eds_digit(*text);
        if (digit >= base || magnitude > (UINT64_MAX - digit) / base) {
            return false;
        }
        magnitude = magnitude * base + digit;
    } while (*++text != '\0');
    *value = (struct eds_integer){minus && magnitude != 0, magnitude};
    return true;
}

bool eds_parse_unsigned(const char *text, unsigned maximum, unsigned *value)
{
    struct eds_integer integer;
    if (!eds_parse_integer(text, &integer) || integer.negative || integer.magnitude > maximum) {
        return false;
    }
    *value = (unsigned)integer.magnitude;
    return true;
}

bool eds_integer_less(struct eds_integer a, struct eds_integer b)
{
    if (a.negative != b.negative) {
        return a.negative;
    }
    return a.negative ? a.magnitude > b.magnitude : a.magnitude < b.magnitude;
}

double eds_integer_to_real(struct eds_integer value)
{
    return value.negative ? -(double)value.magnitude : (double)value.magnitude;
}

bool eds_integer_from_real(double real, struct eds_integer *value)
{
    double rounded = round(real);
    if (isnan(rounded) || fabs(rounded) >= 0x1p64) {
        return false;
    }
    *value = (struct eds_integer){rounded < 0, (uint64_t)fabs(rounded)};
    return true;
}

uint64_t eds_integer_bits(struct eds_integer value)
{
    return value.negative ? ~value.magnitude + 1 : value.magnitude;
}

struct eds_integer eds_integer_from_bits(uint64_t bits, size_t length, bool is_signed)
{
    uint64_t sign = UINT64_C(1) << (8 * length - 1);
    if (is_signed && (bits & sign) != 0) {
        return (struct eds_integer){true, sign - (bits & (sign - 1))};
    }
    return (struct eds_integer){false, bits};
}
