/* What a servo's responses mean for its axis. */
#include <string.h>

#include "mechatrolink/servo/axis.h"

enum {
    FORWARD_LIMITS = FM_SERVO_INPUT_P_OT | FM_SERVO_INPUT_P_SOT,
    REVERSE_LIMITS = FM_SERVO_INPUT_N_OT | FM_SERVO_INPUT_N_SOT,
};

static void take_monitors(struct ml_monitor *monitors, uint32_t selectors, const uint8_t *words)
{
    for (unsigned i = 0; i < ML_MONITORS; i++) {
        monitors[i] = (struct ml_monitor){true, (uint8_t)ml_selector(selectors, i),
                                          (int32_t)get_le32(words + i * sizeof(uint32_t))};
    }
}

static void take_status(struct ml_axis *axis, const uint8_t *response, bool has_sub,
                        fm_time sampled)
{
    const uint8_t *sub = response + ML_AT_SUB;
    axis->sampled = sampled;
    axis->status = get_le32(response + ML_SERVO_AT_CONTROL);
    axis->inputs = get_le32(response + ML_SERVO_AT_IO);
    take_monitors(axis->monitors, axis->status >> ML_SEL_MON_SHIFT,
                  response + ML_SERVO_AT_MONITORS);
    if (has_sub && sub[ML_AT_CODE] == ML_SMON &&
        (ml_sub_control(sub) & ML_SUB_STATUS_BITS) == ML_CMDRDY) {
        take_monitors(axis->monitors + ML_MONITORS, ml_sub_control(sub) >> ML_SUB_SEL_MON_SHIFT,
                      sub + ML_SUB_AT_DATA);
    } else {
        memset(axis->monitors + ML_MONITORS, 0, ML_MONITORS * sizeof axis->monitors[0]);
    }
}

static bool find_monitor(const struct ml_axis *axis, fm_servo_monitor selector, int32_t *value)
{
    for (size_t i = 0; i < COUNT_OF(axis->monitors); i++) {
        if (axis->monitors[i].echoed && axis->monitors[i].selector == selector) {
            *value = axis->monitors[i].value;
            return true;
        }
    }
    return false;
}

static void take_positions(struct ml_axis *axis, uint8_t code)
{
    (void)find_monitor(axis, FM_SERVO_APOS, &axis->position);
    /* During INTERPOLATE the drive's CPOS is behind the target that was sent last. */
    if (!axis->interpolating && code != FM_SERVO_INTERPOLATE) {
        axis->commanded_known = find_monitor(axis, FM_SERVO_CPOS, &axis->commanded);
    }
    axis->homed &= (axis->status & ML_POS_RDY) != 0;
}

/* A drive at a limit stays on and stands still, while the rest of its group would go on. */
static void watch_limits(struct ml_axis *axis, uint32_t before)
{
    uint32_t risen = axis->inputs & ~before;
    uint32_t ahead = axis->last_step > 0   ? FORWARD_LIMITS
                     : axis->last_step < 0 ? REVERSE_LIMITS
                                           : 0;
    if (axis->moving && axis->interpolating && axis->device->group != NULL &&
        (axis->inputs & ahead) != 0) {
        ml_axis_halt(axis, FM_ERR_DEVICE_ALARM,
                     "an overtravel switch or soft limit blocks its way");
    } else if (axis->moving && (risen & (FORWARD_LIMITS | REVERSE_LIMITS)) != 0) {
        device_report(axis->device, FM_ERR_DEVICE_ALARM,
                      "warning: it has reached its %s overtravel switch or soft limit",
                      (risen & FORWARD_LIMITS) != 0 ? "forward" : "reverse");
    }
}

static bool is_emergency_stopped(const struct ml_axis *axis)
{
    return (axis->inputs & FM_SERVO_INPUT_ESTP) != 0 && (axis->status & ML_SERVO_IS_ON) == 0;
}

static void watch_power(struct ml_axis *axis, uint8_t code, bool ready)
{
    bool energised = (axis->status & ML_SERVO_IS_ON) != 0;
    if (axis->power == ML_POWER_ON && !energised) {
        ml_axis_halt(axis, FM_ERR_DEVICE_ALARM,
                     is_emergency_stopped(axis)
                         ? "the drive has switched the motor off, as its emergency stop input is on"
                         : "the drive has switched the motor off");
    } else if (axis->power == ML_POWER_OFF && energised) {
        axis->power = ML_POWER_FALLING;
    } else if (axis->power == ML_POWER_FALLING && code == ML_SV_OFF && ready && !energised) {
        axis->power = ML_POWER_OFF;
    }
}

static bool motion_has_ended(const struct ml_axis *axis)
{
    fm_servo_command command = axis->motion.command;
    if ((axis->motion_control & ML_CMD_CANCEL) != 0) {
        uint32_t at_rest = command == FM_SERVO_VELCTRL ? FM_SERVO_INPUT_ZSPD : FM_SERVO_INPUT_DEN;
        return (axis->status & ML_CMD_CANCEL) != 0 && (axis->inputs & at_rest) != 0;
    }
    uint32_t arrived = FM_SERVO_INPUT_DEN | FM_SERVO_INPUT_PSET;
    return !ml_is_stream(command) && command != FM_SERVO_FEED &&
           ((axis->motion_control | axis->status) & ML_CMD_PAUSE) == 0 &&
           (axis->inputs & arrived) == arrived;
}

/* A drive says "in position" wherever it has stopped, so the place must be checked too. */
static fm_servo_result result_of(const struct ml_axis *axis)
{
    fm_servo_command command = axis->motion.command;
    bool has_completed = (axis->inputs & (FORWARD_LIMITS | REVERSE_LIMITS)) == 0;
    if ((axis->motion_control & ML_CMD_CANCEL) != 0) {
        return FM_SERVO_CANCELLED;
    }
    if (command == FM_SERVO_ZRET) {
        has_completed = (axis->inputs & FM_SERVO_INPUT_ZPOINT) != 0;
    } else if (command == FM_SERVO_POSING && axis->commanded_known) {
        has_completed = axis->commanded == axis->motion.position;
    }
    return has_completed ? FM_SERVO_COMPLETED : FM_SERVO_STOPPED_SHORT;
}

static void refuse_motion(struct ml_axis *axis, uint8_t code, unsigned alarm)
{
    char reason[MESSAGE_SIZE];
    text_format(reason, sizeof reason, "the drive refused %s with CMD_ALM %X (%s)",
                ml_servo_command_name(code), alarm, fm_mechatrolink_command_alarm_name(alarm));
    ml_axis_halt(axis, FM_ERR_REFUSED, reason);
}

void ml_axis_observe(struct ml_axis *axis, const uint8_t *response, bool has_sub, fm_time sampled)
{
    uint8_t code = response[ML_AT_CODE];
    unsigned status = ml_status(response);
    unsigned alarm = ml_command_alarm(status);
    bool ready = (status & ML_CMDRDY) != 0;
    uint32_t inputs_before = axis->inputs;

    take_status(axis, response, has_sub, sampled);
    take_positions(axis, code);
    /* The drive may be going on with an earlier motion, which nobody is now supervising. */
    if (alarm >= ML_FIRST_ALARM && ml_is_motion(code) && axis->power == ML_POWER_ON &&
        !is_emergency_stopped(axis)) {
        refuse_motion(axis, code, alarm);
    }
    watch_power(axis, code, ready);
    watch_limits(axis, inputs_before);

    if (axis->brake_due && axis->power != ML_POWER_FALLING && code == ML_BRK_ON && ready) {
        axis->brake_due = axis->brake_released = false;
        if (alarm >= ML_FIRST_ALARM) {
            device_report(axis->device, FM_ERR_REFUSED,
                          "the brake may still be released: BRK_ON gave CMD_ALM %X (%s)", alarm,
                          fm_mechatrolink_command_alarm_name(alarm));
        }
    }
    if (axis->moving && !axis->motion_is_new && ready && code == axis->motion.command &&
        ml_command_id(status) == axis->motion_id) {
        axis->earlier_may_run = false;
        if (motion_has_ended(axis)) {
            ml_axis_end_motion(axis, result_of(axis));
            axis->homed |= code == FM_SERVO_ZRET && axis->result == FM_SERVO_COMPLETED;
        }
    }
}

fm_servo_status ml_axis_status(const struct ml_axis *axis, uint64_t cycles)
{
    fm_servo_status status = {
        .size = sizeof status,
        .cycles = cycles,
        .enabled = axis->power == ML_POWER_ON,
        .moving = axis->moving,
        .paused = (axis->motion_control & axis->status & ML_CMD_PAUSE) != 0,
        .energised = (axis->status & ML_SERVO_IS_ON) != 0,
        .ready = (axis->status & ML_M_RDY) != 0,
        .main_power = (axis->status & ML_PON) != 0,
        .position_valid = (axis->status & ML_POS_RDY) != 0,
        .inputs = axis->inputs,
        .halted = axis->halted,
        .age = axis->sampled,
        .result = axis->result,
        .homed = axis->homed,
        .position = axis->position,
        .commanded_position = axis->commanded,
        .missed_targets = axis->missed_targets,
    };
    for (unsigned i = 0; i < ML_LATCHES; i++) {
        status.latched[i] =
            axis->latches[i].raised && (axis->status & (unsigned)ML_LT_REQ1 << i) != 0;
    }
    return status;
}

void ml_status_age(fm_servo_status *status, fm_time now)
{
    status->age = status->age != FM_NEVER ? now - status->age : FM_NEVER;
}
