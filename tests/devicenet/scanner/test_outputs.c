/* Which outputs leave: expiry, idle of one device or network, idle_outputs, groups, and requests.
 */
#include <fieldmaster/group.h>

#include "devicenet/helpers.h"

#define ONE POLLED("d", 5, 1, 1)
#define EXPIRING "output_timeout = 100ms\n"
#define EACH_TYPE(keys)                                                                            \
    {                                                                                              \
        {NETWORK ONE keys, "42D#55", "42D#", "42D#01"},                                            \
            {NETWORK ONE "connection = cos\n" keys, "42D#55", "42D#", "42D#01"},                   \
            {NETWORK ONE "connection = cyclic\nheartbeat = 70ms\n" keys, "42D#55", "42D#",         \
             "42D#01"},                                                                            \
        {                                                                                          \
            NETWORK ONE "connection = strobe\n" keys, "400#2000000000000000", "400#",              \
                "400#2000000000000000"                                                             \
        }                                                                                          \
    }

/* The frames with outputs of 55, with none, and with 01. */
struct connection_type {
    const char *plant_text;
    const char *written;
    const char *empty;
    const char *one;
};

static const struct connection_type expiring[] = EACH_TYPE(EXPIRING);

static void assert_never_driven(struct virtual_plant *plant, const struct connection_type *type)
{
    run_ms(plant, 500);
    assert_int_equal(fm_device_state(plant->device), FM_STATE_ONLINE);
    assert_int_equal(count_frames(plant, type->written), 0);
    assert_false(sim_is_driven(plant->device));
    write_outputs(plant->device, "55");
    run_ms(plant, 80);
    assert_seen(plant, type->written);
}

static void idle_leaves_at_the_moment_of_expiry_though_another_device_is_written(void **state)
{
    (void)state;
    static const struct connection_type types[] = EACH_TYPE(EXPIRING BYSTANDER);
    for (const struct connection_type *type = types; type < types + COUNT_OF(types); type++) {
        struct virtual_plant *plant = devicenet_running(type->plant_text);
        run_ms(plant, 3);
        fm_time written = fm_master_now(plant->master);
        write_outputs(plant->device, "55");
        for (int step = 0; step < 9; step++) {
            write_outputs(device_named(plant, "bystander"), "0102");
            run_ms(plant, 10);
        }
        assert_seen(plant, type->written);
        run_ms(plant, 11);
        assert_in_range(time_of(plant, type->empty, 0) - written, FM_MS(100), FM_MS(101));
        assert_int_equal(count_events(plant, FM_ERR_EXPIRED, "d (MAC 5)"), 1);
        plant->spy->count = 0;
        assert_never_driven(plant, type);
        assert_sim_outputs(device_named(plant, "bystander"), "0102");
        free_plant(plant);
    }
}

static void a_write_from_before_a_long_idle_is_not_sent(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(expiring); i++) {
        struct virtual_plant *plant = devicenet_running(expiring[i].plant_text);
        set_mode(plant, FM_MODE_IDLE);
        write_outputs(plant->device, "55");
        run_ms(plant, 5000);
        set_mode(plant, FM_MODE_RUN);
        assert_never_driven(plant, &expiring[i]);
        free_plant(plant);
    }
}

static void a_write_from_before_a_stop_is_not_sent(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(expiring); i++) {
        struct virtual_plant *plant = devicenet_running(expiring[i].plant_text);
        write_outputs(plant->device, "55");
        fm_master_stop(plant->master);
        assert_ok(fm_master_run(plant->master));
        assert_ok(fm_master_start(plant->master));
        set_mode(plant, FM_MODE_RUN);
        plant->spy->count = 0;
        run_ms(plant, 4000);
        assert_never_driven(plant, &expiring[i]);
        free_plant(plant);
    }
}

static void a_device_that_is_plugged_in_late_gets_no_old_write(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(expiring); i++) {
        struct virtual_plant *plant = devicenet_start(expiring[i].plant_text);
        assert_ok(fm_sim_set_plugged(plant->device, false));
        set_mode(plant, FM_MODE_RUN);
        write_outputs(plant->device, "55");
        run_ms(plant, 120000);
        assert_ok(fm_sim_replace(plant->device));
        run_ms(plant, 5000);
        assert_never_driven(plant, &expiring[i]);
        free_plant(plant);
    }
}

static void outputs_that_expire_halfway_through_their_fragments_are_not_completed(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_running(NETWORK POLLED("d", 5, 1, 255) "output_timeout = 12ms\n");
    uint8_t outputs[DN_IO_MAX];
    finish_scan(plant);
    assert_ok(fm_device_write(plant->device, memset(outputs, 1, sizeof outputs), sizeof outputs));
    run_ms(plant, 40);
    assert_int_equal(count_frames(plant, "42D#A4*"), 0);
    assert_seen(plant, "42D#0001* 42D#");
    free_plant(plant);
}

static void one_device_or_the_network_is_idled_at_once_however_briefly(void **state)
{
    (void)state;
    static const struct connection_type types[] = EACH_TYPE(BYSTANDER);
    for (const struct connection_type *type = types; type < types + COUNT_OF(types); type++) {
        struct virtual_plant *plant = devicenet_running(type->plant_text);
        fm_device *other = device_named(plant, "bystander");
        write_outputs(plant->device, "55");
        run_ms(plant, 100);
        finish_scan(plant);
        fm_device_set_mode(plant->device, FM_MODE_IDLE);
        fm_device_set_mode(plant->device, FM_MODE_RUN);
        run_ms(plant, 1);
        assert_int_equal(count_frames(plant, "545#"), 0);
        assert_seen(plant, type->empty);

        fm_device_set_mode(plant->device, FM_MODE_IDLE);
        run_ms(plant, 300);
        assert_true(!sim_is_driven(plant->device) && sim_is_driven(other));
        fm_device_set_mode(plant->device, FM_MODE_RUN);
        run_ms(plant, 100);
        assert_true(sim_is_driven(plant->device));

        finish_scan(plant);
        fm_network_set_mode(plant->network, FM_MODE_IDLE);
        run_ms(plant, 1);
        assert_true(!sim_is_driven(plant->device) && !sim_is_driven(other));
        free_plant(plant);
    }
}

static void idling_one_strobed_device_clears_its_bit_and_sends_nobody_else_a_new_one(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(
        NETWORK "scan = triggered\n" ONE
                "connection = strobe\n" POLLED("e", 6, 1, 1) "connection = strobe\n");
    fm_device *other = device_named(plant, "e");
    write_outputs(plant->device, "01");
    write_outputs(other, "01");
    assert_ok(fm_devicenet_trigger(plant->network));
    run_ms(plant, 20);
    assert_seen(plant, "400#6000000000000000");
    write_outputs(other, "00");
    fm_device_set_mode(plant->device, FM_MODE_IDLE);
    run_ms(plant, 1);
    assert_seen(plant, "400#4000000000000000");
    free_plant(plant);
}

static void idle_outputs_replace_every_empty_message(void **state)
{
    (void)state;
    static const struct connection_type types[] = EACH_TYPE("idle_outputs = 01\n" EXPIRING);
    for (const struct connection_type *type = types; type < types + COUNT_OF(types); type++) {
        struct virtual_plant *plant = devicenet_start(type->plant_text);
        run_ms(plant, 4000);
        assert_sim_outputs(plant->device, "01");
        set_mode(plant, FM_MODE_RUN);
        write_outputs(plant->device, "00");
        run_ms(plant, 90);
        assert_sim_outputs(plant->device, "00");
        run_ms(plant, 11);
        assert_sim_outputs(plant->device, "01");
        write_outputs(plant->device, "00");
        run_ms(plant, 90);
        assert_int_equal(count_frames(plant, type->empty), 0);
        plant->spy->count = 0;
        fm_master_stop(plant->master);
        assert_ok(fm_master_run(plant->master));
        assert_int_equal(count_frames(plant, type->empty), 0);
        assert_true(time_of(plant, type->one, 0) < time_of(plant, "42E#*", 0));
        free_plant(plant);
    }
}

static void long_idle_outputs_go_in_fragments_and_the_strobe_bit_follows_them(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(
        NETWORK POLLED("d", 5, 1, 9) "connection = poll+strobe\n"
                                     "second_outputs = 1\nidle_outputs = 010203040506070809 01\n");
    write_outputs(plant->device, "000000000000000000 00");
    run_ms(plant, 50);
    finish_scan(plant);
    set_mode(plant, FM_MODE_IDLE);
    run_ms(plant, 2);
    assert_seen(plant, "400#2000000000000000 42D#0001020304050607 42D#810809");
    free_plant(plant);
}

static void write_group_between_polls(struct spy *spy, const struct frame *frame)
{
    static uint8_t value;
    uint8_t outputs[3];
    if (frame->id == 0x42D) {
        assert_ok(fm_group_write(fm_master_find_group(spy->master, "g"),
                                 memset(outputs, ++value, sizeof outputs), sizeof outputs));
    }
}

static void a_group_leaves_in_one_scan_and_is_read_as_one(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_running(NETWORK "polling = sequential\n" ONE "group = g\n" POLLED(
            "e", 6, 1, 1) "group = g\n" POLLED("c", 7, 0, 1) "group = g\nconnection = cyclic\n");
    fm_group *group = fm_master_find_group(plant->master, "g");
    uint8_t inputs[2] = {0};
    plant->spy->on_frame = write_group_between_polls;
    for (int scan = 0; scan < 20; scan++) {
        uint8_t cyclic = 0;
        finish_scan(plant);
        assert_ok(fm_sim_get_outputs(device_named(plant, "c"), &cyclic, 1, NULL));
        run_for(plant, FM_US(10400)); /* the next scan has polled only the first */
        assert_ok(fm_group_read(group, inputs, sizeof inputs, NULL));
        assert_int_equal(inputs[0], inputs[1]);
        assert_int_equal(inputs[0], cyclic);
    }
    assert_true(inputs[0] >= 18);
    free_plant(plant);
}

static void request(struct virtual_plant *plant, unsigned service, const char *hex,
                    struct recorded_reply *reply)
{
    uint8_t data[32];
    size_t length = from_hex(hex, data, sizeof data);
    assert_ok(fm_devicenet_request(plant->network, 5, service, DN_SLAVE_SCRATCH_CLASS, 1, data,
                                   length, 0, record_reply, reply, NULL));
}

static void going_idle_cancels_what_would_act_even_in_the_queue_but_no_read_or_stop(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(NETWORK ONE "service = 0x64/1/7\n");
    struct recorded_reply replies[4] = {0};
    block_port(plant, true);
    request(plant, DN_SERVICE_SET, "01 AA", &replies[0]);
    request(plant, DN_SERVICE_START, "", &replies[1]);
    request(plant, DN_SERVICE_GET, "01", &replies[2]);
    request(plant, DN_SERVICE_STOP, "", &replies[3]);
    run_ms(plant, 50);
    set_mode(plant, FM_MODE_IDLE);
    block_port(plant, false);
    run_ms(plant, 10);
    assert_failure(replies[0], FM_ERR_CANCELLED, 0, "the master went idle");
    assert_failure(replies[1], FM_ERR_CANCELLED, 0, "the master went idle");
    assert_int_equal(replies[2].calls + replies[3].calls, 2);
    assert_reply(replies[2], "");
    assert_reply(replies[3], "");
    assert_int_equal(count_frames(plant, "42C#*"), 2);
    free_plant(plant);
}

static void the_watchdog_cancels_a_waiting_start_but_not_an_abort(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(NETWORK ONE "service = 0x30/1/0x4B\n");
    struct recorded_reply start = {0};
    struct recorded_reply aborted = {0};
    assert_ok(fm_master_set_watchdog(plant->master, FM_MS(20)));
    write_outputs(plant->device, "55");
    block_port(plant, true);
    request(plant, DN_SERVICE_START, "", &start);
    assert_ok(fm_devicenet_request(plant->network, 5, 0x4B, 0x30, 1, NULL, 0, 0, record_reply,
                                   &aborted, NULL));
    run_ms(plant, 50);
    block_port(plant, false);
    run_ms(plant, 10);
    assert_failure(start, FM_ERR_CANCELLED, 0, "watchdog");
    assert_int_equal(aborted.calls, 1);
    assert_reply(aborted, "");
    assert_int_equal(count_frames(plant, "42C#*"), 1);
    free_plant(plant);
}

static void a_write_that_has_left_is_seen_through_and_half_of_one_is_not(void **state)
{
    (void)state;
    for (int fragmented = 0; fragmented <= 1; fragmented++) {
        struct virtual_plant *plant = devicenet_running(NETWORK ONE);
        struct recorded_reply reply = {0};
        finish_scan(plant);
        request(plant, DN_SERVICE_SET, fragmented ? "01 0102030405060708090A" : "01 01", &reply);
        run_for(plant, FM_US(50));
        fm_device_set_mode(plant->device, FM_MODE_IDLE);
        run_ms(plant, 2500);
        assert_int_equal(reply.calls, 1);
        assert_status(reply.status, fragmented ? FM_ERR_CANCELLED : FM_OK);
        assert_int_equal(count_frames(plant, "42C#*"), 1);
        assert_int_equal(plain_of(slave_of(plant))->scratch_length, !fragmented);
        free_plant(plant);
    }
}

static void a_stop_does_not_wait_out_a_request_that_is_never_answered(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_running(NETWORK ONE "service = 0x64/1/7\nsim_habits = silent-refusals\n");
    struct recorded_reply read = {0};
    struct recorded_reply stop = {0};
    struct recorded_reply start = {0};
    request(plant, DN_SERVICE_GET, "63", &read);
    request(plant, DN_SERVICE_START, "", &start);
    request(plant, DN_SERVICE_STOP, "", &stop);
    run_ms(plant, 1010);
    assert_status(read.status, FM_ERR_TIMEOUT);
    assert_failure(start, FM_ERR_CANCELLED, 0, "a Stop is waiting");
    assert_int_equal(stop.calls, 1);
    assert_ok(stop.status);
    free_plant(plant);
}

static void a_write_that_timed_out_in_a_stall_is_not_sent(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(NETWORK ONE);
    struct recorded_reply reply = {0};
    assert_ok(fm_devicenet_write_attribute(plant->network, 5, 0x64, 1, 1, "\xAA", 1, FM_MS(100),
                                           record_reply, &reply, NULL));
    assert_ok(fm_sim_stall(plant->master, FM_MS(101)));
    run_ms(plant, 50);
    assert_failure(reply, FM_ERR_TIMEOUT, 0, "it could not be sent within 100 ms");
    assert_int_equal(count_frames(plant, "42C#*"), 0);
    free_plant(plant);
}

static void a_group_has_no_member_that_skips_scans(void **state)
{
    (void)state;
    assert_plant_refused(NETWORK ONE "group = pair\nbackground = yes\n", "outside a group");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_group_has_no_member_that_skips_scans),
        cmocka_unit_test(a_write_that_timed_out_in_a_stall_is_not_sent),
        cmocka_unit_test(idle_leaves_at_the_moment_of_expiry_though_another_device_is_written),
        cmocka_unit_test(a_write_from_before_a_long_idle_is_not_sent),
        cmocka_unit_test(a_write_from_before_a_stop_is_not_sent),
        cmocka_unit_test(a_device_that_is_plugged_in_late_gets_no_old_write),
        cmocka_unit_test(outputs_that_expire_halfway_through_their_fragments_are_not_completed),
        cmocka_unit_test(one_device_or_the_network_is_idled_at_once_however_briefly),
        cmocka_unit_test(idling_one_strobed_device_clears_its_bit_and_sends_nobody_else_a_new_one),
        cmocka_unit_test(idle_outputs_replace_every_empty_message),
        cmocka_unit_test(long_idle_outputs_go_in_fragments_and_the_strobe_bit_follows_them),
        cmocka_unit_test(a_group_leaves_in_one_scan_and_is_read_as_one),
        cmocka_unit_test(going_idle_cancels_what_would_act_even_in_the_queue_but_no_read_or_stop),
        cmocka_unit_test(the_watchdog_cancels_a_waiting_start_but_not_an_abort),
        cmocka_unit_test(a_write_that_has_left_is_seen_through_and_half_of_one_is_not),
        cmocka_unit_test(a_stop_does_not_wait_out_a_request_that_is_never_answered),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
