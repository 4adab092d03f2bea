/*
 * A station's watchdog counters, WDT and RWDT.
 *
 * They also date each response. A station prepares its response before the command arrives, so RMN
 * trails MN by a lag of its own. That lag is learnt, and a response that trails further is late.
 */
#ifndef FM_MECHATROLINK_STATION_COUNTERS_H
#define FM_MECHATROLINK_STATION_COUNTERS_H

#include "mechatrolink/codec/command.h"

struct ml_counters {
    uint64_t count; /* communication cycles; MN is its low half-byte */
    uint8_t rwdt;   /* the latest received */

    bool follows;   /* RMN has been seen to follow MN. Otherwise it dates nothing. */
    unsigned steps; /* by one, that RMN has made in a row until then */
    unsigned lag;   /* in communication cycles */
    uint64_t heard; /* the newest count that a response has echoed */

    /* The run of consecutive cycles with one lag. */
    unsigned run_lag;
    unsigned run_length;
    uint64_t run_end;

    unsigned rsn_repeats; /* cycles in a row that brought the same RSN */
    uint64_t rsn_checked;
};

/* Forgets what was learnt, as for a new connection. */
void ml_counters_reset(struct ml_counters *counters);

uint8_t ml_counters_wdt(const struct ml_counters *counters);

/*
 * Takes in a response's RWDT, and tells whether the response is the one now expected. First means
 * that it came in the slot of the communication cycle's first command, which is where lag shows.
 */
bool ml_counters_accept(struct ml_counters *counters, uint8_t rwdt, bool first);

/* Whether the station goes on answering without counting. */
bool ml_counters_stuck(const struct ml_counters *counters);

#endif
