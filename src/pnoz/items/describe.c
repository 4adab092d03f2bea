/* The fields of each item. Lists leave out bits that are off, dark LEDs and words that are 0. */
#include "pnoz/items/items.h"
#include "port/udp/address.h"
#include "util/bytes.h"

#define WORD "0x%04X"

enum {
    KEY_SIZE = 32
};

/* The names, such as "i12", of the bits that are set. */
static void put_bits(struct fields *fields, const char *key, char prefix, const uint8_t *bytes,
                     size_t size)
{
    field_open_list(fields, key, false);
    bool set = false;
    for (size_t bit = 0; fm_get_bit(bytes, size, bit, &set) == FM_OK; bit++) {
        if (set) {
            field_text(fields, NULL, "%c%zu", prefix, bit);
        }
    }
    field_close_list(fields);
}

static void put_terminals(struct fields *fields, const char *key, char prefix, uint32_t bits)
{
    uint8_t bytes[sizeof bits];
    put_le32(bytes, bits);
    put_bits(fields, key, prefix, bytes, sizeof bytes);
}

static void put_lights(struct fields *fields, const char *key, const uint8_t *lights, size_t count)
{
    field_open_list(fields, key, true);
    for (size_t i = 0; i < count; i++) {
        const char *other = lights[i] == FM_PNOZ_LIGHT_FLASHING ? "flashing" : "unknown";
        char number[KEY_SIZE];
        text_format(number, sizeof number, "%zu", i);
        if (lights[i] != FM_PNOZ_LIGHT_OFF) {
            field_text(fields, number, "%s", lights[i] == FM_PNOZ_LIGHT_ON ? "on" : other);
        }
    }
    field_close_list(fields);
}

static void put_word_pair(struct fields *fields, const char *key, const uint16_t words[2])
{
    field_open_list(fields, key, false);
    field_text(fields, NULL, WORD, words[0]);
    field_text(fields, NULL, WORD, words[1]);
    field_close_list(fields);
}

static void describe_io(const uint8_t *data, struct fields *fields)
{
    static const char *const led_names[] = {"OFAULT", "IFAULT", "FAULT", "DIAG",
                                            "RUN",    NULL,     "RUN_ST"};
    put_bits(fields, "virtual_inputs", 'i', data, FM_PNOZ_IO_SIZE);
    put_bits(fields, "virtual_outputs", 'o', data + FM_PNOZ_IO_SIZE, FM_PNOZ_IO_SIZE);
    field_open_list(fields, "leds", false);
    for (size_t bit = 0; bit < COUNT_OF(led_names); bit++) {
        if (led_names[bit] != NULL && (data[2 * FM_PNOZ_IO_SIZE] >> bit & 1) != 0) {
            field_text(fields, NULL, "%s", led_names[bit]);
        }
    }
    field_close_list(fields);
}

static void describe_project(const fm_reply *reply, struct fields *fields)
{
    fm_pnoz_project project = {.size = sizeof project};
    (void)fm_pnoz_parse_project(reply->data, reply->length, &project);
    fm_pnoz_date created = project.created;
    fm_pnoz_date saved = project.stamped;
    field_text(fields, "name", "%s", project.name);
    field_text(fields, "checksum", WORD, project.checksum);
    field_text(fields, "overall_checksum", WORD, project.overall_checksum);
    field_text(fields, "created", "%04u-%02u-%02u", created.year, created.month, created.day);
    field_text(fields, "stamped", "%04u-%02u-%02u %02u:%02u", saved.year, saved.month, saved.day,
               project.hour, project.minute);
    field_integer(fields, "time_zone", project.time_zone);
}

static void describe_diagnostics(const struct pnoz_item *item, const fm_reply *reply,
                                 struct fields *fields)
{
    uint16_t words[FM_PNOZ_FUNCTIONS] = {0};
    size_t count = item->function != 0 ? 1 : FM_PNOZ_FUNCTIONS;
    (void)fm_pnoz_parse_diagnostics(reply->data, reply->length, words, count);
    field_open_list(fields, "diagnostics", true);
    for (size_t i = 0; i < count; i++) {
        if (words[i] != 0 || item->function != 0) {
            char id[KEY_SIZE];
            text_format(id, sizeof id, "%zu", item->function != 0 ? item->function : i + 1);
            field_text(fields, id, WORD, words[i]);
        }
    }
    field_close_list(fields);
}

static void describe_enables(const fm_reply *reply, struct fields *fields)
{
    field_open_list(fields, "not_enabled", false);
    bool enabled = false;
    for (unsigned id = 1; fm_pnoz_parse_enable(reply->data, reply->length, id, &enabled) == FM_OK;
         id++) {
        if (!enabled) {
            field_integer(fields, NULL, id);
        }
    }
    field_close_list(fields);
}

static void describe_module(unsigned slot, const fm_reply *reply, struct fields *fields)
{
    fm_pnoz_module_io io = {.size = sizeof io};
    (void)fm_pnoz_parse_module_io(reply->data, reply->length, &io);
    field_text(fields, "slot", "%s", fm_pnoz_slot_name(slot));
    put_terminals(fields, "inputs", 'i', io.inputs);
    put_terminals(fields, "outputs", 'o', io.outputs);
    if (io.has_leds) {
        put_lights(fields, "system_leds", io.system_leds, sizeof io.system_leds);
        put_lights(fields, "io_leds", io.io_leds, sizeof io.io_leds);
    }
}

static void describe_device(unsigned slot, const fm_reply *reply, struct fields *fields)
{
    fm_pnoz_module_info info = {.size = sizeof info, .type_name = ""};
    (void)fm_pnoz_parse_module_info(reply->data, reply->length, &info);
    field_text(fields, "slot", "%s", fm_pnoz_slot_name(slot));
    field_text(fields, "name", "%s", info.type_name);
    field_integer(fields, "type", info.type);
    field_integer(fields, "product_number", info.product_number);
    field_integer(fields, "serial_number", info.serial_number);
    field_integer(fields, "version", info.version);
    put_word_pair(fields, "firmware_versions", info.firmware_versions);
    put_word_pair(fields, "firmware_checksums", info.firmware_checksums);
    if (slot == FM_PNOZ_SLOT_BASE) {
        field_integer(fields, "operating_hours", info.operating_hours);
    }
}

/* The key ends in the unit, as in "analog_i0_mA". */
static void describe_advanced_data(unsigned slot, const fm_reply *reply, struct fields *fields)
{
    fm_pnoz_advanced_data advanced = {.size = sizeof advanced};
    (void)fm_pnoz_parse_advanced_data(reply->data, reply->length, &advanced);
    field_text(fields, "slot", "%s", fm_pnoz_slot_name(slot));
    field_open_list(fields, "values", true);
    for (const fm_pnoz_value *value = advanced.values; value < advanced.values + advanced.count;
         value++) {
        char key[KEY_SIZE];
        if (value->name[0] == '\0') {
            text_format(key, sizeof key, WORD, value->id);
        } else {
            text_format(key, sizeof key, "%s%s%s", value->name, value->unit[0] != '\0' ? "_" : "",
                        value->unit);
        }
        field_real(fields, key, value->value);
    }
    field_close_list(fields);
}

static void describe_interface(unsigned slot, const fm_reply *reply, struct fields *fields)
{
    fm_pnoz_interface module = {.size = sizeof module};
    (void)fm_pnoz_parse_interface(reply->data, reply->length, &module);
    field_text(fields, "slot", "%s", fm_pnoz_slot_name(slot));
    put_bits(fields, "virtual_inputs", 'i', module.virtual_inputs, FM_PNOZ_IO_SIZE);
    put_bits(fields, "virtual_outputs", 'o', module.virtual_outputs, FM_PNOZ_IO_SIZE);
    if (module.has_leds) {
        put_lights(fields, "system_leds", module.system_leds, sizeof module.system_leds);
    }
}

static void describe_safetynet(const fm_reply *reply, struct fields *fields)
{
    uint8_t inputs[FM_PNOZ_IO_SIZE] = {0};
    (void)fm_pnoz_parse_safetynet(reply->data, reply->length, inputs);
    put_bits(fields, "inputs", 'i', inputs, sizeof inputs);
}

static void put_choice(struct fields *fields, const char *key, unsigned value,
                       const char *const *names, size_t count)
{
    if (value < count) {
        field_text(fields, key, "%s", names[value]);
    } else {
        field_text(fields, key, "unknown_%u", value);
    }
}

static void describe_connection(const fm_reply *reply, struct fields *fields)
{
    static const char *const types[] = {"unused", "modbus_client"};
    static const char *const states[] = {"none", "connected", "connecting", "cannot_connect",
                                         "failed"};
    static const char *const devices[] = {"none", "PITreader"};
    static const char *const key_states[] = {"none",          "authenticated",     "no_key",
                                             "no_permission", "not_authenticated", "not_connected"};
    fm_pnoz_connection connection = {.size = sizeof connection};
    (void)fm_pnoz_parse_connection(reply->data, reply->length, &connection);
    char ip[IP_TEXT_SIZE];
    put_choice(fields, "type", connection.type, types, COUNT_OF(types));
    put_choice(fields, "state", connection.state, states, COUNT_OF(states));
    field_text(fields, "address", "%s", ip_text(ip, connection.ip));
    field_integer(fields, "remote_port", connection.remote_port);
    field_integer(fields, "local_port", connection.local_port);
    put_choice(fields, "device", connection.device_type, devices, COUNT_OF(devices));
    if (connection.key_state != 0) {
        put_choice(fields, "key_state", connection.key_state, key_states, COUNT_OF(key_states));
        field_hex(fields, "key_security_id", connection.key_security_id,
                  sizeof connection.key_security_id);
        field_integer(fields, "key_permission", connection.key_permission);
        field_integer(fields, "key_order_number", connection.key_order_number);
        field_integer(fields, "key_serial_number", connection.key_serial_number);
    }
}

void pnoz_item_describe(const struct pnoz_item *item, const fm_reply *reply, struct fields *fields)
{
    switch (item->kind) {
    case PNOZ_ITEM_IO:
        describe_io(reply->data, fields);
        break;
    case PNOZ_ITEM_PROJECT:
        describe_project(reply, fields);
        break;
    case PNOZ_ITEM_DIAGNOSTICS:
        describe_diagnostics(item, reply, fields);
        break;
    case PNOZ_ITEM_ENABLES:
        describe_enables(reply, fields);
        break;
    case PNOZ_ITEM_MODULE:
        describe_module(item->slot, reply, fields);
        break;
    case PNOZ_ITEM_DEVICE:
        describe_device(item->slot, reply, fields);
        break;
    case PNOZ_ITEM_ADVANCED:
        describe_advanced_data(item->slot, reply, fields);
        break;
    case PNOZ_ITEM_INTERFACE:
        describe_interface(item->slot, reply, fields);
        break;
    case PNOZ_ITEM_SAFETYNET:
        describe_safetynet(reply, fields);
        break;
    case PNOZ_ITEM_CONNECTION:
        describe_connection(reply, fields);
        break;
    case PNOZ_ITEM_TABLE:
        field_integer(fields, "table", item->table);
        field_integer(fields, "segment", item->segment);
        field_hex(fields, "data", reply->data, reply->length);
        break;
    }
}
