/*
 * When a network's cycles start, and what the core does at their ends.
 *
 *     own timer, or fm_master_exchange()
 *            |
 *     network_cycle_begin()    outputs of groups are latched; with clock = host, all outputs
 *            |                 the engine sends device_outputs() and calls device_publish()
 *     network_cycle_done()     inputs of groups are copied; the cycle callback follows
 */
#ifndef FM_CORE_CYCLE_H
#define FM_CORE_CYCLE_H

#include <stdatomic.h>

#include "util/base.h"

enum cycle_clock {
    CYCLE_CLOCK_INTERNAL,
    CYCLE_CLOCK_HOST,
};

struct cycle {
    enum cycle_clock clock;
    bool requested; /* by the fm_master_exchange() that is under way */
    bool running;
    _Atomic fm_time next;
};

/*
 * Whether cycles start only when the host asks. While the network stops this is false, so that its
 * devices are idled and released even if the host has stopped calling.
 */
bool network_host_clocked(const fm_network *network);

/*
 * Whether the host is waiting for a cycle to begin. The engine is run when that becomes true, and
 * begins the cycle at once, or as soon as the one under way is done. If it does neither, as before
 * it is on the bus, the exchange does not wait for it.
 */
bool network_cycle_requested(const fm_network *network);

/* When the fm_master_exchange() under way gives up; FM_NEVER outside one, or once it has. */
fm_time network_cycle_limit(const fm_network *network);

/* Comes before the cycle's first device_outputs(). */
void network_cycle_begin(fm_network *network);

/* Counts a cycle and has the cycle callback made. Let it run before the next cycle begins. */
void network_cycle_done(fm_network *network, fm_time duration);

/* The cycle under way will not be completed. The core does this itself when the link goes down. */
void network_cycle_abandon(fm_network *network);

/* What fm_network_next_cycle() answers from now on. */
void network_expect_cycle(fm_network *network, fm_time start);

/* For fm_master_exchange(). */
void cycle_request(fm_network *network);
bool cycle_is_unfinished(const fm_network *network);
void cycle_withdraw_request(fm_network *network);

#endif
