/*
 * A station's watchdog counters, which tell how old each response is.
 *
 * Every command carries MN, the number of its communication cycle modulo 16. Every response carries
 * RMN, the MN of the last command that the station had seen when it prepared the response. As a
 * station prepares it before the next command arrives, RMN is behind MN by a number of cycles that
 * is constant for that station: its lag. A response that is further behind has been held up on the
 * way, and is late. For a station with a lag of 1, whose response in cycle 22 is held up:
 *
 *     cycle               20    21    22    23          24
 *     MN sent              4     5     6     7           8
 *     RMN received         3     4     -     5     6     7
 *     cycles behind        1     1           2     1     1
 *     verdict             ok    ok          late  ok    ok
 *
 * The lag is learnt from three cycles in a row that show the same one. It may be up to 4 at first,
 * but later grows to 2 at most, since a queue that builds up on the way would look just the same.
 *
 * Four bits cannot tell a lag of 1 from one of 17. The echo test can: it counts the cycles from a
 * change of command until the new code comes back. Start-up changes the command anyway. The test is
 * needed again after 15 or more cycles without a response, since the next one may be either new or
 * the one that was missed. Until the test has passed, responses count as that much older.
 */
#ifndef FM_MECHATROLINK_STATION_COUNTERS_H
#define FM_MECHATROLINK_STATION_COUNTERS_H

#include "mechatrolink/codec/command.h"

enum {
    ML_COUNT_RANGE = ML_COUNT_MASK + 1,
    ML_LONGEST_LAG = 4,
};

/* Lags and counts are in communication cycles. */
struct ml_counters {
    uint64_t count;               /* MN is its low half-byte */
    uint8_t rwdt;                 /* the latest received */
    fm_time sent[ML_COUNT_RANGE]; /* when the command with each MN first left */

    bool follows;   /* RMN has been seen to follow MN. An asynchronous station need not count. */
    unsigned steps; /* by one, that RMN has made in a row until then */
    unsigned lag;
    uint64_t heard; /* the newest count that a response has echoed */

    struct {
        unsigned lag;
        unsigned length;
        uint64_t end;
    } run; /* of consecutive cycles with one lag */

    struct {
        unsigned command; /* the code, with a motion's CMD_ID above it */
        uint64_t since;
        bool awaited;
        bool conclusive;   /* the command before it had come back, so no old echo can be mistaken */
        unsigned failures; /* in a row */
        unsigned quickest; /* of all echoes, which stands in for the lag if RMN does not follow */
    } echo;
    unsigned unproven; /* a multiple of 16: how much older than RMN says responses may be */
    bool too_old;      /* the echo test has shown that they are */

    unsigned rsn_repeats; /* cycles in a row that brought the same RSN, the station's own count */
    uint64_t rsn_checked;
};

/* Forgets what was learnt, as for a new connection. */
void ml_counters_reset(struct ml_counters *counters);

void ml_counters_begin_period(struct ml_counters *counters);
uint8_t ml_counters_wdt(const struct ml_counters *counters);

/* Called for each command that is sent, and for each response, connected or not. */
void ml_counters_note_command(struct ml_counters *counters, const uint8_t *command, fm_time now);
void ml_counters_note_response(struct ml_counters *counters, const uint8_t *response);

/*
 * Takes in the RWDT of a connected station, and tells whether the response is in time. First means
 * that it came in the slot of the communication cycle's first command, which is where lag shows.
 */
bool ml_counters_accept(struct ml_counters *counters, uint8_t rwdt, bool first);

/* The earliest time at which the station can have sampled the response that was just accepted. */
fm_time ml_counters_sampled_at(const struct ml_counters *counters, fm_time period);

/* Whether the command should change, to start an echo test. */
static inline bool ml_counters_need_echo_test(const struct ml_counters *counters)
{
    return counters->unproven > 0 && !counters->echo.awaited;
}

/* The lag of responses that keep coming, but all too late by the same amount; otherwise 0. */
unsigned ml_counters_excess_lag(const struct ml_counters *counters);

/* Whether the station goes on answering without counting. */
bool ml_counters_stuck(const struct ml_counters *counters);

#endif
