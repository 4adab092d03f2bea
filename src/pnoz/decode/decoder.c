/* Sorts captured streams into flows of telegrams, of Modbus/TCP, and of neither. */
#include "pnoz/decode/decoder.h"

#include "pnoz/decode/describe.h"

enum {
    FLOWS = 16
};

/* One direction of a connection. */
struct flow {
    uint32_t port;
    uint32_t source;
    uint64_t last_used;
    bool is_ours;   /* it goes to the controller's port, or has carried a telegram */
    bool is_modbus; /* it goes to port 502, or began with a Modbus frame */
    struct pnoz_reader reader;
    struct pnoz_modbus_reader modbus;
};

struct state {
    struct flow flows[FLOWS];
    uint64_t calls;
    struct pnoz_modbus_history history;
};

/* The frame's own flow, or else the place of the one that has been quiet longest. */
static struct flow *place_for(struct state *state, const struct frame *frame, bool *known)
{
    struct flow *oldest = &state->flows[0];
    for (struct flow *flow = state->flows; flow < state->flows + FLOWS; flow++) {
        *known = flow->last_used != 0 && flow->port == frame->id && flow->source == frame->peer;
        if (*known) {
            return flow;
        }
        oldest = flow->last_used < oldest->last_used ? flow : oldest;
    }
    return oldest;
}

/* Replies go to any port, and a server may listen on another than 502, so the bytes must tell. */
static bool begins_modbus(const struct frame *frame)
{
    struct pnoz_modbus_reader reader = {0};
    struct pnoz_modbus_message message;
    pnoz_modbus_collect(&reader, frame->data, frame->length);
    return reader.progress == PNOZ_MODBUS_WHOLE &&
           (pnoz_modbus_decode_request(&reader, &message) == 0 ||
            pnoz_modbus_decode_reply(&reader, &message));
}

static size_t decode_modbus(struct state *state, struct flow *flow, const struct frame *frame,
                            struct decoded *decoded)
{
    size_t used = pnoz_modbus_collect(&flow->modbus, frame->data, frame->length);
    if (flow->modbus.progress != PNOZ_MODBUS_PARTIAL) {
        pnoz_describe_modbus(&state->history, flow, flow->port == PNOZ_MODBUS_PORT, &flow->modbus,
                             decoded);
    }
    flow->last_used = ++state->calls;
    return used;
}

static size_t decode(void *opaque, const struct frame *frame, struct decoded *decoded)
{
    struct state *state = opaque;
    bool known = false;
    struct flow *place = place_for(state, frame, &known);
    struct flow flow = known ? *place
                             : (struct flow){.port = frame->id,
                                             .source = frame->peer,
                                             .is_ours = frame->id == PNOZ_TCP_PORT};
    flow.is_modbus |= !known && (frame->id == PNOZ_MODBUS_PORT || begins_modbus(frame));
    if (flow.is_modbus) {
        *place = flow;
        return decode_modbus(state, place, frame, decoded);
    }
    size_t used = pnoz_reader_fill(&flow.reader, frame->data, frame->length);
    struct pnoz_piece piece;
    if (pnoz_reader_next(&flow.reader, &piece)) {
        if (!flow.is_ours && piece.kind == PNOZ_PIECE_NOISE) {
            place->last_used = known ? 0 : place->last_used;
            return 0;
        }
        flow.is_ours = true;
        pnoz_describe_piece(&piece, decoded);
        /* Bytes of this frame beyond the piece are given back, but at least one is kept. */
        size_t returned = used == 0 ? 0 : size_min(flow.reader.length, used - 1);
        flow.reader.length -= returned;
        used -= returned;
    }
    flow.last_used = ++state->calls;
    *place = flow;
    return used;
}

const struct decoder_ops pnoz_decoder = {sizeof(struct state), decode};
