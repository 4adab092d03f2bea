/* The envelope of every telegram (manual, 5.6), and how telegrams are found in a byte stream. */
#ifndef FM_PNOZ_CODEC_TELEGRAM_H
#define FM_PNOZ_CODEC_TELEGRAM_H

#include "util/base.h"

enum {
    PNOZ_PAYLOAD_MAX = 40,
    PNOZ_ENVELOPE_SIZE = 10,
    PNOZ_TELEGRAM_MAX = PNOZ_ENVELOPE_SIZE + PNOZ_PAYLOAD_MAX,
    PNOZ_TCP_PORT = 9000,
};

struct pnoz_telegram {
    uint8_t code; /* a request, its confirmation, or an error */
    uint8_t segment_high;
    uint8_t segment_low;
    uint8_t reserved;
    size_t length;
    uint8_t payload[PNOZ_PAYLOAD_MAX];
};

/* These return the number of bytes written. */
size_t pnoz_telegram_encode(const struct pnoz_telegram *telegram, uint8_t bytes[PNOZ_TELEGRAM_MAX]);
size_t pnoz_format_error_encode(uint8_t bytes[PNOZ_TELEGRAM_MAX]);

enum pnoz_piece_kind {
    PNOZ_PIECE_TELEGRAM,
    PNOZ_PIECE_FORMAT_ERROR, /* the reply of 5.9.1, which has an envelope of its own */
    PNOZ_PIECE_BAD_BCC,
    PNOZ_PIECE_BAD_END,
    PNOZ_PIECE_NOISE,
};

/* Holds what has arrived but is not yet a whole piece. Zeroed, it is empty. */
struct pnoz_reader {
    size_t length;
    uint8_t bytes[2 * PNOZ_TELEGRAM_MAX];
};

/* A run of bytes from the stream. */
struct pnoz_piece {
    enum pnoz_piece_kind kind;
    struct pnoz_telegram telegram; /* for PNOZ_PIECE_TELEGRAM */
    size_t length;
    uint8_t bytes[2 * PNOZ_TELEGRAM_MAX];
};

/* Returns how many of the bytes were taken: at least one, once pnoz_reader_next() has said false.
 */
size_t pnoz_reader_fill(struct pnoz_reader *reader, const uint8_t *bytes, size_t length);

/* Removes the first piece. False if the reader is empty or may hold the start of a telegram. */
bool pnoz_reader_next(struct pnoz_reader *reader, struct pnoz_piece *piece);

/*
 * Gives up waiting for the rest of a telegram. Noise that looked like a header may have hidden a
 * whole one, which pnoz_reader_next() then finds. False if the reader is empty.
 */
bool pnoz_reader_abandon(struct pnoz_reader *reader);

#endif
