/* The plain simulated device. It has whatever its keys ask of it, so that any plant can be
 * simulated. */
#include <string.h>

#include "devicenet/sim/slave.h"

#define HEARTBEAT_INTERVAL FM_SECONDS(1)

/* What was written outlasts a Reset. */
static void start(struct dn_slave *slave, fm_time now)
{
    (void)now;
    const struct dn_device_config *config = slave->sim->device->config;
    struct dn_plain *plain = slave->model_state;
    if (plain->started) {
        return;
    }
    plain->started = true;
    plain->heartbeat_due = FM_NEVER;
    plain->settings = (struct dn_writes){config->attribute.count, plain->written};
    for (size_t i = 0; i < config->attribute.count; i++) {
        plain->settings.items[i] = config->attribute.items[i];
        memset(plain->settings.items[i].value, 0, DN_WRITE_SIZE_MAX);
    }
}

static void serve_scratch(struct dn_plain *plain, const struct dn_request *request,
                          struct dn_reply *reply)
{
    if (!dn_require_attribute(request, reply)) {
        return;
    }
    if (request->data[0] != 1) {
        dn_reply_refuse(reply, DN_ERROR_NO_ATTRIBUTE, DN_DETAIL_NONE);
    } else if (request->service == DN_SERVICE_GET) {
        dn_reply_bytes(reply, plain->scratch, plain->scratch_length);
    } else if (request->length - 1 > sizeof plain->scratch) {
        dn_reply_refuse(reply, DN_ERROR_TOO_MUCH, DN_DETAIL_NONE);
    } else {
        plain->scratch_length = request->length - 1;
        memcpy(plain->scratch, request->data + 1, plain->scratch_length);
    }
}

static bool names(const struct dn_write *line, const struct dn_request *request, unsigned number)
{
    return line->class_id == request->class_id && line->instance == request->instance &&
           line->attribute == number;
}

static bool serve_read(const struct dn_writes *lines, const struct dn_request *request,
                       struct dn_reply *reply)
{
    for (size_t i = 0;
         i < lines->count && request->service == DN_SERVICE_GET && request->length == 1; i++) {
        if (names(&lines->items[i], request, request->data[0])) {
            dn_reply_bytes(reply, lines->items[i].value, lines->items[i].length);
            return true;
        }
    }
    return false;
}

static bool serve_write(struct dn_plain *plain, const struct dn_request *request)
{
    for (size_t i = 0; i < plain->settings.count && request->service == DN_SERVICE_SET; i++) {
        struct dn_write *setting = &plain->settings.items[i];
        if (request->length == 1U + setting->length && names(setting, request, request->data[0])) {
            memcpy(setting->value, request->data + 1, setting->length);
            plain->settings_written++;
            return true;
        }
    }
    return false;
}

static bool serve_service(struct dn_plain *plain, const struct dn_writes *services,
                          const struct dn_request *request)
{
    for (size_t i = 0; i < services->count; i++) {
        if (names(&services->items[i], request, request->service) &&
            request->length == services->items[i].length) {
            plain->services_served++;
            return true;
        }
    }
    return false;
}

static bool serve(struct dn_slave *slave, const struct dn_request *request, struct dn_reply *reply,
                  fm_time now)
{
    (void)now;
    const struct dn_device_config *config = slave->sim->device->config;
    struct dn_plain *plain = slave->model_state;
    if (serve_read(&plain->settings, request, reply) || serve_write(plain, request) ||
        serve_read(&config->expect, request, reply) ||
        serve_service(plain, &config->service, request)) {
        return true;
    }
    bool is_scratch = request->class_id == DN_SLAVE_SCRATCH_CLASS && request->instance == 1;
    if (is_scratch) {
        serve_scratch(plain, request, reply);
    }
    return is_scratch;
}

/* An alarm is a major fault and a warning a minor one. From the first alarm on it sends heartbeats.
 */
static fm_time run(struct dn_slave *slave, fm_time now)
{
    const struct sim *sim = slave->sim;
    struct dn_plain *plain = slave->model_state;
    uint8_t flags = sim->alarm != 0 ? DN_HEARTBEAT_DEVICE_FAULT : 0;
    slave->identity.status = (sim->alarm != 0 ? DN_STATUS_MAJOR_FAULT : 0) |
                             (sim->warning != 0 ? DN_STATUS_MINOR_FAULT : 0);
    if (dn_simulator_of(slave)->phase != DN_SLAVE_ONLINE) {
        return FM_NEVER;
    }
    if (flags != plain->heartbeat_flags || now >= plain->heartbeat_due) {
        const struct dn_notice heartbeat = {
            .service = DN_SERVICE_HEARTBEAT,
            .instance = 1,
            .device_state = flags != 0 ? DN_DEVICE_RECOVERABLE_FAULT : DN_DEVICE_OPERATIONAL,
            .flags = flags,
        };
        dn_queue_push(slave->queue, dn_notice_encode(slave->node.mac, &heartbeat), now);
        plain->heartbeat_flags = flags;
        plain->heartbeat_due = now + HEARTBEAT_INTERVAL;
    }
    return plain->heartbeat_due;
}

const struct dn_model dn_plain_model = {
    .state_size = sizeof(struct dn_plain), .start = start, .serve = serve, .run = run};
