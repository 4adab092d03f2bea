/*
 * Which outputs a device is sent. It gets the application's, unless one of these holds:
 *
 *   idle      the master, its network or the device itself is idle, or is stopping
 *   held      it was lost, and nothing has been written since it came back (see on_return)
 *   expired   it has an output_timeout, and the last write is older than that or never was
 *
 * What is sent is then changed by any overlays, and last by a force.
 */
#ifndef FM_CORE_IMAGE_OUTPUTS_H
#define FM_CORE_IMAGE_OUTPUTS_H

#include "core/image/image.h"
#include "core/settings/problems.h"

#define OUTPUT_TIMEOUT_KEY(field)                                                                  \
    {                                                                                              \
        .name = "output_timeout", .kind = KEY_DURATION, .offset = (field), .min = FM_MS(1),        \
        .max = FM_SECONDS(3600), .may_be_off = true                                                \
    }

/* Lets another part of the library put its own bytes into a device's live outputs. Loop thread. */
struct output_overlay {
    /* Returns output_size bytes: a changed copy, valid until the next call. */
    const uint8_t *(*apply)(struct output_overlay *overlay, const uint8_t *outputs);
    SLIST_ENTRY(output_overlay) link;
};

/* Bits that another process dictates. Each buffer has output_size bytes. */
struct output_force {
    fm_time until; /* it counts until then, even if a stalled loop has not removed it yet */
    uint8_t *values;
    uint8_t *mask;
    uint8_t *merged; /* room for what is sent */
};

struct outputs {
    struct output_image image;
    fm_time timeout; /* 0 for none */
    uint8_t *idle;   /* the idle_outputs key, or NULL */
    bool held;
    bool reachable; /* a write from now on ends a hold */
    bool expiry_reported;
    SLIST_HEAD(, output_overlay) overlays;
    const struct output_force *force; /* or NULL */

    /* What the present cycle sends, if the device is in a group or on the host's clock. */
    uint8_t *latched; /* NULL for other devices */
    fm_time latched_committed;
    bool latched_held;
};

/* For engines. */

/*
 * The output_size bytes to send now, or NULL if the device must be idle. Valid until the next call.
 * Ask again for each frame, a repeated one too: the outputs may have expired meanwhile.
 */
const uint8_t *device_outputs(fm_device *device);

/* The output_size bytes to send as idle in place of the network's own form, or NULL. */
const uint8_t *device_idle_outputs(const fm_device *device);

/*
 * Tells whether a device that is not online could take outputs. Writes from then on count as fresh,
 * as they do once it is online. This is for a device that shows no life until it is driven.
 */
void device_set_reachable(fm_device *device, bool reachable);

/* Holds the device as on leaving online. This is for one that is lost while merely reachable. */
void device_hold(fm_device *device);

/* For a network_client: as fm_device_write(), but it does not feed the watchdog. */
bool outputs_commit(fm_device *device, const uint8_t *bytes);

/* Makes the device as it was before the first write. */
void outputs_forget(fm_device *device);

/* For the core. */
fm_status outputs_init(fm_network *network);
void outputs_check(const fm_device *device, struct problems *problems);
bool outputs_allocate(fm_device *device);
void outputs_free(fm_device *device);
void outputs_latch(fm_network *network);

/* Comes before device->state changes. */
void outputs_follow_state(fm_device *device, fm_state state);

#endif
