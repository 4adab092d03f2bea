/* Decodes I/O messages, and finds where scans begin. */
#include "devicenet/decode/state.h"

static struct dn_seen_node *slave_of(const struct dn_decoding *decoding)
{
    return &decoding->seen->nodes[decoding->id.mac];
}

static void address(struct dn_decoding *decoding, const char *kind, bool from_slave)
{
    const struct dn_seen_node *slave = slave_of(decoding);
    int master = slave->master_known ? slave->master : NO_NODE;
    decoding->out->kind = kind;
    decoding->out->source = from_slave ? decoding->id.mac : master;
    decoding->out->destination = from_slave ? master : decoding->id.mac;
}

/* Without a poll connection, its identifiers carry the master's productions and their acks. */
static bool is_produced_to(const struct dn_seen_node *slave)
{
    return (slave->choice & DN_CHOICE_POLL) == 0 && (slave->choice & DN_CHOICE_PRODUCING) != 0;
}

static void say_frame(struct dn_decoding *decoding)
{
    dn_say_bytes(decoding, decoding->frame->data, decoding->frame->length);
}

static void say_part(struct dn_decoding *decoding, const char *suffix)
{
    decoding->out->kind = "io_fragment";
    dn_say(decoding, "fragment %u%s: ", dn_fragment_decode(decoding->frame->data[0]).count, suffix);
    dn_say_bytes(decoding, decoding->frame->data + 1, decoding->frame->length - 1);
}

static void say_whole(struct dn_decoding *decoding, const struct dn_seen_io *io, const char *suffix)
{
    dn_say(decoding, "%zu bytes from fragments%s: ", io->assembly.length, suffix);
    dn_say_bytes(decoding, io->buffer, io->assembly.length);
}

static void check_size(struct dn_decoding *decoding, const struct dn_seen_io *io, size_t length)
{
    if (length != io->size) {
        dn_deviate(decoding, "we would send the connection's %u bytes, or an empty frame for idle",
                   io->size);
    }
}

/* These two return whether the frame begins a message. */

static bool decode_fragment(struct dn_decoding *decoding, struct dn_seen_io *io)
{
    const struct frame *frame = decoding->frame;
    switch (dn_assemble(&io->assembly, frame->data, frame->length, io->buffer, sizeof io->buffer)) {
    case DN_ASSEMBLED_PART:
        say_part(decoding, "");
        if (frame->length < DN_FRAME_MAX) {
            dn_deviate(decoding, "we fill every fragment but the last");
        }
        break;
    case DN_ASSEMBLED_WHOLE:
        say_whole(decoding, io, "");
        check_size(decoding, io, io->assembly.length);
        break;
    case DN_ASSEMBLED_REPEAT:
        say_part(decoding, " again");
        break;
    case DN_ASSEMBLED_STRAY:
        decoding->out->kind = "io_fragment";
        dn_malformed(decoding, "a fragment out of sequence");
        break;
    case DN_ASSEMBLED_TOO_LONG:
        decoding->out->kind = "io_fragment";
        dn_malformed(decoding, "an I/O message of more than %d bytes", DN_SEEN_IO_MAX);
        break;
    }
    return dn_fragment_decode(frame->data[0]).type == DN_FRAGMENT_FIRST;
}

/* Frames pass for fragments only while they are full, and count up from 0 to a last one. */
static bool decode_unknown_size(struct dn_decoding *decoding, struct dn_seen_io *io)
{
    const struct frame *frame = decoding->frame;
    struct dn_fragment fragment = dn_fragment_decode(frame->data[0]);
    bool first = fragment.type == DN_FRAGMENT_FIRST;
    bool plausible = fragment.type == DN_FRAGMENT_LAST
                         ? frame->length > 1
                         : frame->length == DN_FRAME_MAX && (!first || fragment.count == 0);
    io->seems_fragmented = io->seems_fragmented && !(first && io->assembly.begun);
    enum dn_assembled result = plausible ? dn_assemble(&io->assembly, frame->data, frame->length,
                                                       io->buffer, sizeof io->buffer)
                                         : DN_ASSEMBLED_STRAY;
    if (result == DN_ASSEMBLED_WHOLE) {
        io->seems_fragmented = true;
        say_whole(decoding, io, " (assumed)");
        return false;
    }
    if (result != DN_ASSEMBLED_PART) {
        io->assembly = (struct dn_assembly){0};
        io->seems_fragmented = false;
        say_frame(decoding);
        return true;
    }
    if (io->seems_fragmented) {
        say_part(decoding, " (assumed)");
    } else {
        say_frame(decoding);
    }
    return first;
}

static bool decode_data(struct dn_decoding *decoding, struct dn_seen_io *io)
{
    if (decoding->frame->length == 0) {
        io->assembly = (struct dn_assembly){0};
        dn_say(decoding, io->size_known && io->size > 0 ? "idle" : "no data");
        return true;
    }
    if (!io->size_known) {
        return decode_unknown_size(decoding, io);
    }
    if (dn_io_is_fragmented(io->size)) {
        return decode_fragment(decoding, io);
    }
    say_frame(decoding);
    check_size(decoding, io, decoding->frame->length);
    return true;
}

static void decode_ack(struct dn_decoding *decoding, bool from_slave)
{
    address(decoding, "production_ack", from_slave);
    say_frame(decoding);
    if (decoding->frame->length > 0) {
        dn_deviate(decoding, "we would acknowledge with an empty frame");
    }
}

/* A scan begins when the master comes back to something that it has already sent. */
static void note_scan(struct dn_decoding *decoding, uint64_t polled, bool strobed)
{
    struct dn_seen *seen = decoding->seen;
    bool is_first = seen->polled == 0 && !seen->strobed;
    if (is_first || (seen->polled & polled) != 0 || (seen->strobed && strobed)) {
        decoding->out->starts_cycle = true;
        seen->polled = 0;
        seen->strobed = false;
    }
    seen->polled |= polled;
    seen->strobed = seen->strobed || strobed;
}

static void decode_outputs(struct dn_decoding *decoding)
{
    struct dn_seen_node *slave = slave_of(decoding);
    bool produced = is_produced_to(slave);
    address(decoding, produced ? "production" : "poll_command", false);
    if (decode_data(decoding, &slave->outputs) && !produced) {
        note_scan(decoding, UINT64_C(1) << decoding->id.mac, false);
    }
}

static void decode_strobe(struct dn_decoding *decoding)
{
    const struct frame *frame = decoding->frame;
    decoding->out->kind = "strobe_command";
    decoding->out->source = decoding->id.mac;
    note_scan(decoding, 0, true);
    if (frame->length == 0) {
        dn_say(decoding, "idle");
        return;
    }
    say_frame(decoding);
    if (frame->length != DN_FRAME_MAX) {
        dn_deviate(decoding, "we would send 8 bytes, or an empty frame for idle");
        return;
    }
    const char *separator = ", bits set for MAC";
    for (unsigned mac = 0; mac < DN_NODES; mac++) {
        if (dn_strobe_get(frame->data, mac)) {
            dn_say(decoding, "%s %u", separator, mac);
            separator = "";
        }
    }
}

static void decode_group1(struct dn_decoding *decoding)
{
    struct dn_seen_node *slave = slave_of(decoding);
    switch (decoding->id.message) {
    case DN_G1_POLL_RESPONSE:
        if (is_produced_to(slave)) {
            decode_ack(decoding, true);
        } else {
            address(decoding, "poll_response", true);
            decode_data(decoding, &slave->poll_inputs);
        }
        break;
    case DN_G1_PRODUCTION:
        address(decoding, "production", true);
        decode_data(decoding, &slave->produced_inputs);
        break;
    case DN_G1_STROBE_RESPONSE:
        address(decoding, "strobe_response", true);
        say_frame(decoding);
        break;
    case DN_G1_MULTICAST_RESPONSE:
        address(decoding, "multicast_poll_response", true);
        say_frame(decoding);
        break;
    default:
        decoding->out->kind = "group1_message";
        decoding->out->source = decoding->id.mac;
        dn_say(decoding, "message ID %u: ", decoding->id.message);
        say_frame(decoding);
        break;
    }
}

void dn_decode_io(struct dn_decoding *decoding)
{
    if (decoding->id.group == 1) {
        decode_group1(decoding);
    } else if (decoding->id.message == DN_G2_POLL) {
        decode_outputs(decoding);
    } else if (decoding->id.message == DN_G2_STROBE) {
        decode_strobe(decoding);
    } else if (decoding->id.message == DN_G2_PRODUCTION_ACK) {
        decode_ack(decoding, false);
    } else {
        decoding->out->kind = "multicast_poll_command";
        dn_say(decoding, "multicast MAC %u: ", decoding->id.mac);
        say_frame(decoding);
    }
}
