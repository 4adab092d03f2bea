/* Slaves with the habits of real firmware, and errors that name what was seen. */
#include <errno.h>

#include "devicenet/helpers.h"
#include "devicenet/scanner/scanner.h"

#define ONE POLLED("d", 5, 1, 1)
#define QUIET ONE "sim_habits = ignores-idle\n"

static struct virtual_plant *driven(const char *plant_text)
{
    struct virtual_plant *plant = devicenet_start(plant_text);
    write_outputs(plant->device, "55");
    run_ms(plant, 5000);
    set_mode(plant, FM_MODE_RUN);
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(50));
    assert_true(sim_is_driven(plant->device));
    return plant;
}

static void pull_cable(struct virtual_plant *plant, int64_t milliseconds)
{
    assert_ok(fm_sim_set_plugged(plant->device, false));
    run_ms(plant, milliseconds);
    assert_ok(fm_sim_set_plugged(plant->device, true));
}

static void assert_needs_fresh_outputs(struct virtual_plant *plant)
{
    plant->spy->count = 0;
    run_ms(plant, 4000);
    assert_int_equal(count_frames(plant, "42D#55") + count_frames(plant, "400#20*"), 0);
    assert_true(fm_device_held(plant->device));
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "takes the connection but ignores idle");
    write_outputs(plant->device, "01");
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(50));
    assert_sim_outputs(plant->device, "01");
}

static void a_slave_that_ignores_idle_is_driven_again_with_fresh_outputs_only(void **state)
{
    (void)state;
    static const char *const plants[] = {NETWORK QUIET, NETWORK QUIET "connection = strobe\n"};
    for (size_t i = 0; i < COUNT_OF(plants); i++) {
        struct virtual_plant *plant = driven(plants[i]);
        pull_cable(plant, 1000);
        assert_needs_fresh_outputs(plant);

        set_mode(plant, FM_MODE_IDLE);
        run_ms(plant, 500);
        assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                            "fell silent on being sent idle");
        set_mode(plant, FM_MODE_RUN);
        assert_needs_fresh_outputs(plant);
        free_plant(plant);
    }
}

static void a_write_for_a_slave_that_then_vanishes_before_it_is_online_is_old(void **state)
{
    (void)state;
    for (int running = 0; running <= 1; running++) {
        struct virtual_plant *plant = driven(NETWORK QUIET);
        set_mode(plant, FM_MODE_IDLE);
        run_ms(plant, 600);
        set_mode(plant, running ? FM_MODE_RUN : FM_MODE_IDLE);
        write_outputs(plant->device, "55");
        assert_false(fm_device_held(plant->device));
        pull_cable(plant, running ? 1200 : 10000);
        set_mode(plant, FM_MODE_RUN);
        assert_needs_fresh_outputs(plant);
        free_plant(plant);
    }
}

static void idle_outputs_keep_such_a_slave_online(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK QUIET "idle_outputs = 00\n");
    await_online(plant);
    run_ms(plant, 2000);
    assert_int_equal(status_of(plant->device).missed + status_of(plant->device).timeouts, 0);
    free_plant(plant);
}

static void idle_outputs_keep_junk_from_a_slave_that_ignores_the_length_of_a_poll(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK POLLED("d", 5, 1, 4) "sim_habits = junk-on-idle\n" POLLED(
            "safe", 6, 1, 4) "sim_habits = junk-on-idle\nidle_outputs = 00000000\n");
    await_online(plant);
    assert_sim_outputs(plant->device, "0E 01 01 02"); /* the request for its device type */
    assert_sim_outputs(device_named(plant, "safe"), "00000000");
    free_plant(plant);
}

#define TACITURN "sim_habits = silent-refusals, hides-sizes\n"

static void start_up_does_without_the_answers_that_it_does_not_need(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK POLLED("d", 5, 1, 0) "connection = cos\n" TACITURN BYSTANDER);
    slave_of(plant)->quirks.no_output_connection = true;
    assert_in_range(await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(10)), FM_MS(6500),
                    FM_MS(6600));
    assert_int_equal(count_frames(plant, "42E#004B03010100"), 1);
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, ""), 0);
    assert_undisturbed(plant);
    free_plant(plant);
}

static void an_attribute_that_cannot_be_read_is_written(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK ONE "attribute = 0x70/1/1 u8 9\n");
    lose_frames(plant, "42C#000E700101", 0, 1);
    run_ms(plant, 3000);
    lose_frames(plant, "42C#400E700101", 0, 1);
    await_online(plant);
    assert_int_equal(plain_of(slave_of(plant))->settings_written, 1);
    free_plant(plant);
}

static void one_lost_frame_does_not_skip_the_size_check(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK ONE);
    slave_of(plant)->layout.outputs = 2;
    lose_frames(plant, "42C#400E050208", 0, 1);
    run_ms(plant, 4000);
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_SIZE_MISMATCH, "consumes 2 bytes");
    free_plant(plant);
}

static void old_connections_are_taken_back_from_a_slave_that_refuses_in_silence(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK ONE SCRIPTED "ucmm = no\nconnection = strobe\n");
    PLAY(plant, {"42E#004B03010100", "42B#00940B02"}, {"42C#400E030105", ""},
         {"42E#004C030102", ""}, {"42E#404C030104", "42B#40CC"}, {"42E#004C030108", ""},
         {"42E#404C030110", ""}, {"42E#004C030120", ""}, {"42E#404C030101", "42B#40CC"},
         {"42E#004B03010100", ""});
    assert_int_equal(count_frames(plant, "42E#004B03010100"), 2);
    free_plant(plant);
}

struct surveyed {
    struct recorded_reply reply;
    fm_devicenet_node node;
};

static void take_survey(const fm_reply *reply, void *user)
{
    struct surveyed *surveyed = user;
    record_reply(reply, &surveyed->reply);
    (void)fm_devicenet_parse_survey(reply, &surveyed->node);
}

static struct surveyed survey(struct virtual_plant *plant, fm_time timeout)
{
    struct surveyed surveyed = {.node.size = sizeof surveyed.node};
    assert_ok(fm_devicenet_survey(plant->network, 5, timeout, take_survey, &surveyed, NULL));
    await_reply(plant->master, &surveyed.reply);
    return surveyed;
}

static bool ignore_identity_attribute(struct packet *packet, void *attribute)
{
    return packet->id != 0x42C || packet->length != 5 || packet->data[2] != DN_CLASS_IDENTITY ||
           packet->data[4] != *(const unsigned *)attribute;
}

static void silence_costs_a_survey_only_that_answer(void **state)
{
    (void)state;
    for (unsigned attribute = DN_IDENTITY_VENDOR; attribute <= DN_IDENTITY_NAME; attribute++) {
        struct virtual_plant *plant = devicenet_start(NETWORK POLLED(
            "d", 5, 2, 1) UNLISTED "vendor = 99\nproduct_code = 7\nsim_habits = silent-refusals\n");
        slave_of(plant)->quirks.no_allocation_info = true;
        wire_of(plant, "line")->filter = ignore_identity_attribute;
        wire_of(plant, "line")->filter_user = &attribute;
        await_network(plant);
        struct surveyed found = survey(plant, 0);
        assert_ok(found.reply.status);
        assert_int_equal(found.node.vendor, attribute == DN_IDENTITY_VENDOR ? 0 : 99);
        assert_int_equal(found.node.product_code, attribute == DN_IDENTITY_PRODUCT_CODE ? 0 : 7);
        assert_int_equal(found.node.sizes[FM_DEVICENET_POLL].inputs, 2);
        assert_int_equal(found.node.sizes[FM_DEVICENET_POLL].outputs, 1);
        assert_false(found.node.sizes[FM_DEVICENET_STROBE].known);
        free_plant(plant);
    }
}

static void a_survey_that_runs_out_of_time_gives_what_it_has_but_a_lost_node_fails_it(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK ONE UNLISTED "vendor = 99\n" TACITURN);
    await_network(plant);
    struct surveyed found = survey(plant, FM_SECONDS(4));
    assert_ok(found.reply.status);
    assert_int_equal(found.node.vendor, 99);
    run_ms(plant, 2000);
    lose_frames(plant, "42B#*", 3, 1000);
    assert_failure(survey(plant, 0).reply, FM_ERR_TIMEOUT, 0, "stopped answering");
    free_plant(plant);
}

static void reads_that_are_ignored_cost_neither_the_io_nor_the_next_read(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_running(NETWORK POLLED("bystander", 5, 2, 2) "sim_habits = silent-refusals\n");
    for (int i = 0; i < 3; i++) {
        assert_status(read_attribute(plant, 5, 1, 1, 99).status, FM_ERR_TIMEOUT);
    }
    assert_reply(read_attribute(plant, 5, 1, 1, 3), "0100");
    assert_undisturbed(plant);
    free_plant(plant);
}

static bool garble(struct packet *packet, void *id)
{
    if (packet->id == *(const uint32_t *)id && packet->length > 0) {
        packet->data[0] ^= 0x40; /* a fragment's type, or a transaction ID */
    }
    return true;
}

static void assert_blames(const struct virtual_plant *plant, const char *words)
{
    const char *message = NULL;
    assert_status(fm_device_error(plant->device, &message), FM_ERR_NO_RESPONSE);
    assert_contains(message, words);
    assert_null(strstr(message, "power"));
}

static void frames_that_are_dropped_are_named_and_the_cable_is_not_blamed(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(NETWORK POLLED("d", 5, 20, 1));
    struct wire *wire = wire_of(plant, "line");
    uint32_t id = 0x3C5;
    wire->filter = garble;
    wire->filter_user = &id;
    await_state(plant->device, FM_STATE_OFFLINE, FM_MS(500));
    assert_blames(plant, "its frames arrive, but are dropped: they are not fragments in sequence");
    id = 0x42B;
    run_ms(plant, 10000);
    assert_blames(plant, "are dropped: they come too late for explicit_timeout, or have the wrong");
    free_plant(plant);
}

static void answers_for_another_master_or_connection_are_named(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK ONE SCRIPTED);
    PLAY(plant, {"42E#004B03010100", "42B#05CB00"});
    await_state(plant->device, FM_STATE_OFFLINE, FM_MS(1100));
    assert_blames(plant, "they are addressed to another MAC ID than ours");
    free_plant(plant);

    plant = devicenet_running(NETWORK ONE);
    lose_frames(plant, "3C5#*", 0, 1000);
    run_ms(plant, 100);
    send_frames(plant, "345#00");
    await_state(plant->device, FM_STATE_OFFLINE, FM_MS(500));
    assert_blames(plant, "they belong to another type of connection");
    free_plant(plant);
}

static void a_response_that_never_ends_is_named(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(NETWORK POLLED("d", 5, 20, 1));
    lose_frames(plant, "3C5#82*", 0, 1000);
    await_state(plant->device, FM_STATE_OFFLINE, FM_MS(500));
    assert_blames(plant, "its messages lack their last fragment");
    free_plant(plant);
}

static void sends_that_the_kernel_refuses_are_named_and_make_no_duplicate_check(void **state)
{
    (void)state;
    for (int online = 0; online <= 1; online++) {
        struct virtual_plant *plant =
            online ? devicenet_running(NETWORK ONE) : devicenet_start(NETWORK ONE);
        tap_of(plant->network->node.port)->send_errno = EPERM;
        run_ms(plant, 5000);
        assert_network_error(plant, FM_STATE_FAULT, FM_ERR_SYSTEM, "the kernel refuses our frames");
        assert_device_error(plant->device, FM_STATE_OFFLINE,
                            online ? FM_ERR_NO_RESPONSE : FM_ERR_SYSTEM, "Operation not permitted");
        tap_of(plant->network->node.port)->send_errno = 0;
        fm_time taken = await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(4));
        assert_true(online || taken > FM_SECONDS(2));
        assert_network_error(plant, FM_STATE_ONLINE, FM_OK, "");
        free_plant(plant);
    }
}

/* A scan asks every address at once, so the frame for the last waits behind all the others. */
static void a_stall_that_outlasts_our_queued_frames_hides_no_node(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 63, 2, 1) UNLISTED);
    struct recorded_reply last = {0};
    await_network(plant);
    for (unsigned mac = 1; mac < DN_NODES; mac++) {
        assert_ok(fm_devicenet_survey(plant->network, mac, 0, mac == 63 ? record_reply : NULL,
                                      &last, NULL));
    }
    run_ms(plant,
           501); /* both UCMM Opens have gone unanswered, and the first Allocates have left */
    assert_ok(fm_sim_stall(plant->master, FM_MS(300)));
    await_reply(plant->master, &last);
    assert_true(fm_network_drops(plant->network, FM_DROP_TX_EXPIRED) > 0);
    assert_string_equal(last.message, "");
    assert_ok(last.status);
    free_plant(plant);
}

static void frames_of_ours_that_keep_expiring_are_named(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK ONE SCRIPTED);
    struct dn_scanner *scanner = plant->network->node.engine;
    await_network(plant);
    for (int stall = 0; stall < 12; stall++) {
        dn_queue_push(&scanner->queue, (struct dn_frame){.id = 0x7BE},
                      fm_master_now(plant->master));
        assert_ok(fm_sim_stall(plant->master, FM_MS(300)));
        run_ms(plant, 100);
    }
    assert_blames(plant, "some of our frames could not be sent in time");
    free_plant(plant);
}

static void a_controller_that_nobody_acknowledges_is_blamed_before_the_device(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(NETWORK ONE);
    assert_ok(fm_sim_set_plugged(plant->device, false));
    node_signal(&plant->network->node, PORT_CAN_NO_ACK, NULL);
    run_ms(plant, 5000);
    assert_blames(plant, "no node at all acknowledges our frames");
    free_plant(plant);
}

static void an_injected_alarm_shows_in_heartbeats_and_the_identity_status(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(NETWORK ONE);
    assert_ok(fm_sim_set_alarms(plant->device, 1, 1));
    run_ms(plant, 10);
    assert_seen(plant, "42B#05CD010004010000");
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, "reports a fault"), 1);
    assert_reply(read_attribute(plant, 5, 1, 1, 5), "0105");
    assert_ok(fm_sim_set_alarms(plant->device, 0, 1));
    run_ms(plant, 1100);
    assert_int_equal(count_events(plant, FM_OK, "no more faults"), 1);
    assert_reply(read_attribute(plant, 5, 1, 1, 5), "0101");
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_slave_that_ignores_idle_is_driven_again_with_fresh_outputs_only),
        cmocka_unit_test(a_write_for_a_slave_that_then_vanishes_before_it_is_online_is_old),
        cmocka_unit_test(idle_outputs_keep_such_a_slave_online),
        cmocka_unit_test(idle_outputs_keep_junk_from_a_slave_that_ignores_the_length_of_a_poll),
        cmocka_unit_test(start_up_does_without_the_answers_that_it_does_not_need),
        cmocka_unit_test(an_attribute_that_cannot_be_read_is_written),
        cmocka_unit_test(one_lost_frame_does_not_skip_the_size_check),
        cmocka_unit_test(old_connections_are_taken_back_from_a_slave_that_refuses_in_silence),
        cmocka_unit_test(silence_costs_a_survey_only_that_answer),
        cmocka_unit_test(a_survey_that_runs_out_of_time_gives_what_it_has_but_a_lost_node_fails_it),
        cmocka_unit_test(reads_that_are_ignored_cost_neither_the_io_nor_the_next_read),
        cmocka_unit_test(frames_that_are_dropped_are_named_and_the_cable_is_not_blamed),
        cmocka_unit_test(answers_for_another_master_or_connection_are_named),
        cmocka_unit_test(a_response_that_never_ends_is_named),
        cmocka_unit_test(sends_that_the_kernel_refuses_are_named_and_make_no_duplicate_check),
        cmocka_unit_test(a_stall_that_outlasts_our_queued_frames_hides_no_node),
        cmocka_unit_test(frames_of_ours_that_keep_expiring_are_named),
        cmocka_unit_test(a_controller_that_nobody_acknowledges_is_blamed_before_the_device),
        cmocka_unit_test(an_injected_alarm_shows_in_heartbeats_and_the_identity_status),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
