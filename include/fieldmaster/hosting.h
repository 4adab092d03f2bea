/**
 * @file
 * Hosting a master without libev.
 *
 * A program with a periodic thread calls fm_master_exchange(). One with another event loop polls
 * fm_master_descriptor() and calls fm_master_dispatch(). The thread that makes these calls is the
 * loop thread.
 */
#ifndef FIELDMASTER_HOSTING_H
#define FIELDMASTER_HOSTING_H

#include <fieldmaster/base.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * Serves what is due on every network, and runs one cycle of each that has `clock = host`. Call it
 * once a period. Those cycles send the outputs written before the call, and their inputs can be
 * read after it. A network that cannot cycle, as while it starts or its link is down, is not waited
 * for.
 *
 * It allocates nothing, and makes the callbacks that are due. It starts no work after @p limit, so
 * only a callback or the kernel's scheduler can make it much later than that. A cycle that it
 * leaves unfinished is completed by the next call, ahead of that call's own. While the calls stay
 * away, inputs go stale and devices are left to their watchdogs, as in any stall of the host.
 *
 * @return ::FM_OK once the cycles are complete; ::FM_ERR_TIMEOUT after @p limit;
 *         ::FM_ERR_INVALID_ARGUMENT unless that is more than 0; ::FM_ERR_WRONG_STATE in a callback
 *         or if the master is not started.
 */
FM_API fm_status fm_master_exchange(fm_master *master, fm_time limit);

/**
 * Gives a descriptor that is readable while the master has work. Poll it level-triggered, and
 * neither read nor close it. It stays the same until the master is destroyed. On failure
 * @p descriptor receives -1.
 *
 * @return ::FM_OK; ::FM_ERR_UNSUPPORTED on the application's libev loop or in virtual time;
 *         ::FM_ERR_SYSTEM.
 */
FM_API fm_status fm_master_descriptor(fm_master *master, int *descriptor);

/**
 * Does a bounded amount of the work that is due, callbacks included, and returns without waiting.
 *
 * @return ::FM_OK, or ::FM_ERR_WRONG_STATE in a callback.
 */
FM_API fm_status fm_master_dispatch(fm_master *master);

/** A function that is called on the loop thread, under the rules for callbacks. */
typedef void (*fm_post_fn)(fm_master *master, void *user);

/**
 * Has @p function called once on the loop thread, where it may make any call that a callback may.
 * One thread's posts run in order. Those still waiting in fm_master_destroy() run there. Any
 * thread, and safe in a signal handler; it neither waits nor allocates.
 *
 * @return ::FM_OK, or ::FM_ERR_BUSY while 256 posts are waiting.
 */
FM_API fm_status fm_master_post(fm_master *master, fm_post_fn function, void *user);

#ifdef __cplusplus
}
#endif

#endif
