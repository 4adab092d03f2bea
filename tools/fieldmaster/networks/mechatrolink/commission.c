/* get and set on a MECHATROLINK station. */
#include "networks/mechatrolink/commission.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include <fieldmaster/mechatrolink.h>

#include "networks/mechatrolink/scan.h"
#include "support/cli.h"

enum item_kind {
    ITEM_IDENTITY,
    ITEM_ALARMS,
    ITEM_HISTORY,
    ITEM_CONFIG,
    ITEM_ID, /* from here on, each has a number */
    ITEM_PARAMETER,
    ITEM_MEMORY,
};

struct type {
    const char *name;
    size_t size;
    fm_type integer; /* unless it is longer than one */
};

struct item {
    const char *text;
    enum item_kind kind;
    fm_mechatrolink_store store;
    uint32_t number;
    const struct type *type;
};

enum {
    ITEM_TEXT_SIZE = 64,
    LONG_ID_SIZE = 32,
};

static const struct type types[] = {
    {"u8", 1, FM_U8},
    {"i8", 1, FM_I8},
    {"u16", 2, FM_U16},
    {"i16", 2, FM_I16},
    {"u32", 4, FM_U32},
    {"i32", 4, FM_I32},
    {"long", LONG_ID_SIZE, FM_U8},
};

static const struct word {
    const char *name;
    enum item_kind kind;
    fm_mechatrolink_store store;
    int64_t last_number;
    const char *usual_type;
} words[] = {
    {"parameter", ITEM_PARAMETER, FM_MECHATROLINK_DEVICE, UINT16_MAX, "u16"},
    {"stored", ITEM_PARAMETER, FM_MECHATROLINK_DEVICE_STORED, UINT16_MAX, "u16"},
    {"common", ITEM_PARAMETER, FM_MECHATROLINK_COMMON, UINT16_MAX, "i32"},
    {"common-stored", ITEM_PARAMETER, FM_MECHATROLINK_COMMON_STORED, UINT16_MAX, "i32"},
    {"memory", ITEM_MEMORY, FM_MECHATROLINK_DEVICE, UINT32_MAX, "u16"},
    {"id", ITEM_ID, FM_MECHATROLINK_DEVICE, UINT8_MAX, "u32"},
    {.name = "identity", .kind = ITEM_IDENTITY},
    {.name = "alarms", .kind = ITEM_ALARMS},
    {.name = "history", .kind = ITEM_HISTORY},
    {.name = "config", .kind = ITEM_CONFIG},
};

static const struct word *find_word(const char *name)
{
    for (size_t i = 0; i < CLI_COUNT(words); i++) {
        if (strcasecmp(name, words[i].name) == 0) {
            return &words[i];
        }
    }
    return NULL;
}

static const struct type *find_type(const char *name)
{
    for (size_t i = 0; i < CLI_COUNT(types); i++) {
        if (strcasecmp(name, types[i].name) == 0) {
            return &types[i];
        }
    }
    return NULL;
}

/* [WORD:]NUMBER[:TYPE], or a word alone. */
static bool parse_item(const char *text, struct item *item)
{
    char copy[ITEM_TEXT_SIZE];
    char *rest = copy;
    if (snprintf(copy, sizeof copy, "%s", text) >= (int)sizeof copy) {
        return false;
    }
    const char *part = strsep(&rest, ":");
    const struct word *word = find_word(part);
    if (word != NULL) {
        part = strsep(&rest, ":");
    } else {
        word = &words[0];
    }
    *item = (struct item){.text = text, .kind = word->kind, .store = word->store};
    if (word->kind < ITEM_ID) {
        return part == NULL;
    }
    int64_t number = 0;
    if (part == NULL || !cli_parse_integer(part, 0, word->last_number, &number)) {
        return false;
    }
    item->number = (uint32_t)number;
    item->type = find_type(rest != NULL ? rest : word->usual_type);
    return item->type != NULL && (item->type->size != LONG_ID_SIZE || item->kind == ITEM_ID);
}

static int refuse_item(const char *verb, const char *text)
{
    return cli_error(CLI_USAGE, "cannot %s '%s' on mechatrolink; the items are:\n%s", verb, text,
                     mechatrolink_commission.help);
}

static unsigned station_of(const struct target *target)
{
    return target->device != NULL ? fm_mechatrolink_station(target->device) : target->address;
}

static int check_address(const struct target *target)
{
    unsigned station = station_of(target);
    if (station > UINT16_MAX || (station & 0xFF) < 0x03 || (station & 0xFF) > 0xEF) {
        return cli_error(CLI_USAGE, "0x%02X is not a station; addresses run from 0x03 to 0xEF",
                         station);
    }
    return CLI_OK;
}

static fm_mechatrolink_memory memory_of(const struct item *item)
{
    return (fm_mechatrolink_memory){.size = sizeof(fm_mechatrolink_memory),
                                    .address = item->number,
                                    .item_size = (unsigned)item->type->size,
                                    .count = 1};
}

static void print_json(const struct target *target, const struct item *item, json_t *value,
                       const uint8_t *data, size_t length)
{
    unsigned station = station_of(target);
    cli_print_json(json_pack(
        "{s:o,s:i,s:i,s:o,s:o,s:o}", "network", cli_json_text(fm_network_name(target->network)),
        "address", (int)(station & 0xFF), "extended_address", (int)(station >> 8), "item",
        cli_json_text(item->text), "value", value, "data", cli_json_hex(data, length)));
}

/* Reading. */

static fm_status start_reading(const struct target *target, const struct item *item,
                               struct cli_reply *reply)
{
    fm_network *network = target->network;
    unsigned station = station_of(target);
    fm_mechatrolink_memory memory;
    switch (item->kind) {
    case ITEM_ID:
        return fm_mechatrolink_read_id(network, station, (uint8_t)item->number, item->type->size,
                                       target->duration, cli_on_reply, reply, &reply->id);
    case ITEM_PARAMETER:
        return fm_mechatrolink_read_parameter(network, station, item->store, (uint16_t)item->number,
                                              item->type->size, target->duration, cli_on_reply,
                                              reply, &reply->id);
    case ITEM_MEMORY:
        memory = memory_of(item);
        return fm_mechatrolink_read_memory(network, station, &memory, target->duration,
                                           cli_on_reply, reply, &reply->id);
    default:
        return fm_mechatrolink_read_alarms(network, station, item->kind == ITEM_HISTORY, 0,
                                           target->duration, cli_on_reply, reply, &reply->id);
    }
}

static void print_alarms(const struct target *target, const struct item *item,
                         const struct cli_reply *reply)
{
    json_t *codes = target->json ? json_array() : NULL;
    int64_t code = 0;
    for (size_t at = 0; fm_get_int(reply->data, reply->length, at, FM_U16, &code) == FM_OK;
         at += 2) {
        if (target->json) {
            json_array_append_new(codes, json_integer(code));
        } else {
            cli_print("0x%04X\n", (unsigned)code);
        }
    }
    if (target->json) {
        print_json(target, item, codes, reply->data, reply->length);
    } else if (reply->length == 0) {
        cli_print("none\n");
    }
}

static void print_value(const struct target *target, const struct item *item, const uint8_t *data)
{
    char hex[CLI_HEX_SIZE(LONG_ID_SIZE)];
    size_t size = item->type->size;
    int64_t value = 0;
    (void)fm_get_int(data, size, 0, item->type->integer, &value);
    if (target->json) {
        print_json(target, item, size == LONG_ID_SIZE ? json_null() : json_integer(value), data,
                   size);
    } else if (size == LONG_ID_SIZE) {
        cli_print("%s\n", cli_hex(hex, sizeof hex, data, size));
    } else {
        cli_print("%lld (0x%0*llX)\n", (long long)value, (int)(2 * size),
                  (unsigned long long)value & ((1ULL << 8 * size) - 1));
    }
}

static int get(const struct target *target, const char *text)
{
    struct item item;
    if (!parse_item(text, &item) || item.kind == ITEM_CONFIG) {
        return refuse_item("get", text);
    }
    int status = check_address(target);
    if (status == CLI_OK && item.kind == ITEM_IDENTITY) {
        return mechatrolink_identify(target, station_of(target));
    }
    status = status == CLI_OK ? mechatrolink_start(target) : status;
    if (status != CLI_OK) {
        return status;
    }
    struct cli_reply reply = {0};
    if (cli_await(target->network, start_reading(target, &item, &reply), &reply) != FM_OK) {
        return cli_fail(reply.status, reply.message);
    }
    if (item.type == NULL) {
        print_alarms(target, &item, &reply);
    } else {
        print_value(target, &item, reply.data);
    }
    return CLI_OK;
}

/* Writing. */

static int parse_value(struct item *item, const char *text, uint8_t data[sizeof(uint32_t)])
{
    int64_t value = 0;
    if (item->kind == ITEM_ALARMS || item->kind == ITEM_HISTORY) {
        return strcasecmp(text, "clear") == 0
                   ? CLI_OK
                   : cli_error(CLI_USAGE, "the only value for %s is 'clear'", item->text);
    }
    if (item->kind == ITEM_CONFIG) {
        item->type = find_type("u8");
    }
    if (!cli_parse_integer(text, INT32_MIN, UINT32_MAX, &value) ||
        fm_put_int(data, sizeof(uint32_t), 0, item->type->integer, value) != FM_OK) {
        return cli_error(CLI_USAGE, "'%s' is not a number that fits in %s", text, item->type->name);
    }
    return CLI_OK;
}

static fm_status start_writing(const struct target *target, const struct item *item,
                               const uint8_t *data, struct cli_reply *reply)
{
    fm_network *network = target->network;
    unsigned station = station_of(target);
    fm_mechatrolink_memory memory;
    switch (item->kind) {
    case ITEM_CONFIG:
        return fm_mechatrolink_configure(network, station, data[0], target->duration, cli_on_reply,
                                         reply, &reply->id);
    case ITEM_PARAMETER:
        return fm_mechatrolink_write_parameter(network, station, item->store,
                                               (uint16_t)item->number, data, item->type->size,
                                               target->duration, cli_on_reply, reply, &reply->id);
    case ITEM_MEMORY:
        memory = memory_of(item);
        return fm_mechatrolink_write_memory(network, station, &memory, data, item->type->size,
                                            target->duration, cli_on_reply, reply, &reply->id);
    default:
        return fm_mechatrolink_clear_alarms(network, station, item->kind == ITEM_HISTORY,
                                            target->duration, cli_on_reply, reply, &reply->id);
    }
}

static int set(const struct target *target, const char *text, const char *value)
{
    struct item item;
    uint8_t data[sizeof(uint32_t)] = {0};
    if (!parse_item(text, &item) || item.kind == ITEM_IDENTITY || item.kind == ITEM_ID) {
        return refuse_item("set", text);
    }
    int status = parse_value(&item, value, data);
    status = status == CLI_OK ? check_address(target) : status;
    status = status == CLI_OK ? mechatrolink_start(target) : status;
    if (status != CLI_OK) {
        return status;
    }
    struct cli_reply reply = {0};
    if (cli_await(target->network, start_writing(target, &item, data, &reply), &reply) != FM_OK) {
        return cli_fail(reply.status, reply.message);
    }
    if (item.type != NULL) {
        print_value(target, &item, data);
    } else if (target->json) {
        print_json(target, &item, json_array(), data, 0);
    } else {
        cli_print("cleared\n");
    }
    return CLI_OK;
}

const struct commission_ops mechatrolink_commission = {
    .type = "mechatrolink",
    .help = "  NUMBER[:TYPE]           a parameter; TYPE is u8, i8, u16 (default), i16, u32\n"
            "                          or i32\n"
            "  stored:NUMBER[:TYPE]    its non-volatile copy\n"
            "  common:NUMBER           a servo's common parameter (i32); common-stored: too\n"
            "  memory:ADDRESS[:TYPE]   one item of memory\n"
            "  id:CODE[:long]          get: an ID item of 4 bytes, or of 32\n"
            "  identity                get: what scan shows\n"
            "  alarms, history         get: the alarm codes; set: clear\n"
            "  config                  set: CONFIG with that mode; 0 applies parameters\n"
            "  ADDRESS 0x0203 is station 0x03 with extended address 2.",
    .scan = mechatrolink_scan,
    .get = get,
    .set = set,
};
