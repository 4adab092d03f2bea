#include "mechatrolink/station/counters.h"

#include "mechatrolink/codec/servo_codec.h"

enum {
    USUAL_LAG = 2,
    CONVINCING_RUN = 3,
    CONVINCING_FAILURES = 3, /* of the echo test; a lost frame or a slow command explains one */
    STUCK_CYCLES = 4,
};

void ml_counters_reset(struct ml_counters *counters)
{
    *counters = (struct ml_counters){
        .count = counters->count,
        .rwdt = counters->rwdt,
        .echo = {.command = ML_DISCONNECT, .quickest = ML_COUNT_MASK},
        .unproven = ML_COUNT_RANGE,
    };
}

void ml_counters_begin_period(struct ml_counters *counters)
{
    counters->sent[++counters->count & ML_COUNT_MASK] = FM_NEVER;
}

uint8_t ml_counters_wdt(const struct ml_counters *counters)
{
    return ml_watchdog(counters->count, ml_station_count(counters->rwdt));
}

/* The echo test. */

static unsigned command_of(const uint8_t *payload)
{
    uint8_t code = payload[ML_AT_CODE];
    return ml_is_motion(code) ? code | ml_command_id(ml_status(payload)) << 8 : code;
}

void ml_counters_note_command(struct ml_counters *counters, const uint8_t *command, fm_time now)
{
    fm_time *sent = &counters->sent[counters->count & ML_COUNT_MASK];
    *sent = time_min(*sent, now);
    if (command_of(command) != counters->echo.command) {
        counters->echo.command = command_of(command);
        counters->echo.since = counters->count;
        counters->echo.conclusive = !counters->echo.awaited;
        counters->echo.awaited = true;
    }
}

void ml_counters_note_response(struct ml_counters *counters, const uint8_t *response)
{
    if (!counters->echo.awaited || command_of(response) != counters->echo.command) {
        return;
    }
    counters->echo.awaited = false;
    if (!counters->echo.conclusive) {
        return;
    }
    unsigned delay = (unsigned)(counters->count - counters->echo.since);
    if (delay < ML_COUNT_RANGE) {
        counters->echo.quickest = delay < counters->echo.quickest ? delay : counters->echo.quickest;
        counters->echo.failures = 0;
        counters->unproven = 0;
    } else if (counters->unproven > 0) {
        /* A station may be slow to take up a common command, but not its cyclic one. */
        uint8_t code = response[ML_AT_CODE];
        bool is_prompt = code == ML_NOP || code >= ML_FIRST_PROFILE_CODE;
        counters->unproven = delay - delay % ML_COUNT_RANGE;
        counters->too_old = ++counters->echo.failures >= CONVINCING_FAILURES && is_prompt;
    }
}

/* The lag. */

static unsigned lag_of(const struct ml_counters *counters, unsigned rmn)
{
    return (unsigned)(counters->count - rmn) & ML_COUNT_MASK;
}

/* RMN wraps, so this takes the oldest count that it can mean. A late response never looks new. */
static uint64_t oldest_meaning(const struct ml_counters *counters, unsigned rmn)
{
    return counters->heard + ((rmn - counters->heard) & ML_COUNT_MASK);
}

static void extend_run(struct ml_counters *counters, unsigned lag)
{
    if (lag != counters->run.lag || counters->count > counters->run.end + 1) {
        counters->run.lag = lag;
        counters->run.length = 1;
    } else if (counters->count > counters->run.end && counters->run.length < CONVINCING_RUN) {
        counters->run.length++;
    }
    counters->run.end = counters->count;
}

static void learn_lag(struct ml_counters *counters, unsigned rmn)
{
    unsigned lag = lag_of(counters, rmn);
    bool is_credible =
        counters->follows ? lag <= USUAL_LAG || lag <= counters->lag : lag <= ML_LONGEST_LAG;
    extend_run(counters, lag);
    if (counters->run.length < CONVINCING_RUN || !is_credible || lag > counters->count) {
        return;
    }
    /* After a long gap this skips 16 counts or more, whose responses may yet be on their way. */
    uint64_t newest = counters->count - lag;
    if (counters->follows && newest > oldest_meaning(counters, rmn)) {
        counters->unproven += (unsigned)(newest - oldest_meaning(counters, rmn));
    }
    counters->follows = true;
    counters->lag = lag;
    counters->heard = newest;
}

/* A station that falls further behind in every cycle shows no steady lag, but does count. */
static void notice_following(struct ml_counters *counters, unsigned rmn)
{
    unsigned step = (rmn - ml_master_count(counters->rwdt)) & ML_COUNT_MASK;
    unsigned lag = lag_of(counters, rmn);
    counters->steps = step <= 1 ? counters->steps + step : 0;
    if (counters->steps > CONVINCING_RUN && lag <= counters->count) {
        counters->follows = true;
        counters->lag = lag < USUAL_LAG ? lag : USUAL_LAG;
        counters->heard = counters->count - lag;
    }
}

static void check_rsn(struct ml_counters *counters, uint8_t rwdt)
{
    if (ml_station_count(rwdt) != ml_station_count(counters->rwdt)) {
        counters->rsn_repeats = 0;
    } else if (counters->count != counters->rsn_checked) {
        counters->rsn_repeats++;
    }
    counters->rsn_checked = counters->count;
    counters->rwdt = rwdt;
}

bool ml_counters_accept(struct ml_counters *counters, uint8_t rwdt, bool first)
{
    unsigned rmn = ml_master_count(rwdt);
    if (!counters->follows) {
        notice_following(counters, rmn);
    }
    check_rsn(counters, rwdt);
    if (first) {
        learn_lag(counters, rmn);
    }
    if (!counters->follows) {
        return true;
    }
    uint64_t echoed = oldest_meaning(counters, rmn);
    if (echoed > counters->count) {
        return false; /* it was overtaken by a newer response */
    }
    counters->heard = echoed;
    return counters->count - echoed <= counters->lag;
}

fm_time ml_counters_sampled_at(const struct ml_counters *counters, fm_time period)
{
    uint64_t echoed =
        counters->follows ? counters->heard : counters->count - counters->echo.quickest;
    return counters->sent[echoed & ML_COUNT_MASK] - counters->unproven * period;
}

unsigned ml_counters_excess_lag(const struct ml_counters *counters)
{
    if (counters->too_old) {
        return counters->unproven + counters->lag;
    }
    bool is_steady =
        counters->run.length == CONVINCING_RUN && counters->run.end + 1 >= counters->count;
    return is_steady && counters->follows && counters->run.lag > counters->lag
               ? counters->unproven + counters->run.lag
               : 0;
}

bool ml_counters_stuck(const struct ml_counters *counters)
{
    return counters->rsn_repeats >= STUCK_CYCLES;
}
