/**
 * @file
 * MECHATROLINK-III: the commands that all profiles share.
 *
 * Cyclic I/O needs only fieldmaster.h. Servos are driven through servo.h, and
 * mechatrolink_link.h replaces raw Ethernet by a driver for a MECHATROLINK chip.
 *
 * **Stations** are named by address: 0x03 to 0xEF, or FM_MECHATROLINK_STATION() for one with an
 * extended address. One that is not declared, or not enabled, is connected for as long as it has
 * requests; its payload size and profile are found by trial, and it is sent no outputs.
 *
 * **Requests** follow the rules in request.h, and their default timeout is 5 s. A station
 * serves one at a time, in the slot of its cyclic command, so its inputs age meanwhile. A request
 * gives way to idling the outputs and to a servo's motion, unless it can travel as a sub-command.
 * Going idle cancels all but the reads, even one that is being sent and may have taken effect.
 * Besides the errors common to all requests, the calls fail with ::FM_ERR_INVALID_ARGUMENT for
 * another type of network or an unknown enumerator, and with ::FM_ERR_OUT_OF_RANGE for an address
 * or a length that is impossible. A reply's status may be:
 *
 * - ::FM_ERR_REFUSED, with CMD_ALM in `code`. With codes 1 to 7, the warnings, the command may have
 *   run with a clamped value.
 * - ::FM_ERR_NO_RESPONSE if the station fell silent, or is undeclared and never answered.
 * - ::FM_ERR_TIMEOUT, before its time is up, for a read that the station ignores.
 * - ::FM_ERR_OUT_OF_RANGE if the data does not fit the station's payload.
 * - ::FM_ERR_UNSUPPORTED if the station's profile has no such thing.
 * - The station's own error, if a fault keeps it from being connected.
 */
#ifndef FIELDMASTER_MECHATROLINK_H
#define FIELDMASTER_MECHATROLINK_H

#include <fieldmaster/fieldmaster.h>

#ifdef __cplusplus
extern "C" {
#endif

/** Names one of the stations of a device that has several. */
#define FM_MECHATROLINK_STATION(address, extended) ((unsigned)(address) | (unsigned)(extended) << 8)

#define FM_MECHATROLINK_PAYLOAD_MAX 64     /**< The longest command or response, in bytes. */
#define FM_MECHATROLINK_PROFILE_SERVO 0x10 /**< The standard servo profile. */
#define FM_MECHATROLINK_PROFILE_IO 0x30    /**< The standard I/O profile. */

/** The station that a checked MECHATROLINK device stands for; 0 for any other device. */
FM_API unsigned fm_mechatrolink_station(const fm_device *device);

/** What the master knows about a station. An ID that the station does not give is 0. */
typedef struct fm_mechatrolink_info {
    size_t size;             /**< `sizeof(fm_mechatrolink_info)`. */
    unsigned phase;          /**< 1 unconnected, 2 connected, 3 synchronised. */
    unsigned bytes;          /**< The payload size. */
    unsigned profile;        /**< The profile of the connection. */
    uint32_t vendor;         /**< ID 01. */
    uint32_t device_code;    /**< ID 02. */
    uint32_t device_version; /**< ID 03. */
    fm_time min_cycle;       /**< ID 16: the shortest transmission cycle. */
    fm_time max_cycle;       /**< ID 17: the longest. */
    fm_time round_trip;      /**< The typical time from a command to its response. */
    uint64_t cycles;         /**< Communication cycles begun. */
    uint64_t unanswered;     /**< Commands, retries included, that had no response in time. */
    unsigned command_alarm;  /**< CMD_ALM of the latest response. */
    unsigned comm_alarm;     /**< COMM_ALM, likewise. */
    bool device_alarm;       /**< D_ALM, likewise. */
    bool device_warning;     /**< D_WAR, likewise. */
} fm_mechatrolink_info;

/**
 * Describes a station. One that is not declared is known at least until the callback of its last
 * request has returned.
 *
 * @return ::FM_OK; ::FM_ERR_NOT_FOUND; ::FM_ERR_WRONG_STATE unless the network is started;
 *         ::FM_ERR_INVALID_ARGUMENT for a wrong `size` or another type of network.
 */
FM_API fm_status fm_mechatrolink_get_info(const fm_network *network, unsigned station,
                                          fm_mechatrolink_info *info);

/** The meaning of a CMD_ALM code, such as "command not supported". Any thread. */
FM_API const char *fm_mechatrolink_command_alarm_name(unsigned code);

/** The meaning of a COMM_ALM code, such as "watchdog error". Any thread. */
FM_API const char *fm_mechatrolink_comm_alarm_name(unsigned code);

/**
 * ID_RD: replies with the first @p length bytes, at most 32, of the ID item @p code. An item that
 * is longer than one response is read in pieces.
 */
FM_API fm_status fm_mechatrolink_read_id(fm_network *network, unsigned station, uint8_t code,
                                         size_t length, fm_time timeout, fm_reply_fn callback,
                                         void *user, fm_request_id *id);

/** Where a parameter lives. On a servo all four are reached with SVPRM_RD and SVPRM_WR. */
typedef enum fm_mechatrolink_store {
    FM_MECHATROLINK_DEVICE = 0,        /**< The product's own parameters: PRM_RD, PRM_WR. */
    FM_MECHATROLINK_DEVICE_STORED = 1, /**< Their non-volatile copies: PPRM_RD, PPRM_WR. */
    FM_MECHATROLINK_COMMON = 2,        /**< The parameters that all servos share. */
    FM_MECHATROLINK_COMMON_STORED = 3  /**< Their non-volatile copies. */
} fm_mechatrolink_store;

/** Replies with a parameter's @p length bytes: at most 24, or 16 on a servo. */
FM_API fm_status fm_mechatrolink_read_parameter(fm_network *network, unsigned station,
                                                fm_mechatrolink_store store, uint16_t number,
                                                size_t length, fm_time timeout,
                                                fm_reply_fn callback, void *user,
                                                fm_request_id *id);

/** Writes a parameter. Some stations put every write into EEPROM, which wears out. */
FM_API fm_status fm_mechatrolink_write_parameter(fm_network *network, unsigned station,
                                                 fm_mechatrolink_store store, uint16_t number,
                                                 const void *value, size_t length, fm_time timeout,
                                                 fm_reply_fn callback, void *user,
                                                 fm_request_id *id);

/** CONFIG. @p mode 0 applies the parameters; on some products 1 saves them and 2 resets them. */
FM_API fm_status fm_mechatrolink_configure(fm_network *network, unsigned station, uint8_t mode,
                                           fm_time timeout, fm_reply_fn callback, void *user,
                                           fm_request_id *id);

/**
 * ALM_RD. @p mode 0 reads the present alarms and 1 the history; the reply is their codes, two
 * bytes each, with the unused places left out. Modes 2 and 3 read the entry at @p index of those
 * two lists, and the reply is the whole data field.
 */
FM_API fm_status fm_mechatrolink_read_alarms(fm_network *network, unsigned station, uint16_t mode,
                                             uint16_t index, fm_time timeout, fm_reply_fn callback,
                                             void *user, fm_request_id *id);

/**
 * ALM_CLR. @p mode 0 clears the present alarms and 1 the history. With mode 0 the reply is
 * ::FM_ERR_DEVICE_ALARM if an alarm remains.
 */
FM_API fm_status fm_mechatrolink_clear_alarms(fm_network *network, unsigned station, uint16_t mode,
                                              fm_time timeout, fm_reply_fn callback, void *user,
                                              fm_request_id *id);

/** A run of items in a station's memory, of at most 20 bytes in all. */
typedef struct fm_mechatrolink_memory {
    size_t size;        /**< `sizeof(fm_mechatrolink_memory)`. */
    uint32_t address;   /**< Of the first item. */
    unsigned item_size; /**< 1, 2 or 4 bytes. */
    unsigned count;     /**< The number of items. */
    bool stored;        /**< In non-volatile memory. */
} fm_mechatrolink_memory;

/** MEM_RD: replies with the items. */
FM_API fm_status fm_mechatrolink_read_memory(fm_network *network, unsigned station,
                                             const fm_mechatrolink_memory *memory, fm_time timeout,
                                             fm_reply_fn callback, void *user, fm_request_id *id);

/** MEM_WR. @p length must be the size of all the items. */
FM_API fm_status fm_mechatrolink_write_memory(fm_network *network, unsigned station,
                                              const fm_mechatrolink_memory *memory,
                                              const void *data, size_t length, fm_time timeout,
                                              fm_reply_fn callback, void *user, fm_request_id *id);

/**
 * Sends the command @p code, with @p data (NULL if there is none) from byte 4 on, until the station
 * echoes the code with CMDRDY set. The reply is the whole response.
 *
 * It is meant for NOP and for what the library has no call for. It cannot get round the library's
 * control of outputs and connections: the reply is ::FM_ERR_UNSUPPORTED for CONNECT, DISCONNECT,
 * SYNC_SET, the station's cyclic command, and the commands of the I/O and servo profiles. A code
 * above 0x1F may move something. Its reply is ::FM_ERR_WRONG_STATE in idle mode, and while a device
 * with `on_return = manual` is held. Going idle, an alarm or a lost station fails such a request,
 * whether it is being sent or still waits.
 */
FM_API fm_status fm_mechatrolink_command(fm_network *network, unsigned station, uint8_t code,
                                         const void *data, size_t length, fm_time timeout,
                                         fm_reply_fn callback, void *user, fm_request_id *id);

#ifdef __cplusplus
}
#endif

#endif
