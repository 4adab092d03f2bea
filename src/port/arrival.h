/*
 * When a frame reached this host, on the master's clock.
 *
 * The kernel stamps frames by the wall clock, which can be stepped, while the master keeps to the
 * monotonic clock. Between steps the two differ by a constant offset. After a step, a queued frame
 * may have been stamped with the old offset or the new, so there are two readings of its stamp. A
 * reading is impossible if it is in the future, or before the frame ahead of it in the queue. If
 * both are possible the older is taken, since old data must never pass for new.
 *
 * Example: the last frame came at 10.0 s, and at 12.0 s we find that the wall clock has been put
 * back an hour. A stamp that reads 10.1 s or 3610.1 s means 10.1 s. One that reads -3588.1 s or
 * 11.9 s means 11.9 s.
 *
 * The old offset is forgotten once the queue has been read to its end twice, so a step can make the
 * frames of two reads seem too old, and no more. Two steps that cancel out between two reads are
 * noticed only if a stamp is in the future.
 */
#ifndef FM_PORT_ARRIVAL_H
#define FM_PORT_ARRIVAL_H

#include <sys/socket.h>
#include <time.h>

#include "util/base.h"

/* The room that a stamp takes in the control buffer of recvmsg(). */
#define ARRIVAL_CONTROL_SIZE CMSG_SPACE(sizeof(struct timespec))

struct clock_pair {
    fm_time (*monotonic)(void);
    fm_time (*calendar)(void);
};

/* One for each socket. */
struct arrival_clock {
    const struct clock_pair *clocks;
    fm_time offset;     /* the wall clock less the monotonic one */
    fm_time old_offset; /* differs while frames from before a step may be queued */
    fm_time checked;    /* when the offset was last measured */
    fm_time previous;   /* the arrival of the frame before */
    bool step_is_new;   /* the queue has not been read to its end since the step was found */
};

/* Call it before the socket can receive. NULL gives the system's clocks; tests bring their own. */
void arrival_clock_init(struct arrival_clock *clock, const struct clock_pair *clocks);

/* Has the kernel stamp what the socket receives. Without that, arrivals are FM_NEVER: unknown. */
void arrival_request_stamps(int fd);

/*
 * The arrival of the next frame in the queue, from its stamp or from what recvmsg() gave. The
 * clocks are read about once for each batch of frames.
 */
fm_time arrival_of_stamp(struct arrival_clock *clock, fm_time stamp);
fm_time arrival_of_message(struct arrival_clock *clock, const struct msghdr *message);

/* A read got fewer frames than it had room for, and their arrivals have been asked for. */
void arrival_queue_emptied(struct arrival_clock *clock);

/* Copies the value of a message's control message of that type at SOL_SOCKET, if it has one. */
bool control_find(const struct msghdr *message, int type, void *value, size_t size);

#endif
