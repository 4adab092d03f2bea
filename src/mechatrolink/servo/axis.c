#include "mechatrolink/servo/axis.h"

#include <stdlib.h>
#include <string.h>

#include "mechatrolink/servo/axis_group.h"

/* No response trails its command by more, so an old L_CMP is not taken for a new one. */
enum {
    LATCH_REST = 4
};

void ml_axis_init(struct ml_axis *axis, fm_device *device)
{
    *axis = (struct ml_axis){
        .device = device,
        .config = device != NULL ? device->config : NULL,
        .sampled = FM_NEVER,
        .timeout = device != NULL ? fm_device_output_timeout(device) : 0,
        .selectors = {FM_SERVO_APOS, FM_SERVO_CPOS, FM_SERVO_FSPD, FM_SERVO_PERR, FM_SERVO_TRQ,
                      FM_SERVO_LPOS1},
    };
}

void ml_axis_end_motion(struct ml_axis *axis, fm_servo_result result)
{
    axis->result = axis->moving ? result : axis->result;
    axis->moving = false;
    axis->earlier_may_run = false;
    axis->motion_control = 0;
}

static bool is_powered(const struct ml_axis *axis)
{
    return axis->power == ML_POWER_ON || axis->power == ML_POWER_RISING;
}

void ml_axis_halt_alone(struct ml_axis *axis, fm_status cause, const char *reason)
{
    if (axis->power == ML_POWER_ON) {
        device_report(axis->device, cause == FM_ERR_CANCELLED ? FM_OK : cause,
                      "halted: %s; it stays off until the application switches it on", reason);
    }
    if (is_powered(axis)) {
        axis->halted = cause;
        axis->power = ML_POWER_FALLING;
    }
    axis->halts++;
    axis->brake_due = axis->brake_released;
    ml_axis_end_motion(axis, FM_SERVO_HALTED);
}

void ml_axis_halt(struct ml_axis *axis, fm_status cause, const char *reason)
{
    bool was_powered = is_powered(axis);
    ml_axis_halt_alone(axis, cause, reason);
    if (was_powered) {
        ml_axis_group_halt(axis->device, cause, reason);
    }
}

void ml_axis_switch_off(struct ml_axis *axis, fm_status cause, const char *reason)
{
    ml_axis_halt(axis, cause, reason);
    axis->power = ML_POWER_FALLING;
}

void ml_axis_disconnected(struct ml_axis *axis)
{
    if (axis->homed) {
        device_report(axis->device, FM_OK, "it is no longer homed, as its connection has ended");
    }
    axis->homed = false;
    axis->commanded_known = axis->interpolating = false;
    axis->sampled = FM_NEVER;
    axis->status = 0;
    axis->inputs = 0;
    memset(axis->latches, 0, sizeof axis->latches);
    memset(axis->monitors, 0, sizeof axis->monitors);
}

bool ml_axis_needs_slot(const struct ml_axis *axis)
{
    return axis->moving || axis->power == ML_POWER_FALLING || axis->brake_due;
}

bool ml_is_stream(fm_servo_command command)
{
    return command == FM_SERVO_INTERPOLATE || command == FM_SERVO_VELCTRL ||
           command == FM_SERVO_TRQCTRL;
}

bool ml_step_is_allowed(const struct ml_device_config *config, int32_t from, int32_t to)
{
    return config->max_step == 0 || llabs(ml_distance(from, to)) <= config->max_step;
}

void ml_axis_move(struct ml_axis *axis, const fm_servo_motion *motion, fm_time now)
{
    bool continues = axis->moving && axis->motion_control == 0 &&
                     axis->motion.command == motion->command && ml_is_stream(motion->command);
    axis->motion_is_new |= !continues;
    axis->earlier_may_run |= axis->moving && axis->motion.command != FM_SERVO_INTERPOLATE;
    axis->motion = *motion;
    axis->motion_control = 0;
    axis->motion_unsent = true;
    axis->moving = true;
    axis->fed = now;
    axis->result = FM_SERVO_NO_RESULT;
    axis->homed &= motion->command != FM_SERVO_ZRET;
}

void ml_axis_cancel(struct ml_axis *axis, bool at_once)
{
    bool interpolates = axis->motion.command == FM_SERVO_INTERPOLATE;
    if (!axis->moving || (interpolates && !axis->earlier_may_run)) {
        ml_axis_end_motion(axis, FM_SERVO_CANCELLED);
        return;
    }
    /* CMD_CANCEL has no effect on these two. */
    if (interpolates || axis->motion.command == FM_SERVO_TRQCTRL) {
        static const fm_servo_motion standstill = {.command = FM_SERVO_VELCTRL,
                                                   .acceleration = FM_SERVO_UNLIMITED,
                                                   .deceleration = FM_SERVO_UNLIMITED,
                                                   .torque_limit = FM_SERVO_UNLIMITED};
        ml_axis_move(axis, &standstill, axis->fed);
    }
    axis->motion_control = ML_CMD_CANCEL | (at_once ? ML_STOP_AT_ONCE : 0U);
}

/* These never end by themselves, unless they are paused or being cancelled. */
static bool needs_feeding(const struct ml_axis *axis)
{
    return axis->moving && axis->motion_control == 0 &&
           (ml_is_stream(axis->motion.command) || axis->motion.command == FM_SERVO_FEED);
}

void ml_axis_check_expiry(struct ml_axis *axis, fm_time now)
{
    if (axis->timeout == 0 || now - axis->fed < axis->timeout || !needs_feeding(axis)) {
        return;
    }
    char timeout[DURATION_TEXT_SIZE];
    char reason[MESSAGE_SIZE];
    text_format(reason, sizeof reason, "%s was not given again within output_timeout = %s",
                ml_servo_command_name((uint8_t)axis->motion.command),
                text_duration(timeout, axis->timeout));
    ml_axis_halt(axis, FM_ERR_EXPIRED, reason);
}

void ml_axis_set_io(struct ml_axis *axis, const uint8_t *outputs)
{
    const uint8_t *bytes = outputs != NULL ? outputs : device_idle_outputs(axis->device);
    uint32_t io = bytes != NULL && axis->device->output_size > 0 ? get_le32(bytes) : 0;
    /* SVCMD_IO selects torque limits and gains, which must not drop out under a motion. */
    if (outputs == NULL && io != axis->io && needs_feeding(axis) && device_running(axis->device)) {
        ml_axis_halt(axis, FM_ERR_EXPIRED, "its outputs, SVCMD_IO, have expired");
    }
    axis->io = io;
}

void ml_axis_change_command_id(struct ml_axis *axis)
{
    axis->motion_is_new |= axis->moving && !ml_uses_latch(axis->motion.command);
}

void ml_axis_set_latch(struct ml_axis *axis, unsigned index, bool armed, fm_servo_signal signal)
{
    struct ml_latch *latch = &axis->latches[index];
    *latch = (struct ml_latch){
        .armed = armed, .signal = signal, .rest = latch->raised ? LATCH_REST : latch->rest};
}

void ml_axis_request_sent(struct ml_axis *axis, uint8_t code)
{
    axis->interpolating = false;
    if (code == ML_SV_ON && axis->power == ML_POWER_OFF) {
        axis->power = ML_POWER_RISING;
    } else if (code == ML_BRK_OFF) {
        axis->brake_released = true;
    } else if (code == ML_POS_SET || code == ML_SENS_OFF || code == ML_CONFIG) {
        axis->homed = false;
    }
}

/* The response to POS_SET has no monitor words, and the latest ones are in the old coordinates. */
static void take_new_coordinates(struct ml_axis *axis, const uint8_t *command)
{
    axis->position = axis->commanded = (int32_t)get_le32(command + ML_POS_SET_AT_POSITION);
    axis->commanded_known = true;
    axis->homed = (get_le32(command + ML_POS_SET_AT_MODE) & ML_POS_SET_REFE) != 0;
    memset(axis->monitors, 0, sizeof axis->monitors);
}

void ml_axis_request_ended(struct ml_axis *axis, const uint8_t *command, fm_status status)
{
    uint8_t code = command[ML_AT_CODE];
    if (code == ML_SV_ON && axis->power == ML_POWER_RISING) {
        if (status == FM_OK) {
            axis->power = ML_POWER_ON;
            axis->halted = FM_OK;
        } else {
            ml_axis_halt(axis, status, "SV_ON did not complete");
        }
    } else if (code == ML_BRK_ON && status == FM_OK) {
        axis->brake_released = false;
    } else if (code == ML_BRK_OFF && status != FM_OK) {
        axis->brake_due = axis->brake_released; /* the application believes it to be applied */
    } else if (code == ML_POS_SET && status == FM_OK) {
        take_new_coordinates(axis, command);
    }
}

static void count_missed_cycles(struct ml_axis *axis)
{
    axis->missed = axis->answered ? 0 : axis->missed + 1;
    axis->answered = false;
    if (axis->missed > axis->config->max_missed && axis->power == ML_POWER_ON) {
        char reason[MESSAGE_SIZE];
        text_format(reason, sizeof reason,
                    "more cycles in a row had no response than max_missed = %u",
                    axis->config->max_missed);
        ml_axis_halt(axis, FM_ERR_NO_RESPONSE, reason);
    }
}

void ml_axis_begin_period(struct ml_axis *axis)
{
    count_missed_cycles(axis);
    for (unsigned i = 0; i < ML_LATCHES; i++) {
        struct ml_latch *latch = &axis->latches[i];
        if (latch->rest > 0) {
            latch->rest--;
        } else if (latch->armed && (axis->status & (unsigned)ML_LT_REQ1 << i) == 0) {
            latch->raised = true;
        }
    }
    /* Feed-forward belongs to one step. Repeated, it would push the axis off its target. */
    if (axis->moving && axis->motion.command == FM_SERVO_INTERPOLATE && !axis->motion_unsent) {
        axis->missed_targets++;
        axis->motion.speed = 0;
        axis->motion.torque = 0;
    }
}

void ml_axis_put_command(struct ml_axis *axis, uint8_t *payload)
{
    if (axis->power == ML_POWER_FALLING) {
        payload[ML_AT_CODE] = ML_SV_OFF;
    } else if (axis->brake_due) {
        payload[ML_AT_CODE] = ML_BRK_ON;
    } else if (axis->moving) {
        axis->motion_id = (axis->motion_id + axis->motion_is_new) & ML_CMD_ID_MASK;
        axis->motion_is_new = false;
        axis->motion_unsent = false;
        ml_put_motion(payload, &axis->motion);
        put_le16(payload + ML_AT_CONTROL, (uint16_t)(axis->motion_id << ML_CMD_ID_SHIFT));
    } else {
        payload[ML_AT_CODE] = ML_SMON;
    }
    axis->interpolating = payload[ML_AT_CODE] == FM_SERVO_INTERPOLATE;
    if (axis->interpolating) {
        axis->last_step =
            axis->commanded_known ? ml_distance(axis->commanded, axis->motion.position) : 0;
        axis->commanded = axis->motion.position;
        axis->commanded_known = true;
    }
}

void ml_axis_put_control(const struct ml_axis *axis, uint8_t *payload)
{
    uint32_t control = axis->motion_control | ml_selectors(axis->selectors) << ML_SEL_MON_SHIFT;
    for (unsigned i = 0; i < ML_LATCHES; i++) {
        const struct ml_latch *latch = &axis->latches[i];
        bool for_motion = i == 0 && axis->moving && ml_uses_latch(axis->motion.command);
        fm_servo_signal signal = for_motion ? axis->motion.signal : latch->signal;
        control |= (uint32_t)signal << (ML_LT_SEL_SHIFT + i * ML_LT_SEL_BITS);
        control |= latch->raised ? (uint32_t)ML_LT_REQ1 << i : 0;
    }
    put_le32(payload + ML_SERVO_AT_CONTROL, control);
    put_le32(payload + ML_SERVO_AT_IO, axis->io);
}
