/* The slave's predefined master/slave connection set. */
#include "devicenet/slave/parts.h"

enum {
    TRIGGER_CYCLIC = 0x00,
    TRIGGER_COS = 0x10,
    TRIGGER_ACKNOWLEDGED = 0x03,
};

/* The allocation choice bits that each instance stands for. */
static const uint8_t choices[DN_SLAVE_INSTANCES] = {
    [DN_INSTANCE_EXPLICIT] = DN_CHOICE_EXPLICIT,
    [DN_INSTANCE_POLL] = DN_CHOICE_POLL,
    [DN_INSTANCE_STROBE] = DN_CHOICE_STROBE,
    [DN_INSTANCE_PRODUCING] = DN_CHOICE_PRODUCING | DN_CHOICE_NO_ACKS,
};

void dn_slave_refresh(struct dn_slave *slave, unsigned instance, fm_time now)
{
    struct dn_slave_connection *connection = &slave->connections[instance];
    uint16_t epr = connection->object.epr;
    bool hears_nothing =
        instance == DN_INSTANCE_PRODUCING && (slave->node.choice & DN_CHOICE_NO_ACKS) != 0;
    connection->expires =
        epr == 0 || hears_nothing ? FM_NEVER : now + DN_WATCHDOG_FACTOR * FM_MS(epr);
}

static void create_io(struct dn_slave *slave, unsigned instance, unsigned produced_message,
                      uint16_t consumed_id, size_t produced_size, size_t consumed_size)
{
    slave->connections[instance].object = (struct dn_connection_object){
        .state = DN_STATE_CONFIGURING,
        .is_io = true,
        .trigger = DN_TRIGGER_SERVER_CLASS_2,
        .produced_id = dn_group1(produced_message, slave->node.mac),
        .consumed_id = consumed_id,
        .produced_size = (uint16_t)produced_size,
        .consumed_size = (uint16_t)consumed_size,
    };
}

static void create_explicit(struct dn_slave *slave, fm_time now)
{
    size_t limit = slave->quirks.request_limit != 0 ? slave->quirks.request_limit : DN_BODY_MAX;
    struct dn_connection_object *object = &slave->connections[DN_INSTANCE_EXPLICIT].object;
    *object = (struct dn_connection_object){
        .state = DN_STATE_ESTABLISHED,
        .trigger = DN_TRIGGER_SERVER_CLASS_3,
        .produced_id = dn_group2(DN_G2_RESPONSE, slave->node.mac),
        .consumed_id = dn_group2(DN_G2_REQUEST, slave->node.mac),
        .produced_size = (uint16_t)limit,
        .consumed_size = (uint16_t)limit,
        .epr = DN_EXPLICIT_EPR_MS,
        .watchdog_action = DN_WATCHDOG_DELETE,
    };
    dn_transport_open(&slave->transport, slave->queue, object->produced_id, slave->node.master);
    slave->transport.receive_limit = size_min(limit, DN_BODY_MAX);
    dn_slave_refresh(slave, DN_INSTANCE_EXPLICIT, now);
}

static void create(struct dn_slave *slave, unsigned choice, fm_time now)
{
    const struct dn_layout *layout = &slave->layout;
    unsigned mac = slave->node.mac;
    bool polled = (slave->node.choice & DN_CHOICE_POLL) != 0;
    bool produces = (choice & DN_CHOICE_PRODUCING) != 0;
    if ((choice & DN_CHOICE_EXPLICIT) != 0) {
        create_explicit(slave, now);
    }
    if ((choice & DN_CHOICE_POLL) != 0 ||
        (produces && !polled && !slave->quirks.no_output_connection)) {
        create_io(slave, DN_INSTANCE_POLL, DN_G1_POLL_RESPONSE, dn_group2(DN_G2_POLL, mac),
                  polled ? layout->poll_inputs : 0, layout->outputs);
        slave->assembly = (struct dn_assembly){0};
    }
    if ((choice & DN_CHOICE_STROBE) != 0) {
        create_io(slave, DN_INSTANCE_STROBE, DN_G1_STROBE_RESPONSE,
                  dn_group2(DN_G2_STROBE, slave->node.master), layout->other_inputs, DN_FRAME_MAX);
    }
    if (produces) {
        create_io(slave, DN_INSTANCE_PRODUCING, DN_G1_PRODUCTION,
                  dn_group2(DN_G2_PRODUCTION_ACK, mac), layout->other_inputs, 0);
        slave->connections[DN_INSTANCE_PRODUCING].object.trigger =
            ((choice & DN_CHOICE_COS) != 0 ? TRIGGER_COS : TRIGGER_CYCLIC) |
            ((choice & DN_CHOICE_NO_ACKS) != 0 ? 0 : TRIGGER_ACKNOWLEDGED);
        slave->produced_at = FM_NEVER;
        slave->ack_due = FM_NEVER;
        slave->ack_timer = DN_ACK_TIMER_MS;
    }
}

static void destroy(struct dn_slave *slave, unsigned instance, fm_time now)
{
    if (dn_slave_is_established(slave, instance)) {
        dn_slave_disconnected(slave, instance, false, now);
    }
    slave->connections[instance].object.state = DN_STATE_NONE;
}

static void release(struct dn_slave *slave, unsigned choice, fm_time now)
{
    for (unsigned instance = DN_INSTANCE_EXPLICIT; instance < DN_SLAVE_INSTANCES; instance++) {
        if ((choice & choices[instance] & ~(unsigned)DN_CHOICE_NO_ACKS) != 0) {
            destroy(slave, instance, now);
            slave->node.choice &= (uint8_t)~choices[instance];
        }
    }
    if ((slave->node.choice & (DN_CHOICE_POLL | DN_CHOICE_PRODUCING)) == 0) {
        destroy(slave, DN_INSTANCE_POLL, now);
    }
}

void dn_slave_release_all(struct dn_slave *slave, fm_time now)
{
    release(slave, UINT8_MAX, now);
    slave->node.master = DN_NO_MASTER;
}

/* The choice bits of the connections that are in the state. */
static unsigned choices_in(const struct dn_slave *slave, enum dn_connection_state state)
{
    unsigned found = 0;
    for (unsigned instance = DN_INSTANCE_EXPLICIT; instance < DN_SLAVE_INSTANCES; instance++) {
        found |= slave->connections[instance].object.state == state ? choices[instance] : 0;
    }
    return found;
}

/* With a UCMM, connections may be in the making while none of the predefined set is established. */
static void forget_absent_master(struct dn_slave *slave, fm_time now)
{
    if (choices_in(slave, DN_STATE_ESTABLISHED) == 0 &&
        (!slave->quirks.ucmm || choices_in(slave, DN_STATE_CONFIGURING) == 0)) {
        dn_slave_release_all(slave, now);
    }
}

static bool is_valid_choice(const struct dn_slave *slave, unsigned choice)
{
    unsigned producing = choice & DN_CHOICE_PRODUCING;
    bool has_explicit = ((choice | slave->node.choice) & DN_CHOICE_EXPLICIT) != 0;
    return choice != 0 && producing != DN_CHOICE_PRODUCING &&
           (producing != 0 || (choice & DN_CHOICE_NO_ACKS) == 0) &&
           (has_explicit || (slave->quirks.ucmm && !slave->quirks.needs_explicit));
}

static void allocate(struct dn_slave *slave, unsigned choice, unsigned master,
                     struct dn_reply *reply, fm_time now)
{
    unsigned offered = slave->layout.choice | DN_CHOICE_EXPLICIT | DN_CHOICE_NO_ACKS;
    unsigned in_use = slave->node.choice & ~choices_in(slave, DN_STATE_TIMED_OUT);
    if (slave->node.master != DN_NO_MASTER && slave->node.master != master) {
        dn_reply_refuse(reply, DN_ERROR_CONFLICT, DN_DETAIL_OTHER_MASTER);
    } else if (!is_valid_choice(slave, choice) || master >= DN_NODES) {
        dn_reply_refuse(reply, DN_ERROR_BAD_VALUE, DN_DETAIL_CHOICE);
    } else if ((choice & ~offered) != 0) {
        dn_reply_refuse(reply, DN_ERROR_NO_RESOURCE, DN_DETAIL_CHOICE);
    } else if ((choice & in_use) != 0) {
        dn_reply_refuse(reply, DN_ERROR_ALREADY, DN_DETAIL_CHOICE);
    } else if ((choice & DN_CHOICE_PRODUCING) != 0 && (in_use & DN_CHOICE_PRODUCING) != 0) {
        /* Change of state and cyclic share one instance. The code is unconfirmed. */
        dn_reply_refuse(reply, DN_ERROR_CONFLICT, DN_DETAIL_CHOICE);
    } else {
        release(slave, choice, now);
        slave->timed_out_after = 0;
        slave->node.master = (uint8_t)master;
        slave->node.choice |= (uint8_t)choice;
        create(slave, choice, now);
        dn_reply_number(reply, slave->quirks.format, 1);
    }
}

/* As in real slaves, nothing checks who asks for a release. */
void dn_slave_serve_allocation(struct dn_slave *slave, const struct dn_request *request,
                               struct dn_reply *reply, fm_time now)
{
    size_t length = request->service == DN_SERVICE_ALLOCATE ? 2 : 1;
    if (request->length != length) {
        dn_reply_refuse(reply, request->length < length ? DN_ERROR_TOO_LITTLE : DN_ERROR_TOO_MUCH,
                        DN_DETAIL_NONE);
    } else if (request->service == DN_SERVICE_ALLOCATE) {
        allocate(slave, request->data[0], request->data[1], reply, now);
    } else if (request->data[0] == 0) {
        dn_reply_refuse(reply, DN_ERROR_BAD_VALUE, DN_DETAIL_CHOICE);
    } else if ((request->data[0] & ~slave->node.choice) != 0) {
        dn_reply_refuse(reply, DN_ERROR_ALREADY, DN_DETAIL_CHOICE);
    } else {
        release(slave, request->data[0], now);
        forget_absent_master(slave, now);
    }
}

static void set_packet_rate(struct dn_slave *slave, unsigned instance, uint32_t rate,
                            struct dn_reply *reply, fm_time now)
{
    const struct dn_quirks *quirks = &slave->quirks;
    struct dn_slave_connection *connection = &slave->connections[instance];
    uint32_t step = quirks->epr_step != 0 ? quirks->epr_step : 1;
    rate = (rate + step - 1) / step * step;
    if (rate > DN_EPR_MAX_MS) {
        dn_reply_refuse(reply, DN_ERROR_BAD_VALUE, DN_DETAIL_NONE);
        return;
    }
    connection->object.epr = (uint16_t)rate;
    dn_slave_refresh(slave, instance, now);
    if (connection->object.state == DN_STATE_CONFIGURING) {
        connection->object.state = DN_STATE_ESTABLISHED;
        connection->expires = time_max(connection->expires, now + DN_FIRST_WATCHDOG);
    }
    if (quirks->epr_reply != DN_EPR_REPLY_EMPTY) {
        dn_reply_number(
            reply, quirks->epr_reply == DN_EPR_REPLY_FIXED ? quirks->epr_reply_value : rate, 2);
    }
}

static void set_watchdog_action(struct dn_connection_object *object,
                                const struct dn_request *request, struct dn_reply *reply)
{
    uint32_t action = 0;
    if (!dn_take_number(request, 1, &action, reply)) {
        return;
    }
    if (action == DN_WATCHDOG_DELETE || action == DN_WATCHDOG_DEFER) {
        object->watchdog_action = (uint8_t)action;
    } else {
        dn_reply_refuse(reply, DN_ERROR_BAD_VALUE, DN_DETAIL_NONE);
    }
}

static bool asks_for_size(const struct dn_request *request)
{
    return request->length > 0 && (request->data[0] == DN_CONNECTION_PRODUCED_SIZE ||
                                   request->data[0] == DN_CONNECTION_CONSUMED_SIZE);
}

void dn_slave_serve_connection(struct dn_slave *slave, const struct dn_request *request,
                               struct dn_reply *reply, fm_time now)
{
    unsigned instance = request->instance;
    if (instance >= DN_SLAVE_INSTANCES ||
        slave->connections[instance].object.state == DN_STATE_NONE) {
        dn_reply_refuse(reply, DN_ERROR_NO_OBJECT, DN_DETAIL_NONE);
        return;
    }
    struct dn_connection_object *object = &slave->connections[instance].object;
    uint32_t value = 0;
    if (dn_is_write(request, DN_CONNECTION_EPR)) {
        if (dn_take_number(request, 2, &value, reply)) {
            set_packet_rate(slave, instance, value, reply, now);
        }
    } else if (dn_is_write(request, DN_CONNECTION_INHIBIT) && instance == DN_INSTANCE_PRODUCING) {
        if (object->state != DN_STATE_CONFIGURING) {
            dn_reply_refuse(reply, DN_ERROR_CONFLICT, DN_DETAIL_NONE);
        } else if (dn_take_number(request, 2, &value, reply)) {
            object->inhibit = (uint16_t)value;
        }
    } else if (dn_is_write(request, DN_CONNECTION_WATCHDOG_ACTION) &&
               instance == DN_INSTANCE_EXPLICIT) {
        set_watchdog_action(object, request, reply);
    } else if ((slave->habits & DN_HABIT_HIDES_SIZES) != 0 && asks_for_size(request)) {
        dn_reply_refuse(reply, DN_ERROR_NO_ATTRIBUTE, DN_DETAIL_NONE);
    } else {
        dn_serve_connection(object, request, reply);
    }
}

/* The explicit connection comes last, since its deletion may be deferred for the others. */
fm_time dn_slave_supervise(struct dn_slave *slave, fm_time now)
{
    fm_time deadline = FM_NEVER;
    for (unsigned instance = DN_SLAVE_INSTANCES - 1; instance >= DN_INSTANCE_EXPLICIT; instance--) {
        struct dn_slave_connection *connection = &slave->connections[instance];
        if (!dn_slave_is_established(slave, instance)) {
            continue;
        }
        if (now < connection->expires) {
            deadline = time_min(deadline, connection->expires);
            continue;
        }
        if (connection->object.watchdog_action == DN_WATCHDOG_DEFER &&
            (choices_in(slave, DN_STATE_ESTABLISHED) & DN_CHOICE_IO) != 0) {
            continue;
        }
        if (instance == DN_INSTANCE_EXPLICIT) {
            release(slave, DN_CHOICE_EXPLICIT, now);
        } else {
            connection->object.state = DN_STATE_TIMED_OUT;
            slave->timed_out_after = DN_WATCHDOG_FACTOR * FM_MS(connection->object.epr);
            dn_slave_disconnected(slave, instance, true, now);
        }
        forget_absent_master(slave, now);
    }
    return deadline;
}
