#include "decode/log.h"

#include <stdlib.h>
#include <string.h>

#include "decode/candump.h"

#define BLANKS " \t"
#define DIGITS "0123456789"

enum {
    NUMBER_DIGITS_MAX = 12
};

const char *log_word(const struct log_words *words, size_t index)
{
    return index < words->count ? words->at[index] : "";
}

bool log_parse_number(const char *word, int base, uint32_t maximum, uint32_t *number)
{
    size_t digits = strspn(word, base == 16 ? DIGITS "abcdefABCDEF" : DIGITS);
    if (digits == 0 || digits > NUMBER_DIGITS_MAX || word[digits] != '\0') {
        return false;
    }
    uint64_t value = strtoull(word, NULL, base);
    *number = (uint32_t)value;
    return value <= maximum;
}

bool log_parse_time(const char *word, fm_time unit, fm_time *time)
{
    size_t digits = strspn(word, DIGITS);
    int64_t whole = strtoll(word, NULL, 10);
    if (digits == 0 || whole >= FM_NEVER / unit - 1) {
        return false;
    }
    *time = whole * unit;
    word += digits;
    if (*word == '.' || *word == ',') {
        for (word++; *word >= '0' && *word <= '9'; word++) {
            unit /= 10;
            *time += (*word - '0') * unit;
        }
    }
    return *word == '\0';
}

bool log_parse_data(struct log *log, const struct log_words *words, size_t first, int base,
                    const struct log_frame *frame)
{
    if (frame->length > (frame->is_fd ? CANFD_MAX_DLEN : CAN_MAX_DLEN)) {
        return false;
    }
    for (size_t i = 0; i < frame->length; i++) {
        const char *word = log_word(words, first + i);
        uint32_t byte = 0;
        /* A single hex digit is a line that was cut off within a byte. */
        if (!log_parse_number(word, base, UINT8_MAX, &byte) || (base == 16 && strlen(word) != 2)) {
            return false;
        }
        log->data[i] = (uint8_t)byte;
    }
    return true;
}

static void give_origin(const struct log_frame *frame, struct captured *packet)
{
    packet->time = frame->time;
    if (frame->channel != NULL) {
        text_format(packet->interface, sizeof packet->interface, "bus%s", frame->channel);
    }
}

enum log_line log_give_frame(const struct log *log, const struct log_frame *frame,
                             struct captured *packet)
{
    give_origin(frame, packet);
    packet_from_can(frame->id, frame->is_fd, log->data, frame->length, packet);
    return LOG_PACKET;
}

enum log_line log_give_error(const struct log_frame *frame, const struct log_words *words,
                             size_t first, struct captured *packet)
{
    give_origin(frame, packet);
    packet_describe(packet, "can_error", "%s", log_word(words, first));
    for (size_t i = first + 1; i < words->count; i++) {
        text_append(packet->text, sizeof packet->text, " %s", words->at[i]);
    }
    return LOG_PACKET;
}

static void split(const char *line, struct log_words *words)
{
    size_t length = size_min(strlen(line), sizeof words->text - 1);
    memcpy(words->text, line, length);
    words->text[length] = '\0';
    words->count = 0;
    char *rest = NULL;
    for (const char *word = strtok_r(words->text, BLANKS, &rest);
         word != NULL && words->count < LOG_WORDS_MAX; word = strtok_r(NULL, BLANKS, &rest)) {
        words->at[words->count++] = word;
    }
}

/* No line fits two formats, so a piece of a log that lacks its header is read too. */
enum log_line log_parse(struct log *log, const char *line, struct captured *packet)
{
    const char *start = line + strspn(line, BLANKS);
    if (*start == ';') {
        trc_parse_comment(log, start + 1);
        return LOG_NO_PACKET;
    }
    /* candump -e explains an error frame on lines that begin with a tab. */
    if (*start == '\0' || *start == '#' || (log->after_error_frame && line[0] == '\t')) {
        return LOG_NO_PACKET;
    }
    if (candump_parse(line, log->data, packet)) {
        log->after_error_frame = strcmp(packet->kind, "can_error") == 0;
        return LOG_PACKET;
    }
    log->after_error_frame = false;
    struct log_words words;
    split(line, &words);
    enum log_line result = trc_parse(log, &words, packet);
    return result != LOG_UNREADABLE ? result : asc_parse(log, &words, packet);
}
