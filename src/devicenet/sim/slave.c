/* The node around a simulated slave: its duplicate MAC ID check, its UCMM, and its ties to the
 * test. */
#include "devicenet/sim/slave.h"

#include <stdlib.h>
#include <string.h>

#include "devicenet/sim/dnet64.h"
#include "devicenet/sim/instrument.h"
#include "sim/sparse.h"

/* How often a change-of-state slave looks at its inputs. */
#define SAMPLE_INTERVAL FM_MS(10)

static const struct dn_model *const models[] = {
    [DN_SIM_PLAIN] = &dn_plain_model,
    [DN_SIM_DNET64] = &dnet64_model,
    [DN_SIM_DNET64_EXTENDED] = &dnet64_extended_model,
};

/* The engine's model: it keeps the calls of <fieldmaster/sim.h> informed, and passes on to the
 * device's. */

static bool serve(struct dn_slave *slave, const struct dn_request *request, struct dn_reply *reply,
                  fm_time now)
{
    const struct dn_model *model = dn_simulator_of(slave)->model;
    return model->serve != NULL && model->serve(slave, request, reply, now);
}

static void produce(struct dn_slave *slave, uint8_t *inputs, fm_time now)
{
    const struct dn_model *model = dn_simulator_of(slave)->model;
    struct sim *sim = slave->sim;
    if (model->produce != NULL && !sim->inputs_fixed) {
        model->produce(slave, inputs, now);
    } else {
        memcpy(inputs, sim_inputs(sim, now), size_min(sim->device->input_size, DN_SLAVE_DATA_MAX));
    }
}

static void consume(struct dn_slave *slave, const uint8_t *outputs, fm_time now)
{
    const struct dn_model *model = dn_simulator_of(slave)->model;
    if (outputs != NULL) {
        sim_drive_outputs(slave->sim, outputs);
    } else {
        sim_release_outputs(slave->sim, false);
    }
    if (model->consume != NULL) {
        model->consume(slave, outputs, now);
    }
}

static void disconnect(struct dn_slave *slave, bool timed_out, fm_time now)
{
    const struct dn_model *model = dn_simulator_of(slave)->model;
    sim_release_outputs(slave->sim, false);
    if (model->disconnect != NULL) {
        model->disconnect(slave, timed_out, now);
    }
}

static const struct dn_model simulated = {
    .serve = serve, .produce = produce, .consume = consume, .disconnect = disconnect};

/* The node. */

static void start_model(struct dn_simulator *self, fm_time now)
{
    if (self->model->start != NULL) {
        self->model->start(&self->slave, now);
    }
}

void *dn_slave_create(struct sim *sim)
{
    const fm_device *device = sim->device;
    const struct dn_device_config *config = device->config;
    const struct dn_network_config *network = device->network->config;
    const struct dn_model *model =
        config->sim_model == DN_SIM_PLAIN && config->profile != DN_PROFILE_NONE
            ? dn_instrument_model(config->profile)
            : models[config->sim_model];
    struct dn_simulator *self = sparse_allocate(sizeof *self);
    void *state =
        calloc(1, model->state_size + config->attribute.count * sizeof(struct dn_write) + 1);
    if (self == NULL || state == NULL) {
        sparse_free(self, sizeof *self);
        free(state);
        return NULL;
    }
    self->model = model;
    self->queue = (struct dn_queue){&sim->node, self->queue_slots, {.capacity = DN_SLAVE_QUEUE}, 0};
    self->ucmm = (struct dn_ucmm){&self->queue, self->served, DN_SLAVE_UCMM_CONNECTIONS, 0};
    self->slave = (struct dn_slave){
        .model = &simulated,
        .model_state = state,
        .sim = sim,
        .queue = &self->queue,
        .sample_interval = SAMPLE_INTERVAL,
        .fragment_gap = network->options.response_timeout,
        .identity = dn_slave_identity(config, (uint32_t)sim->seed, "Simulated I/O"),
        .layout = dn_layout_of(config),
        .quirks.ucmm = config->ucmm == DN_UCMM_YES,
        .habits = config->sim_habits,
        .node = {.mac = (uint8_t)device->address,
                 .bit_rate = dn_bit_rate_code(device->network->bit_rate),
                 .master = DN_NO_MASTER},
        .next_mac = (uint8_t)device->address,
    };
    start_model(self, sim->node.now);
    return self;
}

static void destroy(void *engine)
{
    struct dn_simulator *self = engine;
    free(self->slave.model_state);
    sparse_free(self, sizeof *self);
}

static void enter_phase(struct dn_simulator *self, enum dn_slave_phase phase, fm_time now)
{
    dn_slave_release_all(&self->slave, now);
    dn_ucmm_close_all(&self->ucmm, DN_NODES);
    self->phase = phase;
    self->checks_sent = 0;
    self->check_due = now;
}

static void take_signal(void *engine, enum port_signal signal, fm_time now)
{
    if (signal == PORT_UP || signal == PORT_DOWN) {
        enter_phase(engine, signal == PORT_UP ? DN_SLAVE_CHECKING : DN_SLAVE_OFF, now);
    }
}

static void send_check(struct dn_simulator *self, bool is_response, fm_time now)
{
    const struct dn_slave *slave = &self->slave;
    const struct dn_check check = {is_response, 0, slave->identity.vendor, slave->identity.serial};
    dn_queue_push(&self->queue, dn_check_encode(slave->node.mac, &check), now);
}

static void take_check(struct dn_simulator *self, const struct frame *frame, fm_time now)
{
    struct dn_check check;
    if (!dn_check_decode(frame, &check)) {
        return;
    }
    if (self->phase == DN_SLAVE_ONLINE && !check.is_response) {
        send_check(self, true, now);
    } else if (self->phase != DN_SLAVE_OFF) {
        enter_phase(self, DN_SLAVE_FAULTED, now);
    }
}

static void take_ucmm_request(struct dn_simulator *self, unsigned client, const struct frame *frame,
                              fm_time now)
{
    struct dn_open_request open;
    bool is_refused = self->slave.quirks.plain_open_only && frame->data[1] == DN_SERVICE_OPEN &&
                      dn_open_request_decode(frame->data + 2, frame->length - 2, &open) &&
                      (open.format != DN_FORMAT_8_8 || open.group_select != DN_SELECT_GROUP_3 ||
                       open.source_message != 0);
    if (!is_refused) {
        dn_ucmm_serve(&self->ucmm, client, frame, now);
        return;
    }
    const uint8_t refusal[] = {DN_SERVICE_ERROR | DN_RESPONSE_BIT, DN_ERROR_BAD_PARAMETER,
                               DN_DETAIL_OPEN_BAD_MESSAGE_ID};
    dn_queue_push(&self->queue,
                  dn_explicit_frame(dn_group3(DN_G3_UCMM_RESPONSE, self->slave.node.mac),
                                    (struct dn_header){.mac = (uint8_t)client}, refusal,
                                    sizeof refusal),
                  now);
}

static bool take_for_ucmm(struct dn_simulator *self, struct dn_id id, const struct frame *frame,
                          fm_time now)
{
    if (frame->length < 2 || dn_header_decode(frame->data[0]).mac != self->slave.node.mac) {
        return false;
    }
    if (id.group == 3 && id.message == DN_G3_UCMM_REQUEST) {
        take_ucmm_request(self, id.mac, frame, now);
        return true;
    }
    struct dn_served *connection = dn_ucmm_find(&self->ucmm, frame);
    struct dn_request request;
    if (connection != NULL && dn_ucmm_receive(&self->ucmm, connection, frame, &request, now)) {
        struct dn_reply reply;
        dn_reply_begin(&reply);
        dn_slave_serve(&self->slave, &request, &reply, now);
        struct dn_response response = dn_reply_response(&reply, request.service);
        dn_transport_respond(&connection->transport, &response, now);
    }
    return connection != NULL;
}

static bool receive(void *engine, const struct frame *frame, fm_time now)
{
    struct dn_simulator *self = engine;
    struct dn_id id = dn_id_decode(frame->id);
    if (frame->length > DN_FRAME_MAX) {
        return false;
    }
    if (frame->id == dn_group2(DN_G2_DUPLICATE_CHECK, self->slave.node.mac)) {
        take_check(self, frame, now);
        return true;
    }
    if (self->phase != DN_SLAVE_ONLINE) {
        return false;
    }
    return id.group == 2 ? dn_slave_receive(&self->slave, id, frame, now)
                         : self->slave.quirks.ucmm && take_for_ucmm(self, id, frame, now);
}

static fm_time run_check(struct dn_simulator *self, fm_time now)
{
    if (now < self->check_due) {
        return self->check_due;
    }
    if (self->checks_sent++ == DN_DUPLICATE_CHECKS) {
        self->phase = DN_SLAVE_ONLINE;
        return FM_NEVER;
    }
    send_check(self, false, now);
    self->check_due = now + DN_DUPLICATE_CHECK_WAIT;
    return self->check_due;
}

static fm_time run(void *engine, fm_time now)
{
    struct dn_simulator *self = engine;
    struct dn_slave *slave = &self->slave;
    fm_time deadline = FM_NEVER;
    if (slave->restart_due) {
        slave->restart_due = false;
        enter_phase(self, DN_SLAVE_CHECKING, now);
        slave->node.mac = slave->next_mac;
        start_model(self, now);
    }
    if (self->phase == DN_SLAVE_CHECKING) {
        deadline = run_check(self, now);
    } else if (self->phase == DN_SLAVE_ONLINE) {
        deadline = dn_slave_run(slave, now);
        deadline = time_min(deadline, dn_ucmm_run(&self->ucmm, now));
    }
    if (self->model->run != NULL) {
        deadline = time_min(deadline, self->model->run(slave, now));
    }
    while (self->queue.ring.count > 0) {
        if (!dn_queue_send_one(&self->queue, now)) {
            return time_min(deadline, now + DN_SEND_RETRY);
        }
    }
    return deadline;
}

const struct engine_ops dn_slave_engine = {receive, take_signal, run, destroy};
