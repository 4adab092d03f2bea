/*
 * One line of a candump log, in any of these forms:
 *
 *     (1436509052.249713) can0 41C#0A0E010101
 *     (2025-03-01 09:30:00.000250)  can0  RX - -  41C   [5]  0A 0E 01 01 01   '.....'
 *     41C#0A0E010101
 *
 * The time, the interface, the direction and the characters are each optional.
 */
#ifndef FM_DECODE_CANDUMP_H
#define FM_DECODE_CANDUMP_H

#include <linux/can.h>

#include "decode/packet.h"

/* False, leaving the packet alone, if the line is no frame. The packet points into data. */
bool candump_parse(const char *line, uint8_t data[CANFD_MAX_DLEN], struct captured *packet);

#endif
