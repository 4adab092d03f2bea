#include "toy.h"

struct toy_device_config {
    uint32_t inputs;
    uint32_t outputs;
    const char *sheet;
};

struct toy_network_config {
    uint32_t bitrate;
    fm_time cycle;
};

bool toy_interface_missing;
unsigned toy_notifications;

struct toy *toy_of(const fm_network *network)
{
    return network->node.engine;
}

static void check(fm_network *network, struct problems *problems)
{
    network->expected_cycle = ((const struct toy_network_config *)network->config)->cycle;
    for (size_t i = 0; i < network->devices.count; i++) {
        fm_device *device = network->devices.items[i];
        const struct toy_device_config *config = device->config;
        device->input_size = config->inputs;
        device->output_size = config->outputs;
        if (config->sheet != NULL) {
            device_problem(problems, device, "sheet", "cannot read %s", config->sheet);
        }
    }
}

static enum send_result send_nowhere(struct port *port, const struct frame *frame, fm_time now)
{
    (void)port;
    (void)frame;
    (void)now;
    return SEND_OK;
}

static void close_port(struct port *port)
{
    free(port);
}

static fm_status open_port(fm_network *network, const struct port_context *context,
                           struct port **port, struct error *error)
{
    static const struct port_ops ops = {.send = send_nowhere, .close = close_port};
    if (toy_interface_missing) {
        return error_set(error, FM_ERR_NO_INTERFACE, "there is no %s", network->interface);
    }
    *port = malloc(sizeof **port);
    assert_non_null(*port);
    port_init(*port, &ops, context);
    return FM_OK;
}

static void *create(fm_network *network)
{
    struct toy *toy = calloc(1, sizeof *toy);
    assert_non_null(toy);
    toy->network = network;
    return toy;
}

static fm_status attach(void *engine, fm_device *device, struct error *error)
{
    (void)error;
    ((struct toy *)engine)->devices[device->address] = device;
    device->input_lifetime = TOY_TIMEOUT / 2;
    return FM_OK;
}

static void detach(void *engine, fm_device *device)
{
    ((struct toy *)engine)->devices[device->address] = NULL;
}

static bool receive(void *engine, const struct frame *frame, fm_time now)
{
    struct toy *toy = engine;
    fm_device *device = toy->devices[frame->data[0]];
    if (frame->id == TOY_RESPONSE && device != NULL) {
        toy->heard[device->address] = now;
        device_set_state(device, FM_STATE_ONLINE);
        device_publish(device, frame->data + 1, true, node_arrival(&toy->network->node));
    }
    return toy->awaiting;
}

static void on_signal(void *engine, enum port_signal signal, fm_time now)
{
    (void)now;
    struct toy *toy = engine;
    toy->ups += signal == PORT_UP;
    toy->downs += signal == PORT_DOWN;
    if (signal == PORT_UP) {
        network_set_state(toy->network, FM_STATE_ONLINE);
    }
}

static void serve(struct toy *toy, fm_device *device, fm_time now)
{
    uint8_t command[2 + TOY_DATA_MAX] = {(uint8_t)device->address};
    const uint8_t *outputs = device_outputs(device);
    command[1] = outputs != NULL;
    if (outputs != NULL) {
        memcpy(command + 2, outputs, device->output_size);
    }
    struct frame frame = {.id = TOY_COMMAND, .data = command, .length = 2 + device->output_size};
    (void)node_send(&toy->network->node, &frame);
    if (now - toy->heard[device->address] > TOY_TIMEOUT) {
        device_set_error(device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "silent");
    }
}

static void begin_cycle(struct toy *toy, fm_time now)
{
    network_cycle_begin(toy->network);
    for (size_t i = 0; i < TOY_DEVICES; i++) {
        if (toy->devices[i] != NULL) {
            serve(toy, toy->devices[i], now);
        }
    }
    toy->next_cycle = now + TOY_CYCLE;
    network_expect_cycle(toy->network, toy->next_cycle);
}

static fm_time run_for_host(struct toy *toy, fm_time now)
{
    if (!toy->awaiting && network_cycle_requested(toy->network)) {
        begin_cycle(toy, now);
        toy->awaiting = true;
    }
    if (!toy->awaiting) {
        return FM_NEVER;
    }
    fm_time started = toy->next_cycle - TOY_CYCLE;
    for (size_t i = 0; i < TOY_DEVICES && now < started + TOY_TIMEOUT; i++) {
        if (toy->devices[i] != NULL && toy->heard[i] <= started) {
            return started + TOY_TIMEOUT;
        }
    }
    toy->awaiting = false;
    network_cycle_done(toy->network, now - started);
    return now;
}

static fm_time run(void *engine, fm_time now)
{
    struct toy *toy = engine;
    if (network_host_clocked(toy->network)) {
        return run_for_host(toy, now);
    }
    if (now < toy->next_cycle) {
        return toy->next_cycle;
    }
    begin_cycle(toy, now);
    network_cycle_done(toy->network, TOY_CYCLE);
    if (toy->stopping && !toy->refuses_to_stop) {
        network_stopped(toy->network);
    }
    return toy->next_cycle;
}

static void mode_changed(void *engine, fm_mode mode, fm_time now)
{
    (void)mode;
    (void)now;
    ((struct toy *)engine)->mode_changes++;
}

static void device_idled(void *engine, fm_device *device, fm_time now)
{
    (void)device;
    (void)now;
    ((struct toy *)engine)->devices_idled++;
}

static void outputs_expired(void *engine, fm_device *device, fm_time now)
{
    (void)device;
    (void)now;
    ((struct toy *)engine)->expiries++;
}

static void stop(void *engine, fm_time now)
{
    (void)now;
    ((struct toy *)engine)->stopping = true;
}

static void notify(fm_network *network)
{
    (void)network;
    toy_notifications++;
}

static bool sim_receive(void *engine, const struct frame *frame, fm_time now)
{
    struct sim *sim = engine;
    if (frame->id != TOY_COMMAND || frame->data[0] != sim->device->address) {
        return false;
    }
    if (frame->data[1] != 0) {
        sim_drive_outputs(sim, frame->data + 2);
    } else {
        sim_release_outputs(sim, false);
    }
    uint8_t response[1 + TOY_DATA_MAX] = {frame->data[0]};
    memcpy(response + 1, sim_inputs(sim, now), sim->device->input_size);
    struct frame answer = {
        .id = TOY_RESPONSE, .data = response, .length = 1 + sim->device->input_size};
    (void)node_send(&sim->node, &answer);
    return false;
}

static void sim_signal(void *engine, enum port_signal signal, fm_time now)
{
    (void)engine;
    (void)signal;
    (void)now;
}

static fm_time sim_run(void *engine, fm_time now)
{
    (void)engine;
    (void)now;
    return FM_NEVER;
}

static void *create_sim(struct sim *sim)
{
    return sim;
}

static void destroy_sim(void *engine)
{
    (void)engine;
}

static const struct key network_keys[] = {
    {.name = "bitrate",
     .kind = KEY_RATE,
     .offset = offsetof(struct toy_network_config, bitrate),
     .min = 1000,
     .max = 1000000},
    {.name = "cycle",
     .kind = KEY_DURATION,
     .offset = offsetof(struct toy_network_config, cycle),
     .min = FM_US(125),
     .max = FM_MS(64),
     .fallback = "1ms"},
};

static const struct key device_keys[] = {
    {.name = "inputs", .offset = offsetof(struct toy_device_config, inputs), .max = TOY_DATA_MAX},
    {.name = "outputs", .offset = offsetof(struct toy_device_config, outputs), .max = TOY_DATA_MAX},
    {.name = "sheet", .kind = KEY_PATH, .offset = offsetof(struct toy_device_config, sheet)},
};

struct backend toy_backend = {
    .type = "toy",
    .medium = MEDIUM_UDP,
    .starts_cycles = true,
    .address_label = "unit",
    .min_address = 1,
    .max_address = TOY_DEVICES - 1,
    .network_schema = {network_keys, COUNT_OF(network_keys), sizeof(struct toy_network_config)},
    .device_schema = {device_keys, COUNT_OF(device_keys), sizeof(struct toy_device_config)},
    .check = check,
    .open_port = open_port,
    .engine = &(const struct engine_ops){receive, on_signal, run, free},
    .create = create,
    .attach = attach,
    .detach = detach,
    .mode_changed = mode_changed,
    .device_idled = device_idled,
    .outputs_expired = outputs_expired,
    .stop = stop,
    .notify = notify,
    .sim_engine = &(const struct engine_ops){sim_receive, sim_signal, sim_run, destroy_sim},
    .create_sim = create_sim,
};

const struct backend *backend_at(size_t index)
{
    return index == 0 ? &toy_backend : NULL;
}

const struct backend *backend_find(const char *type)
{
    return text_equal(type, toy_backend.type) ? &toy_backend : NULL;
}
