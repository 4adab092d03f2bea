/* Reading and writing one item of a station by its name. */
#include "mechatrolink/items/items.h"

#include <inttypes.h>
#include <string.h>

#include "util/number_type.h"
#include "util/parse.h"

#define NETWORK_PATIENCE FM_SECONDS(3)

enum item_kind {
    ITEM_IDENTITY,
    ITEM_ALARMS,
    ITEM_HISTORY,
    ITEM_CONFIG,
    ITEM_ID, /* from here on, each has a number */
    ITEM_PARAMETER,
    ITEM_MEMORY,
};

struct item {
    enum item_kind kind;
    fm_mechatrolink_store store;
    uint32_t number;
    const struct number_type *type;  /* NULL for a list of alarms or a long ID */
    uint8_t value[sizeof(uint32_t)]; /* to write */
};

struct state {
    struct item item;
    bool has_begun;
    struct ml_discovery discovery;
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

static struct item *item_of(const struct operation *operation)
{
    return &((struct state *)operation->state)->item;
}

struct ml_discovery *ml_discovery_of(const struct operation *operation)
{
    return &((struct state *)operation->state)->discovery;
}

static bool is_alarm_list(const struct item *item)
{
    return item->kind == ITEM_ALARMS || item->kind == ITEM_HISTORY;
}

/* Parsing. */

static const struct word *find_word(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (text_equal(name, words[i].name)) {
            return &words[i];
        }
    }
    return NULL;
}

/* [WORD:]NUMBER[:TYPE], or a word alone. */
static bool parse_name(const char *text, struct item *item)
{
    char copy[ITEM_NAME_SIZE];
    char *rest = memcpy(copy, text, strlen(text) + 1);
    const char *part = strsep(&rest, ":");
    const struct word *word = find_word(part);
    if (word != NULL) {
        part = strsep(&rest, ":");
    } else {
        word = &words[0];
    }
    *item = (struct item){.kind = word->kind, .store = word->store};
    if (word->kind < ITEM_ID) {
        item->type = word->kind == ITEM_CONFIG ? &number_types[NUMBER_U8] : NULL;
        return part == NULL;
    }
    int64_t number = 0;
    if (!parse_integer_in(part, 0, word->last_number, &number)) {
        return false;
    }
    item->number = (uint32_t)number;
    if (rest != NULL && text_equal(rest, "long")) {
        return item->kind == ITEM_ID;
    }
    item->type = number_type_named(rest != NULL ? rest : word->usual_type);
    return item->type != NULL && number_type_is_basic(item->type);
}

static fm_status parse_value(const struct operation *operation, struct item *item,
                             struct error *error)
{
    int64_t value = 0;
    if (is_alarm_list(item)) {
        return text_equal(operation->value, "clear")
                   ? FM_OK
                   : error_set(error, FM_ERR_INVALID_ARGUMENT, "the only value for %s is 'clear'",
                               operation->item);
    }
    if (!parse_integer(operation->value, &value) ||
        !number_put_integer(item->type, item->value, value)) {
        return error_set(error, FM_ERR_OUT_OF_RANGE, "'%.64s' is not a number that fits in %s",
                         operation->value, item->type->name);
    }
    return FM_OK;
}

static fm_status parse(struct operation *operation, struct error *error)
{
    struct item *item = item_of(operation);
    bool writes = operation->kind == OPERATION_WRITE;
    if (!parse_name(operation->item, item) ||
        (writes ? item->kind == ITEM_IDENTITY || item->kind == ITEM_ID
                : item->kind == ITEM_CONFIG)) {
        return error_set(error, FM_ERR_NOT_FOUND,
                         "cannot %s '%.64s' on mechatrolink; the items are: NUMBER[:TYPE], "
                         "stored:NUMBER[:TYPE], common:NUMBER, common-stored:NUMBER, "
                         "memory:ADDRESS[:TYPE], alarms, history, %s",
                         writes ? "set" : "get", operation->item,
                         writes ? "config" : "id:CODE[:long], identity");
    }
    if (writes && parse_value(operation, item, error) != FM_OK) {
        return error->status;
    }
    if (!ml_is_station(operation->address)) {
        return error_set(error, FM_ERR_OUT_OF_RANGE,
                         "0x%02X is not a station; addresses run from 0x03 to 0xEF",
                         operation->address);
    }
    return FM_OK;
}

static void describe(const struct operation *operation, fm_item_info *info)
{
    const struct item *item = item_of(operation);
    info->type = item->type != NULL ? item->type->name : "";
    info->is_parameter = item->kind == ITEM_PARAMETER;
}

/* Results. */

static void put_alarms(struct operation *operation, const uint8_t *codes, size_t length)
{
    json_open_array(&operation->json, "value");
    for (size_t at = 0; at < length; at += sizeof(uint16_t)) {
        json_put_integer(&operation->json, NULL, get_le16(codes + at));
        operation_print(operation, "%s0x%04X", at == 0 ? "" : "\n", get_le16(codes + at));
    }
    json_close_array(&operation->json);
    if (length == 0) {
        operation_print(operation, "%s", operation->kind == OPERATION_WRITE ? "cleared" : "none");
    }
}

static void put_long_id(struct operation *operation, const uint8_t *data, size_t length)
{
    char hex[HEX_TEXT_SIZE(ML_ID_ITEM_MAX)];
    json_put_null(&operation->json, "value");
    operation_print(operation, "%s", text_hex(hex, sizeof hex, data, length));
}

static void put_number(struct operation *operation, const struct number_type *type,
                       const uint8_t *data)
{
    int64_t value = number_get_integer(type, data);
    json_put_integer(&operation->json, "value", value);
    operation_print(operation, "%" PRId64 " (0x%0*" PRIX64 ")", value, (int)(2 * type->size),
                    number_load(data, type->size));
}

static void on_reply(const fm_reply *reply, void *user)
{
    struct operation *operation = user;
    const struct item *item = item_of(operation);
    if (!operation_check_reply(operation, reply)) {
        return;
    }
    const uint8_t *data = operation->kind == OPERATION_WRITE ? item->value : reply->data;
    size_t length = item->type != NULL ? item->type->size : reply->length;
    ml_begin_json(operation, operation->address);
    json_put_text(&operation->json, "item", operation->item);
    if (item->type != NULL) {
        put_number(operation, item->type, data);
    } else if (is_alarm_list(item)) {
        put_alarms(operation, data, length);
    } else {
        put_long_id(operation, data, length);
    }
    json_put_hex(&operation->json, "data", data, length);
    json_close_object(&operation->json);
    operation_finish(operation, data, length);
}

/* Requests. */

static fm_mechatrolink_memory memory_of(const struct item *item)
{
    return (fm_mechatrolink_memory){.size = sizeof(fm_mechatrolink_memory),
                                    .address = item->number,
                                    .item_size = (unsigned)item->type->size,
                                    .count = 1};
}

static fm_status start_reading(struct operation *operation, const struct item *item)
{
    fm_network *network = operation->network;
    unsigned station = operation->address;
    fm_time timeout = operation->timeout;
    fm_mechatrolink_memory memory;
    switch (item->kind) {
    case ITEM_ID:
        return fm_mechatrolink_read_id(network, station, (uint8_t)item->number,
                                       item->type != NULL ? item->type->size : ML_ID_ITEM_MAX,
                                       timeout, on_reply, operation, NULL);
    case ITEM_PARAMETER:
        return fm_mechatrolink_read_parameter(network, station, item->store, (uint16_t)item->number,
                                              item->type->size, timeout, on_reply, operation, NULL);
    case ITEM_MEMORY:
        memory = memory_of(item);
        return fm_mechatrolink_read_memory(network, station, &memory, timeout, on_reply, operation,
                                           NULL);
    default:
        return fm_mechatrolink_read_alarms(network, station, item->kind == ITEM_HISTORY, 0, timeout,
                                           on_reply, operation, NULL);
    }
}

static fm_status start_writing(struct operation *operation, const struct item *item)
{
    fm_network *network = operation->network;
    unsigned station = operation->address;
    fm_time timeout = operation->timeout;
    fm_mechatrolink_memory memory;
    switch (item->kind) {
    case ITEM_CONFIG:
        return fm_mechatrolink_configure(network, station, item->value[0], timeout, on_reply,
                                         operation, NULL);
    case ITEM_PARAMETER:
        return fm_mechatrolink_write_parameter(
            network, station, item->store, (uint16_t)item->number, item->value, item->type->size,
            timeout, on_reply, operation, NULL);
    case ITEM_MEMORY:
        memory = memory_of(item);
        return fm_mechatrolink_write_memory(network, station, &memory, item->value,
                                            item->type->size, timeout, on_reply, operation, NULL);
    default:
        return fm_mechatrolink_clear_alarms(network, station, item->kind == ITEM_HISTORY, timeout,
                                            on_reply, operation, NULL);
    }
}

static void step(struct operation *operation)
{
    struct state *state = operation->state;
    state->has_begun = state->has_begun || operation_await_network(operation, NETWORK_PATIENCE);
    if (!state->has_begun) {
        return;
    }
    if (operation->kind == OPERATION_DISCOVER || state->item.kind == ITEM_IDENTITY) {
        ml_discover(operation);
    } else if (operation->kind == OPERATION_WRITE) {
        (void)operation_check_start(operation, start_writing(operation, &state->item));
    } else {
        (void)operation_check_start(operation, start_reading(operation, &state->item));
    }
}

const struct item_ops ml_item_ops = {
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
    .state_size = sizeof(struct state),
    .parse = parse,
    .describe = describe,
    .step = step,
};
