/* Results as a flat JSON object, and as text with one line for each key. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "flnet/items/items.h"
#include "util/bytes.h"

enum {
    KEY_SIZE = 32,
    WORDS_PER_PRINT = 256,
    WORD_TEXT_MAX = sizeof " 65535" - 1,
};

fm_flnet_node flnet_node_at(const fm_network *network, unsigned number)
{
    fm_flnet_node node = {.size = sizeof node};
    (void)fm_flnet_get_node(network, number, &node);
    return node;
}

const char *flnet_node_state(const fm_flnet_node *node)
{
    if (node->link_status & FM_FLNET_LINK_OVERLAP) {
        return "overlap";
    }
    if (node->upper_status & FM_FLNET_UPPER_ALARM) {
        return "alarm";
    }
    if (!(node->upper_status & FM_FLNET_UPPER_RUNNING)) {
        return "stopped";
    }
    unsigned validity = node->link_status & (FM_FLNET_LINK_DATA_VALID | FM_FLNET_LINK_STALLED);
    return validity == FM_FLNET_LINK_DATA_VALID ? "running" : "invalid";
}

/* A discovery's text is a plant file instead. A NULL value leaves the line to be continued. */
static void print_line(struct operation *operation, const char *key, const char *value)
{
    if (operation->kind != OPERATION_DISCOVER) {
        operation_print(operation, "%s%-24s%s%s", operation->text[0] != '\0' ? "\n" : "", key,
                        value != NULL ? " " : "", value != NULL ? value : "");
    }
}

static void put_text(struct operation *operation, const char *key, const char *text)
{
    json_put_text(&operation->json, key, text);
    print_line(operation, key, text);
}

static void put_bool(struct operation *operation, const char *key, bool value)
{
    json_put_bool(&operation->json, key, value);
    print_line(operation, key, value ? "yes" : "no");
}

static void put_integer(struct operation *operation, const char *key, int64_t value)
{
    char text[KEY_SIZE];
    text_format(text, sizeof text, "%" PRId64, value);
    json_put_integer(&operation->json, key, value);
    print_line(operation, key, text);
}

static void put_time(struct operation *operation, const char *key, fm_time time)
{
    char json_key[KEY_SIZE];
    char text[DURATION_TEXT_SIZE];
    text_format(json_key, sizeof json_key, "%s_ns", key);
    json_put_integer(&operation->json, json_key, time);
    print_line(operation, key, text_rounded_duration(text, time));
}

static void put_range(struct operation *operation, const char *key, fm_flnet_range range)
{
    char text[KEY_SIZE];
    text_format(text, sizeof text, "%u+%u", range.start, range.words);
    put_text(operation, key, text);
}

static void put_bytes(struct operation *operation, const fm_reply *reply)
{
    char text[HEX_TEXT_SIZE(REQUEST_DATA_MAX)];
    put_text(operation, "bytes", text_hex(text, sizeof text, reply->data, reply->length));
}

static void put_words(struct operation *operation, const uint8_t *data, size_t size)
{
    char text[WORDS_PER_PRINT * WORD_TEXT_MAX + 1] = "";
    size_t used = 0;
    json_open_array(&operation->json, "words");
    print_line(operation, "words", NULL);
    for (size_t i = 0; i < size / 2; i++) {
        uint16_t word = get_le16(data + 2 * i);
        json_put_integer(&operation->json, NULL, word);
        used += (size_t)snprintf(text + used, sizeof text - used, " %u", word);
        if ((i + 1) % WORDS_PER_PRINT == 0 || i + 1 == size / 2) {
            operation_print(operation, "%s", text);
            used = 0;
        }
    }
    json_close_array(&operation->json);
}

void flnet_describe_node(struct operation *operation, const fm_flnet_node *node)
{
    put_text(operation, "name", node->name);
    put_text(operation, "vendor", node->vendor);
    put_text(operation, "model", node->model);
    put_text(operation, "state", flnet_node_state(node));
    put_range(operation, "area1", node->area1);
    put_range(operation, "area2", node->area2);
    put_integer(operation, "upper_status", node->upper_status);
    put_integer(operation, "link_status", node->link_status);
    put_time(operation, "token_watchdog", node->token_watchdog);
    put_time(operation, "frame_gap", node->frame_gap);
    put_time(operation, "allowed_cycle", node->allowed_cycle);
}

/* What cannot be taken apart is given as bytes. */
static void put_parameters(struct operation *operation, const fm_reply *reply)
{
    fm_flnet_node node = {.size = sizeof node};
    fm_flnet_ring ring = {.size = sizeof ring};
    if (fm_flnet_parse_parameters(reply->data, reply->length, &node, &ring) != FM_OK) {
        put_bytes(operation, reply);
        return;
    }
    flnet_describe_node(operation, &node);
    put_time(operation, "cycle", ring.cycle_last);
    put_time(operation, "cycle_min", ring.cycle_min);
    put_time(operation, "cycle_max", ring.cycle_max);
}

static void put_profile(struct operation *operation, const fm_reply *reply)
{
    fm_flnet_profile profile = {.size = sizeof profile};
    if (fm_flnet_parse_profile(reply->data, reply->length, &profile) == FM_OK) {
        char date[2 * KEY_SIZE];
        text_format(date, sizeof date, "%04u-%02u-%02u", profile.year, profile.month, profile.day);
        put_text(operation, "vendor", profile.vendor);
        put_text(operation, "model", profile.model);
        put_text(operation, "category", profile.category);
        put_integer(operation, "version", profile.version);
        put_integer(operation, "revision", profile.revision);
        put_text(operation, "date", date);
    }
    put_bytes(operation, reply);
}

/* A counter that has no name is shown by its offset, if the node uses it. */
static void put_log(struct operation *operation, const uint8_t *log, size_t size)
{
    for (size_t offset = 0; offset + sizeof(uint32_t) <= size; offset += sizeof(uint32_t)) {
        char unnamed[KEY_SIZE];
        const char *name = fm_flnet_counter_name(offset);
        uint32_t count = get_le32(log + offset);
        text_format(unnamed, sizeof unnamed, "offset_%zu", offset);
        if (name != NULL || count != 0) {
            put_integer(operation, name != NULL ? name : unnamed, count);
        }
    }
}

void flnet_describe_reply(struct operation *operation, const fm_reply *reply)
{
    const struct flnet_item *item = operation->state;
    json_open_object(&operation->json, NULL);
    if (item->code == FM_FLNET_READ_WORDS) {
        put_words(operation, reply->data, reply->length);
    } else if (item->code == FM_FLNET_READ_LOG) {
        put_log(operation, reply->data, reply->length);
    } else if (item->code == FM_FLNET_ECHO) {
        put_integer(operation, "bytes_returned", (int64_t)reply->length);
    } else if (item->code == FM_FLNET_READ_PARAMETERS) {
        put_parameters(operation, reply);
    } else if (item->code == FM_FLNET_READ_PROFILE) {
        put_profile(operation, reply);
    } else if (item->code == FM_FLNET_READ_BYTES || item->response_code != FLNET_NO_RESPONSE) {
        put_bytes(operation, reply);
    } else {
        put_bool(operation, "done", true);
    }
    json_close_object(&operation->json);
}

void flnet_describe_area(struct operation *operation, unsigned start, bool valid,
                         const uint8_t *data, size_t size)
{
    json_open_object(&operation->json, NULL);
    put_integer(operation, "start", start);
    put_bool(operation, "valid", valid);
    put_words(operation, data, size);
    json_close_object(&operation->json);
}
