/*
 * The scanner as a server. Other nodes reach its own objects through its UCMM. It also stands in
 * for the UCMM of each Group 2 only slave that it owns: it answers in the slave's name, and passes
 * requests on over its own connection. (The duties of such a proxy are unconfirmed.)
 */
#include "devicenet/scanner/scanner.h"

static bool is_proxy_for(const struct dn_scanner *scanner, unsigned mac)
{
    const struct dn_remote *remote = &scanner->remotes[mac];
    return remote->device != NULL && remote->connection.state == DN_EXPLICIT_OPEN &&
           remote->connection.via == DN_VIA_GROUP_2;
}

static void respond(struct dn_scanner *scanner, struct dn_served *connection, uint8_t service,
                    const struct dn_reply *reply)
{
    struct dn_response response = dn_reply_response(reply, service);
    dn_transport_respond(&connection->transport, &response, scanner->now);
}

static void serve_node(const struct dn_scanner *scanner, const struct dn_request *request,
                       struct dn_reply *reply)
{
    uint64_t bus_offs = scanner->bus.controller.bus_offs;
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
    dn_transport_respond(&connection->transport, &refusal, scanner->now);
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
    dn_remote_wake(&scanner->remotes[connection->server]);
}

bool dn_server_receive(struct dn_scanner *scanner, struct dn_id id, const struct frame *frame)
{
    if (id.group == 3 && id.message == DN_G3_UCMM_REQUEST) {
        unsigned server = frame->length > 0 ? dn_header_decode(frame->data[0]).mac : id.mac;
        bool ours = server == scanner->mac || is_proxy_for(scanner, server);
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

static void relay_ended(struct dn_remote *remote, const struct dn_answer *why)
{
    (void)why; /* the slave's silence is passed on as silence */
    remote->relay.connection = NULL;
    remote->job = NULL;
}

static void relay_ask(struct dn_remote *remote)
{
    if (dn_relay_is_current(&remote->relay)) {
        dn_ask(remote, &remote->relay.request);
    } else {
        relay_ended(remote, NULL);
    }
}

static void relay_answered(struct dn_remote *remote, const struct dn_answer *answer)
{
    struct dn_served *connection = remote->relay.connection;
    dn_job_excuse_silence(remote);
    if (dn_relay_is_current(&remote->relay)) {
        if (answer->status == FM_OK || answer->status == FM_ERR_REFUSED) {
            dn_transport_respond(&connection->transport, &answer->response, remote->scanner->now);
        } else if (answer->status == FM_ERR_OUT_OF_RANGE) {
            refuse(remote->scanner, connection, DN_ERROR_NO_RESOURCE, DN_DETAIL_NONE);
        }
    }
    relay_ended(remote, answer);
}

static const struct dn_job relay_job = {relay_ask, relay_answered, relay_ended};

const struct dn_job *dn_relay_begin(struct dn_remote *remote)
{
    struct dn_scanner *scanner = remote->scanner;
    for (size_t tried = 0; tried < DN_SERVED_MAX && scanner->ucmm.open_count > 0; tried++) {
        struct dn_relay *relay = &scanner->relays[remote->relay_turn];
        remote->relay_turn = (remote->relay_turn + 1) % DN_SERVED_MAX;
        if (dn_relay_is_current(relay) && relay->connection->server == remote->mac) {
            remote->relay = *relay;
            relay->connection = NULL;
            return &relay_job;
        }
    }
    return NULL;
}
