/*
 * A virtual wire: a shared medium with timing and seeded faults. Each tap on it is a port.
 *
 * CAN has arbitration and exact bit times. The other media carry one frame after another at their
 * bit rate. A frame reaches every tap but its sender's, or on UDP the one whose address it names.
 */
#ifndef FM_SIM_WIRE_H
#define FM_SIM_WIRE_H

#include <sys/queue.h>

#include <fieldmaster/sim.h>

#include "core/scheduler.h"
#include "port/port.h"

struct packet {
    TAILQ_ENTRY(packet) link;
    struct packet_pool *pool;
    struct tap *sender;       /* NULL once it has closed */
    uint32_t first_later_tap; /* the number of the first tap that was opened after that */
    uint32_t source;
    unsigned partition;
    fm_time time; /* of queueing, then of arrival */
    uint32_t id;
    uint32_t peer;
    size_t length;
    uint8_t data[];
};

TAILQ_HEAD(packet_list, packet);

struct packet_pool {
    size_t data_size;
    size_t capacity;
    size_t used; /* have ever been handed out */
    struct packet_list spare;
    uint8_t *memory;
};

struct tap {
    struct port port;
    struct wire *wire;
    TAILQ_ENTRY(tap) link;
    uint32_t number; /* in order of opening */
    bool unplugged;
    int send_errno;     /* if not 0, sends are refused as the kernel would with this errno */
    unsigned partition; /* frames pass only between taps with the same number */
    bool promiscuous;   /* also receives UDP unicasts meant for others */
    bool gateway;       /* the bridge to a real interface: `peer` is the real host's address */

    /* What has arrived while its host stalls. */
    bool stalled;
    struct packet_list backlog;
    size_t backlog_count;
    uint64_t overflows;

    /* CAN only. */
    struct packet_list queue;
    size_t queued;
    size_t queue_limit;
    bool blocked;
};

/* Sees each frame as it enters the medium, and may change it. Returning false loses it. */
typedef bool (*wire_filter_fn)(struct packet *packet, void *user);

struct wire {
    enum medium medium;
    uint32_t bit_rate; /* 0: frames take no time */
    fm_time busy_time; /* the sum of all frames' times on the medium */
    wire_filter_fn filter;
    void *filter_user;

    /* The rest is the wire's own. */
    fm_sim_faults faults;
    uint64_t random;
    TAILQ_HEAD(, tap) taps;
    uint32_t taps_opened;
    unsigned users;
    struct packet_list in_flight; /* in order of arrival */
    struct packet_pool short_packets;
    struct packet_pool long_packets; /* none on CAN */
    fm_time free_at;
    fm_time last_arrival;
    struct task arrival_task;
    struct task arbitration_task;
};

struct wire *wire_create(struct scheduler *scheduler, enum medium medium, uint32_t bit_rate);

/* The most data that a frame can have. */
size_t wire_frame_limit(const struct wire *wire);

/* Counts one more user, and returns the wire. */
struct wire *wire_share(struct wire *wire);

/* Frees it with its last user, who has closed every tap. NULL is allowed. */
void wire_release(struct wire *wire);

/* NULL means no memory. Close it with port_close(&tap->port). */
struct tap *wire_tap(struct wire *wire, const struct port_context *context);

/* The tap behind a port, or NULL if the port is real or NULL. */
struct tap *tap_of(struct port *port);

/* A stalled tap keeps frames as a socket does, and delivers them when the stall ends. */
void tap_set_stalled(struct tap *tap, bool stalled);

/* When the last of its frames that are on their way will arrive, or -1 if there is none. */
fm_time tap_last_arrival(const struct tap *tap);

#endif
