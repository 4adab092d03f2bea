/**
 * @file
 * The master: loading, starting, running, its mode and the application watchdog.
 */
#ifndef FIELDMASTER_MASTER_H
#define FIELDMASTER_MASTER_H

#include <fieldmaster/base.h>

#ifdef __cplusplus
extern "C" {
#endif

struct ev_loop;

/**
 * Creates an idle master with no networks.
 *
 * @param loop The application's libev loop, which must outlive the master, or NULL to give the
 *             master a loop of its own for fm_master_run(). Until it is destroyed, a master keeps
 *             `ev_run()` from returning for want of watchers; use `ev_break()`.
 * @param[out] master Receives the handle, or NULL on failure. Free it with fm_master_destroy().
 * @return ::FM_OK, ::FM_ERR_NO_MEMORY, or ::FM_ERR_SYSTEM with `errno` set.
 */
FM_API fm_status fm_master_create(struct ev_loop *loop, fm_master **master);

/**
 * Frees a master and every handle that came from it. NULL is allowed.
 *
 * A master with a loop of its own first completes an orderly stop, which takes up to two seconds.
 * On the application's loop, call fm_master_stop() and wait for ::FM_EVENT_STOPPED; otherwise
 * devices get at most one idle frame and are left to their watchdogs. Open requests complete, with
 * ::FM_ERR_CANCELLED unless they end otherwise during the stop; no other callback runs. Other
 * threads must be done with the handles.
 */
FM_API void fm_master_destroy(fm_master *master);

/**
 * The message of the latest failed call, or "". A failed load or check gives one line for each
 * mistake. It is valid until the next failure.
 */
FM_API const char *fm_master_error(const fm_master *master);

/**
 * Declares the networks, devices and signals of a plant file, and checks them. Nothing is sent.
 * The file may be at most 1 MiB. On failure the master is as it was before.
 *
 * @return ::FM_OK; ::FM_ERR_BAD_FILE; ::FM_ERR_BAD_CONFIG, with every mistake as
 *         `file:line: cause`; ::FM_ERR_WRONG_STATE after the first start; ::FM_ERR_NO_MEMORY.
 */
FM_API fm_status fm_master_load(fm_master *master, const char *path);

/** As fm_master_load(), from @p size bytes in memory. @p name stands for the file's path. */
FM_API fm_status fm_master_load_text(fm_master *master, const char *name, const char *text,
                                     size_t size);

/**
 * Checks the declarations as a whole, and works out data sizes and expected cycle times.
 * Loading and starting do this too.
 *
 * @return ::FM_OK, or ::FM_ERR_BAD_CONFIG with every mistake.
 */
FM_API fm_status fm_master_check(fm_master *master);

/**
 * Opens every network, or none. Devices come online as the loop runs; the mode stays as it is.
 * The first start fixes all declarations. A master that has stopped may be started again.
 *
 * @return ::FM_OK; ::FM_ERR_BAD_CONFIG; ::FM_ERR_NO_INTERFACE, ::FM_ERR_LINK_DOWN or
 *         ::FM_ERR_PERMISSION, with the command that mends it; ::FM_ERR_SYSTEM;
 *         ::FM_ERR_NO_MEMORY; ::FM_ERR_WRONG_STATE if it is already started, or still stopping.
 */
FM_API fm_status fm_master_start(fm_master *master);

/**
 * Begins an orderly stop: goes idle, releases the devices and closes the interfaces. The loop must
 * go on running until ::FM_EVENT_STOPPED, at most two seconds later. It does nothing unless the
 * master is started.
 */
FM_API void fm_master_stop(fm_master *master);

/**
 * Runs the loop until fm_master_break() is called or the master has stopped.
 *
 * @return ::FM_OK, or ::FM_ERR_WRONG_STATE in a callback or if the master is not started.
 */
FM_API fm_status fm_master_run(fm_master *master);

/** As fm_master_run(), but returns after @p duration at the latest. */
FM_API fm_status fm_master_run_for(fm_master *master, fm_time duration);

/**
 * Makes the present fm_master_run() or fm_master_run_for() return, or the next one if none is
 * running. The networks stay open, and an application's own `ev_run()` goes on. Any thread, and
 * safe in a signal handler.
 */
FM_API void fm_master_break(fm_master *master);

/** The master's clock: `CLOCK_MONOTONIC`, or virtual time. Any thread. */
FM_API fm_time fm_master_now(const fm_master *master);

/**
 * Switches between idle and run. In run mode each device gets the outputs last written, unless they
 * are older than its `output_timeout`. Before the first write it gets its `idle_outputs` or zeros,
 * or with that timeout stays idle.
 *
 * Going idle, for whatever reason, ends with ::FM_ERR_CANCELLED every request that could act on a
 * machine and has not left yet. Reads and stop commands go on.
 *
 * @return ::FM_OK, ::FM_ERR_INVALID_ARGUMENT, or ::FM_ERR_WRONG_STATE for run while stopping.
 */
FM_API fm_status fm_master_set_mode(fm_master *master, fm_mode mode);

/** The present mode. Any thread. */
FM_API fm_mode fm_master_mode(const fm_master *master);

/** Makes the loop go idle before it next sends. Any thread, and safe in a signal handler. */
FM_API void fm_master_request_idle(fm_master *master);

/**
 * Sets the application watchdog; 0, the default, turns it off.
 *
 * If in run mode neither fm_device_write() nor fm_master_feed_watchdog() is called for @p timeout,
 * the master goes idle, forgets all outputs and reports ::FM_ERR_WATCHDOG in an ::FM_EVENT_MODE.
 * Only fm_master_set_mode() brings it back.
 *
 * @return ::FM_OK, or ::FM_ERR_OUT_OF_RANGE outside 0 to one hour.
 */
FM_API fm_status fm_master_set_watchdog(fm_master *master, fm_time timeout);

/** Refreshes the application watchdog without writing outputs. Any thread. */
FM_API void fm_master_feed_watchdog(fm_master *master);

#ifdef __cplusplus
}
#endif

#endif
