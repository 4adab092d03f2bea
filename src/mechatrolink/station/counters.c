#include "mechatrolink/station/counters.h"

enum {
    USUAL_LAG = 2,
    LONGEST_LAG = 4,
    CONVINCING_RUN = 3,
    STUCK_CYCLES = 4,
};

void ml_counters_reset(struct ml_counters *counters)
{
    *counters = (struct ml_counters){.count = counters->count, .rwdt = counters->rwdt};
}

uint8_t ml_counters_wdt(const struct ml_counters *counters)
{
    return ml_watchdog(counters->count, ml_station_count(counters->rwdt));
}

static void learn_lag(struct ml_counters *counters, unsigned rmn)
{
    unsigned lag = (unsigned)(counters->count - rmn) & ML_COUNT_MASK;
    if (lag != counters->run_lag || counters->count > counters->run_end + 1) {
        counters->run_lag = lag;
        counters->run_length = 1;
    } else if (counters->count > counters->run_end && counters->run_length < CONVINCING_RUN) {
        counters->run_length++;
    }
    counters->run_end = counters->count;

    /* A lag that grows beyond the usual is not the station's nature, but a backlog. */
    bool is_credible =
        counters->follows ? lag <= USUAL_LAG || lag <= counters->lag : lag <= LONGEST_LAG;
    if (counters->run_length == CONVINCING_RUN && is_credible && lag <= counters->count) {
        counters->follows = true;
        counters->lag = lag;
        counters->heard = counters->count - lag;
    }
}

/* A station that falls further and further behind shows no steady lag, but does follow. */
static void notice_following(struct ml_counters *counters, unsigned rmn)
{
    unsigned step = (rmn - ml_master_count(counters->rwdt)) & ML_COUNT_MASK;
    unsigned lag = (unsigned)(counters->count - rmn) & ML_COUNT_MASK;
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
    /* RMN wraps, so take the oldest count that it can mean: a backlog then never looks new. */
    uint64_t echoed = counters->heard + ((rmn - counters->heard) & ML_COUNT_MASK);
    if (echoed > counters->count) {
        return false; /* it was overtaken by a newer response */
    }
    counters->heard = echoed;
    return counters->count - echoed <= counters->lag;
}

bool ml_counters_stuck(const struct ml_counters *counters)
{
    return counters->rsn_repeats >= STUCK_CYCLES;
}
