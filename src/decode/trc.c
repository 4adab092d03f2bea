/*
 * PEAK-System's trace files, as PCAN-View and PCAN-Explorer write them. Times are in milliseconds.
 *
 *     version 1.0     1)    38  042E  6  00 4B 03 01 01 00
 *     version 1.1     1)    38.4  Tx  042E  6  00 4B 03 01 01 00
 *     version 1.2     1)    38.400 1  Tx  042E  6  00 4B 03 01 01 00
 *     version 1.3     1)    38.400 1  Tx  042E -  6  00 4B 03 01 01 00
 *     version 2       1     38.400 DT 1  042E Tx -  6  00 4B 03 01 01 00
 *
 * Version 2 lists its columns in the header, by letter: ";$COLUMNS=N,O,T,B,I,d,R,L,D". Version 1 is
 * read by the same letters, which are told from the shape of the line.
 */
#include <string.h>

#include "decode/log.h"

enum {
    COLUMN_OFFSET = 'O',
    COLUMN_TYPE = 'T',
    COLUMN_BUS = 'B',
    COLUMN_ID = 'I',
    COLUMN_LENGTH = 'l',
    COLUMN_LENGTH_CODE = 'L',
    COLUMN_DATA = 'D',
    STANDARD_ID_DIGITS = 4,
};

void trc_parse_comment(struct log *log, const char *comment)
{
    const char *letters = text_after(comment, "$COLUMNS=");
    if (text_after(comment, "$FILEVERSION=2.0") != NULL) {
        letters = "N,O,T,I,d,l,D"; /* unless it goes on to list others */
    }
    if (letters == NULL) {
        return;
    }
    size_t count = 0;
    for (; *letters != '\0' && count < sizeof log->trc_columns - 1; letters++) {
        if (strchr(", \t", *letters) == NULL) {
            log->trc_columns[count++] = *letters;
        }
    }
    log->trc_columns[count] = '\0';
}

static bool is_one_of(const char *word, const char *const *choices)
{
    while (*choices != NULL && strcmp(word, *choices) != 0) {
        choices++;
    }
    return *choices != NULL;
}

static const char *columns_of(const struct log *log, const struct log_words *words)
{
    static const char *const types[] = {"Rx", "Tx", "Warng", "Error", NULL};
    const char *number = log_word(words, 0);
    size_t digits = strspn(number, "0123456789");
    if (digits == 0 || strcmp(number + digits, ")") != 0) {
        return log->trc_columns;
    }
    if (is_one_of(log_word(words, 2), types)) {
        return "NOTILD";
    }
    if (is_one_of(log_word(words, 3), types)) {
        return strcmp(log_word(words, 5), "-") == 0 ? "NOBTIRLD" : "NOBTILD";
    }
    return "NOILD";
}

/* SIZE_MAX if there is no such column. */
static size_t position_of(const char *columns, char letter)
{
    const char *found = strchr(columns, letter);
    return found != NULL ? (size_t)(found - columns) : SIZE_MAX;
}

static bool parse_id(const char *word, struct log_frame *frame)
{
    bool extended = strlen(word) > STANDARD_ID_DIGITS;
    bool good = log_parse_number(word, 16, extended ? CAN_EFF_MASK : CAN_SFF_MASK, &frame->id);
    frame->id |= extended ? CAN_EFF_FLAG : 0;
    return good;
}

static bool parse_content(struct log *log, const struct log_words *words, const char *columns,
                          struct log_frame *frame)
{
    static const char *const fd_types[] = {"FD", "FB", "FE", "BI", NULL};
    static const char *const data_types[] = {"DT", "Rx", "Tx", "", NULL};
    const char *type = log_word(words, position_of(columns, COLUMN_TYPE));
    size_t first = position_of(columns, COLUMN_DATA);
    if (strcmp(type, "RR") == 0 || strcmp(log_word(words, first), "RTR") == 0) {
        frame->id |= CAN_RTR_FLAG;
        return true;
    }
    size_t at =
        size_min(position_of(columns, COLUMN_LENGTH), position_of(columns, COLUMN_LENGTH_CODE));
    uint32_t stated = 0;
    frame->is_fd = is_one_of(type, fd_types);
    if (first > words->count || (!frame->is_fd && !is_one_of(type, data_types)) ||
        !log_parse_number(log_word(words, at), 10, CANFD_MAX_DLEN, &stated)) {
        return false;
    }
    frame->length = words->count - first;
    return (frame->is_fd || frame->length == size_min(stated, CAN_MAX_DLEN)) &&
           log_parse_data(log, words, first, 16, frame);
}

enum log_line trc_parse(struct log *log, const struct log_words *words, struct captured *packet)
{
    static const char *const error_types[] = {"Warng", "Error", "ST", "EC", "ER", NULL};
    const char *columns = columns_of(log, words);
    size_t type_at = position_of(columns, COLUMN_TYPE);
    size_t id_at = position_of(columns, COLUMN_ID);
    size_t bus_at = position_of(columns, COLUMN_BUS);
    struct log_frame frame = {.channel = bus_at < words->count ? words->at[bus_at] : NULL};
    if (!log_parse_time(log_word(words, position_of(columns, COLUMN_OFFSET)), FM_MS(1),
                        &frame.time)) {
        return LOG_UNREADABLE;
    }
    if (strcmp(log_word(words, type_at), "EV") == 0) {
        return LOG_NO_PACKET; /* a user's note */
    }
    /* Version 1.0 has no types, and gives a change of the bus's status this identifier. */
    if (is_one_of(log_word(words, type_at), error_types) ||
        strcmp(log_word(words, id_at), "FFFFFFFF") == 0) {
        return log_give_error(&frame, words, size_min(type_at, id_at), packet);
    }
    return parse_id(log_word(words, id_at), &frame) && parse_content(log, words, columns, &frame)
               ? log_give_frame(log, &frame, packet)
               : LOG_UNREADABLE;
}
