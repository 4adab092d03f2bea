/* get and set on FL-net. Each item is checked before anything is sent. */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "networks/flnet/verbs.h"

#define LISTEN_LIMIT FM_SECONDS(5)

enum {
    NUMBER_SIZE = 24,
    TRANSPARENT_LAST = 59999,
};

/* One message to send. */
struct order {
    unsigned code; /* an fm_flnet_service, or a transparent message's code */
    uint32_t address;
    size_t size;
    uint8_t data[FM_FLNET_MESSAGE_MAX];
    const char *name;
    fm_flnet_range ranges[2];
};

static const char *after(const char *text, const char *prefix)
{
    return strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

/* Takes a number that ends at the separator, and the separator too. 0 stands for the end. */
static bool take_number(const char **text, char separator, int64_t min, int64_t max, int64_t *value)
{
    char number[NUMBER_SIZE];
    const char *end = strchr(*text, separator);
    if (end == NULL || end - *text >= NUMBER_SIZE) {
        return false;
    }
    snprintf(number, sizeof number, "%.*s", (int)(end - *text), *text);
    *text = end + (separator != '\0');
    return cli_parse_integer(number, min, max, value);
}

static int parse_block_read(const char *text, size_t unit, struct order *order)
{
    int64_t address = 0;
    int64_t count = 0;
    int64_t limit = FM_FLNET_MESSAGE_MAX / (int64_t)unit;
    if (!take_number(&text, '+', 0, UINT32_MAX, &address) ||
        !take_number(&text, '\0', 1, limit, &count)) {
        return cli_error(CLI_USAGE, "write ADDRESS+COUNT, such as 0x100+4, with a count up to %d",
                         (int)limit);
    }
    order->code = unit == 2 ? FM_FLNET_READ_WORDS : FM_FLNET_READ_BYTES;
    order->address = (uint32_t)address;
    order->size = (size_t)count * unit;
    return CLI_OK;
}

static int parse_get(const char *item, struct order *order)
{
    if (after(item, "words:") != NULL) {
        return parse_block_read(after(item, "words:"), 2, order);
    }
    if (after(item, "bytes:") != NULL) {
        return parse_block_read(after(item, "bytes:"), 1, order);
    }
    if (strcasecmp(item, "parameters") == 0) {
        order->code = FM_FLNET_READ_PARAMETERS;
    } else if (strcasecmp(item, "profile") == 0) {
        order->code = FM_FLNET_READ_PROFILE;
    } else if (strcasecmp(item, "log") == 0) {
        order->code = FM_FLNET_READ_LOG;
    } else if (strcasecmp(item, "echo") == 0) {
        order->code = FM_FLNET_ECHO;
        for (; order->size <= UINT8_MAX; order->size++) {
            order->data[order->size] = (uint8_t)order->size;
        }
    } else {
        return cli_error(CLI_USAGE, "FL-net has no item '%s'; 'fieldmaster get --help' lists them",
                         item);
    }
    return CLI_OK;
}

static int parse_words(const char *value, struct order *order)
{
    for (bool more = true; more; order->size += 2) {
        int64_t word = 0;
        more = strchr(value, ',') != NULL;
        if (!take_number(&value, more ? ',' : '\0', INT16_MIN, UINT16_MAX, &word) ||
            fm_put_int(order->data, sizeof order->data, order->size, FM_U16, (uint16_t)word) !=
                FM_OK) {
            return cli_error(CLI_USAGE, "write 1 to 512 16-bit numbers, such as 100,0x1F,-5");
        }
    }
    return CLI_OK;
}

static int parse_bytes(const char *value, struct order *order)
{
    bool parsed = cli_parse_hex(value, order->data, sizeof order->data, &order->size);
    return parsed && (order->size > 0 || order->code <= TRANSPARENT_LAST)
               ? CLI_OK
               : cli_error(CLI_USAGE, "write up to 1024 bytes in hexadecimal, such as 0a1b");
}

static int parse_areas(const char *value, struct order *order)
{
    static const int64_t limits[] = {FM_FLNET_AREA1_WORDS, FM_FLNET_AREA2_WORDS};
    for (size_t area = 0; area < CLI_COUNT(limits); area++) {
        int64_t start = 0;
        int64_t words = 0;
        if (!take_number(&value, '+', 0, limits[area] - 1, &start) ||
            !take_number(&value, area == 0 ? ',' : '\0', 0, limits[area] - start, &words)) {
            return cli_error(CLI_USAGE, "write START+WORDS within 512 words, then within 8192, "
                                        "such as 16+2,64+16");
        }
        order->ranges[area] = (fm_flnet_range){(uint16_t)start, (uint16_t)words};
    }
    order->code = FM_FLNET_WRITE_PARAMETERS;
    return CLI_OK;
}

static bool is_numbered(const char *item, const char *prefix, int64_t max, int64_t *number)
{
    return after(item, prefix) != NULL && cli_parse_integer(after(item, prefix), 0, max, number);
}

static int parse_set(const char *item, const char *value, struct order *order)
{
    int64_t number = 0;
    if (is_numbered(item, "words:", UINT32_MAX, &number)) {
        *order = (struct order){.code = FM_FLNET_WRITE_WORDS, .address = (uint32_t)number};
        return parse_words(value, order);
    }
    if (is_numbered(item, "bytes:", UINT32_MAX, &number)) {
        *order = (struct order){.code = FM_FLNET_WRITE_BYTES, .address = (uint32_t)number};
        return parse_bytes(value, order);
    }
    if (is_numbered(item, "message:", TRANSPARENT_LAST, &number)) {
        order->code = (unsigned)number;
        return parse_bytes(value, order);
    }
    if (strcasecmp(item, "areas") == 0) {
        return parse_areas(value, order);
    }
    if (strcasecmp(item, "name") == 0) {
        *order = (struct order){.code = FM_FLNET_WRITE_PARAMETERS, .name = value};
        return strlen(value) <= FM_FLNET_NAME_MAX
                   ? CLI_OK
                   : cli_error(CLI_USAGE, "a node's name has at most 10 bytes");
    }
    if (strcasecmp(item, "state") == 0 && strcasecmp(value, "run") == 0) {
        order->code = FM_FLNET_RUN;
    } else if (strcasecmp(item, "state") == 0 && strcasecmp(value, "stop") == 0) {
        order->code = FM_FLNET_STOP;
    } else if (strcasecmp(item, "log") == 0 && strcasecmp(value, "clear") == 0) {
        order->code = FM_FLNET_CLEAR_LOG;
    } else {
        return cli_error(CLI_USAGE,
                         "FL-net cannot set '%s' to '%s'; 'fieldmaster set --help' lists the items",
                         item, value);
    }
    return CLI_OK;
}

static fm_status start_request(const struct target *target, const struct order *order,
                               struct cli_reply *reply)
{
    fm_network *network = target->network;
    unsigned node = target->address;
    unsigned code = order->code;
    fm_time timeout = target->duration;
    fm_flnet_space space = code == FM_FLNET_READ_WORDS || code == FM_FLNET_WRITE_WORDS
                               ? FM_FLNET_WORDS
                               : FM_FLNET_BYTES;

    if (code <= TRANSPARENT_LAST) {
        return fm_flnet_send(network, node, code, order->data, order->size, timeout, cli_on_reply,
                             reply, &reply->id);
    }
    if (code == FM_FLNET_READ_BYTES || code == FM_FLNET_READ_WORDS) {
        return fm_flnet_read(network, node, space, order->address, order->size, timeout,
                             cli_on_reply, reply, &reply->id);
    }
    if (code == FM_FLNET_WRITE_BYTES || code == FM_FLNET_WRITE_WORDS) {
        return fm_flnet_write(network, node, space, order->address, order->data, order->size,
                              timeout, cli_on_reply, reply, &reply->id);
    }
    if (code == FM_FLNET_WRITE_PARAMETERS) {
        bool names = order->name != NULL;
        return fm_flnet_write_parameters(
            network, node, order->name, names ? NULL : &order->ranges[0],
            names ? NULL : &order->ranges[1], timeout, cli_on_reply, reply, &reply->id);
    }
    return fm_flnet_request(network, node, (fm_flnet_service)code, order->data, order->size,
                            timeout, cli_on_reply, reply, &reply->id);
}

static int check_address(const struct target *target)
{
    return target->address >= 1 && target->address <= FM_FLNET_LAST_NODE
               ? CLI_OK
               : cli_error(CLI_USAGE, "an FL-net node number is from 1 to 254");
}

static int carry_out(const struct target *target, const struct order *order,
                     struct cli_reply *reply)
{
    int status = check_address(target);
    if (status == CLI_OK) {
        status = flnet_join(target);
    }
    if (status == CLI_OK &&
        cli_await(target->network, start_request(target, order, reply), reply) != FM_OK) {
        status = cli_fail(reply->status, reply->message);
        if (reply->status == FM_ERR_TIMEOUT) {
            flnet_explain_silence(target);
        }
    }
    return status;
}

static json_t *words_json(const uint8_t *data, size_t size)
{
    json_t *words = json_array();
    int64_t word = 0;
    for (size_t offset = 0; fm_get_int(data, size, offset, FM_U16, &word) == FM_OK; offset += 2) {
        cli_json_append(&words, json_integer(word));
    }
    return words;
}

/* Gives the bytes as they are if they cannot be taken apart. */
static json_t *answer_json(unsigned code, const struct cli_reply *reply)
{
    fm_flnet_node node = {.size = sizeof node};
    fm_flnet_ring ring = {.size = sizeof ring};
    fm_flnet_profile profile = {.size = sizeof profile};
    json_t *object = NULL;

    if (code == FM_FLNET_READ_WORDS) {
        object = json_pack("{s:o}", "words", words_json(reply->data, reply->length));
    } else if (code == FM_FLNET_READ_LOG) {
        object = flnet_log_json(reply->data, reply->length);
    } else if (code == FM_FLNET_ECHO) {
        object = json_pack("{s:i}", "bytes_returned", (int)reply->length);
    } else if (code == FM_FLNET_READ_PARAMETERS &&
               fm_flnet_parse_parameters(reply->data, reply->length, &node, &ring) == FM_OK) {
        object = flnet_node_json(&node);
        cli_json_set(&object, "cycle_ns", json_integer(ring.cycle_last));
        cli_json_set(&object, "cycle_min_ns", json_integer(ring.cycle_min));
        cli_json_set(&object, "cycle_max_ns", json_integer(ring.cycle_max));
    } else if (code == FM_FLNET_READ_PROFILE &&
               fm_flnet_parse_profile(reply->data, reply->length, &profile) == FM_OK) {
        object = flnet_profile_json(&profile);
        cli_json_set(&object, "bytes", cli_json_hex(reply->data, reply->length));
    } else {
        object = json_pack("{s:o}", "bytes", cli_json_hex(reply->data, reply->length));
    }
    return object;
}

struct listener {
    const struct target *target;
    int64_t cycles_before; /* the node was first heard */
};

/* Its data may have passed just before we began, so we wait for one more whole rotation. */
static bool has_sent_data(void *user)
{
    struct listener *listener = user;
    const struct target *target = listener->target;
    int64_t cycles = fm_network_stat(target->network, FM_STAT_CYCLES);
    if (!flnet_node(target->network, target->address).joined) {
        listener->cycles_before = cycles;
    }
    return cycles > listener->cycles_before + 1;
}

static int get_area(const struct target *target, unsigned area)
{
    int status = check_address(target);
    if (status == CLI_OK) {
        status = flnet_listen(target);
    }
    if (status != CLI_OK) {
        return status;
    }
    struct listener listener = {.target = target};
    cli_progress("Listening for node %u", target->address);
    if (cli_run(target->master, target->duration != 0 ? target->duration : LISTEN_LIMIT,
                has_sent_data, &listener) != CLI_DONE) {
        return cli_error(CLI_FAILED, "node %u was not heard in a ring; try 'fieldmaster scan'",
                         target->address);
    }
    uint8_t data[2 * FM_FLNET_AREA2_WORDS];
    fm_flnet_node node = flnet_node(target->network, target->address);
    fm_flnet_range range = area == 1 ? node.area1 : node.area2;
    size_t size = 2 * (size_t)range.words;
    bool valid = fm_flnet_get_memory(target->network, area, range.start, data, size) == FM_OK;
    flnet_print(json_pack("{s:i, s:b, s:o}", "start", range.start, "valid", valid, "words",
                          words_json(data, size)),
                target->json);
    return CLI_OK;
}

int flnet_get(const struct target *target, const char *item)
{
    if (strcasecmp(item, "area1") == 0 || strcasecmp(item, "area2") == 0) {
        return get_area(target, strcasecmp(item, "area1") == 0 ? 1 : 2);
    }
    struct order order = {0};
    struct cli_reply reply = {0};
    int status = parse_get(item, &order);
    if (status == CLI_OK) {
        status = carry_out(target, &order, &reply);
    }
    if (status == CLI_OK) {
        flnet_print(answer_json(order.code, &reply), target->json);
    }
    return status;
}

int flnet_set(const struct target *target, const char *item, const char *value)
{
    struct order order = {0};
    struct cli_reply reply = {0};
    int status = parse_set(item, value, &order);
    if (status == CLI_OK) {
        status = carry_out(target, &order, &reply);
    }
    if (status == CLI_OK) {
        flnet_print(json_pack("{s:b}", "done", true), target->json);
    }
    return status;
}
