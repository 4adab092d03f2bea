#include "devicenet/messaging/ucmm.h"

#include "util/bytes.h"

enum {
    FIRST_INSTANCE = 10, /* clear of the predefined set */
    /* Counting down from here leaves ID 4 to connections on which we are the client. */
    HIGHEST_MESSAGE_ID = 3,
};

static void refresh(struct dn_served *connection, fm_time now)
{
    uint16_t epr = connection->object.epr;
    connection->expires = epr != 0 ? now + DN_WATCHDOG_FACTOR * FM_MS(epr) : FM_NEVER;
}

static void close_connection(struct dn_ucmm *ucmm, struct dn_served *connection)
{
    connection->open = false;
    connection->generation++;
    ucmm->open_count--;
}

static struct dn_served *find_instance(const struct dn_ucmm *ucmm, unsigned server,
                                       unsigned instance)
{
    if (instance < FIRST_INSTANCE || instance - FIRST_INSTANCE >= ucmm->capacity) {
        return NULL;
    }
    struct dn_served *connection = &ucmm->connections[instance - FIRST_INSTANCE];
    return connection->open && connection->server == server ? connection : NULL;
}

/* Whether a connection between the two nodes already uses the identifier. */
static bool is_taken(const struct dn_ucmm *ucmm, unsigned server, unsigned client, uint16_t id)
{
    for (size_t i = 0; i < ucmm->capacity; i++) {
        const struct dn_served *other = &ucmm->connections[i];
        if (other->open && other->server == server && other->client == client &&
            (other->object.consumed_id == id || other->object.produced_id == id)) {
            return true;
        }
    }
    return false;
}

/* Chooses the server's message ID, or refuses. */
static bool find_route(const struct dn_ucmm *ucmm, unsigned server, unsigned client,
                       const struct dn_open_request *request, struct dn_open_response *response,
                       struct dn_route *route, struct dn_reply *reply)
{
    if (request->group_select != DN_SELECT_GROUP_1 && request->group_select != DN_SELECT_GROUP_3) {
        bool exists = request->group_select == DN_SELECT_GROUP_2;
        dn_reply_refuse(reply, exists ? DN_ERROR_NO_RESOURCE : DN_ERROR_BAD_PARAMETER,
                        DN_DETAIL_OPEN_GROUP);
        return false;
    }
    for (int message = HIGHEST_MESSAGE_ID; message >= 0; message--) {
        response->source_message = (uint8_t)message;
        if (!dn_open_route(client, server, request, response, route)) {
            dn_reply_refuse(reply, DN_ERROR_BAD_PARAMETER, DN_DETAIL_OPEN_BAD_MESSAGE_ID);
            return false;
        }
        if (is_taken(ucmm, server, client, route->client_id)) {
            dn_reply_refuse(reply, DN_ERROR_NO_RESOURCE, DN_DETAIL_OPEN_DUPLICATE);
            return false;
        }
        if (!is_taken(ucmm, server, client, route->server_id)) {
            return true;
        }
    }
    dn_reply_refuse(reply, DN_ERROR_NO_RESOURCE, DN_DETAIL_OPEN_NO_MESSAGE_ID);
    return false;
}

static bool establish(struct dn_ucmm *ucmm, unsigned server, unsigned client,
                      const struct dn_open_request *request, struct dn_open_response *response,
                      struct dn_reply *reply, fm_time now)
{
    struct dn_route route = {0};
    if (!find_route(ucmm, server, client, request, response, &route, reply)) {
        return false;
    }
    if (ucmm->open_count == ucmm->capacity) {
        dn_reply_refuse(reply, DN_ERROR_NO_RESOURCE, DN_DETAIL_OPEN_NO_CONNECTION);
        return false;
    }
    struct dn_served *connection = ucmm->connections;
    while (connection->open) {
        connection++;
    }
    ucmm->open_count++;
    response->instance = (uint16_t)(FIRST_INSTANCE + (connection - ucmm->connections));
    connection->open = true;
    connection->server = (uint8_t)server;
    connection->client = (uint8_t)client;
    connection->format = (enum dn_format)response->format;
    connection->object = (struct dn_connection_object){
        .state = DN_STATE_ESTABLISHED,
        .trigger = DN_TRIGGER_SERVER_CLASS_3,
        .produced_id = route.server_id,
        .consumed_id = route.client_id,
        .produced_size = FM_DEVICENET_MAX_DATA,
        .consumed_size = FM_DEVICENET_MAX_DATA,
        .epr = DN_EXPLICIT_EPR_MS,
        .watchdog_action = DN_WATCHDOG_DELETE,
    };
    dn_transport_open(&connection->transport, ucmm->queue, route.server_id, client);
    refresh(connection, now);
    return true;
}

static void serve_open(struct dn_ucmm *ucmm, unsigned server, unsigned client, const uint8_t *data,
                       size_t length, struct dn_reply *reply, fm_time now)
{
    struct dn_open_request request;
    if (!dn_open_request_decode(data, length, &request)) {
        dn_reply_refuse(reply, DN_ERROR_TOO_LITTLE, DN_DETAIL_NONE);
        return;
    }
    struct dn_open_response response = {.format = request.format <= DN_FORMAT_PATH ? request.format
                                                                                   : DN_FORMAT_8_8};
    if (request.group_select == DN_SELECT_PING ||
        establish(ucmm, server, client, &request, &response, reply, now)) {
        dn_open_response_encode(&response, reply->data);
        reply->length = DN_OPEN_RESPONSE_SIZE;
    }
}

static void serve_close(struct dn_ucmm *ucmm, unsigned server, unsigned client, const uint8_t *data,
                        size_t length, struct dn_reply *reply)
{
    struct dn_served *connection = length >= 2 ? find_instance(ucmm, server, get_le16(data)) : NULL;
    if (connection == NULL || connection->client != client) {
        dn_reply_refuse(reply, length >= 2 ? DN_ERROR_NO_OBJECT : DN_ERROR_TOO_LITTLE,
                        DN_DETAIL_NONE);
        return;
    }
    close_connection(ucmm, connection);
}

void dn_ucmm_serve(struct dn_ucmm *ucmm, unsigned client, const struct frame *frame, fm_time now)
{
    if (frame->length < 2) {
        return;
    }
    struct dn_header header = dn_header_decode(frame->data[0]);
    unsigned server = header.mac;
    uint8_t service = frame->data[1];
    if (header.fragmented || (service & DN_RESPONSE_BIT) != 0 || client == server) {
        return;
    }
    struct dn_reply reply;
    dn_reply_begin(&reply);
    if (service == DN_SERVICE_OPEN) {
        serve_open(ucmm, server, client, frame->data + 2, frame->length - 2, &reply, now);
    } else if (service == DN_SERVICE_CLOSE) {
        serve_close(ucmm, server, client, frame->data + 2, frame->length - 2, &reply);
    } else {
        dn_reply_refuse(&reply, DN_ERROR_NO_SERVICE, DN_DETAIL_NONE);
    }
    uint8_t body[DN_BODY_MAX];
    struct dn_response response = dn_reply_response(&reply, service);
    size_t length = dn_response_encode(&response, body);
    header.mac = (uint8_t)client;
    dn_queue_push(ucmm->queue,
                  dn_explicit_frame(dn_group3(DN_G3_UCMM_RESPONSE, server), header, body, length),
                  now);
}

struct dn_served *dn_ucmm_find(const struct dn_ucmm *ucmm, const struct frame *frame)
{
    if (ucmm->open_count == 0 || frame->length == 0) {
        return NULL;
    }
    unsigned server = dn_header_decode(frame->data[0]).mac;
    for (size_t i = 0; i < ucmm->capacity; i++) {
        struct dn_served *connection = &ucmm->connections[i];
        if (connection->open && connection->object.consumed_id == frame->id &&
            connection->server == server) {
            return connection;
        }
    }
    return NULL;
}

static void serve_connection(struct dn_ucmm *ucmm, struct dn_served *subject,
                             const struct dn_request *request, struct dn_reply *reply, fm_time now)
{
    uint32_t value = 0;
    if (request->service == DN_SERVICE_DELETE) {
        close_connection(ucmm, subject);
    } else if (dn_is_write(request, DN_CONNECTION_EPR)) {
        if (dn_take_number(request, 2, &value, reply)) {
            subject->object.epr = (uint16_t)value;
            refresh(subject, now);
            dn_reply_number(reply, value, 2);
        }
    } else {
        dn_serve_connection(&subject->object, request, reply);
    }
}

bool dn_ucmm_receive(struct dn_ucmm *ucmm, struct dn_served *connection, const struct frame *frame,
                     struct dn_request *request, fm_time now)
{
    struct dn_transport *transport = &connection->transport;
    enum dn_transport_event event = dn_transport_receive(transport, frame, now);
    refresh(connection, now);
    if (event == DN_TRANSPORT_MESSAGE ||
        transport->assembly.begun) { /* the buffer has been written */
        connection->generation++;
    }
    if (event != DN_TRANSPORT_MESSAGE) {
        return false;
    }
    transport->ack_deadline = FM_NEVER;
    struct dn_reply reply;
    dn_reply_begin(&reply);
    reply.general = dn_request_decode(transport->incoming, transport->assembly.length,
                                      connection->format, request);
    if ((request->service & DN_RESPONSE_BIT) != 0) {
        return false;
    }
    if (reply.general == DN_SUCCESS) {
        struct dn_served *subject = find_instance(ucmm, connection->server, request->instance);
        if (request->class_id != DN_CLASS_CONNECTION || subject == NULL) {
            return true;
        }
        serve_connection(ucmm, subject, request, &reply, now);
    }
    struct dn_response response = dn_reply_response(&reply, request->service);
    dn_transport_respond(transport, &response, now);
    return false;
}

void dn_ucmm_close_all(struct dn_ucmm *ucmm, unsigned server)
{
    for (size_t i = 0; i < ucmm->capacity && ucmm->open_count > 0; i++) {
        struct dn_served *connection = &ucmm->connections[i];
        if (connection->open && (server == DN_NODES || connection->server == server)) {
            close_connection(ucmm, connection);
        }
    }
}

fm_time dn_ucmm_run(struct dn_ucmm *ucmm, fm_time now)
{
    fm_time deadline = FM_NEVER;
    for (size_t i = 0; i < ucmm->capacity && ucmm->open_count > 0; i++) {
        struct dn_served *connection = &ucmm->connections[i];
        if (connection->open && now >= connection->expires) {
            close_connection(ucmm, connection);
        }
        if (connection->open) {
            dn_transport_run(&connection->transport, now);
            deadline = time_min(deadline,
                                time_min(connection->expires, connection->transport.ack_deadline));
        }
    }
    return deadline;
}
