#include "pnoz/client/line.h"

/* How long a good reply may still follow a damaged one, which could have been mere noise. */
#define DAMAGE_GRACE FM_MS(50)

void pnoz_line_reset(struct pnoz_line *line, fm_network *network)
{
    *line = (struct pnoz_line){.network = network, .in_step = true};
}

void pnoz_line_send(struct pnoz_line *line, const struct pnoz_message *request, fm_time now)
{
    const struct pnoz_network_config *config = line->network->config;
    /* What began before the request is not its reply. */
    if (line->reader.length > 0) {
        network_drop(line->network, FM_DROP_TRUNCATED);
        line->reader.length = 0;
    }
    line->busy = true;
    line->request = *request;
    line->sent_at = now;
    line->deadline = now + config->timeout;
    line->damage = NULL;
    line->had_noise = false;

    /* A port that cannot send signals so. Failing that, the request times out like a lost one. */
    uint8_t bytes[PNOZ_TELEGRAM_MAX];
    struct frame frame = {.data = bytes, .length = pnoz_message_encode(request, bytes)};
    (void)node_send(&line->network->node, &frame);
}

bool pnoz_line_is_to_blame(const struct pnoz_outcome *outcome)
{
    return outcome->result == PNOZ_SILENT || outcome->result == PNOZ_GARBLED ||
           outcome->code == PNOZ_ERROR_FORMAT || outcome->code == PNOZ_ERROR_BCC;
}

static void keep_step(struct pnoz_line *line, const struct pnoz_outcome *outcome)
{
    if (outcome->result == PNOZ_SILENT) {
        line->in_step = false;
    } else if (outcome->form == PNOZ_MARKER) {
        /* An error may be the late reply; but then only the marker's own is still to come. */
        line->in_step = outcome->result != PNOZ_GARBLED;
        line->in_doubt = false;
    } else if (pnoz_line_is_to_blame(outcome)) {
        line->in_doubt = true;
    } else {
        line->in_step = line->in_step && !line->in_doubt;
    }
}

/* Code is that of an error reply, or 0. */
static void conclude(struct pnoz_line *line, enum pnoz_result result, uint8_t code,
                     struct pnoz_outcome *outcome)
{
    *outcome = (struct pnoz_outcome){
        .result = result,
        .form = line->request.form,
        .code = code,
        .damage = line->damage,
        .had_noise = line->had_noise,
        .in_step = line->in_step,
    };
    line->busy = false;
    keep_step(line, outcome);
}

static bool answers(const struct pnoz_message *reply, const struct pnoz_message *request)
{
    if (!reply->is_reply || reply->form != request->form) {
        return false;
    }
    return reply->form != PNOZ_TABLE ||
           (reply->table == request->table &&
            (reply->segment == request->segment || reply->segment == PNOZ_NO_SEGMENT));
}

static void note_damage(struct pnoz_line *line, fm_drop reason, const char *damage, fm_time now)
{
    network_drop(line->network, reason);
    if (line->busy && line->damage == NULL) {
        fm_time rest = pnoz_transfer_time(line->network->config, PNOZ_TELEGRAM_MAX);
        line->damage = damage;
        line->deadline = time_min(line->deadline, now + DAMAGE_GRACE + rest);
    }
}

static void take_error(struct pnoz_line *line, uint8_t code, struct pnoz_outcome *outcome)
{
    if (!line->busy) {
        network_drop(line->network, FM_DROP_UNEXPECTED);
        return;
    }
    conclude(line, PNOZ_REFUSED, code, outcome);
}

static void take_telegram(struct pnoz_line *line, const struct pnoz_telegram *telegram, fm_time now,
                          struct pnoz_outcome *outcome)
{
    struct pnoz_message message;
    enum pnoz_meaning meaning = pnoz_message_decode(telegram, &message);
    if (meaning == PNOZ_IS_ERROR) {
        take_error(line, telegram->code, outcome);
    } else if (meaning == PNOZ_IS_WRONG_SIZE) {
        note_damage(line, FM_DROP_MALFORMED, "has the wrong length", now);
    } else if (meaning == PNOZ_IS_MESSAGE && line->busy && answers(&message, &line->request)) {
        conclude(line, PNOZ_ANSWERED, 0, outcome);
        outcome->reply = message;
    } else {
        network_drop(line->network, line->in_step ? FM_DROP_UNEXPECTED : FM_DROP_LATE);
        line->had_noise = line->had_noise || line->in_step;
    }
}

static void take_pieces(struct pnoz_line *line, fm_time now, struct pnoz_outcome *outcome)
{
    struct pnoz_piece piece;
    while (pnoz_reader_next(&line->reader, &piece)) {
        switch (piece.kind) {
        case PNOZ_PIECE_TELEGRAM:
            take_telegram(line, &piece.telegram, now, outcome);
            break;
        case PNOZ_PIECE_FORMAT_ERROR:
            take_error(line, PNOZ_ERROR_FORMAT, outcome);
            break;
        case PNOZ_PIECE_BAD_BCC:
            note_damage(line, FM_DROP_CHECKSUM, "has a wrong BCC", now);
            break;
        case PNOZ_PIECE_BAD_END:
            note_damage(line, FM_DROP_MALFORMED, "does not end with 0x10", now);
            break;
        case PNOZ_PIECE_NOISE:
            network_drop(line->network, FM_DROP_FOREIGN);
            line->had_noise = true;
            break;
        }
    }
}

/*
 * Noise can look like the header of a long telegram, and swallow the reply. A reply cannot lie
 * within another of its own length, so it is safe to take; an error reply could, and must wait.
 */
static void look_behind_header(struct pnoz_line *line, fm_time now, struct pnoz_outcome *outcome)
{
    struct pnoz_reader trial = line->reader;
    struct pnoz_piece piece;
    struct pnoz_message message;
    while (pnoz_reader_abandon(&trial)) {
        while (pnoz_reader_next(&trial, &piece)) {
            if (piece.kind == PNOZ_PIECE_TELEGRAM &&
                pnoz_message_decode(&piece.telegram, &message) == PNOZ_IS_MESSAGE &&
                answers(&message, &line->request)) {
                network_drop(line->network, FM_DROP_TRUNCATED);
                line->reader = trial;
                take_telegram(line, &piece.telegram, now, outcome);
                return;
            }
        }
    }
}

bool pnoz_line_receive(struct pnoz_line *line, const struct frame *frame, fm_time now,
                       struct pnoz_outcome *outcome)
{
    bool was_busy = line->busy;
    for (size_t used = 0; used < frame->length;) {
        used += pnoz_reader_fill(&line->reader, frame->data + used, frame->length - used);
        take_pieces(line, now, outcome);
    }
    if (line->busy) {
        look_behind_header(line, now, outcome);
    }
    return was_busy && !line->busy;
}

bool pnoz_line_expire(struct pnoz_line *line, fm_time now, struct pnoz_outcome *outcome)
{
    if (!line->busy || now < line->deadline) {
        return false;
    }
    while (pnoz_reader_abandon(&line->reader)) {
        network_drop(line->network, FM_DROP_TRUNCATED);
        line->had_noise = true;
        take_pieces(line, now, outcome);
    }
    if (line->busy) {
        conclude(line, line->damage != NULL ? PNOZ_GARBLED : PNOZ_SILENT, 0, outcome);
    }
    return true;
}

static const char *remedy_for_damage(const struct pnoz_network_config *config)
{
    return config->transport == PNOZ_OVER_SERIAL ? "check the cable, bitrate, parity and stop_bits"
                                                 : "check that this is a PNOZmulti 2's port 9000";
}

static const char *remedy_for_refusal(const struct pnoz_network_config *config,
                                      const struct pnoz_outcome *outcome)
{
    bool writes = outcome->form == PNOZ_IMAGE || outcome->form == PNOZ_WRITE_READ;
    switch (outcome->code) {
    case PNOZ_ERROR_FORMAT:
    case PNOZ_ERROR_BCC:
        return remedy_for_damage(config);
    case PNOZ_ERROR_CANNOT_EXECUTE:
        return writes ? "with a fieldbus module in the project only that module may write virtual "
                        "inputs, so set read_only = yes"
                      : "check that the project enables this interface";
    case PNOZ_ERROR_NOT_READY:
        return "wait until it has started, and check its RUN LED";
    default:
        return outcome->form == PNOZ_IMAGE ? "set mask = i0-i127 to use request 14/02 instead"
                                           : "check that its model and firmware offer this";
    }
}

void pnoz_line_explain(const struct pnoz_line *line, const struct pnoz_outcome *outcome,
                       struct error *error)
{
    const struct pnoz_network_config *config = line->network->config;
    const char *request = pnoz_form_name(outcome->form);
    char timeout[DURATION_TEXT_SIZE];
    text_duration(timeout, config->timeout);
    if (outcome->result == PNOZ_REFUSED) {
        error_set(error, FM_ERR_REFUSED, "request %s refused with 0x%02X (%s); %s", request,
                  outcome->code, pnoz_error_meaning(outcome->code),
                  remedy_for_refusal(config, outcome));
    } else if (outcome->result == PNOZ_GARBLED) {
        error_set(error, FM_ERR_PROTOCOL, "the reply to request %s %s; %s", request,
                  outcome->damage, remedy_for_damage(config));
    } else if (outcome->had_noise) {
        error_set(error, FM_ERR_NO_RESPONSE, "bytes came, but no reply within %s; %s", timeout,
                  remedy_for_damage(config));
    } else {
        error_set(error, FM_ERR_NO_RESPONSE, "no reply within %s; check %s, or raise timeout",
                  timeout,
                  config->transport == PNOZ_OVER_SERIAL
                      ? "the controller's power, the crossover cable and the line settings"
                      : "the controller's power and cable");
    }
}
