/* The loop's side of a capture. */
#ifndef FM_CORE_CAPTURE_H
#define FM_CORE_CAPTURE_H

#include <fieldmaster/capture.h>

#include "port/capture_file.h"
#include "port/port.h"

/* Copies the frame into the ring, or counts it as lost. */
void capture_add(fm_capture *capture, const struct port *port, const struct frame *frame,
                 bool outgoing, fm_time now);

/* The two halves of capture_add(). The record's time is on the master's clock. */
struct capture_record capture_describe(const struct port *port, const struct frame *frame,
                                       bool outgoing, fm_time now);
void capture_put(fm_capture *capture, struct capture_record record, const uint8_t *data);

/* The network is being destroyed; the capture stays the application's to close. */
void capture_orphan(fm_capture *capture);

#endif
