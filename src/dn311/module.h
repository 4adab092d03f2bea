/*
 * The emulated module. Its modes are those of the manual's figure 4.11:
 *
 *     OFF --network opened--> INITIALISING --store read--> STANDBY <--standby request, HALT--+
 *                               ^   |                        |                               |
 *            reset request -----+   +--store unreadable--+   +--run request--> RUN ----------+
 *                                                        +--> DOWN
 *
 * The host drives it, by requests and semaphores in the memory. One task looks for those, drives
 * the DeviceNet scanner, and rewrites the RAS (status) area. The scanner's callbacks only take
 * notes for that task. HALT is the module's view of a PLC that has stopped: here the master or the
 * network going idle, or the host dying or hanging.
 */
#ifndef FM_DN311_MODULE_H
#define FM_DN311_MODULE_H

#include <fieldmaster/devicenet.h>

#include "core/device.h"
#include "dn311/history.h"
#include "dn311/host_monitor.h"
#include "dn311/memory_file.h"
#include "dn311/store/store.h"

enum module_mode {
    MODULE_OFF, /* its network is shut */
    MODULE_INITIALISING,
    MODULE_STANDBY,
    MODULE_RUN,
    MODULE_DOWN,
};

/* Why a slave is not exchanging data. One that is being connected for the first time has none. */
enum slave_fault {
    FAULT_NONE,
    FAULT_SILENT,
    FAULT_IDENTITY,
    FAULT_INPUT_SIZE,
    FAULT_OUTPUT_SIZE,
    FAULT_SCAN_TYPE,
    FAULT_REFUSED,
};

struct slave {
    fm_device *device; /* NULL unless it is being scanned */
    unsigned kinds;    /* its connections that the run request permits */
    enum slave_fault fault;
    bool connected;
    bool answered;        /* it has answered a scan since it was connected */
    unsigned misses;      /* scans in a row that it left unanswered */
    uint64_t misses_seen; /* the scanner's own count, as last read */
    uint64_t fragment_errors_seen;
    uint64_t oversize_seen;
    enum display_code detail; /* a code that only the execution node information has */
};

struct time_range {
    uint16_t min_ms; /* 0 until there is a sample */
    uint16_t max_ms;
};

struct transfer {
    unsigned asked;   /* the kinds whose semaphores have been counted */
    unsigned kinds;   /* those of the scan under way, or 0 */
    fm_time asked_at; /* when the latest scan began or, in synchronous mode, was asked for */
    fm_time next_at;  /* the end of the pause between scans */
    fm_time stepped_at;
    bool stalled; /* the loop has paused during the scan under way */
    uint16_t last_ms;
    struct time_range async_range;
    struct time_range sync_range;
};

/* The scanner's counts. The first ones are in the RAS area, in this order. */
enum bus_counter {
    BUS_COUNTER_SENT,
    BUS_COUNTER_RECEIVED,
    BUS_COUNTER_ERROR_ACTIVES,
    BUS_COUNTER_ERROR_PASSIVES,
    BUS_COUNTER_BUS_OFFS,
    BUS_COUNTER_OVERRUNS,
    BUS_COUNTER_RAS_AREA,
    BUS_COUNTER_MIDDLE_FRAGMENTS = BUS_COUNTER_RAS_AREA,
    BUS_COUNTER_FRAGMENT_TYPES,
    BUS_COUNTER_LAST_FRAGMENTS,
    BUS_COUNTER_WRONG_LENGTHS,
    BUS_COUNTER_OVERSIZES,
    BUS_COUNTER_BAD_IDENTIFIERS,
    BUS_COUNTER_DUPLICATE_REQUESTS,
    BUS_COUNTER_STROBE_WAITS,
    BUS_COUNTER_POLL_WAITS,
    BUS_COUNTER_REQUEST_TIMEOUTS,
    BUS_COUNTERS,
};

struct bus {
    bool joined; /* transmission has been started since the last reset */
    bool off;
    bool duplicate;
    bool overrun; /* the latest news of the controller was an overrun */
    fm_devicenet_bus_state state;
    uint64_t seen[BUS_COUNTERS];
    uint16_t since_start[BUS_COUNTER_RAS_AREA];
};

struct fm_dn311 {
    struct network_client client;
    fm_network *network;
    fm_dn311_model model;
    struct task task;
    struct memory *memory; /* one of the next two */
    struct memory_file file;
    struct memory own_memory;
    struct store store;
    struct host_monitor host;

    enum module_mode mode;
    unsigned run_options; /* STATION_RUN_OPTIONS; 0 outside run mode */
    fm_time ready_at;     /* the earliest end of initialising */
    bool resetting;       /* the host asked for this initialisation */
    bool clear_wanted;    /* and for the scan list to be cleared */
    struct scan_list stored;
    struct own_parameters own;
    struct allocation allocation;

    enum completion last_error; /* on the display until a request succeeds */
    fm_time held_since;         /* a request waits for the last response to be taken */
    bool request_orphaned;      /* any request that is waiting comes from a host that has gone */

    struct slave slaves[FM_DN311_NODES];
    struct transfer transfer;
    struct bus bus;

    fm_time ras_due; /* when the RAS area is rewritten next */
    uint16_t traced_status;
    uint16_t counters[RAS_COUNTERS];
    struct history history;
    struct calendar calendar;
};

/* Modes: module.c */

/* Binds a zeroed module, whose memory and store are in place, to its network. */
fm_status module_attach(fm_dn311 *module);
void module_free(fm_dn311 *module);

unsigned module_address(const fm_dn311 *module);
bool module_stays_off_bus(const fm_dn311 *module);
bool module_has_power(const fm_dn311 *module);
bool module_transmits(const fm_dn311 *module); /* given that it is in run mode */
uint16_t module_status(const fm_dn311 *module);
void module_trace(fm_dn311 *module, struct trace_entry entry);

/* Puts the list of the store's latest job into force. */
void module_adopt_store(fm_dn311 *module);

void module_reset(fm_dn311 *module, bool clear_scan_list);
enum completion module_run(fm_dn311 *module, unsigned options);
void module_stand_by(fm_dn311 *module);

/* The request and response areas: mailbox.c */

void mailbox_serve(fm_dn311 *module, fm_time now);

/* Answers a request whose completion was put off. */
void mailbox_answer(fm_dn311 *module, uint16_t code, enum completion completion);

/* The six requests: requests.c */

struct response {
    uint16_t data[FM_DN311_MESSAGE_WORDS - 2]; /* what follows the code and the completion status */
};

/* COMPLETION_NONE means that the store has the last word. */
enum completion request_perform(fm_dn311 *module, const uint16_t *request,
                                struct response *response);

/* The store has ended the job of a parameter request. */
enum completion request_finish_parameters(fm_dn311 *module);

/* The slaves, as devices of the scanner: slaves.c */

/* As fm_dn311_encode_slave(). */
fm_status slave_encode_declared(const fm_device *device, uint16_t *words);

/* On failure the caller detaches those that were attached. */
fm_status slaves_attach(fm_dn311 *module, struct error *error);
void slaves_detach(fm_dn311 *module);
void slaves_note_event(fm_dn311 *module, const fm_event *event);

/* A declared device that is set idle stands for the slave at its address. */
void slaves_follow_modes(fm_dn311 *module);

/* Takes note of who answered a scan of those kinds. */
void slaves_note_scan(fm_dn311 *module, unsigned kinds);

enum slave_fault slave_fault(const struct slave *slave);
bool slave_is_online(const fm_dn311 *module, const struct slave *slave);

/* Scans and the data areas: transfer.c */

void transfer_begin(fm_dn311 *module);

/* In run mode. Returns when it wants to be called again at the latest. */
fm_time transfer_step(fm_dn311 *module, fm_time now);

/* The kinds that the run request permits. */
unsigned transfer_kinds(const fm_dn311 *module);

/* A set of kinds as the scanner names them. */
unsigned transfer_connections(unsigned kinds);

/* The RAS area and counters: ras.c */

void ras_collect(fm_dn311 *module);
void ras_publish(fm_dn311 *module);
void ras_read_counters(const fm_dn311 *module, uint16_t words[RAS_COUNTERS]);

/* Lamps, display and execution node information: panel.c */

enum {
    NODE_INFORMATION_WORDS = 64
};

fm_dn311_panel panel_of(const fm_dn311 *module);
void panel_node_information(const fm_dn311 *module, uint16_t words[NODE_INFORMATION_WORDS]);

#endif
