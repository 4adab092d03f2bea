/* Keeps a repeated warning from flooding the log. Zeroed, it lets the first one through. */
#ifndef FM_UTIL_RATE_LIMIT_H
#define FM_UTIL_RATE_LIMIT_H

#include "util/base.h"

struct rate_limit {
    fm_time quiet_until;
};

/* Whether to report now. If so, the answer is no for the next interval. */
static inline bool rate_limit_allows(struct rate_limit *limit, fm_time now, fm_time interval)
{
    if (now < limit->quiet_until) {
        return false;
    }
    limit->quiet_until = time_after(now, interval);
    return true;
}

#endif
