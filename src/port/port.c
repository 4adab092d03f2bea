#include "port/port.h"

static void handle(struct port *port, unsigned slot, int events)
{
    /* The end may run timers, and those may close the port. */
    const struct port_sink *sink = port->context.sink;
    void *owner = port->context.owner;
    sink->begin(owner);
    port->ops->ready(port, slot, events);
    sink->end(owner);
}

static void on_ready(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop;
    struct port *port = watcher->data;
    handle(port, (unsigned)(watcher - port->watchers), events);
}

void port_init(struct port *port, const struct port_ops *ops, const struct port_context *context)
{
    *port = (struct port){.ops = ops, .context = *context};
    for (unsigned slot = 0; slot < PORT_WATCHERS; slot++) {
        ev_init(&port->watchers[slot], on_ready);
        port->watchers[slot].data = port;
    }
}

void port_watch(struct port *port, unsigned slot, int fd, int events)
{
    ev_io *watcher = &port->watchers[slot];
    /* An inactive watcher may still be pending, if libev stopped it for a bad descriptor. */
    if (ev_is_active(watcher) || ev_is_pending(watcher)) {
        ev_io_stop(port->context.loop, watcher);
    }
    if (events != 0) {
        ev_io_set(watcher, fd, events);
        ev_io_start(port->context.loop, watcher);
    }
}

void port_poll(struct port *port)
{
    for (unsigned slot = 0; slot < PORT_WATCHERS; slot++) {
        ev_io *watcher = &port->watchers[slot];
        if (ev_is_active(watcher) && (watcher->events & EV_READ) != 0) {
            port->ops->ready(port, slot, EV_READ);
        }
    }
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
    port->context.sink->frame(port->context.owner, frame, FM_NEVER);
}

void port_signal(struct port *port, enum port_signal signal, const struct error *error)
{
    port->context.sink->signal(port->context.owner, signal, error);
}

void port_dropped(struct port *port, fm_drop reason, uint64_t count)
{
    port->context.sink->dropped(port->context.owner, reason, count);
}
