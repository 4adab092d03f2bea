/*
 * The client and the simulator on one wire, with a third party that sends anything at any time.
 * Whatever it did: idle sends zeros, each request completes once, and the link comes back.
 *
 * Making a master costs more than an input does, so each plant has one for the whole run. Every
 * input starts it afresh, with a new controller, and waits until that is online.
 */
#include <stdlib.h>
#include <string.h>

#include <fieldmaster/sim.h>

#include "pnoz/config.h"
#include "sim/sim.h"
#include "sim/simulation.h"
#include "sim/wire.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define PLANT_WITH(keys)                                                                           \
    "[network n]\ntype = pnoz\ninterface = sim\n" keys "[device d]\nnetwork = n\n"
#define PLANT PLANT_WITH("")
#define MODBUS PLANT_WITH("sim_protocol = modbus\n")

enum action {
    SEND_BYTES,
    SEND_TELEGRAM,
    SEND_MESSAGE,
    WAIT,
    SWITCH_MODE,
    PLUG,
    READ_WORDS,
    READ_MODULE,
    CANCEL,
    ACTIONS,
};

struct world {
    fm_master *master;
    fm_device *device;
    struct tap *tap;
    fm_request_id last_request;
    unsigned open_requests;
};

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static void on_reply(const fm_reply *reply, void *user)
{
    (void)reply;
    struct world *world = user;
    require(world->open_requests-- > 0);
}

static void ignore_frame(void *owner, const struct frame *frame, fm_time time)
{
    (void)owner;
    (void)frame;
    (void)time;
}

static bool speaks_modbus(const struct world *world)
{
    const struct pnoz_network_config *config = world->device->network->config;
    return config->protocol == PNOZ_BY_MODBUS;
}

static bool check_what_the_client_sends(struct packet *packet, void *user)
{
    static const uint8_t zeros[FM_PNOZ_IO_SIZE];
    const struct world *world = user;
    const struct pnoz_device_config *config = world->device->config;
    if (speaks_modbus(world)) {
        require(packet->sender != tap_of(world->device->network->node.port) ||
                packet->data[7] != 23 || fm_master_mode(world->master) == FM_MODE_RUN ||
                memcmp(packet->data + 17, zeros, sizeof zeros) == 0);
    } else if (packet->sender == tap_of(world->device->network->node.port) &&
               (packet->data[4] == 0x5C || packet->data[4] == 0x14)) {
        require(!config->read_only);
        require(fm_master_mode(world->master) == FM_MODE_RUN ||
                memcmp(packet->data + 8, zeros, sizeof zeros) == 0);
    }
    return true;
}

/* Returns the number of bytes used. */
static size_t send_something(struct world *world, enum action action, uint8_t argument,
                             const uint8_t *data, size_t size)
{
    uint8_t bytes[PNOZ_TELEGRAM_MAX];
    size_t used = size_min(size, argument % (PNOZ_PAYLOAD_MAX + 1U));
    struct frame frame = {.data = data, .length = used};
    if (action != SEND_BYTES && used > 1 && speaks_modbus(world)) {
        /* A good header, with the first byte as its transaction. */
        memcpy(bytes, (const uint8_t[]){0, data[0], 0, 0, 0, (uint8_t)used, 0xFF}, 7);
        memcpy(bytes + 7, data + 1, used - 1);
        frame = (struct frame){.data = bytes, .length = 6 + used};
    } else if (action == SEND_TELEGRAM && used > 0) {
        struct pnoz_telegram telegram = {data[0], .segment_low = argument % 3, .length = used - 1};
        memcpy(telegram.payload, data + 1, used - 1);
        frame = (struct frame){.data = bytes, .length = pnoz_telegram_encode(&telegram, bytes)};
    } else if (action == SEND_MESSAGE && size >= 3) {
        const struct pnoz_message message = {(enum pnoz_form)(argument % PNOZ_FORMS),
                                             argument > 127,
                                             .control = data[0],
                                             .leds = data[0],
                                             .table = data[1],
                                             .segment = data[2]};
        frame = (struct frame){.data = bytes, .length = pnoz_message_encode(&message, bytes)};
        used = 3;
    }
    world->tap->port.ops->send(&world->tap->port, &frame, fm_master_now(world->master));
    return used;
}

static void act(struct world *world, enum action action, uint8_t argument)
{
    static const uint8_t ones[FM_PNOZ_IO_SIZE] = {0xFF, 0xFF};
    fm_network *network = world->device->network;
    fm_request_id *id = &world->last_request;
    if (action == WAIT) {
        fm_master_run_for(world->master,
                          (fm_time)argument * argument * argument * argument * FM_MS(1) / 4000000);
    } else if (action == SWITCH_MODE) {
        fm_master_run_for(world->master, 1);
        fm_master_set_mode(world->master, argument % 2 ? FM_MODE_RUN : FM_MODE_IDLE);
        fm_device_write(world->device, ones, fm_device_output_size(world->device));
    } else if (action == PLUG) {
        fm_sim_set_plugged(world->device, argument % 2);
    } else if (action == READ_WORDS) {
        world->open_requests += fm_pnoz_read_diagnostics(network, argument / 2U, argument % 32U, 0,
                                                         on_reply, world, id) == FM_OK;
    } else if (action == READ_MODULE) {
        world->open_requests +=
            fm_pnoz_read_module_info(network, argument % 21U, 0, on_reply, world, id) == FM_OK;
    } else {
        fm_request_cancel(network, *id);
    }
}

static void create(struct world *world, const char *plant)
{
    static const struct port_sink sink = {.frame = ignore_frame};
    require(fm_master_create_virtual(&world->master) == FM_OK &&
            fm_master_load_text(world->master, "plant", plant, strlen(plant)) == FM_OK &&
            fm_master_start(world->master) == FM_OK);
    world->device = fm_master_find_device(world->master, "d");
    struct wire *wire = world->device->network->simulation->wire;
    wire->filter = check_what_the_client_sends;
    wire->filter_user = world;
    world->tap = wire_tap(wire, &(struct port_context){.sink = &sink});
    require(world->tap != NULL);
}

static void require_cycle(const struct world *world)
{
    const fm_network *network = world->device->network;
    int64_t cycles = fm_network_stat(network, FM_STAT_CYCLES);
    for (int steps = 0; fm_network_stat(network, FM_STAT_CYCLES) == cycles; steps++) {
        require(steps < 120 && fm_master_run_for(world->master, FM_MS(25)) == FM_OK);
    }
    require(fm_device_state(world->device) == FM_STATE_ONLINE);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const plants[] = {PLANT, PLANT "mask = i0-i9\n", PLANT "read_only = yes\n",
                                         MODBUS, MODBUS "mask = i0, i9\ndelayed_reply = yes\n"};
    static struct world worlds[COUNT_OF(plants)];
    struct world *world = &worlds[size % COUNT_OF(plants)];
    if (world->master == NULL) {
        create(world, plants[size % COUNT_OF(plants)]);
    } else {
        require(fm_sim_replace(world->device) == FM_OK && fm_master_start(world->master) == FM_OK);
    }
    require_cycle(world);

    for (size_t at = 0; at + 2 <= size;) {
        enum action action = (enum action)(data[at] % ACTIONS);
        uint8_t argument = data[at + 1];
        at += 2;
        if (action <= SEND_MESSAGE) {
            at += send_something(world, action, argument, data + at, size - at);
        } else {
            act(world, action, argument);
        }
    }
    fm_master_run_for(world->master, FM_MS(1));
    fm_sim_set_plugged(world->device, true);
    if (speaks_modbus(world)) {
        fm_sim_replace(world->device); /* only a new connection ends a frame that was left open */
    }
    require_cycle(world);
    fm_master_stop(world->master);
    require(fm_master_run(world->master) == FM_OK && world->open_requests == 0);
    return 0;
}
