/*
 * Pilz's telegrams (manual, chapter 5), which carry no sequence number.
 *
 * Noise can pass for a damaged reply or an error reply, with the true reply yet to come. Suppose
 * that noise ends request 1 and the client sends request 2: reply 1 is then taken for reply 2, and
 * the client would stay one reply behind for good. So after such a failure the request is repeated
 * once, its reply is dated from the request before, and a sync request follows.
 */
#include "pnoz/client/line.h"

/* How long a good reply may still follow a damaged one, which could have been mere noise. */
#define DAMAGE_GRACE FM_MS(50)

static void begin(struct pnoz_line *line, fm_time now)
{
    /* What began before the request is not its reply. */
    if (line->telegram.reader.length > 0) {
        network_drop(line->network, FM_DROP_TRUNCATED);
        line->telegram.reader.length = 0;
    }
    if (line->telegram.may_lag) {
        line->outcome.sampled_at = line->telegram.previous_sent_at;
    }
    line->telegram.previous_sent_at = now;
    uint8_t bytes[PNOZ_TELEGRAM_MAX];
    pnoz_line_transmit(line, bytes, pnoz_message_encode(&line->request, bytes));
}

static void conclude(struct pnoz_line *line, enum pnoz_result result)
{
    pnoz_line_conclude(line, result);
    if (result == PNOZ_SILENT) {
        return;
    }
    if (line->request.form == PNOZ_SYNC_REQUEST) {
        line->telegram.may_lag = false;
    } else if (pnoz_is_transmission_error(&line->outcome)) {
        line->telegram.may_lag = true;
    } else if (line->telegram.may_lag) {
        line->in_sync = false;
    }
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
    if (line->busy && line->outcome.damage == NULL) {
        fm_time rest = pnoz_transfer_time(line->network->config, PNOZ_TELEGRAM_MAX);
        line->outcome.damage = damage;
        line->due = time_min(line->due, now + DAMAGE_GRACE + rest);
    }
}

static void take_error(struct pnoz_line *line, uint8_t code)
{
    if (!line->busy) {
        network_drop(line->network, FM_DROP_UNEXPECTED);
        return;
    }
    line->outcome.code = code;
    line->outcome.is_missing = code == PNOZ_ERROR_NO_TABLE;
    line->outcome.was_damaged = code == PNOZ_ERROR_FORMAT || code == PNOZ_ERROR_BCC;
    conclude(line, PNOZ_REFUSED);
}

static void take_telegram(struct pnoz_line *line, const struct pnoz_telegram *telegram, fm_time now)
{
    struct pnoz_message message;
    enum pnoz_meaning meaning = pnoz_message_decode(telegram, &message);
    if (meaning == PNOZ_IS_ERROR) {
        take_error(line, telegram->code);
    } else if (meaning == PNOZ_IS_WRONG_SIZE) {
        note_damage(line, FM_DROP_MALFORMED, "has the wrong length", now);
    } else if (meaning == PNOZ_IS_MESSAGE && line->busy && answers(&message, &line->request)) {
        line->outcome.reply = message;
        conclude(line, PNOZ_ANSWERED);
    } else if (!line->in_sync && message.is_reply) {
        pnoz_line_discard(line, FM_DROP_LATE, PNOZ_SEEN_LATE_REPLY);
    } else {
        pnoz_line_discard(line, FM_DROP_UNEXPECTED, PNOZ_SEEN_OTHER_MESSAGE);
    }
}

static void take_pieces(struct pnoz_line *line, fm_time now)
{
    struct pnoz_piece piece;
    while (pnoz_reader_next(&line->telegram.reader, &piece)) {
        switch (piece.kind) {
        case PNOZ_PIECE_TELEGRAM:
            take_telegram(line, &piece.telegram, now);
            break;
        case PNOZ_PIECE_FORMAT_ERROR:
            take_error(line, PNOZ_ERROR_FORMAT);
            break;
        case PNOZ_PIECE_BAD_BCC:
            note_damage(line, FM_DROP_CHECKSUM, "has a wrong BCC", now);
            break;
        case PNOZ_PIECE_BAD_END:
            note_damage(line, FM_DROP_MALFORMED, "does not end with 0x10", now);
            break;
        case PNOZ_PIECE_NOISE:
            pnoz_line_discard(line, FM_DROP_FOREIGN, PNOZ_SEEN_NOISE);
            break;
        }
    }
}

/*
 * Noise can look like the header of a long telegram, and swallow the reply. A reply cannot lie
 * within another of its own length, so it is safe to take; an error reply could, and must wait.
 */
static void look_behind_header(struct pnoz_line *line, fm_time now)
{
    struct pnoz_reader trial = line->telegram.reader;
    struct pnoz_piece piece;
    struct pnoz_message message;
    while (pnoz_reader_abandon(&trial)) {
        while (pnoz_reader_next(&trial, &piece)) {
            if (piece.kind == PNOZ_PIECE_TELEGRAM &&
                pnoz_message_decode(&piece.telegram, &message) == PNOZ_IS_MESSAGE &&
                answers(&message, &line->request)) {
                network_drop(line->network, FM_DROP_TRUNCATED);
                line->telegram.reader = trial;
                take_telegram(line, &piece.telegram, now);
                return;
            }
        }
    }
}

static void receive(struct pnoz_line *line, const struct frame *frame, fm_time now)
{
    for (size_t used = 0; used < frame->length;) {
        used += pnoz_reader_fill(&line->telegram.reader, frame->data + used, frame->length - used);
        take_pieces(line, now);
    }
    if (line->busy) {
        look_behind_header(line, now);
    }
}

static void time_out(struct pnoz_line *line, fm_time now)
{
    while (pnoz_reader_abandon(&line->telegram.reader)) {
        pnoz_line_discard(line, FM_DROP_TRUNCATED, PNOZ_SEEN_NOISE);
        take_pieces(line, now);
    }
    if (line->busy) {
        conclude(line, line->outcome.damage != NULL ? PNOZ_GARBLED : PNOZ_SILENT);
    }
}

static const char *remedy_for_refusal(const struct pnoz_network_config *config,
                                      const struct pnoz_outcome *outcome)
{
    bool writes = outcome->form == PNOZ_IMAGE || outcome->form == PNOZ_WRITE_READ;
    switch (outcome->code) {
    case PNOZ_ERROR_FORMAT:
    case PNOZ_ERROR_BCC:
        return pnoz_remedy_for_damage(config);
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

static void explain(const struct pnoz_line *line, struct error *error)
{
    const struct pnoz_network_config *config = line->network->config;
    const struct pnoz_outcome *outcome = &line->outcome;
    const char *request = pnoz_form_name(outcome->form);
    if (outcome->result == PNOZ_REFUSED) {
        error_set(error, FM_ERR_REFUSED, "request %s refused with 0x%02X (%s); %s", request,
                  outcome->code, pnoz_error_meaning(outcome->code),
                  remedy_for_refusal(config, outcome));
    } else {
        error_set(error, FM_ERR_PROTOCOL, "the reply to request %s %s; %s", request,
                  outcome->damage, pnoz_remedy_for_damage(config));
    }
}

const struct pnoz_protocol pnoz_telegram_protocol = {begin, receive, time_out, explain};
