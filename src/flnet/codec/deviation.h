/* How a frame differs from what we would have sent: the way to check the unconfirmed values. */
#ifndef FM_FLNET_CODEC_DEVIATION_H
#define FM_FLNET_CODEC_DEVIATION_H

#include "flnet/codec/codec.h"

enum {
    FLNET_DEVIATIONS_PER_FRAME = 24
};

struct flnet_deviation {
    const char *field; /* static */
    uint32_t seen;
    uint32_t ours;
    int digits; /* hexadecimal ones, or 0 for decimal */
};

struct flnet_deviations {
    size_t count;
    struct flnet_deviation at[FLNET_DEVIATIONS_PER_FRAME];
};

/*
 * Compares a well-formed frame that came to a port with one of ours. Being of the other version is
 * no deviation: such a frame is compared with what we would send in that version.
 */
void flnet_find_deviations(const struct flnet_frame *frame, unsigned port, unsigned our_version,
                           uint16_t our_mode, struct flnet_deviations *found);

/* Appends "MODE 0x8300 (ours 0x8200)". */
void flnet_append_deviation(char *text, size_t size, const struct flnet_deviation *deviation);

/* "token", "cyclic", "trigger", "participation_request" or "message". */
const char *flnet_kind_name(enum flnet_kind kind);

#endif
