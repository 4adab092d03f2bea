/*
 * What the scanner knows of one other MAC ID, and does with it.
 *
 * Explicit messaging has three layers. An *exchange* is one request and its answer. The *link* is
 * the explicit connection that carries exchanges, opened on demand. A *job* is a series of
 * exchanges with one purpose, such as starting the slave; one job at a time has the link.
 */
#ifndef FM_DEVICENET_SCANNER_PEER_H
#define FM_DEVICENET_SCANNER_PEER_H

#include "devicenet/messaging/ucmm.h"
#include "devicenet/scanner/control.h"
#include "devicenet/scanner/io.h"

#define DN_OWNED_TEXT                                                                              \
    "another master owns the node (94 0C 01); take it out of that master's scan list"

struct dn_peer;

/* How an exchange, or the opening of a link, ended. */
struct dn_answer {
    fm_status status;
    struct dn_response response; /* with FM_OK or a refusal; otherwise zeros */
    const char *cause;           /* unless FM_OK */
};

typedef void (*dn_answer_fn)(struct dn_peer *peer, const struct dn_answer *answer);

struct dn_exchange {
    dn_answer_fn done; /* NULL unless one is under way */
    uint8_t service;
    bool xid;
    bool unconnected; /* so its answer says nothing about the explicit connection */
    fm_time deadline;
    unsigned extensions; /* how often more fragments may still put the deadline off */
    struct dn_channel channel;
};

enum dn_link_state {
    DN_LINK_CLOSED,
    DN_LINK_TIDYING,    /* closing a UCMM connection that was dropped earlier */
    DN_LINK_PROBING,    /* waiting for the answer to a UCMM Open */
    DN_LINK_ALLOCATING, /* the predefined explicit connection */
    DN_LINK_OPEN,
    DN_LINK_CLOSING,
};

enum dn_way {
    DN_WAY_UNKNOWN,
    DN_WAY_GROUP_2,
    DN_WAY_UCMM,
};

struct dn_link {
    enum dn_link_state state;
    enum dn_way way;
    enum dn_format format;
    uint16_t receive_id;
    uint16_t instance;   /* of the UCMM connection */
    fm_time lapses;      /* when the node will have forgotten a dropped UCMM connection */
    fm_time deadline;    /* of a UCMM request, or FM_NEVER */
    size_t proposal;     /* which form of Open is being tried */
    unsigned unanswered; /* UCMM requests, since the link was last closed */
    unsigned outdated;   /* those of them that came before the present form of Open */
    unsigned silences;   /* unanswered requests in a row */
    fm_time last_asked;  /* over the connection, so that its watchdog was refreshed */
};

/* Taking back connections that a slave still holds for an earlier life of ours. */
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
    /* The link is open and free. It asks one thing, or ends. */
    void (*ask)(struct dn_peer *peer);
    dn_answer_fn answered;
    /* The job has been ended because there is no link, or the scanner is leaving. */
    dn_answer_fn aborted;
};

struct dn_startup {
    size_t step;
    size_t write;   /* index into the device's attribute writes */
    bool rewritten; /* one of them has gone unanswered */
    bool reclaimed;
    fm_time rate; /* the expected packet rate being set */
};

struct dn_survey {
    size_t step;
    size_t type;
    uint8_t existing; /* connections that were there before we came */
    fm_devicenet_node node;
};

/* A request from another node that is to be passed on to a slave. */
struct dn_relay {
    struct dn_served *connection; /* NULL if there is none */
    unsigned generation;
    struct dn_request request;
};

struct dn_peer {
    struct dn_scanner *scanner;
    uint8_t mac;
    uint64_t bit;

    struct dn_exchange exchange;
    struct dn_link link;
    struct dn_reclaim reclaim;
    uint8_t allocating; /* the I/O connections that the exchange under way asks for */
    uint8_t held;       /* those that are allocated to us */

    const struct dn_job *job;
    size_t turn; /* which kind of job is offered the link first */
    bool requests_waiting;
    struct request *request; /* the application's, in a request or survey job */
    struct dn_survey survey;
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
    struct dn_report report;
    uint8_t heartbeat_faults;
    fm_time next_warning;
};

/* peer.c */

void dn_peer_init(struct dn_peer *peer, struct dn_scanner *scanner, unsigned mac);

/* Has dn_peer_run() called. Whatever changes a peer's deadlines or work must do this. */
void dn_peer_wake(struct dn_peer *peer);
fm_time dn_peer_run(struct dn_peer *peer);

/* For jobs. Each leads to one call of the job's answered(). */
void dn_ask(struct dn_peer *peer, const struct dn_request *request);
void dn_ask_attribute(struct dn_peer *peer, unsigned class_id, unsigned instance,
                      unsigned attribute);
void dn_ask_allocate(struct dn_peer *peer, unsigned choice);
void dn_ask_release(struct dn_peer *peer);
void dn_job_answered(struct dn_peer *peer, const struct dn_answer *answer);
void dn_job_abort(struct dn_peer *peer, const struct dn_answer *why);

/* Gives up all connections to the node without a word to it. */
void dn_peer_forget(struct dn_peer *peer, const struct dn_answer *why);

/* Takes the device out of the scan. Its slave is idled, and then released. */
void dn_peer_retire(struct dn_peer *peer);

/* Reports why the device is not online. */
void dn_peer_set_cause(struct dn_peer *peer, struct dn_report report, fm_state state,
                       fm_status status, const char *message);

/* notices.c: what a node says without being asked. */

void dn_peer_take_check(struct dn_peer *peer, const struct dn_check *check);
void dn_peer_take_notice(struct dn_peer *peer, const struct dn_notice *notice);

/* exchange.c. A request that cannot be sent is answered before the call returns. */

void dn_exchange_ask(struct dn_peer *peer, const struct dn_request *request, dn_answer_fn done);
void dn_exchange_read(struct dn_peer *peer, unsigned class_id, unsigned instance,
                      unsigned attribute, dn_answer_fn done);

/* DN_SERVICE_ALLOCATE or DN_SERVICE_RELEASE. */
void dn_exchange_allocation(struct dn_peer *peer, uint8_t service, unsigned choice,
                            dn_answer_fn done);
bool dn_exchange_awaits(const struct dn_peer *peer, const struct frame *frame);
void dn_exchange_receive(struct dn_peer *peer, const struct frame *frame);
void dn_exchange_abandon(struct dn_peer *peer);
void dn_exchange_run(struct dn_peer *peer);
fm_time dn_exchange_deadline(const struct dn_peer *peer);

static inline bool dn_answer_is(const struct dn_answer *answer, uint8_t general)
{
    return answer->status == FM_ERR_REFUSED && answer->response.general == general;
}

static inline bool dn_answer_is_owned(const struct dn_answer *answer)
{
    return dn_answer_is(answer, DN_ERROR_CONFLICT) &&
           answer->response.additional == DN_DETAIL_OTHER_MASTER;
}

/* link.c. If opening fails, the job is aborted. */

void dn_link_open(struct dn_peer *peer);
void dn_link_close(struct dn_peer *peer);
void dn_link_drop(struct dn_peer *peer);
/* The scanner is stopping: a node that is being looked for gets just time to answer. */
void dn_link_hurry(struct dn_peer *peer);
void dn_link_take_ucmm(struct dn_peer *peer, const struct frame *frame);
void dn_link_run(struct dn_peer *peer);

/* reclaim.c */

void dn_reclaim_begin(struct dn_peer *peer, unsigned connections);
void dn_reclaim_ask(struct dn_peer *peer, dn_answer_fn done);
enum dn_reclaimed dn_reclaim_answered(struct dn_peer *peer, const struct dn_answer *answer);

/* The jobs. Each of these functions returns its job, ready to ask, or NULL if there is no need. */

const struct dn_job *dn_startup_begin(struct dn_peer *peer);
const struct dn_job *dn_request_begin(struct dn_peer *peer);
const struct dn_job *dn_relay_begin(struct dn_peer *peer);

/* Whether whoever asked is still waiting for the answer. */
bool dn_relay_is_current(const struct dn_relay *relay);

/* For dn_request_begin(), with peer->request set. */
const struct dn_job *dn_survey_begin(struct dn_peer *peer);

/* Ends the job of an application's request with a failure. */
void dn_request_fail(struct dn_peer *peer, const struct dn_answer *why);

/* As dn_request_fail(), and likewise the node's other requests, which would fare no better. */
void dn_request_abort(struct dn_peer *peer, const struct dn_answer *why);

extern const struct dn_job dn_startup_job;

/* A request_spec has the MAC ID as its target, and these. */
enum dn_request_kind {
    DN_REQUEST_SERVICE,
    DN_REQUEST_SURVEY,
};

enum {
    DN_ARGUMENT_SERVICE,
    DN_ARGUMENT_CLASS,
    DN_ARGUMENT_INSTANCE,
};

#endif
