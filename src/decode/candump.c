#include "decode/candump.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#define BLANKS " \t"
#define DIGITS "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"
#define LAST_SECOND (FM_NEVER / FM_SECONDS(1) - 1)

enum {
    STANDARD_ID_DIGITS = 3,
    EXTENDED_ID_DIGITS = 8,
    WORDS_BEFORE_ID = 4, /* "can0 RX - -" */
};

struct can_line {
    uint32_t id;
    bool is_fd;
    uint8_t *data;
    size_t length;
};

/* The scan_ functions return what follows the item, or NULL if it is not there. */

static const char *skip_blanks(const char *text)
{
    return text + strspn(text, BLANKS);
}

static bool ends_word(const char *text)
{
    return *text == '\0' || strchr(BLANKS, *text) != NULL;
}

static const char *scan_seconds(const char *text, int64_t *seconds)
{
    struct tm date = {0};
    const char *rest = strptime(text, "%Y-%m-%d %H:%M:%S", &date);
    if (rest != NULL) {
        *seconds = timegm(&date); /* the log names no time zone */
        return rest;
    }
    size_t digits = strspn(text, DIGITS);
    *seconds = strtoll(text, NULL, 10);
    return digits > 0 ? text + digits : NULL;
}

static const char *scan_time(const char *text, fm_time *time)
{
    int64_t seconds = 0;
    text = scan_seconds(skip_blanks(text), &seconds);
    if (text == NULL || seconds < 0 || seconds > LAST_SECOND) {
        return NULL;
    }
    *time = FM_SECONDS(seconds);
    if (*text == '.') {
        fm_time weight = FM_SECONDS(1);
        for (text++; *text >= '0' && *text <= '9'; text++) {
            weight /= 10;
            *time += (*text - '0') * weight;
        }
    }
    return *text == ')' ? text + 1 : NULL;
}

static const char *scan_id(const char *text, uint32_t *id)
{
    size_t digits = strspn(text, HEX_DIGITS);
    if (digits == 0 || (digits > STANDARD_ID_DIGITS && digits != EXTENDED_ID_DIGITS)) {
        return NULL;
    }
    *id = (uint32_t)strtoul(text, NULL, 16);
    if (digits == EXTENDED_ID_DIGITS) {
        *id |= *id & CAN_ERR_FLAG ? 0 : CAN_EFF_FLAG;
    } else if (*id > CAN_SFF_MASK) {
        return NULL;
    }
    return text + digits;
}

static const char *scan_byte(const char *text, struct can_line *line)
{
    size_t limit = line->is_fd ? CANFD_MAX_DLEN : CAN_MAX_DLEN;
    if (strspn(text, HEX_DIGITS) < 2 || line->length == limit) {
        return NULL;
    }
    const char pair[] = {text[0], text[1], '\0'};
    line->data[line->length++] = (uint8_t)strtoul(pair, NULL, 16);
    return text + 2;
}

/* What follows "41C#". Only a note of the direction may come after it. */
static bool parse_compact(const char *text, struct can_line *line)
{
    if (*text == 'R' || *text == 'r') {
        line->id |= CAN_RTR_FLAG;
        return true;
    }
    if (text[0] == '#' && strspn(text + 1, HEX_DIGITS) > 0) {
        line->is_fd = true;
        text += 2;
    }
    while (text != NULL && !ends_word(text) && *text != '_') { /* "_9" is a raw length code */
        text = *text == '.' ? text + 1 : scan_byte(text, line);
    }
    return text != NULL && strspn(skip_blanks(text), HEX_DIGITS) == 0;
}

/* What follows "41C [". */
static bool parse_spaced(const char *text, struct can_line *line)
{
    size_t digits = strspn(text, DIGITS);
    if (digits < 1 || digits > 2 || text[digits] != ']') {
        return false;
    }
    size_t count = strtoul(text, NULL, 10);
    line->is_fd = digits == 2;
    text = skip_blanks(text + digits + 1);
    if (text_after(text, "remote request") != NULL) {
        line->id |= CAN_RTR_FLAG;
        return true;
    }
    while (line->length < count) {
        text = scan_byte(text, line);
        if (text == NULL || !ends_word(text)) {
            return false;
        }
        text = skip_blanks(text);
    }
    return strspn(text, HEX_DIGITS) == 0 || text_after(text, "ERRORFRAME") != NULL;
}

/* Steps over the words before the identifier. Returns the '#' or '[' that follows it, or NULL. */
static const char *find_id(const char *text, uint32_t *id, bool *is_first_word)
{
    for (unsigned word = 0; word <= WORDS_BEFORE_ID; word++) {
        const char *rest = scan_id(text, id);
        if (rest != NULL && (*rest == '#' || *skip_blanks(rest) == '[')) {
            *is_first_word = word == 0;
            return skip_blanks(rest);
        }
        text = skip_blanks(text + strcspn(text, BLANKS));
    }
    return NULL;
}

bool candump_parse(const char *line, uint8_t data[CANFD_MAX_DLEN], struct captured *packet)
{
    fm_time time = FM_NEVER;
    const char *text = skip_blanks(line);
    if (*text == '(') {
        text = scan_time(text + 1, &time);
        if (text == NULL) {
            return false;
        }
        text = skip_blanks(text);
    }
    struct can_line frame = {.data = data};
    bool bare = false;
    const char *mark = find_id(text, &frame.id, &bare);
    if (mark == NULL ||
        !(*mark == '#' ? parse_compact(mark + 1, &frame) : parse_spaced(mark + 1, &frame))) {
        return false;
    }
    packet->time = time;
    text_format(packet->interface, sizeof packet->interface, "%.*s",
                bare ? 0 : (int)strcspn(text, BLANKS), text);
    packet_from_can(frame.id, frame.is_fd, data, frame.length, packet);
    return true;
}
