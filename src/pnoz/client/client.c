#include "pnoz/client/client.h"

#include <stdlib.h>

#include "pnoz/client/gateway.h"
#include "pnoz/client/service.h"

enum {
    FINAL_WRITE_ATTEMPTS = 2,
    TIMEOUTS_TO_GIVE_UP = 2,
};

/* What the line is busy with, or last was. */
enum purpose {
    FOR_SYNC,
    FOR_CYCLE,
    FOR_SERVICE,
    FOR_IDLE,
};

struct pnoz_client {
    fm_network *network;
    struct pnoz_line line;
    struct pnoz_cyclic cyclic;
    struct pnoz_service service;
    enum purpose purpose;
    fm_time free_since;
    uint64_t misses; /* exchanges in a row that brought no readable reply */
    bool connected;
    bool stopping;
    unsigned final_writes_left;
};

void *pnoz_client_create(fm_network *network)
{
    struct pnoz_client *client = calloc(1, sizeof *client);
    if (client == NULL) {
        return NULL;
    }
    client->network = network;
    pnoz_line_reset(&client->line, network);
    if (network->carrier != NULL) {
        client->line.gateway = pnoz_gateway_create(network, &client->cyclic);
        if (client->line.gateway == NULL) {
            free(client);
            return NULL;
        }
    }
    return client;
}

static void client_destroy(void *engine)
{
    struct pnoz_client *client = engine;
    pnoz_gateway_destroy(client->line.gateway);
    free(client);
}

fm_status pnoz_client_attach(void *engine, fm_device *device, struct error *error)
{
    (void)error;
    struct pnoz_client *client = engine;
    pnoz_cyclic_attach(&client->cyclic, device);
    return FM_OK;
}

void pnoz_client_idle_device(void *engine, fm_device *device, fm_time now)
{
    (void)device;
    struct pnoz_client *client = engine;
    if (client->cyclic.outputs_live) {
        client->line.withdrawn = true;
        client->cyclic.idle_pending = true;
        client->cyclic.due = time_min(client->cyclic.due, now);
    }
}

void pnoz_client_mode_changed(void *engine, fm_mode mode, fm_time now)
{
    const struct pnoz_client *client = engine;
    if (mode == FM_MODE_IDLE) {
        pnoz_client_idle_device(engine, client->cyclic.device, now);
    }
}

void pnoz_client_stop(void *engine, fm_time now)
{
    (void)now;
    struct pnoz_client *client = engine;
    const fm_device *device = client->cyclic.device;
    client->stopping = true;
    if (client->line.gateway == NULL && device != NULL && device->output_size > 0 &&
        (device->state == FM_STATE_ONLINE || client->cyclic.outputs_live)) {
        client->final_writes_left = FINAL_WRITE_ATTEMPTS;
    }
}

/* Not even sync requests get through, so this is more than a lost telegram. */
static void give_up(struct pnoz_client *client)
{
    const struct pnoz_network_config *config = client->network->config;
    struct error error;
    pnoz_line_explain(&client->line, &error);
    bool silent = client->line.outcome.result == PNOZ_SILENT;
    if (client->cyclic.device != NULL) {
        device_set_error(client->cyclic.device, silent ? FM_STATE_OFFLINE : FM_STATE_FAULT,
                         error.status, "%s", error.message);
    }
    pnoz_service_fail_all(&client->service, client->network, silent ? FM_ERR_TIMEOUT : error.status,
                          error.message);
    /* A controller that has restarted knows nothing of the old connection. */
    if (config->transport == PNOZ_OVER_TCP) {
        client->connected = false;
        (void)node_command(&client->network->node, PORT_DISCARD_TX, &error);
        (void)node_command(&client->network->node, PORT_REOPEN, &error);
    }
}

static void conclude(struct pnoz_client *client, fm_time now)
{
    const struct pnoz_outcome *outcome = &client->line.outcome;
    client->free_since = now;
    bool silent = outcome->result == PNOZ_SILENT;
    client->misses = silent || outcome->result == PNOZ_GARBLED ? client->misses + 1 : 0;
    switch (client->purpose) {
    case FOR_SYNC:
        if (client->misses >= (silent ? TIMEOUTS_TO_GIVE_UP : PNOZ_ATTEMPTS)) {
            give_up(client);
        }
        break;
    case FOR_CYCLE:
        pnoz_cyclic_conclude(&client->cyclic, &client->line, now);
        break;
    case FOR_SERVICE:
        pnoz_service_conclude(&client->service, &client->line);
        break;
    case FOR_IDLE:
        if (outcome->result == PNOZ_ANSWERED && outcome->in_sync) {
            client->final_writes_left = 0;
        }
        break;
    }
}

static void send_idle(struct pnoz_client *client, fm_time now)
{
    client->purpose = FOR_IDLE;
    pnoz_cyclic_send_idle(&client->cyclic, &client->line, now);
}

static void regain_sync(struct pnoz_client *client, fm_time now)
{
    const struct pnoz_cyclic *cyclic = &client->cyclic;
    /* The controller may well hear us though we do not hear it. */
    if (cyclic->outputs_live &&
        (cyclic->idle_pending || cyclic->device->state != FM_STATE_ONLINE)) {
        send_idle(client, now);
        return;
    }
    client->purpose = FOR_SYNC;
    pnoz_line_send(&client->line, &(struct pnoz_message){.form = PNOZ_SYNC_REQUEST}, now);
}

static bool serve_request(struct pnoz_client *client, fm_time now)
{
    bool sent = pnoz_service_send(&client->service, &client->line, now);
    if (sent) {
        client->purpose = FOR_SERVICE;
    }
    return sent;
}

static void start_exchange(struct pnoz_client *client, fm_time now)
{
    struct pnoz_cyclic *cyclic = &client->cyclic;
    if (!client->line.in_sync) {
        regain_sync(client, now);
        return;
    }
    if (now < cyclic->pause_ends) {
        return;
    }
    /* When both want the line they take turns, so that neither starves. */
    bool cycle_due = cyclic->device != NULL && now >= cyclic->due;
    bool service_first = !cycle_due || (client->purpose == FOR_CYCLE && !cyclic->idle_pending);
    if (service_first && serve_request(client, now)) {
        return;
    }
    if (cycle_due) {
        client->purpose = FOR_CYCLE;
        pnoz_cyclic_send(cyclic, &client->line, client->free_since, now);
    }
}

static fm_time run_stop(struct pnoz_client *client, fm_time now)
{
    if (!client->connected ||
        (client->final_writes_left == 0 && !(client->line.busy && client->purpose == FOR_IDLE))) {
        network_stopped(client->network);
        return FM_NEVER;
    }
    if (!client->line.busy) {
        client->final_writes_left--;
        send_idle(client, now);
    }
    return client->line.due;
}

static fm_time client_run(void *engine, fm_time now)
{
    struct pnoz_client *client = engine;
    if (pnoz_line_run(&client->line, now)) {
        conclude(client, now);
    }
    if (client->stopping) {
        return run_stop(client, now);
    }
    if (!client->connected) {
        /* Requests wait for a connection that is being made, but not once that has failed. */
        if (client->network->error.status != FM_OK) {
            pnoz_service_fail_all(&client->service, client->network, FM_ERR_LINK_DOWN,
                                  client->network->node.link_error.message);
        }
        return FM_NEVER;
    }
    if (client->line.gateway != NULL) {
        pnoz_gateway_run(client->line.gateway, now); /* which leaves no cycle due for the line */
    }
    if (!client->line.busy) {
        start_exchange(client, now);
    }
    fm_time next_cycle = client->cyclic.device != NULL ? client->cyclic.due : FM_NEVER;
    network_expect_cycle(client->network, next_cycle);
    if (!client->line.busy) {
        return next_cycle;
    }
    return client->line.gateway != NULL ? time_min(client->line.due, next_cycle) : client->line.due;
}

static bool client_receive(void *engine, const struct frame *frame, fm_time now)
{
    struct pnoz_client *client = engine;
    if (pnoz_line_may_write_more(&client->line) &&
        !pnoz_cyclic_review(&client->cyclic, &client->line, now)) {
        pnoz_client_idle_device(client, client->cyclic.device, now);
    }
    if (pnoz_line_receive(&client->line, frame, now)) {
        conclude(client, now);
    }
    return true;
}

static void client_signal(void *engine, enum port_signal signal, fm_time now)
{
    struct pnoz_client *client = engine;
    fm_network *network = client->network;
    fm_device *device = client->cyclic.device;
    if (signal != PORT_UP && signal != PORT_DOWN) {
        return;
    }
    client->connected = signal == PORT_UP;
    pnoz_line_reset(&client->line, network);
    if (signal == PORT_DOWN) {
        return;
    }
    client->cyclic.due = now;
    client->cyclic.pause_ends = now;
    client->cyclic.failures = 0;
    client->misses = 0;
    network_set_state(network, FM_STATE_ONLINE);
    /* A controller that accepts connections but never answers keeps its cause. */
    if (device != NULL && device->error.status == FM_OK) {
        device_set_state(device, FM_STATE_CONNECTING);
    }
}

const struct engine_ops pnoz_client_ops = {client_receive, client_signal, client_run,
                                           client_destroy};
