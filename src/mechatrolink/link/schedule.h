/*
 * The timing of transmission cycles. Each holds one round of exchanges, whose timeouts share out
 * the time up to the round's end.
 *
 * On the library's clock cycles start on a fixed grid, and a round may last until the next. On the
 * host's clock each starts when it is asked for, and its round leaves the host a quarter of the
 * period, or of the limit that it gave fm_master_exchange() if that is shorter.
 */
#ifndef FM_MECHATROLINK_LINK_SCHEDULE_H
#define FM_MECHATROLINK_LINK_SCHEDULE_H

#include "util/base.h"

/* A station's typical round trip. A host's occasional stall hardly moves it. */
struct ml_round_trip {
    fm_time estimate;
    unsigned samples;
    unsigned late; /* samples in a row */
};

void ml_round_trip_add(struct ml_round_trip *round_trip, fm_time sample);

/* For a response that missed its slot. FM_NEVER stands for one that missed its whole cycle. */
void ml_round_trip_add_late(struct ml_round_trip *round_trip, fm_time sample);

/*
 * At first the estimate drops straight to any shorter sample. This ends that, for use after a
 * timeout: the missed response may then arrive just after the next command, and seem very quick.
 */
void ml_round_trip_doubt(struct ml_round_trip *round_trip);

/* The time that is kept free for one exchange. */
static inline fm_time ml_allowance(const struct ml_round_trip *round_trip)
{
    return round_trip->estimate + round_trip->estimate / 4;
}

struct ml_schedule {
    fm_time cycle;
    bool host_clocked;
    fm_time limit;      /* when the host stops waiting, or FM_NEVER */
    fm_time due;        /* the start of the present cycle, on the grid */
    fm_time end;        /* when its round should be over */
    fm_time next;       /* the start of the next cycle */
    fm_time reserved;   /* the allowances of the exchanges still to come */
    unsigned exchanges; /* their number */
};

/* Begins the cycle that is due. Returns the number of cycles that were missed before it. */
uint64_t ml_schedule_begin(struct ml_schedule *schedule, fm_time now);

/* Plans its round. */
void ml_schedule_plan(struct ml_schedule *schedule, fm_time needed, unsigned exchanges,
                      fm_time now);

/* The deadline of the next exchange. `timed_out`: the station missed its previous one. */
fm_time ml_schedule_slot(struct ml_schedule *schedule, fm_time allowance, bool timed_out,
                         fm_time now);

/* Ends the round. Returns the number of cycles that it has run into. */
uint64_t ml_schedule_finish(struct ml_schedule *schedule, fm_time now);

/* The shortest of the usual transmission cycles that is at least as long as needed. */
fm_time ml_shortest_cycle(fm_time needed);

#endif
