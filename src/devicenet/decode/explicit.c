/* Decodes the frames of explicit connections: headers, fragments, and messages sent unasked. */
#include "devicenet/codec/names.h"
#include "devicenet/decode/state.h"

enum {
    HEADER_SIZE = 1,
    ACK_SIZE = 3,
};

static struct dn_seen_transfer *find_transfer(const struct dn_decoding *decoding)
{
    for (size_t i = 0; i < DN_SEEN_TRANSFERS && decoding->seen->transfers[i].used; i++) {
        struct dn_seen_transfer *transfer = &decoding->seen->transfers[i];
        if (transfer->id == decoding->frame->id && transfer->mac == decoding->header.mac) {
            return transfer;
        }
    }
    return NULL;
}

static struct dn_seen_transfer *take_transfer(const struct dn_decoding *decoding)
{
    struct dn_seen *seen = decoding->seen;
    struct dn_seen_transfer *transfer = find_transfer(decoding);
    if (transfer == NULL) {
        transfer = &seen->transfers[seen->next_transfer];
        seen->next_transfer = (seen->next_transfer + 1) % DN_SEEN_TRANSFERS;
        transfer->used = true;
        transfer->id = (uint16_t)decoding->frame->id;
        transfer->mac = decoding->header.mac;
        transfer->assembly = (struct dn_assembly){0};
    }
    return transfer;
}

static void decode_ack(struct dn_decoding *decoding, uint8_t count)
{
    const struct frame *frame = decoding->frame;
    decoding->out->kind = "fragment_ack";
    if (frame->length < ACK_SIZE) {
        dn_malformed(decoding, "an acknowledgement without a status");
        return;
    }
    uint8_t status = frame->data[ACK_SIZE - 1];
    dn_say(decoding, "fragment %u", count);
    if (status == DN_ACK_TOO_MUCH) {
        dn_say(decoding, " refused: too much data");
    } else if (status != DN_ACK_SUCCESS) {
        dn_say(decoding, " refused: status %u", status);
    }
    struct dn_frame ours = dn_fragment_ack((uint16_t)frame->id, decoding->header, count, status);
    dn_compare(decoding, frame->data, frame->length, ours.data, ours.length);
}

static void say_part(struct dn_decoding *decoding, unsigned count, const char *suffix)
{
    dn_say(decoding, "fragment %u%s: ", count, suffix);
    dn_say_bytes(decoding, decoding->frame->data + 2, decoding->frame->length - 2);
}

static void decode_whole(struct dn_decoding *decoding, const struct dn_seen_transfer *transfer)
{
    size_t length = transfer->assembly.length;
    if (length == 0) {
        dn_malformed(decoding, "the fragments hold no service code");
        return;
    }
    if (HEADER_SIZE + length <= DN_FRAME_MAX) {
        dn_deviate(decoding, "we would not fragment a message that fits one frame");
    }
    dn_say(decoding, "from fragments: ");
    dn_decode_message(decoding, transfer->body, length);
}

static void decode_fragment(struct dn_decoding *decoding)
{
    const struct frame *frame = decoding->frame;
    struct dn_fragment fragment = dn_fragment_decode(frame->data[HEADER_SIZE]);
    if (fragment.type == DN_FRAGMENT_ACK) {
        decode_ack(decoding, fragment.count);
        return;
    }
    struct dn_seen_transfer *transfer = take_transfer(decoding);
    decoding->out->kind = "explicit_fragment";
    switch (dn_assemble(&transfer->assembly, frame->data + HEADER_SIZE, frame->length - HEADER_SIZE,
                        transfer->body, sizeof transfer->body)) {
    case DN_ASSEMBLED_PART:
        say_part(decoding, fragment.count, "");
        if (frame->length < DN_FRAME_MAX) {
            dn_deviate(decoding, "we fill every fragment but the last");
        }
        break;
    case DN_ASSEMBLED_WHOLE:
        decode_whole(decoding, transfer);
        break;
    case DN_ASSEMBLED_REPEAT:
        say_part(decoding, fragment.count, " again");
        break;
    case DN_ASSEMBLED_STRAY:
        dn_malformed(decoding, "a fragment out of sequence");
        break;
    case DN_ASSEMBLED_TOO_LONG:
        dn_malformed(decoding, "an explicit message of more than %d bytes", DN_BODY_MAX);
        break;
    }
}

static void decode_notice(struct dn_decoding *decoding, const struct dn_notice *notice)
{
    decoding->out->destination = NO_NODE;
    if (notice->service == DN_SERVICE_HEARTBEAT) {
        decoding->out->kind = "heartbeat";
        dn_say(decoding, "device state %u, flags %02X, configuration %04X", notice->device_state,
               notice->flags, notice->code);
    } else {
        const char *cause = dn_shutdown_name(notice->code);
        decoding->out->kind = "shutdown";
        dn_say(decoding, "%s (code 0x%04X) in class 0x%02X, instance %u",
               cause != NULL ? cause : "unknown cause", notice->code, notice->class_id,
               notice->instance);
    }
    if (decoding->header.mac != decoding->id.mac) {
        dn_deviate(decoding, "we expect the sender's own MAC ID in the header, not %u",
                   decoding->header.mac);
    }
}

static bool is_message(struct dn_id id, unsigned group, unsigned message)
{
    return id.group == group && id.message == message;
}

/* Services 4D and 4E are also free for classes to use, so an answer that is due comes first. */
static bool may_be_notice(const struct dn_decoding *decoding)
{
    const struct dn_seen_request *request =
        &decoding->seen->nodes[decoding->id.mac].predefined.request;
    bool is_due = request->waiting && request->client == decoding->header.mac &&
                  (request->service | DN_RESPONSE_BIT) == decoding->frame->data[HEADER_SIZE];
    return is_message(decoding->id, 3, DN_G3_UCMM_RESPONSE) ||
           (is_message(decoding->id, 2, DN_G2_RESPONSE) && !is_due);
}

static void decode_unfragmented(struct dn_decoding *decoding)
{
    const struct frame *frame = decoding->frame;
    struct dn_notice notice;
    if (may_be_notice(decoding) && dn_notice_decode(frame, &notice)) {
        decode_notice(decoding, &notice);
        return;
    }
    if (decoding->id.group == 3 && decoding->id.message > DN_G3_LAST_FREE) {
        dn_decode_ucmm(decoding, frame->data + HEADER_SIZE, frame->length - HEADER_SIZE);
        return;
    }
    struct dn_seen_transfer *abandoned = find_transfer(decoding);
    if (abandoned != NULL) {
        abandoned->assembly = (struct dn_assembly){0};
    }
    dn_decode_message(decoding, frame->data + HEADER_SIZE, frame->length - HEADER_SIZE);
}

void dn_decode_explicit(struct dn_decoding *decoding, bool id_names_sender)
{
    struct decoded *out = decoding->out;
    int *named = id_names_sender ? &out->source : &out->destination;
    int *other = id_names_sender ? &out->destination : &out->source;
    *named = decoding->id.mac;
    if (decoding->frame->length <= HEADER_SIZE) {
        dn_malformed(decoding, "an explicit message needs a header and a service code");
        return;
    }
    decoding->header = dn_header_decode(decoding->frame->data[0]);
    *other = decoding->header.mac;

    bool unconnected = is_message(decoding->id, 2, DN_G2_UNCONNECTED) ||
                       (decoding->id.group == 3 && decoding->id.message > DN_G3_LAST_FREE);
    if (!decoding->header.fragmented) {
        decode_unfragmented(decoding);
    } else if (unconnected) {
        dn_malformed(decoding, "an unconnected message cannot be fragmented");
    } else {
        decode_fragment(decoding);
    }
}
