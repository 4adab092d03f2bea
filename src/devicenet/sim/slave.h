/* A simulated DeviceNet slave. It has the connections and sizes that its device's keys give. */
#ifndef FM_DEVICENET_SIM_SLAVE_H
#define FM_DEVICENET_SIM_SLAVE_H

#include "devicenet/config.h"
#include "devicenet/messaging/ucmm.h"
#include "sim/sim.h"

struct dn_slave;

/* A kind of device with objects and behaviour of its own. Every operation is optional. */
struct dn_model {
    size_t state_size; /* slave->model_state starts as so many zeros */

    /*
     * At power-up, and after a Reset or a change of MAC ID; the state is not cleared again. It may
     * change slave->identity, slave->quirks and the sizes in slave->layout.
     */
    void (*start)(struct dn_slave *slave, fm_time now);

    /* Sees each request first. False leaves it to the standard objects. */
    bool (*serve)(struct dn_slave *slave, const struct dn_request *request, struct dn_reply *reply,
                  fm_time now);

    /*
     * Fills in the inputs, unless a test has fixed them: layout.poll_inputs and then
     * layout.other_inputs bytes.
     */
    void (*produce)(struct dn_slave *slave, uint8_t *inputs, fm_time now);

    /* Outputs have come from the master. NULL means that it is idle. */
    void (*consume)(struct dn_slave *slave, const uint8_t *outputs, fm_time now);

    /* The connection that carried the outputs has timed out, or else was released. */
    void (*disconnect)(struct dn_slave *slave, bool timed_out, fm_time now);

    /* Called in each run of the slave. Returns the next deadline or FM_NEVER. */
    fm_time (*run)(struct dn_slave *slave, fm_time now);
};

enum dn_epr_reply {
    DN_EPR_REPLY_VALUE,
    DN_EPR_REPLY_EMPTY,
    DN_EPR_REPLY_FIXED, /* quirks.epr_reply_value, whatever is in force */
};

/* Ways of being awkward. Zeroed, it is a well-behaved Group 2 only slave. */
struct dn_quirks {
    enum dn_format format; /* of the predefined explicit connection */
    bool ucmm;             /* it has a UCMM, and so ignores Group 2 only unconnected requests */
    bool plain_open_only;  /* its UCMM takes only 8/8, Group 3, message ID 0 */
    bool needs_explicit; /* over its UCMM, I/O comes only with the predefined explicit connection */
    uint16_t epr_step;   /* in ms; the expected packet rate is rounded up to it */
    enum dn_epr_reply epr_reply;
    uint16_t epr_reply_value;
    uint8_t name_shortfall;    /* so many characters of its name are announced but not sent */
    size_t request_limit;      /* the longest body that it takes, unless 0 */
    bool no_allocation_info;   /* it lacks attribute 5 of the DeviceNet object */
    bool no_output_connection; /* change of state or cyclic comes without instance 2 */
    bool idle;                 /* it produces empty messages */
    bool address_switches;     /* its MAC ID and bit rate cannot be written */
};

enum {
    DN_SLAVE_QUEUE = 128,
    DN_SLAVE_UCMM_CONNECTIONS = 2,
    DN_SLAVE_INSTANCES = DN_INSTANCE_PRODUCING + 1,
    DN_SLAVE_DATA_MAX = 2 * DN_IO_MAX,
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

struct dn_slave_connection {
    struct dn_connection_object object;
    fm_time expires;
};

struct dn_slave {
    struct sim *sim;
    const struct dn_model *model;
    void *model_state;

    /* A model or a test may change these. */
    struct dn_identity identity;
    struct dn_layout layout;
    struct dn_quirks quirks;
    struct dn_node_object node; /* a written bit rate is only stored: the wire's does not change */
    struct dn_writes settings;  /* the attributes that the device's keys name; zeros at first */
    unsigned settings_written;

    /* The rest is the slave's own. */
    enum dn_slave_phase phase;
    unsigned checks_sent;
    fm_time check_due;
    bool restart_due;
    uint8_t next_mac;
    struct dn_slave_connection connections[DN_SLAVE_INSTANCES];
    struct dn_transport transport;
    struct dn_ucmm ucmm;
    struct dn_served served[DN_SLAVE_UCMM_CONNECTIONS];
    struct dn_queue queue;
    struct dn_queued queue_slots[DN_SLAVE_QUEUE];

    struct dn_assembly assembly;
    fm_time piece_at;
    uint8_t arriving[DN_IO_MAX];
    uint8_t outputs[DN_SLAVE_DATA_MAX];
    uint8_t produced[DN_IO_MAX];
    fm_time produced_at; /* FM_NEVER before the first production */
    fm_time ack_due;
    uint16_t ack_timer;

    size_t scratch_length;
    uint8_t scratch[DN_SLAVE_SCRATCH_MAX];
};

extern const struct engine_ops dn_slave_engine;

/* The backend's create_sim(). */
void *dn_slave_create(struct sim *sim);

#endif
