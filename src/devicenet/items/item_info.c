/* What fm_item_get_info() says of an item that has been parsed. */
#include <string.h>

#include "devicenet/items/item.h"

enum {
    SQUEEZED_NAME_SIZE = 128
};

/* Many products offer the MAC ID and the bit rate again, among their own parameters. */
static bool is_named_as_bus_setting(const fm_eds_parameter *parameter)
{
    static const char *const words[] = {"macid",    "nodeaddr", "nodenum",   "dnaddr",
                                        "dnetaddr", "netaddr",  "baud",      "bitrate",
                                        "datarate", "dnrate",   "dnetrate",  "ノードアドレス",
                                        "局番",     "通信速度", "ボーレート"};
    char name[SQUEEZED_NAME_SIZE];
    size_t length = 0;
    for (const char *at = parameter->name; *at != '\0' && length < sizeof name - 1; at++) {
        if (strchr(" _-.", *at) == NULL) {
            name[length++] = text_lower(*at);
        }
    }
    name[length] = '\0';
    bool named = false;
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        named |= strstr(name, words[i]) != NULL;
    }
    return named;
}

static bool is_bus_setting(const struct dn_item *item)
{
    const struct operation *operation = item->operation;
    const struct dn_eds_file *file = dn_eds_for_items(operation->network, operation->device);
    const struct dn_item_path *path = &item->path;
    const fm_eds_parameter *parameter = NULL;
    bool found = path->class_id == DN_CLASS_DEVICENET &&
                 (path->attribute == DN_NODE_MAC || path->attribute == DN_NODE_BIT_RATE);
    for (size_t i = 0; file != NULL && (parameter = fm_eds_get_parameter(file->eds, i)) != NULL;
         i++) {
        found |= parameter->class_id == path->class_id && parameter->instance == path->instance &&
                 parameter->attribute == path->attribute && is_named_as_bus_setting(parameter);
    }
    return found;
}

void dn_item_describe(const struct dn_item *item, fm_item_info *info)
{
    info->type = item->type != NULL ? item->type->name : "";
    info->is_parameter = item->step != NULL; /* all but `identity` */
    info->is_bus_setting = is_bus_setting(item);
}
