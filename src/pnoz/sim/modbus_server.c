/* The simulated controller's side of Modbus/TCP (manual, chapter 6). */
#include <string.h>

#include "pnoz/codec/registers.h"
#include "pnoz/sim/controller.h"
#include "util/bytes.h"

enum {
    REGISTER_BITS = 16,
    REPLY_TIME_DIVISOR = 4, /* registers are at hand, whereas a telegram waits for the program */
};

/* An empty slot reads as zeros. */
static bool read_service_data(struct pnoz_controller *controller, unsigned address, fm_time now,
                              uint16_t *value)
{
    struct pnoz_span span;
    if (!pnoz_span_of_register(address, &span)) {
        return false;
    }
    const struct pnoz_project_state state = pnoz_controller_state(controller, now);
    uint8_t segment[FM_PNOZ_SEGMENT_SIZE + 1] = {0};
    (void)pnoz_project_segment(&state, span.table, span.segment, segment);
    const uint8_t *bytes = segment + span.offset;
    *value = pnoz_table_is_low_first(span.table) ? get_le16(bytes) : get_be16(bytes);
    return true;
}

static bool read_register(struct pnoz_controller *controller, uint8_t function, unsigned address,
                          fm_time now, uint16_t *value)
{
    bool reads_inputs = function != PNOZ_READ_COILS && function != PNOZ_READ_HOLDING_REGISTERS;
    if (address < PNOZ_IO_REGISTERS) {
        *value = get_le16(controller->virtual_inputs + 2 * address);
    } else if (address == PNOZ_REGISTER_CONTROL) {
        *value = controller->control_register;
    } else if (reads_inputs && address == PNOZ_REGISTER_LEDS) {
        *value = pnoz_controller_leds(controller);
    } else if (reads_inputs && address - PNOZ_REGISTER_OUTPUTS < PNOZ_IO_REGISTERS) {
        *value = get_le16(controller->output_registers + 2 * (address - PNOZ_REGISTER_OUTPUTS));
    } else {
        return read_service_data(controller, address, now, value);
    }
    return true;
}

static bool read_range(struct pnoz_controller *controller,
                       const struct pnoz_modbus_message *request, fm_time now,
                       struct pnoz_modbus_message *reply)
{
    bool bits = pnoz_modbus_counts_bits(request->function);
    reply->length = pnoz_modbus_data_size(request->function, request->read.count);
    memset(reply->data, 0, reply->length);
    for (unsigned i = 0; i < request->read.count; i++) {
        unsigned address = request->read.first + i;
        uint16_t value = 0;
        if (!read_register(controller, request->function, bits ? address / REGISTER_BITS : address,
                           now, &value)) {
            return false;
        }
        if (bits) {
            (void)fm_put_bit(reply->data, reply->length, i, value >> address % REGISTER_BITS & 1);
        } else {
            put_be16(reply->data + 2 * i, value);
        }
    }
    return true;
}

/* Stores the request's data in registers that are held low byte first, from that address on. */
static void store(const struct pnoz_modbus_message *request, unsigned first, uint8_t *bytes,
                  size_t size)
{
    if (!pnoz_modbus_counts_bits(request->function)) {
        pnoz_swap_pairs(bytes + 2 * (request->write.first - first), request->data, request->length);
        return;
    }
    for (unsigned i = 0; i < request->write.count; i++) {
        (void)fm_put_bit(bytes, size, request->write.first - first * REGISTER_BITS + i,
                         request->data[i / 8] >> i % 8 & 1);
    }
}

static void feed_watchdog(struct pnoz_controller *controller, fm_time now)
{
    pnoz_controller_feed_watchdog(
        controller, (uint8_t)(controller->control_register >> PNOZ_WATCHDOG_TIME_SHIFT), now);
}

static void write_control(struct pnoz_controller *controller,
                          const struct pnoz_modbus_message *request, fm_time now)
{
    uint8_t bytes[2];
    put_le16(bytes, controller->control_register);
    store(request, PNOZ_REGISTER_CONTROL, bytes, sizeof bytes);
    if (get_le16(bytes) & PNOZ_WATCHDOG_TRIGGER) {
        controller->control_register = get_le16(bytes) & (uint16_t)~PNOZ_WATCHDOG_TRIGGER;
        feed_watchdog(controller, now);
    }
}

static bool write_range(struct pnoz_controller *controller,
                        const struct pnoz_modbus_message *request, fm_time now)
{
    unsigned unit = pnoz_modbus_counts_bits(request->function) ? REGISTER_BITS : 1;
    unsigned first = request->write.first / unit;
    unsigned last = (request->write.first + request->write.count - 1U) / unit;
    if (first == PNOZ_REGISTER_CONTROL && last == first) {
        write_control(controller, request, now);
        return true;
    }
    /* Unconfirmed: the manual does not say whether a fieldbus module has these writes refused. */
    if (last >= PNOZ_IO_REGISTERS || controller->has_fieldbus_module) {
        return false;
    }
    store(request, PNOZ_REGISTER_INPUTS, controller->virtual_inputs, FM_PNOZ_IO_SIZE);
    pnoz_controller_drive(controller);
    feed_watchdog(controller, now);
    return true;
}

static void serve(struct pnoz_controller *controller, struct pnoz_session *session, fm_time now)
{
    struct pnoz_modbus_message request;
    struct pnoz_modbus_message *reply = &session->modbus.reply;
    uint8_t exception = pnoz_modbus_decode_request(&session->modbus.reader, &request);
    *reply = request;
    if (exception == 0 &&
        ((request.read.count > 0 && !read_range(controller, &request, now, reply)) ||
         (request.write.count > 0 && !write_range(controller, &request, now)))) {
        exception = PNOZ_ILLEGAL_ADDRESS;
    }
    /* Function 23 reads after it has written; reading first only checked the addresses. */
    if (exception == 0 && request.function == PNOZ_READ_WRITE_REGISTERS) {
        (void)read_range(controller, &request, now, reply);
    }
    reply->exception = exception;
    session->reply_at = now + controller->reply_time / REPLY_TIME_DIVISOR;
}

static void send_reply(struct pnoz_controller *controller, struct pnoz_session *session,
                       fm_time now)
{
    (void)now;
    uint8_t bytes[PNOZ_MODBUS_FRAME_MAX];
    size_t length = pnoz_modbus_encode_reply(&session->modbus.reply, bytes);
    (void)node_send(&controller->sim->node,
                    &(struct frame){.id = session->id, .data = bytes, .length = length});
}

static void receive(struct pnoz_controller *controller, struct pnoz_session *session,
                    const struct frame *frame, fm_time now)
{
    struct pnoz_modbus_reader *reader = &session->modbus.reader;
    for (size_t used = 0; used < frame->length;) {
        used += pnoz_modbus_collect(reader, frame->data + used, frame->length - used);
        if (reader->progress != PNOZ_MODBUS_WHOLE) {
            continue;
        }
        if (session->reply_at != FM_NEVER) {
            send_reply(controller, session, now); /* the client did not wait for it */
        }
        serve(controller, session, now);
    }
}

static fm_time refresh(struct pnoz_controller *controller, fm_time now)
{
    memcpy(controller->output_registers, sim_inputs(controller->sim, now), FM_PNOZ_IO_SIZE);
    return now + PNOZ_REGISTER_REFRESH;
}

const struct pnoz_server pnoz_modbus_server = {receive, send_reply, refresh};
