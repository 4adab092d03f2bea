/* The simulated slave's I/O data. */
#include <string.h>

#include "devicenet/sim/parts.h"

/* How often a change-of-state slave looks at its inputs. */
#define SAMPLE_INTERVAL FM_MS(10)

static void read_inputs(struct dn_slave *slave, uint8_t inputs[DN_SLAVE_DATA_MAX], fm_time now)
{
    struct sim *sim = slave->sim;
    memset(inputs, 0, DN_SLAVE_DATA_MAX);
    if (slave->model->produce != NULL && !sim->inputs_fixed) {
        slave->model->produce(slave, inputs, now);
    } else {
        memcpy(inputs, sim_inputs(sim, now), size_min(sim->device->input_size, DN_SLAVE_DATA_MAX));
    }
}

static void send_message(struct dn_slave *slave, unsigned message, const uint8_t *data,
                         size_t length, fm_time now)
{
    length = slave->quirks.idle ? 0 : length;
    for (size_t i = 0; i < dn_io_frame_count(length); i++) {
        dn_queue_push(&slave->queue,
                      dn_io_frame(dn_group1(message, slave->node.mac), data, length, i), now);
    }
}

/* With two connections, the one that has the data says whether the master is running. */
static unsigned output_instance(const struct dn_slave *slave)
{
    bool by_strobe = slave->layout.choice == DN_CHOICE_STROBE ||
                     (slave->layout.outputs == 0 && slave->layout.strobe_bit);
    return by_strobe ? DN_INSTANCE_STROBE : DN_INSTANCE_POLL;
}

static void drive(struct dn_slave *slave, bool running, fm_time now)
{
    if (running) {
        sim_drive_outputs(slave->sim, slave->outputs);
    } else {
        sim_release_outputs(slave->sim, false);
    }
    if (slave->model->consume != NULL) {
        slave->model->consume(slave, running ? slave->outputs : NULL, now);
    }
}

void dn_slave_disconnected(struct dn_slave *slave, unsigned instance, bool timed_out, fm_time now)
{
    if (instance != output_instance(slave)) {
        return;
    }
    sim_release_outputs(slave->sim, false);
    if (slave->model->disconnect != NULL) {
        slave->model->disconnect(slave, timed_out, now);
    }
}

/* Fragments carry no message number, so those of two scans must not be let meet. */
static void forget_old_pieces(struct dn_slave *slave, fm_time now)
{
    const struct dn_network_config *network = slave->sim->device->network->config;
    if (now - slave->piece_at > network->options.response_timeout) {
        slave->assembly.begun = false;
    }
    slave->piece_at = now;
}

void dn_slave_take_outputs(struct dn_slave *slave, const struct frame *frame, fm_time now)
{
    size_t size = slave->layout.outputs;
    forget_old_pieces(slave, now);
    if (!dn_slave_is_established(slave, DN_INSTANCE_POLL) ||
        dn_io_assemble(&slave->assembly, frame, slave->arriving, size) != DN_ASSEMBLED_WHOLE ||
        (slave->assembly.length != size && slave->assembly.length != 0)) {
        return;
    }
    dn_slave_refresh(slave, DN_INSTANCE_POLL, now);
    memcpy(slave->outputs, slave->arriving, slave->assembly.length);
    if (output_instance(slave) == DN_INSTANCE_POLL) {
        drive(slave, slave->assembly.length == size, now);
    }
    uint8_t inputs[DN_SLAVE_DATA_MAX];
    if ((slave->node.choice & DN_CHOICE_POLL) != 0) {
        read_inputs(slave, inputs, now);
        send_message(slave, DN_G1_POLL_RESPONSE, inputs, slave->layout.poll_inputs, now);
    } else if ((slave->node.choice & DN_CHOICE_NO_ACKS) == 0) {
        send_message(slave, DN_G1_POLL_RESPONSE, NULL, 0, now);
    }
}

void dn_slave_take_strobe(struct dn_slave *slave, const struct frame *frame, fm_time now)
{
    const struct dn_layout *layout = &slave->layout;
    bool running = frame->length == DN_FRAME_MAX;
    if (!dn_slave_is_established(slave, DN_INSTANCE_STROBE) || (!running && frame->length != 0)) {
        return;
    }
    dn_slave_refresh(slave, DN_INSTANCE_STROBE, now);
    slave->outputs[layout->outputs] = running && dn_strobe_get(frame->data, slave->node.mac);
    if (output_instance(slave) == DN_INSTANCE_STROBE) {
        drive(slave, running, now);
    }
    uint8_t inputs[DN_SLAVE_DATA_MAX];
    read_inputs(slave, inputs, now);
    send_message(slave, DN_G1_STROBE_RESPONSE, inputs + layout->poll_inputs,
                 size_min(layout->other_inputs, DN_FRAME_MAX), now);
}

void dn_slave_take_ack(struct dn_slave *slave, fm_time now)
{
    if (dn_slave_is_established(slave, DN_INSTANCE_PRODUCING)) {
        dn_slave_refresh(slave, DN_INSTANCE_PRODUCING, now);
        slave->ack_due = FM_NEVER;
    }
}

fm_time dn_slave_produce(struct dn_slave *slave, fm_time now)
{
    if (!dn_slave_is_established(slave, DN_INSTANCE_PRODUCING)) {
        return FM_NEVER;
    }
    const struct dn_connection_object *object = &slave->connections[DN_INSTANCE_PRODUCING].object;
    bool by_change = (slave->node.choice & DN_CHOICE_COS) != 0;
    fm_time period = object->epr != 0 ? FM_MS(object->epr) : FM_NEVER;
    size_t size = slave->layout.other_inputs;
    uint8_t inputs[DN_SLAVE_DATA_MAX];
    const uint8_t *present = inputs + slave->layout.poll_inputs;
    read_inputs(slave, inputs, now);
    if (slave->produced_at == FM_NEVER || now - slave->produced_at >= period ||
        (by_change && now - slave->produced_at >= FM_MS(object->inhibit) &&
         memcmp(present, slave->produced, size) != 0)) {
        bool acknowledged = (slave->node.choice & DN_CHOICE_NO_ACKS) == 0;
        memcpy(slave->produced, present, size);
        slave->produced_at = now;
        slave->ack_due = acknowledged ? now + FM_MS(slave->ack_timer) : FM_NEVER;
        send_message(slave, DN_G1_PRODUCTION, slave->produced, size, now);
    } else if (now >= slave->ack_due) {
        slave->ack_due = FM_NEVER; /* one retry */
        send_message(slave, DN_G1_PRODUCTION, slave->produced, size, now);
    }
    fm_time deadline = time_min(slave->ack_due, time_after(slave->produced_at, period));
    return by_change ? time_min(deadline, now + SAMPLE_INTERVAL) : deadline;
}
