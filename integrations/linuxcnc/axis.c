#include "axis.h"

#include <fieldmaster/servo.h>
#include <math.h>
#include <string.h>

#define LARGEST_COUNT 0x1p53 /* beyond it, a double cannot tell one count from the next */

enum {
    INDEX_LATCH = 1,
    INDEX_MONITOR_WORD = 3, /* in place of the speed; every payload size has this word */
};

enum axis_state {
    AXIS_OFF,
    AXIS_SWITCHING_ON,
    AXIS_FOLLOWING,
    AXIS_FAILED,
};

struct axis {
    fm_device *device;
    hal_bit_t *enable;
    hal_float_t *position_command;
    hal_bit_t *fault_reset;
    hal_bit_t *index_enable;
    hal_float_t *position;
    hal_bit_t *enabled;
    hal_bit_t *fault;
    hal_bit_t *homed;
    hal_bit_t *home_switch;
    hal_bit_t *positive_limit;
    hal_bit_t *negative_limit;
    hal_float_t scale;

    enum axis_state state;
    fm_request_id switching_on;
    bool has_failed; /* since it was last enabled or reset */
    bool was_resetting;
    bool latch_armed;
    /* In the drive's counts. Those wrap at 32 bits, and these do not. */
    int64_t count;
    int64_t origin; /* the count at which position-fb is 0 */
};

/* The library is asked, since the `profile` key may hold a name or a number. */
bool device_is_servo(const fm_device *device)
{
    fm_servo_status status = {.size = sizeof status};
    return fm_servo_get_status(device, &status) != FM_ERR_INVALID_ARGUMENT;
}

static bool has_networks_cycle(const fm_device *device)
{
    const char *own = fm_device_get(device, "cycle");
    return own == NULL || strcmp(own, fm_network_get(fm_device_network(device), "cycle")) == 0;
}

struct axis *axis_create(struct pin_maker *maker, fm_device *device)
{
    if (!has_networks_cycle(device)) {
        LOG_ERROR("%s must get a target in every period; remove its own cycle key",
                  fm_device_name(device));
        maker->failed = true;
    }
    struct axis *axis = pins_allocate(maker, sizeof *axis);
    if (axis == NULL) {
        return NULL;
    }
    axis->device = device;
    axis->scale = 1;
    (void)fm_servo_select_monitor(device, INDEX_MONITOR_WORD, FM_SERVO_LPOS1);
    pin_bit(maker, "enable", HAL_IN, &axis->enable);
    pin_float(maker, "position-cmd", HAL_IN, &axis->position_command);
    pin_bit(maker, "fault-reset", HAL_IN, &axis->fault_reset);
    pin_bit(maker, "index-enable", HAL_IO, &axis->index_enable);
    pin_float(maker, "position-fb", HAL_OUT, &axis->position);
    pin_bit(maker, "enabled", HAL_OUT, &axis->enabled);
    pin_bit(maker, "fault", HAL_OUT, &axis->fault);
    pin_bit(maker, "homed", HAL_OUT, &axis->homed);
    pin_bit(maker, "home-switch", HAL_OUT, &axis->home_switch);
    pin_bit(maker, "positive-limit", HAL_OUT, &axis->positive_limit);
    pin_bit(maker, "negative-limit", HAL_OUT, &axis->negative_limit);
    parameter_float(maker, "scale", &axis->scale);
    return axis;
}

/* The count nearest to the present one whose low 32 bits are the drive's `position`. */
static int64_t unwrap(const struct axis *axis, int32_t position)
{
    return axis->count + (int32_t)((uint32_t)position - (uint32_t)axis->count);
}

/* As an encoder does it: while index-enable is set, the next index pulse becomes position 0. */
static void watch_index(struct axis *axis, const fm_servo_status *status)
{
    int32_t index = 0;
    if (*axis->index_enable && !axis->latch_armed) {
        axis->latch_armed =
            fm_servo_arm_latch(axis->device, INDEX_LATCH, FM_SERVO_PHASE_C) == FM_OK;
        *axis->homed = false;
        return;
    }
    if (*axis->index_enable && status->latched[INDEX_LATCH - 1] &&
        fm_servo_get_monitor(axis->device, FM_SERVO_LPOS1, &index) == FM_OK) {
        axis->origin = unwrap(axis, index);
        *axis->index_enable = false;
        *axis->homed = true;
    }
    if (!*axis->index_enable && axis->latch_armed) {
        (void)fm_servo_disarm_latch(axis->device, INDEX_LATCH);
        axis->latch_armed = false;
    }
}

static bool has_alarm(const struct axis *axis)
{
    fm_mechatrolink_info info = {.size = sizeof info};
    return fm_mechatrolink_get_info(fm_device_network(axis->device),
                                    fm_mechatrolink_station(axis->device), &info) == FM_OK &&
           info.device_alarm;
}

static void mark_failed(struct axis *axis)
{
    axis->state = AXIS_FAILED;
    axis->has_failed = true;
    *axis->fault = true;
}

static void fail(struct axis *axis, const char *cause)
{
    LOG_ERROR("%s stopped: %s", fm_device_name(axis->device), cause);
    mark_failed(axis);
}

bool axis_read(struct axis *axis, bool valid)
{
    fm_servo_status status = {.size = sizeof status};
    valid &= fm_servo_get_status(axis->device, &status) == FM_OK;
    if (valid) {
        axis->count = unwrap(axis, status.position);
        watch_index(axis, &status);
        *axis->position = axis->scale != 0 ? (double)(axis->count - axis->origin) / axis->scale : 0;
        *axis->home_switch = (status.inputs & FM_SERVO_INPUT_DEC) != 0;
        *axis->positive_limit = (status.inputs & FM_SERVO_INPUT_P_OT) != 0;
        *axis->negative_limit = (status.inputs & FM_SERVO_INPUT_N_OT) != 0;
    } else if (fm_device_state(axis->device) != FM_STATE_ONLINE) {
        /* What comes back may be another drive, or the same one after a restart. */
        *axis->homed = false;
        axis->latch_armed = false;
    }
    /* CANCELLED means that it was stopped from here. The library's event has named other causes. */
    if (axis->state == AXIS_FOLLOWING && !status.enabled && status.halted != FM_ERR_CANCELLED) {
        mark_failed(axis);
    }
    *axis->enabled = valid && status.enabled;
    *axis->fault = !valid || axis->has_failed || has_alarm(axis);
    return valid && axis->state != AXIS_FAILED;
}

static void on_switched_on(const fm_reply *reply, void *user)
{
    struct axis *axis = user;
    if (axis->state != AXIS_SWITCHING_ON || reply->id != axis->switching_on) {
        return;
    }
    if (reply->status == FM_OK) {
        axis->state = AXIS_FOLLOWING;
    } else {
        fail(axis, reply->message);
    }
}

static void fail_with_masters_error(struct axis *axis)
{
    fail(axis, fm_master_error(fm_network_master(fm_device_network(axis->device))));
}

static void switch_on(struct axis *axis)
{
    axis->state = AXIS_SWITCHING_ON;
    if (fm_servo_on(axis->device, 0, on_switched_on, axis, &axis->switching_on) != FM_OK) {
        fail_with_masters_error(axis);
    }
}

static void follow(struct axis *axis)
{
    double counts = *axis->position_command * axis->scale;
    if (axis->scale == 0 || !(fabs(counts) < LARGEST_COUNT)) {
        fail(axis, "its scale is 0, or its position-cmd is no usable number");
        return;
    }
    fm_servo_motion motion = {.size = sizeof motion,
                              .command = FM_SERVO_INTERPOLATE,
                              .position = (int32_t)(uint32_t)(llround(counts) + axis->origin),
                              .torque_limit = FM_SERVO_UNLIMITED};
    if (fm_servo_move(axis->device, &motion) != FM_OK) {
        fail_with_masters_error(axis);
    }
}

bool axis_write(struct axis *axis, bool running)
{
    if (rising_edge(*axis->fault_reset, &axis->was_resetting)) {
        axis->has_failed = false;
        if (has_alarm(axis)) {
            (void)fm_mechatrolink_clear_alarms(fm_device_network(axis->device),
                                               fm_mechatrolink_station(axis->device), 0, 0,
                                               log_failure, NULL, NULL);
        }
    }
    if (!running || !*axis->enable) {
        if (axis->state != AXIS_OFF) {
            axis->state = AXIS_OFF;
            (void)fm_servo_off(axis->device);
        }
    } else if (axis->state == AXIS_OFF) {
        axis->has_failed = false;
        switch_on(axis);
    } else if (axis->state == AXIS_FOLLOWING) {
        follow(axis);
    }
    return axis->state != AXIS_FAILED;
}
