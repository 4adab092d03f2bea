/* Capture formats, link layers and the summary, through the public API. */
#include "support/process.h"

#include <pcap/pcap.h>
#include <stdio.h>
#include <unistd.h>

#include <fieldmaster/decode.h>

#include "util/bytes.h"
#include "util/text.h"

#define MACS "020000000002 020000000001 "
#define TELEGRAM "05 15 00 07 2F 00 00 00 5B 28 4E 10 "
#define TCP_TO_9000 "C000 2328 00000001 00000001 5018 FFFF 0000 0000 "
#define IP_TELEGRAM "4500 0034 0000 4000 4006 3CC1 7F000001 7F000002 " TCP_TO_9000 TELEGRAM
#define COOKED(type) "0000 0001 0006 0200000000010000 " type " "
#define COOKED_2(type) type " 0000 00000003 0001 00 06 0200000000010000 "
#define CYCLIC_REQUEST "05 15 00 05 2C 00 02 00 D2 10"

struct writer {
    pcap_t *pcap;
    pcap_dumper_t *dumper;
    const char *path;
    fm_time time;
    uint32_t missing;
};

static struct writer begin(int link_type)
{
    struct writer writer = {.path = scratch_path("capture"), .time = FM_SECONDS(1700000000)};
    writer.pcap = pcap_open_dead_with_tstamp_precision(link_type, 2048, PCAP_TSTAMP_PRECISION_NANO);
    writer.dumper = pcap_dump_open(writer.pcap, writer.path);
    assert_non_null(writer.dumper);
    return writer;
}

static void add_bytes(const struct writer *writer, const uint8_t *bytes, size_t length)
{
    const struct pcap_pkthdr header = {{writer->time / FM_SECONDS(1), writer->time % FM_SECONDS(1)},
                                       (uint32_t)length,
                                       (uint32_t)length + writer->missing};
    pcap_dump((u_char *)writer->dumper, &header, bytes);
}

static void add(const struct writer *writer, const char *hex)
{
    uint8_t bytes[2048];
    add_bytes(writer, bytes, from_hex(hex, bytes, sizeof bytes));
}

/* A raw IP packet. No payload makes it a SYN. */
static void add_segment(const struct writer *writer, uint32_t sequence, const char *hex)
{
    uint8_t bytes[512];
    size_t length = from_hex(IP_TELEGRAM, bytes, sizeof bytes) - 12;
    size_t payload = from_hex(hex, bytes + length, sizeof bytes - length);
    put_be16(bytes + 2, (uint16_t)(length + payload));
    put_be32(bytes + 24, sequence);
    bytes[33] = payload == 0 ? 0x02 : 0x18;
    add_bytes(writer, bytes, length + payload);
}

static const char *end(const struct writer *writer)
{
    pcap_dump_close(writer->dumper);
    pcap_close(writer->pcap);
    return writer->path;
}

static fm_decoder *open_decoder(const char *path)
{
    char message[256] = "?";
    fm_decoder *decoder = NULL;
    fm_status status = fm_decoder_open(path, message, sizeof message, &decoder);
    assert_string_equal(message, "");
    assert_ok(status);
    return decoder;
}

/* A NULL kind is not checked. */
static const fm_decoded_frame *expect(fm_decoder *decoder, const char *protocol, const char *kind)
{
    const fm_decoded_frame *frame = fm_decoder_next(decoder);
    assert_non_null(frame);
    assert_string_equal(frame->protocol, protocol);
    assert_string_equal(frame->kind, kind != NULL ? kind : frame->kind);
    return frame;
}

static void expect_end(fm_decoder *decoder, const char *complaint)
{
    const char *message = NULL;
    assert_null(fm_decoder_next(decoder));
    assert_null(fm_decoder_next(decoder));
    assert_status(fm_decoder_error(decoder, &message), complaint != NULL ? FM_ERR_BAD_FILE : FM_OK);
    assert_contains(message, complaint != NULL ? complaint : "");
    fm_decoder_close(decoder);
}

static const char *binary_file(const char *hex)
{
    uint8_t bytes[512];
    size_t length = from_hex(hex, bytes, sizeof bytes);
    return scratch_bytes("binary", bytes, length);
}

struct packet_case {
    int link_type;
    const char *hex;
    const char *protocol;
    const char *kind;
    const char *words;
};

static void check_packets(const struct packet_case *cases, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct writer writer = begin(cases[i].link_type);
        add(&writer, cases[i].hex);
        fm_decoder *decoder = open_decoder(end(&writer));
        const fm_decoded_frame *frame = expect(decoder, cases[i].protocol, cases[i].kind);
        assert_contains(frame->text, cases[i].words);
        assert_int_equal(frame->malformed, strcmp(frame->kind, "malformed") == 0);
        expect_end(decoder, NULL);
    }
}

static void ip_is_found_under_every_link_layer(void **state)
{
    (void)state;
#define FOUND "pnoz", "table_request", "segment 40"
    static const struct packet_case cases[] = {
        {DLT_EN10MB, MACS "0800 " IP_TELEGRAM, FOUND},
        {DLT_EN10MB, MACS "0800 " IP_TELEGRAM "DEADBEEF", FOUND},
        {DLT_EN10MB, MACS "8100 0005 0800 " IP_TELEGRAM, FOUND},
        {DLT_EN10MB, MACS "88A8 0001 8100 0005 0800 " IP_TELEGRAM, FOUND},
        /* No checksum, as with offloading; IP and TCP options. */
        {DLT_EN10MB,
         MACS "0800 4600 003C 0000 4000 4006 0000 7F000001 7F000002 01010100 "
              "C000 2328 00000001 00000001 6018 FFFF 0000 0000 01010100 " TELEGRAM,
         FOUND},
        {DLT_LINUX_SLL, COOKED("0800") IP_TELEGRAM, FOUND},
        {DLT_LINUX_SLL, COOKED("8100") "0005 0800 " IP_TELEGRAM, FOUND},
        {DLT_LINUX_SLL2, COOKED_2("0800") IP_TELEGRAM, FOUND},
        {DLT_RAW, IP_TELEGRAM, FOUND},
        {DLT_IPV4, IP_TELEGRAM, FOUND},
    };
    check_packets(cases, COUNT_OF(cases));
}

static void other_and_damaged_packets_are_named(void **state)
{
    (void)state;
#define IP(length, fragment, protocol)                                                             \
    "4500 " length " 0000 " fragment " 40" protocol " 0000 7F000001 7F000002 "
    static const struct packet_case cases[] = {
        {DLT_EN10MB, "FFFFFFFFFFFF 020000000001 0806 0001080006040001", "other", "arp", "0x0806"},
        {DLT_EN10MB, MACS "88CC 0000", "other", "ethernet", "type 0x88CC, 2 bytes"},
        {DLT_EN10MB, "0000", "other", "malformed", "Ethernet header"},
        {DLT_RAW, "60000000", "other", "ipv6", ""},
        {DLT_RAW, IP("001E", "0000", "11") "0035 0036 000A 0000 AABB", "other", "udp",
         "127.0.0.1:53 to 127.0.0.2:54, 2 bytes"},
        {DLT_RAW, IP("001C", "0000", "11") "0035 0036 0007 0000", "other", "malformed", "UDP"},
        {DLT_RAW, IP("0016", "0000", "06") "0000", "other", "malformed", "TCP"},
        {DLT_RAW, IP("0016", "2000", "11") "0000", "other", "ip_fragment", ""},
        {DLT_RAW, IP("0016", "0000", "01") "0000", "other", "ip", "protocol 1"},
        {DLT_RAW, IP("0013", "0000", "01"), "other", "malformed", "IPv4"},
        {DLT_LINUX_SLL, "0000", "other", "malformed", "cooked"},
        {DLT_CAN_SOCKETCAN, "8000041C 01000000 AA", "other", "can_extended", "0x41C: AA"},
        {DLT_CAN_SOCKETCAN, "4000041C 02000000", "other", "can_remote", "0x41C"},
        {DLT_CAN_SOCKETCAN, "20000040 08000000 0000000000000000", "other", "can_error", "0x040"},
        {DLT_CAN_SOCKETCAN, "0000041C 01050000 AA", "other", "can_fd", ": AA"},
        {DLT_CAN_SOCKETCAN, "0000041C 03000000 AA", "other", "malformed", "CAN"},
        {DLT_CAN_SOCKETCAN, "0000041C", "other", "malformed", "CAN"},
    };
    check_packets(cases, COUNT_OF(cases));
}

static void pcapng_and_big_endian_pcap_are_read(void **state)
{
    (void)state;
    static const char *const files[] = {
        "0A0D0D0A 1C000000 4D3C2B1A 01000000 FFFFFFFFFFFFFFFF 1C000000 "
        "01000000 14000000 65000000 00000400 14000000 "
        "06000000 54000000 00000000 00000000 45420F00 34000000 34000000 " IP_TELEGRAM "54000000",
        "A1B2C3D4 00020004 00000000 00000000 0000FFFF 00000065 "
        "00000001 00000005 00000034 00000034 " IP_TELEGRAM,
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        fm_decoder *decoder = open_decoder(binary_file(files[i]));
        assert_int_equal(expect(decoder, "pnoz", "table_request")->time, FM_US(1000005));
        expect_end(decoder, NULL);
    }
}

static void tcp_segments_are_joined_split_and_not_counted_twice(void **state)
{
    (void)state;
    struct writer writer = begin(DLT_RAW);
    add_segment(&writer, UINT32_MAX - 2, "05 15 00 07 2F");
    add_segment(&writer, UINT32_MAX - 2, "05 15 00 07 2F");
    add_segment(&writer, 0, "07 2F 00 00 00 5B 28 4E 10 " TELEGRAM "05 15 00 14");
    /* Only the last byte shows that the header was false, and frees two telegrams at once. */
    add_segment(&writer, 25, CYCLIC_REQUEST CYCLIC_REQUEST);
    add_segment(&writer, 45, "AA");
    add_segment(&writer, 0, "");
    add_segment(&writer, 1, TELEGRAM);
    fm_decoder *decoder = open_decoder(end(&writer));
    expect(decoder, "pnoz", "partial");
    expect(decoder, "other", "tcp_retransmission");
    assert_int_equal(expect(decoder, "pnoz", "table_request")->number, 3);
    assert_int_equal(expect(decoder, "pnoz", "table_request")->number, 3);
    expect(decoder, "pnoz", "partial");
    expect(decoder, "pnoz", "malformed");
    expect(decoder, "pnoz", "read_leds_request");
    expect(decoder, "pnoz", "read_leds_request");
    assert_int_equal(expect(decoder, "pnoz", "noise")->number, 5);
    assert_contains(expect(decoder, "other", "tcp")->text, "0 bytes, SYN");
    expect(decoder, "pnoz", "table_request");
    expect_end(decoder, NULL);
}

static void a_truncated_capture_gives_what_it_holds(void **state)
{
    (void)state;
    struct writer writer = begin(DLT_RAW);
    writer.missing = 7;
    add_segment(&writer, 1, TELEGRAM);
    add_segment(&writer, 13, TELEGRAM);
    const char *path = end(&writer);
    const off_t first_packet_end = 24 + 16 + 52;
    for (off_t size = first_packet_end + 16 + 51; size > first_packet_end; size--) {
        assert_int_equal(truncate(path, size), 0);
        fm_decoder *decoder = open_decoder(path);
        assert_contains(expect(decoder, "pnoz", "table_request")->text, "its last 7 bytes");
        expect_end(decoder, "truncated after packet 1");
    }
}

static void assert_refused(const char *path, const char *words)
{
    char message[512];
    fm_decoder *decoder = NULL;
    assert_status(fm_decoder_open(path, message, sizeof message, &decoder), FM_ERR_BAD_FILE);
    assert_null(decoder);
    assert_contains(message, path);
    assert_contains(message, words);
}

static void what_is_no_capture_is_refused(void **state)
{
    (void)state;
    assert_refused(scratch_path("absent"), "No such file");
    assert_refused(FM_SOURCE_DIR "/tests", "Is a directory");
    assert_refused(scratch_file("empty", ""), "empty");
    assert_refused(scratch_file("plant", "[network a]\ntype = pnoz\n"), "not a pcap");
    assert_refused("/dev/zero", "first 64 KiB");
    assert_refused(binary_file("1F8B0800"), "zcat");
    assert_refused(binary_file("D4C3B2A1 0200"), "truncated");
    struct writer writer = begin(DLT_IEEE802_11);
    assert_refused(end(&writer), "its link type is 802.11");
}

/* Extended identifiers, so that the text is the reader's own and shows what it understood. */
static void every_form_of_candump_line_is_read(void **state)
{
    (void)state;
    static const struct {
        const char *line;
        fm_time time;
        const char *interface;
        const char *kind;
        const char *text;
    } cases[] = {
#define PLAIN "can_extended", "identifier 0x1234ABCD: 0A FF"
        {"1234ABCD#0AFF", FM_NEVER, "", PLAIN},
        {"\xEF\xBB\xBF 1234abcd#0a.ff\r\n", FM_NEVER, "", PLAIN},
        {"(1436509052.249713) vcan0 1234ABCD#0AFF R\n", 1436509052249713000, "vcan0", PLAIN},
        {"(0000000001.000000002)  abc 1234ABCD#0AFF\n", 1000000002, "abc", PLAIN},
        {"  can0  1234ABCD   [2]  0A FF\n", FM_NEVER, "can0", PLAIN},
        {" (000.000250)  can1  TX - -  1234ABCD   [2]  0A FF   '..'\n", 250000, "can1", PLAIN},
        {" (1970-01-02 00:00:01.5)  can0  1234ABCD   [2]  0A FF\n", FM_MS(86401500), "can0", PLAIN},
        {"# comment\n\n; another\n41C#R2", FM_NEVER, "", "can_remote", "identifier 0x41C"},
        {"can0 41C [2] remote request", FM_NEVER, "can0", "can_remote", "identifier 0x41C"},
        {"41C##1AA", FM_NEVER, "", "can_fd", "identifier 0x41C: AA"},
        {"can0 41C [01] AA", FM_NEVER, "can0", "can_fd", "identifier 0x41C: AA"},
        {"can0 20000040 [1] 00  ERRORFRAME\n\tbus-off\n", FM_NEVER, "can0", "can_error",
         "identifier 0x040: 00"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        fm_decoder *decoder = open_decoder(scratch_file("log", cases[i].line));
        const fm_decoded_frame *frame = expect(decoder, "other", cases[i].kind);
        assert_int_equal(frame->time, cases[i].time);
        assert_string_equal(frame->interface, cases[i].interface);
        assert_string_equal(frame->text, cases[i].text);
        expect_end(decoder, NULL);
    }
    fm_decoder *decoder = open_decoder(binary_file("FFFE 3400 3100 4300 2300 5200 0D00 0A00"));
    expect(decoder, "other", "can_remote");
    expect_end(decoder, NULL);
}

/* Each log holds an Allocate at 38.4 ms and its answer at 39.7 ms, and then the kinds listed. */
static const struct {
    const char *text;
    const char *interface;
    const char *kinds[6];
} LOGS[] = {
    {";####\r\n;  Start time: 13.07.2026\r\n"
     "  1)  38.4  042E  6  00 4B 03 01 01 00\r\n  2)  39.7  042B  3  00 CB 00\r\n"
     "  3)  40  FFFFFFFF  4  00 00 00 08 -- -- -- -- BUSHEAVY\r\n  4)  41  0704  1  RTR\r\n",
     "",
     {"can_error", "can_remote"}},
    {";$FILEVERSION=1.1\n"
     "  1)  38,4  Tx  042E  6  00 4B 03 01 01 00 \n  2)  39,7  Rx  042B  3  00 CB 00 \n"
     "  3)  40.0  Warng  FFFFFFFF  4  00 00 00 08  BUSHEAVY\n  4)  41.0  Rx  0000042B  0\n"
     "  5)  42.0  Rx  042B  3  00 CB\n  6)  43.0  Rx  0800  0\n",
     "",
     {"can_error", "can_extended", "unreadable", "unreadable"}},
    {";$FILEVERSION=1.2\n"
     "  1)  38.400 2  Tx  042E  6  00 4B 03 01 01 00\n  2)  39.700 2  Rx  042B  3  00 CB 00\n",
     "bus2",
     {NULL}},
    {";$FILEVERSION=1.3\n"
     "  1)  38.4 1  Tx  042E -  6  00 4B 03 01 01 00\n  2)  39.7 1  Rx  042B -  3  00 CB 00\n",
     "bus1",
     {NULL}},
    {";$FILEVERSION=2.0\n"
     "  1  38.400 DT  042E Tx 6  00 4B 03 01 01 00\n  2  39.700 DT  042B Rx 3  00 CB 00\n"
     "  3  40.000 ST  Rx  00 00 00 08\n  4  41.000 RR  0704 Rx 1\n",
     "",
     {"can_error", "can_remote"}},
    {";$FILEVERSION=2.1\n;$COLUMNS=O,T,B,I,d,R,L,D\n"
     "  38.400 DT 1  042E Tx -  6  00 4B 03 01 01 00\n  39.000 EV 1 Cable pulled\n"
     "  39.700 DT 1  042B Rx -  3  00 CB 00\n  40.000 ER 1  - Rx -  5  04 00 02 00 00\n"
     "  41.000 FD 1  0400 Rx -  9  01 02 03 04 05 06 07 08 09 0A 0B 0C\n",
     "bus1",
     {"can_error", "can_fd"}},
    {"date Mon Jul 13 02:28:55 pm 2026\nbase hex  timestamps absolute\n"
     "no internal events logged\n// version 9.0.0\nBegin Triggerblock Mon Jul 13\n"
     "  0.000000 Start of measurement\n  0.010000 CAN 1 Status:chip status error active\n"
     "  0.038000 1  42E  TxRq d 6 00 4B 03 01 01 00\n"
     "  0.038400 1  42E  Tx   d 6 00 4B 03 01 01 00\n"
     "  0.039700 1  ACC  Rx   d 3 00 CB 00  Length = 1 BitCount = 73 ID = 1067\n"
     "  0.040000 1  Statistic: D 2 R 0 XD 0 XR 0 E 0 O 0 B 0.04%\n  0.041000 1  ErrorFrame\n"
     "  0.042000 1  42Bx Rx   d 0\n  0.043000 1  704 Rx   r\n  0.044000 1  42B Rx d 3 00 CB\n"
     "End TriggerBlock\n",
     "bus1",
     {"can_error", "can_extended", "can_remote", "unreadable"}},
    {"base dec  timestamps relative\n  0.030000 Start of measurement\n"
     "  0.008400 2  1070  Tx   d 6   0  75   3   1   1   0\n"
     "  0.001300 2  1067  Rx   d 3   0 203   0\n",
     "bus2",
     {NULL}},
    {"base hex  timestamps absolute\n"
     "  0.038400 CANFD 1 Tx 42E  0 0 6  6 00 4B 03 01 01 00  130000 130 0 0 0 0 0 0\n"
     "  0.039700 CANFD 1 Rx 42B  Reply 0 0 3  3 00 CB 00  130000 130 200000 0 0 0 0 0\n"
     "  0.040000 CANFD 1 Rx 42B  1 0 1  1 00  130000 130 3000 0 0 0 0 0\n",
     "bus1",
     {"can_fd"}},
};

static void trc_and_asc_logs_are_read(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(LOGS); i++) {
        fm_decoder *decoder = open_decoder(scratch_file("log", LOGS[i].text));
        const fm_decoded_frame *frame = expect(decoder, "devicenet", "allocate_request");
        assert_contains(frame->text, "explicit for MAC 0");
        assert_string_equal(frame->interface, LOGS[i].interface);
        assert_int_equal(frame->destination, 5);
        assert_int_equal(frame->time, FM_US(38400));
        assert_int_equal(expect(decoder, "devicenet", "allocate_response")->time, FM_US(39700));
        for (const char *const *kind = LOGS[i].kinds; *kind != NULL; kind++) {
            expect(decoder, "other", *kind);
        }
        expect_end(decoder, NULL);
    }
}

static void bad_lines_are_reported_and_passed(void **state)
{
    (void)state;
    fm_decoder *decoder = open_decoder(scratch_file(
        "log", "$ candump -L can0\n41C#R\n"
               "41C#0\n41C#001122334455667788\n800#00\n41C#00 11\n(1.0 can0 41C#00\n41C#ZZ\n"
               "(99999999999999999999.0) can0 41C#00\ncan0 41C [2] 00\ncan0 41C [1] 00 11\n"
               "\x1B[2J\n41C#R\n41C#0"));
    assert_contains(expect(decoder, "other", "unreadable")->text, "before line 2");
    expect(decoder, "other", "can_remote");
    for (uint64_t line = 3; line <= 12; line++) {
        const fm_decoded_frame *frame = expect(decoder, "other", "unreadable");
        assert_int_equal(frame->number, line);
        assert_true(frame->malformed && text_is_printable(frame->text));
    }
    expect(decoder, "other", "can_remote");
    expect_end(decoder, "truncated in line 14");
}

static void the_number_of_interfaces_is_limited(void **state)
{
    (void)state;
    const char *path = scratch_path("log");
    shell("for i in $(seq 17); do echo can$i '41C#R'; done > %s", path);
    fm_decoder *decoder = open_decoder(path);
    for (int i = 0; i < 16; i++) {
        expect(decoder, "other", "can_remote");
    }
    assert_contains(expect(decoder, "other", "unreadable")->text, "can17 is one more than the 16");
    assert_string_equal(fm_decoder_network(decoder, 15)->interface, "can16");
    expect_end(decoder, NULL);
}

static void the_summary_has_nodes_cycles_and_findings(void **state)
{
    (void)state;
    static const int gaps[] = {0, 10, 30, -500, 20};
    struct writer writer = begin(DLT_RAW);
    uint32_t sequence = 0;
    for (size_t i = 0; i < COUNT_OF(gaps); i++) {
        writer.time += FM_MS(gaps[i]);
        add_segment(&writer, sequence += 10, CYCLIC_REQUEST);
    }
    for (int i = 0; i < 10; i++) {
        add_segment(&writer, sequence += 10, "05 15 00 05 94 00 01 01 6A 10");
    }
    add_segment(&writer, sequence + 10, "05 15 00 05 94 00 01 00 6A 10");
    fm_decoder *decoder = open_decoder(end(&writer));
    while (fm_decoder_next(decoder) != NULL) {
    }
    const fm_decoded_network *network = fm_decoder_network(decoder, 0);
    char text[256];
    snprintf(text, sizeof text, "%s %d %d %d, %d %d, %d", network->protocol, (int)network->frames,
             (int)network->malformed, (int)network->deviations, (int)network->sent[0],
             (int)network->received[0], (int)network->cycles);
    assert_string_equal(text, "pnoz 16 1 10, 10 5, 3");
    assert_int_equal(network->cycle_min, FM_MS(10));
    assert_int_equal(network->cycle_mean, FM_MS(20));
    assert_int_equal(network->cycle_max, FM_MS(30));
    assert_null(fm_decoder_network(decoder, 1));

    const fm_decoded_finding *finding = fm_decoder_finding(decoder, 0);
    assert_string_equal(finding->text, "byte 7 is 0x01, where we would send 0x00");
    assert_int_equal(finding->frames, 10);
    assert_int_equal(finding->number_count, 8);
    assert_int_equal(finding->numbers[7], 13);
    assert_true(!finding->malformed && fm_decoder_finding(decoder, 1)->malformed);
    assert_null(fm_decoder_finding(decoder, 2));
    expect_end(decoder, NULL);
}

static void memory_does_not_grow_with_the_capture(void **state)
{
    (void)state;
    const char *log = scratch_path("log");
    shell("seq 10000 | sed 's/.*/(&.0) can0 41C#0A0E010101\\nline &/' > %s", log);
    struct writer writer = begin(DLT_RAW);
    for (uint32_t i = 0; i < 20000; i++) {
        add_segment(&writer, 12 * i, TELEGRAM);
    }
    const char *paths[] = {log, end(&writer)};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        fm_decoder *decoder = open_decoder(paths[i]);
        assert_non_null(fm_decoder_next(decoder));
        uint64_t before = allocation_count();
        size_t frames = 1;
        while (fm_decoder_next(decoder) != NULL) {
            frames++;
        }
        assert_int_equal(allocation_count(), before);
        assert_int_equal(frames, 20000);
        assert_null(fm_decoder_finding(decoder, 256));
        expect_end(decoder, NULL);
    }
}

static void can_is_found_under_every_link_layer(void **state)
{
    (void)state;
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define HOST_ORDER_ID "1C040000 "
#else
#define HOST_ORDER_ID "0000041C "
#endif
#define GET_VENDOR "05000000 0A0E010101000000", "devicenet", "explicit_request", "1/1/1"
    static const struct packet_case cases[] = {
        {DLT_CAN_SOCKETCAN, "0000041C " GET_VENDOR},
        {DLT_LINUX_SLL, COOKED("000C") HOST_ORDER_ID GET_VENDOR},
        {DLT_LINUX_SLL2, COOKED_2("000C") HOST_ORDER_ID GET_VENDOR},
        {DLT_LINUX_SLL, COOKED("000D") HOST_ORDER_ID "01000000 AA", "other", "can_fd", "0x41C"},
    };
    check_packets(cases, COUNT_OF(cases));
}

static void fragments_of_different_buses_do_not_mix(void **state)
{
    (void)state;
    fm_decoder *decoder = open_decoder(scratch_file("log", "can0 41B#8000B21112131415\n"
                                                           "can1 41B#8000B22122232425\n"
                                                           "can0 41B#80811617\n"));
    expect(decoder, "devicenet", "explicit_fragment");
    expect(decoder, "devicenet", "explicit_fragment");
    assert_contains(expect(decoder, "devicenet", "explicit_response")->text, "14 15 16 17");
    assert_int_equal(fm_decoder_network(decoder, 1)->frames, 1);
    expect_end(decoder, NULL);
}

/* Station 3 answers DATA_RWA with 32 bytes. Its first two input bytes lie where an EtherType would.
 */
static void mechatrolink_data_may_look_like_any_ether_type(void **state)
{
    (void)state;
#define REPLY(inputs) "0100 0300 0000 2020 20000400 " inputs
#define REST "0000000000000000000000000000000000000000000000000000"
#define TAKEN "mechatrolink", NULL, ""
    static const struct packet_case cases[] = {
        {DLT_EN10MB, REPLY("0806") REST, TAKEN},
        {DLT_EN10MB, REPLY("8100") REST, TAKEN},
        {DLT_EN10MB, REPLY("86DD") REST, TAKEN},
        {DLT_EN10MB, REPLY("0800") REST, TAKEN},
        {DLT_EN10MB, REPLY("0800") "4500001A0000000040010000 7F0000017F000002 000000000000", TAKEN},
        /* With a right checksum it is IP, whatever its hardware addresses look like. */
        {DLT_EN10MB, REPLY("0800") IP_TELEGRAM, "pnoz", "table_request", ""},
    };
    check_packets(cases, COUNT_OF(cases));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ip_is_found_under_every_link_layer),
        cmocka_unit_test(other_and_damaged_packets_are_named),
        cmocka_unit_test(pcapng_and_big_endian_pcap_are_read),
        cmocka_unit_test(tcp_segments_are_joined_split_and_not_counted_twice),
        cmocka_unit_test(a_truncated_capture_gives_what_it_holds),
        cmocka_unit_test(what_is_no_capture_is_refused),
        cmocka_unit_test(every_form_of_candump_line_is_read),
        cmocka_unit_test(trc_and_asc_logs_are_read),
        cmocka_unit_test(bad_lines_are_reported_and_passed),
        cmocka_unit_test(the_number_of_interfaces_is_limited),
        cmocka_unit_test(the_summary_has_nodes_cycles_and_findings),
        cmocka_unit_test(memory_does_not_grow_with_the_capture),
        cmocka_unit_test(can_is_found_under_every_link_layer),
        cmocka_unit_test(fragments_of_different_buses_do_not_mix),
        cmocka_unit_test(mechatrolink_data_may_look_like_any_ether_type),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
