/* scan, get, set and the examples, with the stations in another process behind a veth pair. */
#include <signal.h>
#include <time.h>

#include "support/process.h"
#include "support/real_time.h"

#include <fieldmaster/mechatrolink.h>

#define DEVICES                                                                                    \
    "[device io]\nnetwork = line\naddress = 3\nsim_model = m3epff0\n"                              \
    "[device axis]\nnetwork = line\naddress = 0x41\nprofile = servo\nbytes = 32\nvendor = 7\n"     \
    "[device gate]\nnetwork = line\naddress = 0xEF\nbytes = 16\n"                                  \
    "[device gate1]\nnetwork = line\naddress = 0xEF\nextended_address = 1\nprofile = 0x20\nbytes " \
    "= 64\n"
#define ON(interface) "[network line]\ntype = mechatrolink\ninterface = " interface "\n"

static pid_t stations;
static const char *plant;

static int set_up(void **state)
{
    (void)state;
    shell("ip link add m0 type veth peer name s0 && ip link set m0 up && ip link set s0 up");
    plant = scratch_file("plant.ini", ON("m0") "timeout = 10s\n" DEVICES);
    stations = process_start(FIELDMASTER " sim %s >/dev/null",
                             scratch_file("stations.ini", ON("s0") DEVICES));
    shell(FIELDMASTER " get mechatrolink m0 3 id:1 timeout=10s --duration 30 >/dev/null");
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    return process_end(stations, SIGTERM);
}

static void assert_command(const char *verb, const char *arguments, int status, const char *words)
{
    assert_contains(expect_output(status, FIELDMASTER " %s %s %s 2>&1", verb, plant, arguments),
                    words);
}

/*
 * Only a timeout tells that an address is empty, so a scan would miss a station whose process has
 * stalled. These stations are in the scanning process, and the file is then tried on the others.
 */
static void scan_prints_a_plant_file_that_runs(void **state)
{
    (void)state;
    const char *simulated = scratch_file("simulated.ini", ON("sim") DEVICES);
    const char *output = expect_output(0, FIELDMASTER " scan %s --plant", simulated);
    assert_contains(output, "address = 0x03\nprofile = io\nbytes = 48\nvendor = 0x0000000D\n");
    assert_contains(output, "cycle = 2000us\noutput_timeout = 500ms\n");
    assert_contains(output, "; parameter = 0 u16 1\n");
    assert_contains(output, "; Fieldmaster simulated servo\n[device line_41]");
    assert_contains(output, "address = 0xEF\nextended_address = 1\nprofile = 0x20\nbytes = 64\n");

    fm_master *master = load_master(NULL, output);
    assert_ok(fm_network_set(fm_master_network(master, 0), "interface", "m0"));
    assert_ok(fm_master_start(master));
    static const char *const names[] = {"line_03", "line_41", "line_ef", "line_ef_1"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        await_state(fm_master_find_device(master, names[i]), FM_STATE_ONLINE, FM_SECONDS(30));
    }
    fm_master_destroy(master);
}

static void stations_are_shown_as_a_table_or_as_json(void **state)
{
    (void)state;
    assert_command("get", "io identity", 0,
                   "0x03 0    io       48     0000000D  00000000  00000100  125 us-8 ms");
    const char *output =
        expect_output(0, FIELDMASTER " scan %s", scratch_file("table.ini", ON("sim") DEVICES));
    assert_contains(output, "NAME\n0x03 0    io       48     0000000D  00000000  00000100  125 "
                            "us-8 ms   \n0x41 0    servo    32     00000007");
    assert_command("scan", "--duration 0.05", 1, "not finished in time");
    assert_command("get", "axis identity --json", 0,
                   "{\"network\":\"line\",\"address\":65,\"extended_address\":0,\"error\":null,"
                   "\"profile\":\"servo\",\"bytes\":32,\"vendor\":7,");
}

static void get_and_set_reach_parameters(void **state)
{
    (void)state;
    assert_command("set", "io 1 3", 0, "3 (0x0003)");
    assert_command("get", "io parameter:1 --json", 0, "\"value\":3,\"data\":\"0300\"");
    assert_command("set", "axis common:0x83 -5", 0, "-5 (0xFFFFFFFB)");
    assert_command("get", "axis COMMON:131:u32", 0, "4294967291");
    assert_command("set", "gate1 memory:8:u8 0x7F", 0, "127");
    assert_command("get", "gate1 memory:8", 0, "127 (0x007F)");
    assert_command("get", "gate memory:8", 0, "0 (0x0000)");
    assert_command("get", "io id:0x30:long", 0, "7fe0000003000000");
    assert_command("set", "io alarms clear", 0, "cleared");
    assert_command("get", "io alarms --json", 0, "\"value\":[");
    assert_command("set", "io config 0", 0, "0 (0x00)");
}

static void get_and_set_say_what_is_wrong(void **state)
{
    (void)state;
    assert_command("set", "io 1 8", 1, "write parameter 0x0001: CMD_ALM 9 (value out of range)");
    assert_command("set", "io 1 70000", 2, "not a number that fits in u16");
    assert_command("set", "io id:1 1", 2, "cannot set 'id:1'");
    assert_command("set", "io alarms 0", 2, "the only value for alarms is 'clear'");
    assert_command("get", "io 1:long", 2, "cannot get '1:long'");
    assert_command("get", "io alarms:1", 2, "cannot get");

    const char *output = expect_output(1, FIELDMASTER " get mechatrolink m0 9 identity 2>&1");
    assert_contains(output, "station 0x09: read ID 0x05: no response");
    output = expect_output(2, FIELDMASTER " get mechatrolink m0 0xF0 0 2>&1");
    assert_contains(output, "addresses run from 0x03 to 0xEF");
}

static void host_period(fm_master *master)
{
    assert_ok(fm_master_exchange(master, FM_SECONDS(60)));
    (void)nanosleep(&(struct timespec){.tv_nsec = FM_MS(1)}, NULL);
}

static void run_on_host_clock(const char *interface)
{
    static const char text[] =
        ON("m0") "clock = host\ncycle = 1ms\ntimeout = 10s\n"
                 "[device axis]\nnetwork = line\naddress = 0x41\nprofile = servo\nbytes = 32\n"
                 "[device io]\nnetwork = line\naddress = 3\nsim_model = m3epff0\nenabled = no\n";
    struct recorded_reply reply = {0};
    fm_master *master = load_master(NULL, text);
    fm_network *network = fm_master_network(master, 0);
    assert_ok(fm_network_set(network, "interface", interface));
    assert_ok(fm_master_start(master));
    fm_device *axis = fm_network_device(network, 0);
    assert_ok(
        fm_mechatrolink_read_id(network, 3, 0x01, 4, FM_SECONDS(60), record_reply, &reply, NULL));
    for (int i = 0; i < 60000 && (reply.calls == 0 || fm_device_state(axis) != FM_STATE_ONLINE);
         i++) {
        host_period(master);
    }
    assert_int_equal(fm_device_state(axis), FM_STATE_ONLINE);
    assert_hex(reply.data, reply.length, "0D 00 00 00");

    fm_network_reset_stats(network);
    for (int i = 0; i < 300; i++) {
        host_period(master);
    }
    assert_int_equal(fm_network_stat(network, FM_STAT_CYCLES), 300);
    fm_master_destroy(master);
}

static void a_host_clock_starts_stations_and_serves_requests_in_real_time(void **state)
{
    (void)state;
    run_on_host_clock("m0");
    run_on_host_clock("sim");
}

static void the_examples_run(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"example-mechatrolink", "sim", "outputs 0x80, inputs 0x"},
        {"example-mechatrolink", "m0", "outputs 0x80, inputs 0x"},
        {"example-mechatrolink-link", "", "inputs: echo"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_contains(expect_output(0, FM_BIN_DIR "/%s %s", cases[i][0], cases[i][1]),
                        cases[i][2]);
    }
    shell("test $(wc -l <" FM_SOURCE_DIR "/examples/mechatrolink/link.c) -lt 100");

    const char *output = expect_output(0, FM_BIN_DIR "/virtual-mechatrolink-circle sim");
    const char *error = strstr(output, "greatest error ");
    assert_non_null(error);
    assert_true(strtol(error + strlen("greatest error "), NULL, 10) < 200);
    assert_contains(output, "\n*                                       *\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scan_prints_a_plant_file_that_runs),
        cmocka_unit_test(stations_are_shown_as_a_table_or_as_json),
        cmocka_unit_test(get_and_set_reach_parameters),
        cmocka_unit_test(get_and_set_say_what_is_wrong),
        cmocka_unit_test(a_host_clock_starts_stations_and_serves_requests_in_real_time),
        cmocka_unit_test(the_examples_run),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
