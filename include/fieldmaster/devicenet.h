/**
 * @file
 * What only DeviceNet has: explicit messages, triggered scans, the state of the bus, and the EDS
 * file of a network with `role = slave`.
 *
 * Cyclic I/O needs nothing from this header. Calls belong to the loop thread unless they say
 * otherwise, and fail with ::FM_ERR_INVALID_ARGUMENT on a network of another type.
 */
#ifndef FIELDMASTER_DEVICENET_H
#define FIELDMASTER_DEVICENET_H

#include <fieldmaster/fieldmaster.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FM_DEVICENET_MAX_ADDRESS 63 /**< The highest MAC ID. */
#define FM_DEVICENET_MAX_DATA 1024  /**< The most service data in a request or a reply. */

/** @name Explicit messages
 * A request may go to any MAC ID but the scanner's own, declared or not, while I/O runs. The
 * scanner opens a connection if it has none, and closes it again once it is unused. Requests to
 * one node are sent in order, one at a time, and never repeated; those to different nodes run side
 * by side. One made during the duplicate MAC ID check waits for its end. The default timeout is
 * five seconds.
 *
 * Beyond what all requests have in common, the calls fail with ::FM_ERR_OUT_OF_RANGE for a number
 * or length that the protocol cannot carry, and with ::FM_ERR_INVALID_ARGUMENT for the scanner's
 * own address. A slave makes no requests (::FM_ERR_WRONG_STATE). The reply has one of these
 * statuses, or that of the network's fault:
 *
 * - ::FM_OK, with the service data of the response;
 * - ::FM_ERR_REFUSED, with `code` = general error code * 256 + additional code;
 * - ::FM_ERR_NO_RESPONSE if nothing is at that address, or the node has just left the bus;
 * - ::FM_ERR_OWNED if it can only be reached through another master, which does not relay;
 * - ::FM_ERR_OUT_OF_RANGE if the request or the response is too large for its receiver, or the
 *   class or instance for the node's message format;
 * - ::FM_ERR_TIMEOUT or ::FM_ERR_CANCELLED, after which the request may or may not have acted.
 */
/** @{ */

/**
 * Requests any service.
 *
 * @param network The network.
 * @param address The node's MAC ID.
 * @param service The service code, below 0x80.
 * @param class_id The class, up to 0xFFFF.
 * @param instance The instance, up to 0xFFFF; 0 is the class itself.
 * @param data The service data, which begins with the attribute if the service takes one. It may be
 *             NULL if @p length is 0.
 * @param length At most ::FM_DEVICENET_MAX_DATA.
 * @param timeout As for all requests.
 * @param callback As for all requests.
 * @param user As for all requests.
 * @param[out] id As for all requests.
 */
FM_API fm_status fm_devicenet_request(fm_network *network, unsigned address, unsigned service,
                                      unsigned class_id, unsigned instance, const void *data,
                                      size_t length, fm_time timeout, fm_reply_fn callback,
                                      void *user, fm_request_id *id);

/** Reads one attribute (up to 0xFF) with Get_Attribute_Single. The reply's data is its value. */
FM_API fm_status fm_devicenet_read_attribute(fm_network *network, unsigned address,
                                             unsigned class_id, unsigned instance,
                                             unsigned attribute, fm_time timeout,
                                             fm_reply_fn callback, void *user, fm_request_id *id);

/** Writes one attribute with Set_Attribute_Single. @p length is below ::FM_DEVICENET_MAX_DATA. */
FM_API fm_status fm_devicenet_write_attribute(fm_network *network, unsigned address,
                                              unsigned class_id, unsigned instance,
                                              unsigned attribute, const void *value, size_t length,
                                              fm_time timeout, fm_reply_fn callback, void *user,
                                              fm_request_id *id);

/**
 * Turns a SHORT_STRING value, such as a product name, into printable text that is cut to fit
 * @p size, at least 1. A length byte that promises more than came is not believed. Any thread.
 */
FM_API void fm_devicenet_parse_string(const void *value, size_t length, char *text, size_t size);

/** The meaning of a general error code, such as "attribute not supported", or NULL. Any thread. */
FM_API const char *fm_devicenet_error_name(unsigned general_code);

/** @} */
/** @name Finding out what is at an address */
/** @{ */

/** A type of I/O connection. */
typedef enum fm_devicenet_connection {
    FM_DEVICENET_POLL = 0,   /**< Polled. */
    FM_DEVICENET_STROBE = 1, /**< Bit-strobed. */
    FM_DEVICENET_COS = 2,    /**< Change of state. */
    FM_DEVICENET_CYCLIC = 3  /**< Cyclic. */
} fm_devicenet_connection;

/** The sizes of one type of connection, as a plant file would give them. */
typedef struct fm_devicenet_sizes {
    bool known;       /**< False if the node lacks the type, or is owned and not using it. */
    uint16_t inputs;  /**< Bytes that the node produces. */
    uint16_t outputs; /**< Bytes that it consumes; 0 for bit-strobe. */
} fm_devicenet_sizes;

/** What a survey found. An identity attribute that the node refuses to give is 0 or "". */
typedef struct fm_devicenet_node {
    size_t size;                 /**< `sizeof(fm_devicenet_node)`. */
    unsigned address;            /**< Its MAC ID. */
    uint16_t vendor;             /**< Its vendor ID. */
    uint16_t device_type;        /**< Its device profile. */
    uint16_t product_code;       /**< The vendor's number for the product. */
    uint8_t major_revision;      /**< The revision before the point. */
    uint8_t minor_revision;      /**< The revision after the point. */
    uint32_t serial;             /**< Its serial number. */
    char name[64];               /**< Its product name, as printable text. */
    bool ucmm;                   /**< It, or its master for it, answers UCMM requests. */
    bool owned;                  /**< Another master holds it. */
    int owner;                   /**< That master's MAC ID, or -1 if none or unknown. */
    fm_devicenet_sizes sizes[4]; /**< Indexed by ::fm_devicenet_connection. */
} fm_devicenet_node;

/**
 * Requests a node's identity and I/O sizes. Pass the reply to fm_devicenet_parse_survey().
 *
 * To learn its sizes, a free node has each type of connection allocated and released, but never
 * started. A node that is owned, or that this scanner is driving, is only read. All addresses may
 * be surveyed at once. The default timeout is ten seconds; failures are those of explicit messages.
 */
FM_API fm_status fm_devicenet_survey(fm_network *network, unsigned address, fm_time timeout,
                                     fm_reply_fn callback, void *user, fm_request_id *id);

/**
 * Unpacks the reply to a survey, within its callback.
 *
 * @return ::FM_OK, the reply's own status if it failed, or ::FM_ERR_INVALID_ARGUMENT for the reply
 *         to something else or a wrong `size`.
 */
FM_API fm_status fm_devicenet_parse_survey(const fm_reply *reply, fm_devicenet_node *node);

/** @} */
/** @name Scans and the bus */
/** @{ */

/**
 * Starts one scan on a network with `scan = triggered`; the cycle callback tells of its end. If one
 * is under way, another follows it. Devices time out unless scans come within four times their
 * expected packet rate.
 *
 * @return ::FM_OK, or ::FM_ERR_WRONG_STATE if scans run freely or the scanner is not on the bus.
 */
FM_API fm_status fm_devicenet_trigger(fm_network *network);

/**
 * Rejoins the bus, starting with the duplicate MAC ID check, after a duplicate MAC ID or after
 * bus-off with `bus_off = stay`. A scanner leaves neither fault by itself.
 *
 * @return ::FM_OK; ::FM_ERR_WRONG_STATE if it is in neither; ::FM_ERR_PERMISSION or
 *         ::FM_ERR_SYSTEM if the controller cannot be restarted.
 */
FM_API fm_status fm_devicenet_restart(fm_network *network);

/** The error state of a CAN controller. */
typedef enum fm_devicenet_bus_state {
    FM_DEVICENET_ERROR_ACTIVE = 0,  /**< Normal. */
    FM_DEVICENET_ERROR_PASSIVE = 1, /**< It has seen many errors, but still takes part. */
    FM_DEVICENET_BUS_OFF = 2        /**< It has left the bus. */
} fm_devicenet_bus_state;

/** The controller's state, and what has happened to it since the network was started. */
typedef struct fm_devicenet_bus_status {
    size_t size;                  /**< `sizeof(fm_devicenet_bus_status)`. */
    fm_devicenet_bus_state state; /**< The present state. */
    uint64_t error_actives;       /**< Returns to error-active. */
    uint64_t error_passives;      /**< Changes to error-passive. */
    uint64_t bus_offs;            /**< Changes to bus-off. */
    uint64_t overflows;           /**< Times that received frames were lost. */
} fm_devicenet_bus_status;

/**
 * Fills in the status of the bus.
 *
 * @return ::FM_OK, ::FM_ERR_WRONG_STATE unless started, or ::FM_ERR_INVALID_ARGUMENT.
 */
FM_API fm_status fm_devicenet_get_bus_status(const fm_network *network,
                                             fm_devicenet_bus_status *status);

/** How a device's connections are doing. Counts run from the start of the network. */
typedef struct fm_devicenet_device_status {
    size_t size;       /**< `sizeof(fm_devicenet_device_status)`. */
    bool idle;         /**< It answers without data, so its inputs are not valid. */
    fm_time timeout;   /**< The longest silence that is tolerated; 0 while it is not connected. */
    uint64_t missed;   /**< Polls and strobes that it did not answer within their scan. */
    uint64_t timeouts; /**< Times that its connections were lost. */
} fm_devicenet_device_status;

/**
 * Fills in the status of a device.
 *
 * @return ::FM_OK, ::FM_ERR_WRONG_STATE unless it is being scanned, or ::FM_ERR_INVALID_ARGUMENT.
 */
FM_API fm_status fm_devicenet_get_device_status(const fm_device *device,
                                                fm_devicenet_device_status *status);

/** @} */
/** @name Being a slave */
/** @{ */

#define FM_DEVICENET_EDS_SIZE 8192 /**< The room that fm_devicenet_format_eds() needs. */

/**
 * Writes the text of an EDS file that describes a network with `role = slave` to the configuration
 * tool of its master. The plant must have been checked, and need not be started.
 *
 * @return ::FM_OK; ::FM_ERR_WRONG_STATE for another role or an unchecked plant;
 *         ::FM_ERR_OUT_OF_RANGE if @p size is below ::FM_DEVICENET_EDS_SIZE.
 */
FM_API fm_status fm_devicenet_format_eds(const fm_network *network, char *text, size_t size);

/** @} */

#ifdef __cplusplus
}
#endif

#endif
