/* An ignored question costs only its answer, and an error names what was seen. */
#include "mechatrolink/helpers.h"

#include <errno.h>

/* A station that gives no response at all to one command, or responds as if it had been a NOP. */
struct ignorance {
    uint8_t code;
    uint8_t argument;
    bool responds;
    bool asked;
};

static bool ignore_question(struct packet *packet, void *user)
{
    struct ignorance *ignorance = user;
    uint8_t *payload = packet->data + AT_PAYLOAD;
    if (is_data_to(packet->data, 3)) {
        ignorance->asked = payload[0] == ignorance->code && payload[4] == ignorance->argument;
        payload[0] = ignorance->asked ? 0x00 : payload[0];
    }
    return !is_data_from(packet->data, 3) || !ignorance->asked || ignorance->responds;
}

static void start_up_goes_on_without_an_answer(void **state)
{
    (void)state;
    static const uint8_t questions[][2] = {{0x03, 0x03}, {0x03, 0x1A}, {0x01, 0x00}};
    for (size_t i = 0; i < 2 * COUNT_OF(questions); i++) {
        struct virtual_plant *plant =
            mechatrolink_start(NETWORK_1MS UNIT "sim_model = m3epff0\nsync = yes\n");
        struct ignorance ignorance = {questions[i / 2][0], questions[i / 2][1], i % 2 == 0, false};
        filter_frames(plant, ignore_question, &ignorance);
        assert_true(await_state(plant->device, FM_STATE_ONLINE, FM_MS(300)) > FM_MS(100));
        assert_int_equal(info_of(plant, 3).device_version, i / 2 == 0 ? 0 : 0x0100);
        assert_int_equal(info_of(plant, 3).max_cycle, FM_MS(8));
        assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, ""), 0);
        free_plant(plant);
    }
}

static void a_short_break_in_start_up_costs_no_answer(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT "vendor = 7\n");
    struct ignorance ignorance = {0x03, 0x01, false, false};
    filter_frames(plant, ignore_question, &ignorance);
    run_for(plant, FM_MS(70));
    filter_frames(plant, NULL, NULL);
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(50));
    assert_int_equal(info_of(plant, 3).vendor, 7);
    free_plant(plant);
}

static void an_ignored_read_fails_and_the_station_stays_online(void **state)
{
    (void)state;
    for (int responds = 0; responds < 2; responds++) {
        struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
        struct ignorance ignorance = {0x03, 0x80, responds != 0, false};
        fm_time asked = fm_master_now(plant->master);
        filter_frames(plant, ignore_question, &ignorance);
        expect_outcome(plant, fm_mechatrolink_read_id(plant->network, 3, 0x80, 32, REPLY(plant)),
                       FM_ERR_TIMEOUT);
        assert_contains(plant->reply.message, "answers other commands, but ignores this one");
        assert_true(fm_master_now(plant->master) - asked < FM_MS(250));
        expect_outcome(plant, fm_mechatrolink_read_id(plant->network, 3, 0x01, 4, REPLY(plant)),
                       FM_OK);
        assert_int_equal(plant->event_count, 0);
        free_plant(plant);
    }
}

static void assert_lost(struct virtual_plant *plant, const char *words)
{
    const char *message = NULL;
    run_for(plant, FM_MS(300));
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, words);
    (void)fm_device_error(plant->device, &message);
    assert_null(strstr(message, "cable"));
}

static void sends_that_the_kernel_refuses_are_named(void **state)
{
    (void)state;
    for (int was_online = 0; was_online < 2; was_online++) {
        struct virtual_plant *plant =
            (was_online ? mechatrolink_running : mechatrolink_start)(NETWORK_1MS UNIT);
        tap_of(plant->network->node.port)->send_errno = EPERM;
        assert_lost(plant, "the kernel refuses our frames");

        tap_of(plant->network->node.port)->send_errno = 0;
        assert_ok(fm_sim_set_plugged(plant->device, false));
        run_for(plant, FM_MS(200));
        assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "check its power");
        free_plant(plant);
    }
}

struct damage {
    size_t at;
    uint8_t value;
};

static bool damage_frames(struct packet *packet, void *user)
{
    const struct damage *damage = user;
    if (packet->data[2] == 3) {
        packet->data[damage->at] = damage->value;
    }
    return true;
}

static void frames_that_come_and_are_dropped_are_named(void **state)
{
    (void)state;
    static const struct {
        struct damage damage;
        const char *words;
    } cases[] = {
        {{6, 0x70}, "frames come from it, but are dropped as truncated"},
        {{0, 0x02}, "frames come from it, but are dropped as unexpected"},
    };
    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++) {
        struct virtual_plant *plant =
            (i % 2 == 0 ? mechatrolink_running : mechatrolink_start)(NETWORK_1MS UNIT);
        struct damage damage = cases[i / 2].damage;
        filter_frames(plant, damage_frames, &damage);
        assert_lost(plant, cases[i / 2].words);
        assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, ""), 1);
        free_plant(plant);
    }
}

static void frames_of_another_format_are_mentioned(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
    struct damage damage = {AT_TYPE, 0xF0};
    filter_frames(plant, damage_frames, &damage);
    run_for(plant, FM_MS(200));
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "Frames of another format do come in");
    free_plant(plant);
}

static bool fail_checksum(struct packet *packet, void *user)
{
    const struct virtual_plant *plant = user;
    if (packet->data[2] == 3) {
        port_dropped(plant->network->node.port, FM_DROP_CHECKSUM, 1);
    }
    return packet->data[2] != 3;
}

static void frames_that_the_port_drops_are_named(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    filter_frames(plant, fail_checksum, plant);
    assert_lost(plant, "frames that may be its own are dropped as checksum");
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(start_up_goes_on_without_an_answer),
        cmocka_unit_test(a_short_break_in_start_up_costs_no_answer),
        cmocka_unit_test(an_ignored_read_fails_and_the_station_stays_online),
        cmocka_unit_test(sends_that_the_kernel_refuses_are_named),
        cmocka_unit_test(frames_that_come_and_are_dropped_are_named),
        cmocka_unit_test(frames_of_another_format_are_mentioned),
        cmocka_unit_test(frames_that_the_port_drops_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
