/* What passes between an engine and a port. */
#ifndef FM_PORT_FRAME_H
#define FM_PORT_FRAME_H

#include "util/base.h"

enum medium {
    MEDIUM_CAN,      /* data frames with 11-bit identifiers */
    MEDIUM_UDP,      /* datagrams on one IPv4 subnet */
    MEDIUM_ETHERNET, /* whole frames from the first header byte, without the FCS */
    MEDIUM_STREAM,   /* bytes in order, cut anywhere */
};

enum {
    FRAME_MAX = 1536,
    PEER_ALL = 0,
};

/* The data belongs to the caller and is valid during the call only. */
struct frame {
    uint32_t id;   /* CAN: identifier. UDP: destination port. Listening stream: the connection. */
    uint32_t peer; /* UDP: the sender's or receiver's IPv4 address in host order, or PEER_ALL. */
    const uint8_t *data;
    size_t length;
};

enum send_result {
    SEND_OK,
    SEND_BUSY,   /* not taken now; PORT_WRITABLE may follow, but try again on a timer too */
    SEND_FAILED, /* not taken, and counted as FM_DROP_TX_FAILED */
};

enum port_signal {
    PORT_UP,   /* frames can pass. An engine hears this before anything else. */
    PORT_DOWN, /* they cannot, until the port signals PORT_UP */
    PORT_LOST, /* the port must be closed and opened again. An engine hears PORT_DOWN. */
    PORT_WRITABLE,
    PORT_RX_OVERFLOW,
    PORT_CAN_ACTIVE,
    PORT_CAN_PASSIVE,
    PORT_CAN_NO_ACK,
    PORT_CAN_BUS_OFF,
};

enum port_command {
    PORT_REOPEN,            /* close and open again, for any port; the engine reports the cause */
    PORT_DISCARD_TX,        /* forget frames that were accepted but have not left */
    PORT_CAN_RESTART,       /* leave bus-off */
    PORT_CAN_CHECK_RESTART, /* fails with FM_ERR_BAD_CONFIG if that does not reach the adapter */
};

#endif
