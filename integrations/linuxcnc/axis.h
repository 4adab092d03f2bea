/*
 * A MECHATROLINK servo as a joint. The `enable` pin drives it, while the machine runs:
 *
 *     OFF --enable--> SWITCHING_ON --the drive confirms--> FOLLOWING (one target a period)
 *      ^                   | refused                           | halted, or a target is refused
 *      |                   +-------------> FAILED <------------+
 *      +---- enable is false, or the machine has stopped; from any state
 *
 * The `fault` pin outlasts FAILED, until `fault-reset` or the next switching on.
 */
#ifndef FM_LINUXCNC_AXIS_H
#define FM_LINUXCNC_AXIS_H

#include "pins.h"

bool device_is_servo(const fm_device *device);

/* NULL on failure. */
struct axis *axis_create(struct pin_maker *maker, fm_device *device);

/* Returns whether the machine may go on, as far as this axis goes. */
bool axis_read(struct axis *axis, bool valid);

/* False, with the cause reported, if the axis has failed. */
bool axis_write(struct axis *axis, bool running);

#endif
