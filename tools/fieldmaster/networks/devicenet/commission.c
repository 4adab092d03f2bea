#include "networks/devicenet/commission.h"

#include <strings.h>

#include "networks/devicenet/node.h"

static int access_item(const struct target *target, const char *item, const char *value)
{
    if (target->address > FM_DEVICENET_MAX_ADDRESS) {
        return cli_error(CLI_USAGE, "%u is not a MAC ID from 0 to 63", target->address);
    }
    if (target->address == node_own_address(target)) {
        return cli_error(CLI_USAGE,
                         "MAC %u is this scanner's own; give the network another address",
                         target->address);
    }
    if (strcasecmp(item, "address") == 0) {
        return node_access_address(target, value);
    }
    if (strcasecmp(item, "bitrate") == 0) {
        return node_access_bitrate(target, value);
    }
    if (strcasecmp(item, "identity") == 0) {
        return value == NULL ? node_identify(target)
                             : cli_error(CLI_USAGE, "a node's identity cannot be set");
    }
    if (node_is_attribute(item)) {
        return node_access_attribute(target, item, value);
    }
    const char *eds = target->eds;
    if (eds == NULL && target->device != NULL) {
        eds = fm_device_get(target->device, "eds");
    }
    if (eds == NULL) {
        return cli_error(CLI_USAGE,
                         "'%s' is not CLASS/INSTANCE/ATTRIBUTE, identity, address or bitrate; a "
                         "parameter's name needs --eds FILE, or 'eds =' in the plant file",
                         item);
    }
    return node_access_parameter(target, eds, item, value);
}

static int get(const struct target *target, const char *item)
{
    return access_item(target, item, NULL);
}

const struct commission_ops devicenet_commission = {
    .type = "devicenet",
    .help = "  CLASS/INSTANCE/ATTRIBUTE[:TYPE]  as 0x2A/1/8:i16; TYPE is u8, i8, u16, i16,\n"
            "                                   u32, i32, real, string or hex\n"
            "  NAME or ParamN                   a parameter of the EDS, in its own units\n"
            "  identity                         what scan shows (get only)\n"
            "  address                          the MAC ID\n"
            "  bitrate                          125k, 250k or 500k",
    .scan = node_scan,
    .get = get,
    .set = access_item,
};
