#include <fieldmaster/sim.h>

#include <string.h>

#include "core/master.h"
#include "sim/sim.h"
#include "sim/simulation.h"
#include "sim/wire.h"
#include "util/sized.h"

#define DELAY_MAX FM_SECONDS(3600)

fm_status fm_master_create_virtual(fm_master **master)
{
    return master_create(NULL, true, master);
}

fm_status fm_master_start_simulators(fm_master *master)
{
    return master_start(master, true);
}

static fm_status refuse_unsimulated(const fm_device *device)
{
    return device_fail(device, FM_ERR_WRONG_STATE,
                       "nothing simulates it; set interface = sim and start the master");
}

fm_status fm_sim_set_inputs(fm_device *device, const void *inputs, size_t size)
{
    struct sim *sim = device->sim;
    if (sim == NULL) {
        return refuse_unsimulated(device);
    }
    if (inputs != NULL && size != device->input_size) {
        return device_fail(device, FM_ERR_OUT_OF_RANGE, "its inputs are %zu bytes, not %zu",
                           device->input_size, size);
    }
    sim->inputs_fixed = inputs != NULL;
    if (inputs != NULL) {
        memcpy(sim->inputs, inputs, size);
    } else {
        memset(sim->inputs, 0, device->input_size);
    }
    node_wake(&sim->node);
    return FM_OK;
}

fm_status fm_sim_get_outputs(fm_device *device, void *outputs, size_t size, bool *live)
{
    const struct sim *sim = device->sim;
    if (sim == NULL) {
        return refuse_unsimulated(device);
    }
    if (size < sim->output_size) {
        return device_fail(device, FM_ERR_OUT_OF_RANGE, "its outputs take %zu bytes, not %zu",
                           sim->output_size, size);
    }
    if (sim->output_size > 0) {
        memcpy(outputs, sim->outputs, sim->output_size);
    }
    if (live != NULL) {
        *live = sim->outputs_live;
    }
    return FM_OK;
}

fm_status fm_sim_set_alarms(fm_device *device, uint32_t alarm, uint32_t warning)
{
    struct sim *sim = device->sim;
    if (sim == NULL) {
        return refuse_unsimulated(device);
    }
    sim->alarm = alarm;
    sim->warning = warning;
    node_wake(&sim->node);
    return FM_OK;
}

static void set_stalled(const fm_master *master, bool stalled)
{
    for (size_t i = 0; i < master->networks.count; i++) {
        struct tap *tap = tap_of(((fm_network *)master->networks.items[i])->node.port);
        if (tap != NULL) {
            tap_set_stalled(tap, stalled);
        }
    }
}

fm_status fm_sim_stall(fm_master *master, fm_time duration)
{
    if (!master_is_virtual(master) || scheduler_is_busy(&master->scheduler)) {
        return master_fail(master, FM_ERR_WRONG_STATE,
                           "only a virtual master can be stalled, and not from a callback");
    }
    if (duration < 0 || duration > DELAY_MAX) {
        return master_fail(master, FM_ERR_OUT_OF_RANGE, "a stall must be from 0 to one hour");
    }
    set_stalled(master, true);
    scheduler_stall(&master->scheduler, fm_master_now(master) + duration);
    set_stalled(master, false);
    return FM_OK;
}

fm_status fm_sim_set_plugged(fm_device *device, bool plugged)
{
    struct tap *tap = device->sim != NULL ? tap_of(device->sim->node.port) : NULL;
    if (tap == NULL) {
        return refuse_unsimulated(device);
    }
    tap->unplugged = !plugged;
    return FM_OK;
}

fm_status fm_sim_replace(fm_device *device)
{
    if (device->sim == NULL) {
        return refuse_unsimulated(device);
    }
    return sim_power_on(device->sim) ? FM_OK
                                     : device_fail(device, FM_ERR_NO_MEMORY, "out of memory");
}

static bool is_probability(double value)
{
    return value >= 0 && value <= 1;
}

fm_status fm_sim_set_faults(fm_network *network, const fm_sim_faults *faults)
{
    if (network->simulation == NULL) {
        return network_fail(network, FM_ERR_WRONG_STATE,
                            "it has no virtual wire; set interface = sim and start the master");
    }
    fm_sim_faults wanted = {0};
    if (faults != NULL && !sized_copy_in(&wanted, sizeof wanted, faults)) {
        return network_fail(network, FM_ERR_INVALID_ARGUMENT, "set size to sizeof(fm_sim_faults)");
    }
    if (!is_probability(wanted.drop) || !is_probability(wanted.duplicate) ||
        !is_probability(wanted.delay) || !is_probability(wanted.reorder) || wanted.max_delay < 0 ||
        wanted.max_delay > DELAY_MAX) {
        return network_fail(network, FM_ERR_OUT_OF_RANGE,
                            "probabilities run from 0 to 1, and max_delay from 0 to one hour");
    }
    network->simulation->wire->faults = wanted;
    network->simulation->wire->random = wanted.seed;
    return FM_OK;
}
