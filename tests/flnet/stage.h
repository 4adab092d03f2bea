/*
 * Our node 10 on a virtual wire with scripted peers. The script builds its frames byte by byte from
 * the header table, and shares no code with the library.
 */
#ifndef FM_TESTS_FLNET_STAGE_H
#define FM_TESTS_FLNET_STAGE_H

#include "support/rig.h"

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

struct puppet {
    bool listed; /* the other puppets offer it the token */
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

struct stage {
    struct rig *rig;
    struct spy *spy;
    fm_network *network;
    bool deaf;        /* the puppets ignore our participation request */
    bool includes_us; /* they pass the token to us */
    bool version_1;   /* their last piece is the token */
    struct puppet at[256];
};

/*
 * Starts network "cell" with the extra keys, device "me" at 0+2 and 0+2, and "robot", node 2, at
 * 16+1 and 64+2. Puppet 2 is listed and matches it. Nothing has been sent.
 */
struct stage *stage_start(const char *keys);
struct stage *stage_start_plant(const char *plant);
void stage_free(struct stage *stage);
void stage_run(struct stage *stage, fm_time duration);

/* Lists one more puppet, with no data. */
struct puppet *stage_add(struct stage *stage, unsigned node);

/* The listed puppets start a ring with us. Returns once it has gone round for 50 ms, idle. */
void stage_form_ring(struct stage *stage);
struct stage *stage_start_ring(const char *keys);

/* The puppets take their turns from this one on, until the token reaches us or has been round. */
void stage_play(struct stage *stage, unsigned node);

/* A frame in one piece from a puppet, with this many bytes of zeros after its header. */
struct datagram stage_frame(const struct stage *stage, uint16_t code, unsigned from, unsigned to,
                            size_t body);
struct datagram stage_piece(const struct stage *stage, unsigned from, unsigned piece);

/* The same, with the puppet's next SEQ and a body in hexadecimal. */
struct datagram stage_message(struct stage *stage, uint16_t code, unsigned from, unsigned to,
                              const char *hex);
void stage_send(struct stage *stage, const struct datagram *datagram);
void stage_send_token(struct stage *stage, unsigned from, unsigned to);

/* Has the puppet send it in its next turn, and runs for 20 ms. */
void stage_post(struct stage *stage, struct datagram *message);

/* Among the frames that we have sent since stage_forget(). */
void stage_forget(struct stage *stage);
size_t stage_count(const struct stage *stage, uint16_t code);
const struct spied_frame *stage_nth(const struct stage *stage, uint16_t code, size_t index);

/* Runs until we send such a frame. */
const struct spied_frame *stage_await(struct stage *stage, uint16_t code, fm_time limit);

/* The first of our cyclic frames that has acknowledgements, or NULL. */
const struct spied_frame *stage_find_acks(const struct stage *stage);

fm_flnet_node node_of(const fm_network *network, unsigned number);
fm_flnet_ring ring_of(const fm_network *network);

/* Our counter at that byte offset. */
uint32_t counter(const fm_network *network, size_t offset);

/* Frames take up to 100 us on the wire. */
#define assert_time(time, expected) assert_in_range(time, expected, (expected) + FM_US(100))

#endif
