/* A rectangle of the screen that is written line by line. What does not fit is cut off. */
#ifndef FM_TOOLS_VERBS_WATCH_PANE_H
#define FM_TOOLS_VERBS_WATCH_PANE_H

#include <curses.h>

#include "support/cli.h"

enum style {
    STYLE_PLAIN,
    STYLE_GOOD,
    STYLE_PENDING,
    STYLE_BAD,
    STYLE_ACCENT,
    STYLE_STRONG,
    STYLE_FAINT,
    STYLE_HEADING,
};

struct pane {
    int top;
    int left;
    int height;
    int width;
    int line; /* being written; those below 0 have been scrolled away */
    int column;
    bool inverse; /* for all that is written from here on */
};

/* Once, after the terminal is opened. It respects NO_COLOR. */
void pane_choose_colours(void);

void pane_print(struct pane *pane, enum style style, const char *format, ...) PRINTF_LIKE(3);

/* Writes the text, cut or padded so that the pane is then at that column. */
void pane_field(struct pane *pane, enum style style, const char *text, int until);

/* Writes the text over as many lines as it takes, all from the present column, and ends the last.
 */
void pane_wrap(struct pane *pane, enum style style, const char *text);

/* Fills the rest of the line in that style, and goes to the next. */
void pane_end_line(struct pane *pane, enum style style);

#endif
