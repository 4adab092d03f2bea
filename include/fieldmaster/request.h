/**
 * @file
 * What all acyclic requests share.
 *
 * Each network's header has calls that start an acyclic request. All end with the same arguments:
 * a timeout (0 for the network's default), a callback (or NULL), its user pointer, and a place for
 * the request's ID (or NULL). If the call returns ::FM_OK the callback runs exactly once; otherwise
 * it never does. They fail with ::FM_ERR_WRONG_STATE unless the network is started, and with
 * ::FM_ERR_BUSY while it has 128 requests open. One counts as open until its callback has returned
 * and, if it was cancelled or timed out on the wire, until that exchange has ended.
 */
#ifndef FIELDMASTER_REQUEST_H
#define FIELDMASTER_REQUEST_H

#include <fieldmaster/base.h>

#ifdef __cplusplus
extern "C" {
#endif

/** Identifies a request. It is never 0 and never used twice by a master. */
typedef uint64_t fm_request_id;

/** The outcome of a request. It and what it points to are valid during the callback only. */
typedef struct fm_reply {
    size_t size;         /**< The size of this struct in the library. */
    fm_request_id id;    /**< The request. */
    fm_network *network; /**< Where it was sent. */
    fm_status status;    /**< ::FM_OK, ::FM_ERR_REFUSED, ::FM_ERR_TIMEOUT and so on. */
    uint32_t code;       /**< The error code on the wire, as the network's header defines it. */
    const uint8_t *data; /**< What the device answered. */
    size_t length;       /**< The number of bytes at #data. */
    const char *message; /**< The explanation of a failure, an item's warning, or "". */
    const char *text;    /**< From the calls of items.h: the result for people. Otherwise "". */
    const char *json;    /**< Likewise, as one JSON object. */
} fm_reply;

/** Called once with the outcome of a request. */
typedef void (*fm_reply_fn)(const fm_reply *reply, void *user);

/**
 * Makes a request complete with ::FM_ERR_CANCELLED. One that is already on the wire may still take
 * effect in the device.
 *
 * @return ::FM_OK, or ::FM_ERR_NOT_FOUND if its outcome is already decided.
 */
FM_API fm_status fm_request_cancel(fm_network *network, fm_request_id id);

#ifdef __cplusplus
}
#endif

#endif
