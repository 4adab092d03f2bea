/* A copy of all that the view shows, so that drawing needs nothing from the loop thread. */
#ifndef FM_TOOLS_VERBS_WATCH_SCENE_H
#define FM_TOOLS_VERBS_WATCH_SCENE_H

#include "support/plant.h"

enum {
    SCENE_TEXT_SIZE = 512,
    SCENE_BARS = 64,
    SCENE_EVENTS = 64,
};

enum histogram_kind {
    CYCLE_TIMES,
    LATENESS,
    HISTOGRAM_KINDS,
};

struct histogram {
    size_t length;
    fm_time below[SCENE_BARS];
    uint64_t count[SCENE_BARS];
};

struct network_figures {
    uint64_t cycles;
    uint64_t overruns;
    uint64_t drops;
    uint64_t sent;
    uint64_t received;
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
    char cause[SCENE_TEXT_SIZE];

    uint8_t *data[DIRECTION_COUNT];
    uint8_t *before[DIRECTION_COUNT]; /* as of the scene before */
    bool valid;
    bool held;
    bool unplugged;
};

struct event_log {
    uint64_t count; /* ever; event n is at n % SCENE_EVENTS */
    struct logged_event {
        fm_time time;
        bool bad;
        char text[SCENE_TEXT_SIZE];
    } events[SCENE_EVENTS];
};

struct scene {
    const char *title;
    fm_mode mode;
    fm_time elapsed;
    bool can_unplug;
    struct row *rows;
    size_t row_count;
    struct event_log log;
};

/* Returns false if there is no memory. Close the scene either way. */
bool scene_open(struct scene *scene, const struct plant *plant);
void scene_close(struct scene *scene);

/* Loop thread. */
void scene_update(struct scene *scene, const struct event_log *log);

#endif
