/* Surveys addresses side by side, so that a whole bus takes as long as one absent node. */
#include <stdio.h>
#include <string.h>

#include "networks/devicenet/survey.h"

/* A survey takes up to 30 answers, each of which may take a second. An empty address ends early. */
#define SURVEY_TIME_MIN FM_SECONDS(30)

static void on_reply(const fm_reply *reply, void *user)
{
    struct surveyed *surveyed = user;
    surveyed->id = 0;
    surveyed->node.size = sizeof surveyed->node;
    surveyed->status = fm_devicenet_parse_survey(reply, &surveyed->node);
    surveyed->present = surveyed->status != FM_ERR_NO_RESPONSE;
    (void)snprintf(surveyed->message, sizeof surveyed->message, "%s", reply->message);
}

static size_t count_present(const struct surveyed *nodes)
{
    size_t present = 0;
    for (size_t i = 0; i < SURVEY_ADDRESSES; i++) {
        present += nodes[i].present;
    }
    return present;
}

static bool is_done(void *user)
{
    const struct surveyed *nodes = user;
    size_t open = 0;
    for (size_t i = 0; i < SURVEY_ADDRESSES; i++) {
        open += nodes[i].id != 0;
    }
    cli_progress("scanning: %zu found, %zu addresses to go", count_present(nodes), open);
    return open == 0;
}

static int submit(const struct target *target, unsigned first, unsigned last,
                  struct surveyed *nodes)
{
    fm_time timeout = target->duration > SURVEY_TIME_MIN ? target->duration : SURVEY_TIME_MIN;
    for (unsigned address = first; address <= last; address++) {
        if (address != node_own_address(target) &&
            fm_devicenet_survey(target->network, address, timeout, on_reply, &nodes[address],
                                &nodes[address].id) != FM_OK) {
            return cli_error(CLI_FAILED, "%s", fm_master_error(target->master));
        }
    }
    return CLI_OK;
}

static int survey(const struct target *target, unsigned first, unsigned last,
                  struct surveyed *nodes)
{
    int status = node_join_bus(target);
    if (status == CLI_OK) {
        status = submit(target, first, last, nodes);
    }
    if (status == CLI_OK && cli_run(target->master, FM_NEVER, is_done, nodes) != CLI_DONE) {
        status = cli_error(CLI_FAILED, "interrupted");
    }
    cli_progress_end();
    const char *cause = "";
    if (status == CLI_OK && fm_network_state(target->network) != FM_STATE_ONLINE) {
        (void)fm_network_error(target->network, &cause);
        status = cli_error(CLI_FAILED, "the scanner left the bus: %s", cause);
    }
    return status;
}

/* A node that another master keeps to itself is a finding, not a failure. */
static int status_of(const struct surveyed *nodes)
{
    for (size_t i = 0; i < SURVEY_ADDRESSES; i++) {
        if (nodes[i].present && nodes[i].status != FM_OK && nodes[i].status != FM_ERR_OWNED) {
            return CLI_FAILED;
        }
    }
    return CLI_OK;
}

static int survey_and_print(const struct target *target, unsigned first, unsigned last)
{
    /* Static, since requests that a signal left open complete when the master is destroyed. */
    static struct surveyed nodes[SURVEY_ADDRESSES];
    memset(nodes, 0, sizeof nodes);

    int status = survey(target, first, last, nodes);
    if (status != CLI_OK) {
        return status;
    }
    if (first == last && nodes[first].status != FM_OK) {
        return cli_error(CLI_FAILED, "%s", nodes[first].message);
    }
    if (count_present(nodes) == 0) {
        return cli_error(CLI_FAILED, "no node answered; check the bit rate, the bus's 24 V supply "
                                     "and both terminating resistors");
    }
    if (target->as_plant) {
        survey_print_plant(target, nodes);
    } else if (target->json) {
        survey_print_json(fm_network_name(target->network), nodes);
    } else {
        survey_print_table(nodes);
    }
    return status_of(nodes);
}

int node_scan(const struct target *target)
{
    return survey_and_print(target, 0, FM_DEVICENET_MAX_ADDRESS);
}

int node_identify(const struct target *target)
{
    return survey_and_print(target, target->address, target->address);
}
