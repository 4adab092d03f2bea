/* Decodes the offline connection set. We never send these frames, so none can deviate. */
#include <inttypes.h>

#include "devicenet/decode/state.h"
#include "util/bytes.h"

enum {
    SERVICE_OWNERSHIP = 0x4B,
    SERVICE_WHO = 0x4B,
    SERVICE_IDENTIFY = 0x4C,
    SERVICE_CHANGE_MAC = 0x4D,
    MATCH_EXACT = 0x40,
    MAC_MASK = 0x3F,
};

enum {
    SHORT_SIZE = 2,
    WHO_SIZE = 3,
    WHO_RESPONSE_SIZE = 7,
    NAMED_SIZE = 8, /* with a vendor and a serial number */
};

static bool is(const struct frame *frame, size_t length, unsigned service)
{
    return frame->length >= length && frame->data[1] == service;
}

static void say_node(struct dn_decoding *decoding, const uint8_t *bytes)
{
    dn_say(decoding, "vendor %u, serial %08" PRIX32, get_le16(bytes), get_le32(bytes + 2));
}

static void say_match(struct dn_decoding *decoding, uint8_t match)
{
    dn_say(decoding, (match & MATCH_EXACT) != 0 ? "MAC %u" : "MAC mask 0x%02X", match & MAC_MASK);
}

static bool decode_ownership(struct dn_decoding *decoding, bool is_response)
{
    const struct frame *frame = decoding->frame;
    if (!is(frame, NAMED_SIZE, SERVICE_OWNERSHIP | (is_response ? DN_RESPONSE_BIT : 0))) {
        return false;
    }
    decoding->out->kind = is_response ? "ownership_response" : "ownership_request";
    decoding->out->source = frame->data[0] & MAC_MASK;
    say_node(decoding, frame->data + 2);
    return true;
}

static bool decode_request(struct dn_decoding *decoding)
{
    const struct frame *frame = decoding->frame;
    if (is(frame, WHO_SIZE, SERVICE_WHO)) {
        decoding->out->kind = "who_request";
        say_match(decoding, frame->data[0]);
        dn_say(decoding, ", delay by byte %u", frame->data[2]);
    } else if (is(frame, NAMED_SIZE, SERVICE_IDENTIFY)) {
        decoding->out->kind = "identify_request";
        say_node(decoding, frame->data + 2);
    } else if (is(frame, SHORT_SIZE, SERVICE_IDENTIFY)) {
        decoding->out->kind = "identify_request";
        say_match(decoding, frame->data[0]);
    } else if (is(frame, NAMED_SIZE, SERVICE_CHANGE_MAC)) {
        decoding->out->kind = "change_mac_request";
        say_node(decoding, frame->data + 2);
        dn_say(decoding, " is to take MAC %u", frame->data[0] & MAC_MASK);
    } else {
        return false;
    }
    return true;
}

static bool decode_response(struct dn_decoding *decoding)
{
    const struct frame *frame = decoding->frame;
    if (frame->length == WHO_RESPONSE_SIZE) {
        decoding->out->kind = "who_response";
        say_node(decoding, frame->data + 1);
    } else if (is(frame, SHORT_SIZE, SERVICE_IDENTIFY | DN_RESPONSE_BIT)) {
        decoding->out->kind = "identify_response";
        say_match(decoding, frame->data[0]);
    } else {
        return false;
    }
    return true;
}

static bool decode(struct dn_decoding *decoding)
{
    switch (decoding->id.message) {
    case DN_G4_OWNERSHIP_REQUEST:
        return decode_ownership(decoding, false);
    case DN_G4_OWNERSHIP_RESPONSE:
        return decode_ownership(decoding, true);
    case DN_G4_FAULT_REQUEST:
        return decode_request(decoding);
    case DN_G4_FAULT_RESPONSE:
        return decode_response(decoding);
    default:
        return false;
    }
}

void dn_decode_offline(struct dn_decoding *decoding)
{
    if (!decode(decoding)) {
        dn_malformed(decoding, "Group 4 message 0x%02X is none of the offline connection set",
                     decoding->id.message);
    }
}
