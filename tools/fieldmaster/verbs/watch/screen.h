/* Drawing a snapshot. */
#ifndef FM_TOOLS_VERBS_WATCH_SCREEN_H
#define FM_TOOLS_VERBS_WATCH_SCREEN_H

#include <curses.h>

#include "verbs/watch/plot.h"

enum {
    UI_TYPED_SIZE = 1024
};

enum page {
    PAGE_TABLE,
    PAGE_DETAIL,
    PAGE_EVENTS,
    PAGE_PLOT,
    PAGE_HELP,
};

enum question {
    QUESTION_NONE,
    QUESTION_RUN,
    QUESTION_ASSIGNMENT,
};

/* What the user has chosen to look at. */
struct ui_state {
    enum page page;
    enum histogram_kind histogram;
    size_t selected;
    struct history history;
    size_t plotted;
    size_t first_row; /* of the table; drawing keeps the selected row in sight */
    size_t scrolled;  /* lines, on the other pages; drawing keeps it within the page */
    enum question question;
    char typed[UI_TYPED_SIZE];
    char message[PLANT_MESSAGE_SIZE];
};

void screen_draw(const struct snapshot *snapshot, struct ui_state *ui);

#endif
