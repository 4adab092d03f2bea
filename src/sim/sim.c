#include "sim/sim.h"

#include <stdlib.h>
#include <string.h>

#include "sim/simulation.h"
#include "util/random.h"

#define COUNTER_STEP FM_MS(100)

static fm_status open_port(struct node *node, struct port_context *context, struct port **port,
                           struct error *error)
{
    const fm_network *network = CONTAINER_OF(node, struct sim, node)->device->network;
    context->interface = network->interface;
    context->simulator = true;
    return simulation_open_port(network, context, port, error);
}

bool sim_power_on(struct sim *sim)
{
    const struct backend *backend = sim->device->network->backend;
    struct error error;
    node_close(&sim->node);
    sim_release_outputs(sim, false);
    sim->seed = random_next(&sim->seed);
    if (node_open(&sim->node, &error) != FM_OK) {
        return false;
    }
    void *engine = backend->create_sim(sim);
    node_set_engine(&sim->node, backend->sim_engine, engine);
    return engine != NULL;
}

struct sim *sim_create(fm_device *device)
{
    static const struct node_host host = {.open_port = open_port};
    const fm_network *network = device->network;
    struct sim *sim = calloc(1, sizeof *sim);
    if (sim == NULL) {
        return NULL;
    }
    sim->device = device;
    sim->seed = network->seed + 1 + network->simulation->sims.count;
    sim->output_size = device->sim_output_size != 0 ? device->sim_output_size : device->output_size;
    sim->inputs = calloc(1, device->input_size + 1);
    sim->outputs = calloc(1, sim->output_size + 1);
    bool ready = sim->inputs != NULL && sim->outputs != NULL &&
                 node_init(&sim->node, network->node.task.scheduler, &host) == FM_OK;
    sim->node.task.simulated = true;
    sim->node.follows_wire = interface_is_simulated(network->interface);
    if (!ready || !sim_power_on(sim)) {
        sim_destroy(sim);
        return NULL;
    }
    return sim;
}

void sim_destroy(struct sim *sim)
{
    if (sim != NULL) {
        node_free(&sim->node);
        free(sim->inputs);
        free(sim->outputs);
        free(sim);
    }
}

const uint8_t *sim_inputs(struct sim *sim, fm_time now)
{
    size_t size = sim->device->input_size;
    if (sim->inputs_fixed) {
        return sim->inputs;
    }
    memcpy(sim->inputs, sim->outputs, size_min(size, sim->output_size));
    if (sim->output_size == 0) {
        uint64_t count = (uint64_t)(now / COUNTER_STEP);
        for (size_t i = 0; i < size_min(size, sizeof(uint32_t)); i++) {
            sim->inputs[i] = (uint8_t)(count >> 8 * i);
        }
    }
    return sim->inputs;
}

void sim_drive_outputs(struct sim *sim, const uint8_t *outputs)
{
    if (sim->output_size > 0) {
        memcpy(sim->outputs, outputs, sim->output_size);
    }
    sim->outputs_live = true;
}

void sim_release_outputs(struct sim *sim, bool hold)
{
    if (!hold) {
        memset(sim->outputs, 0, sim->output_size);
    }
    sim->outputs_live = false;
}
