/* An ignored question costs only its answer, and an error names what was seen. */
#include "mechatrolink/sim_network.h"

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
        struct sim_network *net = net_start(NETWORK_1MS UNIT "sim_model = m3epff0\nsync = yes\n");
        struct ignorance ignorance = {questions[i / 2][0], questions[i / 2][1], i % 2 == 0, false};
        net_filter(net, ignore_question, &ignorance);
        assert_true(await_state(net->unit, FM_STATE_ONLINE, FM_MS(300)) > FM_MS(100));
        assert_int_equal(net_info(net, 3).device_version, i / 2 == 0 ? 0 : 0x0100);
        assert_int_equal(net_info(net, 3).max_cycle, FM_MS(8));
        assert_int_equal(rig_count_events(net->rig, FM_ERR_NO_RESPONSE, ""), 0);
        net_free(net);
    }
}

static void a_short_break_in_start_up_costs_no_answer(void **state)
{
    (void)state;
    struct sim_network *net = net_start(NETWORK_1MS UNIT "vendor = 7\n");
    struct ignorance ignorance = {0x03, 0x01, false, false};
    net_filter(net, ignore_question, &ignorance);
    net_run(net, FM_MS(70));
    net_filter(net, NULL, NULL);
    await_state(net->unit, FM_STATE_ONLINE, FM_MS(50));
    assert_int_equal(net_info(net, 3).vendor, 7);
    net_free(net);
}

static void an_ignored_read_fails_and_the_station_stays_online(void **state)
{
    (void)state;
    for (int responds = 0; responds < 2; responds++) {
        struct sim_network *net = net_online(NETWORK_1MS UNIT);
        struct ignorance ignorance = {0x03, 0x80, responds != 0, false};
        fm_time asked = fm_master_now(net->master);
        net_filter(net, ignore_question, &ignorance);
        net_expect(net, fm_mechatrolink_read_id(net->network, 3, 0x80, 32, REPLY(net)),
                   FM_ERR_TIMEOUT);
        assert_contains(net->reply.message, "answers other commands, but ignores this one");
        assert_true(fm_master_now(net->master) - asked < FM_MS(250));
        net_expect(net, fm_mechatrolink_read_id(net->network, 3, 0x01, 4, REPLY(net)), FM_OK);
        assert_int_equal(net->rig->event_count, 0);
        net_free(net);
    }
}

static void assert_lost(struct sim_network *net, const char *words)
{
    const char *message = NULL;
    net_run(net, FM_MS(300));
    assert_device_error(net->unit, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, words);
    (void)fm_device_error(net->unit, &message);
    assert_null(strstr(message, "cable"));
}

static void sends_that_the_kernel_refuses_are_named(void **state)
{
    (void)state;
    for (int was_online = 0; was_online < 2; was_online++) {
        struct sim_network *net = (was_online ? net_online : net_start)(NETWORK_1MS UNIT);
        tap_of(net->network->node.port)->send_errno = EPERM;
        assert_lost(net, "the kernel refuses our frames");

        tap_of(net->network->node.port)->send_errno = 0;
        assert_ok(fm_sim_set_plugged(net->unit, false));
        net_run(net, FM_MS(200));
        assert_device_error(net->unit, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "check its power");
        net_free(net);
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
        struct sim_network *net = (i % 2 == 0 ? net_online : net_start)(NETWORK_1MS UNIT);
        struct damage damage = cases[i / 2].damage;
        net_filter(net, damage_frames, &damage);
        assert_lost(net, cases[i / 2].words);
        assert_int_equal(rig_count_events(net->rig, FM_ERR_NO_RESPONSE, ""), 1);
        net_free(net);
    }
}

static void frames_of_another_format_are_mentioned(void **state)
{
    (void)state;
    struct sim_network *net = net_start(NETWORK_1MS UNIT);
    struct damage damage = {AT_TYPE, 0xF0};
    net_filter(net, damage_frames, &damage);
    net_run(net, FM_MS(200));
    assert_device_error(net->unit, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "Frames of another format do come in");
    net_free(net);
}

static bool fail_checksum(struct packet *packet, void *user)
{
    const struct sim_network *net = user;
    if (packet->data[2] == 3) {
        port_dropped(net->network->node.port, FM_DROP_CHECKSUM, 1);
    }
    return packet->data[2] != 3;
}

static void frames_that_the_port_drops_are_named(void **state)
{
    (void)state;
    struct sim_network *net = net_online(NETWORK_1MS UNIT);
    net_filter(net, fail_checksum, net);
    assert_lost(net, "frames that may be its own are dropped as checksum");
    net_free(net);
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
