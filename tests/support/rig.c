#include "support/rig.h"

#include "sim/simulation.h"

#define AWAIT_STEP FM_MS(1)
#define REPLY_LIMIT FM_SECONDS(120)

enum {
    DEVICE_DATA_MAX = 32768
};

static void require_ok(const fm_master *master, fm_status status)
{
    if (status != FM_OK) {
        fail_msg("%s: %s", fm_status_name(status), fm_master_error(master));
    }
}

static void record_event(const fm_event *event, void *user)
{
    struct rig *rig = user;
    if (rig->event_count < RIG_EVENTS) {
        struct rig_event *record = &rig->events[rig->event_count++];
        text_format(record->message, sizeof record->message, "%s", event->message);
        record->event = *event;
        record->event.message = record->message;
    }
}

struct rig *rig_load(const char *plant)
{
    struct rig *rig = calloc(1, sizeof *rig);
    assert_non_null(rig);
    assert_ok(fm_master_create_virtual(&rig->master));
    fm_master_on_event(rig->master, record_event, rig);
    require_ok(rig->master, fm_master_load_text(rig->master, "plant.ini", plant, strlen(plant)));
    return rig;
}

struct rig *rig_start(const char *plant)
{
    struct rig *rig = rig_load(plant);
    require_ok(rig->master, fm_master_start(rig->master));
    return rig;
}

void rig_free(struct rig *rig)
{
    for (size_t i = 0; i < rig->spies.count; i++) {
        struct spy *spy = rig->spies.items[i];
        port_close(&spy->tap->port);
        free(spy->frames);
        free(spy);
    }
    list_free(&rig->spies);
    fm_master_destroy(rig->master);
    free(rig);
}

void assert_plant_refused(const char *plant, const char *words)
{
    fm_master *master = NULL;
    assert_ok(fm_master_create_virtual(&master));
    assert_status(fm_master_load_text(master, "plant.ini", plant, strlen(plant)),
                  FM_ERR_BAD_CONFIG);
    assert_contains(fm_master_error(master), words);
    assert_null(fm_master_network(master, 0));
    fm_master_destroy(master);
}

void rig_run(struct rig *rig, fm_time duration)
{
    require_ok(rig->master, fm_master_run_for(rig->master, duration));
}

fm_network *rig_network(const struct rig *rig, const char *name)
{
    fm_network *network = fm_master_find_network(rig->master, name);
    assert_non_null(network);
    return network;
}

fm_device *rig_device(const struct rig *rig, const char *name)
{
    fm_device *device = fm_master_find_device(rig->master, name);
    assert_non_null(device);
    return device;
}

void *rig_sim_engine(const struct rig *rig, const char *device)
{
    const struct sim *sim = rig_device(rig, device)->sim;
    assert_non_null(sim);
    return sim->node.engine;
}

struct wire *rig_wire(const struct rig *rig, const char *network)
{
    const struct simulation *simulation = rig_network(rig, network)->simulation;
    assert_non_null(simulation);
    return simulation->wire;
}

fm_time await_state(fm_device *device, fm_state state, fm_time limit)
{
    fm_master *master = device->network->master;
    fm_time start = fm_master_now(master);
    while (fm_device_state(device) != state) {
        if (fm_master_now(master) - start >= limit) {
            fail_msg("%s is %s, not %s: %s %s", device->name, fm_state_name(device->state),
                     fm_state_name(state), device->error.message, device->network->error.message);
        }
        require_ok(master, fm_master_run_for(master, AWAIT_STEP));
    }
    return fm_master_now(master) - start;
}

size_t rig_count_events(const struct rig *rig, fm_status status, const char *words)
{
    size_t count = 0;
    for (size_t i = 0; i < rig->event_count; i++) {
        count +=
            rig->events[i].event.status == status && strstr(rig->events[i].message, words) != NULL;
    }
    return count;
}

void assert_device_error(const fm_device *device, fm_state state, fm_status status,
                         const char *words)
{
    const char *message = NULL;
    fm_status actual = fm_device_error(device, &message);
    assert_contains(message, words);
    assert_status(actual, status);
    assert_string_equal(fm_state_name(fm_device_state(device)), fm_state_name(state));
}

void write_outputs(fm_device *device, const char *hex)
{
    uint8_t outputs[DEVICE_DATA_MAX];
    assert_ok(fm_device_write(device, outputs, from_hex(hex, outputs, sizeof outputs)));
}

void assert_inputs(const fm_device *device, const char *hex)
{
    uint8_t inputs[DEVICE_DATA_MAX];
    assert_ok(fm_device_read(device, inputs, sizeof inputs, NULL));
    assert_hex(inputs, fm_device_input_size(device), hex);
}

void assert_sim_outputs(fm_device *device, const char *hex)
{
    uint8_t outputs[DEVICE_DATA_MAX];
    assert_ok(fm_sim_get_outputs(device, outputs, sizeof outputs, NULL));
    assert_hex(outputs, device->sim->output_size, hex);
}

bool sim_is_driven(const fm_device *device)
{
    assert_non_null(device->sim);
    return device->sim->outputs_live;
}

void record_reply(const fm_reply *reply, void *recorded)
{
    struct recorded_reply *record = recorded;
    record->calls++;
    record->status = reply->status;
    record->code = reply->code;
    record->length = reply->length;
    memcpy(record->data, reply->data, reply->length);
    text_format(record->message, sizeof record->message, "%s", reply->message);
}

void await_reply(fm_master *master, const struct recorded_reply *recorded)
{
    fm_time limit = fm_master_now(master) + REPLY_LIMIT;
    while (recorded->calls == 0 && fm_master_now(master) < limit) {
        require_ok(master, fm_master_run_for(master, AWAIT_STEP));
    }
    assert_int_equal(recorded->calls, 1);
}
