#include <errno.h>
#include <fieldmaster/capture.h>
#include <pcap/pcap.h>

#include "core/capture.h"
#include "support/process.h"
#include "toy.h"

static pcap_t *open_file(const char *path)
{
    char error[PCAP_ERRBUF_SIZE];
    pcap_t *pcap = pcap_open_offline(path, error);
    assert_non_null(pcap);
    return pcap;
}

static void assert_next_packet(pcap_t *pcap, const char *hex)
{
    struct pcap_pkthdr *header = NULL;
    const u_char *data = NULL;
    assert_int_equal(pcap_next_ex(pcap, &header, &data), 1);
    assert_hex(data, header->caplen, hex);
}

static int64_t count_packets(const char *path)
{
    pcap_t *pcap = open_file(path);
    int64_t count = 0;
    while (pcap_next(pcap, &(struct pcap_pkthdr){0}) != NULL) {
        count++;
    }
    pcap_close(pcap);
    return count;
}

static void a_can_identifier_is_big_endian(void **state)
{
    (void)state;
    const char *path = scratch_path("can.pcap");
    struct capture_file *file = NULL;
    assert_ok(capture_file_open(path, MEDIUM_CAN, &file, &(struct error){0}));
    capture_file_write(file, &(struct capture_record){.id = 0x42D, .length = 2},
                       (const uint8_t *)"\x12\x34");
    capture_file_close(file);
    pcap_t *pcap = open_file(path);
    assert_int_equal(pcap_datalink(pcap), 227);
    assert_next_packet(pcap, "0000042D 02 000000 1234000000000000");
    pcap_close(pcap);
}

static void both_directions_are_recorded(void **state)
{
    (void)state;
    const char *path = scratch_path("udp.pcap");
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    fm_capture *capture = NULL;
    assert_ok(fm_capture_open(network_named(plant, "net"), path, &capture));
    assert_status(fm_capture_open(network_named(plant, "net"), path, &(fm_capture *){NULL}),
                  FM_ERR_BUSY);
    run_for(plant, FM_US(500));
    free_plant(plant);
    assert_ok(fm_capture_close(capture));
    pcap_t *pcap = open_file(path);
    assert_next_packet(pcap, "FFFFFFFFFFFF 0200C6120002 0800 45000020 00000000 4011EEA6 C6120002 "
                             "C612FFFF D6DB 0001 000C 0000 01000000");
    assert_next_packet(pcap, "FFFFFFFFFFFF 0200C6120001 0800 4500001F 00000000 4011EEA8 C6120001 "
                             "C612FFFF D6DB 0002 000B 0000 010000");
    pcap_close(pcap);
}

static void a_stalled_writer_costs_frames_but_no_cycles(void **state)
{
    (void)state;
    const char *path = scratch_path("full.pcap");
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    fm_network *net = network_named(plant, "net");
    fm_capture *capture = NULL;
    assert_ok(fm_capture_open(net, path, &capture));
    uint64_t allocations = allocation_count();
    run_for(plant, FM_SECONDS(20));
    assert_int_equal(allocation_count(), allocations);
    int64_t lost = (int64_t)fm_capture_lost(capture);
    assert_true(lost > 0);
    assert_ok(fm_capture_flush(capture));
    run_for(plant, FM_SECONDS(1));
    assert_int_equal(fm_capture_lost(capture), lost);
    assert_ok(fm_capture_close(capture));
    assert_int_equal(fm_network_stat(net, FM_STAT_CYCLES), 21000);
    assert_int_equal(count_packets(path) + lost, 2 * 21000);
    free_plant(plant);
}

static void file_errors_are_reported(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    fm_capture *capture = NULL;
    assert_status(fm_capture_open(network_named(plant, "net"), scratch_path("no/file"), &capture),
                  FM_ERR_BAD_FILE);
    assert_contains(fm_master_error(plant->master), "No such file");
    assert_ok(fm_capture_open(network_named(plant, "net"), "/dev/full", &capture));
    run_for(plant, FM_MS(5));
    assert_status(fm_capture_flush(capture), FM_ERR_SYSTEM);
    assert_status(fm_capture_close(capture), FM_ERR_SYSTEM);
    assert_int_equal(errno, ENOSPC);
    free_plant(plant);
}

static void a_tcp_connection_has_its_real_ends(void **state)
{
    (void)state;
    const char *path = scratch_path("tcp.pcap");
    const struct port port = {.local_address = 0xC0000201,
                              .source_port = 40000,
                              .remote_address = 0xC0000202,
                              .remote_port = 502};
    const struct frame frame = {.data = (const uint8_t *)"a", .length = 1};
    struct capture_file *file = NULL;
    struct error error;
    assert_ok(capture_file_open(path, MEDIUM_STREAM, &file, &error));
    for (int outgoing = 1; outgoing >= 0; outgoing--) {
        struct capture_record record = capture_describe(&port, &frame, outgoing, 0);
        capture_file_write(file, &record, frame.data);
    }
    capture_file_close(file);
    pcap_t *pcap = open_file(path);
    assert_next_packet(pcap, "0200C0000202 0200C0000201 0800 45000029 00000000 4006F6CB C0000201 "
                             "C0000202 9C40 01F6 00000001 00000001 5018 FFFF 00000000 61");
    assert_next_packet(pcap, "0200C0000201 0200C0000202 0800 45000029 00000000 4006F6CB C0000202 "
                             "C0000201 01F6 9C40 00000001 00000002 5018 FFFF 00000000 61");
    pcap_close(pcap);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_can_identifier_is_big_endian),
        cmocka_unit_test(both_directions_are_recorded),
        cmocka_unit_test(a_stalled_writer_costs_frames_but_no_cycles),
        cmocka_unit_test(file_errors_are_reported),
        cmocka_unit_test(a_tcp_connection_has_its_real_ends),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
