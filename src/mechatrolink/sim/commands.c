/* A simulated station's phases, alarms and common commands. */
#include <string.h>

#include "mechatrolink/sim/simulator.h"

/* ALM_RD gives A.209 as 0209. That is an inference from the alarm's name. */
enum {
    COMM_ALARM_CODES = 0x0200
};

static void stop_driving(struct ml_sim *station)
{
    ml_sim_release_outputs(station);
    ml_sim_switch_off(station);
}

void ml_sim_raise_comm_alarm(struct ml_sim *station, unsigned code)
{
    if (station->phase == 1) {
        return;
    }
    if (station->comm_alarm == 0 ||
        (code >= ML_FIRST_ALARM && station->comm_alarm < ML_FIRST_ALARM)) {
        station->comm_alarm = code;
    }
    if (code >= ML_FIRST_ALARM) {
        station->phase = 2;
        stop_driving(station);
    }
}

/* A code that has no low half still needs one that is not 0. */
static uint16_t wire_code(uint32_t code)
{
    return code != 0 && (uint16_t)code == 0 ? UINT16_MAX : (uint16_t)code;
}

void ml_sim_sense_alarms(struct ml_sim *station)
{
    const struct sim *sim = station->sim;
    if (sim->alarm != 0) {
        station->device_alarm = wire_code(sim->alarm);
    }
    if (sim->warning != 0 || station->warning_has_cause) {
        station->device_warning = wire_code(sim->warning);
    }
    station->warning_has_cause = sim->warning != 0;
    if (station->device_alarm != 0) {
        stop_driving(station);
    }
}

static bool cycle_is_unsupported(const struct ml_sim *station)
{
    return station->cycle != 0 && !ml_sim_supports_cycle(station, station->cycle);
}

static void clear_alarms(struct ml_sim *station)
{
    station->comm_alarm = cycle_is_unsupported(station) ? ML_COMM_BAD_INTERVAL : 0;
    station->device_warning = 0;
    station->device_alarm = 0;
    ml_sim_sense_alarms(station);
}

static void echo(const struct ml_sim_exchange *exchange, size_t end)
{
    memcpy(exchange->response + ML_AT_DATA, exchange->command + ML_AT_DATA, end - ML_AT_DATA);
}

static unsigned connect(struct ml_sim *station, const struct ml_sim_exchange *exchange)
{
    const uint8_t *command = exchange->command;
    unsigned mode = command[ML_CONNECT_AT_MODE];
    struct ml_connection connection = {
        .profile = command[ML_CONNECT_AT_PROFILE],
        .multiple = command[ML_CONNECT_AT_MULTIPLE],
        .sync = (mode & ML_MODE_SYNC) != 0,
        .subcommands = (mode & ML_MODE_SUBCOMMANDS) != 0,
    };
    bool has_subcommands =
        station->config->profile != ML_PROFILE_IO && station->bytes > ML_MAIN_SIZE;
    bool period_is_wrong = station->cycle != 0 && !cycle_is_unsupported(station) &&
                           !ml_sim_supports_period(station, station->cycle * connection.multiple);

    echo(exchange, ML_CONNECT_AT_PROFILE + 1);
    if (station->phase > 1) {
        return 0;
    }
    if (command[ML_CONNECT_AT_VERSION] != ML_CONNECT_VERSION ||
        (mode & ~(unsigned)(ML_MODE_SYNC | ML_MODE_SUBCOMMANDS)) != 0 ||
        connection.profile != station->config->profile || connection.multiple == 0 ||
        period_is_wrong || (connection.subcommands && !has_subcommands)) {
        return ML_CMD_BAD_VALUE;
    }
    station->connection = connection;
    station->phase = connection.sync ? 3 : 2;
    if (cycle_is_unsupported(station)) {
        ml_sim_raise_comm_alarm(station, ML_COMM_BAD_INTERVAL);
    }
    return 0;
}

static void disconnect(struct ml_sim *station)
{
    station->phase = 1;
    station->connection = (struct ml_connection){.multiple = 1};
    station->comm_alarm = 0;
    station->clear_bit = false;
    station->busy = 0;
    stop_driving(station);
}

static unsigned read_alarms(const struct ml_sim *station, const struct ml_sim_exchange *exchange)
{
    uint16_t codes[] = {
        station->device_alarm,
        station->device_warning,
        (uint16_t)(station->comm_alarm != 0 ? COMM_ALARM_CODES | station->comm_alarm : 0),
    };
    echo(exchange, ML_AT_VALUE);
    if (get_le16(exchange->command + ML_AT_MODE) != ML_ALARMS_PRESENT) {
        return ML_CMD_BAD_VALUE;
    }
    uint8_t *place = exchange->response + ML_AT_VALUE;
    for (size_t i = 0; i < COUNT_OF(codes); i++) {
        put_le16(place, codes[i]);
        place += codes[i] != 0 ? sizeof codes[i] : 0;
    }
    return 0;
}

static unsigned run_alarm_clear(struct ml_sim *station, const struct ml_sim_exchange *exchange)
{
    echo(exchange, ML_AT_MODE + sizeof(uint16_t));
    if (get_le16(exchange->command + ML_AT_MODE) != ML_ALARMS_PRESENT) {
        return ML_CMD_BAD_VALUE;
    }
    if (!exchange->is_repeat) {
        clear_alarms(station);
    }
    return 0;
}

unsigned ml_sim_run_common(struct ml_sim *station, const struct ml_sim_exchange *exchange)
{
    switch (exchange->command[ML_AT_CODE]) {
    case ML_NOP:
        return 0;
    case ML_ID_RD:
        echo(exchange, ML_AT_VALUE);
        return ml_sim_read_id(station, exchange);
    case ML_CONFIG:
        echo(exchange, ML_AT_MODE + 1);
        return exchange->command[ML_AT_MODE] != 0 ? ML_CMD_BAD_VALUE
               : station->servo.on                ? ML_CMD_NOT_NOW
                                                  : 0;
    case ML_ALM_RD:
        return read_alarms(station, exchange);
    case ML_ALM_CLR:
        return run_alarm_clear(station, exchange);
    case ML_SYNC_SET:
        if (station->comm_alarm >= ML_FIRST_ALARM) {
            return ML_CMD_NOT_NOW;
        }
        station->phase = 3;
        return 0;
    case ML_MEM_RD:
    case ML_MEM_WR:
        return ml_sim_access_memory(station, exchange);
    default:
        return ml_sim_access_parameter(station, exchange);
    }
}

static unsigned run_command(struct ml_sim *station, const struct ml_sim_exchange *exchange)
{
    uint8_t code = exchange->command[ML_AT_CODE];
    if (code == ML_CONNECT) {
        return connect(station, exchange);
    }
    if (station->phase == 1) {
        return ML_CMD_WRONG_PHASE; /* the manuals leave this response undefined */
    }
    if (!ml_sim_supports_command(station, code)) {
        return ML_CMD_UNSUPPORTED;
    }
    if (code < ML_FIRST_PROFILE_CODE) {
        return ml_sim_run_common(station, exchange);
    }
    return ml_sim_is_servo(station) ? ml_sim_run_servo(station, exchange)
                                    : ml_sim_exchange_data(station, exchange);
}

static bool is_slow(const struct ml_sim *station, uint8_t code)
{
    return code == ML_PRM_WR || code == ML_PPRM_WR ||
           (code == ML_CONFIG && !ml_sim_is_m3ep(station)) ||
           (code == ML_SV_ON && ml_sim_is_servo(station));
}

/* Makes it the command being run, unless the station is busy. Returns whether that is a repeat. */
static bool take(struct ml_sim *station, const uint8_t *command)
{
    bool is_repeat =
        station->busy > 0 || (command[ML_AT_CODE] == station->command[ML_AT_CODE] &&
                              memcmp(command + ML_AT_DATA, station->command + ML_AT_DATA,
                                     ML_MAIN_SIZE - ML_AT_DATA) == 0);
    if (station->busy == 0) {
        memcpy(station->command, command, ML_PAYLOAD_MAX);
    }
    if (!is_repeat && station->phase > 1 && is_slow(station, command[ML_AT_CODE])) {
        station->busy = station->quirks.busy_periods;
    }
    return is_repeat;
}

static unsigned status_of(const struct ml_sim *station, unsigned alarm)
{
    return (station->device_alarm != 0 ? ML_D_ALM : 0U) |
           (station->device_warning != 0 ? ML_D_WAR : 0U) | (station->busy == 0 ? ML_CMDRDY : 0U) |
           (station->clear_bit ? ML_ALM_CLR_BIT : 0U) |
           ml_command_id(ml_status(station->command)) << ML_CMD_ID_SHIFT |
           alarm << ML_CMD_ALM_SHIFT | station->comm_alarm << ML_COMM_ALM_SHIFT;
}

void ml_sim_execute(struct ml_sim *station, const uint8_t *command, uint8_t *response, fm_time now)
{
    memset(response, 0, ML_PAYLOAD_MAX);
    if (command[ML_AT_CODE] == ML_DISCONNECT) {
        disconnect(station);
        (void)take(station, command);
        response[ML_AT_CODE] = ML_DISCONNECT;
        return;
    }
    bool clear_bit = station->phase > 1 && (ml_status(command) & ML_ALM_CLR_BIT) != 0;
    if (clear_bit && !station->clear_bit) {
        clear_alarms(station);
    }
    station->clear_bit = clear_bit;
    ml_sim_sense_alarms(station);

    struct ml_sim_exchange exchange = {station->command, response,
                                       size_min(station->bytes, ML_MAIN_SIZE),
                                       take(station, command), now};
    unsigned alarm = run_command(station, &exchange);
    if (alarm != 0) {
        station->busy = 0;
    }
    if (ml_sim_is_servo(station) && station->connection.subcommands) {
        ml_sim_run_sub(station, &exchange);
    }
    response[ML_AT_CODE] = station->command[ML_AT_CODE];
    response[ML_AT_WATCHDOG] = ml_watchdog(station->master_count, station->station_count);
    put_le16(response + ML_AT_CONTROL, (uint16_t)status_of(station, alarm));
}
