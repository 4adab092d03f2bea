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
    if (!scanner->cycle.running) {
        fm_time now = fm_master_now(network->master);
        fm_time next = time_min(scanner->cycle.next_start, now + dn_scan_pause(network, options));
        scanner->cycle.next_start = time_max(next, now);
    }
    node_wake(&network->node);
}

bool dn_control_trigger(fm_network *network, unsigned connections)
{
    struct dn_scanner *scanner = scanner_of(network);
    struct dn_cycle *cycle = &scanner->cycle;
    if (scanner->options.scan != DN_SCAN_TRIGGERED || scanner->bus.phase != DN_PHASE_ONLINE ||
        dn_stopping(scanner) || scanner->own.device != NULL) {
        return false;
    }
    if (cycle->triggers == 0) {
        cycle->next_start = time_max(cycle->next_start, fm_master_now(network->master));
    }
    cycle->triggers |= connections;
    node_wake(&network->node);
    return true;
}

bool dn_control_triggered(const fm_network *network)
{
    const struct dn_scanner *scanner = scanner_of(network);
    return scanner->cycle.triggers != 0 ||
           (scanner->cycle.running && scanner->options.scan == DN_SCAN_TRIGGERED);
}

uint64_t dn_control_silent(const fm_network *network, unsigned connection)
{
    struct dn_scanner *scanner = scanner_of(network);
    uint64_t silent =
        scanner->cycle.missed[connection == DN_CHOICE_POLL ? DN_SOURCE_POLL : DN_SOURCE_OTHER];
    for (uint64_t set = scanner->attached; set != 0; set = dn_rest_of(set)) {
        const struct dn_remote *remote = dn_first_of(scanner, set);
        silent |= (remote->layout.choice & connection) != 0 && !remote->io.online ? remote->bit : 0;
    }
    return silent;
}

fm_status dn_control_join(fm_network *network, struct error *error)
{
    struct dn_scanner *scanner = scanner_of(network);
    scanner->now = fm_master_now(network->master);
    fm_status status = dn_bus_join(scanner, error);
    node_wake(&network->node);
    return status;
}

void dn_control_drop(fm_device *device)
{
    struct dn_remote *remote = device->binding;
    if (remote->io.connected) {
        remote->scanner->now = fm_master_now(device->network->master);
        char message[MESSAGE_SIZE] = "no poll response three times in a row";
        dn_symptoms_explain(&remote->io.sources[DN_SOURCE_POLL].watchdog.symptoms, remote->scanner,
                            "check its power and cable", message);
        dn_io_lose(remote, FM_ERR_NO_RESPONSE, message);
        node_wake(&device->network->node);
    }
}

struct dn_report dn_control_report(const fm_device *device)
{
    const struct dn_remote *remote = device->binding;
    struct dn_report report = remote->report;
    report.fragment_errors = remote->io.fragment_errors;
    report.oversize_responses = remote->io.oversize_responses;
    return report;
}

bool dn_control_was_out_of_reach(const fm_network *network, unsigned mac)
{
    return scanner_of(network)->remotes[mac].connection.was_out_of_reach;
}

struct dn_counters dn_control_counters(const fm_network *network)
{
    return scanner_of(network)->counters;
}
