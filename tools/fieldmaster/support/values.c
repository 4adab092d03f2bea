/* Numbers, times, bytes and words, as people write and read them. */
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <wchar.h>

#include "support/cli.h"
#include "util/parse.h"
#include "util/suggest.h"

#define LONGEST_DURATION FM_SECONDS(1000000000) /* 31 years; added to a clock, it still fits */

bool cli_parse_integer(const char *text, int64_t minimum, int64_t maximum, int64_t *value)
{
    int64_t number = 0;
    if (!parse_integer(text, &number) || number < minimum || number > maximum) {
        return false;
    }
    *value = number;
    return true;
}

bool cli_parse_duration(const char *text, fm_time *value)
{
    char in_seconds[MESSAGE_SIZE];
    text_format(in_seconds, sizeof in_seconds, "%ss", text);
    double number = 0;
    fm_time duration = 0;
    bool is_bare = parse_real(text, &number) || (text[0] != '\0' && strchr(text, '\0')[-1] == ' ');
    if (!parse_duration(is_bare ? in_seconds : text, &duration) || duration <= 0 ||
        duration > LONGEST_DURATION) {
        return false;
    }
    *value = duration;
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

void cli_nearest_offer(struct cli_nearest *nearest, const char *candidate)
{
    size_t length = strlen(nearest->word);
    size_t distance = edit_distance(nearest->word, candidate);
    size_t shared = size_min(length, strlen(candidate));
    bool same_start = shared >= 3 && strncasecmp(nearest->word, candidate, shared) == 0;
    bool plausible = same_start || distance <= (size_min(length, SUGGEST_WORD_MAX) + 2) / 3;
    if (plausible && (nearest->best == NULL || distance < nearest->distance)) {
        nearest->best = candidate;
        nearest->distance = distance;
    }
}
