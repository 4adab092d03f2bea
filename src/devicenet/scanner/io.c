#include "devicenet/scanner/io.h"

#include <string.h>

#include "devicenet/scanner/scanner.h"

void dn_io_prepare(struct dn_remote *remote)
{
    const struct dn_layout *layout = &remote->layout;
    struct dn_io *io = &remote->io;
    io->sources[DN_SOURCE_POLL] = (struct dn_input){
        .used = (layout->choice & DN_CHOICE_POLL) != 0,
        .scanned = true,
        .size = layout->poll_inputs,
    };
    io->sources[DN_SOURCE_OTHER] = (struct dn_input){
        .used = (layout->choice & (DN_CHOICE_STROBE | DN_CHOICE_PRODUCING)) != 0,
        .scanned = (layout->choice & DN_CHOICE_STROBE) != 0,
        .offset = layout->poll_inputs,
        .size = layout->other_inputs,
    };
    memset(io->inputs, 0, sizeof io->inputs);
    io->production.used = false;
    io->prepared = true;
}

static bool waits_for_trigger(const struct dn_remote *remote, const struct dn_input *input)
{
    return input->scanned && remote->scanner->options.scan == DN_SCAN_TRIGGERED;
}

static void show_idle(struct dn_remote *remote, bool idle)
{
    if (idle != remote->io.idle) {
        remote->io.idle = idle;
        device_report(remote->device, FM_OK, "%s",
                      idle ? "the device is idle: it answers, but gives no inputs"
                           : "the device gives inputs again");
    }
}

/* A device is online once each of its connections has been heard, or could not have been. */
static void publish(struct dn_remote *remote)
{
    struct dn_io *io = &remote->io;
    fm_time now = remote->scanner->now;
    fm_time expires = FM_NEVER;
    bool complete = true;
    bool any = false;
    bool idle = false;
    for (const struct dn_input *input = io->sources; input < io->sources + DN_SOURCES; input++) {
        if (!input->used) {
            continue;
        }
        if (!input->heard && !waits_for_trigger(remote, input) && !io->online) {
            return;
        }
        complete &= input->heard;
        any |= input->heard;
        idle |= input->idle;
        expires = time_min(expires, input->expires);
    }
    if (!io->online) {
        io->online = true;
        remote->report = (struct dn_report){DN_CAUSE_NONE, 0};
        device_set_state(remote->device, FM_STATE_ONLINE);
    }
    show_idle(remote, idle);
    if (any && !idle) {
        remote->device->input_lifetime = expires - now;
        device_publish(remote->device, io->inputs, complete, now);
    } else {
        device_invalidate(remote->device);
    }
}

void dn_io_connect(struct dn_remote *remote)
{
    struct dn_io *io = &remote->io;
    io->connected = true;
    io->restart_limit = FM_NEVER;
    for (struct dn_input *input = io->sources; input < io->sources + DN_SOURCES; input++) {
        fm_time least = waits_for_trigger(remote, input) ? DN_FIRST_WATCHDOG : 0;
        /* The scan that is under way began without it. */
        input->expires = remote->scanner->now + time_max(2 * input->timeout, least);
        input->asked_at = FM_NEVER;
    }
    if (io->production.used) {
        dn_production_start(remote);
    }
    dn_cycle_add(remote);
    publish(remote);
}

void dn_io_disconnect(struct dn_remote *remote)
{
    struct dn_io *io = &remote->io;
    if (io->connected) {
        device_invalidate(remote->device);
    }
    io->prepared = false;
    io->connected = false;
    io->online = false;
    io->idle = false;
    remote->scanner->transmitter.to_produce &= ~remote->bit;
    dn_cycle_remove(remote);
}

static void give_up(struct dn_remote *remote, struct dn_report report, fm_state state,
                    fm_status status, const char *message)
{
    struct dn_scanner *scanner = remote->scanner;
    remote->io.timeouts++;
    dn_remote_forget(remote, &(struct dn_answer){.status = FM_ERR_NO_RESPONSE, .cause = message});
    dn_remote_set_cause(remote, report, state, status, message);
    if (scanner->cycle.connected == 0 && (scanner->bus.no_ack || scanner->bus.stalled)) {
        struct error ignored;
        node_command(&scanner->network->node, PORT_DISCARD_TX, &ignored);
    }
}

void dn_io_lose(struct dn_remote *remote, fm_status status, const char *message)
{
    give_up(remote, (struct dn_report){DN_CAUSE_TIMED_OUT, 0}, FM_STATE_OFFLINE, status, message);
}

static void refuse_length(struct dn_remote *remote, struct dn_input *input, size_t length)
{
    input->wrong_length = length;
    remote->scanner->counters.io_length_errors++;
    network_drop(remote->scanner->network, FM_DROP_MALFORMED);
}

/* An empty message where data is due means that the slave is idle (unconfirmed). */
static void take_message(struct dn_remote *remote, struct dn_input *input)
{
    struct dn_io *io = &remote->io;
    size_t length = input->assembly.length;
    if (length != 0 && length != input->size && !remote->config->short_inputs) {
        refuse_length(remote, input, length);
        return;
    }
    if (length != 0) {
        memcpy(io->inputs + input->offset, input->arriving, length);
        memset(io->inputs + input->offset + length, 0, input->size - length);
    }
    input->heard = true;
    input->idle = length == 0 && input->size != 0;
    input->wrong_length = 0;
    input->asked_at = FM_NEVER;
    input->expires = remote->scanner->now + input->timeout;
    io->restart_limit = FM_NEVER;
    if (!input->scanned && (remote->layout.choice & DN_CHOICE_NO_ACKS) == 0) {
        remote->scanner->transmitter.to_acknowledge |= remote->bit;
    }
    if (input->expires < remote->scanner->deadlines[remote->mac]) {
        dn_remote_wake(remote);
    }
    if (io->connected) {
        publish(remote);
    }
}

static void take_input(struct dn_remote *remote, enum dn_source source, const struct frame *frame)
{
    struct dn_scanner *scanner = remote->scanner;
    struct dn_input *input = &remote->io.sources[source];
    /* Fragments carry no message number. After such a gap they may be of two messages. */
    if (!input->scanned && scanner->now - input->piece_at > scanner->options.response_timeout) {
        input->assembly.begun = false;
    }
    input->piece_at = scanner->now;
    enum dn_assembled result =
        dn_io_assemble(&input->assembly, frame, input->arriving, input->size);
    switch (result) {
    case DN_ASSEMBLED_WHOLE:
        take_message(remote, input);
        break;
    case DN_ASSEMBLED_TOO_LONG:
        refuse_length(remote, input, dn_io_is_fragmented(input->size) ? SIZE_MAX : frame->length);
        break;
    case DN_ASSEMBLED_STRAY:
        scanner->counters.io_sequence_errors++;
        network_drop(scanner->network, FM_DROP_SEQUENCE);
        break;
    case DN_ASSEMBLED_REPEAT:
        network_drop(scanner->network, FM_DROP_DUPLICATE);
        break;
    case DN_ASSEMBLED_PART:
        break;
    }
    dn_cycle_heard(remote, source, result == DN_ASSEMBLED_WHOLE);
}

bool dn_io_receive(struct dn_remote *remote, unsigned message, const struct frame *frame)
{
    struct dn_io *io = &remote->io;
    unsigned choice = io->prepared ? remote->layout.choice : 0;
    bool is_poll_response = io->connected && message == DN_G1_POLL_RESPONSE;
    if (is_poll_response && (choice & DN_CHOICE_POLL) != 0) {
        take_input(remote, DN_SOURCE_POLL, frame);
    } else if (is_poll_response && io->production.used) {
        dn_production_acknowledged(remote);
    } else if ((message == DN_G1_PRODUCTION && (choice & DN_CHOICE_PRODUCING) != 0) ||
               (message == DN_G1_STROBE_RESPONSE && (choice & DN_CHOICE_STROBE) != 0)) {
        take_input(remote, DN_SOURCE_OTHER, frame);
    } else {
        return false;
    }
    return true;
}

/* What is left of the previous response could be completed by the tail of the next. */
void dn_io_asked(struct dn_remote *remote, enum dn_source source)
{
    struct dn_input *input = &remote->io.sources[source];
    input->assembly = (struct dn_assembly){0};
    input->asked_at = time_min(input->asked_at, remote->scanner->now);
}

static void lose_for_length(struct dn_remote *remote, const struct dn_input *input)
{
    char message[MESSAGE_SIZE];
    bool is_short = input->wrong_length < input->size;
    if (input->wrong_length == SIZE_MAX) {
        text_format(message, sizeof message, "device sends more than the %zu bytes", input->size);
    } else {
        text_format(message, sizeof message, "device sends %zu byte%s, not the %zu",
                    input->wrong_length, input->wrong_length == 1 ? "" : "s", input->size);
    }
    text_append(message, sizeof message, " that are expected; correct inputs%s",
                is_short ? ", or set short_inputs = yes" : "");
    give_up(remote, (struct dn_report){DN_CAUSE_INPUT_SIZE, (uint16_t)input->wrong_length},
            FM_STATE_FAULT, FM_ERR_SIZE_MISMATCH, message);
}

/* Says whose doing it was: the device's, the application's or this host's. */
static void time_out(struct dn_remote *remote, const struct dn_input *input)
{
    const struct dn_scanner *scanner = remote->scanner;
    bool unheard = scanner->bus.no_ack || scanner->transmitter.busy_since != FM_NEVER;
    bool was_asked = input->asked_at != FM_NEVER &&
                     input->expires - input->asked_at >= input->timeout / DN_WATCHDOG_FACTOR &&
                     scanner->now - input->expires < input->timeout / DN_WATCHDOG_FACTOR;
    char timeout[DURATION_TEXT_SIZE];
    char message[MESSAGE_SIZE];
    text_duration(timeout, input->timeout);
    if (input->wrong_length != 0) {
        lose_for_length(remote, input);
    } else if (input->scanned && !was_asked && !unheard) {
        text_format(message, sizeof message, "it was not scanned within its timeout of %s; %s",
                    timeout,
                    waits_for_trigger(remote, input) ? "trigger scans more often, or raise epr"
                                                     : "if this host was held up, raise epr");
        dn_io_lose(remote, FM_ERR_WATCHDOG, message);
    } else {
        text_format(message, sizeof message, "no %s for %s; check its power and cable",
                    input == &remote->io.sources[DN_SOURCE_POLL] ? "poll response"
                    : input->scanned                             ? "strobe response"
                                                                 : "data or heartbeat",
                    timeout);
        dn_io_lose(remote, FM_ERR_NO_RESPONSE, message);
    }
}

fm_time dn_io_run(struct dn_remote *remote)
{
    struct dn_io *io = &remote->io;
    fm_time now = remote->scanner->now;
    fm_time deadline = io->restart_limit;
    if (now >= deadline) {
        dn_io_lose(remote, FM_ERR_NO_RESPONSE, "the device has restarted; check its power");
        return FM_NEVER;
    }
    for (const struct dn_input *input = io->sources; input < io->sources + DN_SOURCES; input++) {
        if (input->used && now >= input->expires) {
            time_out(remote, input);
            return FM_NEVER;
        }
        deadline = time_min(deadline, input->used ? input->expires : FM_NEVER);
    }
    return io->production.used ? time_min(deadline, dn_production_run(remote)) : deadline;
}
