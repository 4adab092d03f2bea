/* The table of networks and devices, and one device's data in full. */
#ifndef FM_TOOLS_VERBS_WATCH_TABLE_H
#define FM_TOOLS_VERBS_WATCH_TABLE_H

#include "verbs/watch/pane.h"
#include "verbs/watch/screen.h"

/* Scrolls the view so that its chosen row is shown. */
void table_draw(struct pane *pane, const struct snapshot *snapshot, struct ui_state *ui);

/* The signals, and then all the bytes. */
void table_draw_device(struct pane *pane, const struct row *row);

/* Whether the inputs are valid, or the outputs are being sent. Other data is drawn faint. */
bool table_is_current(const struct row *row, enum direction direction);

#endif
