/* The item `service`. Its value is "CLASS/INSTANCE/SERVICE [HEX]", or the name of a common one. */
#include <string.h>

#include "devicenet/codec/codec.h"
#include "devicenet/codec/names.h"
#include "devicenet/items/item.h"
#include "devicenet/profiles/semi.h"
#include "util/parse.h"

/* A name alone goes to instance 1 of the class given here. */
static const struct named_service {
    const char *name;
    unsigned code;
    unsigned usual_class;
} NAMED[] = {
    {"reset", DN_SERVICE_RESET, DN_CLASS_IDENTITY},
    {"start", DN_SERVICE_START, SEMI_CLASS_SUPERVISOR},
    {"stop", DN_SERVICE_STOP, SEMI_CLASS_SUPERVISOR},
};

static const struct named_service *find_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(NAMED) && name != NULL; i++) {
        if (text_equal(name, NAMED[i].name)) {
            return &NAMED[i];
        }
    }
    return NULL;
}

static bool parse_target(char *word, struct dn_item_path *path)
{
    const struct named_service *named = find_named(word);
    if (named != NULL) {
        *path = (struct dn_item_path){named->usual_class, 1, named->code};
        return true;
    }
    const char *service = dn_item_parse_path(word, path);
    named = find_named(service);
    if (named != NULL) {
        path->attribute = named->code;
        return true;
    }
    return dn_item_parse_number(service, DN_RESPONSE_BIT - 1, &path->attribute);
}

static void put_json(const struct dn_item *item, bool already)
{
    struct operation *operation = item->operation;
    struct json *json = &operation->json;
    operation_open_json(operation, operation->address);
    json_put_text(json, "item", "service");
    json_open_object(json, "path");
    json_put_integer(json, "class", item->path.class_id);
    json_put_integer(json, "instance", item->path.instance);
    json_put_integer(json, "service", item->path.attribute);
    json_close_object(json);
    json_put_hex(json, "data", item->data, item->length);
    json_put_bool(json, "already", already);
    json_close_object(json);
}

static void take_response(struct dn_item *item, const fm_reply *reply)
{
    struct operation *operation = item->operation;
    bool already = reply->status == FM_ERR_REFUSED && reply->code >> 8 == DN_ERROR_ALREADY;
    if (!already && !dn_item_check(item, reply)) {
        return;
    }
    item->length = 0;
    if (!already) {
        dn_item_keep(item, reply);
    }
    char data[DN_ITEM_TEXT_SIZE] = "";
    text_append_hex(data, sizeof data, item->data, item->length);
    const char *name = dn_service_name(item->path.attribute, item->path.class_id);
    if (name != NULL) {
        operation_print(operation, "%s", name);
    } else {
        operation_print(operation, "Service 0x%02X", item->path.attribute);
    }
    operation_print(operation, " 0x%02X/%u: %s", item->path.class_id, item->path.instance,
                    already            ? "already in that state"
                    : item->length > 0 ? data
                                       : "done");
    put_json(item, already);
    operation_finish(operation, item->data, item->length);
}

static void begin(struct dn_item *item)
{
    dn_item_request(item, take_response);
}

fm_status dn_service_parse(struct dn_item *item, struct error *error)
{
    struct operation *operation = item->operation;
    if (!dn_item_is_write(item)) {
        return error_set(error, FM_ERR_INVALID_ARGUMENT,
                         "a service may change the node, so it is sent with set");
    }
    char word[ITEM_NAME_SIZE];
    size_t length = strcspn(operation->value, " ");
    text_format(word, sizeof word, "%.*s", (int)length, operation->value);
    if (length >= sizeof word || !parse_target(word, &item->path) ||
        !parse_hex(operation->value + length, item->data, sizeof item->data, &item->length)) {
        return error_set(error, FM_ERR_INVALID_ARGUMENT,
                         "'%.80s': expected reset, start, stop or CLASS/INSTANCE/SERVICE, up to "
                         "65535/65535/0x7F, then perhaps a space and up to %zu bytes in hex",
                         operation->value, sizeof item->data);
    }
    operation->acts = !dn_is_stop(item->path.attribute, item->path.class_id);
    item->step = begin;
    return FM_OK;
}
