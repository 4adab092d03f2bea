/* Sorts frames by identifier, and explains the duplicate MAC ID check. */
#include "devicenet/decode/decoder.h"

#include <inttypes.h>

#include "devicenet/decode/state.h"

void dn_forget_uses(struct dn_seen *seen, unsigned mac, unsigned first_group1_message)
{
    for (unsigned message = first_group1_message; message <= DN_G1_POLL_RESPONSE; message++) {
        seen->uses[dn_group1(message, mac)] = DN_USE_PREDEFINED;
    }
    for (unsigned message = 0; message <= DN_G2_DUPLICATE_CHECK; message++) {
        seen->uses[dn_group2(message, mac)] = DN_USE_PREDEFINED;
    }
}

static void decode_check(struct dn_decoding *decoding)
{
    const struct frame *frame = decoding->frame;
    unsigned mac = decoding->id.mac;
    struct dn_check check;
    decoding->out->source = (int)mac;
    decoding->out->kind = "duplicate_check_request";
    if (!dn_check_decode(frame, &check)) {
        dn_malformed(decoding, "a duplicate MAC ID check has 7 bytes");
        return;
    }
    if (check.is_response) {
        decoding->out->kind = "duplicate_check_response";
    } else {
        dn_forget_uses(decoding->seen, mac, 0); /* it is starting up */
    }
    dn_say(decoding, "%s MAC %u: vendor %u, serial %08" PRIX32,
           check.is_response ? "already holds" : "asks for", mac, check.vendor, check.serial);
    if (check.port != 0) {
        dn_say(decoding, ", port %u", check.port);
    }
    struct dn_frame ours = dn_check_encode(mac, &check);
    dn_compare(decoding, frame->data, frame->length, ours.data, ours.length);
}

static void decode_group2(struct dn_decoding *decoding)
{
    switch (decoding->id.message) {
    case DN_G2_RESPONSE:
        dn_decode_explicit(decoding, true);
        break;
    case DN_G2_REQUEST:
    case DN_G2_UNCONNECTED:
        dn_decode_explicit(decoding, false);
        break;
    case DN_G2_DUPLICATE_CHECK:
        decode_check(decoding);
        break;
    default:
        dn_decode_io(decoding);
        break;
    }
}

static size_t decode(void *state, const struct frame *frame, struct decoded *decoded)
{
    struct dn_decoding decoding = {
        .seen = state, .frame = frame, .id = dn_id_decode(frame->id), .out = decoded};
    unsigned use = frame->id < DN_SEEN_IDENTIFIERS ? decoding.seen->uses[frame->id] : 0;

    decoded->kind = "invalid";
    if (frame->length > DN_FRAME_MAX) {
        dn_malformed(&decoding, "DeviceNet has no frames of more than 8 bytes");
    } else if (use != DN_USE_PREDEFINED || decoding.id.group == 3) {
        dn_decode_explicit(&decoding, use != DN_USE_NAMES_RECEIVER);
    } else if (decoding.id.group == 1) {
        dn_decode_io(&decoding);
    } else if (decoding.id.group == 2) {
        decode_group2(&decoding);
    } else if (decoding.id.group == 4) {
        dn_decode_offline(&decoding);
    } else {
        dn_malformed(&decoding, "DeviceNet has no identifier %03" PRIX32, frame->id);
    }
    return frame->length > 0 ? frame->length : 1;
}

const struct decoder_ops devicenet_decoder = {
    .state_size = sizeof(struct dn_seen),
    .decode = decode,
};
