/*
 * The application's requests: when each may be sent, and which response is its own.
 *
 * A response carries no request number, only its service and, for a block, perhaps the address and
 * size. So every request that has been sent is listed as outstanding until it is answered. One that
 * is given up stays listed for 10 s: its late response is then recognised and discarded, and a
 * request that would get an identical response waits.
 *
 * A node gets one request at a time, but one whose response is overdue holds up no unrelated one.
 * A stop waits for nothing.
 */
#ifndef FM_FLNET_MESSAGES_CLIENT_H
#define FM_FLNET_MESSAGES_CLIENT_H

#include "core/network.h"
#include "flnet/ring/ring.h"

/* A request's kind is its transaction code, and its data is the message's body. */
enum {
    FLNET_ARGUMENT_ADDRESS,
    FLNET_ARGUMENT_SIZE,
    FLNET_ARGUMENT_RESPONSE, /* the response's transaction code, or FLNET_NO_RESPONSE */
};

enum {
    FLNET_NO_RESPONSE = UINT16_MAX
};

/* What tells one response from another. */
struct flnet_response_key {
    uint32_t address;
    uint16_t size;
    uint16_t code;
    uint8_t node;
};

struct flnet_outstanding {
    struct flnet_response_key key;
    struct request *request; /* NULL once it has been given up */
    bool in_flight;          /* it is not acknowledged yet */
    fm_time begun;
    fm_time overdue;   /* from then on it does not hold up the node's next request */
    fm_time forgotten; /* when a given-up one is taken off the list */
};

struct flnet_client {
    fm_network *network;
    struct flnet_ring *ring;
    size_t count;
    struct flnet_outstanding outstanding[2 * REQUEST_POOL_SIZE]; /* oldest first */
};

/* As in struct flnet_host. */
void flnet_client_before_message(struct flnet_client *client, fm_time now);
bool flnet_client_next(struct flnet_client *client, struct flnet_message *message, fm_time now);
void flnet_client_done(struct flnet_client *client, unsigned node, enum flnet_ack_status status,
                       fm_time now);

/* Takes a 1:1 message. False if it is not the response to anything that we sent. */
bool flnet_client_on_response(struct flnet_client *client, const struct flnet_frame *frame,
                              fm_time now);

/* The node and we are no longer in one ring. */
void flnet_client_on_leave(struct flnet_client *client, unsigned node, fm_time now);

/* Cancels the waiting 1:n messages that could act on a device, as they would reach this one too. */
void flnet_client_on_device_idle(struct flnet_client *client, const char *device);

#endif
