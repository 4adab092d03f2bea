#include "flnet/messages/client.h"

#include <string.h>

#include "flnet/codec/payload.h"
#include "util/bytes.h"

static bool expects_response(const struct request *request)
{
    return flnet_is_request(request->spec.kind) && request->spec.target != FM_FLNET_ALL_NODES;
}

static struct flnet_debt debt_of(const struct request *request)
{
    return (struct flnet_debt){
        .address = request->spec.arguments[FLNET_ARGUMENT_ADDRESS],
        .size = (uint16_t)request->spec.arguments[FLNET_ARGUMENT_SIZE],
        .code = (uint16_t)request->spec.kind,
        .node = (uint8_t)request->spec.target,
    };
}

static bool same_service(const struct flnet_debt *a, const struct flnet_debt *b)
{
    return a->node == b->node && a->code == b->code;
}

/* Whether the responses to the two could not be told apart. */
static bool same_request(const struct flnet_debt *a, const struct flnet_debt *b)
{
    return same_service(a, b) &&
           (!flnet_is_block(a->code) || (a->address == b->address && a->size == b->size));
}

static struct flnet_debt *find_debt(struct flnet_client *client, const struct flnet_debt *wanted,
                                    bool (*matches)(const struct flnet_debt *,
                                                    const struct flnet_debt *))
{
    for (size_t i = 0; i < client->debt_count; i++) {
        if (matches(&client->debts[i], wanted)) {
            return &client->debts[i];
        }
    }
    return NULL;
}

static void forget_debt(struct flnet_client *client, struct flnet_debt *debt)
{
    *debt = client->debts[--client->debt_count];
}

static void expire_debts(struct flnet_client *client, fm_time now)
{
    for (size_t i = client->debt_count; i > 0; i--) {
        if (now >= client->debts[i - 1].expires) {
            forget_debt(client, &client->debts[i - 1]);
        }
    }
}

/* The caller then finishes or fails the request. */
static void close_request(struct flnet_client *client, const struct request *request)
{
    client->open[request->spec.target] = NULL;
    client->open_count--;
    if (client->sending == request) {
        client->sending = NULL;
    }
}

static void close_unanswered(struct flnet_client *client, const struct request *request,
                             fm_time now)
{
    close_request(client, request);
    if (expects_response(request)) {
        struct flnet_debt *debt = &client->debts[client->debt_count++];
        *debt = debt_of(request);
        debt->expires = now + FLNET_DEBT_TIME;
    }
}

static void release_abandoned(struct flnet_client *client, fm_time now)
{
    for (unsigned node = 1; node <= FM_FLNET_LAST_NODE && client->open_count > 0; node++) {
        struct request *request = client->open[node];
        if (request != NULL && request->abandoned) {
            close_unanswered(client, request, now);
            request_fail(request, FM_ERR_CANCELLED, 0, "given up");
        }
    }
}

static bool must_wait(struct flnet_client *client, const struct request *request)
{
    struct flnet_debt debt = debt_of(request);
    return client->open[request->spec.target] != NULL ||
           (expects_response(request) && (client->debt_count >= REQUEST_POOL_SIZE ||
                                          find_debt(client, &debt, same_request) != NULL));
}

static void open_request(struct flnet_client *client, struct request *request,
                         struct flnet_message *message)
{
    const struct request_spec *spec = &request->spec;
    request_take(request);
    client->open[spec->target] = request;
    client->open_count++;
    client->sending = request;

    message->node = spec->target;
    message->code = (uint16_t)spec->kind;
    message->result = FLNET_RESULT_GOOD;
    message->block_address = spec->arguments[FLNET_ARGUMENT_ADDRESS];
    message->block_size = (uint16_t)spec->arguments[FLNET_ARGUMENT_SIZE];
    message->length = spec->length;
    if (spec->length > 0) {
        memcpy(message->body, spec->data, spec->length);
    }
}

bool flnet_client_next(struct flnet_client *client, const struct flnet_members *members,
                       struct flnet_message *message, fm_time now)
{
    release_abandoned(client, now);
    if (client->network->requests.waiting == 0) {
        return false;
    }
    expire_debts(client, now);

    bool held_back[FLNET_NODE_SLOTS] = {false}; /* so that a node's requests keep their order */
    struct request *next = NULL;
    for (struct request *request = request_waiting(client->network, NULL); request != NULL;
         request = next) {
        unsigned node = request->spec.target;
        next = request_waiting(client->network, request);
        if (node != FM_FLNET_ALL_NODES && !flnet_is_member(members, node)) {
            request_take(request);
            request_fail(request, FM_ERR_NO_RESPONSE, 0,
                         "the node is not in the ring; check its power, cable and node number");
        } else if (held_back[node] || must_wait(client, request)) {
            held_back[node] = true;
        } else {
            open_request(client, request, message);
            return true;
        }
    }
    return false;
}

static void fail_rejected(struct request *request, enum flnet_ack_status status)
{
    if (status == FLNET_ACK_BUFFER_FULL || status == FLNET_ACK_NOT_READY) {
        request_fail(request, FM_ERR_BUSY, status, "the node %s (ACK status %u); try again later",
                     status == FLNET_ACK_BUFFER_FULL ? "has no room for it" : "is not initialised",
                     status);
    } else {
        request_fail(request, FM_ERR_PROTOCOL, status,
                     "the node rejected the frame (ACK status %u); capture the ring and run "
                     "`fieldmaster decode` on it",
                     status);
    }
}

void flnet_client_done(struct flnet_client *client, enum flnet_ack_status status, fm_time now)
{
    struct request *request = client->sending;
    client->sending = NULL;
    if (request == NULL || (status == FLNET_ACK_DELIVERED && expects_response(request))) {
        return;
    }
    if (status == FLNET_ACK_NONE) {
        close_unanswered(client, request, now);
        request_fail(request, FM_ERR_NO_RESPONSE, 0,
                     "not acknowledged, though it may have arrived; check that the node is still "
                     "in the ring and takes messages");
        return;
    }
    close_request(client, request);
    if (status == FLNET_ACK_DELIVERED) {
        request_finish(request, NULL, 0);
    } else {
        fail_rejected(request, status);
    }
}

void flnet_client_on_leave(struct flnet_client *client, unsigned node, fm_time now)
{
    struct request *request = client->open[node];
    if (request != NULL) {
        close_unanswered(client, request, now);
        request_fail(request, FM_ERR_NO_RESPONSE, 0,
                     "the node or we left the ring before it answered");
    }
}

static void fail_refused(struct request *request, const uint8_t *data, size_t length)
{
    char cause[MESSAGE_SIZE] = "the node answered with an error (M_RLT 1)";
    uint32_t code = length >= 2 ? get_le16(data) : length == 1 ? data[0] : 0;
    if (length > 0) {
        text_append(cause, sizeof cause, "; look up code 0x%04X in its manual", code);
    }
    request_fail_with_data(request, FM_ERR_REFUSED, code, data, length, cause);
}

static void complete(struct request *request, const struct flnet_frame *frame)
{
    const struct request_spec *spec = &request->spec;
    const uint8_t *data = frame->data;
    size_t length = frame->length;
    if (spec->kind == FM_FLNET_VENDOR && length >= FLNET_VENDOR_PREFIX_SIZE &&
        memcmp(data, spec->data, FLNET_VENDOR_PREFIX_SIZE) == 0) {
        data += FLNET_VENDOR_PREFIX_SIZE;
        length -= FLNET_VENDOR_PREFIX_SIZE;
    }
    bool reads_block = spec->kind == FM_FLNET_READ_BYTES || spec->kind == FM_FLNET_READ_WORDS;
    size_t asked = spec->arguments[FLNET_ARGUMENT_SIZE] * flnet_block_unit(spec->kind);

    if (frame->header.result == FLNET_RESULT_UNSUPPORTED) {
        request_fail(request, FM_ERR_UNSUPPORTED, FLNET_RESULT_UNSUPPORTED,
                     "the node does not offer this service (M_RLT 2)");
    } else if (frame->header.result != FLNET_RESULT_GOOD) {
        fail_refused(request, data, length);
    } else if (reads_block && length != asked) {
        request_fail(request, FM_ERR_PROTOCOL, 0, "the node sent %zu bytes, not %zu", length,
                     asked);
    } else if (spec->kind == FM_FLNET_ECHO &&
               (length != spec->length || (length > 0 && memcmp(data, spec->data, length) != 0))) {
        request_fail_with_data(request, FM_ERR_PROTOCOL, 0, data, length,
                               "the echo differs from what was sent");
    } else {
        request_finish(request, data, length);
    }
}

/*
 * That a response repeats M_ADD and M_SZ is unconfirmed. One that leaves them out, or counts its
 * size in another way, is accepted only if it cannot be the late response to something else.
 */
void flnet_client_on_response(struct flnet_client *client, const struct flnet_frame *frame,
                              fm_time now)
{
    const struct flnet_debt answered = {
        .address = frame->header.block_address,
        .size = frame->header.block_size,
        .code = frame->header.code - FLNET_CODE_RESPONSE_OFFSET,
        .node = (uint8_t)frame->source,
    };
    struct request *request = client->open[frame->source];
    struct flnet_debt asked = request != NULL ? debt_of(request) : (struct flnet_debt){0};
    bool anonymous = answered.address == 0 && answered.size == 0;
    bool exact = same_request(&asked, &answered);
    bool likely =
        same_service(&asked, &answered) && (anonymous || asked.address == answered.address);

    expire_debts(client, now);
    struct flnet_debt *debt = find_debt(client, &answered, anonymous ? same_service : same_request);
    if (debt != NULL) {
        forget_debt(client, debt);
        network_drop(client->network, FM_DROP_LATE);
    } else if (request != NULL &&
               (exact || (likely && find_debt(client, &answered, same_service) == NULL))) {
        close_request(client, request);
        complete(request, frame);
    } else {
        network_drop(client->network, FM_DROP_UNEXPECTED);
    }
}
