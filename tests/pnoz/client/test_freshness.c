/* No old output is sent, and no old input passes for a fresh one. */
#include "pnoz/scripted_peer.h"

#include <fieldmaster/group.h>

#define EXPIRING "output_timeout = 300ms\non_return = resume\n"
#define I1 "02 " ZEROS_15

static fm_status read_age(const fm_device *device, fm_time *age)
{
    uint8_t inputs[FM_PNOZ_IO_SIZE];
    return fm_device_read(device, inputs, sizeof inputs, age);
}

static void inputs_are_as_old_as_their_request(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED);
    fm_time age = 0;
    expect(plant, IMAGE_IDLE);
    expect_silence(plant, FM_MS(400));
    say(plant, IMAGE_REPLY);
    assert_ok(read_age(plant->device, &age));
    assert_about(age, 401);
    free_plant(plant);
}

static void a_reply_that_may_be_one_behind_is_as_old_as_the_request_before(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    fm_time age = 0;
    exchange(plant, IMAGE_LIVE, FORMAT_ERROR);
    exchange(plant, IMAGE_LIVE, IMAGE_REPLY);
    assert_ok(read_age(plant->device, &age));
    assert_about(age, 51);
    free_plant(plant);
}

static void a_stall_loses_no_controller_and_hides_no_age(void **state)
{
    (void)state;
    for (int dies = 0; dies <= 1; dies++) {
        struct virtual_plant *plant = start_plant(NETWORK DEVICE);
        fm_device *device = device_named(plant, "guard");
        fm_time age = 0;
        run_for(plant, FM_MS(105)); /* a request is under way */
        assert_ok(fm_sim_stall(plant->master, FM_MS(70)));
        assert_ok(fm_sim_set_plugged(device, !dies));
        assert_ok(fm_sim_stall(plant->master, FM_MS(1930)));
        run_for(plant, FM_MS(1));
        assert_status(read_age(device, &age), FM_ERR_STALE);
        assert_about(age, 2006);
        run_for(plant, FM_MS(30));
        assert_status(read_age(device, &age), dies ? FM_ERR_STALE : FM_OK);
        assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, ""), 0);
        free_plant(plant);
    }
}

static void expiry_is_sent_at_once_and_is_an_event(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK "cycle = 200ms\n" SCRIPTED EXPIRING);
    fm_time written = fm_master_now(plant->master);
    write_outputs(plant->device, I0_I12_I127);
    exchange(plant, IMAGE_LIVE, IMAGE_REPLY);
    assert_about(expect(plant, IMAGE_IDLE) - written, 300);
    say(plant, IMAGE_REPLY);
    assert_int_equal(count_events(plant, FM_ERR_EXPIRED, "output_timeout"), 1);
    write_outputs(plant->device, I0_I12_I127);
    expect(plant, IMAGE_LIVE);
    free_plant(plant);
}

static void assert_only_a_new_write_is_sent(struct virtual_plant *plant)
{
    fm_device *device = device_named(plant, "guard");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    for (int i = 0; i < 200; i++) {
        run_for(plant, FM_MS(10));
        assert_sim_outputs(device, ZEROS_16);
    }
    write_outputs(device, I1);
    run_for(plant, FM_MS(100));
    assert_sim_outputs(device, I1);
}

static void an_old_write_is_never_sent(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        start_plant(NETWORK DEVICE EXPIRING "[network other]\ntype = pnoz\n"
                                            "interface = sim\n[device second]\n"
                                            "network = other\n");
    fm_device *device = device_named(plant, "guard");

    /* Absent at the start, and plugged in two minutes after the write. */
    assert_ok(fm_sim_set_plugged(device, false));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(device, I0_I12_I127);
    run_for(plant, FM_SECONDS(120));
    assert_ok(fm_sim_set_plugged(device, true));
    assert_only_a_new_write_is_sent(plant);

    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_SECONDS(60));
    assert_only_a_new_write_is_sent(plant);

    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_ok(fm_master_start(plant->master));
    run_for(plant, FM_MS(300));
    assert_only_a_new_write_is_sent(plant);

    for (int i = 0; i < 30; i++) {
        write_outputs(device_named(plant, "second"), I1);
        run_for(plant, FM_MS(10));
    }
    assert_sim_outputs(device_named(plant, "second"), I1);
    assert_sim_outputs(device, ZEROS_16);
    free_plant(plant);
}

static void even_a_brief_idle_of_the_device_or_its_network_is_sent_at_once(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    for (int whole_network = 0; whole_network <= 1; whole_network++) {
        fm_time now = fm_master_now(plant->master);
        if (whole_network) {
            fm_network_set_mode(plant->network, FM_MODE_IDLE);
            fm_network_set_mode(plant->network, FM_MODE_RUN);
        } else {
            fm_device_set_mode(plant->device, FM_MODE_IDLE);
            fm_device_set_mode(plant->device, FM_MODE_RUN);
        }
        assert_true(expect(plant, IMAGE_IDLE) - now < FM_MS(1));
        say(plant, IMAGE_REPLY);
        exchange(plant, IMAGE_LIVE, IMAGE_REPLY);
    }
    fm_device_set_mode(plant->device, FM_MODE_IDLE);
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY);
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY);
    free_plant(plant);
}

static void going_idle_leaves_reads_alone_and_does_not_wait_for_them(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    struct recorded_reply reply = {0};
    expect(plant, IMAGE_LIVE);
    assert_ok(fm_pnoz_read_segment(plant->network, 91, 40, 0, record_reply, &reply, NULL));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    say(plant, IMAGE_REPLY);
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY);
    exchange(plant, TABLE_REQUEST, TABLE_REPLY);
    assert_hex(reply.data, reply.length, TABLE_DATA);
    free_plant(plant);
}

static void idle_outputs_take_the_place_of_zeros(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED "idle_outputs = " I0_I12_I127 "\n");
    exchange(plant, IMAGE_LIVE, IMAGE_REPLY);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    exchange(plant, IMAGE_LIVE, IMAGE_REPLY);
    write_outputs(plant->device, ZEROS_16);
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY);
    fm_time now = fm_master_now(plant->master);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    assert_true(expect(plant, IMAGE_LIVE) - now < FM_MS(1));
    say(plant, IMAGE_REPLY);
    fm_network_close(plant->network);
    expect(plant, IMAGE_LIVE);
    free_plant(plant);
}

static void a_group_commits_and_reads_the_controller(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(NETWORK DEVICE "group = cell\n");
    fm_group *group = fm_master_find_group(plant->master, "cell");
    uint8_t bytes[FM_PNOZ_IO_SIZE] = {0x02};
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_ok(fm_group_write(group, bytes, sizeof bytes));
    run_for(plant, FM_MS(200));
    bytes[0] = 0;
    assert_ok(fm_group_read(group, bytes, sizeof bytes, NULL));
    assert_hex(bytes, sizeof bytes, I1);
    free_plant(plant);
}

static void the_next_cycle_is_announced(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    fm_time announced = fm_network_next_cycle(plant->network);
    assert_in_range(expect(plant, IMAGE_LIVE) - announced, 0, FM_MS(1));
    free_plant(plant);
}

static void injected_alarms_light_the_leds(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(NETWORK DEVICE);
    assert_ok(fm_sim_set_alarms(device_named(plant, "guard"), 0, 1));
    run_for(plant, FM_MS(100));
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, "LEDs lit: RUN IFAULT;"), 1);
    assert_ok(fm_sim_set_alarms(device_named(plant, "guard"), 1, 0));
    run_for(plant, FM_MS(100));
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, "LEDs lit: FAULT;"), 1);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(inputs_are_as_old_as_their_request),
        cmocka_unit_test(a_reply_that_may_be_one_behind_is_as_old_as_the_request_before),
        cmocka_unit_test(a_stall_loses_no_controller_and_hides_no_age),
        cmocka_unit_test(expiry_is_sent_at_once_and_is_an_event),
        cmocka_unit_test(an_old_write_is_never_sent),
        cmocka_unit_test(even_a_brief_idle_of_the_device_or_its_network_is_sent_at_once),
        cmocka_unit_test(going_idle_leaves_reads_alone_and_does_not_wait_for_them),
        cmocka_unit_test(idle_outputs_take_the_place_of_zeros),
        cmocka_unit_test(a_group_commits_and_reads_the_controller),
        cmocka_unit_test(the_next_cycle_is_announced),
        cmocka_unit_test(injected_alarms_light_the_leds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
