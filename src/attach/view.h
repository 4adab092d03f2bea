/*
 * The other process's side of attaching. The application drives it, with calls that wait.
 *
 *     new --fm_view_attach()--> attached --a hang-up, or nonsense from the master--> detached
 *
 * At most one request is without its DONE. If a call gives up on that, the next call that asks
 * waits for it first, so that an answer is never taken for another's.
 */
#ifndef FM_ATTACH_VIEW_H
#define FM_ATTACH_VIEW_H

#include "attach/mirror.h"

struct attach_view {
    struct mirror mirror;
    fm_view_info info;
    int fd; /* -1 unless attached */
    bool is_new;
    bool in_callback;
    struct error failure; /* why it is detached */

    bool awaits_done;
    struct error done;
    fm_time last_sent;
    bool has_forced;
    uint64_t lost_events;

    /* The item or discovery that is under way. */
    fm_network *asked;
    fm_finding_fn found;
    fm_reply_fn callback;
    void *user;

    struct writer request;
    struct reader unread; /* of the latest message */
    uint8_t outbox[ATTACH_MESSAGE_MAX];
    uint8_t inbox[ATTACH_MESSAGE_MAX];
};

/* view.c. Failures leave a message for fm_master_error(). */

/* Attaches over a connected socket, which the view then owns. */
fm_status view_adopt(fm_master *master, int fd);

/* Begins a request in view->request, once the one before has been answered. */
fm_status view_begin(fm_master *master, enum record_type type, fm_time deadline);

/* Sends it, and returns the status in its DONE. */
fm_status view_ask(fm_master *master, fm_time deadline);

/* view_records.c */

/* Acts on one record from the master. Fails with FM_ERR_PROTOCOL or FM_ERR_NO_MEMORY. */
fm_status view_take(struct attach_view *view, uint32_t type, struct reader *record);

/* Ends the item or discovery that is under way, if any, with that failure. */
void view_abandon_request(struct attach_view *view, const struct error *error);

#endif
