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
#include "sim/simulation.h"
#include "sim/wire.h"
#include "util/bytes.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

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
          "inputs = 1\noutputs = 1\nsim_habits = junk-on-idle\n"),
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
    ACTIONS,
};

enum {
    OWN_MASTER = 0xA5 /* as the first byte; mutations seldom give it */
};

struct world {
    fm_master *master;
    fm_network *network;
    struct tap *tap;
    fm_request_id last_request;
    unsigned open_requests;
    struct dn_frame last_asked;
};

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static void on_reply(const fm_reply *reply, void *user)
{
    struct world *world = user;
    fm_devicenet_node node = {.size = sizeof node};
    (void)fm_devicenet_parse_survey(reply, &node);
    require(world->open_requests-- > 0 && reply->length <= FM_DEVICENET_MAX_DATA);
}

static void ignore_frame(void *owner, const struct frame *frame, fm_time time)
{
    (void)owner;
    (void)frame;
    (void)time;
}

static bool watch_scanner(struct packet *packet, void *user)
{
    struct world *world = user;
    struct dn_id id = dn_id_decode(packet->id);
    if (packet->sender != tap_of(world->network->node.port) || packet->length == 0) {
        return true;
    }
    bool is_output = id.group == 2 && (id.message == DN_G2_POLL || id.message == DN_G2_STROBE);
    require(!is_output || fm_master_mode(world->master) == FM_MODE_RUN);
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
    struct frame view = dn_frame_view(&frame);
    world->tap->port.ops->send(&world->tap->port, &view, fm_master_now(world->master));
    fm_master_run_for(world->master, 1);
    return 2 + used;
}

static void act(struct world *world, enum action action, uint8_t argument)
{
    static const uint8_t ones[32] = {0xFF, 0xFF};
    static const enum port_signal signals[] = {PORT_UP,         PORT_DOWN,        PORT_RX_OVERFLOW,
                                               PORT_CAN_ACTIVE, PORT_CAN_PASSIVE, PORT_CAN_NO_ACK,
                                               PORT_CAN_BUS_OFF};
    fm_network *network = world->network;
    fm_device *device = fm_network_device(network, argument & 1);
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
    } else {
        fm_devicenet_trigger(network);
    }
}

static void require_recovery(struct world *world)
{
    fm_network *network = world->network;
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
    static const struct port_sink sink = {.frame = ignore_frame};
    require(fm_master_create_virtual(&world->master) == FM_OK &&
            fm_master_load_text(world->master, "plant", plant, strlen(plant)) == FM_OK &&
            fm_master_start(world->master) == FM_OK);
    world->network = fm_master_network(world->master, 0);
    struct wire *wire = world->network->simulation->wire;
    wire->bit_rate = 0; /* so that a frame is seen in the mode in which it was sent */
    wire->filter = watch_scanner;
    wire->filter_user = world;
    world->tap = wire_tap(wire, &(struct port_context){.sink = &sink});
    require(world->tap != NULL);
}

static void play(struct world *world, const uint8_t *data, size_t size)
{
    for (size_t at = 0; at + 2 <= size;) {
        enum action action = (enum action)(data[at++] % ACTIONS);
        if (action <= ANSWER) {
            at += send_something(world, action, data + at, size - at);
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

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct world worlds[COUNT_OF(plants)];
    if (size < 2) {
        return 0;
    }
    if (data[0] == OWN_MASTER) {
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
