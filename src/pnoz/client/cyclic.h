/* The cyclic exchange of virtual I/O with the network's one device, and that device's state. */
#ifndef FM_PNOZ_CLIENT_CYCLIC_H
#define FM_PNOZ_CLIENT_CYCLIC_H

#include "pnoz/client/line.h"

struct pnoz_cyclic {
    fm_device *device; /* NULL if the network only serves requests */
    fm_time due;
    fm_time pause_ends;      /* until then service requests wait too; never after `due` */
    unsigned failures;       /* in a row */
    bool idle_pending;       /* the device went idle after the last write, however briefly */
    bool outputs_live;       /* the last write differed from the idle outputs */
    bool any_input_set;      /* by the last write */
    fm_time watchdog_fed_at; /* when the last confirmed write was sent */
    uint8_t leds;
};

void pnoz_cyclic_attach(struct pnoz_cyclic *cyclic, fm_device *device);

/* Begins a cycle. The line has been free since free_since; any delay after that is this host's. */
void pnoz_cyclic_schedule(struct pnoz_cyclic *cyclic, fm_time free_since, fm_time now);

/* Gives the virtual inputs to write now, and takes them for written. */
void pnoz_cyclic_take_outputs(struct pnoz_cyclic *cyclic, uint8_t inputs[FM_PNOZ_IO_SIZE]);

/* Ends a cycle with the controller's virtual outputs. */
void pnoz_cyclic_publish(struct pnoz_cyclic *cyclic, const uint8_t *outputs, uint8_t leds,
                         fm_time sampled_at, fm_time duration);

/* Begins a cycle on the line. */
void pnoz_cyclic_send(struct pnoz_cyclic *cyclic, struct pnoz_line *line, fm_time free_since,
                      fm_time now);

/*
 * Comes before each further write of one cycle, since a stall may lie between two. It renews or
 * withdraws the rest of the request, and returns false if the device must be idle.
 */
bool pnoz_cyclic_review(struct pnoz_cyclic *cyclic, struct pnoz_line *line, fm_time now);

/* Writes the idle outputs, out of turn. */
void pnoz_cyclic_send_idle(struct pnoz_cyclic *cyclic, struct pnoz_line *line, fm_time now);

void pnoz_cyclic_conclude(struct pnoz_cyclic *cyclic, const struct pnoz_line *line, fm_time now);

#endif
