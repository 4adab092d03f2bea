/*
 * One exchange at a time: sends a request, and finds its reply among whatever comes back.
 *
 * Telegrams carry no sequence number. So once a request has gone unanswered the line is out of
 * step: the next reply may be the late one. The client then sends a marker, a request that it uses
 * for nothing else. Replies come in order, so the marker's shows that no older one is under way.
 *
 * What passed for a damaged reply, or a complaint about the request, may have been caused by noise,
 * with the true reply yet to come. The request is repeated first, and a marker follows, so that the
 * client does not stay one reply behind.
 */
#ifndef FM_PNOZ_CLIENT_LINE_H
#define FM_PNOZ_CLIENT_LINE_H

#include "pnoz/config.h"

#define PNOZ_MARKER PNOZ_READ

enum {
    PNOZ_ATTEMPTS = 3 /* failures in a row that make a fault */
};

enum pnoz_result {
    PNOZ_ANSWERED,
    PNOZ_REFUSED, /* by an error reply */
    PNOZ_GARBLED,
    PNOZ_SILENT,
};

struct pnoz_outcome {
    enum pnoz_result result;
    enum pnoz_form form;
    struct pnoz_message reply; /* if answered */
    uint8_t code;              /* if refused */
    const char *damage;        /* if garbled */
    bool had_noise;            /* if silent */
    bool in_step;              /* otherwise it may answer an earlier request */
};

struct pnoz_line {
    fm_network *network;
    struct pnoz_reader reader;
    bool busy;
    bool in_step;
    bool in_doubt; /* a marker is due after the next reply */
    struct pnoz_message request;
    fm_time sent_at;
    fm_time deadline;
    const char *damage;
    bool had_noise;
};

/* For a new connection. */
void pnoz_line_reset(struct pnoz_line *line, fm_network *network);

/* The line must not be busy. */
void pnoz_line_send(struct pnoz_line *line, const struct pnoz_message *request, fm_time now);

/* These return true, and give its outcome, when they end the exchange. */
bool pnoz_line_receive(struct pnoz_line *line, const struct frame *frame, fm_time now,
                       struct pnoz_outcome *outcome);
bool pnoz_line_expire(struct pnoz_line *line, fm_time now, struct pnoz_outcome *outcome);

/* Whether a failure is one of transmission, so that asking again may help. */
bool pnoz_line_is_to_blame(const struct pnoz_outcome *outcome);

/* Puts an outcome other than PNOZ_ANSWERED into words, with a remedy. */
void pnoz_line_explain(const struct pnoz_line *line, const struct pnoz_outcome *outcome,
                       struct error *error);

#endif
