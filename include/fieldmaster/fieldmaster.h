/**
 * @file
 * The common API: what is the same on every network.
 *
 * A program creates a master, declares networks and devices (or loads a plant file), starts the
 * master and runs its loop. The library then brings devices online and keeps them there.
 *
 * **Threads.** The library starts none. Every call belongs to the *loop thread*, the one thread
 * that is running the master's loop or, between runs, owns the master, unless its description says
 * "any thread". Masters share nothing.
 *
 * **Callbacks** run on the loop thread, never from inside the call that caused them. They may make
 * any call except those that run the loop and fm_master_destroy(), and must not block. One may be
 * left by a C++ exception or `longjmp()`. It then counts as made, and nothing is sent until the
 * application runs the loop again or destroys the master. After `longjmp()` or `catch`, run the
 * loop from the function that ran it before or from one of its callers; a call from much deeper in
 * the stack is taken for one from the callback, and refused. A link driver's functions must return.
 *
 * **Forking.** A child of `fork()` may live on, call `exec()` or exit without harm to the master or
 * to a later one: locks and connections are closed in the child. There, fm_master_stop(),
 * fm_master_destroy() and fm_capture_close() leave the devices and files alone, so exit handlers
 * may call them. A child that starts or runs its copy, as after `daemon()`, takes the master over
 * and reopens what was closed; the parent must not use it again.
 *
 * **Errors.** A call that can fail returns an ::fm_status. Loop-thread calls on a master, network
 * or device also leave a message for fm_master_error(). Pointers must not be NULL unless the
 * description allows it.
 *
 * **Ownership.** The master owns all its handles, and they stay valid until fm_master_destroy().
 * Strings and buffers passed in are copied. Strings returned are printable UTF-8 and belong to the
 * library.
 *
 * **Growth.** Later releases may add enumerators, and fields at the end of a struct that begins
 * with `size`. Set `size` with `sizeof` in such a struct before passing it in.
 */
#ifndef FIELDMASTER_FIELDMASTER_H
#define FIELDMASTER_FIELDMASTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/** Marks a function that the shared library exports. */
#define FM_API __attribute__((visibility("default")))

#define FM_VERSION_MAJOR 1 /**< Changes only with the SONAME. */
#define FM_VERSION_MINOR 1 /**< Changes when something is added. */
#define FM_VERSION_PATCH 0 /**< Changes with corrections. */

/** The version of the library that is loaded, such as "1.1.0". Any thread. */
FM_API const char *fm_version(void);

/** @name Time */
/** @{ */

/** A duration, or a point on the master's clock, in nanoseconds. */
typedef int64_t fm_time;

#define FM_US(n) ((fm_time)(n)*1000)            /**< @p n whole microseconds. */
#define FM_MS(n) ((fm_time)(n)*1000000)         /**< @p n whole milliseconds. */
#define FM_SECONDS(n) ((fm_time)(n)*1000000000) /**< @p n whole seconds. */
#define FM_NEVER INT64_MAX                      /**< Later, or longer, than any other time. */

/** @} */
/** @name Status codes */
/** @{ */

/** The result of a call or a request, or the cause of a fault. */
typedef enum fm_status {
    FM_OK = 0,                     /**< Success. */
    FM_ERR_INVALID_ARGUMENT = 1,   /**< The call cannot take that argument. */
    FM_ERR_WRONG_STATE = 2,        /**< The call is not possible at this moment. */
    FM_ERR_NO_MEMORY = 3,          /**< An allocation failed. */
    FM_ERR_BAD_CONFIG = 4,         /**< A setting or a plant file is wrong. */
    FM_ERR_BAD_FILE = 5,           /**< A file is unreadable, damaged or of another kind. */
    FM_ERR_NOT_FOUND = 6,          /**< There is no such item. */
    FM_ERR_OUT_OF_RANGE = 7,       /**< An offset, size or value does not fit. */
    FM_ERR_BUSY = 8,               /**< A bounded resource is in use; try again. */
    FM_ERR_TIMEOUT = 9,            /**< A request was not answered in time. */
    FM_ERR_CANCELLED = 10,         /**< A request was cancelled, or its network stopped. */
    FM_ERR_UNSUPPORTED = 11,       /**< The network or device does not offer this. */
    FM_ERR_SYSTEM = 12,            /**< The operating system refused. */
    FM_ERR_NO_INTERFACE = 13,      /**< The interface is missing or of the wrong kind. */
    FM_ERR_LINK_DOWN = 14,         /**< The interface or connection is down. */
    FM_ERR_PERMISSION = 15,        /**< The process lacks a capability. */
    FM_ERR_STALE = 16,             /**< Inputs are not valid. */
    FM_ERR_NO_RESPONSE = 17,       /**< The device is silent. */
    FM_ERR_SIZE_MISMATCH = 18,     /**< The device's data size is not the configured one. */
    FM_ERR_IDENTITY_MISMATCH = 19, /**< Another kind of device is at that address. */
    FM_ERR_DUPLICATE_ADDRESS = 20, /**< Two nodes use one address. */
    FM_ERR_OWNED = 21,             /**< The device belongs to another master. */
    FM_ERR_REFUSED = 22,           /**< The device answered with an error. */
    FM_ERR_PROTOCOL = 23,          /**< The device's answer makes no sense. */
    FM_ERR_BUS_OFF = 24,           /**< The CAN controller has left the bus. */
    FM_ERR_BUS_ERRORS = 25,        /**< The CAN controller is error-passive. */
    FM_ERR_NO_ACK = 26,            /**< Nobody acknowledges our frames. */
    FM_ERR_AREA_OVERLAP = 27,      /**< Two FL-net nodes claim the same common memory. */
    FM_ERR_AREA_MISMATCH = 28,     /**< An FL-net node's ranges are not the configured ones. */
    FM_ERR_VERSION_MISMATCH = 29,  /**< A peer speaks another protocol version. */
    FM_ERR_DEVICE_ALARM = 30,      /**< The device reports an alarm. */
    FM_ERR_BAD_CYCLE = 31,         /**< The cycle is too short, or a device cannot use it. */
    FM_ERR_WATCHDOG = 32,          /**< A watchdog expired. */
    FM_ERR_OVERFLOW = 33,          /**< Frames or events came faster than they were taken. */
    FM_ERR_EXPIRED = 34            /**< Outputs were not written again within `output_timeout`. */
} fm_status;

/** The stable name of a status, such as "size_mismatch"; "unknown" for none. Any thread. */
FM_API const char *fm_status_name(fm_status status);

/** @} */
/** @name The master */
/** @{ */

struct ev_loop;

typedef struct fm_master fm_master;   /**< One event loop and the networks on it. */
typedef struct fm_network fm_network; /**< One bus, ring or connection. */
typedef struct fm_device fm_device;   /**< One node, with its inputs and outputs. */

/** Whether outputs are live. */
typedef enum fm_mode {
    FM_MODE_IDLE = 0, /**< Inputs are read; devices get their network's form of "no outputs". */
    FM_MODE_RUN = 1   /**< The application's outputs are sent. */
} fm_mode;

/**
 * Creates an idle master with no networks.
 *
 * @param loop The application's libev loop, which must outlive the master, or NULL to give the
 *             master a loop of its own for fm_master_run(). Until it is destroyed, a master keeps
 *             `ev_run()` from returning for want of watchers; use `ev_break()`.
 * @param[out] master Receives the handle, or NULL on failure. Free it with fm_master_destroy().
 * @return ::FM_OK, ::FM_ERR_NO_MEMORY, or ::FM_ERR_SYSTEM with `errno` set.
 */
FM_API fm_status fm_master_create(struct ev_loop *loop, fm_master **master);

/**
 * Frees a master and every handle that came from it. NULL is allowed.
 *
 * A master with a loop of its own first completes an orderly stop, which takes up to two seconds.
 * On the application's loop, call fm_master_stop() and wait for ::FM_EVENT_STOPPED; otherwise
 * devices get at most one idle frame and are left to their watchdogs. Open requests complete, with
 * ::FM_ERR_CANCELLED unless they end otherwise during the stop; no other callback runs. Other
 * threads must be done with the handles.
 */
FM_API void fm_master_destroy(fm_master *master);

/**
 * The message of the latest failed call, or "". A failed load or check gives one line for each
 * mistake. It is valid until the next failure.
 */
FM_API const char *fm_master_error(const fm_master *master);

/**
 * Declares the networks, devices and signals of a plant file, and checks them. Nothing is sent.
 * The file may be at most 1 MiB. On failure the master is as it was before.
 *
 * @return ::FM_OK; ::FM_ERR_BAD_FILE; ::FM_ERR_BAD_CONFIG, with every mistake as
 *         `file:line: cause`; ::FM_ERR_WRONG_STATE after the first start; ::FM_ERR_NO_MEMORY.
 */
FM_API fm_status fm_master_load(fm_master *master, const char *path);

/** As fm_master_load(), from @p size bytes in memory. @p name stands for the file's path. */
FM_API fm_status fm_master_load_text(fm_master *master, const char *name, const char *text,
                                     size_t size);

/**
 * Checks the declarations as a whole, and works out data sizes and expected cycle times.
 * Loading and starting do this too.
 *
 * @return ::FM_OK, or ::FM_ERR_BAD_CONFIG with every mistake.
 */
FM_API fm_status fm_master_check(fm_master *master);

/**
 * Opens every network, or none. Devices come online as the loop runs; the mode stays as it is.
 * The first start fixes all declarations. A master that has stopped may be started again.
 *
 * @return ::FM_OK; ::FM_ERR_BAD_CONFIG; ::FM_ERR_NO_INTERFACE, ::FM_ERR_LINK_DOWN or
 *         ::FM_ERR_PERMISSION, with the command that mends it; ::FM_ERR_SYSTEM;
 *         ::FM_ERR_NO_MEMORY; ::FM_ERR_WRONG_STATE if it is already started, or still stopping.
 */
FM_API fm_status fm_master_start(fm_master *master);

/**
 * Begins an orderly stop: goes idle, releases the devices and closes the interfaces. The loop must
 * go on running until ::FM_EVENT_STOPPED, at most two seconds later. It does nothing unless the
 * master is started.
 */
FM_API void fm_master_stop(fm_master *master);

/**
 * Runs the loop until fm_master_break() is called or the master has stopped.
 *
 * @return ::FM_OK, or ::FM_ERR_WRONG_STATE in a callback or if the master is not started.
 */
FM_API fm_status fm_master_run(fm_master *master);

/** As fm_master_run(), but returns after @p duration at the latest. */
FM_API fm_status fm_master_run_for(fm_master *master, fm_time duration);

/**
 * Makes the present fm_master_run() or fm_master_run_for() return, or the next one if none is
 * running. The networks stay open, and an application's own `ev_run()` goes on. Any thread, and
 * safe in a signal handler.
 */
FM_API void fm_master_break(fm_master *master);

/** The master's clock: `CLOCK_MONOTONIC`, or virtual time. Any thread. */
FM_API fm_time fm_master_now(const fm_master *master);

/**
 * Switches between idle and run. In run mode each device gets the outputs last written, unless they
 * are older than its `output_timeout`. Before the first write it gets its `idle_outputs` or zeros,
 * or with that timeout stays idle.
 *
 * Going idle, for whatever reason, ends with ::FM_ERR_CANCELLED every request that could act on a
 * machine and has not left yet. Reads and stop commands go on.
 *
 * @return ::FM_OK, ::FM_ERR_INVALID_ARGUMENT, or ::FM_ERR_WRONG_STATE for run while stopping.
 */
FM_API fm_status fm_master_set_mode(fm_master *master, fm_mode mode);

/** The present mode. Any thread. */
FM_API fm_mode fm_master_mode(const fm_master *master);

/** Makes the loop go idle before it next sends. Any thread, and safe in a signal handler. */
FM_API void fm_master_request_idle(fm_master *master);

/**
 * Sets the application watchdog; 0, the default, turns it off.
 *
 * If in run mode neither fm_device_write() nor fm_master_feed_watchdog() is called for @p timeout,
 * the master goes idle, forgets all outputs and reports ::FM_ERR_WATCHDOG in an ::FM_EVENT_MODE.
 * Only fm_master_set_mode() brings it back.
 *
 * @return ::FM_OK, or ::FM_ERR_OUT_OF_RANGE outside 0 to one hour.
 */
FM_API fm_status fm_master_set_watchdog(fm_master *master, fm_time timeout);

/** Refreshes the application watchdog without writing outputs. Any thread. */
FM_API void fm_master_feed_watchdog(fm_master *master);

/** @} */
/** @name Hosting a master without libev
 * A program with a periodic thread calls fm_master_exchange(). One with another event loop polls
 * fm_master_descriptor() and calls fm_master_dispatch(). Either is then the loop thread.
 */
/** @{ */

/**
 * Serves what is due on every network, and runs one cycle of each that has `clock = host`. Call it
 * once a period. Those cycles send the outputs written before the call, and their inputs can be
 * read after it. A network that cannot cycle, as while it starts or its link is down, is not waited
 * for.
 *
 * It allocates nothing, and makes the callbacks that are due. It starts no work after @p limit, so
 * only a callback or the kernel's scheduler can make it much later than that. A cycle that it
 * leaves unfinished is completed by the next call, ahead of that call's own. While the calls stay
 * away, inputs go stale and devices are left to their watchdogs, as in any stall of the host.
 *
 * @return ::FM_OK once the cycles are complete; ::FM_ERR_TIMEOUT after @p limit;
 *         ::FM_ERR_INVALID_ARGUMENT unless that is more than 0; ::FM_ERR_WRONG_STATE in a callback
 *         or if the master is not started.
 */
FM_API fm_status fm_master_exchange(fm_master *master, fm_time limit);

/**
 * Gives a descriptor that is readable while the master has work. Poll it level-triggered, and
 * neither read nor close it. It stays the same until the master is destroyed.
 *
 * @return ::FM_OK; ::FM_ERR_UNSUPPORTED on the application's libev loop or in virtual time;
 *         ::FM_ERR_SYSTEM.
 */
FM_API fm_status fm_master_descriptor(fm_master *master, int *descriptor);

/**
 * Does a bounded amount of the work that is due, callbacks included, and returns without waiting.
 *
 * @return ::FM_OK, or ::FM_ERR_WRONG_STATE in a callback.
 */
FM_API fm_status fm_master_dispatch(fm_master *master);

/** A function that is called on the loop thread, under the rules for callbacks. */
typedef void (*fm_post_fn)(fm_master *master, void *user);

/**
 * Has @p function called once on the loop thread, where it may make any call that a callback may.
 * One thread's posts run in order. Those still waiting in fm_master_destroy() run there. Any
 * thread, and safe in a signal handler; it neither waits nor allocates.
 *
 * @return ::FM_OK, or ::FM_ERR_BUSY while 256 posts are waiting.
 */
FM_API fm_status fm_master_post(fm_master *master, fm_post_fn function, void *user);

/** @} */
/** @name Networks */
/** @{ */

/** The state of a device or a network. */
typedef enum fm_state {
    FM_STATE_OFFLINE = 0,    /**< Not started, or silent. The library keeps looking for it. */
    FM_STATE_CONNECTING = 1, /**< Being brought up. */
    FM_STATE_ONLINE = 2,     /**< Exchanging data. */
    FM_STATE_FAULT = 3       /**< Present but unusable, for the cause in its error. */
} fm_state;

/** "offline", "connecting", "online" or "fault". Any thread. */
FM_API const char *fm_state_name(fm_state state);

/**
 * Declares a network, before the first start.
 *
 * @param master The owner.
 * @param name Unique among the networks, letter case aside: 1 to 40 bytes with no spaces.
 * @param type "devicenet", "flnet", "mechatrolink" or "pnoz".
 * @param interface As in the plant file; "sim" simulates the devices.
 * @param[out] network Receives the handle, or NULL on failure.
 * @return ::FM_OK, ::FM_ERR_BAD_CONFIG, ::FM_ERR_WRONG_STATE or ::FM_ERR_NO_MEMORY.
 */
FM_API fm_status fm_network_add(fm_master *master, const char *name, const char *type,
                                const char *interface, fm_network **network);

/**
 * Sets any key of a plant file's `[network]` section but `type`, before the first start.
 *
 * @return ::FM_OK, ::FM_ERR_BAD_CONFIG, ::FM_ERR_WRONG_STATE or ::FM_ERR_NO_MEMORY.
 */
FM_API fm_status fm_network_set(fm_network *network, const char *key, const char *value);

/** As fm_network_set(), for a key that takes a plain number. */
FM_API fm_status fm_network_set_int(fm_network *network, const char *key, int64_t value);

/** The text that @p key was last set to, or its default; NULL if it has neither. */
FM_API const char *fm_network_get(const fm_network *network, const char *key);

/**
 * Stops one network for good, in order, while the others go on. Before the start it keeps the
 * network from being opened. Its handles stay valid and show it offline.
 */
FM_API void fm_network_close(fm_network *network);

/** The network of that name, or NULL. Any thread, once started. */
FM_API fm_network *fm_master_find_network(const fm_master *master, const char *name);

/** The network at @p index in order of declaration, or NULL. Any thread, once started. */
FM_API fm_network *fm_master_network(const fm_master *master, size_t index);

/** The network's owner. Any thread. */
FM_API fm_master *fm_network_master(const fm_network *network);

/** The network's name. Any thread. */
FM_API const char *fm_network_name(const fm_network *network);

/** The network's type, in lower case. Any thread. */
FM_API const char *fm_network_type(const fm_network *network);

/** The state of our own node on the network. Any thread. */
FM_API fm_state fm_network_state(const fm_network *network);

/**
 * What is wrong with the network now, or ::FM_OK. Unless NULL, @p message receives the explanation
 * or "", valid until the loop runs on.
 */
FM_API fm_status fm_network_error(const fm_network *network, const char **message);

/** The cycle time that the declarations lead one to expect, or 0 before they are checked. */
FM_API fm_time fm_network_expected_cycle(const fm_network *network);

/**
 * When the next cycle is expected to start, on the master's clock, or ::FM_NEVER if none is. It is
 * exact on MECHATROLINK's own clock. Where the host, other nodes or the length of a scan decide, it
 * is an estimate, and may have passed. Any thread.
 */
FM_API fm_time fm_network_next_cycle(const fm_network *network);

/**
 * Sets one network idle while the others go on, or with ::FM_MODE_RUN, the default, lets it follow
 * the master again. Idle does to it all that the master's idle does, however briefly it lasts. Each
 * change gives an ::FM_EVENT_MODE that names the network. Any thread, and safe in a signal handler.
 */
FM_API void fm_network_set_mode(fm_network *network, fm_mode mode);

/** ::FM_MODE_RUN only if neither the master nor the network is idle. Any thread. */
FM_API fm_mode fm_network_mode(const fm_network *network);

/** @} */
/** @name Devices and the process image */
/** @{ */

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

/** As fm_network_set_mode(), for one device. */
FM_API void fm_device_set_mode(fm_device *device, fm_mode mode);

/** ::FM_MODE_RUN only if none of the master, the network and the device is idle. Any thread. */
FM_API fm_mode fm_device_mode(const fm_device *device);

/**
 * Whether a device that was lost is still being kept idle, as its `on_return` key asks: until the
 * next write after its return (`fresh`, the default), or until fm_device_resume() (`manual`).
 * Stopping the master also ends a hold.
 */
FM_API bool fm_device_held(fm_device *device);

/** Whether the device has an `output_timeout`, and its outputs are older than that or unwritten. */
FM_API bool fm_device_expired(fm_device *device);

/**
 * Lets outputs reach a held device again.
 *
 * @return ::FM_OK, or ::FM_ERR_WRONG_STATE if it is not back.
 */
FM_API fm_status fm_device_resume(fm_device *device);

/** @} */
/** @name Bits and integers within data
 * Any thread. Each returns ::FM_OK or, changing nothing, ::FM_ERR_OUT_OF_RANGE if the item does not
 * lie within @p size bytes or the value does not fit its type. Bit n is bit n % 8 of byte n / 8.
 */
/** @{ */

/** A little-endian integer type. */
typedef enum fm_type {
    FM_U8 = 0,  /**< Unsigned, 1 byte. */
    FM_I8 = 1,  /**< Signed, 1 byte. */
    FM_U16 = 2, /**< Unsigned, 2 bytes. */
    FM_I16 = 3, /**< Signed, 2 bytes. */
    FM_U32 = 4, /**< Unsigned, 4 bytes. */
    FM_I32 = 5  /**< Signed, 4 bytes. */
} fm_type;

/** Reads a bit. */
FM_API fm_status fm_get_bit(const void *data, size_t size, size_t bit, bool *value);

/** Writes a bit. */
FM_API fm_status fm_put_bit(void *data, size_t size, size_t bit, bool value);

/** Reads the integer at byte @p offset. */
FM_API fm_status fm_get_int(const void *data, size_t size, size_t offset, fm_type type,
                            int64_t *value);

/** Writes the integer at byte @p offset. */
FM_API fm_status fm_put_int(void *data, size_t size, size_t offset, fm_type type, int64_t value);

/** @} */
/** @name Named signals
 * A `[signal]` section names a bit, or a scaled integer, within a device's inputs or outputs.
 * Any thread, once started.
 */
/** @{ */

typedef struct fm_signal fm_signal; /**< One named value. */

/** The signal of that name, or NULL. */
FM_API const fm_signal *fm_master_find_signal(const fm_master *master, const char *name);

/** The signal at @p index in order of declaration, or NULL. */
FM_API const fm_signal *fm_master_signal(const fm_master *master, size_t index);

/** The signal's name. */
FM_API const char *fm_signal_name(const fm_signal *signal);

/** The signal's unit, or "". */
FM_API const char *fm_signal_unit(const fm_signal *signal);

/** The device whose data holds the signal. */
FM_API fm_device *fm_signal_device(const fm_signal *signal);

/** Whether the signal lies in the device's outputs, not its inputs. */
FM_API bool fm_signal_is_output(const fm_signal *signal);

/**
 * Takes the signal's scaled value from a copy of its device's data, so that several signals can
 * come from one snapshot. A bit is 0 or 1.
 *
 * @return ::FM_OK, or ::FM_ERR_OUT_OF_RANGE if @p size is too small.
 */
FM_API fm_status fm_signal_get(const fm_signal *signal, const void *data, size_t size,
                               double *value);

/**
 * Puts a scaled value, rounded to the nearest step, into data meant for fm_device_write().
 *
 * @return ::FM_OK, or ::FM_ERR_OUT_OF_RANGE if @p size is too small or the value does not fit.
 */
FM_API fm_status fm_signal_put(const fm_signal *signal, void *data, size_t size, double value);

/** @} */
/** @name Callbacks and events */
/** @{ */

/** What an event is about. */
typedef enum fm_event_kind {
    FM_EVENT_DEVICE = 0,  /**< A device's state or error changed. */
    FM_EVENT_NETWORK = 1, /**< A network's state or error changed. */
    FM_EVENT_MODE = 2, /**< The mode of the master, or of the network or device named, changed. */
    FM_EVENT_WARNING = 3, /**< Something went wrong without changing a state. */
    FM_EVENT_NOTICE = 4,  /**< Something worth logging. */
    FM_EVENT_STOPPED = 5  /**< The master has stopped. */
} fm_event_kind;

/** Something that happened. It and its message are valid during the callback only. */
typedef struct fm_event {
    size_t size;         /**< The size of this struct in the library. */
    fm_event_kind kind;  /**< What it is about. */
    fm_time time;        /**< When, on the master's clock. */
    fm_network *network; /**< Where, or NULL. */
    fm_device *device;   /**< To whom, or NULL. */
    fm_state state;      /**< The new state, in a device or network event. */
    fm_status status;    /**< The cause, or ::FM_OK. */
    const char *message; /**< One line that can be logged as it is. */
} fm_event;

/** Called when a network has completed a cycle. Outputs written here go out in the next. */
typedef void (*fm_cycle_fn)(fm_network *network, void *user);

/** Called when a device has changed state. */
typedef void (*fm_state_fn)(fm_device *device, fm_state state, void *user);

/** Called for every event, state changes included. */
typedef void (*fm_event_fn)(const fm_event *event, void *user);

/** Sets the cycle callback; NULL removes it. */
FM_API void fm_master_on_cycle(fm_master *master, fm_cycle_fn callback, void *user);

/** Sets the device state callback; NULL removes it. */
FM_API void fm_master_on_state(fm_master *master, fm_state_fn callback, void *user);

/** Sets the event callback; NULL removes it. */
FM_API void fm_master_on_event(fm_master *master, fm_event_fn callback, void *user);

/** @} */
/** @name Requests
 * Each network's header has calls that start an acyclic request. All end with the same arguments:
 * a timeout (0 for the network's default), a callback (or NULL), its user pointer, and a place for
 * the request's ID (or NULL). If the call returns ::FM_OK the callback runs exactly once; otherwise
 * it never does. They fail with ::FM_ERR_WRONG_STATE unless the network is started, and with
 * ::FM_ERR_BUSY while it has 128 requests open. One counts as open until its callback has returned
 * and, if it was cancelled or timed out on the wire, until that exchange has ended.
 */
/** @{ */

/** Identifies a request. It is never 0 and never used twice by a master. */
typedef uint64_t fm_request_id;

/** The outcome of a request. It and what it points to are valid during the callback only. */
typedef struct fm_reply {
    size_t size;         /**< The size of this struct in the library. */
    fm_request_id id;    /**< The request. */
    fm_network *network; /**< Where it was sent. */
    fm_status status;    /**< ::FM_OK, ::FM_ERR_REFUSED, ::FM_ERR_TIMEOUT and so on. */
    uint32_t code;       /**< The error code on the wire, as the network's header defines it. */
    const uint8_t *data; /**< What the device answered. */
    size_t length;       /**< The number of bytes at #data. */
    const char *message; /**< The explanation of a failure, an item's warning, or "". */
    const char *text;    /**< From the calls of items.h: the result for people. Otherwise "". */
    const char *json;    /**< Likewise, as one JSON object. */
} fm_reply;

/** Called once with the outcome of a request. */
typedef void (*fm_reply_fn)(const fm_reply *reply, void *user);

/**
 * Makes a request complete with ::FM_ERR_CANCELLED. One that is already on the wire may still take
 * effect in the device.
 *
 * @return ::FM_OK, or ::FM_ERR_NOT_FOUND if its outcome is already decided.
 */
FM_API fm_status fm_request_cancel(fm_network *network, fm_request_id id);

/** @} */
/** @name Statistics */
/** @{ */

/** A figure about a network's cycles. Times are in nanoseconds, and 0 until there is a sample. */
typedef enum fm_stat {
    FM_STAT_CYCLES = 0,          /**< Cycles completed. */
    FM_STAT_CYCLE_LAST = 1,      /**< The latest scan, rotation or exchange, without any pause. */
    FM_STAT_CYCLE_MIN = 2,       /**< The shortest. */
    FM_STAT_CYCLE_MEAN = 3,      /**< The mean. */
    FM_STAT_CYCLE_MAX = 4,       /**< The longest. */
    FM_STAT_LATENESS_MAX = 5,    /**< The most that this host was late in starting a cycle. */
    FM_STAT_OVERRUNS = 6,        /**< Cycles that were missed or outlasted their time. */
    FM_STAT_FRAMES_SENT = 7,     /**< Frames that the interface accepted. */
    FM_STAT_FRAMES_RECEIVED = 8, /**< Frames that the interface delivered. */
    FM_STAT_PERIOD = 9 /**< From one cycle's end to the next, lately: the update period. */
} fm_stat;

/** Why a frame was dropped. */
typedef enum fm_drop {
    FM_DROP_TRUNCATED = 0,   /**< Shorter than its header, or than its header says. */
    FM_DROP_MALFORMED = 1,   /**< A field or the length is impossible. */
    FM_DROP_CHECKSUM = 2,    /**< Its check value is wrong. */
    FM_DROP_FOREIGN = 3,     /**< It belongs to another protocol. */
    FM_DROP_UNEXPECTED = 4,  /**< Nothing was waiting for it. */
    FM_DROP_LATE = 5,        /**< It answers something that was given up. */
    FM_DROP_DUPLICATE = 6,   /**< It repeats one already taken. */
    FM_DROP_SEQUENCE = 7,    /**< A piece of its message is missing or out of order. */
    FM_DROP_RX_OVERFLOW = 8, /**< A receive queue was full. */
    FM_DROP_TX_OVERFLOW = 9, /**< A transmit queue was full. */
    FM_DROP_TX_EXPIRED = 10, /**< It waited until it was too old to send. */
    FM_DROP_TX_FAILED = 11   /**< The interface was down or refused it. */
} fm_drop;

/** One figure, or 0 for an unknown @p stat. */
FM_API int64_t fm_network_stat(const fm_network *network, fm_stat stat);

/** The number of frames dropped for one reason, or 0 for an unknown @p reason. */
FM_API uint64_t fm_network_drops(const fm_network *network, fm_drop reason);

/** The stable name of a reason, such as "malformed", or NULL past the last. Any thread. */
FM_API const char *fm_drop_name(fm_drop reason);

/**
 * One bar of the histogram of how late this host started cycles.
 *
 * @param network The network.
 * @param index The bar, from 0.
 * @param[out] below Receives the bar's upper limit; the last one's is ::FM_NEVER.
 * @param[out] count Receives the number of cycles.
 * @return Whether there is such a bar.
 */
FM_API bool fm_network_lateness(const fm_network *network, size_t index, fm_time *below,
                                uint64_t *count);

/** As fm_network_lateness(), for the histogram of cycle times. */
FM_API bool fm_network_cycle_times(const fm_network *network, size_t index, fm_time *below,
                                   uint64_t *count);

/** Sets all the network's statistics back to zero. */
FM_API void fm_network_reset_stats(fm_network *network);

/** @} */

#ifdef __cplusplus
}
#endif

#endif
