/* One explicit request to a node, and its answer. */
#include "devicenet/codec/names.h"
#include "devicenet/scanner/scanner.h"

enum {
    /* Enough for the longest request and the longest response; not for a node that babbles. */
    EXTENSIONS = 2 * (DN_BODY_MAX / DN_EXPLICIT_PIECE + 1),
};

void dn_transaction_abandon(struct dn_remote *remote)
{
    remote->transaction.done = NULL;
    remote->allocating = 0;
    dn_transport_withdraw(&remote->transaction.transport);
}

static void finish(struct dn_remote *remote, const struct dn_answer *answer)
{
    dn_answer_fn done = remote->transaction.done;
    remote->transaction.done = NULL;
    remote->transaction.transport.ack_deadline = FM_NEVER;
    dn_remote_wake(remote);
    done(remote, answer);
}

static void fail(struct dn_remote *remote, fm_status status, const char *cause)
{
    dn_transport_abandon(&remote->transaction.transport);
    finish(remote, &(struct dn_answer){.status = status, .cause = cause});
}

/* The transaction ID alternates, so that a late answer is not taken for the next one. */
static void begin(struct dn_remote *remote, uint8_t service, dn_answer_fn done)
{
    struct dn_transaction *transaction = &remote->transaction;
    transaction->done = done;
    transaction->service = service;
    transaction->xid = !transaction->xid;
    transaction->unconnected = false;
    transaction->deadline = remote->scanner->now + remote->scanner->config->explicit_timeout;
    transaction->extensions = EXTENSIONS;
}

void dn_transaction_ask(struct dn_remote *remote, const struct dn_request *request,
                        dn_answer_fn done)
{
    struct dn_transport *transport = &remote->transaction.transport;
    size_t length = dn_request_encode(request, remote->connection.format, transport->outgoing);
    if (length == 0) {
        remote->transaction.done = done;
        fail(remote, FM_ERR_OUT_OF_RANGE,
             "the node's message format has no room for so high a class or instance");
        return;
    }
    begin(remote, request->service, done);
    remote->connection.last_asked = remote->scanner->now;
    dn_transport_send(transport, length, remote->transaction.xid, remote->scanner->now);
}

void dn_transaction_read(struct dn_remote *remote, unsigned class_id, unsigned instance,
                         unsigned attribute, dn_answer_fn done)
{
    const uint8_t data[] = {(uint8_t)attribute};
    const struct dn_request request = {DN_SERVICE_GET, (uint16_t)class_id, (uint16_t)instance, data,
                                       sizeof data};
    dn_transaction_ask(remote, &request, done);
}

/*
 * A Group 2 only slave is asked on the unconnected identifier. Every one of them serves that, and
 * it works whatever has become of the explicit connection.
 */
void dn_transaction_allocation(struct dn_remote *remote, uint8_t service, unsigned choice,
                               dn_answer_fn done)
{
    struct dn_scanner *scanner = remote->scanner;
    const uint8_t data[] = {(uint8_t)choice, scanner->mac};
    const struct dn_request request = {service, DN_CLASS_DEVICENET, 1, data,
                                       service == DN_SERVICE_ALLOCATE ? 2 : 1};
    if (remote->connection.via == DN_VIA_UCMM) {
        dn_transaction_ask(remote, &request, done);
        return;
    }
    uint8_t *body = remote->transaction.transport.outgoing;
    size_t length = dn_request_encode(&request, DN_FORMAT_8_8, body);
    begin(remote, service, done);
    remote->transaction.unconnected = true;
    struct dn_header header = {.xid = remote->transaction.xid, .mac = scanner->mac};
    dn_queue_push(
        &scanner->queue,
        dn_explicit_frame(dn_group2(DN_G2_UNCONNECTED, remote->mac), header, body, length),
        scanner->now);
}

/* Heartbeat and shutdown share their codes with class-specific services that may be requested. */
bool dn_transaction_awaits(const struct dn_remote *remote, const struct frame *frame)
{
    const struct dn_transaction *transaction = &remote->transaction;
    struct dn_header header = dn_header_decode(frame->data[0]);
    return transaction->done != NULL && frame->id == remote->connection.receive_id &&
           header.mac == remote->scanner->mac && header.xid == transaction->xid &&
           frame->data[1] == (transaction->service | DN_RESPONSE_BIT);
}

static void take_message(struct dn_remote *remote)
{
    const struct dn_transaction *transaction = &remote->transaction;
    const struct dn_transport *transport = &transaction->transport;
    struct dn_answer answer = {.status = FM_OK};
    char refusal[DN_TEXT_SIZE];
    if (!dn_response_decode(transport->incoming, transport->assembly.length, &answer.response)) {
        dn_remote_drop(remote, FM_DROP_MALFORMED, "they are not well-formed answers");
        return;
    }
    if (transaction->done == NULL || transport->received_xid != transaction->xid) {
        dn_remote_drop(remote, FM_DROP_LATE,
                       "they come too late for explicit_timeout, or have the wrong transaction ID");
        return;
    }
    if (dn_refused(&answer.response)) {
        answer.status = FM_ERR_REFUSED;
        answer.cause = dn_refusal_text(refusal, &answer.response);
    } else if (answer.response.service != transaction->service) {
        dn_remote_drop(remote, FM_DROP_UNEXPECTED, "they answer another service");
        return;
    }
    if (answer.response.length > FM_DEVICENET_MAX_DATA) {
        fail(remote, FM_ERR_OUT_OF_RANGE, "the response is too long");
        return;
    }
    if (!transaction->unconnected) {
        remote->connection.silences = 0;
    }
    remote->connection.is_repeating = false;
    dn_symptoms_clear(&remote->connection.symptoms, remote->scanner);
    finish(remote, &answer);
}

/*
 * Each fragment restarts the wait. Within a response it is a second longer: if our acknowledgement
 * is lost, the node waits that long before it repeats its fragment.
 */
static void extend(struct dn_remote *remote)
{
    struct dn_transaction *transaction = &remote->transaction;
    if (transaction->extensions > 0) {
        transaction->extensions--;
        transaction->deadline = remote->scanner->now + remote->scanner->config->explicit_timeout +
                                (transaction->transport.assembly.begun ? DN_FRAGMENT_ACK_WAIT : 0);
    }
}

void dn_transaction_receive(struct dn_remote *remote, const struct frame *frame)
{
    bool waiting = remote->transaction.done != NULL;
    switch (dn_transport_receive(&remote->transaction.transport, frame, remote->scanner->now)) {
    case DN_TRANSPORT_MESSAGE:
        take_message(remote);
        break;
    case DN_TRANSPORT_REPEAT:
        dn_remote_drop(remote, FM_DROP_DUPLICATE, "it repeats one fragment");
        extend(remote);
        break;
    case DN_TRANSPORT_PROGRESS:
        extend(remote);
        break;
    case DN_TRANSPORT_TRUNCATED:
    case DN_TRANSPORT_STRAY:
        dn_remote_drop(remote, FM_DROP_SEQUENCE, "their fragments are out of sequence");
        break;
    case DN_TRANSPORT_OVERFLOW:
        if (waiting) {
            fail(remote, FM_ERR_OUT_OF_RANGE, "the response is too long");
        }
        break;
    case DN_TRANSPORT_REJECTED:
        fail(remote, FM_ERR_OUT_OF_RANGE, "the request is too long for the node");
        break;
    }
}

fm_time dn_transaction_deadline(const struct dn_remote *remote)
{
    const struct dn_transaction *transaction = &remote->transaction;
    if (transaction->done == NULL) {
        return FM_NEVER;
    }
    return transaction->transport.ack_deadline != FM_NEVER ? transaction->transport.ack_deadline
                                                           : transaction->deadline;
}

/*
 * Saving or resetting takes a node long, so whoever asked for the service says how long to wait.
 * A stop that waits behind it ends that patience.
 */
static bool is_still_wanted(const struct dn_remote *remote)
{
    if (remote->connection.state != DN_EXPLICIT_OPEN) {
        return false;
    }
    if (dn_relay_is_current(&remote->relay)) {
        return remote->scanner->now - remote->connection.last_asked < FM_MS(DN_EXPLICIT_EPR_MS);
    }
    return remote->request != NULL && remote->request->spec.kind != DN_REQUEST_IDENTIFY &&
           !remote->request->abandoned && !dn_request_stop_waits(remote);
}

static void time_out(struct dn_remote *remote, const char *missing)
{
    char cause[MESSAGE_SIZE];
    text_format(cause, sizeof cause, "%s", missing);
    dn_symptoms_explain(&remote->connection.symptoms, remote->scanner, NULL, cause);
    remote->scanner->counters.explicit_timeouts += remote->connection.state == DN_EXPLICIT_OPEN;
    remote->connection.silences++;
    fail(remote, FM_ERR_TIMEOUT, cause);
}

void dn_transaction_run(struct dn_remote *remote)
{
    struct dn_transaction *transaction = &remote->transaction;
    fm_time now = remote->scanner->now;
    if (now < dn_transaction_deadline(remote)) {
        return;
    }
    if (transaction->transport.ack_deadline != FM_NEVER) {
        if (!dn_transport_run(&transaction->transport, now)) {
            time_out(remote, "the node does not acknowledge a fragment of the request");
        }
    } else if (is_still_wanted(remote)) {
        transaction->deadline = now + remote->scanner->config->explicit_timeout;
    } else {
        time_out(remote, "no answer");
    }
}
