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

static void set_state(struct dn_peer *peer, enum dn_link_state state)
{
    peer->link.state = state;
    peer->link.deadline = FM_NEVER;
    peer->link.silences = 0;
    dn_peer_wake(peer);
}

void dn_link_drop(struct dn_peer *peer)
{
    struct dn_link *link = &peer->link;
    if (link->state == DN_LINK_OPEN && link->way == DN_WAY_UCMM) {
        link->lapses = peer->scanner->now + DN_WATCHDOG_FACTOR * FM_MS(DN_EXPLICIT_EPR_MS);
    }
    dn_exchange_abandon(peer);
    dn_ucmm_close_all(&peer->scanner->ucmm, peer->mac);
    set_state(peer, DN_LINK_CLOSED);
}

static void fail(struct dn_peer *peer, fm_status status, const struct dn_response *response,
                 const char *cause)
{
    dn_link_drop(peer);
    if (peer->held == 0) {
        peer->link.way = DN_WAY_UNKNOWN;
    }
    dn_job_abort(peer, &(struct dn_answer){status, *response, cause});
}

static void fail_silent(struct dn_peer *peer)
{
    fail(peer, FM_ERR_NO_RESPONSE, &(struct dn_response){0},
         "no node answers at this address; check its power, cable, MAC ID and bit rate");
}

static void fail_refused(struct dn_peer *peer, const char *step, const struct dn_response *refusal)
{
    char text[DN_TEXT_SIZE];
    char cause[MESSAGE_SIZE];
    text_format(cause, sizeof cause, "%s was refused: %s; it may have no connection to spare", step,
                dn_refusal_text(text, refusal));
    fail(peer, FM_ERR_REFUSED, refusal, cause);
}

static void use_route(struct dn_peer *peer, enum dn_way way, struct dn_route route)
{
    struct dn_scanner *scanner = peer->scanner;
    bool in_group_2 = dn_id_decode(route.client_id).group == 2;
    peer->link.way = way;
    peer->link.receive_id = route.server_id;
    peer->exchange.xid = true; /* so that the first request has 0 */
    dn_channel_open(&peer->exchange.channel, &scanner->queue, route.client_id,
                    in_group_2 ? scanner->mac : peer->mac);
}

static void become_open(struct dn_peer *peer, unsigned format)
{
    if (format > DN_FORMAT_PATH) {
        char cause[MESSAGE_SIZE];
        text_format(cause, sizeof cause, "the node asks for the unknown message format %u", format);
        fail(peer, FM_ERR_PROTOCOL, &(struct dn_response){0}, cause);
        return;
    }
    peer->link.format = (enum dn_format)format;
    peer->link.last_asked = peer->scanner->now;
    set_state(peer, DN_LINK_OPEN);
}

/* The Group 2 only way. */

static void allocate(struct dn_peer *peer);

static void fail_owned(struct dn_peer *peer)
{
    const struct dn_response refusal = {DN_SERVICE_ERROR, DN_ERROR_CONFLICT, DN_DETAIL_OTHER_MASTER,
                                        NULL, 0};
    fail(peer, FM_ERR_OWNED, &refusal, DN_OWNED_TEXT);
}

static void reclaimed(struct dn_peer *peer, const struct dn_answer *answer)
{
    switch (dn_reclaim_answered(peer, answer)) {
    case DN_RECLAIM_MORE:
        dn_reclaim_ask(peer, reclaimed);
        break;
    case DN_RECLAIM_DONE:
        allocate(peer);
        break;
    case DN_RECLAIM_OWNED:
        fail_owned(peer);
        break;
    }
}

static void allocated(struct dn_peer *peer, const struct dn_answer *answer)
{
    const struct dn_response *response = &answer->response;
    bool survives = dn_answer_is(answer, DN_ERROR_ALREADY);
    if (answer->status == FM_OK) {
        become_open(peer, response->length > 0 ? response->data[0] & 0x0F : DN_FORMAT_8_8);
    } else if (survives && peer->held != 0) {
        become_open(peer, peer->link.format);
    } else if (survives && !peer->reclaim.tried) {
        dn_reclaim_begin(peer, DN_CHOICE_EXPLICIT | DN_CHOICE_IO | DN_CHOICE_NO_ACKS);
        dn_reclaim_ask(peer, reclaimed);
    } else if (dn_answer_is_owned(answer)) {
        fail_owned(peer);
    } else if (answer->status == FM_ERR_REFUSED) {
        fail_refused(peer, "allocating the explicit connection", response);
    } else {
        fail_silent(peer);
    }
}

static void allocate(struct dn_peer *peer)
{
    dn_exchange_allocation(peer, DN_SERVICE_ALLOCATE, DN_CHOICE_EXPLICIT, allocated);
}

static void begin_group_2(struct dn_peer *peer)
{
    use_route(peer, DN_WAY_GROUP_2,
              (struct dn_route){dn_group2(DN_G2_REQUEST, peer->mac),
                                dn_group2(DN_G2_RESPONSE, peer->mac)});
    set_state(peer, DN_LINK_ALLOCATING);
    peer->reclaim.tried = false;
    allocate(peer);
}

/* The UCMM way. */

static void send_ucmm(struct dn_peer *peer, struct dn_frame frame)
{
    struct dn_scanner *scanner = peer->scanner;
    /* The short wait is for nodes that may have no UCMM. One that has refused us has one. */
    bool has_answered = peer->link.state == DN_LINK_PROBING && peer->link.proposal > 0;
    fm_time least = has_answered ? scanner->config->explicit_timeout : 0;
    peer->link.deadline = scanner->now + time_max(scanner->config->ucmm_timeout, least);
    peer->link.unanswered++;
    dn_queue_push(&scanner->queue, frame, scanner->now);
}

static void send_open(struct dn_peer *peer)
{
    send_ucmm(peer, dn_open_request_encode(peer->scanner->mac, peer->mac,
                                           &proposals[peer->link.proposal]));
}

static void send_close(struct dn_peer *peer, enum dn_link_state state)
{
    set_state(peer, state);
    send_ucmm(peer, dn_close_request_encode(peer->scanner->mac, peer->mac, peer->link.instance));
}

static void propose(struct dn_peer *peer, size_t proposal)
{
    dn_exchange_abandon(peer);
    set_state(peer, DN_LINK_PROBING);
    peer->link.proposal = proposal;
    peer->link.outdated = peer->link.unanswered;
    send_open(peer);
}

static void take_open_response(struct dn_peer *peer, const struct dn_response *response)
{
    struct dn_link *link = &peer->link;
    struct dn_open_response opened;
    struct dn_route route;
    if (!dn_refused(response) &&
        dn_open_response_decode(response->data, response->length, &opened) &&
        dn_open_route(peer->scanner->mac, peer->mac, &proposals[link->proposal], &opened, &route)) {
        dn_exchange_abandon(peer);
        link->instance = opened.instance;
        link->lapses = 0;
        use_route(peer, DN_WAY_UCMM, route);
        become_open(peer, opened.format);
    } else if (link->proposal + 1 < COUNT_OF(proposals)) {
        propose(peer, link->proposal + 1);
    } else if (dn_refused(response)) {
        fail_refused(peer, "opening a UCMM connection", response);
    } else {
        fail(peer, FM_ERR_PROTOCOL, &(struct dn_response){0},
             "the node's answers to UCMM Open requests name no usable connection");
    }
}

/*
 * A refusal does not say what it refuses, and a slow node has been asked twice. Taking its second
 * refusal for that of the next form of Open would pair every later answer with the wrong request.
 */
static bool count_answer(struct dn_link *link, const struct dn_response *response)
{
    bool is_outdated = link->outdated > 0 && response->service != DN_SERVICE_OPEN;
    link->unanswered -= link->unanswered > 0;
    link->outdated -= is_outdated;
    return !is_outdated;
}

void dn_link_take_ucmm(struct dn_peer *peer, const struct frame *frame)
{
    struct dn_link *link = &peer->link;
    struct dn_response response;
    if (dn_header_decode(frame->data[0]).fragmented ||
        !dn_response_decode(frame->data + 1, frame->length - 1, &response)) {
        network_drop(peer->scanner->network, FM_DROP_MALFORMED);
        return;
    }
    bool is_current = count_answer(link, &response);
    bool answers_open = dn_refused(&response) || response.service == DN_SERVICE_OPEN;
    bool answers_close = dn_refused(&response) || response.service == DN_SERVICE_CLOSE;
    /* A slow node's answer is still welcome while the Group 2 only way is being tried. */
    bool opening = link->state == DN_LINK_PROBING || link->state == DN_LINK_ALLOCATING;
    if (opening && answers_open && is_current) {
        take_open_response(peer, &response);
    } else if (link->state == DN_LINK_TIDYING && answers_close) {
        link->lapses = 0;
        propose(peer, 0);
    } else if (link->state == DN_LINK_CLOSING && answers_close) {
        dn_link_drop(peer);
    } else {
        network_drop(peer->scanner->network, FM_DROP_LATE);
    }
}

static enum dn_ucmm_use ucmm_use(const struct dn_peer *peer)
{
    return peer->config != NULL ? peer->config->ucmm : DN_UCMM_AUTO;
}

/* A node that was Group 2 only a moment ago is not probed again unless that way fails. */
void dn_link_open(struct dn_peer *peer)
{
    struct dn_link *link = &peer->link;
    link->proposal = 0;
    link->unanswered = 0;
    link->outdated = 0;
    if (ucmm_use(peer) == DN_UCMM_NO ||
        (ucmm_use(peer) == DN_UCMM_AUTO && link->way == DN_WAY_GROUP_2)) {
        begin_group_2(peer);
    } else if (peer->scanner->now < link->lapses) {
        send_close(peer, DN_LINK_TIDYING);
    } else {
        propose(peer, 0);
    }
}

static void released(struct dn_peer *peer, const struct dn_answer *answer)
{
    (void)answer; /* whatever a node still holds, its watchdogs will free */
    dn_link_drop(peer);
}

void dn_link_close(struct dn_peer *peer)
{
    dn_ucmm_close_all(&peer->scanner->ucmm, peer->mac);
    if (peer->link.way == DN_WAY_UCMM) {
        send_close(peer, DN_LINK_CLOSING);
        return;
    }
    set_state(peer, DN_LINK_CLOSING);
    dn_exchange_allocation(peer, DN_SERVICE_RELEASE, DN_CHOICE_EXPLICIT | peer->held, released);
    peer->held = 0;
}

void dn_link_hurry(struct dn_peer *peer)
{
    struct dn_link *link = &peer->link;
    if (link->state != DN_LINK_CLOSED && link->state != DN_LINK_OPEN) {
        link->deadline = peer->scanner->now + peer->scanner->options.response_timeout;
    }
}

void dn_link_run(struct dn_peer *peer)
{
    struct dn_link *link = &peer->link;
    if (peer->scanner->now < link->deadline) {
        return;
    }
    if (link->state == DN_LINK_CLOSING) {
        dn_link_drop(peer);
    } else if (dn_stopping(peer->scanner)) {
        peer->held = 0;
        fail_silent(peer);
    } else if (link->state == DN_LINK_TIDYING) {
        propose(peer, 0);
    } else if (++link->silences < PROBES) {
        if (link->proposal > 0) { /* after the long wait, whatever is unanswered has been lost */
            link->unanswered = 0;
            link->outdated = 0;
        }
        send_open(peer);
    } else if (link->proposal > 0 || ucmm_use(peer) == DN_UCMM_YES || peer->held != 0) {
        fail_silent(peer);
    } else {
        begin_group_2(peer);
    }
}
