#include "pnoz/client/cyclic.h"

#include <string.h>

#include "pnoz/codec/tables.h"

#define FAULT_LEDS (FM_PNOZ_LED_FAULT | FM_PNOZ_LED_IFAULT | FM_PNOZ_LED_OFAULT)

void pnoz_cyclic_attach(struct pnoz_cyclic *cyclic, fm_device *device)
{
    const struct pnoz_network_config *config = device->network->config;
    *cyclic = (struct pnoz_cyclic){.device = device};
    device->binding = cyclic;
    /* A request for service data and then the cyclic one may each take their whole time. */
    device->input_lifetime = config->cycle + 2 * config->timeout;
}

static bool any_set(const uint8_t inputs[FM_PNOZ_IO_SIZE])
{
    static const uint8_t zeros[FM_PNOZ_IO_SIZE];
    return memcmp(inputs, zeros, sizeof zeros) != 0;
}

/* NULL outputs stand for idle: the idle_outputs key, or else zeros. */
static void fill_inputs(const fm_device *device, const uint8_t *outputs,
                        uint8_t inputs[FM_PNOZ_IO_SIZE])
{
    const struct pnoz_device_config *config = device->config;
    const uint8_t *source = outputs != NULL ? outputs : device_idle_outputs(device);
    memset(inputs, 0, FM_PNOZ_IO_SIZE);
    for (size_t i = 0; source != NULL && i < device->output_size; i++) {
        inputs[i] = config->mask.given ? source[i] & config->mask.bits[i] : source[i];
    }
}

void pnoz_cyclic_take_outputs(struct pnoz_cyclic *cyclic, uint8_t inputs[FM_PNOZ_IO_SIZE])
{
    /* A controller that we cannot hear may hear us, and would see inputs rise at every attempt. */
    bool idle = cyclic->idle_pending || cyclic->device->state != FM_STATE_ONLINE;
    uint8_t idle_inputs[FM_PNOZ_IO_SIZE];
    fill_inputs(cyclic->device, NULL, idle_inputs);
    fill_inputs(cyclic->device, idle ? NULL : device_outputs(cyclic->device), inputs);
    cyclic->outputs_live = memcmp(inputs, idle_inputs, sizeof idle_inputs) != 0;
    cyclic->any_input_set = any_set(inputs);
    cyclic->idle_pending = false;
}

static void send_request(struct pnoz_cyclic *cyclic, struct pnoz_line *line, fm_time now)
{
    const struct pnoz_device_config *config = cyclic->device->config;
    /* An expiry is expected after we stop, and does not belong in the error stack. */
    bool logs = config->watchdog_log && line->network->phase != NETWORK_STOPPING;
    struct pnoz_message request = {
        .form = pnoz_cyclic_form(config),
        .control = (uint8_t)(config->watchdog | (logs ? PNOZ_CONTROL_LOG : 0) |
                             (config->delayed_reply ? PNOZ_CONTROL_DELAY : 0)),
        /* 5C must name a segment. Every controller has this one, so none has cause to refuse. */
        .table = PNOZ_TABLE_BASE_IO,
    };
    memcpy(request.mask, config->mask.bits, sizeof request.mask);
    pnoz_cyclic_take_outputs(cyclic, request.inputs);
    pnoz_line_send(line, &request, now);
}

/*
 * If the controller's watchdog has cleared the virtual inputs, writing them again would make a
 * rising edge that nobody asked for. The device counts as lost, so that on_return decides.
 */
static void notice_watchdog(struct pnoz_cyclic *cyclic, fm_time now)
{
    const struct pnoz_device_config *config = cyclic->device->config;
    fm_time watchdog = pnoz_watchdog_time(config->watchdog);
    if (cyclic->outputs_live && cyclic->any_input_set && watchdog != 0 &&
        cyclic->device->state == FM_STATE_ONLINE && now - cyclic->watchdog_fed_at >= watchdog) {
        char time[DURATION_TEXT_SIZE];
        device_set_error(cyclic->device, FM_STATE_OFFLINE, FM_ERR_WATCHDOG,
                         "no write was confirmed within the controller's watchdog of %s, which may "
                         "have cleared the virtual inputs; check the link and this host's load",
                         text_duration(time, watchdog));
    }
}

void pnoz_cyclic_schedule(struct pnoz_cyclic *cyclic, fm_time free_since, fm_time now)
{
    fm_network *network = cyclic->device->network;
    const struct pnoz_network_config *config = network->config;
    stats_add_lateness(&network->stats, now - time_max(cyclic->due, free_since));
    cyclic->due += config->cycle;
    if (cyclic->due <= now) {
        network->stats.overruns++;
        cyclic->due = now + config->cycle;
    }
}

void pnoz_cyclic_send(struct pnoz_cyclic *cyclic, struct pnoz_line *line, fm_time free_since,
                      fm_time now)
{
    pnoz_cyclic_schedule(cyclic, free_since, now);
    notice_watchdog(cyclic, now);
    send_request(cyclic, line, now);
}

bool pnoz_cyclic_review(struct pnoz_cyclic *cyclic, struct pnoz_line *line, fm_time now)
{
    const struct pnoz_device_config *config = cyclic->device->config;
    if (!cyclic->outputs_live || line->withdrawn) {
        return true;
    }
    const uint8_t *outputs = device_outputs(cyclic->device);
    fm_time watchdog = pnoz_watchdog_time(config->watchdog);
    if (cyclic->any_input_set && watchdog != 0 && now - line->sent_at >= watchdog) {
        line->withdrawn = true; /* notice_watchdog() follows, in the next cycle */
    } else if (outputs != NULL && now >= cyclic->due) {
        /* An exchange that is on time stays with one write of the application. */
        fill_inputs(cyclic->device, outputs, line->request.inputs);
        cyclic->any_input_set |= any_set(line->request.inputs);
    }
    return outputs != NULL;
}

void pnoz_cyclic_send_idle(struct pnoz_cyclic *cyclic, struct pnoz_line *line, fm_time now)
{
    cyclic->idle_pending = true;
    send_request(cyclic, line, now);
}

static void follow_leds(struct pnoz_cyclic *cyclic, uint8_t leds, bool first)
{
    bool faulty = (leds & FAULT_LEDS) != 0 || (leds & FM_PNOZ_LED_RUN) == 0;
    if (first ? faulty : leds != cyclic->leds) {
        char names[MESSAGE_SIZE] = "";
        pnoz_append_leds(names, sizeof names, leds);
        device_report(cyclic->device, faulty ? FM_ERR_DEVICE_ALARM : FM_OK, "LEDs lit: %s%s", names,
                      faulty ? "; read the diagnostic words, or the display" : "");
    }
    cyclic->leds = leds;
}

void pnoz_cyclic_publish(struct pnoz_cyclic *cyclic, const uint8_t *outputs, uint8_t leds,
                         fm_time sampled_at, fm_time duration)
{
    bool first = cyclic->device->state != FM_STATE_ONLINE;
    device_set_state(cyclic->device, FM_STATE_ONLINE);
    device_publish(cyclic->device, outputs, true, sampled_at);
    follow_leds(cyclic, leds, first);
    network_cycle_done(cyclic->device->network, duration);
}

/*
 * A controller that is still working through noise answers each piece of it with an error, and
 * finds our next request behind the rest. Only a pause lets it catch up. Idle does not wait.
 */
static void let_controller_catch_up(struct pnoz_cyclic *cyclic, fm_time now)
{
    const struct pnoz_network_config *config = cyclic->device->network->config;
    if (!cyclic->outputs_live && !cyclic->idle_pending) {
        cyclic->pause_ends = now + config->timeout;
        cyclic->due = time_max(cyclic->due, cyclic->pause_ends);
    }
}

void pnoz_cyclic_conclude(struct pnoz_cyclic *cyclic, const struct pnoz_line *line, fm_time now)
{
    const struct pnoz_outcome *outcome = &line->outcome;
    if (outcome->result == PNOZ_ANSWERED) {
        cyclic->failures = 0;
        cyclic->watchdog_fed_at = outcome->sampled_at;
        pnoz_cyclic_publish(cyclic, outcome->reply.outputs, outcome->reply.leds,
                            outcome->sampled_at - outcome->held_for, now - line->sent_at);
        return;
    }
    if (outcome->result == PNOZ_REFUSED && outcome->code == PNOZ_ERROR_NOT_READY) {
        device_invalidate(cyclic->device);
    }
    if (cyclic->failures < PNOZ_ATTEMPTS) {
        cyclic->failures++;
    }
    if (cyclic->failures == PNOZ_ATTEMPTS) {
        struct error error;
        pnoz_line_explain(line, &error);
        device_set_error(cyclic->device,
                         outcome->result == PNOZ_SILENT ? FM_STATE_OFFLINE : FM_STATE_FAULT,
                         error.status, "%s", error.message);
        if (outcome->was_damaged) {
            let_controller_catch_up(cyclic, now);
        }
    }
}
