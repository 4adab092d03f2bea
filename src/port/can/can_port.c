#include "port/can/can_port.h"

#include <errno.h>
#include <linux/can.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "port/arrival.h"
#include "port/can/condition.h"
#include "port/can/socket.h"
#include "port/netif.h"
#include "port/timer.h"

#define DROPS_CONTROL_SIZE CMSG_SPACE(sizeof(uint32_t))

enum {
    SLOT_READ,
    SLOT_WRITE,
    SLOT_MONITOR,
};

struct can_port {
    struct port port;
    struct can_socket socket;
    int monitor;
    bool down;
    bool awaiting_room;
    uint32_t kernel_drops;
    struct can_condition condition;
    struct arrival_clock clock;

    /* On a stream, a frame may come or go in pieces. */
    size_t partial_length;
    size_t unsent_length;
    uint8_t unsent[sizeof(struct can_frame)];

    struct can_frame frames[PORT_BATCH];
    struct iovec vectors[PORT_BATCH];
    struct mmsghdr messages[PORT_BATCH];
    struct {
        _Alignas(struct cmsghdr) uint8_t bytes[ARRIVAL_CONTROL_SIZE + DROPS_CONTROL_SIZE];
    } controls[PORT_BATCH];
};

static struct can_port *can_port_of(struct port *port)
{
    return CONTAINER_OF(port, struct can_port, port);
}

/* The link. */

static void stop_watching(struct can_port *self)
{
    port_watch(&self->port, SLOT_READ, -1, 0);
    port_watch(&self->port, SLOT_WRITE, -1, 0);
}

/* Such a socket cannot be connected again, so the port stays down. */
static void hang_up(struct can_port *self)
{
    struct error error;
    error_set(&error, FM_ERR_LINK_DOWN, "the other end of %s has been closed", self->socket.name);
    stop_watching(self);
    port_signal(&self->port, PORT_DOWN, &error);
}

/* With was_down it has been down, if only for a moment, and whatever was queued is gone. */
static void check_link(struct can_port *self, bool was_down)
{
    struct error error;
    fm_status status = can_socket_check(&self->socket, &error);
    if (status == FM_ERR_NO_INTERFACE) {
        stop_watching(self);
        port_signal(&self->port, PORT_LOST, &error);
        return;
    }
    if (status == FM_OK) {
        error_set(&error, FM_ERR_LINK_DOWN, "%s went down for a moment", self->socket.name);
    }
    if (!self->down && (status == FM_ERR_LINK_DOWN || was_down)) {
        self->down = true;
        port_signal(&self->port, PORT_DOWN, &error);
    }
    if (self->down && status == FM_OK) {
        if (self->condition.state == PORT_CAN_BUS_OFF) {
            /* Whoever has restarted it may have set the bit rate. */
            (void)can_link_get(self->socket.index, &self->socket.controller.link);
        }
        port_signal(&self->port, PORT_UP, NULL);
        self->down = false;
        can_condition_init(&self->condition, &self->port, self->socket.confirms);
    }
}

static void take_failure(struct can_port *self, int number)
{
    if (number == EAGAIN || number == EINTR) {
        return;
    }
    if (self->socket.index != 0) {
        check_link(self, number == ENETDOWN);
    } else {
        hang_up(self);
    }
}

/* Receiving. */

/* slcan passes on an adapter's word that a bus-off is over, but sends nothing until a restart. */
static bool awaits_restart(const struct can_port *self)
{
    const struct can_link *link = &self->socket.controller.link;
    return self->condition.state == PORT_CAN_BUS_OFF && link->has_controller && !link->confirms;
}

static void take_frame(struct can_port *self, const struct can_frame *frame, fm_time arrival)
{
    fm_time time = arrival != FM_NEVER ? arrival : clock_monotonic();
    if ((frame->can_id & CAN_ERR_FLAG) != 0) {
        if (!awaits_restart(self)) {
            can_condition_error(&self->condition, frame, time);
        }
    } else if (frame->can_id > CAN_SFF_MASK) {
        port_dropped(&self->port, FM_DROP_FOREIGN, 1); /* extended or remote */
    } else if (frame->can_dlc > CAN_MAX_DLEN) {
        port_dropped(&self->port, FM_DROP_MALFORMED, 1);
    } else {
        can_condition_heard(&self->condition, time);
        port_deliver_at(&self->port, &(struct frame){frame->can_id, 0, frame->data, frame->can_dlc},
                        arrival);
    }
}

static void receive_stream(struct can_port *self)
{
    uint8_t *bytes = (uint8_t *)self->frames;
    ssize_t received = recv(self->socket.fd, bytes + self->partial_length,
                            sizeof self->frames - self->partial_length, MSG_DONTWAIT);
    if (received <= 0) {
        take_failure(self, received == 0 ? EPIPE : errno);
        return;
    }
    size_t length = self->partial_length + (size_t)received;
    size_t count = length / sizeof self->frames[0];
    for (size_t i = 0; i < count; i++) {
        take_frame(self, &self->frames[i], FM_NEVER);
    }
    self->partial_length = length % sizeof self->frames[0];
    memmove(bytes, bytes + length - self->partial_length, self->partial_length);
}

/* Any other socket gets room for the stamp alone, or its peer could pass us descriptors. */
static unsigned control_size(const struct can_port *self)
{
    return self->socket.index != 0 ? (unsigned)sizeof self->controls[0]
                                   : (unsigned)ARRIVAL_CONTROL_SIZE;
}

/* Each frame comes with the number that the socket had dropped before it. */
static void note_kernel_drops(struct can_port *self, const struct msghdr *header)
{
    uint32_t drops = 0;
    if (control_find(header, SO_RXQ_OVFL, &drops, sizeof drops) && drops != self->kernel_drops) {
        can_condition_overflow(&self->condition, drops - self->kernel_drops);
        self->kernel_drops = drops;
    }
}

static bool has_hung_up(const struct can_port *self)
{
    struct pollfd question = {.fd = self->socket.fd, .events = POLLRDHUP};
    return poll(&question, 1, 0) > 0 && (question.revents & (POLLHUP | POLLRDHUP)) != 0;
}

static void take_message(struct can_port *self, struct mmsghdr *message,
                         const struct can_frame *frame)
{
    struct msghdr *header = &message->msg_hdr;
    fm_time arrival = arrival_of_message(&self->clock, header);
    note_kernel_drops(self, header);
    header->msg_controllen = control_size(self);
    if ((header->msg_flags & MSG_TRUNC) != 0) {
        port_dropped(&self->port, FM_DROP_FOREIGN, 1); /* CAN FD */
    } else if (message->msg_len < sizeof *frame) {
        port_dropped(&self->port, FM_DROP_TRUNCATED, 1);
    } else if ((header->msg_flags & MSG_CONFIRM) != 0) {
        can_condition_confirmed(&self->condition, frame, arrival);
    } else {
        take_frame(self, frame, arrival);
    }
}

static void receive_packets(struct can_port *self)
{
    int count = recvmmsg(self->socket.fd, self->messages, PORT_BATCH, MSG_DONTWAIT, NULL);
    if (count < 0) {
        take_failure(self, errno);
        return;
    }
    for (int i = 0; i < count; i++) {
        if (self->messages[i].msg_len == 0 && has_hung_up(self)) {
            hang_up(self);
            return;
        }
        take_message(self, &self->messages[i], &self->frames[i]);
    }
    if (count < PORT_BATCH) {
        arrival_queue_emptied(&self->clock);
    }
}

/* Sending. */

static void await_room(struct can_port *self)
{
    if (!self->awaiting_room) {
        self->awaiting_room = true;
        port_watch(&self->port, SLOT_WRITE, self->socket.fd, EV_WRITE);
    }
}

/* With ENOBUFS the interface's queue is full but the socket is writable, so watching would spin. */
static enum send_result take_refusal(struct can_port *self, int number)
{
    enum send_result result = port_refuse(&self->port, number);
    if (number == EAGAIN) {
        await_room(self);
    } else if (result == SEND_FAILED) {
        take_failure(self, number);
    }
    return result;
}

static enum send_result send_bytes(struct can_port *self, const uint8_t *bytes, size_t length)
{
    ssize_t sent = send(self->socket.fd, bytes, length, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent < 0) {
        return take_refusal(self, errno);
    }
    self->unsent_length = length - (size_t)sent;
    if (self->unsent_length > 0) {
        memmove(self->unsent, bytes + sent, self->unsent_length);
        await_room(self);
    }
    return SEND_OK;
}

static bool send_remainder(struct can_port *self)
{
    if (self->unsent_length > 0) {
        send_bytes(self, self->unsent, self->unsent_length);
    }
    return self->unsent_length == 0;
}

static bool encode(const struct frame *frame, struct can_frame *packet)
{
    if (frame->length > CAN_MAX_DLEN || frame->id > CAN_SFF_MASK) {
        return false;
    }
    *packet = (struct can_frame){.can_id = frame->id, .can_dlc = (uint8_t)frame->length};
    if (frame->length > 0) {
        memcpy(packet->data, frame->data, frame->length);
    }
    return true;
}

static enum send_result send_frame(struct port *port, const struct frame *frame, fm_time now)
{
    struct can_port *self = can_port_of(port);
    struct can_frame packet;
    if (!encode(frame, &packet)) {
        return SEND_FAILED;
    }
    if (can_condition_room(&self->condition, now) == 0 || !send_remainder(self)) {
        return SEND_BUSY;
    }
    enum send_result result = send_bytes(self, (const uint8_t *)&packet, sizeof packet);
    if (result == SEND_OK) {
        can_condition_sent(&self->condition, &packet, now);
    }
    return result;
}

static size_t send_packets(struct can_port *self, const struct frame *frames, size_t count,
                           fm_time now)
{
    struct can_frame packets[PORT_BATCH];
    struct iovec vectors[PORT_BATCH];
    struct mmsghdr messages[PORT_BATCH];
    size_t limit = size_min(count, can_condition_room(&self->condition, now));
    unsigned ready = 0;
    for (; ready < limit && encode(&frames[ready], &packets[ready]); ready++) {
        vectors[ready] = (struct iovec){&packets[ready], sizeof packets[ready]};
        messages[ready].msg_hdr = (struct msghdr){.msg_iov = &vectors[ready], .msg_iovlen = 1};
    }
    int sent =
        ready > 0 ? sendmmsg(self->socket.fd, messages, ready, MSG_DONTWAIT | MSG_NOSIGNAL) : 0;
    if (sent < 0) {
        (void)take_refusal(self, errno);
        return 0;
    }
    for (int i = 0; i < sent; i++) {
        can_condition_sent(&self->condition, &packets[i], now);
    }
    return (size_t)sent;
}

static size_t send_many(struct port *port, const struct frame *frames, size_t count, fm_time now)
{
    struct can_port *self = can_port_of(port);
    if (!self->socket.is_stream && count > 1) {
        return send_packets(self, frames, count, now);
    }
    size_t taken = 0;
    while (taken < count && send_frame(port, &frames[taken], now) == SEND_OK) {
        taken++;
    }
    return taken;
}

static void ready(struct port *port, unsigned slot, int events)
{
    struct can_port *self = can_port_of(port);
    if ((events & EV_ERROR) != 0) {
        hang_up(self);
    } else if (slot == SLOT_READ) {
        (self->socket.is_stream ? receive_stream : receive_packets)(self);
    } else if (slot == SLOT_WRITE) {
        self->awaiting_room = false;
        port_watch(port, SLOT_WRITE, -1, 0);
        send_remainder(self);
        port_signal(port, PORT_WRITABLE, NULL);
    } else if (netif_monitor_drain(self->monitor)) {
        check_link(self, false);
    }
}

static fm_status restart(struct can_port *self, struct error *error)
{
    struct can_controller *controller = &self->socket.controller;
    fm_time now = clock_monotonic();
    fm_status status = FM_OK;
    if (controller->link.has_controller) {
        status = can_controller_restart(controller, now - self->condition.state_since, error);
    }
    if (status == FM_ERR_LINK_DOWN) {
        stop_watching(self);
        port_signal(&self->port, PORT_LOST, error);
    } else if (status == FM_OK) {
        can_socket_clear_error(&self->socket);
        can_condition_set_state(&self->condition, PORT_CAN_ACTIVE, now);
    }
    return status;
}

static fm_status command(struct port *port, enum port_command command, struct error *error)
{
    if (command == PORT_CAN_CHECK_RESTART) {
        return can_controller_check_restart(&can_port_of(port)->socket.controller, error);
    }
    if (command != PORT_CAN_RESTART) {
        return error_set(error, FM_ERR_UNSUPPORTED, "the kernel does not give frames back");
    }
    return restart(can_port_of(port), error);
}

static void close_port(struct port *port)
{
    struct can_port *self = can_port_of(port);
    can_socket_close(&self->socket);
    if (self->monitor >= 0) {
        (void)close(self->monitor);
    }
    free(self);
}

static void prepare_batch(struct can_port *self)
{
    for (size_t i = 0; i < PORT_BATCH; i++) {
        self->vectors[i] = (struct iovec){&self->frames[i], sizeof self->frames[i]};
        self->messages[i].msg_hdr = (struct msghdr){
            .msg_iov = &self->vectors[i],
            .msg_iovlen = 1,
            .msg_control = self->controls[i].bytes,
            .msg_controllen = control_size(self),
        };
    }
}

static fm_status open_descriptors(struct can_port *self, uint32_t bit_rate, struct error *error)
{
    fm_status status = can_socket_open(&self->socket, &self->port, bit_rate, error);
    if (status != FM_OK) {
        return status;
    }
    if (self->socket.index != 0) {
        self->monitor = netif_monitor_open();
        if (self->monitor < 0) {
            return netif_failure(self->socket.name, "watch the link", NULL, errno, error);
        }
        port_watch_link(&self->port, SLOT_MONITOR, self->monitor);
    }
    port_watch(&self->port, SLOT_READ, self->socket.fd, EV_READ);
    return FM_OK;
}

static enum port_signal signal_of(enum can_state state)
{
    if (state == CAN_STATE_BUS_OFF) {
        return PORT_CAN_BUS_OFF;
    }
    return state == CAN_STATE_ERROR_PASSIVE ? PORT_CAN_PASSIVE : PORT_CAN_ACTIVE;
}

fm_status can_port_open(const struct port_context *context, uint32_t bit_rate, struct port **port,
                        struct error *error)
{
    static const struct port_ops ops = {send_frame, ready, command, close_port, send_many};
    struct can_port *self = calloc(1, sizeof *self);
    if (self == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    port_init(&self->port, &ops, context);
    self->monitor = -1;
    arrival_clock_init(&self->clock, NULL);
    fm_status status = open_descriptors(self, bit_rate, error);
    if (status != FM_OK) {
        port_close(&self->port);
        return status;
    }
    prepare_batch(self);
    can_condition_init(&self->condition, &self->port, self->socket.confirms);
    can_condition_set_state(&self->condition, signal_of(self->socket.controller.link.state),
                            clock_monotonic());
    *port = &self->port;
    return FM_OK;
}
