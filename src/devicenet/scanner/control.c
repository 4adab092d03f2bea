#include "devicenet/scanner/control.h"

#include "devicenet/scanner/scanner.h"

static struct dn_scanner *scanner_of(const fm_network *network)
{
    return network->node.engine;
}

struct dn_options dn_control_options(const fm_network *network)
{
    return scanner_of(network)->options;
}

void dn_control_set_options(fm_network *network, const struct dn_options *options)
{
    struct dn_scanner *scanner = scanner_of(network);
    scanner->options = *options;
    scanner->options.background_ratio =
        options->background_ratio > 0 ? options->background_ratio : 1;
    if (!scanner->scan.running) {
        fm_time now = fm_master_now(network->master);
        fm_time next = time_min(scanner->scan.next_start, now + options->interscan_delay);
        scanner->scan.next_start = time_max(next, now);
    }
    node_wake(&network->node);
}

bool dn_control_trigger(fm_network *network, unsigned connections)
{
    struct dn_scanner *scanner = scanner_of(network);
    struct dn_scan *scan = &scanner->scan;
    if (scanner->options.scan != DN_SCAN_TRIGGERED || scanner->access.phase != DN_PHASE_ONLINE ||
        dn_stopping(scanner)) {
        return false;
    }
    if (scan->triggers == 0) {
        scan->next_start = time_max(scan->next_start, fm_master_now(network->master));
    }
    scan->triggers |= connections;
    node_wake(&network->node);
    return true;
}

bool dn_control_triggered(const fm_network *network)
{
    const struct dn_scanner *scanner = scanner_of(network);
    return scanner->scan.triggers != 0 ||
           (scanner->scan.running && scanner->options.scan == DN_SCAN_TRIGGERED);
}

uint64_t dn_control_silent(const fm_network *network, unsigned connection)
{
    struct dn_scanner *scanner = scanner_of(network);
    uint64_t silent =
        scanner->scan.missed[connection == DN_CHOICE_POLL ? DN_SOURCE_POLL : DN_SOURCE_OTHER];
    for (uint64_t set = scanner->attached; set != 0; set = dn_rest_of(set)) {
        const struct dn_peer *peer = dn_first_of(scanner, set);
        silent |= (peer->layout.choice & connection) != 0 && !peer->io.online ? peer->bit : 0;
    }
    return silent;
}

fm_status dn_control_join(fm_network *network, struct error *error)
{
    struct dn_scanner *scanner = scanner_of(network);
    scanner->now = fm_master_now(network->master);
    fm_status status = dn_access_join(scanner, error);
    node_wake(&network->node);
    return status;
}

void dn_control_drop(fm_device *device)
{
    struct dn_peer *peer = device->binding;
    if (peer->io.connected) {
        peer->scanner->now = fm_master_now(device->network->master);
        dn_io_lose(peer, FM_ERR_NO_RESPONSE,
                   "no poll response three times in a row; check its power and cable");
        node_wake(&device->network->node);
    }
}

struct dn_report dn_control_report(const fm_device *device)
{
    const struct dn_peer *peer = device->binding;
    return peer->report;
}

struct dn_counters dn_control_counters(const fm_network *network)
{
    return scanner_of(network)->counters;
}
