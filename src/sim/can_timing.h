/* How long a CAN frame holds the bus. */
#ifndef FM_SIM_CAN_TIMING_H
#define FM_SIM_CAN_TIMING_H

#include "util/base.h"

/* The bits of a data frame with an 11-bit identifier, with its stuff bits and the gap after it. */
unsigned can_frame_bits(uint32_t id, const uint8_t *data, size_t length);

#endif
