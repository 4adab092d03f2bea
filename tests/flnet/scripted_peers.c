#include "scripted_peers.h"

#include <stdio.h>

static size_t data_size(const struct scripted_peer *peer)
{
    return 2 * ((size_t)peer->ranges[1] + peer->ranges[3]);
}

static unsigned piece_count(const struct scripted_peer *peer)
{
    return data_size(peer) == 0 ? 1 : (unsigned)(data_size(peer) + 1023) / 1024;
}

struct datagram peers_frame(const struct virtual_plant *plant, uint16_t code, unsigned from,
                            unsigned to, size_t body)
{
    const struct scripted_peer *peer = &peers_of(plant)->at[from];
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
    put_be32(bytes + V_SEQ, peer->version);
    bytes[M_CTL] = cyclic || to == ALL ? 1 : 2;
    put_be16(bytes + ULS, peer->upper);
    bytes[MFT] = peer->gap;
    put_be16(bytes + TCD, code);
    for (size_t i = 0; i < 4; i++) {
        put_be16(bytes + C_AD1 + 2 * i, peer->ranges[i]);
    }
    put_be16(bytes + MODE, peer->mode);
    put_be16(bytes + BSIZE, (uint16_t)datagram.length);
    bytes[LKS] = peer->link;
    bytes[TW] = peer->watchdog;
    if (joins && body >= 30) {
        from_hex("524F424F542020202020 41434D45202020202020 52582D37202020202020", bytes + BODY,
                 30);
    }
    return datagram;
}

struct datagram peers_piece(const struct virtual_plant *plant, unsigned from, unsigned piece)
{
    const struct scripted_peer *peer = &peers_of(plant)->at[from];
    size_t size = size_min(1024, data_size(peer) - (piece - 1) * 1024);
    struct datagram datagram = peers_frame(plant, CYCLIC, from, US, size);
    put_be32(datagram.bytes + TFL, (uint32_t)(64 + data_size(peer)));
    datagram.bytes[CBN] = (uint8_t)piece;
    datagram.bytes[TBN] = (uint8_t)piece_count(peer);
    memset(datagram.bytes + BODY, peer->fill, size);
    return datagram;
}

struct datagram peers_message(struct virtual_plant *plant, uint16_t code, unsigned from,
                              unsigned to, const char *hex)
{
    uint8_t body[1100];
    size_t length = from_hex(hex, body, sizeof body);
    struct datagram datagram = peers_frame(plant, code, from, to, length);
    put_be32(datagram.bytes + SEQ, ++peers_of(plant)->at[from].sequence);
    memcpy(datagram.bytes + BODY, body, length);
    return datagram;
}

void peers_send(struct virtual_plant *plant, const struct datagram *datagram)
{
    struct frame frame = {
        .id = datagram->port, .data = datagram->bytes, .length = datagram->length};
    spy_send(plant->spy, &frame);
}

void peers_send_token(struct virtual_plant *plant, unsigned from, unsigned to)
{
    struct datagram token = peers_frame(plant, TOKEN, from, to, 0);
    peers_send(plant, &token);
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

static unsigned successor(const struct virtual_plant *plant, unsigned node)
{
    do {
        node = node % 254 + 1;
    } while (node == US ? !peers_of(plant)->includes_us : !peers_of(plant)->at[node].listed);
    return node;
}

static void take_turn(struct virtual_plant *plant, unsigned node)
{
    struct scripted_peer *peer = &peers_of(plant)->at[node];
    if (peer->message != NULL) {
        peers_send(plant, peer->message);
        peer->message = NULL;
    }
    for (unsigned piece = 1; piece <= piece_count(peer); piece++) {
        struct datagram datagram = peers_piece(plant, node, piece);
        if (piece == piece_count(peer) && peer->ack_due) {
            insert_ack(&datagram, peer->ack);
            peer->ack_due = false;
        }
        if (piece == piece_count(peer) && peers_of(plant)->version_1) {
            put_be16(datagram.bytes + TCD, TOKEN);
            datagram.bytes[DNA] = (uint8_t)successor(plant, node);
        }
        peers_send(plant, &datagram);
    }
    if (!peers_of(plant)->version_1) {
        peers_send_token(plant, node, successor(plant, node));
    }
}

void peers_play(struct virtual_plant *plant, unsigned node)
{
    unsigned first = node;
    while (node != US && peers_of(plant)->at[node].listed && !peers_of(plant)->at[node].silent) {
        take_turn(plant, node);
        node = successor(plant, node);
        if (node == first) {
            break;
        }
    }
}

static void on_frame(struct spy *spy, const struct frame *frame)
{
    struct virtual_plant *plant = spy->user;
    const uint8_t *bytes = frame->data;
    struct scripted_peer *peer = &peers_of(plant)->at[bytes[DNA]];
    if (get_be16(bytes + TCD) == TOKEN) {
        peers_play(plant, bytes[DNA]);
    } else if (get_be16(bytes + TCD) == PARTICIPATION) {
        peers_of(plant)->includes_us = !peers_of(plant)->deaf;
    } else if (frame->id == MESSAGE_PORT && peer->ack_status != 0) {
        peer->ack_due = true;
        memcpy(peer->ack, bytes + TCD, 2);
        put_be16(peer->ack + 2, peer->ack_status);
        memcpy(peer->ack + 4, bytes + 8, 4);
        memcpy(peer->ack + 8, bytes + V_SEQ, 8);
    }
}

struct scripted_peer *peers_add(struct virtual_plant *plant, unsigned node)
{
    peers_of(plant)->at[node].listed = true;
    return &peers_of(plant)->at[node];
}

struct virtual_plant *peers_start_plant(const char *plant_text)
{
    struct virtual_plant *plant = start_watched_plant(plant_text, "cell", "me");
    plant->script = calloc(1, sizeof(struct scripted_peers));
    assert_non_null(plant->script);
    plant->spy->on_frame = on_frame;
    for (unsigned node = 1; node < ALL; node++) {
        peers_of(plant)->at[node] = (struct scripted_peer){.upper = 0x8000,
                                                           .mode = 0x8200,
                                                           .link = 0x60,
                                                           .watchdog = 50,
                                                           .fill = (uint8_t)node,
                                                           .version = 0x1000 + node,
                                                           .ack_status = 1};
    }
    memcpy(peers_add(plant, 2)->ranges, (uint16_t[]){16, 1, 64, 2},
           sizeof peers_of(plant)->at[2].ranges);
    return plant;
}

struct virtual_plant *peers_start(const char *keys)
{
    char plant_text[1024];
    (void)snprintf(plant_text, sizeof plant_text,
                   "[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n%s\n"
                   "[device me]\nnetwork = cell\naddress = 10\narea1 = 0+2\narea2 = 0+2\n"
                   "simulate = no\n"
                   "[device robot]\nnetwork = cell\naddress = 2\narea1 = 16+1\narea2 = 64+2\n"
                   "simulate = no\n",
                   keys);
    return peers_start_plant(plant_text);
}

void peers_form_ring(struct virtual_plant *plant)
{
    unsigned lowest = successor(plant, 254);
    struct datagram frame = peers_frame(plant, TRIGGER, lowest, ALL, 32);
    peers_send(plant, &frame);
    for (unsigned node = 1; node < ALL; node++) {
        if (peers_of(plant)->at[node].listed) {
            frame = peers_frame(plant, PARTICIPATION, node, ALL, 32);
            peers_send(plant, &frame);
        }
    }
    run_for(plant, FM_MS(1200));
    if (lowest < US) {
        peers_play(plant, lowest);
    }
    run_for(plant, FM_MS(50));
    assert_int_equal(ring_of(plant->network).phase, FM_FLNET_IN_RING);
    peers_forget(plant);
}

struct virtual_plant *peers_start_ring(const char *keys)
{
    struct virtual_plant *plant = peers_start(keys);
    peers_form_ring(plant);
    return plant;
}

void peers_post(struct virtual_plant *plant, struct datagram *message)
{
    struct scripted_peer *peer = &peers_of(plant)->at[message->bytes[SNA]];
    peer->message = message;
    run_for(plant, FM_MS(20));
    assert_null(peer->message);
}

void peers_forget(struct virtual_plant *plant)
{
    plant->spy->count = 0;
}

const struct spied_frame *peers_nth(const struct virtual_plant *plant, uint16_t code, size_t index)
{
    for (size_t i = 0; i < plant->spy->count; i++) {
        if (get_be16(plant->spy->frames[i].data + TCD) == code && index-- == 0) {
            return &plant->spy->frames[i];
        }
    }
    return NULL;
}

size_t peers_count(const struct virtual_plant *plant, uint16_t code)
{
    size_t count = 0;
    for (size_t i = 0; i < plant->spy->count; i++) {
        count += get_be16(plant->spy->frames[i].data + TCD) == code;
    }
    return count;
}

const struct spied_frame *peers_await(struct virtual_plant *plant, uint16_t code, fm_time limit)
{
    peers_forget(plant);
    for (fm_time waited = 0; peers_count(plant, code) == 0; waited += FM_US(100)) {
        assert_true(waited <= limit);
        peers_forget(plant);
        run_for(plant, FM_US(100));
    }
    return peers_nth(plant, code, 0);
}

const struct spied_frame *peers_find_acks(const struct virtual_plant *plant)
{
    for (size_t i = 0; i < plant->spy->count; i++) {
        if (plant->spy->frames[i].data[M_CTL] & 8) {
            return &plant->spy->frames[i];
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
