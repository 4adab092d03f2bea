/* What run, demo and sim print as they go: events at once, and data when it has changed. */
#ifndef FM_TOOLS_SUPPORT_RUN_LOG_H
#define FM_TOOLS_SUPPORT_RUN_LOG_H

#include "support/plant.h"

#define RUN_LOG_DEFAULT_INTERVAL FM_MS(500)

#define RUN_LOG_OPTION_INTERVAL(target)                                                            \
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

struct run_log_entry;

struct run_log {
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
    struct run_log_entry *entries;
};

/* Takes the master's events from here on. Returns an exit status; close the log either way. */
int run_log_open(struct run_log *log);
void run_log_close(struct run_log *log);

/* Call it every few milliseconds. */
void run_log_poll(struct run_log *log);

/* A notice of the command's own. The device may be NULL. */
void run_log_notice(const struct run_log *log, fm_device *device, const char *format, ...)
    PRINTF_LIKE(3);

/* Seconds since the log was opened. */
double run_log_seconds(const struct run_log *log, fm_time time);

/* Adds the values of the device's signals in one direction to an object, as cli_json_set(). */
void run_log_add_signals(json_t **object, const struct plant_device *device,
                         enum direction direction, const uint8_t *data);

#endif
