/* What the soak does to the plant. */
#include <fieldmaster/devicenet.h>
#include <fieldmaster/flnet.h>
#include <fieldmaster/pnoz.h>
#include <fieldmaster/servo.h>
#include <inttypes.h>

#include "flnet/engine.h"
#include "soak.h"
#include "util/parse.h"
#include "util/random.h"

/* A slave takes response_timeout as the pause between two scans, so it must fit into the period. */
static const char plant_text[] =
    "[network line]\ntype = devicenet\ninterface = sim\noutput_timeout = 200ms\n"
    "[device left]\nnetwork = line\naddress = 6\ninputs = 2\noutputs = 2\ngroup = pair\n"
    "[device right]\nnetwork = line\naddress = 7\ninputs = 2\noutputs = 2\ngroup = pair\n"
    "[device small]\nnetwork = line\naddress = 1\ninputs = 4\noutputs = 4\n"
    "[device large]\nnetwork = line\naddress = 2\ninputs = 20\noutputs = 20\n"
    "[device strobed]\nnetwork = line\naddress = 3\nconnection = strobe\ninputs = 2\n"
    "[device changing]\nnetwork = line\naddress = 4\nconnection = cos\ninputs = 4\noutputs = 4\n"
    "[device timed]\nnetwork = line\naddress = 5\nconnection = cyclic\ninputs = 12\noutputs = 2\n"
    "[network cell]\ntype = flnet\ninterface = sim\noutput_timeout = 200ms\naddress = 10\n"
    "[device me]\nnetwork = cell\naddress = 10\narea1 = 0+2\narea2 = 0+600\n"
    "[device robot]\nnetwork = cell\naddress = 2\narea1 = 16+2\narea2 = 1000+600\n"
    "[device press]\nnetwork = cell\naddress = 20\narea1 = 32+4\n"
    "[network motion]\ntype = mechatrolink\ninterface = sim\noutput_timeout = 200ms\n"
    "cycle = 4ms\nretries = 1\n"
    "[device io]\nnetwork = motion\naddress = 3\ninputs = 4\noutputs = 4\n"
    "[device synced]\nnetwork = motion\naddress = 4\nbytes = 64\ninputs = 60\noutputs = 60\n"
    "sync = yes\n"
    "[network safety]\ntype = pnoz\ninterface = sim\noutput_timeout = 200ms\n"
    "[device guard]\nnetwork = safety\n"
    "[network hosted_line]\ntype = devicenet\ninterface = sim\noutput_timeout = 200ms\n"
    "clock = host\ncycle = 10ms\nresponse_timeout = 4ms\n"
    "[device hosted_valves]\nnetwork = hosted_line\naddress = 1\ninputs = 12\noutputs = 12\n"
    "[network hosted_motion]\ntype = mechatrolink\ninterface = sim\noutput_timeout = 200ms\n"
    "clock = host\ncycle = 10ms\n"
    "[device hosted_io]\nnetwork = hosted_motion\naddress = 3\ninputs = 4\noutputs = 4\n"
    "[device axis]\nnetwork = hosted_motion\naddress = 5\nprofile = servo\n";

static void stamp_inputs(struct task *task, fm_time due)
{
    struct soak *soak = CONTAINER_OF(task, struct soak, stamping);
    uint8_t data[DATA_MAX];
    memset(data, stamp_of(soak), sizeof data);
    for (size_t i = 0; i < soak->device_count; i++) {
        fm_device *device = soak->subjects[i].device;
        if (device->sim != NULL) {
            assert_ok(fm_sim_set_inputs(device, data, device->input_size));
        }
    }
    task_schedule(task, (due / TICK + 1) * TICK);
}

static bool is_written(struct soak *soak, struct subject *subject)
{
    if (subject->neglect > 0 && soak->stormy && soak->idle_since == FM_NEVER) {
        subject->neglect--;
        return false;
    }
    subject->neglect = 0;
    subject->written[stamp_of(soak)] = now_of(soak);
    return true;
}

static void on_switched_on(const fm_reply *reply, void *soak)
{
    (void)reply;
    ((struct soak *)soak)->switching_on = false;
}

static void feed_axis(struct soak *soak)
{
    fm_servo_motion motion = {.size = sizeof motion,
                              .command = FM_SERVO_VELCTRL,
                              .speed = stamp_of(soak),
                              .acceleration = FM_SERVO_UNLIMITED,
                              .deceleration = FM_SERVO_UNLIMITED,
                              .torque_limit = FM_SERVO_UNLIMITED};
    if (is_written(soak, &soak->axis) &&
        fm_servo_move(soak->axis.device, &motion) == FM_ERR_WRONG_STATE && !soak->switching_on) {
        soak->switching_on = fm_servo_on(soak->axis.device, 0, on_switched_on, soak, NULL) == FM_OK;
    }
}

static void stamp_data(struct soak *soak)
{
    uint8_t data[DATA_MAX];
    memset(data, soak->idle_since == FM_NEVER ? stamp_of(soak) : POISON, sizeof data);
    for (size_t i = 0; i < soak->device_count; i++) {
        fm_device *device = soak->subjects[i].device;
        if (device->group == NULL && is_written(soak, &soak->subjects[i])) {
            assert_ok(fm_device_write(device, data, device->output_size));
        }
    }
    if (is_written(soak, subject_of(soak, fm_group_device(soak->pair, 0)))) {
        subject_of(soak, fm_group_device(soak->pair, 1))->written[stamp_of(soak)] = now_of(soak);
        assert_ok(fm_group_write(soak->pair, data, fm_group_output_size(soak->pair)));
    }
    feed_axis(soak);
}

static void set_running(struct soak *soak, bool running)
{
    fm_master *master = soak->plant->master;
    assert_ok(fm_master_set_mode(master, running ? FM_MODE_RUN : FM_MODE_IDLE));
    for (size_t i = 0; i < soak->device_count; i++) {
        soak->subjects[i].neglect = 0;
    }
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
        return fm_flnet_request(network, device->address, FM_FLNET_ECHO, &request->soak->submitted,
                                sizeof request->soak->submitted, 0, on_reply, request,
                                &request->id);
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
        device = soak->subjects[random_below(&soak->random, soak->device_count)].device;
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
    if (random_chance(&soak->random, 0.02)) {
        fm_device_set_mode(device, random_chance(&soak->random, 0.3) ? FM_MODE_IDLE : FM_MODE_RUN);
    }
    if (random_chance(&soak->random, 0.03)) {
        size_t index = random_below(&soak->random, soak->device_count + 2);
        struct subject *subject = index < soak->device_count ? &soak->subjects[index] : &soak->axis;
        subject->neglect = (unsigned)random_below(&soak->random, LONGEST_NEGLECT);
    }
    if (random_chance(&soak->random, 0.004)) {
        assert_ok(
            fm_sim_stall(soak->plant->master, (fm_time)random_below(&soak->random, LONGEST_STALL)));
        soak->stalls++;
    }
}

static void run_host_period(struct soak *soak)
{
    fm_time end = now_of(soak) + HOST_PERIOD;
    (void)fm_master_exchange(soak->plant->master, HOST_PERIOD);
    check_all(soak);
    run_for(soak->plant, end - now_of(soak));
}

static void run_ticks(struct soak *soak, fm_time duration, bool stormy)
{
    soak->stormy = stormy;
    for (fm_time end = now_of(soak) + duration; now_of(soak) < end;) {
        stamp_data(soak);
        if (stormy) {
            churn(soak);
        }
        if (random_chance(&soak->random, 0.1)) {
            make_or_cancel_request(soak);
        }
        for (fm_time spent = 0; spent < TICK; spent += HOST_PERIOD) {
            run_host_period(soak);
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
    soak->calm_from = severity > 0 ? FM_NEVER : now_of(soak) + TIME_TO_IDLE;
    fm_network *network = NULL;
    for (size_t i = 0; (network = fm_master_network(soak->plant->master, i)) != NULL; i++) {
        bool reorders = random_chance(&soak->random, 0.5);
        /* A ring that is down to two nodes goes round in about 2 ms. */
        fm_time shuffle = network->backend->medium == MEDIUM_UDP ? FM_US(500) : FM_MS(2);
        fm_sim_faults faults = {
            .size = sizeof faults,
            .seed = random_next(&soak->random),
            .drop = reorders || network->backend->medium != MEDIUM_CAN ? severity : 0,
            .duplicate = severity,
            .delay = severity,
            .reorder = reorders ? severity : 0,
            .max_delay = reorders ? shuffle : LONGEST_DELAY,
        };
        assert_ok(fm_sim_set_faults(network, &faults));
    }
}

static void run_minute(struct soak *soak)
{
    static const double severities[] = {0.0005, 0.002, 0.01, 0.03};
    set_faults(soak, severities[random_below(&soak->random, COUNT_OF(severities))]);
    run_ticks(soak, STORM, true);
    set_faults(soak, 0);
    for (size_t i = 0; i < soak->device_count; i++) {
        fm_device *device = soak->subjects[i].device;
        fm_device_set_mode(device, FM_MODE_RUN);
        if (device->sim != NULL) {
            assert_ok(fm_sim_set_plugged(device, true));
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

static void count_event(const fm_event *event, void *user)
{
    struct soak *soak = user;
    soak->losses += event->kind == FM_EVENT_DEVICE && event->state == FM_STATE_OFFLINE;
    soak->expiries += event->status == FM_ERR_EXPIRED;
}

/* No day is long enough to wrap these. The narrower counters wrap many times by themselves. */
static void bring_wide_counters_near_their_wrap(const struct soak *soak)
{
    struct flnet_engine *engine = network_named(soak->plant, "cell")->node.engine;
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
    soak->plant = load_plant(plant_text);
    fm_master *master = soak->plant->master;
    struct scheduler *scheduler = fm_master_network(master, 0)->node.task.scheduler;
    scheduler->virtual_now = START_TIME;
    assert_ok(fm_master_start(master));
    fm_master_on_event(master, count_event, soak);
    soak->pair = fm_master_find_group(master, "pair");
    soak->axis.device = device_named(soak->plant, "axis");
    check_as_it_runs(soak);
    fm_network *network = NULL;
    for (size_t n = 0; (network = fm_master_network(master, n)) != NULL; n++) {
        for (size_t d = 0; fm_network_device(network, d) != NULL; d++) {
            if (fm_network_device(network, d) != soak->axis.device) {
                soak->subjects[soak->device_count++].device = fm_network_device(network, d);
            }
        }
    }
    assert_ok(task_init(&soak->stamping, scheduler, stamp_inputs));
    soak->stamping.simulated = true;
    stamp_inputs(&soak->stamping, START_TIME);
    set_running(soak, true);
    run_ticks(soak, FM_SECONDS(10), false);
    bring_wide_counters_near_their_wrap(soak);
}

static void finish(struct soak *soak)
{
    task_free(&soak->stamping);
    free_plant(soak->plant);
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
    finish(&soak);
    assert_true(soak.stalls > 0 && soak.expiries > 0);
    assert_true(soak.outputs_judged > 0 && soak.speeds_judged > 0 && soak.pairs_judged > 0);
    assert_int_equal(soak.completed, soak.submitted);
    assert_true(losses > 0 && soak.answered > soak.submitted / 2 && soak.answered < soak.submitted);
    print_message("%" PRId64 " minutes: %" PRIu64 " valid reads, %" PRIu64 " devices lost, %" PRIu64
                  " requests, %" PRIu64 " answered, %" PRIu64 " stalls, %" PRIu64 " expiries\n",
                  minutes, soak.valid_reads, losses, soak.submitted, soak.answered, soak.stalls,
                  soak.expiries);
}

static void faults_and_recovery_allocate_nothing(void **state)
{
    (void)state;
    struct soak soak = {.random = 2};
    start(&soak);
    uint64_t allocations = allocation_count();
    set_faults(&soak, 0.002);
    run_ticks(&soak, FM_SECONDS(5), false);
    assert_ok(fm_sim_set_plugged(device_named(soak.plant, "small"), false));
    assert_ok(fm_sim_set_plugged(device_named(soak.plant, "robot"), false));
    assert_ok(fm_sim_set_plugged(device_named(soak.plant, "io"), false));
    run_ticks(&soak, FM_SECONDS(5), false);
    assert_true(soak.losses >= 3);
    assert_int_equal(allocation_count(), allocations);
    finish(&soak);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_promise_holds_through_storms),
        cmocka_unit_test(faults_and_recovery_allocate_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
