/* What the header allows from any thread, all at once. CI also runs this under ThreadSanitizer. */
#include <fieldmaster/capture.h>
#include <fieldmaster/group.h>
#include <pthread.h>
#include <sched.h>

#include "support/process.h"
#include "support/real_time.h"
#include "toy.h"

enum {
    DATA_SIZE = 997, /* many words, and a part of one */
    CHANGES_WANTED = 100,
    WORKERS = 2,
};

#define PLANT                                                                                      \
    TOY_NETWORK("net")                                                                             \
    "[device one]\nnetwork=net\naddress=1\ninputs=997\noutputs=997\non_return=resume\n"

struct shared {
    fm_master *master;
    fm_device *device;
    fm_capture *capture;
    _Atomic unsigned changes;
    _Atomic unsigned torn;
    _Atomic unsigned failures;
    _Atomic unsigned finished;
};

/* Every buffer that is written holds one value throughout, and the device mirrors it. */
static void *exchange(void *argument)
{
    struct shared *shared = argument;
    uint8_t data[DATA_SIZE];
    uint8_t previous = 0;
    for (uint8_t value = 0; shared->changes < CHANGES_WANTED; value++) {
        memset(data, value, sizeof data);
        shared->failures += fm_device_write(shared->device, data, sizeof data) != FM_OK;
        if (fm_device_read(shared->device, data, sizeof data, &(fm_time){0}) == FM_OK) {
            shared->changes += data[0] != previous;
            previous = data[0];
        }
        shared->torn += memcmp(data, data + 1, sizeof data - 1) != 0;
        shared->failures += fm_device_state(shared->device) == FM_STATE_FAULT;
        shared->failures += fm_master_mode(shared->master) != FM_MODE_RUN;
    }
    shared->finished++;
    return NULL;
}

static void *flush_until_done(void *argument)
{
    struct shared *shared = argument;
    while (shared->finished < WORKERS) {
        shared->failures += fm_capture_flush(shared->capture) != FM_OK;
        sched_yield();
    }
    fm_master_request_idle(shared->master);
    fm_master_break(shared->master);
    return NULL;
}

static void other_threads_never_see_a_torn_image(void **state)
{
    (void)state;
    struct shared shared = {0};
    shared.master = load_master(NULL, PLANT);
    shared.device = fm_master_find_device(shared.master, "one");
    assert_ok(fm_capture_open(fm_device_network(shared.device), scratch_path("net.pcap"),
                              &shared.capture));
    assert_ok(fm_master_start(shared.master));
    assert_ok(fm_master_set_watchdog(shared.master, FM_SECONDS(600)));
    assert_ok(fm_master_set_mode(shared.master, FM_MODE_RUN));
    pthread_t threads[WORKERS + 1];
    for (size_t i = 0; i <= WORKERS; i++) {
        assert_int_equal(
            pthread_create(&threads[i], NULL, i < WORKERS ? exchange : flush_until_done, &shared),
            0);
    }
    assert_ok(fm_master_run(shared.master));
    for (size_t i = 0; i <= WORKERS; i++) {
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    }
    assert_int_equal(shared.torn, 0);
    assert_int_equal(shared.failures, 0);
    assert_int_equal(fm_master_mode(shared.master), FM_MODE_IDLE);
    assert_ok(fm_capture_close(shared.capture));
    fm_master_destroy(shared.master);
}

static void *poll_until_started(void *argument)
{
    struct shared *shared = argument;
    uint8_t data[DATA_SIZE] = {0};
    fm_status status = FM_ERR_WRONG_STATE;
    while (status == FM_ERR_WRONG_STATE) {
        status = fm_device_read(shared->device, data, sizeof data, NULL);
        shared->changes++;
        sched_yield();
    }
    shared->failures += shared->finished == 0;
    shared->failures += fm_device_write(shared->device, data, sizeof data) != FM_OK;
    return NULL;
}

/* A controller may well launch its threads first, and then wait for its interfaces to appear. */
static void a_thread_may_ask_while_the_start_is_retried(void **state)
{
    (void)state;
    static const char plant[] = PLANT "[network late]\ntype = toy\ninterface = toy0\n";
    struct shared shared = {0};
    shared.master = load_master(NULL, plant);
    shared.device = fm_master_find_device(shared.master, "one");
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, poll_until_started, &shared), 0);
    while (shared.changes == 0) {
        sched_yield();
    }
    toy_interface_missing = true;
    for (int i = 0; i < 20; i++) {
        assert_status(fm_master_start(shared.master), FM_ERR_NO_INTERFACE);
    }
    toy_interface_missing = false;
    shared.finished = 1;
    assert_ok(fm_master_start(shared.master));
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_int_equal(shared.failures, 0);
    fm_master_destroy(shared.master);
}

struct race {
    struct input_image inputs;
    _Atomic bool done;
};

static void *publish_until_done(void *argument)
{
    struct race *race = argument;
    uint8_t data[DATA_SIZE];
    for (fm_time count = 1; !race->done; count++) {
        memset(data, (uint8_t)count, sizeof data);
        input_image_write(&race->inputs, data, (struct input_stamp){count, count});
    }
    return NULL;
}

/* The loop above publishes too seldom to catch a reader in the act; this writer never rests. */
static void a_snapshot_matches_its_stamp(void **state)
{
    (void)state;
    struct race race = {0};
    pthread_t writer;
    assert_true(input_image_init(&race.inputs, DATA_SIZE));
    assert_int_equal(pthread_create(&writer, NULL, publish_until_done, &race), 0);
    unsigned torn = 0;
    fm_time previous = 0;
    for (unsigned reads = 0, changes = 0; reads < 20000 || changes < 50; reads++) {
        uint8_t data[DATA_SIZE];
        struct input_stamp stamp = input_image_read(&race.inputs, data);
        torn += memcmp(data, data + 1, sizeof data - 1) != 0 || data[0] != (uint8_t)stamp.expires;
        changes += stamp.expires != previous;
        previous = stamp.expires;
    }
    race.done = true;
    assert_int_equal(pthread_join(writer, NULL), 0);
    assert_int_equal(torn, 0);
    input_image_free(&race.inputs);
}

struct pair {
    fm_master *master;
    fm_group *group;
    _Atomic unsigned changes;
    _Atomic unsigned split;
    _Atomic unsigned workers;
    _Atomic unsigned posted;
    unsigned posts_run; /* the loop's */
};

static void count_post(fm_master *master, void *argument)
{
    (void)master;
    ((struct pair *)argument)->posts_run++;
}

static void *write_pairs(void *argument)
{
    struct pair *pair = argument;
    fm_device *other = fm_master_find_device(pair->master, "other");
    uint8_t previous = 0;
    for (uint8_t value = 0; pair->changes < CHANGES_WANTED; value++) {
        uint8_t data[4] = {value, value, value, value};
        (void)fm_group_write(pair->group, data, sizeof data);
        if (fm_group_read(pair->group, data, sizeof data, NULL) == FM_OK) {
            pair->split += data[0] != data[2];
            pair->changes += data[0] != previous;
            previous = data[0];
        }
        pair->posted += fm_master_post(pair->master, count_post, pair) == FM_OK;
        fm_device_set_mode(other, value % 2 == 0 ? FM_MODE_IDLE : FM_MODE_RUN);
    }
    pair->workers--;
    return NULL;
}

static void groups_posts_and_modes_work_from_other_threads(void **state)
{
    (void)state;
    static const char plant[] = TOY_NETWORK("net") "clock = host\n" TOY_DEVICE(
        "x", "net", "1") "group = xy\non_return = resume\n" TOY_DEVICE("other", "net", "2")
        TOY_DEVICE("y", "net", "3") "group = xy\non_return = resume\n";
    struct pair pair = {.workers = WORKERS};
    assert_ok(fm_master_create_virtual(&pair.master));
    assert_ok(fm_master_load_text(pair.master, "plant.ini", plant, strlen(plant)));
    assert_ok(fm_master_start(pair.master));
    assert_ok(fm_master_set_mode(pair.master, FM_MODE_RUN));
    pair.group = fm_master_find_group(pair.master, "xy");
    pthread_t threads[WORKERS];
    for (size_t i = 0; i < WORKERS; i++) {
        assert_int_equal(pthread_create(&threads[i], NULL, write_pairs, &pair), 0);
    }
    while (pair.workers > 0) {
        assert_ok(fm_master_exchange(pair.master, FM_MS(1)));
    }
    for (size_t i = 0; i < WORKERS; i++) {
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    }
    fm_master_destroy(pair.master);
    assert_int_equal(pair.split, 0);
    assert_int_equal(pair.posts_run, pair.posted);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(groups_posts_and_modes_work_from_other_threads),
        cmocka_unit_test(other_threads_never_see_a_torn_image),
        cmocka_unit_test(a_thread_may_ask_while_the_start_is_retried),
        cmocka_unit_test(a_snapshot_matches_its_stamp),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
