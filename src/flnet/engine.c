#include "flnet/engine.h"

#include <stdlib.h>
#include <string.h>

#include "util/random.h"

/* Long enough for three rotations, each held up by one lost token. */
static fm_time input_lifetime(const struct flnet_engine *engine)
{
    const struct flnet_ring *ring = &engine->ring;
    if (engine->config->input_timeout != 0) {
        return engine->config->input_timeout;
    }
    fm_time rotation = time_max(ring->cycle.last, engine->network->expected_cycle);
    rotation = time_max(rotation, ring->members.count * flnet_ring_gap(ring));
    return FLNET_ROTATIONS * (rotation + FM_MS(ring->members.largest_watchdog_ms));
}

static void take_inputs(struct flnet_ring *ring, const struct flnet_frame *frame,
                        const uint8_t *data, fm_time received)
{
    struct flnet_engine *engine = flnet_engine_of(ring);
    unsigned node = frame->source;
    const struct flnet_status *status = &ring->members.statuses[node];
    bool valid = flnet_data_is_valid(status);
    fm_time lifetime = input_lifetime(engine);

    if (data == NULL) {
        engine->memory.expires[node] = 0;
    } else if (!flnet_ranges_overlap(status->ranges, ring->status.ranges)) {
        flnet_memory_store(&engine->memory, node, status->ranges, data,
                           valid ? received + lifetime : 0);
    }
    if (!engine->as_declared[node]) {
        return;
    }
    enum flnet_reception reception = data != NULL ? FLNET_DATA_RECEIVED : FLNET_HEADER_ONLY;
    if (engine->reception[node] != reception &&
        (ring->phase == FLNET_MEMBER || ring->setup.listen_only)) {
        engine->reception[node] = reception;
        flnet_report_peer(engine, node);
    }
    if (data != NULL) {
        engine->peers[node]->input_lifetime = lifetime;
        device_publish(engine->peers[node], data, valid, received);
    }
}

static bool outputs_live(struct flnet_ring *ring)
{
    const struct flnet_engine *engine = flnet_engine_of(ring);
    if (engine->own == NULL) {
        return network_running(engine->network);
    }
    return flnet_data_size(ring->status.ranges) > 0 ? device_outputs(engine->own) != NULL
                                                    : device_running(engine->own);
}

/* Idle is zeros, or idle_outputs, and also the stopped status: a peer may look at only one. */
static uint16_t give_outputs(struct flnet_ring *ring, uint8_t *data, fm_time now)
{
    struct flnet_engine *engine = flnet_engine_of(ring);
    size_t size = flnet_data_size(ring->status.ranges);
    network_cycle_begin(engine->network);
    const uint8_t *outputs = size > 0 ? device_outputs(engine->own) : NULL;
    bool running = size > 0 ? outputs != NULL : outputs_live(ring);

    if (outputs == NULL && size > 0) {
        outputs = device_idle_outputs(engine->own);
    }
    if (outputs != NULL) {
        memcpy(data, outputs, size);
    } else {
        memset(data, 0, size);
    }
    flnet_memory_store(&engine->memory, ring->setup.node, ring->status.ranges, data,
                       running ? now + input_lifetime(engine) : 0);
    if (engine->own != NULL) {
        engine->own->input_lifetime = FM_NEVER;
        device_publish(engine->own, data, true, now);
    }
    stats_add_lateness(&engine->network->stats, now - ring->turn.due);
    engine->in_last_turn = engine->stopping;
    return engine->config->upper_status | (running ? FM_FLNET_UPPER_RUNNING : 0);
}

static void on_phase(struct flnet_engine *engine)
{
    if (engine->ring.phase != FLNET_MEMBER) {
        engine->memory.expires[engine->ring.setup.node] = 0;
        network_cycle_abandon(engine->network);
    }
    flnet_report_network(engine);
    for (unsigned node = 1; node <= FM_FLNET_LAST_NODE; node++) {
        flnet_report_peer(engine, node);
        flnet_report_other_mode(engine, node);
    }
}

static void on_member(struct flnet_engine *engine, unsigned node)
{
    const struct flnet_ring *ring = &engine->ring;
    const struct flnet_status *status = &ring->members.statuses[node];
    bool present = flnet_is_member(&ring->members, node);
    const fm_device *device = engine->peers[node];
    engine->as_declared[node] =
        device != NULL && flnet_ranges_equal(status->ranges, flnet_device_ranges(device));
    if (!present || !flnet_data_is_valid(status)) {
        engine->memory.expires[node] = 0;
    }
    if (!present) {
        engine->reception[node] = FLNET_NOTHING_YET;
        engine->left_after_stall[node] = engine->stall.length != 0;
        flnet_client_on_leave(&engine->client, node, engine->now);
    } else if (flnet_ranges_overlap(status->ranges, ring->status.ranges)) {
        flnet_report_warning(engine, FLNET_WARN_OVERLAP, node);
    }
    if (ring->phase == FLNET_MONITORING) {
        flnet_report_network(engine);
    }
    flnet_report_peer(engine, node);
    flnet_report_other_mode(engine, node);
}

static void on_event(struct flnet_ring *ring, enum flnet_event event, unsigned node, fm_time now)
{
    struct flnet_engine *engine = flnet_engine_of(ring);
    engine->now = now;
    switch (event) {
    case FLNET_EVENT_PHASE:
        on_phase(engine);
        break;
    case FLNET_EVENT_MEMBER:
    case FLNET_EVENT_LEFT:
        on_member(engine, node);
        break;
    case FLNET_EVENT_ROTATION:
        network_cycle_done(engine->network, ring->cycle.last);
        network_expect_cycle(engine->network, node_arrival(ring->node) + ring->cycle.last);
        if (ring->phase == FLNET_MONITORING && ring->cycle.min == ring->cycle.max) {
            on_phase(engine); /* a whole rotation has been heard, so absent devices are missing */
        }
        break;
    case FLNET_EVENT_PASSED:
        engine->finished = engine->in_last_turn && ring->delivery.stops_in_flight == 0;
        break;
    case FLNET_EVENT_HELD_TOO_LONG:
        engine->network->stats.overruns++;
        flnet_report_warning(engine, FLNET_WARN_HELD_TOO_LONG, node);
        break;
    case FLNET_EVENT_DUPLICATE_NODE:
        flnet_report_warning(engine, FLNET_WARN_DUPLICATE_NODE, node);
        break;
    case FLNET_EVENT_OTHER_VERSION:
        flnet_report_warning(engine, FLNET_WARN_OTHER_VERSION, node);
        break;
    }
}

/* We are only now attending to a frame or a deadline of that time. */
static void note_lateness(struct flnet_engine *engine, fm_time due)
{
    fm_time lateness = engine->now - due;
    if (engine->ring.phase == FLNET_MEMBER && lateness >= engine->config->token_watchdog) {
        engine->stall = (struct flnet_stall){time_max(engine->stall.length, lateness), engine->now};
    }
}

static void observe(struct flnet_ring *ring, enum flnet_flaw flaw, const struct flnet_frame *frame,
                    unsigned port)
{
    struct flnet_engine *engine = flnet_engine_of(ring);
    fm_time arrival = node_arrival(ring->node);
    if (flaw == FLNET_WELL_FORMED && frame->kind == FLNET_TOKEN && arrival > engine->stall.ended) {
        engine->stall.length = 0;
    }
    note_lateness(engine, arrival);
    if (flaw == FLNET_WELL_FORMED && frame->length > 0 &&
        (frame->kind == FLNET_TRIGGER || frame->kind == FLNET_PARTICIPATION)) {
        memcpy(&engine->names[frame->source], frame->data, sizeof *engine->names);
    }
    if (flaw != FLNET_WELL_FORMED) {
        engine->dropped[0] = (struct flnet_dropped){flaw, engine->now};
    }
    if (flaw == FLNET_FLAW_FOREIGN || flaw == FLNET_FLAW_SHORT) {
        return; /* it has no header to speak of */
    }
    if (flaw != FLNET_WELL_FORMED) {
        flnet_report_flaw(engine, flaw, frame);
    }
    if (ring->phase != FLNET_MEMBER) {
        flnet_report_deviations(engine, flaw, frame, port);
    }
}

static void on_drop(struct flnet_ring *ring, fm_drop reason)
{
    network_drop(flnet_engine_of(ring)->network, reason);
}

static void before_message(struct flnet_ring *ring, fm_time now)
{
    struct flnet_engine *engine = flnet_engine_of(ring);
    if (ring->node->refusal.number != 0 && !flnet_delivery_is_idle(&ring->delivery)) {
        flnet_report_refusal(engine);
    }
    flnet_client_before_message(&engine->client, now);
}

static bool next_message(struct flnet_ring *ring, struct flnet_message *message, fm_time now)
{
    struct flnet_engine *engine = flnet_engine_of(ring);
    return !engine->stopping && flnet_client_next(&engine->client, message, now);
}

static void message_done(struct flnet_ring *ring, unsigned node, enum flnet_ack_status status)
{
    struct flnet_engine *engine = flnet_engine_of(ring);
    flnet_client_done(&engine->client, node, status, engine->now);
}

static const struct flnet_host HOST = {
    .observe = observe,
    .event = on_event,
    .dropped = on_drop,
    .inputs = take_inputs,
    .outputs = give_outputs,
    .outputs_live = outputs_live,
    .deliver = flnet_inbox_deliver,
    .before_message = before_message,
    .next_message = next_message,
    .message_done = message_done,
};

void *flnet_engine_create(fm_network *network)
{
    struct flnet_engine *engine = calloc(1, sizeof *engine);
    if (engine == NULL) {
        return NULL;
    }
    struct flnet_config *config = network->config;
    engine->network = network;
    engine->config = config;
    engine->client.network = network;
    engine->client.ring = &engine->ring;
    engine->inbox.queue.capacity = FLNET_INBOX_SIZE;

    char usual_name[FM_FLNET_NAME_MAX + 1];
    text_format(usual_name, sizeof usual_name, "NODE%u", config->address);
    struct flnet_setup setup =
        flnet_setup_for(network, config->listen_only ? 0 : config->address,
                        config->node_name != NULL ? config->node_name : usual_name, "FM-NODE");
    setup.listen_only = config->listen_only;
    setup.statuses = engine->statuses;
    setup.seed = random_next(&network->seed);
    flnet_ring_init(&engine->ring, &HOST, &network->node, &setup);
    return engine;
}

fm_status flnet_engine_attach(void *state, fm_device *device, struct error *error)
{
    struct flnet_engine *engine = state;
    (void)error;
    if (device->is_own_node) {
        engine->own = device;
        memcpy(engine->ring.setup.ranges, flnet_device_ranges(device),
               sizeof engine->ring.setup.ranges);
    } else {
        engine->peers[device->address] = device;
    }
    return FM_OK;
}

void flnet_engine_device_idled(void *state, fm_device *device, fm_time now)
{
    struct flnet_engine *engine = state;
    (void)now;
    flnet_client_on_device_idle(&engine->client, device->name);
}

/*
 * There is no frame for leaving. We take one more turn as a stopped node, or as many as it takes to
 * deliver the stop requests in hand, and fall silent.
 */
void flnet_engine_stop(void *state, fm_time now)
{
    struct flnet_engine *engine = state;
    (void)now;
    engine->stopping = true;
}

static bool engine_receive(void *state, const struct frame *frame, fm_time now)
{
    struct flnet_engine *engine = state;
    engine->now = now;
    return !engine->finished && (flnet_ring_receive(&engine->ring, frame, now) || engine->stopping);
}

static void engine_signal(void *state, enum port_signal signal, fm_time now)
{
    struct flnet_engine *engine = state;
    engine->now = now;
    flnet_ring_signal(&engine->ring, signal, now);
}

static bool has_left(const struct flnet_engine *engine)
{
    return engine->finished || (engine->stopping && engine->ring.phase != FLNET_MEMBER);
}

static fm_time engine_run(void *state, fm_time now)
{
    struct flnet_engine *engine = state;
    engine->now = now;
    note_lateness(engine, engine->ring.wake_at);
    fm_time deadline = has_left(engine) ? FM_NEVER : flnet_ring_run(&engine->ring, now);
    if (has_left(engine)) {
        engine->finished = true;
        network_stopped(engine->network);
        return FM_NEVER;
    }
    return deadline;
}

const struct engine_ops flnet_engine_ops = {
    .receive = engine_receive,
    .signal = engine_signal,
    .run = engine_run,
    .destroy = free,
};
