/* The module's modes (figure 4.11), and the task that runs it. */
#include "dn311/module.h"

#include <stdlib.h>

#include "core/master.h"
#include "devicenet/scanner/control.h"

/* How often the host's request flags are looked at. */
#define TICK FM_MS(10)

/* A sign of life is dated up to one TICK back, so a shorter limit could never be met. */
#define HOST_LIMIT_MIN (3 * TICK)

#define MISSING_FILE_RETRY FM_MS(500)

/* A reset has no response, so the host must get the chance to see that it is under way. */
#define RESET_TIME FM_MS(200)

static const struct dn_network_config *switches(const fm_dn311 *module)
{
    return module->network->config;
}

unsigned module_address(const fm_dn311 *module)
{
    return switches(module)->address;
}

bool module_stays_off_bus(const fm_dn311 *module)
{
    return switches(module)->options.bus_off == DN_BUS_OFF_STAY;
}

/* SocketCAN cannot sense the bus's supply; an interface that is down or gone comes nearest. */
bool module_has_power(const fm_dn311 *module)
{
    return !module->network->link_fault;
}

bool module_transmits(const fm_dn311 *module)
{
    return module->run_options & FM_DN311_STATION_START || module->model == FM_DN311_MODEL_DN311A;
}

static unsigned condition_bits(const fm_dn311 *module)
{
    unsigned bits = 0;
    if (scan_list_count(&module->stored, KIND_BOTH) == 0) {
        bits |= FM_DN311_STATION_NO_SLAVES;
    }
    for (size_t address = 0; address < FM_DN311_NODES; address++) {
        if (slave_fault(&module->slaves[address]) != FAULT_NONE) {
            bits |= FM_DN311_STATION_SLAVE_SILENT;
        }
    }
    if (module->model == FM_DN311_MODEL_DN311A && !module_has_power(module)) {
        bits |= FM_DN311_STATION_NO_POWER;
    }
    bits |= module->bus.off ? FM_DN311_STATION_BUS_OFF : 0;
    bits |= module->bus.duplicate ? FM_DN311_STATION_DUPLICATE : 0;
    return bits;
}

uint16_t module_status(const fm_dn311 *module)
{
    switch (module->mode) {
    case MODULE_INITIALISING:
        return FM_DN311_STATION_INITIALISING;
    case MODULE_STANDBY:
        return (uint16_t)(FM_DN311_STATION_STANDBY | condition_bits(module));
    case MODULE_RUN:
        return (uint16_t)(FM_DN311_STATION_RUN | module->run_options | condition_bits(module));
    case MODULE_DOWN:
        return FM_DN311_STATION_DOWN;
    case MODULE_OFF:
        break;
    }
    return 0;
}

void module_trace(fm_dn311 *module, struct trace_entry entry)
{
    history_add(&module->history, entry, &module->calendar, fm_master_now(module->network->master));
}

/* Any mode but run. It leaves the memory alone, so it may be called outside the task. */
static void enter(fm_dn311 *module, enum module_mode mode)
{
    slaves_detach(module);
    module->run_options = 0;
    module->mode = mode;
}

void module_stand_by(fm_dn311 *module)
{
    enter(module, MODULE_STANDBY);
}

static void halt(fm_dn311 *module, fm_status status, const char *cause)
{
    if (module->mode == MODULE_RUN) {
        module_trace(module,
                     (struct trace_entry){TRACE_START, {START_HOST_HALT, module_status(module)}});
        module_stand_by(module);
        network_report(module->network, status, "the DN311 went to standby, as %s", cause);
    }
}

static enum completion refuse_run(fm_dn311 *module, enum completion completion, fm_status status,
                                  const char *cause)
{
    network_report(module->network, status, "the DN311 refused to run (%04XH): %s",
                   (unsigned)completion, cause);
    return completion;
}

static enum completion start_transmission(fm_dn311 *module)
{
    struct dn_options options = dn_control_options(module->network);
    options.scan = DN_SCAN_TRIGGERED;
    options.interscan_delay = 0;
    options.polling = module->own.one_at_a_time ? DN_POLLING_SEQUENTIAL : DN_POLLING_PARALLEL;
    options.background_ratio = module->own.background_ratio;
    dn_control_set_options(module->network, &options);

    struct error error;
    if (slaves_attach(module, &error) != FM_OK) {
        return refuse_run(module, COMPLETION_NO_RESOURCES, error.status, error.message);
    }
    /* FM_ERR_WRONG_STATE only means that the scanner is on the bus already, or is joining it. */
    fm_status status = dn_control_join(module->network, &error);
    if (status != FM_OK && status != FM_ERR_WRONG_STATE) {
        return refuse_run(module, COMPLETION_INHIBITED, status, error.message);
    }
    module->bus.joined = true;
    module->bus.off = fm_network_error(module->network, NULL) == FM_ERR_BUS_OFF;
    module->bus.duplicate = false;
    return COMPLETION_OK;
}

enum completion module_run(fm_dn311 *module, unsigned options)
{
    struct allocation allocation;
    if (!scan_list_allocate(&module->stored, &allocation)) {
        char cause[MESSAGE_SIZE];
        text_format(cause, sizeof cause,
                    "the slaves need %u input and %u output words, and each area has %d",
                    allocation.input_words, allocation.output_words, DATA_AREA_WORDS);
        return refuse_run(module, COMPLETION_NO_ROOM, FM_ERR_OUT_OF_RANGE, cause);
    }
    if (module->stored.slaves[module_address(module)].kinds != 0) {
        return refuse_run(module, COMPLETION_BAD_PARAMETERS, FM_ERR_DUPLICATE_ADDRESS,
                          "a stored slave has the module's own address; change the network's "
                          "address, or clear the scan list");
    }
    if (!network_running(module->network)) {
        return refuse_run(
            module, COMPLETION_INHIBITED, FM_ERR_WRONG_STATE,
            fm_master_mode(module->network->master) == FM_MODE_IDLE
                ? "the master is idle, which stands for a halted PLC; set run mode first"
                : "its network is idle, which stands for a halted PLC; set run mode first");
    }
    if (module->request_orphaned) {
        return refuse_run(
            module, COMPLETION_INHIBITED, FM_ERR_WATCHDOG,
            "the host that asked has since lost its lock on the memory file, or hung");
    }

    module->run_options = options;
    if (module_transmits(module)) {
        enum completion completion = start_transmission(module);
        if (completion != COMPLETION_OK) {
            module_stand_by(module);
            module_trace(module,
                         (struct trace_entry){TRACE_BAD_MODE,
                                              {MODE_CANNOT_START, FM_DN311_STATION_RUN | options,
                                               module_status(module)}});
            return completion;
        }
    }
    module->mode = MODULE_RUN;
    module->allocation = allocation;
    for (size_t i = 0; i < BUS_COUNTER_RAS_AREA; i++) {
        module->bus.since_start[i] = 0;
    }
    transfer_begin(module);
    return COMPLETION_OK;
}

static void begin_initialising(fm_dn311 *module, fm_time ready_at)
{
    enter(module, MODULE_INITIALISING);
    module->ready_at = ready_at;
    module->own = (struct own_parameters){0};
    module->allocation = (struct allocation){0};
    module->transfer = (struct transfer){0};
    module->bus.joined = false;
    module->last_error = COMPLETION_NONE;
    module->held_since = FM_NEVER;
    ras_publish(module);
}

void module_reset(fm_dn311 *module, bool clear_scan_list)
{
    module_trace(module, (struct trace_entry){TRACE_RESET, {module_status(module)}});
    module_trace(module, (struct trace_entry){TRACE_START, {START_RESET, module_status(module)}});
    begin_initialising(module, fm_master_now(module->network->master) + RESET_TIME);
    module->resetting = true;
    memory_clear(module->memory, FM_DN311_AT_INPUTS, FM_DN311_AT_RAS - FM_DN311_AT_INPUTS);
    memory_clear(module->memory, FM_DN311_AT_RESPONSE, FM_DN311_MESSAGE_WORDS);
    memory_put(module->memory, FM_DN311_AT_RESPONSE_FLAG, 0);
    module->clear_wanted = clear_scan_list;
}

static void power_on(fm_dn311 *module, fm_time now)
{
    memory_clear(module->memory, 0, FM_DN311_WORDS);
    host_monitor_start(&module->host, now);
    module->bus = (struct bus){0};
    module->resetting = false;
    module->clear_wanted = false;
    begin_initialising(module, now);
    module_trace(module, (struct trace_entry){TRACE_START, {START_POWER}});
}

static void go_down(fm_dn311 *module, const struct error *error)
{
    enter(module, MODULE_DOWN);
    module->counters[RAS_STORE_ERRORS]++;
    module_trace(module, (struct trace_entry){TRACE_DOWN, {DOWN_STORE_UNREADABLE}});
    module_trace(module, (struct trace_entry){TRACE_SYSTEM_DOWN,
                                              {FM_DN311_STATION_INITIALISING, FM_DN311_STATION_DOWN,
                                               DOWN_STORE_UNREADABLE}});
    network_report(module->network, error->status,
                   "the DN311 is down (F8H): %s; a reset that clears the scan list starts afresh",
                   error->message);
    if (module->resetting) {
        mailbox_answer(module, FM_DN311_REQUEST_RESET, COMPLETION_DOWN);
    }
}

void module_adopt_store(fm_dn311 *module)
{
    module->stored = module->store.list;
    if (module->model == FM_DN311_MODEL_DN311A &&
        module->stored.own.address == module_address(module)) {
        module->own = module->stored.own;
    }
}

static void finish_initialising(fm_dn311 *module)
{
    const struct store *store = &module->store;
    module->bus.off = false;
    module->bus.duplicate = false;
    if (store->outcome.status != FM_OK) {
        module->stored = (struct scan_list){0};
        if (store->checksums.stated != store->checksums.actual) {
            module_trace(module, (struct trace_entry){TRACE_SCAN_LIST,
                                                      {SCAN_LIST_BAD_CRC, store->checksums.stated,
                                                       store->checksums.actual}});
        }
        go_down(module, &store->outcome);
        return;
    }
    module_adopt_store(module);
    unsigned count = scan_list_count(&module->stored, KIND_BOTH);
    module_trace(module, (struct trace_entry){TRACE_SCAN_LIST, {SCAN_LIST_READ, count, count}});
    module_stand_by(module);
}

/* The disk is left until the end of a reset, when the slaves have long been told to go idle. */
static void serve_store(fm_dn311 *module, fm_time now)
{
    struct store *store = &module->store;
    if (module->mode == MODULE_INITIALISING && now >= module->ready_at && store_is_idle(store)) {
        if (module->clear_wanted) {
            store_begin_save(store, &(struct scan_list){.own = module->stored.own});
        } else {
            store_begin_load(store);
        }
    }
    if (!store_collect(store)) {
        return;
    }
    if (store->outcome.status == FM_OK && store->outcome.message[0] != '\0') {
        network_report(module->network, FM_OK, "%s", store->outcome.message);
    }
    if (module->mode == MODULE_INITIALISING) {
        finish_initialising(module);
    } else {
        mailbox_answer(module, FM_DN311_REQUEST_PARAMETERS, request_finish_parameters(module));
    }
}

/* The next host must not find a run request or outputs that this one left behind. */
static void lose_host(fm_dn311 *module, const char *cause)
{
    module->request_orphaned = true;
    host_monitor_clear_outputs(&module->host, module->memory);
    halt(module, FM_ERR_WATCHDOG, cause);
}

/* A host that still maps the deleted file finds the module switched off. */
static void replace_memory_file(fm_dn311 *module)
{
    halt(module, FM_ERR_BAD_FILE, "its memory file was deleted");
    enter(module, MODULE_OFF);
    ras_publish(module);
    struct error error;
    bool first_attempt = !module->file.missing;
    if (memory_file_replace(&module->file, &error) == FM_OK) {
        network_report(module->network, FM_ERR_BAD_FILE,
                       "the DN311's memory file %s was deleted, and has been made anew; the host "
                       "must map it again",
                       module->file.path);
    } else if (first_attempt) {
        network_report(module->network, error.status,
                       "the DN311 is off, as its memory file was deleted: %s", error.message);
    }
}

static void check_memory_file(fm_dn311 *module)
{
    switch (module->file.memory != NULL ? memory_file_check(&module->file) : MEMORY_NO_NEWS) {
    case MEMORY_HOST_GONE:
        lose_host(module, "the host no longer holds its lock on the memory file");
        break;
    case MEMORY_HOST_REPLACED:
        lose_host(module, "another host has taken the lock on the memory file");
        module->request_orphaned = false; /* a waiting request may be the new host's */
        break;
    case MEMORY_TRUNCATED:
        halt(module, FM_ERR_BAD_FILE, "another process cut the memory file short");
        break;
    case MEMORY_DELETED:
        replace_memory_file(module);
        break;
    case MEMORY_NO_NEWS:
        break;
    }
}

static void check_host(fm_dn311 *module, fm_time now)
{
    fm_time timeout = module->network->output_timeout;
    module->host.limit = timeout != 0 ? time_max(timeout, HOST_LIMIT_MIN) : 0;
    if (host_monitor_look(&module->host, module->memory, now)) {
        char limit[DURATION_TEXT_SIZE];
        char cause[MESSAGE_SIZE];
        text_format(cause, sizeof cause,
                    "the host gave no sign of life for %s; it must change word %04XH in every scan",
                    text_duration(limit, module->host.limit), (unsigned)FM_DN311_AT_HEARTBEAT);
        lose_host(module, cause);
    }
}

static void on_task(struct task *task, fm_time due)
{
    (void)due;
    fm_dn311 *module = CONTAINER_OF(task, fm_dn311, task);
    const fm_network *network = module->network;
    if (network->phase == NETWORK_SHUT || network->node.ops != network->backend->engine) {
        return;
    }
    fm_time now = fm_master_now(network->master);
    fm_time next = FM_NEVER;
    enum module_mode mode_before = module->mode;
    if (network->master->switches_moved) {
        /*
         * Pending changes of mode are delivered first. Any such event halts the module, even one
         * that says "no longer idle", so it must not arrive after a run request.
         */
        mode_apply_switches(network->master);
        task_schedule(task, now);
        return;
    }
    check_memory_file(module);
    if (module->file.missing) {
        task_schedule(task, now + MISSING_FILE_RETRY);
        return;
    }
    if (module->mode == MODULE_OFF) {
        power_on(module, now);
    }
    if (!network_running(network)) {
        halt(module, FM_OK, "its network is no longer running");
    }
    check_host(module, now);
    ras_collect(module);
    mailbox_serve(module, now);
    serve_store(module, now);
    if (module->mode == MODULE_RUN) {
        slaves_follow_modes(module);
        next = transfer_step(module, now);
    }
    /* Most looks at the semaphores find nothing, and need not rewrite 726 words. */
    if (now >= module->ras_due || module->mode != mode_before) {
        ras_publish(module);
        module->ras_due = now + TICK;
    }
    task_schedule(task, time_min(next, module->ras_due));
}

static void wake(fm_dn311 *module)
{
    module->ras_due = 0;
    task_advance(&module->task, fm_master_now(module->network->master));
}

static void note_network(fm_dn311 *module, const fm_event *event)
{
    if (event->status == FM_ERR_DUPLICATE_ADDRESS) {
        unsigned address = module_address(module);
        module_trace(module, (struct trace_entry){TRACE_DUPLICATE_ADDRESS,
                                                  {DISPLAY_DUPLICATE, address, address}});
        module_trace(module, (struct trace_entry){TRACE_ADDRESS_CHECK_FAILED, {DISPLAY_DUPLICATE}});
        module->bus.duplicate = true;
        module->bus.off = false;
    } else if (event->status == FM_ERR_BUS_OFF) {
        module->bus.off = true;
    } else if (event->state == FM_STATE_ONLINE) {
        module->bus.off = false;
    }
    bool stopped = module->bus.duplicate || (module->bus.off && module_stays_off_bus(module));
    if (module->mode == MODULE_RUN && module_transmits(module) && stopped) {
        module_stand_by(module);
    }
}

static void on_event(struct network_client *client, const fm_event *event)
{
    fm_dn311 *module = CONTAINER_OF(client, fm_dn311, client);
    if (event->kind == FM_EVENT_DEVICE) {
        slaves_note_event(module, event);
    } else if (event->kind == FM_EVENT_NETWORK) {
        note_network(module, event);
    } else if (event->kind == FM_EVENT_MODE && event->status == FM_ERR_WATCHDOG) {
        lose_host(module, "the application watchdog expired");
    } else if (event->kind == FM_EVENT_MODE && event->device == NULL) {
        /*
         * A module runs only while nothing is idle, so the first change that it hears of is to
         * idle.
         */
        halt(module, FM_OK,
             event->network != NULL ? "its network was set idle" : "the master went idle");
    } else {
        return;
    }
    wake(module);
}

static void on_cycle(struct network_client *client)
{
    wake(CONTAINER_OF(client, fm_dn311, client));
}

/* A host that outlives the module must not find it running. */
static void on_shut(struct network_client *client)
{
    fm_dn311 *module = CONTAINER_OF(client, fm_dn311, client);
    if (module->file.memory != NULL) {
        (void)memory_file_restore(&module->file);
    }
    enter(module, MODULE_OFF);
    ras_publish(module);
}

static void on_destroy(struct network_client *client)
{
    on_shut(client);
    module_free(CONTAINER_OF(client, fm_dn311, client));
}

void module_free(fm_dn311 *module)
{
    task_free(&module->task);
    memory_file_close(&module->file);
    store_file_close(&module->store.file);
    free(module);
}

fm_status module_attach(fm_dn311 *module)
{
    fm_network *network = module->network;
    fm_status status = task_init(&module->task, network->node.task.scheduler, on_task);
    if (status != FM_OK) {
        return status;
    }
    module->client = (struct network_client){
        .cycle = on_cycle, .event = on_event, .shut = on_shut, .destroy = on_destroy};
    network->client = &module->client;
    ((struct dn_network_config *)network->config)->starts_off_bus = true;
    store_begin_load(&module->store);
    store_work(&module->store);
    fm_time now = fm_master_now(network->master);
    module->calendar.set_at = now;
    power_on(module, now);
    wake(module);
    return FM_OK;
}
