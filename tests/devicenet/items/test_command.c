/* scan, get and set, end to end. Each spends seconds in waiting, so a table's rows run at once. */
#include <linux/can.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "support/process.h"

#define DRIVE_PLANT FM_SOURCE_DIR "/examples/drive/plant.ini"

/* What a scripted node at MAC 5 needs, to be talked to. */
#define AT_5 "42E#4B03010100>CB00 42E#4C030101>CC "
#define SERIAL_AT_5 "42C#0E010106>8E78563412 "

/* It refuses its revision, and its name is short of its length and would clear the screen. */
#define SURVEY_AT_5                                                                                \
    AT_5 SERIAL_AT_5 "42C#0E010101>8E0700 42C#0E010102>8E0000 42C#0E010103>8E2200 "                \
                     "42C#0E010104>9414FF 42C#0E010107>8E081B5B324A "
#define OWNED_BY_7 "42C#0E030105>8E0307 42C#0E050207>8E0200 42C#0E050208>8E0100"
#define TOO_LARGE                                                                                  \
    "42C#0E030105>8E0100 42E#4B03010200>CB00 42C#0E050207>8E0001 42C#0E050208>8E0000 "             \
    "42E#4C030102>CC 42E#4B03010400>940202 42E#4B03011000>940202 42E#4B03012000>940202"

#define FREE_POLL                                                                                  \
    "42C#0E030105>8E0100 42E#4B03010200>CB00 42C#0E050207>8E0200 42C#0E050208>8E0100 "             \
    "42E#4C030102>CC 42E#4B03010400>940202 42E#4B03011000>940202 42E#4B03012000>940202"

static const char PLANT[] = "[network line]\ntype = devicenet\ninterface = sim\nbitrate = 250k\n"
                            "address = 1\n"
                            "[device drive]\nnetwork = line\naddress = 5\ninputs = 4\noutputs = 4\n"
                            "sim_model = dnet64\n"
                            "[device box]\nnetwork = line\naddress = 9\neds = box.eds\n"
                            "[device eye]\nnetwork = line\naddress = 20\nconnection = strobe\n"
                            "inputs = 2\n"
                            "[device meter]\nnetwork = line\naddress = 63\nconnection = cos\n"
                            "inputs = 12\noutputs = 1\n";

/* A plain simulator keeps what is written to 0x64/1/1. */
#define SCRATCH "6,\"20 64 24 01 30 01\""
static const char BOX[] =
    "[Device]\nVendCode = 7; ProdType = 12; ProdCode = 34; MajRev = 3;\n"
    "[IO_Info]\nPollInfo = 1,1,1; Input1 = 10; Output1 = 6;\n"
    "[Params]\nParam1 = 0,6,\"20 01 24 01 30 01\",0x10,0xC7,2,\"Vendor\";\n"
    "Param2 = 0," SCRATCH ",12,0xC3,2,\"Linked\",\"mm\",,,,,1,1,1,0,1;\n"
    "Param3 = 0," SCRATCH ",2,0xD1,1,\"In/Out Flags\"; Enum3 = 0,\"A\",1,\"B\",2,\"C\";\n"
    "Param4 = 0," SCRATCH ",0,0xDA,1,\"Tag\";\n"
    "Param5 = 0,2,\"20 64\",0,0xC6,1,\"Nowhere\";\n"
    "Param6 = 0,6,\"20 01 24 01 30 06\",0x10,0xC7,2,\"Wrong\";\n";

/* In the arguments, $P is the plant, $E the EDS of its box and $BUS a scripted node's interface. */
struct run {
    const char *arguments;
    int status;
    const char *words;
    const char *script;
};

enum {
    RUNS_MAX = 24
};

enum {
    PAIRS_MAX = 32,
    MESSAGE_MASK = 7,
    RESPONSE_MESSAGE = 3,
};

/*
 * A scripted node answers from pairs such as "42E#4B03010100>CB00", with spaces between them: an
 * identifier of Group 2 and the whole body, then the body of the answer. Anything else gets none.
 */
struct pair {
    struct can_frame request; /* the first byte of each is left for the header */
    struct can_frame answer;
    bool used;
};

static void set_body(struct can_frame *frame, const char *hex)
{
    frame->len = (uint8_t)(1 + from_hex(hex, frame->data + 1, CAN_MAX_DLEN - 1));
}

static size_t read_script(const char *script, struct pair *pairs)
{
    size_t count = 0;
    char id[4];
    char request[16];
    char answer[16];
    for (int used = 0; sscanf(script, " %3s#%15[^>]>%15s%n", id, request, answer, &used) == 3;
         script += used) {
        assert_true(count < PAIRS_MAX);
        struct pair *pair = &pairs[count++];
        pair->request.can_id = (canid_t)strtoul(id, NULL, 16);
        pair->answer.can_id = (pair->request.can_id & ~(canid_t)MESSAGE_MASK) | RESPONSE_MESSAGE;
        set_body(&pair->request, request);
        set_body(&pair->answer, answer);
    }
    assert_string_equal(script, "");
    return count;
}

static int serve(int socket, struct pair *pairs, size_t count)
{
    struct can_frame frame;
    while (read(socket, &frame, sizeof frame) == sizeof frame) {
        for (struct pair *pair = pairs; pair < pairs + count; pair++) {
            if (frame.can_id == pair->request.can_id && frame.len == pair->request.len &&
                memcmp(frame.data + 1, pair->request.data + 1, frame.len - 1U) == 0) {
                pair->answer.data[0] = frame.data[0];
                pair->used = send(socket, &pair->answer, sizeof frame, MSG_NOSIGNAL) > 0;
            }
        }
    }
    int unused = 0;
    for (size_t i = 0; i < count; i++) {
        unused += !pairs[i].used;
    }
    return unused;
}

/* Returns the node's process. It ends with the socket, and with status 0 if every pair was used. */
static pid_t start_scripted_node(const char *script, int *socket)
{
    struct pair pairs[PAIRS_MAX] = {0};
    size_t count = read_script(script, pairs);
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
    pid_t process = fork();
    assert_true(process >= 0);
    if (process == 0) {
        close(ends[0]);
        _exit(serve(ends[1], pairs, count));
    }
    close(ends[1]);
    *socket = ends[0];
    return process;
}

static const char *plant;
static const char *box;

static int write_files(void **state)
{
    (void)state;
    plant = scratch_file("plant.ini", PLANT);
    box = scratch_file("box.eds", BOX);
    return setenv("P", plant, 1) + setenv("E", box, 1);
}

static const char *output_path(size_t index)
{
    char name[32];
    (void)snprintf(name, sizeof name, "output-%zu", index);
    return scratch_path(name);
}

static char *output_of(size_t index)
{
    char *output = NULL;
    assert_int_equal(shell_output(&output, "cat %s", output_path(index)), 0);
    return output;
}

static void check_runs(const struct run *runs, size_t count)
{
    pid_t commands[RUNS_MAX] = {0};
    pid_t nodes[RUNS_MAX] = {0};
    assert_true(count <= RUNS_MAX);
    for (size_t i = 0; i < count; i++) {
        int socket = -1;
        char bus[16];
        if (runs[i].script != NULL) {
            nodes[i] = start_scripted_node(runs[i].script, &socket);
        }
        (void)snprintf(bus, sizeof bus, "fd:%d", socket);
        assert_int_equal(setenv("BUS", bus, 1), 0);
        commands[i] = process_start(FIELDMASTER " %s >%s 2>&1", runs[i].arguments, output_path(i));
        if (socket >= 0) {
            close(socket);
        }
    }
    for (size_t i = 0; i < count; i++) {
        int status = process_end(commands[i], 0);
        char *output = output_of(i);
        assert_contains(output, runs[i].words);
        if (status != runs[i].status || (nodes[i] != 0 && process_end(nodes[i], 0) != 0)) {
            fail_msg("%s: status %d, or a scripted request never came: %s", runs[i].arguments,
                     status, output);
        }
        free(output);
    }
}

static void scan_finds_every_node_and_its_plant_runs(void **state)
{
    (void)state;
    static const struct run runs[] = {
        {"scan $P --plant", 0,
         "[device line-63]\nnetwork = line\naddress = 63\nconnection = cos\ninputs = 12\n"
         "outputs = 1\n",
         NULL},
        {"scan $P", 0, "  DNET64\n     poll 4 in 4 out\n  9       7    12       34  3.", NULL},
        {"scan $P --json", 0,
         "{\"network\":\"line\",\"address\":5,\"vendor\":178,\"device_type\":2,\"product_code\":1,",
         NULL},
        {"get $P eye identity --json", 0,
         "\"connections\":{\"strobe\":{\"inputs\":2,\"outputs\":0}},\"ucmm\":false,\"owned\":false,"
         "\"owner\":null,\"error\":null}\n",
         NULL},
        {"scan devicenet $BUS", 1, "no node answered; check the bit rate", ""},
        {"scan devicenet $BUS", 0, "\n  5  devicenet: ", "42E#4B03010100>940C01"},
        {"scan devicenet $BUS --json", 0, "\"address\":5,\"error\":{\"code\":\"owned\"",
         "42E#4B03010100>940C01"},
        {"scan devicenet $BUS --plant", 0, "\n; MAC 5 is left out: ", "42E#4B03010100>940C01"},
        {"scan devicenet $BUS", 0,
         "0.0      12345678  ?[2J\n     poll 2 in 1 out; owned by MAC 7\n", SURVEY_AT_5 OWNED_BY_7},
        {"scan devicenet $BUS --plant", 0, "; MAC 5 is left out: another master owns it\n",
         SURVEY_AT_5 OWNED_BY_7},
        {"scan devicenet $BUS --plant", 0, "left out: it has no I/O connection of 1 to 255 bytes",
         SURVEY_AT_5 TOO_LARGE},
        {"scan devicenet $BUS", 1, "\n  5  devicenet: ", "42E#4B03010100>CB00"},
        {"scan devicenet $BUS --plant", 0, "vendor = 7\ndevice_type = 0\nproduct_code = 34\n",
         SURVEY_AT_5 FREE_POLL},
        {"scan $(printf '[network n]\\ntype=devicenet\\ninterface=%s' $BUS >$P.bare; echo $P.bare)",
         0, "address 5: a device answers, and the plant has none there", SURVEY_AT_5 FREE_POLL},
        {"get devicenet $BUS 7 identity", 1, "MAC 7", ""},
    };
    check_runs(runs, COUNT_OF(runs));

    char *found = output_of(0);
    assert_contains(found, "type = devicenet\ninterface = sim\nbitrate = 250k\naddress = 1\n"
                           "interscan_delay = auto\noutput_timeout = 500ms\n");
    assert_contains(found, "address = 9\nconnection = poll\ninputs = 10\noutputs = 6\nvendor = 7\n"
                           "device_type = 12\nproduct_code = 34\nrevision = 3\n");
    assert_contains(found, "address = 20\nconnection = strobe\ninputs = 2\noutputs = 0\n");
    shell(FIELDMASTER " run %s --duration 6 >/dev/null", scratch_file("found.ini", found));
    free(found);
}

static void attributes_are_reached_by_number(void **state)
{
    (void)state;
    static const struct run runs[] = {
        {"get $P drive 1/1/1", 0, "1/1/1 = B2 00 (178)\n", NULL},
        {"get $P drive 1/1/7", 0, "= 06 44 4E 45 54 36 34 (\"DNET64\")\n", NULL},
        {"get $P drive 1/1/7:string", 0, "1/1/7 = DNET64\n", NULL},
        {"get $P drive 1/1/1:u8", 1, "1/1/1 is no u8: it has the 2 bytes B2 00", NULL},
        {"get $P drive 0x29/1/13", 1, "attribute not supported (94 14 FF)", NULL},
        {"set $P drive 0x2A/1/8 4567", 0, "0x2A/1/8 = 4567\n", NULL},
        {"set $P drive 0x2A/1/22 -2 --json", 0,
         "{\"network\":\"line\",\"address\":5,\"item\":\"0x2A/1/22\",\"path\":{\"class\":42,"
         "\"instance\":1,\"attribute\":22},\"data\":\"fe\",\"value\":-2,\"text\":\"-2\",\"unit\":"
         "\"\"}",
         NULL},
        {"set $P drive 0x2A/1/22 256", 2, "does not fit the type u8", NULL},
        {"set $P drive 1/1/6 1", 2, "1/1/6 has 4 bytes; give its type", NULL},
        {"set $P drive 0x2A/1/7:i16 1", 1, "read-only", NULL},
        {"set $P box 0x64/1/1:real -2.5 --json", 0, "\"data\":\"000020c0\",\"value\":-2.5", NULL},
        {"set $P box 0x64/1/1:string Pump --json", 0, "\"data\":\"0450756d70\"", NULL},
        {"set $P box 100/1/1:hex 0a:1b", 0, "= 0A 1B\n", NULL},
        {"set devicenet $BUS 5 service start", 0, "Start 0x30/1: already in that state\n",
         AT_5 "42C#063001>940BFF"},
        {"set $P box 100/1/1:hex 000102030405060708090a", 0, "= 00 01 02 03 04 05 06 07 08 09 0A\n",
         NULL},
        {"set devicenet $BUS 5 0x64/2/3:u16 1000", 0,
         "0x64/2/3 = 1024\nfieldmaster: warning: the node accepted the value, but now holds "
         "another",
         AT_5 "42C#10640203E803>90 42C#0E640203>8E0004"},
        {"set devicenet $BUS 5 0x64/2/3:u8 1", 0, "written, but not read back",
         AT_5 "42C#1064020301>90 42C#0E640203>942CFF"},
    };
    check_runs(runs, COUNT_OF(runs));
}

static void parameters_are_reached_by_name(void **state)
{
    (void)state;
    static const struct run runs[] = {
        {"get " DRIVE_PLANT " drive rated_current", 0, "Rated Current = 8.0 A\n", NULL},
        {"set " DRIVE_PLANT " drive 'Rated Current' '12.5 A' --json", 0,
         "\"data\":\"7d00\",\"value\":12.5,\"text\":\"12.5\",\"unit\":\"A\"}", NULL},
        {"set " DRIVE_PLANT " drive Param15 torque --json", 0,
         "\"data\":\"03\",\"value\":3,\"text\":\"Torque\"", NULL},
        {"set $P box Linked 70 --json", 0, "\"data\":\"0a00\",\"value\":70,", NULL},
        {"set $P box 'In/Out Flags' 0b101", 0, "In/Out Flags = 0x05 (A, C)\n", NULL},
        {"set $P box Tag 'Pump 2'", 0, "Tag = Pump 2\n", NULL},
        {"get $P box Wrong", 1, "the node gives 4 bytes, which is no UINT", NULL},
        {"set $P drive Tag x --eds $E", 1, "is for vendor 7, but MAC 5 has 178", NULL},
        {"set devicenet $BUS 5 Tag x --eds $E", 1, "is for product code 34, but MAC 5 has 35",
         AT_5 "42C#0E010101>8E0700 42C#0E010102>8E0C00 42C#0E010103>8E2300"},
    };
    check_runs(runs, COUNT_OF(runs));
}

static void the_address_and_the_bit_rate_are_changed(void **state)
{
    (void)state;
    static const struct run runs[] = {
        {"set $P box address 11 --json", 0, "\"address\":11,\"item\":\"address\"", NULL},
        {"set $P box address 20", 1, "another node is at MAC 20; nothing was changed", NULL},
        {"set $P box address 9", 0, "address = 9\n", NULL},
        {"set $P drive address 11", 1, "takes this from its switches", NULL},
        {"get $P box address", 0, "address = 9\n", NULL},
        {"get $P box bitrate --json", 0, "\"value\":250000,\"text\":\"250k\"", NULL},
        {"set $P drive bitrate 125k", 1, "takes this from its switches", NULL},
        {"set devicenet $BUS 5 address 11", 1, "MAC 11: read",
         AT_5 SERIAL_AT_5 "45E#4B03010100>CB00"},
        {"set devicenet $BUS 5 bitrate 500000", 0, "bitrate = 500k (from the node's next power-up",
         AT_5 "42C#1003010202>90 42C#0E030102>8E02"},
        {"set devicenet $BUS 5 bitrate 125k", 0, "accepted the rate, but still reports another",
         AT_5 "42C#1003010200>90 42C#0E030102>8E02"},
        {"set devicenet $BUS 5 address 11 explicit_timeout=500ms ucmm_timeout=10ms", 1,
         "Some nodes take it only when switched off and on", AT_5 SERIAL_AT_5 "42C#100301010B>90"},
    };
    check_runs(runs, COUNT_OF(runs));
}

static void mistakes_are_refused_before_the_bus_is_opened(void **state)
{
    (void)state;
    static const struct run runs[] = {
        {"get devicenet nosuch0 5 1/1", 2, "expected CLASS/INSTANCE/ATTRIBUTE", NULL},
        {"get devicenet nosuch0 5 1/1/256", 2, "expected CLASS", NULL},
        {"get devicenet nosuch0 5 2A/1/8", 2, "0x for hex", NULL},
        {"get devicenet nosuch0 5 1/1/1/1", 2, "expected CLASS", NULL},
        {"get devicenet nosuch0 5 1/1/1:i24", 2, "expected CLASS", NULL},
        {"get devicenet nosuch0 64 1/1/1", 2, "not a MAC ID", NULL},
        {"get devicenet nosuch0 0 1/1/1", 2, "this scanner's own", NULL},
        {"get devicenet nosuch0 5 Speed", 2, "needs --eds FILE", NULL},
        {"get devicenet nosuch0 5 Speed --eds $P", 2, "not a DeviceNet EDS", NULL},
        {"get devicenet nosuch0 5 flags --eds $E", 2, "it has 'In/Out Flags'", NULL},
        {"get devicenet nosuch0 5 Nowhere --eds $E", 2, "no attribute that can be reached", NULL},
        {"set devicenet nosuch0 5 Vendor 1 --eds $E", 2, "Vendor is read-only", NULL},
        {"set devicenet nosuch0 5 Param3 256 --eds $E", 2, "from 0x00 to 0xFF", NULL},
        {"set devicenet nosuch0 5 1/1/1 1.5", 2, "give its type", NULL},
        {"set devicenet nosuch0 5 1/1/1:i8 128", 2, "does not fit the type i8", NULL},
        {"set devicenet nosuch0 5 1/1/1:real 1e39", 2, "does not fit", NULL},
        {"set devicenet nosuch0 5 1/1/1:string \u00B5", 2, "does not fit", NULL},
        {"set devicenet nosuch0 5 address 64", 2, "not a MAC ID", NULL},
        {"set devicenet nosuch0 5 address 62 address=62", 2, "this scanner's own", NULL},
        {"set devicenet nosuch0 5 bitrate 1M", 2, "125k, 250k or 500k", NULL},
        {"set devicenet nosuch0 5 service 1/1/0x80", 2, "expected reset, start, stop or", NULL},
        {"get devicenet nosuch0 5 service", 2, "it is sent with set", NULL},
        {"set devicenet nosuch0 5 identity 1", 2, "cannot be set", NULL},
    };
    check_runs(runs, COUNT_OF(runs));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mistakes_are_refused_before_the_bus_is_opened),
        cmocka_unit_test(scan_finds_every_node_and_its_plant_runs),
        cmocka_unit_test(attributes_are_reached_by_number),
        cmocka_unit_test(parameters_are_reached_by_name),
        cmocka_unit_test(the_address_and_the_bit_rate_are_changed),
    };
    return cmocka_run_group_tests(tests, write_files, NULL);
}
