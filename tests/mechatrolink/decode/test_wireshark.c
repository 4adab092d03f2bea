/* The Lua dissector, run by tshark on a capture of our own traffic. */
#include "mechatrolink/servo/sim_axis.h"

#include <fieldmaster/capture.h>

#include "support/process.h"

static const char *capture_path;

static int record(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(
        SERVO_48 OTHER "extended_address = 2\nparameter = 1 u16 3\nsim_model = m3epff0\n");
    fm_capture *capture = NULL;
    capture_path = scratch_path("line.pcap");
    assert_ok(fm_capture_open(plant->network, capture_path, &capture));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(device_named(plant, "other"), "81 00 00 00");
    run_for(plant, FM_MS(60));
    expect_outcome(plant, fm_servo_on(plant->device, REPLY(plant)), FM_OK);
    assert_ok(axis_move(plant, FM_SERVO_POSING, -7, 1000));
    run_for(plant, FM_MS(40));
    ml_sim_raise_comm_alarm(sim_of(plant), 9);
    spy_send_hex(plant->spy, 0, "01 00 03 00 00 00 30 20 00 00 00 00 00 00 00 00");
    spy_send_hex(plant->spy, 0,
                 "FF FF FF FF FF FF 02 00 00 00 00 01 08 06 00 01 08 00 06 04 00 01"
                 "02 00 00 00 00 01 0A 00 00 01 00 00 00 00 00 00 0A 00 00 02");
    run_for(plant, FM_MS(20));
    assert_ok(fm_capture_close(capture));
    free_plant(plant);
    return 0;
}

static char *tshark(const char *arguments)
{
    char *output = NULL;
    assert_int_equal(shell_output(&output,
                                  "tshark -X lua_script:" FM_SOURCE_DIR
                                  "/tools/wireshark/mechatrolink.lua -r %s %s 2>/dev/null",
                                  capture_path, arguments),
                     0);
    return output;
}

static void the_summary_names_every_frame(void **state)
{
    (void)state;
    static const char *const lines[] = {
        "M-III|00:00:00:00:00:01|00:00:00:00:00:03|Status|\n",
        "M-III|00:00:00:00:00:01|00:00:00:00:00:03|Cycle information|\n",
        "M-III|00:00:00:00:00:01|00:00:00:00:ff:ff|Synchronous|\n",
        "M-III|00:00:00:00:00:01|00:00:00:00:02:04|DATA_RWA|\n",
        "M-III|00:00:00:00:00:03|00:00:00:00:00:01|POSING response|\n",
        "|SMON response, COMM_ALM 9 (command missing twice in a row)|",
        "|The frame is shorter than its header says\n",
        "\nARP|",
    };
    char *output = tshark("-n -T fields -E 'separator=|' -e _ws.col.Protocol -e _ws.col.Source "
                          "-e _ws.col.Destination -e _ws.col.Info -e _ws.expert.message");
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        assert_contains(output, lines[i]);
    }
    assert_null(strstr(output, "Lua Error"));
    assert_null(strstr(output, "VLAN"));
    free(output);
}

static void fields_have_their_values(void **state)
{
    (void)state;
    static const char *const lines[] = {
        "1000000|||||||||\n", "|0x10|1|||||||\n",  "|||0x0001|0300|||||\n",
        "|||||81000000",      "||||||-7|1000||\n", "||||||||1|-7\n",
    };
    char *output =
        tshark("-2 -T fields -E 'separator=|' -e mechatrolink.cycle -e mechatrolink.profile "
               "-e mechatrolink.sync_mode -e mechatrolink.parameter -e mechatrolink.value "
               "-e mechatrolink.outputs -e mechatrolink.tpos -e mechatrolink.tspd "
               "-e mechatrolink.sv_on -e mechatrolink.monitor1");
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        assert_contains(output, lines[i]);
    }
    free(output);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_summary_names_every_frame),
        cmocka_unit_test(fields_have_their_values),
    };
    return cmocka_run_group_tests(tests, record, NULL);
}
