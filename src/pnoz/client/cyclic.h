/* The cyclic exchange of virtual I/O with the network's one device, and that device's state. */
#ifndef FM_PNOZ_CLIENT_CYCLIC_H
#define FM_PNOZ_CLIENT_CYCLIC_H

#include "pnoz/client/line.h"

struct pnoz_cyclic {
    fm_device *device; /* NULL if the network only serves requests */
    fm_time due;
    unsigned failures;       /* in a row */
    bool owes_zeros;         /* the master has been idle since the last write */
    bool sent_ones;          /* the last write set a virtual input */
    fm_time watchdog_fed_at; /* when the last confirmed write was sent */
    uint8_t leds;
};

void pnoz_cyclic_attach(struct pnoz_cyclic *cyclic, fm_device *device);

/* The line has been free since free_since; any delay after that is this host's. */
void pnoz_cyclic_send(struct pnoz_cyclic *cyclic, struct pnoz_line *line, fm_time free_since,
                      fm_time now);

/* Clears the virtual inputs, out of turn. */
void pnoz_cyclic_send_zeros(struct pnoz_cyclic *cyclic, struct pnoz_line *line, fm_time now);

void pnoz_cyclic_conclude(struct pnoz_cyclic *cyclic, const struct pnoz_line *line,
                          const struct pnoz_outcome *outcome, fm_time now);

#endif
