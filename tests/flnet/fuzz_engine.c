/*
 * Our node and a simulated one, on a wire with a sender of arbitrary frames. The input is a list of
 * steps: frames that are well formed but for one optional byte, pauses, requests and changes of
 * mode.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <fieldmaster/sim.h>

#include "core/device.h"
#include "flnet/codec/codec.h"
#include "support/fuzz.h"

#define TIME_LIMIT FM_SECONDS(12)

/* A live ring spends its time on rotations that are all alike, so pauses end after a few. */
enum {
    FRAMES_PER_PAUSE = 12,
    FRAME_LIMIT = 72,
    STEP_LIMIT = 48,
};

struct run {
    struct input input;
    fm_master *master;
    fm_network *network;
    struct tap *tap;
    struct flnet_header overheard; /* our node's latest message */
    int open_requests;
    fm_request_id last_request;
    unsigned frames;     /* that our nodes have sent */
    unsigned pause_ends; /* at that many */
    uint8_t served[64];
};

static const uint8_t NODES[] = {1, 2, 3, 4, 5, 254, 255, 1};

/* Whatever they are told, our nodes send only what they would accept. */
static void on_frame(void *owner, const struct frame *datagram, fm_time time)
{
    struct run *run = owner;
    struct flnet_frame frame;
    (void)time;
    require(flnet_decode(datagram->data, datagram->length, &frame) == FLNET_WELL_FORMED);
    if (frame.kind == FLNET_MESSAGE) {
        run->overheard = frame.header;
    }
    if (++run->frames == run->pause_ends) {
        fm_master_break(run->master);
    }
}

static void pause_for(struct run *run, fm_time duration, unsigned frames)
{
    run->pause_ends = run->frames + frames;
    require(fm_master_run_for(run->master, duration) == FM_OK);
    run->pause_ends = 0;
}

static void on_reply(const fm_reply *reply, void *user)
{
    struct run *run = user;
    require(run->open_requests-- > 0 && reply->length <= FLNET_BODY_MAX);
    (void)fm_flnet_parse_profile(reply->data, reply->length,
                                 &(fm_flnet_profile){.size = sizeof(fm_flnet_profile)});
    (void)fm_flnet_parse_parameters(reply->data, reply->length,
                                    &(fm_flnet_node){.size = sizeof(fm_flnet_node)},
                                    &(fm_flnet_ring){.size = sizeof(fm_flnet_ring)});
}

static void on_message(const fm_flnet_message *message, void *user)
{
    (void)user;
    require(message->length <= FM_FLNET_MESSAGE_MAX);
    if (message->length % 2 == 0) {
        (void)fm_flnet_answer_vendor(message->network, true, message->data, message->length);
    }
}

static struct flnet_header next_header(struct run *run, uint16_t code)
{
    static const fm_flnet_range ranges[][FLNET_AREAS] = {
        {{0, 0}, {0, 0}}, {{16, 1}, {0, 0}}, {{0, 1}, {0, 0}}, {{511, 1}, {7000, 1192}}};
    unsigned source = PICK(&run->input, NODES);
    struct flnet_header header = flnet_header_for(code, source, PICK(&run->input, NODES));
    uint8_t style = take(&run->input);
    memcpy(header.status.ranges, ranges[style % COUNT_OF(ranges)], sizeof header.status.ranges);
    header.status.upper = style & 4 ? 0 : FM_FLNET_UPPER_RUNNING;
    header.status.mode = style & 8 ? FLNET_MODE_VERSION_1 : FLNET_MODE_VERSION_2;
    header.status.link = FM_FLNET_LINK_CONFIGURED | FM_FLNET_LINK_DATA_VALID;
    header.status.watchdog_ms = 20;
    header.sequence_version = style >> 6;
    return header;
}

static size_t next_piece(struct run *run, uint16_t code, uint8_t *bytes)
{
    static const uint8_t data[FLNET_CYCLIC_MAX];
    struct flnet_header header = next_header(run, code);
    uint8_t choice = take(&run->input);
    struct flnet_ack ack = {run->overheard.code, choice >> 5, (uint8_t)run->overheard.source,
                            run->overheard.sequence_version, run->overheard.sequence};
    header.piece = (uint8_t)(1 + choice % flnet_piece_count(flnet_data_size(header.status.ranges)));
    return flnet_encode_piece(&header, data, &ack, ack.status != 0, bytes);
}

static size_t next_message(struct run *run, uint8_t *bytes)
{
    static const uint16_t bases[] = {0, 59990, 65003, 65003, 65203};
    uint16_t base = PICK(&run->input, bases);
    struct flnet_header header = next_header(run, (uint16_t)(base + take(&run->input) % 16));
    header.sequence = take(&run->input);
    header.result = take(&run->input) % 4;
    header.block_address = (uint32_t)(int8_t)take(&run->input);
    header.block_size = take(&run->input);
    uint8_t body[FLNET_BODY_MAX + 1] = {0};
    size_t length = take(&run->input);
    length = length < 250 ? length % 32 : FLNET_BODY_MAX + 1 - (length - 250) * 8;
    for (size_t i = 0; i < size_min(length, 20); i++) {
        body[i] = take(&run->input);
    }
    return flnet_encode(&header, body, length, bytes);
}

static void send_frame(struct run *run, uint8_t step)
{
    static const struct flnet_names names;
    uint8_t bytes[FLNET_FRAME_MAX];
    struct frame frame = {.id = FLNET_PORT_CYCLIC, .data = bytes};
    unsigned kind = step % 8;
    if (kind <= 1) {
        struct flnet_header header =
            next_header(run, kind == 0 ? FLNET_CODE_TRIGGER : FLNET_CODE_PARTICIPATION);
        frame.length = flnet_encode_join(&header, &names, bytes);
    } else if (kind <= 3) {
        struct flnet_header header = next_header(run, FLNET_CODE_TOKEN);
        frame.length = flnet_encode(&header, NULL, 0, bytes);
    } else if (kind <= 5) {
        frame.length = next_piece(run, kind == 4 ? FLNET_CODE_CYCLIC : FLNET_CODE_TOKEN, bytes);
    } else {
        frame.length = next_message(run, bytes);
    }
    if (step & 8) {
        size_t at = take(&run->input) % frame.length;
        bytes[at] = take(&run->input);
    }
    (void)run->tap->port.ops->send(&run->tap->port, &frame, fm_master_now(run->master));
}

static void make_request(struct run *run)
{
    static const fm_flnet_service services[] = {FM_FLNET_ECHO,
                                                FM_FLNET_STOP,
                                                FM_FLNET_CLEAR_LOG,
                                                FM_FLNET_RUN,
                                                FM_FLNET_READ_PARAMETERS,
                                                FM_FLNET_READ_PROFILE,
                                                FM_FLNET_READ_LOG};
    fm_network *network = run->network;
    unsigned node = PICK(&run->input, NODES);
    uint8_t choice = take(&run->input);
    fm_time timeout = FM_MS(8 * take(&run->input));
    fm_status status = FM_OK;
    if (choice % 16 == 4) {
        status = fm_flnet_write(network, node, choice & 16 ? FM_FLNET_WORDS : FM_FLNET_BYTES,
                                choice / 64, "xy", 2, timeout, on_reply, run, &run->last_request);
    } else if (choice % 16 == 8) {
        const fm_flnet_range range = {choice / 16, 1};
        status = fm_flnet_write_parameters(network, node, "NAME", &range, &range, timeout, on_reply,
                                           run, &run->last_request);
    } else if (choice % 4 == 0) {
        status = fm_flnet_read(network, node, FM_FLNET_WORDS, choice / 64, 2, timeout, on_reply,
                               run, &run->last_request);
    } else if (choice % 4 == 1) {
        status = fm_flnet_request(network, node, PICK(&run->input, services), NULL, 0, timeout,
                                  on_reply, run, &run->last_request);
    } else if (choice % 4 == 2) {
        status = choice & 4 ? fm_flnet_transact(network, node, 1, choice / 16, "x", 1, timeout,
                                                on_reply, run, &run->last_request)
                            : fm_flnet_send(network, node, choice, "x", 1, timeout, on_reply, run,
                                            &run->last_request);
    } else {
        status = fm_flnet_send_vendor(network, node, "V", run->served, NULL, 0, timeout, on_reply,
                                      run, &run->last_request);
    }
    run->open_requests += status == FM_OK;
}

static void disturb(struct run *run, unsigned kind)
{
    static const enum port_signal signals[] = {PORT_DOWN, PORT_UP, PORT_RX_OVERFLOW};
    uint8_t argument = take(&run->input);
    if (kind == 0) {
        (void)fm_request_cancel(run->network, run->last_request);
    } else if (kind == 1) {
        node_signal(&run->network->node, signals[argument % COUNT_OF(signals)],
                    &(struct error){FM_ERR_LINK_DOWN, "down"});
    } else if (kind == 2) {
        (void)fm_sim_stall(run->master, FM_MS(16) * argument);
    } else {
        (void)fm_device_write(fm_network_device(run->network, 0), "\xFF\xFF\xFF\xFF", 4);
        (void)fm_flnet_get_node(run->network, argument,
                                &(fm_flnet_node){.size = sizeof(fm_flnet_node)});
        (void)fm_flnet_get_ring(run->network, &(fm_flnet_ring){.size = sizeof(fm_flnet_ring)});
    }
}

static void take_step(struct run *run)
{
    uint8_t step = take(&run->input);
    uint8_t words[64];
    if (step < 160) {
        send_frame(run, step);
    } else if (step < 216) {
        fm_time pause = take(&run->input);
        pause_for(run, step < 208 ? FM_US(100 * pause) : FM_MS(8 * pause), FRAMES_PER_PAUSE);
    } else if (step < 240) {
        make_request(run);
    } else if (step < 248) {
        disturb(run, step % 4);
    } else if (step < 252) {
        (void)fm_master_set_mode(run->master, step % 2 ? FM_MODE_RUN : FM_MODE_IDLE);
        (void)fm_flnet_get_memory(run->network, 1, 2U * take(&run->input), words, sizeof words);
    } else {
        (void)fm_sim_set_plugged(fm_network_device(run->network, 1), step % 2);
    }
}

static void create(struct run *run, unsigned version, bool listen_only)
{
    static const struct port_sink sink = {.frame = on_frame};
    char plant[512];
    (void)snprintf(plant, sizeof plant,
                   "[network cell]\ntype = flnet\ninterface = sim\naddress = 3\n"
                   "frame_gap = 5ms\nversion = %u\nlisten_only = %d\nallow_run_stop = 1\n"
                   "allow_parameter_write = 1\n"
                   "[device me]\nnetwork = cell\naddress = 3\narea1 = 0+2\n"
                   "[device peer]\nnetwork = cell\naddress = 2\narea1 = 16+1\n",
                   version, listen_only);
    run->master = start_virtual_master(plant);
    run->network = fm_master_network(run->master, 0);
    require(fm_flnet_on_message(run->network, on_message, run) == FM_OK &&
            fm_flnet_serve(run->network, FM_FLNET_WORDS, 4, run->served, sizeof run->served,
                           true) == FM_OK);

    struct port_context context = {.simulator = true, .sink = &sink, .owner = run};
    run->tap = wire_tap(tap_of(run->network->node.port)->wire, &context);
    require(run->tap != NULL);
    run->tap->promiscuous = true;
    network_shut(run->network);
}

/* Making a master costs more than most inputs, so each input gets only two new nodes. */
static void start_nodes(struct run *run)
{
    run->frames = 0;
    run->overheard = (struct flnet_header){0};
    run->network->seed = 1;
    memset(run->served, 0, sizeof run->served);
    require(fm_master_set_mode(run->master, FM_MODE_IDLE) == FM_OK &&
            network_open(run->network) == FM_OK &&
            fm_sim_replace(fm_network_device(run->network, 1)) == FM_OK);
}

static void stop_nodes(struct run *run)
{
    require(fm_sim_set_plugged(fm_network_device(run->network, 1), false) == FM_OK);
    network_shut(run->network);
    require(fm_master_run_for(run->master, FM_MS(10)) == FM_OK);
    require(run->open_requests == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct run runs[2][2];
    uint8_t options = size > 0 ? data[0] : 0;
    bool listen_only = (options & 6) == 6;
    struct run *run = &runs[options & 1][listen_only];
    if (run->master == NULL) {
        create(run, options & 1 ? 1 : 2, listen_only);
    }
    run->input = (struct input){data, size};
    (void)take(&run->input);
    start_nodes(run);

    fm_time end = fm_master_now(run->master) + TIME_LIMIT;
    if ((options & 0x38) != 0x38) { /* most inputs begin with the ring running */
        pause_for(run, FM_MS(1360), FRAMES_PER_PAUSE);
        require(listen_only || fm_network_state(run->network) == FM_STATE_ONLINE);
    }
    for (int i = 0; i < STEP_LIMIT && run->input.size > 0 && run->frames < FRAME_LIMIT &&
                    fm_master_now(run->master) < end;
         i++) {
        take_step(run);
    }
    pause_for(run, FM_MS(30), FRAMES_PER_PAUSE / 2);
    stop_nodes(run);
    return 0;
}
