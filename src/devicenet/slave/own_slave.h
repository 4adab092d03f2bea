/*
 * role = slave: our own node is a Group 2 only slave. The scanner keeps its part as a node (the
 * duplicate MAC ID check, controller errors, the queue of frames) and drives the slave engine
 * through these calls. The one device holds the data, named from our side: its outputs are what we
 * produce, and so the engine's inputs.
 */
#ifndef FM_DEVICENET_SLAVE_OWN_SLAVE_H
#define FM_DEVICENET_SLAVE_OWN_SLAVE_H

#include "devicenet/slave/slave.h"

/* Instances of the Assembly class, in the vendor-specific range. */
enum {
    DN_OWN_PRODUCED_ASSEMBLY = 100,
    DN_OWN_CONSUMED_ASSEMBLY = 150,
};

struct dn_own_slave {
    struct dn_slave slave;
    fm_device *device; /* NULL unless we are a slave */
    bool online;
    bool master_is_idle;
};

/* own_slave_keys.c */

/* The backend's check() for such a network. */
void dn_own_slave_check(fm_network *network, struct problems *problems);

/* What the keys come to. The name lives as long as the device. */
struct dn_identity dn_own_slave_identity(const fm_device *device, uint32_t serial);
struct dn_layout dn_own_slave_layout(const fm_device *device);

/* own_slave.c */

void dn_own_slave_init(struct dn_own_slave *own, fm_device *device, struct dn_queue *queue,
                       uint32_t serial);

/* Runs the engine, and reports the device's state. Returns the next deadline. */
fm_time dn_own_slave_run(struct dn_own_slave *own, fm_time now);

/* Our outputs must no longer be sent: none that is queued leaves, and a production says so at once.
 */
void dn_own_slave_idle(struct dn_own_slave *own);

/* We are off the bus, or checking our address again. The caller sets the device's state. */
void dn_own_slave_disconnect(struct dn_own_slave *own, fm_time now);

/* Sends idle and a shutdown message, so that the master need not wait for its timeout. */
void dn_own_slave_stop(struct dn_own_slave *own, fm_time now);

#endif
