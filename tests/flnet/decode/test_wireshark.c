/* The Lua dissector, run by tshark on a capture that our own node records. */
#include "flnet/scripted_peers.h"

#include <fieldmaster/capture.h>

#include "support/process.h"

static const char *capture_path;

static void converse(struct virtual_plant *plant)
{
    struct datagram request = peers_message(plant, 65007, 2, US, "");
    peers_post(plant, &request);
    assert_ok(fm_flnet_write(plant->network, 2, FM_FLNET_WORDS, 0x100, "abcd", 4, FM_MS(10), NULL,
                             NULL, NULL));
    assert_ok(fm_flnet_send_vendor(plant->network, ALL, "ACME", (const uint8_t *)"123456", "x", 1,
                                   0, NULL, NULL, NULL));
    run_for(plant, FM_MS(30));

    struct datagram broken = peers_piece(plant, 2, 2);
    broken.length--;
    peers_send(plant, &broken);
    spy_send_hex(plant->spy, CYCLIC_PORT, "4641434E 00");
    spy_send_hex(plant->spy, CYCLIC_PORT, "47455420");
    run_for(plant, FM_MS(1));
}

static int record(void **state)
{
    (void)state;
    fm_capture *capture = NULL;
    struct virtual_plant *plant = peers_start("node_name = PC-1");
    peers_of(plant)->at[2].ranges[3] = 513;
    capture_path = scratch_path("cell.pcap");
    assert_ok(fm_capture_open(plant->network, capture_path, &capture));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    peers_form_ring(plant);
    write_outputs(device_named(plant, "me"), "11223344 55667788");
    converse(plant);
    assert_ok(fm_capture_close(capture));
    free_plant(plant);
    return 0;
}

/* The distinct lines that tshark prints for those fields. */
static void assert_fields(const char *filter, const char *fields, const char *expected)
{
    const char *output = expect_output(0,
                                       "cd " FM_SOURCE_DIR "/tools/wireshark && tshark -n -r %s -X "
                                       "lua_script:flnet.lua -Y '%s' -T fields -E 'separator=|' "
                                       "$(printf ' -e %%s' %s) 2>/dev/null | LC_ALL=C sort -u",
                                       capture_path, filter, fields);
    assert_string_equal(output, expected);
}

static void every_frame_has_a_summary(void **state)
{
    (void)state;
    assert_fields("flnet", "_ws.col.Info _ws.expert.message",
                  "10 > 2 Cyclic data 1/1, 8 bytes, ACK|\n"
                  "10 > 2 Cyclic data 1/1, 8 bytes|\n"
                  "10 > 2 Parameter read response, SEQ 1, 56 bytes|\n"
                  "10 > 2 Token|\n"
                  "10 > 2 Word block write request, SEQ 2, 4 bytes|\n"
                  "10 > 255 Participation request|\n"
                  "10 > 255 Vendor message request, SEQ 1, 17 bytes|\n"
                  "2 > 10 Cyclic data 1/2, 1024 bytes|\n"
                  "2 > 10 Cyclic data 2/2, 4 bytes, ACK|\n"
                  "2 > 10 Cyclic data 2/2, 4 bytes|\n"
                  "2 > 10 Cyclic data [malformed]|The length does not fit the ranges\n"
                  "2 > 10 Parameter read request, SEQ 1, 0 bytes|\n"
                  "2 > 10 Token|\n"
                  "2 > 255 Participation request|\n"
                  "2 > 255 Trigger|\n"
                  "Frame [malformed]|Shorter than the 64-byte header\n");
}

static void the_fields_hold_what_was_sent(void **state)
{
    (void)state;
    assert_fields("flnet.src == 10 && flnet.m_ctl.acks == 1 && flnet.uls.running == 1",
                  "flnet.tfl flnet.c_sz1 flnet.mode flnet.tw flnet.mft flnet.ack.tcd "
                  "flnet.ack.status flnet.ack.node flnet.ack.v_seq flnet.area1 flnet.area2",
                  "92|2|0x8200|50|10|65007|1|2|0x00001002|11223344|55667788\n");
    assert_fields("flnet.src == 10 && (flnet.vendor || flnet.data)",
                  "flnet.tcd flnet.name flnet.vendor flnet.parameters.c_sz2 flnet.subcode "
                  "flnet.m_add flnet.data",
                  "65002|PC-1      |FIELDMSTR |||0x00000000|\n"
                  "65006|||||0x00000100|61626364\n"
                  "65016||ACME      ||313233343536|0x00000000|78\n"
                  "65207|PC-1      |FIELDMSTR |2||0x00000000|\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_frame_has_a_summary),
        cmocka_unit_test(the_fields_hold_what_was_sent),
    };
    return cmocka_run_group_tests(tests, record, NULL);
}
