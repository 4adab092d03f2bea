/* The application's requests: one open for each node, and each matched with its own response. */
#ifndef FM_FLNET_MESSAGES_CLIENT_H
#define FM_FLNET_MESSAGES_CLIENT_H

#include "core/network.h"
#include "flnet/ring/ring.h"

/* A request's kind is its transaction code, and its data is the message's body. */
enum {
    FLNET_ARGUMENT_ADDRESS,
    FLNET_ARGUMENT_SIZE,
};

#define FLNET_DEBT_TIME FM_SECONDS(10)

/* A response that may still come, though nobody is waiting for it any more. */
struct flnet_debt {
    fm_time expires;
    uint32_t address;
    uint16_t size;
    uint16_t code;
    uint8_t node;
};

struct flnet_client {
    fm_network *network;
    struct request *open[FLNET_NODE_SLOTS];
    size_t open_count;
    struct request *sending; /* the open request that the delivery has, if any */
    size_t debt_count;
    struct flnet_debt debts[2 * REQUEST_POOL_SIZE];
};

/* As in struct flnet_host. */
bool flnet_client_next(struct flnet_client *client, const struct flnet_members *members,
                       struct flnet_message *message, fm_time now);
void flnet_client_done(struct flnet_client *client, enum flnet_ack_status status, fm_time now);

void flnet_client_on_response(struct flnet_client *client, const struct flnet_frame *frame,
                              fm_time now);

/* The node and we are no longer in one ring. */
void flnet_client_on_leave(struct flnet_client *client, unsigned node, fm_time now);

#endif
