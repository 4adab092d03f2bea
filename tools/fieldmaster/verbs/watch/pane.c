#include "verbs/watch/pane.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util/text.h"

enum {
    LINE_SIZE = 1024,
    DEFAULT_BACKGROUND = -1
};

void pane_choose_colours(void)
{
    const char *no_colour = getenv("NO_COLOR");
    if ((no_colour != NULL && no_colour[0] != '\0') || !has_colors()) {
        return;
    }
    start_color();
    use_default_colors();
    init_pair(STYLE_GOOD, COLOR_GREEN, DEFAULT_BACKGROUND);
    init_pair(STYLE_PENDING, COLOR_YELLOW, DEFAULT_BACKGROUND);
    init_pair(STYLE_BAD, COLOR_RED, DEFAULT_BACKGROUND);
    init_pair(STYLE_ACCENT, COLOR_CYAN, DEFAULT_BACKGROUND);
}

static attr_t attributes_of(enum style style)
{
    attr_t colour = COLOR_PAIRS > 0 ? (attr_t)COLOR_PAIR((int)style) : A_NORMAL;
    switch (style) {
    case STYLE_PLAIN:
        return A_NORMAL;
    case STYLE_STRONG:
        return A_BOLD;
    case STYLE_FAINT:
        return A_DIM;
    case STYLE_HEADING:
        return A_BOLD | A_UNDERLINE;
    case STYLE_BAD:
        return A_BOLD | colour;
    default:
        return colour;
    }
}

/* Writes at most length bytes, and none past that column. */
static void put(struct pane *pane, enum style style, const char *text, size_t length, int until)
{
    char line[LINE_SIZE];
    snprintf(line, sizeof line, "%.*s", (int)length, text);
    text_sanitize_lines(line);
    line[strcspn(line, "\n")] = '\0';
    line[cli_fit(line, (until < pane->width ? until : pane->width) - pane->column)] = '\0';
    if (pane->line >= 0 && pane->line < pane->height) {
        attr_t attributes = attributes_of(style) | (pane->inverse ? A_REVERSE : A_NORMAL);
        attr_on(attributes, NULL);
        mvaddstr(pane->top + pane->line, pane->left + pane->column, line);
        attr_off(attributes, NULL);
    }
    pane->column += cli_width(line);
}

void pane_print(struct pane *pane, enum style style, const char *format, ...)
{
    char text[LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    put(pane, style, text, strlen(text), pane->width);
}

static void pad(struct pane *pane, enum style style, int until)
{
    if (until > pane->column) {
        pane_print(pane, style, "%*s", until - pane->column, "");
    }
}

void pane_field(struct pane *pane, enum style style, const char *text, int until)
{
    put(pane, style, text, strlen(text), until - 1);
    pad(pane, style == STYLE_HEADING ? style : STYLE_PLAIN, until);
}

void pane_end_line(struct pane *pane, enum style style)
{
    pad(pane, style, pane->width);
    pane->line++;
    pane->column = 0;
}

void pane_wrap(struct pane *pane, enum style style, const char *text)
{
    int indent = pane->column;
    size_t length = 0;
    do {
        pane->column = indent;
        length = cli_fit(text, pane->width - indent);
        const char *space = text[length] != '\0' ? memrchr(text, ' ', length + 1) : NULL;
        if (space != NULL && space != text) {
            length = (size_t)(space - text);
        }
        put(pane, style, text, length, pane->width);
        pane_end_line(pane, STYLE_PLAIN);
        text += length + strspn(text + length, " ");
    } while (*text != '\0' && length > 0);
}
