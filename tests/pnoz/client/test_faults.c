/* The cyclic exchange on a bad line, or with a controller that refuses. */
#include "pnoz/scripted_peer.h"

#include <errno.h>

#include "pnoz/sim/controller.h"

static int64_t cycles(const struct virtual_plant *plant)
{
    return fm_network_stat(plant->network, FM_STAT_CYCLES);
}

static void a_reply_may_be_split_anywhere(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED);
    uint8_t bytes[64];
    size_t length = from_hex(IMAGE_REPLY, bytes, sizeof bytes);
    for (size_t cut = 1; cut < length; cut++) {
        expect(plant, IMAGE_IDLE);
        spy_send(plant->spy, &(struct frame){.data = bytes, .length = cut});
        expect_silence(plant, FM_MS(200));
        assert_int_equal(cycles(plant), cut - 1);
        spy_send(plant->spy, &(struct frame){.data = bytes + cut, .length = length - cut});
    }
    run_for(plant, FM_MS(1));
    assert_int_equal(cycles(plant), length - 1);
    assert_inputs(plant->device, O0_O5_O127);
    free_plant(plant);
}

static void the_reply_is_found_among_whatever_else_comes(void **state)
{
    (void)state;
    static const struct {
        const char *stream;
        fm_drop reason;
    } cases[] = {
        {"00 FF 05 10 05 15 " IMAGE_REPLY "10 10", FM_DROP_FOREIGN},
        {TABLE_REPLY IMAGE_IDLE IMAGE_REPLY IMAGE_REPLY_ZEROS ERROR_68, FM_DROP_UNEXPECTED},
        {IMAGE_REPLY_BAD_BCC IMAGE_REPLY, FM_DROP_CHECKSUM},
        {"05 15 00 26 DC 04 00 " IMAGE_REPLY, FM_DROP_MALFORMED},
        {"05 15 00 2D " IMAGE_REPLY, FM_DROP_TRUNCATED},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED);
        exchange(plant, IMAGE_IDLE, cases[i].stream);
        assert_inputs(plant->device, O0_O5_O127);
        assert_int_equal(cycles(plant), 1);
        assert_true(fm_network_drops(plant->network, cases[i].reason) > 0);
        free_plant(plant);
    }
}

static void what_began_before_the_request_is_not_its_reply(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED);
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY "05 15 00 26 DC 04 00 00 ");
    exchange(plant, IMAGE_IDLE, ZEROS_16 "10 14 00 " ZEROS_13 "00 FC 10");
    assert_inputs(plant->device, O0_O5_O127);
    assert_int_equal(cycles(plant), 1);
    free_plant(plant);
}

static void an_error_behind_a_false_header_is_found_at_the_timeout(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED);
    for (int i = 0; i < 3; i++) {
        exchange(plant, IMAGE_IDLE, "05 15 00 26 " ERROR_68);
    }
    expect(plant, IMAGE_IDLE);
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_REFUSED, "0x68");
    free_plant(plant);
}

static void the_third_bad_reply_in_a_row_is_a_fault(void **state)
{
    (void)state;
    static const struct {
        const char *reply;
        fm_status status;
        const char *words;
    } cases[] = {
        {IMAGE_REPLY_BAD_BCC, FM_ERR_PROTOCOL, "the reply to request 5C has a wrong BCC"},
        {"05 15 00 05 DC 04 00 00 20 10", FM_ERR_PROTOCOL, "has the wrong length"},
        {"05 15 00 05 62 00 00 00 9E 00", FM_ERR_PROTOCOL, "does not end with 0x10"},
        {FORMAT_ERROR, FM_ERR_REFUSED, "0x02 (the request's format is wrong)"},
        {ERROR_62, FM_ERR_REFUSED, "safety/guard: request 5C refused with 0x62"},
        {ERROR_63, FM_ERR_REFUSED, "set read_only = yes"},
        {ERROR_64, FM_ERR_REFUSED, "0x64 (the request is unknown); set mask"},
        {ERROR_67, FM_ERR_REFUSED, "0x67 (the table or segment is not available)"},
        {"05 15 00 05 65 00 00 00 9B 10", FM_ERR_REFUSED, "0x65 (a code that the manual"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
        exchange(plant, IMAGE_LIVE, ERROR_64);
        exchange(plant, IMAGE_LIVE, ERROR_64);
        exchange(plant, IMAGE_LIVE, IMAGE_REPLY);
        exchange(plant, IMAGE_LIVE, cases[i].reply);
        exchange(plant, IMAGE_LIVE, cases[i].reply);
        expect(plant, IMAGE_LIVE);
        assert_inputs(plant->device, O0_O5_O127);
        say(plant, cases[i].reply);
        expect(plant, IMAGE_IDLE);
        assert_device_error(plant->device, FM_STATE_FAULT, cases[i].status, cases[i].words);
        assert_stale(plant->device);
        say(plant, IMAGE_REPLY_ZEROS);
        assert_inputs(plant->device, ZEROS_16);
        free_plant(plant);
    }
}

static void a_controller_that_is_behind_with_noise_is_given_time_to_catch_up(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK "timeout = 400ms\n" SCRIPTED);
    for (int i = 0; i < 3; i++) {
        exchange(plant, IMAGE_LIVE, FORMAT_ERROR);
    }
    exchange(plant, IMAGE_IDLE, FORMAT_ERROR); /* idle does not wait */
    struct recorded_reply reply = {0};
    fm_request_id id = 0;
    assert_ok(fm_pnoz_read_segment(plant->network, 91, 0, 0, record_reply, &reply, &id));
    for (int i = 0; i < 10; i++) {
        expect_silence(plant, FM_MS(20)); /* not even that request */
        say(plant, FORMAT_ERROR);
    }
    assert_ok(fm_request_cancel(plant->network, id));
    expect_silence(plant, FM_MS(180));
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY_ZEROS);
    assert_int_equal(fm_device_state(plant->device), FM_STATE_ONLINE);
    free_plant(plant);
}

static void noise_that_passed_for_a_reply_does_not_leave_the_client_one_behind(void **state)
{
    (void)state;
    static const char *const impostors[] = {FORMAT_ERROR, IMAGE_REPLY_BAD_BCC};
    for (size_t i = 0; i < COUNT_OF(impostors); i++) {
        struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
        fm_time asked = expect(plant, IMAGE_LIVE);
        say(plant, impostors[i]);
        assert_about(expect(plant, IMAGE_LIVE) - asked, 50);
        say(plant, IMAGE_REPLY);
        exchange(plant, READ_REQUEST, IMAGE_REPLY_ZEROS READ_REPLY);
        assert_inputs(plant->device, O0_O5_O127);
        exchange(plant, IMAGE_LIVE, IMAGE_REPLY);
        expect(plant, IMAGE_LIVE);
        free_plant(plant);
    }
}

static void a_sync_request_may_itself_be_lost_or_damaged(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    exchange(plant, IMAGE_LIVE, ERROR_62);
    exchange(plant, IMAGE_LIVE, IMAGE_REPLY);
    expect(plant, READ_REQUEST);
    exchange(plant, READ_REQUEST, IMAGE_REPLY_BAD_BCC);
    expect(plant, READ_REQUEST);
    assert_inputs(plant->device, O0_O5_O127);
    say(plant, IMAGE_REPLY_BAD_BCC);
    expect(plant, IMAGE_IDLE);
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_PROTOCOL, "2C/01 has a wrong BCC");
    free_plant(plant);
}

static bool damage_every_second_reply(struct packet *packet, void *user)
{
    unsigned *replies = user;
    if (packet->data[4] >= 0x80 && ++*replies % 2 == 0) {
        packet->data[8] ^= 0x01;
    }
    return true;
}

static void half_the_replies_are_enough(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(NETWORK DEVICE);
    unsigned replies = 0;
    wire_of(plant, "safety")->filter = damage_every_second_reply;
    wire_of(plant, "safety")->filter_user = &replies;
    await_state(device_named(plant, "guard"), FM_STATE_ONLINE, FM_SECONDS(1));
    for (int i = 0; i < 1000; i++) {
        run_for(plant, FM_MS(10));
        assert_inputs(device_named(plant, "guard"), ZEROS_16);
    }
    free_plant(plant);
}

static void inputs_expire_though_the_loop_has_stalled(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    task_schedule(&plant->network->node.task, FM_NEVER);
    expect_silence(plant, FM_MS(1040));
    assert_inputs(plant->device, O0_O5_O127);
    expect_silence(plant, FM_MS(20));
    assert_stale(plant->device);
    free_plant(plant);
}

static void a_controller_that_is_not_ready_vouches_for_nothing(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    exchange(plant, IMAGE_LIVE, ERROR_68);
    assert_stale(plant->device);
    exchange(plant, IMAGE_LIVE, IMAGE_REPLY);
    assert_inputs(plant->device, O0_O5_O127);
    free_plant(plant);
}

static void a_slow_reply_is_waited_for(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    expect(plant, IMAGE_LIVE);
    expect_silence(plant, FM_MS(490));
    say(plant, IMAGE_REPLY_ZEROS);
    assert_inputs(plant->device, ZEROS_16);
    expect(plant, IMAGE_LIVE);
    free_plant(plant);
}

static void a_late_reply_is_never_taken_for_a_fresh_one(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    fm_time asked = expect(plant, IMAGE_LIVE);
    assert_about(expect(plant, READ_REQUEST) - asked, 500);
    say(plant, IMAGE_REPLY_ZEROS);
    expect_silence(plant, FM_MS(100));
    assert_inputs(plant->device, O0_O5_O127);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_LATE), 1);
    say(plant, READ_REPLY);
    exchange(plant, IMAGE_LIVE, IMAGE_REPLY);
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, ""), 0);
    free_plant(plant);
}

static void a_controller_that_is_always_too_slow_never_comes_online(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(NETWORK DEVICE);
    struct pnoz_controller *controller = sim_engine_of(plant, "guard");
    controller->reply_time = FM_MS(600);
    run_for(plant, FM_SECONDS(30));
    assert_int_equal(fm_network_stat(network_named(plant, "safety"), FM_STAT_CYCLES), 0);
    assert_device_error(device_named(plant, "guard"), FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "raise timeout");
    free_plant(plant);
}

static void silence_takes_the_device_offline_and_holds_its_outputs(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    fm_time asked = expect(plant, IMAGE_LIVE);
    expect(plant, READ_REQUEST);
    /* Zeros, in case only the controller's transmit line is broken. Their reply may be an old one.
     */
    assert_about(expect(plant, IMAGE_IDLE) - asked, 1000);
    say(plant, IMAGE_REPLY);
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "no reply within 500 ms");
    assert_stale(plant->device);
    for (int i = 0; i < 5; i++) {
        expect(plant, READ_REQUEST);
    }
    say(plant, READ_REPLY);
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY);
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, ""), 1);
    assert_true(fm_device_held(plant->device));
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY);
    write_outputs(plant->device, I0_I12_I127);
    expect(plant, IMAGE_LIVE);
    free_plant(plant);
}

static void noise_alone_is_named_as_such(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED);
    exchange(plant, IMAGE_IDLE, "48 54 54 50");
    exchange(plant, READ_REQUEST, "48 54 54 50");
    expect(plant, READ_REQUEST);
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "bytes came, but no reply within 500 ms");
    free_plant(plant);
}

static void a_timeout_names_what_was_seen(void **state)
{
    (void)state;
    static const struct {
        const char *stream;
        const char *words;
    } cases[] = {
        {READ_REQUEST, "messages came, but no reply within 500 ms to what was asked"},
        {IMAGE_REPLY, "but a late one to an earlier request; raise timeout"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED);
        expect(plant, IMAGE_IDLE);
        exchange(plant, READ_REQUEST, cases[i].stream);
        expect(plant, READ_REQUEST);
        assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, cases[i].words);
        free_plant(plant);
    }
    struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED);
    tap_of(plant->network->node.port)->send_errno = EPERM;
    expect_silence(plant, FM_SECONDS(2));
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "kernel refuses");
    free_plant(plant);
}

static void ignoring_only_the_cyclic_request_is_noticed(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED);
    for (int i = 0; i < 3; i++) {
        expect(plant, IMAGE_IDLE);
        exchange(plant, READ_REQUEST, ERROR_64);
    }
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "no reply");
    free_plant(plant);
}

/* Neither device is held: the first was never online, and the second is set to resume. */
static void a_controller_gets_zeros_until_it_is_online(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_start(NETWORK SCRIPTED);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(plant->device, I0_I12_I127);
    expect(plant, IMAGE_IDLE);
    for (int i = 0; i < 4; i++) {
        exchange(plant, READ_REQUEST, READ_REPLY);
        expect(plant, IMAGE_IDLE);
    }
    say(plant, IMAGE_REPLY);
    expect(plant, IMAGE_LIVE);
    free_plant(plant);

    plant = pnoz_running(NETWORK SCRIPTED "on_return = resume\n");
    for (int i = 0; i < 3; i++) {
        exchange(plant, IMAGE_LIVE, ERROR_63);
    }
    exchange(plant, IMAGE_IDLE, ERROR_63);
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY);
    expect(plant, IMAGE_LIVE);
    free_plant(plant);
}

static void inputs_that_the_watchdog_cleared_are_not_set_again_unasked(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK "timeout = 2s\n" SCRIPTED);
    expect(plant, IMAGE_LIVE);
    expect_silence(plant, FM_MS(1000));
    say(plant, IMAGE_REPLY);
    expect(plant, IMAGE_IDLE);
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_WATCHDOG, "watchdog of 1 s");
    say(plant, IMAGE_REPLY);
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY);
    write_outputs(plant->device, I0_I12_I127);
    expect(plant, IMAGE_LIVE);
    free_plant(plant);
}

static void the_link_recovers_from_seeded_faults(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(NETWORK DEVICE "on_return = resume\n");
    fm_device *device = device_named(plant, "guard");
    const fm_sim_faults faults = {sizeof faults, 7, 0.05, 0.05, 0.05, 0.05, FM_MS(800)};
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_ok(fm_sim_set_faults(device->network, &faults));
    run_for(plant, FM_SECONDS(600));
    assert_true(count_events(plant, FM_ERR_NO_RESPONSE, "") > 0);
    assert_ok(fm_sim_set_faults(device->network, NULL));
    write_outputs(device, I0_I12_I127);
    run_for(plant, FM_SECONDS(3));
    assert_inputs(device, I0_I12_I127);
    free_plant(plant);
}

static void going_idle_does_not_wait_for_the_line_to_recover(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    expect(plant, IMAGE_LIVE);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    expect(plant, IMAGE_IDLE);
    expect(plant, READ_REQUEST);
    free_plant(plant);
}

static void a_late_reply_does_not_confirm_the_last_zeros(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    expect(plant, IMAGE_LIVE);
    fm_network_close(plant->network);
    exchange(plant, IMAGE_IDLE, IMAGE_REPLY);
    expect(plant, IMAGE_IDLE);
    expect_silence(plant, FM_SECONDS(3));
    free_plant(plant);
}

static void a_stop_clears_inputs_that_were_never_confirmed(void **state)
{
    (void)state;
    struct virtual_plant *plant = pnoz_running(NETWORK SCRIPTED);
    for (int i = 0; i < 3; i++) {
        exchange(plant, IMAGE_LIVE, ERROR_63);
    }
    assert_int_equal(fm_device_state(plant->device), FM_STATE_FAULT);
    fm_network_close(plant->network);
    expect(plant, IMAGE_IDLE);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reply_may_be_split_anywhere),
        cmocka_unit_test(the_reply_is_found_among_whatever_else_comes),
        cmocka_unit_test(what_began_before_the_request_is_not_its_reply),
        cmocka_unit_test(an_error_behind_a_false_header_is_found_at_the_timeout),
        cmocka_unit_test(the_third_bad_reply_in_a_row_is_a_fault),
        cmocka_unit_test(a_controller_that_is_behind_with_noise_is_given_time_to_catch_up),
        cmocka_unit_test(noise_that_passed_for_a_reply_does_not_leave_the_client_one_behind),
        cmocka_unit_test(a_sync_request_may_itself_be_lost_or_damaged),
        cmocka_unit_test(half_the_replies_are_enough),
        cmocka_unit_test(inputs_expire_though_the_loop_has_stalled),
        cmocka_unit_test(a_controller_that_is_not_ready_vouches_for_nothing),
        cmocka_unit_test(a_slow_reply_is_waited_for),
        cmocka_unit_test(a_late_reply_is_never_taken_for_a_fresh_one),
        cmocka_unit_test(a_controller_that_is_always_too_slow_never_comes_online),
        cmocka_unit_test(silence_takes_the_device_offline_and_holds_its_outputs),
        cmocka_unit_test(noise_alone_is_named_as_such),
        cmocka_unit_test(a_timeout_names_what_was_seen),
        cmocka_unit_test(ignoring_only_the_cyclic_request_is_noticed),
        cmocka_unit_test(a_controller_gets_zeros_until_it_is_online),
        cmocka_unit_test(inputs_that_the_watchdog_cleared_are_not_set_again_unasked),
        cmocka_unit_test(the_link_recovers_from_seeded_faults),
        cmocka_unit_test(going_idle_does_not_wait_for_the_line_to_recover),
        cmocka_unit_test(a_late_reply_does_not_confirm_the_last_zeros),
        cmocka_unit_test(a_stop_clears_inputs_that_were_never_confirmed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
