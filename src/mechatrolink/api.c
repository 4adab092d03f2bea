/* The calls of mechatrolink.h. */
#include "mechatrolink/api.h"

#include "mechatrolink/backend.h"
#include "util/sized.h"

#define DEFAULT_TIMEOUT FM_SECONDS(5)

enum {
    ACTION_SIZE = 40
};

unsigned fm_mechatrolink_station(const fm_device *device)
{
    return device->network->backend == &mechatrolink_backend ? device_target(device) : 0;
}

fm_mechatrolink_info ml_describe(const struct ml_entry *entry)
{
    const struct ml_station *station = &entry->station;
    return (fm_mechatrolink_info){
        .phase = station->phase,
        .bytes = (unsigned)station->bytes,
        .profile = station->connection.profile,
        .vendor = station->identity[ML_VENDOR],
        .device_code = station->identity[ML_DEVICE_CODE],
        .device_version = station->identity[ML_DEVICE_VERSION],
        .min_cycle = (fm_time)station->identity[ML_MIN_CYCLE] * ML_ID_TIME_UNIT,
        .max_cycle = (fm_time)station->identity[ML_MAX_CYCLE] * ML_ID_TIME_UNIT,
        .round_trip = entry->round_trip.estimate,
        .cycles = station->counters.count,
        .unanswered = entry->unanswered,
        .command_alarm = ml_command_alarm(station->status),
        .comm_alarm = ml_comm_alarm(station->status),
        .device_alarm = (station->status & ML_D_ALM) != 0,
        .device_warning = (station->status & ML_D_WAR) != 0,
    };
}

fm_status fm_mechatrolink_get_info(const fm_network *network, unsigned station,
                                   fm_mechatrolink_info *info)
{
    fm_status status = network_require_engine(network, &mechatrolink_backend);
    if (status != FM_OK) {
        return status;
    }
    if (!sized_is_set(info)) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT,
                            "set the size of fm_mechatrolink_info");
    }
    const struct ml_entry *entry = ml_table_find(network->node.engine, station);
    if (entry == NULL) {
        return network_fail(network, FM_ERR_NOT_FOUND, "station 0x%02X is not known", station);
    }
    fm_mechatrolink_info ours = ml_describe(entry);
    (void)sized_copy_out(info, &ours, sizeof ours);
    return FM_OK;
}

fm_status ml_submit(fm_network *network, struct request_spec spec, struct ml_caller caller)
{
    fm_status status = network_require_engine(network, &mechatrolink_backend);
    if (status != FM_OK) {
        return status;
    }
    if (!ml_is_station(spec.target)) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "%s: station 0x%02X is not from 0x03 to 0xEF", spec.what, spec.target);
    }
    char what[2 * NAME_SIZE + ACTION_SIZE];
    const struct ml_entry *entry = ml_table_find(network->node.engine, spec.target);
    if (entry != NULL && entry->station.device != NULL) {
        device_describe(entry->station.device, what, sizeof what);
    } else {
        text_format(what, sizeof what, "station 0x%02X", ml_address(spec.target));
    }
    if (ml_extended(spec.target) != 0) {
        text_append(what, sizeof what, " extended address %u", ml_extended(spec.target));
    }
    text_append(what, sizeof what, ": %s", spec.what);
    spec.what = what;
    spec.timeout = caller.timeout != 0 ? caller.timeout : DEFAULT_TIMEOUT;
    return request_submit(network, &spec, caller.callback, caller.user, caller.id);
}

static fm_status submit_command(fm_network *network, unsigned station, enum ml_request_kind kind,
                                struct ml_command command, struct ml_caller caller)
{
    char action[ACTION_SIZE];
    uint8_t code = command.bytes[ML_AT_CODE];
    if (kind == ML_REQUEST_RAW) {
        text_format(action, sizeof action, "command 0x%02X", code);
    } else {
        text_format(action, sizeof action, "%s", ml_command_name(ML_PROFILE_NONE, code));
    }
    struct request_spec spec = {.target = station,
                                .kind = kind,
                                .data = &command,
                                .length = sizeof command,
                                .what = action,
                                .acts = !ml_only_reads(code)};
    return ml_submit(network, spec, caller);
}

static fm_status check_length(const fm_network *network, const char *what, size_t length,
                              size_t shortest, size_t longest)
{
    if (length < shortest || length > longest) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE, "%s has %zu to %zu bytes, not %zu", what,
                            shortest, longest, length);
    }
    return FM_OK;
}

fm_status fm_mechatrolink_read_id(fm_network *network, unsigned station, uint8_t code,
                                  size_t length, fm_time timeout, fm_reply_fn callback, void *user,
                                  fm_request_id *id)
{
    fm_status status = check_length(network, "an ID item", length, 1, ML_ID_ITEM_MAX);
    if (status != FM_OK) {
        return status;
    }
    char action[ACTION_SIZE];
    text_format(action, sizeof action, "read ID 0x%02X", code);
    struct request_spec spec = {
        .target = station,
        .kind = ML_REQUEST_READ_ID,
        .arguments = {[ML_ARGUMENT_ITEM] = code, [ML_ARGUMENT_LENGTH] = (uint32_t)length},
        .what = action,
    };
    return ml_submit(network, spec, (struct ml_caller){timeout, callback, user, id});
}

/* It reads if value is NULL. */
static fm_status access_parameter(fm_network *network, unsigned station,
                                  fm_mechatrolink_store store, uint16_t number, const void *value,
                                  size_t length, struct ml_caller caller)
{
    if ((unsigned)store > FM_MECHATROLINK_COMMON_STORED) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT, "%d is not a parameter store",
                            (int)store);
    }
    fm_status status = check_length(network, "a parameter", length, 1, ML_VALUE_MAX);
    if (status != FM_OK) {
        return status;
    }
    char action[ACTION_SIZE];
    text_format(action, sizeof action, "%s %sparameter 0x%04X", value == NULL ? "read" : "write",
                store >= FM_MECHATROLINK_COMMON ? "common " : "", number);
    struct request_spec spec = {
        .target = station,
        .kind = value == NULL ? ML_REQUEST_READ_PARAMETER : ML_REQUEST_WRITE_PARAMETER,
        .arguments = {[ML_ARGUMENT_ITEM] = number,
                      [ML_ARGUMENT_LENGTH] = (uint32_t)length,
                      [ML_ARGUMENT_STORE] = store},
        .data = value,
        .length = value == NULL ? 0 : length,
        .acts = value != NULL,
        .what = action,
    };
    return ml_submit(network, spec, caller);
}

fm_status fm_mechatrolink_read_parameter(fm_network *network, unsigned station,
                                         fm_mechatrolink_store store, uint16_t number,
                                         size_t length, fm_time timeout, fm_reply_fn callback,
                                         void *user, fm_request_id *id)
{
    return access_parameter(network, station, store, number, NULL, length,
                            (struct ml_caller){timeout, callback, user, id});
}

fm_status fm_mechatrolink_write_parameter(fm_network *network, unsigned station,
                                          fm_mechatrolink_store store, uint16_t number,
                                          const void *value, size_t length, fm_time timeout,
                                          fm_reply_fn callback, void *user, fm_request_id *id)
{
    return access_parameter(network, station, store, number, value, length,
                            (struct ml_caller){timeout, callback, user, id});
}

fm_status fm_mechatrolink_configure(fm_network *network, unsigned station, uint8_t mode,
                                    fm_time timeout, fm_reply_fn callback, void *user,
                                    fm_request_id *id)
{
    return submit_command(network, station, ML_REQUEST_COMMON, ml_configure(mode),
                          (struct ml_caller){timeout, callback, user, id});
}

fm_status fm_mechatrolink_read_alarms(fm_network *network, unsigned station, uint16_t mode,
                                      uint16_t index, fm_time timeout, fm_reply_fn callback,
                                      void *user, fm_request_id *id)
{
    return submit_command(network, station, ML_REQUEST_COMMON, ml_read_alarms(mode, index),
                          (struct ml_caller){timeout, callback, user, id});
}

fm_status fm_mechatrolink_clear_alarms(fm_network *network, unsigned station, uint16_t mode,
                                       fm_time timeout, fm_reply_fn callback, void *user,
                                       fm_request_id *id)
{
    return submit_command(network, station, ML_REQUEST_COMMON, ml_clear_alarms(mode),
                          (struct ml_caller){timeout, callback, user, id});
}

static fm_status take_memory(const fm_network *network, const fm_mechatrolink_memory *theirs,
                             fm_mechatrolink_memory *memory)
{
    if (!sized_copy_in(memory, sizeof *memory, theirs)) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT,
                            "set the size of fm_mechatrolink_memory");
    }
    if (memory->item_size != 1 && memory->item_size != 2 && memory->item_size != 4) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "a memory item has 1, 2 or 4 bytes, not %u", memory->item_size);
    }
    if (memory->count == 0 || memory->count > ML_MEM_DATA_MAX / memory->item_size) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "a command holds 1 to %u such items, not %u",
                            ML_MEM_DATA_MAX / memory->item_size, memory->count);
    }
    return FM_OK;
}

fm_status fm_mechatrolink_read_memory(fm_network *network, unsigned station,
                                      const fm_mechatrolink_memory *memory, fm_time timeout,
                                      fm_reply_fn callback, void *user, fm_request_id *id)
{
    fm_mechatrolink_memory items = {0};
    fm_status status = take_memory(network, memory, &items);
    if (status != FM_OK) {
        return status;
    }
    return submit_command(network, station, ML_REQUEST_COMMON, ml_memory(&items, NULL),
                          (struct ml_caller){timeout, callback, user, id});
}

fm_status fm_mechatrolink_write_memory(fm_network *network, unsigned station,
                                       const fm_mechatrolink_memory *memory, const void *data,
                                       size_t length, fm_time timeout, fm_reply_fn callback,
                                       void *user, fm_request_id *id)
{
    fm_mechatrolink_memory items = {0};
    fm_status status = take_memory(network, memory, &items);
    if (status != FM_OK) {
        return status;
    }
    if (length != items.count * items.item_size) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE, "the items take %u bytes, not %zu",
                            items.count * items.item_size, length);
    }
    return submit_command(network, station, ML_REQUEST_COMMON, ml_memory(&items, data),
                          (struct ml_caller){timeout, callback, user, id});
}

fm_status fm_mechatrolink_command(fm_network *network, unsigned station, uint8_t code,
                                  const void *data, size_t length, fm_time timeout,
                                  fm_reply_fn callback, void *user, fm_request_id *id)
{
    fm_status status =
        check_length(network, "a command's data", length, 0, ML_PAYLOAD_MAX - ML_AT_DATA);
    if (status != FM_OK) {
        return status;
    }
    return submit_command(network, station, ML_REQUEST_RAW, ml_raw(code, data, length),
                          (struct ml_caller){timeout, callback, user, id});
}
