/* Serves the application's requests, one segment at a time. */
#ifndef FM_PNOZ_CLIENT_SERVICE_H
#define FM_PNOZ_CLIENT_SERVICE_H

#include "pnoz/client/line.h"
#include "pnoz/codec/tables.h"

struct pnoz_service {
    struct request *request; /* the one being served, or NULL */
    struct pnoz_span rest;
    unsigned failures; /* in a row */
    size_t length;
    uint8_t record[PNOZ_RECORD_MAX];
};

/* Queues a read of the span, or of the virtual I/O if it is NULL. */
fm_status pnoz_service_submit(fm_network *network, const struct pnoz_span *span, const char *what,
                              fm_time timeout, fm_reply_fn callback, void *user, fm_request_id *id);

/* Starts an exchange, unless there is nothing to ask. */
bool pnoz_service_send(struct pnoz_service *service, struct pnoz_line *line, fm_time now);

void pnoz_service_conclude(struct pnoz_service *service, const struct pnoz_line *line);

/* Fails the request being served and all that wait. */
void pnoz_service_fail_all(struct pnoz_service *service, fm_network *network, fm_status status,
                           const char *cause);

#endif
