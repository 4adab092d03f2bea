/**
 * @file
 * Networks: declaring and finding them, their state, cycle and mode.
 */
#ifndef FIELDMASTER_NETWORK_H
#define FIELDMASTER_NETWORK_H

#include <fieldmaster/base.h>

#ifdef __cplusplus
extern "C" {
#endif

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
 * change gives an ::FM_EVENT_MODE that names the network. It cannot fail: an unknown @p mode counts
 * as idle. Any thread, and safe in a signal handler.
 */
FM_API void fm_network_set_mode(fm_network *network, fm_mode mode);

/** ::FM_MODE_RUN only if neither the master nor the network is idle. Any thread. */
FM_API fm_mode fm_network_mode(const fm_network *network);

#ifdef __cplusplus
}
#endif

#endif
