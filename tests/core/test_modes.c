/* Idle for one network or device, and what idle does to requests. */
#include "toy.h"

#define PLANT                                                                                      \
    TOY_PLANT TOY_DEVICE("two", "net", "2") TOY_NETWORK("other") TOY_DEVICE("three", "other", "1")

static struct virtual_plant *start_running(void)
{
    struct virtual_plant *plant = start_plant(PLANT);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(5));
    return plant;
}

static void assert_driven(struct virtual_plant *plant, bool one, bool two, bool three)
{
    run_for(plant, FM_MS(2));
    assert_int_equal(sim_is_driven(device_named(plant, "one")), one);
    assert_int_equal(sim_is_driven(device_named(plant, "two")), two);
    assert_int_equal(sim_is_driven(device_named(plant, "three")), three);
}

/* The toy serves no request, so these wait until something ends them. */
static void submit(fm_network *network, unsigned target, bool acts, struct recorded_reply *reply)
{
    struct request_spec spec = {
        .target = target, .what = "start", .timeout = FM_SECONDS(10), .acts = acts};
    *reply = (struct recorded_reply){0};
    assert_ok(request_submit(network, &spec, record_reply, reply, NULL));
}

static void one_network_goes_idle_alone(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running();
    fm_network *net = network_named(plant, "net");
    fm_network_set_mode(net, FM_MODE_IDLE);
    assert_int_equal(fm_device_mode(device_named(plant, "one")), FM_MODE_IDLE);
    assert_int_equal(fm_network_mode(network_named(plant, "other")), FM_MODE_RUN);
    assert_driven(plant, false, false, true);
    assert_int_equal(count_events(plant, FM_OK, "net: set idle"), 1);

    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_driven(plant, false, false, true);
    fm_network_set_mode(net, FM_MODE_RUN);
    assert_driven(plant, true, true, true);
    free_plant(plant);
}

static void one_device_goes_idle_alone_and_never_runs_against_the_master(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running();
    fm_device *two = device_named(plant, "two");
    fm_device_set_mode(two, FM_MODE_IDLE);
    fm_device_set_mode(two, FM_MODE_IDLE);
    assert_driven(plant, true, false, true);
    assert_int_equal(toy_of(two->network)->devices_idled, 1);
    const fm_event *event = &plant->events[plant->event_count - 1].event;
    assert_int_equal(event->kind, FM_EVENT_MODE);
    assert_ptr_equal(event->device, two);

    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    fm_device_set_mode(two, FM_MODE_RUN);
    assert_driven(plant, false, false, false);
    assert_int_equal(fm_device_mode(two), FM_MODE_IDLE);
    free_plant(plant);
}

static void the_briefest_idle_reaches_the_engine(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running();
    fm_device *one = device_named(plant, "one");
    const struct toy *toy = toy_of(one->network);
    unsigned changes = toy->mode_changes;
    fm_network_set_mode(one->network, FM_MODE_IDLE);
    fm_network_set_mode(one->network, FM_MODE_RUN);
    fm_device_set_mode(one, FM_MODE_IDLE);
    fm_device_set_mode(one, FM_MODE_RUN);
    assert_driven(plant, true, true, true);
    assert_int_equal(toy->mode_changes, changes + 2);
    assert_int_equal(toy->devices_idled, 1);
    free_plant(plant);
}

static void the_watchdog_ends_the_requests_that_would_act(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running();
    fm_network *net = network_named(plant, "net");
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
    assert_ok(fm_master_set_watchdog(plant->master, FM_MS(10)));
    run_for(plant, FM_MS(11));
    assert_outcome(&waiting, FM_ERR_CANCELLED,
                   "net: start: cancelled, as the application watchdog expired");
    assert_outcome(&taken, FM_ERR_CANCELLED, "watchdog");
    assert_true(request->abandoned);
    assert_int_equal(sent.calls + read.calls, 0);
    free_plant(plant);
}

static void idle_ends_only_the_requests_of_what_went_idle(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running();
    fm_network *net = network_named(plant, "net");
    struct recorded_reply replies[4];
    submit(net, 1, true, &replies[0]);
    submit(net, 2, true, &replies[1]);
    submit(network_named(plant, "other"), 1, true, &replies[2]);
    fm_device_set_mode(device_named(plant, "one"), FM_MODE_IDLE);
    submit(net, 1, true, &replies[3]); /* knowingly made while idle, as a parameter write may be */
    run_for(plant, FM_MS(1));
    assert_outcome(&replies[0], FM_ERR_CANCELLED, "the device was set idle");
    assert_int_equal(replies[1].calls + replies[2].calls + replies[3].calls, 0);

    fm_network_set_mode(net, FM_MODE_IDLE);
    run_for(plant, FM_MS(1));
    assert_outcome(&replies[1], FM_ERR_CANCELLED, "the network was set idle");
    assert_int_equal(replies[2].calls, 0);
    fm_master_request_idle(plant->master);
    run_for(plant, FM_MS(1));
    assert_outcome(&replies[2], FM_ERR_CANCELLED, "the master went idle");
    free_plant(plant);
}

static void a_request_made_after_an_idle_was_asked_for_is_kept(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running();
    struct recorded_reply reply;
    fm_master_request_idle(plant->master);
    submit(network_named(plant, "net"), 1, true, &reply);
    run_for(plant, FM_MS(1));
    assert_int_equal(reply.calls, 0);
    free_plant(plant);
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
