/* Decodes the records of the manual's chapter 8. Bit fields begin low; numbers are big-endian. */
#include <string.h>

#include "pnoz/codec/tables.h"
#include "util/bytes.h"
#include "util/sized.h"
#include "util/text.h"

enum {
    IO_INPUTS = 0,
    IO_OUTPUTS = 4,
    IO_SYSTEM_LEDS = 8,
    IO_LEDS = 12,
    IO_SAFETYNET_INPUTS = 12, /* i32 to i127, where other modules have LEDs */

    INTERFACE_OUTPUTS = 24,
    INTERFACE_LEDS = 48,

    VALUE_SIZE = 6, /* two bytes of data ID, and four of value */
    VALUE_INVALID = 0xFF,

    CONNECTION_TYPE = 0,
    CONNECTION_STATE = 1,
    CONNECTION_ADDRESS = 2,
    CONNECTION_REMOTE_PORT = 6,
    CONNECTION_LOCAL_PORT = 8,
    CONNECTION_DEVICE_TYPE = 12,
    KEY_STATE = 13,
    KEY_SECURITY_ID = 14,
    KEY_PERMISSION = 22,
    KEY_ORDER_NUMBER = 24,
    KEY_SERIAL_NUMBER = 28,
    PITREADER = 1,

    INFO_PRODUCT = 0,
    INFO_SERIAL = 4,
    INFO_TYPE = 8,
    INFO_VERSION = 10,
    INFO_FIRMWARE = 12,
    INFO_FIRMWARE_CHECKSUMS = 16,
    INFO_HOURS = 24,
    HOURS_MASK = 0xFFFFFF, /* the first of the four bytes is reserved */

    PROJECT_CHECKSUM = 0,
    PROJECT_OVERALL_CHECKSUM = 2,
    PROJECT_CREATED = 12,
    PROJECT_STAMPED = 16,
    PROJECT_HOUR = 20,
    PROJECT_MINUTE = 21,
    PROJECT_TIME_ZONE = 22,
    PROJECT_NAME = 24,
    NAME_UNITS = 16,
    NAME_END = 0xFFFF,

    HIGH_SURROGATE = 0xD800,
    LOW_SURROGATE = 0xDC00,
    SURROGATE_BITS = 0x3FF,
};

static fm_status hand_over(void *theirs, const void *ours, size_t size)
{
    return sized_copy_out(theirs, ours, size) ? FM_OK : FM_ERR_INVALID_ARGUMENT;
}

static void unpack_lights(const uint8_t *bytes, uint8_t *lights, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        lights[i] = i % 2 == 0 ? bytes[i / 2] & 0x0F : bytes[i / 2] >> 4;
    }
}

fm_status fm_pnoz_parse_module_io(const void *data, size_t size, fm_pnoz_module_io *io)
{
    const uint8_t *bytes = data;
    if (size < PNOZ_TERMINALS_SIZE) {
        return FM_ERR_OUT_OF_RANGE;
    }
    fm_pnoz_module_io parsed = {
        .inputs = get_le32(bytes + IO_INPUTS),
        .outputs = get_le32(bytes + IO_OUTPUTS),
        .has_leds = size >= PNOZ_MODULE_IO_SIZE,
    };
    if (parsed.has_leds) {
        unpack_lights(bytes + IO_SYSTEM_LEDS, parsed.system_leds, sizeof parsed.system_leds);
        unpack_lights(bytes + IO_LEDS, parsed.io_leds, sizeof parsed.io_leds);
    }
    return hand_over(io, &parsed, sizeof parsed);
}

fm_status fm_pnoz_parse_safetynet(const void *data, size_t size, uint8_t inputs[FM_PNOZ_IO_SIZE])
{
    const uint8_t *bytes = data;
    if (size < PNOZ_SAFETYNET_SIZE) {
        return FM_ERR_OUT_OF_RANGE;
    }
    memcpy(inputs, bytes + IO_INPUTS, sizeof(uint32_t));
    memcpy(inputs + sizeof(uint32_t), bytes + IO_SAFETYNET_INPUTS,
           FM_PNOZ_IO_SIZE - sizeof(uint32_t));
    return FM_OK;
}

fm_status fm_pnoz_parse_interface(const void *data, size_t size, fm_pnoz_interface *module)
{
    const uint8_t *bytes = data;
    if (size < PNOZ_COMMUNICATION_IO_SIZE) {
        return FM_ERR_OUT_OF_RANGE;
    }
    fm_pnoz_interface parsed = {.has_leds = size >= PNOZ_FIELDBUS_IO_SIZE};
    memcpy(parsed.virtual_inputs, bytes, FM_PNOZ_IO_SIZE);
    memcpy(parsed.virtual_outputs, bytes + INTERFACE_OUTPUTS, FM_PNOZ_IO_SIZE);
    if (parsed.has_leds) {
        unpack_lights(bytes + INTERFACE_LEDS, parsed.system_leds, sizeof parsed.system_leds);
    }
    return hand_over(module, &parsed, sizeof parsed);
}

static fm_pnoz_value parse_value(uint16_t id, uint32_t raw)
{
    static const struct {
        uint16_t id;
        bool is_real;
        const char *name;
        const char *unit;
    } kinds[] = {
        {0x05, false, "axis1_frequency", "mHz"}, {0x06, false, "axis1_position", "increments"},
        {0x07, false, "axis2_frequency", "mHz"}, {0x08, false, "axis2_position", "increments"},
        {0x40, true, "analog_i0", "mA"},         {0x41, true, "analog_i1", "mA"},
        {0x42, true, "analog_i2", "mA"},         {0x43, true, "analog_i3", "mA"},
        {0x50, true, "converted1", ""},          {0x51, true, "converted2", ""},
        {0x52, true, "converted3", ""},          {0x53, true, "converted4", ""},
        {0x54, true, "converted5", ""},          {0x55, true, "converted6", ""},
    };
    float real = 0;
    memcpy(&real, &raw, sizeof real);
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (kinds[i].id == id) {
            return (fm_pnoz_value){id, raw, kinds[i].is_real ? (double)real : (double)raw,
                                   kinds[i].name, kinds[i].unit};
        }
    }
    return (fm_pnoz_value){id, raw, raw, "", ""};
}

fm_status fm_pnoz_parse_advanced_data(const void *data, size_t size,
                                      fm_pnoz_advanced_data *advanced)
{
    const uint8_t *bytes = data;
    if (size < PNOZ_ADVANCED_SIZE) {
        return FM_ERR_OUT_OF_RANGE;
    }
    fm_pnoz_advanced_data parsed = {0};
    for (size_t at = 0; at < PNOZ_ADVANCED_SIZE; at += VALUE_SIZE) {
        /* The manual writes "invalid" as one byte, and a module without the data may give zeros. */
        uint16_t id = get_be16(bytes + at);
        if (id != 0 && (id & UINT8_MAX) != VALUE_INVALID) {
            parsed.values[parsed.count++] = parse_value(id, get_be32(bytes + at + 2));
        }
    }
    return hand_over(advanced, &parsed, sizeof parsed);
}

/* Unconfirmed: the manual gives no byte order here. Its other numbers have the high byte first. */
fm_status fm_pnoz_parse_connection(const void *data, size_t size, fm_pnoz_connection *connection)
{
    const uint8_t *bytes = data;
    if (size < PNOZ_CONNECTION_SIZE) {
        return FM_ERR_OUT_OF_RANGE;
    }
    fm_pnoz_connection parsed = {
        .type = bytes[CONNECTION_TYPE],
        .state = bytes[CONNECTION_STATE],
        .ip = get_be32(bytes + CONNECTION_ADDRESS),
        .remote_port = get_be16(bytes + CONNECTION_REMOTE_PORT),
        .local_port = get_be16(bytes + CONNECTION_LOCAL_PORT),
        .device_type = bytes[CONNECTION_DEVICE_TYPE],
    };
    if (parsed.device_type == PITREADER) {
        parsed.key_state = bytes[KEY_STATE];
        memcpy(parsed.key_security_id, bytes + KEY_SECURITY_ID, sizeof parsed.key_security_id);
        parsed.key_permission = bytes[KEY_PERMISSION];
        parsed.key_order_number = get_be32(bytes + KEY_ORDER_NUMBER);
        parsed.key_serial_number = get_be32(bytes + KEY_SERIAL_NUMBER);
    }
    return hand_over(connection, &parsed, sizeof parsed);
}

/* The manual lists types only for base units and fieldbus modules. */
static const char *type_name(uint16_t type)
{
    static const struct {
        uint16_t type;
        const char *name;
    } names[] = {
        {0x0060, "PNOZ m B0"},
        {0x0061, "PNOZ m B1"},
        {0x0001, "PNOZ m ES Profibus"},
        {0x0020, "PNOZ m ES CANopen"},
        {0x0083, "PNOZ m ES EtherNet/IP"},
        {0x0085, "PNOZ m ES Profinet"},
        {0x0087, "PNOZ m ES EtherCAT"},
        {0x0090, "PNOZ m ES CC-Link"},
        {0x0098, "PNOZ m ES Powerlink"},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (names[i].type == type) {
            return names[i].name;
        }
    }
    return "";
}

fm_status fm_pnoz_parse_module_info(const void *data, size_t size, fm_pnoz_module_info *info)
{
    const uint8_t *bytes = data;
    if (size < PNOZ_MODULE_INFO_SIZE) {
        return FM_ERR_OUT_OF_RANGE;
    }
    fm_pnoz_module_info parsed = {
        .product_number = get_be32(bytes + INFO_PRODUCT),
        .serial_number = get_be32(bytes + INFO_SERIAL),
        .type = get_be16(bytes + INFO_TYPE),
        .version = get_be16(bytes + INFO_VERSION),
        .type_name = type_name(get_be16(bytes + INFO_TYPE)),
    };
    for (size_t i = 0; i < COUNT_OF(parsed.firmware_versions); i++) {
        parsed.firmware_versions[i] = get_be16(bytes + INFO_FIRMWARE + 2 * i);
        parsed.firmware_checksums[i] = get_be16(bytes + INFO_FIRMWARE_CHECKSUMS + 2 * i);
    }
    if (size >= PNOZ_BASE_INFO_SIZE) {
        parsed.operating_hours = get_be32(bytes + INFO_HOURS) & HOURS_MASK;
    }
    return hand_over(info, &parsed, sizeof parsed);
}

/* The year is its century and its last two digits: 2003 is 14 03. */
static fm_pnoz_date parse_date(const uint8_t *bytes)
{
    return (fm_pnoz_date){
        .day = bytes[0], .month = bytes[1], .year = (uint16_t)(bytes[2] * 100 + bytes[3])};
}

static char *put_utf8(char *text, uint32_t character)
{
    static const uint8_t lead[] = {0x00, 0xC0, 0xE0, 0xF0};
    unsigned more = (unsigned)((character > 0x7F) + (character > 0x7FF) + (character > 0xFFFF));
    *text++ = (char)(lead[more] | character >> 6 * more);
    while (more-- > 0) {
        *text++ = (char)(0x80 | (character >> 6 * more & 0x3F));
    }
    return text;
}

static bool is_surrogate(uint32_t unit, uint32_t kind)
{
    return (unit & ~(uint32_t)SURROGATE_BITS) == kind;
}

/* Unconfirmed: the manual gives no byte order for the name. All its numbers have the high first. */
static void parse_name(const uint8_t *bytes, char *name)
{
    char *end = name;
    for (size_t i = 0; i < NAME_UNITS; i++) {
        uint32_t character = get_be16(bytes + 2 * i);
        uint32_t next = i + 1 < NAME_UNITS ? get_be16(bytes + 2 * i + 2) : NAME_END;
        if (character == NAME_END || character == 0) {
            break;
        }
        if (is_surrogate(character, HIGH_SURROGATE) && is_surrogate(next, LOW_SURROGATE)) {
            character = 0x10000 + ((character & SURROGATE_BITS) << 10 | (next & SURROGATE_BITS));
            i++;
        } else if (is_surrogate(character, HIGH_SURROGATE) ||
                   is_surrogate(character, LOW_SURROGATE)) {
            character = '?';
        }
        end = put_utf8(end, character);
    }
    *end = '\0';
    text_sanitize(name);
}

fm_status fm_pnoz_parse_project(const void *data, size_t size, fm_pnoz_project *project)
{
    const uint8_t *bytes = data;
    if (size < PROJECT_NAME + 2 * NAME_UNITS) {
        return FM_ERR_OUT_OF_RANGE;
    }
    fm_pnoz_project parsed = {
        .checksum = get_be16(bytes + PROJECT_CHECKSUM),
        .overall_checksum = get_be16(bytes + PROJECT_OVERALL_CHECKSUM),
        .created = parse_date(bytes + PROJECT_CREATED),
        .stamped = parse_date(bytes + PROJECT_STAMPED),
        .hour = bytes[PROJECT_HOUR],
        .minute = bytes[PROJECT_MINUTE],
        .time_zone = (int16_t)get_be16(bytes + PROJECT_TIME_ZONE),
    };
    _Static_assert(sizeof parsed.name > 3 * NAME_UNITS, "a unit takes up to 3 bytes of UTF-8");
    parse_name(bytes + PROJECT_NAME, parsed.name);
    return hand_over(project, &parsed, sizeof parsed);
}

fm_status fm_pnoz_parse_diagnostics(const void *data, size_t size, uint16_t *words, size_t count)
{
    if (count > size / 2) {
        return FM_ERR_OUT_OF_RANGE;
    }
    for (size_t i = 0; i < count; i++) {
        words[i] = get_be16((const uint8_t *)data + 2 * i);
    }
    return FM_OK;
}

fm_status fm_pnoz_parse_enable(const void *data, size_t size, unsigned function, bool *enabled)
{
    /* The bit is set while the function is not enabled. */
    bool disabled = false;
    if (function < 1 || function > FM_PNOZ_FUNCTIONS ||
        fm_get_bit(data, size, function - 1, &disabled) != FM_OK) {
        return FM_ERR_OUT_OF_RANGE;
    }
    *enabled = !disabled;
    return FM_OK;
}
