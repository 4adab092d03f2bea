/*
 * A packet socket whose frames the kernel writes into shared memory, so that taking one, or finding
 * that there is none, costs no system call.
 *
 * Opening and closing it wait for the kernel, for tens of milliseconds. Binding it to an interface
 * does not, so one socket serves for as long as the port is open, however often its interface goes.
 */
#ifndef FM_PORT_ETHERNET_PACKET_RING_H
#define FM_PORT_ETHERNET_PACKET_RING_H

#include "port/arrival.h"
#include "port/port.h"

struct packet_ring {
    int fd;
    uint8_t *memory; /* NULL until mapped */
    unsigned next;   /* the slot of the next frame */
    struct arrival_clock clock;
};

/* These two return false with errno. Close it whether or not it opened. */
bool packet_ring_open(struct packet_ring *ring);
bool packet_ring_bind(struct packet_ring *ring, unsigned interface_index);
void packet_ring_close(const struct packet_ring *ring);

/* The index of its interface, or 0. The kernel unbinds it from one that is removed. */
unsigned packet_ring_interface(const struct packet_ring *ring);

/* Delivers up to PORT_BATCH frames to the port, and returns whether there was any. */
bool packet_ring_deliver(struct packet_ring *ring, struct port *port);

/* An interface that goes down leaves an error, which keeps the socket readable until this call. */
void packet_ring_clear_error(const struct packet_ring *ring);

#endif
