/* The six requests of the manual's section 5.8, their replies, and the errors of 5.9. */
#ifndef FM_PNOZ_CODEC_MESSAGE_H
#define FM_PNOZ_CODEC_MESSAGE_H

#include <fieldmaster/pnoz.h>

#include "pnoz/codec/telegram.h"

enum pnoz_form {
    PNOZ_WRITE,      /* 14/01: masked virtual inputs */
    PNOZ_WRITE_READ, /* 14/02: the same with a control byte, for virtual outputs and LEDs */
    PNOZ_READ,       /* 2C/01: virtual inputs and outputs */
    PNOZ_READ_LEDS,  /* 2C/02: the same with LEDs */
    PNOZ_TABLE,      /* 2F: one segment */
    PNOZ_IMAGE,      /* 5C: the fieldbus image, both ways */
    PNOZ_FORMS,
};

enum pnoz_error_code {
    PNOZ_ERROR_FORMAT = 0x02, /* not a code on the wire: it stands for the reply of 5.9.1 */
    PNOZ_ERROR_BCC = 0x62,
    PNOZ_ERROR_CANNOT_EXECUTE = 0x63,
    PNOZ_ERROR_UNKNOWN_REQUEST = 0x64,
    PNOZ_ERROR_NO_TABLE = 0x67,
    PNOZ_ERROR_NOT_READY = 0x68,
};

enum {
    PNOZ_CONTROL_WATCHDOG = 0x07, /* an index into the watchdog's times */
    PNOZ_CONTROL_LOG = 0x20,      /* an expiry makes an entry in the error stack */
    PNOZ_CONTROL_DELAY = 0x40,    /* the reply waits for one cycle of the controller */
    PNOZ_CONTROL_PROTECT = 0x80,  /* 5C only: nothing is written */
    PNOZ_NO_SEGMENT = 0xFF,
};

/* The 32-byte image of 4.1. The virtual I/O come first. */
enum {
    PNOZ_IMAGE_LEDS = 16,
    PNOZ_IMAGE_TABLE = 17,
    PNOZ_IMAGE_SEGMENT = 18,
    PNOZ_IMAGE_DATA = 19,
};

/* A request or a reply. Fields that its form does not carry are zero, or ignored. */
struct pnoz_message {
    enum pnoz_form form;
    bool is_reply;
    uint8_t control;
    uint8_t inputs[FM_PNOZ_IO_SIZE]; /* the controller's virtual inputs */
    uint8_t mask[FM_PNOZ_IO_SIZE];
    uint8_t outputs[FM_PNOZ_IO_SIZE];
    uint8_t leds;
    uint8_t table;
    uint8_t segment;
    uint8_t data[FM_PNOZ_SEGMENT_SIZE];
};

enum pnoz_meaning {
    PNOZ_IS_MESSAGE,
    PNOZ_IS_ERROR,      /* the telegram's code says which */
    PNOZ_IS_WRONG_SIZE, /* form and is_reply are known, but the payload does not fit them */
    PNOZ_IS_UNKNOWN,
};

/* These return the number of bytes written. */
size_t pnoz_message_encode(const struct pnoz_message *message, uint8_t bytes[PNOZ_TELEGRAM_MAX]);
size_t pnoz_error_encode(uint8_t code, uint8_t bytes[PNOZ_TELEGRAM_MAX]);

/* Reserved bytes may hold anything. */
enum pnoz_meaning pnoz_message_decode(const struct pnoz_telegram *telegram,
                                      struct pnoz_message *message);

/* As the manual writes it, such as "14/02". */
const char *pnoz_form_name(enum pnoz_form form);

/* The bytes of a request and its reply together. */
size_t pnoz_exchange_size(enum pnoz_form form);

const char *pnoz_error_meaning(uint8_t code);

/* The time that a control byte gives the watchdog, or 0 if it turns it off. */
fm_time pnoz_watchdog_time(uint8_t control);

/* Appends the names of the LEDs that are set, such as "RUN DIAG", or "none". */
void pnoz_append_leds(char *text, size_t size, uint8_t leds);

#endif
