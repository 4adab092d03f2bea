/* A device, as its backend sees it. */
#ifndef FM_CORE_DEVICE_H
#define FM_CORE_DEVICE_H

#include "core/image/image.h"
#include "core/image/outputs.h"
#include "core/network.h"

enum on_return {
    ON_RETURN_FRESH,
    ON_RETURN_RESUME,
    ON_RETURN_MANUAL,
};

struct fm_device {
    fm_network *network;
    char name[NAME_SIZE];
    struct settings settings;
    void *config; /* the backend's device_schema struct */

    /* The common keys. */
    uint32_t address;
    bool enabled;  /* otherwise the master leaves it alone, though it is still simulated */
    bool simulate; /* otherwise no simulator plays it */
    enum on_return on_return;
    uint32_t modbus_input; /* these two are read as text, by the gateway */
    uint32_t modbus_output;
    const char *group_name;
    const char *idle_outputs_text;
    fm_time output_timeout; /* as given; fm_device_output_timeout() also knows the default */

    /* Set by the backend's check(). */
    size_t input_size;
    size_t output_size;
    unsigned subaddress;    /* tells devices at one address apart */
    bool is_own_node;       /* it stands for the master itself, so nothing simulates it */
    size_t sim_output_size; /* what its simulator receives, if not output_size */

    /* Set by the engine. */
    void *binding;          /* its own record of the device; the core clears it on closing */
    fm_time input_lifetime; /* how long published inputs stay valid; FM_NEVER at first */

    /* The rest is the core's. */
    _Atomic fm_state state;
    struct error error;
    struct input_image inputs;
    struct outputs outputs;
    struct mode_switch mode;
    struct fm_group *group; /* from the first start on, or NULL */
    struct sim *sim;
};

/* For engines. Messages are given without the "network/device (MAC 5): " prefix, which is added. */

/*
 * Reports a change of state or cause as an event; a repeat is ignored. Leaving online makes the
 * inputs stale. A device that is retried stays offline or in fault, with its cause, until there is
 * news; so the cause can be read at any moment and events do not flap. A device may be online with
 * a cause, as a standing warning. While the link is down the core reports that instead.
 */
void device_set_state(fm_device *device, fm_state state);
void device_set_error(fm_device *device, fm_state state, fm_status status, const char *format, ...)
    PRINTF_LIKE(4);

/* As network_report(). */
void device_report(fm_device *device, fm_status status, const char *format, ...) PRINTF_LIKE(3);

/*
 * Publishes input_size bytes. They count as valid only if the device is online by then, and until
 * input_lifetime after `received`. That is node_arrival() of the frame with their oldest part, less
 * any time that the device is known to have held them.
 */
void device_publish(fm_device *device, const uint8_t *inputs, bool valid, fm_time received);

/* Keeps the inputs and their age, but marks them stale. */
void device_invalidate(fm_device *device);

/* Whether the device may be made to act: its network is running, and it is in run mode itself. */
bool device_running(const fm_device *device);

/* How request_spec.target and the calls of items.h name the device. */
static inline unsigned device_target(const fm_device *device)
{
    return device->address | device->subaddress << 8;
}

/* For a backend's public calls: as network_fail(). */
fm_status device_fail(const fm_device *device, fm_status status, const char *format, ...)
    PRINTF_LIKE(3);

/* Writes "drive (MAC 5)", for request_spec.what and the like. */
void device_describe(const fm_device *device, char *text, size_t size);

/*
 * For the core, and for a network_client whose devices come and go while the network is open. Such
 * a device is not in network->devices: create it, fill it with settings_set(), set its sizes,
 * attach it, and destroy it (which detaches it) no later than the client itself.
 */
fm_status device_create(fm_network *network, const char *name, fm_device **device,
                        struct error *error);
fm_status device_attach(fm_device *device, struct error *error);
void device_destroy(fm_device *device);

/* For the core. */
fm_status device_allocate_images(fm_device *device);
void device_free_images(fm_device *device);
bool device_has_images(const fm_device *device); /* any thread */
void device_change(fm_device *device, fm_state state, fm_status status, const char *cause);

#endif
