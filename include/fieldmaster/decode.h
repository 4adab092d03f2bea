/**
 * @file
 * Explaining a capture, frame by frame, with the codecs that the masters use.
 *
 * A decoder reads pcap and pcapng files, and candump, PCAN `.trc` and Vector `.asc` logs, as a
 * stream, in memory that does not grow with the file. It needs no master. Its calls may block, and
 * belong to one thread at a time. The structs that it returns are its own, and valid until the next
 * fm_decoder_next() or fm_decoder_close().
 */
#ifndef FIELDMASTER_DECODE_H
#define FIELDMASTER_DECODE_H

#include <fieldmaster/fieldmaster.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct fm_decoder fm_decoder; /**< One capture being read. */

/**
 * Opens a capture, whose format is told from its content.
 *
 * @param path The file or pipe.
 * @param[out] message Receives `path: cause` on failure, and otherwise "".
 * @param message_size The room at @p message.
 * @param[out] decoder Receives the handle, or NULL on failure. Free it with fm_decoder_close().
 * @return ::FM_OK, ::FM_ERR_BAD_FILE or ::FM_ERR_NO_MEMORY.
 */
FM_API fm_status fm_decoder_open(const char *path, char *message, size_t message_size,
                                 fm_decoder **decoder);

/** Closes the file and frees the decoder. NULL is allowed. */
FM_API void fm_decoder_close(fm_decoder *decoder);

/** One frame or, in a TCP segment that holds several, one telegram. */
typedef struct fm_decoded_frame {
    size_t size;           /**< The size of this struct in the library. */
    uint64_t number;       /**< The packet's number in the capture, or its line in a log, from 1. */
    fm_time time;          /**< Its time stamp, or ::FM_NEVER if it has none. */
    const char *interface; /**< The CAN interface, if the capture names it; otherwise "". */
    const char *protocol;  /**< A network's type, or "other". */
    const char *kind;      /**< A stable word, such as "poll_response". */
    int source;            /**< The sender's address, or -1 if the frame names none. */
    int destination;       /**< The receiver's address, or -1. */
    bool malformed;        /**< It could not be decoded; #text says why. */
    const char *text;      /**< Its content, for people. */
    const char *deviation; /**< How this library would have encoded it differently, or "". */
} fm_decoded_frame;

/** The next frame, or NULL when there is no more; then ask fm_decoder_error(). */
FM_API const fm_decoded_frame *fm_decoder_next(fm_decoder *decoder);

/**
 * Why the frames ended before the file did, or ::FM_OK: ::FM_ERR_BAD_FILE if it is cut short or
 * damaged, or ::FM_ERR_NO_MEMORY. Unless NULL, @p message receives the explanation or "".
 */
FM_API fm_status fm_decoder_error(const fm_decoder *decoder, const char **message);

/** @name The summary of the frames read so far */
/** @{ */

/** The frames of one protocol on one interface. */
typedef struct fm_decoded_network {
    size_t size;              /**< The size of this struct in the library. */
    const char *protocol;     /**< As in ::fm_decoded_frame. */
    const char *interface;    /**< Likewise. */
    uint64_t frames;          /**< How many there were. */
    uint64_t malformed;       /**< How many of them could not be decoded. */
    uint64_t deviations;      /**< How many of the rest would have been encoded differently. */
    uint64_t cycles;          /**< Cycles whose start and end both have a time stamp. */
    fm_time cycle_min;        /**< The shortest, from one start to the next, or 0. */
    fm_time cycle_mean;       /**< The mean. */
    fm_time cycle_max;        /**< The longest. */
    size_t address_count;     /**< The length of the next two arrays. */
    const uint64_t *sent;     /**< For each address, the frames that name it as their source. */
    const uint64_t *received; /**< Likewise, as their destination. */
} fm_decoded_network;

/** The network at @p index in order of appearance, or NULL past the last. */
FM_API const fm_decoded_network *fm_decoder_network(const fm_decoder *decoder, size_t index);

/** Frames that are malformed, or that deviate, in the same way. */
typedef struct fm_decoded_finding {
    size_t size;             /**< The size of this struct in the library. */
    const char *protocol;    /**< As in ::fm_decoded_frame. */
    const char *kind;        /**< Likewise. */
    bool malformed;          /**< Otherwise they deviate. */
    const char *text;        /**< What is wrong, or different. */
    uint64_t frames;         /**< How many there were. */
    size_t number_count;     /**< The length of #numbers. */
    const uint64_t *numbers; /**< The numbers of the first few. */
} fm_decoded_finding;

/**
 * The finding at @p index in order of appearance, or NULL past the last. At most 256 are kept;
 * frames that would need more are only counted in their ::fm_decoded_network.
 */
FM_API const fm_decoded_finding *fm_decoder_finding(const fm_decoder *decoder, size_t index);

/** @} */

#ifdef __cplusplus
}
#endif

#endif
