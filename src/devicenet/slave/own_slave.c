#include "devicenet/slave/own_slave.h"

#include <string.h>

/* A write from another thread wakes nobody, so change of state looks for one this often. */
#define SAMPLE_INTERVAL FM_MS(2)

enum {
    ASSEMBLY_DATA = 3
};

static struct dn_own_slave *own_of(struct dn_slave *slave)
{
    return CONTAINER_OF(slave, struct dn_own_slave, slave);
}

/* NULL for idle. */
static const uint8_t *data_to_produce(fm_device *device)
{
    const uint8_t *outputs = device_outputs(device);
    return outputs != NULL ? outputs : device_idle_outputs(device);
}

/* Every connection carries the same data. */
static void produce(struct dn_slave *slave, uint8_t *produced, fm_time now)
{
    (void)now;
    fm_device *device = own_of(slave)->device;
    const uint8_t *data = data_to_produce(device);
    slave->quirks.idle = data == NULL;
    if (data != NULL) {
        memcpy(produced, data, device->output_size);
        memcpy(produced + device->output_size, data, device->output_size);
    }
}

static bool has_io(const struct dn_slave *slave)
{
    return slave->timed_out_after == 0 && (dn_slave_is_established(slave, DN_INSTANCE_POLL) ||
                                           dn_slave_is_established(slave, DN_INSTANCE_STROBE) ||
                                           dn_slave_is_established(slave, DN_INSTANCE_PRODUCING));
}

static void report_loss(const struct dn_own_slave *own)
{
    const struct dn_slave *slave = &own->slave;
    char timeout[DURATION_TEXT_SIZE];
    if (slave->timed_out_after == 0) {
        device_set_error(own->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                         "the master has released its connections");
    } else if (slave->wrong_length != 0) {
        device_set_error(own->device, FM_STATE_FAULT, FM_ERR_SIZE_MISMATCH,
                         "the master's messages are %s than inputs = %zu; make the two agree",
                         slave->wrong_length < slave->layout.outputs ? "shorter" : "longer",
                         slave->layout.outputs);
    } else {
        device_set_error(own->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                         "no whole message from the master for %s, so its connection has timed out",
                         text_duration(timeout, slave->timed_out_after));
    }
}

static void show_state(struct dn_own_slave *own)
{
    bool online = has_io(&own->slave);
    if (online == own->online) {
        return;
    }
    own->online = online;
    own->master_is_idle = false;
    if (online) {
        device_set_state(own->device, FM_STATE_ONLINE);
    } else {
        report_loss(own);
    }
}

static void consume(struct dn_slave *slave, const uint8_t *consumed, fm_time now)
{
    struct dn_own_slave *own = own_of(slave);
    fm_device *device = own->device;
    unsigned instance = dn_slave_output_instance(slave);
    bool by_strobe = instance == DN_INSTANCE_STROBE;
    uint16_t epr = slave->connections[instance].object.epr;
    fm_time received = by_strobe ? node_arrival(slave->queue->node) : slave->arrivals.first;
    show_state(own);
    if (own->master_is_idle != (consumed == NULL)) {
        own->master_is_idle = consumed == NULL;
        device_report(device, FM_OK, "%s",
                      consumed == NULL ? "the master is idle: it scans, but sends no data"
                                       : "the master sends data again");
    }
    /* A strobe carries one bit, which the engine keeps after the other bytes. */
    if (consumed == NULL || (by_strobe && device->input_size > 1)) {
        device_invalidate(device);
    } else {
        device->input_lifetime = epr != 0 ? DN_WATCHDOG_FACTOR * FM_MS(epr) : FM_NEVER;
        device_publish(device, by_strobe ? consumed + device->input_size : consumed, true,
                       received);
    }
    network_cycle_done(device->network, now - received);
}

static void disconnect(struct dn_slave *slave, bool timed_out, fm_time now)
{
    (void)timed_out;
    (void)now;
    device_invalidate(own_of(slave)->device);
}

/* The assemblies that our EDS file names can be read. */
static bool serve(struct dn_slave *slave, const struct dn_request *request, struct dn_reply *reply,
                  fm_time now)
{
    (void)now;
    fm_device *device = own_of(slave)->device;
    bool is_produced = request->instance == DN_OWN_PRODUCED_ASSEMBLY;
    if (request->class_id != DN_CLASS_ASSEMBLY ||
        (!is_produced && request->instance != DN_OWN_CONSUMED_ASSEMBLY)) {
        return false;
    }
    if (!dn_require_attribute(request, reply)) {
        return true;
    }
    const uint8_t *data = is_produced ? data_to_produce(device) : slave->outputs;
    if (request->data[0] != ASSEMBLY_DATA) {
        dn_reply_refuse(reply, DN_ERROR_NO_ATTRIBUTE, DN_DETAIL_NONE);
    } else if (request->service != DN_SERVICE_GET) {
        dn_reply_refuse(reply, DN_ERROR_READ_ONLY, DN_DETAIL_NONE);
    } else if (data == NULL) {
        dn_reply_refuse(reply, DN_ERROR_DEVICE_STATE, DN_DETAIL_NONE);
    } else {
        dn_reply_bytes(reply, data, is_produced ? device->output_size : device->input_size);
    }
    return true;
}

void dn_own_slave_init(struct dn_own_slave *own, fm_device *device, struct dn_queue *queue,
                       uint32_t serial)
{
    static const struct dn_model model = {
        .serve = serve, .produce = produce, .consume = consume, .disconnect = disconnect};
    const struct dn_network_config *network = device->network->config;
    own->device = device;
    own->slave = (struct dn_slave){
        .model = &model,
        .queue = queue,
        .sample_interval = SAMPLE_INTERVAL,
        .fragment_gap = network->options.response_timeout,
        .identity = dn_own_slave_identity(device, serial),
        .layout = dn_own_slave_layout(device),
        .quirks.address_switches = true,
        .node =
            {
                .mac = (uint8_t)device->address,
                .bit_rate = dn_bit_rate_code(network->bitrate),
                .bus_off_restart = network->options.bus_off == DN_BUS_OFF_RESTART,
                .master = DN_NO_MASTER,
            },
    };
}

fm_time dn_own_slave_run(struct dn_own_slave *own, fm_time now)
{
    show_state(own); /* a new connection produces at once, and a hold must be known by then */
    fm_time deadline = dn_slave_run(&own->slave, now);
    show_state(own);
    return deadline;
}

void dn_own_slave_idle(struct dn_own_slave *own)
{
    struct dn_slave *slave = &own->slave;
    for (unsigned message = DN_G1_PRODUCTION; message <= DN_G1_POLL_RESPONSE; message++) {
        dn_queue_withdraw_id(slave->queue, dn_group1(message, slave->node.mac));
    }
    slave->produced_at = FM_NEVER;
}

void dn_own_slave_disconnect(struct dn_own_slave *own, fm_time now)
{
    dn_own_slave_idle(own);
    dn_slave_release_all(&own->slave, now);
    own->slave.restart_due = false;
    own->online = false;
}

void dn_own_slave_stop(struct dn_own_slave *own, fm_time now)
{
    struct dn_slave *slave = &own->slave;
    const struct dn_notice notice = {.service = DN_SERVICE_SHUTDOWN,
                                     .class_id = DN_CLASS_IDENTITY,
                                     .instance = 1,
                                     .code = DN_SHUTDOWN_BY_OPERATOR};
    if (slave->node.master != DN_NO_MASTER) {
        dn_own_slave_idle(own);
        dn_slave_run(slave, now);
        dn_queue_push(slave->queue, dn_notice_encode(slave->node.mac, &notice), now);
    }
    dn_slave_release_all(slave, now);
    own->online = false;
}
