/* From CONNECT to cyclic exchange, and back to it after an alarm. */
#include <string.h>

#include "mechatrolink/station/station.h"

#define COMMAND_LIMIT FM_SECONDS(2)
#define CONFIG_LIMIT FM_SECONDS(10)

/* On a noisy cable a new alarm may follow the one just cleared, so clearing is repeated. */
#define CLEARING_LIMIT FM_MS(500)

enum {
    SHORTEST_LIMIT_PERIODS = 32
};

static const uint8_t identity_codes[ML_IDENTITY_ITEMS] = {
    ML_ID_VENDOR,    ML_ID_DEVICE_CODE, ML_ID_DEVICE_VERSION, ML_ID_MIN_CYCLE,
    ML_ID_MAX_CYCLE, ML_ID_GRANULARITY, ML_ID_MIN_PERIOD,     ML_ID_MAX_PERIOD,
};

static const uint8_t trial_profiles[] = {ML_PROFILE_IO, ML_PROFILE_SERVO, ML_PROFILE_INVERTER,
                                         ML_PROFILE_IDENTIFICATION};

static fm_time limit_for(const struct ml_station *station, fm_time limit)
{
    return time_max(limit, SHORTEST_LIMIT_PERIODS * station->period);
}

static const char *command_name(const struct ml_station *station)
{
    return ml_command_name(station->connection.profile,
                           station->transaction.command.bytes[ML_AT_CODE]);
}

static void refused(struct ml_station *station, const char *subject, const char *remedy)
{
    unsigned alarm = ml_command_alarm(station->status);
    ml_station_set_error(station, FM_STATE_FAULT, FM_ERR_REFUSED, "%s%s gave CMD_ALM %X (%s); %s",
                         command_name(station), subject, alarm,
                         fm_mechatrolink_command_alarm_name(alarm), remedy);
    ml_station_park(station, ML_RETRY_PAUSE);
}

/* The last steps, which also recover from an alarm. */

static void begin_cyclic(struct ml_station *station)
{
    ml_station_enter(station, ML_STEP_CYCLIC, ml_plain(ML_NOP));
}

static void synchronise(struct ml_station *station)
{
    if (station->connection.sync && station->phase == 2) {
        ml_station_enter(station, ML_STEP_SYNCHRONISE, ml_plain(ML_SYNC_SET));
    } else {
        begin_cyclic(station);
    }
}

static void read_alarms(struct ml_station *station)
{
    ml_station_enter(station, ML_STEP_READ_ALARMS, ml_read_alarms(ML_ALARMS_PRESENT, 0));
}

void ml_bringup_examine_alarms(struct ml_station *station, bool clear)
{
    station->clear_due = clear;
    station->clear_until = ml_station_clock(station) + limit_for(station, CLEARING_LIMIT);
    read_alarms(station);
}

/* The response is NULL if the station has not given the codes. */
static void alarms_read(struct ml_station *station, const uint8_t *response)
{
    size_t end = response == NULL ? 0 : size_min(station->bytes, ML_MAIN_SIZE);
    station->alarms[0] = '\0';
    station->alarms_read = true;
    for (size_t at = ML_AT_VALUE; at < end; at += sizeof(uint16_t)) {
        if (get_le16(response + at) != 0) {
            text_append(station->alarms, sizeof station->alarms, " %04X", get_le16(response + at));
        }
    }
    if (!station->clear_due) {
        synchronise(station);
        return;
    }
    if ((station->status & ML_D_ALM) != 0 && fm_device_state(station->device) != FM_STATE_FAULT) {
        device_report(station->device, FM_ERR_DEVICE_ALARM, "clearing device alarm%s",
                      station->alarms);
    }
    ml_station_enter(station, ML_STEP_CLEAR_ALARMS, ml_clear_alarms(ML_ALARMS_PRESENT));
}

static void alarms_cleared(struct ml_station *station)
{
    unsigned alarm = ml_comm_alarm(station->status);
    if (alarm < ML_FIRST_ALARM) {
        synchronise(station);
        return;
    }
    if (ml_station_clock(station) < station->clear_until) {
        read_alarms(station);
        return;
    }
    bool bad_cycle = alarm == ML_COMM_BAD_INTERVAL;
    ml_station_set_error(
        station, FM_STATE_FAULT, bad_cycle ? FM_ERR_BAD_CYCLE : FM_ERR_DEVICE_ALARM,
        "COMM_ALM %X (%s) remains after ALM_CLR; %s", alarm, fm_mechatrolink_comm_alarm_name(alarm),
        bad_cycle ? "use a cycle that the station supports and this host can keep"
                  : "check the cable, and this host's lateness");
    ml_station_park(station, ML_RETRY_PAUSE);
}

static void finish_setup(struct ml_station *station)
{
    if ((station->status & (ML_D_ALM | ML_D_WAR)) != 0 || ml_comm_alarm(station->status) != 0) {
        ml_bringup_examine_alarms(station, true);
    } else {
        synchronise(station);
    }
}

/* Start-up parameters. */

static const struct ml_parameter *parameter_of(const struct ml_station *station)
{
    return &station->config->parameters.items[station->item];
}

static struct ml_command parameter_command(const struct ml_station *station, bool write)
{
    const struct ml_parameter *parameter = parameter_of(station);
    const uint8_t *value = write ? parameter->value : NULL;
    return ml_is_servo(station)
               ? ml_servo_parameter(parameter->store, parameter->number, value, parameter->length)
               : ml_parameter(false, parameter->number, value, parameter->length);
}

static void read_parameter(struct ml_station *station, size_t item)
{
    station->item = item;
    if (item < station->config->parameters.count) {
        ml_station_enter(station, ML_STEP_READ_PARAMETER, parameter_command(station, false));
    } else if (station->configure_due) {
        ml_station_enter(station, ML_STEP_CONFIGURE, ml_configure(0));
    } else {
        finish_setup(station);
    }
}

static void parameter_read(struct ml_station *station, const uint8_t *value)
{
    if (memcmp(value, parameter_of(station)->value, parameter_of(station)->length) == 0) {
        read_parameter(station, station->item + 1);
        return;
    }
    station->configure_due = true;
    ml_station_enter(station, ML_STEP_WRITE_PARAMETER, parameter_command(station, true));
}

static void parameter_refused(struct ml_station *station)
{
    bool was_clamped = station->step == ML_STEP_WRITE_PARAMETER &&
                       ml_command_alarm(station->status) < ML_FIRST_ALARM;
    char subject[32];
    text_format(subject, sizeof subject, " of parameter 0x%04X", parameter_of(station)->number);
    refused(station, subject, "check its number, type and value in the plant file");
    if (was_clamped) {
        station->parked_for = FM_NEVER; /* each further attempt would write the EEPROM again */
    }
}

/* What an Algo unit does with its outputs when communication ends. */

static bool should_read_hold_setting(const struct ml_station *station)
{
    const struct ml_parameters *parameters = &station->config->parameters;
    for (size_t i = 0; i < parameters->count; i++) {
        if (parameters->items[i].number == ML_ALGO_CLEAR_ON_LOSS) {
            return false;
        }
    }
    return station->identity[ML_VENDOR] == ML_VENDOR_ALGO &&
           station->connection.profile == ML_PROFILE_IO && station->device->output_size > 0;
}

static void read_hold_setting(struct ml_station *station)
{
    ml_station_enter(station, ML_STEP_READ_HOLD_SETTING,
                     ml_parameter(false, ML_ALGO_CLEAR_ON_LOSS, NULL, sizeof(uint16_t)));
}

/* The response is NULL if the station has not given the parameter. */
static void hold_setting_read(struct ml_station *station, const uint8_t *response)
{
    bool holds = response != NULL && get_le16(response + ML_AT_VALUE) == 0;
    if (holds && !station->hold_reported) {
        device_report(
            station->device, FM_ERR_BAD_CONFIG,
            "the unit is set to hold its outputs when communication is lost; add "
            "parameter = 0 u16 1 to have them cleared, or parameter = 0 u16 0 to confirm it");
    }
    station->hold_reported = holds;
    read_parameter(station, 0);
}

/* Identity. */

static bool check_id(struct ml_station *station, const char *key, struct ml_expected_id expected,
                     uint32_t actual)
{
    if (!expected.given || expected.value == actual) {
        return true;
    }
    ml_station_set_error(station, FM_STATE_FAULT, FM_ERR_IDENTITY_MISMATCH,
                         "the station's %s is 0x%08X, the plant file says 0x%08X; check its "
                         "address, or set %s = 0x%08X",
                         key, actual, expected.value, key, actual);
    return false;
}

/* The item is the shortest time, and the next is the longest. */
static bool check_range(struct ml_station *station, enum ml_identity_item item, fm_time time)
{
    fm_time shortest = (fm_time)station->identity[item] * ML_ID_TIME_UNIT;
    fm_time longest = (fm_time)station->identity[item + 1] * ML_ID_TIME_UNIT;
    if (longest == 0 || (time >= shortest && time <= longest)) {
        return true;
    }
    char texts[3][DURATION_TEXT_SIZE];
    bool is_period = item == ML_MIN_PERIOD;
    ml_station_set_error(
        station, FM_STATE_FAULT, FM_ERR_BAD_CYCLE,
        "the station supports %s cycles from %s to %s, not %s; change the %s cycle",
        is_period ? "communication" : "transmission", text_duration(texts[0], shortest),
        text_duration(texts[1], longest), text_duration(texts[2], time),
        is_period ? "device's" : "network's");
    return false;
}

static bool check_granularity(struct ml_station *station)
{
    uint32_t level = station->identity[ML_GRANULARITY];
    if (station->identity[ML_MAX_CYCLE] == 0 || ml_granularity_allows(level, station->cycle)) {
        return true;
    }
    char text[DURATION_TEXT_SIZE];
    ml_station_set_error(
        station, FM_STATE_FAULT, FM_ERR_BAD_CYCLE,
        "the station does not support a cycle of %s (ID 18 is %u); use 125, 250 or "
        "500 us, or from 1 ms a multiple of %s",
        text_duration(text, station->cycle), level,
        level == 0   ? "2 ms"
        : level == 1 ? "1 ms"
                     : "0.5 ms");
    return false;
}

static bool check_identity(struct ml_station *station)
{
    const struct ml_device_config *config = station->config;
    return check_id(station, "vendor", config->vendor, station->identity[ML_VENDOR]) &&
           check_id(station, "device_code", config->device_code,
                    station->identity[ML_DEVICE_CODE]) &&
           check_range(station, ML_MIN_CYCLE, station->cycle) && check_granularity(station) &&
           check_range(station, ML_MIN_PERIOD, station->period);
}

static void identify(struct ml_station *station, size_t item)
{
    station->item = item;
    if (item < ML_IDENTITY_ITEMS) {
        ml_station_enter(station, ML_STEP_IDENTIFY,
                         ml_read_id(identity_codes[item], 0, ML_ID_WORD_SIZE));
    } else if (station->device == NULL) {
        begin_cyclic(station);
    } else if (!check_identity(station)) {
        ml_station_park(station, ML_RETRY_PAUSE);
    } else if (should_read_hold_setting(station)) {
        read_hold_setting(station);
    } else {
        read_parameter(station, 0);
    }
}

/* The response is NULL if the station has not given the item. Not all have every one. */
static void id_read(struct ml_station *station, const uint8_t *response)
{
    bool has_level = station->item == ML_GRANULARITY;
    station->identity[station->item] = response != NULL ? get_le32(response + ML_AT_VALUE)
                                       : has_level      ? UINT32_MAX
                                                        : 0;
    station->asked_twice = false;
    identify(station, station->item + 1);
}

/* The station has answered NOP after ignoring a question. A lost frame could explain that once. */
static void ask_again_or_skip(struct ml_station *station)
{
    bool is_id = station->ignored_step == ML_STEP_IDENTIFY;
    if (station->asked_twice) {
        (is_id ? id_read : hold_setting_read)(station, NULL);
        return;
    }
    station->asked_twice = true;
    if (is_id) {
        identify(station, station->item);
    } else {
        read_hold_setting(station);
    }
}

/* Connecting. */

static void connect_as(struct ml_station *station, size_t item)
{
    station->item = item;
    if (station->device == NULL) {
        station->connection.profile = trial_profiles[item];
    }
    ml_station_enter(station, ML_STEP_CONNECT, ml_connect(&station->connection));
}

void ml_bringup_connect(struct ml_station *station)
{
    memset(station->identity, 0, sizeof station->identity);
    station->alarms_read = false;
    station->asked_twice = false;
    connect_as(station, 0);
}

static void connect_refused(struct ml_station *station)
{
    if (station->device == NULL && station->item + 1 < COUNT_OF(trial_profiles)) {
        connect_as(station, station->item + 1);
        return;
    }
    char subject[32];
    text_format(subject, sizeof subject, " with profile 0x%02X", station->connection.profile);
    refused(station, subject, "check profile, sync, subcommands and cycle");
}

/* The outcomes of a step's command. */

static void step_completed(struct ml_station *station, const uint8_t *response)
{
    switch (station->step) {
    case ML_STEP_CONNECT:
        station->phase = station->connection.sync ? 3 : 2;
        identify(station, 0);
        break;
    case ML_STEP_IDENTIFY:
        id_read(station, response);
        break;
    case ML_STEP_READ_HOLD_SETTING:
        hold_setting_read(station, response);
        break;
    case ML_STEP_AFTER_SILENCE:
        ask_again_or_skip(station);
        break;
    case ML_STEP_READ_PARAMETER:
        parameter_read(station, response + station->transaction.command.result.at);
        break;
    case ML_STEP_WRITE_PARAMETER:
        device_report(station->device, FM_OK, "wrote parameter 0x%04X",
                      parameter_of(station)->number);
        read_parameter(station, station->item + 1);
        break;
    case ML_STEP_CONFIGURE:
        station->configure_due = false;
        finish_setup(station);
        break;
    case ML_STEP_READ_ALARMS:
        alarms_read(station, response);
        break;
    case ML_STEP_CLEAR_ALARMS:
        alarms_cleared(station);
        break;
    default:
        station->phase = 3;
        begin_cyclic(station);
        break;
    }
}

static void step_refused(struct ml_station *station)
{
    if (station->step != ML_STEP_CONNECT &&
        ml_command_alarm(station->status) == ML_CMD_WRONG_PHASE) {
        ml_station_set_error(station, FM_STATE_CONNECTING, FM_ERR_REFUSED,
                             "%s gave CMD_ALM C (wrong phase); the station may have restarted",
                             command_name(station));
        ml_station_reconnect(station);
        return;
    }
    switch (station->step) {
    case ML_STEP_CONNECT:
        connect_refused(station);
        break;
    case ML_STEP_IDENTIFY:
        id_read(station, NULL);
        break;
    case ML_STEP_READ_HOLD_SETTING:
        hold_setting_read(station, NULL);
        break;
    case ML_STEP_READ_PARAMETER:
    case ML_STEP_WRITE_PARAMETER:
        parameter_refused(station);
        break;
    case ML_STEP_READ_ALARMS:
        alarms_read(station, NULL);
        break;
    default:
        refused(station, "", "reconnecting shortly");
        break;
    }
}

void ml_bringup_respond(struct ml_station *station, const uint8_t *response)
{
    enum ml_verdict verdict = ml_transaction_judge(station, &station->transaction, response);
    if (station->phase > 1 || verdict != ML_PENDING) {
        station->status = ml_status(response);
    }
    bool in_alarm = ml_comm_alarm(station->status) >= ML_FIRST_ALARM;
    if (station->step == ML_STEP_SYNCHRONISE && in_alarm) {
        /* A station that is in alarm again may refuse SYNC_SET, or never complete it. */
        station->clear_due = true;
        alarms_cleared(station);
    } else if (verdict == ML_COMPLETE) {
        step_completed(station, response);
    } else if (verdict == ML_REFUSED) {
        step_refused(station);
    }
    if (station->phase == 3 && in_alarm) {
        station->phase = 2;
    }
}

void ml_bringup_begin_period(struct ml_station *station)
{
    enum ml_step step = station->step;
    bool is_ignored = ml_transaction_is_ignored(station, &station->transaction);
    /* The codes are only for the message, and must not keep the alarm from being cleared. */
    if (step == ML_STEP_READ_ALARMS && (is_ignored || station->step_age >= station->timeout)) {
        alarms_read(station, NULL);
    } else if ((step == ML_STEP_IDENTIFY && is_ignored) ||
               (step == ML_STEP_READ_HOLD_SETTING &&
                (is_ignored || station->step_age >= limit_for(station, station->timeout)))) {
        station->ignored_step = step;
        ml_station_enter(station, ML_STEP_AFTER_SILENCE, ml_plain(ML_NOP));
    }
    fm_time limit =
        limit_for(station, station->step == ML_STEP_CONFIGURE ? CONFIG_LIMIT : COMMAND_LIMIT);
    if (station->step_age < limit) {
        return;
    }
    char text[DURATION_TEXT_SIZE];
    ml_station_set_error(
        station, FM_STATE_FAULT, FM_ERR_TIMEOUT,
        "the station answers, but has not completed %s in %s; switch it off and on",
        command_name(station), text_duration(text, limit));
    ml_station_reconnect(station);
}
