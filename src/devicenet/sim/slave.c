/* The simulated slave's engine: its duplicate MAC ID check, and where each frame goes. */
#include <stdlib.h>
#include <string.h>

#include "devicenet/sim/dnet64.h"
#include "devicenet/sim/parts.h"

static const struct dn_model plain_model = {0};
static const struct dn_model *const models[] = {
    [DN_SIM_PLAIN] = &plain_model,
    [DN_SIM_DNET64] = &dnet64_model,
    [DN_SIM_DNET64_EXTENDED] = &dnet64_extended_model,
};

static uint16_t key_or(struct dn_key_part part, uint16_t fallback)
{
    return part.checked ? part.value : fallback;
}

/* It is whatever its keys ask for, and otherwise a generic device of no vendor. */
static struct dn_identity identity_for(const struct sim *sim)
{
    const struct dn_device_config *config = sim->device->config;
    uint16_t revision = key_or(config->revision, 0x0101);
    return (struct dn_identity){
        .vendor = key_or(config->vendor, 0),
        .device_type = key_or(config->device_type, 0),
        .product_code = key_or(config->product_code, 1),
        .major_revision = (uint8_t)(revision >> 8),
        .minor_revision = (uint8_t)revision,
        .serial = (uint32_t)sim->seed,
        .name = "Simulated I/O",
    };
}

static void start_model(struct dn_slave *slave, fm_time now)
{
    if (slave->model->start != NULL) {
        slave->model->start(slave, now);
    }
}

void *dn_slave_create(struct sim *sim)
{
    const struct dn_device_config *config = sim->device->config;
    const struct dn_model *model = models[config->sim_model];
    struct dn_slave *slave = calloc(1, sizeof *slave);
    void *state = calloc(1, model->state_size + 1);
    if (slave == NULL || state == NULL) {
        free(slave);
        free(state);
        return NULL;
    }
    slave->sim = sim;
    slave->model = model;
    slave->model_state = state;
    slave->identity = identity_for(sim);
    slave->layout = dn_layout_of(config);
    slave->quirks.ucmm = config->ucmm == DN_UCMM_YES;
    slave->node.mac = (uint8_t)sim->device->address;
    slave->node.bit_rate = dn_bit_rate_code(sim->device->network->bit_rate);
    slave->node.master = DN_NO_MASTER;
    slave->next_mac = slave->node.mac;
    slave->settings = config->attribute;
    for (size_t i = 0; i < slave->settings.count; i++) {
        memset(slave->settings.items[i].value, 0, DN_WRITE_SIZE_MAX);
    }
    slave->queue = (struct dn_queue){&sim->node, slave->queue_slots, DN_SLAVE_QUEUE, 0, 0};
    slave->ucmm = (struct dn_ucmm){&slave->queue, slave->served, DN_SLAVE_UCMM_CONNECTIONS, 0};
    start_model(slave, sim->node.now);
    return slave;
}

static void destroy(void *engine)
{
    struct dn_slave *slave = engine;
    free(slave->model_state);
    free(slave);
}

static void enter_phase(struct dn_slave *slave, enum dn_slave_phase phase, fm_time now)
{
    dn_slave_release_all(slave, now);
    dn_ucmm_close_all(&slave->ucmm, DN_NODES);
    slave->phase = phase;
    slave->checks_sent = 0;
    slave->check_due = now;
}

static void take_signal(void *engine, enum port_signal signal, fm_time now)
{
    if (signal == PORT_UP || signal == PORT_DOWN) {
        enter_phase(engine, signal == PORT_UP ? DN_SLAVE_CHECKING : DN_SLAVE_OFF, now);
    }
}

static void send_check(struct dn_slave *slave, bool is_response, fm_time now)
{
    const struct dn_check check = {is_response, 0, slave->identity.vendor, slave->identity.serial};
    dn_queue_push(&slave->queue, dn_check_encode(slave->node.mac, &check), now);
}

static void take_check(struct dn_slave *slave, const struct frame *frame, fm_time now)
{
    struct dn_check check;
    if (!dn_check_decode(frame, &check)) {
        return;
    }
    if (slave->phase == DN_SLAVE_ONLINE && !check.is_response) {
        send_check(slave, true, now);
    } else if (slave->phase != DN_SLAVE_OFF) {
        enter_phase(slave, DN_SLAVE_FAULTED, now);
    }
}

static void serve_body(struct dn_slave *slave, const uint8_t *body, size_t length,
                       bool is_unconnected, struct dn_reply *reply, fm_time now)
{
    struct dn_request request;
    dn_reply_begin(reply);
    reply->general = dn_request_decode(
        body, length, is_unconnected ? DN_FORMAT_8_8 : slave->quirks.format, &request);
    bool is_allocation =
        request.service == DN_SERVICE_ALLOCATE || request.service == DN_SERVICE_RELEASE;
    if (is_unconnected && (!is_allocation || request.class_id != DN_CLASS_DEVICENET)) {
        dn_reply_refuse(reply, DN_ERROR_NO_RESOURCE, DN_DETAIL_NOT_UNCONNECTED);
    } else if (reply->general == DN_SUCCESS) {
        dn_slave_serve(slave, &request, reply, now);
    }
}

static void take_unconnected(struct dn_slave *slave, const struct frame *frame, fm_time now)
{
    if (slave->quirks.ucmm || frame->length < 2 || dn_header_decode(frame->data[0]).fragmented) {
        return;
    }
    struct dn_reply reply;
    uint8_t body[DN_BODY_MAX];
    serve_body(slave, frame->data + 1, frame->length - 1, true, &reply, now);
    struct dn_response response = dn_reply_response(&reply, frame->data[1]);
    size_t length = size_min(dn_response_encode(&response, body), DN_FRAME_MAX - 1);
    dn_queue_push(&slave->queue,
                  dn_explicit_frame(dn_group2(DN_G2_RESPONSE, slave->node.mac),
                                    dn_header_decode(frame->data[0]), body, length),
                  now);
}

static void take_connected(struct dn_slave *slave, const struct frame *frame, fm_time now)
{
    struct dn_transport *transport = &slave->transport;
    if (!dn_slave_is_established(slave, DN_INSTANCE_EXPLICIT) || frame->length == 0 ||
        dn_header_decode(frame->data[0]).mac != slave->node.master) {
        return;
    }
    dn_slave_refresh(slave, DN_INSTANCE_EXPLICIT, now);
    if (dn_transport_receive(transport, frame, now) != DN_TRANSPORT_MESSAGE ||
        transport->assembly.length == 0) {
        return;
    }
    struct dn_reply reply;
    uint8_t service = transport->incoming[0];
    serve_body(slave, transport->incoming, transport->assembly.length, false, &reply, now);
    struct dn_response response = dn_reply_response(&reply, service);
    dn_transport_respond(transport, &response, now);
}

static bool take_group_2(struct dn_slave *slave, struct dn_id id, const struct frame *frame,
                         fm_time now)
{
    if (id.message == DN_G2_STROBE && id.mac == slave->node.master) {
        dn_slave_take_strobe(slave, frame, now);
    } else if (id.mac != slave->node.mac) {
        return false;
    } else if (id.message == DN_G2_POLL) {
        dn_slave_take_outputs(slave, frame, now);
    } else if (id.message == DN_G2_PRODUCTION_ACK) {
        dn_slave_take_ack(slave, now);
    } else if (id.message == DN_G2_REQUEST) {
        take_connected(slave, frame, now);
    } else if (id.message == DN_G2_UNCONNECTED) {
        take_unconnected(slave, frame, now);
    }
    return true;
}

static void take_ucmm_request(struct dn_slave *slave, unsigned client, const struct frame *frame,
                              fm_time now)
{
    struct dn_open_request open;
    bool is_refused = slave->quirks.plain_open_only && frame->data[1] == DN_SERVICE_OPEN &&
                      dn_open_request_decode(frame->data + 2, frame->length - 2, &open) &&
                      (open.format != DN_FORMAT_8_8 || open.group_select != DN_SELECT_GROUP_3 ||
                       open.source_message != 0);
    if (!is_refused) {
        dn_ucmm_serve(&slave->ucmm, client, frame, now);
        return;
    }
    const uint8_t refusal[] = {DN_SERVICE_ERROR | DN_RESPONSE_BIT, DN_ERROR_BAD_PARAMETER,
                               DN_DETAIL_OPEN_BAD_MESSAGE_ID};
    dn_queue_push(&slave->queue,
                  dn_explicit_frame(dn_group3(DN_G3_UCMM_RESPONSE, slave->node.mac),
                                    (struct dn_header){.mac = (uint8_t)client}, refusal,
                                    sizeof refusal),
                  now);
}

static bool take_for_ucmm(struct dn_slave *slave, struct dn_id id, const struct frame *frame,
                          fm_time now)
{
    if (frame->length < 2 || dn_header_decode(frame->data[0]).mac != slave->node.mac) {
        return false;
    }
    if (id.group == 3 && id.message == DN_G3_UCMM_REQUEST) {
        take_ucmm_request(slave, id.mac, frame, now);
        return true;
    }
    struct dn_served *connection = dn_ucmm_find(&slave->ucmm, frame);
    struct dn_request request;
    if (connection != NULL && dn_ucmm_receive(&slave->ucmm, connection, frame, &request, now)) {
        struct dn_reply reply;
        dn_reply_begin(&reply);
        dn_slave_serve(slave, &request, &reply, now);
        struct dn_response response = dn_reply_response(&reply, request.service);
        dn_transport_respond(&connection->transport, &response, now);
    }
    return connection != NULL;
}

static bool receive(void *engine, const struct frame *frame, fm_time now)
{
    struct dn_slave *slave = engine;
    struct dn_id id = dn_id_decode(frame->id);
    if (frame->length > DN_FRAME_MAX) {
        return false;
    }
    if (frame->id == dn_group2(DN_G2_DUPLICATE_CHECK, slave->node.mac)) {
        take_check(slave, frame, now);
        return true;
    }
    if (slave->phase != DN_SLAVE_ONLINE) {
        return false;
    }
    return id.group == 2 ? take_group_2(slave, id, frame, now)
                         : slave->quirks.ucmm && take_for_ucmm(slave, id, frame, now);
}

static fm_time run_check(struct dn_slave *slave, fm_time now)
{
    if (now < slave->check_due) {
        return slave->check_due;
    }
    if (slave->checks_sent++ == DN_DUPLICATE_CHECKS) {
        slave->phase = DN_SLAVE_ONLINE;
        return FM_NEVER;
    }
    send_check(slave, false, now);
    slave->check_due = now + DN_DUPLICATE_CHECK_WAIT;
    return slave->check_due;
}

static fm_time run_online(struct dn_slave *slave, fm_time now)
{
    fm_time deadline = dn_slave_supervise(slave, now);
    if (dn_slave_is_established(slave, DN_INSTANCE_EXPLICIT)) {
        dn_transport_run(&slave->transport, now);
        deadline = time_min(deadline, slave->transport.ack_deadline);
    }
    deadline = time_min(deadline, dn_slave_produce(slave, now));
    return time_min(deadline, dn_ucmm_run(&slave->ucmm, now));
}

static fm_time run(void *engine, fm_time now)
{
    struct dn_slave *slave = engine;
    fm_time deadline = FM_NEVER;
    if (slave->restart_due) {
        slave->restart_due = false;
        enter_phase(slave, DN_SLAVE_CHECKING, now);
        slave->node.mac = slave->next_mac;
        start_model(slave, now);
    }
    if (slave->phase == DN_SLAVE_CHECKING) {
        deadline = run_check(slave, now);
    } else if (slave->phase == DN_SLAVE_ONLINE) {
        deadline = run_online(slave, now);
    }
    if (slave->model->run != NULL) {
        deadline = time_min(deadline, slave->model->run(slave, now));
    }
    while (slave->queue.count > 0) {
        if (!dn_queue_send_one(&slave->queue, now)) {
            return time_min(deadline, now + DN_SEND_RETRY);
        }
    }
    return deadline;
}

const struct engine_ops dn_slave_engine = {receive, take_signal, run, destroy};
