/*
 * Opening and closing the explicit connection to a node.
 *
 * A node is first asked through its UCMM. Any answer, even a refusal, means that it has one or
 * that another master stands in for it. Only silence leads on to the Group 2 only way. (This rule
 * is unconfirmed, though a real scanner's trace shows the same order.)
 */
#include "devicenet/codec/names.h"
#include "devicenet/scanner/scanner.h"

enum {
    PROBES = 2
};

/* First what a PLC was seen to ask for, then what the least capable nodes take, then the rest. */
static const struct dn_open_request proposals[] = {
    {DN_FORMAT_16_16, DN_SELECT_GROUP_3, 4}, {DN_FORMAT_8_8, DN_SELECT_GROUP_3, 0},
    {DN_FORMAT_8_8, DN_SELECT_GROUP_3, 1},   {DN_FORMAT_8_8, DN_SELECT_GROUP_1, 10},
    {DN_FORMAT_8_8, DN_SELECT_GROUP_2, 0},
};

static void set_state(struct dn_remote *remote, enum dn_explicit_state state)
{
    remote->connection.state = state;
    remote->connection.deadline = FM_NEVER;
    remote->connection.silences = 0;
    remote->connection.is_in_doubt = false;
    dn_remote_wake(remote);
}

void dn_explicit_drop(struct dn_remote *remote)
{
    struct dn_explicit *connection = &remote->connection;
    if (connection->state == DN_EXPLICIT_OPEN && connection->via == DN_VIA_UCMM) {
        connection->old_expires =
            remote->scanner->now + DN_WATCHDOG_FACTOR * FM_MS(DN_EXPLICIT_EPR_MS);
    }
    dn_transaction_abandon(remote);
    dn_ucmm_close_all(&remote->scanner->ucmm, remote->mac);
    set_state(remote, DN_EXPLICIT_CLOSED);
}

static void end_attempt(struct dn_remote *remote)
{
    dn_explicit_drop(remote);
    if (remote->held == 0) {
        remote->connection.via = DN_VIA_UNKNOWN;
    }
}

static void fail(struct dn_remote *remote, fm_status status, const struct dn_response *response,
                 const char *cause)
{
    end_attempt(remote);
    dn_job_abort(remote, &(struct dn_answer){status, *response, cause});
}

/* A stall of the host can outlast what is queued, and a node that was not asked is not absent. */
static bool deserves_second_attempt(const struct dn_remote *remote)
{
    const struct dn_scanner *scanner = remote->scanner;
    return remote->job != NULL && !remote->connection.is_second_attempt &&
           dn_symptoms_show_unsent(&remote->connection.symptoms, scanner) &&
           !dn_bus_is_unheard(&scanner->bus) && !dn_stopping(scanner);
}

static void take_silence(struct dn_remote *remote)
{
    if (deserves_second_attempt(remote)) {
        end_attempt(remote);
        dn_explicit_open(remote);
        remote->connection.is_second_attempt = true;
        return;
    }
    char cause[MESSAGE_SIZE] = "no node answers at this address";
    remote->connection.was_out_of_reach =
        dn_symptoms_blame_us(&remote->connection.symptoms, remote->scanner);
    dn_symptoms_explain(&remote->connection.symptoms, remote->scanner,
                        "check its power, cable, MAC ID and bit rate", cause);
    fail(remote, FM_ERR_NO_RESPONSE, &(struct dn_response){0}, cause);
}

static void fail_refused(struct dn_remote *remote, const char *step,
                         const struct dn_response *refusal)
{
    char text[DN_TEXT_SIZE];
    char cause[MESSAGE_SIZE];
    text_format(cause, sizeof cause, "%s was refused: %s; it may have no connection to spare", step,
                dn_refusal_text(text, refusal));
    fail(remote, FM_ERR_REFUSED, refusal, cause);
}

static void use_route(struct dn_remote *remote, enum dn_via via, struct dn_route route)
{
    struct dn_scanner *scanner = remote->scanner;
    bool in_group_2 = dn_id_decode(route.client_id).group == 2;
    remote->connection.via = via;
    remote->connection.receive_id = route.server_id;
    remote->transaction.xid = true; /* so that the first request has 0 */
    dn_transport_open(&remote->transaction.transport, &scanner->queue, route.client_id,
                      in_group_2 ? scanner->mac : remote->mac);
}

static void become_open(struct dn_remote *remote, unsigned format)
{
    if (format > DN_FORMAT_PATH) {
        char cause[MESSAGE_SIZE];
        text_format(cause, sizeof cause, "the node asks for the unknown message format %u", format);
        fail(remote, FM_ERR_PROTOCOL, &(struct dn_response){0}, cause);
        return;
    }
    remote->connection.format = (enum dn_format)format;
    remote->connection.is_repeating = false;
    remote->connection.ignores_questions = false;
    remote->connection.last_asked = remote->scanner->now;
    set_state(remote, DN_EXPLICIT_OPEN);
}

/* The Group 2 only way. */

static void allocate(struct dn_remote *remote);

static void fail_owned(struct dn_remote *remote)
{
    const struct dn_response refusal = {DN_SERVICE_ERROR, DN_ERROR_CONFLICT, DN_DETAIL_OTHER_MASTER,
                                        NULL, 0};
    fail(remote, FM_ERR_OWNED, &refusal, DN_OWNED_TEXT);
}

static void reclaimed(struct dn_remote *remote, const struct dn_answer *answer)
{
    switch (dn_reclaim_answered(remote, answer)) {
    case DN_RECLAIM_MORE:
        dn_reclaim_ask(remote, reclaimed);
        break;
    case DN_RECLAIM_DONE:
        allocate(remote);
        break;
    case DN_RECLAIM_OWNED:
        fail_owned(remote);
        break;
    }
}

static void allocated(struct dn_remote *remote, const struct dn_answer *answer)
{
    const struct dn_response *response = &answer->response;
    bool survives = dn_answer_is(answer, DN_ERROR_ALREADY);
    if (answer->status == FM_OK) {
        become_open(remote, response->length > 0 ? response->data[0] & 0x0F : DN_FORMAT_8_8);
    } else if (survives && remote->held != 0) {
        become_open(remote, remote->connection.format);
    } else if (survives && !remote->reclaim.tried) {
        dn_reclaim_begin(remote, DN_CHOICE_EXPLICIT | DN_CHOICE_IO | DN_CHOICE_NO_ACKS);
        dn_reclaim_ask(remote, reclaimed);
    } else if (dn_answer_is_owned(answer)) {
        fail_owned(remote);
    } else if (answer->status == FM_ERR_REFUSED) {
        fail_refused(remote, "allocating the explicit connection", response);
    } else {
        take_silence(remote);
    }
}

static void allocate(struct dn_remote *remote)
{
    dn_transaction_allocation(remote, DN_SERVICE_ALLOCATE, DN_CHOICE_EXPLICIT, allocated);
}

static void begin_group_2(struct dn_remote *remote)
{
    use_route(remote, DN_VIA_GROUP_2,
              (struct dn_route){dn_group2(DN_G2_REQUEST, remote->mac),
                                dn_group2(DN_G2_RESPONSE, remote->mac)});
    set_state(remote, DN_EXPLICIT_ALLOCATING);
    remote->reclaim.tried = false;
    allocate(remote);
}

/* The UCMM way. */

static void send_ucmm(struct dn_remote *remote, struct dn_frame frame)
{
    struct dn_scanner *scanner = remote->scanner;
    /* ucmm_timeout is short, as most nodes have no UCMM. One that has refused an Open gets longer.
     */
    bool has_answered =
        remote->connection.state == DN_EXPLICIT_PROBING && remote->connection.proposal > 0;
    fm_time least = has_answered ? scanner->config->explicit_timeout : 0;
    remote->connection.deadline = scanner->now + time_max(scanner->config->ucmm_timeout, least);
    remote->connection.unanswered++;
    dn_queue_push(&scanner->queue, frame, scanner->now);
}

static void send_open(struct dn_remote *remote)
{
    send_ucmm(remote, dn_open_request_encode(remote->scanner->mac, remote->mac,
                                             &proposals[remote->connection.proposal]));
}

static void send_close(struct dn_remote *remote, enum dn_explicit_state state)
{
    set_state(remote, state);
    send_ucmm(remote, dn_close_request_encode(remote->scanner->mac, remote->mac,
                                              remote->connection.instance));
}

static void propose(struct dn_remote *remote, size_t proposal)
{
    dn_transaction_abandon(remote);
    set_state(remote, DN_EXPLICIT_PROBING);
    remote->connection.proposal = proposal;
    remote->connection.outdated = remote->connection.unanswered;
    send_open(remote);
}

static void take_open_response(struct dn_remote *remote, const struct dn_response *response)
{
    struct dn_explicit *connection = &remote->connection;
    struct dn_open_response opened;
    struct dn_route route;
    if (!dn_refused(response) &&
        dn_open_response_decode(response->data, response->length, &opened) &&
        dn_open_route(remote->scanner->mac, remote->mac, &proposals[connection->proposal], &opened,
                      &route)) {
        dn_transaction_abandon(remote);
        connection->instance = opened.instance;
        connection->old_expires = 0;
        use_route(remote, DN_VIA_UCMM, route);
        become_open(remote, opened.format);
    } else if (connection->proposal + 1 < COUNT_OF(proposals)) {
        propose(remote, connection->proposal + 1);
    } else if (dn_refused(response)) {
        fail_refused(remote, "opening a UCMM connection", response);
    } else {
        fail(remote, FM_ERR_PROTOCOL, &(struct dn_response){0},
             "the node's answers to UCMM Open requests name no usable connection");
    }
}

/*
 * Whether an answer is to the form of Open that is being tried; a refusal does not say what it
 * refuses. Say a slow node was sent form 1 twice. Its first refusal makes us send form 2. Its
 * second refusal is still about form 1 and is skipped, or every later answer would be taken for the
 * next's.
 */
static bool count_answer(struct dn_explicit *connection, const struct dn_response *response)
{
    bool is_outdated = connection->outdated > 0 && response->service != DN_SERVICE_OPEN;
    connection->unanswered -= connection->unanswered > 0;
    connection->outdated -= is_outdated;
    return !is_outdated;
}

void dn_explicit_take_ucmm(struct dn_remote *remote, const struct frame *frame)
{
    struct dn_explicit *connection = &remote->connection;
    struct dn_response response;
    if (dn_header_decode(frame->data[0]).fragmented ||
        !dn_response_decode(frame->data + 1, frame->length - 1, &response)) {
        dn_remote_drop(remote, FM_DROP_MALFORMED, "they are not well-formed answers");
        return;
    }
    bool is_current = count_answer(connection, &response);
    bool answers_open = dn_refused(&response) || response.service == DN_SERVICE_OPEN;
    bool answers_close = dn_refused(&response) || response.service == DN_SERVICE_CLOSE;
    /* A slow node's answer is still welcome while the Group 2 only way is being tried. */
    bool opening =
        connection->state == DN_EXPLICIT_PROBING || connection->state == DN_EXPLICIT_ALLOCATING;
    if (opening && answers_open && is_current) {
        take_open_response(remote, &response);
    } else if (connection->state == DN_EXPLICIT_CLOSING_OLD && answers_close) {
        connection->old_expires = 0;
        propose(remote, 0);
    } else if (connection->state == DN_EXPLICIT_CLOSING && answers_close) {
        dn_explicit_drop(remote);
    } else {
        dn_remote_drop(remote, FM_DROP_LATE, "its UCMM answers too late, so raise ucmm_timeout");
    }
}

static enum dn_ucmm_use ucmm_use(const struct dn_remote *remote)
{
    return remote->config != NULL ? remote->config->ucmm : DN_UCMM_AUTO;
}

/* A node that was Group 2 only a moment ago is not probed again unless that way fails. */
void dn_explicit_open(struct dn_remote *remote)
{
    struct dn_explicit *connection = &remote->connection;
    dn_symptoms_clear(&connection->symptoms, remote->scanner);
    connection->is_second_attempt = false;
    connection->was_out_of_reach = false;
    connection->proposal = 0;
    connection->unanswered = 0;
    connection->outdated = 0;
    if (ucmm_use(remote) == DN_UCMM_NO ||
        (ucmm_use(remote) == DN_UCMM_AUTO && connection->via == DN_VIA_GROUP_2)) {
        begin_group_2(remote);
    } else if (remote->scanner->now < connection->old_expires) {
        send_close(remote, DN_EXPLICIT_CLOSING_OLD);
    } else {
        propose(remote, 0);
    }
}

static void released(struct dn_remote *remote, const struct dn_answer *answer)
{
    (void)answer; /* whatever a node still holds, its watchdogs will free */
    dn_explicit_drop(remote);
}

void dn_explicit_close(struct dn_remote *remote)
{
    dn_ucmm_close_all(&remote->scanner->ucmm, remote->mac);
    if (remote->connection.via == DN_VIA_UCMM) {
        send_close(remote, DN_EXPLICIT_CLOSING);
        return;
    }
    set_state(remote, DN_EXPLICIT_CLOSING);
    dn_transaction_allocation(remote, DN_SERVICE_RELEASE, DN_CHOICE_EXPLICIT | remote->held,
                              released);
    remote->held = 0;
}

void dn_explicit_hurry(struct dn_remote *remote)
{
    struct dn_explicit *connection = &remote->connection;
    if (connection->state != DN_EXPLICIT_CLOSED && connection->state != DN_EXPLICIT_OPEN) {
        connection->deadline = remote->scanner->now + remote->scanner->options.response_timeout;
    }
}

void dn_explicit_run(struct dn_remote *remote)
{
    struct dn_explicit *connection = &remote->connection;
    if (remote->scanner->now < connection->deadline) {
        return;
    }
    if (connection->state == DN_EXPLICIT_CLOSING) {
        dn_explicit_drop(remote);
    } else if (dn_stopping(remote->scanner)) {
        remote->held = 0;
        take_silence(remote);
    } else if (connection->state == DN_EXPLICIT_CLOSING_OLD) {
        propose(remote, 0);
    } else if (++connection->silences < PROBES) {
        /* After the long wait, whatever is unanswered has been lost. */
        if (connection->proposal > 0) {
            connection->unanswered = 0;
            connection->outdated = 0;
        }
        send_open(remote);
    } else if (connection->proposal > 0 || ucmm_use(remote) == DN_UCMM_YES || remote->held != 0) {
        take_silence(remote);
    } else {
        begin_group_2(remote);
    }
}
