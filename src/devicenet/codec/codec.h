/* DeviceNet frames and explicit message bodies, as pure functions. */
#ifndef FM_DEVICENET_CODEC_CODEC_H
#define FM_DEVICENET_CODEC_CODEC_H

#include "devicenet/codec/protocol.h"
#include "port/frame.h"

/* A frame that holds its own data. */
struct dn_frame {
    uint16_t id;
    uint8_t length;
    uint8_t data[DN_FRAME_MAX];
};

static inline struct frame dn_frame_view(const struct dn_frame *frame)
{
    return (struct frame){.id = frame->id, .data = frame->data, .length = frame->length};
}

/* Identifiers. */

struct dn_id {
    uint8_t group; /* 1 to 4, or 0 if the identifier is invalid */
    uint8_t message;
    uint8_t mac; /* 0 in Group 4 */
};

static inline uint16_t dn_group1(unsigned message, unsigned mac)
{
    return (uint16_t)(message << 6 | mac);
}

static inline uint16_t dn_group2(unsigned message, unsigned mac)
{
    return (uint16_t)(0x400 | mac << 3 | message);
}

static inline uint16_t dn_group3(unsigned message, unsigned mac)
{
    return (uint16_t)(0x600 | message << 6 | mac);
}

struct dn_id dn_id_decode(uint32_t identifier);

/* The bit times of a frame with its gap, if it is stuffed as much as a frame can be. */
unsigned dn_frame_bits(size_t length);

/* The strobe command has one bit for each MAC ID. Their order is unconfirmed. */
void dn_strobe_put(uint8_t command[DN_FRAME_MAX], unsigned mac);
bool dn_strobe_get(const uint8_t command[DN_FRAME_MAX], unsigned mac);

/* The duplicate MAC ID check. */

struct dn_check {
    bool is_response;
    uint8_t port;
    uint16_t vendor;
    uint32_t serial;
};

struct dn_frame dn_check_encode(unsigned mac, const struct dn_check *check);
bool dn_check_decode(const struct frame *frame, struct dn_check *check);

/* The first byte of an explicit frame. What follows it in an unfragmented one is the body. */

struct dn_header {
    bool fragmented;
    bool xid;
    uint8_t mac; /* of the party that is not in the identifier */
};

uint8_t dn_header_encode(struct dn_header header);
struct dn_header dn_header_decode(uint8_t byte);

/* An unfragmented explicit frame. The body has fewer than DN_FRAME_MAX bytes. */
struct dn_frame dn_explicit_frame(uint16_t id, struct dn_header header, const uint8_t *body,
                                  size_t length);

/* Bodies. Decoded data points into the body. */

struct dn_request {
    uint8_t service;
    uint16_t class_id;
    uint16_t instance;
    const uint8_t *data; /* in every format it begins with the attribute, if there is one */
    size_t length;       /* at most FM_DEVICENET_MAX_DATA when encoding */
};

/* Returns the body's length, or 0 if the format cannot hold the class or the instance. */
size_t dn_request_encode(const struct dn_request *request, enum dn_format format,
                         uint8_t body[DN_BODY_MAX]);

/* Returns DN_SUCCESS, or the general error code with which a server would refuse the body. */
uint8_t dn_request_decode(const uint8_t *body, size_t length, enum dn_format format,
                          struct dn_request *request);

struct dn_response {
    uint8_t service; /* without DN_RESPONSE_BIT; DN_SERVICE_ERROR in a refusal */
    uint8_t general; /* these two are 0 unless it is a refusal */
    uint8_t additional;
    const uint8_t *data;
    size_t length;
};

size_t dn_response_encode(const struct dn_response *response, uint8_t body[DN_BODY_MAX]);

/* False if the body is not a response. */
bool dn_response_decode(const uint8_t *body, size_t length, struct dn_response *response);

/* Whether the request stops a node, so that neither going idle nor silence may hold it back. */
static inline bool dn_is_stop(unsigned service, unsigned class_id)
{
    return service == DN_SERVICE_STOP ||
           (service == DN_SERVICE_ABORT && class_id == DN_CLASS_INSTRUMENT_SUPERVISOR);
}

static inline bool dn_refused(const struct dn_response *response)
{
    return response->service == DN_SERVICE_ERROR;
}

/* The UCMM. Its messages are never fragmented. */

struct dn_open_request {
    uint8_t format;
    uint8_t group_select;
    uint8_t source_message;
};

struct dn_open_response {
    uint8_t format;
    uint8_t destination_message;
    uint8_t source_message;
    uint16_t instance;
};

/* The identifiers on which the two ends of an explicit connection send. */
struct dn_route {
    uint16_t client_id;
    uint16_t server_id;
};

enum {
    DN_OPEN_RESPONSE_SIZE = 4
};

struct dn_frame dn_open_request_encode(unsigned client, unsigned server,
                                       const struct dn_open_request *request);
struct dn_frame dn_close_request_encode(unsigned client, unsigned server, uint16_t instance);

/* These three work on service data: what follows the service code. */
bool dn_open_request_decode(const uint8_t *data, size_t length, struct dn_open_request *request);
void dn_open_response_encode(const struct dn_open_response *response,
                             uint8_t data[DN_OPEN_RESPONSE_SIZE]);
bool dn_open_response_decode(const uint8_t *data, size_t length, struct dn_open_response *response);

/* False if the group or a message ID cannot carry a connection. */
bool dn_open_route(unsigned client, unsigned server, const struct dn_open_request *request,
                   const struct dn_open_response *response, struct dn_route *route);

/* Heartbeat and shutdown messages, which come on a response identifier unasked. */

struct dn_notice {
    uint8_t service; /* DN_SERVICE_HEARTBEAT or DN_SERVICE_SHUTDOWN */
    uint16_t class_id;
    uint16_t instance;
    uint8_t device_state; /* heartbeat */
    uint8_t flags;        /* heartbeat */
    uint16_t code;        /* shutdown: the cause; heartbeat: the configuration consistency value */
};

/* As a Group 2 only slave sends it. That the header has its own MAC ID is unconfirmed. */
struct dn_frame dn_notice_encode(unsigned mac, const struct dn_notice *notice);

/* False if the frame is neither. */
bool dn_notice_decode(const struct frame *frame, struct dn_notice *notice);

#endif
