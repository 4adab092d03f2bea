/*
 * Who gets the port. Acknowledgements come first, as a producer waits only milliseconds for them.
 * Explicit frames and I/O frames then take turns. I/O is never queued: a set says who is owed a
 * message, and the outputs are read when the port takes its first frame, so they cannot go stale.
 */
#include <string.h>

#include "devicenet/scanner/scanner.h"

/* A port that takes nothing for so long is not just slow. */
#define STALL_TIME FM_MS(200)
#define STALLED_RETRY FM_MS(20)

enum progress {
    NOTHING_TO_SEND,
    SENT,
    PORT_IS_BUSY,
};

static bool offer(struct dn_scanner *scanner, struct dn_frame frame)
{
    struct frame view = dn_frame_view(&frame);
    return node_send(&scanner->network->node, &view) != SEND_BUSY;
}

static bool offer_empty(struct dn_scanner *scanner, unsigned message, unsigned mac)
{
    return offer(scanner, (struct dn_frame){.id = dn_group2(message, mac)});
}

void dn_transmit_idle(struct dn_scanner *scanner, uint64_t slaves)
{
    struct dn_transmitter *transmitter = &scanner->transmitter;
    const struct dn_cycle *cycle = &scanner->cycle;
    for (uint64_t set = slaves; set != 0; set = dn_rest_of(set)) {
        struct dn_remote *remote = dn_first_of(scanner, set);
        transmitter->to_idle |= remote->layout.outputs > 0 ? remote->bit : 0;
        if (transmitter->remote == remote) {
            transmitter->remote = NULL;
        }
    }
    /* An empty strobe idles all who listen to it. */
    transmitter->to_idle_strobe |= cycle->strobed != 0 && (cycle->strobed & ~slaves) == 0;
}

void dn_transmit_forget(struct dn_remote *remote)
{
    struct dn_transmitter *transmitter = &remote->scanner->transmitter;
    transmitter->to_acknowledge &= ~remote->bit;
    transmitter->to_idle &= ~remote->bit;
    if (transmitter->remote == remote) {
        transmitter->remote = NULL;
    }
}

void dn_transmit_clear(struct dn_scanner *scanner)
{
    struct error ignored;
    scanner->transmitter = (struct dn_transmitter){.busy_since = FM_NEVER};
    scanner->queue.count = 0;
    node_command(&scanner->network->node, PORT_DISCARD_TX, &ignored);
}

static enum progress send_acknowledgement(struct dn_scanner *scanner)
{
    struct dn_transmitter *transmitter = &scanner->transmitter;
    struct dn_remote *remote = dn_first_of(scanner, transmitter->to_acknowledge);
    if (!offer_empty(scanner, DN_G2_PRODUCTION_ACK, remote->mac)) {
        return PORT_IS_BUSY;
    }
    transmitter->to_acknowledge &= ~remote->bit;
    return SENT;
}

static enum progress send_idle(struct dn_scanner *scanner)
{
    struct dn_transmitter *transmitter = &scanner->transmitter;
    if (transmitter->to_idle_strobe) {
        transmitter->to_idle_strobe = !offer_empty(scanner, DN_G2_STROBE, scanner->mac);
        return transmitter->to_idle_strobe ? PORT_IS_BUSY : SENT;
    }
    struct dn_remote *remote = dn_first_of(scanner, transmitter->to_idle);
    if (!offer_empty(scanner, DN_G2_POLL, remote->mac)) {
        return PORT_IS_BUSY;
    }
    transmitter->to_idle &= ~remote->bit;
    dn_io_asked(remote, DN_SOURCE_POLL); /* the slave answers this like any other poll */
    if (remote->io.connected && remote->io.production.used) {
        dn_production_sent(remote, NULL, 0);
    }
    return SENT;
}

static enum progress send_strobe(struct dn_scanner *scanner)
{
    struct dn_frame frame = {.id = dn_group2(DN_G2_STROBE, scanner->mac)};
    frame.length = network_running(scanner->network) ? DN_FRAME_MAX : 0;
    for (uint64_t set = scanner->cycle.strobed; set != 0; set = dn_rest_of(set)) {
        struct dn_remote *remote = dn_first_of(scanner, set);
        const uint8_t *outputs = remote->layout.strobe_bit ? device_outputs(remote->device) : NULL;
        if (outputs != NULL && (outputs[remote->layout.outputs] & 1) != 0) {
            dn_strobe_put(frame.data, remote->mac);
        }
    }
    if (!offer(scanner, frame)) {
        return PORT_IS_BUSY;
    }
    dn_cycle_strobed(scanner);
    return SENT;
}

static enum progress send_fragment(struct dn_remote *remote, const uint8_t *message, size_t length,
                                   size_t index)
{
    struct dn_scanner *scanner = remote->scanner;
    struct dn_transmitter *transmitter = &scanner->transmitter;
    if (!offer(scanner, dn_io_frame(dn_group2(DN_G2_POLL, remote->mac), message, length, index))) {
        return PORT_IS_BUSY;
    }
    if (index + 1 < dn_io_frame_count(length)) {
        if (index == 0) {
            memcpy(transmitter->message, message, length);
        }
        transmitter->remote = remote;
        transmitter->next_fragment = index + 1;
        transmitter->progress_at = scanner->now;
        return SENT;
    }
    transmitter->remote = NULL;
    if (remote->io.production.used) {
        transmitter->to_produce &= ~remote->bit;
        dn_production_sent(remote, message, length);
    } else {
        dn_cycle_polled(remote);
    }
    return SENT;
}

static enum progress begin_message(struct dn_remote *remote)
{
    const uint8_t *outputs = device_outputs(remote->device);
    if (outputs == NULL) {
        return send_fragment(remote, (const uint8_t *)"", 0, 0);
    }
    return send_fragment(remote, outputs, remote->layout.outputs, 0);
}

static enum progress send_io(struct dn_scanner *scanner)
{
    struct dn_transmitter *transmitter = &scanner->transmitter;
    if (transmitter->to_idle != 0 || transmitter->to_idle_strobe) {
        return send_idle(scanner);
    }
    struct dn_remote *remote = transmitter->remote;
    if (remote != NULL) {
        if (scanner->now - transmitter->progress_at <= scanner->options.response_timeout) {
            return send_fragment(remote, transmitter->message, remote->layout.outputs,
                                 transmitter->next_fragment);
        }
        /* Its slave is still owed a message, which will start afresh with the latest outputs. */
        transmitter->remote = NULL;
        network_drop(scanner->network, FM_DROP_TX_EXPIRED);
    }
    if (transmitter->to_produce != 0) {
        return begin_message(dn_first_of(scanner, transmitter->to_produce));
    }
    if (scanner->cycle.to_strobe) {
        return send_strobe(scanner);
    }
    remote = dn_cycle_next_poll(scanner);
    return remote != NULL ? begin_message(remote) : NOTHING_TO_SEND;
}

static enum progress send_explicit(struct dn_scanner *scanner)
{
    if (scanner->queue.count == 0) {
        return NOTHING_TO_SEND;
    }
    return dn_queue_send_one(&scanner->queue, scanner->now) ? SENT : PORT_IS_BUSY;
}

static enum progress send_one(struct dn_scanner *scanner)
{
    struct dn_transmitter *transmitter = &scanner->transmitter;
    if (transmitter->to_acknowledge != 0) {
        return send_acknowledgement(scanner);
    }
    bool is_explicit = transmitter->explicit_turn && scanner->queue.count > 0;
    enum progress progress = is_explicit ? NOTHING_TO_SEND : send_io(scanner);
    if (progress == NOTHING_TO_SEND) {
        is_explicit = true;
        progress = send_explicit(scanner);
    }
    if (progress == SENT) {
        transmitter->explicit_turn = !is_explicit;
    }
    return progress;
}

fm_time dn_transmit_run(struct dn_scanner *scanner)
{
    struct dn_transmitter *transmitter = &scanner->transmitter;
    uint64_t accepted_before = scanner->network->stats.frames_sent;
    enum progress progress = SENT;
    while (progress == SENT) {
        progress = send_one(scanner);
    }
    if (scanner->network->stats.frames_sent != accepted_before &&
        transmitter->busy_since != FM_NEVER) {
        transmitter->busy_since = FM_NEVER;
        dn_bus_set_stalled(scanner, false);
    }
    if (progress == NOTHING_TO_SEND) {
        return FM_NEVER;
    }
    transmitter->busy_since = time_min(transmitter->busy_since, scanner->now);
    if (scanner->now - transmitter->busy_since < STALL_TIME) {
        return scanner->now + DN_SEND_RETRY;
    }
    dn_bus_set_stalled(scanner, true);
    return scanner->now + STALLED_RETRY;
}
