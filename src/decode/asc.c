/*
 * Vector's ASCII logs, as CANalyzer and CANoe write them. Times are in seconds.
 *
 *     base hex  timestamps absolute
 *        0.038400 1  42E  Tx  d 6 00 4B 03 01 01 00  Length = 192000 BitCount = 99 ID = 1070
 *        0.038400 CANFD 1 Tx 42E  0 0 6 6 00 4B 03 01 01 00  192000 99 0 ...
 *
 * An interface that can do CAN FD may log classic frames in the second form too. Either form may
 * give a frame's name from a database. Many other kinds of event have a line; they are passed over.
 */
#include <string.h>

#include "decode/log.h"

/* Where the words of a frame stand. */
enum {
    AT_CHANNEL = 1,
    AT_ID,
    AT_DIRECTION,
    AT_KIND,
    AT_LENGTH,
    AT_DATA,
};

enum {
    FD_AT_CHANNEL = 2,
    FD_AT_DIRECTION,
    FD_AT_ID,
    FD_AT_LENGTH = 8,          /* one more if a name follows the identifier */
    FD_WORDS_BEFORE_FLAGS = 2, /* after the data */
    FD_FLAG_REMOTE = 0x0010,
    FD_FLAG_FD = 0x1000,
    LENGTH_CODE_MAX = 15,
};

static bool word_is(const struct log_words *words, size_t index, const char *text)
{
    return text_equal(log_word(words, index), text);
}

static bool is_direction(const struct log_words *words, size_t index)
{
    return word_is(words, index, "Rx") || word_is(words, index, "Tx");
}

static bool parse_header(struct log *log, const struct log_words *words)
{
    if (word_is(words, 0, "base") && (word_is(words, 1, "hex") || word_is(words, 1, "dec"))) {
        log->is_asc = true;
        log->asc_decimal = word_is(words, 1, "dec");
        log->asc_relative = word_is(words, 3, "relative");
        return true;
    }
    return word_is(words, 0, "date") || word_is(words, 0, "internal") ||
           word_is(words, 1, "internal") || word_is(words, 1, "Triggerblock") ||
           text_after(log_word(words, 0), "//") != NULL;
}

/* An extended identifier ends in x. */
static bool parse_id(const char *word, int base, struct log_frame *frame)
{
    char digits[LOG_COLUMNS_SIZE];
    size_t length = strcspn(word, "xX");
    bool extended = word[length] != '\0';
    text_format(digits, sizeof digits, "%.*s", (int)length, word);
    bool good = log_parse_number(digits, base, extended ? CAN_EFF_MASK : CAN_SFF_MASK, &frame->id);
    frame->id |= extended ? CAN_EFF_FLAG : 0;
    return good && strlen(word + length) <= 1;
}

/* The identifier at the end of a line is decimal, and is there even if a name has taken its place.
 */
static bool find_id(const struct log_words *words, int base, struct log_frame *frame)
{
    for (size_t i = AT_LENGTH; i < words->count; i++) {
        if (word_is(words, i, "ID") && word_is(words, i + 1, "=")) {
            return parse_id(log_word(words, i + 2), 10, frame);
        }
    }
    return parse_id(log_word(words, AT_ID), base, frame);
}

static bool parse_classic(struct log *log, const struct log_words *words, int base,
                          struct log_frame *frame)
{
    uint32_t code = 0;
    if (!find_id(words, base, frame)) {
        return false;
    }
    if (word_is(words, AT_KIND, "r")) {
        frame->id |= CAN_RTR_FLAG;
        return true;
    }
    if (!word_is(words, AT_KIND, "d") ||
        !log_parse_number(log_word(words, AT_LENGTH), base, LENGTH_CODE_MAX, &code)) {
        return false;
    }
    frame->length = size_min(code, CAN_MAX_DLEN);
    return log_parse_data(log, words, AT_DATA, base, frame);
}

static bool parse_fd(struct log *log, const struct log_words *words, int base,
                     struct log_frame *frame)
{
    bool named = !word_is(words, FD_AT_ID + 1, "0") && !word_is(words, FD_AT_ID + 1, "1");
    size_t at = FD_AT_LENGTH + (named ? 1U : 0U);
    uint32_t length = 0;
    uint32_t flags = 0;
    if (!parse_id(log_word(words, FD_AT_ID), base, frame) ||
        !log_parse_number(log_word(words, at), 10, CANFD_MAX_DLEN, &length) ||
        !log_parse_number(log_word(words, at + 1 + length + FD_WORDS_BEFORE_FLAGS), 16, UINT32_MAX,
                          &flags)) {
        return false;
    }
    frame->length = length;
    frame->is_fd = (flags & FD_FLAG_FD) != 0;
    frame->id |= (flags & FD_FLAG_REMOTE) != 0 ? CAN_RTR_FLAG : 0;
    return log_parse_data(log, words, at + 1, base, frame);
}

enum log_line asc_parse(struct log *log, const struct log_words *words, struct captured *packet)
{
    struct log_frame frame = {0};
    if (!log_parse_time(log_word(words, 0), FM_SECONDS(1), &frame.time)) {
        return parse_header(log, words) ? LOG_NO_PACKET : LOG_UNREADABLE;
    }
    if (log->asc_relative) {
        frame.time = log->asc_time = time_after(log->asc_time, frame.time);
    }
    bool fd_form = word_is(words, AT_CHANNEL, "CANFD");
    size_t id_at = fd_form ? FD_AT_ID : AT_ID;
    uint32_t channel = 0;
    frame.channel = log_word(words, fd_form ? FD_AT_CHANNEL : AT_CHANNEL);
    bool has_channel = log_parse_number(frame.channel, 10, UINT8_MAX, &channel);
    if (has_channel && word_is(words, id_at, "ErrorFrame")) {
        return log_give_error(&frame, words, id_at, packet);
    }
    if (!has_channel || !is_direction(words, fd_form ? FD_AT_DIRECTION : AT_DIRECTION)) {
        return log->is_asc && words->count > AT_DIRECTION ? LOG_NO_PACKET : LOG_UNREADABLE;
    }
    int base = log->asc_decimal ? 10 : 16;
    return (fd_form ? parse_fd : parse_classic)(log, words, base, &frame)
               ? log_give_frame(log, &frame, packet)
               : LOG_UNREADABLE;
}
