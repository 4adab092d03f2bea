/*
 * One slave's I/O connections: taking its inputs, supervising it, and producing for it.
 *
 *   (none) --Allocate--> prepared --packet rates set--> connected --each one heard--> online
 *      ^                                                    |                           |
 *      +---------------- timed out, faulted, or released ---+---------------------------+
 *
 * The start-up job takes the first two steps, and received frames the third. A connected slave is
 * scanned and can be driven, which matters for one that answers nothing but real outputs.
 */
#ifndef FM_DEVICENET_SCANNER_IO_H
#define FM_DEVICENET_SCANNER_IO_H

#include "devicenet/codec/fragment.h"
#include "devicenet/scanner/diagnosis.h"

struct dn_remote;

enum dn_source {
    DN_SOURCE_POLL,
    DN_SOURCE_OTHER, /* strobe, change of state or cyclic */
    DN_SOURCES,
};

/* The watchdog of one connection. */
struct dn_watchdog {
    fm_time timeout;
    fm_time expires;
    fm_time stall_ended; /* when a stall of the host last put it off; 0 once it is fed afresh */
    struct dn_symptoms symptoms;
};

/* The inputs that come by one connection. */
struct dn_input {
    bool used;
    bool scanned; /* it answers commands, as opposed to producing by itself */
    size_t offset;
    size_t size;
    struct dn_watchdog watchdog;
    bool heard;
    bool idle;
    fm_time received;    /* the arrival of the latest whole message's first frame */
    size_t wrong_length; /* of the latest message, if it was refused for that; otherwise 0 */

    /* The commands since it was last heard. */
    fm_time asked_at;     /* of the first, or FM_NEVER */
    bool asked_with_data; /* one of them was not an empty idle message */
    bool answers_idle;    /* on this connection it has answered one that was */

    /* The message that is arriving. */
    struct dn_arrivals arrivals;
    struct dn_assembly assembly;
    uint8_t arriving[DN_IO_MAX];
};

/* Outputs that go by change of state or cyclically. */
struct dn_production {
    bool used;
    fm_time sent_at;
    fm_time due;
    fm_time ack_due;
    unsigned retries;
    struct dn_watchdog watchdog; /* fed by acknowledgements */
    size_t sent_length;
    uint8_t sent[DN_IO_MAX];
};

struct dn_io {
    bool prepared;
    bool connected;
    bool online;
    bool idle;
    bool driven;           /* the application's outputs have been sent on these connections */
    bool was_reachable;    /* the last ones ended before it was online, and it has not been held */
    fm_time restart_limit; /* it seems to have restarted, unless it is heard by then */
    struct dn_input sources[DN_SOURCES];
    uint8_t inputs[DN_SOURCES * DN_IO_MAX];
    struct dn_production production;

    /* A copy of idle_outputs, as idle is also sent to the slave of a device that was just removed.
     */
    bool has_idle_outputs;
    uint8_t idle_outputs[DN_IO_MAX + 1];

    uint64_t missed;
    uint64_t timeouts;
    uint64_t fragment_errors;
    uint64_t oversize_responses;
};

/* What goes to a slave on the poll identifier. */
struct dn_outputs {
    const uint8_t *bytes;
    size_t length;
    bool live; /* they are the application's, as opposed to either form of idle */
};

/* io.c */

/* The connections have been allocated. A producing slave may send before dn_io_connect(). */
void dn_io_prepare(struct dn_remote *remote);

/* Their packet rates have been set, and with them each timeout. */
void dn_io_connect(struct dn_remote *remote);
void dn_io_disconnect(struct dn_remote *remote);

/* A new connection has failed, so outputs that were written for the previous one are old. */
void dn_io_unreachable(struct dn_remote *remote);

/* Takes a Group 1 frame. False if it is not I/O of ours. */
bool dn_io_receive(struct dn_remote *remote, unsigned message, const struct frame *frame);

/* Idle is the device's idle_outputs, or else an empty message. */
struct dn_outputs dn_io_idle_outputs(const struct dn_remote *remote);

/* What to send now. The bytes are valid until the next call. */
struct dn_outputs dn_io_outputs(const struct dn_remote *remote);

/* A poll or strobe has gone out, with so many bytes. */
void dn_io_asked(struct dn_remote *remote, enum dn_source source, size_t length);

/* Whether the input comes only when the application triggers a scan. */
bool dn_io_waits_for_trigger(const struct dn_remote *remote, const struct dn_input *input);

/* supervision.c */

/* Starts a watchdog, which first expires after `wait`. */
void dn_watchdog_start(struct dn_watchdog *watchdog, const struct dn_remote *remote, fm_time wait);

/* The frame being received shows that its connection works. */
void dn_watchdog_feed(struct dn_watchdog *watchdog, const struct dn_remote *remote);

/* The engine is being run so much later than it was due. */
void dn_io_allow_for_stall(struct dn_remote *remote, fm_time lateness);

/* Gives the device up for lost, and starts to look for it again. */
void dn_io_lose(struct dn_remote *remote, fm_status status, const char *message);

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
