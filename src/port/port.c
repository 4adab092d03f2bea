#include "port/port.h"

#include <errno.h>

#include "port/fork.h"

static void handle(struct port *port, unsigned slot, int events)
{
    /* The end may run timers, and those may close the port. */
    const struct port_sink *sink = port->context.sink;
    void *owner = port->context.owner;
    sink->begin(owner);
    port->ops->ready(port, slot, events);
    sink->end(owner);
}

static void on_ready(struct watcher *watcher, int events)
{
    struct port_watcher *slot = CONTAINER_OF(watcher, struct port_watcher, watcher);
    handle(slot->port, (unsigned)(slot - slot->port->watchers), events);
}

void port_init(struct port *port, const struct port_ops *ops, const struct port_context *context)
{
    *port = (struct port){.ops = ops, .context = *context};
    for (unsigned slot = 0; slot < PORT_WATCHERS; slot++) {
        watcher_init(&port->watchers[slot].watcher, context->loop, on_ready);
        port->watchers[slot].port = port;
    }
}

void port_watch(struct port *port, unsigned slot, int fd, int events)
{
    watcher_set(&port->watchers[slot].watcher, fd, events);
    port->watchers[slot].brings_frames = (events & EV_READ) != 0;
}

void port_watch_link(struct port *port, unsigned slot, int fd)
{
    port_watch(port, slot, fd, EV_READ);
    port->watchers[slot].brings_frames = false;
}

void port_wake(struct port *port, unsigned slot)
{
    watcher_feed(&port->watchers[slot].watcher, EV_READ);
}

void port_keep_from_children(struct port *port, int fd)
{
    port->closes_in_children = true;
    fork_keep_from_children(fd);
}

void port_poll(struct port *port)
{
    port->polling = true;
    for (unsigned slot = 0; slot < PORT_WATCHERS; slot++) {
        struct port_watcher *entry = &port->watchers[slot];
        if (entry->brings_frames && ev_is_active(&entry->watcher.io)) {
            port->ops->ready(port, slot, EV_READ);
        }
    }
    port->polling = false;
}

void port_close(struct port *port)
{
    if (port == NULL) {
        return;
    }
    for (unsigned slot = 0; slot < PORT_WATCHERS; slot++) {
        port_watch(port, slot, -1, 0);
    }
    port->ops->close(port);
}

void port_deliver(struct port *port, const struct frame *frame)
{
    port_deliver_at(port, frame, FM_NEVER);
}

void port_deliver_at(struct port *port, const struct frame *frame, fm_time arrival)
{
    port->context.sink->frame(port->context.owner, frame, arrival);
}

enum send_result port_refuse(struct port *port, int number)
{
    port->send_errno = number;
    bool passing = number == EAGAIN || number == ENOBUFS || number == ENOMEM || number == EINTR;
    return passing ? SEND_BUSY : SEND_FAILED;
}

void port_signal(struct port *port, enum port_signal signal, const struct error *error)
{
    port->context.sink->signal(port->context.owner, signal, error);
}

void port_dropped(struct port *port, fm_drop reason, uint64_t count)
{
    port->context.sink->dropped(port->context.owner, reason, count);
}
