#include "networks/pnoz/items.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include <fieldmaster/pnoz.h>

enum {
    ITEM_SIZE = 64,
    ITEM_WORDS = 3,
    LAST_SEGMENT = 254,
    FIELD_SIZE = 32,
};

static const char *const item_names[] = {
    [PNOZ_ITEM_IO] = "io",
    [PNOZ_ITEM_PROJECT] = "project",
    [PNOZ_ITEM_DIAGNOSTICS] = "diagnostics",
    [PNOZ_ITEM_ENABLES] = "enables",
    [PNOZ_ITEM_MODULE] = "module",
    [PNOZ_ITEM_DEVICE] = "device",
    [PNOZ_ITEM_TABLE] = "table",
};

static bool parse_number(const char *text, int64_t minimum, int64_t maximum, unsigned *number)
{
    int64_t value = 0;
    bool good = cli_parse_integer(text, minimum, maximum, &value);
    *number = (unsigned)value;
    return good;
}

static bool parse_slot(const char *text, unsigned last, unsigned *slot)
{
    for (*slot = 0; *slot <= last; (*slot)++) {
        if (strcasecmp(text, fm_pnoz_slot_name(*slot)) == 0) {
            return true;
        }
    }
    return false;
}

/* Returns how the item should have been written, or NULL if it was. */
static const char *parse_arguments(char *const *words, size_t count, struct pnoz_item *item)
{
    switch (item->kind) {
    case PNOZ_ITEM_DIAGNOSTICS:
        return count == 0 ||
                       (count == 1 && parse_number(words[0], 1, FM_PNOZ_FUNCTIONS, &item->function))
                   ? NULL
                   : "diagnostics/ID, with a function ID from 1 to 100";
    case PNOZ_ITEM_MODULE:
        return count == 0 ||
                       (count == 1 && parse_slot(words[0], FM_PNOZ_SLOT_STANDARD, &item->slot))
                   ? NULL
                   : "module/SLOT, with base, right1 to right12, left1 to left4 or standard";
    case PNOZ_ITEM_DEVICE:
        return count == 0 ||
                       (count == 1 && parse_slot(words[0], FM_PNOZ_SLOT_COMMUNICATION, &item->slot))
                   ? NULL
                   : "device/SLOT, with base, right1 to right12, left1 to left4, standard, "
                     "fieldbus or communication";
    case PNOZ_ITEM_TABLE:
        return count == 2 && parse_number(words[0], 0, UINT8_MAX, &item->table) &&
                       parse_number(words[1], 0, LAST_SEGMENT, &item->segment)
                   ? NULL
                   : "table/TABLE/SEGMENT, with a table up to 255 and a segment up to 254";
    default:
        return count == 0 ? NULL : item_names[item->kind];
    }
}

int pnoz_item_parse(const char *text, struct pnoz_item *item)
{
    char copy[ITEM_SIZE] = "";
    if (strlen(text) < sizeof copy) {
        snprintf(copy, sizeof copy, "%s", text);
    }
    char *rest = copy;
    struct cli_nearest nearest = {.word = strsep(&rest, "/")};
    char *words[ITEM_WORDS] = {NULL};
    size_t count = 0;
    while (rest != NULL && count < ITEM_WORDS) {
        words[count++] = strsep(&rest, "/");
    }
    for (size_t kind = 0; kind < CLI_COUNT(item_names); kind++) {
        if (strcasecmp(nearest.word, item_names[kind]) == 0) {
            *item = (struct pnoz_item){.kind = (enum pnoz_item_kind)kind};
            const char *form = parse_arguments(words, count, item);
            return form == NULL ? CLI_OK : cli_error(CLI_USAGE, "'%s': write %s", text, form);
        }
        cli_nearest_offer(&nearest, item_names[kind]);
    }
    if (nearest.best != NULL) {
        return cli_error(CLI_USAGE, "a PNOZmulti has no item '%s'; did you mean %s?", text,
                         nearest.best);
    }
    return cli_error(CLI_USAGE, "a PNOZmulti has no item '%s'; 'fieldmaster get --help' lists them",
                     text);
}

static json_t *json_word(uint16_t word)
{
    return json_sprintf("0x%04X", word);
}

/* The names, such as "i12", of the bits that are set. */
static json_t *json_bits(char prefix, const uint8_t *bytes, size_t size)
{
    json_t *names = json_array();
    bool set = false;
    for (size_t bit = 0; fm_get_bit(bytes, size, bit, &set) == FM_OK; bit++) {
        if (set) {
            json_array_append_new(names, json_sprintf("%c%zu", prefix, bit));
        }
    }
    return names;
}

static json_t *json_terminals(char prefix, uint32_t bits)
{
    uint8_t bytes[sizeof bits];
    fm_put_int(bytes, sizeof bytes, 0, FM_U32, bits);
    return json_bits(prefix, bytes, sizeof bytes);
}

static json_t *describe_io(const uint8_t *data)
{
    static const char *const led_names[] = {"OFAULT", "IFAULT", "FAULT", "DIAG",
                                            "RUN",    NULL,     "RUN_ST"};
    json_t *leds = json_array();
    for (size_t bit = 0; bit < CLI_COUNT(led_names); bit++) {
        if (led_names[bit] != NULL && (data[2 * FM_PNOZ_IO_SIZE] >> bit & 1) != 0) {
            json_array_append_new(leds, json_string(led_names[bit]));
        }
    }
    return json_pack("{so so so}", "virtual_inputs", json_bits('i', data, FM_PNOZ_IO_SIZE),
                     "virtual_outputs", json_bits('o', data + FM_PNOZ_IO_SIZE, FM_PNOZ_IO_SIZE),
                     "leds", leds);
}

static json_t *describe_project(const struct cli_reply *reply)
{
    fm_pnoz_project project = {.size = sizeof project};
    fm_pnoz_parse_project(reply->data, reply->length, &project);
    fm_pnoz_date created = project.created;
    fm_pnoz_date stamped = project.stamped;
    return json_pack("{so so so so so si}", "name", cli_json_text(project.name), "checksum",
                     json_word(project.checksum), "overall_checksum",
                     json_word(project.overall_checksum), "created",
                     json_sprintf("%04u-%02u-%02u", created.year, created.month, created.day),
                     "stamped",
                     json_sprintf("%04u-%02u-%02u %02u:%02u", stamped.year, stamped.month,
                                  stamped.day, project.hour, project.minute),
                     "time_zone", project.time_zone);
}

/* Of all hundred words, only those that are not 0. */
static json_t *describe_diagnostics(const struct pnoz_item *item, const struct cli_reply *reply)
{
    uint16_t words[FM_PNOZ_FUNCTIONS] = {0};
    size_t count = item->function != 0 ? 1 : FM_PNOZ_FUNCTIONS;
    fm_pnoz_parse_diagnostics(reply->data, reply->length, words, count);
    json_t *by_id = json_object();
    for (size_t i = 0; i < count; i++) {
        if (words[i] != 0 || item->function != 0) {
            char id[FIELD_SIZE];
            snprintf(id, sizeof id, "%zu", item->function != 0 ? item->function : i + 1);
            json_object_set_new(by_id, id, json_word(words[i]));
        }
    }
    return json_pack("{so}", "diagnostics", by_id);
}

static json_t *describe_enables(const struct cli_reply *reply)
{
    json_t *ids = json_array();
    bool enabled = false;
    for (unsigned id = 1; fm_pnoz_parse_enable(reply->data, reply->length, id, &enabled) == FM_OK;
         id++) {
        if (!enabled) {
            json_array_append_new(ids, json_integer(id));
        }
    }
    return json_pack("{so}", "not_enabled", ids);
}

/* By number, the LEDs that are not dark. */
static json_t *json_lights(const uint8_t *lights, size_t count)
{
    json_t *by_number = json_object();
    for (size_t i = 0; i < count; i++) {
        const char *other = lights[i] == FM_PNOZ_LIGHT_FLASHING ? "flashing" : "unknown";
        if (lights[i] != FM_PNOZ_LIGHT_OFF) {
            char number[FIELD_SIZE];
            snprintf(number, sizeof number, "%zu", i);
            json_object_set_new(by_number, number,
                                json_string(lights[i] == FM_PNOZ_LIGHT_ON ? "on" : other));
        }
    }
    return by_number;
}

static json_t *describe_module(const struct pnoz_item *item, const struct cli_reply *reply)
{
    fm_pnoz_module_io io = {.size = sizeof io};
    fm_pnoz_parse_module_io(reply->data, reply->length, &io);
    return json_pack("{ss so so so* so*}", "slot", fm_pnoz_slot_name(item->slot), "inputs",
                     json_terminals('i', io.inputs), "outputs", json_terminals('o', io.outputs),
                     "system_leds",
                     io.has_leds ? json_lights(io.system_leds, sizeof io.system_leds) : NULL,
                     "io_leds", io.has_leds ? json_lights(io.io_leds, sizeof io.io_leds) : NULL);
}

static json_t *describe_device(const struct pnoz_item *item, const struct cli_reply *reply)
{
    fm_pnoz_module_info info = {.size = sizeof info};
    fm_pnoz_parse_module_info(reply->data, reply->length, &info);
    bool is_base = item->slot == FM_PNOZ_SLOT_BASE;
    return json_pack("{ss ss si sI sI si s[oo] s[oo] so*}", "slot", fm_pnoz_slot_name(item->slot),
                     "name", info.type_name, "type", info.type, "product_number",
                     (json_int_t)info.product_number, "serial_number",
                     (json_int_t)info.serial_number, "version", info.version, "firmware_versions",
                     json_word(info.firmware_versions[0]), json_word(info.firmware_versions[1]),
                     "firmware_checksums", json_word(info.firmware_checksums[0]),
                     json_word(info.firmware_checksums[1]), "operating_hours",
                     is_base ? json_integer(info.operating_hours) : NULL);
}

static fm_status request(fm_network *network, const struct pnoz_item *item, fm_time timeout,
                         struct cli_reply *reply)
{
    fm_request_id *id = &reply->id;
    bool all = item->function == 0;
    switch (item->kind) {
    case PNOZ_ITEM_IO:
        return fm_pnoz_read_virtual_io(network, timeout, cli_on_reply, reply, id);
    case PNOZ_ITEM_PROJECT:
        return fm_pnoz_read_project(network, timeout, cli_on_reply, reply, id);
    case PNOZ_ITEM_DIAGNOSTICS:
        return fm_pnoz_read_diagnostics(network, all ? 1 : item->function,
                                        all ? FM_PNOZ_FUNCTIONS : 1, timeout, cli_on_reply, reply,
                                        id);
    case PNOZ_ITEM_ENABLES:
        return fm_pnoz_read_enables(network, timeout, cli_on_reply, reply, id);
    case PNOZ_ITEM_MODULE:
        return fm_pnoz_read_module_io(network, item->slot, timeout, cli_on_reply, reply, id);
    case PNOZ_ITEM_DEVICE:
        return fm_pnoz_read_module_info(network, item->slot, timeout, cli_on_reply, reply, id);
    default:
        return fm_pnoz_read_segment(network, item->table, item->segment, timeout, cli_on_reply,
                                    reply, id);
    }
}

json_t *pnoz_item_read(fm_network *network, const struct pnoz_item *item, fm_time timeout,
                       struct cli_reply *reply)
{
    if (cli_await(network, request(network, item, timeout, reply), reply) != FM_OK) {
        return NULL;
    }
    switch (item->kind) {
    case PNOZ_ITEM_IO:
        return describe_io(reply->data);
    case PNOZ_ITEM_PROJECT:
        return describe_project(reply);
    case PNOZ_ITEM_DIAGNOSTICS:
        return describe_diagnostics(item, reply);
    case PNOZ_ITEM_ENABLES:
        return describe_enables(reply);
    case PNOZ_ITEM_MODULE:
        return describe_module(item, reply);
    case PNOZ_ITEM_DEVICE:
        return describe_device(item, reply);
    default:
        return json_pack("{si si so}", "table", (int)item->table, "segment", (int)item->segment,
                         "data", cli_json_hex(reply->data, reply->length));
    }
}
