/* What the public calls of mechatrolink.h, servo.h and items.h share. */
#ifndef FM_MECHATROLINK_API_H
#define FM_MECHATROLINK_API_H

#include "mechatrolink/link/master.h"

/* The arguments with which every request call ends. */
struct ml_caller {
    fm_time timeout;
    fm_reply_fn callback;
    void *user;
    fm_request_id *id;
};

/* The spec's target is the station, and its what needs only the action. */
fm_status ml_submit(fm_network *network, struct request_spec spec, struct ml_caller caller);

fm_mechatrolink_info ml_describe(const struct ml_entry *entry);

#endif
