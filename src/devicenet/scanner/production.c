/* The scanner's side of change-of-state and cyclic outputs. */
#include <string.h>

#include "devicenet/scanner/scanner.h"

static bool is_acknowledged(const struct dn_remote *remote)
{
    return (remote->layout.choice & DN_CHOICE_NO_ACKS) == 0;
}

/* Without outputs the messages only feed the slave's watchdog, and nothing depends on its answer.
 */
static void refresh(struct dn_remote *remote)
{
    struct dn_production *production = &remote->io.production;
    bool supervised = is_acknowledged(remote) && remote->layout.outputs > 0;
    production->expires = supervised ? remote->scanner->now + production->timeout : FM_NEVER;
    production->ack_due = FM_NEVER;
    production->retries = 0;
}

void dn_production_start(struct dn_remote *remote)
{
    remote->io.production.due = remote->scanner->now;
    remote->io.production.sent_at = remote->scanner->now;
    remote->io.production.was_idle = true;
    refresh(remote);
}

void dn_production_sample(struct dn_remote *remote)
{
    const struct dn_production *production = &remote->io.production;
    const uint8_t *outputs = device_outputs(remote->device);
    bool changed = outputs == NULL ? !production->was_idle
                                   : production->was_idle || memcmp(outputs, production->sent,
                                                                    remote->layout.outputs) != 0;
    if (changed && remote->scanner->now - production->sent_at >= remote->config->inhibit) {
        remote->scanner->transmitter.to_produce |= remote->bit;
    }
}

void dn_production_sent(struct dn_remote *remote, const uint8_t *outputs, size_t length)
{
    struct dn_production *production = &remote->io.production;
    const struct dn_scanner *scanner = remote->scanner;
    production->was_idle = length == 0;
    if (length > 0) {
        memcpy(production->sent, outputs, length);
    }
    production->sent_at = scanner->now;
    production->due = scanner->now + remote->config->heartbeat;
    bool awaits_ack = production->expires != FM_NEVER && production->retries < DN_ACK_RETRIES;
    production->ack_due = awaits_ack ? scanner->now + scanner->options.response_timeout : FM_NEVER;
    production->retries = 0;
    dn_remote_wake(remote);
}

void dn_production_acknowledged(struct dn_remote *remote)
{
    refresh(remote);
}

fm_time dn_production_run(struct dn_remote *remote)
{
    struct dn_production *production = &remote->io.production;
    struct dn_scanner *scanner = remote->scanner;
    if (scanner->now >= production->expires) {
        char timeout[DURATION_TEXT_SIZE];
        char message[MESSAGE_SIZE];
        text_format(message, sizeof message,
                    "no acknowledgement of its outputs for %s; check its power and cable",
                    text_duration(timeout, production->timeout));
        dn_io_lose(remote, FM_ERR_NO_RESPONSE, message);
        return FM_NEVER;
    }
    fm_time next = time_min(production->due, production->ack_due);
    if (scanner->now >= next) {
        production->retries += scanner->now >= production->ack_due;
        production->due = FM_NEVER;
        production->ack_due = FM_NEVER;
        scanner->transmitter.to_produce |= remote->bit;
        next = FM_NEVER;
    }
    return time_min(next, production->expires);
}
