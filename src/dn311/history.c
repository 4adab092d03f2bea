#include "dn311/history.h"

#include <limits.h>
#include <string.h>

enum {
    SECONDS_PER_DAY = 86400,
    DAYS_PER_CENTURY = 36525,
    FIRST_TIME_WORD = 5,
};

/* With two digits to the year, every fourth is a leap year, as 2000 was. */
static unsigned days_in_month(unsigned year, unsigned month)
{
    static const uint8_t days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    return days[month - 1] + (month == 2 && year % 4 == 0 ? 1U : 0U);
}

static unsigned days_in_year(unsigned year)
{
    return year % 4 == 0 ? 366 : 365;
}

/* UINT_MAX unless the low byte is two decimal digits. */
static unsigned from_bcd(unsigned word)
{
    unsigned tens = word >> 4 & 0xF;
    unsigned units = word & 0xF;
    return tens <= 9 && units <= 9 ? 10 * tens + units : UINT_MAX;
}

static uint16_t to_bcd(unsigned high, unsigned low)
{
    return (uint16_t)(high / 10 << 12 | high % 10 << 8 | low / 10 << 4 | low % 10);
}

enum completion calendar_set(struct calendar *calendar, const uint16_t *words, fm_time now)
{
    unsigned year = from_bcd(words[0]);
    unsigned month = from_bcd(words[0] >> 8);
    unsigned day = from_bcd(words[1]);
    unsigned hour = from_bcd(words[1] >> 8);
    unsigned minute = from_bcd(words[2]);
    unsigned second = from_bcd(words[2] >> 8);
    if (year > 99) {
        return COMPLETION_BAD_YEAR;
    }
    if (month < 1 || month > 12) {
        return COMPLETION_BAD_MONTH;
    }
    if (day < 1 || day > days_in_month(year, month)) {
        return COMPLETION_BAD_DAY;
    }
    if (hour > 23) {
        return COMPLETION_BAD_HOUR;
    }
    if (minute > 59) {
        return COMPLETION_BAD_MINUTE;
    }
    if (second > 59) {
        return COMPLETION_BAD_SECOND;
    }

    int64_t days = day - 1;
    for (unsigned earlier = 0; earlier < year; earlier++) {
        days += days_in_year(earlier);
    }
    for (unsigned earlier = 1; earlier < month; earlier++) {
        days += days_in_month(year, earlier);
    }
    calendar->seconds = ((days * 24 + hour) * 60 + minute) * 60 + second;
    calendar->set_at = now;
    return COMPLETION_OK;
}

void calendar_read(const struct calendar *calendar, fm_time now, uint16_t *words)
{
    int64_t total = calendar->seconds + (now - calendar->set_at) / FM_SECONDS(1);
    unsigned seconds = (unsigned)(total % SECONDS_PER_DAY);
    unsigned days = (unsigned)(total / SECONDS_PER_DAY % DAYS_PER_CENTURY);
    unsigned year = 0;
    unsigned month = 1;
    while (days >= days_in_year(year)) {
        days -= days_in_year(year++);
    }
    while (days >= days_in_month(year, month)) {
        days -= days_in_month(year, month++);
    }
    words[0] = to_bcd(month, year);
    words[1] = to_bcd(seconds / 3600, days + 1);
    words[2] = to_bcd(seconds % 60, seconds / 60 % 60);
}

void history_add(struct history *history, struct trace_entry entry, const struct calendar *calendar,
                 fm_time now)
{
    history->ring.capacity = HISTORY_ENTRIES; /* so that a zeroed history is an empty one */
    if (ring_is_full(&history->ring)) {
        (void)ring_pop(&history->ring);
    }
    uint16_t *words = history->entries[ring_push(&history->ring)];
    words[0] = (uint16_t)entry.code;
    for (size_t i = 0; i < COUNT_OF(entry.details); i++) {
        words[1 + i] = (uint16_t)entry.details[i];
    }
    calendar_read(calendar, now, &words[FIRST_TIME_WORD]);
}

size_t history_read(const struct history *history, size_t skip, size_t count, uint16_t *words)
{
    size_t length = 0;
    for (size_t age = skip; age < size_min(skip + count, history->ring.count); age++) {
        size_t index = ring_at(&history->ring, history->ring.count - 1 - age);
        memcpy(&words[length], history->entries[index], sizeof history->entries[index]);
        length += HISTORY_ENTRY_WORDS;
    }
    return length;
}
