/* Shares a node's explicit connection among the jobs that want it. */
#include "devicenet/scanner/scanner.h"

/* I/O does not refresh the explicit connection's watchdog of ten seconds. */
#define KEEPALIVE_INTERVAL FM_SECONDS(4)

/* How long an unused connection is kept for the next request. Until then nobody else can own it. */
#define LINGER FM_SECONDS(1)

enum {
    SILENCES_TO_DROP = 2
};

void dn_peer_init(struct dn_peer *peer, struct dn_scanner *scanner, unsigned mac)
{
    peer->scanner = scanner;
    peer->mac = (uint8_t)mac;
    peer->bit = UINT64_C(1) << mac;
    peer->link.deadline = FM_NEVER;
    peer->link.receive_id = UINT16_MAX;
}

void dn_peer_wake(struct dn_peer *peer)
{
    peer->scanner->awake |= peer->bit;
}

void dn_peer_set_cause(struct dn_peer *peer, struct dn_report report, fm_state state,
                       fm_status status, const char *message)
{
    peer->report = report;
    device_set_error(peer->device, state, status, "%s", message);
}

void dn_job_abort(struct dn_peer *peer, const struct dn_answer *why)
{
    const struct dn_job *job = peer->job;
    peer->job = NULL;
    dn_peer_wake(peer);
    if (job != NULL) {
        job->aborted(peer, why);
    }
}

/* An allocation is recorded here, so that it is released even if its job has ended meanwhile. */
void dn_job_answered(struct dn_peer *peer, const struct dn_answer *answer)
{
    unsigned asked = peer->allocating;
    peer->allocating = 0;
    if (answer->status == FM_OK) {
        peer->held |= (uint8_t)(asked & ~(unsigned)DN_CHOICE_EXPLICIT);
    }
    /* Some slaves with a UCMM give I/O connections only along with the predefined explicit one. */
    if (asked != 0 && (asked & DN_CHOICE_EXPLICIT) == 0 && peer->link.way == DN_WAY_UCMM &&
        dn_answer_is(answer, DN_ERROR_BAD_VALUE) && peer->job != NULL) {
        dn_ask_allocate(peer, asked | DN_CHOICE_EXPLICIT);
    } else if (peer->job != NULL) {
        peer->job->answered(peer, answer);
    }
}

void dn_ask(struct dn_peer *peer, const struct dn_request *request)
{
    dn_exchange_ask(peer, request, dn_job_answered);
}

void dn_ask_attribute(struct dn_peer *peer, unsigned class_id, unsigned instance,
                      unsigned attribute)
{
    dn_exchange_read(peer, class_id, instance, attribute, dn_job_answered);
}

void dn_ask_allocate(struct dn_peer *peer, unsigned choice)
{
    peer->allocating = (uint8_t)choice;
    dn_exchange_allocation(peer, DN_SERVICE_ALLOCATE, choice, dn_job_answered);
}

void dn_ask_release(struct dn_peer *peer)
{
    dn_exchange_allocation(peer, DN_SERVICE_RELEASE, peer->held, dn_job_answered);
    peer->held = 0;
}

/* The job of giving back I/O connections that are no longer used. */

static void release_ask(struct dn_peer *peer)
{
    bool last_business = peer->device == NULL || dn_stopping(peer->scanner);
    if (last_business && peer->link.way == DN_WAY_GROUP_2) {
        peer->job = NULL;
        dn_link_close(peer);
    } else {
        dn_ask_release(peer);
    }
}

static void release_ended(struct dn_peer *peer, const struct dn_answer *answer)
{
    (void)answer; /* whatever a node still holds, its watchdogs will free */
    peer->job = NULL;
    peer->held = 0;
}

static const struct dn_job release_job = {release_ask, release_ended, release_ended};

/*
 * The job of keeping the explicit connection alive. Unacknowledged outputs give no other sign that
 * the slave has stopped taking them, so for those it reads the state of their connection.
 */

static bool produces_blindly(const struct dn_peer *peer)
{
    return peer->io.connected && peer->io.production.used && peer->layout.outputs > 0 &&
           (peer->layout.choice & DN_CHOICE_NO_ACKS) != 0;
}

static void keepalive_ask(struct dn_peer *peer)
{
    if (produces_blindly(peer)) {
        dn_ask_attribute(peer, DN_CLASS_CONNECTION, DN_INSTANCE_POLL, DN_CONNECTION_STATE);
    } else {
        dn_ask_attribute(peer, DN_CLASS_IDENTITY, 1, DN_IDENTITY_VENDOR);
    }
}

static void keepalive_answered(struct dn_peer *peer, const struct dn_answer *answer)
{
    peer->job = NULL;
    if (produces_blindly(peer) && answer->response.length == 1 &&
        answer->response.data[0] == DN_STATE_TIMED_OUT) {
        dn_io_lose(peer, FM_ERR_WATCHDOG, "its output connection has timed out");
    }
}

static void keepalive_aborted(struct dn_peer *peer, const struct dn_answer *why)
{
    (void)why; /* the I/O watchdog tells whether the device is there */
    peer->keepalive_due = peer->scanner->now + KEEPALIVE_INTERVAL;
}

static const struct dn_job keepalive_job = {keepalive_ask, keepalive_answered, keepalive_aborted};

static fm_time keepalive_time(const struct dn_peer *peer)
{
    const struct dn_link *link = &peer->link;
    if (link->state != DN_LINK_OPEN) {
        return peer->keepalive_due;
    }
    return link->silences > 0 ? 0 : link->last_asked + KEEPALIVE_INTERVAL;
}

/* A device in fault keeps its connection, so that it can be reached to mend the fault. */
static bool keeps_link(const struct dn_peer *peer)
{
    return peer->device != NULL && peer->report.cause != DN_CAUSE_OWNED &&
           !dn_stopping(peer->scanner);
}

static bool needs_keepalive(const struct dn_peer *peer)
{
    return peer->io.connected || (peer->link.state == DN_LINK_OPEN && keeps_link(peer));
}

static bool owes_release(const struct dn_peer *peer)
{
    return peer->held != 0 && !peer->io.connected;
}

/* When there will be work if nothing happens meanwhile. */
static fm_time next_work(const struct dn_peer *peer)
{
    bool stopping = dn_stopping(peer->scanner);
    fm_time next = FM_NEVER;
    if (owes_release(peer)) {
        return peer->release_due;
    }
    if (peer->io.connected) {
        return keepalive_time(peer);
    }
    if (needs_keepalive(peer)) {
        next = keepalive_time(peer);
    } else if (peer->link.state == DN_LINK_OPEN) {
        next = stopping ? 0 : peer->link.last_asked + LINGER;
    }
    return peer->device != NULL && !stopping ? time_min(next, peer->startup_due) : next;
}

/* The kinds of job take turns, so that none can keep the others waiting. */
static const struct dn_job *choose_job(struct dn_peer *peer)
{
    static const struct dn_job *(*const offers[])(struct dn_peer *) = {
        dn_startup_begin, dn_request_begin, dn_relay_begin};
    struct dn_scanner *scanner = peer->scanner;
    if (owes_release(peer)) {
        const struct dn_transmitter *transmitter = &scanner->transmitter;
        bool idle_owed = (transmitter->to_idle & peer->bit) != 0 || transmitter->to_idle_strobe;
        if (idle_owed && scanner->now >= peer->release_due) {
            peer->release_due = scanner->now + scanner->options.response_timeout;
        }
        return scanner->now >= peer->release_due ? &release_job : NULL;
    }
    for (size_t tried = 0; tried < COUNT_OF(offers) && !dn_stopping(scanner); tried++) {
        const struct dn_job *job = offers[peer->turn](peer);
        peer->turn = (peer->turn + 1) % COUNT_OF(offers);
        if (job != NULL) {
            return job;
        }
    }
    return needs_keepalive(peer) && scanner->now >= keepalive_time(peer) ? &keepalive_job : NULL;
}

static bool is_busy(const struct dn_peer *peer)
{
    return peer->exchange.done != NULL ||
           (peer->link.state != DN_LINK_CLOSED && peer->link.state != DN_LINK_OPEN);
}

static void find_work(struct dn_peer *peer)
{
    if (peer->link.state == DN_LINK_OPEN && peer->link.silences >= SILENCES_TO_DROP) {
        dn_link_drop(peer);
        if (!peer->io.connected) {
            peer->held = 0; /* it may be another master's by the time it is heard again */
        }
        dn_job_abort(peer,
                     &(struct dn_answer){
                         .status = FM_ERR_TIMEOUT,
                         .cause = "the node gave a connection, but has stopped answering on it"});
    }
    if (peer->job == NULL) {
        peer->job = choose_job(peer);
    }
    bool open = peer->link.state == DN_LINK_OPEN;
    if (peer->job != NULL) {
        (open ? peer->job->ask : dn_link_open)(peer);
        dn_peer_wake(peer);
    } else if (open && peer->scanner->now >= next_work(peer)) {
        dn_link_close(peer);
    }
}

fm_time dn_peer_run(struct dn_peer *peer)
{
    dn_exchange_run(peer);
    dn_link_run(peer);
    fm_time deadline = peer->io.connected ? dn_io_run(peer) : FM_NEVER;
    if (!is_busy(peer)) {
        find_work(peer);
    }
    if (is_busy(peer)) {
        return time_min(deadline, time_min(dn_exchange_deadline(peer), peer->link.deadline));
    }
    return time_min(deadline, next_work(peer));
}

/* The startup's verdicts are about the device, so it is not told of what merely interrupts it. */
static void cancel_startup(struct dn_peer *peer)
{
    if (peer->job == &dn_startup_job) {
        peer->job = NULL;
    }
}

void dn_peer_forget(struct dn_peer *peer, const struct dn_answer *why)
{
    dn_io_disconnect(peer);
    dn_transmit_forget(peer);
    cancel_startup(peer);
    dn_link_drop(peer);
    dn_job_abort(peer, why);
    peer->held = 0;
    peer->startup_due = 0;
    peer->keepalive_due = 0;
}

void dn_peer_retire(struct dn_peer *peer)
{
    struct dn_scanner *scanner = peer->scanner;
    if (peer->io.connected) {
        dn_transmit_idle(scanner, peer->bit);
        peer->release_due = scanner->now + scanner->options.response_timeout;
        dn_io_disconnect(peer);
    }
    cancel_startup(peer);
    dn_ucmm_close_all(&scanner->ucmm, peer->mac);
    dn_peer_wake(peer);
}
