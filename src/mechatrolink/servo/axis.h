/* What the master wants of a servo, and what it has heard from it. */
#ifndef FM_MECHATROLINK_SERVO_AXIS_H
#define FM_MECHATROLINK_SERVO_AXIS_H

#include "core/device.h"
#include "mechatrolink/codec/servo_codec.h"

enum ml_power {
    ML_POWER_OFF,
    ML_POWER_RISING, /* SV_ON has been sent */
    ML_POWER_ON,
    ML_POWER_FALLING, /* SV_OFF is being sent */
};

struct ml_latch {
    bool armed;
    bool raised;   /* LT_REQ is being sent */
    unsigned rest; /* cycles for which it must stay low */
    fm_servo_signal signal;
};

struct ml_monitor {
    bool echoed;
    uint8_t selector;
    int32_t value;
};

struct ml_axis {
    fm_device *device;
    enum ml_power power;
    bool brake_released; /* by us */
    bool brake_due;      /* a halt has yet to apply it */
    uint32_t halts;      /* a request made before the latest is void */
    fm_status halted;

    bool moving;
    bool motion_unsent;
    bool motion_is_new;   /* it needs a CMD_ID of its own */
    bool earlier_may_run; /* the drive has yet to take it in place of one that goes on by itself */
    fm_servo_motion motion;
    unsigned motion_id;
    uint32_t motion_control; /* pause, cancel and stop mode */
    fm_time timeout;         /* output_timeout, or 0 */
    fm_time fed; /* when the application last gave the motion; kept only with a timeout */

    uint32_t io; /* SVCMD_IO's outputs */

    struct ml_latch latches[ML_LATCHES];
    uint8_t selectors[2 * ML_MONITORS];

    fm_time sampled; /* when the drive reported what follows; FM_NEVER while that is unknown */
    uint32_t status;
    uint32_t inputs;
    struct ml_monitor monitors[2 * ML_MONITORS];
};

void ml_axis_init(struct ml_axis *axis, fm_device *device);

/* Ends motion for good. The reason completes "halted: ...". */
void ml_axis_halt(struct ml_axis *axis, fm_status cause, const char *reason);

/* As ml_axis_halt(), but sends SV_OFF even if the motor is believed to be off. */
void ml_axis_switch_off(struct ml_axis *axis, fm_status cause, const char *reason);

/* The connection has ended, and with it all that the drive was told. */
void ml_axis_disconnected(struct ml_axis *axis);

/* Whether the axis has a command that must not wait for a request. */
bool ml_axis_needs_slot(const struct ml_axis *axis);

/* The axis is enabled, and the motion is valid. */
void ml_axis_move(struct ml_axis *axis, const fm_servo_motion *motion, fm_time now);
void ml_axis_cancel(struct ml_axis *axis, bool at_once);
void ml_axis_set_latch(struct ml_axis *axis, unsigned index, bool armed, fm_servo_signal signal);

/* A request's command is being sent; and it has ended, well or not. */
void ml_axis_request_sent(struct ml_axis *axis, uint8_t code);
void ml_axis_request_ended(struct ml_axis *axis, uint8_t code, fm_status status);

/* Halts a motion that must be given again and again, if that was last done too long ago. */
void ml_axis_check_expiry(struct ml_axis *axis, fm_time now);

/* Takes the device's outputs, or NULL for idle. */
void ml_axis_set_io(struct ml_axis *axis, const uint8_t *outputs);

/* Gives the motion a new CMD_ID, unless that would start it afresh. */
void ml_axis_change_command_id(struct ml_axis *axis);

/* Called at the start of each communication cycle. */
void ml_axis_begin_period(struct ml_axis *axis);

/* Writes the axis's own command into a zeroed payload: SV_OFF, BRK_ON, a motion or SMON. */
void ml_axis_put_command(struct ml_axis *axis, uint8_t *payload);

/* Adds what every servo command carries. */
void ml_axis_put_control(const struct ml_axis *axis, uint8_t *payload);

/* Takes in a response for which ml_has_monitors() holds. */
void ml_axis_observe(struct ml_axis *axis, const uint8_t *response, bool has_sub, fm_time sampled);

#endif
