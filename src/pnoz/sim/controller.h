/* A simulated PNOZmulti 2: the server's side of the telegram protocol. */
#ifndef FM_PNOZ_SIM_CONTROLLER_H
#define FM_PNOZ_SIM_CONTROLLER_H

#include "pnoz/config.h"
#include "sim/sim.h"

/* One client, whose requests are served one after another. */
struct pnoz_session {
    uint32_t id;
    struct pnoz_reader reader;
    fm_time heard_at;
    fm_time reply_at; /* FM_NEVER while no request is being served */
    struct pnoz_message request;
    uint8_t error; /* the code to answer with instead, or 0 */
};

struct pnoz_controller {
    struct sim *sim;
    struct pnoz_session sessions[STREAM_CONNECTIONS];
    uint8_t virtual_inputs[FM_PNOZ_IO_SIZE];
    fm_time watchdog_at;

    /* For tests. */
    fm_time reply_time;
    bool has_fieldbus_module; /* which leaves no virtual inputs to this interface */
    bool not_ready;
    uint8_t toggled_leds;
};

extern const struct engine_ops pnoz_controller_ops;

void *pnoz_controller_create(struct sim *sim);

#endif
