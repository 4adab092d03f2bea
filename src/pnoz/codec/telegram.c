#include "pnoz/codec/telegram.h"

#include <string.h>

enum {
    AT_LENGTH = 3,
    AT_CODE = 4,
    AT_SEGMENT_HIGH = 5,
    AT_SEGMENT_LOW = 6,
    AT_RESERVED = 7,
    AT_PAYLOAD = 8,
    LENGTH_OF_EMPTY = 5, /* the length byte counts from the code to the BCC */
    END_BYTE = 0x10,
};

static const uint8_t start_bytes[] = {0x05, 0x15, 0x00};
static const uint8_t format_error[] = {0x05, 0x02, 0x00, 0x02, 0x00, 0x02, 0x10};

static uint8_t block_check(const uint8_t *bytes, size_t payload_length)
{
    unsigned sum = 0;
    for (size_t i = AT_CODE; i < AT_PAYLOAD + payload_length; i++) {
        sum += bytes[i];
    }
    return (uint8_t)(0U - sum);
}

size_t pnoz_telegram_encode(const struct pnoz_telegram *telegram, uint8_t bytes[PNOZ_TELEGRAM_MAX])
{
    memcpy(bytes, start_bytes, sizeof start_bytes);
    bytes[AT_LENGTH] = (uint8_t)(LENGTH_OF_EMPTY + telegram->length);
    bytes[AT_CODE] = telegram->code;
    bytes[AT_SEGMENT_HIGH] = telegram->segment_high;
    bytes[AT_SEGMENT_LOW] = telegram->segment_low;
    bytes[AT_RESERVED] = telegram->reserved;
    memcpy(bytes + AT_PAYLOAD, telegram->payload, telegram->length);
    bytes[AT_PAYLOAD + telegram->length] = block_check(bytes, telegram->length);
    bytes[AT_PAYLOAD + telegram->length + 1] = END_BYTE;
    return PNOZ_ENVELOPE_SIZE + telegram->length;
}

size_t pnoz_format_error_encode(uint8_t bytes[PNOZ_TELEGRAM_MAX])
{
    memcpy(bytes, format_error, sizeof format_error);
    return sizeof format_error;
}

/* These two judge by the bytes that have come so far. */

static bool may_be_format_error(const uint8_t *bytes, size_t length)
{
    return memcmp(bytes, format_error, size_min(length, sizeof format_error)) == 0;
}

static bool may_be_telegram(const uint8_t *bytes, size_t length)
{
    if (memcmp(bytes, start_bytes, size_min(length, sizeof start_bytes)) != 0) {
        return false;
    }
    return length <= AT_LENGTH || (bytes[AT_LENGTH] >= LENGTH_OF_EMPTY &&
                                   bytes[AT_LENGTH] <= LENGTH_OF_EMPTY + PNOZ_PAYLOAD_MAX);
}

/* Where the next piece may begin, after the first byte and no later than limit. */
static size_t next_start(const struct pnoz_reader *reader, size_t limit)
{
    size_t at = 1;
    while (at < limit && !may_be_telegram(reader->bytes + at, reader->length - at) &&
           !may_be_format_error(reader->bytes + at, reader->length - at)) {
        at++;
    }
    return at;
}

static void discard(struct pnoz_reader *reader, size_t count)
{
    reader->length -= count;
    memmove(reader->bytes, reader->bytes + count, reader->length);
}

static bool take(struct pnoz_reader *reader, enum pnoz_piece_kind kind, size_t length,
                 struct pnoz_piece *piece)
{
    piece->kind = kind;
    piece->length = length;
    memcpy(piece->bytes, reader->bytes, length);
    discard(reader, length);
    return true;
}

static bool take_telegram(struct pnoz_reader *reader, struct pnoz_piece *piece)
{
    const uint8_t *bytes = reader->bytes;
    if (reader->length <= AT_LENGTH) {
        return false;
    }
    size_t payload_length = (size_t)bytes[AT_LENGTH] - LENGTH_OF_EMPTY;
    size_t length = PNOZ_ENVELOPE_SIZE + payload_length;
    if (reader->length < length) {
        return false;
    }
    /* A damaged telegram may be one that was cut short, with the next already inside its length. */
    if (bytes[length - 1] != END_BYTE) {
        return take(reader, PNOZ_PIECE_BAD_END, next_start(reader, length), piece);
    }
    if (bytes[length - 2] != block_check(bytes, payload_length)) {
        return take(reader, PNOZ_PIECE_BAD_BCC, next_start(reader, length), piece);
    }
    piece->telegram = (struct pnoz_telegram){
        .code = bytes[AT_CODE],
        .segment_high = bytes[AT_SEGMENT_HIGH],
        .segment_low = bytes[AT_SEGMENT_LOW],
        .reserved = bytes[AT_RESERVED],
        .length = payload_length,
    };
    memcpy(piece->telegram.payload, bytes + AT_PAYLOAD, payload_length);
    return take(reader, PNOZ_PIECE_TELEGRAM, length, piece);
}

size_t pnoz_reader_fill(struct pnoz_reader *reader, const uint8_t *bytes, size_t length)
{
    size_t count = size_min(length, sizeof reader->bytes - reader->length);
    memcpy(reader->bytes + reader->length, bytes, count);
    reader->length += count;
    return count;
}

bool pnoz_reader_next(struct pnoz_reader *reader, struct pnoz_piece *piece)
{
    if (reader->length == 0) {
        return false;
    }
    if (may_be_telegram(reader->bytes, reader->length)) {
        return take_telegram(reader, piece);
    }
    if (may_be_format_error(reader->bytes, reader->length)) {
        return reader->length >= sizeof format_error &&
               take(reader, PNOZ_PIECE_FORMAT_ERROR, sizeof format_error, piece);
    }
    return take(reader, PNOZ_PIECE_NOISE, next_start(reader, reader->length), piece);
}

bool pnoz_reader_abandon(struct pnoz_reader *reader)
{
    if (reader->length == 0) {
        return false;
    }
    discard(reader, next_start(reader, reader->length));
    return true;
}
