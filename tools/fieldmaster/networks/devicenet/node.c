#include "networks/devicenet/node.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "verbs/eds/eds_file.h"

/* The check takes two seconds. */
#define JOIN_LIMIT FM_SECONDS(6)

int node_join_bus(const struct target *target)
{
    int status = cli_start(target->master);
    if (status == CLI_OK) {
        cli_progress("checking that MAC %u is free", node_own_address(target));
        status = cli_await_network(target->network, JOIN_LIMIT);
        cli_progress_end();
    }
    return status;
}

unsigned node_own_address(const struct target *target)
{
    const char *text = fm_network_get(target->network, "address");
    int64_t address = 0;
    bool given = text != NULL && cli_parse_integer(text, 0, FM_DEVICENET_MAX_ADDRESS, &address);
    return given ? (unsigned)address : 0;
}

fm_status node_read(const struct target *target, unsigned address, struct node_path path,
                    struct cli_reply *reply)
{
    *reply = (struct cli_reply){0};
    fm_status started = fm_devicenet_read_attribute(target->network, address, path.class_id,
                                                    path.instance, path.attribute, target->duration,
                                                    cli_on_reply, reply, &reply->id);
    return cli_await(target->network, started, reply);
}

fm_status node_write(const struct target *target, struct node_path path, const uint8_t *data,
                     size_t length, struct cli_reply *reply)
{
    *reply = (struct cli_reply){0};
    fm_status started = fm_devicenet_write_attribute(
        target->network, target->address, path.class_id, path.instance, path.attribute, data,
        length, target->duration, cli_on_reply, reply, &reply->id);
    return cli_await(target->network, started, reply);
}

int node_write_and_read(const struct target *target, struct node_path path, const uint8_t *data,
                        size_t length, struct cli_reply *reply)
{
    if (node_write(target, path, data, length, reply) != FM_OK) {
        return node_fail(reply);
    }
    if (node_read(target, target->address, path, reply) != FM_OK) {
        cli_warn("the value was written, but not read back: %s", reply->message);
        memcpy(reply->data, data, length);
        reply->length = length;
    } else if (reply->length != length || memcmp(reply->data, data, length) != 0) {
        cli_warn("the node accepted the value, but now holds another");
    }
    return CLI_OK;
}

int node_fail(const struct cli_reply *reply)
{
    return cli_error(CLI_FAILED, "%s", reply->message);
}

const char *node_path_text(char text[NODE_PATH_TEXT_SIZE], struct node_path path)
{
    (void)snprintf(text, NODE_PATH_TEXT_SIZE, path.class_id < 10 ? "%u/%u/%u" : "0x%02X/%u/%u",
                   path.class_id, path.instance, path.attribute);
    return text;
}

void node_print_value(const struct target *target, unsigned address, const struct node_value *value)
{
    if (!target->json) {
        bool noted = *value->note != '\0';
        cli_print("%s = %s%s%s%s%s%s\n", value->label, value->text, *value->unit != '\0' ? " " : "",
                  value->unit, noted ? " (" : "", value->note, noted ? ")" : "");
        return;
    }
    /* clang-format off */
    cli_print_json(json_pack("{ss si so s{sisisi} so so so so}",
                             "network", fm_network_name(target->network),
                             "address", (int)address,
                             "item", cli_json_text(value->label),
                             "path",
                                 "class", (int)value->path.class_id,
                                 "instance", (int)value->path.instance,
                                 "attribute", (int)value->path.attribute,
                             "data", cli_json_hex(value->data, value->length),
                             "value", eds_file_json_number(value->number),
                             "text", cli_json_text(value->text),
                             "unit", cli_json_text(value->unit)));
    /* clang-format on */
}
