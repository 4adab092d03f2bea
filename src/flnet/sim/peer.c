#include "flnet/sim/peer.h"

#include <string.h>

#include "flnet/config.h"
#include "sim/sparse.h"

/* On a virtual wire the peers were switched on before the master, which then need not wait 3 s. */
#define HEAD_START FM_MS(2900)

/* A full ring's 253 peers take a page each, with room in it for 64 words of their own data. */
_Static_assert(offsetof(struct flnet_peer, ring.buffers.own_data) + 128 <= 4096,
               "what a peer always uses must fit one page");

/* The habits of Fuji's NP1L-FL1, from its manual. */
enum {
    FUJI_BLOCK_MAX = 476,
    FUJI_LINK_BITS = 0x01,
    SX_READ = 100,
    SX_WRITE = 101,
    SX_LOADER = 200,
    SX_RESPONSE_OFFSET = 50,
};

static struct flnet_peer *peer_of(struct flnet_ring *ring)
{
    return CONTAINER_OF(ring, struct flnet_peer, ring);
}

static void on_event(struct flnet_ring *ring, enum flnet_event event, unsigned node, fm_time now)
{
    struct flnet_peer *peer = peer_of(ring);
    (void)now;
    if (event == FLNET_EVENT_LEFT && node == peer->master_node) {
        sim_release_outputs(peer->sim, false);
    }
}

static void on_drop(struct flnet_ring *ring, fm_drop reason)
{
    (void)ring;
    (void)reason;
}

static void take_inputs(struct flnet_ring *ring, const struct flnet_frame *frame,
                        const uint8_t *data, fm_time received)
{
    struct flnet_peer *peer = peer_of(ring);
    (void)received;
    if (frame->source != peer->master_node) {
        return;
    }
    const struct flnet_status *status = &frame->header.status;
    if (data != NULL && flnet_data_is_valid(status) &&
        flnet_data_size(status->ranges) == peer->sim->output_size) {
        sim_drive_outputs(peer->sim, data);
    } else {
        sim_release_outputs(peer->sim, false);
    }
}

static uint16_t give_outputs(struct flnet_ring *ring, uint8_t *data, fm_time now)
{
    struct flnet_peer *peer = peer_of(ring);
    size_t size = flnet_data_size(ring->status.ranges);
    if (size > 0) {
        memcpy(data, sim_inputs(peer->sim, now), size);
    }
    if (peer->sim->alarm != 0) {
        return peer->upper_status | FM_FLNET_UPPER_ALARM | (peer->sim->alarm & FM_FLNET_UPPER_CODE);
    }
    if (peer->sim->warning != 0) {
        return peer->upper_status | FM_FLNET_UPPER_WARNING |
               (peer->sim->warning & FM_FLNET_UPPER_CODE);
    }
    return peer->upper_status;
}

static enum flnet_ack_status send_back(struct flnet_ring *ring, const struct flnet_frame *frame,
                                       unsigned code)
{
    struct flnet_message *message =
        flnet_delivery_post(&ring->delivery, frame->source, (uint16_t)code);
    if (message == NULL) {
        return FLNET_ACK_BUFFER_FULL;
    }
    memcpy(message->body, frame->data, frame->length);
    message->length = frame->length;
    return FLNET_ACK_DELIVERED;
}

static enum flnet_ack_status deliver(struct flnet_ring *ring, const struct flnet_frame *frame,
                                     fm_time now)
{
    struct flnet_peer *peer = peer_of(ring);
    unsigned code = frame->header.code;
    bool for_us = false;
    enum flnet_ack_status status = flnet_serve(ring, &peer->services, frame, now, &for_us);
    if (!for_us || frame->destination == FM_FLNET_ALL_NODES) {
        return status;
    }
    if (code == FM_FLNET_RUN) {
        peer->upper_status |= FM_FLNET_UPPER_RUNNING;
    } else if (code == FM_FLNET_STOP) {
        peer->upper_status &= (uint16_t)~FM_FLNET_UPPER_RUNNING;
    } else if (code == FM_FLNET_VENDOR) {
        flnet_answer_vendor(ring, frame->source, frame->data, FLNET_RESULT_GOOD,
                            frame->data + FLNET_VENDOR_PREFIX_SIZE,
                            frame->length - FLNET_VENDOR_PREFIX_SIZE);
    } else if (code <= FLNET_CODE_TRANSPARENT_LAST && !peer->is_fuji) {
        return send_back(ring, frame, code);
    } else if (code == SX_READ || code == SX_WRITE || code == SX_LOADER) {
        /* The manual does not give their contents, so the response repeats the request's. */
        return send_back(ring, frame, code + SX_RESPONSE_OFFSET);
    }
    return status;
}

static const struct flnet_host HOST = {
    .event = on_event,
    .dropped = on_drop,
    .inputs = take_inputs,
    .outputs = give_outputs,
    .deliver = deliver,
};

static void imitate_fuji(struct flnet_peer *peer, struct flnet_setup *setup)
{
    peer->is_fuji = true;
    peer->services.lacks_byte_blocks = true;
    peer->services.block_limit = FUJI_BLOCK_MAX;
    peer->services.vendor_messages = false;
    setup->version = 1;
    setup->mode = FLNET_MODE_VERSION_1;
    setup->follow_mode = false;
    setup->extra_link_bits = FUJI_LINK_BITS;
    flnet_put_name(setup->names.model, "NP1L-FL1");
}

void *flnet_peer_create(struct sim *sim)
{
    struct flnet_peer *peer = sparse_allocate(sizeof *peer);
    if (peer == NULL) {
        return NULL;
    }
    const fm_device *device = sim->device;
    const struct flnet_config *config = device->network->config;
    peer->sim = sim;
    peer->master_node = config->listen_only ? 0 : config->address;
    peer->upper_status = FM_FLNET_UPPER_RUNNING;
    peer->services = (struct flnet_services){
        .blocks = {{FM_FLNET_BYTES, 0, peer->memory, sizeof peer->memory, true},
                   {FM_FLNET_WORDS, 0, peer->memory, sizeof peer->memory, true}},
        .block_count = 2,
        .run_stop = true,
        .parameter_write = true,
        .vendor_messages = true,
    };

    struct flnet_setup setup =
        flnet_setup_for(device->network, device->address, device->name, "FM-SIM");
    if (sim->node.follows_wire) {
        setup.first_listen -= HEAD_START;
    }
    memcpy(setup.ranges, flnet_device_ranges(device), sizeof setup.ranges);
    setup.seed = sim->seed;
    if (((const struct flnet_device_config *)device->config)->sim_model == FLNET_SIM_NP1L_FL1) {
        imitate_fuji(peer, &setup);
    }
    flnet_ring_init(&peer->ring, &HOST, &sim->node, &setup);
    return peer;
}

static bool peer_receive(void *state, const struct frame *frame, fm_time now)
{
    return flnet_ring_receive(&((struct flnet_peer *)state)->ring, frame, now);
}

static void peer_signal(void *state, enum port_signal signal, fm_time now)
{
    flnet_ring_signal(&((struct flnet_peer *)state)->ring, signal, now);
}

static fm_time peer_run(void *state, fm_time now)
{
    return flnet_ring_run(&((struct flnet_peer *)state)->ring, now);
}

static void peer_destroy(void *state)
{
    sparse_free(state, sizeof(struct flnet_peer));
}

const struct engine_ops flnet_peer_ops = {
    .receive = peer_receive,
    .signal = peer_signal,
    .run = peer_run,
    .destroy = peer_destroy,
};
