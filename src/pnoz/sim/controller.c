#include "pnoz/sim/controller.h"

#include <stdlib.h>
#include <string.h>

#include "pnoz/sim/project.h"

#define REPLY_TIME FM_MS(20)
#define PROGRAM_CYCLE FM_MS(15)
#define PAUSE_LIMIT FM_MS(250) /* within a request; the manual gives no figure */

void *pnoz_controller_create(struct sim *sim)
{
    struct pnoz_controller *controller = calloc(1, sizeof *controller);
    if (controller == NULL) {
        return NULL;
    }
    controller->sim = sim;
    controller->watchdog_at = FM_NEVER;
    controller->reply_time = REPLY_TIME;
    for (size_t i = 0; i < STREAM_CONNECTIONS; i++) {
        controller->sessions[i].reply_at = FM_NEVER;
    }
    return controller;
}

/* The protocol has no idle state: a master is taken to be running while it sets any input. */
static void drive(struct pnoz_controller *controller)
{
    static const uint8_t zeros[FM_PNOZ_IO_SIZE];
    if (memcmp(controller->virtual_inputs, zeros, sizeof zeros) == 0) {
        sim_release_outputs(controller->sim, false);
    } else {
        sim_drive_outputs(controller->sim, controller->virtual_inputs);
    }
}

static bool writes(const struct pnoz_message *request)
{
    return request->form == PNOZ_WRITE || request->form == PNOZ_WRITE_READ ||
           (request->form == PNOZ_IMAGE && (request->control & PNOZ_CONTROL_PROTECT) == 0);
}

static void write_inputs(struct pnoz_controller *controller, const struct pnoz_message *request,
                         fm_time now)
{
    for (size_t i = 0; i < FM_PNOZ_IO_SIZE; i++) {
        unsigned mask = request->form == PNOZ_IMAGE ? UINT8_MAX : request->mask[i];
        controller->virtual_inputs[i] =
            (uint8_t)((controller->virtual_inputs[i] & ~mask) | (request->inputs[i] & mask));
    }
    drive(controller);
    if (request->form != PNOZ_WRITE) {
        fm_time watchdog = pnoz_watchdog_time(request->control);
        controller->watchdog_at = watchdog == 0 ? FM_NEVER : now + watchdog;
    }
}

/* Returns the code to refuse the piece with, or 0. */
static uint8_t judge(const struct pnoz_controller *controller, const struct pnoz_piece *piece,
                     struct pnoz_message *request)
{
    if (piece->kind != PNOZ_PIECE_TELEGRAM) {
        return piece->kind == PNOZ_PIECE_BAD_BCC ? PNOZ_ERROR_BCC : PNOZ_ERROR_FORMAT;
    }
    enum pnoz_meaning meaning = pnoz_message_decode(&piece->telegram, request);
    if (request->is_reply || meaning == PNOZ_IS_UNKNOWN || meaning == PNOZ_IS_ERROR) {
        return PNOZ_ERROR_UNKNOWN_REQUEST;
    }
    if (meaning == PNOZ_IS_WRONG_SIZE) {
        return PNOZ_ERROR_FORMAT;
    }
    if (controller->not_ready) {
        return PNOZ_ERROR_NOT_READY;
    }
    return controller->has_fieldbus_module && writes(request) ? PNOZ_ERROR_CANNOT_EXECUTE : 0;
}

static void take_request(struct pnoz_controller *controller, struct pnoz_session *session,
                         fm_time now)
{
    struct pnoz_piece piece;
    if (session->reply_at != FM_NEVER || !pnoz_reader_next(&session->reader, &piece)) {
        return;
    }
    session->error = judge(controller, &piece, &session->request);
    session->reply_at = now + controller->reply_time;
    if (session->error == 0 && writes(&session->request)) {
        write_inputs(controller, &session->request, now);
        session->reply_at += session->request.control & PNOZ_CONTROL_DELAY ? PROGRAM_CYCLE : 0;
    }
}

/* An alarm is a fault that has stopped the controller, and a warning a fault at an input. */
static uint8_t leds_of(const struct pnoz_controller *controller,
                       const struct pnoz_project_state *state)
{
    unsigned leds = controller->sim->alarm != 0 ? FM_PNOZ_LED_FAULT : pnoz_project_leds(state);
    leds |= controller->sim->warning != 0 ? FM_PNOZ_LED_IFAULT : 0;
    return (uint8_t)(leds ^ controller->toggled_leds);
}

static size_t encode_reply(struct pnoz_controller *controller, const struct pnoz_message *request,
                           fm_time now, uint8_t bytes[PNOZ_TELEGRAM_MAX])
{
    const struct pnoz_device_config *config = controller->sim->device->config;
    const struct pnoz_project_state state = {config->sim_model, controller->virtual_inputs,
                                             sim_inputs(controller->sim, now)};
    struct pnoz_message reply = *request;
    reply.is_reply = true;
    reply.leds = leds_of(controller, &state);
    memcpy(reply.inputs, state.virtual_inputs, sizeof reply.inputs);
    memcpy(reply.outputs, state.virtual_outputs, sizeof reply.outputs);
    if (!pnoz_project_segment(&state, request->table, request->segment, reply.data)) {
        reply.segment = PNOZ_NO_SEGMENT;
    }
    return pnoz_message_encode(&reply, bytes);
}

static void send_reply(struct pnoz_controller *controller, struct pnoz_session *session,
                       fm_time now)
{
    uint8_t bytes[PNOZ_TELEGRAM_MAX];
    size_t length = session->error != 0 ? pnoz_error_encode(session->error, bytes)
                                        : encode_reply(controller, &session->request, now, bytes);
    (void)node_send(&controller->sim->node,
                    &(struct frame){.id = session->id, .data = bytes, .length = length});
    session->reply_at = FM_NEVER;
}

static bool controller_receive(void *engine, const struct frame *frame, fm_time now)
{
    struct pnoz_controller *controller = engine;
    struct pnoz_session *session = &controller->sessions[frame->id % STREAM_CONNECTIONS];
    if (session->id != frame->id) {
        *session = (struct pnoz_session){.id = frame->id, .reply_at = FM_NEVER};
    }
    if (session->reply_at == FM_NEVER && now - session->heard_at > PAUSE_LIMIT) {
        session->reader.length = 0;
    }
    session->heard_at = now;
    /* Of a client that does not wait for its replies, what overflows the reader is lost. */
    size_t used = pnoz_reader_fill(&session->reader, frame->data, frame->length);
    take_request(controller, session, now);
    pnoz_reader_fill(&session->reader, frame->data + used, frame->length - used);
    return true;
}

static fm_time controller_run(void *engine, fm_time now)
{
    struct pnoz_controller *controller = engine;
    if (now >= controller->watchdog_at) {
        controller->watchdog_at = FM_NEVER;
        memset(controller->virtual_inputs, 0, sizeof controller->virtual_inputs);
        drive(controller);
    }
    fm_time next = FM_NEVER;
    for (size_t i = 0; i < STREAM_CONNECTIONS; i++) {
        struct pnoz_session *session = &controller->sessions[i];
        if (now >= session->reply_at) {
            send_reply(controller, session, now);
            take_request(controller, session, now);
        }
        next = time_min(next, session->reply_at);
    }
    return time_min(next, controller->watchdog_at);
}

static void controller_signal(void *engine, enum port_signal signal, fm_time now)
{
    (void)engine;
    (void)signal;
    (void)now;
}

const struct engine_ops pnoz_controller_ops = {controller_receive, controller_signal,
                                               controller_run, free};
