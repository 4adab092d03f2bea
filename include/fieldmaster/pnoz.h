/**
 * @file
 * Pilz PNOZmulti 2: state and diagnostics of a safety controller, by Modbus/TCP or by Pilz's
 * telegrams over TCP or RS-232, or through a gateway to its fieldbus module.
 *
 * **This link is for diagnostics and standard signals. It carries no safety function.**
 *
 * A `pnoz` network is one connection to one controller. Its device's inputs are the controller's
 * virtual outputs o0 to o127, and its outputs are the virtual inputs i0 to i127, so that bit n of
 * fm_get_bit() and fm_put_bit() is number n.
 *
 * Section numbers are those of Pilz's manual "PNOZmulti 2 communication interfaces" (1002971).
 */
#ifndef FIELDMASTER_PNOZ_H
#define FIELDMASTER_PNOZ_H

#include <fieldmaster/fieldmaster.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FM_PNOZ_IO_SIZE 16      /**< Bytes of virtual inputs, and of virtual outputs. */
#define FM_PNOZ_SEGMENT_SIZE 13 /**< Bytes in one segment of a table. */
#define FM_PNOZ_IMAGE_SIZE 32   /**< Bytes in a fieldbus module's image, each way. */
#define FM_PNOZ_FUNCTIONS 100   /**< Function IDs run from 1 to this. */

/** @name The base unit's LED byte */
/** @{ */

#define FM_PNOZ_LED_OFAULT 0x01U /**< OFAULT is lit or flashing. */
#define FM_PNOZ_LED_IFAULT 0x02U /**< IFAULT is lit or flashing. */
#define FM_PNOZ_LED_FAULT 0x04U  /**< FAULT is lit or flashing. */
#define FM_PNOZ_LED_DIAG 0x08U   /**< DIAG is lit or flashing. */
#define FM_PNOZ_LED_RUN 0x10U    /**< RUN is lit; RUN FS on a PNOZ m B1. */
#define FM_PNOZ_LED_RUN_ST 0x40U /**< RUN ST is lit; PNOZ m B1 only. */

/**
 * Gives the LED byte that came with the device's latest inputs, or 0. Loop thread.
 *
 * @return ::FM_OK if those inputs are valid, ::FM_ERR_STALE if not, or ::FM_ERR_INVALID_ARGUMENT
 *         for a device of another kind of network.
 */
FM_API fm_status fm_pnoz_get_leds(const fm_device *device, uint8_t *leds);

/** @} */
/** @name Reading service data
 * These are requests as request.h describes them, made on the loop thread; the default timeout
 * is 10 s. They only read, work in idle mode, and need no declared device. Data that takes several
 * segments is read over several cycles, and so is not one snapshot.
 *
 * A call fails with ::FM_ERR_OUT_OF_RANGE for a number outside its range, and with
 * ::FM_ERR_INVALID_ARGUMENT on another kind of network. A reply can have these failures:
 *
 * | `status`           | `code`     | Cause                                                   |
 * |--------------------|------------|---------------------------------------------------------|
 * | ::FM_ERR_NOT_FOUND | 0xFF, 0x67 | The controller has no such table, segment or module.    |
 * | ::FM_ERR_NOT_FOUND | 0x02       | The same over Modbus, which may also answer with zeros. |
 * | ::FM_ERR_REFUSED   | 0x01..0x0B | Another Modbus exception.                               |
 * | ::FM_ERR_REFUSED   | 0x62..0x68 | Another error reply (5.9.2); 0x68 means "not ready".    |
 * | ::FM_ERR_REFUSED   | 0x02       | The controller could not make out the request (5.9.1).  |
 * | ::FM_ERR_PROTOCOL  | 0          | Its replies were damaged.                               |
 * | ::FM_ERR_TIMEOUT   | 0          | It was silent, or the request's time ran out.           |
 * | ::FM_ERR_LINK_DOWN | 0          | The connection was lost, or could not be made.          |
 *
 * Through a gateway the question travels in that device's outputs, so it needs them live. While
 * they are idle, held or expired, the reply is ::FM_ERR_WRONG_STATE.
 */
/** @{ */

/** Where a module sits. The nth module on a side is in that side's first slot plus n - 1. */
typedef enum fm_pnoz_slot {
    FM_PNOZ_SLOT_BASE = 0,          /**< The base unit. */
    FM_PNOZ_SLOT_RIGHT = 1,         /**< The first of 12 expansion modules on the right. */
    FM_PNOZ_SLOT_LEFT = 13,         /**< The first of 4 expansion modules on the left. */
    FM_PNOZ_SLOT_STANDARD = 17,     /**< The expansion module for standard (ST) signals. */
    FM_PNOZ_SLOT_FIELDBUS = 18,     /**< The fieldbus module. */
    FM_PNOZ_SLOT_COMMUNICATION = 19 /**< The communication module. */
} fm_pnoz_slot;

/** The stable name of a slot, such as "base" or "right2", or NULL past the last. Any thread. */
FM_API const char *fm_pnoz_slot_name(unsigned slot);

/** Reads the 13 bytes of any @p segment (0 to 254) of any @p table (0 to 255). */
FM_API fm_status fm_pnoz_read_segment(fm_network *network, unsigned table, unsigned segment,
                                      fm_time timeout, fm_reply_fn callback, void *user,
                                      fm_request_id *id);

/** Reads 33 bytes: the 16 of virtual inputs, the 16 of virtual outputs, and the LED byte. */
FM_API fm_status fm_pnoz_read_virtual_io(fm_network *network, fm_time timeout, fm_reply_fn callback,
                                         void *user, fm_request_id *id);

/** Reads a module's terminals and LEDs, for fm_pnoz_parse_module_io(). Slots 0 to 17 have them. */
FM_API fm_status fm_pnoz_read_module_io(fm_network *network, unsigned slot, fm_time timeout,
                                        fm_reply_fn callback, void *user, fm_request_id *id);

/** Reads a module's device data, for fm_pnoz_parse_module_info(). */
FM_API fm_status fm_pnoz_read_module_info(fm_network *network, unsigned slot, fm_time timeout,
                                          fm_reply_fn callback, void *user, fm_request_id *id);

/** Reads the words of @p count function IDs from @p first, for fm_pnoz_parse_diagnostics(). */
FM_API fm_status fm_pnoz_read_diagnostics(fm_network *network, unsigned first, unsigned count,
                                          fm_time timeout, fm_reply_fn callback, void *user,
                                          fm_request_id *id);

/** Reads the enable flags, for fm_pnoz_parse_enable(). A PNOZ m B1 has none. */
FM_API fm_status fm_pnoz_read_enables(fm_network *network, fm_time timeout, fm_reply_fn callback,
                                      void *user, fm_request_id *id);

/** Reads the project data, for fm_pnoz_parse_project(). */
FM_API fm_status fm_pnoz_read_project(fm_network *network, fm_time timeout, fm_reply_fn callback,
                                      void *user, fm_request_id *id);

/** Reads the advanced data of a module on the right, for fm_pnoz_parse_advanced_data(). */
FM_API fm_status fm_pnoz_read_advanced_data(fm_network *network, unsigned slot, fm_time timeout,
                                            fm_reply_fn callback, void *user, fm_request_id *id);

/** Reads the fieldbus or communication module's process data, for fm_pnoz_parse_interface(). */
FM_API fm_status fm_pnoz_read_interface(fm_network *network, unsigned slot, fm_time timeout,
                                        fm_reply_fn callback, void *user, fm_request_id *id);

/** Reads a SafetyNET p module, the first on the left, for fm_pnoz_parse_safetynet(). */
FM_API fm_status fm_pnoz_read_safetynet(fm_network *network, fm_time timeout, fm_reply_fn callback,
                                        void *user, fm_request_id *id);

/** Reads the connected device of a PNOZ m B1, for fm_pnoz_parse_connection(). */
FM_API fm_status fm_pnoz_read_connection(fm_network *network, fm_time timeout, fm_reply_fn callback,
                                         void *user, fm_request_id *id);

/** @} */
/** @name Decoding service data
 * Pure functions, for any thread. They take the records of chapter 8, whether a reply above or
 * another fieldbus brought them. Each returns ::FM_OK or, changing nothing, ::FM_ERR_OUT_OF_RANGE
 * if the data is too short or ::FM_ERR_INVALID_ARGUMENT if a struct's `size` is not set.
 */
/** @{ */

/** What one LED of a module shows. */
typedef enum fm_pnoz_light {
    FM_PNOZ_LIGHT_OFF = 0x0,      /**< Dark. */
    FM_PNOZ_LIGHT_FLASHING = 0x3, /**< Flashing. */
    FM_PNOZ_LIGHT_ON = 0xF        /**< Lit. */
} fm_pnoz_light;

/** A module's process data (8.1). */
typedef struct fm_pnoz_module_io {
    size_t size;            /**< `sizeof(fm_pnoz_module_io)`. */
    uint32_t inputs;        /**< Bit 0 is input i0, and so on. */
    uint32_t outputs;       /**< Bit 0 is output o0, and so on. */
    bool has_leds;          /**< False for a module on the left, which reports none. */
    uint8_t system_leds[6]; /**< Each an ::fm_pnoz_light. */
    uint8_t io_leds[32];    /**< Each an ::fm_pnoz_light. */
} fm_pnoz_module_io;

/** Decodes process data: 8 bytes without LEDs, or at least 28 with them. */
FM_API fm_status fm_pnoz_parse_module_io(const void *data, size_t size, fm_pnoz_module_io *io);

/** A module's device data (8.7). Index 0 of a pair is firmware A, and index 1 firmware B. */
typedef struct fm_pnoz_module_info {
    size_t size;                    /**< `sizeof(fm_pnoz_module_info)`. */
    uint32_t product_number;        /**< The order number, such as 772100. */
    uint32_t serial_number;         /**< A fieldbus module gives none. */
    uint16_t type;                  /**< Such as 0x0060 for a PNOZ m B0. */
    uint16_t version;               /**< The unit's version. */
    uint16_t firmware_versions[2];  /**< As the module reports them. */
    uint16_t firmware_checksums[2]; /**< A fieldbus module gives none. */
    uint32_t operating_hours;       /**< Of the base unit; 0 for any other module. */
    const char *type_name;          /**< A static name for #type, or "" if it is not known. */
} fm_pnoz_module_info;

/** Decodes device data: 20 bytes without the operating hours, or at least 28 with them. */
FM_API fm_status fm_pnoz_parse_module_info(const void *data, size_t size,
                                           fm_pnoz_module_info *info);

/** A date in the project data. */
typedef struct fm_pnoz_date {
    uint16_t year; /**< Such as 2003. */
    uint8_t month; /**< From 1. */
    uint8_t day;   /**< From 1. */
} fm_pnoz_date;

/** The project that the controller runs (8.6). */
typedef struct fm_pnoz_project {
    size_t size;               /**< `sizeof(fm_pnoz_project)`. */
    uint16_t checksum;         /**< The checksum of its safe part. */
    uint16_t overall_checksum; /**< The overall checksum. */
    fm_pnoz_date created;      /**< When the project was created. */
    fm_pnoz_date stamped;      /**< When it was last saved. */
    uint8_t hour;              /**< The time of day of #stamped. */
    uint8_t minute;            /**< Likewise. */
    int16_t time_zone;         /**< Its time zone, as the controller numbers them. */
    char name[52];             /**< Up to 16 characters, as printable UTF-8. */
} fm_pnoz_project;

/** Decodes project data of at least 56 bytes. */
FM_API fm_status fm_pnoz_parse_project(const void *data, size_t size, fm_pnoz_project *project);

/** Decodes the first @p count diagnostic words (8.4) of the data into @p words. */
FM_API fm_status fm_pnoz_parse_diagnostics(const void *data, size_t size, uint16_t *words,
                                           size_t count);

/**
 * Tells from the 13 bytes of enable flags (8.5) whether a function's output is on. A @p function
 * outside 1 to 100 gives ::FM_ERR_OUT_OF_RANGE.
 */
FM_API fm_status fm_pnoz_parse_enable(const void *data, size_t size, unsigned function,
                                      bool *enabled);

/** One value of advanced data, such as an axis's speed or an analogue input. */
typedef struct fm_pnoz_value {
    uint16_t id;      /**< Its data ID, such as 0x05. */
    uint32_t raw;     /**< Its four bytes as a number. */
    double value;     /**< In #unit. For an ID that the manual does not list, #raw. */
    const char *name; /**< A static name such as "axis1_frequency", or "" for such an ID. */
    const char *unit; /**< Static: "mHz", "increments", "mA" or "". */
} fm_pnoz_value;

/** A module's advanced data (8.1.6). */
typedef struct fm_pnoz_advanced_data {
    size_t size;             /**< `sizeof(fm_pnoz_advanced_data)`. */
    size_t count;            /**< How many values are valid. */
    fm_pnoz_value values[6]; /**< The valid ones, in the module's order. */
} fm_pnoz_advanced_data;

/** Decodes the 36 bytes of advanced data. */
FM_API fm_status fm_pnoz_parse_advanced_data(const void *data, size_t size,
                                             fm_pnoz_advanced_data *advanced);

/** The process data of the fieldbus or communication module (8.2). */
typedef struct fm_pnoz_interface {
    size_t size;                              /**< `sizeof(fm_pnoz_interface)`. */
    uint8_t virtual_inputs[FM_PNOZ_IO_SIZE];  /**< Bit n is input n. */
    uint8_t virtual_outputs[FM_PNOZ_IO_SIZE]; /**< Bit n is output n. */
    bool has_leds;                            /**< False for the communication module. */
    uint8_t system_leds[4];                   /**< Each an ::fm_pnoz_light. */
} fm_pnoz_interface;

/** Decodes such process data: 40 bytes without LEDs, or at least 50 with them. */
FM_API fm_status fm_pnoz_parse_interface(const void *data, size_t size, fm_pnoz_interface *module);

/** Takes inputs i0 to i127 from a SafetyNET p module's process data (8.1.1) of 24 bytes. */
FM_API fm_status fm_pnoz_parse_safetynet(const void *data, size_t size,
                                         uint8_t inputs[FM_PNOZ_IO_SIZE]);

/** A device to which the controller connects (8.3). The key's fields are those of a PITreader. */
typedef struct fm_pnoz_connection {
    size_t size;          /**< `sizeof(fm_pnoz_connection)`. */
    uint8_t type;         /**< 0 unused, 1 Modbus/TCP client. */
    uint8_t state;        /**< 1 connected, 2 connecting, 3 could not connect, 4 failed. */
    uint32_t ip;          /**< The device's IPv4 address, in host order. */
    uint16_t remote_port; /**< The device's port. */
    uint16_t local_port;  /**< The controller's. */
    uint8_t device_type;  /**< 1 for a PITreader; for any other, the rest is 0. */
    /** 1 authenticated, 2 no key, 3 no permission, 4 not authenticated, 5 reader not connected. */
    uint8_t key_state;
    uint8_t key_security_id[8]; /**< The transponder key's security ID. */
    uint8_t key_permission;     /**< From 1 to 64, or 0. */
    uint32_t key_order_number;  /**< Its order number. */
    uint32_t key_serial_number; /**< Its serial number. */
} fm_pnoz_connection;

/** Decodes connection data of at least 32 bytes. */
FM_API fm_status fm_pnoz_parse_connection(const void *data, size_t size,
                                          fm_pnoz_connection *connection);

/** @} */
/** @name The diagnostic word of a safety gate (7.4.1)
 * Other kinds of function give the bits other meanings, which PNOZmulti Configurator shows.
 */
/** @{ */

#define FM_PNOZ_GATE_OPEN 0x0002U             /**< The gate is open. */
#define FM_PNOZ_GATE_AWAITS_RESET 0x0004U     /**< It is waiting for the reset button. */
#define FM_PNOZ_GATE_NEEDS_TEST 0x0008U       /**< A function test must be made. */
#define FM_PNOZ_GATE_CONTACT_FAULT 0x0020U    /**< Contacts 1 and 2 did not switch together. */
#define FM_PNOZ_GATE_TEST_PULSE_FAULT 0x0100U /**< The test pulse wiring is faulty. */
#define FM_PNOZ_GATE_INPUTS 0xF000U           /**< The levels at inputs 1 to 4; not faults. */

/** @} */
/** @name The image of a fieldbus module (4.1)
 * Pure functions, for any thread and any fieldbus. The virtual I/O are the image's first 16 bytes.
 * Each fails with ::FM_ERR_OUT_OF_RANGE, changing nothing, if @p size does not cover the bytes that
 * it needs, @p table is over 255 or @p segment is over 254.
 */
/** @{ */

/** Makes the image that goes to the controller ask for a segment. It needs 19 bytes. */
FM_API fm_status fm_pnoz_image_request(void *image, size_t size, unsigned table, unsigned segment);

/** Takes the LED byte from the image that comes from the controller. It needs 17 bytes. */
FM_API fm_status fm_pnoz_image_leds(const void *image, size_t size, uint8_t *leds);

/**
 * Takes a segment from the image that comes from the controller. It needs 32 bytes.
 *
 * "No such segment" does not say which one was asked for. After it, ask for another table and see
 * that answered before asking again within the same one.
 *
 * @return ::FM_OK; ::FM_ERR_BUSY while the image still answers another request;
 *         ::FM_ERR_NOT_FOUND if the controller has no such segment.
 */
FM_API fm_status fm_pnoz_image_segment(const void *image, size_t size, unsigned table,
                                       unsigned segment, uint8_t data[FM_PNOZ_SEGMENT_SIZE]);

/** @} */

#ifdef __cplusplus
}
#endif

#endif
