#include "stage.h"

#include <stdio.h>

static size_t data_size(const struct puppet *puppet)
{
    return 2 * ((size_t)puppet->ranges[1] + puppet->ranges[3]);
}

static unsigned piece_count(const struct puppet *puppet)
{
    return data_size(puppet) == 0 ? 1 : (unsigned)(data_size(puppet) + 1023) / 1024;
}

struct datagram stage_frame(const struct stage *stage, uint16_t code, unsigned from, unsigned to,
                            size_t body)
{
    const struct puppet *puppet = &stage->at[from];
    bool joins = code == TRIGGER || code == PARTICIPATION;
    bool cyclic = code == TOKEN || code == CYCLIC;
    struct datagram datagram = {
        .port = cyclic  ? CYCLIC_PORT
                : joins ? JOIN_PORT
                        : MESSAGE_PORT,
        .length = 64 + body,
        .bytes = {'F', 'A', 'C', 'N', [9] = 1, [13] = 1, [54] = 0x80, [CBN] = 1, [TBN] = 1},
    };
    uint8_t *bytes = datagram.bytes;
    put_be32(bytes + TFL, (uint32_t)datagram.length);
    bytes[SNA] = (uint8_t)from;
    bytes[DNA] = (uint8_t)to;
    put_be32(bytes + V_SEQ, puppet->version);
    bytes[M_CTL] = cyclic || to == ALL ? 1 : 2;
    put_be16(bytes + ULS, puppet->upper);
    bytes[MFT] = puppet->gap;
    put_be16(bytes + TCD, code);
    for (size_t i = 0; i < 4; i++) {
        put_be16(bytes + C_AD1 + 2 * i, puppet->ranges[i]);
    }
    put_be16(bytes + MODE, puppet->mode);
    put_be16(bytes + BSIZE, (uint16_t)datagram.length);
    bytes[LKS] = puppet->link;
    bytes[TW] = puppet->watchdog;
    if (joins && body >= 30) {
        from_hex("524F424F542020202020 41434D45202020202020 52582D37202020202020", bytes + BODY,
                 30);
    }
    return datagram;
}

struct datagram stage_piece(const struct stage *stage, unsigned from, unsigned piece)
{
    const struct puppet *puppet = &stage->at[from];
    size_t size = size_min(1024, data_size(puppet) - (piece - 1) * 1024);
    struct datagram datagram = stage_frame(stage, CYCLIC, from, US, size);
    put_be32(datagram.bytes + TFL, (uint32_t)(64 + data_size(puppet)));
    datagram.bytes[CBN] = (uint8_t)piece;
    datagram.bytes[TBN] = (uint8_t)piece_count(puppet);
    memset(datagram.bytes + BODY, puppet->fill, size);
    return datagram;
}

struct datagram stage_message(struct stage *stage, uint16_t code, unsigned from, unsigned to,
                              const char *hex)
{
    uint8_t body[1100];
    size_t length = from_hex(hex, body, sizeof body);
    struct datagram datagram = stage_frame(stage, code, from, to, length);
    put_be32(datagram.bytes + SEQ, ++stage->at[from].sequence);
    memcpy(datagram.bytes + BODY, body, length);
    return datagram;
}

void stage_send(struct stage *stage, const struct datagram *datagram)
{
    struct frame frame = {
        .id = datagram->port, .data = datagram->bytes, .length = datagram->length};
    spy_send(stage->spy, &frame);
}

void stage_send_token(struct stage *stage, unsigned from, unsigned to)
{
    struct datagram token = stage_frame(stage, TOKEN, from, to, 0);
    stage_send(stage, &token);
}

static void insert_ack(struct datagram *datagram, const uint8_t entry[16])
{
    uint8_t *body = datagram->bytes + BODY;
    memmove(body + 20, body, datagram->length - BODY);
    put_be32(body, 0x00010000);
    memcpy(body + 4, entry, 16);
    datagram->length += 20;
    datagram->bytes[M_CTL] |= 8;
    put_be32(datagram->bytes + TFL, get_be32(datagram->bytes + TFL) + 20);
    put_be16(datagram->bytes + BSIZE, (uint16_t)datagram->length);
}

static unsigned successor(const struct stage *stage, unsigned node)
{
    do {
        node = node % 254 + 1;
    } while (node == US ? !stage->includes_us : !stage->at[node].listed);
    return node;
}

static void take_turn(struct stage *stage, unsigned node)
{
    struct puppet *puppet = &stage->at[node];
    if (puppet->message != NULL) {
        stage_send(stage, puppet->message);
        puppet->message = NULL;
    }
    for (unsigned piece = 1; piece <= piece_count(puppet); piece++) {
        struct datagram datagram = stage_piece(stage, node, piece);
        if (piece == piece_count(puppet) && puppet->ack_due) {
            insert_ack(&datagram, puppet->ack);
            puppet->ack_due = false;
        }
        if (piece == piece_count(puppet) && stage->version_1) {
            put_be16(datagram.bytes + TCD, TOKEN);
            datagram.bytes[DNA] = (uint8_t)successor(stage, node);
        }
        stage_send(stage, &datagram);
    }
    if (!stage->version_1) {
        stage_send_token(stage, node, successor(stage, node));
    }
}

void stage_play(struct stage *stage, unsigned node)
{
    unsigned first = node;
    while (node != US && stage->at[node].listed && !stage->at[node].silent) {
        take_turn(stage, node);
        node = successor(stage, node);
        if (node == first) {
            break;
        }
    }
}

static void on_frame(struct spy *spy, const struct frame *frame)
{
    struct stage *stage = spy->user;
    const uint8_t *bytes = frame->data;
    struct puppet *puppet = &stage->at[bytes[DNA]];
    if (get_be16(bytes + TCD) == TOKEN) {
        stage_play(stage, bytes[DNA]);
    } else if (get_be16(bytes + TCD) == PARTICIPATION) {
        stage->includes_us = !stage->deaf;
    } else if (frame->id == MESSAGE_PORT && puppet->ack_status != 0) {
        puppet->ack_due = true;
        memcpy(puppet->ack, bytes + TCD, 2);
        put_be16(puppet->ack + 2, puppet->ack_status);
        memcpy(puppet->ack + 4, bytes + 8, 4);
        memcpy(puppet->ack + 8, bytes + V_SEQ, 8);
    }
}

struct puppet *stage_add(struct stage *stage, unsigned node)
{
    stage->at[node].listed = true;
    return &stage->at[node];
}

struct stage *stage_start_plant(const char *plant)
{
    struct stage *stage = calloc(1, sizeof *stage);
    assert_non_null(stage);
    stage->rig = rig_start(plant);
    stage->network = rig_network(stage->rig, "cell");
    stage->spy = rig_spy(stage->rig, "cell");
    stage->spy->on_frame = on_frame;
    stage->spy->user = stage;
    for (unsigned node = 1; node < ALL; node++) {
        stage->at[node] = (struct puppet){.upper = 0x8000,
                                          .mode = 0x8200,
                                          .link = 0x60,
                                          .watchdog = 50,
                                          .fill = (uint8_t)node,
                                          .version = 0x1000 + node,
                                          .ack_status = 1};
    }
    memcpy(stage_add(stage, 2)->ranges, (uint16_t[]){16, 1, 64, 2}, sizeof stage->at[2].ranges);
    return stage;
}

struct stage *stage_start(const char *keys)
{
    char plant[1024];
    (void)snprintf(plant, sizeof plant,
                   "[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n%s\n"
                   "[device me]\nnetwork = cell\naddress = 10\narea1 = 0+2\narea2 = 0+2\n"
                   "simulate = no\n"
                   "[device robot]\nnetwork = cell\naddress = 2\narea1 = 16+1\narea2 = 64+2\n"
                   "simulate = no\n",
                   keys);
    return stage_start_plant(plant);
}

void stage_free(struct stage *stage)
{
    stage->spy->on_frame = NULL;
    for (unsigned node = 1; node < ALL; node++) {
        stage->at[node].message = NULL;
    }
    rig_free(stage->rig);
    free(stage);
}

void stage_run(struct stage *stage, fm_time duration)
{
    rig_run(stage->rig, duration);
}

void stage_form_ring(struct stage *stage)
{
    unsigned lowest = successor(stage, 254);
    struct datagram frame = stage_frame(stage, TRIGGER, lowest, ALL, 32);
    stage_send(stage, &frame);
    for (unsigned node = 1; node < ALL; node++) {
        if (stage->at[node].listed) {
            frame = stage_frame(stage, PARTICIPATION, node, ALL, 32);
            stage_send(stage, &frame);
        }
    }
    stage_run(stage, FM_MS(1200));
    if (lowest < US) {
        stage_play(stage, lowest);
    }
    stage_run(stage, FM_MS(50));
    assert_int_equal(ring_of(stage->network).phase, FM_FLNET_IN_RING);
    stage_forget(stage);
}

struct stage *stage_start_ring(const char *keys)
{
    struct stage *stage = stage_start(keys);
    stage_form_ring(stage);
    return stage;
}

void stage_post(struct stage *stage, struct datagram *message)
{
    struct puppet *puppet = &stage->at[message->bytes[SNA]];
    puppet->message = message;
    stage_run(stage, FM_MS(20));
    assert_null(puppet->message);
}

void stage_forget(struct stage *stage)
{
    stage->spy->count = 0;
}

const struct spied_frame *stage_nth(const struct stage *stage, uint16_t code, size_t index)
{
    for (size_t i = 0; i < stage->spy->count; i++) {
        if (get_be16(stage->spy->frames[i].data + TCD) == code && index-- == 0) {
            return &stage->spy->frames[i];
        }
    }
    return NULL;
}

size_t stage_count(const struct stage *stage, uint16_t code)
{
    size_t count = 0;
    for (size_t i = 0; i < stage->spy->count; i++) {
        count += get_be16(stage->spy->frames[i].data + TCD) == code;
    }
    return count;
}

const struct spied_frame *stage_await(struct stage *stage, uint16_t code, fm_time limit)
{
    stage_forget(stage);
    for (fm_time waited = 0; stage_count(stage, code) == 0; waited += FM_US(100)) {
        assert_true(waited <= limit);
        stage_forget(stage);
        stage_run(stage, FM_US(100));
    }
    return stage_nth(stage, code, 0);
}

const struct spied_frame *stage_find_acks(const struct stage *stage)
{
    for (size_t i = 0; i < stage->spy->count; i++) {
        if (stage->spy->frames[i].data[M_CTL] & 8) {
            return &stage->spy->frames[i];
        }
    }
    return NULL;
}

fm_flnet_node node_of(const fm_network *network, unsigned number)
{
    fm_flnet_node node = {.size = sizeof node};
    assert_ok(fm_flnet_get_node(network, number, &node));
    return node;
}

fm_flnet_ring ring_of(const fm_network *network)
{
    fm_flnet_ring ring = {.size = sizeof ring};
    assert_ok(fm_flnet_get_ring(network, &ring));
    return ring;
}

uint32_t counter(const fm_network *network, size_t offset)
{
    uint8_t log[FM_FLNET_LOG_SIZE];
    assert_ok(fm_flnet_get_log(network, log, sizeof log));
    return get_le32(log + offset);
}
