#include "port/can/can_port.h"

#include <errno.h>
#include <linux/can.h>
#include <linux/can/error.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "port/can/controller.h"
#include "port/can/socket.h"
#include "port/netif.h"

/* Not every driver reports the end of a trouble, so it is looked into this often. */
#define REVIEW_INTERVAL FM_SECONDS(1)

enum {
    SLOT_READ,
    SLOT_WRITE,
    SLOT_MONITOR,
    PASSIVE_ERROR_COUNT = 128,
    /* Each missing acknowledgement adds 8 until the count makes the controller passive. */
    ERROR_COUNT_STEP = 8,
    TX_COUNT_BYTE = 6,
    RX_COUNT_BYTE = 7,
};

struct can_port {
    struct port port;
    struct can_socket socket;
    int monitor;
    bool down;
    bool awaiting_room;
    uint32_t kernel_drops;

    enum port_signal state; /* the controller's, as last signalled */
    bool no_ack;
    bool no_ack_repeated; /* since the last review */
    fm_time next_review;

    /* On a stream, a frame may come or go in pieces. */
    size_t partial_length;
    size_t unsent_length;
    uint8_t unsent[sizeof(struct can_frame)];

    struct can_frame frames[PORT_BATCH];
    struct iovec vectors[PORT_BATCH];
    struct mmsghdr messages[PORT_BATCH];
    struct {
        _Alignas(struct cmsghdr) uint8_t bytes[CMSG_SPACE(sizeof(uint32_t))];
    } controls[PORT_BATCH];
};

static struct can_port *can_port_of(struct port *port)
{
    return CONTAINER_OF(port, struct can_port, port);
}

/* The controller. */

static void set_state(struct can_port *self, enum port_signal state)
{
    if (state != self->state || (state == PORT_CAN_ACTIVE && self->no_ack)) {
        self->state = state;
        self->no_ack = false;
        port_signal(&self->port, state, NULL);
    }
}

static void set_no_ack(struct can_port *self)
{
    self->no_ack_repeated = true;
    if (!self->no_ack) {
        self->no_ack = true;
        port_signal(&self->port, PORT_CAN_NO_ACK, NULL);
    }
}

static void review_state(struct can_port *self, fm_time now)
{
    bool troubled = self->no_ack || self->state == PORT_CAN_PASSIVE;
    if (!troubled || now < self->next_review) {
        return;
    }
    self->next_review = now + REVIEW_INTERVAL;
    if (self->socket.has_controller) {
        set_state(self, can_controller_state(self->socket.name));
    } else if (!self->no_ack_repeated && self->state == PORT_CAN_ACTIVE) {
        set_state(self, PORT_CAN_ACTIVE);
    }
    self->no_ack_repeated = false;
}

/*
 * Acknowledgement errors are reported only with berr-reporting on. But a node alone on the bus has
 * a mark of its own: its transmit error count stops on reaching error-passive, with none received.
 */
static bool looks_alone(const struct can_frame *frame)
{
    unsigned transmit_errors = frame->data[TX_COUNT_BYTE];
    return transmit_errors >= PASSIVE_ERROR_COUNT &&
           transmit_errors < PASSIVE_ERROR_COUNT + ERROR_COUNT_STEP &&
           frame->data[RX_COUNT_BYTE] == 0;
}

static void take_error_frame(struct can_port *self, const struct can_frame *frame)
{
    unsigned controller = (frame->can_id & CAN_ERR_CRTL) != 0 ? frame->data[1] : 0;
    bool passive = (controller & (CAN_ERR_CRTL_RX_PASSIVE | CAN_ERR_CRTL_TX_PASSIVE)) != 0;
    unsigned active = CAN_ERR_CRTL_ACTIVE | CAN_ERR_CRTL_RX_WARNING | CAN_ERR_CRTL_TX_WARNING;
    if ((controller & CAN_ERR_CRTL_RX_OVERFLOW) != 0) {
        port_dropped(&self->port, FM_DROP_RX_OVERFLOW, 1);
        port_signal(&self->port, PORT_RX_OVERFLOW, NULL);
    }
    if ((frame->can_id & CAN_ERR_BUSOFF) != 0) {
        set_state(self, PORT_CAN_BUS_OFF);
        return;
    }
    if (passive) {
        set_state(self, PORT_CAN_PASSIVE);
    } else if ((controller & active) != 0 || (frame->can_id & CAN_ERR_RESTARTED) != 0) {
        set_state(self, PORT_CAN_ACTIVE);
    }
    if ((frame->can_id & CAN_ERR_ACK) != 0 || (passive && looks_alone(frame))) {
        set_no_ack(self);
    }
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

static void come_up(struct can_port *self)
{
    self->down = false;
    self->state = PORT_CAN_ACTIVE;
    self->no_ack = false;
    if (self->socket.has_controller) {
        set_state(self, can_controller_state(self->socket.name));
    }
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
        port_signal(&self->port, PORT_UP, NULL);
        come_up(self);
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

static void take_frame(struct can_port *self, const struct can_frame *frame)
{
    if ((frame->can_id & CAN_ERR_FLAG) != 0) {
        take_error_frame(self, frame);
    } else if (frame->can_id > CAN_SFF_MASK) {
        port_dropped(&self->port, FM_DROP_FOREIGN, 1); /* extended or remote */
    } else if (frame->can_dlc > CAN_MAX_DLEN) {
        port_dropped(&self->port, FM_DROP_MALFORMED, 1);
    } else {
        self->no_ack = false;
        port_deliver(&self->port, &(struct frame){frame->can_id, 0, frame->data, frame->can_dlc});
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
        take_frame(self, &self->frames[i]);
    }
    self->partial_length = length % sizeof self->frames[0];
    memmove(bytes, bytes + length - self->partial_length, self->partial_length);
}

/* Any other socket gets no room for control messages, by which its peer could pass descriptors. */
static size_t control_size(const struct can_port *self)
{
    return self->socket.index != 0 ? sizeof self->controls[0] : 0;
}

/* Each frame comes with the number that the socket had dropped before it. */
static void note_kernel_drops(struct can_port *self, struct msghdr *header)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(header);
    uint32_t drops = self->kernel_drops;
    if (control != NULL && control->cmsg_level == SOL_SOCKET && control->cmsg_type == SO_RXQ_OVFL) {
        memcpy(&drops, CMSG_DATA(control), sizeof drops);
    }
    if (drops != self->kernel_drops) {
        port_dropped(&self->port, FM_DROP_RX_OVERFLOW, drops - self->kernel_drops);
        port_signal(&self->port, PORT_RX_OVERFLOW, NULL);
        self->kernel_drops = drops;
    }
    header->msg_controllen = control_size(self);
}

static bool has_hung_up(const struct can_port *self)
{
    struct pollfd question = {.fd = self->socket.fd, .events = POLLRDHUP};
    return poll(&question, 1, 0) > 0 && (question.revents & (POLLHUP | POLLRDHUP)) != 0;
}

static void receive_packets(struct can_port *self)
{
    int count = recvmmsg(self->socket.fd, self->messages, PORT_BATCH, MSG_DONTWAIT, NULL);
    if (count < 0) {
        take_failure(self, errno);
    }
    for (int i = 0; i < count; i++) {
        struct mmsghdr *message = &self->messages[i];
        note_kernel_drops(self, &message->msg_hdr);
        if (message->msg_len == 0 && has_hung_up(self)) {
            hang_up(self);
            return;
        }
        if ((message->msg_hdr.msg_flags & MSG_TRUNC) != 0) {
            port_dropped(&self->port, FM_DROP_FOREIGN, 1); /* CAN FD */
        } else if (message->msg_len < sizeof self->frames[i]) {
            port_dropped(&self->port, FM_DROP_TRUNCATED, 1);
        } else {
            take_frame(self, &self->frames[i]);
        }
    }
}

/* Sending. */

static enum send_result await_room(struct can_port *self)
{
    if (!self->awaiting_room) {
        self->awaiting_room = true;
        port_watch(&self->port, SLOT_WRITE, self->socket.fd, EV_WRITE);
    }
    return SEND_BUSY;
}

static enum send_result send_bytes(struct can_port *self, const uint8_t *bytes, size_t length)
{
    ssize_t sent = send(self->socket.fd, bytes, length, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent >= 0) {
        self->unsent_length = length - (size_t)sent;
        if (self->unsent_length > 0) {
            memmove(self->unsent, bytes + sent, self->unsent_length);
            await_room(self);
        }
        return SEND_OK;
    }
    if (errno == EAGAIN) {
        return await_room(self);
    }
    /* The interface's queue is full. The socket counts as writable, so watching it would spin. */
    if (errno == ENOBUFS || errno == ENOMEM || errno == EINTR) {
        return SEND_BUSY;
    }
    take_failure(self, errno);
    return SEND_FAILED;
}

static bool send_remainder(struct can_port *self)
{
    if (self->unsent_length > 0) {
        send_bytes(self, self->unsent, self->unsent_length);
    }
    return self->unsent_length == 0;
}

static enum send_result send_frame(struct port *port, const struct frame *frame, fm_time now)
{
    struct can_port *self = can_port_of(port);
    struct can_frame packet = {.can_id = frame->id, .can_dlc = (uint8_t)frame->length};
    if (frame->length > CAN_MAX_DLEN || frame->id > CAN_SFF_MASK) {
        return SEND_FAILED;
    }
    if (frame->length > 0) {
        memcpy(packet.data, frame->data, frame->length);
    }
    review_state(self, now);
    return send_remainder(self) ? send_bytes(self, (const uint8_t *)&packet, sizeof packet)
                                : SEND_BUSY;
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

static fm_status command(struct port *port, enum port_command command, struct error *error)
{
    struct can_port *self = can_port_of(port);
    if (command != PORT_CAN_RESTART) {
        return error_set(error, FM_ERR_UNSUPPORTED, "the kernel does not give frames back");
    }
    fm_status status =
        self->socket.has_controller ? can_controller_restart(self->socket.name, error) : FM_OK;
    if (status == FM_OK) {
        set_state(self, PORT_CAN_ACTIVE);
    }
    return status;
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

fm_status can_port_open(const struct port_context *context, uint32_t bit_rate, struct port **port,
                        struct error *error)
{
    static const struct port_ops ops = {
        .send = send_frame, .ready = ready, .command = command, .close = close_port};
    struct can_port *self = calloc(1, sizeof *self);
    if (self == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    fm_status status = can_socket_open(&self->socket, context->interface, bit_rate, error);
    if (status != FM_OK) {
        free(self);
        return status;
    }
    port_init(&self->port, &ops, context);
    self->monitor = self->socket.index != 0 ? netif_monitor_open() : -1;
    if (self->socket.index != 0 && self->monitor < 0) {
        status = netif_failure(self->socket.name, "watch the link", NULL, errno, error);
        close_port(&self->port);
        return status;
    }
    prepare_batch(self);
    port_watch(&self->port, SLOT_READ, self->socket.fd, EV_READ);
    port_watch(&self->port, SLOT_MONITOR, self->monitor, self->monitor >= 0 ? EV_READ : 0);
    come_up(self);
    *port = &self->port;
    return FM_OK;
}
