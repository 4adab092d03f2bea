/* Modbus/TCP against others' code: our client with a pymodbus server, our simulator with mbpoll. */
#include "support/process.h"
#include "support/real_time.h"

#include <signal.h>
#include <stdio.h>

#include <fieldmaster/items.h>

#define MBPOLL "mbpoll -1 -0 -q -o 10 "
#define PLANT(interface, keys)                                                                     \
    "[network safety]\ntype = pnoz\ntimeout = 10s\ninterface = " interface "\n"                    \
    "[device guard]\nnetwork = safety\nwatchdog = 10s\n" keys

static fm_master *master;
static fm_device *device;
static char result[4096];

static pid_t start_pymodbus(void)
{
    return process_start("/usr/bin/python3 " FM_SOURCE_DIR
                         "/tests/pnoz/modbus_controller.py 502 2>/dev/null");
}

static void connect_to(const char *plant)
{
    master = start_master(NULL, plant);
    device = fm_master_find_device(master, "guard");
    await_state(device, FM_STATE_ONLINE, PATIENCE);
}

static void on_reply(const fm_reply *reply, void *user)
{
    (void)user;
    snprintf(result, sizeof result, "%s", reply->status == FM_OK ? reply->json : reply->message);
}

static const char *item(const char *name)
{
    result[0] = '\0';
    assert_ok(fm_item_read(fm_device_network(device), 0, name, PATIENCE, on_reply, NULL, NULL));
    while (result[0] == '\0') {
        assert_ok(fm_master_run_for(master, FM_MS(2)));
    }
    return result;
}

static void run_cycles(int64_t count)
{
    const fm_network *network = fm_device_network(device);
    int64_t last = fm_network_stat(network, FM_STAT_CYCLES) + count;
    fm_time limit = fm_master_now(master) + PATIENCE;
    while (fm_network_stat(network, FM_STAT_CYCLES) < last) {
        assert_true(fm_master_now(master) < limit);
        assert_ok(fm_master_run_for(master, FM_MS(2)));
    }
}

/* The output is squeezed to one line, such as "[0]: 1 [1]: 0". */
static void assert_prints(const char *command, const char *words)
{
    char *output = NULL;
    shell_output(&output, "%s 2>&1 | tr -s '\\t\\n' '  ' | tr -s ' '", command);
    assert_contains(output, words);
    free(output);
}

static void assert_service_data(void)
{
    static const char *const items[][2] = {
        {"io", "{\"virtual_inputs\":[\"i1\",\"i8\"],\"virtual_outputs\":[\"o0\",\"o5\",\"o127\"],"
               "\"leds\":[\"DIAG\",\"RUN\"]}"},
        {"project",
         "{\"name\":\"Presse \xC3\x84\",\"checksum\":\"0xA1B2\",\"overall_checksum\":\"0x3C5A\","
         "\"created\":\"2003-11-28\",\"stamped\":\"2004-12-29 14:25\",\"time_zone\":1}"},
        {"diagnostics", "{\"1\":\"0xA0B1\",\"2\":\"0xA2B3\",\"100\":\"0xAEBF\"}"},
        {"enables", "[1,9,100]"},
        {"module",
         "\"inputs\":[\"i2\",\"i8\",\"i31\"],\"outputs\":[\"o0\"],\"system_leds\":{\"0\":\"on\","
         "\"1\":\"flashing\"},\"io_leds\":{\"3\":\"on\",\"31\":\"flashing\"}"},
        {"module/right12", "\"inputs\":[\"i1\"]"},
        {"module/left2", "\"inputs\":[\"i3\"]"},
        {"module/standard", "\"inputs\":[\"i4\"]"},
        {"module/right1", "no segment 0 in table 21 (it answers 0x02)"},
        {"device",
         "\"name\":\"PNOZ m B0\",\"type\":96,\"product_number\":772100,\"serial_number\":123456,"
         "\"version\":20,\"firmware_versions\":[\"0x0203\",\"0x0204\"],\"firmware_checksums\":"
         "[\"0x5A01\",\"0x5A02\"],\"operating_hours\":106786}"},
        {"safetynet", "{\"inputs\":[\"i0\",\"i32\",\"i127\"]}"},
        {"interface/fieldbus",
         "\"virtual_inputs\":[\"i8\",\"i127\"],\"virtual_outputs\":[\"o1\",\"o96\"],"
         "\"system_leds\":{\"1\":\"on\",\"3\":\"flashing\"}}"},
        {"interface/communication", "\"virtual_inputs\":[\"i2\"],\"virtual_outputs\":[\"o126\"]}"},
        {"advanced/right12", "{\"axis1_position_increments\":2147483649.0,\"analog_i1_mA\":-4.5,"
                             "\"converted6\":0.5,\"0x0077\":9.0}"},
        {"connection",
         "{\"type\":\"modbus_client\",\"state\":\"connected\",\"address\":\"192.0.2.12\","
         "\"remote_port\":502,\"local_port\":49153,\"device\":\"PITreader\","
         "\"key_state\":\"authenticated\",\"key_security_id\":\"0102030405060708\","
         "\"key_permission\":5,\"key_order_number\":402260,\"key_serial_number\":123456}"},
    };
    for (size_t i = 0; i < COUNT_OF(items); i++) {
        assert_contains(item(items[i][0]), items[i][1]);
    }
}

static void the_client_works_with_pymodbus_and_reconnects(void **state)
{
    (void)state;
    pid_t server = start_pymodbus();
    connect_to(PLANT("modbus:127.0.0.1", ""));
    assert_inputs(device, "21000000000000000000000000000080");
    assert_service_data();
    assert_ok(fm_master_set_mode(master, FM_MODE_RUN));
    write_outputs(device, "01100000000000000000000000000080");
    run_cycles(2);
    assert_prints(MBPOLL "-t 4:hex -r 0 -c 8 127.0.0.1", "[0]: 0x1001 [1]: 0x0000");

    process_end(server, SIGKILL);
    await_state(device, FM_STATE_OFFLINE, PATIENCE);
    server = start_pymodbus();
    await_state(device, FM_STATE_ONLINE, PATIENCE);
    assert_prints(MBPOLL "-t 4:hex -r 255 127.0.0.1", "[255]: 0x8700");
    fm_master_destroy(master);

    connect_to(PLANT("modbus:localhost:502", "mask = i1-i2, i127\n"));
    assert_ok(fm_master_set_mode(master, FM_MODE_RUN));
    write_outputs(device, "FBFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF");
    run_cycles(2);
    assert_prints(MBPOLL "-t 0 -r 0 -c 4 127.0.0.1", "[0]: 0 [1]: 1 [2]: 0 [3]: 0");
    assert_prints(MBPOLL "-t 0 -r 126 -c 2 127.0.0.1", "[126]: 0 [127]: 1");
    fm_master_destroy(master);

    assert_prints(FIELDMASTER " scan pnoz modbus:127.0.0.1 timeout=10s | cut -c 1-22",
                  "base 772100 right2 772142 left4 772170 standard 772230 fieldbus 772137 "
                  "communication 772130");
    process_end(server, SIGKILL);
}

static void the_simulator_works_with_mbpoll_and_a_capture_is_decoded(void **state)
{
    (void)state;
    const char *plant = scratch_file("plant.ini", PLANT("modbus:127.0.0.1:1502", ""));
    pid_t simulator = process_start(FIELDMASTER " sim %s >/dev/null", plant);
#define POLL MBPOLL "-p 1502 "
    shell("for i in $(seq 600); do " POLL
          "127.0.0.1 >/dev/null 2>&1 && exit; sleep 0.1; done; exit 1");
    shell(POLL "-t 0 -r 31 127.0.0.1 1 && " POLL "-t 0 -r 0 127.0.0.1 0 1 && " POLL
               "-t 4 -r 6 127.0.0.1 3 4 && " POLL "-t 4 -r 2 127.0.0.1 5");
    shell("for i in $(seq 600); do " POLL
          "-t 3 -r 514 127.0.0.1 | grep -q '5$' && exit; done; exit 1");
    assert_prints(
        POLL "-t 3:hex -r 511 -c 9 127.0.0.1",
        "[511]: 0x0010 [512]: 0x0002 [513]: 0x8000 [514]: 0x0005 [515]: 0x0000 [516]: 0x0000 "
        "[517]: 0x0000 [518]: 0x0003 [519]: 0x0004");
    assert_prints(POLL "-t 1 -r 8192 -c 2 127.0.0.1", "[8192]: 0 [8193]: 1");
    assert_prints(POLL "-t 1 -r 16385 -c 3 127.0.0.1", "[16385]: 0 [16386]: 1 [16387]: 1");
    assert_prints(POLL "-t 0 -r 30 -c 2 127.0.0.1", "[30]: 0 [31]: 1");
    assert_prints(POLL "-t 3:hex -r 2048 -c 2 127.0.0.1", "[2048]: 0x0002 [2049]: 0x3000");
    assert_prints(POLL "-t 3:hex -r 2150 -c 7 127.0.0.1", "[2150]: 0x00FD");
    assert_prints(POLL "-t 4 -r 4108 127.0.0.1", "[4108]: 83");
    assert_prints(POLL "-t 3:int -B -r 8192 127.0.0.1", "[8192]: 772100");
    assert_prints(POLL "-t 3:float -B -r 16424 127.0.0.1", "[16424]: 4.5");
    assert_prints(POLL "-t 4 -r 512 127.0.0.1", "Illegal data address");
    shell(POLL "-t 4 -r 255 127.0.0.1 0x8100");
    shell("for i in $(seq 600); do " POLL
          "-t 4 -r 2 127.0.0.1 | grep -q '\\s0$' && exit; done; exit 1");

    char command[1024];
    shell(FIELDMASTER
          " run %s --duration 2 --capture %s --set guard=a5000000000000000000000000000001 "
          ">/dev/null",
          plant, scratch_path("capture"));
    snprintf(command, sizeof command, FIELDMASTER " decode %s/*", scratch_path("capture"));
    assert_prints(command, "transaction 2, function 6 (write register 255), watchdog 10 s");
    assert_prints(command, "read registers 511-519), inputs a5000000000000000000000000000001");
    assert_prints(command, "outputs a5000000000000000000000000000001, LEDs RUN");
    assert_int_equal(process_end(simulator, SIGTERM), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_client_works_with_pymodbus_and_reconnects),
        cmocka_unit_test(the_simulator_works_with_mbpoll_and_a_capture_is_decoded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
