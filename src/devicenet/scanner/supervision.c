/* The watchdogs of a slave's I/O connections, and what is reported when one expires. */
#include "devicenet/scanner/scanner.h"

#define POWER_AND_CABLE "check its power and cable"

void dn_watchdog_start(struct dn_watchdog *watchdog, const struct dn_remote *remote, fm_time wait)
{
    watchdog->expires = time_after(remote->scanner->now, wait);
    watchdog->stall_ended = 0;
    dn_symptoms_clear(&watchdog->symptoms, remote->scanner);
}

/* A frame that waited in the socket through a stall does not show that its slave outlasted it. */
void dn_watchdog_feed(struct dn_watchdog *watchdog, const struct dn_remote *remote)
{
    if (node_arrival(&remote->scanner->network->node) >= watchdog->stall_ended) {
        dn_watchdog_start(watchdog, remote, watchdog->timeout);
    }
}

/*
 * A slave that was not asked has not failed, so after a stall it gets one more chance to be heard.
 * With epr = 100ms and a stall of 2 s, a slave whose own watchdog has run out ignores the next
 * polls and is connected afresh after some 30 ms. One that still answers stays online.
 */
static void allow_for_stall(struct dn_watchdog *watchdog, fm_time now, fm_time lateness,
                            fm_time chance)
{
    if (lateness >= watchdog->timeout / DN_WATCHDOG_FACTOR && watchdog->stall_ended == 0 &&
        watchdog->expires < now + chance) {
        watchdog->expires = now + chance;
        watchdog->stall_ended = now;
    }
}

void dn_io_allow_for_stall(struct dn_remote *remote, fm_time lateness)
{
    struct dn_io *io = &remote->io;
    fm_time now = remote->scanner->now;
    fm_time next_scan = dn_cycle_longest_interval(remote);
    for (struct dn_input *input = io->sources; input < io->sources + DN_SOURCES; input++) {
        fm_time next_heartbeat = input->watchdog.timeout / DN_WATCHDOG_FACTOR + next_scan;
        if (input->used) {
            allow_for_stall(&input->watchdog, now, lateness,
                            input->scanned ? next_scan : next_heartbeat);
        }
    }
    if (io->production.used) {
        allow_for_stall(&io->production.watchdog, now, lateness, next_scan);
    }
}

static void give_up(struct dn_remote *remote, struct dn_report report, fm_state state,
                    fm_status status, const char *message)
{
    remote->loss_explains_silence = remote->io.online && status != FM_ERR_WATCHDOG;
    remote->io.timeouts++;
    dn_remote_forget(remote, &(struct dn_answer){.status = FM_ERR_NO_RESPONSE, .cause = message});
    dn_remote_set_cause(remote, report, state, status, message);
}

void dn_io_lose(struct dn_remote *remote, fm_status status, const char *message)
{
    give_up(remote, (struct dn_report){.cause = DN_CAUSE_TIMED_OUT}, FM_STATE_OFFLINE, status,
            message);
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
    give_up(
        remote,
        (struct dn_report){.cause = DN_CAUSE_INPUT_SIZE, .value = (uint16_t)input->wrong_length},
        FM_STATE_FAULT, FM_ERR_SIZE_MISMATCH, message);
}

/* The application or this host is to blame. */
static void lose_for_lateness(struct dn_remote *remote, const struct dn_watchdog *watchdog,
                              const char *neglect, const char *remedy)
{
    char timeout[DURATION_TEXT_SIZE];
    char message[MESSAGE_SIZE];
    text_format(message, sizeof message, "it was not %s within its timeout of %s; %s", neglect,
                text_duration(timeout, watchdog->timeout), remedy);
    dn_io_lose(remote, FM_ERR_WATCHDOG, message);
}

static void lose_for_silence(struct dn_remote *remote, const struct dn_watchdog *watchdog,
                             const char *missing, const char *advice)
{
    char timeout[DURATION_TEXT_SIZE];
    char message[MESSAGE_SIZE];
    text_format(message, sizeof message, "no %s for %s", missing,
                text_duration(timeout, watchdog->timeout));
    dn_symptoms_explain(&watchdog->symptoms, remote->scanner, advice, message);
    dn_io_lose(remote, FM_ERR_NO_RESPONSE, message);
}

/* Whether it had a command in time to answer, or would have had if the bus had taken one. */
static bool was_asked(const struct dn_scanner *scanner, const struct dn_input *input)
{
    const struct dn_watchdog *watchdog = &input->watchdog;
    if (scanner->bus.no_ack || scanner->transmitter.blocked_since != FM_NEVER) {
        return true;
    }
    return watchdog->stall_ended == 0 && input->asked_at != FM_NEVER &&
           watchdog->expires - input->asked_at >= watchdog->timeout / DN_WATCHDOG_FACTOR;
}

static const char *remedy_for_late_scans(const struct dn_remote *remote,
                                         const struct dn_input *input)
{
    if (dn_io_waits_for_trigger(remote, input)) {
        return "trigger scans more often, or raise epr";
    }
    return network_host_clocked(remote->scanner->network)
               ? "call fm_master_exchange() more often, or raise epr"
               : "if this host was held up, raise epr";
}

/* A slave that has not been heard on a new connection has just answered the start-up, so it is
 * there. */
static const char *advice_for_silence(const struct dn_input *input)
{
    bool may_ignore_idle = input->scanned && !input->asked_with_data && !input->answers_idle;
    if (may_ignore_idle) {
        return input->heard
                   ? "it fell silent on being sent idle; if it ignores an empty message, set "
                     "idle_outputs, and otherwise " POWER_AND_CABLE
                   : "it takes the connection but ignores idle, an empty message; write "
                     "its outputs in run mode, or set idle_outputs";
    }
    return input->heard
               ? POWER_AND_CABLE
               : "it takes the connection but sends nothing on it, so check connection and outputs";
}

static void time_out(struct dn_remote *remote, const struct dn_input *input)
{
    const struct dn_watchdog *watchdog = &input->watchdog;
    if (input->wrong_length != 0) {
        lose_for_length(remote, input);
    } else if (input->scanned && !was_asked(remote->scanner, input)) {
        lose_for_lateness(remote, watchdog, "scanned", remedy_for_late_scans(remote, input));
    } else if (!input->scanned && watchdog->stall_ended != 0) {
        lose_for_lateness(remote, watchdog, "served", "this host was held up, so raise heartbeat");
    } else {
        lose_for_silence(remote, watchdog,
                         input == &remote->io.sources[DN_SOURCE_POLL] ? "poll response"
                         : input->scanned                             ? "strobe response"
                                                                      : "data or heartbeat",
                         advice_for_silence(input));
    }
}

static void time_out_production(struct dn_remote *remote)
{
    const struct dn_production *production = &remote->io.production;
    if (production->watchdog.stall_ended != 0) {
        lose_for_lateness(remote, &production->watchdog, "served",
                          "this host was held up, so raise heartbeat");
    } else {
        lose_for_silence(remote, &production->watchdog, "acknowledgement of its outputs",
                         production->sent_length == 0
                             ? "if it ignores idle, an empty message, set idle_outputs, and "
                               "otherwise " POWER_AND_CABLE
                             : POWER_AND_CABLE);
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
        if (input->used && now >= input->watchdog.expires) {
            time_out(remote, input);
            return FM_NEVER;
        }
        deadline = time_min(deadline, input->used ? input->watchdog.expires : FM_NEVER);
    }
    if (!io->production.used) {
        return deadline;
    }
    if (now >= io->production.watchdog.expires) {
        time_out_production(remote);
        return FM_NEVER;
    }
    return time_min(deadline, time_min(io->production.watchdog.expires, dn_production_run(remote)));
}
