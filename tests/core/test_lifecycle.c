/* Starting, stopping, link faults, callbacks and statistics. */
#include "core/events.h"
#include "toy.h"

#define TWO_NETWORKS TOY_PLANT TOY_NETWORK("other") TOY_DEVICE("two", "other", "2")

static fm_master *real_master(struct ev_loop *loop, const char *interface)
{
    fm_master *master = NULL;
    fm_network *network = NULL;
    fm_device *device = NULL;
    assert_ok(fm_master_create(loop, &master));
    assert_ok(fm_network_add(master, "net", "TOY", interface, &network));
    assert_ok(fm_device_add(network, "one", 1, &device));
    assert_ok(fm_device_set_int(device, "inputs", 2));
    assert_ok(fm_device_set(device, "outputs", "2"));
    return master;
}

static void declarations_from_c_are_checked(void **state)
{
    (void)state;
    fm_master *master = real_master(NULL, "sim");
    fm_network *net = fm_master_network(master, 0);
    fm_network *network = net;
    fm_device *device = NULL;
    assert_status(fm_network_add(master, "NET", "toy", "sim", &network), FM_ERR_BAD_CONFIG);
    assert_null(network);
    assert_status(fm_network_add(master, "a/b", "toy", "sim", &network), FM_ERR_BAD_CONFIG);
    assert_status(fm_network_add(master, "b", "toy", "", &network), FM_ERR_BAD_CONFIG);
    assert_null(fm_master_network(master, 1));
    assert_status(fm_device_add(net, "far", 8, &device), FM_ERR_BAD_CONFIG);
    assert_string_equal(fm_master_error(master),
                        "device far: address = 8: out of range; expected a number from 1 to 7");
    assert_null(fm_network_device(net, 1));
    assert_status(fm_network_set(net, "type", "other"), FM_ERR_BAD_CONFIG);
    assert_string_equal(fm_network_get(net, "cycle"), "1ms");
    assert_null(fm_network_get(net, "bitrate"));
    assert_ok(fm_network_set(net, "cycle", "2 ms"));
    assert_status(fm_network_set(net, "cycle", "1s"), FM_ERR_BAD_CONFIG);
    assert_string_equal(fm_network_get(net, "cycle"), "2 ms");

    assert_ok(fm_device_add(net, "twin", 1, &device));
    assert_status(fm_master_start(master), FM_ERR_BAD_CONFIG);
    assert_contains(fm_master_error(master), "device twin: duplicate address");
    assert_ok(fm_device_set_int(device, "address", 2));
    assert_ok(fm_master_start(master));
    assert_int_equal(fm_network_expected_cycle(net), FM_MS(2));
    assert_status(fm_master_start(master), FM_ERR_WRONG_STATE);
    assert_status(fm_device_set(device, "inputs", "4"), FM_ERR_WRONG_STATE);
    assert_status(fm_device_add(net, "late", 3, &device), FM_ERR_WRONG_STATE);
    fm_master_destroy(master);
}

static void start_opens_every_network_or_none(void **state)
{
    (void)state;
    fm_master *master = real_master(NULL, "sim");
    fm_network *second = NULL;
    assert_ok(fm_network_add(master, "second", "toy", "toy0", &second));
    toy_interface_missing = true;
    assert_status(fm_master_start(master), FM_ERR_NO_INTERFACE);
    assert_string_equal(fm_master_error(master), "second: there is no toy0");
    assert_null(toy_of(fm_master_network(master, 0)));
    assert_int_equal(fm_network_stat(fm_master_network(master, 0), FM_STAT_FRAMES_SENT), 0);
    assert_status(fm_master_run(master), FM_ERR_WRONG_STATE);
    toy_interface_missing = false;
    assert_ok(fm_master_start(master));
    await_state(fm_master_find_device(master, "one"), FM_STATE_ONLINE, FM_SECONDS(30));
    fm_master_destroy(master);
}

static void virtual_time_refuses_real_interfaces(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant("[network net]\ntype = toy\ninterface = toy0\n");
    assert_status(fm_master_start(plant->master), FM_ERR_BAD_CONFIG);
    assert_contains(fm_master_error(plant->master), "set interface = sim");
    free_plant(plant);
}

static void await_network_error(fm_network *network, fm_status status)
{
    for (int i = 0; i < 3000 && fm_network_error(network, NULL) != status; i++) {
        assert_ok(fm_master_run_for(network->master, FM_MS(10)));
    }
    assert_status(fm_network_error(network, NULL), status);
}

static void a_lost_interface_is_reopened(void **state)
{
    (void)state;
    fm_master *master = real_master(NULL, "toy0");
    fm_network *network = fm_master_network(master, 0);
    assert_ok(fm_master_start(master));
    assert_ok(fm_master_run_for(master, FM_MS(1)));
    toy_interface_missing = true;
    port_signal(network->node.port, PORT_LOST, &(struct error){FM_ERR_LINK_DOWN, "it vanished"});
    await_network_error(network, FM_ERR_NO_INTERFACE);
    assert_int_equal(fm_network_state(network), FM_STATE_FAULT);
    assert_device_error(fm_network_device(network, 0), FM_STATE_OFFLINE, FM_ERR_NO_INTERFACE,
                        "net/one (unit 1): there is no toy0");
    assert_true(fm_network_drops(network, FM_DROP_TX_FAILED) > 0);
    toy_interface_missing = false;
    await_network_error(network, FM_OK);
    assert_int_equal(fm_network_state(network), FM_STATE_ONLINE);
    assert_int_equal(toy_of(network)->ups, 2);
    assert_int_equal(toy_of(network)->downs, 1);
    fm_master_destroy(master);
}

static void stop_idles_and_then_reports(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TWO_NETWORKS);
    fm_device *one = device_named(plant, "one");
    write_outputs(one, "12 34");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(3));
    toy_of(network_named(plant, "other"))->refuses_to_stop = true;
    fm_master_stop(plant->master);
    assert_status(fm_master_set_mode(plant->master, FM_MODE_RUN), FM_ERR_WRONG_STATE);
    assert_ok(fm_master_run(plant->master));
    assert_int_equal(fm_master_now(plant->master), FM_MS(3) + STOP_LIMIT);
    assert_int_equal(plant->events[plant->event_count - 1].event.kind, FM_EVENT_STOPPED);
    assert_int_equal(count_events(plant, FM_OK, "stopped"), 1);
    assert_sim_outputs(one, "00 00");
    assert_int_equal(fm_device_state(one), FM_STATE_OFFLINE);

    assert_ok(fm_master_start(plant->master));
    await_state(one, FM_STATE_ONLINE, FM_SECONDS(1));
    assert_int_equal(fm_master_mode(plant->master), FM_MODE_IDLE);
    free_plant(plant);
}

static void close_own_network(fm_network *network, void *user)
{
    if (network == user && fm_network_stat(network, FM_STAT_CYCLES) >= 5) {
        assert_status(fm_master_run(network->master), FM_ERR_WRONG_STATE);
        fm_network_close(network);
    }
}

static void a_callback_may_close_its_network(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TWO_NETWORKS);
    fm_network *net = network_named(plant, "net");
    fm_master_on_cycle(plant->master, close_own_network, net);
    run_for(plant, FM_MS(100));
    assert_int_equal(fm_network_stat(net, FM_STAT_CYCLES), 6);
    assert_int_equal(fm_network_state(net), FM_STATE_OFFLINE);
    uint8_t inputs[2];
    assert_status(fm_device_read(device_named(plant, "one"), inputs, sizeof inputs, NULL),
                  FM_ERR_STALE);
    assert_int_equal(fm_network_stat(network_named(plant, "other"), FM_STAT_CYCLES), 100);
    free_plant(plant);
}

static void log_state(fm_device *device, fm_state state, void *user)
{
    assert_false(device->network->node.in_engine);
    text_append(user, MESSAGE_SIZE, "%s %s;", fm_device_name(device), fm_state_name(state));
}

static void changes_are_reported_once(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TOY_PLANT TOY_DEVICE(
        "absent", "net", "2") "simulate = no\n" TOY_DEVICE("spare", "net", "3") "enabled = no\n");
    char log[MESSAGE_SIZE] = "";
    fm_master_on_state(plant->master, log_state, log);
    run_for(plant, FM_MS(50));
    assert_ok(fm_sim_set_plugged(device_named(plant, "one"), false));
    run_for(plant, FM_MS(50));
    assert_string_equal(log, "one online;one offline;");
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, "net/absent (unit 2): silent"), 1);
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, "net/one"), 1);
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, "spare"), 0);
    fm_master_on_state(plant->master, NULL, NULL);
    free_plant(plant);
}

static void lost_events_are_announced(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    for (int i = 0; i < EVENT_QUEUE_SIZE + 5; i++) {
        network_report(network_named(plant, "net"), FM_OK, "note \x1B%d", i);
    }
    run_for(plant, 0);
    assert_int_equal(count_events(plant, FM_OK, "net: note ?"), EVENT_QUEUE_SIZE);
    assert_int_equal(count_events(plant, FM_ERR_OVERFLOW, "5 events were lost"), 1);
    free_plant(plant);
}

static void break_loop_when_stopped(const fm_event *event, void *loop)
{
    if (event->kind == FM_EVENT_DEVICE && event->state == FM_STATE_ONLINE) {
        fm_master_stop(fm_network_master(event->network));
    }
    if (event->kind == FM_EVENT_STOPPED) {
        ev_break(loop, EVBREAK_ALL);
    }
}

static void it_runs_on_the_applications_loop(void **state)
{
    (void)state;
    struct ev_loop *loop = ev_loop_new(EVFLAG_AUTO);
    fm_master *master = real_master(loop, "sim");
    fm_master_on_event(master, break_loop_when_stopped, loop);
    assert_ok(fm_master_start(master));
    ev_run(loop, 0);
    assert_true(fm_network_stat(fm_master_network(master, 0), FM_STAT_FRAMES_RECEIVED) > 0);
    fm_master_destroy(master);
    assert_false(ev_run(loop, EVRUN_NOWAIT)); /* no watcher is left behind */
    ev_loop_destroy(loop);
}

static void a_break_ends_one_run(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    fm_master_break(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_int_equal(fm_master_now(plant->master), 0);
    run_for(plant, FM_MS(7));
    assert_int_equal(fm_master_now(plant->master), FM_MS(7));
    free_plant(plant);
}

static void statistics_sum_up_the_cycles(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(TOY_PLANT);
    fm_network *net = network_named(plant, "net");
    assert_int_equal(fm_network_stat(net, FM_STAT_CYCLE_MEAN), 0);
    static const fm_time samples[] = {FM_US(40), FM_US(10), FM_US(250)};
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        network_cycle_done(net, samples[i]);
        stats_add_lateness(&net->stats, 10000 * samples[i]);
    }
    stats_add_lateness(&net->stats, FM_US(10) - 1);
    assert_int_equal(fm_network_stat(net, FM_STAT_CYCLES), 3);
    assert_int_equal(fm_network_stat(net, FM_STAT_CYCLE_LAST), FM_US(250));
    assert_int_equal(fm_network_stat(net, FM_STAT_CYCLE_MIN), FM_US(10));
    assert_int_equal(fm_network_stat(net, FM_STAT_CYCLE_MEAN), FM_US(100));
    assert_int_equal(fm_network_stat(net, FM_STAT_CYCLE_MAX), FM_US(250));
    assert_int_equal(fm_network_stat(net, FM_STAT_LATENESS_MAX), FM_MS(2500));
    char lateness[HISTOGRAM_BARS + 1] = "";
    char times[HISTOGRAM_BARS + 1] = "";
    fm_time below = 0;
    uint64_t count = 0;
    for (size_t bar = 0; fm_network_lateness(net, bar, &below, &count); bar++) {
        lateness[bar] = (char)('0' + count);
        assert_true(fm_network_cycle_times(net, bar, &below, &count));
        times[bar] = (char)('0' + count);
    }
    assert_int_equal(below, FM_NEVER);
    assert_string_equal(lateness, "1000000000000111");
    assert_string_equal(times, "0110010000000000");
    fm_network_reset_stats(net);
    assert_int_equal(fm_network_stat(net, FM_STAT_CYCLE_MAX), 0);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(declarations_from_c_are_checked),
        cmocka_unit_test(start_opens_every_network_or_none),
        cmocka_unit_test(virtual_time_refuses_real_interfaces),
        cmocka_unit_test(a_lost_interface_is_reopened),
        cmocka_unit_test(stop_idles_and_then_reports),
        cmocka_unit_test(a_callback_may_close_its_network),
        cmocka_unit_test(changes_are_reported_once),
        cmocka_unit_test(lost_events_are_announced),
        cmocka_unit_test(it_runs_on_the_applications_loop),
        cmocka_unit_test(a_break_ends_one_run),
        cmocka_unit_test(statistics_sum_up_the_cycles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
