/*
 * What the master wants of a servo (axis.c), and what it has heard from it (feedback.c).
 *
 * The application's calls set what is wanted. The station's command layer asks for the command in
 * each communication cycle, and passes the responses on. The motor's power goes round like this:
 *
 *            fm_servo_on()           the drive confirms
 *     OFF -----------------> RISING -------------------> ON     only here are motions taken
 *      ^                        | halt                    | halt
 *      +------- FALLING <-------+-------------------------+
 *  the drive confirms SV_OFF
 */
#ifndef FM_MECHATROLINK_SERVO_AXIS_H
#define FM_MECHATROLINK_SERVO_AXIS_H

#include "mechatrolink/codec/servo_codec.h"
#include "mechatrolink/config.h"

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
    const struct ml_device_config *config;
    enum ml_power power;
    bool brake_released; /* by us */
    bool brake_due;      /* a halt has yet to apply it */
    uint32_t halts;      /* a request made before the latest is void */
    fm_status halted;
    bool homed;
    bool answered;   /* in this communication cycle */
    uint32_t missed; /* cycles in a row without a response */

    bool moving;
    bool motion_unsent;
    bool motion_is_new;   /* it needs a CMD_ID of its own */
    bool earlier_may_run; /* the drive has yet to take it in place of one that goes on by itself */
    fm_servo_motion motion;
    unsigned motion_id;
    uint32_t motion_control; /* pause, cancel and stop mode */
    fm_time timeout;         /* output_timeout, or 0 */
    fm_time fed; /* when the application last gave the motion; kept only with a timeout */

    fm_servo_result result;

    bool interpolating; /* the latest command was INTERPOLATE */
    bool commanded_known;
    int32_t commanded; /* its target, or else CPOS */
    int32_t last_step; /* to that target */
    uint64_t missed_targets;

    uint32_t io; /* SVCMD_IO's outputs */

    struct ml_latch latches[ML_LATCHES];
    uint8_t selectors[2 * ML_MONITORS];

    fm_time sampled; /* when the drive reported what follows; FM_NEVER while that is unknown */
    uint32_t status;
    uint32_t inputs;
    int32_t position;
    struct ml_monitor monitors[2 * ML_MONITORS];
};

/* The signed distance between two positions, which wrap at 32 bits. */
static inline int32_t ml_distance(int32_t from, int32_t to)
{
    return (int32_t)((uint32_t)to - (uint32_t)from);
}

/* Whether an INTERPOLATE target is within the device's max_step of the position before. */
bool ml_step_is_allowed(const struct ml_device_config *config, int32_t from, int32_t to);

/* These follow a stream of references, and never finish. */
bool ml_is_stream(fm_servo_command command);

/* axis.c */

void ml_axis_init(struct ml_axis *axis, fm_device *device);

/* Ends motion for good, in its group too. The reason completes "halted: ...". */
void ml_axis_halt(struct ml_axis *axis, fm_status cause, const char *reason);

/* As ml_axis_halt(), for that axis only. */
void ml_axis_halt_alone(struct ml_axis *axis, fm_status cause, const char *reason);

/* As ml_axis_halt(), but sends SV_OFF even if the motor is believed to be off. */
void ml_axis_switch_off(struct ml_axis *axis, fm_status cause, const char *reason);

/* The connection has ended, and with it all that the drive was told. */
void ml_axis_disconnected(struct ml_axis *axis);

/* Whether the axis has a command that must not wait for a request. */
bool ml_axis_needs_slot(const struct ml_axis *axis);

/* The axis is enabled, and the motion is valid. */
void ml_axis_move(struct ml_axis *axis, const fm_servo_motion *motion, fm_time now);
void ml_axis_cancel(struct ml_axis *axis, bool at_once);
void ml_axis_end_motion(struct ml_axis *axis, fm_servo_result result);
void ml_axis_set_latch(struct ml_axis *axis, unsigned index, bool armed, fm_servo_signal signal);

/* A request's command is being sent; and it has ended, well or not. */
void ml_axis_request_sent(struct ml_axis *axis, uint8_t code);
void ml_axis_request_ended(struct ml_axis *axis, const uint8_t *command, fm_status status);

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

/* feedback.c */

/* Takes in a response for which ml_has_monitors() holds. */
void ml_axis_observe(struct ml_axis *axis, const uint8_t *response, bool has_sub, fm_time sampled);

/* Its `age` holds the time of sampling, for ml_status_age() to turn into one. */
fm_servo_status ml_axis_status(const struct ml_axis *axis, uint64_t cycles);
void ml_status_age(fm_servo_status *status, fm_time now);

#endif
