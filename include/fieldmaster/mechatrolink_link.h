/**
 * @file
 * A driver's own link under the MECHATROLINK-III command layer.
 *
 * Real stations expect a MECHATROLINK chip, and may never hear an ordinary network card. A driver
 * for such a chip or an FPGA card fills in an ::fm_mechatrolink_link, and everything above the link
 * works as it does on raw Ethernet. Framing and the link's own start-up are the driver's.
 */
#ifndef FIELDMASTER_MECHATROLINK_LINK_H
#define FIELDMASTER_MECHATROLINK_LINK_H

#include <fieldmaster/mechatrolink.h>

#ifdef __cplusplus
extern "C" {
#endif

/** What a driver has to tell. */
typedef enum fm_mechatrolink_news {
    FM_MECHATROLINK_NOTHING = 0,  /**< Nothing more for now. */
    FM_MECHATROLINK_RESPONSE = 1, /**< A station's response. */
    FM_MECHATROLINK_DAMAGED = 2,  /**< A frame failed its check; counted as ::FM_DROP_CHECKSUM. */
    /**
     * The card, which keeps its own time, is ready for a cycle's commands. The master starts the
     * cycle now, and uses its own timer only if the next tick is half a cycle late. With
     * `clock = host` it is ignored.
     */
    FM_MECHATROLINK_TICK = 3
} fm_mechatrolink_news;

/** One piece of news. The library owns it and zeroes all but #size before each use. */
typedef struct fm_mechatrolink_report {
    size_t size;                                   /**< The size of this struct in the library. */
    fm_mechatrolink_news news;                     /**< What it is. */
    unsigned station;                              /**< Who responded. */
    size_t length;                                 /**< The bytes used in #response. */
    uint8_t response[FM_MECHATROLINK_PAYLOAD_MAX]; /**< From RCMD on. */
} fm_mechatrolink_report;

/**
 * A driver. Its functions run on the loop thread, must not block, and may make only the library's
 * "any thread" calls.
 *
 * A status other than ::FM_OK from #open fails fm_master_start(). From any other function it takes
 * the link down: the library calls #close, and then #open every half second until that succeeds.
 */
typedef struct fm_mechatrolink_link {
    size_t size; /**< `sizeof(fm_mechatrolink_link)`. */

    /**
     * Prepares for the network's devices and its cycle, fm_network_expected_cycle(). It may set
     * `*fd`, which starts as -1, to a descriptor that is readable while there is news.
     */
    fm_status (*open)(void *user, const fm_network *network, int *fd);

    /** Begins a transmission cycle. May be NULL. */
    fm_status (*start_cycle)(void *user);

    /**
     * Sends a station its command. No other is sent until #receive has given the response or the
     * station's time is up.
     */
    fm_status (*send)(void *user, unsigned station, const uint8_t *command, size_t length);

    /**
     * Fills in the next piece of news, if there is one. It is called when the descriptor is
     * readable or, without one, after each #send; and it may be called at any other time.
     */
    fm_status (*receive)(void *user, fm_mechatrolink_report *report);

    /** Undoes a successful #open. May be NULL. */
    void (*close)(void *user);

    /** Explains the latest failure in one line, which the library copies. May be NULL. */
    const char *(*error)(void *user);
} fm_mechatrolink_link;

/**
 * Gives a network with `interface = custom` its driver, before the first start.
 *
 * @param network The network.
 * @param link The driver's functions, which are copied.
 * @param user Passed to each of them. It must last until the master is destroyed.
 * @return ::FM_OK; ::FM_ERR_WRONG_STATE; ::FM_ERR_INVALID_ARGUMENT for another type of network or
 *         interface, a wrong `size` or a missing function.
 */
FM_API fm_status fm_mechatrolink_set_link(fm_network *network, const fm_mechatrolink_link *link,
                                          void *user);

#ifdef __cplusplus
}
#endif

#endif
