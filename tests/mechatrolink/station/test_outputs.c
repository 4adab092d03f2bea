/* Which outputs a station gets: expiry, idle, idle_outputs, groups, and requests that act. */
#include "mechatrolink/helpers.h"

#include <fieldmaster/group.h>

#define EXPIRING NETWORK "cycle = 8ms\noutput_timeout = 50ms\n"
#define LIVE "20 .. 00 00 AA"

static void assert_only_a_new_write_is_sent(struct virtual_plant *plant)
{
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(2));
    run_for(plant, FM_MS(40));
    assert_int_equal(find_command(plant, 0, LIVE), -1);
    assert_command_sent(plant, "20 .. 00 00");
    write_outputs(plant->device, "BB 00 00 00");
    run_for(plant, FM_MS(10));
    assert_sim_outputs(plant->device, "BB 00 00 00");
    free_plant(plant);
}

static void an_old_write_is_not_sent_after_idle(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(EXPIRING UNIT);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    write_outputs(plant->device, "AA 00 00 00");
    run_for(plant, FM_MS(60));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_only_a_new_write_is_sent(plant);
}

static void an_old_write_is_not_sent_after_a_restart(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(EXPIRING UNIT);
    write_outputs(plant->device, "AA 00 00 00");
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_ok(fm_master_start(plant->master));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_only_a_new_write_is_sent(plant);
}

static void an_old_write_is_not_sent_to_a_station_that_comes_late(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(EXPIRING UNIT);
    assert_ok(fm_sim_set_plugged(plant->device, false));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(plant->device, "AA 00 00 00");
    run_for(plant, FM_SECONDS(1));
    assert_ok(fm_sim_set_plugged(plant->device, true));
    assert_only_a_new_write_is_sent(plant);
}

static void writing_another_station_keeps_nothing_alive(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(EXPIRING UNIT OTHER);
    fm_device *other = device_named(plant, "other");
    await_state(other, FM_STATE_ONLINE, FM_SECONDS(1));
    write_outputs(plant->device, "AA 00 00 00");
    for (int i = 0; i < 6; i++) {
        write_outputs(other, "CC 00 00 00");
        run_for(plant, FM_MS(10));
        assert_sim_outputs(other, "CC 00 00 00");
    }
    assert_command_sent(plant, LIVE);
    assert_int_equal(count_events(plant, FM_ERR_EXPIRED, "unit"), 1);
    forget_records(plant);
    assert_only_a_new_write_is_sent(plant);
}

static void outputs_expire_within_a_communication_cycle(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        mechatrolink_running(NETWORK_1MS UNIT "cycle = 16ms\noutput_timeout = 20ms\n");
    fm_time written = fm_master_now(plant->master);
    write_outputs(plant->device, "AA 00 00 00");
    run_for(plant, FM_MS(60));
    assert_command_sent(plant, LIVE);
    for (long at = 0; (at = find_command(plant, (size_t)at + 1, LIVE)) >= 0;) {
        assert_true(plant->spy->frames[at].time < written + FM_US(20020));
    }
    free_plant(plant);
}

static void one_station_or_one_network_goes_idle_alone(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(
        NETWORK_1MS UNIT "cycle = 16ms\n" OTHER
                         "[network second]\ntype = mechatrolink\ninterface = sim\n"
                         "[device far]\nnetwork = second\naddress = 3\n");
    fm_device *devices[] = {plant->device, device_named(plant, "other"),
                            device_named(plant, "far")};
    for (size_t i = 0; i < COUNT_OF(devices); i++) {
        write_outputs(devices[i], "AA 00 00 00");
    }
    run_for(plant, FM_MS(20));
    assert_sim_outputs(plant->device, "AA 00 00 00");
    fm_device_set_mode(plant->device, FM_MODE_IDLE);
    run_for(plant, FM_MS(1));
    assert_sim_outputs(plant->device, "00 00 00 00");
    assert_sim_outputs(devices[1], "AA 00 00 00");

    fm_device_set_mode(plant->device, FM_MODE_RUN);
    run_for(plant, FM_MS(17));
    assert_sim_outputs(plant->device, "AA 00 00 00");
    fm_network_set_mode(plant->network, FM_MODE_IDLE);
    run_for(plant, FM_MS(2));
    assert_sim_outputs(plant->device, "00 00 00 00");
    assert_sim_outputs(devices[1], "00 00 00 00");
    assert_sim_outputs(devices[2], "AA 00 00 00");
    free_plant(plant);
}

static void idle_outputs_take_the_place_of_zeros(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT "idle_outputs = 0F000080\n");
    uint8_t outputs[4];
    bool live = true;
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(1));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(3));
    assert_ok(fm_sim_get_outputs(plant->device, outputs, sizeof outputs, &live));
    assert_hex(outputs, sizeof outputs, "0F 00 00 80");
    assert_false(live);

    write_outputs(plant->device, "AA 00 00 00");
    run_for(plant, FM_MS(3));
    size_t stopped = plant->spy->count;
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_true(find_command(plant, stopped, "20 .. 00 00 0F 00 00 80") >= 0);
    assert_int_equal(find_command(plant, 0, "20 .. 00 00"), -1);
    free_plant(plant);
}

static void an_algo_unit_set_to_hold_is_reported_until_a_parameter_settles_it(void **state)
{
    (void)state;
#define ALGO NETWORK_1MS UNIT "sim_model = m3ep0w0\n"
    static const struct {
        const char *plant_text;
        size_t warnings;
        const char *after_loss;
    } cases[] = {
        {ALGO, 0, "00 00 00 00"},
        {ALGO "sim_hold = yes\n", 1, "AA 00 00 00"},
        {ALGO "sim_hold = yes\nparameter = 0 u16 1\n", 0, "00 00 00 00"},
        {ALGO "sim_hold = yes\nparameter = 0 u16 0\n", 0, "AA 00 00 00"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = mechatrolink_start(cases[i].plant_text);
        assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
        await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(1));
        assert_command_sent(plant, "01 .. 00 00 00 00 02 00");
        assert_int_equal(count_events(plant, FM_ERR_BAD_CONFIG, "parameter = 0 u16 1"),
                         cases[i].warnings);
        write_outputs(plant->device, "AA 00 00 00");
        run_for(plant, FM_MS(3));
        assert_ok(fm_sim_set_plugged(plant->device, false));
        run_for(plant, FM_MS(10));
        assert_sim_outputs(plant->device, cases[i].after_loss);
        free_plant(plant);
    }
}

/* As another thread might, between the commands to the two stations. */
static void write_group_in_mid_round(struct spy *spy, const struct frame *frame)
{
    uint8_t outputs[8] = {0};
    if (is_data_to(frame->data, 3)) {
        outputs[0] = outputs[4] = (uint8_t)(frame->data[AT_PAYLOAD + 4] + 1);
        assert_ok(fm_group_write(spy->user, outputs, sizeof outputs));
    }
}

static void a_group_leaves_in_one_cycle_and_is_read_as_one(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        mechatrolink_running(NETWORK_1MS UNIT "group = pair\n" OTHER "group = pair\n");
    fm_group *group = fm_master_find_group(plant->master, "pair");
    uint8_t inputs[8];
    run_for(plant, FM_MS(10));
    plant->spy->user = group;
    plant->spy->on_frame = write_group_in_mid_round;
    for (int i = 0; i < 2000; i++) {
        run_for(plant, FM_US(10));
        assert_ok(fm_group_read(group, inputs, sizeof inputs, NULL));
        assert_int_equal(inputs[0], inputs[4]);
    }
    assert_in_range(inputs[0], 17, 20);
    free_plant(plant);
}

static void go_idle(struct virtual_plant *plant, int way)
{
    if (way == 0) {
        assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    } else if (way == 1) {
        fm_network_set_mode(plant->network, FM_MODE_IDLE);
    } else if (way == 2) {
        fm_device_set_mode(plant->device, FM_MODE_IDLE);
    } else {
        assert_ok(fm_master_set_watchdog(plant->master, FM_US(100)));
    }
}

static void going_idle_fails_the_requests_that_act_and_keeps_the_reads(void **state)
{
    (void)state;
    static const fm_mechatrolink_memory memory = {sizeof memory, 0, 1, 1, false};
    for (int way = 0; way < 4; way++) {
        struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
        struct recorded_reply *replies = calloc(6, sizeof *replies);
        fm_network *network = plant->network;
        assert_non_null(replies);
        assert_ok(fm_mechatrolink_read_id(network, 3, 1, 4, 0, record_reply, &replies[0], NULL));
        assert_ok(fm_mechatrolink_write_parameter(network, 3, FM_MECHATROLINK_DEVICE, 5, "\1", 1, 0,
                                                  record_reply, &replies[1], NULL));
        assert_ok(fm_mechatrolink_write_memory(network, 3, &memory, "\1", 1, 0, record_reply,
                                               &replies[2], NULL));
        assert_ok(fm_mechatrolink_configure(network, 3, 0, 0, record_reply, &replies[3], NULL));
        assert_ok(fm_mechatrolink_clear_alarms(network, 3, 0, 0, record_reply, &replies[4], NULL));
        assert_ok(
            fm_mechatrolink_command(network, 3, 0x50, NULL, 0, 0, record_reply, &replies[5], NULL));
        go_idle(plant, way);
        run_for(plant, FM_MS(30));
        for (size_t i = 0; i < 6; i++) {
            assert_int_equal(replies[i].calls, 1);
            assert_status(replies[i].status, i == 0 ? FM_OK : FM_ERR_CANCELLED);
        }
        assert_int_equal(count_commands(plant, 0x20) + count_commands(plant, 0x03), 30);
        free(replies);
        free_plant(plant);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_old_write_is_not_sent_after_idle),
        cmocka_unit_test(an_old_write_is_not_sent_after_a_restart),
        cmocka_unit_test(an_old_write_is_not_sent_to_a_station_that_comes_late),
        cmocka_unit_test(writing_another_station_keeps_nothing_alive),
        cmocka_unit_test(outputs_expire_within_a_communication_cycle),
        cmocka_unit_test(one_station_or_one_network_goes_idle_alone),
        cmocka_unit_test(idle_outputs_take_the_place_of_zeros),
        cmocka_unit_test(an_algo_unit_set_to_hold_is_reported_until_a_parameter_settles_it),
        cmocka_unit_test(a_group_leaves_in_one_cycle_and_is_read_as_one),
        cmocka_unit_test(going_idle_fails_the_requests_that_act_and_keeps_the_reads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
