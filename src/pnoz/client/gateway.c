#include "pnoz/client/gateway.h"

#include <stdlib.h>
#include <string.h>

#include "pnoz/codec/tables.h"

#define POLL_INTERVAL FM_MS(5) /* while a segment is awaited */

static const struct pnoz_network_config *config_of(const struct pnoz_gateway *gateway)
{
    return gateway->network->config;
}

/* The outgoing image. */

/* Inputs that are not ours, by read_only or a mask, stay as the gateway's outputs have them. */
static void put_virtual_inputs(struct pnoz_gateway *gateway, uint8_t *image)
{
    const fm_device *device = gateway->cyclic->device;
    if (device == NULL || device->output_size == 0) {
        return;
    }
    /* The outputs' age is judged by our node's time, which stands still between our own turns. */
    struct node *node = &gateway->network->node;
    node->now = time_max(node->now, gateway->network->carrier->node.now);

    const struct pnoz_device_config *config = device->config;
    uint8_t inputs[FM_PNOZ_IO_SIZE];
    pnoz_cyclic_take_outputs(gateway->cyclic, inputs);
    for (size_t i = 0; i < sizeof inputs; i++) {
        image[i] =
            (uint8_t)(inputs[i] | (config->mask.given ? image[i] & ~config->mask.bits[i] : 0));
    }
}

static const uint8_t *apply_overlay(struct output_overlay *overlay, const uint8_t *outputs)
{
    struct pnoz_gateway *gateway = CONTAINER_OF(overlay, struct pnoz_gateway, overlay);
    const struct pnoz_image_place *place = &config_of(gateway)->outgoing;
    uint8_t *image = gateway->outputs + place->offset;
    memcpy(gateway->outputs, outputs, place->device->output_size);
    put_virtual_inputs(gateway, image);
    memset(image + FM_PNOZ_IO_SIZE, 0, FM_PNOZ_IMAGE_SIZE - FM_PNOZ_IO_SIZE);
    (void)fm_pnoz_image_request(image, FM_PNOZ_IMAGE_SIZE, gateway->asked.table,
                                gateway->asked.segment);
    gateway->sent = true;
    return gateway->outputs;
}

/* If the image is all of the gateway's outputs, nobody else has cause to keep those fresh. */
static void keep_sending(struct pnoz_gateway *gateway)
{
    static const uint8_t zeros[FM_PNOZ_IMAGE_SIZE];
    fm_device *device = config_of(gateway)->outgoing.device;
    if (!gateway->overlaid) {
        SLIST_INSERT_HEAD(&device->outputs.overlays, &gateway->overlay, link);
        gateway->overlaid = true;
    }
    if (device->output_size == sizeof zeros) {
        (void)outputs_commit(device, zeros);
    }
}

/* The incoming image. */

static const uint8_t *read_image(struct pnoz_gateway *gateway, bool *valid, fm_time *age)
{
    const struct pnoz_image_place *place = &config_of(gateway)->incoming;
    *valid =
        fm_device_read(place->device, gateway->inputs, place->device->input_size, age) == FM_OK;
    return gateway->inputs + place->offset;
}

static void cycle(struct pnoz_gateway *gateway, fm_time now)
{
    const struct pnoz_network_config *config = config_of(gateway);
    const fm_device *source = config->incoming.device;
    fm_device *device = gateway->cyclic->device;
    bool valid = false;
    fm_time age = 0;
    const uint8_t *image = read_image(gateway, &valid, &age);
    if (valid) {
        /* The copy expires with the gateway's inputs, or else once our cycles have stopped. */
        device->input_lifetime =
            time_min(source->input_lifetime, age + config->cycle + 2 * config->timeout);
        pnoz_cyclic_publish(gateway->cyclic, image, image[PNOZ_IMAGE_LEDS], now - age, 0);
    } else if (source->state == FM_STATE_ONLINE) {
        device_invalidate(device);
    } else if (device->state == FM_STATE_ONLINE || source->error.status != FM_OK) {
        device_set_error(device, FM_STATE_OFFLINE, FM_ERR_LINK_DOWN,
                         "its gateway %s is not online; see that device's error", source->name);
    }
}

void pnoz_gateway_run(struct pnoz_gateway *gateway, fm_time now)
{
    if (gateway->cyclic->device != NULL && now >= gateway->cyclic->due) {
        pnoz_cyclic_schedule(gateway->cyclic, 0, now);
        keep_sending(gateway);
        cycle(gateway, now);
    }
}

struct pnoz_gateway *pnoz_gateway_create(fm_network *network, struct pnoz_cyclic *cyclic)
{
    const struct pnoz_network_config *config = network->config;
    size_t input_size = config->incoming.device->input_size;
    struct pnoz_gateway *gateway =
        calloc(1, sizeof *gateway + input_size + config->outgoing.device->output_size);
    if (gateway != NULL) {
        uint8_t *room = (uint8_t *)(gateway + 1);
        *gateway = (struct pnoz_gateway){.network = network,
                                         .cyclic = cyclic,
                                         .overlay.apply = apply_overlay,
                                         .inputs = room,
                                         .outputs = room + input_size,
                                         .asked.table = PNOZ_TABLE_BASE_IO};
    }
    return gateway;
}

void pnoz_gateway_destroy(struct pnoz_gateway *gateway)
{
    if (gateway != NULL && gateway->overlaid) {
        SLIST_REMOVE(&config_of(gateway)->outgoing.device->outputs.overlays, &gateway->overlay,
                     output_overlay, link);
    }
    free(gateway);
}

/*
 * Service data. The module repeats the table and segment beside its data, but "no such segment"
 * repeats only the table. After segment 40 of table 91 was missing, the image would seem to say so
 * of segment 0 too, until the new question had arrived. So where the image could be taken for the
 * answer, another table is asked for first, as a separator.
 */

static void ask(struct pnoz_gateway *gateway, unsigned table, unsigned segment, fm_time now)
{
    const struct pnoz_segment_id before = gateway->asked;
    gateway->wanted = (struct pnoz_segment_id){(uint8_t)table, (uint8_t)segment};
    gateway->asked = gateway->wanted;
    if (!gateway->answered || (before.table == table && before.segment == segment)) {
        gateway->asked = (struct pnoz_segment_id){
            table == PNOZ_TABLE_BASE_IO ? PNOZ_TABLE_BASE_INFO : PNOZ_TABLE_BASE_IO, 0};
    }
    gateway->answered = false;
    gateway->sent = false;
    gateway->deadline = now + config_of(gateway)->timeout;
}

/* A request for the virtual I/O names table 23, whose first two segments are the inputs. */
static void begin(struct pnoz_line *line, fm_time now)
{
    line->outcome.reply.form = line->request.form;
    line->due = now;
    ask(line->gateway, line->request.table, line->request.segment, now);
}

/* Returns whether the exchange is complete. */
static bool take_answer(struct pnoz_line *line, const uint8_t *image, fm_time now)
{
    struct pnoz_gateway *gateway = line->gateway;
    struct pnoz_message *reply = &line->outcome.reply;
    fm_status status = fm_pnoz_image_segment(image, FM_PNOZ_IMAGE_SIZE, gateway->asked.table,
                                             gateway->asked.segment, reply->data);
    if (status == FM_ERR_BUSY || !gateway->sent) {
        return false;
    }
    if (gateway->asked.table != gateway->wanted.table) {
        gateway->asked = gateway->wanted;
        gateway->deadline = now + config_of(gateway)->timeout;
        return false;
    }
    gateway->answered = status == FM_OK;
    reply->segment = status == FM_OK ? gateway->wanted.segment : PNOZ_NO_SEGMENT;
    if (line->request.form == PNOZ_TABLE || status != FM_OK) {
        return true;
    }
    if (gateway->wanted.segment == 0) {
        memcpy(reply->inputs, reply->data, PNOZ_RECORD_STRIDE);
        ask(gateway, PNOZ_TABLE_VIRTUAL_IO, 1, now);
        return false;
    }
    memcpy(reply->inputs + PNOZ_RECORD_STRIDE, reply->data, FM_PNOZ_IO_SIZE - PNOZ_RECORD_STRIDE);
    memcpy(reply->outputs, image, FM_PNOZ_IO_SIZE);
    reply->leds = image[PNOZ_IMAGE_LEDS];
    return true;
}

static bool can_ask(const struct pnoz_network_config *config)
{
    return config->incoming.device->state == FM_STATE_ONLINE &&
           device_running(config->outgoing.device);
}

static void poll_image(struct pnoz_line *line, fm_time now)
{
    struct pnoz_gateway *gateway = line->gateway;
    bool valid = false;
    const uint8_t *image = read_image(gateway, &valid, NULL);
    keep_sending(gateway);
    if (valid && take_answer(line, image, now)) {
        pnoz_line_conclude(line, PNOZ_ANSWERED);
    } else if (!can_ask(config_of(gateway)) || line->due >= gateway->deadline) {
        pnoz_line_conclude(line, PNOZ_UNREACHABLE);
    } else {
        gateway->deadline += now - line->due; /* a stall of ours is not the module's silence */
        line->due = now + POLL_INTERVAL;
    }
}

static void explain(const struct pnoz_line *line, struct error *error)
{
    const struct pnoz_network_config *config = line->network->config;
    const fm_device *sink = config->outgoing.device;
    char timeout[DURATION_TEXT_SIZE];
    if (config->incoming.device->state != FM_STATE_ONLINE) {
        error_set(error, FM_ERR_LINK_DOWN,
                  "the gateway %s is not online; its network must be running too",
                  config->incoming.device->name);
    } else if (!device_running(sink) || !line->gateway->sent) {
        error_set(error, FM_ERR_WRONG_STATE,
                  "the question travels in the outputs of %s, which are %s", sink->name,
                  device_running(sink) ? "held or expired; write them" : "idle; set run mode");
    } else {
        error_set(error, FM_ERR_TIMEOUT,
                  "the gateway's inputs show no answer within %s; check the offsets, and that it "
                  "passes all 32 bytes both ways",
                  text_duration(timeout, config->timeout));
    }
}

const struct pnoz_protocol pnoz_image_protocol = {begin, NULL, poll_image, explain};

/* The port. */

static enum send_result refuse_frame(struct port *port, const struct frame *frame, fm_time now)
{
    (void)port;
    (void)frame;
    (void)now;
    return SEND_FAILED;
}

static void ignore_readiness(struct port *port, unsigned slot, int events)
{
    (void)port;
    (void)slot;
    (void)events;
}

static void free_port(struct port *port)
{
    free(port);
}

fm_status pnoz_gateway_open_port(const struct port_context *context, struct port **port,
                                 struct error *error)
{
    static const struct port_ops ops = {
        .send = refuse_frame, .ready = ignore_readiness, .close = free_port};
    *port = calloc(1, sizeof **port);
    if (*port == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    port_init(*port, &ops, context);
    return FM_OK;
}
