/*
 * Busy-polling: the loop spins, where it would sleep, for a network's `busy_poll` time after each
 * frame that the network sends and before each of its deadlines. That saves the kernel's wake-up.
 */
#ifndef FM_CORE_BUSY_POLL_H
#define FM_CORE_BUSY_POLL_H

#include "util/base.h"

struct busy_poll {
    fm_time time;         /* the key; 0 for none */
    uint64_t frames_sent; /* when the loop last looked */
    fm_time until;
};

/*
 * Takes one short turn without sleeping, if any network wants that now. Otherwise it returns false,
 * having set the timer to end the sleep when one will.
 */
bool busy_poll_turn(fm_master *master);

#endif
