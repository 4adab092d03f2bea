/* The master's engine: it shares one line between the cyclic exchange and requests. */
#ifndef FM_PNOZ_CLIENT_CLIENT_H
#define FM_PNOZ_CLIENT_CLIENT_H

#include "pnoz/config.h"

extern const struct engine_ops pnoz_client_ops;

/* As struct backend describes them. */
void *pnoz_client_create(fm_network *network);
fm_status pnoz_client_attach(void *engine, fm_device *device, struct error *error);
void pnoz_client_mode_changed(void *engine, fm_mode mode, fm_time now);
void pnoz_client_stop(void *engine, fm_time now);

#endif
