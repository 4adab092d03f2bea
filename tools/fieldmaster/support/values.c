/* Numbers, times, bytes and words, as people write and read them. */
#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <wchar.h>

#include "support/cli.h"

enum {
    LONGEST_COMPARED_WORD = 64
};

static const double longest_duration = 1e18; /* 31 years; added to a clock, it still fits */

bool cli_parse_integer(const char *text, int64_t minimum, int64_t maximum, int64_t *value)
{
    const char *digits = text + (text[0] == '-' || text[0] == '+');
    if (!isdigit((unsigned char)digits[0])) {
        return false;
    }
    char *end = NULL;
    errno = 0;
    long long number = strtoll(text, &end, strncasecmp(digits, "0x", 2) == 0 ? 16 : 10);
    if (errno != 0 || *end != '\0' || number < minimum || number > maximum) {
        return false;
    }
    *value = number;
    return true;
}

bool cli_parse_real(const char *text, double *value)
{
    char *end = NULL;
    double number = strtod(text, &end);
    if (end == text || *end != '\0' || !isfinite(number)) {
        return false;
    }
    *value = number;
    return true;
}

bool cli_parse_duration(const char *text, fm_time *value)
{
    static const struct {
        const char *name;
        double nanoseconds;
    } units[] = {{"", 1e9}, {"s", 1e9}, {"ms", 1e6}, {"us", 1e3}, {"min", 60e9}, {"h", 3600e9}};

    char *unit = NULL;
    double number = strtod(text, &unit);
    unit += strspn(unit, " ");
    for (size_t i = 0; i < CLI_COUNT(units); i++) {
        double nanoseconds = number * units[i].nanoseconds;
        if (strcasecmp(unit, units[i].name) == 0 && nanoseconds >= 1 &&
            nanoseconds <= longest_duration) {
            *value = llround(nanoseconds);
            return true;
        }
    }
    return false;
}

static unsigned hex_digit(char digit)
{
    return (unsigned)(digit <= '9' ? digit - '0' : tolower((unsigned char)digit) - 'a' + 10);
}

bool cli_parse_hex(const char *text, uint8_t *bytes, size_t capacity, size_t *length)
{
    static const char separators[] = " :";
    size_t count = 0;
    for (text += strspn(text, separators); *text != '\0'; text += strspn(text, separators)) {
        if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1]) ||
            count == capacity) {
            return false;
        }
        bytes[count++] = (uint8_t)(hex_digit(text[0]) << 4 | hex_digit(text[1]));
        text += 2;
    }
    *length = count;
    return true;
}

const char *cli_hex(char *text, size_t size, const uint8_t *bytes, size_t length)
{
    static const char digits[] = "0123456789abcdef";
    size_t used = 0;
    for (size_t i = 0; i < length && used + 2 < size; i++) {
        text[used++] = digits[bytes[i] >> 4];
        text[used++] = digits[bytes[i] & 0x0F];
    }
    text[used] = '\0';
    return text;
}

const char *cli_time(char text[CLI_TIME_SIZE], fm_time time)
{
    /* The limits are where three digits would round up to 1000. */
    double microseconds = (double)time / 1e3;
    if (microseconds < 999.5) {
        snprintf(text, CLI_TIME_SIZE, "%.3g us", microseconds);
    } else if (microseconds < 999.5e3) {
        snprintf(text, CLI_TIME_SIZE, "%.3g ms", microseconds / 1e3);
    } else if (microseconds < 999.5e6) {
        snprintf(text, CLI_TIME_SIZE, "%.3g s", microseconds / 1e6);
    } else {
        snprintf(text, CLI_TIME_SIZE, "%.0f s", microseconds / 1e6);
    }
    return text;
}

/* The length of the printable UTF-8 character at text, or 0. */
static size_t printable_length(const unsigned char *text)
{
    if (text[0] < 0x80) {
        return text[0] == '\n' || (text[0] >= ' ' && text[0] != 0x7F) ? 1 : 0;
    }
    if (text[0] < 0xC2 || text[0] > 0xF4) {
        return 0;
    }
    size_t length = text[0] < 0xE0 ? 2 : text[0] < 0xF0 ? 3 : 4;
    uint32_t code = text[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80) {
            return 0;
        }
        code = code << 6 | (text[i] & 0x3FU);
    }
    /* Below these lie the C1 controls and the overlong forms. */
    static const uint32_t lowest[] = {[2] = 0xA0, [3] = 0x800, [4] = 0x10000};
    bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code >= lowest[length] && code <= 0x10FFFF && !surrogate ? length : 0;
}

void cli_sanitize(char *text)
{
    while (*text != '\0') {
        size_t length = printable_length((const unsigned char *)text);
        if (length == 0) {
            *text++ = '?';
        }
        text += length;
    }
}

static size_t measure(const char *text, int limit, int *columns)
{
    size_t used = 0;
    for (*columns = 0; text[used] != '\0';) {
        wchar_t character = 0;
        size_t length = mbrtowc(&character, text + used, MB_LEN_MAX, &(mbstate_t){0});
        bool known = length <= MB_LEN_MAX && wcwidth(character) >= 0;
        int width = known ? wcwidth(character) : 1;
        if (width > limit - *columns) {
            break;
        }
        *columns += width;
        used += known ? length : 1;
    }
    return used;
}

int cli_width(const char *text)
{
    int columns = 0;
    measure(text, INT_MAX, &columns);
    return columns;
}

size_t cli_fit(const char *text, int columns)
{
    int used = 0;
    return measure(text, columns, &used);
}

const char *cli_plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* The insertions, deletions, changes and swaps of neighbours that turn one word into the other. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    uint8_t cost[LONGEST_COMPARED_WORD + 1][LONGEST_COMPARED_WORD + 1];
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            size_t best = i + j;
            if (i > 0 && j > 0) {
                best = cost[i - 1][j - 1] + (same_letter(a[i - 1], b[j - 1]) ? 0U : 1U);
                best = smaller(best, smaller(cost[i - 1][j], cost[i][j - 1]) + 1);
            }
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1])) {
                best = smaller(best, cost[i - 2][j - 2] + 1U);
            }
            cost[i][j] = (uint8_t)best;
        }
    }
    return cost[a_length][b_length];
}

void cli_nearest_offer(struct cli_nearest *nearest, const char *candidate)
{
    size_t length = strnlen(nearest->word, LONGEST_COMPARED_WORD);
    size_t candidate_length = strnlen(candidate, LONGEST_COMPARED_WORD);
    size_t distance = edit_distance(nearest->word, length, candidate, candidate_length);
    size_t shared = smaller(length, candidate_length);
    bool same_start = shared >= 3 && strncasecmp(nearest->word, candidate, shared) == 0;
    bool plausible = same_start || distance <= (length + 2) / 3;
    if (plausible && (nearest->best == NULL || distance < nearest->distance)) {
        nearest->best = candidate;
        nearest->distance = distance;
    }
}
