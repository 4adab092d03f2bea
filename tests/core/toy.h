/*
 * The smallest useful backend, `type = toy`, for testing the core alone. Linking it replaces the
 * table of real backends.
 *
 * Once a millisecond the master sends each device {address, live, outputs...} and the device
 * answers {address, inputs...}. A device that is silent for TOY_TIMEOUT is offline. On the host's
 * clock a cycle waits for every answer, for TOY_TIMEOUT at most.
 */
#ifndef FM_TESTS_TOY_H
#define FM_TESTS_TOY_H

#include "support/virtual_plant.h"

#define TOY_CYCLE FM_MS(1)
#define TOY_TIMEOUT FM_MS(10)

enum {
    TOY_COMMAND = 1,
    TOY_RESPONSE = 2,
    TOY_DEVICES = 8,
    TOY_DATA_MAX = 1000,
};

struct toy {
    fm_network *network;
    fm_device *devices[TOY_DEVICES];
    fm_time heard[TOY_DEVICES];
    fm_time next_cycle;
    bool stopping;
    bool refuses_to_stop;
    bool awaiting;
    unsigned mode_changes;
    unsigned devices_idled;
    unsigned expiries;
    unsigned ups;
    unsigned downs;
};

struct toy *toy_of(const fm_network *network);

/* Any interface but "sim" is a port that goes nowhere. Opening it fails while this is set. */
extern bool toy_interface_missing;

/* How often the backend was asked to make callbacks of its own. */
extern unsigned toy_notifications;

/* A test may give the backend items, before it starts a master. */
extern struct backend toy_backend;

#define TOY_NETWORK(name) "[network " name "]\ntype = toy\ninterface = sim\n"
#define TOY_DEVICE(name, network, address)                                                         \
    "[device " name "]\nnetwork = " network "\naddress = " address "\ninputs = 2\noutputs = 2\n"
#define TOY_PLANT TOY_NETWORK("net") TOY_DEVICE("one", "net", "1")

#endif
