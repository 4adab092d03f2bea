/* The scanner as a server and as a proxy. The test plays a configuration tool at MAC 62 (3E). */
#include "devicenet/helpers.h"

#define OURS NETWORK "address = 1\nvendor = 0x1234\nserial = 0x0A0B0C0D\nbitrate = 250k\n"

static struct virtual_plant *online(const char *plant_text)
{
    struct virtual_plant *plant = devicenet_start(plant_text);
    await_network(plant);
    await_online(plant);
    return plant;
}

static void assert_no_answer(struct virtual_plant *plant, const char *frames, const char *answer)
{
    plant->spy->count = 0;
    send_frames(plant, frames);
    run_ms(plant, 50);
    assert_int_equal(count_frames(plant, answer), 0);
}

static void the_scanner_serves_its_own_objects(void **state)
{
    (void)state;
    struct virtual_plant *plant = online(OURS);
    assert_answer(plant, "7BE#014B0034", "741#3ECB00030A00");
    assert_answer(plant, "73E#010E010101", "6C1#3E8E3412");
    assert_answer(plant, "73E#410E010102", "6C1#7E8E0C00");
    assert_answer(plant, "73E#010E010106", "6C1#3E8E0D0C0B0A");
    assert_answer(plant, "73E#010E010107", "6C1#BE008E0B4669656C");
    assert_answer(plant, "73E#81C000", "6C1#BE41646D61737465");
    assert_answer(plant, "73E#81C100", "6C1#BE8272");
    assert_answer(plant, "73E#01010101", "6C1#BE008134120C0001");
    assert_answer(plant, "73E#010E030001", "6C1#3E8E0200");
    assert_answer(plant, "73E#010E030101", "6C1#3E8E01");
    assert_answer(plant, "73E#010E030102", "6C1#3E8E01");
    assert_answer(plant, "73E#010E030105", "6C1#3E8E00FF");
    assert_answer(plant, "73E#010E050A01", "6C1#3E8E03");
    assert_answer(plant, "73E#010E050A04", "6C1#3E8EC106");
    assert_answer(plant, "73E#010E050A05", "6C1#3E8E3E07");
    assert_answer(plant, "73E#010E050A06", "6C1#3E8E33");
    assert_answer(plant, "73E#010E050A09", "6C1#3E8EC409");
    assert_answer(plant, "73E#010E050A0E", "6C1#3E8E");
    free_plant(plant);
}

static void what_it_lacks_is_refused_with_the_right_code(void **state)
{
    (void)state;
    struct virtual_plant *plant = online(OURS);
    assert_answer(plant, "7BE#014B0034", "741#3ECB00030A00");
    assert_answer(plant, "73E#010E010163", "6C1#3E9414FF");
    assert_answer(plant, "73E#010E010201", "6C1#3E9416FF");
    assert_answer(plant, "73E#010E640101", "6C1#3E9416FF");
    assert_answer(plant, "73E#010E050B01", "6C1#3E9416FF");
    assert_answer(plant, "73E#011003010105", "6C1#3E940EFF");
    assert_answer(plant, "73E#01050101", "6C1#3E9408FF");
    assert_answer(plant, "73E#010E0101", "6C1#3E9413FF");
    assert_answer(plant, "73E#010E01", "6C1#3E9413FF");
    assert_answer(plant, "73E#010E01010100", "6C1#3E9415FF");
    assert_answer(plant, "73E#0110050A0901", "6C1#3E9413FF");
    assert_answer(plant, "73E#014B0301023E", "6C1#3E940202");
    assert_no_answer(plant, "73E#018E0101 73E#020E010101 6FE#010E010101", "6C1#*");
    assert_no_answer(plant, "40E#3E4B0301013E", "40B#*");
    free_plant(plant);
}

static void opening_and_closing_follow_the_rules(void **state)
{
    (void)state;
    struct virtual_plant *plant = online(OURS);
    assert_answer(plant, "7BE#414B0234", "741#7ECB02030A00");
    assert_answer(plant, "73E#010E0100010001", "6C1#3E8E3412");
    assert_answer(plant, "7BE#014B0234", "741#3E940204");
    assert_answer(plant, "7BE#014B0930", "741#3ECB00020B00");
    assert_answer(plant, "7BE#014B0007", "741#3ECB00030C00");
    assert_answer(plant, "1FE#010E010101", "0C1#3E8E3412");
    assert_answer(plant, "7BE#014B0035", "741#3E942002");
    assert_answer(plant, "7BE#014B0010", "741#3E940201");
    assert_answer(plant, "7BE#014B0020", "741#3E942001");
    assert_answer(plant, "7BE#014B00F0", "741#3ECB*");
    assert_answer(plant, "7BE#014B00", "741#3E9413FF");
    assert_answer(plant, "7BE#010E010101", "741#3E9408FF");
    assert_answer(plant, "7BD#014C0A00", "741#3D9416FF");
    assert_answer(plant, "7BE#014C0A00", "741#3ECC");
    assert_answer(plant, "7BE#014C0A00", "741#3E9416FF");
    assert_no_answer(plant, "73E#010E0100010001", "6C1#*");
    assert_answer(plant, "63E#0109050B", "681#3E89");
    assert_no_answer(plant, "63E#010E010101", "681#*");
    assert_no_answer(plant, "7BE#024B0034 7BE#814B0034 7BE#01 7BE#", "741#*");
    free_plant(plant);
}

static void connections_are_limited_and_lapse(void **state)
{
    (void)state;
    struct virtual_plant *plant = online(OURS);
    assert_answer(plant, "7BE#014B0034 73E#0110050A090000", "6C1#3E900000");
    for (uint32_t client = 2; client < 2 + 15; client++) {
        spy_send_hex(plant->spy, 0x780 + client, "01 4B 00 34");
    }
    assert_answer(plant, "7BD#014B0034", "741#10CB* 741#3D940202");
    run_ms(plant, 9000);
    assert_answer(plant, "702#010E010101", "6C1#028E3412");
    run_ms(plant, 1000);
    assert_no_answer(plant, "703#010E010101", "6C1#*");
    assert_answer(plant, "702#010E010101 73E#010E010101", "6C1#028E3412 6C1#3E8E3412");
    free_plant(plant);
}

static void a_tool_reaches_an_owned_slave_through_the_scanner(void **state)
{
    (void)state;
    struct virtual_plant *plant = online(OURS BYSTANDER POLLED("d", 5, 1, 1) "vendor = 178\n");
    assert_answer(plant, "7BE#054B0234", "745#3ECB02030A00");
    assert_answer(plant, "73E#050E0100010001", "42C#010E010101 42B#018EB200 6C5#3E8EB200");
    assert_answer(plant, "73E#450E0100010063", "42C#410E010163 6C5#7E9414FF");
    assert_answer(plant, "73E#050E0001010001", "6C5#3E9402FF");

    assert_answer(plant, "73E#8500106400010001", "6C5#BEC000");
    assert_answer(plant, "73E#8581A1A2A3A4A5A6",
                  "6C5#BEC100 42C#810010640101A1A2 42C#8181A3A4A5A6 6C5#3E90");
    assert_reply(read_attribute(plant, 5, 0x64, 1, 1), "A1 A2 A3 A4 A5 A6");
    assert_answer(plant, "73E#050E0100010007", "6C5#BE008E0D53696D75");
    assert_answer(plant, "73E#85C000", "6C5#BE416C6174656420");

    assert_no_answer(plant, "73E#050E05000A0009", "42C#*");
    assert_seen(plant, "6C5#3E8EC409");
    assert_answer(plant, "7BE#054C0A00", "745#3ECC");
    assert_int_equal(status_of(plant->device).missed, 0);
    assert_undisturbed(plant);
    free_plant(plant);
}

static void a_tool_cannot_take_or_release_the_slave(void **state)
{
    (void)state;
    struct virtual_plant *plant = online(OURS POLLED("d", 5, 1, 1));
    assert_answer(plant, "7BE#054B0034", "745#3ECB00030A00");
    assert_answer(plant, "73E#054B0301043E", "6C5#3E940C01");
    assert_answer(plant, "73E#054C030102", "6C5#3E940C01");
    assert_int_equal(slave_of(plant)->node.choice, 0x03);
    free_plant(plant);
}

static void relayed_and_own_requests_take_turns(void **state)
{
    (void)state;
    struct virtual_plant *plant = online(OURS POLLED("d", 5, 1, 1) "vendor = 178\n");
    assert_answer(plant, "7BE#054B0007 7BD#054B0007", "745#3ECB* 745#3DCB*");
    for (int i = 0; i < 100; i++) {
        assert_ok(fm_devicenet_read_attribute(plant->network, 5, 1, 1, 7, 0, NULL, NULL, NULL));
    }
    assert_answer(plant, "1FD#050E030101 1FE#050E010101", "0C5#3E8EB200 0C5#3D8E05");
    assert_true(plant->network->requests.waiting > 50);
    free_plant(plant);
}

static void an_answer_to_a_request_given_up_is_not_passed_back(void **state)
{
    (void)state;
    struct virtual_plant *plant = online(OURS POLLED("d", 5, 1, 1));
    assert_answer(plant, "7BE#054B0034", "745#3ECB*");
    lose_frames(plant, "42C#*", 0, 1);
    assert_no_answer(plant, "73E#050E010101", "6C5#*");
    run_ms(plant, 1500);
    assert_answer(plant, "42B#418E1111", "6C5#3E8E1111");
    lose_frames(plant, "42C#*", 0, 1);
    assert_no_answer(plant, "73E#050E010101", "6C5#*");
    assert_no_answer(plant, "73E#050E030101", "6C5#*");
    assert_no_answer(plant, "42B#018E2222", "6C5#3E8E2222");
    assert_seen(plant, "6C5#3E8E05");
    free_plant(plant);
}

static void it_stands_in_only_for_group_2_only_slaves_that_it_owns(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        online(OURS POLLED("d", 5, 1, 1) DEVICE("u", 6) "ucmm = yes\n" DEVICE("free", 7) UNLISTED);
    assert_no_answer(plant, "7BE#074B0034", "747#*");
    send_frames(plant, "7BE#064B0034");
    run_ms(plant, 50);
    assert_int_equal(count_frames(plant, "746#*"), 1);

    assert_answer(plant, "7BE#054B0034", "745#3ECB*");
    assert_ok(fm_sim_set_plugged(plant->device, false));
    run_ms(plant, 500);
    assert_no_answer(plant, "73E#050E050A01", "6C5#*");
    assert_no_answer(plant, "7BE#054B0030", "745#*");
    free_plant(plant);
}

static void a_second_scanner_reads_the_first_and_its_slave(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start("[network line]\ntype = devicenet\ninterface = sim:bus\naddress = 62\n"
                        "[network plc]\ntype = devicenet\ninterface = sim:bus\n"
                        "[device d]\nnetwork = plc\naddress = 5\ninputs = 3\n");
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(3));
    assert_reply(read_attribute(plant, 0, 1, 1, 7), "0B 46 69 65 6C 64 6D 61 73 74 65 72");
    assert_reply(read_attribute(plant, 5, 5, 2, 7), "03 00");
    assert_int_equal(status_of(plant->device).missed, 0);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_scanner_serves_its_own_objects),
        cmocka_unit_test(what_it_lacks_is_refused_with_the_right_code),
        cmocka_unit_test(opening_and_closing_follow_the_rules),
        cmocka_unit_test(connections_are_limited_and_lapse),
        cmocka_unit_test(a_tool_reaches_an_owned_slave_through_the_scanner),
        cmocka_unit_test(a_tool_cannot_take_or_release_the_slave),
        cmocka_unit_test(relayed_and_own_requests_take_turns),
        cmocka_unit_test(an_answer_to_a_request_given_up_is_not_passed_back),
        cmocka_unit_test(it_stands_in_only_for_group_2_only_slaves_that_it_owns),
        cmocka_unit_test(a_second_scanner_reads_the_first_and_its_slave),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
