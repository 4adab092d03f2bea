/* Discovery and items by name, through the library and beside a running plant. */
#include "mechatrolink/servo/sim_axis.h"

#include <fieldmaster/items.h>

#include "support/items.h"
#include "util/bytes.h"

#define ANSWER_LIMIT FM_SECONDS(10)

static const struct item_result *scan(struct virtual_plant *plant, fm_time duration)
{
    fm_time start = fm_master_now(plant->master);
    const struct item_result *result = discover(plant->network, duration);
    assert_true(fm_master_now(plant->master) - start <= ANSWER_LIMIT);
    return result;
}

static const struct item_result *access_item(struct virtual_plant *plant, unsigned address,
                                             const char *item, const char *value)
{
    fm_time start = fm_master_now(plant->master);
    const struct item_result *result = ask_item(plant->network, address, item, value);
    assert_true(fm_master_now(plant->master) - start <= ANSWER_LIMIT);
    return result;
}

static void items_are_read_and_written_by_name(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        mechatrolink_start(SERVO_48 OTHER "extended_address = 2\nenabled = no\n");
    uint64_t allocations = allocation_count();
    const struct item_result *result = access_item(plant, 3, "common:0x83", "-5");
    assert_string_equal(result->text, "-5 (0xFFFFFFFB)");
    result = access_item(plant, 3, "common:131:u32", NULL);
    assert_string_equal(result->json,
                        "{\"network\":\"line\",\"address\":3,\"extended_address\":0,"
                        "\"item\":\"common:131:u32\",\"value\":4294967291,\"data\":\"fbffffff\"}");
    result = access_item(plant, 0x0204, "identity", NULL);
    assert_contains(
        result->text,
        "0x04 2    io       48     0000FFFF  00000030  00000100  125 us-64 ms  Fieldmaster");

    assert_ok(fm_sim_set_alarms(plant->device, 0x0710, 0x0910));
    result = access_item(plant, 3, "alarms", NULL);
    assert_contains(result->json, "\"value\":[1808,2320],\"data\":\"10071009\"");
    result = access_item(plant, 3, "alarms", "clear");
    assert_status(result->reply.status, FM_ERR_DEVICE_ALARM);
    assert_int_equal(allocation_count(), allocations);

    assert_status(fm_item_check(plant->network, 3, "config", NULL), FM_ERR_NOT_FOUND);
    assert_status(fm_item_check(plant->network, 3, "1:real", NULL), FM_ERR_NOT_FOUND);
    assert_status(fm_item_check(plant->network, 3, "1:u8", "256"), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_item_check(plant->network, 2, "1", NULL), FM_ERR_OUT_OF_RANGE);
    free_plant(plant);
}

static void an_item_tells_its_type_and_whether_it_is_a_parameter(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(SERVO_48);
    assert_item_info(plant->network, 3, "0x100", "u16", true, false);
    assert_item_info(plant->network, 3, "stored:0x100:i8", "i8", true, false);
    assert_item_info(plant->network, 3, "common-stored:0x21", "i32", true, false);
    assert_item_info(plant->network, 3, "memory:0", "u16", false, false);
    assert_item_info(plant->network, 3, "alarms", "", false, false);
    fm_item_info info = {0};
    assert_status(fm_item_get_info(plant->network, 3, "1", &info), FM_ERR_INVALID_ARGUMENT);
    info.size = sizeof info;
    assert_status(fm_item_get_info(plant->network, 3, "config", &info), FM_ERR_NOT_FOUND);
    free_plant(plant);
}

struct traffic {
    int32_t cycle;
    unsigned interruptions;
};

static void feed(fm_network *network, void *user)
{
    struct traffic *traffic = user;
    fm_servo_motion motion = motion_of(FM_SERVO_INTERPOLATE, ++traffic->cycle, 0);
    assert_ok(fm_servo_move(fm_network_device(network, 0), &motion));
}

static bool count_interruptions(struct packet *packet, void *user)
{
    struct traffic *traffic = user;
    const uint8_t *payload = packet->data + AT_PAYLOAD;
    traffic->interruptions += is_data_to(packet->data, 3) && traffic->cycle > 0 &&
                              (int32_t)get_le32(payload + 12) != traffic->cycle;
    traffic->interruptions +=
        is_data_to(packet->data, 4) && packet->data[1] == 1 && payload[0] != 0x20;
    return true;
}

static void a_discovery_leaves_a_running_plant_alone(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(
        SERVO OTHER
        "extended_address = 1\n"
        "[device spare]\nnetwork = line\naddress = 0xEF\nenabled = no\n"
        "[device absent]\nnetwork = line\naddress = 9\nsimulate = no\n"
        "[device wrong]\nnetwork = line\naddress = 10\nsim_model = m3epf00\nvendor = 1\n");
    struct traffic traffic = {0};
    run_for(plant, FM_MS(200));
    forget_records(plant);
    fm_master_on_cycle(plant->master, feed, &traffic);
    filter_frames(plant, count_interruptions, &traffic);
    uint64_t allocations = allocation_count();
    const struct item_result *result = scan(plant, 0);

    assert_int_equal(allocation_count(), allocations);
    assert_ok(result->reply.status);
    assert_int_equal(traffic.interruptions, 0);
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_OVERRUNS), 0);
    assert_int_equal(plant->event_count, 0);
    assert_contains(result->text, "cycle = 1000us\noutput_timeout = 500ms\n\n[device line_03]");
    assert_contains(result->text, "[device line_04_1]");
    assert_contains(result->table, "NAME\n0x03 0    servo    ");
    assert_contains(result->table, "\n0x0A 0    line/wrong");
    assert_contains(result->text, "; Fieldmaster simulated station\n[device line_ef]");
    assert_contains(
        result->json,
        "\"address\":10,\"extended_address\":0,\"error\":{\"code\":\"identity_mismatch\"");
    assert_null(strstr(result->json, "\"address\":9,"));
    free_plant(plant);
}

/* Station 3 gives no response at all while it is asked for one ID. */
struct ignorance {
    uint8_t id;
    bool asked;
};

static bool ignore_id(struct packet *packet, void *user)
{
    struct ignorance *ignorance = user;
    const uint8_t *payload = packet->data + AT_PAYLOAD;
    if (is_data_to(packet->data, 3)) {
        ignorance->asked = payload[0] == 0x03 && payload[4] == ignorance->id;
    }
    return !ignorance->asked || !is_data_from(packet->data, 3);
}

static void a_station_that_ignores_a_question_is_still_identified(void **state)
{
    (void)state;
    static const uint8_t ids[] = {0x03, 0x05, 0x80};
    for (size_t i = 0; i < COUNT_OF(ids); i++) {
        struct virtual_plant *plant =
            mechatrolink_start(NETWORK_1MS UNIT "enabled = no\nvendor = 7\n");
        struct ignorance ignorance = {ids[i], false};
        filter_frames(plant, ignore_id, &ignorance);
        const struct item_result *result = access_item(plant, 3, "identity", NULL);
        assert_contains(result->json,
                        "\"error\":null,\"profile\":\"io\",\"bytes\":48,\"vendor\":7,");
        assert_contains(result->json, ids[i] == 0x80 ? "\"name\":\"\"" : "\"name\":\"Fieldmaster");
        free_plant(plant);
    }
}

static void a_discovery_ends_with_its_duration_or_its_link(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
    const struct item_result *result = scan(plant, FM_MS(50));
    assert_status(result->reply.status, FM_ERR_TIMEOUT);
    assert_int_equal(fm_master_now(plant->master), FM_MS(50));

    static struct item_result cut;
    begin_discovery(plant->network, 0, &cut);
    run_for(plant, FM_MS(20));
    node_signal(&plant->network->node, PORT_DOWN, &(struct error){FM_ERR_LINK_DOWN, "no carrier"});
    run_for(plant, FM_MS(20));
    assert_status(cut.reply.status, FM_ERR_LINK_DOWN);
    free_plant(plant);
}

static void a_discovery_needs_only_the_hosts_calls(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        mechatrolink_start(NETWORK_1MS "clock = host\n" UNIT OTHER "enabled = no\n");
    static struct item_result found;
    begin_discovery(plant->network, 0, &found);
    for (int i = 0; i < 5000 && found.reply.calls == 0; i++) {
        assert_ok(fm_master_exchange(plant->master, FM_US(500)));
        assert_ok(fm_sim_stall(plant->master, FM_US(950)));
    }
    assert_contains(found.text, "station\n[device line_03]");
    assert_contains(found.text, "station\n[device line_04]");
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(items_are_read_and_written_by_name),
        cmocka_unit_test(an_item_tells_its_type_and_whether_it_is_a_parameter),
        cmocka_unit_test(a_discovery_leaves_a_running_plant_alone),
        cmocka_unit_test(a_station_that_ignores_a_question_is_still_identified),
        cmocka_unit_test(a_discovery_ends_with_its_duration_or_its_link),
        cmocka_unit_test(a_discovery_needs_only_the_hosts_calls),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
