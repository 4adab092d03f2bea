/* The scanner's side of change-of-state and cyclic outputs. */
#include <string.h>

#include "devicenet/scanner/scanner.h"

/* Without outputs the messages only feed the slave's watchdog, and nothing depends on an answer. */
static bool needs_acknowledgement(const struct dn_remote *remote)
{
    return (remote->layout.choice & DN_CHOICE_NO_ACKS) == 0 && remote->layout.outputs > 0;
}

void dn_production_start(struct dn_remote *remote)
{
    struct dn_production *production = &remote->io.production;
    production->due = remote->scanner->now;
    production->sent_at = remote->scanner->now;
    production->sent_length = 0;
    production->ack_due = FM_NEVER;
    production->retries = 0;
    dn_watchdog_start(&production->watchdog, remote,
                      needs_acknowledgement(remote) ? production->watchdog.timeout : FM_NEVER);
}

void dn_production_sample(struct dn_remote *remote)
{
    const struct dn_production *production = &remote->io.production;
    struct dn_outputs outputs = dn_io_outputs(remote);
    bool changed = outputs.length != production->sent_length ||
                   memcmp(outputs.bytes, production->sent, outputs.length) != 0;
    if (changed && remote->scanner->now - production->sent_at >= remote->config->inhibit) {
        remote->scanner->transmitter.to_produce |= remote->bit;
    }
}

void dn_production_sent(struct dn_remote *remote, const uint8_t *outputs, size_t length)
{
    struct dn_production *production = &remote->io.production;
    const struct dn_scanner *scanner = remote->scanner;
    production->sent_length = length;
    memcpy(production->sent, outputs, length);
    production->sent_at = scanner->now;
    production->due = scanner->now + remote->config->heartbeat;
    bool awaits_ack = needs_acknowledgement(remote) && production->retries < DN_ACK_RETRIES;
    production->ack_due = awaits_ack ? scanner->now + scanner->options.response_timeout : FM_NEVER;
    production->retries = 0;
    dn_remote_wake(remote);
}

void dn_production_acknowledged(struct dn_remote *remote)
{
    struct dn_production *production = &remote->io.production;
    production->ack_due = FM_NEVER;
    production->retries = 0;
    if (needs_acknowledgement(remote)) {
        dn_watchdog_feed(&production->watchdog, remote);
    }
}

fm_time dn_production_run(struct dn_remote *remote)
{
    struct dn_production *production = &remote->io.production;
    struct dn_scanner *scanner = remote->scanner;
    fm_time next = time_min(production->due, production->ack_due);
    if (scanner->now >= next) {
        production->retries += scanner->now >= production->ack_due;
        production->due = FM_NEVER;
        production->ack_due = FM_NEVER;
        scanner->transmitter.to_produce |= remote->bit;
        next = FM_NEVER;
    }
    return next;
}
