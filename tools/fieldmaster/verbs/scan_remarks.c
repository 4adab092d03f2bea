#include "verbs/scan_remarks.h"

#include <string.h>

#include "support/cli.h"

/* A node that another master keeps to itself is a finding, not a failure. */
int devicenet_judge_scan(const struct target *target, const json_t *findings)
{
    (void)target;
    if (json_array_size(findings) == 0) {
        return cli_error(CLI_FAILED, "no node answered; check the bit rate, the bus's 24 V supply "
                                     "and both terminating resistors");
    }
    for (size_t i = 0; i < json_array_size(findings); i++) {
        const json_t *error = json_object_get(json_array_get(findings, i), "error");
        if (json_is_object(error) &&
            strcmp(cli_text_at(error, "code"), fm_status_name(FM_ERR_OWNED)) != 0) {
            return CLI_FAILED;
        }
    }
    return CLI_OK;
}

int flnet_judge_scan(const struct target *target, const json_t *findings)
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

int mechatrolink_judge_scan(const struct target *target, const json_t *findings)
{
    if (json_array_size(findings) == 0) {
        cli_warn("%s: no station answered. Real stations may never hear an ordinary network card; "
                 "see docs/mechatrolink.md",
                 fm_network_name(target->network));
    }
    return CLI_OK;
}

int pnoz_judge_scan(const struct target *target, const json_t *findings)
{
    (void)target;
    const json_t *controller = json_array_get(findings, 0);
    const json_t *unanswered = json_object_get(controller, "unanswered");
    for (size_t i = 0; i < json_array_size(unanswered); i++) {
        cli_warn("the controller did not answer the question for %s",
                 json_string_value(json_array_get(unanswered, i)));
    }
    if (json_array_size(json_object_get(controller, "modules")) == 0) {
        cli_warn("the controller has no service data yet; that comes 3 s after RUN");
    }
    return CLI_OK;
}
