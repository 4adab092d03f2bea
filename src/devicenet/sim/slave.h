/*
 * A simulated DeviceNet device: the slave engine with a node around it, and a model inside. It has
 * the connections and sizes that its device's keys give.
 *
 *   OFF --link up--> CHECKING --2 s with no rival--> ONLINE --Reset, or a new MAC ID--> CHECKING
 *                        +---------- a rival ----------+--> FAULTED
 */
#ifndef FM_DEVICENET_SIM_SLAVE_H
#define FM_DEVICENET_SIM_SLAVE_H

#include "devicenet/messaging/ucmm.h"
#include "devicenet/slave/slave.h"
#include "sim/sim.h"

enum {
    DN_SLAVE_QUEUE = 128,
    DN_SLAVE_UCMM_CONNECTIONS = 2,
    /* A plain slave keeps whatever is written to attribute 1 of instance 1 of this class. */
    DN_SLAVE_SCRATCH_CLASS = 0x64,
    DN_SLAVE_SCRATCH_MAX = 512,
};

enum dn_slave_phase {
    DN_SLAVE_OFF,
    DN_SLAVE_CHECKING,
    DN_SLAVE_ONLINE,
    DN_SLAVE_FAULTED,
};

struct dn_simulator {
    struct dn_slave slave; /* first, so that a pointer to one is a pointer to the other */
    const struct dn_model *model;
    enum dn_slave_phase phase;
    unsigned checks_sent;
    fm_time check_due;
    struct dn_ucmm ucmm;
    struct dn_queue queue;
    struct dn_queued queue_slots[DN_SLAVE_QUEUE]; /* from here on, little is ever written */
    struct dn_served served[DN_SLAVE_UCMM_CONNECTIONS];
};

static inline const struct dn_simulator *dn_simulator_of(const struct dn_slave *slave)
{
    return (const struct dn_simulator *)slave;
}

/* The model_state of sim_model = plain, which has whatever attributes and services its keys name.
 */
struct dn_plain {
    bool started;
    struct dn_writes settings; /* in `written` */
    unsigned settings_written;
    unsigned services_served;
    uint8_t heartbeat_flags;
    fm_time heartbeat_due; /* FM_NEVER until it first has an alarm */
    size_t scratch_length;
    uint8_t scratch[DN_SLAVE_SCRATCH_MAX];
    struct dn_write written[]; /* one for each attribute line; the values are zeros at first */
};

extern const struct dn_model dn_plain_model;

extern const struct engine_ops dn_slave_engine;

/* The backend's create_sim(). */
void *dn_slave_create(struct sim *sim);

#endif
