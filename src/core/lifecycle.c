/* Starting and stopping: first of one network, then of the master. */
#include <stdlib.h>

#include "core/image/group.h"
#include "core/master.h"
#include "core/simulation.h"

static fm_status attach_devices(fm_network *network, struct error *error)
{
    for (size_t i = 0; i < network->devices.count; i++) {
        fm_device *device = network->devices.items[i];
        if (device->enabled && device_attach(device, error) != FM_OK) {
            return error->status;
        }
    }
    return FM_OK;
}

static fm_status start_engine(fm_network *network, struct error *error)
{
    if (network->master->plays_devices) {
        return simulation_bridge(network, error);
    }
    void *engine = network->backend->create(network);
    if (engine == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    node_set_engine(&network->node, network->backend->engine, engine);
    return network->client != NULL ? FM_OK : attach_devices(network, error);
}

/* Not for fd:N: if that number is not open now, whatever gets it later is not meant for us. */
static bool may_wait(const fm_network *network, fm_status status)
{
    return network->wait_for_interface && text_after(network->interface, "fd:") == NULL &&
           (status == FM_ERR_NO_INTERFACE || status == FM_ERR_LINK_DOWN);
}

fm_status network_open(fm_network *network)
{
    struct error error;
    if (node_open(&network->node, &error) != FM_OK) {
        if (!may_wait(network, error.status)) {
            return network_fail(network, error.status, "%s", error.message);
        }
        node_open_later(&network->node, &error);
    }
    network->phase = NETWORK_OPEN;
    if (start_engine(network, &error) != FM_OK) {
        network_shut(network);
        return network_fail(network, error.status, "%s", error.message);
    }
    return FM_OK;
}

void network_begin_stop(fm_network *network)
{
    if (network->phase != NETWORK_OPEN || loop_is_inherited(&network->master->loop)) {
        return;
    }
    operations_cancel_all(network);
    request_cancel_acting(network, NULL, "the network is stopping");
    network->phase = NETWORK_STOPPING;
    if (network->master->plays_devices || !network->node.link_up) {
        network_stopped(network);
        return;
    }
    fm_time now = fm_master_now(network->master);
    task_schedule(&network->stop_task, now + STOP_LIMIT);
    network->backend->stop(network->node.engine, now);
    node_wake(&network->node);
}

void network_stopped(fm_network *network)
{
    task_advance(&network->stop_task, fm_master_now(network->master));
}

void network_shut(fm_network *network)
{
    if (network->phase == NETWORK_SHUT) {
        return;
    }
    if (network->client != NULL) {
        network->client->shut(network->client);
    }
    network->phase = NETWORK_SHUT;
    network->link_fault = false;
    network->notify_due = false;
    fm_master *master = network->master;
    master->settled_at = time_max(master->settled_at, simulation_settled_at(network));
    node_close(&network->node);
    task_schedule(&network->stop_task, FM_NEVER);
    task_schedule(&network->expiry_task, FM_NEVER);
    network_cycle_abandon(network);
    operations_cancel_all(network);
    request_cancel_all(network);
    for (size_t i = 0; i < network->attached.count; i++) {
        fm_device *device = network->attached.items[i];
        device_set_state(device, FM_STATE_OFFLINE);
        device->binding = NULL;
        device_set_reachable(device, false);
        device->outputs.held = false;
    }
    network->attached.count = 0;
    network_set_state(network, FM_STATE_OFFLINE);
    events_wake(master);
}

void fm_network_close(fm_network *network)
{
    network->closed_for_good = true;
    network_begin_stop(network);
}

static bool is_simulated(const fm_network *network)
{
    const fm_network *wired = network->carrier != NULL ? network->carrier : network;
    return interface_is_simulated(wired->interface);
}

static fm_status allocate_network(fm_network *network)
{
    fm_status status = request_pool_init(network);
    for (size_t i = 0; i < network->devices.count && status == FM_OK; i++) {
        status = device_allocate_images(network->devices.items[i]);
    }
    if (status == FM_OK) {
        status = groups_create(network);
    }
    if (status == FM_OK) {
        status = operations_init(network);
    }
    bool simulated = network->master->plays_devices || is_simulated(network);
    if (status == FM_OK && simulated && !network->closed_for_good) {
        status = simulation_create(network);
    }
    return status == FM_OK ? FM_OK : network_fail(network, status, "out of memory");
}

void network_deallocate(fm_network *network)
{
    simulation_destroy(network);
    for (size_t i = 0; i < network->devices.count; i++) {
        device_free_images(network->devices.items[i]);
    }
    operations_free(network);
    request_pool_free(network);
}

static fm_status start_network(fm_network *network)
{
    const fm_master *master = network->master;
    fm_status status = master->frozen ? FM_OK : allocate_network(network);
    bool simulated = is_simulated(network);
    if (status != FM_OK || network->closed_for_good || (simulated && master->plays_devices)) {
        return status;
    }
    if (master_is_virtual(master) && !simulated) {
        return network_fail(network, FM_ERR_BAD_CONFIG,
                            "%s cannot run in virtual time; set interface = sim",
                            network->interface);
    }
    return network_open(network);
}

static void undo_start(fm_master *master)
{
    for (size_t i = 0; i < master->networks.count; i++) {
        network_shut(master->networks.items[i]);
    }
    if (!master->frozen) {
        groups_destroy(master);
    }
    for (size_t i = 0; i < master->networks.count && !master->frozen; i++) {
        network_deallocate(master->networks.items[i]);
    }
    events_withdraw(master, NULL);
}

fm_status master_start(fm_master *master, bool plays_devices)
{
    if (master->phase == MASTER_STOPPING) {
        return master_fail(master, FM_ERR_WRONG_STATE,
                           "the master is still stopping; run the loop until FM_EVENT_STOPPED");
    }
    if (master->phase != MASTER_STOPPED) {
        return master_fail(master, FM_ERR_WRONG_STATE, "the master is already started");
    }
    if (master->frozen && master->plays_devices != plays_devices) {
        return master_fail(master, FM_ERR_WRONG_STATE,
                           "one master cannot both drive devices and play them");
    }
    master_take_over(master);
    fm_status status = fm_master_check(master);
    master->plays_devices = plays_devices;
    for (size_t i = 0; i < master->networks.count && status == FM_OK; i++) {
        status = start_network(master->networks.items[i]);
    }
    if (status == FM_OK) {
        status = attach_start(master);
    }
    if (status != FM_OK) {
        undo_start(master);
        return status;
    }
    loop_reserve(&master->loop);
    master->frozen = true;
    master->phase = MASTER_STARTED;
    return FM_OK;
}

fm_status fm_master_start(fm_master *master)
{
    return master_start(master, false);
}

void fm_master_stop(fm_master *master)
{
    if (master->phase != MASTER_STARTED) {
        return;
    }
    if (loop_is_inherited(&master->loop)) {
        master->phase = MASTER_DISOWNED;
        return;
    }
    (void)fm_master_set_mode(master, FM_MODE_IDLE);
    master->phase = MASTER_STOPPING;
    master->stop_deadline = fm_master_now(master) + STOP_LIMIT;
    for (size_t i = 0; i < master->networks.count; i++) {
        network_begin_stop(master->networks.items[i]);
    }
    events_wake(master);
}

bool master_finish_stop(fm_master *master)
{
    if (master->phase != MASTER_STOPPING) {
        return false;
    }
    for (size_t i = 0; i < master->networks.count; i++) {
        const fm_network *network = master->networks.items[i];
        if (network->phase != NETWORK_SHUT) {
            return false;
        }
    }
    /* A virtual wire moves only while the loop runs, so the stop lasts until our last frames have
     * reached the simulators. A test then finds them idle. */
    fm_time settled = time_min(master->settled_at, master->stop_deadline);
    if (fm_master_now(master) < settled) {
        task_advance(&master->events.task, settled);
        return false;
    }
    master->phase = MASTER_STOPPED;
    return true;
}
