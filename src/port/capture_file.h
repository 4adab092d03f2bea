/* A pcap file, with the link-layer headers that Wireshark expects around each medium's frames. */
#ifndef FM_PORT_CAPTURE_FILE_H
#define FM_PORT_CAPTURE_FILE_H

#include "port/frame.h"
#include "util/text.h"

struct capture_record {
    fm_time time; /* since 1970 */
    uint32_t id;
    uint32_t source; /* UDP and TCP: IPv4 addresses in host order*/
    uint32_t destination;
    uint16_t source_port;
    uint16_t destination_port; /* TCP, or 0 on any other stream. In UDP it is the id. */
    uint16_t length;           /* at most FRAME_MAX */
    bool from_master;
};

struct capture_file;

fm_status capture_file_open(const char *path, enum medium medium, struct capture_file **file,
                            struct error *error);
void capture_file_write(struct capture_file *file, const struct capture_record *record,
                        const uint8_t *data);

/* Returns 0, or the errno of the first write that failed. */
int capture_file_flush(struct capture_file *file);
void capture_file_close(struct capture_file *file);

#endif
