/* Idle for one network or device, and what idle does to requests. */
#include "toy.h"

#define PLANT                                                                                      \
    TOY_PLANT TOY_DEVICE("two", "net", "2") TOY_NETWORK("other") TOY_DEVICE("three", "other", "1")

static struct rig *start_running(void)
{
    struct rig *rig = rig_start(PLANT);
    assert_ok(fm_master_set_mode(rig->master, FM_MODE_RUN));
    rig_run(rig, FM_MS(5));
    return rig;
}

static void assert_driven(struct rig *rig, bool one, bool two, bool three)
{
    rig_run(rig, FM_MS(2));
    assert_int_equal(sim_is_driven(rig_device(rig, "one")), one);
    assert_int_equal(sim_is_driven(rig_device(rig, "two")), two);
    assert_int_equal(sim_is_driven(rig_device(rig, "three")), three);
}

/* The toy serves no request, so these wait until something ends them. */
static void submit(fm_network *network, unsigned target, bool acts, struct recorded_reply *reply)
{
    struct request_spec spec = {
        .target = target, .what = "start", .timeout = FM_SECONDS(10), .acts = acts};
    *reply = (struct recorded_reply){0};
    assert_ok(request_submit(network, &spec, record_reply, reply, NULL));
}

static void assert_cancelled(const struct recorded_reply *reply, const char *words)
{
    assert_int_equal(reply->calls, 1);
    assert_status(reply->status, FM_ERR_CANCELLED);
    assert_contains(reply->message, words);
}

static void one_network_goes_idle_alone(void **state)
{
    (void)state;
    struct rig *rig = start_running();
    fm_network *net = rig_network(rig, "net");
    fm_network_set_mode(net, FM_MODE_IDLE);
    assert_int_equal(fm_device_mode(rig_device(rig, "one")), FM_MODE_IDLE);
    assert_int_equal(fm_network_mode(rig_network(rig, "other")), FM_MODE_RUN);
    assert_driven(rig, false, false, true);
    assert_int_equal(rig_count_events(rig, FM_OK, "net: set idle"), 1);

    assert_ok(fm_master_set_mode(rig->master, FM_MODE_IDLE));
    assert_ok(fm_master_set_mode(rig->master, FM_MODE_RUN));
    assert_driven(rig, false, false, true);
    fm_network_set_mode(net, FM_MODE_RUN);
    assert_driven(rig, true, true, true);
    rig_free(rig);
}

static void one_device_goes_idle_alone_and_never_runs_against_the_master(void **state)
{
    (void)state;
    struct rig *rig = start_running();
    fm_device *two = rig_device(rig, "two");
    fm_device_set_mode(two, FM_MODE_IDLE);
    fm_device_set_mode(two, FM_MODE_IDLE);
    assert_driven(rig, true, false, true);
    assert_int_equal(toy_of(two->network)->devices_idled, 1);
    const fm_event *event = &rig->events[rig->event_count - 1].event;
    assert_int_equal(event->kind, FM_EVENT_MODE);
    assert_ptr_equal(event->device, two);

    assert_ok(fm_master_set_mode(rig->master, FM_MODE_IDLE));
    fm_device_set_mode(two, FM_MODE_RUN);
    assert_driven(rig, false, false, false);
    assert_int_equal(fm_device_mode(two), FM_MODE_IDLE);
    rig_free(rig);
}

static void the_briefest_idle_reaches_the_engine(void **state)
{
    (void)state;
    struct rig *rig = start_running();
    fm_device *one = rig_device(rig, "one");
    const struct toy *toy = toy_of(one->network);
    unsigned changes = toy->mode_changes;
    fm_network_set_mode(one->network, FM_MODE_IDLE);
    fm_network_set_mode(one->network, FM_MODE_RUN);
    fm_device_set_mode(one, FM_MODE_IDLE);
    fm_device_set_mode(one, FM_MODE_RUN);
    assert_driven(rig, true, true, true);
    assert_int_equal(toy->mode_changes, changes + 2);
    assert_int_equal(toy->devices_idled, 1);
    rig_free(rig);
}

static void the_watchdog_ends_the_requests_that_would_act(void **state)
{
    (void)state;
    struct rig *rig = start_running();
    fm_network *net = rig_network(rig, "net");
    struct recorded_reply sent;
    struct recorded_reply taken;
    struct recorded_reply waiting;
    struct recorded_reply read;
    submit(net, 1, true, &sent);
    request_take_for(net, 1)->on_wire = true;
    submit(net, 1, true, &taken);
    const struct request *request = request_take_for(net, 1);
    submit(net, 1, true, &waiting);
    submit(net, 1, false, &read);
    assert_ok(fm_master_set_watchdog(rig->master, FM_MS(10)));
    rig_run(rig, FM_MS(11));
    assert_cancelled(&waiting, "net: start: cancelled, as the application watchdog expired");
    assert_cancelled(&taken, "watchdog");
    assert_true(request->abandoned);
    assert_int_equal(sent.calls + read.calls, 0);
    rig_free(rig);
}

static void idle_ends_only_the_requests_of_what_went_idle(void **state)
{
    (void)state;
    struct rig *rig = start_running();
    fm_network *net = rig_network(rig, "net");
    struct recorded_reply replies[4];
    submit(net, 1, true, &replies[0]);
    submit(net, 2, true, &replies[1]);
    submit(rig_network(rig, "other"), 1, true, &replies[2]);
    fm_device_set_mode(rig_device(rig, "one"), FM_MODE_IDLE);
    submit(net, 1, true, &replies[3]); /* knowingly made while idle, as a parameter write may be */
    rig_run(rig, FM_MS(1));
    assert_cancelled(&replies[0], "the device was set idle");
    assert_int_equal(replies[1].calls + replies[2].calls + replies[3].calls, 0);

    fm_network_set_mode(net, FM_MODE_IDLE);
    rig_run(rig, FM_MS(1));
    assert_cancelled(&replies[1], "the network was set idle");
    assert_int_equal(replies[2].calls, 0);
    fm_master_request_idle(rig->master);
    rig_run(rig, FM_MS(1));
    assert_cancelled(&replies[2], "the master went idle");
    rig_free(rig);
}

static void a_request_made_after_an_idle_was_asked_for_is_kept(void **state)
{
    (void)state;
    struct rig *rig = start_running();
    struct recorded_reply reply;
    fm_master_request_idle(rig->master);
    submit(rig_network(rig, "net"), 1, true, &reply);
    rig_run(rig, FM_MS(1));
    assert_int_equal(reply.calls, 0);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_request_made_after_an_idle_was_asked_for_is_kept),
        cmocka_unit_test(one_network_goes_idle_alone),
        cmocka_unit_test(one_device_goes_idle_alone_and_never_runs_against_the_master),
        cmocka_unit_test(the_briefest_idle_reaches_the_engine),
        cmocka_unit_test(the_watchdog_ends_the_requests_that_would_act),
        cmocka_unit_test(idle_ends_only_the_requests_of_what_went_idle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
