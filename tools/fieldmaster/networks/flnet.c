#include "networks/scan_results.h"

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
