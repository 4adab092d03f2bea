/*
 * The scanner: DeviceNet's master engine.
 *
 * Sets of nodes are 64-bit masks indexed by MAC ID, so that the work for one frame does not depend
 * on the number of devices.
 */
#ifndef FM_DEVICENET_SCANNER_SCANNER_H
#define FM_DEVICENET_SCANNER_SCANNER_H

#include "devicenet/scanner/remote_node.h"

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

/* Our own node's standing on the bus. */
struct dn_bus {
    enum dn_phase phase;
    bool may_join;
    fm_time deadline;
    unsigned checks_sent;
    fm_time echo_until[2]; /* until when a check request, or response, like ours may be ours */
    bool no_ack;           /* so says the controller */
    bool stalled;          /* the port has long taken nothing */
    struct error failure;  /* why no request can be served now, or FM_OK */
    fm_devicenet_bus_status controller;
    fm_time next_overflow_warning;
};

struct dn_cycle {
    /* The connected slaves. */
    uint64_t connected;
    uint64_t polled;
    uint64_t strobed;
    uint64_t sampled; /* they take outputs by change of state */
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

/* What waits for the port, other than explicit frames. Outputs are read only when they can leave.
 */
struct dn_transmitter {
    uint64_t to_acknowledge;
    uint64_t to_idle;
    bool to_idle_strobe;
    uint64_t to_produce;
    bool explicit_turn;
    fm_time busy_since; /* FM_NEVER while the port takes frames */

    /* The message of which some fragments have left. */
    struct dn_remote *remote;
    size_t next_fragment;
    fm_time progress_at;
    uint8_t message[DN_IO_MAX];
};

struct dn_scanner {
    fm_network *network;
    const struct dn_network_config *config;
    struct dn_options options;
    uint8_t mac;
    struct dn_identity identity;
    fm_time now;
    fm_time stop_limit; /* FM_NEVER unless stopping */
    bool stopped;

    struct dn_bus bus;
    struct dn_cycle cycle;
    struct dn_transmitter transmitter;
    struct dn_counters counters;
    struct dn_queue queue;
    struct dn_ucmm ucmm;

    uint64_t attached;
    unsigned scan_bits; /* of all those */
    uint64_t awake;
    fm_time earliest; /* no deadline of a remote node is before it */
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
void dn_scanner_stop(void *engine, fm_time now);

/* bus_state.c: the duplicate MAC ID check and the state of the bus. */

void dn_bus_signal(struct dn_scanner *scanner, enum port_signal signal);
void dn_bus_take_check(struct dn_scanner *scanner, const struct dn_check *check);
void dn_bus_set_no_ack(struct dn_scanner *scanner, bool no_ack);
void dn_bus_set_stalled(struct dn_scanner *scanner, bool stalled);
fm_status dn_bus_join(struct dn_scanner *scanner, struct error *error);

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
void dn_cycle_polled(struct dn_remote *remote);
void dn_cycle_strobed(struct dn_scanner *scanner);
void dn_cycle_heard(struct dn_remote *remote, enum dn_source source, bool whole);

/* The first comes before transmitting. The second comes after, and returns the next deadline. */
void dn_cycle_advance(struct dn_scanner *scanner);
fm_time dn_cycle_conclude(struct dn_scanner *scanner);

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

/* server.c: answering other nodes, for ourselves and for the slaves that have no UCMM. */

/* False if the frame is for somebody else. */
bool dn_server_receive(struct dn_scanner *scanner, struct dn_id id, const struct frame *frame);

#endif
