/*
 * The slave engine: the predefined master/slave connection set of a node that is on the bus. It
 * serves both the simulator (sim/slave.c) and role = slave (own_slave.c). Its owner makes the
 * duplicate MAC ID check, passes it frames, runs it and sends its queue; its model is the
 * application.
 *
 * Each connection is in one of these states. The master's requests and the watchdog move it.
 *
 *   NONE --Allocate--> CONFIGURING --packet rate set--> ESTABLISHED --4 x that--> TIMED_OUT
 *     ^                                                                               |
 *     +--------------- Release, from any state; or no connection is established ------+
 *
 * The explicit connection starts out established, and goes straight to NONE when it times out.
 * Inputs and outputs are named as the master sees them: a slave produces inputs.
 */
#ifndef FM_DEVICENET_SLAVE_SLAVE_H
#define FM_DEVICENET_SLAVE_SLAVE_H

#include "devicenet/config.h"
#include "devicenet/messaging/objects.h"
#include "devicenet/messaging/transport.h"

struct dn_slave;
struct sim;

/*
 * A kind of device with objects and behaviour of its own. A simulated one may leave out any
 * operation. The engine itself calls serve, produce, consume and disconnect, and needs them.
 */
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
     * layout.other_inputs bytes. It may set quirks.idle to have an empty message sent instead.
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
    DN_SLAVE_INSTANCES = DN_INSTANCE_PRODUCING + 1,
    DN_SLAVE_DATA_MAX = 2 * DN_IO_MAX,
};

struct dn_slave_connection {
    struct dn_connection_object object;
    fm_time expires;
};

struct dn_slave {
    /* Set by the owner. */
    const struct dn_model *model;
    void *model_state;
    struct sim *sim; /* NULL unless it is simulated */
    struct dn_queue *queue;
    fm_time sample_interval; /* how often change of state looks at the inputs */
    fm_time fragment_gap;    /* the longest pause within one message of outputs */

    /* Likewise, and a model or a test may change them. */
    struct dn_identity identity;
    struct dn_layout layout; /* its choice has the types of connection on offer */
    struct dn_quirks quirks;
    unsigned habits;            /* DN_HABIT_ bits */
    struct dn_node_object node; /* a written bit rate is only stored: the wire's does not change */

    /* For the owner, after a Reset or a new MAC ID: release all, and check the address again. */
    bool restart_due;
    uint8_t next_mac;

    /* The rest is the engine's own. */
    struct dn_slave_connection connections[DN_SLAVE_INSTANCES];
    struct dn_transport transport;
    /* The timeout of the I/O connection that has timed out since the last Allocate, or 0. */
    fm_time timed_out_after;

    struct dn_assembly assembly;
    struct dn_arrivals arrivals;
    size_t wrong_length; /* of the latest outputs, if they were refused for that; otherwise 0 */
    uint8_t arriving[DN_IO_MAX];
    uint8_t outputs[DN_SLAVE_DATA_MAX];
    size_t produced_length;
    uint8_t produced[DN_IO_MAX];
    fm_time produced_at; /* FM_NEVER before the first production */
    fm_time ack_due;
    uint16_t ack_timer;
};

/* What the device's keys give. Where they give nothing it is a generic device of no vendor. */
struct dn_identity dn_slave_identity(const struct dn_device_config *config, uint32_t serial,
                                     const char *name);

/* Takes a Group 2 frame. False if it is for another node. */
bool dn_slave_receive(struct dn_slave *slave, struct dn_id id, const struct frame *frame,
                      fm_time now);

/* Answers a request, by whatever connection it came. */
void dn_slave_serve(struct dn_slave *slave, const struct dn_request *request,
                    struct dn_reply *reply, fm_time now);

/* Queues what is due, and returns the next deadline. */
fm_time dn_slave_run(struct dn_slave *slave, fm_time now);

/* Ends every connection, and forgets the master. */
void dn_slave_release_all(struct dn_slave *slave, fm_time now);

/* The connection whose messages tell whether the master is running. */
unsigned dn_slave_output_instance(const struct dn_slave *slave);

static inline bool dn_slave_is_established(const struct dn_slave *slave, unsigned instance)
{
    return slave->connections[instance].object.state == DN_STATE_ESTABLISHED;
}

#endif
