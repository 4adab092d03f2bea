/*
 * A port moves frames between an engine and one interface. No operation blocks.
 *
 * A port embeds struct port, calls port_init(), and watches its descriptors with port_watch().
 * It never delivers its own frames back.
 */
#ifndef FM_PORT_PORT_H
#define FM_PORT_PORT_H

#include "port/frame.h"
#include "port/loop.h"
#include "util/text.h"

enum {
    PORT_WATCHERS = 8,
    PORT_BATCH = 32, /* frames that one ready() may deliver, so that a flood starves nobody */
};

struct port;

struct port_ops {
    enum send_result (*send)(struct port *port, const struct frame *frame, fm_time now);
    /* A watched descriptor may be ready. It is also called on the off chance, with EV_READ. */
    void (*ready)(struct port *port, unsigned slot, int events);
    /* Optional. */
    fm_status (*command)(struct port *port, enum port_command command, struct error *error);
    /* Closes the descriptors and frees the port. The watchers are already stopped. */
    void (*close)(struct port *port);
    /* Optional: as send() for up to PORT_BATCH frames. Returns how many of the first were taken. */
    size_t (*send_many)(struct port *port, const struct frame *frames, size_t count, fm_time now);
};

/* How a port reaches its owner. */
struct port_sink {
    /* Time is that of the frame's arrival on the master's clock, or FM_NEVER if it is not known. */
    void (*frame)(void *owner, const struct frame *frame, fm_time time);
    void (*signal)(void *owner, enum port_signal signal, const struct error *error);
    void (*dropped)(void *owner, fm_drop reason, uint64_t count);
    void (*begin)(void *owner); /* these two enclose each ready() */
    void (*end)(void *owner);
};

/* What any port is opened with. */
struct port_context {
    struct loop *loop;
    const char *interface;
    bool simulator; /* we play the devices, not the master */
    bool reopening; /* it has been open before */
    bool retrying;  /* it is opened from the running loop, which must not be kept waiting */
    bool stuck;     /* a recent try held the loop and failed, so the adapter is to be left alone */
    /* With this a port may open pending while its interface is missing or down. If it fails with
     * FM_ERR_NO_INTERFACE or FM_ERR_LINK_DOWN instead, it is tried again every half second. */
    bool waits;
    const struct port_sink *sink;
    void *owner;
};

struct port {
    const struct port_ops *ops;
    struct port_context context;
    bool pending;               /* set while opening if PORT_UP will be signalled later */
    uint32_t local_address;     /* IPv4 in host order, for captures */
    uint32_t broadcast_address; /* likewise */
    uint16_t source_port;       /* likewise */
    uint32_t frame_destination; /* UDP: of the datagram being delivered; 0 if unknown */
    uint16_t frame_source_port; /* likewise */
    uint32_t remote_address;    /* TCP: the other end, for captures; 0 otherwise */
    uint16_t remote_port;       /* likewise */
    bool closes_in_children;    /* it has a descriptor from port_keep_from_children() */
    bool polls_for_free;        /* port_poll() makes no system call */
    bool polling;               /* ready() is being called by port_poll() */
    int send_errno;             /* see port_refuse() */
    struct port_watcher {
        struct watcher watcher;
        struct port *port;
        bool brings_frames;
    } watchers[PORT_WATCHERS];
};

void port_init(struct port *port, const struct port_ops *ops, const struct port_context *context);

/* Watches fd for EV_READ, EV_WRITE or both. Events of 0 free the slot; do so before closing fd. */
void port_watch(struct port *port, unsigned slot, int fd, int events);

/* As port_watch() for EV_READ, for a descriptor that brings no frames. port_poll() skips it. */
void port_watch_link(struct port *port, unsigned slot, int fd);

/* Has ready() called soon for the slot, with EV_READ. */
void port_wake(struct port *port, unsigned slot);

/* As fork_keep_from_children(). A child that takes the master over opens the port afresh. */
void port_keep_from_children(struct port *port, int fd);

/* Takes in whatever has arrived, without waiting for the loop to notice it. */
void port_poll(struct port *port);

/* NULL is allowed. */
void port_close(struct port *port);

/* From ready() only. The arrival comes from port/arrival.h; the first call is for an unknown one.
 */
void port_deliver(struct port *port, const struct frame *frame);
void port_deliver_at(struct port *port, const struct frame *frame, fm_time arrival);

/*
 * For send() to return when the kernel did not take a frame: SEND_BUSY if that errno means a full
 * queue, else SEND_FAILED. The engine learns of it from node_explain_refusal().
 */
enum send_result port_refuse(struct port *port, int number);

/*
 * From any operation but close(). The port outlives the call, and a signal raised while sending
 * reaches the engine after it has returned. Error is needed for PORT_DOWN and PORT_LOST.
 */
void port_signal(struct port *port, enum port_signal signal, const struct error *error);
void port_dropped(struct port *port, fm_drop reason, uint64_t count);

#endif
