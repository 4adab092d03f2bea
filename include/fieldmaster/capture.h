/**
 * @file
 * Recording a network's frames in a pcap file.
 *
 * A disk can stall for longer than a cycle, so the loop only copies frames into a 1 MiB ring. The
 * application empties the ring with fm_capture_flush(), normally from a thread of its own. When the
 * ring is full, frames are left out of the file and counted; the network is not affected.
 *
 * CAN frames are stored with link type 227 (SocketCAN), all others as Ethernet. The IP, UDP and TCP
 * headers around FL-net and PNOZ data are made up from what the socket knows.
 */
#ifndef FIELDMASTER_CAPTURE_H
#define FIELDMASTER_CAPTURE_H

#include <fieldmaster/fieldmaster.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct fm_capture fm_capture; /**< One open capture file. */

/**
 * Creates or overwrites the file at @p path and starts recording. Loop thread.
 *
 * @param network The network, started or not.
 * @param path The file.
 * @param[out] capture Receives the handle, or NULL on failure. The caller closes it, before or
 *                     after the master is destroyed.
 * @return ::FM_OK, ::FM_ERR_BAD_FILE, ::FM_ERR_NO_MEMORY, or ::FM_ERR_BUSY if the network is
 *         already being recorded.
 */
FM_API fm_status fm_capture_open(fm_network *network, const char *path, fm_capture **capture);

/**
 * Writes what the ring holds to the file. It may block. Any one thread at a time.
 *
 * @return ::FM_OK, or ::FM_ERR_SYSTEM with `errno` set once any write has failed.
 */
FM_API fm_status fm_capture_flush(fm_capture *capture);

/** The number of frames left out because the ring was full. Any thread. */
FM_API uint64_t fm_capture_lost(const fm_capture *capture);

/**
 * Flushes, closes and frees the capture. Loop thread, once no other is flushing. NULL is allowed.
 *
 * @return As fm_capture_flush().
 */
FM_API fm_status fm_capture_close(fm_capture *capture);

#ifdef __cplusplus
}
#endif

#endif
