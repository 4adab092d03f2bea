/*
 * The scanner: DeviceNet's master engine. Its own node is in one of these phases (bus_state.c):
 *
 *   LINK_DOWN --link up--> CHECKING --2 s with no rival--> ONLINE
 *       |                   ^    |                           |
 *       +--> WAITING -join--+    +---------------------------+--> DUPLICATE or BUS_OFF
 *                           +------------- join, or 1 s after bus-off ------------+
 *
 * Any phase leads to LINK_DOWN with the interface. While ONLINE, each run() drives in this order:
 *
 *   remote_node.c  the explicit messaging and the watchdogs of each node that is due or was woken
 *   cycle.c        starts a scan, which marks the slaves that are to be polled
 *   transmit.c     sends what is marked or queued, as far as the port takes it
 *   cycle.c        ends the scan once every answer is in
 *
 * With role = slave it has no devices to scan, and runs slave/own_slave.h in their place.
 *
 * Received frames only change state; whatever they call for is sent in the run() that follows.
 * Sets of nodes are 64-bit masks indexed by MAC ID, so that the work for one frame does not depend
 * on the number of devices.
 */
#ifndef FM_DEVICENET_SCANNER_SCANNER_H
#define FM_DEVICENET_SCANNER_SCANNER_H

#include "devicenet/scanner/remote_node.h"
#include "devicenet/slave/own_slave.h"

enum {
    DN_QUEUE_SIZE = 4 * DN_NODES,
    DN_SERVED_MAX = 16,
};

enum dn_phase {
    DN_PHASE_LINK_DOWN,
    DN_PHASE_WAITING, /* for dn_control_join() */
    DN_PHASE_CHECKING,
    DN_PHASE_ONLINE,
    DN_PHASE_DUPLICATE,
    DN_PHASE_BUS_OFF,
};

/* Why our frames have not been leaving for some time. */
enum dn_blockage {
    DN_PORT_OPEN,
    DN_PORT_FULL,     /* its queue does not drain */
    DN_PORT_REFUSING, /* each send fails */
};

/* The state of our own node on the bus. */
struct dn_bus {
    enum dn_phase phase;
    bool may_join;
    fm_time deadline;
    unsigned checks_sent;
    fm_time echo_until[2]; /* until when a check request, or response, like ours may be ours */
    bool no_ack;           /* so says the controller */
    bool may_be_off;       /* a restart has not reached the adapter, and nothing was heard since */
    enum dn_blockage blockage;
    struct error failure; /* why no request can be served now, or FM_OK */
    fm_devicenet_bus_status controller;
    struct rate_limit overflow_warnings;
};

struct dn_cycle {
    /* The connected slaves. */
    uint64_t connected;
    uint64_t polled;
    uint64_t strobed;
    uint64_t sampled; /* their outputs are sent whenever a scan finds them changed */
    uint64_t background;

    bool running;
    bool is_empty;
    unsigned triggers; /* DN_CHOICE_ bits of the scan that has been asked for */
    fm_time started;
    fm_time next_start;
    fm_time deadline;
    unsigned extensions; /* how often more fragments may still put the deadline off */
    uint64_t counts[DN_SOURCES];
    uint64_t to_poll;
    bool to_strobe;
    uint64_t awaited[DN_SOURCES];
    uint64_t missed[DN_SOURCES]; /* did not answer the latest command */
    bool timed_out[DN_SOURCES];
};

/* A bit-strobe command. It is either eight bytes for all, or empty, which idles all. */
struct dn_strobe {
    uint64_t with_data; /* the slaves for whose sake it is not empty */
    uint64_t ones;      /* those whose bit is set */
};

/* The I/O that waits for the port. Outputs are read only when they can leave. */
struct dn_transmitter {
    uint64_t to_acknowledge;
    uint64_t to_idle;
    bool to_idle_strobe;
    uint64_t to_produce;
    bool explicit_turn;
    fm_time blocked_since;   /* FM_NEVER while the port takes frames */
    struct dn_strobe strobe; /* the latest, less the slaves that have been idled since */

    /* The message of which some fragments have left. */
    struct dn_remote *remote;
    struct dn_outputs outputs;
    size_t next_fragment;
    fm_time progress_at;
    uint8_t message[DN_IO_MAX];
};

/* What is known for automatic replacement; see replacement.c. */
struct dn_replacement {
    uint64_t missing; /* devices at whose address nothing has answered, or been heard since */
    bool look_due;
    struct rate_limit looks;

    /* Of the node at MAC 63. */
    bool was_there_before; /* it cannot be shown to have come while a device was away */
    bool has_rival;
    fm_time first_seen; /* with this identity, and the same devices missing; or FM_NEVER */
    uint64_t missing_then;
    bool was_written;
    size_t step;
    uint32_t identity[DN_IDENTITY_SERIAL + 1]; /* by attribute */
    struct dn_remote *target;
    char reported[MESSAGE_SIZE]; /* the latest reason for doing nothing */
};

struct dn_scanner {
    fm_network *network;
    const struct dn_network_config *config;
    struct dn_options options;
    uint8_t mac;
    struct dn_identity identity;
    fm_time now;
    fm_time due; /* when it expects to be run next; much later than that is a stall of the host */
    fm_time stop_limit; /* FM_NEVER unless stopping */
    bool stopped;

    struct dn_bus bus;
    struct dn_cycle cycle;
    struct dn_transmitter transmitter;
    struct dn_counters counters;
    struct dn_queue queue;
    struct dn_ucmm ucmm;
    struct dn_own_slave own;
    struct dn_replacement replacement;

    uint64_t attached;
    unsigned scan_bits; /* of all those */
    uint64_t awake;
    uint64_t sending_requests; /* the application's request to them has not all left */
    fm_time earliest;          /* no deadline of a remote node is before it */
    fm_time deadlines[DN_NODES];
    struct dn_remote remotes[DN_NODES];

    struct dn_queued queue_slots[DN_QUEUE_SIZE];
    struct dn_served served[DN_SERVED_MAX];
    struct dn_relay relays[DN_SERVED_MAX]; /* what waits on each of those */
};

/* The remote node with the lowest MAC ID in a set that is not empty. */
static inline struct dn_remote *dn_first_of(struct dn_scanner *scanner, uint64_t set)
{
    return &scanner->remotes[__builtin_ctzll(set)];
}

/* The same set without that remote node. */
static inline uint64_t dn_rest_of(uint64_t set)
{
    return set & (set - 1);
}

static inline bool dn_stopping(const struct dn_scanner *scanner)
{
    return scanner->stop_limit != FM_NEVER;
}

/* scanner.c: the backend's operations. */

extern const struct engine_ops dn_scanner_engine;
void *dn_scanner_create(fm_network *network);
fm_status dn_scanner_attach(void *engine, fm_device *device, struct error *error);
void dn_scanner_detach(void *engine, fm_device *device);
void dn_scanner_mode_changed(void *engine, fm_mode mode, fm_time now);
void dn_scanner_idle_device(void *engine, fm_device *device, fm_time now);
void dn_scanner_stop(void *engine, fm_time now);

/* bus_state.c: the duplicate MAC ID check and the state of the bus. */

/* Whether our frames reach nobody. */
static inline bool dn_bus_is_unheard(const struct dn_bus *bus)
{
    return bus->no_ack || bus->blockage != DN_PORT_OPEN;
}

void dn_bus_signal(struct dn_scanner *scanner, enum port_signal signal);
void dn_bus_take_check(struct dn_scanner *scanner, const struct dn_check *check);
void dn_bus_set_no_ack(struct dn_scanner *scanner, bool no_ack);
/* A frame has come, which ends no_ack and may_be_off. */
void dn_bus_take_traffic(struct dn_scanner *scanner);
void dn_bus_set_blockage(struct dn_scanner *scanner, enum dn_blockage blockage);
fm_status dn_bus_join(struct dn_scanner *scanner, struct error *error);

/* Starts the duplicate MAC ID check, in which we take no other frame. */
void dn_bus_begin_check(struct dn_scanner *scanner);

/* Gives a device the state that follows from the scanner's own. */
void dn_bus_show_device(struct dn_remote *remote);
void dn_bus_run(struct dn_scanner *scanner);

/* cycle.c: which slaves are asked when. */

void dn_cycle_add(struct dn_remote *remote);
void dn_cycle_remove(struct dn_remote *remote);

/* Abandons the scan under way, and any that was triggered. */
void dn_cycle_cancel(struct dn_scanner *scanner);

/* The slave that may be polled now, or NULL. */
struct dn_remote *dn_cycle_next_poll(struct dn_scanner *scanner);
void dn_cycle_polled(struct dn_remote *remote, size_t length);
void dn_cycle_strobed(struct dn_scanner *scanner, size_t length);
void dn_cycle_heard(struct dn_remote *remote, enum dn_source source, bool whole);

/* The first comes before transmitting. The second comes after, and returns the next deadline. */
void dn_cycle_advance(struct dn_scanner *scanner);
fm_time dn_cycle_conclude(struct dn_scanner *scanner);

/* The longest time from one scan of a device to the next, unless scans are triggered. */
fm_time dn_cycle_longest_interval(const struct dn_remote *remote);

/* The expected packet rate of a device's poll and strobe connections. */
fm_time dn_cycle_packet_rate(const struct dn_remote *remote);

/* transmit.c: who gets the port. */

/* Has idle sent to these slaves ahead of all other I/O. */
void dn_transmit_idle(struct dn_scanner *scanner, uint64_t slaves);

/* Forgets the I/O that waits for one slave, or everything. */
void dn_transmit_forget(struct dn_remote *remote);
void dn_transmit_clear(struct dn_scanner *scanner);

/* Sends what the port will take, and returns when to try again. */
fm_time dn_transmit_run(struct dn_scanner *scanner);

/* requests.c: the application's requests. */

/* Withdraws those that were cancelled before they had left, and marks those that have left. */
void dn_requests_follow(struct dn_scanner *scanner);

/* replacement.c: moving a new device from MAC 63 to the address of a missing one. */

/* A start-up has found nothing at the device's address. */
void dn_replacement_note_silence(struct dn_remote *remote);

/* A frame with a missing device's MAC ID has been seen. */
void dn_replacement_note_life(struct dn_remote *remote);

/* A device has come online. */
void dn_replacement_note_online(struct dn_scanner *scanner);

/* A duplicate MAC ID check for MAC 63. */
void dn_replacement_note_check(struct dn_scanner *scanner, const struct dn_check *check);

/* server.c: answering other nodes, for ourselves and for the slaves that have no UCMM. */

/* False if the frame is for somebody else. */
bool dn_server_receive(struct dn_scanner *scanner, struct dn_id id, const struct frame *frame);

#endif
