/* Shares a node's explicit connection among the jobs that want it. */
#include "devicenet/profiles/drive_check.h"
#include "devicenet/scanner/scanner.h"
#include "util/bytes.h"

/* I/O does not refresh the explicit connection's watchdog of ten seconds. */
#define KEEPALIVE_INTERVAL FM_SECONDS(4)

/* How long an unused connection is kept for the next request. Until then nobody else can own it. */
#define LINGER FM_SECONDS(1)

enum {
    SILENCES_TO_DROP = 2
};

void dn_remote_init(struct dn_remote *remote, struct dn_scanner *scanner, unsigned mac)
{
    remote->scanner = scanner;
    remote->mac = (uint8_t)mac;
    remote->bit = UINT64_C(1) << mac;
    remote->connection.deadline = FM_NEVER;
    remote->connection.receive_id = UINT16_MAX;
}

void dn_remote_wake(struct dn_remote *remote)
{
    remote->scanner->awake |= remote->bit;
}

void dn_remote_set_cause(struct dn_remote *remote, struct dn_report report, fm_state state,
                         fm_status status, const char *message)
{
    remote->report = report;
    device_set_error(remote->device, state, status, "%s", message);
}

void dn_remote_drop(struct dn_remote *remote, fm_drop reason, const char *why)
{
    dn_symptoms_drop(&remote->connection.symptoms, remote->scanner, reason, why);
}

bool dn_job_repeats_optional(struct dn_remote *remote)
{
    struct dn_explicit *connection = &remote->connection;
    connection->silences = 0;
    connection->ignores_questions |= connection->is_repeating;
    connection->is_repeating = !connection->ignores_questions;
    return connection->is_repeating;
}

void dn_job_excuse_silence(struct dn_remote *remote)
{
    if (remote->connection.silences >= SILENCES_TO_DROP) {
        remote->connection.silences = SILENCES_TO_DROP - 1;
        remote->connection.is_in_doubt = true;
    }
}

void dn_job_abort(struct dn_remote *remote, const struct dn_answer *why)
{
    const struct dn_job *job = remote->job;
    remote->job = NULL;
    dn_remote_wake(remote);
    if (job != NULL) {
        job->aborted(remote, why);
    }
}

/* An allocation is recorded here, so that it is released even if its job has ended meanwhile. */
void dn_job_answered(struct dn_remote *remote, const struct dn_answer *answer)
{
    unsigned asked = remote->allocating;
    remote->allocating = 0;
    if (answer->status == FM_OK) {
        remote->held |= (uint8_t)(asked & ~(unsigned)DN_CHOICE_EXPLICIT);
    }
    /* Some slaves with a UCMM give I/O connections only along with the predefined explicit one. */
    if (asked != 0 && (asked & DN_CHOICE_EXPLICIT) == 0 && remote->connection.via == DN_VIA_UCMM &&
        dn_answer_is(answer, DN_ERROR_BAD_VALUE) && remote->job != NULL) {
        dn_ask_allocate(remote, asked | DN_CHOICE_EXPLICIT);
    } else if (remote->job != NULL) {
        remote->job->answered(remote, answer);
    }
}

void dn_ask(struct dn_remote *remote, const struct dn_request *request)
{
    dn_transaction_ask(remote, request, dn_job_answered);
}

void dn_ask_attribute(struct dn_remote *remote, unsigned class_id, unsigned instance,
                      unsigned attribute)
{
    dn_transaction_read(remote, class_id, instance, attribute, dn_job_answered);
}

void dn_ask_allocate(struct dn_remote *remote, unsigned choice)
{
    remote->allocating = (uint8_t)choice;
    dn_transaction_allocation(remote, DN_SERVICE_ALLOCATE, choice, dn_job_answered);
}

void dn_ask_release(struct dn_remote *remote)
{
    dn_transaction_allocation(remote, DN_SERVICE_RELEASE, remote->held, dn_job_answered);
    remote->held = 0;
}

/* The job of giving back I/O connections that are no longer used. */

static void release_ask(struct dn_remote *remote)
{
    bool is_last_use = remote->device == NULL || dn_stopping(remote->scanner);
    if (is_last_use && remote->connection.via == DN_VIA_GROUP_2) {
        remote->job = NULL;
        dn_explicit_close(remote);
    } else {
        dn_ask_release(remote);
    }
}

static void release_ended(struct dn_remote *remote, const struct dn_answer *answer)
{
    (void)answer; /* whatever a node still holds, its watchdogs will free */
    remote->job = NULL;
    remote->held = 0;
}

static const struct dn_job release_job = {release_ask, release_ended, release_ended};

/*
 * The job of keeping the explicit connection alive. Unacknowledged outputs give no other sign that
 * the slave has stopped taking them, so for those it reads the state of their connection. If
 * that goes unanswered, the vendor is read next, which shows that the node is still there.
 */

static bool has_unacknowledged_outputs(const struct dn_remote *remote)
{
    return remote->io.connected && remote->io.production.used && remote->layout.outputs > 0 &&
           (remote->layout.choice & DN_CHOICE_NO_ACKS) != 0;
}

static void keepalive_ask(struct dn_remote *remote)
{
    if (has_unacknowledged_outputs(remote) && remote->connection.silences == 0) {
        dn_ask_attribute(remote, DN_CLASS_CONNECTION, DN_INSTANCE_POLL, DN_CONNECTION_STATE);
    } else {
        dn_ask_attribute(remote, DN_CLASS_IDENTITY, 1, DN_IDENTITY_VENDOR);
    }
}

static void keepalive_answered(struct dn_remote *remote, const struct dn_answer *answer)
{
    remote->job = NULL;
    if (has_unacknowledged_outputs(remote) && answer->response.length == 1 &&
        answer->response.data[0] == DN_STATE_TIMED_OUT) {
        dn_io_lose(remote, FM_ERR_WATCHDOG, "its output connection has timed out");
    }
}

static void keepalive_aborted(struct dn_remote *remote, const struct dn_answer *why)
{
    (void)why; /* the I/O watchdog tells whether the device is there */
    remote->keepalive_due = remote->scanner->now + KEEPALIVE_INTERVAL;
}

static const struct dn_job keepalive_job = {keepalive_ask, keepalive_answered, keepalive_aborted};

/* The job of finding out whether a device is a drive. It is asked once, and only when its I/O runs,
 * so that silence costs the start-up nothing. */

static void device_type_ask(struct dn_remote *remote)
{
    dn_ask_attribute(remote, DN_CLASS_IDENTITY, 1, DN_IDENTITY_DEVICE_TYPE);
}

static void device_type_answered(struct dn_remote *remote, const struct dn_answer *answer)
{
    dn_job_excuse_silence(remote);
    remote->job = NULL;
    remote->may_be_drive = false;
    if (answer->status == FM_OK && answer->response.length >= 2 && remote->device != NULL) {
        dn_drive_check_type(remote->device, get_le16(answer->response.data));
    }
}

static const struct dn_job device_type_job = {device_type_ask, device_type_answered,
                                              keepalive_aborted};

static const struct dn_job *device_type_begin(struct dn_remote *remote)
{
    return remote->may_be_drive && remote->io.connected &&
                   remote->connection.state == DN_EXPLICIT_OPEN
               ? &device_type_job
               : NULL;
}

/* Choosing the next job. */

static fm_time keepalive_time(const struct dn_remote *remote)
{
    const struct dn_explicit *connection = &remote->connection;
    if (connection->state != DN_EXPLICIT_OPEN) {
        return remote->keepalive_due;
    }
    return connection->silences > 0 ? 0 : connection->last_asked + KEEPALIVE_INTERVAL;
}

/* A device in fault keeps its connection, so that it can be reached to mend the fault. */
static bool keeps_connection(const struct dn_remote *remote)
{
    return remote->device != NULL && remote->report.cause != DN_CAUSE_OWNED &&
           !dn_stopping(remote->scanner);
}

static bool needs_keepalive(const struct dn_remote *remote)
{
    return remote->io.connected ||
           (remote->connection.state == DN_EXPLICIT_OPEN && keeps_connection(remote));
}

static bool must_release(const struct dn_remote *remote)
{
    return remote->held != 0 && !remote->io.connected;
}

/* When there will be work if nothing happens meanwhile. */
static fm_time next_work(const struct dn_remote *remote)
{
    bool stopping = dn_stopping(remote->scanner);
    fm_time next = FM_NEVER;
    if (must_release(remote)) {
        return remote->release_due;
    }
    if (remote->io.connected) {
        return keepalive_time(remote);
    }
    if (needs_keepalive(remote)) {
        next = keepalive_time(remote);
    } else if (remote->connection.state == DN_EXPLICIT_OPEN) {
        next = stopping ? 0 : remote->connection.last_asked + LINGER;
    }
    return remote->device != NULL && !stopping ? time_min(next, remote->startup_due) : next;
}

/* The kinds of job take turns, so that none can keep the others waiting. */
static const struct dn_job *choose_job(struct dn_remote *remote)
{
    static const struct dn_job *(*const offers[])(struct dn_remote *) = {
        dn_startup_begin, dn_request_begin, dn_relay_begin, dn_replacement_begin,
        device_type_begin};
    struct dn_scanner *scanner = remote->scanner;
    if (must_release(remote)) {
        const struct dn_transmitter *transmitter = &scanner->transmitter;
        bool idle_pending =
            (transmitter->to_idle & remote->bit) != 0 || transmitter->to_idle_strobe;
        if (idle_pending && scanner->now >= remote->release_due) {
            remote->release_due = scanner->now + scanner->options.response_timeout;
        }
        return scanner->now >= remote->release_due ? &release_job : NULL;
    }
    if (remote->connection.is_in_doubt && !dn_stopping(scanner)) {
        remote->connection.is_in_doubt = false;
        return &keepalive_job;
    }
    for (size_t tried = 0; tried < COUNT_OF(offers) && !dn_stopping(scanner); tried++) {
        const struct dn_job *job = offers[remote->turn](remote);
        remote->turn = (remote->turn + 1) % COUNT_OF(offers);
        if (job != NULL) {
            return job;
        }
    }
    return needs_keepalive(remote) && scanner->now >= keepalive_time(remote) ? &keepalive_job
                                                                             : NULL;
}

static bool is_busy(const struct dn_remote *remote)
{
    return remote->transaction.done != NULL || (remote->connection.state != DN_EXPLICIT_CLOSED &&
                                                remote->connection.state != DN_EXPLICIT_OPEN);
}

static void find_work(struct dn_remote *remote)
{
    if (remote->connection.state == DN_EXPLICIT_OPEN &&
        remote->connection.silences >= SILENCES_TO_DROP) {
        dn_explicit_drop(remote);
        if (!remote->io.connected) {
            remote->held = 0; /* it may be another master's by the time it is heard again */
        }
        char cause[MESSAGE_SIZE] = "the node gave a connection, but has stopped answering on it";
        dn_symptoms_explain(&remote->connection.symptoms, remote->scanner, NULL, cause);
        dn_job_abort(remote, &(struct dn_answer){.status = FM_ERR_TIMEOUT, .cause = cause});
    }
    if (remote->job == NULL) {
        remote->job = choose_job(remote);
    }
    bool open = remote->connection.state == DN_EXPLICIT_OPEN;
    if (remote->job != NULL) {
        (open ? remote->job->ask : dn_explicit_open)(remote);
        dn_remote_wake(remote);
    } else if (open && remote->scanner->now >= next_work(remote)) {
        dn_explicit_close(remote);
    }
}

fm_time dn_remote_run(struct dn_remote *remote)
{
    dn_transaction_run(remote);
    dn_explicit_run(remote);
    fm_time deadline = remote->io.connected ? dn_io_run(remote) : FM_NEVER;
    if (!is_busy(remote)) {
        find_work(remote);
    }
    if (is_busy(remote)) {
        return time_min(deadline,
                        time_min(dn_transaction_deadline(remote), remote->connection.deadline));
    }
    return time_min(deadline, next_work(remote));
}

/* An aborted start-up would blame the device, so one that is merely interrupted is just dropped. */
static void cancel_startup(struct dn_remote *remote)
{
    if (remote->job == &dn_startup_job) {
        remote->job = NULL;
    }
}

void dn_remote_forget(struct dn_remote *remote, const struct dn_answer *why)
{
    dn_io_disconnect(remote);
    dn_transmit_forget(remote);
    cancel_startup(remote);
    dn_explicit_drop(remote);
    dn_job_abort(remote, why);
    remote->held = 0;
    remote->startup_due = 0;
    remote->keepalive_due = 0;
}

void dn_remote_retire(struct dn_remote *remote)
{
    struct dn_scanner *scanner = remote->scanner;
    if (remote->io.connected) {
        dn_transmit_idle(scanner, remote->bit);
        remote->release_due = scanner->now + scanner->options.response_timeout;
        dn_io_disconnect(remote);
    }
    cancel_startup(remote);
    dn_ucmm_close_all(&scanner->ucmm, remote->mac);
    dn_remote_wake(remote);
}
