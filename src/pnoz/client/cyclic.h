/* The cyclic exchange of virtual I/O with the network's one device, and that device's state. */
#ifndef FM_PNOZ_CLIENT_CYCLIC_H
#define FM_PNOZ_CLIENT_CYCLIC_H

#include "pnoz/client/line.h"

struct pnoz_cyclic {
    fm_device *device; /* NULL if the network only serves requests */
    fm_time due;
    unsigned failures;       /* in a row */
    bool idle_pending;       /* the device went idle after the last write, however briefly */
    bool outputs_live;       /* the last write differed from the idle outputs */
    bool any_input_set;      /* by the last write */
    fm_time watchdog_fed_at; /* when the last confirmed write was sent */
    uint8_t leds;
};

void pnoz_cyclic_attach(struct pnoz_cyclic *cyclic, fm_device *device);

/* The line has been free since free_since; any delay after that is this host's. */
void pnoz_cyclic_send(struct pnoz_cyclic *cyclic, struct pnoz_line *line, fm_time free_since,
                      fm_time now);

/* Writes the idle outputs, out of turn. */
void pnoz_cyclic_send_idle(struct pnoz_cyclic *cyclic, struct pnoz_line *line, fm_time now);

void pnoz_cyclic_conclude(struct pnoz_cyclic *cyclic, const struct pnoz_line *line, fm_time now);

#endif
