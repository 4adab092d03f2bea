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
#include "support/fuzz.h"

#define PLANT_WITH(keys)                                                                           \
    "[network n]\ntype = pnoz\ninterface = sim\n" keys "[device d]\nnetwork = n\n"
#define PLANT PLANT_WITH("")
#define MODBUS PLANT_WITH("sim_protocol = modbus\n")
#define GATEWAY                                                                                    \
    "[network n]\ntype = pnoz\ninterface = device:gateway\n[device d]\nnetwork = n\n"              \
    "[network line]\ntype = mechatrolink\ninterface = sim\ncycle = 16ms\ntimeout = 64ms\n"         \
    "[device gateway]\nnetwork = line\naddress = 3\nbytes = 48\ninputs = 32\noutputs = 32\n"

enum action {
    SEND_BYTES,
    SEND_TELEGRAM,
    SEND_MESSAGE,
    WAIT,
    SWITCH_MODE,
    PLUG,
    READ_WORDS,
    READ_MODULE,
    READ_OTHER,
    CANCEL,
    DAMAGE,
    SIGNAL,
    ACTIONS,
};

enum {
    MOST_STEPS = 64,
    MOST_FRAMES = 80, /* no step begins after so many, which keeps an input cheap */
};

struct world {
    fm_master *master;
    fm_device *device;
    fm_device *on_wire; /* that, or the gateway in front of it */
    struct tap *tap;
    fm_request_id last_request;
    unsigned open_requests;
    struct damage damage; /* to the frames of the controller */
    unsigned frames;
};

static void on_reply(const fm_reply *reply, void *user)
{
    (void)reply;
    struct world *world = user;
    require(world->open_requests-- > 0);
}

static bool speaks_modbus(const struct world *world)
{
    const struct pnoz_network_config *config = world->device->network->config;
    return config->protocol == PNOZ_BY_MODBUS;
}

static void check_request(const struct world *world, const struct packet *packet)
{
    static const uint8_t zeros[FM_PNOZ_IO_SIZE];
    const struct pnoz_device_config *config = world->device->config;
    bool running = fm_master_mode(world->master) == FM_MODE_RUN;
    if (speaks_modbus(world)) {
        require(packet->data[7] != 23 || running ||
                memcmp(packet->data + 17, zeros, sizeof zeros) == 0);
    } else if (packet->data[4] == 0x5C || packet->data[4] == 0x14) {
        require(!config->read_only);
        require(running || memcmp(packet->data + 8, zeros, sizeof zeros) == 0);
    }
}

static bool watch_wire(struct packet *packet, void *user)
{
    struct world *world = user;
    world->frames++;
    if (packet->sender == tap_of(world->on_wire->network->node.port)) {
        if (world->on_wire == world->device) {
            check_request(world, packet);
        }
        return true;
    }
    return packet->sender == world->tap || apply_damage(&world->damage, packet);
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

static fm_status read_other(struct world *world, unsigned which, unsigned slot)
{
    static fm_status (*const plain[])(fm_network *, fm_time, fm_reply_fn, void *,
                                      fm_request_id *) = {
        fm_pnoz_read_virtual_io, fm_pnoz_read_enables, fm_pnoz_read_project, fm_pnoz_read_safetynet,
        fm_pnoz_read_connection};
    static fm_status (*const by_slot[])(fm_network *, unsigned, fm_time, fm_reply_fn, void *,
                                        fm_request_id *) = {
        fm_pnoz_read_module_io, fm_pnoz_read_advanced_data, fm_pnoz_read_interface};
    fm_network *network = world->device->network;
    fm_request_id *id = &world->last_request;
    if (which < COUNT_OF(plain)) {
        return plain[which](network, FM_MS(10) * slot, on_reply, world, id);
    }
    which -= COUNT_OF(plain);
    return which < COUNT_OF(by_slot)
               ? by_slot[which](network, slot, 0, on_reply, world, id)
               : fm_pnoz_read_segment(network, 20 + slot, slot % 3, 0, on_reply, world, id);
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
        fm_sim_set_plugged(world->on_wire, argument % 2);
    } else if (action == READ_WORDS) {
        world->open_requests += fm_pnoz_read_diagnostics(network, argument / 2U, argument % 32U, 0,
                                                         on_reply, world, id) == FM_OK;
    } else if (action == READ_MODULE) {
        world->open_requests +=
            fm_pnoz_read_module_info(network, argument % 21U, 0, on_reply, world, id) == FM_OK;
    } else if (action == READ_OTHER) {
        world->open_requests += read_other(world, argument % 9U, argument / 9U) == FM_OK;
    } else if (action == SIGNAL) {
        node_signal(&network->node, PORT_DOWN, &(struct error){FM_ERR_LINK_DOWN, "down"});
        fm_master_run_for(world->master, FM_US(100) * argument);
        node_signal(&network->node, PORT_UP, NULL);
    } else {
        fm_request_cancel(network, *id);
    }
}

static void create(struct world *world, const char *plant)
{
    world->master = start_virtual_master(plant);
    world->device = fm_master_find_device(world->master, "d");
    fm_device *gateway = fm_master_find_device(world->master, "gateway");
    world->on_wire = gateway != NULL ? gateway : world->device;
    world->tap = intrude(world->on_wire->network, watch_wire, world);
}

static void require_cycle(const struct world *world)
{
    const fm_network *network = world->device->network;
    int64_t cycles = fm_network_stat(network, FM_STAT_CYCLES);
    for (int steps = 0; fm_network_stat(network, FM_STAT_CYCLES) == cycles ||
                        fm_device_state(world->device) != FM_STATE_ONLINE;
         steps++) {
        require(steps < 120 && fm_master_run_for(world->master, FM_MS(25)) == FM_OK);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const plants[] = {PLANT,
                                         PLANT "mask = i0-i9\n",
                                         PLANT "read_only = yes\n",
                                         MODBUS,
                                         MODBUS "mask = i0, i9\ndelayed_reply = yes\n",
                                         GATEWAY};
    static struct world worlds[COUNT_OF(plants)];
    struct world *world = &worlds[size % COUNT_OF(plants)];
    if (world->master == NULL) {
        create(world, plants[size % COUNT_OF(plants)]);
    } else {
        require(fm_sim_replace(world->on_wire) == FM_OK && fm_master_start(world->master) == FM_OK);
    }
    require_cycle(world);

    world->frames = 0;
    for (size_t at = 0, steps = 0;
         at + 2 <= size && steps < MOST_STEPS && world->frames < MOST_FRAMES; steps++) {
        enum action action = (enum action)(data[at] % ACTIONS);
        uint8_t argument = data[at + 1];
        at += 2;
        if (action <= SEND_MESSAGE) {
            at += send_something(world, action, argument, data + at, size - at);
        } else if (action == DAMAGE) {
            struct input rest = {data + at - 1, size - at + 1};
            world->damage = take_damage(&rest);
            at = size - rest.size;
        } else {
            act(world, action, argument);
        }
    }
    world->damage = (struct damage){0};
    fm_master_run_for(world->master, FM_MS(1));
    fm_sim_set_plugged(world->on_wire, true);
    if (speaks_modbus(world)) {
        fm_sim_replace(world->device); /* only a new connection ends a frame that was left open */
    }
    require_cycle(world);
    fm_master_stop(world->master);
    require(fm_master_run(world->master) == FM_OK && world->open_requests == 0);
    return 0;
}
