#include "devicenet/scanner/io.h"

#include <string.h>

#include "devicenet/profiles/instrument.h"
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
    const uint8_t *idle_outputs = device_idle_outputs(remote->device);
    io->has_idle_outputs = idle_outputs != NULL;
    if (idle_outputs != NULL) {
        memcpy(io->idle_outputs, idle_outputs, remote->device->output_size);
    }
    io->prepared = true;
}

bool dn_io_waits_for_trigger(const struct dn_remote *remote, const struct dn_input *input)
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
    fm_time received = FM_NEVER;
    fm_time valid_until = FM_NEVER;
    bool complete = true;
    bool idle = false;
    for (const struct dn_input *input = io->sources; input < io->sources + DN_SOURCES; input++) {
        if (!input->used) {
            continue;
        }
        if (!input->heard && !dn_io_waits_for_trigger(remote, input) && !io->online) {
            return;
        }
        complete &= input->heard;
        idle |= input->idle;
        if (input->heard) {
            received = time_min(received, input->received);
            valid_until = time_min(valid_until, input->received + input->watchdog.timeout);
        }
    }
    if (!io->online) {
        io->online = true;
        dn_replacement_note_online(remote->scanner);
        remote->report = (struct dn_report){.cause = DN_CAUSE_NONE};
        device_set_state(remote->device, FM_STATE_ONLINE);
    }
    show_idle(remote, idle);
    if (received == FM_NEVER || idle) {
        device_invalidate(remote->device);
    } else if (dn_instrument_admits(remote->instrument, io->inputs)) {
        remote->device->input_lifetime = valid_until - received;
        device_publish(remote->device, io->inputs, complete, received);
    }
}

void dn_io_connect(struct dn_remote *remote)
{
    struct dn_io *io = &remote->io;
    io->connected = true;
    dn_instrument_set_connected(remote->instrument, true);
    io->driven = false;
    io->was_reachable = false;
    io->restart_limit = FM_NEVER;
    for (struct dn_input *input = io->sources; input < io->sources + DN_SOURCES; input++) {
        fm_time least = dn_io_waits_for_trigger(remote, input) ? DN_FIRST_WATCHDOG : 0;
        /* The scan that is under way began without it. */
        dn_watchdog_start(&input->watchdog, remote, time_max(2 * input->watchdog.timeout, least));
        input->asked_at = FM_NEVER;
    }
    if (io->production.used) {
        dn_production_start(remote);
    }
    device_set_reachable(remote->device, true);
    dn_cycle_add(remote);
    publish(remote);
}

/*
 * The core holds a device that leaves online. One that never got there is held here, once it has
 * failed to answer real outputs or to take a new connection. Merely ignoring idle is no such
 * failure.
 */
static void end_reachability(struct dn_remote *remote)
{
    if (remote->io.driven) {
        device_hold(remote->device);
    } else {
        device_set_reachable(remote->device, false);
        remote->io.was_reachable = true;
    }
}

void dn_io_unreachable(struct dn_remote *remote)
{
    if (remote->io.was_reachable) {
        remote->io.was_reachable = false;
        device_hold(remote->device);
    }
}

void dn_io_disconnect(struct dn_remote *remote)
{
    struct dn_io *io = &remote->io;
    if (io->connected) {
        device_invalidate(remote->device);
    }
    if (io->connected && !io->online) {
        end_reachability(remote);
    }
    io->prepared = false;
    io->connected = false;
    dn_instrument_set_connected(remote->instrument, false);
    io->online = false;
    io->idle = false;
    remote->scanner->transmitter.to_produce &= ~remote->bit;
    dn_cycle_remove(remote);
}

static void refuse_length(struct dn_remote *remote, struct dn_input *input, size_t length)
{
    struct dn_counters *counters = &remote->scanner->counters;
    input->wrong_length = length;
    counters->io_length_errors++;
    counters->io_oversize_errors += length > input->size;
    remote->io.oversize_responses += length > input->size;
    network_drop(remote->scanner->network, FM_DROP_MALFORMED);
}

static void refuse_fragment(struct dn_remote *remote, struct dn_input *input,
                            const struct frame *frame, bool was_begun)
{
    struct dn_counters *counters = &remote->scanner->counters;
    enum dn_fragment_type type = dn_fragment_decode(frame->data[0]).type;
    bool wrong_type = type == DN_FRAGMENT_ACK || (type != DN_FRAGMENT_FIRST && !was_begun);
    counters->io_sequence_errors++;
    counters->io_fragment_type_errors += wrong_type;
    counters->io_last_fragment_errors += !wrong_type && type == DN_FRAGMENT_LAST;
    remote->io.fragment_errors++;
    dn_symptoms_drop(&input->watchdog.symptoms, remote->scanner, FM_DROP_SEQUENCE,
                     "they are not fragments in sequence, so check inputs and look for bus errors");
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
    input->received = input->arrivals.first;
    input->answers_idle |= input->asked_at != FM_NEVER && !input->asked_with_data;
    input->asked_at = FM_NEVER;
    input->asked_with_data = false;
    dn_watchdog_feed(&input->watchdog, remote);
    io->restart_limit = FM_NEVER;
    if (!input->scanned && (remote->layout.choice & DN_CHOICE_NO_ACKS) == 0) {
        remote->scanner->transmitter.to_acknowledge |= remote->bit;
    }
    if (input->watchdog.expires < remote->scanner->deadlines[remote->mac]) {
        dn_remote_wake(remote);
    }
    if (io->connected) {
        publish(remote);
    }
}

/* A slave repeats an unacknowledged message after its timer, perhaps with newer data. */
static fm_time longest_gap(const struct dn_remote *remote)
{
    const struct dn_device_config *config = remote->config;
    fm_time timer = config->ack_timer != 0 ? config->ack_timer : FM_MS(DN_ACK_TIMER_MS);
    return time_min(remote->scanner->options.response_timeout,
                    config->acknowledge ? timer * 3 / 4 : FM_NEVER);
}

static void take_input(struct dn_remote *remote, enum dn_source source, const struct frame *frame)
{
    struct dn_scanner *scanner = remote->scanner;
    struct dn_input *input = &remote->io.sources[source];
    dn_io_note_arrival(&input->arrivals, &input->assembly, frame,
                       node_arrival(&scanner->network->node),
                       input->scanned ? FM_NEVER : longest_gap(remote));
    bool was_begun = input->assembly.begun;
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
        refuse_fragment(remote, input, frame, was_begun);
        break;
    case DN_ASSEMBLED_REPEAT:
        network_drop(scanner->network, FM_DROP_DUPLICATE);
        break;
    case DN_ASSEMBLED_PART:
        if (input->watchdog.symptoms.dropped == NULL) {
            input->watchdog.symptoms.dropped =
                "its messages lack their last fragment, so check inputs";
        }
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
        for (size_t source = 0; source < DN_SOURCES && message >= DN_G1_MULTICAST_RESPONSE;
             source++) {
            io->sources[source].watchdog.symptoms.dropped =
                "they belong to another type of connection, so check connection";
        }
        return false;
    }
    return true;
}

struct dn_outputs dn_io_idle_outputs(const struct dn_remote *remote)
{
    const struct dn_io *io = &remote->io;
    return (struct dn_outputs){io->idle_outputs, io->has_idle_outputs ? remote->layout.outputs : 0,
                               false};
}

struct dn_outputs dn_io_outputs(const struct dn_remote *remote)
{
    const uint8_t *bytes = device_outputs(remote->device);
    return bytes != NULL ? (struct dn_outputs){bytes, remote->layout.outputs, true}
                         : dn_io_idle_outputs(remote);
}

void dn_io_asked(struct dn_remote *remote, enum dn_source source, size_t length)
{
    struct dn_input *input = &remote->io.sources[source];
    struct dn_watchdog *watchdog = &input->watchdog;
    fm_time now = remote->scanner->now;
    /* A slave that takes no outputs is always polled with an empty frame, which is then not idle.
     */
    bool with_data = length > 0 || (source == DN_SOURCE_POLL && remote->layout.outputs == 0);
    if (with_data && !input->asked_with_data && !input->heard) {
        /* It may have been waiting for this, so its silence counts from here. */
        watchdog->expires = time_max(watchdog->expires, now + watchdog->timeout);
    }
    input->asked_with_data |= with_data;
    input->asked_at = time_min(input->asked_at, now);
    /* What is left of the previous response could be completed by the tail of the next. */
    input->assembly = (struct dn_assembly){0};
}
