/* How a backend explains captured frames. A decoder neither allocates nor keeps pointers. */
#ifndef FM_CORE_DECODER_H
#define FM_CORE_DECODER_H

#include "port/frame.h"
#include "util/text.h"

enum {
    NO_NODE = -1
};

/* One frame or telegram. It comes zeroed, with both nodes NO_NODE. */
struct decoded {
    const char *kind; /* a static, stable snake_case word, such as "poll_response" */
    int source;       /* 0 to 255, or NO_NODE */
    int destination;
    bool starts_cycle;
    bool malformed;               /* it could not be decoded; text says why */
    char text[MESSAGE_SIZE];      /* for people */
    char deviation[MESSAGE_SIZE]; /* how we would have encoded it differently, or "" */
};

struct decoder_ops {
    size_t state_size; /* one zeroed state serves a whole capture */

    /*
     * Returns the number of bytes used, or 0 if the frame is not of this protocol. On a stream,
     * frame->id and frame->peer tell the two directions apart (destination port and source
     * address); the decoder stops after each telegram, is called again with the rest, and leaves
     * kind NULL if the bytes completed none. It is also called with length 0, to drain telegrams
     * that it still holds. On other media it uses the whole frame and returns at least 1.
     */
    size_t (*decode)(void *state, const struct frame *frame, struct decoded *decoded);
};

#endif
