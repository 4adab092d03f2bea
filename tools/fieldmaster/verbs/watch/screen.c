#include "verbs/watch/screen.h"

#include <inttypes.h>
#include <stdio.h>

#include "verbs/watch/table.h"

enum {
    MIN_COLUMNS = 60,
    MIN_LINES = 12,
    DETAIL_LINES = 6, /* each with its heading */
    EVENT_LINES = 4,
    HISTOGRAM_WIDTH = 34,
};

static int at_most(int value, int limit)
{
    return value < limit ? value : limit;
}

static double seconds(fm_time time)
{
    return (double)time / 1e9;
}

static void draw_title(const struct snapshot *snapshot)
{
    bool running = snapshot->mode == FM_MODE_RUN;
    const char *mode = running ? " RUN: outputs are live " : " IDLE: outputs are not sent ";
    mode = snapshot->silent ? " THE MASTER DOES NOT ANSWER " : mode;
    int64_t elapsed = snapshot->elapsed / FM_SECONDS(1);
    char clock[DURATION_TEXT_SIZE * 2];
    snprintf(clock, sizeof clock, " %" PRId64 ":%02d:%02d ", elapsed / 3600,
             (int)(elapsed / 60 % 60), (int)(elapsed % 60));

    struct pane pane = {.height = 1, .width = COLS, .inverse = true};
    pane_print(&pane, STYLE_STRONG, " Fieldmaster  ");
    if (snapshot->attached) {
        pane_print(&pane, STYLE_STRONG, "attached to %" PRId64 "  ", snapshot->process);
    }
    pane_field(&pane, STYLE_PLAIN, snapshot->title, COLS - cli_width(mode) - cli_width(clock));
    pane_print(&pane, running ? STYLE_PENDING : STYLE_ACCENT, "%s", mode);
    pane_print(&pane, STYLE_PLAIN, "%s", clock);
}

static void draw_figures(struct pane *pane, const struct network_figures *figures)
{
    char times[3][DURATION_TEXT_SIZE];
    pane_print(pane, STYLE_PLAIN, "updates every %s",
               text_rounded_duration(times[0], figures->period));
    pane_end_line(pane, STYLE_PLAIN);
    pane_print(pane, STYLE_PLAIN, "cycles  %" PRIu64 ", overruns %" PRIu64, figures->cycles,
               figures->overruns);
    pane_end_line(pane, STYLE_PLAIN);
    pane_print(pane, STYLE_PLAIN, "taking  %s to %s, mean %s",
               text_rounded_duration(times[0], figures->shortest),
               text_rounded_duration(times[1], figures->longest),
               text_rounded_duration(times[2], figures->mean));
    pane_end_line(pane, STYLE_PLAIN);
    pane_print(pane, STYLE_PLAIN, "late    by %s at most",
               text_rounded_duration(times[0], figures->latest_start));
    pane_end_line(pane, STYLE_PLAIN);
    pane_print(pane, STYLE_PLAIN, "frames  %" PRIu64 " out, %" PRIu64 " in, %" PRIu64 " dropped",
               figures->sent, figures->received, figures->drops);
    pane_end_line(pane, STYLE_PLAIN);
}

/* Where the bars are more than the lines, neighbours share one. */
static void draw_bars(struct pane *pane, const struct histogram *histogram)
{
    enum {
        LABEL_WIDTH = 11,
        COUNT_WIDTH = 9
    };
    size_t first = 0;
    size_t end = 0;
    uint64_t total = 0;
    for (size_t i = 0; i < histogram->length; i++) {
        first = total == 0 ? i : first;
        end = histogram->count[i] > 0 ? i + 1 : end;
        total += histogram->count[i];
    }
    if (total == 0) {
        pane_print(pane, STYLE_FAINT, "no samples");
        return;
    }
    size_t lines = (size_t)pane->height;
    size_t merged = (end - first + lines - 1) / lines;
    int room = pane->width - LABEL_WIDTH - COUNT_WIDTH;
    for (size_t i = first; i < end;) {
        uint64_t count = 0;
        for (size_t taken = 0; taken < merged && i < end; taken++) {
            count += histogram->count[i++];
        }
        char limit[DURATION_TEXT_SIZE];
        fm_time below = histogram->below[i - 1];
        pane_print(pane, STYLE_PLAIN, "%c %-9s", below == FM_NEVER ? ' ' : '<',
                   below == FM_NEVER ? "longer" : text_rounded_duration(limit, below));
        for (uint64_t filled = 0; filled < count * (uint64_t)room; filled += total) {
            pane_print(pane, STYLE_ACCENT, "|");
        }
        pane_print(pane, STYLE_PLAIN, "%*" PRIu64, pane->width - pane->column, count);
        pane_end_line(pane, STYLE_PLAIN);
    }
}

/* Writes the heading, and leaves the pane as the space below it. */
static void draw_heading(struct pane *pane, const char *first, const char *second)
{
    pane_print(pane, STYLE_HEADING, "%s%s", first, second);
    pane_end_line(pane, STYLE_HEADING);
    *pane = (struct pane){
        .top = pane->top + 1, .left = pane->left, .height = pane->height - 1, .width = pane->width};
}

static void draw_detail(struct pane *pane, const struct snapshot *snapshot,
                        const struct ui_state *ui)
{
    const struct row *row = &snapshot->rows[ui->selected];
    const char *network = fm_network_name(row->network->handle);
    struct pane bars = *pane;
    bars.width = HISTOGRAM_WIDTH;
    bars.left = pane->width - bars.width;
    draw_heading(&bars, ui->histogram == CYCLE_TIMES ? "Cycle times of " : "Lateness of ", network);
    draw_bars(&bars, &row->figures->histograms[ui->histogram]);

    pane->width = bars.left - 2;
    draw_heading(pane, row->device != NULL ? fm_device_name(row->device->handle) : network,
                 row->unplugged ? " (unplugged)" : "");
    pane->line = -(int)ui->scrolled;
    if (row->cause[0] != '\0') {
        pane_wrap(pane, STYLE_BAD, row->cause);
    }
    if (row->device != NULL) {
        table_draw_device(pane, row);
    } else {
        draw_figures(pane, row->figures);
    }
}

static void draw_events(struct pane *pane, const struct event_log *log, const struct ui_state *ui)
{
    draw_heading(pane, "Events", ", latest first");
    pane->line = -(int)ui->scrolled;
    for (uint64_t age = 0; age < log->count && age < SNAPSHOT_EVENTS; age++) {
        const struct logged_event *event = &log->events[(log->count - 1 - age) % SNAPSHOT_EVENTS];
        enum style style = event->bad ? STYLE_BAD : STYLE_PLAIN;
        pane_print(pane, STYLE_FAINT, "%7.2f ", seconds(event->time));
        if (ui->page == PAGE_EVENTS) {
            pane_wrap(pane, style, event->text);
        } else {
            pane_print(pane, style, "%s", event->text);
            pane_end_line(pane, STYLE_PLAIN);
        }
    }
}

static void draw_help(struct pane *pane, const struct snapshot *snapshot, const struct ui_state *ui)
{
    static const struct {
        const char *key;
        const char *as_master;
        const char *attached; /* NULL for the same, and "" for nothing */
    } keys[] = {
        {"r", "go to run mode, after Shift+Y; outputs are then live", ""},
        {"Space", "go idle at once", "end our forces at once; the mode is the application's"},
        {"o", "give outputs, as DEVICE=HEX or SIGNAL=VALUE",
         "force outputs, as DEVICE=HEX or SIGNAL=VALUE; needs attach = write"},
        {"c", "continue sending to a device that is held idle after its return", ""},
        {"u", "unplug a simulated device, or plug it back", ""},
        {"Up Down", "choose a row or a signal, or scroll; also k, j, PgUp and PgDn", NULL},
        {"Enter", "show all of the chosen row's signals and data", NULL},
        {"p", "plot a signal's last minute", NULL},
        {"e", "show the events in full", NULL},
        {"h", "switch the histogram between cycle times and this host's lateness", NULL},
        {"z", "set the statistics to zero", ""},
        {"Esc", "go back to the table", NULL},
        {"q", "go idle, release the devices and quit",
         "end our forces and quit; the master goes on"},
    };
    draw_heading(pane, "Keys", "");
    pane->line = -(int)ui->scrolled;
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const char *meaning =
            snapshot->attached && keys[i].attached != NULL ? keys[i].attached : keys[i].as_master;
        if (meaning[0] != '\0') {
            pane_print(pane, STYLE_STRONG, "%-9s", keys[i].key);
            pane_wrap(pane, STYLE_PLAIN, meaning);
        }
    }
}

static void draw_key(struct pane *pane, const char *key, const char *meaning)
{
    pane_print(pane, STYLE_STRONG, " %s", key);
    pane_print(pane, STYLE_PLAIN, " %s ", meaning);
}

static void draw_controls(struct pane *pane, const struct snapshot *snapshot, const struct row *row)
{
    bool running = snapshot->mode == FM_MODE_RUN;
    if (snapshot->may_force) {
        draw_key(pane, "o", "force");
        draw_key(pane, "Space", "end forces");
    }
    if (snapshot->attached) {
        return;
    }
    draw_key(pane, running ? "Space" : "r", running ? "idle" : "run");
    draw_key(pane, "o", "output");
    if (snapshot->can_unplug) {
        draw_key(pane, "u", row->unplugged ? "plug in" : "unplug");
    }
    if (row->held) {
        draw_key(pane, "c", "continue");
    }
}

static void draw_footer(const struct snapshot *snapshot, const struct ui_state *ui)
{
    struct pane pane = {.top = LINES - 1, .height = 1, .width = COLS, .inverse = true};
    if (ui->question == QUESTION_RUN) {
        pane_print(&pane, STYLE_PENDING,
                   " Send the outputs? Machines may move. Shift+Y confirms. ");
    } else if (ui->question == QUESTION_ASSIGNMENT) {
        pane_print(&pane, STYLE_STRONG,
                   " %sDEVICE=HEX or SIGNAL=VALUE: ", snapshot->attached ? "Force " : "");
        int excess = cli_width(ui->typed) + 2 - (pane.width - pane.column);
        pane_print(&pane, STYLE_PLAIN, "%s_", ui->typed + cli_fit(ui->typed, excess));
    } else if (ui->message[0] != '\0') {
        pane_print(&pane, STYLE_STRONG, " %s", ui->message);
    } else {
        draw_key(&pane, "q", "quit");
        draw_key(&pane, "?", "keys");
        draw_controls(&pane, snapshot, &snapshot->rows[ui->selected]);
        draw_key(&pane, "p", "plot");
        draw_key(&pane, ui->page == PAGE_TABLE ? "Up Down" : "Esc",
                 ui->page == PAGE_TABLE ? "choose" : "back");
    }
    pane_end_line(&pane, STYLE_PLAIN);
}

/* The table gets the lines that it needs first, and the others share what is left. */
static void draw_overview(const struct pane *body, const struct snapshot *snapshot,
                          struct ui_state *ui)
{
    int least_detail = at_most(DETAIL_LINES, body->height / 3 + 1);
    int least_events = at_most(EVENT_LINES, body->height / 5);
    struct pane table = *body;
    table.height =
        at_most((int)snapshot->row_count + 1, body->height - least_detail - least_events);
    int spare = body->height - table.height - least_detail - least_events;

    struct pane detail = {.top = table.top + table.height, .width = body->width};
    detail.height = least_detail + (spare + 1) / 2;
    struct pane events = {.top = detail.top + detail.height, .width = body->width};
    events.height = least_events + spare / 2;

    table_draw(&table, snapshot, ui);
    draw_detail(&detail, snapshot, ui);
    draw_events(&events, &snapshot->log, ui);
}

/* Returns the number of lines by which the page can be scrolled. */
static size_t draw_page(const struct snapshot *snapshot, struct ui_state *ui)
{
    struct pane body = {.top = 1, .height = LINES - 2, .width = COLS};
    switch (ui->page) {
    case PAGE_TABLE:
        draw_overview(&body, snapshot, ui);
        break;
    case PAGE_DETAIL:
        draw_detail(&body, snapshot, ui);
        break;
    case PAGE_EVENTS:
        draw_events(&body, &snapshot->log, ui);
        break;
    case PAGE_HELP:
        draw_help(&body, snapshot, ui);
        break;
    case PAGE_PLOT:
        plot_draw(&body, &ui->history, ui->plotted);
        break;
    }
    int overflow = body.line + (int)ui->scrolled - body.height;
    return overflow > 0 ? (size_t)overflow : 0;
}

void screen_draw(const struct snapshot *snapshot, struct ui_state *ui)
{
    erase();
    if (COLS >= MIN_COLUMNS && LINES >= MIN_LINES) {
        size_t limit = draw_page(snapshot, ui);
        if (ui->scrolled > limit) {
            ui->scrolled = limit;
            erase();
            draw_page(snapshot, ui);
        }
        draw_title(snapshot);
        draw_footer(snapshot, ui);
    } else {
        struct pane pane = {.height = LINES, .width = COLS};
        char text[PLANT_MESSAGE_SIZE];
        snprintf(text, sizeof text, "%s. The view needs %dx%d. %sq quits.",
                 snapshot->mode == FM_MODE_RUN ? "RUN" : "IDLE", MIN_COLUMNS, MIN_LINES,
                 snapshot->attached ? "" : "Space goes idle, ");
        pane_wrap(&pane, STYLE_PLAIN, text);
    }
    refresh();
}
