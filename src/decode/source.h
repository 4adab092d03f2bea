/* The packets of a capture file or text log, one at a time. It never seeks. */
#ifndef FM_DECODE_SOURCE_H
#define FM_DECODE_SOURCE_H

#include <pcap/pcap.h>
#include <stdio.h>

#include "decode/log.h"

struct source {
    FILE *file;
    uint64_t number;    /* of the latest packet or line */
    struct error error; /* why it ended early */

    pcap_t *pcap; /* NULL for a log */

    bool is_utf16;
    size_t probe_left;      /* while opening: how much more may be read in search of a frame */
    uint64_t unread_before; /* lines before the first frame that are yet to be reported */
    bool first_pending;     /* the first frame has been read, but not handed out */
    struct captured first;
    bool line_ended; /* with a newline */
    char line[LOG_LINE_SIZE];
    struct log log;
};

/* Takes over the file, even when it fails with FM_ERR_BAD_FILE and source->error. */
fm_status source_open(struct source *source, FILE *file);
void source_close(struct source *source);

/* False at the end. The packet's data is valid until the next call. */
bool source_next(struct source *source, struct captured *packet);

#endif
