#include "flnet/messages/client.h"

#include <string.h>

#include "flnet/codec/payload.h"
#include "flnet/engine.h"
#include "util/bytes.h"

#define OVERDUE_AFTER FM_MS(500) /* from the acknowledgement; enough for the response's resends */
#define FORGOTTEN_AFTER FM_SECONDS(10)

/* The list of outstanding requests. */

static struct flnet_response_key key_of(const struct request *request)
{
    return (struct flnet_response_key){
        .address = request->spec.arguments[FLNET_ARGUMENT_ADDRESS],
        .size = (uint16_t)request->spec.arguments[FLNET_ARGUMENT_SIZE],
        .code = (uint16_t)request->spec.arguments[FLNET_ARGUMENT_RESPONSE],
        .node = (uint8_t)request->spec.target,
    };
}

static bool same_service(const struct flnet_response_key *a, const struct flnet_response_key *b)
{
    return a->node == b->node && a->code == b->code;
}

static bool same_response(const struct flnet_response_key *a, const struct flnet_response_key *b)
{
    return same_service(a, b) && (!flnet_is_block(flnet_request_of(a->code)) ||
                                  (a->address == b->address && a->size == b->size));
}

static bool is_stop(const struct request *request)
{
    return request != NULL && request->spec.kind == FM_FLNET_STOP;
}

/* Returns its request, if any, which the caller then finishes or fails. */
static struct request *unlist(struct flnet_client *client, size_t index)
{
    struct flnet_outstanding *entry = &client->outstanding[index];
    struct request *request = entry->request;
    if (request != NULL && entry->in_flight && request->spec.acts) {
        /* With its request gone, going idle could no longer end its resends. */
        flnet_delivery_withdraw(&client->ring->delivery, entry->key.node);
    }
    memmove(entry, entry + 1, (--client->count - index) * sizeof *entry);
    return request;
}

static void list(struct flnet_client *client, struct request *request)
{
    /* Given-up entries make way. There is always one, as the list is longer than the pool. */
    for (size_t i = 0; client->count == COUNT_OF(client->outstanding); i++) {
        if (client->outstanding[i].request == NULL) {
            (void)unlist(client, i);
        }
    }
    request_take(request);
    client->outstanding[client->count++] = (struct flnet_outstanding){
        .key = key_of(request),
        .request = request,
        .in_flight = true,
        .begun = client->network->node.now,
        .overdue = FM_NEVER,
        .forgotten = FM_NEVER,
    };
}

/* Any answer to a stop is as good as another, so a late one need not be watched for. */
static void give_up(struct flnet_client *client, size_t index, fm_time now, fm_status status,
                    const char *cause)
{
    struct flnet_outstanding *entry = &client->outstanding[index];
    struct request *request = entry->request;
    if (entry->in_flight) {
        flnet_delivery_withdraw(&client->ring->delivery, entry->key.node);
    }
    *entry = (struct flnet_outstanding){.key = entry->key, .forgotten = now + FORGOTTEN_AFTER};
    if (entry->key.code == FLNET_NO_RESPONSE || is_stop(request)) {
        (void)unlist(client, index);
    }
    request_fail(request, status, 0, "%s", cause);
}

static void tidy(struct flnet_client *client, fm_time now)
{
    for (size_t i = client->count; i-- > 0;) {
        const struct flnet_outstanding *entry = &client->outstanding[i];
        if (entry->request != NULL && entry->request->abandoned) {
            give_up(client, i, now, FM_ERR_CANCELLED, "given up");
        } else if (now >= entry->forgotten) {
            (void)unlist(client, i);
        }
    }
}

/* Choosing what to send. */

static bool fail_if_absent(const struct flnet_client *client, struct request *request)
{
    unsigned node = request->spec.target;
    if (node == FM_FLNET_ALL_NODES || flnet_is_member(&client->ring->members, node)) {
        return false;
    }
    struct error why;
    bool explained = flnet_explain_unheard(flnet_engine_of(client->ring), node, &why);
    request_take(request);
    request_fail(request, FM_ERR_NO_RESPONSE, 0, "the node is not in the ring; %s",
                 explained ? why.message : "check its power, cable and node number");
    return true;
}

/* A run request that was made before the stop would otherwise follow it, and undo it. */
static void cancel_runs_before(struct flnet_client *client, const struct request *stop)
{
    struct request *next = request_waiting(client->network, NULL);
    for (struct request *request = next; request != stop; request = next) {
        next = request_waiting(client->network, request);
        if (request->spec.kind == FM_FLNET_RUN && request->spec.target == stop->spec.target) {
            request_take(request);
            request_fail(request, FM_ERR_CANCELLED, 0, "cancelled, as a stop followed it");
        }
    }
}

void flnet_client_before_message(struct flnet_client *client, fm_time now)
{
    tidy(client, now);
    struct request *next = request_waiting(client->network, NULL);
    for (struct request *request = next; request != NULL; request = next) {
        next = request_waiting(client->network, request);
        if (is_stop(request) && !fail_if_absent(client, request)) {
            cancel_runs_before(client, request);
            flnet_delivery_send_stop(client->ring, request->spec.target);
            list(client, request);
        }
    }
}

static bool must_wait(const struct flnet_client *client, const struct request *request, fm_time now)
{
    struct flnet_response_key key = key_of(request);
    for (size_t i = 0; i < client->count; i++) {
        const struct flnet_outstanding *entry = &client->outstanding[i];
        if (entry->key.node == key.node &&
            (now < entry->overdue || same_response(&entry->key, &key))) {
            return true;
        }
    }
    return flnet_delivery_in_flight(&client->ring->delivery, key.node);
}

/*
 * A request may overtake one that must wait unless their order matters: two that act keep it, and
 * so do a block write and a block read.
 */
enum {
    ACTS = 1,
    READS_BLOCK = 2,
    WRITES_BLOCK = 4,
};

static uint8_t effect_of(const struct request *request)
{
    if (flnet_is_block(request->spec.kind)) {
        return request->spec.acts ? ACTS | WRITES_BLOCK : READS_BLOCK;
    }
    return request->spec.acts ? ACTS : 0;
}

static bool order_matters(uint8_t earlier, uint8_t later)
{
    return (earlier & later & ACTS) || ((earlier & WRITES_BLOCK) && (later & READS_BLOCK)) ||
           ((earlier & READS_BLOCK) && (later & WRITES_BLOCK));
}

static void compose(const struct request_spec *spec, struct flnet_message *message)
{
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

bool flnet_client_next(struct flnet_client *client, struct flnet_message *message, fm_time now)
{
    struct request *next = request_waiting(client->network, NULL);
    if (next == NULL) {
        return false;
    }
    uint8_t held_back[FLNET_NODE_SLOTS] = {0}; /* the effects of each node's requests that wait */
    for (struct request *request = next; request != NULL; request = next) {
        unsigned node = request->spec.target;
        next = request_waiting(client->network, request);
        if (fail_if_absent(client, request)) {
            continue;
        }
        if (!order_matters(held_back[node], effect_of(request)) &&
            !must_wait(client, request, now)) {
            list(client, request);
            compose(&request->spec, message);
            return true;
        }
        held_back[node] |= effect_of(request);
    }
    return false;
}

void flnet_client_on_device_idle(struct flnet_client *client, const char *device)
{
    struct request *next = request_waiting(client->network, NULL);
    for (struct request *request = next; request != NULL; request = next) {
        next = request_waiting(client->network, request);
        if (request->spec.acts && request->spec.target == FM_FLNET_ALL_NODES) {
            request_take(request);
            request_fail(request, FM_ERR_CANCELLED, 0, "cancelled, as %s was set idle", device);
        }
    }
}

/* Outcomes. */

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

static void end_flight(struct flnet_client *client, size_t index, enum flnet_ack_status status,
                       fm_time now)
{
    struct flnet_outstanding *entry = &client->outstanding[index];
    char refusal[MESSAGE_SIZE];
    entry->in_flight = false;
    /* A message to all is not acknowledged, so it counts as delivered as soon as it is sent. */
    bool to_all = entry->key.node == FM_FLNET_ALL_NODES;
    if ((status == FLNET_ACK_NONE || to_all) &&
        node_explain_refusal(client->ring->node, to_all ? now : entry->begun, refusal,
                             sizeof refusal)) {
        give_up(client, index, now, FM_ERR_SYSTEM, refusal);
    } else if (status == FLNET_ACK_NONE) {
        give_up(client, index, now, FM_ERR_NO_RESPONSE,
                "not acknowledged, though it may have arrived; check that the node is still in "
                "the ring and takes messages");
    } else if (status != FLNET_ACK_DELIVERED) {
        fail_rejected(unlist(client, index), status);
    } else if (entry->key.code == FLNET_NO_RESPONSE) {
        request_finish(unlist(client, index), NULL, 0);
    } else {
        entry->request->on_wire = true;
        entry->overdue = now + OVERDUE_AFTER;
    }
}

void flnet_client_done(struct flnet_client *client, unsigned node, enum flnet_ack_status status,
                       fm_time now)
{
    for (size_t i = client->count; i-- > 0;) {
        if (client->outstanding[i].in_flight && client->outstanding[i].key.node == node) {
            end_flight(client, i, status, now);
        }
    }
}

void flnet_client_on_leave(struct flnet_client *client, unsigned node, fm_time now)
{
    for (size_t i = client->count; i-- > 0;) {
        if (client->outstanding[i].request != NULL && client->outstanding[i].key.node == node) {
            give_up(client, i, now, FM_ERR_NO_RESPONSE,
                    "the node or we left the ring before it answered");
        }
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

static void settle(struct flnet_client *client, size_t index, const struct flnet_frame *frame)
{
    struct request *request = unlist(client, index);
    if (request != NULL) {
        complete(request, frame);
    } else {
        network_drop(client->network, FM_DROP_LATE);
    }
}

/* The response settles every entry that it fits: one, or else several stops. */
static bool settle_exact(struct flnet_client *client, const struct flnet_response_key *answered,
                         const struct flnet_frame *frame)
{
    bool settled = false;
    for (size_t i = client->count; i-- > 0;) {
        if (same_response(&client->outstanding[i].key, answered)) {
            settle(client, i, frame);
            settled = true;
        }
    }
    return settled;
}

/*
 * That a block response repeats M_ADD and M_SZ is unconfirmed. One that leaves them out, or counts
 * its size in another way, is accepted only if a single request can be meant. Among several, one
 * without an address is counted against the oldest, whose request fails rather than risk getting
 * another's data.
 */
static bool settle_inexact(struct flnet_client *client, const struct flnet_response_key *answered,
                           const struct flnet_frame *frame)
{
    size_t candidates = 0;
    size_t oldest = 0;
    for (size_t i = client->count; i-- > 0;) {
        if (same_service(&client->outstanding[i].key, answered)) {
            candidates++;
            oldest = i;
        }
    }
    bool anonymous = answered->address == 0 && answered->size == 0;
    if (candidates == 1 &&
        (anonymous || client->outstanding[oldest].key.address == answered->address)) {
        settle(client, oldest, frame);
        return true;
    }
    if (candidates == 0 || !anonymous) {
        return false;
    }
    struct request *request = unlist(client, oldest);
    if (request != NULL) {
        request_fail(request, FM_ERR_NO_RESPONSE, 0,
                     "an overdue response came without its address, so it may be another's");
    }
    network_drop(client->network, FM_DROP_LATE);
    return true;
}

bool flnet_client_on_response(struct flnet_client *client, const struct flnet_frame *frame,
                              fm_time now)
{
    const struct flnet_response_key answered = {
        .address = frame->header.block_address,
        .size = frame->header.block_size,
        .code = frame->header.code,
        .node = (uint8_t)frame->source,
    };
    tidy(client, now);
    return answered.code != FLNET_NO_RESPONSE &&
           (settle_exact(client, &answered, frame) || settle_inexact(client, &answered, frame));
}
