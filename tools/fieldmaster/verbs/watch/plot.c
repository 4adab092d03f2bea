#include "verbs/watch/plot.h"

#include <math.h>
#include <stdlib.h>

#include "verbs/watch/table.h"

#define SAMPLE_INTERVAL FM_MS(100)

enum {
    LABEL_WIDTH = 11,
    AXIS_LINES = 2,
    BRIDGED_SAMPLES = 3, /* a frame that came a little late is no gap in the signal */
};

struct span {
    double low;
    double high; /* below low if there is no sample */
};

bool history_open(struct history *history, const struct snapshot *snapshot)
{
    size_t signals = 0;
    for (size_t i = 0; i < snapshot->row_count; i++) {
        signals += snapshot->rows[i].device != NULL ? snapshot->rows[i].device->signal_count : 0;
    }
    signals = size_min(signals, PLOT_SIGNALS);
    *history = (struct history){.traces = calloc(signals + 1, sizeof(struct trace)), .latest = -1};
    for (size_t i = 0; history->traces != NULL && i < snapshot->row_count; i++) {
        const struct row *row = &snapshot->rows[i];
        for (size_t j = 0;
             row->device != NULL && j < row->device->signal_count && history->count < signals;
             j++) {
            struct trace *trace = &history->traces[history->count++];
            trace->row = row;
            trace->signal = &row->device->signals[j];
        }
    }
    return history->traces != NULL;
}

static double present_value(const struct trace *trace)
{
    enum direction direction = trace->signal->direction;
    return table_is_current(trace->row, direction)
               ? plant_value(trace->signal, trace->row->data[direction],
                             trace->row->device->size[direction])
               : NAN;
}

void history_add(struct history *history, const struct snapshot *snapshot)
{
    int64_t now = time_max(snapshot->elapsed / SAMPLE_INTERVAL, time_max(history->latest, 0));
    bool is_gap = history->latest < 0 || now - history->latest > BRIDGED_SAMPLES;
    int64_t first = time_max(history->latest + 1, now - PLOT_SAMPLES + 1);
    for (size_t i = 0; i < history->count; i++) {
        struct trace *trace = &history->traces[i];
        double value = present_value(trace);
        for (int64_t missed = first; missed < now; missed++) {
            trace->samples[missed % PLOT_SAMPLES] = is_gap ? NAN : value;
        }
        trace->samples[now % PLOT_SAMPLES] = value;
    }
    history->latest = now;
}

size_t history_trace_of(const struct history *history, const struct row *row)
{
    size_t index = 0;
    while (index + 1 < history->count && history->traces[index].row < row) {
        index++;
    }
    return index;
}

/* The range of the samples from `first` up to `end`, where 0 is a minute old. */
static struct span span_of(const struct history *history, const struct trace *trace, int first,
                           int end)
{
    struct span span = {INFINITY, -INFINITY};
    for (int i = first; i < end; i++) {
        int64_t number = history->latest - PLOT_SAMPLES + 1 + i;
        double value = number >= 0 ? trace->samples[number % PLOT_SAMPLES] : NAN;
        if (isfinite(value)) {
            span = (struct span){fmin(span.low, value), fmax(span.high, value)};
        }
    }
    return span;
}

static int line_of(double value, struct span scale, int lines)
{
    double share = scale.high > scale.low ? (scale.high - value) / (scale.high - scale.low) : 1;
    return (int)lround(share * (lines - 1));
}

/* A column covers all the samples of its time, so a short peak is not lost between columns. */
static void draw_line(struct pane *pane, const struct history *history, const struct trace *trace,
                      struct span scale, int line)
{
    int lines = pane->height - AXIS_LINES;
    int columns = pane->width - LABEL_WIDTH - 1;
    if (line == lines - 1 || (line == 0 && scale.high > scale.low)) {
        pane_print(pane, STYLE_PLAIN, "%*.5g|", LABEL_WIDTH, line == 0 ? scale.high : scale.low);
    } else {
        pane_print(pane, STYLE_PLAIN, "%*s|", LABEL_WIDTH, "");
    }
    for (int column = 0; column < columns; column++) {
        struct span span = span_of(history, trace, column * PLOT_SAMPLES / columns,
                                   (column + 1) * PLOT_SAMPLES / columns);
        bool marked = span.low <= span.high && line >= line_of(span.high, scale, lines) &&
                      line <= line_of(span.low, scale, lines);
        pane_print(pane, STYLE_ACCENT, "%c", marked ? '*' : ' ');
    }
    pane_end_line(pane, STYLE_PLAIN);
}

static void draw_time_axis(struct pane *pane)
{
    pane_print(pane, STYLE_PLAIN, "%*s+", LABEL_WIDTH, "");
    while (pane->column < pane->width) {
        pane_print(pane, STYLE_PLAIN, "-");
    }
    pane_end_line(pane, STYLE_PLAIN);
    pane_print(pane, STYLE_PLAIN, "%*s-60 s", LABEL_WIDTH, "");
    pane_print(pane, STYLE_PLAIN, "%*s", (pane->width + LABEL_WIDTH) / 2 + 3 - pane->column,
               "-30 s");
    pane_print(pane, STYLE_PLAIN, "%*s", pane->width - pane->column, "now");
}

void plot_draw(struct pane *pane, const struct history *history, size_t chosen)
{
    if (history->count == 0) {
        pane_wrap(pane, STYLE_FAINT, "The plant has no [signal] section, so there is no plot.");
        return;
    }
    const struct trace *trace = &history->traces[chosen];
    double value = present_value(trace);
    char text[PLANT_VALUE_SIZE];
    pane_print(pane, STYLE_HEADING, "%s: %s  (signal %zu of %zu)",
               fm_signal_name(trace->signal->handle),
               isnan(value) ? "not valid" : plant_value_text(text, trace->signal, value),
               chosen + 1, history->count);
    pane_end_line(pane, STYLE_HEADING);
    *pane = (struct pane){.top = pane->top + 1, .height = pane->height - 1, .width = pane->width};
    struct span scale = span_of(history, trace, 0, PLOT_SAMPLES);
    if (scale.low > scale.high) {
        pane_print(pane, STYLE_FAINT, "no valid value in the last minute");
        return;
    }
    for (int line = 0; line < pane->height - AXIS_LINES; line++) {
        draw_line(pane, history, trace, scale, line);
    }
    draw_time_axis(pane);
}
