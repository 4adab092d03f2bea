/* The event history of section 6.3.2, and the calendar that stamps it. All of it is pure. */
#ifndef FM_DN311_HISTORY_H
#define FM_DN311_HISTORY_H

#include "dn311/map.h"
#include "util/base.h"
#include "util/ring.h"

enum {
    HISTORY_ENTRIES = 160,
    HISTORY_ENTRY_WORDS = 8,
    CALENDAR_WORDS = 3,
};

/* Zeroed, it shows the first of January of year 00 at time 0. */
struct calendar {
    fm_time set_at;
    int64_t seconds; /* since year 00 began, at set_at */
};

/* The words are month and year, hour and day, second and minute, in BCD. */
enum completion calendar_set(struct calendar *calendar, const uint16_t *words, fm_time now);
void calendar_read(const struct calendar *calendar, fm_time now, uint16_t *words);

struct trace_entry {
    enum trace code;
    unsigned details[4];
};

struct history {
    uint16_t entries[HISTORY_ENTRIES][HISTORY_ENTRY_WORDS];
    struct ring ring;
};

void history_add(struct history *history, struct trace_entry entry, const struct calendar *calendar,
                 fm_time now);

/* Copies up to count entries, newest first, after skipping some. Returns the number of words. */
size_t history_read(const struct history *history, size_t skip, size_t count, uint16_t *words);

#endif
