/* Times as people write them on a command line, and the width of text on a terminal. */
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <wchar.h>

#include "support/cli.h"
#include "util/parse.h"

#define LONGEST_DURATION FM_SECONDS(1000000000) /* 31 years; added to a clock, it still fits */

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
