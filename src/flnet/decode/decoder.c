#include "flnet/decode/decoder.h"

#include "flnet/codec/deviation.h"
#include "flnet/codec/payload.h"
#include "flnet/config.h"

enum {
    BYTES_SHOWN = 16
};

struct state {
    unsigned last_sender; /* of a token */
};

#define SAY(decoded, ...) text_append((decoded)->text, sizeof(decoded)->text, __VA_ARGS__)

static void say_data(struct decoded *decoded, const uint8_t *data, size_t length)
{
    SAY(decoded, ", %zu bytes%s", length, length > 0 ? ": " : "");
    text_append_hex(decoded->text, sizeof decoded->text, data, size_min(length, BYTES_SHOWN));
    SAY(decoded, "%s", length > BYTES_SHOWN ? " ..." : "");
}

static void say_name(struct decoded *decoded, const char *label, const uint8_t *field)
{
    char name[FM_FLNET_NAME_MAX + 1];
    text_from_wire(name, sizeof name, field, FM_FLNET_NAME_MAX);
    SAY(decoded, ", %s \"%s\"", label, name);
}

static void say_status(struct decoded *decoded, const struct flnet_status *status)
{
    char ranges[FLNET_RANGES_TEXT_SIZE];
    char gap[DURATION_TEXT_SIZE];
    SAY(decoded, "%s%s%s, %s, watchdog %u ms, gap %s",
        status->upper & FM_FLNET_UPPER_RUNNING ? "running" : "stopped",
        status->upper & FM_FLNET_UPPER_ALARM ? ", alarm" : "",
        status->link & FM_FLNET_LINK_OVERLAP ? ", ranges overlap" : "",
        flnet_ranges_text(ranges, status->ranges), status->watchdog_ms,
        text_duration(gap, status->gap * FLNET_GAP_UNIT));
}

static void say_piece(struct decoded *decoded, const struct flnet_frame *frame)
{
    SAY(decoded, "piece %u of %u", frame->header.piece, frame->header.pieces);
    say_data(decoded, frame->data, frame->length);
    for (size_t i = 0; i < frame->ack_count; i++) {
        struct flnet_ack ack = flnet_decode_ack(frame, i);
        SAY(decoded, "; ACK to node %u, SEQ %u, status %u", ack.node, ack.sequence, ack.status);
    }
}

static void say_message(struct decoded *decoded, const struct flnet_frame *frame)
{
    static const char *const RESULTS[] = {"good", "error", "not implemented"};
    const struct flnet_header *header = &frame->header;
    const char *service = flnet_service_name(header->code);
    bool response = flnet_is_response(header->code);
    unsigned request = flnet_request_of(header->code);
    size_t skipped = 0;

    if (header->code <= FLNET_CODE_TRANSPARENT_LAST) {
        decoded->kind = "transparent";
    } else if (service != NULL) {
        decoded->kind = response ? "response" : "request";
        SAY(decoded, "%s, ", service);
    }
    SAY(decoded, "TCD %u, SEQ %u", header->code, header->sequence);
    if (flnet_is_block(request)) {
        SAY(decoded, ", address 0x%X, size %u", header->block_address, header->block_size);
    }
    if (response) {
        SAY(decoded, ", %s", header->result < COUNT_OF(RESULTS) ? RESULTS[header->result] : "?");
    }
    if (request == FM_FLNET_VENDOR && frame->length >= FLNET_VENDOR_PREFIX_SIZE) {
        say_name(decoded, "vendor", frame->data);
        skipped = FM_FLNET_NAME_MAX;
    }
    say_data(decoded, frame->data + skipped, frame->length - skipped);
}

static void say_frame(struct decoded *decoded, const struct flnet_frame *frame)
{
    if (frame->kind == FLNET_MESSAGE) {
        say_message(decoded, frame);
        return;
    }
    if (frame->kind == FLNET_CYCLIC) {
        say_piece(decoded, frame);
        return;
    }
    say_status(decoded, &frame->header.status);
    if (frame->kind == FLNET_TOKEN && frame->length + frame->ack_count > 0) {
        SAY(decoded, "; ");
        say_piece(decoded, frame);
    } else if (frame->length > 0) {
        say_name(decoded, "name", frame->data + offsetof(struct flnet_names, node));
        say_name(decoded, "vendor", frame->data + offsetof(struct flnet_names, vendor));
        say_name(decoded, "model", frame->data + offsetof(struct flnet_names, model));
    }
}

static void note_deviations(struct decoded *decoded, const struct flnet_frame *frame, unsigned port)
{
    struct flnet_deviations found;
    flnet_find_deviations(frame, port, 2, FLNET_MODE_VERSION_2, &found);
    for (size_t i = 0; i < found.count; i++) {
        text_append(decoded->deviation, sizeof decoded->deviation, "%s", i > 0 ? "; " : "");
        flnet_append_deviation(decoded->deviation, sizeof decoded->deviation, &found.at[i]);
    }
}

static size_t decode(void *memory, const struct frame *datagram, struct decoded *decoded)
{
    struct state *state = memory;
    struct flnet_frame frame;
    enum flnet_flaw flaw = flnet_decode(datagram->data, datagram->length, &frame);
    bool our_port = datagram->id >= FLNET_PORT_CYCLIC && datagram->id <= FLNET_PORT_JOIN;
    size_t used = datagram->length > 0 ? datagram->length : 1;
    if (flaw == FLNET_FLAW_FOREIGN && !our_port) {
        return 0;
    }

    decoded->kind = "unknown";
    if (flaw != FLNET_FLAW_FOREIGN && flaw != FLNET_FLAW_SHORT) {
        decoded->kind = flnet_kind_name(frame.kind);
        decoded->source = (int)frame.source;
        decoded->destination =
            frame.destination == FM_FLNET_ALL_NODES ? NO_NODE : (int)frame.destination;
    }
    if (flaw != FLNET_WELL_FORMED) {
        decoded->malformed = true;
        SAY(decoded, "%s", flnet_flaw_text(flaw));
        return used;
    }
    if (frame.kind == FLNET_TOKEN) {
        decoded->starts_cycle = frame.source <= state->last_sender;
        state->last_sender = frame.source;
    }
    say_frame(decoded, &frame);
    note_deviations(decoded, &frame, datagram->id);
    return used;
}

const struct decoder_ops flnet_decoder = {
    .state_size = sizeof(struct state),
    .decode = decode,
};
