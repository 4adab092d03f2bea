/*
 * A sequence of frames for the DeviceNet decoder. Each is two bytes, the length in the top four
 * bits and the identifier in the rest, and then its data.
 */
#include <stdlib.h>
#include <string.h>

#include "devicenet/decode/decoder.h"
#include "support/fuzz.h"
#include "util/bytes.h"

static bool is_node(int node)
{
    return node >= NO_NODE && node < 64;
}

static void decode(void *state, uint32_t id, const uint8_t *data, size_t length)
{
    /* A block of its own, so that a read past the frame is caught. */
    uint8_t *block = malloc(length + 1);
    if (block == NULL) {
        return;
    }
    memcpy(block + 1, data, length);
    struct frame frame = {.id = id, .data = block + 1, .length = length};
    struct decoded decoded = {.source = NO_NODE, .destination = NO_NODE};
    if (devicenet_decoder.decode(state, &frame, &decoded) == 0 || decoded.kind == NULL ||
        decoded.text[0] == '\0' || !text_is_printable(decoded.text) || !is_node(decoded.source) ||
        !is_node(decoded.destination)) {
        abort();
    }
    free(block);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static void *state;
    if (state == NULL && (state = malloc(devicenet_decoder.state_size)) == NULL) {
        return 0;
    }
    memset(state, 0, devicenet_decoder.state_size);
    while (size >= 2) {
        size_t length = size_min(data[0] >> 4, size - 2);
        decode(state, get_be16(data) & 0xFFF, data + 2, length);
        data += 2 + length;
        size -= 2 + length;
    }
    return 0;
}
