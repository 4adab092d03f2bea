/*
 * Items by name, and discovery. parse.c turns an item into a message, items.c sends it or reads
 * common memory, discover.c lists the ring, and describe.c words the results.
 */
#ifndef FM_FLNET_ITEMS_ITEMS_H
#define FM_FLNET_ITEMS_ITEMS_H

#include "flnet/engine.h"

/* Time to listen, to start a ring, and for the highest node's participation request. */
#define FLNET_JOIN_LIMIT FM_SECONDS(10)

/* Long enough to hear a node that is alone, which calls every 4.2 s. */
#define FLNET_LISTEN_LIMIT FM_SECONDS(5)
#define FLNET_POLL_INTERVAL FM_MS(10)

/* A read or a write. */
struct flnet_item {
    unsigned area;          /* 1 or 2 to read common memory; otherwise it is a message */
    unsigned code;          /* an fm_flnet_service, or a transparent message's code */
    unsigned response_code; /* of a transparent message, or FLNET_NO_RESPONSE */
    uint32_t address;
    size_t size;
    uint8_t data[FM_FLNET_MESSAGE_MAX];
    bool sets_name;
    fm_flnet_range ranges[FLNET_AREAS];
    bool heard;             /* the node whose area is read is in the ring */
    int64_t first_rotation; /* the network's count when it was first seen there */
};

struct flnet_discovery {
    bool listening;
    fm_time began;
    int64_t first_rotation;
    fm_flnet_ring ring;
    unsigned count;
    unsigned node; /* the one that is being reported */
    bool found[FLNET_NODE_SLOTS];
};

extern const struct item_ops flnet_items;

static inline fm_time flnet_limit(const struct operation *operation, fm_time usual)
{
    return operation->timeout != 0 ? operation->timeout : usual;
}

fm_status flnet_parse_item(struct operation *operation, struct error *error);
void flnet_discover(struct operation *operation);

/* describe.c */

fm_flnet_node flnet_node_at(const fm_network *network, unsigned number);

/* "running", "stopped", "alarm", "invalid" or "overlap". */
const char *flnet_node_state(const fm_flnet_node *node);

/* Adds the node's keys to the open JSON object and, except in a discovery, to the text. */
void flnet_describe_node(struct operation *operation, const fm_flnet_node *node);

/* Each of these gives the whole result. */
void flnet_describe_reply(struct operation *operation, const fm_reply *reply);
void flnet_describe_area(struct operation *operation, unsigned start, bool valid,
                         const uint8_t *data, size_t size);

#endif
