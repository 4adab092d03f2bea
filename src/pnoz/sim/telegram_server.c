/* The simulated controller's side of Pilz's telegrams (manual, chapter 5). */
#include <string.h>

#include "pnoz/sim/controller.h"

#define PROGRAM_CYCLE FM_MS(15)
#define PAUSE_LIMIT FM_MS(250) /* within a request; the manual gives no figure */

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
    pnoz_controller_drive(controller);
    if (request->form != PNOZ_WRITE) {
        pnoz_controller_feed_watchdog(controller, request->control, now);
    }
}

/* Returns the code to refuse the piece with, or 0. */
static uint8_t check_request(const struct pnoz_controller *controller,
                             const struct pnoz_piece *piece, struct pnoz_message *request)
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
    if (session->reply_at != FM_NEVER || !pnoz_reader_next(&session->telegram.reader, &piece)) {
        return;
    }
    session->telegram.error = check_request(controller, &piece, &session->telegram.request);
    session->reply_at = now + controller->reply_time;
    if (session->telegram.error == 0 && writes(&session->telegram.request)) {
        write_inputs(controller, &session->telegram.request, now);
        session->reply_at +=
            session->telegram.request.control & PNOZ_CONTROL_DELAY ? PROGRAM_CYCLE : 0;
    }
}

static size_t encode_reply(struct pnoz_controller *controller, const struct pnoz_message *request,
                           fm_time now, uint8_t bytes[PNOZ_TELEGRAM_MAX])
{
    const struct pnoz_project_state state = pnoz_controller_state(controller, now);
    struct pnoz_message reply = *request;
    reply.is_reply = true;
    reply.leds = pnoz_controller_leds(controller);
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
    size_t length = session->telegram.error != 0
                        ? pnoz_error_encode(session->telegram.error, bytes)
                        : encode_reply(controller, &session->telegram.request, now, bytes);
    (void)node_send(&controller->sim->node,
                    &(struct frame){.id = session->id, .data = bytes, .length = length});
    take_request(controller, session, now);
}

static void receive(struct pnoz_controller *controller, struct pnoz_session *session,
                    const struct frame *frame, fm_time now)
{
    if (session->reply_at == FM_NEVER && now - session->received_at > PAUSE_LIMIT) {
        session->telegram.reader.length = 0;
    }
    /* Of a client that does not wait for its replies, what overflows the reader is lost. */
    size_t used = pnoz_reader_fill(&session->telegram.reader, frame->data, frame->length);
    take_request(controller, session, now);
    pnoz_reader_fill(&session->telegram.reader, frame->data + used, frame->length - used);
}

const struct pnoz_server pnoz_telegram_server = {receive, send_reply, NULL};
