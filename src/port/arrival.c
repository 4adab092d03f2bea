#include "port/arrival.h"

#include <string.h>

#include "port/timer.h"

/* The offset is measured to this. A smaller change is no step. */
#define PRECISION FM_US(50)

/* A stamp up to this long after a measurement needs no other: it cannot be more wrong than that. */
#define TRUSTED_FOR FM_US(250)

/* The kernel stamps a frame before it queues it, so two processors can swap the order a little. */
#define REORDERING FM_MS(10)

enum {
    MEASURING_ATTEMPTS = 4
};

static bool agree(fm_time a, fm_time b)
{
    return a - b <= PRECISION && b - a <= PRECISION;
}

/* If we are preempted between the two readings, the result is too large and frames seem older. */
static fm_time read_offset(struct arrival_clock *clock)
{
    clock->checked = clock->clocks->monotonic();
    return clock->clocks->calendar() - clock->checked;
}

/* Preemption looks like a step, so a new offset must be read twice in a row. */
static void measure(struct arrival_clock *clock)
{
    fm_time last = clock->offset;
    fm_time offset = read_offset(clock);
    for (int i = 1; i < MEASURING_ATTEMPTS && !agree(offset, last); i++) {
        last = offset;
        offset = read_offset(clock);
    }
    if (!agree(offset, clock->offset)) {
        clock->offset = offset;
        clock->step_is_new = true;
    }
}

void arrival_clock_init(struct arrival_clock *clock, const struct clock_pair *clocks)
{
    static const struct clock_pair system_clocks = {clock_monotonic, clock_calendar};
    *clock = (struct arrival_clock){.clocks = clocks != NULL ? clocks : &system_clocks};
    measure(clock);
    clock->old_offset = clock->offset;
    clock->previous = clock->checked;
    clock->step_is_new = false;
}

void arrival_request_stamps(int fd)
{
    (void)setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &(int){1}, sizeof(int));
}

static bool is_future(const struct arrival_clock *clock, fm_time arrival)
{
    return arrival > clock->checked + TRUSTED_FOR;
}

static bool is_possible(const struct arrival_clock *clock, fm_time arrival)
{
    return !is_future(clock, arrival) && arrival >= clock->previous - REORDERING;
}

static fm_time choose(const struct arrival_clock *clock, fm_time stamp)
{
    fm_time older = stamp - time_max(clock->offset, clock->old_offset);
    fm_time younger = stamp - time_min(clock->offset, clock->old_offset);
    if (is_possible(clock, older)) {
        return older;
    }
    /* With no possible reading, it is at any rate no older than the frame ahead of it. */
    return is_possible(clock, younger) ? younger : clock->previous;
}

fm_time arrival_of_stamp(struct arrival_clock *clock, fm_time stamp)
{
    if (clock->offset != clock->old_offset || !is_possible(clock, stamp - clock->offset)) {
        measure(clock);
    }
    fm_time arrival = choose(clock, stamp);
    clock->previous = time_max(clock->previous, arrival);
    return arrival;
}

fm_time arrival_of_message(struct arrival_clock *clock, const struct msghdr *message)
{
    struct timespec stamp;
    return control_find(message, SCM_TIMESTAMPNS, &stamp, sizeof stamp)
               ? arrival_of_stamp(clock, FM_SECONDS(stamp.tv_sec) + stamp.tv_nsec)
               : FM_NEVER;
}

/* The read that first showed a step was made before the measurement, so it proves nothing. */
void arrival_queue_emptied(struct arrival_clock *clock)
{
    if (!clock->step_is_new) {
        clock->old_offset = clock->offset;
    }
    clock->step_is_new = false;
}

/* Walked by hand, since musl's CMSG_NXTHDR does not compile without warnings. */
bool control_find(const struct msghdr *message, int type, void *value, size_t size)
{
    const uint8_t *bytes = message->msg_control;
    struct cmsghdr header;
    for (size_t at = 0; at + CMSG_LEN(size) <= message->msg_controllen;
         at += CMSG_ALIGN(header.cmsg_len)) {
        memcpy(&header, bytes + at, sizeof header);
        if (header.cmsg_len < sizeof header) {
            break;
        }
        if (header.cmsg_level == SOL_SOCKET && header.cmsg_type == type &&
            header.cmsg_len >= CMSG_LEN(size)) {
            memcpy(value, bytes + at + CMSG_LEN(0), size);
            return true;
        }
    }
    return false;
}
