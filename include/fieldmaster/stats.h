/**
 * @file
 * A network's statistics.
 */
#ifndef FIELDMASTER_STATS_H
#define FIELDMASTER_STATS_H

#include <fieldmaster/base.h>

#ifdef __cplusplus
extern "C" {
#endif

/** A figure about a network's cycles. Times are in nanoseconds, and 0 until there is a sample. */
typedef enum fm_stat {
    FM_STAT_CYCLES = 0,          /**< Cycles completed. */
    FM_STAT_CYCLE_LAST = 1,      /**< The latest scan, rotation or exchange, without any pause. */
    FM_STAT_CYCLE_MIN = 2,       /**< The shortest. */
    FM_STAT_CYCLE_MEAN = 3,      /**< The mean. */
    FM_STAT_CYCLE_MAX = 4,       /**< The longest. */
    FM_STAT_LATENESS_MAX = 5,    /**< The most that this host was late in starting a cycle. */
    FM_STAT_OVERRUNS = 6,        /**< Cycles that were missed or outlasted their time. */
    FM_STAT_FRAMES_SENT = 7,     /**< Frames that the interface accepted. */
    FM_STAT_FRAMES_RECEIVED = 8, /**< Frames that the interface delivered. */
    FM_STAT_PERIOD = 9 /**< From one cycle's end to the next, lately: the update period. */
} fm_stat;

/** Why a frame was dropped. */
typedef enum fm_drop {
    FM_DROP_TRUNCATED = 0,   /**< Shorter than its header, or than its header says. */
    FM_DROP_MALFORMED = 1,   /**< A field or the length is impossible. */
    FM_DROP_CHECKSUM = 2,    /**< Its check value is wrong. */
    FM_DROP_FOREIGN = 3,     /**< It belongs to another protocol. */
    FM_DROP_UNEXPECTED = 4,  /**< Nothing was waiting for it. */
    FM_DROP_LATE = 5,        /**< It answers something that was given up. */
    FM_DROP_DUPLICATE = 6,   /**< It repeats one already taken. */
    FM_DROP_SEQUENCE = 7,    /**< A piece of its message is missing or out of order. */
    FM_DROP_RX_OVERFLOW = 8, /**< A receive queue was full. */
    FM_DROP_TX_OVERFLOW = 9, /**< A transmit queue was full. */
    FM_DROP_TX_EXPIRED = 10, /**< It waited until it was too old to send. */
    FM_DROP_TX_FAILED = 11   /**< The interface was down or refused it. */
} fm_drop;

/** One figure, or 0 for an unknown @p stat. */
FM_API int64_t fm_network_stat(const fm_network *network, fm_stat stat);

/** The number of frames dropped for one reason, or 0 for an unknown @p reason. */
FM_API uint64_t fm_network_drops(const fm_network *network, fm_drop reason);

/** The stable name of a reason, such as "malformed", or NULL past the last. Any thread. */
FM_API const char *fm_drop_name(fm_drop reason);

/**
 * One bar of the histogram of how late this host started cycles.
 *
 * @param network The network.
 * @param index The bar, from 0.
 * @param[out] below Receives the bar's upper limit; the last one's is ::FM_NEVER.
 * @param[out] count Receives the number of cycles.
 * @return Whether there is such a bar.
 */
FM_API bool fm_network_lateness(const fm_network *network, size_t index, fm_time *below,
                                uint64_t *count);

/** As fm_network_lateness(), for the histogram of cycle times. */
FM_API bool fm_network_cycle_times(const fm_network *network, size_t index, fm_time *below,
                                   uint64_t *count);

/** Sets all the network's statistics back to zero. */
FM_API void fm_network_reset_stats(fm_network *network);

#ifdef __cplusplus
}
#endif

#endif
