/* The calls of servo.h. */
#include "core/master.h"
#include "mechatrolink/api.h"
#include "mechatrolink/servo/axis_group.h"
#include "util/sized.h"

static fm_status find_servo(const fm_device *device, struct ml_station **station)
{
    *station = NULL;
    if (!ml_device_is_servo(device)) {
        (void)device_fail(device, FM_ERR_INVALID_ARGUMENT,
                          "it is not a device with profile = servo");
        return FM_ERR_INVALID_ARGUMENT;
    }
    struct ml_entry *entry = device->binding;
    if (entry == NULL) {
        (void)device_fail(device, FM_ERR_WRONG_STATE, "it is not enabled and started");
        return FM_ERR_WRONG_STATE;
    }
    *station = &entry->station;
    return FM_OK;
}

/* Requests. */

static fm_status check_permission(fm_device *device, uint8_t code)
{
    const char *name = ml_servo_command_name(code);
    bool frees_axis = code == ML_SV_ON || code == ML_BRK_OFF;
    if (device->state != FM_STATE_ONLINE) {
        return device_fail(device, FM_ERR_WRONG_STATE, "%s: the device is not online", name);
    }
    if (frees_axis && !device_running(device)) {
        return device_fail(device, FM_ERR_WRONG_STATE, "%s: the %s is idle; set run mode first",
                           name,
                           fm_master_mode(device->network->master) == FM_MODE_IDLE ? "master"
                           : network_running(device->network)                      ? "device"
                                                                                   : "network");
    }
    if (frees_axis && ml_awaits_resume(device)) {
        return device_fail(device, FM_ERR_WRONG_STATE,
                           "%s: the device is held; call fm_device_resume()", name);
    }
    return FM_OK;
}

static fm_status submit(fm_device *device, struct ml_command command, struct ml_caller caller)
{
    struct ml_station *station = NULL;
    fm_status status = find_servo(device, &station);
    if (status == FM_OK) {
        mode_apply_switches(device->network->master); /* an earlier idle must not void it */
        status = check_permission(device, command.bytes[ML_AT_CODE]);
    }
    if (status != FM_OK) {
        return status;
    }
    struct request_spec spec = {
        .target = station->node,
        .kind = ML_REQUEST_SERVO,
        .arguments = {[ML_ARGUMENT_HALTS] = station->axis.halts},
        .data = &command,
        .length = sizeof command,
        .what = ml_servo_command_name(command.bytes[ML_AT_CODE]),
        .acts = command.bytes[ML_AT_CODE] != ML_BRK_ON,
    };
    status = ml_submit(device->network, spec, caller);
    if (status == FM_OK && command.bytes[ML_AT_CODE] == ML_POS_SET && station->axis.moving) {
        device_report(device, FM_ERR_BUSY,
                      "POS_SET was asked for during a motion, so it waits and names the position "
                      "where that motion ends");
    }
    ml_axis_group_publish(device);
    return status;
}

fm_status fm_servo_on(fm_device *device, fm_time timeout, fm_reply_fn callback, void *user,
                      fm_request_id *id)
{
    return submit(device, ml_plain(ML_SV_ON), (struct ml_caller){timeout, callback, user, id});
}

fm_status fm_servo_set_brake(fm_device *device, bool applied, fm_time timeout, fm_reply_fn callback,
                             void *user, fm_request_id *id)
{
    return submit(device, ml_plain(applied ? ML_BRK_ON : ML_BRK_OFF),
                  (struct ml_caller){timeout, callback, user, id});
}

fm_status fm_servo_set_sensor(fm_device *device, bool on, fm_time timeout, fm_reply_fn callback,
                              void *user, fm_request_id *id)
{
    return submit(device, ml_plain(on ? ML_SENS_ON : ML_SENS_OFF),
                  (struct ml_caller){timeout, callback, user, id});
}

fm_status fm_servo_set_position(fm_device *device, int32_t position, bool homed, fm_time timeout,
                                fm_reply_fn callback, void *user, fm_request_id *id)
{
    return submit(device, ml_set_position(position, homed),
                  (struct ml_caller){timeout, callback, user, id});
}

fm_status fm_servo_off(fm_device *device)
{
    struct ml_station *station = NULL;
    fm_status status = find_servo(device, &station);
    if (status == FM_OK) {
        ml_axis_switch_off(&station->axis, FM_ERR_CANCELLED, "the application switched it off");
    }
    return status;
}

/* Motion. */

/* The time for ml_axis.fed. Without a timeout the clock need not be read. */
static fm_time feeding_time(const struct ml_station *station)
{
    return station->axis.timeout != 0 ? fm_master_now(station->network->master) : 0;
}

/* Names what is wrong with a motion's numbers, or returns NULL. */
static const char *find_mistake(const fm_servo_motion *motion)
{
    fm_servo_command command = motion->command;
    bool has_ramps = command != FM_SERVO_INTERPOLATE && command != FM_SERVO_TRQCTRL;
    bool needs_speed =
        command == FM_SERVO_POSING || command == FM_SERVO_EX_POSING || command == FM_SERVO_TRQCTRL;

    if (needs_speed && motion->speed <= 0) {
        return "a speed above 0";
    }
    if (command == FM_SERVO_ZRET && motion->speed == 0) {
        return "a speed other than 0";
    }
    if (has_ramps && (motion->acceleration == 0 || motion->deceleration == 0)) {
        return "an acceleration and a deceleration, or FM_SERVO_UNLIMITED";
    }
    if (command != FM_SERVO_TRQCTRL && motion->torque_limit == 0) {
        return "a torque limit, or FM_SERVO_UNLIMITED";
    }
    return NULL;
}

static fm_status check_step(const struct ml_axis *axis, int32_t target)
{
    if (axis->config->max_step != 0 && !axis->commanded_known) {
        return device_fail(axis->device, FM_ERR_STALE,
                           "INTERPOLATE: max_step needs a monitor word that carries CPOS");
    }
    if (!ml_step_is_allowed(axis->config, axis->commanded, target)) {
        return device_fail(axis->device, FM_ERR_OUT_OF_RANGE,
                           "INTERPOLATE: the step from %d to %d is more than max_step = %u",
                           axis->commanded, target, axis->config->max_step);
    }
    return FM_OK;
}

static fm_status check_motion(const struct ml_station *station, const fm_servo_motion *motion)
{
    const fm_device *device = station->device;
    if (!ml_is_motion(motion->command) ||
        (ml_uses_latch(motion->command) && (unsigned)motion->signal > FM_SERVO_EXT3)) {
        return device_fail(device, FM_ERR_INVALID_ARGUMENT,
                           "the motion's size, command or signal is wrong");
    }
    const char *name = ml_servo_command_name((uint8_t)motion->command);
    const char *mistake = find_mistake(motion);
    if (mistake != NULL) {
        return device_fail(device, FM_ERR_OUT_OF_RANGE, "%s needs %s", name, mistake);
    }
    if (motion->command == FM_SERVO_INTERPOLATE && !station->connection.sync) {
        return device_fail(device, FM_ERR_UNSUPPORTED, "%s needs sync = yes", name);
    }
    if (station->axis.power != ML_POWER_ON || !device_running(device)) {
        return device_fail(device, FM_ERR_WRONG_STATE, "%s: the servo is off; call fm_servo_on()",
                           name);
    }
    if (ml_uses_latch(motion->command) && station->axis.latches[0].armed) {
        return device_fail(device, FM_ERR_BUSY, "%s needs latch 1, which is armed", name);
    }
    /* A motion takes the slot, so the request would be carried out after it. */
    const char *awaited = station->axis.moving ? NULL : ml_acyclic_open_servo_command(station);
    if (awaited != NULL) {
        return device_fail(device, FM_ERR_BUSY, "%s: %s has not completed; wait for its reply",
                           name, awaited);
    }
    return motion->command == FM_SERVO_INTERPOLATE ? check_step(&station->axis, motion->position)
                                                   : FM_OK;
}

fm_status fm_servo_move(fm_device *device, const fm_servo_motion *motion)
{
    struct ml_station *station = NULL;
    fm_servo_motion ours = {0}; /* which is refused, if theirs has no size */
    (void)sized_copy_in(&ours, sizeof ours, motion);
    fm_status status = find_servo(device, &station);
    if (status != FM_OK) {
        return status;
    }
    /* A motion that expired during a stall stays so, even if the application wakes first. */
    fm_time now = feeding_time(station);
    ml_axis_check_expiry(&station->axis, now);
    status = check_motion(station, &ours);
    if (status == FM_OK) {
        ml_axis_move(&station->axis, &ours, now);
        ml_axis_group_withdraw_targets(device);
        fm_master_feed_watchdog(device->network->master);
    }
    return status;
}

fm_status fm_servo_pause(fm_device *device, bool paused)
{
    struct ml_station *station = NULL;
    fm_status status = find_servo(device, &station);
    if (status != FM_OK) {
        return status;
    }
    struct ml_axis *axis = &station->axis;
    fm_time now = feeding_time(station);
    ml_axis_check_expiry(axis, now);
    if (!axis->moving || (axis->motion_control & ML_CMD_CANCEL) != 0) {
        return device_fail(device, FM_ERR_WRONG_STATE, "there is no motion to pause or go on with");
    }
    if (axis->motion.command == FM_SERVO_INTERPOLATE || axis->motion.command == FM_SERVO_TRQCTRL) {
        return device_fail(device, FM_ERR_UNSUPPORTED, "%s cannot be paused",
                           ml_servo_command_name((uint8_t)axis->motion.command));
    }
    axis->motion_control = paused ? ML_CMD_PAUSE : 0;
    axis->fed = now;
    return FM_OK;
}

fm_status fm_servo_cancel(fm_device *device, bool at_once)
{
    struct ml_station *station = NULL;
    fm_status status = find_servo(device, &station);
    if (status == FM_OK) {
        ml_axis_cancel(&station->axis, at_once);
        ml_axis_group_withdraw_targets(device);
    }
    return status;
}

/* Status, monitors and latches. */

static fm_status check_freshness(const struct ml_station *station, fm_time now)
{
    fm_time sampled = station->axis.sampled;
    if (sampled == FM_NEVER || now - sampled >= station->timeout) {
        return device_fail(station->device, FM_ERR_STALE, "the drive's status is not recent");
    }
    return FM_OK;
}

fm_status fm_servo_get_status(const fm_device *device, fm_servo_status *status)
{
    struct ml_station *station = NULL;
    fm_status result = find_servo(device, &station);
    if (result != FM_OK) {
        return result;
    }
    if (!sized_is_set(status)) {
        return device_fail(device, FM_ERR_INVALID_ARGUMENT, "set the size of fm_servo_status");
    }
    fm_servo_status ours = ml_axis_status(&station->axis, station->counters.count);
    fm_time now = fm_master_now(device->network->master);
    ml_status_age(&ours, now);
    (void)sized_copy_out(status, &ours, sizeof ours);
    return check_freshness(station, now);
}

static unsigned monitor_words(const struct ml_station *station)
{
    return station->connection.subcommands ? 2 * ML_MONITORS : ML_MONITORS;
}

fm_status fm_servo_select_monitor(fm_device *device, unsigned word, fm_servo_monitor monitor)
{
    struct ml_station *station = NULL;
    fm_status status = find_servo(device, &station);
    if (status != FM_OK) {
        return status;
    }
    if ((unsigned)monitor > FM_SERVO_OMN2 || (monitor > FM_SERVO_MPOS && monitor < FM_SERVO_CMN1)) {
        return device_fail(device, FM_ERR_INVALID_ARGUMENT, "%d is not a monitor", (int)monitor);
    }
    if (word < 1 || word > monitor_words(station)) {
        return device_fail(device, FM_ERR_OUT_OF_RANGE, "it has monitor words 1 to %u, not %u",
                           monitor_words(station), word);
    }
    station->axis.selectors[word - 1] = (uint8_t)monitor;
    return FM_OK;
}

fm_status fm_servo_get_monitor(const fm_device *device, fm_servo_monitor monitor, int32_t *value)
{
    struct ml_station *station = NULL;
    fm_status status = find_servo(device, &station);
    if (status != FM_OK) {
        return status;
    }
    const struct ml_axis *axis = &station->axis;
    bool is_selected = false;
    for (unsigned i = 0; i < monitor_words(station); i++) {
        is_selected |= axis->selectors[i] == monitor;
        if (axis->selectors[i] == monitor && axis->monitors[i].echoed &&
            axis->monitors[i].selector == monitor &&
            check_freshness(station, fm_master_now(device->network->master)) == FM_OK) {
            *value = axis->monitors[i].value;
            return FM_OK;
        }
    }
    return is_selected
               ? device_fail(device, FM_ERR_STALE, "monitor %X has no recent value", monitor)
               : device_fail(device, FM_ERR_NOT_FOUND, "monitor %X is not selected", monitor);
}

static fm_status set_latch(fm_device *device, unsigned latch, bool armed, fm_servo_signal signal)
{
    struct ml_station *station = NULL;
    fm_status status = find_servo(device, &station);
    if (status != FM_OK) {
        return status;
    }
    if ((unsigned)signal > FM_SERVO_EXT3) {
        return device_fail(device, FM_ERR_INVALID_ARGUMENT, "%d is not a latch signal",
                           (int)signal);
    }
    if (latch < 1 || latch > ML_LATCHES) {
        return device_fail(device, FM_ERR_OUT_OF_RANGE, "it has latches 1 and 2, not %u", latch);
    }
    if (armed && latch == 1 && station->axis.moving &&
        ml_uses_latch(station->axis.motion.command)) {
        return device_fail(device, FM_ERR_BUSY, "the motion is using latch 1");
    }
    ml_axis_set_latch(&station->axis, latch - 1, armed, signal);
    return FM_OK;
}

fm_status fm_servo_arm_latch(fm_device *device, unsigned latch, fm_servo_signal signal)
{
    return set_latch(device, latch, true, signal);
}

fm_status fm_servo_disarm_latch(fm_device *device, unsigned latch)
{
    return set_latch(device, latch, false, FM_SERVO_PHASE_C);
}
