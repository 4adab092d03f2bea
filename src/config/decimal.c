#include "config/decimal.h"

#include <string.h>

#define DIGITS "0123456789"

enum {
    GROUP_DIGITS = 3
};

static size_t sign_length(const char *text)
{
    return *text == '-' || *text == '+';
}

/* The length of what sets groups of digits apart at text, or 0. */
static size_t group_mark_length(const char *text, char decimal)
{
    static const char *const marks[] = {",", ".", " ", "'", "\u00A0", "\u202F", "\u2019"};
    for (size_t i = 0; i < COUNT_OF(marks) && *text != decimal; i++) {
        if (strncmp(text, marks[i], strlen(marks[i])) == 0) {
            return strlen(marks[i]);
        }
    }
    return 0;
}

/* Copies the digits before the decimal mark. Returns what follows, or NULL if groups are wrong. */
static const char *copy_whole_part(const char *text, char decimal, char **to)
{
    size_t digits = strspn(text, DIGITS);
    bool may_be_grouped = digits >= 1 && digits <= GROUP_DIGITS && *text != '0';
    for (;;) {
        *to = mempcpy(*to, text, digits);
        text += digits;
        size_t mark = group_mark_length(text, decimal);
        if (mark == 0) {
            return text;
        }
        text += mark;
        digits = strspn(text, DIGITS);
        if (!may_be_grouped || digits != GROUP_DIGITS || text_lower(text[digits]) == 'e') {
            return NULL;
        }
    }
}

static bool read_with(const char *text, char decimal, char plain[DECIMAL_TEXT_SIZE])
{
    if (strlen(text) >= DECIMAL_TEXT_SIZE) {
        return false;
    }
    char *to = mempcpy(plain, text, sign_length(text));
    const char *rest = copy_whole_part(text + sign_length(text), decimal, &to);
    if (rest == NULL) {
        return false;
    }
    if (*rest == decimal) {
        size_t digits = strspn(++rest, DIGITS);
        if (strspn(rest, "0") < digits) {
            *to++ = '.';
            to = mempcpy(to, rest, digits);
        }
        rest += digits;
    }
    memcpy(to, rest, strlen(rest) + 1);
    return *rest == '\0' || (text_lower(*rest) == 'e' && strpbrk(rest, ".,") == NULL);
}

bool decimal_is_ambiguous(const char *text)
{
    char with_point[DECIMAL_TEXT_SIZE];
    char with_comma[DECIMAL_TEXT_SIZE];
    return read_with(text, '.', with_point) && read_with(text, ',', with_comma) &&
           strcmp(with_point, with_comma) != 0;
}

enum decimal_mark decimal_mark_of(const char *text)
{
    char plain[DECIMAL_TEXT_SIZE];
    bool point = read_with(text, '.', plain);
    bool comma = read_with(text, ',', plain);
    return point == comma ? DECIMAL_UNKNOWN : point ? DECIMAL_POINT : DECIMAL_COMMA;
}

const char *decimal_normalize(const char *text, enum decimal_mark mark,
                              char plain[DECIMAL_TEXT_SIZE])
{
    enum decimal_mark own = decimal_mark_of(text);
    bool comma = (own != DECIMAL_UNKNOWN ? own : mark) == DECIMAL_COMMA;
    return read_with(text, comma ? ',' : '.', plain) ? plain : text;
}
