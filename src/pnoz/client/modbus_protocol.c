/*
 * The same exchanges over Modbus/TCP (manual, chapter 6), one request at a time:
 *
 *     all virtual inputs   23 writes registers 0-7, and reads the LEDs and outputs from 511
 *     with a mask          15 for each run of the mask's coils; then 4 from 511
 *     only reading         4 from 0, and 4 from 511
 *     a segment            4 for its registers
 *
 * The first write on a connection is followed by function 6, which sets the watchdog. It is not set
 * in every cycle: that would feed it even while the controller refuses the inputs.
 */
#include <string.h>

#include "pnoz/client/line.h"
#include "pnoz/codec/registers.h"
#include "util/bytes.h"

static const struct pnoz_range input_registers = {PNOZ_REGISTER_INPUTS, PNOZ_IO_REGISTERS};
static const struct pnoz_range leds_and_outputs = {PNOZ_REGISTER_LEDS, 1 + PNOZ_IO_REGISTERS};

static void transmit(struct pnoz_line *line, enum pnoz_modbus_step step,
                     struct pnoz_modbus_message *request)
{
    const struct pnoz_network_config *config = line->network->config;
    request->transaction = (uint16_t)(line->modbus.request.transaction + 1);
    request->unit = PNOZ_MODBUS_UNIT;
    line->modbus.request = *request;
    line->modbus.step = step;
    line->due = line->network->node.now + config->timeout;
    uint8_t bytes[PNOZ_MODBUS_FRAME_MAX];
    pnoz_line_transmit(line, bytes, pnoz_modbus_encode_request(request, bytes));
}

static void read_registers(struct pnoz_line *line, enum pnoz_modbus_step step,
                           struct pnoz_range registers)
{
    transmit(
        line, step,
        &(struct pnoz_modbus_message){.function = PNOZ_READ_INPUT_REGISTERS, .read = registers});
}

static bool wants_pause(const struct pnoz_line *line)
{
    return (line->request.control & PNOZ_CONTROL_DELAY) != 0 && !line->withdrawn;
}

static void write_all_inputs(struct pnoz_line *line)
{
    struct pnoz_modbus_message request = {
        .function = PNOZ_WRITE_REGISTERS, .write = input_registers, .length = FM_PNOZ_IO_SIZE};
    pnoz_swap_pairs(request.data, line->request.inputs, FM_PNOZ_IO_SIZE);
    if (wants_pause(line)) {
        transmit(line, PNOZ_STEP_WRITE_INPUTS, &request);
        return;
    }
    request.function = PNOZ_READ_WRITE_REGISTERS;
    request.read = leds_and_outputs;
    transmit(line, PNOZ_STEP_READ_OUTPUTS, &request);
}

/* Writes the mask's next run of inputs from that one on. False if none is left. */
static bool write_masked_inputs(struct pnoz_line *line, unsigned from)
{
    struct pnoz_range run = pnoz_mask_next_run(line->request.mask, from);
    if (line->request.form != PNOZ_WRITE_READ || run.count == 0 || line->withdrawn) {
        return false;
    }
    struct pnoz_modbus_message request = {.function = PNOZ_WRITE_COILS, .write = run};
    request.length = pnoz_modbus_data_size(request.function, run.count);
    for (size_t i = 0; i < run.count; i++) {
        bool set = false;
        (void)fm_get_bit(line->request.inputs, FM_PNOZ_IO_SIZE, run.first + i, &set);
        (void)fm_put_bit(request.data, request.length, i, set);
    }
    transmit(line, PNOZ_STEP_WRITE_INPUTS, &request);
    return true;
}

static uint16_t control_register(uint8_t control)
{
    return (uint16_t)(PNOZ_WATCHDOG_TRIGGER | (control & PNOZ_CONTROL_LOG ? PNOZ_WATCHDOG_LOG : 0) |
                      (control & PNOZ_CONTROL_WATCHDOG) << PNOZ_WATCHDOG_TIME_SHIFT);
}

static void set_watchdog_if_needed(struct pnoz_line *line)
{
    bool writes = line->request.form == PNOZ_IMAGE || line->request.form == PNOZ_WRITE_READ;
    uint16_t control = control_register(line->request.control);
    if (!writes || line->modbus.control == control) {
        pnoz_line_conclude(line, PNOZ_ANSWERED);
        return;
    }
    struct pnoz_modbus_message request = {.function = PNOZ_WRITE_REGISTER,
                                          .write = {PNOZ_REGISTER_CONTROL, 1}};
    put_be16(request.data, control);
    transmit(line, PNOZ_STEP_SET_WATCHDOG, &request);
}

/* A segment without registers needs no request, and is answered by run(). */
static void read_segment(struct pnoz_line *line, fm_time now)
{
    struct pnoz_range registers = {0};
    if (!pnoz_registers_of_segment(line->request.table, line->request.segment, &registers)) {
        line->outcome.reply.segment = PNOZ_NO_SEGMENT;
    }
    if (registers.count > 0) {
        read_registers(line, PNOZ_STEP_READ_SEGMENT, registers);
    } else {
        line->modbus.step = PNOZ_STEP_PAUSE;
        line->due = now;
    }
}

static void begin(struct pnoz_line *line, fm_time now)
{
    line->outcome.reply.form = line->request.form;
    line->outcome.held_for = PNOZ_REGISTER_REFRESH;
    if (line->request.form == PNOZ_IMAGE) {
        write_all_inputs(line);
    } else if (line->request.form == PNOZ_TABLE) {
        read_segment(line, now);
    } else if (line->request.form == PNOZ_READ_LEDS) {
        read_registers(line, PNOZ_STEP_READ_INPUTS, input_registers);
    } else if (!write_masked_inputs(line, 0)) {
        read_registers(line, PNOZ_STEP_READ_OUTPUTS, leds_and_outputs);
    }
}

static void follow_write(struct pnoz_line *line, fm_time now)
{
    struct pnoz_range written = line->modbus.request.write;
    if (write_masked_inputs(line, (unsigned)written.first + written.count)) {
        return;
    }
    if (wants_pause(line)) {
        line->modbus.step = PNOZ_STEP_PAUSE;
        line->due = now + PNOZ_MODBUS_REPLY_DELAY;
    } else {
        read_registers(line, PNOZ_STEP_READ_OUTPUTS, leds_and_outputs);
    }
}

static void take_segment(struct pnoz_line *line, const struct pnoz_modbus_message *reply)
{
    uint8_t swapped[FM_PNOZ_SEGMENT_SIZE + 1];
    pnoz_swap_pairs(swapped, reply->data, reply->length);
    memcpy(line->outcome.reply.data,
           pnoz_table_is_low_first(line->request.table) ? swapped : reply->data,
           size_min(reply->length, FM_PNOZ_SEGMENT_SIZE));
    pnoz_line_conclude(line, PNOZ_ANSWERED);
}

/* The reply fits the request, and is no exception. */
static void advance(struct pnoz_line *line, const struct pnoz_modbus_message *reply, fm_time now)
{
    struct pnoz_message *result = &line->outcome.reply;
    switch (line->modbus.step) {
    case PNOZ_STEP_WRITE_INPUTS:
        follow_write(line, now);
        break;
    case PNOZ_STEP_READ_INPUTS:
        pnoz_swap_pairs(result->inputs, reply->data, FM_PNOZ_IO_SIZE);
        read_registers(line, PNOZ_STEP_READ_OUTPUTS, leds_and_outputs);
        break;
    case PNOZ_STEP_READ_OUTPUTS:
        result->leds = (uint8_t)get_be16(reply->data);
        pnoz_swap_pairs(result->outputs, reply->data + 2, FM_PNOZ_IO_SIZE);
        set_watchdog_if_needed(line);
        break;
    case PNOZ_STEP_SET_WATCHDOG:
        line->modbus.control = control_register(line->request.control);
        pnoz_line_conclude(line, PNOZ_ANSWERED);
        break;
    case PNOZ_STEP_READ_SEGMENT:
        take_segment(line, reply);
        break;
    case PNOZ_STEP_PAUSE:
        break;
    }
}

static bool awaits_reply(const struct pnoz_line *line)
{
    return line->busy && line->modbus.step != PNOZ_STEP_PAUSE;
}

static void note_damage(struct pnoz_line *line, const char *damage)
{
    network_drop(line->network, FM_DROP_MALFORMED);
    if (awaits_reply(line)) {
        line->outcome.damage = damage;
        pnoz_line_conclude(line, PNOZ_GARBLED);
    }
}

static void take_frame(struct pnoz_line *line, fm_time now)
{
    const struct pnoz_modbus_message *request = &line->modbus.request;
    struct pnoz_modbus_message reply;
    bool readable = pnoz_modbus_decode_reply(&line->modbus.reader, &reply);
    if (!awaits_reply(line) || reply.transaction != request->transaction) {
        bool earlier = (int16_t)(reply.transaction - request->transaction) <= 0;
        pnoz_line_discard(line, earlier ? FM_DROP_LATE : FM_DROP_UNEXPECTED,
                          earlier ? PNOZ_SEEN_LATE_REPLY : PNOZ_SEEN_OTHER_MESSAGE);
    } else if (!readable || !pnoz_modbus_fits(request, &reply)) {
        note_damage(line, "has another function, range or length");
    } else if (reply.exception != 0) {
        line->outcome.code = reply.exception;
        line->outcome.is_missing = reply.exception == PNOZ_ILLEGAL_ADDRESS;
        pnoz_line_conclude(line, PNOZ_REFUSED);
    } else {
        advance(line, &reply, now);
    }
}

static void receive(struct pnoz_line *line, const struct frame *frame, fm_time now)
{
    struct pnoz_modbus_reader *reader = &line->modbus.reader;
    for (size_t used = 0; used < frame->length;) {
        used += pnoz_modbus_collect(reader, frame->data + used, frame->length - used);
        if (reader->progress == PNOZ_MODBUS_WHOLE) {
            take_frame(line, now);
        } else if (reader->progress == PNOZ_MODBUS_BROKEN) {
            note_damage(line, "has no Modbus/TCP header");
            line->in_sync = false; /* so that the client connects afresh if this goes on */
        }
    }
}

static void time_out(struct pnoz_line *line)
{
    struct pnoz_modbus_reader *reader = &line->modbus.reader;
    if (reader->progress == PNOZ_MODBUS_PARTIAL && reader->length > 0) {
        pnoz_line_discard(line, FM_DROP_TRUNCATED, PNOZ_SEEN_NOISE);
        reader->length = 0;
    }
    line->modbus.control = 0; /* the controller may have restarted */
    pnoz_line_conclude(line, PNOZ_SILENT);
}

static void run(struct pnoz_line *line, fm_time now)
{
    (void)now;
    if (awaits_reply(line)) {
        time_out(line);
    } else if (line->request.form == PNOZ_TABLE) {
        pnoz_line_conclude(line, PNOZ_ANSWERED);
    } else {
        read_registers(line, PNOZ_STEP_READ_OUTPUTS, leds_and_outputs);
    }
}

static void explain(const struct pnoz_line *line, struct error *error)
{
    const struct pnoz_outcome *outcome = &line->outcome;
    const char *remedy = pnoz_remedy_for_damage(line->network->config);
    char request[MESSAGE_SIZE] = "";
    pnoz_modbus_append_request(request, sizeof request, &line->modbus.request);
    if (outcome->result == PNOZ_GARBLED) {
        error_set(error, FM_ERR_PROTOCOL, "the reply to %s %s; %s", request, outcome->damage,
                  remedy);
        return;
    }
    if (line->modbus.request.write.count > 0) {
        remedy =
            "check that the project gives this interface virtual inputs, or set read_only = yes";
    }
    error_set(error, FM_ERR_REFUSED, "%s refused with exception %02X (%s); %s", request,
              outcome->code, pnoz_modbus_exception_name(outcome->code), remedy);
}

const struct pnoz_protocol pnoz_modbus_protocol = {begin, receive, run, explain};
