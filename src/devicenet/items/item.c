#include "devicenet/items/item.h"

#include <math.h>
#include <string.h>

#include "util/parse.h"

bool dn_item_parse_number(const char *text, unsigned maximum, unsigned *number)
{
    int64_t value = 0;
    if (!parse_integer_in(text, 0, maximum, &value)) {
        return false;
    }
    *number = (unsigned)value;
    return true;
}

char *dn_item_parse_path(char *text, struct dn_item_path *path)
{
    bool good = dn_item_parse_number(strsep(&text, "/"), UINT16_MAX, &path->class_id) &&
                dn_item_parse_number(strsep(&text, "/"), UINT16_MAX, &path->instance);
    return good ? text : NULL;
}

const char *dn_item_path_text(char text[DN_ITEM_PATH_TEXT_SIZE], struct dn_item_path path)
{
    text_format(text, DN_ITEM_PATH_TEXT_SIZE, path.class_id < 10 ? "%u/%u/%u" : "0x%02X/%u/%u",
                path.class_id, path.instance, path.attribute);
    return text;
}

static void deliver(const fm_reply *reply, void *user)
{
    struct dn_item *item = user;
    item->on_reply(item, reply);
}

void dn_item_read(struct dn_item *item, unsigned address, struct dn_item_path path,
                  dn_item_reply_fn then)
{
    struct operation *operation = item->operation;
    item->on_reply = then;
    operation_check_start(operation, fm_devicenet_read_attribute(
                                         operation->network, address, path.class_id, path.instance,
                                         path.attribute, operation->timeout, deliver, item, NULL));
}

void dn_item_write(struct dn_item *item, dn_item_reply_fn then)
{
    struct operation *operation = item->operation;
    const struct dn_item_path *path = &item->path;
    item->on_reply = then;
    operation_check_start(operation, fm_devicenet_write_attribute(
                                         operation->network, operation->address, path->class_id,
                                         path->instance, path->attribute, item->data, item->length,
                                         operation->timeout, deliver, item, NULL));
}

void dn_item_request(struct dn_item *item, dn_item_reply_fn then)
{
    struct operation *operation = item->operation;
    const struct dn_item_path *path = &item->path;
    item->on_reply = then;
    operation_check_start(operation, fm_devicenet_request(operation->network, operation->address,
                                                          path->attribute, path->class_id,
                                                          path->instance, item->data, item->length,
                                                          operation->timeout, deliver, item, NULL));
}

bool dn_item_check(struct dn_item *item, const fm_reply *reply)
{
    /* Here it is a limit of the node. From an item it would mean a mistake of the caller. */
    fm_reply outcome = *reply;
    if (outcome.status == FM_ERR_OUT_OF_RANGE) {
        outcome.status = FM_ERR_UNSUPPORTED;
    }
    return operation_check_reply(item->operation, &outcome);
}

bool dn_item_is_withheld(const fm_reply *reply)
{
    return reply->status == FM_ERR_REFUSED || reply->status == FM_ERR_TIMEOUT;
}

void dn_item_keep(struct dn_item *item, const fm_reply *reply)
{
    item->length = size_min(reply->length, sizeof item->data);
    memcpy(item->data, reply->data, item->length);
}

static void take_value(struct dn_item *item, const fm_reply *reply)
{
    if (dn_item_check(item, reply)) {
        dn_item_keep(item, reply);
        item->show(item);
    }
}

static void take_read_back(struct dn_item *item, const fm_reply *reply)
{
    if (reply->status != FM_OK) {
        operation_warn(item->operation, "the value was written, but not read back: %s",
                       reply->message);
    } else if (reply->length != item->length ||
               memcmp(reply->data, item->data, item->length) != 0) {
        operation_warn(item->operation, "the node accepted the value, but now holds another");
        dn_item_keep(item, reply);
    }
    item->show(item);
}

static void read_back(struct dn_item *item, const fm_reply *written)
{
    if (dn_item_check(item, written)) {
        item->operation->acts = false; /* it has acted, so going idle must not hide that */
        dn_item_read(item, item->operation->address, item->path, take_read_back);
    }
}

void dn_item_access(struct dn_item *item, dn_item_step_fn show)
{
    item->show = show;
    if (dn_item_is_write(item)) {
        dn_item_write(item, read_back);
    } else {
        dn_item_read(item, item->operation->address, item->path, take_value);
    }
}

static void put_number(struct json *json, const char *key, double number)
{
    if (number == trunc(number) && fabs(number) < 0x1p63) {
        json_put_integer(json, key, (int64_t)number);
    } else {
        json_put_real(json, key, number);
    }
}

void dn_item_finish(struct dn_item *item, unsigned address, const struct dn_item_value *value)
{
    struct operation *operation = item->operation;
    bool noted = *value->note != '\0';
    operation_print(operation, "%s = %s%s%s%s%s%s", value->label, value->text,
                    *value->unit != '\0' ? " " : "", value->unit, noted ? " (" : "", value->note,
                    noted ? ")" : "");

    struct json *json = &operation->json;
    operation_open_json(operation, address);
    json_put_text(json, "item", value->label);
    json_open_object(json, "path");
    json_put_integer(json, "class", item->path.class_id);
    json_put_integer(json, "instance", item->path.instance);
    json_put_integer(json, "attribute", item->path.attribute);
    json_close_object(json);
    json_put_hex(json, "data", item->data, item->length);
    put_number(json, "value", value->number);
    json_put_text(json, "text", value->text);
    json_put_text(json, "unit", value->unit);
    json_close_object(json);
    operation_finish(operation, item->data, item->length);
}
