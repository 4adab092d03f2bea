/* The example, and Wireshark's reading of a capture. */
#include <fieldmaster/capture.h>

#include "helpers.h"
#include "support/process.h"

static void the_example_runs_against_its_simulated_device(void **state)
{
    (void)state;
    const char *output = expect_output(0, FM_BIN_DIR "/example-devicenet sim");
    assert_contains(output, "line/block (MAC 5): online");
    assert_contains(output, "product name: Simulated I/O");
    assert_contains(output, "inputs 04 00");
    output = expect_output(1, FM_BIN_DIR "/example-devicenet can-absent 2>&1");
    assert_contains(output, "there is no interface can-absent");
}

static void wireshark_agrees_on_what_each_frame_is(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK "vendor = 178\n" POLLED(
        "d", 5, 1, 1) "connection = poll+strobe\n" POLLED("e", 6, 1, 0) "connection = cos\n");
    const char *path = scratch_path("line.pcap");
    fm_capture *capture = NULL;
    assert_ok(fm_capture_open(plant->network, path, &capture));
    set_mode(plant, FM_MODE_RUN);
    await_online(plant);
    assert_ok(fm_capture_close(capture));
    free_plant(plant);

    const char *output = expect_output(
        0,
        "tshark -r %s -d can.subdissector,devicenet -T fields -E separator=, -e "
        "devicenet.can_id -e devicenet.src_mac_id -e _ws.col.Info -e _ws.malformed 2>/dev/null",
        path);
    assert_contains(output, "0x0407,0,Duplicate MAC ID Check");
    assert_contains(output, "0x0780,0,Open Explicit Message Connection Request");
    assert_contains(output, "0x042e,5,Group 2 Only Unconnected Explicit Request");
    assert_contains(output, "0x042c,5,Master's Explicit Request");
    assert_contains(output, "0x042b,5,Slave's Explicit/Unconnected Response");
    assert_contains(output, "0x042d,5,Master's I/O Poll Command");
    assert_contains(output, "0x03c5,5,Slave's I/O Poll Response");
    assert_contains(output, "0x0400,0,Master's I/O Bit-Strobe Command");
    assert_contains(output, "0x0385,5,Slave's I/O Bit-Strobe Response");
    assert_contains(output, "0x0346,6,Slave's I/O Change of State or Cyclic");
    assert_contains(output, "0x0432,6,Master's Change of State or Cyclic Acknowledge");
    assert_null(strstr(output, "Malformed"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_example_runs_against_its_simulated_device),
        cmocka_unit_test(wireshark_agrees_on_what_each_frame_is),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
