/* A copy of all that the view shows, so that drawing needs nothing from the loop thread. */
#ifndef FM_TOOLS_VERBS_WATCH_SNAPSHOT_H
#define FM_TOOLS_VERBS_WATCH_SNAPSHOT_H

#include "support/plant.h"

enum {
    SNAPSHOT_TEXT_SIZE = 512,
    SNAPSHOT_BARS = 64,
    SNAPSHOT_EVENTS = 64,
};

enum histogram_kind {
    CYCLE_TIMES,
    LATENESS,
    HISTOGRAM_KINDS,
};

struct histogram {
    size_t length;
    fm_time below[SNAPSHOT_BARS];
    uint64_t count[SNAPSHOT_BARS];
};

struct network_figures {
    uint64_t cycles;
    uint64_t overruns;
    uint64_t drops;
    uint64_t sent;
    uint64_t received;
    fm_time period;
    fm_time shortest;
    fm_time mean;
    fm_time longest;
    fm_time latest_start;
    struct histogram histograms[HISTOGRAM_KINDS];
};

/* One line of the table: a network, or one of its devices. */
struct row {
    const struct plant_network *network;
    const struct plant_device *device; /* NULL in a network's row */
    const char *interface;
    struct network_figures *figures; /* the network's */
    fm_state state;
    char cause[SNAPSHOT_TEXT_SIZE];

    uint8_t *data[DIRECTION_COUNT];
    uint8_t *before[DIRECTION_COUNT]; /* as of the snapshot before */
    bool valid;
    bool held;
    bool sent;     /* its outputs */
    bool set_idle; /* by itself, while its network or master is running */
    bool expired;
    bool forced;
    bool unplugged;
};

struct event_log {
    uint64_t count; /* ever; event n is at n % SNAPSHOT_EVENTS */
    struct logged_event {
        fm_time time;
        bool bad;
        char text[SNAPSHOT_TEXT_SIZE];
    } events[SNAPSHOT_EVENTS];
};

struct snapshot {
    const char *title;
    fm_mode mode;
    bool attached; /* to the master in another process */
    bool may_force;
    bool silent; /* that master does not answer */
    int64_t process;
    fm_time elapsed;
    bool can_unplug;
    struct row *rows;
    size_t row_count;
    struct event_log log;
};

/* Returns false if there is no memory. Close the snapshot either way. */
bool snapshot_open(struct snapshot *snapshot, const struct plant *plant);
void snapshot_close(struct snapshot *snapshot);

/* Loop thread. */
void snapshot_update(struct snapshot *snapshot, const struct event_log *log);

#endif
