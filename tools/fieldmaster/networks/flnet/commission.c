/* scan, get and set on FL-net. */
#include "networks/flnet/commission.h"

#include <strings.h>

#include "verbs/items.h"

int flnet_show_scan(const struct target *target, const json_t *findings)
{
    const char *message = NULL;
    if (json_array_size(findings) > 1) {
        return CLI_OK; /* more than the ring's own */
    }
    fm_status status = fm_network_error(target->network, &message);
    if (status == FM_ERR_LINK_DOWN || status == FM_ERR_PROTOCOL) {
        return cli_error(CLI_FAILED, "%s", message);
    }
    if (json_array_size(json_object_get(json_array_get(findings, 0), "deviations")) > 0) {
        return cli_error(CLI_FAILED, "frames arrive on %s, but none shows a node; see the list",
                         fm_network_get(target->network, "interface"));
    }
    return cli_error(CLI_FAILED,
                     "no FL-net node was heard on %s; check the cable, that this host has an "
                     "address in the nodes' subnet, and that no firewall blocks UDP ports 55000 to "
                     "55002",
                     fm_network_get(target->network, "interface"));
}

/* The listing is itself a plant file, so --plant changes nothing. */
static int scan(const struct target *target)
{
    struct target listing = *target;
    listing.as_plant = !target->json;
    return items_scan(&listing, flnet_show_scan);
}

/* Common memory can be read without joining the ring. */
static int get(const struct target *target, const char *item)
{
    if (strcasecmp(item, "area1") == 0 || strcasecmp(item, "area2") == 0) {
        (void)fm_network_set(target->network, "listen_only", "yes");
    }
    return items_get(target, item);
}

const struct commission_ops flnet_commission = {
    .type = "flnet",
    .scan = scan,
    .get = get,
    .set = items_set,
};
