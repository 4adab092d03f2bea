/*
 * Our node 10 on a virtual wire with scripted peers. The script builds its frames byte by byte from
 * the header table, and shares no code with the library.
 */
#ifndef FM_TESTS_FLNET_SCRIPTED_PEERS_H
#define FM_TESTS_FLNET_SCRIPTED_PEERS_H

#include "support/virtual_plant.h"

#include <fieldmaster/flnet.h>

#include "util/bytes.h"

enum {
    US = 10,
    ALL = 255,
    TOKEN = 65000,
    CYCLIC = 65001,
    PARTICIPATION = 65002,
    TRIGGER = 65012,
    CYCLIC_PORT = 55000,
    MESSAGE_PORT = 55001,
    JOIN_PORT = 55002,
};

/* Offsets in a frame. */
enum {
    TFL = 4,
    SNA = 11,
    DNA = 15,
    V_SEQ = 16,
    SEQ = 20,
    M_CTL = 24,
    ULS = 28,
    M_SZ = 30,
    M_ADD = 32,
    MFT = 36,
    M_RLT = 37,
    TCD = 40,
    C_AD1 = 44,
    MODE = 52,
    CBN = 56,
    TBN = 57,
    BSIZE = 58,
    LKS = 60,
    TW = 61,
    RCT = 62,
    BODY = 64,
};

struct datagram {
    uint32_t port;
    size_t length;
    uint8_t bytes[FRAME_MAX];
};

struct scripted_peer {
    bool listed; /* the other peers offer it the token */
    bool silent;
    uint16_t ranges[4];
    uint16_t upper;
    uint16_t mode;
    uint8_t link;
    uint8_t watchdog;
    uint8_t gap;
    uint8_t fill; /* every byte of its cyclic data */
    uint32_t version;
    uint32_t sequence;

    uint8_t ack_status; /* for our messages; 0 leaves them unacknowledged */
    bool ack_due;
    uint8_t ack[16];
    struct datagram *message; /* goes out in its next turn */
};

struct scripted_peers {
    bool deaf;        /* the peers ignore our participation request */
    bool includes_us; /* they pass the token to us */
    bool version_1;   /* their last piece is the token */
    struct scripted_peer at[256];
};

/*
 * Starts network "cell" with the extra keys, device "me" at 0+2 and 0+2, and "robot", node 2, at
 * 16+1 and 64+2. Peer 2 is listed and matches it. Nothing has been sent.
 */
struct virtual_plant *peers_start(const char *keys);
struct virtual_plant *peers_start_plant(const char *plant_text);

static inline struct scripted_peers *peers_of(const struct virtual_plant *plant)
{
    return plant->script;
}

/* Lists one more peer, with no data. */
struct scripted_peer *peers_add(struct virtual_plant *plant, unsigned node);

/* The listed peers start a ring with us. Returns once it has gone round for 50 ms, idle. */
void peers_form_ring(struct virtual_plant *plant);
struct virtual_plant *peers_start_ring(const char *keys);

/* The peers take their turns from this one on, until the token reaches us or has been round. */
void peers_play(struct virtual_plant *plant, unsigned node);

/* A frame in one piece from a peer, with this many bytes of zeros after its header. */
struct datagram peers_frame(const struct virtual_plant *plant, uint16_t code, unsigned from,
                            unsigned to, size_t body);
struct datagram peers_piece(const struct virtual_plant *plant, unsigned from, unsigned piece);

/* The same, with the peer's next SEQ and a body in hexadecimal. */
struct datagram peers_message(struct virtual_plant *plant, uint16_t code, unsigned from,
                              unsigned to, const char *hex);
void peers_send(struct virtual_plant *plant, const struct datagram *datagram);
void peers_send_token(struct virtual_plant *plant, unsigned from, unsigned to);

/* Has the peer send it in its next turn, and runs for 20 ms. */
void peers_post(struct virtual_plant *plant, struct datagram *message);

/* Among the frames that we have sent since peers_forget(). */
void peers_forget(struct virtual_plant *plant);
size_t peers_count(const struct virtual_plant *plant, uint16_t code);
const struct spied_frame *peers_nth(const struct virtual_plant *plant, uint16_t code, size_t index);

/* Runs until we send such a frame. */
const struct spied_frame *peers_await(struct virtual_plant *plant, uint16_t code, fm_time limit);

/* The first of our cyclic frames that has acknowledgements, or NULL. */
const struct spied_frame *peers_find_acks(const struct virtual_plant *plant);

fm_flnet_node node_of(const fm_network *network, unsigned number);
fm_flnet_ring ring_of(const fm_network *network);

/* Our counter at that byte offset. */
uint32_t counter(const fm_network *network, size_t offset);

/* Frames take up to 100 us on the wire. */
#define assert_time(time, expected) assert_in_range(time, expected, (expected) + FM_US(100))

#endif
