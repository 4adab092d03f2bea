/* Decodes Open and Close, and notes which identifiers a new connection uses. */
#include "devicenet/codec/names.h"
#include "devicenet/decode/state.h"
#include "util/bytes.h"

enum {
    CLOSE_REQUEST_SIZE = 3
};

static void say_group(struct dn_decoding *decoding, unsigned select)
{
    static const char *const names[DN_SELECT_PING + 1] = {
        [DN_SELECT_GROUP_1] = "Group 1",
        [DN_SELECT_GROUP_2] = "Group 2",
        [DN_SELECT_GROUP_3] = "Group 3",
        [DN_SELECT_PING] = "ping",
    };
    if (names[select] != NULL) {
        dn_say(decoding, ", %s", names[select]);
    } else {
        dn_say(decoding, ", group select %u", select);
        dn_deviate(decoding, "we know only the group selects 0, 1, 3 and 15");
    }
}

static void decode_request(struct dn_decoding *decoding, const uint8_t *body, size_t length)
{
    unsigned client = decoding->id.mac;
    unsigned server = decoding->header.mac;
    struct dn_seen_pair *pair = &decoding->seen->pairs[client][server];
    struct dn_frame ours;
    if (body[0] == DN_SERVICE_OPEN && dn_open_request_decode(body + 1, length - 1, &pair->open)) {
        decoding->out->kind = "open_request";
        pair->opening = true;
        dn_say_format(decoding, pair->open.format);
        say_group(decoding, pair->open.group_select);
        dn_say(decoding, ", message ID %u", pair->open.source_message);
        ours = dn_open_request_encode(client, server, &pair->open);
    } else if (body[0] == DN_SERVICE_CLOSE && length >= CLOSE_REQUEST_SIZE) {
        decoding->out->kind = "close_request";
        dn_say(decoding, "connection %u", get_le16(body + 1));
        ours = dn_close_request_encode(client, server, get_le16(body + 1));
    } else {
        dn_malformed(decoding, "a UCMM request that is not a whole Open or Close");
        return;
    }
    dn_compare(decoding, body, length, ours.data + 1, ours.length - 1U);
}

static void note_route(struct dn_decoding *decoding, const struct dn_seen_pair *pair,
                       const struct dn_open_response *response)
{
    unsigned select = pair->open.group_select;
    struct dn_route route;
    if (!dn_open_route(decoding->header.mac, decoding->id.mac, &pair->open, response, &route)) {
        if (select != DN_SELECT_PING) {
            dn_deviate(decoding, "we would not use these message IDs in that group");
        }
    } else if (select != DN_SELECT_GROUP_3) {
        decoding->seen->uses[route.server_id] = DN_USE_NAMES_SENDER;
        decoding->seen->uses[route.client_id] =
            select == DN_SELECT_GROUP_2 ? DN_USE_NAMES_RECEIVER : DN_USE_NAMES_SENDER;
    }
}

static void decode_opened(struct dn_decoding *decoding, struct dn_seen_pair *pair,
                          const struct dn_response *response)
{
    struct dn_open_response opened;
    decoding->out->kind = "open_response";
    if (!dn_open_response_decode(response->data, response->length, &opened)) {
        dn_malformed(decoding, "an Open response has 6 bytes");
        return;
    }
    dn_say_format(decoding, opened.format);
    dn_say(decoding, ", message ID %u, connection %u", opened.source_message, opened.instance);
    uint8_t ours[DN_OPEN_RESPONSE_SIZE];
    dn_open_response_encode(&opened, ours);
    dn_compare(decoding, response->data, response->length, ours, sizeof ours);

    bool known = opened.format <= DN_FORMAT_PATH;
    pair->dialogue =
        (struct dn_seen_dialogue){.format_known = known, .format = known ? opened.format : 0};
    if (pair->opening) {
        note_route(decoding, pair, &opened);
    }
}

static void decode_response(struct dn_decoding *decoding, const uint8_t *body, size_t length)
{
    struct dn_seen_pair *pair = &decoding->seen->pairs[decoding->header.mac][decoding->id.mac];
    struct dn_response response = {0};
    bool decoded = dn_response_decode(body, length, &response);
    char refusal[DN_TEXT_SIZE];
    if (decoded && response.service == DN_SERVICE_OPEN) {
        decode_opened(decoding, pair, &response);
    } else if (decoded && response.service == DN_SERVICE_CLOSE) {
        decoding->out->kind = "close_response";
        dn_say(decoding, "closed");
        dn_compare(decoding, body, length, body, 1);
    } else if (decoded && dn_refused(&response)) {
        decoding->out->kind = "error_response";
        dn_say(decoding, "UCMM request refused: %s", dn_refusal_text(refusal, &response));
    } else {
        dn_malformed(decoding, "not a whole UCMM response, heartbeat or shutdown message");
        return;
    }
    pair->opening = false;
}

void dn_decode_ucmm(struct dn_decoding *decoding, const uint8_t *body, size_t length)
{
    if (decoding->id.message == DN_G3_UCMM_REQUEST) {
        decode_request(decoding, body, length);
    } else {
        decode_response(decoding, body, length);
    }
}
