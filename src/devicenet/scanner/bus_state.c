/* Getting onto the bus and staying there: the duplicate MAC ID check, and controller errors. */
#include "devicenet/scanner/scanner.h"

/* A node that goes bus-off again at once disturbs the others each time it tries. */
#define RESTART_DELAY FM_SECONDS(1)
#define WARNING_INTERVAL FM_SECONDS(1)

#define WIRING "check the cable, both terminators, bus power and that all nodes use one bit rate"

static bool is_taking_part(const struct dn_bus *bus)
{
    return bus->phase == DN_PHASE_CHECKING || bus->phase == DN_PHASE_ONLINE;
}

static void show_device(const struct dn_bus *bus, fm_device *device)
{
    if (bus->failure.status == FM_OK) {
        device_set_state(device, is_taking_part(bus) ? FM_STATE_CONNECTING : FM_STATE_OFFLINE);
    } else {
        device_set_error(device, FM_STATE_OFFLINE, bus->failure.status, "%s", bus->failure.message);
    }
}

void dn_bus_show_device(struct dn_remote *remote)
{
    const struct dn_bus *bus = &remote->scanner->bus;
    remote->report = (struct dn_report){.cause = bus->failure.status == FM_OK ? DN_CAUSE_NONE
                                                                              : DN_CAUSE_NETWORK};
    show_device(bus, remote->device);
}

static void show_devices(struct dn_scanner *scanner)
{
    if (scanner->own.device != NULL) {
        show_device(&scanner->bus, scanner->own.device);
    }
    for (uint64_t set = scanner->attached; set != 0; set = dn_rest_of(set)) {
        dn_bus_show_device(dn_first_of(scanner, set));
    }
}

static void explain_unheard(const struct dn_scanner *scanner, struct error *why)
{
    const struct dn_bus *bus = &scanner->bus;
    if (bus->blockage == DN_PORT_REFUSING) {
        error_set(why, FM_ERR_SYSTEM, "the interface refuses our frames");
        (void)node_explain_refusal(&scanner->network->node, scanner->transmitter.blocked_since,
                                   why->message, sizeof why->message);
    } else {
        error_set(
            why, FM_ERR_NO_ACK, "%s; " WIRING,
            bus->no_ack
                ? "no other node acknowledges our frames"
                : "the interface takes no frames, so probably no other node acknowledges them");
    }
}

static bool restart_misses_adapter(const struct dn_scanner *scanner, struct error *why)
{
    return node_command(&scanner->network->node, PORT_CAN_CHECK_RESTART, why) == FM_ERR_BAD_CONFIG;
}

/* While checking or online. */
static void show_condition(struct dn_scanner *scanner)
{
    struct dn_bus *bus = &scanner->bus;
    bool online = bus->phase == DN_PHASE_ONLINE;
    fm_state state = online ? FM_STATE_ONLINE : FM_STATE_CONNECTING;
    bus->failure.status = FM_OK;
    if (dn_bus_is_unheard(bus)) {
        struct error why;
        explain_unheard(scanner, &why);
        network_set_error(scanner->network, FM_STATE_FAULT, why.status, "%s", why.message);
        if (!online) {
            bus->failure = why;
        }
    } else if (bus->may_be_off) {
        network_set_error(
            scanner->network, FM_STATE_FAULT, FM_ERR_BUS_OFF,
            "nothing has been heard since a bus-off, and an adapter of unknown bit "
            "rate cannot be restarted; start slcand again, and in future set bitrate");
    } else if (bus->controller.state == FM_DEVICENET_ERROR_PASSIVE) {
        network_set_error(scanner->network, state, FM_ERR_BUS_ERRORS,
                          "the CAN controller is error-passive after many errors; " WIRING);
    } else {
        network_set_state(scanner->network, state);
    }
    if (!online) {
        show_devices(scanner);
    }
}

void dn_bus_begin_check(struct dn_scanner *scanner)
{
    scanner->bus.phase = DN_PHASE_CHECKING;
    scanner->bus.checks_sent = 0;
    scanner->bus.deadline = scanner->now;
    show_condition(scanner);
}

/* The failure has been set to the reason. */
static void leave_bus(struct dn_scanner *scanner, enum dn_phase phase)
{
    struct dn_bus *bus = &scanner->bus;
    const struct dn_answer why = {bus->failure.status, {0}, bus->failure.message};
    bus->phase = phase;
    bus->deadline = FM_NEVER;
    bus->no_ack = false;
    bus->blockage = DN_PORT_OPEN;
    for (unsigned mac = 0; mac < DN_NODES; mac++) {
        dn_remote_forget(&scanner->remotes[mac], &why);
        dn_io_unreachable(&scanner->remotes[mac]);
    }
    if (scanner->own.device != NULL) {
        dn_own_slave_disconnect(&scanner->own, scanner->now);
    }
    dn_ucmm_close_all(&scanner->ucmm, DN_NODES);
    scanner->replacement.missing = 0;
    scanner->replacement.first_seen = FM_NEVER;
    dn_cycle_cancel(scanner);
    dn_transmit_clear(scanner);
    if (phase != DN_PHASE_LINK_DOWN) {
        network_set_error(scanner->network, FM_STATE_FAULT, why.status, "%s", why.cause);
    }
    show_devices(scanner);
}

static void send_check(struct dn_scanner *scanner, bool is_response)
{
    const struct dn_check check = {is_response, 0, scanner->identity.vendor,
                                   scanner->identity.serial};
    scanner->bus.echo_until[is_response] = scanner->now + DN_DUPLICATE_CHECK_WAIT;
    dn_queue_push(&scanner->queue, dn_check_encode(scanner->mac, &check), scanner->now);
}

void dn_bus_take_check(struct dn_scanner *scanner, const struct dn_check *check)
{
    struct dn_bus *bus = &scanner->bus;
    bool is_echo = check->vendor == scanner->identity.vendor &&
                   check->serial == scanner->identity.serial &&
                   scanner->now < bus->echo_until[check->is_response];
    if (is_echo || !is_taking_part(bus)) {
        return;
    }
    if (bus->phase == DN_PHASE_ONLINE && !check->is_response) {
        scanner->counters.duplicate_requests++;
        send_check(scanner, true);
        return;
    }
    error_set(&bus->failure, FM_ERR_DUPLICATE_ADDRESS,
              "duplicate MAC ID: another node (vendor %u, serial %08X) has the scanner's address "
              "%u; give one of them another address and start again",
              check->vendor, check->serial, scanner->mac);
    leave_bus(scanner, DN_PHASE_DUPLICATE);
}

/* The check counts only if others could have heard it, so it starts again once they can. */
static void hearing_changed(struct dn_scanner *scanner)
{
    struct dn_bus *bus = &scanner->bus;
    if (bus->phase == DN_PHASE_CHECKING && !dn_bus_is_unheard(bus)) {
        dn_bus_begin_check(scanner);
    } else {
        show_condition(scanner);
    }
}

void dn_bus_set_no_ack(struct dn_scanner *scanner, bool no_ack)
{
    if (is_taking_part(&scanner->bus) && scanner->bus.no_ack != no_ack) {
        scanner->bus.no_ack = no_ack;
        hearing_changed(scanner);
    }
}

void dn_bus_take_traffic(struct dn_scanner *scanner)
{
    struct dn_bus *bus = &scanner->bus;
    if (bus->may_be_off && is_taking_part(bus)) {
        bus->may_be_off = false;
        hearing_changed(scanner);
    }
    dn_bus_set_no_ack(scanner, false);
}

void dn_bus_set_blockage(struct dn_scanner *scanner, enum dn_blockage blockage)
{
    if (is_taking_part(&scanner->bus) && scanner->bus.blockage != blockage) {
        scanner->bus.blockage = blockage;
        hearing_changed(scanner);
    }
}

static void set_bus_state(struct dn_scanner *scanner, fm_devicenet_bus_state state)
{
    fm_devicenet_bus_status *controller = &scanner->bus.controller;
    if (controller->state == state) {
        return;
    }
    if (controller->state == FM_DEVICENET_BUS_OFF) {
        struct error why;
        scanner->bus.may_be_off = restart_misses_adapter(scanner, &why);
    }
    controller->state = state;
    controller->error_actives += state == FM_DEVICENET_ERROR_ACTIVE;
    controller->error_passives += state == FM_DEVICENET_ERROR_PASSIVE;
    controller->bus_offs += state == FM_DEVICENET_BUS_OFF;
    if (state != FM_DEVICENET_BUS_OFF && is_taking_part(&scanner->bus)) {
        show_condition(scanner);
    }
}

static void go_bus_off(struct dn_scanner *scanner)
{
    bool restarts = scanner->options.bus_off == DN_BUS_OFF_RESTART;
    set_bus_state(scanner, FM_DEVICENET_BUS_OFF);
    if (!is_taking_part(&scanner->bus)) {
        return;
    }
    error_set(&scanner->bus.failure, FM_ERR_BUS_OFF,
              "bus-off: the CAN controller has left the bus after many errors, and %s; " WIRING,
              restarts ? "will be restarted" : "stays off until the scanner is restarted");
    leave_bus(scanner, DN_PHASE_BUS_OFF);
    scanner->bus.deadline = restarts ? scanner->now + RESTART_DELAY : FM_NEVER;
}

/* A port that knows no restart has no controller behind it that we could restart. */
static fm_status restart_controller(struct dn_scanner *scanner, struct error *error)
{
    if (scanner->bus.controller.state == FM_DEVICENET_BUS_OFF) {
        fm_status status = node_command(&scanner->network->node, PORT_CAN_RESTART, error);
        if (status != FM_OK && status != FM_ERR_UNSUPPORTED) {
            return status;
        }
        set_bus_state(scanner, FM_DEVICENET_ERROR_ACTIVE);
    }
    return FM_OK;
}

fm_status dn_bus_join(struct dn_scanner *scanner, struct error *error)
{
    struct dn_bus *bus = &scanner->bus;
    bool was_held_back = !bus->may_join;
    bus->may_join = true;
    if (bus->phase == DN_PHASE_LINK_DOWN) {
        return was_held_back ? FM_OK : error_set(error, FM_ERR_WRONG_STATE, "the link is down");
    }
    if (is_taking_part(bus) || dn_stopping(scanner)) {
        return error_set(error, FM_ERR_WRONG_STATE,
                         "the scanner is not in a fault to restart from");
    }
    fm_status status = restart_controller(scanner, error);
    if (status == FM_OK) {
        dn_bus_begin_check(scanner);
    }
    return status;
}

/* Somebody has brought the interface up, which also resets the controller. */
static void take_link_up(struct dn_scanner *scanner)
{
    struct dn_bus *bus = &scanner->bus;
    if (bus->phase != DN_PHASE_LINK_DOWN) {
        return;
    }
    struct error why;
    set_bus_state(scanner, FM_DEVICENET_ERROR_ACTIVE);
    if (restart_misses_adapter(scanner, &why)) {
        network_report(scanner->network, why.status, "a bus-off would last: %s", why.message);
    } else {
        bus->may_be_off = false;
    }
    if (bus->may_join) {
        dn_bus_begin_check(scanner);
        return;
    }
    bus->phase = DN_PHASE_WAITING;
    bus->failure.status = FM_OK;
    network_set_state(scanner->network, FM_STATE_OFFLINE);
    show_devices(scanner);
}

/* Fragments on either side of the gap could pass for one message. */
static void take_overflow(struct dn_scanner *scanner)
{
    struct dn_bus *bus = &scanner->bus;
    bus->controller.overflows++;
    scanner->own.slave.assembly.begun = false;
    for (uint64_t set = scanner->attached; set != 0; set = dn_rest_of(set)) {
        for (size_t source = 0; source < DN_SOURCES; source++) {
            dn_first_of(scanner, set)->io.sources[source].assembly = (struct dn_assembly){0};
        }
    }
    if (rate_limit_allows(&bus->overflow_warnings, scanner->now, WARNING_INTERVAL)) {
        network_report(scanner->network, FM_ERR_OVERFLOW,
                       "received frames were lost because this host took them too slowly; raise "
                       "the process's priority, or set polling = sequential");
    }
}

void dn_bus_signal(struct dn_scanner *scanner, enum port_signal signal)
{
    switch (signal) {
    case PORT_UP:
        take_link_up(scanner);
        break;
    case PORT_DOWN:
    case PORT_LOST:
        error_set(&scanner->bus.failure, FM_ERR_LINK_DOWN, "the CAN interface is down");
        leave_bus(scanner, DN_PHASE_LINK_DOWN);
        break;
    case PORT_RX_OVERFLOW:
        take_overflow(scanner);
        break;
    case PORT_CAN_ACTIVE:
        set_bus_state(scanner, FM_DEVICENET_ERROR_ACTIVE);
        dn_bus_set_no_ack(scanner, false);
        break;
    case PORT_CAN_PASSIVE:
        set_bus_state(scanner, FM_DEVICENET_ERROR_PASSIVE);
        break;
    case PORT_CAN_NO_ACK:
        dn_bus_set_no_ack(scanner, true);
        break;
    case PORT_CAN_BUS_OFF:
        go_bus_off(scanner);
        break;
    case PORT_WRITABLE:
        break;
    }
}

static void continue_check(struct dn_scanner *scanner)
{
    struct dn_bus *bus = &scanner->bus;
    if (bus->checks_sent < DN_DUPLICATE_CHECKS || dn_bus_is_unheard(bus)) {
        bus->checks_sent++;
        bus->deadline = scanner->now + DN_DUPLICATE_CHECK_WAIT;
        send_check(scanner, false);
        return;
    }
    bus->phase = DN_PHASE_ONLINE;
    bus->deadline = FM_NEVER;
    scanner->earliest = scanner->now;
    show_condition(scanner);
}

static void recover_from_bus_off(struct dn_scanner *scanner)
{
    struct error error;
    if (dn_bus_join(scanner, &error) != FM_OK) {
        scanner->bus.deadline = scanner->now + RESTART_DELAY;
        network_set_error(scanner->network, FM_STATE_FAULT, FM_ERR_BUS_OFF, "bus-off: %s",
                          error.message);
    }
}

void dn_bus_run(struct dn_scanner *scanner)
{
    struct dn_bus *bus = &scanner->bus;
    if (dn_stopping(scanner)) {
        bus->deadline = FM_NEVER;
    }
    if (scanner->now >= bus->deadline && bus->phase == DN_PHASE_BUS_OFF) {
        recover_from_bus_off(scanner);
    }
    if (scanner->now >= bus->deadline && bus->phase == DN_PHASE_CHECKING) {
        continue_check(scanner);
    }
}
