#include "pnoz/codec/message.h"
#include "pnoz/codec/tables.h"
#include "pnoz/decode/describe.h"

enum {
    CONTROL_RESERVED = 0x18
};

void pnoz_say_bytes(struct decoded *decoded, const char *label, const uint8_t *bytes, size_t length)
{
    char hex[sizeof decoded->text];
    SAY(decoded, "%s%s", label, text_hex(hex, sizeof hex, bytes, length));
}

void pnoz_say_control(struct decoded *decoded, uint8_t control)
{
    char time[DURATION_TEXT_SIZE];
    fm_time watchdog = pnoz_watchdog_time(control);
    SAY(decoded, ", watchdog %s%s%s%s", watchdog == 0 ? "off" : text_duration(time, watchdog),
        control & PNOZ_CONTROL_LOG ? " (logged)" : "",
        control & PNOZ_CONTROL_DELAY ? ", delayed reply" : "",
        control & PNOZ_CONTROL_PROTECT ? ", write-protected" : "");
}

static void say_segment(struct decoded *decoded, const struct pnoz_message *message)
{
    const char *name = pnoz_table_name(message->table);
    SAY(decoded, ", table %u (%s)", message->table, name != NULL ? name : "not in the manual");
    if (message->is_reply && message->segment == PNOZ_NO_SEGMENT) {
        SAY(decoded, " has no such segment");
        return;
    }
    SAY(decoded, " segment %u", message->segment);
    if (message->is_reply) {
        pnoz_say_bytes(decoded, ": ", message->data, sizeof message->data);
    }
}

static void describe_request(const struct pnoz_message *message, struct decoded *decoded)
{
    enum pnoz_form form = message->form;
    decoded->starts_cycle = form == PNOZ_IMAGE || form == PNOZ_WRITE_READ || form == PNOZ_READ_LEDS;
    if (form == PNOZ_WRITE || form == PNOZ_WRITE_READ || form == PNOZ_IMAGE) {
        pnoz_say_bytes(decoded, ", inputs ", message->inputs, sizeof message->inputs);
    }
    if (form == PNOZ_WRITE || form == PNOZ_WRITE_READ) {
        pnoz_say_bytes(decoded, ", mask ", message->mask, sizeof message->mask);
    }
    if (form == PNOZ_WRITE_READ || form == PNOZ_IMAGE) {
        pnoz_say_control(decoded, message->control);
    }
}

static void describe_reply(const struct pnoz_message *message, struct decoded *decoded)
{
    enum pnoz_form form = message->form;
    if (form == PNOZ_READ || form == PNOZ_READ_LEDS) {
        pnoz_say_bytes(decoded, ", inputs ", message->inputs, sizeof message->inputs);
    }
    if (form != PNOZ_WRITE && form != PNOZ_TABLE) {
        pnoz_say_bytes(decoded, ", outputs ", message->outputs, sizeof message->outputs);
    }
    if (form == PNOZ_WRITE_READ || form == PNOZ_READ_LEDS || form == PNOZ_IMAGE) {
        SAY(decoded, ", LEDs ");
        pnoz_append_leds(decoded->text, sizeof decoded->text, message->leds);
    }
}

static void compare(const struct pnoz_piece *piece, const uint8_t *ours, struct decoded *decoded)
{
    for (size_t i = 0; i < piece->length; i++) {
        if (piece->bytes[i] != ours[i]) {
            text_format(decoded->deviation, sizeof decoded->deviation,
                        "byte %zu is 0x%02X, where we would send 0x%02X", i, piece->bytes[i],
                        ours[i]);
            return;
        }
    }
}

static void describe_message(const struct pnoz_piece *piece, struct pnoz_message *message,
                             struct decoded *decoded)
{
    static const char *const kinds[PNOZ_FORMS][2] = {
        [PNOZ_WRITE] = {"write_request", "write_response"},
        [PNOZ_WRITE_READ] = {"write_read_request", "write_read_response"},
        [PNOZ_READ] = {"read_request", "read_response"},
        [PNOZ_READ_LEDS] = {"read_leds_request", "read_leds_response"},
        [PNOZ_TABLE] = {"table_request", "table_response"},
        [PNOZ_IMAGE] = {"image_request", "image_response"},
    };
    decoded->kind = kinds[message->form][message->is_reply];
    SAY(decoded, "%s", pnoz_form_name(message->form));
    if (message->is_reply) {
        decoded->source = PNOZ_CONTROLLER_NODE;
        describe_reply(message, decoded);
    } else {
        decoded->destination = PNOZ_CONTROLLER_NODE;
        describe_request(message, decoded);
    }
    if (message->form == PNOZ_TABLE || message->form == PNOZ_IMAGE) {
        say_segment(decoded, message);
    }
    uint8_t ours[PNOZ_TELEGRAM_MAX];
    message->control &= (uint8_t)~CONTROL_RESERVED;
    pnoz_message_encode(message, ours);
    compare(piece, ours, decoded);
}

static void describe_error(const struct pnoz_piece *piece, uint8_t code, struct decoded *decoded)
{
    decoded->kind = code == PNOZ_ERROR_FORMAT ? "format_error" : "error_response";
    decoded->source = PNOZ_CONTROLLER_NODE;
    SAY(decoded, "0x%02X: %s", code, pnoz_error_meaning(code));
    uint8_t ours[PNOZ_TELEGRAM_MAX];
    pnoz_error_encode(code, ours);
    compare(piece, ours, decoded);
}

static void describe_damage(const struct pnoz_piece *piece, const char *kind, const char *cause,
                            struct decoded *decoded)
{
    decoded->kind = kind;
    decoded->malformed = true;
    pnoz_say_bytes(decoded, cause, piece->bytes, piece->length);
}

static void describe_telegram(const struct pnoz_piece *piece, struct decoded *decoded)
{
    struct pnoz_message message;
    switch (pnoz_message_decode(&piece->telegram, &message)) {
    case PNOZ_IS_MESSAGE:
        describe_message(piece, &message, decoded);
        break;
    case PNOZ_IS_ERROR:
        describe_error(piece, piece->telegram.code, decoded);
        break;
    case PNOZ_IS_WRONG_SIZE:
        describe_damage(piece, "malformed", "the length does not fit the code: ", decoded);
        break;
    case PNOZ_IS_UNKNOWN:
        describe_damage(piece, "unknown", "a code or segment not in the manual: ", decoded);
        break;
    }
}

void pnoz_describe_piece(const struct pnoz_piece *piece, struct decoded *decoded)
{
    switch (piece->kind) {
    case PNOZ_PIECE_TELEGRAM:
        describe_telegram(piece, decoded);
        break;
    case PNOZ_PIECE_FORMAT_ERROR:
        describe_error(piece, PNOZ_ERROR_FORMAT, decoded);
        break;
    case PNOZ_PIECE_BAD_BCC:
        describe_damage(piece, "malformed", "wrong BCC: ", decoded);
        break;
    case PNOZ_PIECE_BAD_END:
        describe_damage(piece, "malformed", "no end byte where the length says: ", decoded);
        break;
    case PNOZ_PIECE_NOISE:
        describe_damage(piece, "noise", "bytes outside any telegram: ", decoded);
        break;
    }
}
