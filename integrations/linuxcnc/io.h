/* One device's pins: its state, its signals and, if it is one, its spindle or axis. */
#ifndef FM_LINUXCNC_IO_H
#define FM_LINUXCNC_IO_H

#include "pins.h"

struct io {
    struct io *next;
    fm_device *device;
    hal_u32_t *state;
    hal_bit_t *valid;
    struct signal_pin *signals;
    struct spindle *spindle; /* or NULL */
    struct axis *axis;       /* or NULL */
    bool required;           /* the machine cannot run without it */
    bool writes;             /* some pin goes into its outputs */
    uint8_t *inputs;
    uint8_t *outputs;
};

/* The master must have been started. NULL on failure. */
struct io *io_create(struct pin_maker *maker, fm_device *device);

/* From the device to the pins. Returns whether the machine may run, as far as this device goes. */
bool io_read(struct io *io);

/* From the pins to the device. False, with the cause reported, if the machine must stop. */
bool io_write(struct io *io, bool running);

#endif
