/* Flow controllers, gauges and valves, in virtual time. */
#include <math.h>
#include <stdio.h>

#include <fieldmaster/devicenet.h>
#include <fieldmaster/items.h>

#include "support/virtual_plant.h"

#define NETWORK "[network line]\ntype = devicenet\ninterface = sim\n"
#define DEVICE NETWORK "[device d]\nnetwork = line\naddress = 5\n"
#define MFC DEVICE "inputs = 3\noutputs = 2\nprofile = flow-controller\n"
#define GAUGE DEVICE "inputs = 5\nprofile = gauge\n"

enum {
    PLANT_SIZE = 8192
};

enum {
    RESET = 0x05,
    START = 0x06,
    STOP = 0x07,
    ABORT = 0x4B,
    RECOVER = 0x4C,
};

static struct virtual_plant *start(void **state, const char *plant_text)
{
    struct virtual_plant *plant = *state = start_plant(plant_text);
    await_state(fm_network_device(network_named(plant, "line"), 0), FM_STATE_ONLINE,
                FM_SECONDS(10));
    run_for(plant, FM_MS(400));
    return plant;
}

static int end(void **state)
{
    free_plant(*state);
    return 0;
}

static void send_service(struct virtual_plant *plant, unsigned service)
{
    assert_ok(fm_devicenet_request(network_named(plant, "line"), 5, service, 0x30, 1, NULL, 0, 0,
                                   NULL, NULL, NULL));
}

static void assert_stale_because(struct virtual_plant *plant, const char *cause)
{
    assert_stale(device_named(plant, "d"));
    assert_device_error(device_named(plant, "d"), FM_STATE_ONLINE, FM_ERR_STALE, cause);
}

/* Looks every millisecond, and returns how often the gauge's inputs were valid. */
static unsigned assert_never_valid_zero(struct virtual_plant *plant, unsigned milliseconds)
{
    unsigned valid = 0;
    for (unsigned i = 0; i < milliseconds; i++) {
        uint8_t inputs[5];
        run_for(plant, FM_MS(1));
        if (fm_device_read(device_named(plant, "d"), inputs, sizeof inputs, NULL) == FM_OK) {
            assert_memory_not_equal(inputs + 1, "\0\0\0\0", 4);
            valid++;
        }
    }
    return valid;
}

static void a_gauge_s_safe_value_is_never_a_measurement(void **state)
{
    static const char *const plants[] = {GAUGE "connection = cos\n", GAUGE "connection = cyclic\n",
                                         GAUGE "connection = poll\n"};
    (void)state;
    for (size_t i = 0; i < COUNT_OF(plants); i++) {
        struct virtual_plant *plant = start_plant(plants[i]);
        struct spy *spy = add_spy(plant, "line");
        uint32_t id = i < 2 ? 0x345 : 0x3C5;
        assert_true(assert_never_valid_zero(plant, 4000) > 500);
        assert_true(i == 2 || spy_find(spy, 0, id, "80 00 00 00 00") >= 0);

        spy->count = 0;
        send_service(plant, STOP);
        assert_in_range(assert_never_valid_zero(plant, 1500), 0, 260);
        assert_true(spy_find(spy, 0, id, "80 00 00 00 00") >= 0);
        assert_stale_because(plant, "it was stopped");

        send_service(plant, START);
        assert_true(assert_never_valid_zero(plant, 1000) > 200);
        assert_device_error(device_named(plant, "d"), FM_STATE_ONLINE, FM_OK, "");

        assert_ok(fm_sim_set_plugged(device_named(plant, "d"), false));
        assert_never_valid_zero(plant, 2000);
        assert_ok(fm_sim_replace(device_named(plant, "d")));
        assert_true(assert_never_valid_zero(plant, 8000) > 500);
        free_plant(plant);
    }
}

/* Fixed inputs stand for a sensor whose safe state is its full scale, 10.0. */
static void a_full_scale_reading_is_checked_too(void **state)
{
    struct virtual_plant *plant = start(state, GAUGE);
    assert_ok(fm_sim_set_inputs(device_named(plant, "d"), "\x80\x00\x00\x80\x3F", 5));
    run_for(plant, FM_MS(200));
    send_service(plant, ABORT);
    run_for(plant, FM_MS(5));
    assert_inputs(device_named(plant, "d"), "80 00 00 80 3F");
    assert_ok(fm_sim_set_inputs(device_named(plant, "d"), "\x80\x00\x00\x20\x41", 5));
    run_for(plant, FM_MS(30));
    assert_stale_because(plant, "it was aborted");

    run_for(plant, FM_SECONDS(5));
    assert_stale_because(plant, "it was aborted");
    send_service(plant, RECOVER);
    send_service(plant, START);
    run_for(plant, FM_MS(600));
    assert_inputs(device_named(plant, "d"), "80 00 00 20 41");
}

static void a_flow_follows_its_setpoint_and_a_true_zero_is_valid(void **state)
{
    struct virtual_plant *plant = start(state, MFC "idle_outputs = 0000\n");
    fm_device *mfc = device_named(plant, "d");
    assert_inputs(mfc, "80 00 00");
    uint64_t allocations = allocation_count();
    write_outputs(mfc, "00 30");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_SECONDS(3));
    assert_inputs(mfc, "80 00 30");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    for (int i = 0; i < 300; i++) {
        uint8_t inputs[3];
        run_for(plant, FM_MS(10));
        assert_ok(fm_device_read(mfc, inputs, sizeof inputs, NULL));
    }
    assert_inputs(mfc, "80 00 00");
    assert_int_equal(allocation_count(), allocations);
}

static void without_idle_outputs_a_controller_executes_only_while_it_is_driven(void **state)
{
    struct virtual_plant *plant = start(state, MFC);
    struct spy *spy = add_spy(plant, "line");
    assert_stale_because(plant, "started only while it gets outputs");
    for (int i = 0; i < 2; i++) {
        write_outputs(device_named(plant, "d"), "00 30");
        assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
        run_for(plant, FM_SECONDS(3));
        assert_inputs(device_named(plant, "d"), "80 00 30");
        spy->count = 0;
        assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
        run_for(plant, FM_MS(50));
        assert_true(spy_find(spy, 0, 0x42C, "00 07 30 01") >= 0 ||
                    spy_find(spy, 0, 0x42C, "40 07 30 01") >= 0);
        assert_stale_because(plant, "started only while it gets outputs");
    }
}

static void it_is_started_again_after_its_self_test(void **state)
{
    struct virtual_plant *plant = start(state, MFC "idle_outputs = 0000\n");
    send_service(plant, RESET);
    run_for(plant, FM_MS(550));
    assert_stale_because(plant, "testing itself");
    run_for(plant, FM_MS(700));
    assert_inputs(device_named(plant, "d"), "80 00 00");
}

static void a_gauge_that_warms_up_gives_no_valid_inputs(void **state)
{
    struct virtual_plant *plant = start(state, GAUGE);
    send_service(plant, RESET);
    assert_never_valid_zero(plant, 1400);
    assert_stale_because(plant, "no valid reading");
    assert_true(assert_never_valid_zero(plant, 1400) > 500);
}

/* It lacks the attribute for a safe value of its own, and does not say so. */
static void silence_on_an_optional_attribute_costs_only_time(void **state)
{
    struct virtual_plant *plant = start(state, GAUGE "sim_habits = silent-refusals\n");
    run_for(plant, FM_SECONDS(6));
    assert_int_equal(assert_never_valid_zero(plant, 2000), 2000);
}

static void alarms_and_warnings_become_events(void **state)
{
    struct virtual_plant *plant = start(state, DEVICE "inputs = 2\nprofile = gauge\n");
    assert_ok(fm_sim_set_alarms(device_named(plant, "d"), 0x05, 0x02));
    run_for(plant, FM_SECONDS(3));
    assert_ok(fm_sim_set_alarms(device_named(plant, "d"), 0, 0x02));
    run_for(plant, FM_SECONDS(3));
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM,
                                  "alarm: common, manufacturer-specific (exception status 0xA5)"),
                     1);
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, "warning: device-specific"), 1);
    assert_int_equal(count_events(plant, FM_OK, "the alarm has cleared"), 1);
    assert_int_equal(count_events(plant, FM_OK, "the warning has cleared"), 0);
}

static void a_device_without_a_supervisor_gives_no_valid_inputs(void **state)
{
    struct virtual_plant *plant = start(state, DEVICE "inputs = 4\noutputs = 4\nprofile = gauge\n"
                                                      "sim_model = dnet64\n");
    uint8_t inputs[4];
    assert_status(fm_device_read(device_named(plant, "d"), inputs, sizeof inputs, NULL),
                  FM_ERR_STALE);
    assert_device_error(device_named(plant, "d"), FM_STATE_ONLINE, FM_ERR_REFUSED,
                        "read 0x30/1/11");
}

static void add_section(const fm_finding *finding, void *user)
{
    char *plant_text = user;
    (void)snprintf(plant_text + strlen(plant_text), PLANT_SIZE - strlen(plant_text), "%s",
                   finding->plant);
}

static const char *discover(const char *declared)
{
    static char plant_text[PLANT_SIZE];
    struct virtual_plant *plant = load_plant(declared);
    fm_network *network = network_named(plant, "line");
    *plant_text = '\0';
    assert_ok(fm_network_set_commissioning(network, FM_COMMISSIONING_PASSIVE));
    assert_ok(fm_master_start(plant->master));
    assert_ok(fm_network_discover(network, add_section, 0, NULL, plant_text, NULL));
    run_for(plant, FM_SECONDS(10));
    free_plant(plant);
    return plant_text;
}

/* Runs a discovered plant with that setpoint, which must come back as the flow. */
static void assert_flows(const char *plant_text, double setpoint, const char *unit,
                         const char *bytes)
{
    void *state = NULL;
    struct virtual_plant *plant = start(&state, plant_text);
    const fm_signal *flow = fm_master_find_signal(plant->master, "line-5-flow");
    const fm_signal *set = fm_master_find_signal(plant->master, "line-5-setpoint");
    fm_device *mfc = fm_signal_device(flow);
    uint8_t data[16] = {0};
    double value = 0;
    assert_ok(fm_signal_put(set, data, sizeof data, setpoint));
    assert_hex(data, fm_device_output_size(mfc), bytes);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    for (int i = 0; i < 10; i++) {
        assert_ok(fm_device_write(mfc, data, fm_device_output_size(mfc)));
        run_for(plant, FM_MS(300));
    }
    assert_ok(fm_device_read(mfc, data, sizeof data, NULL));
    assert_ok(fm_signal_get(flow, data, sizeof data, &value));
    assert_true(fabs(value - setpoint) < 0.01);
    assert_string_equal(fm_signal_unit(flow), unit);
    free_plant(plant);
}

static void discovery_writes_the_profile_and_signals_in_the_device_s_units(void **state)
{
    (void)state;
    assert_contains(discover(GAUGE "expect = 0x31/1/4 u16 0x1308\n"),
                    "[signal line-5-pressure]\ndevice = line-5\ndirection = input\nbyte = 1\n"
                    "type = real\nunit = mbar\n");
    assert_contains(discover(DEVICE "inputs = 7\nprofile = gauge\n"), "7 bytes of inputs");
    assert_contains(discover(DEVICE "inputs = 3\noutputs = 5\nprofile = valve\n"),
                    "[signal line-5-control]\ndevice = line-5\ndirection = output\nbyte = 3\n");
    const char *plant_text = discover(MFC "expect = 0x31/1/10 i16 32000\n");
    assert_contains(plant_text, "profile = flow-controller\nexpect = 0x31/1/3 u8 0xC3");
    assert_contains(plant_text, "expect = 0x31/1/10 i16 32000");
    assert_contains(plant_text, "idle_outputs = 0000\n");
    assert_flows(plant_text, 50, "%", "80 3E");
    assert_flows(discover(DEVICE "inputs = 5\noutputs = 5\nprofile = flow-controller\n"), 12.5,
                 "sccm", "00 00 00 48 41");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_gauge_s_safe_value_is_never_a_measurement),
        cmocka_unit_test_teardown(a_full_scale_reading_is_checked_too, end),
        cmocka_unit_test_teardown(a_flow_follows_its_setpoint_and_a_true_zero_is_valid, end),
        cmocka_unit_test_teardown(
            without_idle_outputs_a_controller_executes_only_while_it_is_driven, end),
        cmocka_unit_test_teardown(it_is_started_again_after_its_self_test, end),
        cmocka_unit_test_teardown(a_gauge_that_warms_up_gives_no_valid_inputs, end),
        cmocka_unit_test_teardown(silence_on_an_optional_attribute_costs_only_time, end),
        cmocka_unit_test_teardown(alarms_and_warnings_become_events, end),
        cmocka_unit_test_teardown(a_device_without_a_supervisor_gives_no_valid_inputs, end),
        cmocka_unit_test(discovery_writes_the_profile_and_signals_in_the_device_s_units),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
