/* Decodes whole explicit requests and responses, and learns from them how later frames are read. */
#include <inttypes.h>
#include <string.h>

#include "devicenet/codec/names.h"
#include "devicenet/decode/state.h"
#include "util/bytes.h"

enum {
    ALLOCATE_SIZE = 2, /* a choice and the allocator's MAC ID */
    RELEASE_SIZE = 1,
    SET_EPR_SIZE = 3, /* the attribute and its value */
    FORMAT_MASK = 0x0F,
    CHOICE_RESERVED = 0x80,
    NAME_TEXT_SIZE = 64,
};

static bool is_predefined(const struct dn_decoding *decoding)
{
    return decoding->id.group == 2 &&
           decoding->seen->uses[decoding->frame->id] == DN_USE_PREDEFINED;
}

static bool is_unconnected(const struct dn_decoding *decoding)
{
    return is_predefined(decoding) && decoding->id.message == DN_G2_UNCONNECTED;
}

static struct dn_seen_dialogue *dialogue_of(const struct dn_decoding *decoding, int client,
                                            int server)
{
    return is_predefined(decoding) ? &decoding->seen->nodes[server].predefined
                                   : &decoding->seen->pairs[client][server].dialogue;
}

static bool is_for_node(const struct dn_seen_request *request, unsigned service)
{
    return request->service == service && request->class_id == DN_CLASS_DEVICENET &&
           request->instance == 1 && request->length > 0;
}

static bool is_attribute(const struct dn_seen_request *request, unsigned class_id,
                         unsigned attribute)
{
    return request->class_id == class_id && request->instance != 0 && request->length > 0 &&
           request->data[0] == attribute;
}

/* What is not an integer looks the same, so the bytes are always shown too. */
static void say_value(struct dn_decoding *decoding, const uint8_t *data, size_t length)
{
    dn_say_bytes(decoding, data, length);
    if (length == 1 || length == 2) {
        dn_say(decoding, " = %u", length == 1 ? data[0] : get_le16(data));
    } else if (length == 4) {
        dn_say(decoding, " = %" PRIu32, get_le32(data));
    }
}

/* Requests. */

/* Whether it is a request of a start-up, each of which has one class and one length. */
static bool is_start_up_request(const struct dn_request *request)
{
    bool to_node = request->class_id == DN_CLASS_DEVICENET && request->instance == 1;
    switch (request->service) {
    case DN_SERVICE_ALLOCATE:
        return to_node && request->length == ALLOCATE_SIZE;
    case DN_SERVICE_RELEASE:
        return to_node && request->length == RELEASE_SIZE;
    case DN_SERVICE_SET:
        return request->class_id == DN_CLASS_CONNECTION && request->instance != 0 &&
               request->length == SET_EPR_SIZE && request->data[0] == DN_CONNECTION_EPR;
    default:
        return false;
    }
}

/* For a capture that began after the format was agreed. Otherwise the last guess stands. */
static void guess_format(struct dn_seen_dialogue *dialogue, const uint8_t *body, size_t length)
{
    /* A read ends with its attribute, so its length gives the format away. Classes are below 256.
     */
    if (body[0] == DN_SERVICE_GET && length >= 4) {
        dialogue->format = length == 4   ? DN_FORMAT_8_8
                           : length == 5 ? (body[2] == 0 ? DN_FORMAT_16_8 : DN_FORMAT_8_16)
                           : length == 6 ? DN_FORMAT_16_16
                                         : DN_FORMAT_PATH;
        return;
    }
    for (enum dn_format format = DN_FORMAT_8_8; format <= DN_FORMAT_PATH; format++) {
        struct dn_request request;
        if (dn_request_decode(body, length, format, &request) == DN_SUCCESS &&
            is_start_up_request(&request)) {
            dialogue->format = (uint8_t)format;
            return;
        }
    }
}

static void decode_choice(struct dn_decoding *decoding, const struct dn_request *request)
{
    bool allocate = request->service == DN_SERVICE_ALLOCATE;
    uint8_t choice = request->data[0];
    char text[DN_TEXT_SIZE];
    decoding->out->kind = allocate ? "allocate_request" : "release_request";
    dn_say(decoding, ": %s", choice != 0 ? dn_choice_text(text, choice) : "nothing");
    if (choice == 0 || (choice & CHOICE_RESERVED) != 0 ||
        (allocate && (choice & DN_CHOICE_PRODUCING) == DN_CHOICE_PRODUCING)) {
        dn_deviate(decoding, "we would never send the choice %02X", choice);
    }
    if (allocate && request->length >= ALLOCATE_SIZE) {
        dn_say(decoding, " for MAC %u", request->data[1]);
    }
    const uint8_t ours[ALLOCATE_SIZE] = {choice, (uint8_t)decoding->out->source};
    dn_compare(decoding, request->data, request->length, ours,
               allocate ? ALLOCATE_SIZE : RELEASE_SIZE);
}

static void decode_request_data(struct dn_decoding *decoding, const struct dn_request *request,
                                const struct dn_seen_request *noted)
{
    if (is_for_node(noted, DN_SERVICE_ALLOCATE) || is_for_node(noted, DN_SERVICE_RELEASE)) {
        decode_choice(decoding, request);
        return;
    }
    if (is_unconnected(decoding)) {
        dn_deviate(decoding, "we send only Allocate and Release, in format 8/8, unconnected");
    }
    bool has_attribute = request->service == DN_SERVICE_GET || request->service == DN_SERVICE_SET;
    if (request->service == DN_SERVICE_GET && request->length != 1) {
        dn_deviate(decoding, "we would end a read with one byte for the attribute");
    }
    if (has_attribute && request->length > 1) {
        dn_say(decoding, ": ");
        say_value(decoding, request->data + 1, request->length - 1);
    } else if (!has_attribute && request->length > 0) {
        dn_say(decoding, ": ");
        dn_say_bytes(decoding, request->data, request->length);
    }
}

static void note_request(const struct dn_decoding *decoding, const struct dn_request *request,
                         struct dn_seen_request *noted)
{
    *noted = (struct dn_seen_request){
        .waiting = true,
        .xid = decoding->header.xid,
        .client = (uint8_t)decoding->out->source,
        .service = request->service,
        .class_id = request->class_id,
        .instance = request->instance,
        .length = (uint8_t)size_min(request->length, sizeof noted->data),
    };
    memcpy(noted->data, request->data, noted->length);
}

static void decode_request(struct dn_decoding *decoding, const uint8_t *body, size_t length)
{
    struct decoded *out = decoding->out;
    struct dn_seen_dialogue *dialogue = dialogue_of(decoding, out->source, out->destination);
    bool assumed = !dialogue->format_known && !is_unconnected(decoding);
    if (assumed) {
        guess_format(dialogue, body, length);
    }
    enum dn_format format = is_unconnected(decoding) ? DN_FORMAT_8_8 : dialogue->format;

    out->kind = "explicit_request";
    struct dn_request request;
    uint8_t refusal = dn_request_decode(body, length, format, &request);
    if (refusal != DN_SUCCESS) {
        dialogue->request.waiting = false;
        dn_say(decoding, "a request that does not fit ");
        dn_say_format(decoding, format);
        dn_malformed(decoding, " (%s)", dn_error_name(refusal));
        return;
    }
    note_request(decoding, &request, &dialogue->request);
    dn_say_target(decoding, &dialogue->request);
    decode_request_data(decoding, &request, &dialogue->request);
    if (assumed) {
        dn_say(decoding, " (");
        dn_say_format(decoding, format);
        dn_say(decoding, " assumed)");
    }
    uint8_t ours[DN_BODY_MAX];
    dn_compare(decoding, body, length, ours, dn_request_encode(&request, format, ours));

    if (is_predefined(decoding) && !is_unconnected(decoding)) {
        decoding->seen->nodes[out->destination].master_known = true;
        decoding->seen->nodes[out->destination].master = (uint8_t)out->source;
    }
}

/* Responses. */

static void forget_size(struct dn_seen_io *io)
{
    io->size_known = false;
    io->seems_fragmented = false;
    io->assembly = (struct dn_assembly){0};
}

static void note_allocation(struct dn_decoding *decoding, const struct dn_seen_request *request)
{
    struct dn_seen_node *slave = &decoding->seen->nodes[decoding->out->source];
    uint8_t choice = request->data[0];
    /* Success on the unconnected identifier may follow a time-out that nobody announced. */
    slave->choice = (choice & DN_CHOICE_EXPLICIT) != 0 ? choice : slave->choice | choice;
    slave->master_known = true;
    slave->master = request->client;
    if ((choice & DN_CHOICE_POLL) != 0) {
        forget_size(&slave->poll_inputs);
    }
    if ((choice & DN_CHOICE_PRODUCING) != 0) {
        forget_size(&slave->produced_inputs);
    }
    if ((choice & DN_CHOICE_POLL) != 0 ||
        ((choice & DN_CHOICE_PRODUCING) != 0 && (slave->choice & DN_CHOICE_POLL) == 0)) {
        forget_size(&slave->outputs);
    }
    dn_forget_uses(decoding->seen, (unsigned)decoding->out->source, DN_G1_MULTICAST_RESPONSE);
}

static void decode_allocated(struct dn_decoding *decoding, const struct dn_seen_request *request,
                             const struct dn_response *response)
{
    decoding->out->kind = "allocate_response";
    if (response->length == 0) {
        dn_malformed(decoding, "the body format is missing");
        return;
    }
    uint8_t format = response->data[0] & FORMAT_MASK;
    dn_say_format(decoding, format);
    dn_compare(decoding, response->data, response->length, &format, 1);
    note_allocation(decoding, request);

    struct dn_seen_dialogue *dialogue = &decoding->seen->nodes[decoding->out->source].predefined;
    if (format <= DN_FORMAT_PATH) {
        dialogue->format_known = true;
        dialogue->format = format;
    }
}

static void note_size(struct dn_seen_node *slave, const struct dn_seen_request *request,
                      uint16_t size)
{
    struct dn_seen_io *io = NULL;
    if (is_attribute(request, DN_CLASS_CONNECTION, DN_CONNECTION_PRODUCED_SIZE)) {
        io = request->instance == DN_INSTANCE_POLL        ? &slave->poll_inputs
             : request->instance == DN_INSTANCE_PRODUCING ? &slave->produced_inputs
                                                          : NULL;
    } else if (is_attribute(request, DN_CLASS_CONNECTION, DN_CONNECTION_CONSUMED_SIZE)) {
        io = request->instance == DN_INSTANCE_POLL ? &slave->outputs : NULL;
    }
    if (io != NULL) {
        io->size_known = true;
        io->size = size;
    }
}

static void decode_read(struct dn_decoding *decoding, const struct dn_seen_request *request,
                        const struct dn_response *response)
{
    const uint8_t *data = response->data;
    if (is_attribute(request, DN_CLASS_IDENTITY, DN_IDENTITY_NAME) && response->length > 0) {
        char name[NAME_TEXT_SIZE];
        text_from_wire(name, sizeof name, data + 1, size_min(data[0], response->length - 1));
        dn_say(decoding, "\"%s\"", name);
        if (data[0] != response->length - 1) {
            dn_deviate(decoding, "we would announce %zu characters, not %u", response->length - 1,
                       data[0]);
        }
    } else if (is_attribute(request, DN_CLASS_IDENTITY, DN_IDENTITY_REVISION) &&
               response->length == 2) {
        dn_say(decoding, "%u.%u", data[0], data[1]);
    } else {
        say_value(decoding, data, response->length);
    }
    if (response->length == 2) {
        note_size(&decoding->seen->nodes[decoding->out->source], request, get_le16(data));
    }
}

static void decode_written(struct dn_decoding *decoding, const struct dn_seen_request *request,
                           const struct dn_response *response)
{
    if (response->length == 0) {
        dn_say(decoding, "done");
    } else {
        say_value(decoding, response->data, response->length);
    }
    if (is_attribute(request, DN_CLASS_CONNECTION, DN_CONNECTION_EPR) &&
        request->length == sizeof request->data &&
        (response->length != 2 || get_le16(response->data) < get_le16(request->data + 1))) {
        dn_deviate(decoding, "we would answer with the rate in force, at least the %u ms asked for",
                   get_le16(request->data + 1));
    }
}

static void decode_answer(struct dn_decoding *decoding, const struct dn_seen_request *request,
                          const struct dn_response *response)
{
    if (is_for_node(request, DN_SERVICE_ALLOCATE)) {
        decode_allocated(decoding, request, response);
    } else if (is_for_node(request, DN_SERVICE_RELEASE)) {
        decoding->out->kind = "release_response";
        decoding->seen->nodes[decoding->out->source].choice &= (uint8_t)~request->data[0];
        dn_say(decoding, "done");
    } else if (request->service == DN_SERVICE_GET) {
        decode_read(decoding, request, response);
    } else if (request->service == DN_SERVICE_SET) {
        decode_written(decoding, request, response);
    } else {
        dn_say_bytes(decoding, response->data, response->length);
    }
}

static void decode_refusal(struct dn_decoding *decoding, const struct dn_seen_request *request,
                           const struct dn_response *response)
{
    char text[DN_TEXT_SIZE];
    decoding->out->kind = "error_response";
    dn_say(decoding, "%s", dn_refusal_text(text, response));
    if (request != NULL && is_for_node(request, DN_SERVICE_ALLOCATE) &&
        response->general == DN_ERROR_CONFLICT && response->additional == DN_DETAIL_OTHER_MASTER) {
        dn_say(decoding, ", so another master owns it");
    }
    if (response->length > 0) {
        dn_say(decoding, ", with ");
        dn_say_bytes(decoding, response->data, response->length);
    }
}

/* The request that a response answers, or NULL. One with another XID is late for an earlier one. */
static struct dn_seen_request *match(struct dn_decoding *decoding,
                                     const struct dn_response *response)
{
    const struct decoded *out = decoding->out;
    struct dn_seen_request *request =
        &dialogue_of(decoding, out->destination, out->source)->request;
    if (!request->waiting || (!dn_refused(response) && response->service != request->service)) {
        return NULL;
    }
    if (request->xid != decoding->header.xid) {
        dn_deviate(decoding, "we would echo the XID of the latest request");
        return NULL;
    }
    if (request->client != out->destination) {
        dn_deviate(decoding, "we would put the client's MAC ID %u in the header", request->client);
    }
    request->waiting = false;
    return request;
}

static void decode_response(struct dn_decoding *decoding, const uint8_t *body, size_t length)
{
    struct dn_response response;
    decoding->out->kind = "explicit_response";
    if (!dn_response_decode(body, length, &response)) {
        decoding->out->kind = "error_response";
        dn_malformed(decoding, "an error response without an error code");
        return;
    }
    if (dn_refused(&response) && length == 2) {
        dn_deviate(decoding, "we would add an additional code, FF if there is none");
    }
    const struct dn_seen_request *request = match(decoding, &response);
    if (request != NULL) {
        dn_say_target(decoding, request);
    } else {
        dn_say_service(decoding, response.service, 0);
    }
    dn_say(decoding, ": ");
    if (dn_refused(&response)) {
        decode_refusal(decoding, request, &response);
    } else if (request != NULL) {
        decode_answer(decoding, request, &response);
    } else {
        dn_say_bytes(decoding, response.data, response.length);
    }
}

void dn_decode_message(struct dn_decoding *decoding, const uint8_t *body, size_t length)
{
    bool is_response = (body[0] & DN_RESPONSE_BIT) != 0;
    if (is_predefined(decoding) && is_response != (decoding->id.message == DN_G2_RESPONSE)) {
        dn_malformed(decoding, is_response ? "a response on an identifier for requests"
                                           : "a request on an identifier for responses");
    } else if (is_response) {
        decode_response(decoding, body, length);
    } else {
        decode_request(decoding, body, length);
    }
}
