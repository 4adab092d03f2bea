/* The slave's I/O data. */
#include <string.h>

#include "devicenet/slave/parts.h"

/* The result is the length to send of a connection's size: all of it, or none for idle. */
static size_t read_inputs(struct dn_slave *slave, uint8_t inputs[DN_SLAVE_DATA_MAX], size_t size,
                          fm_time now)
{
    memset(inputs, 0, DN_SLAVE_DATA_MAX);
    slave->model->produce(slave, inputs, now);
    return slave->quirks.idle ? 0 : size;
}

/* It replaces an older message that is still waiting for the port. */
static void send_message(struct dn_slave *slave, unsigned message, const uint8_t *data,
                         size_t length, fm_time now)
{
    uint16_t id = dn_group1(message, slave->node.mac);
    dn_queue_withdraw_id(slave->queue, id);
    for (size_t i = 0; i < dn_io_frame_count(length); i++) {
        dn_queue_push(slave->queue, dn_io_frame(id, data, length, i), now);
    }
}

unsigned dn_slave_output_instance(const struct dn_slave *slave)
{
    bool by_strobe = (slave->node.choice & DN_CHOICE_IO) == DN_CHOICE_STROBE ||
                     (slave->layout.outputs == 0 && slave->layout.strobe_bit);
    return by_strobe ? DN_INSTANCE_STROBE : DN_INSTANCE_POLL;
}

static void consume(struct dn_slave *slave, unsigned instance, bool running, fm_time now)
{
    dn_slave_refresh(slave, instance, now);
    if (instance == dn_slave_output_instance(slave)) {
        slave->model->consume(slave, running ? slave->outputs : NULL, now);
    }
}

void dn_slave_disconnected(struct dn_slave *slave, unsigned instance, bool timed_out, fm_time now)
{
    if (instance == dn_slave_output_instance(slave)) {
        slave->model->disconnect(slave, timed_out, now);
    }
}

/* True once a message is whole, and is either the connection's size or empty. */
static bool assemble_outputs(struct dn_slave *slave, const struct frame *frame)
{
    struct dn_assembly *assembly = &slave->assembly;
    size_t size = slave->layout.outputs;
    dn_io_note_arrival(&slave->arrivals, assembly, frame, node_arrival(slave->queue->node),
                       slave->fragment_gap);
    enum dn_assembled result = dn_io_assemble(assembly, frame, slave->arriving, size);
    if (result == DN_ASSEMBLED_WHOLE) {
        slave->wrong_length = assembly->length != size ? assembly->length : 0;
    } else if (result == DN_ASSEMBLED_TOO_LONG) {
        slave->wrong_length = SIZE_MAX;
    }
    return result == DN_ASSEMBLED_WHOLE && slave->wrong_length == 0;
}

static bool has_habit(const struct dn_slave *slave, enum dn_habit habit)
{
    return (slave->habits & habit) != 0;
}

void dn_slave_take_outputs(struct dn_slave *slave, const struct frame *frame, fm_time now)
{
    if (!dn_slave_is_established(slave, DN_INSTANCE_POLL) || !assemble_outputs(slave, frame)) {
        return;
    }
    size_t size = slave->layout.outputs;
    bool is_idle = slave->assembly.length != size;
    bool takes_junk = is_idle && has_habit(slave, DN_HABIT_JUNK_ON_IDLE);
    if (!is_idle || takes_junk) {
        memcpy(slave->outputs, takes_junk ? slave->transport.incoming : slave->arriving, size);
    }
    consume(slave, DN_INSTANCE_POLL, !is_idle || takes_junk, now);
    if (is_idle && has_habit(slave, DN_HABIT_IGNORES_IDLE)) {
        return;
    }
    if ((slave->node.choice & DN_CHOICE_POLL) != 0) {
        uint8_t inputs[DN_SLAVE_DATA_MAX];
        size_t length = read_inputs(slave, inputs, slave->layout.poll_inputs, now);
        send_message(slave, DN_G1_POLL_RESPONSE, inputs, length, now);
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
    slave->outputs[layout->outputs] = running && dn_strobe_get(frame->data, slave->node.mac);
    consume(slave, DN_INSTANCE_STROBE, running, now);
    if (running || !has_habit(slave, DN_HABIT_IGNORES_IDLE)) {
        uint8_t inputs[DN_SLAVE_DATA_MAX];
        size_t length =
            read_inputs(slave, inputs, size_min(layout->other_inputs, DN_FRAME_MAX), now);
        send_message(slave, DN_G1_STROBE_RESPONSE, inputs + layout->poll_inputs, length, now);
    }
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
    uint8_t inputs[DN_SLAVE_DATA_MAX];
    const uint8_t *present = inputs + slave->layout.poll_inputs;
    size_t length = read_inputs(slave, inputs, slave->layout.other_inputs, now);
    bool changed =
        length != slave->produced_length || memcmp(present, slave->produced, length) != 0;
    bool is_new = slave->produced_at == FM_NEVER || now - slave->produced_at >= period ||
                  (by_change && changed && now - slave->produced_at >= FM_MS(object->inhibit));
    if (is_new || now >= slave->ack_due) {
        /* A message is repeated once, and with the data of that moment. */
        bool may_repeat = is_new && (slave->node.choice & DN_CHOICE_NO_ACKS) == 0;
        memcpy(slave->produced, present, length);
        slave->produced_length = length;
        slave->produced_at = is_new ? now : slave->produced_at;
        slave->ack_due = may_repeat ? now + FM_MS(slave->ack_timer) : FM_NEVER;
        send_message(slave, DN_G1_PRODUCTION, present, length, now);
    }
    fm_time deadline = time_min(slave->ack_due, time_after(slave->produced_at, period));
    return by_change ? time_min(deadline, now + slave->sample_interval) : deadline;
}
