/**
 * @file
 * FL-net (OPCN-2): the management tables, common memory and messages.
 *
 * Cyclic exchange needs nothing from this header. The device at the network's own address holds
 * the outputs, every other device is inputs, and a device's data is its range of area 1 followed
 * by its range of area 2, in little-endian words.
 *
 * Calls that take a network belong to the loop thread, and fail with ::FM_ERR_INVALID_ARGUMENT if
 * it is of another type. Unless it says otherwise, each fails with ::FM_ERR_WRONG_STATE while the
 * network is not started. Structs are filled as far as their `size`.
 */
#ifndef FIELDMASTER_FLNET_H
#define FIELDMASTER_FLNET_H

#include <fieldmaster/fieldmaster.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FM_FLNET_LAST_NODE 254    /**< Nodes are numbered from 1 to this. */
#define FM_FLNET_ALL_NODES 255    /**< The destination of a 1:n message. */
#define FM_FLNET_AREA1_WORDS 512  /**< The size of area 1 of common memory. */
#define FM_FLNET_AREA2_WORDS 8192 /**< The size of area 2. */
#define FM_FLNET_MESSAGE_MAX 1024 /**< The most data bytes in a message. */
#define FM_FLNET_NAME_MAX 10      /**< The most bytes in a node, vendor or model name. */
#define FM_FLNET_SUBCODE_SIZE 6   /**< The bytes in a vendor message's subcode. */

/** @name Management tables */
/** @{ */

#define FM_FLNET_UPPER_RUNNING 0x8000 /**< Upper-layer status: the application is running. */
#define FM_FLNET_UPPER_ALARM 0x4000   /**< Upper-layer status: its data cannot be relied on. */
#define FM_FLNET_UPPER_WARNING 0x2000 /**< Upper-layer status: a fault, but the data is good. */
#define FM_FLNET_UPPER_CODE 0x0FFF    /**< Upper-layer status: the application's error code. */

#define FM_FLNET_LINK_OVERLAP 0x80    /**< Link status: it gave up ranges that another node has. */
#define FM_FLNET_LINK_CONFIGURED 0x40 /**< Link status: its ranges have been set. */
#define FM_FLNET_LINK_DATA_VALID 0x20 /**< Link status: its cyclic data is valid. */
#define FM_FLNET_LINK_STALLED 0x10    /**< Link status: its application's heartbeat has stopped. */

/** The words that one node sends in one area of common memory. */
typedef struct fm_flnet_range {
    uint16_t start; /**< The first word. */
    uint16_t words; /**< How many; 0 for none. */
} fm_flnet_range;

/** What is known about a node. One that has left keeps what it last announced. */
typedef struct fm_flnet_node {
    size_t size;            /**< `sizeof(fm_flnet_node)`. */
    bool joined;            /**< It is in the ring. */
    bool configured;        /**< It is in the ring and is a declared device. */
    bool failed;            /**< It is not in the ring, though it is declared or once was in it. */
    fm_flnet_range area1;   /**< Its range of area 1. */
    fm_flnet_range area2;   /**< Its range of area 2. */
    uint16_t upper_status;  /**< `FM_FLNET_UPPER_` bits. */
    uint16_t link_status;   /**< `FM_FLNET_LINK_` bits. */
    uint16_t mode;          /**< The MODE field of its frames. */
    uint32_t ip;            /**< Its IPv4 address in host order, or 0 if unknown. */
    fm_time token_watchdog; /**< The longest that it may hold the token. */
    fm_time frame_gap;      /**< The least time that it needs between frames. */
    fm_time allowed_cycle;  /**< Its allowed refresh cycle. */
    char name[FM_FLNET_NAME_MAX + 1];   /**< Its name; "" unless it was heard joining. */
    char vendor[FM_FLNET_NAME_MAX + 1]; /**< Its vendor's name, likewise. */
    char model[FM_FLNET_NAME_MAX + 1];  /**< Its model name, likewise. */
} fm_flnet_node;

/** What our own node is doing. */
typedef enum fm_flnet_phase {
    FM_FLNET_LINK_DOWN = 0,  /**< Waiting for the interface. */
    FM_FLNET_SEARCHING = 1,  /**< Listening for a ring, or trying to start one. */
    FM_FLNET_JOINING = 2,    /**< Joining a ring that it has heard. */
    FM_FLNET_IN_RING = 3,    /**< Passing the token. */
    FM_FLNET_KEPT_OUT = 4,   /**< Silent: its number is taken, or the ring is of another version. */
    FM_FLNET_LISTEN_ONLY = 5 /**< Silent, as the `listen_only` key asks. */
} fm_flnet_phase;

/** The ring as our own node sees it. */
typedef struct fm_flnet_ring {
    size_t size;           /**< `sizeof(fm_flnet_ring)`. */
    fm_flnet_phase phase;  /**< What our node is doing. */
    unsigned own_node;     /**< Its number, or 0 if it only listens. */
    unsigned members;      /**< The number of nodes in the ring, ours included once it is in. */
    unsigned token_holder; /**< The destination of the latest token, or 0. */
    unsigned version;      /**< 1 or 2: the framing of the latest token heard; 0 before one is. */
    fm_time frame_gap;     /**< The largest that any member asks for. */
    fm_time allowed_cycle; /**< The rotation time beyond which we hold messages back. */
    fm_time cycle_last;    /**< The latest rotation. */
    fm_time cycle_min;     /**< The shortest since joining. */
    fm_time cycle_max;     /**< The longest since joining. */
} fm_flnet_ring;

/**
 * Reads one entry of the member table, or the own-node table if @p number is ours.
 *
 * @return ::FM_OK, also for a node never heard of; ::FM_ERR_OUT_OF_RANGE outside 1 to 254;
 *         ::FM_ERR_INVALID_ARGUMENT if `size` is not set.
 */
FM_API fm_status fm_flnet_get_node(const fm_network *network, unsigned number, fm_flnet_node *node);

/** Reads the network table. @return ::FM_OK, or ::FM_ERR_INVALID_ARGUMENT if `size` is not set. */
FM_API fm_status fm_flnet_get_ring(const fm_network *network, fm_flnet_ring *ring);

/**
 * Tells which IPv4 address our node would take if it started now. It may be called before the
 * start. It asks the kernel, which may take milliseconds, so keep it out of a running cycle.
 *
 * @param network The network.
 * @param[out] ip Receives the address, in host order.
 * @param[out] mask Receives its subnet mask, likewise.
 * @return ::FM_OK; ::FM_ERR_NO_INTERFACE if there is no such kernel interface, or it has no address
 *         that will do; or ::FM_ERR_SYSTEM.
 */
FM_API fm_status fm_flnet_look_up_ip(const fm_network *network, uint32_t *ip, uint32_t *mask);

/**
 * Sets the alarm and warning bits and the error code that our node announces. The running bit
 * follows the master's mode. It may be called before the start.
 *
 * @return ::FM_OK, or ::FM_ERR_OUT_OF_RANGE if any other bit is set.
 */
FM_API fm_status fm_flnet_set_upper_status(fm_network *network, unsigned status);

/**
 * Describes one way in which frames heard differ from what this library would send, or returns
 * NULL past the last. The first 64 kinds heard while outside the ring are kept, so `listen_only`
 * gives the fullest list. The text is valid until the network stops.
 */
FM_API const char *fm_flnet_deviation(const fm_network *network, size_t index);

/**
 * Copies any part of common memory, whether or not its senders are declared. Each node's words all
 * come from one of its turns.
 *
 * @param network The network.
 * @param area 1 or 2.
 * @param start The first word.
 * @param[out] data Receives little-endian words: the last received, or zeros.
 * @param size The number of bytes to copy, which is even.
 * @return ::FM_OK if every word is valid; ::FM_ERR_STALE if any has no sender, or one that is
 *         overdue or marks it invalid. Nothing is copied with ::FM_ERR_OUT_OF_RANGE.
 */
FM_API fm_status fm_flnet_get_memory(const fm_network *network, unsigned area, unsigned start,
                                     void *data, size_t size);

/** @} */
/** @name The log
 * A log is 128 little-endian 32-bit counters, whether it is ours or comes from another node in
 * answer to ::FM_FLNET_READ_LOG. Take one with fm_get_int() and ::FM_U32.
 */
/** @{ */

#define FM_FLNET_LOG_SIZE 512 /**< The bytes in a log. */

/** Copies our own log. @return ::FM_OK, or ::FM_ERR_OUT_OF_RANGE if there is too little room. */
FM_API fm_status fm_flnet_get_log(const fm_network *network, void *log, size_t size);

/**
 * The stable name of the counter at byte @p offset of a log, such as "tokens_reissued", or NULL if
 * none is known there. Any thread.
 */
FM_API const char *fm_flnet_counter_name(size_t offset);

/** @} */
/** @name Sending messages
 * These are requests, as in request.h. The default timeout is 5 s. A request waits until our
 * node is in the ring, and until earlier ones to the same node are answered or 500 ms overdue.
 * Besides the usual errors, the calls give ::FM_ERR_OUT_OF_RANGE for a node, size or code that the
 * service cannot take, and ::FM_ERR_WRONG_STATE on a network that only listens.
 *
 * | fm_reply::status | Meaning |
 * |---|---|
 * | ::FM_ERR_NO_RESPONSE | The node is not in the ring, or did not acknowledge the message |
 * | ::FM_ERR_BUSY | It had no room for the message; `code` is the status in its acknowledgement |
 * | ::FM_ERR_REFUSED | It answered with an error; `data` is its own code, `code` the first word |
 * | ::FM_ERR_UNSUPPORTED | It does not offer the service |
 * | ::FM_ERR_PROTOCOL | It rejected the frame, or its answer does not fit the request |
 *
 * A response does not say which request it answers. So after a request has gone unanswered, one
 * with the same node, service, address and size is held back until the late response has come and
 * been discarded, or for 10 s.
 *
 * ::FM_FLNET_STOP is never held back: it leaves in our next turn, and cancels any earlier
 * ::FM_FLNET_RUN for that node which is still waiting. Going idle cancels runs, writes, and
 * transparent and vendor messages that the node has not yet acknowledged.
 */
/** @{ */

/** The standard services, by transaction code. */
typedef enum fm_flnet_service {
    FM_FLNET_READ_BYTES = 65003,       /**< See fm_flnet_read(). */
    FM_FLNET_WRITE_BYTES = 65004,      /**< See fm_flnet_write(). */
    FM_FLNET_READ_WORDS = 65005,       /**< See fm_flnet_read(). */
    FM_FLNET_WRITE_WORDS = 65006,      /**< See fm_flnet_write(). */
    FM_FLNET_READ_PARAMETERS = 65007,  /**< The answer is for fm_flnet_parse_parameters(). */
    FM_FLNET_WRITE_PARAMETERS = 65008, /**< See fm_flnet_write_parameters(). */
    FM_FLNET_STOP = 65009,             /**< Stops the node's application. */
    FM_FLNET_RUN = 65010,              /**< Starts it. */
    FM_FLNET_READ_PROFILE = 65011,     /**< The answer is for fm_flnet_parse_profile(). */
    FM_FLNET_READ_LOG = 65013,         /**< The answer is a log. */
    FM_FLNET_CLEAR_LOG = 65014,        /**< May be sent to ::FM_FLNET_ALL_NODES. */
    FM_FLNET_ECHO = 65015,             /**< Returns its data, which the library compares. */
    FM_FLNET_VENDOR = 65016            /**< See fm_flnet_send_vendor(). */
} fm_flnet_service;

/** A node's two address spaces for block transfers. Its vendor defines what they hold. */
typedef enum fm_flnet_space {
    FM_FLNET_BYTES = 0, /**< Each address is a byte. */
    FM_FLNET_WORDS = 1  /**< Each address is a little-endian 16-bit word. */
} fm_flnet_space;

/** Reads @p size bytes, 1 to 1024 and even for words, from @p address on. */
FM_API fm_status fm_flnet_read(fm_network *network, unsigned node, fm_flnet_space space,
                               uint32_t address, size_t size, fm_time timeout, fm_reply_fn callback,
                               void *user, fm_request_id *id);

/** Writes @p size bytes, 1 to 1024 and even for words, from @p address on. */
FM_API fm_status fm_flnet_write(fm_network *network, unsigned node, fm_flnet_space space,
                                uint32_t address, const void *data, size_t size, fm_time timeout,
                                fm_reply_fn callback, void *user, fm_request_id *id);

/**
 * Asks for a service that has no call of its own. Only ::FM_FLNET_ECHO takes data; otherwise
 * @p size is 0 and @p data may be NULL.
 */
FM_API fm_status fm_flnet_request(fm_network *network, unsigned node, fm_flnet_service service,
                                  const void *data, size_t size, fm_time timeout,
                                  fm_reply_fn callback, void *user, fm_request_id *id);

/**
 * Gives a node a new name unless @p name is NULL, and new ranges unless @p area1 and @p area2 both
 * are. New ranges make it leave the ring and join again.
 */
FM_API fm_status fm_flnet_write_parameters(fm_network *network, unsigned node, const char *name,
                                           const fm_flnet_range *area1, const fm_flnet_range *area2,
                                           fm_time timeout, fm_reply_fn callback, void *user,
                                           fm_request_id *id);

/**
 * Sends a transparent message with a @p code from 0 to 59999; some products take only 10000 and
 * up. It succeeds once the node has acknowledged it or, for ::FM_FLNET_ALL_NODES, once it is sent.
 * @p data may be NULL if @p size is 0.
 */
FM_API fm_status fm_flnet_send(fm_network *network, unsigned node, unsigned code, const void *data,
                               size_t size, fm_time timeout, fm_reply_fn callback, void *user,
                               fm_request_id *id);

/**
 * As fm_flnet_send() to one node, but succeeds only when that node sends a transparent message with
 * @p response_code, which the reply then holds and the message callback does not see. Fuji's SX
 * messages are such pairs: 100 and 150, 101 and 151, 200 and 250.
 */
FM_API fm_status fm_flnet_transact(fm_network *network, unsigned node, unsigned code,
                                   unsigned response_code, const void *data, size_t size,
                                   fm_time timeout, fm_reply_fn callback, void *user,
                                   fm_request_id *id);

/**
 * Sends a vendor message. The reply holds the data that follows the name and subcode in the
 * response; a message to ::FM_FLNET_ALL_NODES has none. @p data may be NULL if @p size is 0.
 */
FM_API fm_status fm_flnet_send_vendor(fm_network *network, unsigned node, const char *vendor,
                                      const uint8_t subcode[FM_FLNET_SUBCODE_SIZE],
                                      const void *data, size_t size, fm_time timeout,
                                      fm_reply_fn callback, void *user, fm_request_id *id);

/**
 * Takes apart the answer to ::FM_FLNET_READ_PARAMETERS. Any thread.
 *
 * @param data The answer.
 * @param size Its length.
 * @param[out] node Receives the names, ranges, statuses and times. The rest is zero.
 * @param[out] ring Unless NULL, receives the allowed and measured cycles. The rest is zero.
 * @return ::FM_OK, ::FM_ERR_PROTOCOL if it is too short, or ::FM_ERR_INVALID_ARGUMENT if a `size`
 *         is not set.
 */
FM_API fm_status fm_flnet_parse_parameters(const void *data, size_t size, fm_flnet_node *node,
                                           fm_flnet_ring *ring);

/** The common parameters of a device profile. One that is absent is 0 or "". */
typedef struct fm_flnet_profile {
    size_t size;       /**< `sizeof(fm_flnet_profile)`. */
    unsigned version;  /**< Of the profile's format. */
    unsigned revision; /**< Of this profile. */
    unsigned year;     /**< Of the revision. */
    unsigned month;    /**< Likewise. */
    unsigned day;      /**< Likewise. */
    char category[32]; /**< Such as "PLC", "ROBOT" or "COMPUTER". */
    char vendor[64];   /**< Who made the device. */
    char model[64];    /**< What it is called. */
} fm_flnet_profile;

/**
 * Takes apart the answer to ::FM_FLNET_READ_PROFILE, which is in ASN.1 BER. Any thread.
 *
 * @return ::FM_OK, ::FM_ERR_PROTOCOL if it holds no common parameter, or
 *         ::FM_ERR_INVALID_ARGUMENT if `size` is not set.
 */
FM_API fm_status fm_flnet_parse_profile(const void *data, size_t size, fm_flnet_profile *profile);

/** @} */
/** @name Serving messages
 * The library answers parameter reads, profile reads, log reads and clears, and echoes by itself.
 * FL-net has no authentication, so whatever would change the application is refused unless it is
 * allowed: block writes here, and the rest by the keys `allow_run_stop` and
 * `allow_parameter_write`.
 */
/** @{ */

/**
 * Lets other nodes read, and perhaps write, a block of the application's memory. It may be called
 * before the start. A transfer must lie within one block.
 *
 * @param network The network.
 * @param space The address space. The same memory may be served in both.
 * @param address The address of its first byte or word.
 * @param memory It is not copied: the loop thread uses it until it is withdrawn or the master is
 *               destroyed. NULL withdraws the block at @p address.
 * @param size Its size in bytes, even for words.
 * @param writable Whether block writes are allowed.
 * @return ::FM_OK; ::FM_ERR_OUT_OF_RANGE if it is empty, passes the end of the space or overlaps
 *         another; ::FM_ERR_BUSY beyond 16 blocks; ::FM_ERR_NOT_FOUND if there is none to withdraw.
 */
FM_API fm_status fm_flnet_serve(fm_network *network, fm_flnet_space space, uint32_t address,
                                void *memory, size_t size, bool writable);

/** A message from another node. It and what it points to are valid during the callback only. */
typedef struct fm_flnet_message {
    size_t size;            /**< The size of this struct in the library. */
    fm_network *network;    /**< Where it arrived. */
    unsigned source;        /**< The node that sent it. */
    bool to_all;            /**< It is a 1:n message. */
    unsigned code;          /**< A transparent message's code, or an ::fm_flnet_service. */
    uint32_t address;       /**< Of a block write. */
    const char *vendor;     /**< Of a vendor message; otherwise "". */
    const uint8_t *subcode; /**< Of a vendor message; otherwise NULL. */
    const uint8_t *data;    /**< What it carries. */
    size_t length;          /**< The number of bytes at #data. */
} fm_flnet_message;

/**
 * Called once for each transparent or vendor message, and after each block write, parameter write,
 * run or stop that was allowed and has been carried out.
 */
typedef void (*fm_flnet_message_fn)(const fm_flnet_message *message, void *user);

/** Sets the message callback; NULL removes it. It may be called before the start. */
FM_API fm_status fm_flnet_on_message(fm_network *network, fm_flnet_message_fn callback, void *user);

/**
 * Answers the 1:1 vendor message whose callback is running. Without this call the sender is told
 * that the service is not implemented.
 *
 * @param network The network.
 * @param success False makes it an error response, with the error code as its data.
 * @param data The answer, or NULL if @p size is 0.
 * @param size At most 1024 bytes.
 * @return ::FM_OK, ::FM_ERR_OUT_OF_RANGE, or ::FM_ERR_WRONG_STATE if no such message is waiting.
 */
FM_API fm_status fm_flnet_answer_vendor(fm_network *network, bool success, const void *data,
                                        size_t size);

/** @} */

#ifdef __cplusplus
}
#endif

#endif
