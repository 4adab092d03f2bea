/**
 * @file
 * DeviceNet electronic data sheets: a device's identity, I/O sizes and parameters.
 *
 * A loaded file needs no master. Everything that these calls return belongs to the ::fm_eds and is
 * valid until fm_eds_free(). Any number of threads may use it at once, except during
 * fm_eds_set_link().
 *
 * A call that takes `message` and `message_size` leaves the explanation of a failure there, cut to
 * fit, or "". ::FM_EDS_MESSAGE_SIZE bytes are enough; NULL and 0 are allowed.
 */
#ifndef FIELDMASTER_EDS_H
#define FIELDMASTER_EDS_H

#include <fieldmaster/fieldmaster.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FM_EDS_MESSAGE_SIZE 384 /**< Room for any message. */
#define FM_EDS_LINKS 4          /**< The number of terms in a parameter's scaling. */

typedef struct fm_eds fm_eds; /**< One loaded file. */

/** @name The file */
/** @{ */

/**
 * Reads a file of at most 8 MiB. It may block.
 *
 * @param path The file.
 * @param[out] message Receives `file:line: cause`.
 * @param message_size The room at @p message.
 * @param[out] eds Receives the handle, or NULL on failure. Free it with fm_eds_free().
 * @return ::FM_OK; ::FM_ERR_BAD_FILE, also for the EDS of another network; ::FM_ERR_NO_MEMORY.
 */
FM_API fm_status fm_eds_load(const char *path, char *message, size_t message_size, fm_eds **eds);

/**
 * As fm_eds_load(), which guesses the encoding of text that is not UTF-8, but with the encoding
 * stated: "utf-8", "shift-jis", "euc-jp" or "windows-1252"; or "auto" or NULL for the guess. Any
 * other gives ::FM_ERR_INVALID_ARGUMENT. A file with a byte-order mark is read as that says.
 */
FM_API fm_status fm_eds_load_encoded(const char *path, const char *encoding, char *message,
                                     size_t message_size, fm_eds **eds);

/** Frees a file. NULL is allowed. */
FM_API void fm_eds_free(fm_eds *eds);

/** The warning at @p index, or NULL: something in the file that was left out or assumed. */
FM_API const char *fm_eds_warning(const fm_eds *eds, size_t index);

/** Which device a file describes. A text that the file lacks is "". */
typedef struct fm_eds_identity {
    size_t size;                  /**< The size of this struct in the library. */
    uint16_t vendor;              /**< The vendor ID. */
    uint16_t device_type;         /**< The device profile, such as 2 for an AC drive. */
    uint16_t product_code;        /**< The vendor's code for the product. */
    uint8_t major_revision;       /**< 0 if the file gives none. */
    uint8_t minor_revision;       /**< 0 if the file gives none. */
    const char *name;             /**< The product's name. */
    const char *vendor_name;      /**< The vendor's name. */
    const char *device_type_name; /**< The profile's name. */
    const char *catalog;          /**< The catalogue number. */
} fm_eds_identity;

/** The device's identity; never NULL. */
FM_API const fm_eds_identity *fm_eds_get_identity(const fm_eds *eds);

/** @} */
/** @name I/O */
/** @{ */

/** A type of I/O connection, with the sizes that it has until the device is configured. */
typedef struct fm_eds_connection {
    size_t size;     /**< The size of this struct in the library. */
    size_t inputs;   /**< Bytes from the device to the master. */
    size_t outputs;  /**< Bytes from the master to the device, as the file gives them. */
    bool is_default; /**< The file recommends it. Several may be recommended together, or none. */
} fm_eds_connection;

/**
 * The connection of a @p type ("poll", "strobe", "cos", "cyclic" or "multicast"), or NULL if the
 * device does not offer it.
 */
FM_API const fm_eds_connection *fm_eds_find_connection(const fm_eds *eds, const char *type);

/** One of the blocks of I/O data that a device can be configured to exchange. */
typedef struct fm_eds_assembly {
    size_t size;       /**< The size of this struct in the library. */
    bool is_output;    /**< It goes from the master to the device. */
    size_t length;     /**< Its size in bytes. */
    uint16_t instance; /**< Its instance of the Assembly object, or 0 if its path names none. */
    const char *name;  /**< Its name, or "". */
    const char *help;  /**< Its description, or "". */
} fm_eds_assembly;

/** The assembly at @p index in the order of the file, or NULL. */
FM_API const fm_eds_assembly *fm_eds_get_assembly(const fm_eds *eds, size_t index);

/** @} */
/** @name Parameters */
/** @{ */

/** How a parameter's bytes are understood. */
typedef enum fm_eds_kind {
    FM_EDS_NUMBER = 0, /**< An integer, a real or a BOOL. Its choices name values. */
    FM_EDS_BITS = 1,   /**< BYTE, WORD, DWORD or LWORD. Its choices name bits. */
    FM_EDS_TEXT = 2,   /**< STRING or SHORT_STRING. Its limits are on the length. */
    FM_EDS_BYTES = 3   /**< Any other type. It has no limits. */
} fm_eds_kind;

/**
 * One parameter. The *raw* value is the number on the wire; in engineering units it is
 * (raw + #offset) x #scale. The calls below take only pointers that came from the library.
 */
typedef struct fm_eds_parameter {
    size_t size;      /**< The size of this struct in the library. */
    unsigned number;  /**< The N of the file's `ParamN`. */
    const char *name; /**< Its name; not always unique. */
    const char *unit; /**< Its engineering unit, or "". */
    const char *help; /**< Its description, or "". */

    uint16_t class_id;  /**< Its class, or 0 if its path does not lead to an attribute. */
    uint16_t instance;  /**< Its instance. */
    uint16_t attribute; /**< Its attribute. */
    bool read_only;     /**< The file says that it cannot be set. */

    fm_eds_kind kind; /**< How its bytes are understood. */
    const char *type; /**< The name of its data type, such as "UINT", or "unknown". */
    size_t length;    /**< Its size on the wire; 0 if that varies. */

    double minimum;           /**< The least raw value: the file's, or else the type's. */
    double maximum;           /**< The greatest. */
    double default_value;     /**< The raw default, or NaN if there is none. */
    const char *default_text; /**< The default of a text, or "". */

    double scale;  /**< 1 unless it is scaled; NaN until its #links are set. */
    double offset; /**< 0 unless it is scaled; NaN until its #links are set. */
    /** The numbers of the parameters that hold its multiplier, divisor, base and offset, or 0. */
    unsigned links[FM_EDS_LINKS];
} fm_eds_parameter;

/** The parameter at @p index in order of number, or NULL. */
FM_API const fm_eds_parameter *fm_eds_get_parameter(const fm_eds *eds, size_t index);

/**
 * Finds a parameter by its name, in any letter case and with `_` allowed for a space, or by its
 * number, as "Param12".
 *
 * @return ::FM_OK; ::FM_ERR_NOT_FOUND; ::FM_ERR_INVALID_ARGUMENT if the name belongs to parameters
 *         with different paths. On failure @p parameter receives NULL.
 */
FM_API fm_status fm_eds_find_parameter(const fm_eds *eds, const char *name, char *message,
                                       size_t message_size, const fm_eds_parameter **parameter);

/**
 * The text of the parameter's choice at @p index, or NULL. @p value receives the raw value or the
 * number of the bit that it names.
 */
FM_API const char *fm_eds_get_choice(const fm_eds_parameter *parameter, size_t index,
                                     int64_t *value);

/**
 * Gives the file the @p length bytes that the device holds for @p source, a parameter named in the
 * fm_eds_parameter::links of others, and so updates their scaling.
 *
 * @return ::FM_OK, or as fm_eds_get_value().
 */
FM_API fm_status fm_eds_set_link(fm_eds *eds, const fm_eds_parameter *source, const void *data,
                                 size_t length);

/**
 * Turns the @p length bytes that a device answered into a number in engineering units.
 *
 * @return ::FM_OK; ::FM_ERR_SIZE_MISMATCH if they are not of the parameter's size;
 *         ::FM_ERR_UNSUPPORTED for a text or bytes; ::FM_ERR_WRONG_STATE while a link is not set,
 *         or makes the multiplier, divisor or base 0.
 */
FM_API fm_status fm_eds_get_value(const fm_eds_parameter *parameter, const void *data,
                                  size_t length, double *value);

/**
 * Writes what a device answered as fm_eds_encode() takes it, without the unit.
 *
 * @return ::FM_OK; ::FM_ERR_SIZE_MISMATCH or ::FM_ERR_WRONG_STATE, as for fm_eds_get_value();
 *         ::FM_ERR_OUT_OF_RANGE if it was cut to fit @p size bytes.
 */
FM_API fm_status fm_eds_format(const fm_eds_parameter *parameter, const void *data, size_t length,
                               char *text, size_t size);

/**
 * Turns a value as a person writes it into the bytes to send, and checks it against the limits.
 *
 * @param parameter The parameter.
 * @param text The text of a choice; a number in engineering units, with or without the unit, which
 *             is rounded to the nearest step if scaled; or a raw value as `0x1F` or `0b101`. Where
 *             the choices read as other numbers than their values, as with 1 = "2 ms", a bare
 *             number is refused. For ::FM_EDS_TEXT it is printable ASCII, and for ::FM_EDS_BYTES
 *             pairs of hex digits.
 * @param[out] data Receives the bytes.
 * @param size The room at @p data.
 * @param[out] message Receives the explanation, with what the parameter does take.
 * @param message_size The room at @p message.
 * @param[out] length Receives the number of bytes.
 * @return ::FM_OK; ::FM_ERR_INVALID_ARGUMENT; ::FM_ERR_OUT_OF_RANGE outside the limits or with too
 *         little room; ::FM_ERR_WRONG_STATE, as for fm_eds_get_value().
 */
FM_API fm_status fm_eds_encode(const fm_eds_parameter *parameter, const char *text, void *data,
                               size_t size, char *message, size_t message_size, size_t *length);

/** @} */

#ifdef __cplusplus
}
#endif

#endif
