/* The server's side of the UCMM: explicit connections that other nodes open. */
#ifndef FM_DEVICENET_MESSAGING_UCMM_H
#define FM_DEVICENET_MESSAGING_UCMM_H

#include "devicenet/messaging/objects.h"
#include "devicenet/messaging/transport.h"

struct dn_served {
    bool open;
    uint8_t server; /* our own MAC ID, or that of a slave for which we stand in */
    uint8_t client;
    enum dn_format format;
    struct dn_connection_object object;
    fm_time expires;
    unsigned generation; /* changes whenever the latest request ceases to be the one to answer */
    struct dn_transport transport;
};

struct dn_ucmm {
    struct dn_queue *queue;
    struct dn_served *connections; /* the owner's */
    size_t capacity;
    size_t open_count;
};

/* Answers a UCMM request from the client, as the node that its header names. */
void dn_ucmm_serve(struct dn_ucmm *ucmm, unsigned client, const struct frame *frame, fm_time now);

/* The connection on which a frame arrives, or NULL. */
struct dn_served *dn_ucmm_find(const struct dn_ucmm *ucmm, const struct frame *frame);

/*
 * Takes that frame. True if it completes a request that the owner must answer with
 * dn_transport_respond(). The request's data is good until the connection's next frame.
 */
bool dn_ucmm_receive(struct dn_ucmm *ucmm, struct dn_served *connection, const struct frame *frame,
                     struct dn_request *request, fm_time now);

/* Closes the connections of one server, or with DN_NODES of all. */
void dn_ucmm_close_all(struct dn_ucmm *ucmm, unsigned server);

/* Repeats fragments, closes what has lapsed, and returns the next deadline. */
fm_time dn_ucmm_run(struct dn_ucmm *ucmm, fm_time now);

#endif
