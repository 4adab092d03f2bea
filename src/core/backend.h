/* The one table of operations through which the core knows a kind of network. */
#ifndef FM_CORE_BACKEND_H
#define FM_CORE_BACKEND_H

#include "core/node.h"
#include "core/settings/problems.h"
#include "core/settings/settings.h"

struct sim;
struct decoder_ops;
struct item_ops;

struct backend {
    const char *type; /* the word after "type =" */
    enum medium medium;
    bool starts_cycles; /* its engine calls network_cycle_begin(), and obeys clock = host */

    /* Device addresses. If the range holds one value, the key is optional and messages omit it. */
    const char *address_label; /* as in "MAC 5" */
    bool address_in_hex;
    unsigned min_address;
    unsigned max_address;

    /* Keys beyond the common ones. They fill network->config and device->config. */
    struct schema network_schema;
    struct schema device_schema;

    /*
     * Checks what depends on several keys, and fills in the fields that network.h and device.h mark
     * for it. It may run several times, and also after a key was refused. The core then looks for
     * duplicate device addresses.
     */
    void (*check)(fm_network *network, struct problems *problems);

    /* Optional: frees what check() left in network->config, just before that is freed. */
    void (*free_config)(fm_network *network);

    /* Opens a real interface. It is called again every half second once the port is lost. */
    fm_status (*open_port)(fm_network *network, const struct port_context *context,
                           struct port **port, struct error *error);

    /* The master's engine, which sends through network->node. NULL means no memory. */
    const struct engine_ops *engine;
    void *(*create)(fm_network *network);

    /* Gives the engine one enabled device, after create(). It may allocate. */
    fm_status (*attach)(void *engine, fm_device *device, struct error *error);

    /* Optional: takes one away from a running engine, which must forget the pointer. */
    void (*detach)(void *engine, fm_device *device);

    /*
     * These three are optional, and are followed by run(). They are for an engine that must do more
     * than ask device_outputs() in its next cycle. Every change is reported, however brief.
     *
     * The first tells of fm_network_mode(), the second of fm_device_set_mode() to idle, and the
     * third that outputs which were live have passed their output_timeout.
     */
    void (*mode_changed)(void *engine, fm_mode mode, fm_time now);
    void (*device_idled)(void *engine, fm_device *device, fm_time now);
    void (*outputs_expired)(void *engine, fm_device *device, fm_time now);

    /*
     * The master is idle, or this network is closing: tell the devices, release them, and call
     * network_stopped(). The engine is destroyed then, or after STOP_LIMIT. While the link is down
     * there is nobody to tell, and this is skipped.
     */
    void (*stop)(void *engine, fm_time now);

    /* Optional: makes the backend's own application callbacks, after network_notify(). */
    void (*notify)(fm_network *network);

    /* The engine that plays sim->device and sends through sim->node. NULL means no memory. */
    const struct engine_ops *sim_engine;
    void *(*create_sim)(struct sim *sim);

    const struct decoder_ops *decoder;
    const struct item_ops *items; /* optional */
};

#define STOP_LIMIT FM_SECONDS(2)

/* NULL past the last. */
const struct backend *backend_at(size_t index);
const struct backend *backend_find(const char *type);

#endif
