/*
 * The line to the controller carries one exchange at a time: a request, and then its reply.
 *
 *     free --pnoz_line_send()--> busy --reply, error reply, damaged reply or timeout--> free
 *
 * The client drives it, and puts each request as a struct pnoz_message. A struct pnoz_protocol
 * turns that into bytes, and finds the reply among whatever comes back.
 *
 * After a timeout the line is out of sync: the next reply may be the late one. The client then
 * sends the sync request, which it uses for nothing else. Replies come in order, so once that is
 * answered no older reply is under way.
 */
#ifndef FM_PNOZ_CLIENT_LINE_H
#define FM_PNOZ_CLIENT_LINE_H

#include "pnoz/config.h"

#define PNOZ_SYNC_REQUEST PNOZ_READ

enum {
    PNOZ_ATTEMPTS = 3 /* failures in a row that make a fault */
};

enum pnoz_result {
    PNOZ_ANSWERED,
    PNOZ_REFUSED, /* by an error reply */
    PNOZ_GARBLED,
    PNOZ_SILENT,      /* the time ran out */
    PNOZ_UNREACHABLE, /* a gateway did not bring the answer */
};

/* What was seen while the time ran out. A later value says more, and replaces an earlier one. */
enum pnoz_seen {
    PNOZ_SEEN_NOTHING,
    PNOZ_SEEN_NOISE,
    PNOZ_SEEN_OTHER_MESSAGE,
    PNOZ_SEEN_LATE_REPLY,
};

struct pnoz_outcome {
    enum pnoz_result result;
    enum pnoz_form form;
    struct pnoz_message reply; /* if answered */
    fm_time sampled_at;        /* if answered: the data is no older than this */
    fm_time held_for;          /* if answered: how long the controller may have held its outputs */
    uint8_t code;              /* if refused */
    bool is_missing;           /* if refused: because the segment does not exist */
    bool was_damaged;          /* if refused: because the request arrived damaged */
    const char *damage;        /* if garbled */
    enum pnoz_seen seen;       /* if silent */
    bool in_sync;              /* otherwise it may answer an earlier request */
};

struct pnoz_line;

struct pnoz_protocol {
    /* Sends line->request. It never ends the exchange itself. */
    void (*begin)(struct pnoz_line *line, fm_time now);
    /* These two may end it, with pnoz_line_conclude(). The second is called at line->due. */
    void (*receive)(struct pnoz_line *line, const struct frame *frame, fm_time now);
    void (*run)(struct pnoz_line *line, fm_time now);
    /* Puts any failure but PNOZ_SILENT into words. */
    void (*explain)(const struct pnoz_line *line, struct error *error);
};

extern const struct pnoz_protocol pnoz_telegram_protocol;
extern const struct pnoz_protocol pnoz_modbus_protocol;
extern const struct pnoz_protocol pnoz_image_protocol; /* it receives no frames */

/* Over Modbus an exchange takes several requests. They come in this order, and some are skipped. */
enum pnoz_modbus_step {
    PNOZ_STEP_WRITE_INPUTS,
    PNOZ_STEP_PAUSE,
    PNOZ_STEP_READ_INPUTS,
    PNOZ_STEP_READ_OUTPUTS,
    PNOZ_STEP_SET_WATCHDOG,
    PNOZ_STEP_READ_SEGMENT,
};

struct pnoz_line {
    fm_network *network;
    const struct pnoz_protocol *protocol;
    bool busy;
    bool in_sync;
    struct pnoz_message request;
    bool withdrawn; /* no more of the request may be written, as when the device has gone idle */
    fm_time sent_at;
    fm_time due;                 /* when the protocol is run; at first, the timeout */
    struct pnoz_outcome outcome; /* complete once the line is free */

    /* The protocol's own. */
    struct {
        struct pnoz_reader reader;
        bool may_lag; /* a sync request is due after the next reply */
        fm_time previous_sent_at;
    } telegram;
    struct {
        struct pnoz_modbus_reader reader;
        struct pnoz_modbus_message request; /* the latest */
        enum pnoz_modbus_step step;
        uint16_t control; /* as last confirmed on this connection, or 0 */
    } modbus;
    struct pnoz_gateway *gateway;
};

/* For a new connection. */
void pnoz_line_reset(struct pnoz_line *line, fm_network *network);

/* The line must not be busy. */
void pnoz_line_send(struct pnoz_line *line, const struct pnoz_message *request, fm_time now);

/* These return true when they end the exchange. */
bool pnoz_line_receive(struct pnoz_line *line, const struct frame *frame, fm_time now);
bool pnoz_line_run(struct pnoz_line *line, fm_time now);

/* Whether the next reply may set off another write of the same request. */
bool pnoz_line_may_write_more(const struct pnoz_line *line);

/* Whether a failure is one of transmission, so that asking again may help. */
bool pnoz_is_transmission_error(const struct pnoz_outcome *outcome);

/* Puts an outcome other than PNOZ_ANSWERED into words, with a remedy. */
void pnoz_line_explain(const struct pnoz_line *line, struct error *error);

/* For protocols. */

void pnoz_line_transmit(struct pnoz_line *line, const uint8_t *bytes, size_t length);

/* Counts bytes that answer nothing, and remembers them for the message of a timeout. */
void pnoz_line_discard(struct pnoz_line *line, fm_drop reason, enum pnoz_seen seen);

void pnoz_line_conclude(struct pnoz_line *line, enum pnoz_result result);

/* What to check when the bytes make no sense. */
const char *pnoz_remedy_for_damage(const struct pnoz_network_config *config);

#endif
