/*
 * All four networks in virtual time, through minutes that each begin with a storm of wire faults,
 * device churn and mode changes, and then calm down. FM_SOAK_MINUTES and FM_SOAK_SEED change the
 * run.
 */
#include <fieldmaster/devicenet.h>
#include <fieldmaster/flnet.h>
#include <fieldmaster/mechatrolink.h>
#include <fieldmaster/pnoz.h>
#include <inttypes.h>

#include "flnet/engine.h"
#include "support/rig.h"
#include "util/parse.h"
#include "util/random.h"

#define TICK FM_MS(20)
#define STORM FM_SECONDS(25)
#define CALM FM_SECONDS(35)
#define OLDEST_VALID_INPUT FM_SECONDS(2)
#define TIME_TO_IDLE FM_SECONDS(1)

/* Half a minute before a 32-bit count of milliseconds wraps; one of microseconds does so too. */
#define START_TIME (FM_MS(1LL << 32) - FM_SECONDS(30))

enum {
    DEFAULT_MINUTES = 3,
    DATA_MAX = 2048,
    DEVICES_MAX = 16,
    TICKETS = 64,
    STAMPS = 200,  /* data is filled with one byte from 1 to this, which tells the tick */
    POISON = 0xEE, /* what the application writes while it is idle */
    NEAR_WRAP = 50,
    SHOWN_BYTES = 24,
    HEAP_SLACK = 16384, /* freed blocks that malloc keeps at hand count as in use */
};

static const char plant[] =
    "[network line]\ntype = devicenet\ninterface = sim\n"
    "[device small]\nnetwork = line\naddress = 1\ninputs = 4\noutputs = 4\n"
    "[device large]\nnetwork = line\naddress = 2\ninputs = 20\noutputs = 20\n"
    "[device strobed]\nnetwork = line\naddress = 3\nconnection = strobe\ninputs = 2\n"
    "[device changing]\nnetwork = line\naddress = 4\nconnection = cos\ninputs = 4\noutputs = 4\n"
    "[device timed]\nnetwork = line\naddress = 5\nconnection = cyclic\ninputs = 12\noutputs = 2\n"
    "[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n"
    "[device me]\nnetwork = cell\naddress = 10\narea1 = 0+2\narea2 = 0+600\n"
    "[device robot]\nnetwork = cell\naddress = 2\narea1 = 16+2\narea2 = 1000+600\n"
    "[device press]\nnetwork = cell\naddress = 20\narea1 = 32+4\n"
    "[network motion]\ntype = mechatrolink\ninterface = sim\ncycle = 4ms\nretries = 1\n"
    "[device io]\nnetwork = motion\naddress = 3\ninputs = 4\noutputs = 4\n"
    "[device synced]\nnetwork = motion\naddress = 4\nbytes = 64\ninputs = 60\noutputs = 60\nsync = "
    "yes\n"
    "[network safety]\ntype = pnoz\ninterface = sim\n"
    "[device guard]\nnetwork = safety\n";

struct soak {
    struct rig *rig;
    uint64_t random;
    fm_device *devices[DEVICES_MAX];
    size_t device_count;
    uint64_t tick;
    fm_time idle_since;
    struct open_request {
        struct soak *soak;
        fm_network *network;
        fm_request_id id; /* 0 when free */
    } requests[TICKETS];
    uint64_t submitted;
    uint64_t completed;
    uint64_t answered;
    uint64_t losses;
    uint64_t valid_reads;
};

static void complain(const struct soak *soak, const fm_device *device, const char *what,
                     const uint8_t *data, size_t size)
{
    char hex[MESSAGE_SIZE] = "";
    text_append_hex(hex, sizeof hex, data, size_min(size, SHOWN_BYTES));
    fail_msg("tick %" PRIu64 ", stamp %02X: %s: %s: %s %s %s", soak->tick,
             (unsigned)(soak->tick % STAMPS + 1), device->name, what, hex, device->error.message,
             device->network->error.message);
}

static bool is_uniform(const uint8_t *data, size_t size)
{
    return size < 2 || memcmp(data, data + 1, size - 1) == 0;
}

static fm_time age_of_stamp(const struct soak *soak, uint8_t stamp)
{
    return TICK * (fm_time)((soak->tick + STAMPS + 1 - stamp) % STAMPS);
}

static void check_inputs(struct soak *soak, const fm_device *device)
{
    uint8_t data[DATA_MAX];
    size_t size = device->input_size;
    bool valid = fm_device_read(device, data, sizeof data, NULL) == FM_OK && size > 0;
    if (!is_uniform(data, size)) {
        complain(soak, device, "torn inputs", data, size);
    }
    if (valid && (data[0] == 0 || age_of_stamp(soak, data[0]) > OLDEST_VALID_INPUT)) {
        complain(soak, device, "stale inputs shown as valid", data, size);
    }
    soak->valid_reads += valid;
}

static void check_outputs(const struct soak *soak, fm_device *device, bool must_be_idle)
{
    uint8_t data[DATA_MAX] = {0};
    bool live = false;
    size_t size = device->sim->output_size;
    assert_ok(fm_sim_get_outputs(device, data, sizeof data, &live));
    if (!is_uniform(data, size)) {
        complain(soak, device, "torn outputs", data, size);
    }
    if (data[0] == POISON || (must_be_idle && size > 0 && (live || data[0] != 0))) {
        complain(soak, device, "outputs in idle", data, size);
    }
}

static void stamp_data(struct soak *soak)
{
    uint8_t data[DATA_MAX];
    uint8_t stamp = (uint8_t)(soak->tick % STAMPS + 1);
    for (size_t i = 0; i < soak->device_count; i++) {
        fm_device *device = soak->devices[i];
        if (device->sim != NULL) {
            memset(data, stamp, device->input_size);
            assert_ok(fm_sim_set_inputs(device, data, device->input_size));
        }
        memset(data, soak->idle_since == FM_NEVER ? stamp : POISON, device->output_size);
        assert_ok(fm_device_write(device, data, device->output_size));
    }
}

static void set_running(struct soak *soak, bool running)
{
    fm_master *master = soak->rig->master;
    assert_ok(fm_master_set_mode(master, running ? FM_MODE_RUN : FM_MODE_IDLE));
    soak->idle_since = running ? FM_NEVER : fm_master_now(master);
    stamp_data(soak);
}

static void on_reply(const fm_reply *reply, void *user)
{
    struct open_request *request = user;
    assert_int_equal(reply->id, request->id);
    request->id = 0;
    request->soak->completed++;
    request->soak->answered += reply->status == FM_OK;
}

static fm_status submit(const fm_device *device, struct open_request *request)
{
    fm_network *network = device->network;
    const char *type = fm_network_type(network);
    if (strcmp(type, "devicenet") == 0) {
        return fm_devicenet_read_attribute(network, device->address, 1, 1, 7, 0, on_reply, request,
                                           &request->id);
    }
    if (strcmp(type, "flnet") == 0) {
        return fm_flnet_request(network, device->address, FM_FLNET_ECHO, &request->soak->tick,
                                sizeof request->soak->tick, 0, on_reply, request, &request->id);
    }
    if (strcmp(type, "mechatrolink") == 0) {
        return fm_mechatrolink_read_id(network, device->address, 1, 4, 0, on_reply, request,
                                       &request->id);
    }
    return fm_pnoz_read_project(network, 0, on_reply, request, &request->id);
}

static fm_device *any_remote_device(struct soak *soak)
{
    fm_device *device = NULL;
    do {
        device = soak->devices[random_below(&soak->random, soak->device_count)];
    } while (device->sim == NULL);
    return device;
}

static void make_or_cancel_request(struct soak *soak)
{
    struct open_request *request = &soak->requests[random_below(&soak->random, TICKETS)];
    if (request->id != 0) {
        (void)fm_request_cancel(request->network, request->id);
        return;
    }
    const fm_device *device = any_remote_device(soak);
    *request = (struct open_request){.soak = soak, .network = device->network};
    assert_ok(submit(device, request));
    soak->submitted++;
}

static void churn(struct soak *soak)
{
    fm_device *device = any_remote_device(soak);
    if (random_chance(&soak->random, 0.02)) {
        assert_ok(fm_sim_set_plugged(device, random_chance(&soak->random, 0.5)));
    }
    if (random_chance(&soak->random, 0.005)) {
        assert_ok(fm_sim_replace(device));
    }
    if (random_chance(&soak->random, 0.01)) {
        set_running(soak, random_chance(&soak->random, 0.6));
    }
}

static void run_ticks(struct soak *soak, fm_time duration, bool stormy)
{
    for (fm_time spent = 0; spent < duration; spent += TICK) {
        soak->tick++;
        stamp_data(soak);
        if (stormy) {
            churn(soak);
        }
        if (random_chance(&soak->random, 0.1)) {
            make_or_cancel_request(soak);
        }
        rig_run(soak->rig, TICK);
        bool must_be_idle =
            !stormy && fm_master_now(soak->rig->master) - TIME_TO_IDLE > soak->idle_since;
        for (size_t i = 0; i < soak->device_count; i++) {
            check_inputs(soak, soak->devices[i]);
            if (soak->devices[i]->sim != NULL) {
                check_outputs(soak, soak->devices[i], must_be_idle);
            }
        }
    }
}

/*
 * Pieces of DeviceNet and FL-net data carry a position but no message number, so no receiver can
 * know one that has been overtaken by a whole cycle. Long delays therefore keep the order. On
 * CAN they also lose nothing: a slave tells two scans apart only by the pause between them, and a
 * delay that closes the pause would let the head of one message join the tail of the next.
 */
static void set_faults(struct soak *soak, double severity)
{
    fm_network *network = NULL;
    for (size_t i = 0; (network = fm_master_network(soak->rig->master, i)) != NULL; i++) {
        bool reorders = random_chance(&soak->random, 0.5);
        fm_sim_faults faults = {
            .size = sizeof faults,
            .seed = random_next(&soak->random),
            .drop = reorders || network->backend->medium != MEDIUM_CAN ? severity : 0,
            .duplicate = severity,
            .delay = severity,
            .reorder = reorders ? severity : 0,
            .max_delay = reorders ? FM_MS(2) : FM_MS(60),
        };
        assert_ok(fm_sim_set_faults(network, &faults));
    }
}

static void assert_all_back(const struct soak *soak)
{
    for (size_t i = 0; i < soak->device_count; i++) {
        fm_device *device = soak->devices[i];
        uint8_t data[DATA_MAX] = {0};
        if (fm_device_state(device) != FM_STATE_ONLINE ||
            (device->input_size > 0 && fm_device_read(device, data, sizeof data, NULL) != FM_OK)) {
            complain(soak, device, "not back", data, device->input_size);
        }
        if (device->sim != NULL && device->sim->output_size > 0 && !device->sim->outputs_live) {
            complain(soak, device, "not driven", data, 0);
        }
    }
}

static void run_minute(struct soak *soak)
{
    static const double severities[] = {0.0005, 0.002, 0.01, 0.03};
    set_faults(soak, severities[random_below(&soak->random, COUNT_OF(severities))]);
    run_ticks(soak, STORM, true);
    set_faults(soak, 0);
    for (size_t i = 0; i < soak->device_count; i++) {
        if (soak->devices[i]->sim != NULL) {
            assert_ok(fm_sim_set_plugged(soak->devices[i], true));
        }
    }
    set_running(soak, true);
    run_ticks(soak, CALM - 4 * TIME_TO_IDLE, false);
    assert_all_back(soak);
    set_running(soak, false);
    run_ticks(soak, 2 * TIME_TO_IDLE, false);
    set_running(soak, true);
    run_ticks(soak, 2 * TIME_TO_IDLE, false);
}

static void count_loss(fm_device *device, fm_state state, void *user)
{
    (void)device;
    ((struct soak *)user)->losses += state == FM_STATE_OFFLINE;
}

/* No day is long enough to wrap these. The narrower counters wrap many times by themselves. */
static void bring_wide_counters_near_their_wrap(const struct soak *soak)
{
    struct flnet_engine *engine = rig_network(soak->rig, "cell")->node.engine;
    for (size_t node = 0; node < FLNET_NODE_SLOTS; node++) {
        engine->ring.delivery.peers[node].last_sent = UINT32_MAX - NEAR_WRAP;
    }
    memset(engine->ring.log.count, 0xFF, sizeof engine->ring.log.count);
}

static int64_t setting(const char *name, int64_t fallback)
{
    const char *text = getenv(name);
    assert_true(text == NULL || parse_integer(text, &fallback));
    return fallback;
}

static void start(struct soak *soak)
{
    soak->rig = rig_load(plant);
    fm_master *master = soak->rig->master;
    fm_master_network(master, 0)->node.task.scheduler->virtual_now = START_TIME;
    assert_ok(fm_master_start(master));
    fm_master_on_state(master, count_loss, soak);
    fm_network *network = NULL;
    for (size_t n = 0; (network = fm_master_network(master, n)) != NULL; n++) {
        for (size_t d = 0; fm_network_device(network, d) != NULL; d++) {
            soak->devices[soak->device_count++] = fm_network_device(network, d);
        }
    }
    set_running(soak, true);
    run_ticks(soak, FM_SECONDS(10), false);
    bring_wide_counters_near_their_wrap(soak);
}

static void every_promise_holds_through_storms(void **state)
{
    (void)state;
    struct soak soak = {.random = (uint64_t)setting("FM_SOAK_SEED", 1)};
    int64_t minutes = setting("FM_SOAK_MINUTES", DEFAULT_MINUTES);
    start(&soak);
    size_t heap = heap_in_use();
    for (int64_t minute = 0; minute < minutes; minute++) {
        run_minute(&soak);
    }
    assert_true(heap_in_use() <= heap + HEAP_SLACK);
    uint64_t losses = soak.losses;
    rig_free(soak.rig);
    assert_int_equal(soak.completed, soak.submitted);
    assert_true(losses > 0 && soak.answered > soak.submitted / 2 && soak.answered < soak.submitted);
    print_message("%" PRId64 " minutes: %" PRIu64 " valid reads, %" PRIu64 " devices lost, %" PRIu64
                  " requests, %" PRIu64 " answered\n",
                  minutes, soak.valid_reads, losses, soak.submitted, soak.answered);
}

static void faults_and_recovery_allocate_nothing(void **state)
{
    (void)state;
    struct soak soak = {.random = 2};
    start(&soak);
    uint64_t allocations = allocation_count();
    set_faults(&soak, 0.002);
    run_ticks(&soak, FM_SECONDS(5), false);
    assert_ok(fm_sim_set_plugged(rig_device(soak.rig, "small"), false));
    assert_ok(fm_sim_set_plugged(rig_device(soak.rig, "robot"), false));
    assert_ok(fm_sim_set_plugged(rig_device(soak.rig, "io"), false));
    run_ticks(&soak, FM_SECONDS(5), false);
    assert_true(soak.losses >= 3);
    assert_int_equal(allocation_count(), allocations);
    rig_free(soak.rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_promise_holds_through_storms),
        cmocka_unit_test(faults_and_recovery_allocate_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
