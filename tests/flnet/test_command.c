/* scan, get, set and the examples, against simulated nodes in another process on loopback. */
#include "support/process.h"

#include <signal.h>

#include "util/text.h"

#define GET FIELDMASTER " get flnet lo "
#define SET FIELDMASTER " set flnet lo "
#define AS_NODE(number) " address=" #number " token_watchdog=255ms --duration 60"

static pid_t simulator;
static const char *plant;

struct expectation {
    const char *command;
    int status;
    const char *words;
};

/* Joining a ring is mostly waiting, so the commands run side by side. */
static void assert_all(const struct expectation *cases, size_t count)
{
    const char *output = scratch_path("output");
    pid_t processes[16];
    assert_true(count <= COUNT_OF(processes));
    for (size_t i = 0; i < count; i++) {
        processes[i] = process_start("%s >%s.%zu 2>&1", cases[i].command, output, i);
    }
    for (size_t i = 0; i < count; i++) {
        int status = process_end(processes[i], 0);
        const char *text = expect_output(0, "cat %s.%zu", output, i);
        assert_contains(text, cases[i].words);
        assert_int_equal(status, cases[i].status);
    }
}

static int start_ring(void **state)
{
    (void)state;
    plant = scratch_file(
        "plant.ini", "[network cell]\ntype = flnet\ninterface = lo\naddress = 10\n"
                     "ip = 127.0.250.10\nmode = 0x8300\nframe_gap = 2ms\ntoken_watchdog = 255ms\n"
                     "[device me]\nnetwork = cell\naddress = 10\narea1 = 0+2\n"
                     "[device robot]\nnetwork = cell\naddress = 2\narea1 = 16+2\n"
                     "[device press]\nnetwork = cell\naddress = 3\narea2 = 64+3\n");
    simulator = process_start(FIELDMASTER " sim %s >/dev/null", plant);
    shell(GET "2 area1 --duration 60 >/dev/null");
    return 0;
}

static int stop_ring(void **state)
{
    (void)state;
    return process_end(simulator, SIGTERM);
}

static void scan_prints_a_plant_file_that_runs(void **state)
{
    (void)state;
    const char *found = scratch_path("found.ini");
    const char *text = expect_output(0, FIELDMASTER " scan flnet lo | tee %s", found);
    assert_contains(text, "Found by listening; nothing was sent.");
    assert_contains(text, ": MODE 0x8300 (ours 0x8200)\n");
    assert_contains(text, "frame_gap = 2000us\n");
    assert_contains(text,
                    "[device flnet-3]\nnetwork = flnet\naddress = 3\narea1 = 0+0\narea2 = 64+3");
    shell("for seconds in 1 10; do " FIELDMASTER " run %s --duration $seconds >/dev/null && exit;"
          "done; exit 1",
          found);

    text = expect_output(0, FIELDMASTER " scan %s --json", plant);
    assert_contains(text,
                    "{\"event\":\"device\",\"network\":\"cell\",\"address\":2,\"joined\":true,"
                    "\"ip\":\"127.0.251.2\",\"mode\":33536,");
    assert_contains(text, "\"deviations\":[]}");
}

/* The kernel's own counter of datagrams sent, in a namespace where nothing else runs. */
#define SCAN_OF_SILENCE                                                                            \
    "unshare --net sh -c 'ip link set lo up; " FIELDMASTER " scan flnet lo --duration 3.2;"        \
    "echo status $?; awk \"/^Udp: [0-9]/ {print \\\"sent\\\", \\$5}\" /proc/self/net/snmp'"

static void each_verb_item_and_example_gives_its_result(void **state)
{
    (void)state;
    static const struct expectation cases[] = {
        {SCAN_OF_SILENCE, 0, "blocks UDP ports 55000 to 55002\nstatus 1\nsent 0\n"},
        {FIELDMASTER " scan flnet lo --active" AS_NODE(1), 0,
         "; running: press (FIELDMSTR FM-SIM)\n[device flnet-3]"},
        {GET "2 profile --json" AS_NODE(4), 0,
         "{\"vendor\":\"Fieldmaster\",\"model\":\"FM-SIM\",\"category\":\"COMPUTER\""},
        {GET "2 log" AS_NODE(5), 0, "\ntokens_reissued "},
        {GET "3 echo --json" AS_NODE(6), 0, "{\"bytes_returned\":256}"},
        {GET "3 words:0x1000+1" AS_NODE(7), 1, "look up code 0x0002"},
        {GET "3 area2 --json --duration 60", 0, "{\"start\":64,\"valid\":true,\"words\":[0,0,0]}"},
        {GET "77 area1 --duration 0.1", 1, "node 77 was not heard"},
        {FIELDMASTER " get flnet sim 77 echo", 1, "node 77: echo (TCD 65015): the node is not in"},
        {GET "2 parameters" AS_NODE(8), 0, "\ntoken_watchdog           255 ms\n"},
        {FIELDMASTER " scan flnet sim", 0, "[device cell-2]"},
        {FM_BIN_DIR "/example-flnet sim", 0, "sent 5, node 2 sends 5\n"},
        {FM_BIN_DIR "/example-flnet-messages sim", 0,
         "node 2 is a Fieldmaster FM-SIM\nnode 2 sent message 10000 with 5 bytes\n"
         "word 0x100 = 0x1234\nword 0x101 = 0xABCD\n"},
        {FM_BIN_DIR "/example-flnet nowhere0", 1, "there is no interface nowhere0"},
    };
    assert_all(cases, COUNT_OF(cases));
}

static void set_changes_what_get_then_reads(void **state)
{
    (void)state;
    static const struct expectation sets[] = {
        {SET "3 words:0x10 258,-1" AS_NODE(1), 0, "done"},
        {SET "3 bytes:0x25 7f" AS_NODE(4), 0, "done"},
        {SET "3 state stop" AS_NODE(5), 0, "done"},
        {SET "3 name LINE-3" AS_NODE(6), 0, "done"},
        {FIELDMASTER " set flnet sim 2 message:10000 0102", 0, "done"},
        {FIELDMASTER " set flnet sim 2 log clear --json", 0, "{\"done\":true}"},
        {FIELDMASTER " set flnet sim 2 areas 0+500,0+0", 1, "look up code 0x0003"},
    };
    assert_all(sets, COUNT_OF(sets));

    char by_name[512];
    text_format(by_name, sizeof by_name,
                FIELDMASTER " get %s press parameters --json --duration 60", plant);
    const struct expectation gets[] = {
        {GET "3 bytes:0x20+6 --json" AS_NODE(7), 0, "{\"bytes\":\"0201ffff007f\"}"},
        {GET "3 words:16+3" AS_NODE(8), 0, " 258 65535 32512\n"},
        {by_name, 0,
         "{\"name\":\"LINE-3\",\"vendor\":\"FIELDMSTR\",\"model\":\"FM-SIM\","
         "\"state\":\"stopped\",\"area1\":\"0+0\",\"area2\":\"64+3\""},
    };
    assert_all(gets, COUNT_OF(gets));
}

/* The plant's own node has the plant's `ip` to itself. */
static void a_verb_joins_beside_the_running_plant(void **state)
{
    (void)state;
    const char *events = scratch_path("events");
    pid_t controller = process_start(FIELDMASTER " run %s --json >%s", plant, events);
    shell("for i in $(seq 600); do grep -q 'cell: online' %s && exit; sleep 0.1; done; exit 1",
          events);
    const char *copy = scratch_path("copy.ini"); /* with the file itself, scan would attach */
    shell("cp %s %s", plant, copy);
    const char *text = expect_output(0, FIELDMASTER " scan %s --active --duration 60", copy);
    assert_contains(text, "\nip = 127.0.250.10\n");
    assert_contains(text, "NODE10 (FIELDMSTR FM-NODE)\n[device cell-10]");
    process_end(controller, SIGTERM);
}

static void bad_items_are_usage_errors(void **state)
{
    (void)state;
    static const struct expectation cases[] = {
        {GET "2 nothing", 2, "has no item 'nothing'"},
        {GET "2 words:5", 2, "ADDRESS+COUNT"},
        {GET "2 words:5+513", 2, "up to 512"},
        {GET "255 echo", 2, "from 1 to 254"},
        {GET "0 area1", 2, "from 1 to 254"},
        {SET "2 words:0 1,65536", 2, "16-bit numbers"},
        {SET "2 bytes:0 xyz", 2, "hexadecimal"},
        {SET "2 areas 511+2,0+0", 2, "within 512 words"},
        {SET "2 name ELEVEN-LONG", 2, "at most 10 bytes"},
        {SET "2 state fly", 2, "cannot set 'state' to 'fly'"},
    };
    assert_all(cases, COUNT_OF(cases));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scan_prints_a_plant_file_that_runs),
        cmocka_unit_test(each_verb_item_and_example_gives_its_result),
        cmocka_unit_test(set_changes_what_get_then_reads),
        cmocka_unit_test(a_verb_joins_beside_the_running_plant),
        cmocka_unit_test(bad_items_are_usage_errors),
    };
    return cmocka_run_group_tests(tests, start_ring, stop_ring);
}
