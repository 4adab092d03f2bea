/* What a capture's frames add up to, in a fixed amount of memory. Zeroed, it is empty. */
#ifndef FM_DECODE_SUMMARY_H
#define FM_DECODE_SUMMARY_H

#include <fieldmaster/decode.h>

#include "decode/packet.h"

enum {
    SUMMARY_NETWORKS = 48,
    SUMMARY_ADDRESSES = 256,
    SUMMARY_FINDINGS = 256,
    FINDING_NUMBERS = 8,
};

struct network_tally {
    fm_decoded_network view;
    char interface[INTERFACE_NAME_SIZE];
    bool in_cycle;
    fm_time cycle_start;
    fm_time cycle_total;
    uint64_t sent[SUMMARY_ADDRESSES];
    uint64_t received[SUMMARY_ADDRESSES];
};

struct finding {
    fm_decoded_finding view;
    char text[MESSAGE_SIZE];
    uint64_t numbers[FINDING_NUMBERS];
};

struct summary {
    size_t network_count;
    size_t finding_count;
    struct network_tally networks[SUMMARY_NETWORKS];
    struct finding findings[SUMMARY_FINDINGS];
};

/* The frame's protocol and kind must be static. */
void summary_add(struct summary *summary, const fm_decoded_frame *frame, bool starts_cycle);

#endif
