/* Explains captured frames. What a profile's command means is known from the station's CONNECT. */
#include "mechatrolink/decode/decoder.h"

#include <string.h>

#include "mechatrolink/codec/servo_codec.h"

struct decoder {
    struct known_station {
        bool connected;
        uint8_t profile;
        bool subcommands;
    } stations[UINT8_MAX + 1]; /* by address; those behind one address are taken to be alike */
};

/* A payload, padded with zeros so that every field can be read. */
struct payload {
    uint8_t bytes[ML_PAYLOAD_MAX];
    size_t length;
    bool is_response;
};

#define SAY(decoded, ...) text_append((decoded)->text, sizeof(decoded)->text, __VA_ARGS__)

PRINTF_LIKE(2) static void deviate(struct decoded *decoded, const char *format, ...)
{
    if (decoded->deviation[0] != '\0') {
        text_append(decoded->deviation, sizeof decoded->deviation, "; ");
    }
    va_list arguments;
    va_start(arguments, format);
    text_append_v(decoded->deviation, sizeof decoded->deviation, format, arguments);
    va_end(arguments);
}

static size_t without_trailing_zeros(const uint8_t *bytes, size_t length)
{
    while (length > 0 && bytes[length - 1] == 0) {
        length--;
    }
    return length;
}

static void say_bytes(struct decoded *decoded, const char *label, const uint8_t *bytes,
                      size_t length)
{
    if (length > 0) {
        SAY(decoded, " %s ", label);
        text_append_hex(decoded->text, sizeof decoded->text, bytes, length);
    }
}

static void say_rest(struct decoded *decoded, const char *label, const struct payload *payload,
                     size_t at, size_t end)
{
    say_bytes(decoded, label, payload->bytes + at,
              without_trailing_zeros(payload->bytes + at, end - at));
}

/* Each of these describes a payload, and returns the command that we would have sent for it. */

static struct ml_command explain_connect(const struct payload *payload,
                                         struct known_station *station, struct decoded *decoded)
{
    const uint8_t *bytes = payload->bytes;
    struct ml_connection connection = {
        .profile = bytes[ML_CONNECT_AT_PROFILE],
        .multiple = bytes[ML_CONNECT_AT_MULTIPLE],
        .sync = (bytes[ML_CONNECT_AT_MODE] & ML_MODE_SYNC) != 0,
        .subcommands = (bytes[ML_CONNECT_AT_MODE] & ML_MODE_SUBCOMMANDS) != 0,
    };
    if (!payload->is_response) {
        *station = (struct known_station){true, connection.profile, connection.subcommands};
    }
    SAY(decoded, " profile 0x%02X, %s, COM_TIM %u%s", connection.profile,
        connection.sync ? "synchronous" : "asynchronous", connection.multiple,
        connection.subcommands ? ", sub-commands" : "");
    return ml_connect(&connection);
}

static struct ml_command explain_parameter(const struct payload *payload, struct decoded *decoded)
{
    const uint8_t *bytes = payload->bytes;
    uint8_t code = bytes[ML_AT_CODE];
    bool writes = code == ML_PRM_WR || code == ML_PPRM_WR;
    uint16_t number = get_le16(bytes + ML_PRM_AT_NUMBER);
    size_t length = size_min(bytes[ML_PRM_AT_SIZE], ML_VALUE_MAX);
    SAY(decoded, " parameter 0x%04X, %u bytes", number, bytes[ML_PRM_AT_SIZE]);
    say_bytes(decoded, "=", bytes + ML_AT_VALUE, writes || payload->is_response ? length : 0);
    return ml_parameter(code >= ML_PPRM_RD, number, writes ? bytes + ML_AT_VALUE : NULL, length);
}

static struct ml_command explain_memory(const struct payload *payload, struct decoded *decoded)
{
    const uint8_t *bytes = payload->bytes;
    unsigned type = bytes[ML_MEM_AT_MODE] & 3;
    fm_mechatrolink_memory memory = {
        .address = get_le32(bytes + ML_MEM_AT_ADDRESS),
        .item_size = type <= 1 ? 1 : 1U << (type - 1),
        .stored = (bytes[ML_MEM_AT_MODE] & ML_MEM_STORED) != 0,
    };
    memory.count =
        (unsigned)size_min(get_le16(bytes + ML_MEM_AT_COUNT), ML_MEM_DATA_MAX / memory.item_size);
    SAY(decoded, " address 0x%08X, %u items of %u bytes", memory.address,
        get_le16(bytes + ML_MEM_AT_COUNT), memory.item_size);
    say_rest(decoded, "=", payload, ML_MEM_AT_DATA, ML_MAIN_SIZE);
    return ml_memory(&memory, bytes[ML_AT_CODE] == ML_MEM_WR ? bytes + ML_MEM_AT_DATA : NULL);
}

static struct ml_command explain_common(const struct payload *payload,
                                        struct known_station *station, struct decoded *decoded)
{
    const uint8_t *bytes = payload->bytes;
    uint16_t mode = get_le16(bytes + ML_AT_MODE);
    switch (bytes[ML_AT_CODE]) {
    case ML_CONNECT:
        return explain_connect(payload, station, decoded);
    case ML_ID_RD:
        SAY(decoded, " ID 0x%02X, offset %u, %u bytes", bytes[ML_ID_AT_CODE],
            bytes[ML_ID_AT_OFFSET], get_le16(bytes + ML_ID_AT_SIZE));
        say_bytes(decoded, "=", bytes + ML_AT_VALUE,
                  payload->is_response ? size_min(get_le16(bytes + ML_ID_AT_SIZE), ML_VALUE_MAX)
                                       : 0);
        return ml_read_id(bytes[ML_ID_AT_CODE], bytes[ML_ID_AT_OFFSET],
                          get_le16(bytes + ML_ID_AT_SIZE));
    case ML_PRM_RD:
    case ML_PRM_WR:
    case ML_PPRM_RD:
    case ML_PPRM_WR:
        return explain_parameter(payload, decoded);
    case ML_MEM_RD:
    case ML_MEM_WR:
        return explain_memory(payload, decoded);
    case ML_CONFIG:
        SAY(decoded, " mode %u", bytes[ML_AT_MODE]);
        return ml_configure(bytes[ML_AT_MODE]);
    case ML_ALM_RD:
        SAY(decoded, " mode %u, index %u", mode, get_le16(bytes + ML_ALM_AT_INDEX));
        for (size_t at = ML_AT_VALUE; at < ML_MAIN_SIZE && get_le16(bytes + at) != 0; at += 2) {
            SAY(decoded, " %04X", get_le16(bytes + at));
        }
        return ml_read_alarms(mode, get_le16(bytes + ML_ALM_AT_INDEX));
    case ML_ALM_CLR:
        SAY(decoded, " mode %u", mode);
        return ml_clear_alarms(mode);
    default:
        return ml_plain(bytes[ML_AT_CODE]);
    }
}

static void check_common(const struct payload *payload, const struct ml_command *ours,
                         struct decoded *decoded)
{
    size_t from = payload->bytes[ML_AT_CODE] == ML_DISCONNECT ? ML_AT_WATCHDOG : ML_AT_DATA;
    for (size_t at = from; at < ML_MAIN_SIZE; at++) {
        if (payload->bytes[at] != ours->bytes[at]) {
            deviate(decoded, "byte %zu of the command is %02X, where we send %02X", at,
                    payload->bytes[at], ours->bytes[at]);
            return;
        }
    }
}

static void explain_servo(const struct payload *payload, struct decoded *decoded)
{
    const uint8_t *bytes = payload->bytes;
    uint8_t code = bytes[ML_AT_CODE];
    SAY(decoded, " %s %08X, SVCMD_IO %08X", payload->is_response ? "SVCMD_STAT" : "SVCMD_CTRL",
        get_le32(bytes + ML_SERVO_AT_CONTROL), get_le32(bytes + ML_SERVO_AT_IO));
    if (code == ML_SVPRM_RD || code == ML_SVPRM_WR) {
        SAY(decoded, ", parameter 0x%04X, %u bytes, mode 0x%02X",
            get_le16(bytes + ML_SVPRM_AT_NUMBER), bytes[ML_SVPRM_AT_SIZE], bytes[ML_SVPRM_AT_MODE]);
        say_rest(decoded, "=", payload, ML_SVPRM_AT_VALUE, ML_MAIN_SIZE);
        return;
    }
    bool has_monitors = payload->is_response && ml_has_monitors(code);
    if (has_monitors || ml_is_motion(code) || code == ML_POS_SET) {
        SAY(decoded, has_monitors ? ", monitors" : ", arguments");
        for (size_t at = has_monitors ? ML_SERVO_AT_MONITORS : ML_SERVO_AT_ARGUMENTS;
             at < ML_MAIN_SIZE; at += 4) {
            SAY(decoded, " %d", (int32_t)get_le32(bytes + at));
        }
    }
}

static void say_command(struct decoded *decoded, const char *prefix, unsigned profile, uint8_t code)
{
    const char *name = ml_command_name(profile, code);
    if (name != NULL) {
        SAY(decoded, "%s%s", prefix, name);
    } else {
        SAY(decoded, "%scommand 0x%02X", prefix, code);
    }
}

static void explain_status(const struct payload *payload, struct decoded *decoded)
{
    unsigned status = ml_status(payload->bytes);
    unsigned command_alarm = ml_command_alarm(status);
    unsigned comm_alarm = ml_comm_alarm(status);
    SAY(decoded, "; %s %02X", payload->is_response ? "RWDT" : "WDT",
        payload->bytes[ML_AT_WATCHDOG]);
    if (!payload->is_response) {
        SAY(decoded, "%s", (status & ML_ALM_CLR_BIT) != 0 ? ", ALM_CLR" : "");
        if ((status & ~(unsigned)ML_CONTROL_BITS) != 0) {
            deviate(decoded, "CMD_CTRL %04X has reserved bits set", status);
        }
        return;
    }
    SAY(decoded, "%s%s%s", (status & ML_CMDRDY) != 0 ? "" : ", not ready",
        (status & ML_D_ALM) != 0 ? ", device alarm" : "",
        (status & ML_D_WAR) != 0 ? ", device warning" : "");
    if (command_alarm != 0) {
        SAY(decoded, ", CMD_ALM %X (%s)", command_alarm,
            fm_mechatrolink_command_alarm_name(command_alarm));
    }
    if (comm_alarm != 0) {
        SAY(decoded, ", COMM_ALM %X (%s)", comm_alarm, fm_mechatrolink_comm_alarm_name(comm_alarm));
    }
}

static void explain_data(struct decoder *decoder, const struct ml_frame *frame,
                         struct decoded *decoded)
{
    struct payload payload = {.length = frame->length, .is_response = ml_is_station(frame->source)};
    decoded->kind = payload.is_response ? "response" : "command";
    if (!ml_is_payload_size(frame->length)) {
        decoded->malformed = true;
        SAY(decoded, "a payload of %zu bytes; we know 8, 16, 32, 48 and 64", frame->length);
        return;
    }
    memcpy(payload.bytes, frame->data, frame->length);
    unsigned node = payload.is_response ? frame->source : frame->destination;
    struct known_station *station = &decoder->stations[ml_address(node)];
    unsigned profile = station->connected ? station->profile : ML_PROFILE_NONE;
    uint8_t code = payload.bytes[ML_AT_CODE];

    if (ml_extended(node) != 0) {
        SAY(decoded, "extended address %u: ", ml_extended(node));
    }
    say_command(decoded, "", profile, code);
    if (code < ML_FIRST_PROFILE_CODE && ml_command_name(profile, code) != NULL) {
        struct ml_command ours = explain_common(&payload, station, decoded);
        if (!payload.is_response) {
            check_common(&payload, &ours, decoded);
        }
    } else if (profile == ML_PROFILE_SERVO && ml_servo_command_name(code) != NULL) {
        explain_servo(&payload, decoded);
    } else {
        say_rest(decoded, payload.is_response ? "inputs" : "outputs", &payload, ML_AT_DATA,
                 payload.length);
    }
    if (station->subcommands && payload.bytes[ML_AT_SUB] != ML_NOP) {
        say_command(decoded, "; sub-command ", profile, payload.bytes[ML_AT_SUB]);
    }
    explain_status(&payload, decoded);
}

static void explain_cycle_info(const struct ml_frame *frame, struct decoded *decoded)
{
    char text[DURATION_TEXT_SIZE];
    fm_time cycle = ml_get_cycle(frame->data);
    if (cycle == 0) {
        deviate(decoded, "its transmission cycle is zero, or in a unit that we do not know");
    } else {
        SAY(decoded, ", transmission cycle %s", text_duration(text, cycle));
    }
}

static void explain_link(const struct ml_frame *frame, struct decoded *decoded)
{
    static const struct {
        const char *kind;
        const char *text;
        size_t length;
    } types[] = {
        [ML_FRAME_SYNC] = {"sync", "synchronous frame", ML_SYNC_SIZE},
        [ML_FRAME_MEASURE_START] = {"delay_measurement_start", "start of delay measurement",
                                    ML_MEASURE_START_SIZE},
        [ML_FRAME_MEASURE] = {"delay_measurement", "delay measurement", ML_MEASURE_SIZE},
        [ML_FRAME_TOKEN] = {"message_token", "message token", 0},
        [ML_FRAME_STATUS] = {"status", "status", ML_STATUS_SIZE},
        [ML_FRAME_CYCLE_INFO] = {"cycle_information", "cycle information", ML_CYCLE_INFO_SIZE},
        [ML_FRAME_MESSAGE] = {"message", "message", 0},
    };
    decoded->kind = types[frame->type].kind;
    decoded->starts_cycle = frame->type == ML_FRAME_SYNC;
    SAY(decoded, "%s", types[frame->type].text);

    if (frame->type == ML_FRAME_MESSAGE) {
        SAY(decoded, ", control %04X", frame->control);
    } else if (frame->length != types[frame->type].length) {
        deviate(decoded, "it has %zu data bytes, where we send %zu", frame->length,
                types[frame->type].length);
    } else if (frame->type == ML_FRAME_CYCLE_INFO) {
        explain_cycle_info(frame, decoded);
    }
    if (frame->type == ML_FRAME_SYNC && frame->destination != ML_BROADCAST) {
        deviate(decoded, "its destination is %02X %02X, where we send FF FF",
                ml_address(frame->destination), ml_extended(frame->destination));
    }
    say_bytes(decoded, "data", frame->data, size_min(frame->length, ML_PAYLOAD_MAX));
}

static size_t decode(void *state, const struct frame *bytes, struct decoded *decoded)
{
    struct ml_frame frame;
    fm_drop reason = FM_DROP_FOREIGN;
    bool is_whole = ml_frame_decode(bytes, &frame, &reason);
    if (bytes->length < ML_HEADER_SIZE || (!is_whole && reason == FM_DROP_FOREIGN)) {
        return 0;
    }
    decoded->source = (int)ml_address(frame.source);
    if (ml_address(frame.destination) != ML_BROADCAST_ADDRESS) {
        decoded->destination = (int)ml_address(frame.destination);
    }
    if (!is_whole) {
        decoded->kind = "truncated";
        decoded->malformed = true;
        SAY(decoded, "the header promises %zu data bytes, and %zu follow", frame.length,
            bytes->length - ML_HEADER_SIZE);
    } else if (frame.type == ML_FRAME_DATA) {
        explain_data(state, &frame, decoded);
    } else {
        explain_link(&frame, decoded);
    }
    return bytes->length;
}

const struct decoder_ops ml_decoder = {sizeof(struct decoder), decode};
