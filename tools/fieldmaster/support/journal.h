/* What run, demo and sim print as they go: events at once, and data when it has changed. */
#ifndef FM_TOOLS_SUPPORT_JOURNAL_H
#define FM_TOOLS_SUPPORT_JOURNAL_H

#include "support/plant.h"

#define JOURNAL_DEFAULT_INTERVAL FM_MS(500)

#define JOURNAL_OPTION_INTERVAL(target)                                                            \
    {                                                                                              \
        .name = "interval", .argument = "S", .duration = (target),                                 \
        .help = "look for changed data every S seconds (default 0.5)"                              \
    }

/* One look at the data that comes to this process: a device's inputs, or a simulator's outputs. */
struct reading {
    const uint8_t *data; /* in the plant's scratch space */
    size_t size;
    bool good; /* inputs are valid; outputs are live */
};

struct journal_entry;

struct journal {
    /* Set by the caller. */
    struct plant *plant;
    enum direction direction;
    bool json;
    fm_time interval;
    /* Returns false for a device that has nothing to show. */
    bool (*read)(const struct plant *plant, const struct plant_device *device,
                 struct reading *reading);

    fm_time start;
    fm_time next_round;
    size_t next_device;
    struct journal_entry *entries;
};

/* Takes the master's events from here on. Returns an exit status; close the journal either way. */
int journal_open(struct journal *journal);
void journal_close(struct journal *journal);

/* Call it every few milliseconds. */
void journal_poll(struct journal *journal);

/* A notice of the command's own. The device may be NULL. */
void journal_notice(const struct journal *journal, fm_device *device, const char *format, ...)
    CLI_PRINTF(3);

/* Seconds since the journal was opened. */
double journal_seconds(const struct journal *journal, fm_time time);

/* Adds the values of the device's signals in one direction to an object, as cli_json_set(). */
void journal_add_signals(json_t **object, const struct plant_device *device,
                         enum direction direction, const uint8_t *data);

#endif
