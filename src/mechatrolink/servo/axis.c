#include "mechatrolink/servo/axis.h"

#include <string.h>

/* No response trails its command by more, so an old L_CMP is not taken for a new one. */
enum {
    LATCH_REST = 4
};

void ml_axis_init(struct ml_axis *axis, fm_device *device)
{
    *axis = (struct ml_axis){
        .device = device,
        .sampled = FM_NEVER,
        .timeout = device != NULL ? fm_device_output_timeout(device) : 0,
        .selectors = {FM_SERVO_APOS, FM_SERVO_CPOS, FM_SERVO_FSPD, FM_SERVO_PERR, FM_SERVO_TRQ,
                      FM_SERVO_LPOS1},
    };
}

static void end_motion(struct ml_axis *axis)
{
    axis->moving = false;
    axis->earlier_may_run = false;
    axis->motion_control = 0;
}

void ml_axis_halt(struct ml_axis *axis, fm_status cause, const char *reason)
{
    if (axis->power == ML_POWER_ON) {
        device_report(axis->device, cause == FM_ERR_CANCELLED ? FM_OK : cause,
                      "halted: %s; it stays off until the application switches it on", reason);
    }
    if (axis->power == ML_POWER_ON || axis->power == ML_POWER_RISING) {
        axis->halted = cause;
        axis->power = ML_POWER_FALLING;
    }
    axis->halts++;
    axis->brake_due = axis->brake_released;
    end_motion(axis);
}

void ml_axis_switch_off(struct ml_axis *axis, fm_status cause, const char *reason)
{
    ml_axis_halt(axis, cause, reason);
    axis->power = ML_POWER_FALLING;
}

void ml_axis_disconnected(struct ml_axis *axis)
{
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

/* These follow a stream of references, and never finish. */
static bool is_stream(fm_servo_command command)
{
    return command == FM_SERVO_INTERPOLATE || command == FM_SERVO_VELCTRL ||
           command == FM_SERVO_TRQCTRL;
}

void ml_axis_move(struct ml_axis *axis, const fm_servo_motion *motion, fm_time now)
{
    bool continues = axis->moving && axis->motion_control == 0 &&
                     axis->motion.command == motion->command && is_stream(motion->command);
    axis->motion_is_new |= !continues;
    axis->earlier_may_run |= axis->moving && axis->motion.command != FM_SERVO_INTERPOLATE;
    axis->motion = *motion;
    axis->motion_control = 0;
    axis->motion_unsent = true;
    axis->moving = true;
    axis->fed = now;
}

void ml_axis_cancel(struct ml_axis *axis, bool at_once)
{
    bool interpolates = axis->motion.command == FM_SERVO_INTERPOLATE;
    if (!axis->moving || (interpolates && !axis->earlier_may_run)) {
        end_motion(axis);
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
           (is_stream(axis->motion.command) || axis->motion.command == FM_SERVO_FEED);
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
    if (code == ML_SV_ON && axis->power == ML_POWER_OFF) {
        axis->power = ML_POWER_RISING;
    } else if (code == ML_BRK_OFF) {
        axis->brake_released = true;
    }
}

void ml_axis_request_ended(struct ml_axis *axis, uint8_t code, fm_status status)
{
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
    }
}

void ml_axis_begin_period(struct ml_axis *axis)
{
    for (unsigned i = 0; i < ML_LATCHES; i++) {
        struct ml_latch *latch = &axis->latches[i];
        if (latch->rest > 0) {
            latch->rest--;
        } else if (latch->armed && (axis->status & (unsigned)ML_LT_REQ1 << i) == 0) {
            latch->raised = true;
        }
    }
    /* Feed-forward belongs to one step. Repeated, it would push the axis off its target. */
    if (axis->motion.command == FM_SERVO_INTERPOLATE && !axis->motion_unsent) {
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

static void watch_power(struct ml_axis *axis, uint8_t code, bool ready)
{
    bool energised = (axis->status & ML_SERVO_IS_ON) != 0;
    if (axis->power == ML_POWER_ON && !energised) {
        ml_axis_halt(axis, FM_ERR_DEVICE_ALARM, "the drive has switched the motor off");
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
    return !is_stream(command) && command != FM_SERVO_FEED &&
           ((axis->motion_control | axis->status) & ML_CMD_PAUSE) == 0 &&
           (axis->inputs & arrived) == arrived;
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

    /* The drive may be going on with an earlier motion, which nobody is now supervising. */
    if (alarm >= ML_FIRST_ALARM && ml_is_motion(code) && axis->power == ML_POWER_ON) {
        refuse_motion(axis, code, alarm);
    }
    take_status(axis, response, has_sub, sampled);
    watch_power(axis, code, ready);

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
            end_motion(axis);
        }
    }
}
