/*
 * The engine of the C1 master, the node that controls the network. Each transmission cycle is a
 * synchronous frame, a round of exchanges with the stations that are present, and spare time in
 * which the others are probed for. An exchange is one command and its response, and one is
 * outstanding at a time.
 *
 *              link up            no start-up probe left         timer, tick or the host's call
 *   LINK_DOWN --------> STARTING ------------------------> SPARE_TIME ------------------> POLLING
 *       ^                                                       ^------- round is over ------+
 *       +-- link down, from any state            STOPPED <-- stopping, and all have left ----+
 *
 * The node drives the engine, and the engine drives each station's command layer (station.h).
 * master.c runs the cycle, receive.c takes frames in, search.c probes, station_table.c keeps the
 * entries, and silence.c says why a station is not heard.
 */
#ifndef FM_MECHATROLINK_LINK_MASTER_H
#define FM_MECHATROLINK_LINK_MASTER_H

#include "mechatrolink/link/schedule.h"
#include "mechatrolink/station/station.h"

enum {
    ML_MAX_UNDECLARED = 32,
    ML_MAX_ENTRIES = ML_MAX_STATIONS + ML_MAX_UNDECLARED,
};

/* The link's start-up, in order, and the commands that tell whether a station answers data. */
enum ml_probe {
    ML_PROBE_STATUS,
    ML_PROBE_MEASURE_START,
    ML_PROBE_MEASURE,
    ML_PROBE_CYCLE_INFO,
    ML_PROBE_DATA,
};

struct ml_search {
    enum ml_probe probe;
    unsigned repeats; /* of that probe */
    bool answered_status;
    bool informed;       /* it has been sent the cycle information */
    size_t payload_size; /* of a response, or 0 if there has been none */
    fm_time since;       /* the first probe; FM_NEVER before it */
    fm_time resume_at;   /* while resting */
    fm_time pass_began;  /* the first probe since the latest rest */
};

/* The latest frame that was dropped, of some kind. */
struct ml_drop {
    bool happened;
    fm_drop reason;
    fm_time time;
};

/* An entry of the station table: a station as the link sees it. */
struct ml_entry {
    struct ml_station station;
    bool polled; /* otherwise it is being looked for, in one of the master's queues */
    struct ml_search search;
    TAILQ_ENTRY(ml_entry) queue_link;
    struct ml_entry *next_at_address;

    struct ml_round_trip round_trip;
    fm_time sent_at;
    bool sampled;   /* the latest command has given its round trip */
    bool timed_out; /* its latest command had no response in time */
    bool answered;  /* in this cycle */
    fm_time silence;
    uint64_t unanswered;
    struct ml_drop dropped;
    bool explained; /* the station's error names something other than silence */
};

TAILQ_HEAD(ml_entry_queue, ml_entry);

enum ml_activity {
    ML_LINK_DOWN,
    ML_STARTING, /* the link's start-up, before the first synchronous frame */
    ML_POLLING,
    ML_SPARE_TIME,
    ML_STOPPED,
};

struct ml_master {
    fm_network *network;
    const struct ml_network_config *config;
    bool custom_link;
    enum ml_activity activity;
    bool stopping;

    struct ml_entry *entries[ML_MAX_ENTRIES]; /* in order of declaration, then the undeclared */
    size_t entry_count;
    struct ml_entry *at_address[UINT8_MAX + 1];
    struct ml_entry *undeclared;
    struct ml_entry_queue spare_entries;
    struct ml_entry_queue probing;
    struct ml_entry_queue resting;
    bool has_news; /* a station has been heard, lost or asked for */
    fm_time fast_probing_until;
    fm_time next_probe; /* after that */

    struct ml_schedule schedule;
    uint64_t cycle_number;
    fm_time started;
    bool paced; /* this cycle was started by a custom link's tick */
    bool tick_due;
    struct ml_entry *round[ML_MAX_ENTRIES + ML_MAX_RETRIES];
    size_t round_size;
    size_t first_retry;
    size_t round_position;
    fm_time longest_allowance;
    fm_time span; /* the time that a round needs, in whole cycles */

    struct ml_entry *awaited;
    fm_time deadline; /* for that station */
    fm_time wake_at;  /* what run() asked for last */

    unsigned short_cycles; /* rises with each cycle that is too short, and falls with each other */
    bool short_cycle_reported;

    /* Frames whose sender is unknown. */
    struct ml_drop unreadable;
    struct ml_drop foreign;
    uint64_t port_drops[2];
};

extern const struct engine_ops ml_master_ops;

void *ml_master_create(fm_network *network);
fm_status ml_master_attach(void *engine, fm_device *device, struct error *error);
void ml_master_mode_changed(void *engine, fm_mode mode, fm_time now);
void ml_master_device_idled(void *engine, fm_device *device, fm_time now);
void ml_master_stop(void *engine, fm_time now);

void ml_master_send(struct ml_master *master, unsigned destination, enum ml_frame_type type,
                    const uint8_t *data, size_t length);

static inline bool ml_master_is_retrying(const struct ml_master *master)
{
    return master->round_position > master->first_retry;
}

/*
 * Sends the round's next command straight from a response, which spares each station a trip through
 * the scheduler. Returns whether run() is needed all the same. It is if that station has responses
 * outstanding, as they may be next in the socket and must not be taken for new ones.
 */
bool ml_master_continue_round(struct ml_master *master, fm_time now);

/* receive.c */

bool ml_master_receive(void *engine, const struct frame *bytes, fm_time now);

/* station_table.c */

/* False means no memory. */
bool ml_table_init(struct ml_master *master);
void ml_table_free(struct ml_master *master);

struct ml_entry *ml_table_find(const struct ml_master *master, unsigned node);

/* For an entry that is in no queue: looks for its station again, or removes it if undeclared. */
void ml_table_release(struct ml_master *master, struct ml_entry *entry);

/* Offers the waiting requests to their stations, adding undeclared ones as needed. */
void ml_table_dispatch(struct ml_master *master);

/* search.c */

void ml_search_begin(struct ml_master *master, struct ml_entry *entry);

/* Whether the next probe is part of the link's start-up. */
bool ml_search_is_starting(const struct ml_master *master);

/* Sends one probe and awaits its answer, until the limit at the latest. False if none is due. */
bool ml_search_probe(struct ml_master *master, fm_time limit, fm_time now);

/* Takes in a frame from a station that is not polled. True if it answers the latest probe. */
bool ml_search_hear(struct ml_entry *entry, const struct ml_frame *frame, fm_time arrival);

/* The awaited probe is over, answered or not. */
void ml_search_advance(struct ml_master *master, struct ml_entry *entry, fm_time now);

/* silence.c */

/* Notes the frames that the port has dropped since the last call, which the engine never sees. */
void ml_silence_watch_port(struct ml_master *master, fm_time now);

/* Whether refused or dropped frames explain a station's silence since then. Writes the cause. */
bool ml_silence_explain(const struct ml_master *master, const struct ml_entry *entry, fm_time since,
                        char cause[MESSAGE_SIZE]);

/* What to add to a message about plain silence, or "". */
const char *ml_silence_remark(const struct ml_master *master, fm_time since);

/* A polled station has had no response accepted for its timeout. It is lost, or in fault. */
void ml_silence_time_out(const struct ml_master *master, struct ml_entry *entry);

#endif
