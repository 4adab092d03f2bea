#include "pnoz/codec/message.h"

#include <string.h>

#include "util/text.h"

enum {
    CONFIRMATION = 0x80, /* added to the request's code */
    FIRST_ERROR_CODE = 0x60,
    MAX_FIELDS = 5,
};

/* Where one member of struct pnoz_message lies in a payload. */
struct field {
    size_t member;
    size_t size;
    size_t at;
};

#define FIELD(name, at)                                                                            \
    {                                                                                              \
        offsetof(struct pnoz_message, name), sizeof(((struct pnoz_message *)NULL)->name), at       \
    }

struct layout {
    size_t length;
    struct field fields[MAX_FIELDS];
};

struct form {
    const char *name;
    uint8_t code;
    uint8_t segment;
    struct layout request;
    struct layout reply;
};

static const struct form forms[PNOZ_FORMS] = {
    [PNOZ_WRITE] = {"14/01", 0x14, 1, {32, {FIELD(inputs, 0), FIELD(mask, 16)}}, {0}},
    [PNOZ_WRITE_READ] = {"14/02",
                         0x14,
                         2,
                         {33, {FIELD(inputs, 0), FIELD(mask, 16), FIELD(control, 32)}},
                         {17, {FIELD(outputs, 0), FIELD(leds, 16)}}},
    [PNOZ_READ] = {"2C/01", 0x2C, 1, {0}, {32, {FIELD(inputs, 0), FIELD(outputs, 16)}}},
    [PNOZ_READ_LEDS] =
        {"2C/02", 0x2C, 2, {0}, {33, {FIELD(inputs, 0), FIELD(outputs, 16), FIELD(leds, 32)}}},
    [PNOZ_TABLE] = {"2F",
                    0x2F,
                    0,
                    {2, {FIELD(table, 0), FIELD(segment, 1)}},
                    {15, {FIELD(table, 0), FIELD(segment, 1), FIELD(data, 2)}}},
    /* A reserved byte follows the image, and the control byte stands in the header. */
    [PNOZ_IMAGE] =
        {"5C",
         0x5C,
         0,
         {FM_PNOZ_IMAGE_SIZE + 1,
          {FIELD(inputs, 0), FIELD(table, PNOZ_IMAGE_TABLE), FIELD(segment, PNOZ_IMAGE_SEGMENT)}},
         {FM_PNOZ_IMAGE_SIZE + 1,
          {FIELD(outputs, 0), FIELD(leds, PNOZ_IMAGE_LEDS), FIELD(table, PNOZ_IMAGE_TABLE),
           FIELD(segment, PNOZ_IMAGE_SEGMENT), FIELD(data, PNOZ_IMAGE_DATA)}}},
};

static const struct layout *layout_of(const struct pnoz_message *message)
{
    return message->is_reply ? &forms[message->form].reply : &forms[message->form].request;
}

size_t pnoz_message_encode(const struct pnoz_message *message, uint8_t bytes[PNOZ_TELEGRAM_MAX])
{
    const struct layout *layout = layout_of(message);
    struct pnoz_telegram telegram = {
        .code = (uint8_t)(forms[message->form].code | (message->is_reply ? CONFIRMATION : 0)),
        .segment_high = message->form == PNOZ_IMAGE ? message->control : 0,
        .segment_low = forms[message->form].segment,
        .length = layout->length,
    };
    for (size_t i = 0; i < MAX_FIELDS; i++) {
        const struct field *field = &layout->fields[i];
        memcpy(telegram.payload + field->at, (const uint8_t *)message + field->member, field->size);
    }
    return pnoz_telegram_encode(&telegram, bytes);
}

size_t pnoz_error_encode(uint8_t code, uint8_t bytes[PNOZ_TELEGRAM_MAX])
{
    if (code == PNOZ_ERROR_FORMAT) {
        return pnoz_format_error_encode(bytes);
    }
    return pnoz_telegram_encode(&(struct pnoz_telegram){.code = code}, bytes);
}

static bool has_form(const struct pnoz_telegram *telegram, enum pnoz_form form)
{
    if ((telegram->code & ~CONFIRMATION) != forms[form].code) {
        return false;
    }
    /* Only 14 and 2C come in variants, which the segment number tells apart. */
    return forms[form].segment == 0 ||
           (telegram->segment_high == 0 && telegram->segment_low == forms[form].segment);
}

enum pnoz_meaning pnoz_message_decode(const struct pnoz_telegram *telegram,
                                      struct pnoz_message *message)
{
    *message = (struct pnoz_message){.is_reply = (telegram->code & CONFIRMATION) != 0};
    /* The manual lists five codes from 0x62 to 0x68. Its neighbours are taken for errors too. */
    if (!message->is_reply && telegram->code >= FIRST_ERROR_CODE && telegram->length == 0) {
        return PNOZ_IS_ERROR;
    }
    while (message->form < PNOZ_FORMS && !has_form(telegram, message->form)) {
        message->form++;
    }
    if (message->form == PNOZ_FORMS) {
        return PNOZ_IS_UNKNOWN;
    }
    const struct layout *layout = layout_of(message);
    if (telegram->length != layout->length) {
        return PNOZ_IS_WRONG_SIZE;
    }
    if (message->form == PNOZ_IMAGE) {
        message->control = telegram->segment_high;
    }
    for (size_t i = 0; i < MAX_FIELDS; i++) {
        const struct field *field = &layout->fields[i];
        memcpy((uint8_t *)message + field->member, telegram->payload + field->at, field->size);
    }
    return PNOZ_IS_MESSAGE;
}

const char *pnoz_form_name(enum pnoz_form form)
{
    return forms[form].name;
}

size_t pnoz_exchange_size(enum pnoz_form form)
{
    return 2 * PNOZ_ENVELOPE_SIZE + forms[form].request.length + forms[form].reply.length;
}

const char *pnoz_error_meaning(uint8_t code)
{
    switch (code) {
    case PNOZ_ERROR_FORMAT:
        return "the request's format is wrong";
    case PNOZ_ERROR_BCC:
        return "the request's BCC is wrong";
    case PNOZ_ERROR_CANNOT_EXECUTE:
        return "the request cannot be executed";
    case PNOZ_ERROR_UNKNOWN_REQUEST:
        return "the request is unknown";
    case PNOZ_ERROR_NO_TABLE:
        return "the table or segment is not available";
    case PNOZ_ERROR_NOT_READY:
        return "the controller is not ready";
    default:
        return "a code that the manual does not list";
    }
}

fm_time pnoz_watchdog_time(uint8_t control)
{
    static const int milliseconds[] = {0, 100, 200, 500, 1000, 3000, 5000, 10000};
    return FM_MS(milliseconds[control & PNOZ_CONTROL_WATCHDOG]);
}

void pnoz_append_leds(char *text, size_t size, uint8_t leds)
{
    static const struct {
        unsigned bit;
        const char *name;
    } names[] = {
        {FM_PNOZ_LED_RUN, "RUN"},       {FM_PNOZ_LED_RUN_ST, "RUN_ST"},
        {FM_PNOZ_LED_DIAG, "DIAG"},     {FM_PNOZ_LED_FAULT, "FAULT"},
        {FM_PNOZ_LED_IFAULT, "IFAULT"}, {FM_PNOZ_LED_OFAULT, "OFAULT"},
    };
    bool any = false;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (leds & names[i].bit) {
            text_append(text, size, "%s%s", any ? " " : "", names[i].name);
            any = true;
        }
    }
    if (!any) {
        text_append(text, size, "none");
    }
}
