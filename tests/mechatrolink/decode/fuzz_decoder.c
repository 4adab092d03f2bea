/* The input is a series of frames, each after a byte that gives its length. */
#include <stdlib.h>
#include <string.h>

#include "mechatrolink/decode/decoder.h"
#include "support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    void *state = calloc(1, ml_decoder.state_size);
    for (size_t at = 0; at < size && state != NULL;) {
        size_t length = size_min(data[at], size - at - 1);
        uint8_t *exact = malloc(length + (length == 0)); /* so that a read past its end is caught */
        struct decoded decoded = {.source = NO_NODE, .destination = NO_NODE};
        if (exact == NULL) {
            abort();
        }
        memcpy(exact, data + at + 1, length);
        size_t used =
            ml_decoder.decode(state, &(struct frame){.data = exact, .length = length}, &decoded);
        if (used != 0 && (used != length || decoded.kind == NULL || decoded.text[0] == '\0')) {
            abort();
        }
        free(exact);
        at += 1 + length;
    }
    free(state);
    return 0;
}
