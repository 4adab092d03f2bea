/* Tells the kinds of item apart, and starts each once the scanner is on the bus. */
#include "devicenet/items/items.h"

#include <string.h>

#include "devicenet/items/discovery.h"
#include "devicenet/items/item.h"

/* The duplicate MAC ID check takes two seconds. */
#define JOIN_LIMIT FM_SECONDS(6)

struct state {
    struct dn_item item; /* its step is NULL for a discovery and for `identity` */
    struct dn_discovery discovery;
};

/* Whether it is meant as CLASS/INSTANCE/ATTRIBUTE, even if it is not a valid one. */
static bool is_attribute(const char *name)
{
    return *name >= '0' && *name <= '9' && name[strspn(name, "0123456789abcdefABCDEFxX")] == '/';
}

static bool has_parameter(const struct dn_eds_file *file, const char *name)
{
    const fm_eds_parameter *parameter = NULL;
    return file != NULL && fm_eds_find_parameter(file->eds, name, NULL, 0, &parameter) == FM_OK;
}

static fm_status parse_kind(struct dn_item *item, struct error *error)
{
    const struct operation *operation = item->operation;
    const struct dn_eds_file *file = dn_eds_for_items(operation->network, operation->device);
    const char *name = operation->item;
    if (text_equal(name, "address")) {
        return dn_address_parse(item, error);
    }
    if (text_equal(name, "bitrate")) {
        return dn_bitrate_parse(item, error);
    }
    if (text_equal(name, "identity")) {
        return dn_item_is_write(item)
                   ? error_set(error, FM_ERR_INVALID_ARGUMENT, "a node's identity cannot be set")
                   : FM_OK;
    }
    if (text_equal(name, "service") && !has_parameter(file, name)) {
        return dn_service_parse(item, error);
    }
    if (is_attribute(name)) {
        return dn_attribute_parse(item, error);
    }
    if (file == NULL) {
        return error_set(error, FM_ERR_NOT_FOUND,
                         "'%.80s' is not CLASS/INSTANCE/ATTRIBUTE, identity, address, bitrate or "
                         "service; a parameter's name needs --eds FILE, or 'eds =' in the plant "
                         "file",
                         name);
    }
    return dn_parameter_parse(item, file, error);
}

static fm_status parse(struct operation *operation, struct error *error)
{
    struct state *state = operation->state;
    if (operation->address > FM_DEVICENET_MAX_ADDRESS) {
        return error_set(error, FM_ERR_OUT_OF_RANGE, "%u is not a MAC ID from 0 to 63",
                         operation->address);
    }
    if (operation->address == dn_own_address(operation->network)) {
        return error_set(error, FM_ERR_INVALID_ARGUMENT,
                         "MAC %u is this scanner's own; give the network another address",
                         operation->address);
    }
    state->item.operation = operation;
    return parse_kind(&state->item, error);
}

static void describe(const struct operation *operation, fm_item_info *info)
{
    dn_item_describe(&((const struct state *)operation->state)->item, info);
}

static void step(struct operation *operation)
{
    struct state *state = operation->state;
    if (!operation_await_network(operation, JOIN_LIMIT)) {
        return;
    }
    if (state->item.step != NULL) {
        state->item.step(&state->item);
    } else {
        dn_discovery_begin(&state->discovery, operation);
    }
}

const struct item_ops dn_item_ops = {
    .help = "  CLASS/INSTANCE/ATTRIBUTE[:TYPE]  as 0x2A/1/8:i16; TYPE is u8, i8, u16, i16,\n"
            "                                   u32, i32, u64, i64, real, lreal, string, hex\n"
            "  NAME or ParamN                   a parameter of the EDS, in its own units\n"
            "  identity                         what scan shows (get only)\n"
            "  address                          the MAC ID\n"
            "  bitrate                          125k, 250k or 500k\n"
            "  service                          sends reset, start, stop or\n"
            "                                   'CLASS/INSTANCE/SERVICE [HEX]' (set only)",
    .state_size = sizeof(struct state),
    .parse = parse,
    .describe = describe,
    .step = step,
};
