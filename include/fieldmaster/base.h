/**
 * @file
 * What all other headers build on: time, status codes, handles, modes and states.
 */
#ifndef FIELDMASTER_BASE_H
#define FIELDMASTER_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/** Marks a function that the shared library exports. */
#define FM_API __attribute__((visibility("default")))

/** A duration, or a point on the master's clock, in nanoseconds. */
typedef int64_t fm_time;

#define FM_US(n) ((fm_time)(n)*1000)            /**< @p n whole microseconds. */
#define FM_MS(n) ((fm_time)(n)*1000000)         /**< @p n whole milliseconds. */
#define FM_SECONDS(n) ((fm_time)(n)*1000000000) /**< @p n whole seconds. */
#define FM_NEVER INT64_MAX                      /**< Later, or longer, than any other time. */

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

typedef struct fm_master fm_master;   /**< One event loop and the networks on it. */
typedef struct fm_network fm_network; /**< One bus, ring or connection. */
typedef struct fm_device fm_device;   /**< One node, with its inputs and outputs. */

/** Whether outputs are live. */
typedef enum fm_mode {
    FM_MODE_IDLE = 0, /**< Inputs are read; devices get their network's form of "no outputs". */
    FM_MODE_RUN = 1   /**< The application's outputs are sent. */
} fm_mode;

/** The state of a device or a network. */
typedef enum fm_state {
    FM_STATE_OFFLINE = 0,    /**< Not started, or silent. The library keeps looking for it. */
    FM_STATE_CONNECTING = 1, /**< Being brought up. */
    FM_STATE_ONLINE = 2,     /**< Exchanging data. */
    FM_STATE_FAULT = 3       /**< Present but unusable, for the cause in its error. */
} fm_state;

/** "offline", "connecting", "online" or "fault". Any thread. */
FM_API const char *fm_state_name(fm_state state);

#ifdef __cplusplus
}
#endif

#endif
