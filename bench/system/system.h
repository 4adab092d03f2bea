/* The cases that concern the loop, or several networks at once. */
#ifndef FM_BENCH_SYSTEM_H
#define FM_BENCH_SYSTEM_H

#include "harness.h"

enum {
    FULL_DEVICENET = 63,
    FULL_FLNET = 254,
    FULL_MECHATROLINK = 62,
};

/* A network with no devices is left out. */
struct plant {
    unsigned devicenet_slaves;
    unsigned flnet_nodes; /* ours among them; they share out the whole common memory */
    unsigned flnet_gap_us;
    unsigned mechatrolink_stations;
    unsigned mechatrolink_cycle_us;
    unsigned mechatrolink_busy_poll_us;
};

/* Who reads a plant's text, which decides its interfaces. */
enum plant_side {
    SIDE_MASTER,
    SIDE_DEVICES,
    SIDE_BOTH, /* on virtual wires */
};

#define PLANT_MASTER_VETH "master0"
#define PLANT_DEVICE_VETH "device0"

/* Makes the interfaces, once in a case: a socket pair for CAN, lo for UDP, and a veth pair. */
void plant_wire(void);

/* The caller frees it. */
char *plant_text(const struct plant *plant, enum plant_side side);

/* Starts a peer for each network. */
void plant_play(struct bench *bench, const struct plant *plant);

fm_master *plant_load(const struct plant *plant);

/* The size of these cases is the MECHATROLINK cycle in microseconds. */
void wakeup_prepare(struct bench *bench);
void wakeup_library(struct bench *bench);
void spin_wakeup_library(struct bench *bench);
void wakeup_bare(struct bench *bench);
void mixed_prepare(struct bench *bench);
void mixed_together(struct bench *bench);
void mixed_apart(struct bench *bench);

void memory_on_sockets(struct bench *bench);
void memory_with_simulators(struct bench *bench);
void idle_without_devices(struct bench *bench);

#endif
