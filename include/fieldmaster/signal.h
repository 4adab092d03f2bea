/**
 * @file
 * Named signals: finding them, their scaled, raw and text values, and signal lists.
 *
 * A `[signal]` section names a bit, or a scaled number, within a device's inputs or outputs. All
 * calls but fm_master_save_signals() are for any thread once the master is started, and neither
 * block nor allocate.
 */
#ifndef FIELDMASTER_SIGNAL_H
#define FIELDMASTER_SIGNAL_H

#include <fieldmaster/base.h>

#ifdef __cplusplus
extern "C" {
#endif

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

/** What a signal is. Its pointers are valid for as long as the master. */
typedef struct fm_signal_info {
    size_t size; /**< `sizeof(fm_signal_info)`. */
    /**
     * However the plant spells it: "bit", "u8", "i8", "u16", "i16", "u32", "i32", "u64", "i64",
     * "real" or "lreal". For a bit field it is the type of the integer that holds it.
     */
    const char *type;
    const char *description;   /**< Its `description` key, or "". */
    size_t first_bit;          /**< Eight times its `byte`, plus its `bit`. */
    size_t bits;               /**< Its width. */
    double scale;              /**< Its value is the raw one times this, plus #offset. */
    double offset;             /**< See #scale. */
    double minimum;            /**< The least scaled value that it can take. */
    double maximum;            /**< The greatest. */
    const fm_signal *overlaps; /**< For an output, an earlier one that shares a bit; or NULL. */
} fm_signal_info;

/**
 * Describes a signal.
 *
 * @return ::FM_OK, or ::FM_ERR_INVALID_ARGUMENT if `size` is not set.
 */
FM_API fm_status fm_signal_get_info(const fm_signal *signal, fm_signal_info *info);

/**
 * As fm_signal_get(), but gives the raw integer, unscaled and exact: a double holds only 53 bits. A
 * u64 above `INT64_MAX` comes out negative; cast it.
 *
 * @return ::FM_OK, ::FM_ERR_OUT_OF_RANGE if @p size is too small, or ::FM_ERR_INVALID_ARGUMENT for
 *         a real or an lreal.
 */
FM_API fm_status fm_signal_get_raw(const fm_signal *signal, const void *data, size_t size,
                                   int64_t *raw);

/**
 * As fm_signal_put(), but takes the raw integer.
 *
 * @return As fm_signal_get_raw(), and ::FM_ERR_OUT_OF_RANGE if @p raw does not fit.
 */
FM_API fm_status fm_signal_put_raw(const fm_signal *signal, void *data, size_t size, int64_t raw);

/**
 * As fm_signal_put(), from text such as "450", "450kPa", "4.5e2 kPa" or "0x1C2"; a bit also takes
 * "on" and "off". A unit must be the signal's own, in the same letter case. An unscaled integer is
 * put exactly.
 *
 * @return ::FM_OK; ::FM_ERR_INVALID_ARGUMENT if it is no number, has another unit or is over 127
 *         bytes long; or ::FM_ERR_OUT_OF_RANGE. On failure @p data is unchanged.
 */
FM_API fm_status fm_signal_put_text(const fm_signal *signal, void *data, size_t size,
                                    const char *text);

/**
 * Writes all signals as a list that a spreadsheet opens and a plant's `[signals]` section reads:
 * with tabs if @p path ends in .tsv or .txt, otherwise with commas. It replaces any file there,
 * but only once the new one is whole; a symbolic link or a device is written through instead. Loop
 * thread; it blocks.
 *
 * @return ::FM_OK, ::FM_ERR_BAD_FILE or ::FM_ERR_NO_MEMORY.
 */
FM_API fm_status fm_master_save_signals(fm_master *master, const char *path);

#ifdef __cplusplus
}
#endif

#endif
