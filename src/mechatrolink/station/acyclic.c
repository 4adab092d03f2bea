#include "mechatrolink/station/acyclic.h"

#include <stddef.h>
#include <string.h>

#include "mechatrolink/servo/axis_group.h"
#include "mechatrolink/station/station.h"

enum {
    DOUBTFUL_PERIODS = 6, /* then no response to an earlier command with the same code is left */
    SHORTEST_ID_WAIT_PERIODS = 24,
};

enum ml_verdict ml_transaction_judge(const struct ml_station *station,
                                     struct ml_transaction *transaction, const uint8_t *response)
{
    enum ml_verdict verdict = ml_judge(&transaction->command, response);
    transaction->silence = 0;
    if ((ml_status(response) & ML_CMDRDY) == 0) {
        transaction->waited = 0;
    }
    if (verdict != ML_MAYBE_REFUSED) {
        return verdict;
    }
    return ++transaction->doubts > DOUBTFUL_PERIODS * (unsigned)station->connection.multiple
               ? ML_REFUSED
               : ML_PENDING;
}

bool ml_transaction_is_ignored(const struct ml_station *station, struct ml_transaction *transaction)
{
    transaction->silence += station->period;
    transaction->waited += station->period;
    return transaction->silence > station->timeout / 2 ||
           (transaction->command.bytes[ML_AT_CODE] == ML_ID_RD &&
            transaction->waited >
                time_max(station->timeout, SHORTEST_ID_WAIT_PERIODS * station->period));
}

static uint8_t code_of(const struct ml_acyclic *acyclic)
{
    return acyclic->transaction.command.bytes[ML_AT_CODE];
}

/* Of a request whose data is a command. */
static uint8_t given_code(const struct request *request)
{
    const uint8_t *command = request->spec.data;
    return command[offsetof(struct ml_command, bytes) + ML_AT_CODE];
}

static bool may_move_something(const struct request *request)
{
    return request->spec.kind == ML_REQUEST_RAW && given_code(request) >= ML_FIRST_PROFILE_CODE;
}

/* Frees the station for the next request, and returns this one for its outcome. */
static struct request *release(struct ml_station *station, fm_status status)
{
    struct ml_acyclic *acyclic = &station->acyclic;
    struct request *request = acyclic->request;
    if (request->spec.kind == ML_REQUEST_SERVO && acyclic->sent) {
        ml_axis_request_ended(&station->axis, acyclic->transaction.command.bytes, status);
    }
    acyclic->request = NULL;
    acyclic->lane = ML_LANE_NONE;
    if (request->spec.kind == ML_REQUEST_SERVO) {
        ml_axis_group_publish(station->device); /* the reply's callback may give targets */
    }
    return request;
}

static void fail(struct ml_station *station, fm_status status, const char *cause)
{
    request_fail(release(station, status), status, 0, "%s", cause);
}

void ml_acyclic_abort(struct ml_station *station)
{
    if (station->acyclic.request != NULL) {
        fail(station, station->error.status, station->error.message);
    }
}

void ml_acyclic_fail_moves(struct ml_station *station)
{
    if (station->acyclic.request != NULL && may_move_something(station->acyclic.request)) {
        ml_acyclic_abort(station);
    }
    struct request *request = request_waiting(station->network, NULL);
    while (request != NULL) {
        struct request *next = request_waiting(station->network, request);
        if (request->spec.target == station->node && may_move_something(request)) {
            request_take(request);
            request_fail(request, station->error.status, 0, "%s", station->error.message);
        }
        request = next;
    }
}

void ml_acyclic_suspend(struct ml_station *station)
{
    station->acyclic.lane = ML_LANE_NONE;
    station->acyclic.main_settled = false;
    station->acyclic.sub_settled = false;
}

void ml_acyclic_begin_period(struct ml_station *station)
{
    struct ml_acyclic *acyclic = &station->acyclic;
    if (acyclic->lane != ML_LANE_MAIN || !ml_only_reads(code_of(acyclic)) ||
        !ml_transaction_is_ignored(station, &acyclic->transaction)) {
        return;
    }
    if (acyclic->ignored_once) {
        fail(station, FM_ERR_TIMEOUT, "the station answers other commands, but ignores this one");
        return;
    }
    acyclic->ignored_once = true;
    acyclic->transaction = (struct ml_transaction){.command = acyclic->transaction.command};
    ml_acyclic_suspend(station); /* until the cyclic command has been answered */
}

/* A halt voids the servo requests made before it, except BRK_ON, which does not act. */
static bool is_void(const struct ml_station *station, const struct request *request)
{
    return request->spec.kind == ML_REQUEST_SERVO && request->spec.acts &&
           request->spec.arguments[ML_ARGUMENT_HALTS] != station->axis.halts;
}

static bool is_live_servo_request(const struct ml_station *station, const struct request *request)
{
    return request->spec.target == station->node && request->spec.kind == ML_REQUEST_SERVO &&
           !is_void(station, request);
}

const char *ml_acyclic_open_servo_command(const struct ml_station *station)
{
    struct request *request = station->acyclic.request;
    if (request == NULL || !is_live_servo_request(station, request)) {
        request = request_waiting(station->network, NULL);
    }
    while (request != NULL && !is_live_servo_request(station, request)) {
        request = request_waiting(station->network, request);
    }
    return request != NULL ? ml_servo_command_name(given_code(request)) : NULL;
}

void ml_acyclic_offer(struct ml_station *station, struct request *request)
{
    struct ml_acyclic *acyclic = &station->acyclic;
    bool is_being_sought = station->device == NULL && station->step == ML_STEP_ABSENT;

    if (is_void(station, request)) {
        request_take(request);
        request_fail(request, FM_ERR_CANCELLED, 0, "the axis was halted");
    } else if (station->step == ML_STEP_PARKED && !station->leaving) {
        request_take(request);
        request_fail(request, station->error.status, 0, "%s", station->error.message);
    } else if (acyclic->request == NULL && (station->step == ML_STEP_CYCLIC || is_being_sought)) {
        request_take(request);
        acyclic->request = request;
        acyclic->prepared = false;
        acyclic->sent = false;
        acyclic->ignored_once = false;
        acyclic->id_length = 0;
    }
}

void ml_acyclic_prune(struct ml_station *station)
{
    const struct request *request = station->acyclic.request;
    if (request != NULL && (request->abandoned || is_void(station, request))) {
        fail(station, FM_ERR_CANCELLED, "the axis was halted");
    }
}

/* Preparing the command, once the station's profile and payload size are known. */

static struct ml_command next_id_piece(const struct ml_station *station)
{
    const struct ml_acyclic *acyclic = &station->acyclic;
    const uint32_t *arguments = acyclic->request->spec.arguments;
    size_t room = size_min(station->bytes, ML_MAIN_SIZE) - ML_AT_VALUE;
    return ml_read_id((uint8_t)arguments[ML_ARGUMENT_ITEM], (uint8_t)acyclic->id_length,
                      size_min(arguments[ML_ARGUMENT_LENGTH] - acyclic->id_length, room));
}

static fm_status prepare_parameter(const struct ml_station *station, struct ml_command *command,
                                   struct error *error)
{
    const struct request_spec *spec = &station->acyclic.request->spec;
    uint16_t number = (uint16_t)spec->arguments[ML_ARGUMENT_ITEM];
    size_t length = spec->arguments[ML_ARGUMENT_LENGTH];
    fm_mechatrolink_store store = (fm_mechatrolink_store)spec->arguments[ML_ARGUMENT_STORE];
    const uint8_t *value = spec->kind == ML_REQUEST_WRITE_PARAMETER ? spec->data : NULL;

    if (station->connection.profile == ML_PROFILE_SERVO) {
        if (length > ML_SVPRM_VALUE_MAX) {
            return error_set(error, FM_ERR_OUT_OF_RANGE, "a servo's parameter has at most %d bytes",
                             ML_SVPRM_VALUE_MAX);
        }
        *command = ml_servo_parameter(store, number, value, length);
    } else if (store >= FM_MECHATROLINK_COMMON) {
        return error_set(error, FM_ERR_UNSUPPORTED, "only a servo has common parameters");
    } else {
        *command = ml_parameter(store == FM_MECHATROLINK_DEVICE_STORED, number, value, length);
    }
    return FM_OK;
}

static bool is_reserved(const struct ml_station *station, uint8_t code)
{
    if (code < ML_FIRST_PROFILE_CODE) {
        return code == ML_CONNECT || code == ML_DISCONNECT || code == ML_SYNC_SET;
    }
    return ml_command_name(station->connection.profile, code) != NULL ||
           (station->config != NULL && code == station->config->command);
}

static fm_status prepare(struct ml_station *station, struct error *error)
{
    const struct request_spec *spec = &station->acyclic.request->spec;
    struct ml_command command = {0};

    if (spec->kind == ML_REQUEST_READ_ID) {
        command = next_id_piece(station);
    } else if (spec->kind == ML_REQUEST_READ_PARAMETER ||
               spec->kind == ML_REQUEST_WRITE_PARAMETER) {
        if (prepare_parameter(station, &command, error) != FM_OK) {
            return error->status;
        }
    } else {
        memcpy(&command, spec->data, sizeof command);
    }
    if (spec->kind == ML_REQUEST_RAW && is_reserved(station, command.bytes[ML_AT_CODE])) {
        return error_set(error, FM_ERR_UNSUPPORTED, "that command is the library's to send");
    }
    if (command.extent > station->bytes) {
        return error_set(error, FM_ERR_OUT_OF_RANGE, "it needs %zu bytes, and the payload has %zu",
                         command.extent, station->bytes);
    }
    station->acyclic.transaction = (struct ml_transaction){.command = command};
    station->acyclic.prepared = true;
    return FM_OK;
}

/* Fails the request if it cannot be sent. */
static bool has_sendable_request(struct ml_station *station)
{
    struct ml_acyclic *acyclic = &station->acyclic;
    struct error error;
    ml_acyclic_prune(station);
    if (acyclic->request == NULL) {
        return false;
    }
    if (!acyclic->prepared && prepare(station, &error) != FM_OK) {
        fail(station, error.status, error.message);
    } else if (may_move_something(acyclic->request) && !ml_station_running(station)) {
        fail(station, FM_ERR_WRONG_STATE, "a profile's command is sent in run mode only");
    } else if (may_move_something(acyclic->request) && ml_awaits_resume(station->device)) {
        fail(station, FM_ERR_WRONG_STATE, "the device is held; call fm_device_resume()");
    }
    return acyclic->request != NULL;
}

/* Sending it. */

/* Only SVPRM_RD and SVPRM_WR are confirmed as sub-commands, so the others go there if they must. */
static bool belongs_in_sub(const struct ml_station *station)
{
    const struct ml_acyclic *acyclic = &station->acyclic;
    return ml_is_servo(station) && station->connection.subcommands &&
           acyclic->request->spec.kind != ML_REQUEST_RAW &&
           ml_fits_sub(&acyclic->transaction.command) &&
           (code_of(acyclic) >= ML_SVPRM_RD || ml_cyclic_needs_slot(station));
}

bool ml_acyclic_put_main(struct ml_station *station)
{
    struct ml_acyclic *acyclic = &station->acyclic;
    if (acyclic->request == NULL || !has_sendable_request(station) ||
        acyclic->lane == ML_LANE_SUB) {
        return false;
    }
    if (ml_cyclic_needs_slot(station) || belongs_in_sub(station) ||
        (acyclic->lane == ML_LANE_NONE && !acyclic->main_settled)) {
        acyclic->lane = ML_LANE_NONE;
        return false;
    }
    acyclic->lane = ML_LANE_MAIN;
    acyclic->sent = true;
    acyclic->main_settled = false;
    memcpy(station->payload, acyclic->transaction.command.bytes, sizeof station->payload);

    if (ml_is_servo(station)) {
        ml_axis_request_sent(&station->axis, code_of(acyclic));
    } else if (may_move_something(acyclic->request) &&
               station->connection.profile != ML_PROFILE_SERVO &&
               station->connection.profile != ML_PROFILE_IO) {
        station->raw_command_sent = true;
    }
    return true;
}

bool ml_acyclic_put_sub(struct ml_station *station)
{
    struct ml_acyclic *acyclic = &station->acyclic;
    if (acyclic->request != NULL && acyclic->lane == ML_LANE_NONE && acyclic->sub_settled &&
        belongs_in_sub(station)) {
        acyclic->lane = ML_LANE_SUB;
        acyclic->sub_settled = false;
    }
    if (acyclic->lane == ML_LANE_SUB) {
        ml_main_to_sub(acyclic->transaction.command.bytes, station->payload + ML_AT_SUB);
    }
    return acyclic->lane == ML_LANE_SUB;
}

void ml_acyclic_settle(struct ml_station *station, const uint8_t *response, bool is_resting)
{
    struct ml_acyclic *acyclic = &station->acyclic;
    if (acyclic->lane != ML_LANE_MAIN) {
        acyclic->main_settled = is_resting;
    }
    if (acyclic->lane != ML_LANE_SUB && ml_is_servo(station) && station->connection.subcommands) {
        acyclic->sub_settled = response[ML_AT_SUB] == ML_SMON;
    }
}

/* Completing it. */

static void finish(struct ml_station *station, const uint8_t *data, size_t length)
{
    request_finish(release(station, FM_OK), data, length);
}

static void take_id_piece(struct ml_station *station, const uint8_t *piece, size_t length)
{
    struct ml_acyclic *acyclic = &station->acyclic;
    memcpy(acyclic->id + acyclic->id_length, piece, length);
    acyclic->id_length += length;
    if (acyclic->id_length == acyclic->request->spec.arguments[ML_ARGUMENT_LENGTH]) {
        finish(station, acyclic->id, acyclic->id_length);
    } else {
        acyclic->transaction = (struct ml_transaction){.command = next_id_piece(station)};
    }
}

static void finish_alarm_list(struct ml_station *station, const uint8_t *list, size_t length)
{
    uint8_t codes[ML_VALUE_MAX];
    size_t used = 0;
    for (size_t at = 0; at < length; at += sizeof(uint16_t)) {
        if (get_le16(list + at) != 0) {
            put_le16(codes + used, get_le16(list + at));
            used += sizeof(uint16_t);
        }
    }
    finish(station, codes, used);
}

static void complete(struct ml_station *station, const uint8_t *response, size_t size)
{
    const struct ml_acyclic *acyclic = &station->acyclic;
    const struct ml_command *command = &acyclic->transaction.command;
    const uint8_t *result = response + command->result.at;
    size_t length = size_min(command->result.length, size - command->result.at);
    unsigned kind = acyclic->request->spec.kind;
    uint8_t common_code = kind == ML_REQUEST_COMMON ? code_of(acyclic) : ML_NOP;
    unsigned mode = get_le16(command->bytes + ML_AT_MODE);
    bool in_alarm =
        (station->status & ML_D_ALM) != 0 || ml_comm_alarm(station->status) >= ML_FIRST_ALARM;

    if (kind == ML_REQUEST_READ_ID) {
        take_id_piece(station, result, length);
    } else if (common_code == ML_ALM_RD && mode <= ML_ALARMS_HISTORY) {
        finish_alarm_list(station, result, length);
    } else if (common_code == ML_ALM_CLR && mode == ML_ALARMS_PRESENT && in_alarm) {
        fail(station, FM_ERR_DEVICE_ALARM, "an alarm remains; remove its cause first");
    } else if (kind != ML_REQUEST_SERVO || code_of(acyclic) != ML_SV_ON ||
               (station->axis.status & ML_SERVO_IS_ON) != 0) {
        finish(station, result, length);
    }
}

static void judge(struct ml_station *station, const uint8_t *response, size_t size)
{
    enum ml_verdict verdict =
        ml_transaction_judge(station, &station->acyclic.transaction, response);
    if (verdict == ML_COMPLETE) {
        complete(station, response, size);
    } else if (verdict == ML_REFUSED) {
        unsigned alarm = ml_command_alarm(ml_status(response));
        request_fail(release(station, FM_ERR_REFUSED), FM_ERR_REFUSED, alarm, "CMD_ALM %X (%s)",
                     alarm, fm_mechatrolink_command_alarm_name(alarm));
    }
}

bool ml_acyclic_respond(struct ml_station *station, const uint8_t *response)
{
    if (station->acyclic.lane == ML_LANE_NONE) {
        return false;
    }
    ml_acyclic_prune(station);
    if (station->acyclic.lane == ML_LANE_MAIN) {
        judge(station, response, station->bytes);
        return true;
    }
    if (station->acyclic.lane == ML_LANE_SUB) {
        const uint8_t *sub = response + ML_AT_SUB;
        uint8_t as_main[ML_PAYLOAD_MAX] = {0};
        ml_sub_to_main(sub, as_main);
        put_le16(as_main + ML_AT_CONTROL, (uint16_t)(ml_sub_control(sub) & ML_SUB_STATUS_BITS));
        judge(station, as_main, ml_sub_extent(code_of(&station->acyclic)));
    }
    return false;
}
