/* The cyclic command, and the supervision of each response to it. */
#include <string.h>

#include "mechatrolink/station/station.h"

/* The first echoes after going idle still belong to live commands: two, or as many as the lag. */
enum {
    IDLE_ECHOES = 3
};

#define BUSY_LIMIT FM_SECONDS(2)
#define CLEAR_BIT_LIMIT FM_MS(300)
#define WARNING_INTERVAL FM_SECONDS(1)
#define UNDECLARED_LINGER FM_MS(200)

static bool is_parked(const struct ml_station *station)
{
    return station->step == ML_STEP_PARKED;
}

static bool is_io(const struct ml_station *station)
{
    return station->connection.profile == ML_PROFILE_IO;
}

bool ml_cyclic_needs_slot(const struct ml_station *station)
{
    if (ml_is_servo(station)) {
        return ml_axis_needs_slot(&station->axis);
    }
    return station->idle_echoes_due > 0 && (!station->outputs_live || is_parked(station));
}

/* What the station is sent when there is nothing else. A servo's varies. */
static uint8_t resting_code(const struct ml_station *station)
{
    if (station->device == NULL || (is_parked(station) && !ml_cyclic_needs_slot(station))) {
        return ML_NOP;
    }
    return is_io(station) && station->phase == 2 ? ML_DATA_RWA : (uint8_t)station->config->command;
}

/* NULL if the station is to be idle. */
static const uint8_t *take_outputs(struct ml_station *station)
{
    bool is_online =
        station->device != NULL && !is_parked(station) && station->device->state == FM_STATE_ONLINE;
    const uint8_t *outputs = is_online ? device_outputs(station->device) : NULL;
    station->outputs_live = outputs != NULL;
    if (ml_is_servo(station)) {
        ml_axis_set_io(&station->axis, outputs);
    }
    return outputs;
}

static void compose_servo(struct ml_station *station, bool has_request)
{
    uint8_t *payload = station->payload;
    if (!has_request) {
        if (ml_counters_need_echo_test(&station->counters)) {
            ml_axis_change_command_id(&station->axis);
        }
        ml_axis_put_command(&station->axis, payload);
    }
    if (ml_servo_command_name(payload[ML_AT_CODE]) == NULL) {
        return;
    }
    ml_axis_put_control(&station->axis, payload);
    if (station->connection.subcommands && ml_has_monitors(payload[ML_AT_CODE]) &&
        !ml_acyclic_put_sub(station)) {
        ml_put_sub_header(payload + ML_AT_SUB, ML_SMON,
                          ml_selectors(station->axis.selectors + ML_MONITORS)
                              << ML_SUB_SEL_MON_SHIFT);
    }
}

static void compose_data(struct ml_station *station, const uint8_t *outputs)
{
    const uint8_t *data = outputs != NULL ? outputs : device_idle_outputs(station->device);
    if (data != NULL) {
        memcpy(station->payload + ML_AT_DATA, data, station->device->output_size);
    }
    if (outputs != NULL && station->device->output_size > 0) {
        unsigned lag = station->counters.lag;
        station->idle_echoes_due =
            (lag < IDLE_ECHOES ? IDLE_ECHOES : lag + 1) * station->connection.multiple;
    }
}

/* NOP changes nothing in the station, so it serves for the echo test of counters.h. */
static bool tests_echo_with_nop(const struct ml_station *station)
{
    const struct ml_counters *counters = &station->counters;
    if (counters->unproven == 0 || ml_cyclic_needs_slot(station)) {
        return false;
    }
    return counters->echo.command == ML_NOP
               ? counters->echo.awaited
               : counters->echo.command == resting_code(station) && !counters->echo.awaited;
}

void ml_cyclic_compose(struct ml_station *station)
{
    uint8_t *payload = station->payload;
    const uint8_t *outputs = take_outputs(station);
    bool has_request = ml_acyclic_put_main(station);
    if (!has_request) {
        payload[ML_AT_CODE] = tests_echo_with_nop(station) ? ML_NOP : resting_code(station);
    }
    if (payload[ML_AT_CODE] != ML_NOP && ml_is_servo(station)) {
        compose_servo(station, has_request);
    } else if (payload[ML_AT_CODE] != ML_NOP && !has_request) {
        compose_data(station, outputs);
    }
    if (station->clear_bit) {
        payload[ML_AT_CONTROL] |= ML_ALM_CLR_BIT;
    }
}

void ml_cyclic_review(struct ml_station *station)
{
    if (!station->outputs_live || take_outputs(station) != NULL) {
        return;
    }
    /* Composing a servo's command afresh would send its next target early. */
    if (!ml_is_servo(station)) {
        station->composed = false;
    } else if (ml_servo_command_name(station->payload[ML_AT_CODE]) != NULL) {
        put_le32(station->payload + ML_SERVO_AT_IO, station->axis.io);
    }
}

void ml_cyclic_begin_period(struct ml_station *station)
{
    ml_acyclic_begin_period(station);
    if (station->device == NULL) {
        if (station->acyclic.request != NULL) {
            station->step_age = 0;
        } else if (station->step_age >= UNDECLARED_LINGER) {
            ml_station_leave(station);
        }
        return;
    }
    if (!ml_is_servo(station)) {
        return;
    }
    ml_axis_begin_period(&station->axis);
    bool is_falling = station->axis.power == ML_POWER_FALLING;
    station->switching_off = is_falling ? station->switching_off + station->period : 0;
    if (station->switching_off > BUSY_LIMIT) {
        ml_station_set_error(station, FM_STATE_FAULT, FM_ERR_TIMEOUT,
                             "the drive has not confirmed SV_OFF, so it is being disconnected; the "
                             "motor may still be energised");
        ml_station_reconnect(station);
    }
}

/* Alarms and warnings. */

static void warn(struct ml_station *station, const char *field, unsigned code, const char *name)
{
    if (rate_limit_allows(&station->warnings, ml_station_clock(station), WARNING_INTERVAL)) {
        device_report(station->device, FM_ERR_DEVICE_ALARM, "warning: %s %X (%s)", field, code,
                      name);
    }
}

/* A warning is cleared through CMD_CTRL, which does not interrupt the data. */
static void watch_comm_warning(struct ml_station *station)
{
    unsigned warning = ml_comm_alarm(station->status);
    bool completed = (station->status & ML_ALM_CLR_BIT) != 0;
    if (station->clear_bit) {
        station->clear_bit =
            !completed && ml_station_clock(station) - station->clear_bit_at < CLEAR_BIT_LIMIT;
    } else if (warning != 0 && !completed &&
               (station->payload[ML_AT_CONTROL] & ML_ALM_CLR_BIT) == 0) {
        warn(station, "COMM_ALM", warning, fm_mechatrolink_comm_alarm_name(warning));
        /* The bit would also clear the device's own, which are for the application to see. */
        station->clear_bit = (station->status & (ML_D_ALM | ML_D_WAR)) == 0;
        station->clear_bit_at = ml_station_clock(station);
    }
}

static void recover_from_comm_alarm(struct ml_station *station)
{
    unsigned alarm = ml_comm_alarm(station->status);
    char advice[MESSAGE_SIZE] = "If it recurs, check the cable and this host's lateness";
    char gap[DURATION_TEXT_SIZE];
    if (station->gap.length != 0 &&
        station->gap.cycle_began - station->gap.ended <= station->timeout) {
        text_format(advice, sizeof advice, "This host was late, and began no cycle for %s",
                    text_rounded_duration(gap, station->gap.length));
    }
    station->phase = 2;
    ml_station_set_error(station, FM_STATE_CONNECTING, FM_ERR_DEVICE_ALARM,
                         "COMM_ALM %X (%s); clearing it. %s", alarm,
                         fm_mechatrolink_comm_alarm_name(alarm), advice);
    if (station->raw_command_sent) {
        ml_station_reconnect(station); /* what it started might go on once the alarm is cleared */
    } else {
        ml_bringup_examine_alarms(station, true);
    }
}

static void handle_device_alarm(struct ml_station *station, bool is_new)
{
    if (!station->alarms_read) {
        station->alarms[0] = '\0';
    }
    /* Clearing an I/O station's alarm starts nothing. Any other's is left to the application. */
    if (is_new || station->device->state != FM_STATE_FAULT ||
        station->step_age == station->period) {
        ml_station_set_error(station, FM_STATE_FAULT, FM_ERR_DEVICE_ALARM,
                             "device alarm%s (D_ALM); remove its cause%s", station->alarms,
                             is_io(station) ? "" : " and clear it");
    }
    if (!station->alarms_read) {
        ml_bringup_examine_alarms(station, false);
    } else if (is_io(station) && station->step_age > ML_RETRY_PAUSE) {
        ml_bringup_examine_alarms(station, true);
    }
}

/* Returns false if the response has ended cyclic exchange. */
static bool supervise(struct ml_station *station, unsigned before)
{
    unsigned risen = station->status & ~before;
    if (ml_comm_alarm(station->status) >= ML_FIRST_ALARM) {
        recover_from_comm_alarm(station);
        return false;
    }
    if ((station->status & ML_D_ALM) != 0) {
        handle_device_alarm(station, (risen & ML_D_ALM) != 0);
    } else {
        station->alarms_read = false;
    }
    if ((risen & ML_D_WAR) != 0) {
        device_report(station->device, FM_ERR_DEVICE_ALARM,
                      "device warning (D_WAR); read its alarms to see which");
    }
    watch_comm_warning(station);
    return station->step == ML_STEP_CYCLIC;
}

/* Responses. */

static fm_time sampled_at(const struct ml_station *station)
{
    return ml_counters_sampled_at(&station->counters, station->period);
}

static void handle_refusal(struct ml_station *station, uint8_t code)
{
    unsigned alarm = ml_command_alarm(station->status);
    const char *name = ml_command_name(station->connection.profile, code);
    bool has_restarted = alarm == ML_CMD_WRONG_PHASE;
    ml_station_set_error(
        station, has_restarted ? FM_STATE_CONNECTING : FM_STATE_FAULT, FM_ERR_REFUSED,
        "%s (0x%02X) gave CMD_ALM %X (%s); %s", name != NULL ? name : "the command", code, alarm,
        fm_mechatrolink_command_alarm_name(alarm),
        has_restarted ? "the station may have restarted" : "check profile and sync");
    if (has_restarted) {
        ml_station_reconnect(station);
    } else {
        ml_station_park(station, ML_RETRY_PAUSE);
    }
}

/* A station that has restarted answers with anything, so the only sign may be a missing echo. */
static void handle_missing_echo(struct ml_station *station, uint8_t code)
{
    bool is_busy =
        (station->status & ML_CMDRDY) == 0 && code != ML_NOP && code != resting_code(station);
    station->unechoed += station->cycle;
    if (station->unechoed > time_max(station->timeout, is_busy ? BUSY_LIMIT : 0)) {
        ml_station_set_error(station, FM_STATE_CONNECTING, FM_ERR_PROTOCOL,
                             "the station does not take its cyclic command (RCMD %02X, CMD_STAT "
                             "%04X) and may have restarted",
                             code, station->status);
        ml_station_reconnect(station);
    }
}

static void take_echo(struct ml_station *station, const uint8_t *response)
{
    unsigned warning = ml_command_alarm(station->status);
    station->unechoed = 0;
    if (!station->outputs_live && station->idle_echoes_due > 0) {
        station->idle_echoes_due--;
    }
    if (is_parked(station)) {
        return;
    }
    ml_acyclic_settle(station, response, response[ML_AT_CODE] == resting_code(station));
    if (station->device == NULL) {
        return;
    }
    if (warning != 0 && warning < ML_FIRST_ALARM) {
        warn(station, "CMD_ALM", warning, fm_mechatrolink_command_alarm_name(warning));
    }
    bool is_healthy = (station->status & ML_D_ALM) == 0;
    if (is_healthy && station->device->state != FM_STATE_ONLINE) {
        device_set_state(station->device, FM_STATE_ONLINE);
    }
    device_publish(station->device, response + ML_AT_DATA, is_healthy, sampled_at(station));
}

static void take_response(struct ml_station *station, const uint8_t *response)
{
    uint8_t code = response[ML_AT_CODE];
    unsigned alarm = ml_command_alarm(station->status);
    bool has_monitors = ml_is_servo(station) && ml_has_monitors(code);
    bool is_resting = code == resting_code(station);

    if (alarm == ML_CMD_WRONG_PHASE && (is_resting || has_monitors)) {
        if (is_parked(station)) {
            ml_station_reconnect(station);
        } else {
            handle_refusal(station, code);
        }
        return;
    }
    if (has_monitors) {
        ml_axis_observe(&station->axis, response, station->connection.subcommands,
                        sampled_at(station));
    }
    bool is_requests = ml_acyclic_respond(station, response);
    if (alarm >= ML_FIRST_ALARM && is_resting) {
        if (!is_parked(station)) {
            handle_refusal(station, code);
        }
    } else if ((is_resting || has_monitors) && (station->status & ML_CMDRDY) != 0) {
        take_echo(station, response);
    } else if (!is_requests && !is_parked(station)) {
        handle_missing_echo(station, code);
    }
}

void ml_cyclic_respond(struct ml_station *station, const uint8_t *response)
{
    unsigned before = station->status;
    station->status = ml_status(response);
    if (is_parked(station) && ml_comm_alarm(station->status) >= ML_FIRST_ALARM) {
        station->phase = 2;
    }
    /* An undeclared station's alarms are only there to be read. */
    if (is_parked(station) || station->device == NULL || supervise(station, before)) {
        take_response(station, response);
    }
}
