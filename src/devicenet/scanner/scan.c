/*
 * A scan is a strobe, a poll of each slave that is due, and the wait for their answers. The wait
 * ends once nothing awaited has been heard for the response timeout, so it suits any bit rate.
 * A slave that has timed out is in no scan, and so costs it nothing.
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

fm_time dn_scan_packet_rate(const struct dn_peer *peer)
{
    const struct dn_scanner *scanner = peer->scanner;
    const struct dn_options *options = &scanner->options;
    fm_time given = peer->config->epr != 0 ? peer->config->epr : options->epr;
    if (given != 0) {
        return time_min(given, FM_MS(DN_EPR_MAX_MS));
    }
    /* The others must outlast the scans in which slaves that have just died are waited for. */
    int waits =
        options->polling == DN_POLLING_SEQUENTIAL ? __builtin_popcountll(scanner->attached) : 1;
    fm_time longest = dn_scan_time(scanner->network, scanner->scan_bits) +
                      options->interscan_delay + waits * options->response_timeout;
    fm_time rate = longest * (peer->config->background ? options->background_ratio : 1);
    return time_min(time_max(rate, LEAST_PACKET_RATE), FM_MS(DN_EPR_MAX_MS));
}

void dn_scan_add(struct dn_peer *peer)
{
    struct dn_scan *scan = &peer->scanner->scan;
    unsigned choice = peer->layout.choice;
    bool sampled =
        peer->io.production.used && peer->layout.outputs > 0 && (choice & DN_CHOICE_COS) != 0;
    if (scan->connected == 0 && !scan->running) {
        scan->next_start = peer->scanner->now;
    }
    scan->connected |= peer->bit;
    scan->polled |= (choice & DN_CHOICE_POLL) != 0 ? peer->bit : 0;
    scan->strobed |= (choice & DN_CHOICE_STROBE) != 0 ? peer->bit : 0;
    scan->sampled |= sampled ? peer->bit : 0;
    scan->background |= peer->config->background ? peer->bit : 0;
}

void dn_scan_remove(struct dn_peer *peer)
{
    struct dn_scan *scan = &peer->scanner->scan;
    uint64_t others = ~peer->bit;
    scan->connected &= others;
    scan->polled &= others;
    scan->strobed &= others;
    scan->sampled &= others;
    scan->background &= others;
    scan->to_poll &= others;
    scan->to_strobe = scan->to_strobe && scan->strobed != 0;
    for (size_t source = 0; source < DN_SOURCES; source++) {
        scan->awaited[source] &= others;
        scan->missed[source] &= others;
    }
}

void dn_scan_cancel(struct dn_scanner *scanner)
{
    struct dn_scan *scan = &scanner->scan;
    scan->running = false;
    scan->triggers = 0;
    scan->to_poll = 0;
    scan->to_strobe = false;
    scan->awaited[DN_SOURCE_POLL] = 0;
    scan->awaited[DN_SOURCE_OTHER] = 0;
}

static bool is_waiting(const struct dn_scan *scan)
{
    return (scan->awaited[DN_SOURCE_POLL] | scan->awaited[DN_SOURCE_OTHER]) != 0;
}

static bool is_sequential(const struct dn_scanner *scanner)
{
    return scanner->options.polling == DN_POLLING_SEQUENTIAL;
}

struct dn_peer *dn_scan_next_poll(struct dn_scanner *scanner)
{
    const struct dn_scan *scan = &scanner->scan;
    if (scan->to_poll == 0 || (is_sequential(scanner) && is_waiting(scan))) {
        return NULL;
    }
    return dn_first_of(scanner, scan->to_poll);
}

static void restart_wait(struct dn_scanner *scanner)
{
    scanner->scan.deadline = scanner->now + scanner->options.response_timeout;
}

void dn_scan_polled(struct dn_peer *peer)
{
    struct dn_scan *scan = &peer->scanner->scan;
    scan->to_poll &= ~peer->bit;
    scan->awaited[DN_SOURCE_POLL] |= peer->bit;
    dn_io_asked(peer, DN_SOURCE_POLL);
    restart_wait(peer->scanner);
}

void dn_scan_strobed(struct dn_scanner *scanner)
{
    struct dn_scan *scan = &scanner->scan;
    scan->to_strobe = false;
    scan->awaited[DN_SOURCE_OTHER] = scan->strobed;
    for (uint64_t set = scan->strobed; set != 0; set = dn_rest_of(set)) {
        dn_io_asked(dn_first_of(scanner, set), DN_SOURCE_OTHER);
    }
    restart_wait(scanner);
}

void dn_scan_heard(struct dn_peer *peer, enum dn_source source, bool whole)
{
    struct dn_scan *scan = &peer->scanner->scan;
    if ((scan->awaited[source] & peer->bit) != 0 && scan->extensions > 0) {
        scan->extensions--;
        restart_wait(peer->scanner);
    }
    if (whole) {
        scan->awaited[source] &= ~peer->bit;
        scan->missed[source] &= ~peer->bit;
    }
}

/* Those of the slaves whose turn it is. Polls and strobes may be triggered, and so count, apart. */
static uint64_t take_turn(struct dn_scanner *scanner, enum dn_source source, uint64_t slaves)
{
    struct dn_scan *scan = &scanner->scan;
    bool all = scan->counts[source]++ % scanner->options.background_ratio == 0;
    return all ? slaves : slaves & ~scan->background;
}

static void start(struct dn_scanner *scanner, unsigned connections)
{
    struct dn_scan *scan = &scanner->scan;
    scan->running = true;
    scan->triggers = 0;
    scan->started = scanner->now;
    scan->extensions = EXTENSIONS;
    if ((connections & DN_CHOICE_POLL) != 0) {
        scan->to_poll = take_turn(scanner, DN_SOURCE_POLL, scan->polled);
    }
    if ((connections & DN_CHOICE_STROBE) != 0) {
        scan->to_strobe = take_turn(scanner, DN_SOURCE_OTHER, scan->strobed) != 0;
    }
    scan->is_empty = scan->to_poll == 0 && !scan->to_strobe;
    for (uint64_t set = scan->sampled; set != 0; set = dn_rest_of(set)) {
        dn_production_sample(dn_first_of(scanner, set));
    }
}

static void stop_waiting(struct dn_scanner *scanner)
{
    struct dn_scan *scan = &scanner->scan;
    for (size_t source = 0; source < DN_SOURCES; source++) {
        for (uint64_t set = scan->awaited[source]; set != 0; set = dn_rest_of(set)) {
            dn_first_of(scanner, set)->io.missed++;
        }
        scan->timed_out[source] |= scan->awaited[source] != 0;
        scan->missed[source] |= scan->awaited[source];
        scan->awaited[source] = 0;
    }
}

/* While commands are still waiting for the port, those sent before them may be too. */
static fm_time wait_deadline(const struct dn_scanner *scanner)
{
    const struct dn_scan *scan = &scanner->scan;
    bool still_sending = scan->to_poll != 0 && !is_sequential(scanner);
    return is_waiting(scan) && !still_sending ? scan->deadline : FM_NEVER;
}

static fm_time start_time(const struct dn_scanner *scanner)
{
    const struct dn_scan *scan = &scanner->scan;
    bool runs_freely = scanner->options.scan == DN_SCAN_FREE && scan->connected != 0;
    return scan->triggers != 0 || runs_freely ? scan->next_start : FM_NEVER;
}

void dn_scan_advance(struct dn_scanner *scanner)
{
    struct dn_scan *scan = &scanner->scan;
    if (scan->running) {
        if (scanner->now >= wait_deadline(scanner)) {
            stop_waiting(scanner);
        }
    } else if (scanner->now >= start_time(scanner)) {
        stats_add_lateness(&scanner->network->stats, scanner->now - scan->next_start);
        start(scanner, scan->triggers != 0 ? scan->triggers : DN_CHOICE_POLL | DN_CHOICE_STROBE);
    }
}

static void finish(struct dn_scanner *scanner)
{
    struct dn_scan *scan = &scanner->scan;
    bool spins = scan->is_empty && scanner->options.scan == DN_SCAN_FREE;
    scan->running = false;
    scan->next_start =
        scanner->now + time_max(scanner->options.interscan_delay, spins ? LEAST_EMPTY_PAUSE : 0);
    scanner->counters.poll_timeouts += scan->timed_out[DN_SOURCE_POLL];
    scanner->counters.strobe_timeouts += scan->timed_out[DN_SOURCE_OTHER];
    scanner->network->stats.overruns +=
        scan->timed_out[DN_SOURCE_POLL] || scan->timed_out[DN_SOURCE_OTHER];
    scan->timed_out[DN_SOURCE_POLL] = false;
    scan->timed_out[DN_SOURCE_OTHER] = false;
    network_cycle_done(scanner->network, scanner->now - scan->started);
}

fm_time dn_scan_conclude(struct dn_scanner *scanner)
{
    const struct dn_scan *scan = &scanner->scan;
    if (scan->running && scan->to_poll == 0 && !scan->to_strobe && !is_waiting(scan)) {
        finish(scanner);
    }
    return scan->running ? wait_deadline(scanner) : start_time(scanner);
}
