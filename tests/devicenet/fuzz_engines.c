/*
 * The scanner and simulated slaves on one wire, with a third party that sends anything at any time.
 * Whatever it did: idle sends no outputs, each request completes once, and with new slaves on a
 * quiet bus every device comes online.
 *
 * Making a master costs far more than an input does, so each plant is kept. An input starts from
 * the online plant that the previous one's recovery left: idle, with new slaves and no request
 * open. A few inputs get a master of their own, which they meet while it starts and stop in any
 * state.
 */
#include <stdlib.h>
#include <string.h>

#include <fieldmaster/sim.h>

#include "devicenet/codec/codec.h"
#include "devicenet/scanner/control.h"
#include "sim/sim.h"
#include "support/fuzz.h"
#include "util/bytes.h"

#define DEVICE(mac, keys) "[device d" #mac "]\nnetwork = n\naddress = " #mac "\n" keys
#define PLANT(keys, first, second)                                                                 \
    "[network n]\ntype = devicenet\ninterface = sim\ninterscan_delay = 200ms\n" keys DEVICE(       \
        1, first) DEVICE(2, second)

static const char *const plants[] = {
    PLANT("", "inputs = 20\noutputs = 9\nvendor = 3\nattribute = 15/1/1 u32 9\n",
          "connection = poll+strobe\nsecond_inputs = 2\nsecond_outputs = 1\nucmm = yes\n"),
    PLANT("polling = sequential\nbus_off = stay\n",
          "connection = cyclic\ninputs = 9\noutputs = 9\nheartbeat = 1s\nack_timer = 9ms\n",
          "inputs = 1\noutputs = 1\nshort_inputs = yes\n"),
    PLANT("scan = triggered\nepr = 1s\n", "connection = strobe\ninputs = 1\noutputs = 1\n",
          "connection = cos\nacknowledge = no\noutputs = 1\ninhibit = 5ms\n"),
    /* The slaves are free, so the third party can be their master. */
    PLANT("", "enabled = no\nconnection = poll+cyclic\ninputs = 9\noutputs = 9\n",
          "enabled = no\nconnection = poll+strobe\nucmm = yes\n"),
    PLANT("auto_replace = yes\n",
          "vendor = 3\nproduct_code = 4\nexpect = 0x31/1/4 u16 1\nservice = 0x30/1/6\nsim_habits = "
          "silent-refusals\n",
          "inputs = 1\noutputs = 1\nsim_habits = junk-on-idle\n")
        DEVICE(63, "enabled = no\nvendor = 3\nproduct_code = 4\nexpect = 0x31/1/4 u16 1\n"),
    PLANT("output_timeout = 500ms\n",
          "inputs = 3\noutputs = 2\nprofile = flow-controller\nidle_outputs = 0000\n",
          "connection = poll+cos\ninputs = 1\nsecond_inputs = 1\nbackground = yes\nrevision = 1\n"
          "sim_habits = ignores-idle, hides-sizes\n"),
    /* The slave at MAC 1 is a network of our own. */
    "[network n]\ntype = devicenet\ninterface = sim:bus\ninterscan_delay = 200ms\n" DEVICE(
        1, "simulate = no\nconnection = poll+cyclic\ninputs = 9\nsecond_inputs = 9\noutputs = 9\n")
        DEVICE(2,
               "") "[network s]\ntype = devicenet\ninterface = sim:bus\nrole = slave\naddress = 1\n"
                   "[device own]\nnetwork = s\naddress = 1\ninputs = 9\noutputs = 9\n",
};

enum action {
    SEND_ANY,
    SEND_LIKELY,
    SEND_LIKELY_TOO,
    ANSWER,
    WAIT,
    SWITCH_MODE,
    PLUG,
    SIGNAL,
    REQUEST,
    SURVEY,
    CANCEL,
    TRIGGER,
    DAMAGE,
    REPLACE,
    RAISE_ALARM,
    STALL,
    ASK_AS_TOOL,
    READ_STATUS,
    ACTIONS,
};

enum {
    OWN_MASTER = 0xA5, /* as the first byte; see gets_own_master() */
    MOST_STEPS = 64,
    MOST_FRAMES = 120, /* no step begins after so many, which keeps an input cheap */
};

struct world {
    fm_master *master;
    fm_network *network;
    struct tap *tap;
    fm_request_id last_request;
    unsigned open_requests;
    struct dn_frame last_asked;
    struct damage damage; /* to the frames of the slaves */
    unsigned frames;
};

static void on_reply(const fm_reply *reply, void *user)
{
    struct world *world = user;
    fm_devicenet_node node = {.size = sizeof node};
    (void)fm_devicenet_parse_survey(reply, &node);
    require(world->open_requests-- > 0 && reply->length <= FM_DEVICENET_MAX_DATA);
}

static bool is_idle_outputs(const struct world *world, unsigned mac, const struct packet *packet)
{
    const fm_device *device = fm_network_device(world->network, mac - 1);
    const uint8_t *idle = device != NULL ? device_idle_outputs(device) : NULL;
    return idle != NULL && packet->length == device->output_size &&
           memcmp(packet->data, idle, packet->length) == 0;
}

static bool watch_scanner(struct packet *packet, void *user)
{
    struct world *world = user;
    struct dn_id id = dn_id_decode(packet->id);
    world->frames++;
    if (packet->sender != tap_of(world->network->node.port)) {
        return packet->sender == world->tap || apply_damage(&world->damage, packet);
    }
    if (packet->length == 0) {
        return true;
    }
    bool is_output = id.group == 2 && (id.message == DN_G2_POLL || id.message == DN_G2_STROBE);
    require(!is_output || fm_master_mode(world->master) == FM_MODE_RUN ||
            is_idle_outputs(world, id.mac, packet));
    if (!is_output && packet->length >= 2) {
        world->last_asked =
            (struct dn_frame){(uint16_t)packet->id, 2, {packet->data[0], packet->data[1]}};
    }
    return true;
}

static uint16_t likely_identifier(uint8_t choice)
{
    unsigned mac = choice & 3;
    unsigned message = choice >> 2 & 7;
    unsigned group = choice >> 5 & 3;
    return group == 0   ? dn_group1(8 + message, mac)
           : group == 1 ? dn_group3(message % 7, mac)
                        : dn_group2(message, mac);
}

/* The start of a fitting response to the scanner's latest request. */
static struct dn_frame begin_answer(const struct dn_frame *asked, bool refusal)
{
    struct dn_id id = dn_id_decode(asked->id);
    struct dn_header header = dn_header_decode(asked->data[0]);
    unsigned message = id.message == DN_G3_UCMM_REQUEST ? DN_G3_UCMM_RESPONSE : 3;
    uint16_t identifier =
        id.group == 2 ? dn_group2(DN_G2_RESPONSE, id.mac) : dn_group3(message, header.mac);
    uint8_t service = refusal ? DN_SERVICE_ERROR : asked->data[1];
    header.mac = 0;
    return (struct dn_frame){identifier, 2, {dn_header_encode(header), service | DN_RESPONSE_BIT}};
}

static void send_frame(struct world *world, struct dn_frame frame)
{
    struct frame view = dn_frame_view(&frame);
    world->tap->port.ops->send(&world->tap->port, &view, fm_master_now(world->master));
    fm_master_run_for(world->master, 1);
}

/* Returns the number of bytes used. */
static size_t send_something(struct world *world, enum action action, const uint8_t *data,
                             size_t size)
{
    if (size < 2) {
        return size;
    }
    struct dn_frame frame = {.id = action == SEND_ANY ? get_le16(data) >> 5
                                                      : likely_identifier(data[1])};
    if (action == ANSWER) {
        frame = begin_answer(&world->last_asked, data[1] > 127);
    }
    size_t used = size_min(size - 2, (data[0] & 15U) % (DN_FRAME_MAX + 1U - frame.length));
    memcpy(frame.data + frame.length, data + 2, used);
    frame.length = (uint8_t)(frame.length + used);
    send_frame(world, frame);
    return 2 + used;
}

/* A tool at MAC 3 opens a connection to the scanner or a slave, and reads or writes an attribute.
 */
static void ask_as_tool(struct world *world, uint8_t argument)
{
    enum {
        TOOL = 3
    };
    uint8_t server = argument % 3;
    uint8_t class_id = 1 + argument / 3 % 5;
    uint8_t attribute = argument / 15 % 8;
    uint8_t service = argument < 240 ? DN_SERVICE_GET : DN_SERVICE_SET;
    if (argument >= 120) {
        send_frame(world, (struct dn_frame){
                              dn_group3(DN_G3_UCMM_REQUEST, TOOL),
                              4,
                              {server, DN_SERVICE_OPEN, DN_FORMAT_8_8, DN_SELECT_GROUP_3 << 4}});
    }
    send_frame(world, (struct dn_frame){dn_group3(0, TOOL),
                                        service == DN_SERVICE_GET ? 5 : 6,
                                        {server, service, class_id, 1, attribute}});
}

static void act(struct world *world, enum action action, uint8_t argument)
{
    static const uint8_t ones[32] = {0xFF, 0xFF};
    static const enum port_signal signals[] = {PORT_UP,         PORT_DOWN,        PORT_RX_OVERFLOW,
                                               PORT_CAN_ACTIVE, PORT_CAN_PASSIVE, PORT_CAN_NO_ACK,
                                               PORT_CAN_BUS_OFF};
    fm_network *network = world->network;
    fm_device *device = fm_network_device(network, (argument & 1) + (argument > 191));
    device = device != NULL ? device : fm_network_device(network, 1);
    fm_request_id *id = &world->last_request;
    if (action == WAIT) {
        fm_master_run_for(world->master, FM_US(40) * argument * argument);
    } else if (action == SWITCH_MODE) {
        fm_master_set_mode(world->master, argument & 2 ? FM_MODE_RUN : FM_MODE_IDLE);
        fm_device_write(device, ones, fm_device_output_size(device));
    } else if (action == PLUG) {
        fm_sim_set_plugged(device, argument & 2);
        tap_of(network->node.port)->queue_limit = argument < 224 ? 10 : 0;
    } else if (action == SIGNAL) {
        node_signal(&network->node, signals[argument % COUNT_OF(signals)], NULL);
    } else if (action == REQUEST) {
        world->open_requests +=
            fm_devicenet_request(network, argument & 3,
                                 argument & 4 ? DN_SERVICE_SET : DN_SERVICE_GET, 1, 1, ones,
                                 argument >> 3U, 0, on_reply, world, id) == FM_OK;
    } else if (action == SURVEY) {
        world->open_requests +=
            fm_devicenet_survey(network, argument & 3, 0, on_reply, world, id) == FM_OK;
    } else if (action == CANCEL) {
        fm_request_cancel(network, *id);
    } else if (action == TRIGGER) {
        fm_devicenet_trigger(network);
    } else if (action == REPLACE) {
        fm_sim_replace(device);
    } else if (action == STALL) {
        fm_sim_stall(world->master, FM_MS(8) * argument);
    } else if (action == ASK_AS_TOOL) {
        ask_as_tool(world, argument);
    } else if (action == RAISE_ALARM) {
        fm_sim_set_alarms(device, argument >> 1 & 7, argument >> 4);
    } else {
        fm_devicenet_get_bus_status(
            network, &(fm_devicenet_bus_status){.size = sizeof(fm_devicenet_bus_status)});
        fm_devicenet_get_device_status(
            device, &(fm_devicenet_device_status){.size = sizeof(fm_devicenet_device_status)});
    }
}

static void require_recovery(struct world *world)
{
    fm_network *network = world->network;
    world->damage = (struct damage){0};
    fm_master_set_mode(world->master, FM_MODE_IDLE);
    tap_of(network->node.port)->queue_limit = 10;
    fm_master_run_for(world->master, 1);
    node_signal(&network->node, PORT_UP, NULL);
    node_signal(&network->node, PORT_CAN_ACTIVE, NULL);
    fm_master_run_for(world->master, 1);
    fm_devicenet_restart(network);
    fm_network *own_slave = fm_master_network(world->master, 1);
    if (own_slave != NULL) {
        node_signal(&own_slave->node, PORT_DOWN, NULL);
        node_signal(&own_slave->node, PORT_UP, NULL);
    }
    for (size_t i = 0; i < network->devices.count; i++) {
        fm_sim_set_plugged(network->devices.items[i], true);
        fm_sim_set_alarms(network->devices.items[i], 0, 0);
        fm_sim_replace(network->devices.items[i]);
    }
    fm_master_run_for(world->master, FM_SECONDS(2));
    for (size_t i = 0; i < network->attached.count; i++) {
        for (int waited = 0; fm_device_state(network->attached.items[i]) != FM_STATE_ONLINE;
             waited++) {
            require(waited < 150);
            fm_master_run_for(world->master, FM_MS(100));
        }
    }
    for (int waited = 0; world->open_requests > 0; waited++) {
        require(waited < 150);
        fm_master_run_for(world->master, FM_MS(100));
    }
}

static void create(struct world *world, const char *plant)
{
    world->master = start_virtual_master(plant);
    world->network = fm_master_network(world->master, 0);
    world->tap = intrude(world->network, watch_scanner, world);
    world->tap->wire->bit_rate = 0; /* so that a frame is seen in the mode in which it was sent */
}

static void play(struct world *world, const uint8_t *data, size_t size)
{
    world->frames = 0;
    for (size_t at = 0, steps = 0;
         at + 2 <= size && steps < MOST_STEPS && world->frames < MOST_FRAMES; steps++) {
        enum action action = (enum action)(data[at++] % ACTIONS);
        if (action <= ANSWER) {
            at += send_something(world, action, data + at, size - at);
        } else if (action == DAMAGE) {
            struct input rest = {data + at, size - at};
            world->damage = take_damage(&rest);
            at = size - rest.size;
        } else {
            act(world, action, data[at++]);
        }
    }
}

static void play_from_start(const uint8_t *data, size_t size)
{
    struct world world = {0};
    create(&world, plants[data[0] % COUNT_OF(plants)]);
    fm_master_run_for(world.master, FM_MS(1900) + FM_MS(3) * data[0]);
    play(&world, data + 1, size - 1);
    port_close(&world.tap->port);
    fm_master_destroy(world.master);
    require(world.open_requests == 0);
}

/* With the first byte alone, the mutants of such inputs would take most of a run's time. */
static bool gets_own_master(const uint8_t *data, size_t size)
{
    unsigned sum = 0;
    for (size_t i = 0; data[0] == OWN_MASTER && i < size; i++) {
        sum += data[i];
    }
    return data[0] == OWN_MASTER && sum % 8 == 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct world worlds[COUNT_OF(plants)];
    if (size < 2) {
        return 0;
    }
    if (gets_own_master(data, size)) {
        play_from_start(data + 1, size - 1);
        return 0;
    }
    struct world *world = &worlds[data[0] % COUNT_OF(plants)];
    if (world->master == NULL) {
        create(world, plants[data[0] % COUNT_OF(plants)]);
        require_recovery(world);
    }
    play(world, data + 1, size - 1);
    require_recovery(world);
    return 0;
}
