#include "support/virtual_plant.h"

#include "sim/simulation.h"

#define AWAIT_STEP FM_MS(1)
#define REPLY_LIMIT FM_SECONDS(120)

enum {
    DEVICE_DATA_MAX = 32768
};

void require_ok(const fm_master *master, fm_status status)
{
    if (status != FM_OK) {
        fail_msg("%s: %s", fm_status_name(status), fm_master_error(master));
    }
}

static void record_event(const fm_event *event, void *user)
{
    struct virtual_plant *plant = user;
    if (plant->event_count < RECORDED_EVENTS) {
        struct recorded_event *record = &plant->events[plant->event_count++];
        text_format(record->message, sizeof record->message, "%s", event->message);
        record->event = *event;
        record->event.message = record->message;
    }
}

struct virtual_plant *load_plant(const char *plant_text)
{
    struct virtual_plant *plant = calloc(1, sizeof *plant);
    assert_non_null(plant);
    assert_ok(fm_master_create_virtual(&plant->master));
    fm_master_on_event(plant->master, record_event, plant);
    require_ok(plant->master,
               fm_master_load_text(plant->master, "plant.ini", plant_text, strlen(plant_text)));
    return plant;
}

struct virtual_plant *start_plant(const char *plant_text)
{
    struct virtual_plant *plant = load_plant(plant_text);
    require_ok(plant->master, fm_master_start(plant->master));
    return plant;
}

struct virtual_plant *start_watched_plant(const char *plant_text, const char *network,
                                          const char *device)
{
    struct virtual_plant *plant = start_plant(plant_text);
    plant->network = network_named(plant, network);
    plant->device = fm_master_find_device(plant->master, device);
    plant->spy = add_spy(plant, network);
    plant->spy->user = plant;
    return plant;
}

void free_plant(struct virtual_plant *plant)
{
    for (size_t i = 0; i < plant->spies.count; i++) {
        struct spy *spy = plant->spies.items[i];
        port_close(&spy->tap->port);
        free(spy->frames);
        free(spy);
    }
    list_free(&plant->spies);
    fm_master_destroy(plant->master);
    free(plant->script);
    free(plant);
}

void assert_plant_refused(const char *plant_text, const char *words)
{
    fm_master *master = NULL;
    assert_ok(fm_master_create_virtual(&master));
    assert_status(fm_master_load_text(master, "plant.ini", plant_text, strlen(plant_text)),
                  FM_ERR_BAD_CONFIG);
    assert_contains(fm_master_error(master), words);
    assert_null(fm_master_network(master, 0));
    fm_master_destroy(master);
}

void run_for(struct virtual_plant *plant, fm_time duration)
{
    require_ok(plant->master, fm_master_run_for(plant->master, duration));
}

void run_ms(struct virtual_plant *plant, int64_t milliseconds)
{
    run_for(plant, FM_MS(milliseconds));
}

void set_mode(struct virtual_plant *plant, fm_mode mode)
{
    assert_ok(fm_master_set_mode(plant->master, mode));
}

void forget_records(struct virtual_plant *plant)
{
    plant->spy->count = 0;
    plant->spy->checked = 0;
    plant->event_count = 0;
}

fm_network *network_named(const struct virtual_plant *plant, const char *name)
{
    fm_network *network = fm_master_find_network(plant->master, name);
    assert_non_null(network);
    return network;
}

fm_device *device_named(const struct virtual_plant *plant, const char *name)
{
    fm_device *device = fm_master_find_device(plant->master, name);
    assert_non_null(device);
    return device;
}

void *sim_engine_of(const struct virtual_plant *plant, const char *device)
{
    const struct sim *sim = device_named(plant, device)->sim;
    assert_non_null(sim);
    return sim->node.engine;
}

struct wire *wire_of(const struct virtual_plant *plant, const char *network)
{
    const struct simulation *simulation = network_named(plant, network)->simulation;
    assert_non_null(simulation);
    return simulation->wire;
}

void filter_frames(struct virtual_plant *plant, bool (*filter)(struct packet *packet, void *user),
                   void *user)
{
    struct wire *wire = wire_of(plant, plant->network->name);
    wire->filter = filter;
    wire->filter_user = user;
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

size_t count_events(const struct virtual_plant *plant, fm_status status, const char *words)
{
    size_t count = 0;
    for (size_t i = 0; i < plant->event_count; i++) {
        count += plant->events[i].event.status == status &&
                 strstr(plant->events[i].message, words) != NULL;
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

void assert_network_error(const struct virtual_plant *plant, fm_state state, fm_status status,
                          const char *words)
{
    const char *message = NULL;
    assert_status(fm_network_error(plant->network, &message), status);
    assert_contains(message, words);
    assert_string_equal(fm_state_name(fm_network_state(plant->network)), fm_state_name(state));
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

void assert_stale(const fm_device *device)
{
    uint8_t inputs[DEVICE_DATA_MAX];
    assert_status(fm_device_read(device, inputs, sizeof inputs, NULL), FM_ERR_STALE);
}

void assert_sim_outputs(fm_device *device, const char *hex)
{
    uint8_t outputs[DEVICE_DATA_MAX];
    assert_ok(fm_sim_get_outputs(device, outputs, sizeof outputs, NULL));
    assert_hex(outputs, device->sim->output_size, hex);
}

bool sim_is_driven(fm_device *device)
{
    uint8_t outputs[DEVICE_DATA_MAX];
    bool live = false;
    assert_ok(fm_sim_get_outputs(device, outputs, sizeof outputs, &live));
    return live;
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

void assert_outcome(const struct recorded_reply *reply, fm_status status, const char *words)
{
    assert_int_equal(reply->calls, 1);
    assert_status(reply->status, status);
    assert_contains(reply->message, words);
}

void await_reply(fm_master *master, const struct recorded_reply *recorded)
{
    fm_time limit = fm_master_now(master) + REPLY_LIMIT;
    while (recorded->calls == 0 && fm_master_now(master) < limit) {
        require_ok(master, fm_master_run_for(master, AWAIT_STEP));
    }
    assert_int_equal(recorded->calls, 1);
}

struct recorded_reply *fresh_reply(struct virtual_plant *plant)
{
    plant->reply = (struct recorded_reply){0};
    return &plant->reply;
}

void expect_outcome(struct virtual_plant *plant, fm_status started, fm_status outcome)
{
    assert_ok(started);
    await_reply(plant->master, &plant->reply);
    if (plant->reply.status != outcome) {
        fail_msg("%s, not %s: %s", fm_status_name(plant->reply.status), fm_status_name(outcome),
                 plant->reply.message);
    }
}
