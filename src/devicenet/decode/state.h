/*
 * What the parts of the decoder share.
 *
 * A DeviceNet frame does not say which body format it has, nor whether its first byte is data or a
 * fragment byte. Both are learnt from the start-up. A capture may lack that, so zeroed state means
 * "not seen", and the text says what was assumed instead.
 */
#ifndef FM_DEVICENET_DECODE_STATE_H
#define FM_DEVICENET_DECODE_STATE_H

#include "core/decoder.h"
#include "devicenet/codec/fragment.h"

enum {
    DN_SEEN_IO_MAX = 512, /* other scanners go beyond our own DN_IO_MAX */
    DN_SEEN_TRANSFERS = 4 * DN_NODES,
    DN_SEEN_IDENTIFIERS = 0x600, /* Groups 1 and 2 */
};

/* One direction of an I/O connection. */
struct dn_seen_io {
    bool size_known;
    bool seems_fragmented;
    uint16_t size;
    struct dn_assembly assembly;
    uint8_t buffer[DN_SEEN_IO_MAX];
};

struct dn_seen_request {
    bool waiting;
    bool xid;
    uint8_t client;
    uint8_t service;
    uint16_t class_id;
    uint16_t instance;
    uint8_t length; /* of the service data, up to what is kept */
    uint8_t data[3];
};

/* The explicit messages between one client and one server. */
struct dn_seen_dialogue {
    bool format_known;
    uint8_t format; /* otherwise the best guess */
    struct dn_seen_request request;
};

struct dn_seen_pair {
    bool opening;
    struct dn_open_request open;
    struct dn_seen_dialogue dialogue;
};

struct dn_seen_node {
    bool master_known;
    uint8_t master;
    uint8_t choice;
    struct dn_seen_dialogue predefined;
    struct dn_seen_io outputs;
    struct dn_seen_io poll_inputs;
    struct dn_seen_io produced_inputs;
};

/* A fragmented explicit message. One identifier can carry one for each node at once. */
struct dn_seen_transfer {
    bool used;
    uint16_t id;
    uint8_t mac;
    struct dn_assembly assembly;
    uint8_t body[DN_BODY_MAX];
};

/* An identifier of Group 1 or 2 that the UCMM has given to an explicit connection. */
enum dn_seen_use {
    DN_USE_PREDEFINED = 0,
    DN_USE_NAMES_SENDER,
    DN_USE_NAMES_RECEIVER,
};

struct dn_seen {
    struct dn_seen_node nodes[DN_NODES];
    struct dn_seen_pair pairs[DN_NODES][DN_NODES]; /* by client, then server */
    uint8_t uses[DN_SEEN_IDENTIFIERS];
    struct dn_seen_transfer transfers[DN_SEEN_TRANSFERS];
    size_t next_transfer;
    uint64_t polled; /* a bit for each node that this scan has reached */
    bool strobed;
};

/* One frame on its way through the decoder. */
struct dn_decoding {
    struct dn_seen *seen;
    const struct frame *frame;
    struct dn_id id;
    struct dn_header header; /* of an explicit frame */
    struct decoded *out;
};

/* text.c. These append to the text or to the deviation. */
void dn_say(struct dn_decoding *decoding, const char *format, ...) PRINTF_LIKE(2);
void dn_say_bytes(struct dn_decoding *decoding, const uint8_t *bytes, size_t length);
void dn_say_target(struct dn_decoding *decoding, const struct dn_seen_request *request);
void dn_say_service(struct dn_decoding *decoding, unsigned service, unsigned class_id);
void dn_say_format(struct dn_decoding *decoding, unsigned format);
void dn_deviate(struct dn_decoding *decoding, const char *format, ...) PRINTF_LIKE(2);

/* Notes a deviation unless what was seen is what the codec made of the same values. */
void dn_compare(struct dn_decoding *decoding, const uint8_t *seen, size_t seen_length,
                const uint8_t *ours, size_t our_length);

/* Gives the cause, and the frame's bytes. */
void dn_malformed(struct dn_decoding *decoding, const char *format, ...) PRINTF_LIKE(2);

/* io.c: every frame of Group 1, and messages 0, 1, 2 and 5 of Group 2. */
void dn_decode_io(struct dn_decoding *decoding);

/* explicit.c */
void dn_decode_explicit(struct dn_decoding *decoding, bool id_names_sender);

/* These get a whole body of at least one byte, with the source and the destination filled in. */
void dn_decode_message(struct dn_decoding *decoding, const uint8_t *body, size_t length);
void dn_decode_ucmm(struct dn_decoding *decoding, const uint8_t *body, size_t length);

/* offline.c: Group 4. */
void dn_decode_offline(struct dn_decoding *decoding);

/* decoder.c: the node's identifiers mean what the predefined set says. */
void dn_forget_uses(struct dn_seen *seen, unsigned mac, unsigned first_group1_message);

#endif
