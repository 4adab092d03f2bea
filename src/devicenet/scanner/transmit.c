/*
 * Who gets the port. Acknowledgements come first, as a producer waits only milliseconds for them.
 * Explicit frames and I/O frames then take turns. I/O is never queued: a set says who is to get a
 * message, and the outputs are read when the port takes its first frame, so they cannot go stale.
 */
#include <string.h>

#include "devicenet/scanner/scanner.h"

/* A port that takes nothing for so long is not just slow. */
#define BLOCKED_TIME FM_MS(200)
#define BLOCKED_RETRY FM_MS(20)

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

/* Outputs of NULL mean idle. The strobe bit is in the byte after the slave's other outputs. */
static void set_strobe_bit(struct dn_strobe *strobe, const struct dn_remote *remote,
                           const uint8_t *outputs)
{
    const struct dn_layout *layout = &remote->layout;
    bool has_bit = layout->strobe_bit;
    if (outputs == NULL && has_bit && remote->io.has_idle_outputs) {
        outputs = remote->io.idle_outputs;
    }
    bool is_one = outputs != NULL && has_bit && (outputs[layout->outputs] & 1) != 0;
    strobe->with_data = (strobe->with_data & ~remote->bit) | (outputs != NULL ? remote->bit : 0);
    strobe->ones = (strobe->ones & ~remote->bit) | (is_one ? remote->bit : 0);
}

static size_t strobe_length(const struct dn_strobe *strobe)
{
    return strobe->with_data != 0 ? DN_FRAME_MAX : 0;
}

static bool offer_strobe(struct dn_scanner *scanner, const struct dn_strobe *strobe)
{
    struct dn_frame frame = {.id = dn_group2(DN_G2_STROBE, scanner->mac),
                             .length = (uint8_t)strobe_length(strobe)};
    for (uint64_t set = strobe->ones; set != 0; set = dn_rest_of(set)) {
        dn_strobe_put(frame.data, dn_first_of(scanner, set)->mac);
    }
    return offer(scanner, frame);
}

/* The other slaves get the bits that they had, so that no write leaves ahead of its scan. */
static void idle_strobed(struct dn_scanner *scanner, uint64_t slaves)
{
    struct dn_transmitter *transmitter = &scanner->transmitter;
    struct dn_strobe *strobe = &transmitter->strobe;
    const struct dn_strobe before = *strobe;
    for (uint64_t set = slaves; set != 0; set = dn_rest_of(set)) {
        set_strobe_bit(strobe, dn_first_of(scanner, set), NULL);
    }
    transmitter->to_idle_strobe |= (slaves != 0 && slaves == scanner->cycle.strobed) ||
                                   strobe->ones != before.ones ||
                                   strobe_length(strobe) != strobe_length(&before);
}

void dn_transmit_idle(struct dn_scanner *scanner, uint64_t slaves)
{
    struct dn_transmitter *transmitter = &scanner->transmitter;
    for (uint64_t set = slaves; set != 0; set = dn_rest_of(set)) {
        struct dn_remote *remote = dn_first_of(scanner, set);
        transmitter->to_idle |= remote->layout.outputs > 0 ? remote->bit : 0;
        if (transmitter->remote == remote) {
            transmitter->remote = NULL;
        }
    }
    idle_strobed(scanner, slaves & scanner->cycle.strobed);
}

void dn_transmit_forget(struct dn_remote *remote)
{
    struct dn_transmitter *transmitter = &remote->scanner->transmitter;
    transmitter->to_acknowledge &= ~remote->bit;
    transmitter->to_idle &= ~remote->bit;
    transmitter->strobe.with_data &= ~remote->bit;
    transmitter->strobe.ones &= ~remote->bit;
    if (transmitter->remote == remote) {
        transmitter->remote = NULL;
    }
}

void dn_transmit_clear(struct dn_scanner *scanner)
{
    scanner->transmitter = (struct dn_transmitter){.blocked_since = FM_NEVER};
    ring_clear(&scanner->queue.ring);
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

static enum progress send_strobe(struct dn_scanner *scanner)
{
    struct dn_strobe strobe = {0};
    for (uint64_t set = scanner->cycle.strobed; set != 0; set = dn_rest_of(set)) {
        struct dn_remote *remote = dn_first_of(scanner, set);
        const uint8_t *outputs = device_outputs(remote->device);
        remote->io.driven |= outputs != NULL;
        set_strobe_bit(&strobe, remote, outputs);
    }
    if (!offer_strobe(scanner, &strobe)) {
        return PORT_IS_BUSY;
    }
    scanner->transmitter.strobe = strobe;
    dn_cycle_strobed(scanner, strobe_length(&strobe));
    return SENT;
}

static void message_sent(struct dn_remote *remote, struct dn_outputs outputs)
{
    struct dn_transmitter *transmitter = &remote->scanner->transmitter;
    bool is_outside_scan = (transmitter->to_idle & remote->bit) != 0;
    transmitter->to_idle &= ~remote->bit;
    if (!remote->io.connected) {
        return;
    }
    remote->io.driven |= outputs.live;
    if (remote->io.production.used) {
        transmitter->to_produce &= ~remote->bit;
        dn_production_sent(remote, outputs.bytes, outputs.length);
    } else if (is_outside_scan) {
        dn_io_asked(remote, DN_SOURCE_POLL, outputs.length); /* it is answered like any poll */
    } else {
        dn_cycle_polled(remote, outputs.length);
    }
}

static enum progress send_fragment(struct dn_remote *remote, struct dn_outputs outputs,
                                   size_t index)
{
    struct dn_scanner *scanner = remote->scanner;
    struct dn_transmitter *transmitter = &scanner->transmitter;
    if (!offer(scanner, dn_io_frame(dn_group2(DN_G2_POLL, remote->mac), outputs.bytes,
                                    outputs.length, index))) {
        return PORT_IS_BUSY;
    }
    if (index + 1 >= dn_io_frame_count(outputs.length)) {
        transmitter->remote = NULL;
        message_sent(remote, outputs);
        return SENT;
    }
    if (index == 0) {
        transmitter->outputs = outputs;
        transmitter->outputs.bytes = memcpy(transmitter->message, outputs.bytes, outputs.length);
    }
    transmitter->remote = remote;
    transmitter->next_fragment = index + 1;
    transmitter->progress_at = scanner->now;
    return SENT;
}

/* Sends the next polls in one system call, as far as each is one frame. False if none has left. */
static bool send_poll_batch(struct dn_scanner *scanner)
{
    struct dn_outputs outputs[PORT_BATCH];
    struct frame frames[PORT_BATCH];
    size_t count = 0;
    for (uint64_t set = scanner->cycle.to_poll; set != 0 && count < PORT_BATCH;
         set = dn_rest_of(set)) {
        const struct dn_remote *remote = dn_first_of(scanner, set);
        if (dn_io_is_fragmented(remote->layout.outputs)) {
            break;
        }
        outputs[count] = dn_io_outputs(remote);
        frames[count] = (struct frame){dn_group2(DN_G2_POLL, remote->mac), 0, outputs[count].bytes,
                                       outputs[count].length};
        count++;
    }
    size_t taken = count > 1 ? node_send_many(&scanner->network->node, frames, count) : 0;
    for (size_t i = 0; i < taken; i++) {
        message_sent(dn_first_of(scanner, scanner->cycle.to_poll), outputs[i]);
    }
    return taken > 0;
}

/* Not while explicit frames need their turns, nor for a port that was full and will take few. */
static bool may_batch(const struct dn_scanner *scanner)
{
    return scanner->options.polling == DN_POLLING_PARALLEL && scanner->queue.ring.count == 0 &&
           scanner->transmitter.to_produce == 0 && scanner->transmitter.blocked_since == FM_NEVER;
}

/* A slave whose message is given up is still to get one, which starts afresh with what then holds.
 */
static bool continues_message(struct dn_scanner *scanner)
{
    struct dn_transmitter *transmitter = &scanner->transmitter;
    const struct dn_remote *remote = transmitter->remote;
    if (remote == NULL) {
        return false;
    }
    bool has_stalled = scanner->now - transmitter->progress_at > scanner->options.response_timeout;
    bool is_urgent = (transmitter->to_idle & remote->bit) != 0;
    bool gives_way = !is_urgent && (transmitter->to_idle != 0 || transmitter->to_idle_strobe);
    if (has_stalled) {
        network_drop(scanner->network, FM_DROP_TX_EXPIRED);
    }
    if (has_stalled || gives_way || (transmitter->outputs.live && !dn_io_outputs(remote).live)) {
        transmitter->remote = NULL;
    }
    return transmitter->remote != NULL;
}

static enum progress send_io(struct dn_scanner *scanner)
{
    struct dn_transmitter *transmitter = &scanner->transmitter;
    if (continues_message(scanner)) {
        return send_fragment(transmitter->remote, transmitter->outputs, transmitter->next_fragment);
    }
    if (transmitter->to_idle_strobe) {
        transmitter->to_idle_strobe = !offer_strobe(scanner, &transmitter->strobe);
        return transmitter->to_idle_strobe ? PORT_IS_BUSY : SENT;
    }
    if (transmitter->to_idle != 0) {
        struct dn_remote *idled = dn_first_of(scanner, transmitter->to_idle);
        return send_fragment(idled, dn_io_idle_outputs(idled), 0);
    }
    if (transmitter->to_produce == 0 && scanner->cycle.to_strobe) {
        return send_strobe(scanner);
    }
    if (may_batch(scanner) && send_poll_batch(scanner)) {
        return SENT;
    }
    struct dn_remote *remote = transmitter->to_produce != 0
                                   ? dn_first_of(scanner, transmitter->to_produce)
                                   : dn_cycle_next_poll(scanner);
    return remote != NULL ? send_fragment(remote, dn_io_outputs(remote), 0) : NOTHING_TO_SEND;
}

static enum progress send_explicit(struct dn_scanner *scanner)
{
    if (scanner->queue.ring.count == 0) {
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
    bool is_explicit = transmitter->explicit_turn && scanner->queue.ring.count > 0;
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
    const struct stats *stats = &scanner->network->stats;
    uint64_t accepted_before = stats->frames_sent;
    uint64_t failed_before = stats->drops[FM_DROP_TX_FAILED];
    enum progress progress = SENT;
    while (progress == SENT) {
        progress = send_one(scanner);
    }
    bool is_full = progress == PORT_IS_BUSY;
    if (stats->frames_sent != accepted_before && transmitter->blocked_since != FM_NEVER) {
        transmitter->blocked_since = FM_NEVER;
        dn_bus_set_blockage(scanner, DN_PORT_OPEN);
    }
    bool is_refusing =
        stats->frames_sent == accepted_before && stats->drops[FM_DROP_TX_FAILED] != failed_before;
    if (!is_full && !is_refusing) {
        return FM_NEVER;
    }
    transmitter->blocked_since = time_min(transmitter->blocked_since, scanner->now);
    if (scanner->now - transmitter->blocked_since < BLOCKED_TIME) {
        return is_full ? scanner->now + DN_SEND_RETRY : FM_NEVER;
    }
    dn_bus_set_blockage(scanner, is_full ? DN_PORT_FULL : DN_PORT_REFUSING);
    return is_full ? scanner->now + BLOCKED_RETRY : FM_NEVER;
}
