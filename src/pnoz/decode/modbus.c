#include "pnoz/codec/message.h"
#include "pnoz/codec/registers.h"
#include "pnoz/decode/describe.h"
#include "util/bytes.h"

enum {
    REGISTER_BITS = 16
};

static unsigned first_register(uint8_t function, struct pnoz_range range)
{
    return pnoz_modbus_counts_bits(function) ? range.first / REGISTER_BITS : range.first;
}

static void say_subject(struct decoded *decoded, unsigned address)
{
    struct pnoz_span span;
    if (address < PNOZ_IO_REGISTERS) {
        SAY(decoded, ", virtual inputs");
    } else if (address - PNOZ_REGISTER_LEDS <= PNOZ_IO_REGISTERS) {
        SAY(decoded, address == PNOZ_REGISTER_LEDS ? ", LEDs and outputs" : ", virtual outputs");
    } else if (pnoz_span_of_register(address, &span)) {
        SAY(decoded, ", table %u (%s) segment %u", span.table, pnoz_table_name(span.table),
            span.segment);
    }
}

/* Virtual I/O is shown in the order of a telegram, with number 0 in the first byte. */
static void say_virtual_io(struct decoded *decoded, const char *label, const uint8_t *registers)
{
    uint8_t bytes[FM_PNOZ_IO_SIZE];
    pnoz_swap_pairs(bytes, registers, sizeof bytes);
    pnoz_say_bytes(decoded, label, bytes, sizeof bytes);
}

static bool is_range(const struct pnoz_modbus_message *request, struct pnoz_range range,
                     unsigned first, unsigned count)
{
    return !pnoz_modbus_counts_bits(request->function) && range.first == first &&
           range.count == count;
}

static void say_written(struct decoded *decoded, const struct pnoz_modbus_message *request)
{
    uint16_t value = get_be16(request->data);
    if (is_range(request, request->write, PNOZ_REGISTER_INPUTS, PNOZ_IO_REGISTERS)) {
        say_virtual_io(decoded, ", inputs ", request->data);
    } else if (is_range(request, request->write, PNOZ_REGISTER_CONTROL, 1) &&
               value & PNOZ_WATCHDOG_TRIGGER) {
        pnoz_say_control(decoded,
                         (uint8_t)((value >> PNOZ_WATCHDOG_TIME_SHIFT & PNOZ_CONTROL_WATCHDOG) |
                                   (value & PNOZ_WATCHDOG_LOG ? PNOZ_CONTROL_LOG : 0)));
    } else {
        say_subject(decoded, first_register(request->function, request->write));
        pnoz_say_bytes(decoded, ": ", request->data, request->length);
    }
}

static void describe_request(const struct pnoz_modbus_message *request, struct decoded *decoded)
{
    decoded->kind = "modbus_request";
    decoded->destination = PNOZ_CONTROLLER_NODE;
    decoded->starts_cycle =
        is_range(request, request->read, PNOZ_REGISTER_LEDS, 1 + PNOZ_IO_REGISTERS);
    pnoz_modbus_append_request(decoded->text, sizeof decoded->text, request);
    if (request->write.count > 0) {
        say_written(decoded, request);
    } else {
        say_subject(decoded, first_register(request->function, request->read));
    }
}

/* The request is NULL if the capture does not have it. */
static void describe_reply(const struct pnoz_modbus_message *request,
                           const struct pnoz_modbus_message *reply, struct decoded *decoded)
{
    decoded->kind = reply->exception != 0 ? "modbus_exception" : "modbus_response";
    decoded->source = PNOZ_CONTROLLER_NODE;
    if (request != NULL) {
        pnoz_modbus_append_request(decoded->text, sizeof decoded->text, request);
    } else {
        SAY(decoded, "function %u", reply->function);
    }
    if (reply->exception != 0) {
        SAY(decoded, ", exception %02X (%s)", reply->exception,
            pnoz_modbus_exception_name(reply->exception));
    } else if (request != NULL &&
               is_range(request, request->read, PNOZ_REGISTER_LEDS, 1 + PNOZ_IO_REGISTERS)) {
        say_virtual_io(decoded, ", outputs ", reply->data + 2);
        SAY(decoded, ", LEDs ");
        pnoz_append_leds(decoded->text, sizeof decoded->text, reply->data[1]);
    } else if (reply->write.count == 0) {
        pnoz_say_bytes(decoded, ": ", reply->data, reply->length);
    }
}

static void remember_request(struct pnoz_modbus_history *history, const void *flow,
                             const struct pnoz_modbus_message *request)
{
    history->ring.capacity = COUNT_OF(history->requests); /* a decoder's state begins zeroed */
    if (ring_is_full(&history->ring)) {
        (void)ring_pop(&history->ring);
    }
    history->requests[ring_push(&history->ring)] =
        (struct pnoz_remembered_request){true, flow, *request};
}

/* The request of another flow that this answers, or NULL. It is answered only once. */
static const struct pnoz_modbus_message *take_request(struct pnoz_modbus_history *history,
                                                      const void *flow,
                                                      const struct pnoz_modbus_message *reply)
{
    for (size_t age = 1; age <= history->ring.count; age++) {
        struct pnoz_remembered_request *request =
            &history->requests[ring_at(&history->ring, history->ring.count - age)];
        if (request->open && request->flow != flow &&
            request->message.transaction == reply->transaction &&
            pnoz_modbus_fits(&request->message, reply)) {
            request->open = false;
            return &request->message;
        }
    }
    return NULL;
}

void pnoz_describe_modbus(struct pnoz_modbus_history *history, const void *flow, bool to_server,
                          const struct pnoz_modbus_reader *frame, struct decoded *decoded)
{
    struct pnoz_modbus_message request;
    struct pnoz_modbus_message reply;
    bool whole = frame->progress == PNOZ_MODBUS_WHOLE;
    bool may_be_reply = whole && !to_server && pnoz_modbus_decode_reply(frame, &reply);
    const struct pnoz_modbus_message *answered =
        may_be_reply ? take_request(history, flow, &reply) : NULL;
    if (whole && answered == NULL && pnoz_modbus_decode_request(frame, &request) == 0) {
        remember_request(history, flow, &request);
        SAY(decoded, "transaction %u, ", request.transaction);
        describe_request(&request, decoded);
    } else if (may_be_reply) {
        SAY(decoded, "transaction %u, ", reply.transaction);
        describe_reply(answered, &reply, decoded);
    } else {
        decoded->kind = "malformed";
        decoded->malformed = true;
        pnoz_say_bytes(decoded,
                       whole ? "a Modbus function or length not in the manual: "
                             : "no Modbus/TCP header: ",
                       frame->bytes, frame->length);
    }
}
