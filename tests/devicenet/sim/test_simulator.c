/* The simulated slave, with the test as its master at MAC 10, against a conformant slave's ways. */
#include "devicenet/helpers.h"

static struct virtual_plant *free_slave(const char *plant_text)
{
    struct virtual_plant *plant = devicenet_start(plant_text);
    await_network(plant);
    return plant;
}

static void bad_allocations_are_refused_and_change_nothing(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        free_slave(NETWORK POLLED("d", 3, 1, 1) UNLISTED "connection = poll+cos\n");
    assert_answer(plant, "41E#0A4B0301000A", "41B#0A940902");
    assert_answer(plant, "41E#0A4B0301020A", "41B#0A940902");
    assert_answer(plant, "41E#0A4B0301410A", "41B#0A940902");
    assert_answer(plant, "41E#0A4B0301050A", "41B#0A940202");
    assert_answer(plant, "41E#0A4B030103", "41B#0A9413FF");
    assert_answer(plant, "41E#0A0E010101", "41B#0A940203");
    assert_answer(plant, "41E#0A4B0301030A", "41B#0ACB00");
    assert_answer(plant, "41E#0A4B0301020A", "41B#0A940B02");
    assert_answer(plant, "41E#0B4B0301100B", "41B#0B940C01");
    assert_answer(plant, "41E#0A4C030100", "41B#0A940902");
    assert_answer(plant, "41E#0A4C030113", "41B#0A940B02");
    assert_answer(plant, "41C#0A0E030105", "41B#0A8E030A");
    assert_ignored(plant, "41C#0B0E030105 78A#034B0034");
    free_plant(plant);
}

/* The frames of an encoder's manual. */
static void a_published_session_is_accepted(void **state)
{
    (void)state;
    struct virtual_plant *plant = free_slave(NETWORK POLLED("d", 3, 1, 0) UNLISTED
                                             "connection = poll+cos\nsecond_inputs = 1\n");
    assert_ok(fm_sim_set_inputs(plant->device, "\x01\x02", 2));
    assert_answer(plant, "41E#0A4B0301030A 41C#0A100501090000", "41B#0ACB00 41B#0A900000");
    assert_ignored(plant, "41D#");
    assert_answer(plant, "41C#0A100502090000", "41B#0A900000");
    run_ms(plant, 60000);
    assert_answer(plant, "41D# 41E#0A4C030103", "3C3#01 41B#0ACC");
    assert_answer(plant, "41E#0A4B0301510A 41C#0A100501090000 41C#0A100504090000",
                  "41B#0ACB00 343#02");
    assert_answer(plant, "41C#0A100504110A00", "41B#0A940CFF");
    assert_answer(plant, "41E#0A4C030151", "41B#0ACC");
    assert_int_equal(slave_of(plant)->node.master, DN_NO_MASTER);
    free_plant(plant);
}

static void a_plcs_start_up_is_accepted_and_defers_the_explicit_watchdog(void **state)
{
    (void)state;
    struct virtual_plant *plant = free_slave(NETWORK "address = 1\n" POLLED("d", 2, 1, 1) UNLISTED
                                             "vendor = 1\ndevice_type = 7\nproduct_code = 9\n");
    assert_ignored(plant, "407#00010092396060 780#024B0234 780#024B0234");
    assert_answer(plant, "416#004B03010100 414#004B03010200", "413#00CB00 413#00CB00");
    assert_answer(plant, "414#000E010101 414#000E010102 414#000E010103 414#000E010104",
                  "413#008E0100 413#008E0700 413#008E0900 413#008E0101");
    assert_answer(plant, "414#001005010C02", "413#009409FF");
    assert_answer(plant, "414#001005010C03 414#00100502090001", "413#0090 413#00900001");
    assert_answer(plant, "414#000E050207 414#000E050208", "413#008E0100 413#008E0100");
    for (int spell = 0; spell < 2; spell++) {
        for (int poll = 0; poll < 12; poll++) {
            run_ms(plant, 900);
            assert_answer(plant, "415#55", "3C2#55");
        }
        if (spell == 0) {
            assert_answer(plant, "414#000E030105", "413#008E0300");
        }
    }
    run_ms(plant, 1100);
    assert_int_equal(slave_of(plant)->node.master, DN_NO_MASTER);
    free_plant(plant);
}

static void its_watchdogs_free_it(void **state)
{
    (void)state;
    struct virtual_plant *plant = free_slave(NETWORK POLLED("d", 9, 1, 1) UNLISTED);
    slave_of(plant)->quirks.epr_step = 10;
    assert_answer(plant, "44E#0A4B0301030A 44C#0A100502090A0E", "44B#0A90100E");
    slave_of(plant)->quirks.epr_reply = DN_EPR_REPLY_FIXED;
    slave_of(plant)->quirks.epr_reply_value = 8;
    assert_answer(plant, "44C#0A100502096400 44D#55", "44B#0A900800 3C9#55");
    run_ms(plant, 340);
    assert_sim_outputs(plant->device, "55");
    run_ms(plant, 20);
    assert_sim_outputs(plant->device, "00");
    assert_answer(plant, "44C#0A100502096400 44C#0A0E050201", "44B#0A8E04");
    assert_ignored(plant, "44D#55");
    run_ms(plant, 10000);
    assert_answer(plant, "44E#0B4B0301030B", "44B#0BCB00");
    free_plant(plant);
}

static void a_slave_whose_address_is_taken_stays_silent(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK BYSTANDER POLLED("d", 5, 1, 1));
    PLAY(plant, {"42F#00*", "42F#80B20078563412"});
    run_ms(plant, 6000);
    assert_int_equal(count_frames(plant, "42F#*") + count_frames(plant, "42B#*"), 1);
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "MAC ID");
    assert_undisturbed(plant);
    free_plant(plant);
}

static void slaves_that_answer_the_packet_rate_oddly_or_lack_instance_2_come_online(void **state)
{
    (void)state;
    static const struct dn_quirks quirks[] = {
        {.epr_reply = DN_EPR_REPLY_EMPTY},
        {.epr_reply = DN_EPR_REPLY_FIXED, .epr_reply_value = 8},
        {.no_output_connection = true},
    };
    for (size_t i = 0; i < COUNT_OF(quirks); i++) {
        struct virtual_plant *plant =
            devicenet_start(NETWORK BYSTANDER POLLED("d", 5, 1, 0) "connection = cyclic\n");
        slave_of(plant)->quirks = quirks[i];
        await_online(plant);
        run_ms(plant, 3000);
        assert_int_equal(status_of(plant->device).timeouts, 0);
        assert_int_equal(count_frames(plant, "42D#") > 0, !quirks[i].no_output_connection);
        assert_undisturbed(plant);
        free_plant(plant);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_allocations_are_refused_and_change_nothing),
        cmocka_unit_test(a_published_session_is_accepted),
        cmocka_unit_test(a_plcs_start_up_is_accepted_and_defers_the_explicit_watchdog),
        cmocka_unit_test(its_watchdogs_free_it),
        cmocka_unit_test(a_slave_whose_address_is_taken_stays_silent),
        cmocka_unit_test(slaves_that_answer_the_packet_rate_oddly_or_lack_instance_2_come_online),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
