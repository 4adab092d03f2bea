/**
 * @file
 * An emulator of the Toshiba DN311 DeviceNet scanner module, as its host PLC sees it.
 *
 * The module is 2048 words of shared memory. The *host*, which is the control logic, registers
 * slaves, starts transmission and exchanges data by reading and writing those words, through the
 * calls below or through a memory-mapped file. docs/dn311.md has the memory map.
 *
 * The master's mode stands for the PLC's. The module enters its run mode only in ::FM_MODE_RUN, and
 * going idle is the PLC's HALT, which sends it to standby. So is its network going idle alone.
 *
 * The network's `output_timeout` is the host's time limit. A host that gives no sign of life for
 * that long has halted, and the output area is cleared. Each fm_dn311_write() is such a sign.
 */
#ifndef FIELDMASTER_DN311_H
#define FIELDMASTER_DN311_H

#include <fieldmaster/fieldmaster.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FM_DN311_WORDS 2048     /**< The size of the module's memory, in 16-bit words. */
#define FM_DN311_SLAVE_WORDS 16 /**< The words that describe one slave in a parameter request. */
#define FM_DN311_NODES 64       /**< The entries of each table that is indexed by MAC ID. */
#define FM_DN311_ALLOCATION_WORDS 10 /**< One node's part of the allocation table. */
#define FM_DN311_MESSAGE_WORDS 200   /**< The size of the request area, and of the response area. */

/** Word addresses: figures 4.2, 4.5 and 4.9 of Toshiba's manual. */
typedef enum fm_dn311_address {
    FM_DN311_AT_INPUTS = 0x0000,           /**< Poll and strobe inputs. */
    FM_DN311_AT_POLL_OUTPUTS = 0x017A,     /**< Poll outputs. */
    FM_DN311_AT_STROBE_OUTPUTS = 0x02F4,   /**< Strobe outputs, a bit for each node. */
    FM_DN311_AT_STROBE_SEMAPHORE = 0x02F8, /**< The strobe output semaphore. */
    FM_DN311_AT_POLL_SEMAPHORE = 0x02F9,   /**< The poll output semaphore. */
    FM_DN311_AT_INPUT_SEMAPHORE = 0x02FA,  /**< The input semaphore. */
    FM_DN311_AT_HEARTBEAT = 0x02FB,        /**< The host's sign of life. Unused on a real module. */
    FM_DN311_AT_RAS = 0x0300,              /**< The RAS area, up to the station status. */
    FM_DN311_AT_NETWORK_POWER = 0x0300,    /**< 1 while the interface is down or gone. */
    FM_DN311_AT_BUS_OFF_MODE = 0x0301,     /**< On bus-off: 0 standby, 1 resume. */
    FM_DN311_AT_BIT_RATE = 0x0302,         /**< 1 is 500k, 2 is 250k, 3 is 125k. */
    FM_DN311_AT_OWN_ADDRESS = 0x0303,      /**< The module's MAC ID. */
    FM_DN311_AT_ALLOCATION = 0x0304,       /**< Where each node's data lies. */
    FM_DN311_AT_STROBE_SILENT = 0x0590,    /**< A bit for each silent strobed slave. */
    FM_DN311_AT_POLL_SILENT = 0x0594,      /**< A bit for each silent polled slave. */
    FM_DN311_AT_POLL_COUNT = 0x05A2,       /**< The number of polled slaves. */
    FM_DN311_AT_STROBE_COUNT = 0x05A3,     /**< The number of strobed slaves. */
    FM_DN311_AT_ONLINE_COUNT = 0x05A4,     /**< The number of slaves that are online. */
    FM_DN311_AT_TOTAL_COUNT = 0x05A5,      /**< The number of all slaves. */
    FM_DN311_AT_CONFIGURATION = 0x05A6,    /**< A byte for each node: how it is scanned. */
    FM_DN311_AT_ERROR_STATE = 0x05C6,      /**< The CAN controller's state. */
    FM_DN311_AT_ERROR_COUNTERS = 0x05C7,   /**< Six counters of frames and bus errors. */
    FM_DN311_AT_INITIALISED = 0x05CD,      /**< 1 once initialised. */
    FM_DN311_AT_SCAN_TIME = 0x05CF,        /**< The latest scan time in ms. */
    FM_DN311_AT_ASYNC_SCAN_RANGE = 0x05D0, /**< The least and the most, asynchronous. */
    FM_DN311_AT_SYNC_SCAN_RANGE = 0x05D2,  /**< The least and the most, synchronous. */
    FM_DN311_AT_DOWN_CODE = 0x05D4,        /**< Why the module is down. */
    FM_DN311_AT_STATUS = 0x05D5,           /**< The station status. */
    FM_DN311_AT_PANEL = 0x05D6,         /**< Five words of front panel. Unused on a real module. */
    FM_DN311_AT_RESPONSE = 0x0660,      /**< The response area. */
    FM_DN311_AT_REQUEST = 0x0728,       /**< The request area. */
    FM_DN311_AT_RESPONSE_FLAG = 0x07F2, /**< Set when a response is there. */
    FM_DN311_AT_REQUEST_FLAG = 0x07F3,  /**< Set when a request is there. */
    FM_DN311_AT_REQUEST_REGISTER = 0x07FF /**< Set to make the module take it. */
} fm_dn311_address;

/** Bits of the station status (table 4.2). A mode control request uses the same bits. */
typedef enum fm_dn311_station {
    FM_DN311_STATION_DOWN = 0x8000,         /**< DOWN: down mode. */
    FM_DN311_STATION_INITIALISING = 0x4000, /**< INZ: initialising mode. */
    FM_DN311_STATION_STANDBY = 0x2000,      /**< STBY: standby mode. */
    FM_DN311_STATION_RUN = 0x1000,          /**< RUN: run mode. */
    FM_DN311_STATION_STROBE = 0x0400,       /**< BITS: strobes are sent. */
    FM_DN311_STATION_POLL = 0x0200,         /**< POLL: polls are sent. */
    FM_DN311_STATION_NO_SLAVES = 0x0040,    /**< NCOIN: no slave is registered. */
    FM_DN311_STATION_SLAVE_SILENT = 0x0020, /**< TXERR: a slave is silent, or differs. */
    FM_DN311_STATION_START = 0x0010,        /**< START: transmission is on. */
    FM_DN311_STATION_SYNC = 0x0008,         /**< SYNC: scans wait for a semaphore. */
    FM_DN311_STATION_BUS_OFF = 0x0004,      /**< BUSOFF: the controller is bus-off. */
    FM_DN311_STATION_DUPLICATE = 0x0002,    /**< DPADR: another node has its address. */
    FM_DN311_STATION_NO_POWER = 0x0001      /**< DN311A only: no network power. */
} fm_dn311_station;

/** Request codes: table 4.12. */
typedef enum fm_dn311_request {
    FM_DN311_REQUEST_RESET = 0x0011,      /**< Reset. */
    FM_DN311_REQUEST_PARAMETERS = 0x0012, /**< The module's own parameters, or slaves'. */
    FM_DN311_REQUEST_MODE = 0x0013,       /**< Mode control. */
    FM_DN311_REQUEST_RAS = 0x0015,        /**< RAS information. */
    FM_DN311_REQUEST_TIME = 0x0018        /**< Sets the clock. */
} fm_dn311_request;

typedef struct fm_dn311 fm_dn311; /**< One emulated module. Its network's master owns it. */

/** Which module is emulated. */
typedef enum fm_dn311_model {
    FM_DN311_MODEL_DN311 = 0, /**< The original. */
    FM_DN311_MODEL_DN311A = 1 /**< Its successor, which also stores its own parameters. */
} fm_dn311_model;

/** How a module is set up. Zero is the default of every field but #size. */
typedef struct fm_dn311_options {
    size_t size;             /**< `sizeof(fm_dn311_options)`. */
    fm_dn311_model model;    /**< Which module. */
    const char *memory_path; /**< A file to map the memory to, made if missing; or NULL. */
    const char *store_path;  /**< The file that keeps the scan list; NULL keeps it in memory. */
    /**
     * The application calls fm_dn311_serve_store() from a thread of its own. Otherwise the loop
     * waits for the disk itself, which it never does while this module is in run mode.
     */
    bool store_on_thread;
} fm_dn311_options;

/**
 * Puts a module on a DeviceNet network, before the first start. It reads the store and clears the
 * memory, and leaves its initialising mode once the master is started and running.
 *
 * The network's `address`, `bitrate` and `bus_off` keys stand for the module's switches. The slaves
 * are those that the host registers. Devices declared on the network are only simulated; setting
 * one idle idles the slave at its address.
 *
 * @param network The network, which the module then has to itself.
 * @param options The set-up, or NULL for the defaults.
 * @param[out] module Receives the handle, or NULL on failure.
 * @return ::FM_OK, even if the store is damaged, which puts the module in its down mode;
 *         ::FM_ERR_INVALID_ARGUMENT; ::FM_ERR_WRONG_STATE after the first start or if the network
 *         has a module; ::FM_ERR_BAD_FILE if a path cannot be used; ::FM_ERR_BUSY if another module
 *         has the memory file; ::FM_ERR_SYSTEM; ::FM_ERR_NO_MEMORY.
 */
FM_API fm_status fm_dn311_create(fm_network *network, const fm_dn311_options *options,
                                 fm_dn311 **module);

/**
 * The PLC's READ: copies @p count words from word @p address on. Each word is read whole, and
 * after all earlier reads. Any thread; takes no lock.
 *
 * @return ::FM_OK or, copying nothing, ::FM_ERR_OUT_OF_RANGE if they are not all in the memory.
 */
FM_API fm_status fm_dn311_read(const fm_dn311 *module, size_t address, uint16_t *words,
                               size_t count);

/**
 * The PLC's WRITE: stores @p count words from word @p address on, and refreshes the application
 * watchdog. Each word is written whole, and after all earlier writes. Any thread; takes no lock.
 *
 * @return ::FM_OK or, storing nothing, ::FM_ERR_OUT_OF_RANGE if they are not all in the memory.
 */
FM_API fm_status fm_dn311_write(fm_dn311 *module, size_t address, const uint16_t *words,
                                size_t count);

/**
 * Describes a declared DeviceNet device as a slave of a parameter request. Its master must have
 * been loaded or checked, and need not have a module.
 *
 * @return ::FM_OK; ::FM_ERR_INVALID_ARGUMENT on another kind of network; ::FM_ERR_WRONG_STATE if
 *         the device is not enabled; ::FM_ERR_UNSUPPORTED if it is neither polled nor strobed, or
 *         has more data than the module takes; ::FM_ERR_BAD_CONFIG if `vendor`, `device_type` or
 *         `product_code` is not given, since the module always compares them.
 */
FM_API fm_status fm_dn311_encode_slave(const fm_device *device,
                                       uint16_t words[FM_DN311_SLAVE_WORDS]);

/** What a two-colour lamp shows. */
typedef enum fm_dn311_lamp {
    FM_DN311_LAMP_OFF = 0,            /**< Dark. */
    FM_DN311_LAMP_GREEN = 1,          /**< Steady green. */
    FM_DN311_LAMP_GREEN_FLASHING = 2, /**< Flashing green. */
    FM_DN311_LAMP_RED = 3,            /**< Steady red. */
    FM_DN311_LAMP_RED_FLASHING = 4    /**< Flashing red. */
} fm_dn311_lamp;

/** What the two 7-segment digits show. */
typedef enum fm_dn311_display {
    FM_DN311_DISPLAY_OFF = 0,      /**< Nothing: the module is initialising. */
    FM_DN311_DISPLAY_ADDRESS = 1,  /**< The address. */
    FM_DN311_DISPLAY_FLASHING = 2, /**< The address, flashing: parameters are being stored. */
    FM_DN311_DISPLAY_CODE = 3      /**< The code and the address in turn. */
} fm_dn311_display;

/** The module's front panel. */
typedef struct fm_dn311_panel {
    size_t size;              /**< `sizeof(fm_dn311_panel)`. */
    fm_dn311_lamp ms;         /**< The module status lamp. */
    fm_dn311_lamp ns;         /**< The network status lamp. */
    fm_dn311_display display; /**< What the digits show. */
    unsigned code;            /**< The code as two hexadecimal digits, such as 0x72; or 0. */
    unsigned address;         /**< The slave that the code is about, or else the module itself. */
} fm_dn311_panel;

/** Fills in the front panel. @return ::FM_OK, or ::FM_ERR_INVALID_ARGUMENT for a wrong `size`. */
FM_API fm_status fm_dn311_get_panel(const fm_dn311 *module, fm_dn311_panel *panel);

/**
 * With fm_dn311_options::store_on_thread, reads or writes the store if the module is waiting for
 * that, and blocks until the disk is done. Call it every few milliseconds: the host's reset and
 * parameter requests complete only afterwards. Failures are reported as events. Any thread.
 *
 * @return Whether there was anything to do.
 */
FM_API bool fm_dn311_serve_store(fm_dn311 *module);

/**
 * For the SIGBUS handler of an application that uses a memory file.
 *
 * If another process empties the file, the module restores it and goes to standby. An access in the
 * moment before it notices raises SIGBUS, and the library installs no signal handler. Any thread,
 * and safe in a signal handler.
 *
 * @param module The module.
 * @param address The signal's `si_addr`.
 * @return Whether the fault was in this module's memory and is mended, so the handler may return.
 */
FM_API bool fm_dn311_handle_sigbus(fm_dn311 *module, const void *address);

#ifdef __cplusplus
}
#endif

#endif
