#include "devicenet/scanner/scanner.h"

#include <stdlib.h>

#include "devicenet/profiles/drive_check.h"
#include "devicenet/profiles/instrument.h"
#include "util/random.h"

/* Slaves answer a release within milliseconds; this only bounds the wait for one that has gone. */
#define STOP_PATIENCE FM_MS(750)

/* Being run less late than this is no stall for any watchdog. */
#define LEAST_STALL FM_MS(1)

enum {
    PRODUCT_CODE = 1
};

/* Every way into the engine begins with this. */
static void set_time(struct dn_scanner *scanner, fm_time now)
{
    scanner->now = now;
    if (now - LEAST_STALL < scanner->due) {
        return;
    }
    for (uint64_t set = scanner->cycle.connected; set != 0; set = dn_rest_of(set)) {
        dn_io_allow_for_stall(dn_first_of(scanner, set), now - scanner->due);
    }
    scanner->due = now;
}

void *dn_scanner_create(fm_network *network)
{
    struct dn_scanner *scanner = calloc(1, sizeof *scanner);
    if (scanner == NULL) {
        return NULL;
    }
    const struct dn_network_config *config = network->config;
    uint64_t random = network->seed;
    scanner->network = network;
    scanner->config = config;
    scanner->options = config->options;
    scanner->mac = (uint8_t)config->address;
    scanner->identity = (struct dn_identity){
        .vendor = (uint16_t)config->vendor,
        .device_type = DN_TYPE_COMMUNICATIONS_ADAPTER,
        .product_code = PRODUCT_CODE,
        .major_revision = FM_VERSION_MAJOR,
        .minor_revision = FM_VERSION_MINOR + 1, /* devices count from 1 */
        .serial = config->serial != 0 ? config->serial : (uint32_t)random_next(&random),
        .name = "Fieldmaster",
    };
    scanner->due = FM_NEVER;
    scanner->replacement.first_seen = FM_NEVER;
    scanner->stop_limit = FM_NEVER;
    scanner->bus.may_join = !config->starts_off_bus;
    scanner->bus.deadline = FM_NEVER;
    scanner->transmitter.blocked_since = FM_NEVER;
    scanner->queue =
        (struct dn_queue){&network->node, scanner->queue_slots, {.capacity = DN_QUEUE_SIZE}, 0};
    scanner->ucmm = (struct dn_ucmm){&scanner->queue, scanner->served, DN_SERVED_MAX, 0};
    for (unsigned mac = 0; mac < DN_NODES; mac++) {
        dn_remote_init(&scanner->remotes[mac], scanner, mac);
    }
    return scanner;
}

static void destroy(void *engine)
{
    struct dn_scanner *scanner = engine;
    for (size_t mac = 0; mac < DN_NODES; mac++) {
        dn_instrument_destroy(scanner->remotes[mac].instrument);
    }
    free(scanner);
}

/* A device that was not declared with the others has been through no check. */
static fm_status check_added_device(const fm_device *device, struct error *error)
{
    struct problems *problems = calloc(1, sizeof *problems);
    if (problems == NULL) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    dn_check_device(device, problems);
    fm_status status = FM_OK;
    if (problems->count > 0) {
        status = error_set(error, FM_ERR_BAD_CONFIG, "%s", problems->shown[0].text);
    }
    free(problems);
    return status;
}

fm_status dn_scanner_attach(void *engine, fm_device *device, struct error *error)
{
    struct dn_scanner *scanner = engine;
    if (device->is_own_node) {
        dn_own_slave_init(&scanner->own, device, &scanner->queue, scanner->identity.serial);
        scanner->identity = scanner->own.slave.identity;
        return FM_OK;
    }
    if (device->address >= DN_NODES || device->address == scanner->mac ||
        scanner->remotes[device->address].device != NULL) {
        return error_set(error, FM_ERR_BAD_CONFIG, "MAC %u is not a free address", device->address);
    }
    fm_status status = check_added_device(device, error);
    if (status != FM_OK) {
        return status;
    }
    struct dn_remote *remote = &scanner->remotes[device->address];
    if (dn_instrument_create(device, &remote->instrument) != FM_OK) {
        return error_set(error, FM_ERR_NO_MEMORY, "out of memory");
    }
    remote->may_be_drive = dn_drive_check(device);
    remote->device = device;
    remote->config = device->config;
    remote->layout = dn_layout_of(remote->config);
    remote->startup_due = 0;
    remote->io.missed = 0;
    remote->io.timeouts = 0;
    remote->io.fragment_errors = 0;
    remote->io.oversize_responses = 0;
    device->binding = remote;
    scanner->attached |= remote->bit;
    scanner->scan_bits += dn_layout_scan_bits(&remote->layout);
    dn_bus_show_device(remote);
    dn_remote_wake(remote);
    return FM_OK;
}

void dn_scanner_detach(void *engine, fm_device *device)
{
    struct dn_scanner *scanner = engine;
    struct dn_remote *remote = &scanner->remotes[device->address];
    if (device->is_own_node) {
        scanner->own.device = NULL;
        return;
    }
    scanner->now = fm_master_now(scanner->network->master);
    dn_remote_retire(remote);
    scanner->attached &= ~remote->bit;
    scanner->replacement.missing &= ~remote->bit;
    scanner->scan_bits -= dn_layout_scan_bits(&remote->layout);
    remote->io.was_reachable = false;
    dn_instrument_destroy(remote->instrument);
    remote->instrument = NULL;
    remote->device = NULL;
    remote->config = NULL;
    device->binding = NULL;
    node_wake(&scanner->network->node);
}

void dn_scanner_mode_changed(void *engine, fm_mode mode, fm_time now)
{
    struct dn_scanner *scanner = engine;
    set_time(scanner, now);
    if (mode == FM_MODE_IDLE && scanner->own.device != NULL) {
        dn_own_slave_idle(&scanner->own);
    } else if (mode == FM_MODE_IDLE) {
        dn_transmit_idle(scanner, scanner->cycle.connected);
    }
}

void dn_scanner_idle_device(void *engine, fm_device *device, fm_time now)
{
    struct dn_scanner *scanner = engine;
    const struct dn_remote *remote = device->binding;
    set_time(scanner, now);
    if (device->is_own_node) {
        dn_own_slave_idle(&scanner->own);
    } else {
        dn_transmit_idle(scanner, scanner->cycle.connected & remote->bit);
    }
}

void dn_scanner_stop(void *engine, fm_time now)
{
    struct dn_scanner *scanner = engine;
    const struct dn_answer why = {.status = FM_ERR_CANCELLED, .cause = "the network is stopping"};
    set_time(scanner, now);
    scanner->stop_limit = now + STOP_PATIENCE;
    dn_cycle_cancel(scanner);
    if (scanner->own.device != NULL) {
        dn_own_slave_stop(&scanner->own, now);
        scanner->stop_limit = now + scanner->options.response_timeout;
    }
    dn_ucmm_close_all(&scanner->ucmm, DN_NODES);
    for (unsigned mac = 0; mac < DN_NODES; mac++) {
        struct dn_remote *remote = &scanner->remotes[mac];
        dn_remote_retire(remote);
        dn_job_abort(remote, &why);
        dn_explicit_hurry(remote);
        /* An Allocate's answer is awaited, as it tells whether there is something to release. */
        if (remote->connection.state == DN_EXPLICIT_OPEN &&
            remote->transaction.service != DN_SERVICE_ALLOCATE) {
            dn_transaction_abandon(remote);
        }
    }
    node_wake(&scanner->network->node);
}

/* A frame on an identifier that the node uses to answer us, or to announce something. */
static bool take_explicit(struct dn_remote *remote, struct dn_id id, const struct frame *frame)
{
    bool is_ucmm = id.group == 3 && id.message == DN_G3_UCMM_RESPONSE;
    bool is_predefined = id.group == 2 && id.message == DN_G2_RESPONSE;
    struct dn_notice notice;
    if ((is_ucmm || is_predefined) && dn_notice_decode(frame, &notice) &&
        !dn_transaction_awaits(remote, frame)) {
        dn_remote_take_notice(remote, &notice);
        return true;
    }
    if (!is_ucmm && frame->id != remote->connection.receive_id) {
        return false;
    }
    if (frame->length < 2) {
        dn_remote_drop(remote, FM_DROP_TRUNCATED, "they are too short for an answer");
        return false;
    }
    if (dn_header_decode(frame->data[0]).mac != remote->scanner->mac) {
        /* It may well be for another master, so it is not counted as dropped. */
        if (is_predefined && remote->transaction.done != NULL) {
            remote->connection.symptoms.dropped = "they are addressed to another MAC ID than ours";
        }
        return false;
    }
    if (is_ucmm) {
        dn_explicit_take_ucmm(remote, frame);
    } else {
        dn_transaction_receive(remote, frame);
    }
    dn_remote_wake(remote);
    return true;
}

static bool take_check(struct dn_scanner *scanner, unsigned mac, const struct frame *frame)
{
    struct dn_check check;
    if (!dn_check_decode(frame, &check)) {
        network_drop(scanner->network, FM_DROP_TRUNCATED);
        return false;
    }
    if (mac == DN_FACTORY_MAC) {
        dn_replacement_note_check(scanner, &check);
    }
    if (mac == scanner->mac) {
        dn_bus_take_check(scanner, &check);
    } else if (scanner->bus.phase == DN_PHASE_ONLINE) {
        dn_remote_take_check(&scanner->remotes[mac], &check);
    }
    return true;
}

/* Traffic between other nodes is normal on a shared bus, so it is not counted as dropped. */
static bool dispatch(struct dn_scanner *scanner, const struct frame *frame)
{
    struct dn_id id = dn_id_decode(frame->id);
    if (id.group == 0 || frame->length > DN_FRAME_MAX) {
        network_drop(scanner->network, id.group == 0 ? FM_DROP_FOREIGN : FM_DROP_MALFORMED);
        return false;
    }
    if (id.group != 4 && (scanner->replacement.missing & scanner->remotes[id.mac].bit) != 0) {
        dn_replacement_note_life(&scanner->remotes[id.mac]);
    }
    if (id.group == 2 && id.message == DN_G2_DUPLICATE_CHECK) {
        return take_check(scanner, id.mac, frame);
    }
    if (scanner->own.device != NULL) {
        return scanner->bus.phase == DN_PHASE_ONLINE && !dn_stopping(scanner) && id.group == 2 &&
               dn_slave_receive(&scanner->own.slave, id, frame, scanner->now);
    }
    if (scanner->bus.phase != DN_PHASE_ONLINE || id.group == 4 || id.mac == scanner->mac) {
        return false;
    }
    struct dn_remote *remote = &scanner->remotes[id.mac];
    return (id.group == 1 && dn_io_receive(remote, id.message, frame)) ||
           take_explicit(remote, id, frame) || dn_server_receive(scanner, id, frame);
}

static bool receive(void *engine, const struct frame *frame, fm_time now)
{
    struct dn_scanner *scanner = engine;
    bool was_alone = scanner->bus.no_ack || scanner->bus.may_be_off;
    set_time(scanner, now);
    if (was_alone) {
        dn_bus_take_traffic(scanner);
    }
    return dispatch(scanner, frame) || was_alone;
}

static void take_signal(void *engine, enum port_signal signal, fm_time now)
{
    struct dn_scanner *scanner = engine;
    set_time(scanner, now);
    dn_bus_signal(scanner, signal);
}

static void wake_those_due(struct dn_scanner *scanner)
{
    scanner->earliest = FM_NEVER;
    for (unsigned mac = 0; mac < DN_NODES; mac++) {
        if (scanner->deadlines[mac] <= scanner->now) {
            dn_remote_wake(&scanner->remotes[mac]);
        } else {
            scanner->earliest = time_min(scanner->earliest, scanner->deadlines[mac]);
        }
    }
}

static void run_remotes(struct dn_scanner *scanner)
{
    if (scanner->now >= scanner->earliest) {
        wake_those_due(scanner);
    }
    while (scanner->awake != 0) {
        struct dn_remote *remote = dn_first_of(scanner, scanner->awake);
        scanner->awake &= ~remote->bit;
        scanner->deadlines[remote->mac] = dn_remote_run(remote);
        scanner->earliest = time_min(scanner->earliest, scanner->deadlines[remote->mac]);
    }
}

static fm_time run_online(struct dn_scanner *scanner)
{
    dn_requests_follow(scanner);
    run_remotes(scanner);
    fm_time deadline = dn_ucmm_run(&scanner->ucmm, scanner->now);
    dn_cycle_advance(scanner);
    deadline = time_min(deadline, dn_transmit_run(scanner));
    dn_requests_follow(scanner);
    deadline = time_min(deadline, dn_cycle_conclude(scanner));
    return scanner->awake != 0 ? scanner->now : time_min(deadline, scanner->earliest);
}

static fm_time run_as_slave(struct dn_scanner *scanner)
{
    fm_time deadline = FM_NEVER;
    if (scanner->own.slave.restart_due) {
        dn_own_slave_disconnect(&scanner->own, scanner->now);
        dn_bus_begin_check(scanner);
    } else {
        deadline = dn_own_slave_run(&scanner->own, scanner->now);
    }
    return time_min(deadline, dn_transmit_run(scanner));
}

static fm_time run_phase(struct dn_scanner *scanner)
{
    if (scanner->bus.phase != DN_PHASE_ONLINE) {
        return dn_transmit_run(scanner);
    }
    return scanner->own.device != NULL ? run_as_slave(scanner) : run_online(scanner);
}

static void refuse_requests(struct dn_scanner *scanner)
{
    const struct error *failure = &scanner->bus.failure;
    while (failure->status != FM_OK && scanner->network->requests.waiting > 0) {
        struct request *request = request_waiting(scanner->network, NULL);
        request_take(request);
        request_fail(request, failure->status, 0, "%s", failure->message);
    }
}

static bool holds_nothing(const struct dn_scanner *scanner)
{
    if (scanner->own.device != NULL) {
        return false; /* nothing answers its last frames, so they are given time to leave */
    }
    for (unsigned mac = 0; mac < DN_NODES; mac++) {
        if (scanner->remotes[mac].connection.state != DN_EXPLICIT_CLOSED ||
            scanner->remotes[mac].held != 0) {
            return false;
        }
    }
    return true;
}

static fm_time run(void *engine, fm_time now)
{
    struct dn_scanner *scanner = engine;
    if (scanner->stopped) {
        return FM_NEVER;
    }
    set_time(scanner, now);
    dn_bus_run(scanner);
    fm_time deadline = run_phase(scanner);
    refuse_requests(scanner);
    if (dn_stopping(scanner) && (now >= scanner->stop_limit || holds_nothing(scanner))) {
        scanner->stopped = true;
        network_stopped(scanner->network);
        return FM_NEVER;
    }
    deadline = time_min(deadline, time_min(scanner->bus.deadline, scanner->stop_limit));
    /* On the host's clock nothing happens between periods, whatever the deadline. */
    scanner->due = network_host_clocked(scanner->network) ? now + scanner->config->cycle
                                                          : time_max(deadline, now);
    return deadline;
}

const struct engine_ops dn_scanner_engine = {receive, take_signal, run, destroy};
