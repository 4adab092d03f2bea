/* Any bytes as a datagram, a profile and a set of parameters. */
#include <stdlib.h>
#include <string.h>

#include "flnet/codec/codec.h"
#include "flnet/decode/decoder.h"
#include "support/fuzz.h"

/* The engine relies on these of any frame that decodes. */
static void check_frame(const uint8_t *data, size_t size)
{
    struct flnet_frame frame;
    if (flnet_decode(data, size, &frame) != FLNET_WELL_FORMED) {
        return;
    }
    size_t end = (frame.header.piece - 1U) * FLNET_PIECE_SIZE + frame.length;
    if (frame.data + frame.length != data + size || frame.length > FLNET_BODY_MAX ||
        frame.ack_count > FLNET_ACKS_MAX ||
        (frame.is_piece && end > flnet_data_size(frame.header.status.ranges))) {
        abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    void *state = calloc(1, flnet_decoder.state_size);
    struct decoded decoded = {.source = NO_NODE, .destination = NO_NODE};
    struct frame frame = {.id = FLNET_PORT_CYCLIC, .data = data, .length = size};
    if (state == NULL || flnet_decoder.decode(state, &frame, &decoded) == 0 ||
        decoded.kind == NULL || !text_is_utf8(decoded.text)) {
        abort();
    }
    free(state);
    check_frame(data, size);

    fm_flnet_profile profile = {.size = sizeof profile};
    fm_flnet_node node = {.size = sizeof node};
    (void)fm_flnet_parse_profile(data, size, &profile);
    (void)fm_flnet_parse_parameters(data, size, &node, NULL);
    return 0;
}
