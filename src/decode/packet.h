/* Takes the link, IP and transport headers off a captured packet. */
#ifndef FM_DECODE_PACKET_H
#define FM_DECODE_PACKET_H

#include "port/frame.h"
#include "util/text.h"

enum {
    INTERFACE_NAME_SIZE = 24,
    PACKET_TEXT_SIZE = 160,
};

/* One way to read a packet: as a frame for the decoders of a medium. */
struct reading {
    enum medium medium;
    struct frame frame;
};

/* What tells a TCP segment from its repetition. */
struct tcp_position {
    uint64_t addresses;
    uint32_t ports;
    uint32_t sequence;
    bool opens; /* SYN */
};

/* It comes zeroed. */
struct captured {
    uint64_t number;
    fm_time time;
    char interface[INTERFACE_NAME_SIZE];
    size_t missing;             /* bytes that the capture's snapshot length cut off */
    struct reading readings[2]; /* the likeliest first */
    size_t reading_count;
    struct tcp_position tcp;

    /* What it is, should no decoder take it. */
    const char *kind;
    bool malformed;
    char text[PACKET_TEXT_SIZE];
};

/* The link types are libpcap's DLT_ values. The readings point into the bytes. */
bool packet_link_is_known(int link_type);
void packet_dissect(int link_type, const uint8_t *bytes, size_t length, struct captured *packet);

/* The identifier has the flags of linux/can.h. */
void packet_from_can(uint32_t id, bool is_fd, const uint8_t *data, size_t length,
                     struct captured *packet);

/* Says what the packet is. */
void packet_describe(struct captured *packet, const char *kind, const char *format, ...)
    PRINTF_LIKE(3);

#endif
