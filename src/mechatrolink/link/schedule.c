#include "mechatrolink/link/schedule.h"

enum {
    FIRST_SAMPLES = 8,
    SMOOTHING = 16,
    LATE_IN_A_STALL = 3,
};

/* Samples are cut off here, as only a stall of the host takes longer. */
#define LONGEST_ROUND_TRIP FM_MS(64)

void ml_round_trip_add(struct ml_round_trip *round_trip, fm_time sample)
{
    sample = time_max(FM_US(1), time_min(sample, LONGEST_ROUND_TRIP));
    round_trip->late = 0;
    if (round_trip->samples == 0) {
        round_trip->estimate = sample;
    }
    if (round_trip->samples < FIRST_SAMPLES) {
        round_trip->samples++;
        round_trip->estimate = time_min(round_trip->estimate, sample);
    }
    fm_time credible = time_min(sample, 2 * round_trip->estimate);
    round_trip->estimate += (credible - round_trip->estimate) / SMOOTHING;
}

/*
 * A stall of either side makes a few responses late, and must not lengthen the estimate. If they go
 * on being late, the station is slower than it is being polled and its queue is growing. The
 * estimate then rises by half with each, so that the master soon waits long enough.
 */
void ml_round_trip_add_late(struct ml_round_trip *round_trip, fm_time sample)
{
    unsigned late = round_trip->late + 1;
    ml_round_trip_add(round_trip, sample);
    round_trip->late = late;
    if (late > LATE_IN_A_STALL) {
        fm_time grown = time_min(round_trip->estimate * 3 / 2, LONGEST_ROUND_TRIP);
        round_trip->estimate = time_max(round_trip->estimate, time_min(sample, grown));
    }
}

void ml_round_trip_doubt(struct ml_round_trip *round_trip)
{
    round_trip->samples = FIRST_SAMPLES;
}

/* The first point of the grid that is not before the time. */
static fm_time grid_from(const struct ml_schedule *schedule, fm_time time)
{
    fm_time cycles = (time - schedule->due + schedule->cycle - 1) / schedule->cycle;
    return schedule->due + time_max(cycles, 1) * schedule->cycle;
}

uint64_t ml_schedule_begin(struct ml_schedule *schedule, fm_time now)
{
    fm_time missed = time_max(now - schedule->next, 0) / schedule->cycle;
    schedule->due = schedule->host_clocked ? now : schedule->next + missed * schedule->cycle;
    return (uint64_t)missed;
}

/*
 * A round that starts too late, or cannot fit at all, may run into further cycles. Cutting its
 * timeouts short would only turn one overrun into a lost response from every station.
 */
static void make_room(struct ml_schedule *schedule, fm_time now)
{
    if (schedule->host_clocked) {
        fm_time granted = time_min(schedule->cycle, schedule->limit - now);
        schedule->end = now + time_max(granted - granted / 4, schedule->reserved * 5 / 4);
    } else {
        schedule->end =
            grid_from(schedule, now + time_max(schedule->reserved, schedule->cycle / 4));
    }
}

void ml_schedule_plan(struct ml_schedule *schedule, fm_time needed, unsigned exchanges, fm_time now)
{
    schedule->reserved = needed;
    schedule->exchanges = exchanges;
    make_room(schedule, now);
}

fm_time ml_schedule_slot(struct ml_schedule *schedule, fm_time allowance, bool timed_out,
                         fm_time now)
{
    if (now >= schedule->end) {
        make_room(schedule, now);
    }
    /* A station that answered last time is probably just slow, and gets most of the slack. */
    fm_time slack = time_max(schedule->end - now - schedule->reserved, 0);
    fm_time share = timed_out || schedule->exchanges < 2 ? slack / time_max(schedule->exchanges, 1)
                                                         : slack - slack / 4;

    schedule->reserved = time_max(schedule->reserved - allowance, 0);
    schedule->exchanges -= schedule->exchanges > 0;
    return now + allowance + share;
}

uint64_t ml_schedule_finish(struct ml_schedule *schedule, fm_time now)
{
    /* A last timeout fires just after the end, which must not cost the cycle that starts there. */
    fm_time next = grid_from(schedule, now);
    schedule->next = schedule->host_clocked ? next : time_min(next, schedule->end);
    return (uint64_t)((schedule->next - schedule->due) / schedule->cycle - 1);
}

fm_time ml_shortest_cycle(fm_time needed)
{
    fm_time cycle = FM_US(125);
    while (cycle < needed && cycle < FM_MS(1)) {
        cycle *= 2;
    }
    return cycle >= needed ? cycle : (needed + FM_US(500) - 1) / FM_US(500) * FM_US(500);
}
