#include "sim/wire.h"

#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

#include "sim/can_timing.h"
#include "util/random.h"

enum {
    CAN_DATA_MAX = 8,
    CAN_QUEUE_LIMIT = 10, /* a Linux CAN interface's default */
    SHORT_DATA_MAX = 96,  /* any MECHATROLINK frame, or an FL-net token */
    SHORT_PACKETS = 4096,
    LONG_PACKETS = 1024,    /* a ring of 254 FL-net nodes has about 30 on their way */
    BACKLOG_LIMIT = 256,    /* about what the default buffer of a Linux socket holds */
    UDP_OVERHEAD = 66,      /* preamble, headers, FCS and gap */
    ETHERNET_OVERHEAD = 24, /* preamble, FCS and gap */
    SERIAL_BITS_PER_BYTE = 10,
    UDP_SOURCE_PORT = 55003,
};

/* Taps get addresses in 198.18/16, which is set aside for tests. They never leave the process. */
#define SUBNET 0xC6120000U
#define HOST_MASK 0x0000FFFFU

size_t wire_frame_limit(const struct wire *wire)
{
    return wire->medium == MEDIUM_CAN ? CAN_DATA_MAX : FRAME_MAX;
}

static size_t packet_size(const struct packet_pool *pool)
{
    size_t size = sizeof(struct packet) + pool->data_size;
    return (size + alignof(struct packet) - 1) / alignof(struct packet) * alignof(struct packet);
}

static bool pool_init(struct packet_pool *pool, size_t data_size, size_t capacity)
{
    *pool = (struct packet_pool){.data_size = data_size, .capacity = capacity};
    TAILQ_INIT(&pool->spare);
    pool->memory = malloc(capacity * packet_size(pool));
    return pool->memory != NULL;
}

/* Packets that were never needed are never touched, and so cost no resident memory. */
static struct packet *obtain_from(struct packet_pool *pool)
{
    struct packet *packet = TAILQ_FIRST(&pool->spare);
    if (packet != NULL) {
        TAILQ_REMOVE(&pool->spare, packet, link);
    } else if (pool->used < pool->capacity) {
        packet = (void *)(pool->memory + pool->used++ * packet_size(pool));
        packet->pool = pool;
    }
    return packet;
}

/* A filter may make a frame as long as the medium allows. */
static struct packet *obtain(struct wire *wire, size_t length)
{
    size_t room = wire->filter != NULL ? wire_frame_limit(wire) : length;
    return obtain_from(room <= wire->short_packets.data_size ? &wire->short_packets
                                                             : &wire->long_packets);
}

static struct packet *copy_of(const struct packet *packet)
{
    struct packet *copy = obtain_from(packet->pool);
    return copy != NULL ? memcpy(copy, packet, offsetof(struct packet, data) + packet->length)
                        : NULL;
}

static void recycle(struct packet *packet)
{
    TAILQ_INSERT_HEAD(&packet->pool->spare, packet, link);
}

static fm_time duration_of(const struct wire *wire, const struct packet *packet)
{
    if (wire->bit_rate == 0) {
        return 0;
    }
    size_t bits = SERIAL_BITS_PER_BYTE * packet->length;
    if (wire->medium == MEDIUM_CAN) {
        bits = can_frame_bits(packet->id, packet->data, packet->length);
    } else if (wire->medium != MEDIUM_STREAM) {
        bits =
            8 * (packet->length + (wire->medium == MEDIUM_UDP ? UDP_OVERHEAD : ETHERNET_OVERHEAD));
    }
    return FM_SECONDS(bits) / wire->bit_rate;
}

static void put_in_flight(struct wire *wire, struct packet *packet)
{
    struct packet *before = NULL;
    TAILQ_FOREACH_REVERSE (before, &wire->in_flight, packet_list, link) {
        if (before->time <= packet->time) {
            TAILQ_INSERT_AFTER(&wire->in_flight, before, packet, link);
            return;
        }
    }
    TAILQ_INSERT_HEAD(&wire->in_flight, packet, link);
    task_advance(&wire->arrival_task, packet->time);
}

static fm_time random_delay(struct wire *wire, double probability)
{
    if (!random_chance(&wire->random, probability)) {
        return 0;
    }
    return (fm_time)random_below(&wire->random, (uint64_t)wire->faults.max_delay + 1);
}

static void transmit(struct wire *wire, struct packet *packet, fm_time now)
{
    fm_time duration = duration_of(wire, packet);
    wire->free_at = time_max(wire->free_at, now) + duration;
    wire->busy_time += duration;
    packet->time = wire->free_at;
    if (wire->filter != NULL && !wire->filter(packet, wire->filter_user)) {
        recycle(packet);
        return;
    }
    wire->last_arrival =
        time_max(wire->last_arrival, wire->free_at + random_delay(wire, wire->faults.delay));
    packet->time =
        time_max(packet->time, wire->last_arrival) + random_delay(wire, wire->faults.reorder);
    put_in_flight(wire, packet);
    struct packet *twin =
        random_chance(&wire->random, wire->faults.duplicate) ? copy_of(packet) : NULL;
    if (twin != NULL) {
        put_in_flight(wire, twin);
    }
}

static bool is_addressed(const struct tap *tap, const struct packet *packet)
{
    if (tap->wire->medium != MEDIUM_UDP || packet->peer == PEER_ALL || tap->promiscuous) {
        return true;
    }
    return tap->gateway ? (packet->peer & ~HOST_MASK) != SUBNET
                        : packet->peer == tap->port.local_address;
}

/*
 * A tap never receives its own frames. Nor does one that was opened after the sender closed: it may
 * be the same node restarted, which would see a frame from its own address and report a duplicate.
 */
static bool may_be_own(const struct tap *tap, const struct packet *packet)
{
    return packet->sender != NULL ? tap == packet->sender : tap->number >= packet->first_later_tap;
}

static void hand_over(struct tap *tap, const struct packet *packet)
{
    struct frame frame = {.id = packet->id,
                          .peer = tap->gateway ? packet->peer : packet->source,
                          .data = packet->data,
                          .length = packet->length};
    tap->port.context.sink->frame(tap->port.context.owner, &frame, packet->time);
}

static void keep_for_later(struct tap *tap, const struct packet *packet)
{
    struct packet *copy = tap->backlog_count < BACKLOG_LIMIT ? copy_of(packet) : NULL;
    if (copy == NULL) {
        tap->overflows++;
        return;
    }
    TAILQ_INSERT_TAIL(&tap->backlog, copy, link);
    tap->backlog_count++;
}

void tap_set_stalled(struct tap *tap, bool stalled)
{
    tap->stalled = stalled;
    for (; !stalled && tap->backlog_count > 0; tap->backlog_count--) {
        struct packet *packet = TAILQ_FIRST(&tap->backlog);
        TAILQ_REMOVE(&tap->backlog, packet, link);
        hand_over(tap, packet);
        recycle(packet);
    }
    if (!stalled && tap->overflows > 0) {
        port_dropped(&tap->port, FM_DROP_RX_OVERFLOW, tap->overflows);
        port_signal(&tap->port, PORT_RX_OVERFLOW, NULL);
        tap->overflows = 0;
    }
}

static void deliver(struct wire *wire, const struct packet *packet)
{
    struct tap *tap = NULL;
    TAILQ_FOREACH (tap, &wire->taps, link) {
        if (may_be_own(tap, packet) || tap->unplugged || tap->partition != packet->partition ||
            !is_addressed(tap, packet) || random_chance(&wire->random, wire->faults.drop)) {
            continue;
        }
        if (tap->stalled) {
            keep_for_later(tap, packet);
        } else {
            hand_over(tap, packet);
        }
    }
}

/* One frame at a time, so that each receiver has run before the next arrives. */
static void on_arrival(struct task *task, fm_time due)
{
    (void)due;
    struct wire *wire = CONTAINER_OF(task, struct wire, arrival_task);
    struct packet *packet = TAILQ_FIRST(&wire->in_flight);
    TAILQ_REMOVE(&wire->in_flight, packet, link);
    deliver(wire, packet);
    recycle(packet);
    if (!TAILQ_EMPTY(&wire->in_flight)) {
        task_advance(task, TAILQ_FIRST(&wire->in_flight)->time);
    }
    if (wire->arbitration_task.due == due) {
        /* Scheduled again, it runs after the receivers, so their answers join the arbitration. */
        task_schedule(&wire->arbitration_task, due);
    }
}

/* The tap whose next frame wins at that time. *next receives when a later frame will be ready. */
static struct tap *arbitrate(const struct wire *wire, fm_time now, fm_time *next)
{
    struct tap *winner = NULL;
    struct tap *tap = NULL;
    *next = FM_NEVER;
    TAILQ_FOREACH (tap, &wire->taps, link) {
        const struct packet *packet = TAILQ_FIRST(&tap->queue);
        if (packet != NULL && packet->time > now) {
            *next = time_min(*next, packet->time);
        } else if (packet != NULL &&
                   (winner == NULL || packet->id < TAILQ_FIRST(&winner->queue)->id)) {
            winner = tap;
        }
    }
    return winner;
}

static struct packet *dequeue(struct tap *tap)
{
    struct packet *packet = TAILQ_FIRST(&tap->queue);
    TAILQ_REMOVE(&tap->queue, packet, link);
    tap->queued--;
    return packet;
}

static void on_arbitration(struct task *task, fm_time due)
{
    struct wire *wire = CONTAINER_OF(task, struct wire, arbitration_task);
    fm_time next = FM_NEVER;
    if (due < wire->free_at) {
        task_schedule(task, wire->free_at); /* a tap has closed, and its last frames are leaving */
        return;
    }
    struct tap *winner = arbitrate(wire, due, &next);
    if (winner == NULL) {
        task_schedule(task, next);
        return;
    }
    transmit(wire, dequeue(winner), due);
    task_schedule(task, wire->free_at);
    if (winner->blocked) {
        winner->blocked = false;
        port_signal(&winner->port, PORT_WRITABLE, NULL);
    }
}

static void fill(struct packet *packet, struct tap *tap, const struct frame *frame, fm_time now)
{
    *packet = (struct packet){
        .pool = packet->pool,
        .sender = tap,
        .source = tap->gateway ? frame->peer : tap->port.local_address,
        .partition = tap->partition,
        .time = now,
        .id = frame->id,
        .peer = tap->gateway ? PEER_ALL : frame->peer,
        .length = frame->length,
    };
    if (frame->length > 0) {
        memcpy(packet->data, frame->data, frame->length);
    }
}

static enum send_result tap_send(struct port *port, const struct frame *frame, fm_time now)
{
    struct tap *tap = CONTAINER_OF(port, struct tap, port);
    struct wire *wire = tap->wire;
    if (frame->length > wire_frame_limit(wire)) {
        return SEND_FAILED;
    }
    if (tap->send_errno != 0) {
        return port_refuse(port, tap->send_errno);
    }
    if (tap->unplugged) {
        return SEND_OK;
    }
    struct packet *packet = tap->queued < tap->queue_limit ? obtain(wire, frame->length) : NULL;
    if (packet == NULL) {
        tap->blocked = true;
        return SEND_BUSY;
    }
    fill(packet, tap, frame, now);
    if (wire->medium == MEDIUM_CAN && wire->bit_rate != 0) {
        TAILQ_INSERT_TAIL(&tap->queue, packet, link);
        tap->queued++;
        task_advance(&wire->arbitration_task, time_max(now, wire->free_at));
    } else {
        transmit(wire, packet, now);
    }
    return SEND_OK;
}

static void discard_queue(struct tap *tap)
{
    while (tap->queued > 0) {
        recycle(dequeue(tap));
    }
}

/* As with SocketCAN, queued frames cannot be called back, but a restart loses them. */
static fm_status tap_command(struct port *port, enum port_command command, struct error *error)
{
    if (command != PORT_CAN_RESTART) {
        return error_set(error, FM_ERR_UNSUPPORTED, "the wire does not give frames back");
    }
    discard_queue(CONTAINER_OF(port, struct tap, port));
    port_signal(port, PORT_CAN_ACTIVE, NULL);
    return FM_OK;
}

/* A host still sends what a closed socket had queued. A device that is switched off does not. */
static void tap_close(struct port *port)
{
    struct tap *tap = CONTAINER_OF(port, struct tap, port);
    while (!port->context.simulator && tap->queued > 0) {
        transmit(tap->wire, dequeue(tap), scheduler_now(tap->wire->arrival_task.scheduler));
    }
    discard_queue(tap);
    struct packet *packet = NULL;
    TAILQ_FOREACH (packet, &tap->wire->in_flight, link) {
        if (packet->sender == tap) {
            packet->sender = NULL;
            packet->first_later_tap = tap->wire->taps_opened;
        }
    }
    TAILQ_REMOVE(&tap->wire->taps, tap, link);
    free(tap);
}

static const struct port_ops tap_ops = {
    .send = tap_send, .command = tap_command, .close = tap_close};

struct tap *wire_tap(struct wire *wire, const struct port_context *context)
{
    struct tap *tap = calloc(1, sizeof *tap);
    if (tap == NULL) {
        return NULL;
    }
    port_init(&tap->port, &tap_ops, context);
    tap->number = wire->taps_opened++;
    tap->port.local_address = SUBNET | (tap->number % (HOST_MASK - 1) + 1);
    tap->port.broadcast_address = SUBNET | HOST_MASK;
    tap->port.source_port = UDP_SOURCE_PORT;
    tap->wire = wire;
    tap->queue_limit = context->simulator ? SHORT_PACKETS : CAN_QUEUE_LIMIT;
    TAILQ_INIT(&tap->queue);
    TAILQ_INIT(&tap->backlog);
    TAILQ_INSERT_TAIL(&wire->taps, tap, link);
    return tap;
}

struct tap *tap_of(struct port *port)
{
    return port != NULL && port->ops == &tap_ops ? CONTAINER_OF(port, struct tap, port) : NULL;
}

fm_time tap_last_arrival(const struct tap *tap)
{
    const struct packet *packet = NULL;
    if (tap->queued > 0) {
        fm_time end =
            time_max(tap->wire->free_at, scheduler_now(tap->wire->arrival_task.scheduler));
        TAILQ_FOREACH (packet, &tap->queue, link) {
            end += duration_of(tap->wire, packet);
        }
        return end;
    }
    TAILQ_FOREACH_REVERSE (packet, &tap->wire->in_flight, packet_list, link) {
        if (packet->sender == tap) {
            return packet->time;
        }
    }
    return -1;
}

struct wire *wire_create(struct scheduler *scheduler, enum medium medium, uint32_t bit_rate)
{
    struct wire *wire = calloc(1, sizeof *wire);
    if (wire == NULL) {
        return NULL;
    }
    wire->medium = medium;
    wire->bit_rate = bit_rate;
    wire->users = 1;
    TAILQ_INIT(&wire->taps);
    TAILQ_INIT(&wire->in_flight);
    bool has_pools = medium == MEDIUM_CAN
                         ? pool_init(&wire->short_packets, CAN_DATA_MAX, SHORT_PACKETS)
                         : pool_init(&wire->short_packets, SHORT_DATA_MAX, SHORT_PACKETS) &&
                               pool_init(&wire->long_packets, FRAME_MAX, LONG_PACKETS);
    if (!has_pools || task_init(&wire->arrival_task, scheduler, on_arrival) != FM_OK ||
        task_init(&wire->arbitration_task, scheduler, on_arbitration) != FM_OK) {
        wire_release(wire);
        return NULL;
    }
    wire->arrival_task.simulated = true;
    wire->arbitration_task.simulated = true;
    return wire;
}

struct wire *wire_share(struct wire *wire)
{
    wire->users++;
    return wire;
}

void wire_release(struct wire *wire)
{
    if (wire != NULL && --wire->users == 0) {
        task_free(&wire->arrival_task);
        task_free(&wire->arbitration_task);
        free(wire->short_packets.memory);
        free(wire->long_packets.memory);
        free(wire);
    }
}
