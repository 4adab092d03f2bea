#include "verbs/items.h"

#include "support/attached.h"
#include "verbs/scan_differences.h"

#define LIFE_CHECK_INTERVAL FM_MS(200)

struct outcome {
    const struct target *target;
    json_t *findings; /* NULL after a lack of memory */
    size_t devices;
    bool done;
    int status;
};

static void on_reply(const fm_reply *reply, void *user)
{
    struct outcome *outcome = user;
    const char *result = outcome->target->json ? reply->json : reply->text;
    outcome->done = true;
    if (reply->status != FM_OK) {
        outcome->status = cli_fail(reply->status, reply->message);
    } else if (result[0] != '\0') {
        cli_print("%s\n", result);
    }
    if (reply->status == FM_OK && reply->message[0] != '\0') {
        cli_warn("%s", reply->message);
    }
    fm_master_break(outcome->target->master);
}

static int await_master(struct outcome *outcome, fm_status started)
{
    fm_master *view = outcome->target->master;
    if (started == FM_ERR_NOT_FOUND) {
        return cli_error(CLI_USAGE, "%s", fm_master_error(view));
    }
    if (started != FM_OK) {
        return cli_fail(started, fm_master_error(view));
    }
    cli_catch_signals();
    fm_status status = FM_OK;
    while (!outcome->done && !cli_interrupted() && status == FM_OK) {
        /* A master that goes completes the request; one that is stalled has to be noticed. */
        status = fm_view_wait(view, LIFE_CHECK_INTERVAL);
        status = status == FM_OK && !outcome->done ? fm_view_refresh(view, 0) : status;
    }
    if (!outcome->done) {
        attached_check(view, status);
        fm_view_detach(view); /* which completes the request */
    }
    return outcome->status;
}

static int await(struct outcome *outcome, fm_status started, fm_request_id id)
{
    const struct target *target = outcome->target;
    if (started != FM_OK) {
        return cli_fail(started, fm_master_error(target->master));
    }
    cli_await(target->network, id, &outcome->done);
    return outcome->status;
}

static int prepare(const struct target *target, bool active)
{
    fm_status status = fm_network_set_commissioning(
        target->network, active ? FM_COMMISSIONING_ACTIVE : FM_COMMISSIONING_PASSIVE);
    if (status == FM_OK) {
        status = fm_master_check(target->master);
    }
    return status == FM_OK ? CLI_OK : cli_fail(status, fm_master_error(target->master));
}

static int access_through_master(const struct target *target, const char *item, const char *value)
{
    struct outcome outcome = {.target = target};
    fm_status started = value != NULL
                            ? fm_view_write_item(target->network, target->address, item, value,
                                                 target->duration, on_reply, &outcome)
                            : fm_view_read_item(target->network, target->address, item,
                                                target->duration, on_reply, &outcome);
    return await_master(&outcome, started);
}

int items_access(const struct target *target, const char *item, const char *value)
{
    if (target->attached) {
        return access_through_master(target, item, value);
    }
    int status = prepare(target, true);
    if (status == CLI_OK && fm_item_check(target->network, target->address, item, value) != FM_OK) {
        status = cli_error(CLI_USAGE, "%s", fm_master_error(target->master));
    }
    if (status != CLI_OK || (status = cli_start(target->master)) != CLI_OK) {
        return status;
    }
    struct outcome outcome = {.target = target};
    fm_request_id id = 0;
    fm_status started = value != NULL ? fm_item_write(target->network, target->address, item, value,
                                                      target->duration, on_reply, &outcome, &id)
                                      : fm_item_read(target->network, target->address, item,
                                                     target->duration, on_reply, &outcome, &id);
    return await(&outcome, started, id);
}

static void on_finding(const fm_finding *finding, void *user)
{
    struct outcome *outcome = user;
    const struct target *target = outcome->target;
    if (target->as_plant) {
        cli_print("%s", finding->plant);
    } else if (!target->json) {
        cli_print("%s", finding->text);
    } else if (finding->json[0] != '\0') {
        cli_print("%s\n", finding->json);
    }
    if (finding->json[0] != '\0') {
        cli_json_append(&outcome->findings, json_loads(finding->json, 0, NULL));
    }
    outcome->devices += finding->is_device;
    cli_progress("scanning %s: %zu found", fm_network_name(target->network), outcome->devices);
}

static int discover(struct outcome *outcome)
{
    const struct target *target = outcome->target;
    cli_progress("scanning %s", fm_network_name(target->network));
    if (target->attached) {
        return await_master(outcome, fm_view_discover(target->network, on_finding, target->duration,
                                                      on_reply, outcome));
    }
    int status = prepare(target, target->active);
    if (status != CLI_OK || (status = cli_start(target->master)) != CLI_OK) {
        return status;
    }
    fm_request_id id = 0;
    fm_status started =
        fm_network_discover(target->network, on_finding, target->duration, on_reply, outcome, &id);
    return await(outcome, started, id);
}

int items_scan(const struct target *target,
               int (*judge)(const struct target *target, const json_t *findings))
{
    struct outcome outcome = {.target = target, .findings = json_array()};
    int status = discover(&outcome);
    cli_progress_end();
    if (status == CLI_OK && outcome.findings == NULL) {
        status = cli_error(CLI_FAILED, "out of memory");
    } else if (status == CLI_OK) {
        status = judge(target, outcome.findings);
        if (target->from_plant) {
            scan_report_differences(target, outcome.findings);
        }
    }
    json_decref(outcome.findings);
    return status;
}
