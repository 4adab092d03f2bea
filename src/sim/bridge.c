/* The engine that lets all the simulators on a virtual wire share one real interface. */
#include <stdlib.h>
#include <string.h>

#include "sim/sim.h"
#include "sim/simulation.h"
#include "sim/wire.h"
#include "util/ring.h"

#define RETRY_INTERVAL FM_MS(1)

enum {
    BACKLOG_SIZE = 512
};

struct bridge {
    fm_network *network;
    struct tap *tap;

    /* Frames that the interface has not yet taken. Each has wire_frame_limit() bytes of data. */
    struct ring backlog;
    struct frame frames[BACKLOG_SIZE];
    uint8_t data[];
};

static void from_wire(void *owner, const struct frame *frame, fm_time time)
{
    (void)time;
    struct bridge *bridge = owner;
    struct node *node = &bridge->network->node;
    if (bridge->backlog.count == 0 && node_send(node, frame) != SEND_BUSY) {
        return;
    }
    if (ring_is_full(&bridge->backlog)) {
        network_drop(bridge->network, FM_DROP_TX_OVERFLOW);
        return;
    }
    size_t index = ring_push(&bridge->backlog);
    uint8_t *data = bridge->data + index * wire_frame_limit(bridge->tap->wire);
    bridge->frames[index] = *frame;
    bridge->frames[index].data = memcpy(data, frame->data, frame->length);
    node_wake(node);
}

static bool from_interface(void *engine, const struct frame *frame, fm_time now)
{
    struct bridge *bridge = engine;
    struct port *port = &bridge->tap->port;
    if (port->ops->send(port, frame, now) != SEND_OK) {
        network_drop(bridge->network, FM_DROP_RX_OVERFLOW);
    }
    return false;
}

static void on_signal(void *engine, enum port_signal signal, fm_time now)
{
    (void)now;
    struct bridge *bridge = engine;
    if (signal != PORT_UP && signal != PORT_DOWN) {
        return;
    }
    ring_clear(&bridge->backlog);
    network_set_state(bridge->network, signal == PORT_UP ? FM_STATE_ONLINE : FM_STATE_OFFLINE);
    const struct list *sims = &bridge->network->simulation->sims;
    for (size_t i = 0; i < sims->count; i++) {
        struct sim *sim = sims->items[i];
        node_signal(&sim->node, signal, NULL);
    }
}

static fm_time run(void *engine, fm_time now)
{
    struct bridge *bridge = engine;
    for (; bridge->backlog.count > 0; (void)ring_pop(&bridge->backlog)) {
        const struct frame *oldest = &bridge->frames[ring_at(&bridge->backlog, 0)];
        if (node_send(&bridge->network->node, oldest) == SEND_BUSY) {
            return now + RETRY_INTERVAL;
        }
    }
    return FM_NEVER;
}

static void destroy(void *engine)
{
    struct bridge *bridge = engine;
    port_close(&bridge->tap->port);
    free(bridge);
}

fm_status simulation_bridge(fm_network *network, struct error *error)
{
    /* Behind a real interface the wire has no bit rate and no queue, so it raises no signal. */
    static const struct port_sink sink = {.frame = from_wire};
    static const struct engine_ops ops = {from_interface, on_signal, run, destroy};
    struct wire *wire = network->simulation->wire;
    struct bridge *bridge = calloc(1, sizeof *bridge + BACKLOG_SIZE * wire_frame_limit(wire));
    struct port_context context = {.simulator = true, .sink = &sink, .owner = bridge};
    if (bridge == NULL || (bridge->tap = wire_tap(wire, &context)) == NULL) {
        free(bridge);
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    bridge->network = network;
    bridge->backlog.capacity = BACKLOG_SIZE;
    bridge->tap->gateway = true;
    node_set_engine(&network->node, &ops, bridge);
    return FM_OK;
}
