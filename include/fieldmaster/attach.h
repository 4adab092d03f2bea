/**
 * @file
 * Looking into a running master from another process.
 *
 * A master that allows it serves a local socket on its own loop. Another process of the same user,
 * or root, attaches a *view* to it. A view is an ::fm_master that holds a copy of the running one's
 * networks, devices and signals, so the usual calls read it: fm_device_state(), fm_device_read(),
 * fm_network_stat(), fm_signal_get() and so on. Its clock stands at the time of its latest data.
 * It cannot be started or run, and calls such as fm_device_write() change nothing but the copy. It
 * has no groups. Requests, and whatever else needs a started network, such as fm_item_read() or
 * fm_servo_get_status(), fail with ::FM_ERR_WRONG_STATE; items have calls of their own below.
 *
 *     fm_master *view;
 *     if (fm_view_create(&view) == FM_OK && fm_view_attach(view, "plant.ini") == FM_OK) {
 *         puts(fm_state_name(fm_device_state(fm_master_find_device(view, "drive"))));
 *     }
 *     fm_master_destroy(view);
 *
 * The fm_view calls wait for the master, for three seconds at most unless they take a time. One
 * thread at a time may use a view. Its event, cycle and reply callbacks are made from within those
 * calls; they may read the view, and must return. Each call can fail with ::FM_ERR_TIMEOUT, with
 * ::FM_ERR_LINK_DOWN once the master has gone, with ::FM_ERR_PROTOCOL, and with
 * ::FM_ERR_WRONG_STATE in a callback or unless the view is attached. After the first three of
 * these, the view's inputs are stale.
 */
#ifndef FIELDMASTER_ATTACH_H
#define FIELDMASTER_ATTACH_H

#include <fieldmaster/capture.h>
#include <fieldmaster/items.h>

#ifdef __cplusplus
extern "C" {
#endif

/** @name The master's side */
/** @{ */

/** What other processes may do: the `attach` key of a plant file's `[master]` section. */
typedef enum fm_attach {
    FM_ATTACH_OFF = 0,  /**< Nothing; there is no socket. The default. */
    FM_ATTACH_READ = 1, /**< Read states, data and items, discover devices, and capture frames. */
    FM_ATTACH_WRITE = 2 /**< Also write items and force outputs. */
} fm_attach;

/**
 * Sets what other processes may do, before the first start. A plant file that is loaded later and
 * has the key overrides it. If the socket's name is taken, the master starts all the same, gives a
 * warning, and takes the name once it is free. A master in virtual time, or one that plays
 * devices, has no socket.
 *
 * @param master The master.
 * @param attach What they may do.
 * @param plant The path or name by which they find it; NULL for that of its first plant file.
 * @return ::FM_OK, ::FM_ERR_INVALID_ARGUMENT or ::FM_ERR_WRONG_STATE.
 */
FM_API fm_status fm_master_set_attach(fm_master *master, fm_attach attach, const char *plant);

/**
 * Whether another process is forcing any of the device's outputs. Loop thread, or in a view.
 *
 * @param device The device.
 * @param[in,out] outputs Unless NULL, a copy of the device's outputs. The forced bits in it are
 *                        replaced by their forced values.
 * @param[out] mask Unless NULL, receives a 1 for each bit that is forced.
 * @param size The room at each of the two. At most fm_device_output_size() bytes are touched.
 * @return Whether any bit is forced, within @p size or not.
 */
FM_API bool fm_device_forced(const fm_device *device, void *outputs, void *mask, size_t size);

/** @} */
/** @name The other process's side */
/** @{ */

/**
 * Creates an empty view. Free it with fm_master_destroy(), which also detaches it.
 *
 * @return ::FM_OK or ::FM_ERR_NO_MEMORY.
 */
FM_API fm_status fm_view_create(fm_master **view);

/**
 * Attaches a new view to the master of a plant file, and fills it. The file itself is not read.
 * After a failure the view is good only for fm_master_error() and fm_view_get_info().
 *
 * @return ::FM_OK; ::FM_ERR_NOT_FOUND if no master serves that plant; ::FM_ERR_PERMISSION if it is
 *         another user's; ::FM_ERR_BUSY if it has 16 clients; ::FM_ERR_VERSION_MISMATCH;
 *         ::FM_ERR_NO_MEMORY; ::FM_ERR_SYSTEM.
 */
FM_API fm_status fm_view_attach(fm_master *view, const char *plant);

/**
 * Lets go of the master, which ends the view's forces, and its request with ::FM_ERR_CANCELLED.
 * What the view holds can still be read. It does nothing in a callback.
 */
FM_API void fm_view_detach(fm_master *view);

/** What a view knows of its master. */
typedef struct fm_view_info {
    size_t size;          /**< `sizeof(fm_view_info)`. */
    fm_attach attach;     /**< What the master allows. */
    int64_t process;      /**< Its process ID, or -1 if none was reached. */
    int64_t user;         /**< Its user ID, likewise. */
    fm_time started;      /**< When it was started, on its clock. */
    uint64_t lost_cycles; /**< Followed cycles that were left out, as the view fell behind. */
    uint64_t lost_frames; /**< Captured frames, likewise. */
} fm_view_info;

/**
 * Fills @p info at once, even if the master has gone.
 *
 * @return ::FM_OK, or ::FM_ERR_INVALID_ARGUMENT if this is no view or `size` is not set.
 */
FM_API fm_status fm_view_get_info(fm_master *view, fm_view_info *info);

/**
 * Brings all states, data and statistics up to date. Each device's part is of one instant.
 *
 * @param view The view.
 * @param timeout How long to wait, or 0 for three seconds. It may be tried again after that.
 * @return ::FM_OK, or as above.
 */
FM_API fm_status fm_view_refresh(fm_master *view, fm_time timeout);

/**
 * Takes what the master sends for @p duration, which may be 0, and makes the callbacks. It returns
 * early once a reply callback has been made. It also keeps the view's forces alive.
 */
FM_API fm_status fm_view_wait(fm_master *view, fm_time duration);

/**
 * Has a device's state and data sent after each cycle of its network. The view's cycle callback is
 * then made for each such cycle, with the view's clock at its end. This lasts until it detaches.
 */
FM_API fm_status fm_view_follow(fm_device *device);

/**
 * As fm_capture_open(), for a view's network. Frames come in during the other fm_view calls. The
 * caller flushes and closes the capture as any other.
 */
FM_API fm_status fm_view_capture(fm_network *network, const char *path, fm_capture **capture);

/**
 * As fm_item_read(), through the master. It returns once the master has taken the request, and the
 * callback is made from a later fm_view call. A view has one request open at a time, so there is no
 * ID, and all views together have two on a network; more get ::FM_ERR_BUSY.
 */
FM_API fm_status fm_view_read_item(fm_network *network, unsigned address, const char *item,
                                   fm_time timeout, fm_reply_fn callback, void *user);

/** Likewise for fm_item_write(). It fails with ::FM_ERR_PERMISSION unless `attach = write`. */
FM_API fm_status fm_view_write_item(fm_network *network, unsigned address, const char *item,
                                    const char *value, fm_time timeout, fm_reply_fn callback,
                                    void *user);

/** Likewise for fm_network_discover(). */
FM_API fm_status fm_view_discover(fm_network *network, fm_finding_fn found, fm_time duration,
                                  fm_reply_fn callback, void *user);

/**
 * Forces bits of a device's outputs, in place of any that this view forced before.
 *
 * A force changes only outputs that are being sent: a device that is idle, held or expired stays
 * so. It ends when the view is destroyed or its process ends, and after two seconds without a call
 * that reaches the master, such as fm_view_wait(). Its start and its end are events of the master.
 *
 * @param device The view's device.
 * @param outputs The values, or NULL to end the force.
 * @param mask A 1 for each bit to force, or NULL for all.
 * @param size The size of both: fm_device_output_size().
 * @param lifetime Unless 0, the force also ends after this long.
 * @return ::FM_OK; ::FM_ERR_PERMISSION unless `attach = write`; ::FM_ERR_OUT_OF_RANGE;
 *         ::FM_ERR_BUSY if another view is forcing the device; ::FM_ERR_WRONG_STATE if the master
 *         does not drive it.
 */
FM_API fm_status fm_view_force(fm_device *device, const void *outputs, const void *mask,
                               size_t size, fm_time lifetime);

/** @} */

#ifdef __cplusplus
}
#endif

#endif
