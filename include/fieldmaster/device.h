/**
 * @file
 * Devices and the process image.
 */
#ifndef FIELDMASTER_DEVICE_H
#define FIELDMASTER_DEVICE_H

#include <fieldmaster/base.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * Declares a device, before the first start.
 *
 * @param network Where it is.
 * @param name Unique among the master's devices; the rules are those for a network's name.
 * @param address Its MAC ID, node number or station address; 0 where the network has none.
 * @param[out] device Receives the handle, or NULL on failure.
 * @return ::FM_OK, ::FM_ERR_BAD_CONFIG, ::FM_ERR_WRONG_STATE or ::FM_ERR_NO_MEMORY.
 */
FM_API fm_status fm_device_add(fm_network *network, const char *name, unsigned address,
                               fm_device **device);

/** As fm_network_set(), for any key of a `[device]` section but `network`. */
FM_API fm_status fm_device_set(fm_device *device, const char *key, const char *value);

/** As fm_device_set(), for a key that takes a plain number. */
FM_API fm_status fm_device_set_int(fm_device *device, const char *key, int64_t value);

/** As fm_network_get(). A relative path from a plant file comes with that file's folder. */
FM_API const char *fm_device_get(const fm_device *device, const char *key);

/** The device of that name on any network, or NULL. Any thread, once started. */
FM_API fm_device *fm_master_find_device(const fm_master *master, const char *name);

/** The device at @p index in order of declaration, or NULL. Any thread, once started. */
FM_API fm_device *fm_network_device(const fm_network *network, size_t index);

/** The device's network. Any thread. */
FM_API fm_network *fm_device_network(const fm_device *device);

/** The device's name. Any thread. */
FM_API const char *fm_device_name(const fm_device *device);

/** The device's address. Any thread, once started. */
FM_API unsigned fm_device_address(const fm_device *device);

/** Bytes from the device to the master; known once checked. Any thread, once started. */
FM_API size_t fm_device_input_size(const fm_device *device);

/** Bytes from the master to the device; known once checked. Any thread, once started. */
FM_API size_t fm_device_output_size(const fm_device *device);

/** The device's state. Any thread. */
FM_API fm_state fm_device_state(const fm_device *device);

/** As fm_network_error(), for a device. */
FM_API fm_status fm_device_error(const fm_device *device, const char **message);

/**
 * Copies one consistent snapshot of the device's inputs. Any number of threads; takes no lock.
 *
 * Inputs are valid while the device is online, vouches for its data, and was last heard within its
 * network's time limit. That limit runs out even if the loop has stalled.
 *
 * @param device The device.
 * @param[out] inputs Receives fm_device_input_size() bytes: the last received, or zeros.
 * @param size The room at @p inputs.
 * @param[out] age Unless NULL, receives the time since they reached this host, or ::FM_NEVER.
 * @return ::FM_OK if they are valid, ::FM_ERR_STALE if not. Nothing is copied with
 *         ::FM_ERR_OUT_OF_RANGE (too little room) or ::FM_ERR_WRONG_STATE (never started).
 */
FM_API fm_status fm_device_read(const fm_device *device, void *inputs, size_t size, fm_time *age);

/**
 * Commits all the device's outputs at once, and refreshes the application watchdog. They are sent
 * in run mode only. Any thread; takes no lock and never waits.
 *
 * @return ::FM_OK; ::FM_ERR_OUT_OF_RANGE unless @p size is fm_device_output_size();
 *         ::FM_ERR_WRONG_STATE before the first start; ::FM_ERR_BUSY if two other threads are
 *         writing this device at the same instant.
 */
FM_API fm_status fm_device_write(fm_device *device, const void *outputs, size_t size);

/**
 * Copies the outputs last committed, whether or not they are being sent.
 *
 * @return ::FM_OK, ::FM_ERR_OUT_OF_RANGE or ::FM_ERR_WRONG_STATE, as for fm_device_read().
 */
FM_API fm_status fm_device_read_outputs(fm_device *device, void *outputs, size_t size);

/** The device's `output_timeout`, or else its network's; 0 for none. Any thread, once started. */
FM_API fm_time fm_device_output_timeout(const fm_device *device);

/** As fm_network_set_mode(), for one device. Any thread, and safe in a signal handler. */
FM_API void fm_device_set_mode(fm_device *device, fm_mode mode);

/** ::FM_MODE_RUN only if none of the master, the network and the device is idle. Any thread. */
FM_API fm_mode fm_device_mode(const fm_device *device);

/**
 * Whether a device that was lost is still being kept idle, as its `on_return` key asks: until the
 * next write after its return (`fresh`, the default), or until fm_device_resume() (`manual`).
 * Stopping the master also ends a hold.
 */
FM_API bool fm_device_held(fm_device *device);

/**
 * Whether the device has outputs and an `output_timeout`, and they are older than that or were
 * never written. It is false before the first start.
 */
FM_API bool fm_device_expired(fm_device *device);

/**
 * Lets outputs reach a held device again.
 *
 * @return ::FM_OK, or ::FM_ERR_WRONG_STATE if it is not back.
 */
FM_API fm_status fm_device_resume(fm_device *device);

#ifdef __cplusplus
}
#endif

#endif
