#include "core/network.h"

#include <stdlib.h>
#include <string.h>

#include "core/capture.h"
#include "core/master.h"
#include "core/simulation.h"
#include "util/random.h"
#include "util/sized.h"
#include "util/suggest.h"

enum {
    INTERFACE_MAX = 255
};

static fm_status parse_type(void *field, const char *value, struct error *error)
{
    const fm_network *network = field;
    if (!text_equal(value, network->backend->type)) {
        return error_set(error, FM_ERR_BAD_CONFIG, "a network's type cannot be changed");
    }
    return FM_OK;
}

static const char *const clock_choices[] = {"internal", "host", NULL};

static const struct key common_keys[] = {
    {.name = "type", .kind = KEY_CUSTOM, .parse = parse_type},
    {.name = "interface",
     .kind = KEY_TEXT,
     .offset = offsetof(fm_network, interface),
     .min = 1,
     .max = INTERFACE_MAX},
    {.name = "clock",
     .kind = KEY_CHOICE,
     .offset = offsetof(fm_network, cycle.clock),
     .fallback = "internal",
     .choices = clock_choices},
    {.name = "wait_for_interface",
     .kind = KEY_BOOL,
     .offset = offsetof(fm_network, wait_for_interface),
     .fallback = "no"},
    {.name = "busy_poll",
     .kind = KEY_DURATION,
     .offset = offsetof(fm_network, busy_poll.time),
     .min = FM_US(1),
     .max = FM_MS(10),
     .fallback = "off",
     .may_be_off = true},
    OUTPUT_TIMEOUT_KEY(offsetof(fm_network, output_timeout)),
};

static const struct schema common_schema = {common_keys, COUNT_OF(common_keys), sizeof(fm_network)};

static void change(fm_network *network, fm_state state, fm_status status, const char *cause)
{
    struct error error = {.status = status};
    if (status != FM_OK) {
        error_set(&error, status, "%s: %s", network->name, cause);
    }
    bool state_changed = network->state != state;
    if (!state_changed && error_equal(&error, &network->error)) {
        return;
    }
    network->state = state;
    network->error = error;
    if (status == FM_OK) {
        error_set(&error, FM_OK, "%s: %s", network->name, fm_state_name(state));
    }
    fm_event event = {.kind = FM_EVENT_NETWORK,
                      .network = network,
                      .state = state,
                      .status = status,
                      .message = error.message};
    events_post(network->master, &event, state_changed);
}

void network_set_state(fm_network *network, fm_state state)
{
    if (!network->link_fault && (network->state != state || network->error.status != FM_OK)) {
        change(network, state, FM_OK, "");
    }
}

void network_set_error(fm_network *network, fm_state state, fm_status status, const char *format,
                       ...)
{
    FORMAT_MESSAGE(cause, format);
    if (!network->link_fault) {
        change(network, state, status, cause);
    }
}

void network_report(fm_network *network, fm_status status, const char *format, ...)
{
    FORMAT_MESSAGE(cause, format);
    char message[MESSAGE_SIZE];
    text_format(message, sizeof message, "%s: %s", network->name, cause);
    fm_event event = {.kind = status == FM_OK ? FM_EVENT_NOTICE : FM_EVENT_WARNING,
                      .network = network,
                      .state = network->state,
                      .status = status,
                      .message = message};
    events_post(network->master, &event, false);
}

fm_status network_fail(const fm_network *network, fm_status status, const char *format, ...)
{
    FORMAT_MESSAGE(cause, format);
    return master_fail(network->master, status, "%s: %s", network->name, cause);
}

static fm_status open_port(struct node *node, struct port_context *context, struct port **port,
                           struct error *error)
{
    fm_network *network = CONTAINER_OF(node, fm_network, node);
    context->interface = network->interface;
    context->waits = network->wait_for_interface;
    context->simulator = network->master->plays_devices;
    if (interface_is_simulated(network->interface)) {
        return simulation_open_port(network, context, port, error);
    }
    return network->backend->open_port(network, context, port, error);
}

static void prepare(struct node *node)
{
    fm_network *network = CONTAINER_OF(node, fm_network, node);
    master_take_over(network->master);
    mode_supervise(network->master, node->now);
    request_expire_unsent(network, node->now);
}

static void link_changed(struct node *node, const struct error *error)
{
    fm_network *network = CONTAINER_OF(node, fm_network, node);
    if (error == NULL && !network->link_fault) {
        if (network->state == FM_STATE_OFFLINE && network->error.status == FM_OK) {
            change(network, FM_STATE_CONNECTING, FM_OK, "");
        }
        return;
    }
    network->link_fault = error != NULL;
    network_cycle_abandon(network);
    fm_status status = error != NULL ? error->status : FM_OK;
    const char *cause = error != NULL ? error->message : "";
    change(network, error != NULL ? FM_STATE_FAULT : FM_STATE_CONNECTING, status, cause);
    for (size_t i = 0; i < network->attached.count; i++) {
        device_change(network->attached.items[i], FM_STATE_OFFLINE, status, cause);
    }
}

static void on_stopped(struct task *task, fm_time due)
{
    (void)due;
    network_shut(CONTAINER_OF(task, fm_network, stop_task));
}

static fm_status refuse_type(const char *type, struct error *error)
{
    struct suggestion suggestion = {.typed = type};
    error_set(error, FM_ERR_BAD_CONFIG, "type = %.60s: expected one of ", type);
    for (size_t i = 0; backend_at(i) != NULL; i++) {
        suggestion_offer(&suggestion, backend_at(i)->type);
        text_append(error->message, sizeof error->message, "%s%s", i == 0 ? "" : ", ",
                    backend_at(i)->type);
    }
    (void)suggestion_append(&suggestion, error->message, sizeof error->message);
    return error->status;
}

static bool init(fm_network *network)
{
    static const struct node_host host = {open_port, prepare, link_changed};
    fm_master *master = network->master;
    network->config = calloc(1, network->backend->network_schema.size + 1);
    if (network->config == NULL || node_init(&network->node, &master->scheduler, &host) != FM_OK ||
        task_init(&network->stop_task, &master->scheduler, on_stopped) != FM_OK ||
        outputs_init(network) != FM_OK) {
        return false;
    }
    network->cycle.next = FM_NEVER;
    network->node.stats = &network->stats;
    uint64_t seed = master_is_virtual(master) ? master->networks.count : clock_entropy();
    network->seed = random_next(&seed);
    settings_add_schema(&network->settings, &common_schema, network);
    settings_add_schema(&network->settings, &network->backend->network_schema, network->config);
    return true;
}

fm_status network_create(fm_master *master, const char *name, const char *type,
                         fm_network **network, struct error *error)
{
    const struct backend *backend = backend_find(type);
    if (backend == NULL) {
        return refuse_type(type, error);
    }
    fm_network *created = calloc(1, sizeof *created);
    if (created == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    created->master = master;
    created->backend = backend;
    created->interface = "";
    text_format(created->name, sizeof created->name, "%s", name);
    if (!init(created)) {
        network_destroy(created);
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    *network = created;
    return FM_OK;
}

void network_destroy(fm_network *network)
{
    if (network->client != NULL) {
        network->client->destroy(network->client);
    }
    if (network->node.capture != NULL) {
        capture_orphan(network->node.capture);
    }
    network_deallocate(network);
    for (size_t i = 0; i < network->devices.count; i++) {
        device_destroy(network->devices.items[i]);
    }
    list_free(&network->devices);
    list_free(&network->attached);
    list_free(&network->groups);
    task_free(&network->stop_task);
    task_free(&network->expiry_task);
    node_free(&network->node);
    settings_free(&network->settings);
    if (network->backend->free_config != NULL && network->config != NULL) {
        network->backend->free_config(network);
    }
    free(network->config);
    free(network);
}

bool network_has_engine(const fm_network *network)
{
    return network->phase == NETWORK_OPEN && !network->master->plays_devices;
}

bool network_running(const fm_network *network)
{
    return network->phase == NETWORK_OPEN && fm_network_mode(network) == FM_MODE_RUN;
}

void network_notify(fm_network *network)
{
    network->notify_due = true;
    events_wake(network->master);
}

fm_status network_copy_out(const fm_network *network, void *theirs, const void *ours, size_t size)
{
    return sized_copy_out(theirs, ours, size)
               ? FM_OK
               : network_fail(network, FM_ERR_INVALID_ARGUMENT,
                              "set the struct's size field with sizeof");
}

fm_status network_require_type(const fm_network *network, const struct backend *backend)
{
    if (network->backend != backend) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT, "its type is %s, not %s",
                            network->backend->type, backend->type);
    }
    return FM_OK;
}

fm_status network_require_unstarted(const fm_network *network)
{
    return master_require_unfrozen(network->master);
}

fm_status network_require_engine(const fm_network *network, const struct backend *backend)
{
    fm_status status = network_require_type(network, backend);
    if (status == FM_OK && (network->phase == NETWORK_SHUT || network->master->plays_devices)) {
        return network_fail(network, FM_ERR_WRONG_STATE, "the network is not started");
    }
    return status;
}

fm_master *fm_network_master(const fm_network *network)
{
    return network->master;
}

const char *fm_network_name(const fm_network *network)
{
    return network->name;
}

const char *fm_network_type(const fm_network *network)
{
    return network->backend->type;
}

fm_state fm_network_state(const fm_network *network)
{
    return network->state;
}

fm_status fm_network_error(const fm_network *network, const char **message)
{
    if (message != NULL) {
        *message = network->error.message;
    }
    return network->error.status;
}

fm_time fm_network_expected_cycle(const fm_network *network)
{
    return network->expected_cycle;
}
