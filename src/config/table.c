#include "config/table.h"

#include <string.h>

/* Besides ASCII's: the no-break, ideographic and zero-width spaces. */
static const char *const spaces[] = {" ", "\u00A0", "\u3000", "\u200B"};

static char *trim(char *begin, char *end)
{
    for (size_t i = 0; i < COUNT_OF(spaces) && begin < end;) {
        size_t length = strlen(spaces[i]);
        bool fits = (size_t)(end - begin) >= length;
        if (fits && memcmp(begin, spaces[i], length) == 0) {
            begin += length;
            i = 0;
        } else if (fits && memcmp(end - length, spaces[i], length) == 0) {
            end -= length;
            i = 0;
        } else {
            i++;
        }
    }
    *end = '\0';
    return begin;
}

/* Returns what ended the cell: the separator, a line break, a NUL, or '"' for a quote left open. */
static char take_cell(char **text, char separator, char **cell)
{
    char *from = *text + strspn(*text, " ");
    char *begin = from;
    char *to = from;
    bool quoted = *from == '"';
    for (from += quoted; *from != '\0' && (quoted || (*from != separator && *from != '\n'));
         from++) {
        if (quoted && *from == '"' && from[1] != '"') {
            quoted = false;
            continue;
        }
        from += quoted && *from == '"';
        *to++ = (char)(*from == '\n' || *from == '\t' ? ' ' : *from);
    }
    char end = (char)(quoted ? '"' : *from);
    *text = from + (*from != '\0');
    *cell = trim(begin, to);
    return end;
}

bool table_next_row(char **text, char separator, struct row *row)
{
    if (**text == '\0') {
        return false;
    }
    bool too_wide = false;
    char end = separator;
    for (row->count = 0; end == separator;) {
        char *cell = NULL;
        end = take_cell(text, separator, &cell);
        if (row->count < TABLE_COLUMNS) {
            row->cells[row->count++] = cell;
        } else {
            too_wide |= cell[0] != '\0';
        }
    }
    row->end = end == '"' ? ROW_OPEN_QUOTE : end == '\0' ? ROW_LAST : ROW_COMPLETE;
    row->end = too_wide ? ROW_TOO_WIDE : row->end;
    return true;
}
