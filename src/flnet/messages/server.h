/* Answers the standard services for a node. */
#ifndef FM_FLNET_MESSAGES_SERVER_H
#define FM_FLNET_MESSAGES_SERVER_H

#include "flnet/ring/ring.h"

enum {
    FLNET_BLOCKS_MAX = 16
};

/* The data of our error responses. The protocol leaves these codes to each product. */
enum flnet_refusal {
    FLNET_NOT_REFUSED = 0,
    FLNET_REFUSED_NOT_ALLOWED = 1,
    FLNET_REFUSED_ADDRESS = 2,
    FLNET_REFUSED_VALUE = 3,
};

struct flnet_block {
    fm_flnet_space space;
    uint32_t address;
    uint8_t *memory;
    size_t size;
    bool writable;
};

/* What other nodes may do to this one. */
struct flnet_services {
    struct flnet_block blocks[FLNET_BLOCKS_MAX];
    size_t block_count;
    bool run_stop;
    bool parameter_write;
    bool vendor_messages;
    bool lacks_byte_blocks; /* as some products do */
    size_t block_limit;     /* likewise: the most bytes in a transfer, or 0 for the protocol's */
};

/*
 * Takes any message but a response, and returns the status to acknowledge it with. It sets
 * *for_host if the message is transparent, is a vendor message (which the host must answer if it is
 * 1:1), is a run or stop that the host must carry out, or has written memory or parameters.
 */
enum flnet_ack_status flnet_serve(struct flnet_ring *ring, const struct flnet_services *services,
                                  const struct flnet_frame *frame, fm_time now, bool *for_host);

/* Queues the response to a vendor message that began with prefix. */
void flnet_answer_vendor(struct flnet_ring *ring, unsigned node, const uint8_t *prefix,
                         enum flnet_result result, const uint8_t *data, size_t length);

/* One past the block's last address. */
uint64_t flnet_block_end(const struct flnet_block *block);

#endif
