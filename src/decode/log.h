/* One line of a text log of CAN frames, from candump, PEAK's tools (.trc) or Vector's (.asc). */
#ifndef FM_DECODE_LOG_H
#define FM_DECODE_LOG_H

#include <linux/can.h>

#include "decode/packet.h"

enum {
    LOG_LINE_SIZE = 512,
    LOG_WORDS_MAX = 96, /* more than a CAN FD frame has in any format */
    LOG_COLUMNS_SIZE = 16,
};

enum log_line {
    LOG_UNREADABLE, /* the packet is left alone */
    LOG_PACKET,
    LOG_NO_PACKET, /* a header, a comment, or an event that is no frame */
};

/* What the lines so far say about the later ones. It starts as zeros. */
struct log {
    char trc_columns[LOG_COLUMNS_SIZE]; /* of version 2, a letter for each; otherwise "" */
    bool is_asc;
    bool asc_decimal;
    bool asc_relative; /* each time counts from the line before */
    fm_time asc_time;
    bool after_error_frame;
    uint8_t data[CANFD_MAX_DLEN]; /* the latest packet points into this */
};

enum log_line log_parse(struct log *log, const char *line, struct captured *packet);

/* For the formats. */

/* A line, split at blanks. */
struct log_words {
    size_t count;
    const char *at[LOG_WORDS_MAX];
    char text[LOG_LINE_SIZE];
};

struct log_frame {
    fm_time time;
    const char *channel; /* its number, or NULL */
    uint32_t id;         /* with the flags of linux/can.h */
    bool is_fd;
    size_t length;
};

/* "" past the last. */
const char *log_word(const struct log_words *words, size_t index);

bool log_parse_number(const char *word, int base, uint32_t maximum, uint32_t *number);

/* A number of such units, with a decimal point or comma. */
bool log_parse_time(const char *word, fm_time unit, fm_time *time);

/* Reads frame->length bytes into the log's data, from the word at `first` on. */
bool log_parse_data(struct log *log, const struct log_words *words, size_t first, int base,
                    const struct log_frame *frame);

/* Each fills in the packet and returns LOG_PACKET. An error's text is the words from `first` on. */
enum log_line log_give_frame(const struct log *log, const struct log_frame *frame,
                             struct captured *packet);
enum log_line log_give_error(const struct log_frame *frame, const struct log_words *words,
                             size_t first, struct captured *packet);

void trc_parse_comment(struct log *log, const char *comment);
enum log_line trc_parse(struct log *log, const struct log_words *words, struct captured *packet);
enum log_line asc_parse(struct log *log, const struct log_words *words, struct captured *packet);

#endif
