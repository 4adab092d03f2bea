#include "pnoz/client/line.h"

void pnoz_line_reset(struct pnoz_line *line, fm_network *network)
{
    static const struct pnoz_protocol *const protocols[] = {
        [PNOZ_BY_TELEGRAM] = &pnoz_telegram_protocol,
        [PNOZ_BY_MODBUS] = &pnoz_modbus_protocol,
        [PNOZ_BY_IMAGE] = &pnoz_image_protocol,
    };
    const struct pnoz_network_config *config = network->config;
    *line = (struct pnoz_line){.network = network,
                               .protocol = protocols[config->protocol],
                               .in_sync = true,
                               .gateway = line->gateway};
}

void pnoz_line_send(struct pnoz_line *line, const struct pnoz_message *request, fm_time now)
{
    const struct pnoz_network_config *config = line->network->config;
    line->busy = true;
    line->request = *request;
    line->withdrawn = false;
    line->sent_at = now;
    line->due = now + config->timeout;
    /*
     * The controller sampled its data after it got the request. That bound holds on every
     * transport, whereas a serial port cannot tell how long a reply has lain in its buffer.
     */
    line->outcome = (struct pnoz_outcome){.form = request->form, .sampled_at = now};
    line->protocol->begin(line, now);
}

/* A port that is lost signals so. Failing that, the request times out like a lost one. */
void pnoz_line_transmit(struct pnoz_line *line, const uint8_t *bytes, size_t length)
{
    (void)node_send(&line->network->node, &(struct frame){.data = bytes, .length = length});
}

void pnoz_line_discard(struct pnoz_line *line, fm_drop reason, enum pnoz_seen seen)
{
    network_drop(line->network, reason);
    if (line->busy && seen > line->outcome.seen) {
        line->outcome.seen = seen;
    }
}

void pnoz_line_conclude(struct pnoz_line *line, enum pnoz_result result)
{
    line->busy = false;
    line->outcome.result = result;
    line->outcome.in_sync = line->in_sync;
    if (result == PNOZ_SILENT) {
        line->in_sync = false;
    } else if (line->request.form == PNOZ_SYNC_REQUEST) {
        /* An error reply may be the late one; but then only the sync reply is still to come. */
        line->in_sync = result != PNOZ_GARBLED;
    }
}

bool pnoz_line_receive(struct pnoz_line *line, const struct frame *frame, fm_time now)
{
    bool was_busy = line->busy;
    line->protocol->receive(line, frame, now);
    return was_busy && !line->busy;
}

bool pnoz_line_run(struct pnoz_line *line, fm_time now)
{
    if (!line->busy || now < line->due) {
        return false;
    }
    line->protocol->run(line, now);
    return !line->busy;
}

bool pnoz_line_may_write_more(const struct pnoz_line *line)
{
    return line->busy && line->protocol == &pnoz_modbus_protocol &&
           line->request.form == PNOZ_WRITE_READ && line->modbus.step == PNOZ_STEP_WRITE_INPUTS;
}

bool pnoz_is_transmission_error(const struct pnoz_outcome *outcome)
{
    return outcome->result == PNOZ_SILENT || outcome->result == PNOZ_GARBLED ||
           outcome->was_damaged;
}

const char *pnoz_remedy_for_damage(const struct pnoz_network_config *config)
{
    if (config->protocol == PNOZ_BY_MODBUS) {
        return "check that this is a PNOZmulti 2's port 502";
    }
    return config->transport == PNOZ_OVER_SERIAL ? "check the cable, bitrate, parity and stop_bits"
                                                 : "check that this is a PNOZmulti 2's port 9000";
}

static void explain_timeout(const struct pnoz_line *line, struct error *error)
{
    const struct pnoz_network_config *config = line->network->config;
    char timeout[DURATION_TEXT_SIZE];
    text_duration(timeout, config->timeout);
    switch (line->outcome.seen) {
    case PNOZ_SEEN_NOTHING:
        error_set(error, FM_ERR_NO_RESPONSE, "no reply within %s; check %s, or raise timeout",
                  timeout,
                  config->transport == PNOZ_OVER_SERIAL
                      ? "the controller's power, the crossover cable and the line settings"
                      : "the controller's power and cable");
        break;
    case PNOZ_SEEN_NOISE:
        error_set(error, FM_ERR_NO_RESPONSE, "bytes came, but no reply within %s; %s", timeout,
                  pnoz_remedy_for_damage(config));
        break;
    case PNOZ_SEEN_OTHER_MESSAGE:
        error_set(error, FM_ERR_NO_RESPONSE,
                  "messages came, but no reply within %s to what was asked; look for an echo or a "
                  "second client on the line",
                  timeout);
        break;
    case PNOZ_SEEN_LATE_REPLY:
        error_set(error, FM_ERR_NO_RESPONSE,
                  "no reply within %s, but a late one to an earlier request; raise timeout",
                  timeout);
        break;
    }
}

void pnoz_line_explain(const struct pnoz_line *line, struct error *error)
{
    char refusal[MESSAGE_SIZE];
    if (line->outcome.result != PNOZ_SILENT) {
        line->protocol->explain(line, error);
    } else if (node_explain_refusal(&line->network->node, line->sent_at, refusal, sizeof refusal)) {
        error_set(error, FM_ERR_NO_RESPONSE, "%s", refusal);
    } else {
        explain_timeout(line, error);
    }
}
