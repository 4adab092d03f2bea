/* The servo commands of a simulated drive. Its units are the reference unit and the second. */
#include <math.h>
#include <string.h>

#include "mechatrolink/sim/simulator.h"

#define INDEX_SPACING 10000.0 /* between pulses of phase C */
#define IN_POSITION 1.0
#define NEAR_POSITION 100.0
#define STANDSTILL 1.0

/* Common parameters. Their numbers are unconfirmed. */
enum {
    TRAVEL_AFTER_LATCH = 0x83,
    TRAVEL_AFTER_HOMING = 0x86,
};

/* The inputs that fm_sim_set_inputs() can work. */
enum {
    SWITCHES = FM_SERVO_INPUT_DEC | FM_SERVO_INPUT_EXT1 | FM_SERVO_INPUT_EXT2 |
               FM_SERVO_INPUT_EXT3 | FM_SERVO_INPUT_P_OT | FM_SERVO_INPUT_N_OT | FM_SERVO_INPUT_ESTP
};

void ml_sim_switch_off(struct ml_sim *station)
{
    struct ml_sim_servo *servo = &station->servo;
    servo->on = false;
    servo->motion = 0;
    servo->seeks_latch = servo->seeks_switch = false;
    ml_motor_release(&servo->motor);
}

/* Motion. */

static double rate(const uint8_t *bytes)
{
    return fmin(get_le32(bytes), ML_MOTOR_TOP_ACCELERATION);
}

static double signed_word(const uint8_t *bytes)
{
    return (int32_t)get_le32(bytes);
}

/* Positions wrap at 32 bits, so a target means the nearest motor position that is called so. */
static double target_of(const struct ml_sim_servo *servo, const uint8_t *command)
{
    long long here = llround(servo->motor.reference - servo->origin);
    int32_t distance = (int32_t)(get_le32(command + ML_MOTION_AT_TARGET) - (uint32_t)here);
    return servo->origin + (double)(here + distance);
}

static unsigned follow_stream(struct ml_sim *station, const uint8_t *command)
{
    struct ml_motor *motor = &station->servo.motor;
    double torque = signed_word(command + ML_MOTION_AT_SPEED);

    if (command[ML_AT_CODE] == FM_SERVO_INTERPOLATE) {
        fm_time cycle = station->cycle != 0 ? station->cycle : station->sync_interval;
        double target = target_of(&station->servo, command);
        double longest_step =
            ML_MOTOR_TOP_SPEED * 1e-9 * (double)cycle * station->connection.multiple;
        if (fabs(target - motor->reference) > longest_step) {
            return ML_CMD_BAD_VALUE;
        }
        motor->mode = ML_MOTOR_STEP;
        motor->target = target;
        motor->deceleration = ML_MOTOR_TOP_ACCELERATION;
        return 0;
    }
    /* With no load, a torque accelerates the motor up to the speed limit. */
    motor->mode = ML_MOTOR_AT_SPEED;
    motor->speed_limit = copysign(
        fmin(fabs(signed_word(command + ML_MOTION_AT_TARGET)), ML_MOTOR_TOP_SPEED), torque);
    motor->acceleration = motor->deceleration = fabs(torque) * ML_MOTOR_ACCELERATION_PER_TORQUE;
    return 0;
}

static unsigned plan_motion(struct ml_sim_servo *servo, const uint8_t *command)
{
    struct ml_motor *motor = &servo->motor;
    uint8_t code = command[ML_AT_CODE];
    uint32_t mode = get_le32(command + ML_MOTION_AT_TARGET);
    double speed = signed_word(command + ML_MOTION_AT_SPEED);
    bool has_target = code == FM_SERVO_POSING || code == FM_SERVO_EX_POSING;
    bool is_homing = code == FM_SERVO_ZRET;

    if (fabs(speed) > ML_MOTOR_TOP_SPEED || ((has_target || is_homing) && speed < 0) ||
        rate(command + ML_MOTION_AT_ACCELERATION) == 0 ||
        rate(command + ML_MOTION_AT_DECELERATION) == 0) {
        return ML_CMD_BAD_VALUE;
    }
    motor->mode = has_target ? ML_MOTOR_TO_TARGET : ML_MOTOR_AT_SPEED;
    motor->target = target_of(servo, command);
    motor->speed_limit = is_homing && (mode & ML_ZRET_REVERSE) != 0 ? -speed : speed;
    motor->acceleration = rate(command + ML_MOTION_AT_ACCELERATION);
    motor->deceleration = rate(command + ML_MOTION_AT_DECELERATION);
    servo->seeks_switch = is_homing && (mode & ML_ZRET_WITH_SWITCH) != 0;
    return 0;
}

static unsigned run_motion(struct ml_sim *station, const uint8_t *command)
{
    struct ml_sim_servo *servo = &station->servo;
    uint8_t code = command[ML_AT_CODE];
    unsigned id = ml_command_id(ml_status(command));

    if (code == FM_SERVO_INTERPOLATE && station->phase != 3) {
        return ML_CMD_WRONG_PHASE;
    }
    if (!servo->on) {
        return ML_CMD_NOT_NOW;
    }
    /* These three run once, unless CMD_ID marks them as new. */
    if (ml_uses_latch(code) && code == servo->motion && id == servo->motion_id) {
        return 0;
    }
    unsigned alarm = code == FM_SERVO_INTERPOLATE || code == FM_SERVO_TRQCTRL
                         ? follow_stream(station, command)
                         : plan_motion(servo, command);
    if (alarm == 0) {
        servo->blocked &= code == servo->motion && id == servo->motion_id;
        servo->motion = code;
        servo->motion_id = id;
        servo->seeks_latch = ml_uses_latch(code);
        servo->homed &= code != FM_SERVO_ZRET;
    }
    return alarm;
}

static void obey_control(struct ml_sim_servo *servo)
{
    struct ml_motor *motor = &servo->motor;
    bool applies = servo->motion != FM_SERVO_INTERPOLATE && servo->motion != FM_SERVO_TRQCTRL;
    motor->paused = applies && (servo->control & ML_CMD_PAUSE) != 0;
    if (applies && (servo->control & ML_CMD_CANCEL) != 0) {
        motor->mode = ML_MOTOR_STOP;
        servo->motion = 0;
        servo->seeks_latch = false;
    }
    if (applies && (servo->control & (ML_CMD_PAUSE | ML_CMD_CANCEL)) != 0 &&
        (servo->control & ML_STOP_AT_ONCE) != 0) {
        motor->reference_speed = 0;
    }
    for (unsigned i = 0; i < ML_LATCHES; i++) {
        servo->latched[i] &= (servo->control & (unsigned)ML_LT_REQ1 << i) != 0;
    }
}

/* Whether a latch's signal came in the latest tick, and at what position. */
static bool signal_came(const struct ml_sim_servo *servo, unsigned latch, uint32_t risen,
                        double before, double *position)
{
    unsigned signal = servo->control >> (ML_LT_SEL_SHIFT + latch * ML_LT_SEL_BITS) & 3;
    double after = servo->motor.position;
    if (signal != FM_SERVO_PHASE_C) {
        *position = after;
        return (risen & (unsigned)FM_SERVO_INPUT_EXT1 << (signal - FM_SERVO_EXT1)) != 0;
    }
    /* The pulses lie half-way, so that none is at the position where the axis starts. */
    double first = floor(before / INDEX_SPACING + 0.5);
    double last = floor(after / INDEX_SPACING + 0.5);
    *position = (first + (last > first ? 0.5 : -0.5)) * INDEX_SPACING;
    return first != last;
}

static void end_at_latch(struct ml_sim *station)
{
    struct ml_sim_servo *servo = &station->servo;
    uint16_t parameter = servo->motion == FM_SERVO_ZRET ? TRAVEL_AFTER_HOMING : TRAVEL_AFTER_LATCH;
    double travel = (int32_t)ml_sim_parameter(station, FM_MECHATROLINK_COMMON, parameter);
    servo->seeks_latch = false;
    servo->motor.mode = ML_MOTOR_TO_TARGET;
    servo->motor.target = servo->latch_positions[0] + travel * copysign(1, servo->motor.speed);
    servo->motor.speed_limit = fabs(servo->motor.speed_limit);
}

static void watch_latches(struct ml_sim *station, uint32_t risen, double before)
{
    struct ml_sim_servo *servo = &station->servo;
    servo->seeks_switch &= (servo->switches & FM_SERVO_INPUT_DEC) == 0;
    for (unsigned i = 0; i < ML_LATCHES; i++) {
        bool is_requested = (servo->control & (unsigned)ML_LT_REQ1 << i) != 0 && !servo->latched[i];
        bool ends_motion = i == 0 && servo->seeks_latch && !servo->seeks_switch;
        double position = 0;
        if ((is_requested || ends_motion) && signal_came(servo, i, risen, before, &position)) {
            servo->latched[i] |= is_requested;
            servo->latch_positions[i] = position;
            if (ends_motion) {
                end_at_latch(station);
            }
        }
    }
}

void ml_sim_move_axis(struct ml_sim *station, fm_time period)
{
    struct ml_sim_servo *servo = &station->servo;
    const struct sim *sim = station->sim;
    size_t at = ML_SERVO_AT_IO - ML_AT_DATA;
    bool is_worked = sim->inputs_fixed && sim->device->input_size >= at + ML_SERVO_IO_SIZE;
    uint32_t switches = is_worked ? get_le32(sim->inputs + at) & SWITCHES : 0;
    uint32_t risen = switches & ~servo->switches;
    double before = servo->motor.position;

    servo->switches = switches;
    if ((switches & FM_SERVO_INPUT_ESTP) != 0) {
        ml_sim_switch_off(station);
    }
    servo->motor.forward_blocked = (switches & FM_SERVO_INPUT_P_OT) != 0;
    servo->motor.reverse_blocked = (switches & FM_SERVO_INPUT_N_OT) != 0;
    if (!ml_motor_tick(&servo->motor, (double)period * 1e-9)) {
        servo->blocked = true;
        servo->seeks_latch = false;
    } else if (servo->motor.reference_speed != 0) {
        servo->blocked = false;
    }
    watch_latches(station, risen, before);
    if (servo->motion == FM_SERVO_ZRET && servo->motor.mode == ML_MOTOR_STOP && !servo->blocked) {
        servo->origin = servo->motor.reference;
        servo->homed = true;
    }
}

/* Status. */

static uint32_t monitor(const struct ml_sim *station, unsigned selector)
{
    const struct ml_sim_servo *servo = &station->servo;
    const struct ml_motor *motor = &servo->motor;
    const double values[FM_SERVO_OMN2 + 1] = {
        [FM_SERVO_APOS] = motor->position - servo->origin,
        [FM_SERVO_CPOS] = motor->reference - servo->origin,
        [FM_SERVO_PERR] = motor->reference - motor->position,
        [FM_SERVO_LPOS1] = servo->latch_positions[0] - servo->origin,
        [FM_SERVO_LPOS2] = servo->latch_positions[1] - servo->origin,
        [FM_SERVO_FSPD] = motor->speed,
        [FM_SERVO_CSPD] = motor->reference_speed,
        [FM_SERVO_TRQ] = motor->torque,
        [FM_SERVO_ALARM] = station->device_alarm,
        [FM_SERVO_MPOS] = motor->reference - servo->origin,
    };
    return (uint32_t)llround(values[selector]);
}

static void put_monitors(const struct ml_sim *station, uint32_t selectors, uint8_t *words)
{
    for (unsigned i = 0; i < ML_MONITORS; i++) {
        put_le32(words + i * sizeof(uint32_t), monitor(station, ml_selector(selectors, i)));
    }
}

static uint32_t flag(bool condition, uint32_t bits)
{
    return condition ? bits : 0;
}

static uint32_t inputs_of(const struct ml_sim_servo *servo)
{
    const struct ml_motor *motor = &servo->motor;
    double error = fabs(motor->reference - motor->position);
    bool has_arrived = motor->mode != ML_MOTOR_AT_SPEED && motor->target == motor->reference;
    bool is_done = motor->reference_speed == 0 &&
                   (motor->mode == ML_MOTOR_STOP || has_arrived || servo->blocked);
    return servo->switches | flag(!servo->on && !servo->brake_released, FM_SERVO_INPUT_BRK_ON) |
           flag(is_done, FM_SERVO_INPUT_DEN) |
           flag(is_done && error < NEAR_POSITION, FM_SERVO_INPUT_NEAR) |
           flag(is_done && error < IN_POSITION / 2, FM_SERVO_INPUT_PSET) |
           flag(servo->homed && fabs(motor->position - servo->origin) < IN_POSITION,
                FM_SERVO_INPUT_ZPOINT) |
           flag(motor->mode == ML_MOTOR_AT_SPEED && motor->reference_speed == motor->speed_limit,
                FM_SERVO_INPUT_V_CMP) |
           flag(fabs(motor->speed) < STANDSTILL, FM_SERVO_INPUT_ZSPD);
}

static bool is_ready(const struct ml_sim *station)
{
    return !station->servo.sensor_off && (station->servo.switches & FM_SERVO_INPUT_ESTP) == 0 &&
           station->device_alarm == 0 && station->comm_alarm < ML_FIRST_ALARM;
}

static void put_status(const struct ml_sim *station, uint8_t *response)
{
    const struct ml_sim_servo *servo = &station->servo;
    uint32_t selectors = servo->control >> ML_SEL_MON_SHIFT & 0xFFF;
    uint32_t completed = servo->control & (ML_CMD_PAUSE | ML_CMD_CANCEL);
    put_le32(response + ML_SERVO_AT_CONTROL,
             flag(servo->motor.reference_speed == 0, completed) |
                 flag(servo->latched[0], ML_LT_REQ1) | flag(servo->latched[1], ML_LT_REQ1 << 1) |
                 flag(!servo->sensor_off, ML_POS_RDY) | ML_PON | flag(is_ready(station), ML_M_RDY) |
                 flag(servo->on && station->busy == 0, ML_SERVO_IS_ON) |
                 selectors << ML_SEL_MON_SHIFT);
    put_le32(response + ML_SERVO_AT_IO, inputs_of(servo));
    if (ml_has_monitors(station->command[ML_AT_CODE])) {
        put_monitors(station, selectors, response + ML_SERVO_AT_MONITORS);
    }
}

/* Commands. */

static unsigned set_position(struct ml_sim_servo *servo, const struct ml_sim_exchange *exchange)
{
    const uint8_t *command = exchange->command;
    memcpy(exchange->response + ML_POS_SET_AT_MODE, command + ML_POS_SET_AT_MODE,
           2 * sizeof(uint32_t));
    servo->origin = servo->motor.position - signed_word(command + ML_POS_SET_AT_POSITION);
    servo->homed |= (get_le32(command + ML_POS_SET_AT_MODE) & ML_POS_SET_REFE) != 0;
    servo->motion = 0;
    return 0;
}

static unsigned run(struct ml_sim *station, const struct ml_sim_exchange *exchange)
{
    struct ml_sim_servo *servo = &station->servo;
    uint8_t code = exchange->command[ML_AT_CODE];
    switch (code) {
    case ML_POS_SET:
        return set_position(servo, exchange);
    case ML_BRK_ON:
    case ML_BRK_OFF:
        servo->brake_released = code == ML_BRK_OFF;
        return 0;
    case ML_SENS_ON:
    case ML_SENS_OFF:
        if (code == ML_SENS_OFF && servo->on) {
            return ML_CMD_NOT_NOW;
        }
        servo->sensor_off = code == ML_SENS_OFF;
        return 0;
    case ML_SMON:
        return 0;
    case ML_SV_ON:
        servo->on = is_ready(station);
        return servo->on ? 0 : ML_CMD_NOT_NOW;
    case ML_SV_OFF:
        ml_sim_switch_off(station);
        return 0;
    case ML_SVPRM_RD:
    case ML_SVPRM_WR:
        return ml_sim_access_parameter(station, exchange);
    default:
        return run_motion(station, exchange->command);
    }
}

unsigned ml_sim_run_servo(struct ml_sim *station, const struct ml_sim_exchange *exchange)
{
    struct ml_sim_servo *servo = &station->servo;
    servo->control = get_le32(exchange->command + ML_SERVO_AT_CONTROL);
    unsigned alarm = run(station, exchange);
    obey_control(servo);
    put_status(station, exchange->response);
    sim_drive_outputs(station->sim, exchange->command + ML_SERVO_AT_IO);
    station->sim->outputs_live = servo->on;
    return alarm;
}

static bool may_accompany(uint8_t sub_code, uint8_t code)
{
    bool is_tolerant =
        code == ML_NOP || code == ML_ID_RD || code == ML_POS_SET || ml_has_monitors(code);
    return sub_code == ML_NOP || is_tolerant || (sub_code == ML_SMON && code != ML_CONNECT);
}

static unsigned run_sub(struct ml_sim *station, const uint8_t *sub, uint8_t *sub_response,
                        fm_time now)
{
    uint8_t code = sub[ML_AT_CODE];
    struct ml_command command = {0};
    uint8_t response[ML_PAYLOAD_MAX] = {code};
    ml_sub_to_main(sub, command.bytes);
    struct ml_sim_exchange exchange = {command.bytes, response, ml_sub_extent(code), false, now};

    if (!may_accompany(code, station->command[ML_AT_CODE])) {
        return ML_CMD_BAD_PAIR;
    }
    if (code == ML_SMON) {
        put_monitors(station, ml_sub_control(sub) >> ML_SUB_SEL_MON_SHIFT,
                     sub_response + ML_SUB_AT_DATA);
        return 0;
    }
    if (code != ML_NOP && !ml_fits_sub(&command)) {
        return ML_CMD_UNSUPPORTED;
    }
    unsigned alarm = ml_sim_run_common(station, &exchange);
    ml_main_to_sub(response, sub_response);
    return alarm;
}

void ml_sim_run_sub(struct ml_sim *station, const struct ml_sim_exchange *exchange)
{
    const uint8_t *sub = exchange->command + ML_AT_SUB;
    uint8_t *sub_response = exchange->response + ML_AT_SUB;
    uint32_t selectors = ml_sub_control(sub) >> ML_SUB_SEL_MON_SHIFT << ML_SUB_SEL_MON_SHIFT;
    unsigned alarm = run_sub(station, sub, sub_response, exchange->now);
    ml_put_sub_header(sub_response, sub[ML_AT_CODE],
                      selectors | alarm << ML_CMD_ALM_SHIFT | ML_CMDRDY);
}
