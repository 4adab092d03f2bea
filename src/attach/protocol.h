/*
 * What passes between a master and a view, over a SOCK_SEQPACKET socket.
 *
 * A message holds whole records. A record is its length and its type, 32 bits each, and then its
 * fields. A field is a 64-bit number, or such a number and that many bytes; a text ends with a NUL
 * that its length counts. All is little-endian. A reader ignores fields past those that it knows,
 * and a view ignores unknown records, so both can be added without a new version.
 *
 *     view                              master
 *     one request a message     --->    its records, if any, and then DONE
 *                               <---    at any time: EVENT, FINDING, REPLY, FRAME, LOSSES, and for
 *                                       a followed cycle DEVICE_STATE... CYCLE
 *
 * Networks and devices are named by their places in the description, with -1 for none.
 */
#ifndef FM_ATTACH_PROTOCOL_H
#define FM_ATTACH_PROTOCOL_H

#include "util/text.h"

enum {
    ATTACH_VERSION = 1,
    ATTACH_MESSAGE_MAX = 65536,
    ATTACH_DATA_MAX = 20480, /* of one device's inputs or outputs; all of FL-net's is 17408 */
    ATTACH_CLIENTS = 16,
    RECORD_HEADER = 8,
};

/* How long a view waits for DONE. */
#define ATTACH_ANSWER_LIMIT FM_SECONDS(3)

/* A client's forces end when its last request is this old, and a request to act is void. */
#define ATTACH_SILENCE_LIMIT FM_SECONDS(2)

enum record_type {
    /* Requests. Each begins with the CLOCK_MONOTONIC at which it was sent. */
    REQUEST_HELLO = 1,      /* version; answered by WELCOME and the description */
    REQUEST_KEEP_ALIVE = 2, /* the only one without a DONE */
    REQUEST_STATE = 3,      /* answered by NETWORK_STATE..., DEVICE_STATE... and MASTER_STATE */
    REQUEST_FOLLOW = 4,     /* device */
    REQUEST_CAPTURE = 5,    /* network */
    REQUEST_READ = 6,       /* network, timeout, address, item */
    REQUEST_WRITE = 7,      /* network, timeout, address, item, value */
    REQUEST_DISCOVER = 8,   /* network, duration */
    REQUEST_FORCE = 9,      /* device, lifetime, values, mask; both empty to end it */

    RECORD_DONE = 32,    /* status, message; also, unasked, the reason for turning a client away */
    RECORD_WELCOME = 33, /* fm_attach, time of the start */
    RECORD_EVENT = 34,   /* time, kind, network, device, state, status, message */
    RECORD_FINDING = 35, /* is_device, address, json, plant, text */
    RECORD_REPLY = 36,   /* status, code, data, message, text, json */
    RECORD_CYCLE = 37,   /* time, network */
    RECORD_LOSSES = 38,  /* totals of events, cycles and frames that were left out */

    /* mirror.c has the fields of these. */
    RECORD_NETWORK = 48,
    RECORD_DEVICE = 49,
    RECORD_SIGNAL = 50,
    RECORD_KEY = 51,
    RECORD_MASTER_STATE = 52,
    RECORD_NETWORK_STATE = 53,
    RECORD_DEVICE_STATE = 54,
    RECORD_FRAME = 55,
};

struct writer {
    uint8_t *bytes; /* NULL only measures */
    size_t capacity;
    size_t length;
    size_t record;   /* where the open record begins */
    bool overflowed; /* until writer_rewind() */
};

void write_begin(struct writer *writer, enum record_type type);
void write_number(struct writer *writer, int64_t number);
void write_bytes(struct writer *writer, const void *bytes, size_t length);
void write_text(struct writer *writer, const char *text);

/* As write_bytes(), but returns where the caller is to put them, or NULL if they do not fit. */
uint8_t *write_room(struct writer *writer, size_t length);
void write_end(struct writer *writer);

/* A whole RECORD_DONE. */
void write_done(struct writer *writer, fm_status status, const char *message);

/* Takes back all that was written since the writer had that length. */
void writer_rewind(struct writer *writer, size_t length);

/* After a mistake each call gives a harmless value, so a record needs one check, at its end. */
struct reader {
    uint8_t *at;
    size_t left;
    bool failed;
};

/* Takes the next record from a message. False if what is left is not one. */
bool read_record(struct reader *message, uint32_t *type, struct reader *record);

int64_t read_number(struct reader *reader);
int64_t read_within(struct reader *reader, int64_t minimum, int64_t maximum);

/* Not negative, and small enough that two can be added. */
fm_time read_time(struct reader *reader);
fm_status read_status(struct reader *reader);

/* These point into the message. A text is made printable there, but for its newlines. */
const uint8_t *read_bytes(struct reader *reader, size_t *length);
const char *read_text(struct reader *reader);

#endif
