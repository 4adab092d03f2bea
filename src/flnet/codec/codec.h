/*
 * FL-net frames. The standard was not available: what is marked unconfirmed here was seen in no
 * vendor manual and no capture.
 */
#ifndef FM_FLNET_CODEC_CODEC_H
#define FM_FLNET_CODEC_CODEC_H

#include <fieldmaster/flnet.h>

#include "util/base.h"

enum {
    FLNET_PORT_CYCLIC = 55000,
    FLNET_PORT_MESSAGE = 55001,
    FLNET_PORT_JOIN = 55002, /* unconfirmed for the trigger */
    FLNET_PORT_SOURCE = 55003,

    FLNET_NODE_SLOTS = 256,
    FLNET_AREAS = 2,
    FLNET_HEADER_SIZE = 64,
    FLNET_JOIN_SIZE = 96, /* unconfirmed: node, vendor and model name, then two zero bytes */
    FLNET_PIECE_SIZE = 1024,
    FLNET_CYCLIC_MAX = 2 * (FM_FLNET_AREA1_WORDS + FM_FLNET_AREA2_WORDS),
    FLNET_PIECES_MAX = FLNET_CYCLIC_MAX / FLNET_PIECE_SIZE,

    /* Unconfirmed: the block stands between the header and the data of the last cyclic frame. */
    FLNET_ACK_HEADER_SIZE = 4,
    FLNET_ACK_SIZE = 16,
    FLNET_ACKS_MAX = 8,

    /* Unconfirmed: the name and subcode stand before the data, and do not count against it. */
    FLNET_VENDOR_PREFIX_SIZE = FM_FLNET_NAME_MAX + FM_FLNET_SUBCODE_SIZE,
    FLNET_BODY_MAX = FLNET_VENDOR_PREFIX_SIZE + FM_FLNET_MESSAGE_MAX,

    FLNET_FRAME_MAX = FLNET_HEADER_SIZE + FLNET_ACK_HEADER_SIZE + FLNET_ACKS_MAX * FLNET_ACK_SIZE +
                      FLNET_PIECE_SIZE,
};

/* Transaction codes, besides those of fm_flnet_service. */
enum {
    FLNET_CODE_TRANSPARENT_LAST = 59999,
    FLNET_CODE_TOKEN = 65000,
    FLNET_CODE_CYCLIC = 65001,
    FLNET_CODE_PARTICIPATION = 65002,
    FLNET_CODE_TRIGGER = 65012,
    FLNET_CODE_RESPONSE_OFFSET = 200,
};

/* Values of header fields. */
enum {
    FLNET_ADDRESS_PREFIX = 0x00010000,

    FLNET_CONTROL_TO_ALL = 0x01000000,
    FLNET_CONTROL_TO_ONE = 0x02000000, /* unconfirmed */
    FLNET_CONTROL_ACKS = 0x08000000,   /* unconfirmed */

    FLNET_MODE_VERSION_1 = 0x0000,
    FLNET_MODE_VERSION_2 = 0x8200,      /* unconfirmed */
    FLNET_MODE_SEPARATE_TOKEN = 0x8000, /* unconfirmed */

    FLNET_PROTOCOL_TYPE = 0x80,
    FLNET_LINK_WIRE_BITS = 0xF0, /* products disagree about the others */
    FLNET_GAP_MAX = 50,
};

#define FLNET_GAP_UNIT FM_US(100)

enum flnet_result {
    FLNET_RESULT_GOOD = 0,
    FLNET_RESULT_ERROR = 1,
    FLNET_RESULT_UNSUPPORTED = 2,
};

enum flnet_ack_status {
    FLNET_ACK_NONE = 0, /* never on the wire */
    FLNET_ACK_DELIVERED = 1,
    FLNET_ACK_BUFFER_FULL = 2,
    FLNET_ACK_NOT_READY = 3,
    FLNET_ACK_VERSION_ERROR = 5,
    FLNET_ACK_FORMAT_ERROR = 6,
};

enum flnet_kind {
    FLNET_TOKEN,
    FLNET_CYCLIC,
    FLNET_TRIGGER,
    FLNET_PARTICIPATION,
    FLNET_MESSAGE,
};

/* What a node says about itself in every header. */
struct flnet_status {
    fm_flnet_range ranges[FLNET_AREAS]; /* C_AD, C_SZ */
    uint16_t upper;                     /* ULS */
    uint16_t mode;                      /* MODE */
    uint16_t allowed_cycle_ms;          /* RCT */
    uint8_t link;                       /* LKS */
    uint8_t watchdog_ms;                /* TW */
    uint8_t gap;                        /* MFT, in FLNET_GAP_UNIT */
};

struct flnet_header {
    uint32_t total_length;     /* TFL */
    uint32_t source;           /* SA; the node is its last byte */
    uint32_t destination;      /* DA, likewise */
    uint32_t sequence_version; /* V_SEQ */
    uint32_t sequence;         /* SEQ */
    uint32_t control;          /* M_CTL */
    uint32_t block_address;    /* M_ADD */
    uint16_t block_size;       /* M_SZ */
    uint16_t reserved;
    uint16_t code;            /* TCD */
    uint16_t program_version; /* VER */
    uint16_t length;          /* BSIZE */
    uint8_t result;           /* M_RLT */
    uint8_t protocol;         /* P_TYPE */
    uint8_t priority;         /* PRI */
    uint8_t piece;            /* CBN */
    uint8_t pieces;           /* TBN */
    struct flnet_status status;
};

/* As on the wire: padded with spaces, not terminated. */
struct flnet_names {
    uint8_t node[FM_FLNET_NAME_MAX];
    uint8_t vendor[FM_FLNET_NAME_MAX];
    uint8_t model[FM_FLNET_NAME_MAX];
};

struct flnet_ack {
    uint16_t code;
    uint8_t status;
    uint8_t node; /* the sender of the message */
    uint32_t sequence_version;
    uint32_t sequence;
};

/* A frame whose lengths all agree. It points into the datagram. */
struct flnet_frame {
    struct flnet_header header;
    enum flnet_kind kind;
    unsigned source;
    unsigned destination;
    bool is_piece;   /* of cyclic data, however empty; a Version 1 token is one too */
    bool lacks_data; /* a cyclic frame that declares ranges and is only a header */
    const uint8_t *acks;
    size_t ack_count;
    const uint8_t *data; /* cyclic data, names, or a message's body */
    size_t length;
};

enum flnet_flaw {
    FLNET_WELL_FORMED,
    FLNET_FLAW_FOREIGN,
    FLNET_FLAW_SHORT,
    FLNET_FLAW_NODE,
    FLNET_FLAW_RANGE,
    FLNET_FLAW_PIECE,
    FLNET_FLAW_PIECES,
    FLNET_FLAW_LENGTH,
    FLNET_FLAW_TOTAL_LENGTH,
    FLNET_FLAW_DATA,
};

/* After any flaw but the first two, the header and the kind are still filled in. */
enum flnet_flaw flnet_decode(const uint8_t *bytes, size_t length, struct flnet_frame *frame);
const char *flnet_flaw_text(enum flnet_flaw flaw);

/* Entry index of a frame's block. */
struct flnet_ack flnet_decode_ack(const struct flnet_frame *frame, size_t index);

/* A header with the fields that follow from the code and the two nodes, for a frame in one piece.
 */
struct flnet_header flnet_header_for(uint16_t code, unsigned source, unsigned destination);

/* Each fills in the header's lengths, writes at most FLNET_FRAME_MAX bytes and returns how many. */
size_t flnet_encode(struct flnet_header *header, const uint8_t *body, size_t length,
                    uint8_t *bytes);
size_t flnet_encode_join(struct flnet_header *header, const struct flnet_names *names,
                         uint8_t *bytes);

/* Piece header->piece of the data that the header's ranges describe. */
size_t flnet_encode_piece(struct flnet_header *header, const uint8_t *data,
                          const struct flnet_ack *acks, size_t ack_count, uint8_t *bytes);

enum flnet_kind flnet_kind_of(uint16_t code);
uint16_t flnet_port_of(enum flnet_kind kind);
bool flnet_is_request(unsigned code);
bool flnet_is_response(unsigned code);

/* The code of the request that a response answers; any other code as it is. */
unsigned flnet_request_of(unsigned code);

/* Only Version 2 does: in Version 1 the last piece is the token. */
bool flnet_ends_data_before_token(const struct flnet_frame *frame);

/* 1 or 2, by the framing where that shows it, and otherwise by MODE. */
unsigned flnet_version_of(const struct flnet_frame *frame);

static inline uint16_t flnet_usual_mode(unsigned version)
{
    return version == 1 ? FLNET_MODE_VERSION_1 : FLNET_MODE_VERSION_2;
}

size_t flnet_ack_block_size(size_t count);
size_t flnet_data_size(const fm_flnet_range ranges[FLNET_AREAS]);
unsigned flnet_piece_count(size_t data_size);
unsigned flnet_area_words(size_t area);
bool flnet_ranges_fit(const fm_flnet_range ranges[FLNET_AREAS]);
bool flnet_range_overlaps(fm_flnet_range a, fm_flnet_range b);
bool flnet_ranges_overlap(const fm_flnet_range a[FLNET_AREAS], const fm_flnet_range b[FLNET_AREAS]);

/* Where an empty range starts does not matter. */
bool flnet_ranges_equal(const fm_flnet_range a[FLNET_AREAS], const fm_flnet_range b[FLNET_AREAS]);

/* Whether a node with this status is running and marks its cyclic data valid. */
bool flnet_data_is_valid(const struct flnet_status *status);

/* Pads with spaces, and cuts off what does not fit. */
void flnet_put_name(uint8_t field[FM_FLNET_NAME_MAX], const char *name);

#endif
