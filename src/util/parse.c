#include "util/parse.h"

#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "util/text.h"

struct unit {
    const char *name;
    double factor;
};

static int digit_value(char digit)
{
    char lower = text_lower(digit);
    if (lower >= '0' && lower <= '9') {
        return lower - '0';
    }
    return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}

bool parse_integer(const char *text, int64_t *value)
{
    bool negative = *text == '-';
    text += negative || *text == '+';
    const char *end = text + strlen(text);
    int base = 16;
    if (text_after(text, "0x") != NULL) {
        text += strlen("0x");
    } else if (end - text > 1 && text_lower(end[-1]) == 'h') {
        end--;
    } else {
        base = 10;
    }
    int64_t sum = 0;
    do {
        int digit = digit_value(*text);
        if (digit < 0 || digit >= base || __builtin_mul_overflow(sum, base, &sum) ||
            __builtin_add_overflow(sum, negative ? -digit : digit, &sum)) {
            return false;
        }
    } while (++text < end);
    *value = sum;
    return true;
}

/* Returns what follows the number, or NULL if there is none. */
static const char *parse_leading_real(const char *text, double *value)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (plain == (locale_t)0) {
        return NULL;
    }
    char *end = NULL;
    *value = strtod_l(text, &end, plain);
    freelocale(plain);
    return end == text || !isfinite(*value) ? NULL : end;
}

bool parse_integer_in(const char *text, int64_t minimum, int64_t maximum, int64_t *value)
{
    int64_t number = 0;
    if (text == NULL || !parse_integer(text, &number) || number < minimum || number > maximum) {
        return false;
    }
    *value = number;
    return true;
}

bool parse_real(const char *text, double *value)
{
    double number = 0;
    const char *rest = parse_leading_real(text, &number);
    if (rest == NULL || *rest != '\0') {
        return false;
    }
    *value = number;
    return true;
}

static bool round_to_integer(double number, int64_t *value)
{
    if (fabs(number) >= 0x1p62) {
        return false;
    }
    *value = llround(number);
    return true;
}

bool parse_duration(const char *text, fm_time *value)
{
    static const struct unit units[] = {
        {"ns", 1},     {"us", 1e3}, {"\u00B5s", 1e3}, {"\u03BCs", 1e3}, {"usec", 1e3}, {"ms", 1e6},
        {"msec", 1e6}, {"s", 1e9},  {"sec", 1e9},     {"min", 60e9},    {"h", 3600e9},
    };
    double number = 0;
    const char *rest = parse_leading_real(text, &number);
    if (rest == NULL) {
        return false;
    }
    rest += strspn(rest, " \t");
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (text_equal(rest, units[i].name) || (*rest == '\0' && number == 0)) {
            return round_to_integer(number * units[i].factor, value);
        }
    }
    return false;
}

bool parse_rate(const char *text, int64_t *value)
{
    static const char *const units[] = {"", "bit", "bit/s", "bps", "b/s", "baud", "bd"};
    double number = 0;
    const char *rest = parse_leading_real(text, &number);
    if (rest == NULL) {
        return false;
    }
    rest += strspn(rest, " \t");
    char prefix = text_lower(*rest);
    if (prefix == 'k' || prefix == 'm') {
        number *= prefix == 'k' ? 1e3 : 1e6;
        rest += 1 + strspn(rest + 1, " \t");
    }
    bool whole = fabs(number - round(number)) < 1e-6;
    for (size_t i = 0; whole && i < COUNT_OF(units); i++) {
        if (text_equal(rest, units[i])) {
            return round_to_integer(number, value);
        }
    }
    return false;
}

bool parse_bool(const char *text, bool *value)
{
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on", "0", "1"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (text_equal(text, words[i])) {
            *value = i % 2 == 1;
            return true;
        }
    }
    return false;
}

bool parse_hex(const char *text, uint8_t *bytes, size_t capacity, size_t *length)
{
    static const char separators[] = " \t:";
    size_t count = 0;
    for (text += strspn(text, separators); *text != '\0'; text += strspn(text, separators)) {
        int high = digit_value(text[0]);
        int low = digit_value(text[1]);
        if (high < 0 || low < 0 || count == capacity) {
            return false;
        }
        bytes[count++] = (uint8_t)(high << 4 | low);
        text += 2;
    }
    *length = count;
    return true;
}
