#include "mechatrolink/codec/command.h"

#include <string.h>

#include "mechatrolink/codec/servo_codec.h"

static const struct ml_field no_field = {ML_AT_DATA, 0};

static struct ml_field arguments_up_to(size_t end)
{
    return (struct ml_field){ML_AT_DATA, end - ML_AT_DATA};
}

void ml_set_fields(struct ml_command *command, struct ml_field echo, struct ml_field result)
{
    size_t echo_end = echo.at + echo.length;
    size_t result_end = result.at + result.length;
    command->echo = echo;
    command->result = result;
    command->extent = echo_end > result_end ? echo_end : result_end;
}

struct ml_command ml_plain(uint8_t code)
{
    struct ml_command command = {.bytes = {code}};
    ml_set_fields(&command, no_field, no_field);
    return command;
}

struct ml_command ml_raw(uint8_t code, const uint8_t *data, size_t length)
{
    struct ml_command command = ml_plain(code);
    if (length > 0) {
        memcpy(command.bytes + ML_AT_DATA, data, length);
    }
    command.result = (struct ml_field){0, ML_PAYLOAD_MAX};
    command.extent = ML_AT_DATA + length;
    return command;
}

struct ml_command ml_connect(const struct ml_connection *connection)
{
    struct ml_command command = {.bytes = {ML_CONNECT}};
    command.bytes[ML_CONNECT_AT_VERSION] = ML_CONNECT_VERSION;
    command.bytes[ML_CONNECT_AT_MODE] =
        (uint8_t)((connection->sync ? ML_MODE_SYNC : 0) |
                  (connection->subcommands ? ML_MODE_SUBCOMMANDS : 0));
    command.bytes[ML_CONNECT_AT_MULTIPLE] = connection->multiple;
    command.bytes[ML_CONNECT_AT_PROFILE] = connection->profile;
    ml_set_fields(&command, arguments_up_to(ML_CONNECT_AT_PROFILE + 1), no_field);
    return command;
}

struct ml_command ml_read_id(uint8_t code, uint8_t offset, size_t length)
{
    struct ml_command command = {.bytes = {ML_ID_RD}};
    command.bytes[ML_ID_AT_CODE] = code;
    command.bytes[ML_ID_AT_OFFSET] = offset;
    put_le16(command.bytes + ML_ID_AT_SIZE, (uint16_t)length);
    ml_set_fields(&command, arguments_up_to(ML_AT_VALUE), (struct ml_field){ML_AT_VALUE, length});
    return command;
}

struct ml_command ml_configure(uint8_t mode)
{
    struct ml_command command = {.bytes = {ML_CONFIG}};
    command.bytes[ML_AT_MODE] = mode;
    ml_set_fields(&command, arguments_up_to(ML_AT_MODE + 1), no_field);
    return command;
}

struct ml_command ml_read_alarms(uint16_t mode, uint16_t index)
{
    struct ml_command command = {.bytes = {ML_ALM_RD}};
    put_le16(command.bytes + ML_AT_MODE, mode);
    put_le16(command.bytes + ML_ALM_AT_INDEX, index);
    ml_set_fields(&command, arguments_up_to(ML_AT_VALUE), no_field);
    /* A short payload simply holds fewer codes. */
    command.result = (struct ml_field){ML_AT_VALUE, ML_VALUE_MAX};
    return command;
}

struct ml_command ml_clear_alarms(uint16_t mode)
{
    struct ml_command command = {.bytes = {ML_ALM_CLR}};
    put_le16(command.bytes + ML_AT_MODE, mode);
    ml_set_fields(&command, arguments_up_to(ML_AT_MODE + 2), no_field);
    return command;
}

/* A read echoes its arguments and adds the value; a write echoes both. */
static void set_value(struct ml_command *command, size_t at, const uint8_t *value, size_t length)
{
    if (value == NULL) {
        ml_set_fields(command, arguments_up_to(at), (struct ml_field){at, length});
        return;
    }
    memcpy(command->bytes + at, value, length);
    ml_set_fields(command, arguments_up_to(at + length), no_field);
}

struct ml_command ml_parameter(bool stored, uint16_t number, const uint8_t *value, size_t length)
{
    static const uint8_t codes[2][2] = {{ML_PRM_RD, ML_PRM_WR}, {ML_PPRM_RD, ML_PPRM_WR}};
    struct ml_command command = {.bytes = {codes[stored][value != NULL]}};
    put_le16(command.bytes + ML_PRM_AT_NUMBER, number);
    command.bytes[ML_PRM_AT_SIZE] = (uint8_t)length;
    set_value(&command, ML_AT_VALUE, value, length);
    return command;
}

struct ml_command ml_memory(const fm_mechatrolink_memory *memory, const uint8_t *value)
{
    unsigned item_type = memory->item_size == 4 ? 3 : memory->item_size;
    struct ml_command command = {.bytes = {value == NULL ? ML_MEM_RD : ML_MEM_WR}};
    command.bytes[ML_MEM_AT_MODE] =
        (uint8_t)((memory->stored ? ML_MEM_STORED : ML_MEM_VOLATILE) | item_type);
    put_le16(command.bytes + ML_MEM_AT_COUNT, (uint16_t)memory->count);
    put_le32(command.bytes + ML_MEM_AT_ADDRESS, memory->address);
    set_value(&command, ML_MEM_AT_DATA, value, memory->count * memory->item_size);
    return command;
}

enum ml_verdict ml_judge(const struct ml_command *command, const uint8_t *response)
{
    unsigned status = ml_status(response);
    if (response[ML_AT_CODE] != command->bytes[ML_AT_CODE]) {
        return ML_PENDING;
    }
    size_t at = command->echo.at;
    bool echoed = memcmp(response + at, command->bytes + at, command->echo.length) == 0;
    bool ready = (status & ML_CMDRDY) != 0;
    if (ml_command_alarm(status) != 0) {
        return echoed && ready ? ML_REFUSED : ML_MAYBE_REFUSED;
    }
    return echoed && ready ? ML_COMPLETE : ML_PENDING;
}

bool ml_only_reads(uint8_t code)
{
    return code == ML_NOP || code == ML_PRM_RD || code == ML_ID_RD || code == ML_ALM_RD ||
           code == ML_PPRM_RD || code == ML_MEM_RD;
}

bool ml_granularity_allows(uint32_t granularity, fm_time cycle)
{
    static const fm_time steps[] = {FM_MS(2), FM_MS(1), FM_US(500), FM_US(500)};
    if (granularity >= COUNT_OF(steps)) {
        return true;
    }
    if (cycle >= FM_MS(1)) {
        return cycle % steps[granularity] == 0;
    }
    /* Only level 3 promises 750 us, but the Algo M3EP offers it at level 2. */
    return cycle == FM_US(125) || cycle == FM_US(250) || cycle == FM_US(500) ||
           (cycle == FM_US(750) && granularity >= 2);
}

uint32_t ml_size_bit(size_t bytes)
{
    return 1U << bytes / 16;
}

const char *ml_command_name(unsigned profile, uint8_t code)
{
    static const char *const common[ML_FIRST_PROFILE_CODE] = {
        [ML_NOP] = "NOP",         [ML_PRM_RD] = "PRM_RD",
        [ML_PRM_WR] = "PRM_WR",   [ML_ID_RD] = "ID_RD",
        [ML_CONFIG] = "CONFIG",   [ML_ALM_RD] = "ALM_RD",
        [ML_ALM_CLR] = "ALM_CLR", [ML_SYNC_SET] = "SYNC_SET",
        [ML_CONNECT] = "CONNECT", [ML_DISCONNECT] = "DISCONNECT",
        [ML_PPRM_RD] = "PPRM_RD", [ML_PPRM_WR] = "PPRM_WR",
        [ML_MEM_RD] = "MEM_RD",   [ML_MEM_WR] = "MEM_WR",
    };
    if (code < ML_FIRST_PROFILE_CODE) {
        return common[code];
    }
    if (profile == ML_PROFILE_IO && code <= ML_DATA_RWS) {
        return code == ML_DATA_RWA ? "DATA_RWA" : "DATA_RWS";
    }
    return profile == ML_PROFILE_SERVO ? ml_servo_command_name(code) : NULL;
}

const char *fm_mechatrolink_command_alarm_name(unsigned code)
{
    switch (code) {
    case 0:
        return "none";
    case ML_CMD_CLAMPED:
        return "value out of range, perhaps clamped";
    case ML_CMD_UNSUPPORTED:
        return "command not supported";
    case ML_CMD_BAD_VALUE:
        return "value out of range";
    case ML_CMD_NOT_NOW:
        return "conditions not met";
    case ML_CMD_BAD_PAIR:
        return "sub-command not allowed with this command";
    case ML_CMD_WRONG_PHASE:
        return "wrong phase";
    default:
        return code < ML_FIRST_ALARM ? "unknown warning" : "unknown alarm";
    }
}

const char *fm_mechatrolink_comm_alarm_name(unsigned code)
{
    switch (code) {
    case 0:
        return "none";
    case ML_COMM_BAD_FCS_ONCE:
        return "FCS error";
    case ML_COMM_NO_COMMAND_ONCE:
        return "command missing";
    case ML_COMM_NO_SYNC_ONCE:
        return "synchronous frame missing";
    case ML_COMM_BAD_FCS:
        return "FCS error twice in a row";
    case ML_COMM_NO_COMMAND:
        return "command missing twice in a row";
    case ML_COMM_NO_SYNC:
        return "synchronous frame missing twice in a row";
    case ML_COMM_BAD_INTERVAL:
        return "synchronous interval wrong";
    case ML_COMM_WATCHDOG:
        return "watchdog error";
    default:
        return code < ML_FIRST_ALARM ? "unknown warning" : "unknown alarm";
    }
}
