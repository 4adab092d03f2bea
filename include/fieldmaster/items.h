/**
 * @file
 * Discovering devices, and reading or writing an item by its name, in the same way on every
 * network.
 *
 * These are what `fieldmaster scan`, `get` and `set` do. Items, values and JSON keys are those of
 * the command, and each network's page of the manual lists them.
 *
 * The calls belong to the loop thread and start a request, as request.h describes. They may be
 * made as soon as the master is started, and then wait for the network to come online. No request
 * allocates, nor disturbs cyclic data unless the network's page says so. A network serves four at a
 * time; a fifth gets ::FM_ERR_BUSY.
 */
#ifndef FIELDMASTER_ITEMS_H
#define FIELDMASTER_ITEMS_H

#include <fieldmaster/fieldmaster.h>

#ifdef __cplusplus
extern "C" {
#endif

/** How a network takes part in commissioning. The two differ only on FL-net. */
typedef enum fm_commissioning {
    FM_COMMISSIONING_PASSIVE = 0, /**< It only listens, where that is enough to find devices. */
    FM_COMMISSIONING_ACTIVE = 1   /**< It joins, as every item that is a request needs. */
} fm_commissioning;

/**
 * Before the first start, sets a network up for commissioning, for good: the devices declared so
 * far are neither configured nor driven, it claims no data of its own, and it runs on the internal
 * clock. The other calls here do not need this, and also work on a plant that is running.
 *
 * @return ::FM_OK, ::FM_ERR_INVALID_ARGUMENT, ::FM_ERR_WRONG_STATE, ::FM_ERR_BAD_CONFIG or
 *         ::FM_ERR_NO_MEMORY.
 */
FM_API fm_status fm_network_set_commissioning(fm_network *network, fm_commissioning how);

/** The items of a type of network, as static text for people; NULL if unknown. Any thread. */
FM_API const char *fm_item_help(const char *type);

/**
 * Reads an item. The reply has it as `text` and as `json` and, if it is a plain value, as `data`.
 * Nothing in the device is changed.
 *
 * @param network The network.
 * @param address The device's address, with any extended address in bits 8 to 15. The device need
 *                not be declared; if it is, its keys apply, such as `eds`.
 * @param item Its name, such as "1/1/7" or "Accel time"; at most 255 bytes.
 * @param timeout How long to wait for the device, or 0 for the network's default.
 * @param callback Receives the outcome, unless NULL.
 * @param user For the callback.
 * @param[out] id Unless NULL, receives the request's ID.
 * @return ::FM_OK; ::FM_ERR_INVALID_ARGUMENT, ::FM_ERR_NOT_FOUND or ::FM_ERR_OUT_OF_RANGE for a
 *         mistake in the arguments; ::FM_ERR_UNSUPPORTED; ::FM_ERR_BUSY; or ::FM_ERR_WRONG_STATE.
 */
FM_API fm_status fm_item_read(fm_network *network, unsigned address, const char *item,
                              fm_time timeout, fm_reply_fn callback, void *user, fm_request_id *id);

/**
 * As fm_item_read(), but writes @p value, which is text of at most 4095 bytes. It takes effect in
 * any mode, and may start a machine.
 */
FM_API fm_status fm_item_write(fm_network *network, unsigned address, const char *item,
                               const char *value, fm_time timeout, fm_reply_fn callback, void *user,
                               fm_request_id *id);

/**
 * Finds the mistakes for which fm_item_read() or, with a @p value, fm_item_write() would fail at
 * once. It sends nothing, and may be called before the start on a master that has been checked. It
 * allocates, so keep it out of a running cycle.
 *
 * @return ::FM_OK, ::FM_ERR_NO_MEMORY, or as those calls.
 */
FM_API fm_status fm_item_check(fm_network *network, unsigned address, const char *item,
                               const char *value);

/** What kind of thing an item is. */
typedef struct fm_item_info {
    size_t size;      /**< `sizeof(fm_item_info)`. */
    const char *type; /**< The type of number that it is read as, such as "u16"; or "". Static. */
    /** A DeviceNet attribute or a MECHATROLINK parameter: what a backup is made of. */
    bool is_parameter;
    /**
     * It is the MAC ID or the bit rate, so writing it may cut the device off. Many products offer
     * these again among their own parameters, and there the name in the EDS is the only clue.
     */
    bool is_bus_setting;
} fm_item_info;

/**
 * Describes an item that can be read. Like fm_item_check(), it sends nothing, but allocates.
 *
 * @return As fm_item_check(), or ::FM_ERR_INVALID_ARGUMENT for a wrong `size`.
 */
FM_API fm_status fm_item_get_info(fm_network *network, unsigned address, const char *item,
                                  fm_item_info *info);

/** One thing that a discovery found. It and its strings are valid during the callback only. */
typedef struct fm_finding {
    size_t size;         /**< The size of this struct in the library. */
    fm_network *network; /**< Where. */
    bool is_device;      /**< Otherwise it is about the network as a whole. */
    unsigned address;    /**< The device's, as for fm_item_read(). */
    const char *json;    /**< One JSON object, or "". */
    const char *plant;   /**< The section of a plant file that declares it, or "". */
    const char *text;    /**< Its lines of a table for people, with any heading; or "". */
} fm_finding;

/** Called for each finding, in an order in which their sections make a plant file. */
typedef void (*fm_finding_fn)(const fm_finding *finding, void *user);

/**
 * Finds the devices on a network, declared or not. It configures nothing and drives no output.
 *
 * @param network The network.
 * @param found Called for each finding, before @p callback. It must not be NULL.
 * @param duration How long to look, or 0 for the network's default.
 * @param callback Receives the outcome, unless NULL. Finding nothing is no failure.
 * @param user For both callbacks.
 * @param[out] id Unless NULL, receives the request's ID.
 * @return ::FM_OK, ::FM_ERR_INVALID_ARGUMENT, ::FM_ERR_UNSUPPORTED, ::FM_ERR_BUSY or
 *         ::FM_ERR_WRONG_STATE.
 */
FM_API fm_status fm_network_discover(fm_network *network, fm_finding_fn found, fm_time duration,
                                     fm_reply_fn callback, void *user, fm_request_id *id);

#ifdef __cplusplus
}
#endif

#endif
