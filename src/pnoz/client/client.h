/*
 * The master's engine. It shares one line (line.h) between the cyclic exchange (cyclic.h) and the
 * application's requests (service.h), and hands each the outcome of its own exchange.
 *
 *     disconnected --port up--> in sync <--sync reply-- out of sync
 *          ^                       |                      ^     |
 *          |                       +-------timeout--------+     |
 *          +---- port down, or on TCP a second timeout in a row-+
 *
 * In sync, cyclic exchanges and requests take turns. Out of sync only the sync request is sent,
 * after the idle outputs if live ones must be withdrawn. A stop writes the idle outputs and ends.
 */
#ifndef FM_PNOZ_CLIENT_CLIENT_H
#define FM_PNOZ_CLIENT_CLIENT_H

#include "pnoz/config.h"

extern const struct engine_ops pnoz_client_ops;

/* As struct backend describes them. */
void *pnoz_client_create(fm_network *network);
fm_status pnoz_client_attach(void *engine, fm_device *device, struct error *error);
void pnoz_client_mode_changed(void *engine, fm_mode mode, fm_time now);
void pnoz_client_idle_device(void *engine, fm_device *device, fm_time now);
void pnoz_client_stop(void *engine, fm_time now);

#endif
