/*
 * A remote node is what the scanner knows of one other MAC ID, declared or not.
 *
 * Explicit messaging with it has three layers, each driven by the one above:
 *
 *   job          a series of requests with one purpose, such as start-up, an application's
 *                request, relaying for a tool or keep-alive. One runs at a time.
 *   connection   the explicit connection, which is opened when a job needs it
 *   transaction  one request and its answer, over a transport (messaging/transport.h)
 *
 * The connection's states (explicit_connection.c):
 *
 *   CLOSED --> [CLOSING_OLD] --> PROBING --UCMM Open accepted--> OPEN --> CLOSING --> CLOSED
 *      |                            | two silences                ^    unused
 *      +--known as Group 2 only--> ALLOCATING --Allocate accepted-+
 *
 * A failure in any state, or two unanswered requests in a row, leads to CLOSED and aborts the job.
 * dn_remote_run() is the only driver: it chooses a job, opens the connection and lets the job ask.
 */
#ifndef FM_DEVICENET_SCANNER_REMOTE_NODE_H
#define FM_DEVICENET_SCANNER_REMOTE_NODE_H

#include "devicenet/messaging/ucmm.h"
#include "devicenet/scanner/control.h"
#include "devicenet/scanner/io.h"
#include "util/rate_limit.h"

#define DN_OWNED_TEXT                                                                              \
    "another master owns the node (94 0C 01); take it out of that master's scan list"

struct dn_remote;

/* How a transaction, or the opening of a connection, ended. */
struct dn_answer {
    fm_status status;
    struct dn_response response; /* with FM_OK or a refusal; otherwise zeros */
    const char *cause;           /* unless FM_OK */
};

typedef void (*dn_answer_fn)(struct dn_remote *remote, const struct dn_answer *answer);

struct dn_transaction {
    dn_answer_fn done; /* NULL unless one is under way */
    uint8_t service;
    bool xid;
    bool unconnected; /* so its answer says nothing about the explicit connection */
    fm_time deadline;
    unsigned extensions; /* how often more fragments may still put the deadline off */
    struct dn_transport transport;
};

enum dn_explicit_state {
    DN_EXPLICIT_CLOSED,
    DN_EXPLICIT_CLOSING_OLD, /* closing a UCMM connection that was dropped earlier */
    DN_EXPLICIT_PROBING,     /* waiting for the answer to a UCMM Open */
    DN_EXPLICIT_ALLOCATING,  /* the predefined explicit connection */
    DN_EXPLICIT_OPEN,
    DN_EXPLICIT_CLOSING,
};

enum dn_via {
    DN_VIA_UNKNOWN,
    DN_VIA_GROUP_2,
    DN_VIA_UCMM,
};

struct dn_explicit {
    enum dn_explicit_state state;
    enum dn_via via;
    enum dn_format format;
    uint16_t receive_id;
    uint16_t instance;      /* of the UCMM connection */
    fm_time old_expires;    /* when the node will have forgotten a dropped UCMM connection */
    fm_time deadline;       /* of a UCMM request, or FM_NEVER */
    size_t proposal;        /* which form of Open is being tried */
    unsigned unanswered;    /* UCMM requests, since the connection was last closed */
    unsigned outdated;      /* those of them that were sent with an earlier form of Open */
    unsigned silences;      /* unanswered requests in a row */
    fm_time last_asked;     /* over the connection, so that its watchdog was refreshed */
    bool is_second_attempt; /* at opening it, as frames of the first may not have left */
    bool was_out_of_reach;  /* opening it met silence, for which this host may be to blame */
    bool is_in_doubt;       /* see dn_job_excuse_silence() */
    bool is_repeating;      /* an optional question is being asked for the second time */
    bool ignores_questions; /* one has gone unanswered twice, so the others are asked only once */
    struct dn_symptoms symptoms; /* since the latest answer */
};

/* Taking back connections that a slave still holds for us from before a restart. */
struct dn_reclaim {
    bool tried;
    uint8_t wanted; /* which connections */
    uint8_t exact;  /* those of them that the slave says it holds */
    size_t step;
};

enum dn_reclaimed {
    DN_RECLAIM_MORE,
    DN_RECLAIM_DONE,
    DN_RECLAIM_OWNED,
};

struct dn_job {
    /* The connection is open and free. It asks one thing, or ends. */
    void (*ask)(struct dn_remote *remote);
    dn_answer_fn answered;
    /* The job has been ended because there is no connection, or the scanner is leaving. */
    dn_answer_fn aborted;
};

struct dn_startup {
    size_t step;
    size_t line;    /* which of the step's attribute, expect or service lines */
    bool rewritten; /* the write of an attribute has gone unanswered */
    bool reclaimed;
    fm_time rate; /* the expected packet rate being set */
};

struct dn_identify {
    size_t step;
    size_t type;
    uint8_t answerable; /* an Identity attribute that it has answered for, or 0 */
    bool confirming;    /* that one is asked again, to tell an ignored question from a lost node */
    uint8_t existing;   /* connections that were there before we came */
    fm_devicenet_node node;
};

/* A request from another node that is to be passed on to a slave. */
struct dn_relay {
    struct dn_served *connection; /* NULL if there is none */
    unsigned generation;
    struct dn_request request;
};

struct dn_remote {
    struct dn_scanner *scanner;
    uint8_t mac;
    uint64_t bit;

    struct dn_transaction transaction;
    struct dn_explicit connection;
    struct dn_reclaim reclaim;
    uint8_t allocating; /* the I/O connections that the transaction under way asks for */
    uint8_t held;       /* those that are allocated to us */

    const struct dn_job *job;
    size_t turn; /* which kind of job is offered the connection first */
    bool requests_waiting;
    struct request *request; /* the application's, in a request or survey job */
    struct dn_identify identify;
    struct dn_relay relay;
    size_t relay_turn;
    fm_time release_due;
    fm_time keepalive_due;

    fm_device *device; /* NULL outside the scan list */
    const struct dn_device_config *config;
    struct dn_layout layout;
    fm_time startup_due;
    struct dn_startup startup;
    struct dn_io io;
    struct dn_instrument *instrument; /* NULL unless its device has a profile */
    struct dn_report report;
    bool loss_explains_silence; /* so that cause stands for as long as the node stays silent */
    bool may_be_drive; /* its device type is still to be asked, for dn_drive_check_type() */
    uint8_t heartbeat_faults;
    struct rate_limit warnings;
};

/* remote_node.c */

void dn_remote_init(struct dn_remote *remote, struct dn_scanner *scanner, unsigned mac);

/* Has dn_remote_run() called. Whatever changes a remote node's deadlines or work must do this. */
void dn_remote_wake(struct dn_remote *remote);
fm_time dn_remote_run(struct dn_remote *remote);

/* For jobs. Each leads to one call of the job's answered(). */
void dn_ask(struct dn_remote *remote, const struct dn_request *request);
void dn_ask_attribute(struct dn_remote *remote, unsigned class_id, unsigned instance,
                      unsigned attribute);
void dn_ask_allocate(struct dn_remote *remote, unsigned choice);
void dn_ask_release(struct dn_remote *remote);
void dn_job_answered(struct dn_remote *remote, const struct dn_answer *answer);
void dn_job_abort(struct dn_remote *remote, const struct dn_answer *why);

/*
 * For a job whose optional question has timed out. Some firmware is silent where it should refuse,
 * so that does not count against the connection. Returns whether to ask once more.
 */
bool dn_job_repeats_optional(struct dn_remote *remote);

/*
 * For a job that asks what others have chosen, which the node may just ignore. In place of dropping
 * the connection for that, the keep-alive comes next: every node answers its question.
 */
void dn_job_excuse_silence(struct dn_remote *remote);

/* Counts one of the node's explicit frames as dropped; see dn_symptoms_drop(). */
void dn_remote_drop(struct dn_remote *remote, fm_drop reason, const char *why);

/* Gives up all connections to the node without a word to it. */
void dn_remote_forget(struct dn_remote *remote, const struct dn_answer *why);

/* Takes the device out of the scan. Its slave is idled, and then released. */
void dn_remote_retire(struct dn_remote *remote);

/* Reports why the device is not online. */
void dn_remote_set_cause(struct dn_remote *remote, struct dn_report report, fm_state state,
                         fm_status status, const char *message);

/* notices.c: what a node says without being asked. */

void dn_remote_take_check(struct dn_remote *remote, const struct dn_check *check);
void dn_remote_take_notice(struct dn_remote *remote, const struct dn_notice *notice);

/* transaction.c. A request that cannot be sent is answered before the call returns. */

void dn_transaction_ask(struct dn_remote *remote, const struct dn_request *request,
                        dn_answer_fn done);
void dn_transaction_read(struct dn_remote *remote, unsigned class_id, unsigned instance,
                         unsigned attribute, dn_answer_fn done);

/* DN_SERVICE_ALLOCATE or DN_SERVICE_RELEASE. */
void dn_transaction_allocation(struct dn_remote *remote, uint8_t service, unsigned choice,
                               dn_answer_fn done);
bool dn_transaction_awaits(const struct dn_remote *remote, const struct frame *frame);
void dn_transaction_receive(struct dn_remote *remote, const struct frame *frame);
void dn_transaction_abandon(struct dn_remote *remote);
void dn_transaction_run(struct dn_remote *remote);
fm_time dn_transaction_deadline(const struct dn_remote *remote);

static inline bool dn_answer_is(const struct dn_answer *answer, uint8_t general)
{
    return answer->status == FM_ERR_REFUSED && answer->response.general == general;
}

static inline bool dn_answer_is_owned(const struct dn_answer *answer)
{
    return dn_answer_is(answer, DN_ERROR_CONFLICT) &&
           answer->response.additional == DN_DETAIL_OTHER_MASTER;
}

/* explicit_connection.c. If opening fails, the job is aborted. */

void dn_explicit_open(struct dn_remote *remote);
void dn_explicit_close(struct dn_remote *remote);
void dn_explicit_drop(struct dn_remote *remote);
/* The scanner is stopping: a node that is being looked for gets just time to answer. */
void dn_explicit_hurry(struct dn_remote *remote);
void dn_explicit_take_ucmm(struct dn_remote *remote, const struct frame *frame);
void dn_explicit_run(struct dn_remote *remote);

/* reclaim.c */

void dn_reclaim_begin(struct dn_remote *remote, unsigned connections);
void dn_reclaim_ask(struct dn_remote *remote, dn_answer_fn done);
enum dn_reclaimed dn_reclaim_answered(struct dn_remote *remote, const struct dn_answer *answer);

/* The jobs. Each of these functions returns its job, ready to ask, or NULL if there is no need. */

const struct dn_job *dn_startup_begin(struct dn_remote *remote);
const struct dn_job *dn_request_begin(struct dn_remote *remote);
const struct dn_job *dn_relay_begin(struct dn_remote *remote);
const struct dn_job *dn_replacement_begin(struct dn_remote *remote);

/* Whether whoever asked is still waiting for the answer. */
bool dn_relay_is_current(const struct dn_relay *relay);

/* For dn_request_begin(), with remote->request set. */
const struct dn_job *dn_identify_begin(struct dn_remote *remote);

/* Whether a request that stops the node is waiting for its turn. */
bool dn_request_stop_waits(const struct dn_remote *remote);

/* Ends the job of an application's request with a failure. */
void dn_request_fail(struct dn_remote *remote, const struct dn_answer *why);

/* As dn_request_fail(), and likewise the node's other requests, which would fare no better. */
void dn_request_abort(struct dn_remote *remote, const struct dn_answer *why);

extern const struct dn_job dn_startup_job;

/* A request_spec has the MAC ID as its target, and these. */
enum dn_request_kind {
    DN_REQUEST_SERVICE,
    DN_REQUEST_STOP, /* a service that stops the node */
    DN_REQUEST_IDENTIFY,
};

enum {
    DN_ARGUMENT_SERVICE,
    DN_ARGUMENT_CLASS,
    DN_ARGUMENT_INSTANCE,
};

#endif
