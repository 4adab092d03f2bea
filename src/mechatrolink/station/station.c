#include "mechatrolink/station/station.h"

#include <string.h>

enum {
    DISCONNECT_PERIODS = 3, /* the manuals ask for two; a third allows for a lost frame */
    SHORTEST_TIMEOUT_PERIODS = 6,
};

/* How long a station may take to go idle before it is disconnected regardless. */
#define IDLING_LIMIT FM_SECONDS(1)

void ml_station_init(struct ml_station *station, fm_network *network, fm_device *device,
                     unsigned node)
{
    const struct ml_network_config *network_config = network->config;
    *station = (struct ml_station){
        .network = network,
        .device = device,
        .node = node,
        .connection = {.multiple = 1},
        .cycle = network_config->cycle,
        .period = network_config->cycle,
        .phase = 1,
    };
    ml_axis_init(&station->axis, device);
    if (device != NULL) {
        const struct ml_device_config *config = device->config;
        station->config = config;
        station->bytes = config->bytes;
        station->period = config->period;
        station->connection = (struct ml_connection){
            .profile = (uint8_t)config->profile,
            .multiple = (uint8_t)(config->period / station->cycle),
            .sync = config->sync,
            .subcommands = config->subcommands,
        };
    }
    station->timeout =
        time_max(network_config->timeout, SHORTEST_TIMEOUT_PERIODS * station->period);
}

void ml_station_enter(struct ml_station *station, enum ml_step step, struct ml_command command)
{
    station->step = step;
    station->step_age = 0;
    station->transaction = (struct ml_transaction){.command = command};
    station->unechoed = 0;
    station->switching_off = 0;
    station->clear_bit = false;
    ml_acyclic_suspend(station);
}

void ml_station_set_error(struct ml_station *station, fm_state state, fm_status status,
                          const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    station->error = (struct error){.status = status};
    text_append_v(station->error.message, sizeof station->error.message, format, arguments);
    va_end(arguments);

    station->composed = false;
    ml_acyclic_fail_moves(station);
    if (ml_is_servo(station)) {
        ml_axis_halt(&station->axis, status, station->error.message);
    }
    if (station->device != NULL) {
        device_set_error(station->device, state, status, "%s", station->error.message);
    }
}

static void disconnect(struct ml_station *station, enum ml_step step)
{
    ml_station_enter(station, step, ml_plain(ML_DISCONNECT));
    ml_counters_reset(&station->counters);
    ml_axis_disconnected(&station->axis);
    station->phase = 1;
    station->raw_command_sent = false;
}

void ml_station_reconnect(struct ml_station *station)
{
    ml_acyclic_abort(station);
    disconnect(station, station->leaving ? ML_STEP_LEAVE : ML_STEP_DISCONNECT);
}

void ml_station_park(struct ml_station *station, fm_time pause)
{
    ml_acyclic_abort(station);
    ml_station_enter(station, ML_STEP_PARKED, ml_plain(ML_DISCONNECT));
    station->parked_for = pause;
}

void ml_station_found(struct ml_station *station, size_t bytes)
{
    if (station->device == NULL) {
        station->bytes = bytes;
    } else {
        device_set_state(station->device, FM_STATE_CONNECTING);
    }
    station->composed = false;
    station->status = 0;
    disconnect(station, ML_STEP_DISCONNECT);
}

void ml_station_lost(struct ml_station *station, fm_status status, const char *cause)
{
    ml_station_set_error(station, FM_STATE_OFFLINE, status, "%s", cause);
    ml_acyclic_abort(station);
    disconnect(station, ML_STEP_ABSENT);
}

void ml_station_go_idle(struct ml_station *station, const char *reason)
{
    station->composed = false;
    if (ml_is_servo(station)) {
        ml_axis_halt(&station->axis, FM_ERR_CANCELLED, reason);
    }
    /* Recovery may take half a second, for which a station may hold its outputs. */
    bool is_recovering = station->step >= ML_STEP_READ_ALARMS && station->step < ML_STEP_CYCLIC;
    if (is_recovering && station->idle_echoes_due > 0) {
        ml_station_park(station, station->timeout);
    }
    if (station->raw_command_sent) {
        ml_station_set_error(station, FM_STATE_CONNECTING, FM_ERR_CANCELLED,
                             "reconnecting, to end what raw commands have started");
        ml_station_reconnect(station);
    }
}

void ml_station_leave(struct ml_station *station)
{
    if (station->step == ML_STEP_ABSENT || station->leaving) {
        return;
    }
    ml_station_go_idle(station, "the network is stopping");
    station->leaving = true;
    error_set(&station->error, FM_ERR_CANCELLED, "the network is stopping");
    ml_station_park(station, IDLING_LIMIT);
}

static void begin_parked_period(struct ml_station *station)
{
    bool is_idle = station->phase == 1 || !ml_cyclic_needs_slot(station);
    if (station->step_age >= station->parked_for || (station->leaving && is_idle)) {
        ml_station_reconnect(station);
    }
}

static void begin_period(struct ml_station *station)
{
    bool disconnected = station->step_age >= DISCONNECT_PERIODS * station->period;
    ml_counters_begin_period(&station->counters);
    station->composed = false;

    switch (station->step) {
    case ML_STEP_DISCONNECT:
        if (disconnected) {
            ml_bringup_connect(station);
        }
        break;
    case ML_STEP_LEAVE:
        if (disconnected) {
            station->step = ML_STEP_ABSENT;
        }
        break;
    case ML_STEP_CYCLIC:
        ml_cyclic_begin_period(station);
        break;
    case ML_STEP_PARKED:
        begin_parked_period(station);
        break;
    default:
        ml_bringup_begin_period(station);
        break;
    }
    station->step_age += station->period;
}

static bool is_exchanging(const struct ml_station *station)
{
    return station->step == ML_STEP_CYCLIC ||
           (station->step == ML_STEP_PARKED && station->phase > 1);
}

static void compose(struct ml_station *station)
{
    uint8_t *payload = station->payload;
    if (is_exchanging(station)) {
        memset(payload, 0, sizeof station->payload);
        ml_cyclic_compose(station);
    } else {
        memcpy(payload, station->transaction.command.bytes, sizeof station->payload);
    }
    /* In DISCONNECT even the watchdog's byte is reserved. */
    if (payload[ML_AT_CODE] != ML_DISCONNECT) {
        payload[ML_AT_WATCHDOG] = ml_counters_wdt(&station->counters);
    }
    station->composed = true;
    station->composed_halts = station->axis.halts;
}

static void watch_for_gap(struct ml_station *station, uint64_t number, fm_time now)
{
    fm_time interval = now - station->gap.cycle_began;
    if (interval > 2 * station->cycle && number == station->gap.cycle_number + 1 &&
        station->gap.cycle_number != 0) {
        station->gap.length = interval;
        station->gap.ended = now;
    }
    station->gap.cycle_number = number;
    station->gap.cycle_began = now;
}

void ml_station_begin_cycle(struct ml_station *station, uint64_t number, fm_time now)
{
    watch_for_gap(station, number, now);
    ml_acyclic_prune(station);
    station->transmission = (unsigned)(number % station->connection.multiple);
    if (station->transmission == 0) {
        begin_period(station);
    }
    /* Motions that are given while the round is under way all belong to the next. */
    if (ml_is_servo(station) && !station->composed) {
        ml_axis_check_expiry(&station->axis, now);
        compose(station);
    }
}

const uint8_t *ml_station_command(struct ml_station *station, fm_time now)
{
    ml_axis_check_expiry(&station->axis, now);
    if (station->composed && is_exchanging(station)) {
        ml_cyclic_review(station);
    }
    if (!station->composed || station->composed_halts != station->axis.halts) {
        compose(station);
    }
    ml_counters_note_command(&station->counters, station->payload, now);
    return station->payload;
}

bool ml_station_expects(struct ml_station *station, const uint8_t *response, bool first_attempt)
{
    ml_counters_note_response(&station->counters, response);
    if (station->phase == 1) {
        station->counters.rwdt = response[ML_AT_WATCHDOG];
        return true;
    }
    return ml_counters_accept(&station->counters, response[ML_AT_WATCHDOG],
                              first_attempt && station->transmission == 0);
}

/* For a station whose responses cannot be trusted to confirm that it has gone idle. */
static void disconnect_and_park(struct ml_station *station)
{
    ml_station_reconnect(station);
    ml_station_park(station, ML_RETRY_PAUSE);
}

void ml_station_refuse_lag(struct ml_station *station)
{
    ml_station_set_error(station, FM_STATE_FAULT, FM_ERR_PROTOCOL,
                         "its responses come %u communication cycles after their commands, too "
                         "old to use; look for a queue of frames in the link or the station",
                         ml_counters_excess_lag(&station->counters));
    disconnect_and_park(station);
}

static void refuse_size(struct ml_station *station, size_t length)
{
    if (station->step == ML_STEP_PARKED || station->leaving) {
        return;
    }
    ml_station_set_error(
        station, FM_STATE_FAULT, FM_ERR_SIZE_MISMATCH,
        "the station's payload is %zu bytes, the plant file says %zu; set bytes = %zu", length,
        station->bytes, length);
    disconnect_and_park(station);
}

void ml_station_respond(struct ml_station *station, const uint8_t *response, size_t length)
{
    station->axis.answered = true;
    if (length != station->bytes) {
        refuse_size(station, length);
        return;
    }
    if (station->counters.too_old && !station->leaving) {
        ml_station_refuse_lag(station);
        return;
    }
    if (station->phase == 3 && !station->leaving && ml_counters_stuck(&station->counters)) {
        ml_station_set_error(
            station, FM_STATE_FAULT, FM_ERR_WATCHDOG,
            "the station's count in RWDT stands still; its firmware may have stopped");
        disconnect_and_park(station);
        return;
    }
    if (is_exchanging(station)) {
        ml_cyclic_respond(station, response);
    } else if (station->step >= ML_STEP_CONNECT && station->step < ML_STEP_CYCLIC) {
        ml_bringup_respond(station, response);
    }
}
