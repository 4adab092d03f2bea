/* One slave's I/O connections: taking its inputs, supervising it, and producing for it. */
#ifndef FM_DEVICENET_SCANNER_IO_H
#define FM_DEVICENET_SCANNER_IO_H

#include "devicenet/codec/fragment.h"

struct dn_remote;

enum dn_source {
    DN_SOURCE_POLL,
    DN_SOURCE_OTHER, /* strobe, change of state or cyclic */
    DN_SOURCES,
};

/* The inputs that come by one connection. */
struct dn_input {
    bool used;
    bool scanned; /* it answers commands, as opposed to producing by itself */
    size_t offset;
    size_t size;
    fm_time timeout;
    fm_time expires;
    fm_time asked_at; /* of the first command since it was last heard, or FM_NEVER */
    bool heard;
    bool idle;
    size_t wrong_length; /* of the latest message, if it was refused for that; otherwise 0 */
    fm_time piece_at;
    struct dn_assembly assembly;
    uint8_t arriving[DN_IO_MAX];
};

/* Outputs that go by change of state or cyclically. */
struct dn_production {
    bool used;
    bool was_idle;
    fm_time sent_at;
    fm_time due;
    fm_time ack_due;
    unsigned retries;
    fm_time timeout;
    fm_time expires; /* unless an acknowledgement comes */
    uint8_t sent[DN_IO_MAX];
};

struct dn_io {
    bool prepared;
    bool connected;
    bool online;
    bool idle;
    fm_time restart_limit; /* it seems to have restarted, unless it is heard by then */
    struct dn_input sources[DN_SOURCES];
    uint8_t inputs[DN_SOURCES * DN_IO_MAX];
    struct dn_production production;
    uint64_t missed;
    uint64_t timeouts;
};

/* io.c */

/* The connections have been allocated. A producing slave may send before dn_io_connect(). */
void dn_io_prepare(struct dn_remote *remote);

/* Their packet rates have been set, and with them each timeout. */
void dn_io_connect(struct dn_remote *remote);
void dn_io_disconnect(struct dn_remote *remote);

/* Gives the device up for lost, and starts to look for it again. */
void dn_io_lose(struct dn_remote *remote, fm_status status, const char *message);

/* Takes a Group 1 frame. False if it is not I/O of ours. */
bool dn_io_receive(struct dn_remote *remote, unsigned message, const struct frame *frame);

/* A poll or strobe has gone out. */
void dn_io_asked(struct dn_remote *remote, enum dn_source source);

/* Returns the next deadline. */
fm_time dn_io_run(struct dn_remote *remote);

/* production.c */

void dn_production_start(struct dn_remote *remote);

/* Has the outputs sent if they have changed. */
void dn_production_sample(struct dn_remote *remote);
void dn_production_sent(struct dn_remote *remote, const uint8_t *outputs, size_t length);
void dn_production_acknowledged(struct dn_remote *remote);
fm_time dn_production_run(struct dn_remote *remote);

#endif
