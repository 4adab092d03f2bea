/* The decoder on a stream cut at will, and the parsers of service data. */
#include <stdlib.h>

#include <fieldmaster/pnoz.h>

#include "pnoz/decode/decoder.h"
#include "support/fuzz.h"

static void parse_records(const uint8_t *data, size_t size)
{
    fm_pnoz_module_io io = {.size = sizeof io};
    fm_pnoz_module_info info = {.size = sizeof info};
    fm_pnoz_project project = {.size = sizeof project};
    uint16_t words[FM_PNOZ_FUNCTIONS];
    uint8_t segment[FM_PNOZ_SEGMENT_SIZE];
    fm_pnoz_parse_module_io(data, size, &io);
    fm_pnoz_parse_module_info(data, size, &info);
    fm_pnoz_parse_project(data, size, &project);
    fm_pnoz_parse_diagnostics(data, size, words, FM_PNOZ_FUNCTIONS);
    fm_pnoz_parse_advanced_data(data, size,
                                &(fm_pnoz_advanced_data){.size = sizeof(fm_pnoz_advanced_data)});
    fm_pnoz_parse_interface(data, size, &(fm_pnoz_interface){.size = sizeof(fm_pnoz_interface)});
    fm_pnoz_parse_connection(data, size, &(fm_pnoz_connection){.size = sizeof(fm_pnoz_connection)});
    fm_pnoz_parse_safetynet(data, size, (uint8_t[FM_PNOZ_IO_SIZE]){0});
    fm_pnoz_image_segment(data, size, 20, 0, segment);
    if (!text_is_printable(project.name)) {
        abort();
    }
}

/* Each frame is its flow, its length and its bytes. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    parse_records(data, size);
    void *state = calloc(1, pnoz_decoder.state_size);
    while (state != NULL && size >= 2) {
        struct frame frame = {data[0] >= 224 ? 502 : 9000U + data[0] % 32U, 1, data + 2,
                              size_min(data[1], size - 2)};
        data += 2 + frame.length;
        size -= 2 + frame.length;
        for (bool more = true; more;) {
            struct decoded decoded = {.source = NO_NODE, .destination = NO_NODE};
            size_t used = pnoz_decoder.decode(state, &frame, &decoded);
            if (used > frame.length || (used == 0 && frame.length > 0 && frame.id == 9000)) {
                abort();
            }
            frame.data += used;
            frame.length -= used;
            more = used > 0 || decoded.kind != NULL;
        }
    }
    free(state);
    return 0;
}
