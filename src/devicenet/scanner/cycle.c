/*
 * A scan is a strobe, a poll of each slave that is due, and the wait for their answers. The wait
 * ends once nothing awaited has been heard for the response timeout, so it suits any bit rate.
 * A slave that has timed out is in no scan, and so costs it nothing.
 *
 * A scan starts after the interscan delay, on a trigger, or when fm_master_exchange() asks for one.
 * In the last case the engine runs only within those calls, and a scan may span several of them.
 */
#include "devicenet/scanner/scanner.h"

/* Leaves room for a general-purpose kernel to be late. */
#define LEAST_PACKET_RATE FM_MS(100)

/* A scan with nobody to wait for takes no time, and must not spin. */
#define LEAST_EMPTY_PAUSE FM_MS(1)

enum {
    /* Enough for every slave's longest response; not for one that babbles. */
    EXTENSIONS = DN_NODES * (DN_IO_MAX / DN_IO_PIECE + 2),
};

/* It allows for a scan in which slaves that have just died are waited for. */
fm_time dn_cycle_longest_interval(const struct dn_remote *remote)
{
    const struct dn_scanner *scanner = remote->scanner;
    const struct dn_options *options = &scanner->options;
    int waits =
        options->polling == DN_POLLING_SEQUENTIAL ? __builtin_popcountll(scanner->attached) : 1;
    /* On the host's clock, the end of each wait may go unnoticed for a period. */
    int pauses = network_host_clocked(scanner->network) ? 1 + waits : 1;
    fm_time longest = dn_scan_time(scanner->network, scanner->scan_bits) +
                      pauses * dn_scan_pause(scanner->network, options) +
                      waits * options->response_timeout;
    return longest * (remote->config->background ? options->background_ratio : 1);
}

fm_time dn_cycle_packet_rate(const struct dn_remote *remote)
{
    fm_time rate = remote->config->epr != 0 ? remote->config->epr : remote->scanner->options.epr;
    if (rate == 0) {
        rate = time_max(dn_cycle_longest_interval(remote), LEAST_PACKET_RATE);
    }
    return time_min(rate, FM_MS(DN_EPR_MAX_MS));
}

void dn_cycle_add(struct dn_remote *remote)
{
    struct dn_cycle *cycle = &remote->scanner->cycle;
    unsigned choice = remote->layout.choice;
    /* A cyclic member of a group must not wait for its period while the others are sent. */
    bool sampled = remote->io.production.used && remote->layout.outputs > 0 &&
                   ((choice & DN_CHOICE_COS) != 0 || remote->device->group != NULL);
    if (cycle->connected == 0 && !cycle->running) {
        cycle->next_start = remote->scanner->now;
    }
    cycle->connected |= remote->bit;
    cycle->polled |= (choice & DN_CHOICE_POLL) != 0 ? remote->bit : 0;
    cycle->strobed |= (choice & DN_CHOICE_STROBE) != 0 ? remote->bit : 0;
    cycle->sampled |= sampled ? remote->bit : 0;
    cycle->background |= remote->config->background ? remote->bit : 0;
}

void dn_cycle_remove(struct dn_remote *remote)
{
    struct dn_cycle *cycle = &remote->scanner->cycle;
    uint64_t others = ~remote->bit;
    cycle->connected &= others;
    cycle->polled &= others;
    cycle->strobed &= others;
    cycle->sampled &= others;
    cycle->background &= others;
    cycle->to_poll &= others;
    cycle->to_strobe = cycle->to_strobe && cycle->strobed != 0;
    for (size_t source = 0; source < DN_SOURCES; source++) {
        cycle->awaited[source] &= others;
        cycle->missed[source] &= others;
    }
}

void dn_cycle_cancel(struct dn_scanner *scanner)
{
    struct dn_cycle *cycle = &scanner->cycle;
    network_cycle_abandon(scanner->network);
    cycle->running = false;
    cycle->triggers = 0;
    cycle->to_poll = 0;
    cycle->to_strobe = false;
    cycle->awaited[DN_SOURCE_POLL] = 0;
    cycle->awaited[DN_SOURCE_OTHER] = 0;
}

static bool is_waiting(const struct dn_cycle *cycle)
{
    return (cycle->awaited[DN_SOURCE_POLL] | cycle->awaited[DN_SOURCE_OTHER]) != 0;
}

static bool is_sequential(const struct dn_scanner *scanner)
{
    return scanner->options.polling == DN_POLLING_SEQUENTIAL;
}

struct dn_remote *dn_cycle_next_poll(struct dn_scanner *scanner)
{
    const struct dn_cycle *cycle = &scanner->cycle;
    if (cycle->to_poll == 0 || (is_sequential(scanner) && is_waiting(cycle))) {
        return NULL;
    }
    return dn_first_of(scanner, cycle->to_poll);
}

static void restart_wait(struct dn_scanner *scanner)
{
    scanner->cycle.deadline = scanner->now + scanner->options.response_timeout;
}

void dn_cycle_polled(struct dn_remote *remote, size_t length)
{
    struct dn_cycle *cycle = &remote->scanner->cycle;
    cycle->to_poll &= ~remote->bit;
    cycle->awaited[DN_SOURCE_POLL] |= remote->bit;
    dn_io_asked(remote, DN_SOURCE_POLL, length);
    restart_wait(remote->scanner);
}

void dn_cycle_strobed(struct dn_scanner *scanner, size_t length)
{
    struct dn_cycle *cycle = &scanner->cycle;
    cycle->to_strobe = false;
    cycle->awaited[DN_SOURCE_OTHER] = cycle->strobed;
    for (uint64_t set = cycle->strobed; set != 0; set = dn_rest_of(set)) {
        dn_io_asked(dn_first_of(scanner, set), DN_SOURCE_OTHER, length);
    }
    restart_wait(scanner);
}

void dn_cycle_heard(struct dn_remote *remote, enum dn_source source, bool whole)
{
    struct dn_cycle *cycle = &remote->scanner->cycle;
    if ((cycle->awaited[source] & remote->bit) != 0 && cycle->extensions > 0) {
        cycle->extensions--;
        restart_wait(remote->scanner);
    }
    if (whole) {
        cycle->awaited[source] &= ~remote->bit;
        cycle->missed[source] &= ~remote->bit;
    }
}

/*
 * Leaves out the background slaves, except in every background_ratio-th scan. Polls and strobes are
 * counted separately, since they can be triggered separately.
 */
static uint64_t take_turn(struct dn_scanner *scanner, enum dn_source source, uint64_t slaves)
{
    struct dn_cycle *cycle = &scanner->cycle;
    bool all = cycle->counts[source]++ % scanner->options.background_ratio == 0;
    return all ? slaves : slaves & ~cycle->background;
}

static void start(struct dn_scanner *scanner, unsigned connections)
{
    struct dn_cycle *cycle = &scanner->cycle;
    network_cycle_begin(scanner->network);
    cycle->running = true;
    cycle->triggers = 0;
    cycle->started = scanner->now;
    cycle->extensions = EXTENSIONS;
    if ((connections & DN_CHOICE_POLL) != 0) {
        cycle->to_poll = take_turn(scanner, DN_SOURCE_POLL, cycle->polled);
    }
    if ((connections & DN_CHOICE_STROBE) != 0) {
        cycle->to_strobe = take_turn(scanner, DN_SOURCE_OTHER, cycle->strobed) != 0;
    }
    cycle->is_empty = cycle->to_poll == 0 && !cycle->to_strobe;
    for (uint64_t set = cycle->sampled; set != 0; set = dn_rest_of(set)) {
        dn_production_sample(dn_first_of(scanner, set));
    }
}

static void stop_waiting(struct dn_scanner *scanner)
{
    struct dn_cycle *cycle = &scanner->cycle;
    for (size_t source = 0; source < DN_SOURCES; source++) {
        for (uint64_t set = cycle->awaited[source]; set != 0; set = dn_rest_of(set)) {
            dn_first_of(scanner, set)->io.missed++;
        }
        cycle->timed_out[source] |= cycle->awaited[source] != 0;
        cycle->missed[source] |= cycle->awaited[source];
        cycle->awaited[source] = 0;
    }
}

/*
 * The wait for answers cannot run out while polls are still waiting for a busy port, as the earlier
 * ones may then be sitting in the kernel's queue.
 */
static fm_time wait_deadline(const struct dn_scanner *scanner)
{
    const struct dn_cycle *cycle = &scanner->cycle;
    bool still_sending = cycle->to_poll != 0 && !is_sequential(scanner);
    return is_waiting(cycle) && !still_sending ? cycle->deadline : FM_NEVER;
}

static fm_time start_time(const struct dn_scanner *scanner)
{
    const struct dn_cycle *cycle = &scanner->cycle;
    if (network_host_clocked(scanner->network)) {
        return network_cycle_requested(scanner->network) ? scanner->now : FM_NEVER;
    }
    bool runs_freely = scanner->options.scan == DN_SCAN_FREE && cycle->connected != 0;
    return cycle->triggers != 0 || runs_freely ? cycle->next_start : FM_NEVER;
}

void dn_cycle_advance(struct dn_scanner *scanner)
{
    struct dn_cycle *cycle = &scanner->cycle;
    if (cycle->running) {
        if (scanner->now >= wait_deadline(scanner)) {
            stop_waiting(scanner);
        }
    } else if (scanner->now >= start_time(scanner)) {
        if (!network_host_clocked(scanner->network)) {
            stats_add_lateness(&scanner->network->stats, scanner->now - cycle->next_start);
        }
        start(scanner, cycle->triggers != 0 ? cycle->triggers : DN_CHOICE_POLL | DN_CHOICE_STROBE);
    }
}

static void finish(struct dn_scanner *scanner)
{
    struct dn_cycle *cycle = &scanner->cycle;
    bool spins = cycle->is_empty && scanner->options.scan == DN_SCAN_FREE;
    cycle->running = false;
    cycle->next_start = scanner->now + time_max(dn_scan_pause(scanner->network, &scanner->options),
                                                spins ? LEAST_EMPTY_PAUSE : 0);
    scanner->counters.poll_timeouts += cycle->timed_out[DN_SOURCE_POLL];
    scanner->counters.strobe_timeouts += cycle->timed_out[DN_SOURCE_OTHER];
    scanner->network->stats.overruns +=
        cycle->timed_out[DN_SOURCE_POLL] || cycle->timed_out[DN_SOURCE_OTHER];
    cycle->timed_out[DN_SOURCE_POLL] = false;
    cycle->timed_out[DN_SOURCE_OTHER] = false;
    network_cycle_done(scanner->network, scanner->now - cycle->started);
}

static bool is_complete(const struct dn_scanner *scanner)
{
    const struct dn_cycle *cycle = &scanner->cycle;
    return cycle->to_poll == 0 && !cycle->to_strobe && !is_waiting(cycle) &&
           (scanner->transmitter.to_produce & cycle->sampled) == 0;
}

static fm_time expected_start(const struct dn_scanner *scanner)
{
    const struct dn_cycle *cycle = &scanner->cycle;
    bool follows_period = network_host_clocked(scanner->network) ||
                          (cycle->running && scanner->options.scan == DN_SCAN_FREE);
    return follows_period ? cycle->started + scanner->network->expected_cycle : start_time(scanner);
}

fm_time dn_cycle_conclude(struct dn_scanner *scanner)
{
    const struct dn_cycle *cycle = &scanner->cycle;
    if (cycle->running && is_complete(scanner)) {
        finish(scanner);
    }
    network_expect_cycle(scanner->network, expected_start(scanner));
    return cycle->running ? wait_deadline(scanner) : start_time(scanner);
}
