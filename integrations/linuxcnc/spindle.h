/* A DeviceNet AC drive as a spindle. */
#ifndef FM_LINUXCNC_SPINDLE_H
#define FM_LINUXCNC_SPINDLE_H

#include "pins.h"

/* By its `device_type` key, which may come from its EDS. */
bool device_is_ac_drive(const fm_device *device);

/* NULL on failure. */
struct spindle *spindle_create(struct pin_maker *maker, fm_device *device);

/* `inputs` is NULL while they are not valid. Returns whether the drive can be given a speed. */
bool spindle_read(struct spindle *spindle, const uint8_t *inputs);

/* False, with the cause reported, if the command is one that the drive cannot be given. */
bool spindle_write(struct spindle *spindle, bool running, uint8_t *outputs);

#endif
