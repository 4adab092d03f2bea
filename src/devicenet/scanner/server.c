/*
 * The scanner as a server. Other nodes reach its own objects through its UCMM. It also stands in
 * for the UCMM of each Group 2 only slave that it owns: it answers in the slave's name, and passes
 * requests on over its own connection. (The duties of such a proxy are unconfirmed.)
 */
#include "devicenet/scanner/scanner.h"

static bool stands_in_for(const struct dn_scanner *scanner, unsigned mac)
{
    const struct dn_peer *peer = &scanner->peers[mac];
    return peer->device != NULL && peer->link.state == DN_LINK_OPEN &&
           peer->link.way == DN_WAY_GROUP_2;
}

static void respond(struct dn_scanner *scanner, struct dn_served *connection, uint8_t service,
                    const struct dn_reply *reply)
{
    struct dn_response response = dn_reply_response(reply, service);
    dn_channel_respond(&connection->channel, &response, scanner->now);
}

static void serve_node(const struct dn_scanner *scanner, const struct dn_request *request,
                       struct dn_reply *reply)
{
    uint64_t bus_offs = scanner->access.bus.bus_offs;
    const struct dn_node_object node = {
        .mac = scanner->mac,
        .bit_rate = dn_bit_rate_code(scanner->config->bitrate),
        .bus_off_restart = scanner->options.bus_off == DN_BUS_OFF_RESTART,
        .bus_off_count = bus_offs < UINT8_MAX ? (uint8_t)bus_offs : UINT8_MAX,
        .master = DN_NO_MASTER,
    };
    if (request->service == DN_SERVICE_ALLOCATE) {
        dn_reply_refuse(reply, DN_ERROR_NO_RESOURCE, DN_DETAIL_CHOICE);
    } else {
        dn_serve_node(&node, request, reply);
    }
}

static void serve_own(struct dn_scanner *scanner, struct dn_served *connection,
                      const struct dn_request *request)
{
    struct dn_reply reply;
    dn_reply_begin(&reply);
    if (request->class_id == DN_CLASS_IDENTITY) {
        dn_serve_identity(&scanner->identity, request, &reply);
    } else if (request->class_id == DN_CLASS_DEVICENET) {
        serve_node(scanner, request, &reply);
    } else {
        dn_reply_refuse(&reply, DN_ERROR_NO_OBJECT, DN_DETAIL_NONE);
    }
    respond(scanner, connection, request->service, &reply);
}

static void refuse(struct dn_scanner *scanner, struct dn_served *connection, uint8_t general,
                   uint8_t additional)
{
    const struct dn_response refusal = {DN_SERVICE_ERROR, general, additional, NULL, 0};
    dn_channel_respond(&connection->channel, &refusal, scanner->now);
}

/* Passed on, an Allocate or a Release would come from the slave's owner, and be obeyed. */
static void serve_for_slave(struct dn_scanner *scanner, struct dn_served *connection,
                            const struct dn_request *request)
{
    if (request->class_id == DN_CLASS_DEVICENET &&
        (request->service == DN_SERVICE_ALLOCATE || request->service == DN_SERVICE_RELEASE)) {
        refuse(scanner, connection, DN_ERROR_CONFLICT, DN_DETAIL_OTHER_MASTER);
        return;
    }
    scanner->relays[connection - scanner->served] =
        (struct dn_relay){connection, connection->generation, *request};
    dn_peer_wake(&scanner->peers[connection->server]);
}

bool dn_server_receive(struct dn_scanner *scanner, struct dn_id id, const struct frame *frame)
{
    if (id.group == 3 && id.message == DN_G3_UCMM_REQUEST) {
        unsigned server = frame->length > 0 ? dn_header_decode(frame->data[0]).mac : id.mac;
        bool ours = server == scanner->mac || stands_in_for(scanner, server);
        if (ours && !dn_stopping(scanner)) {
            dn_ucmm_serve(&scanner->ucmm, id.mac, frame, scanner->now);
        }
        return ours;
    }
    struct dn_served *connection = dn_ucmm_find(&scanner->ucmm, frame);
    struct dn_request request;
    if (connection == NULL) {
        return false;
    }
    if (dn_ucmm_receive(&scanner->ucmm, connection, frame, &request, scanner->now)) {
        (connection->server == scanner->mac ? serve_own : serve_for_slave)(scanner, connection,
                                                                           &request);
    }
    return true;
}

/* The job of passing one request on. */

bool dn_relay_is_current(const struct dn_relay *relay)
{
    return relay->connection != NULL && relay->generation == relay->connection->generation;
}

static void relay_ended(struct dn_peer *peer, const struct dn_answer *why)
{
    (void)why; /* the slave's silence is passed on as silence */
    peer->relay.connection = NULL;
    peer->job = NULL;
}

static void relay_ask(struct dn_peer *peer)
{
    if (dn_relay_is_current(&peer->relay)) {
        dn_ask(peer, &peer->relay.request);
    } else {
        relay_ended(peer, NULL);
    }
}

static void relay_answered(struct dn_peer *peer, const struct dn_answer *answer)
{
    struct dn_served *connection = peer->relay.connection;
    if (dn_relay_is_current(&peer->relay)) {
        if (answer->status == FM_OK || answer->status == FM_ERR_REFUSED) {
            dn_channel_respond(&connection->channel, &answer->response, peer->scanner->now);
        } else if (answer->status == FM_ERR_OUT_OF_RANGE) {
            refuse(peer->scanner, connection, DN_ERROR_NO_RESOURCE, DN_DETAIL_NONE);
        }
    }
    relay_ended(peer, answer);
}

static const struct dn_job relay_job = {relay_ask, relay_answered, relay_ended};

const struct dn_job *dn_relay_begin(struct dn_peer *peer)
{
    struct dn_scanner *scanner = peer->scanner;
    for (size_t tried = 0; tried < DN_SERVED_MAX && scanner->ucmm.open_count > 0; tried++) {
        struct dn_relay *relay = &scanner->relays[peer->relay_turn];
        peer->relay_turn = (peer->relay_turn + 1) % DN_SERVED_MAX;
        if (dn_relay_is_current(relay) && relay->connection->server == peer->mac) {
            peer->relay = *relay;
            relay->connection = NULL;
            return &relay_job;
        }
    }
    return NULL;
}
