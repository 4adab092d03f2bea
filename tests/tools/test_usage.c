/* The command line, check, demo and the front ends of scan, get and set. Nothing leaves the
 * process. */
#include <stdio.h>

#include "support.h"

static void version_and_help(void **state)
{
    (void)state;
    char version[64];
    snprintf(version, sizeof version, "fieldmaster %s\n", fm_version());
    assert_string_equal(expect(0, "--version"), version);
    assert_string_equal(expect(0, "run --version"), version);
    assert_contains(expect(0, "--help"), "Usage: fieldmaster VERB");
    assert_contains(expect(0, "help run"), "Usage: fieldmaster run PLANT");
    assert_contains(expect(0, "run --bogus -h"), "--capture DIR");
    assert_contains(expect_shell(2, FIELDMASTER), "no verb given");
}

static void mistakes_are_named(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"chekc", "unknown verb 'chekc'; did you mean check?"},
        {"--verison", "did you mean --version?"},
        {"frobnicate", "'fieldmaster --help' lists them"},
        {"run x --duraton=1", "unknown option '--duraton'; did you mean --duration?"},
        {"run x -json", "did you mean --json?"},
        {"run x --dur 1", "did you mean --duration?"},
        {"run x --duration", "--duration needs a value"},
        {"run x --capture --json", "--capture needs a value"},
        {"run x --duration -1", "--duration takes a time above 0"},
        {"run x --priority 100", "from 1 to 99"},
        {"run x --json=1", "--json takes no value"},
        {"run", "Usage: fieldmaster run PLANT"},
        {"run x y", "unexpected argument 'y'"},
        {"check -- --json", "--json"},
        {"check /nonexistent.ini", "/nonexistent.ini"},
        {"\"$(printf 'a\\033[2J')\"", "'a?[2J'"},
        {"watch " SAMPLE_PLANT, "watch needs a terminal"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_contains(expect(2, "%s", cases[i][0]), cases[i][1]);
    }
}

static void bad_outputs_are_refused_before_the_start(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"valves", "write DEVICE=HEX or SIGNAL=VALUE"},
        {"valves=0102", "valves has 3 output bytes; give 6 hexadecimal digits"},
        {"valves=01020304", "give 6 hexadecimal digits"},
        {"valves=0x010203", "without 0x"},
        {"vlaves=010203", "did you mean valves?"},
        {"robot=00", "robot has no outputs"},
        {"pressure=1", "pressure is an input"},
        {"set_pressure=6553.6", "set_pressure takes a number from 0 to 6553.5 kPa"},
        {"set_pressure=nan", "takes a number"},
        {"clamp=0.7", "clamp is a bit"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *output = expect(2, "run " SAMPLE_PLANT " --set %s", cases[i][0]);
        assert_contains(output, cases[i][1]);
        assert_null(strstr(output, "connecting"));
    }
}

static void check_prints_the_map(void **state)
{
    (void)state;
    const char *map = expect(0, "check " SAMPLE_PLANT " | tr -s ' '");
    assert_contains(map, "Network motion: mechatrolink on sim, expected update period 8 ms\n");
    assert_contains(map, "\n io 0x03 4 4\n");
    assert_contains(map, "\n robot 2 6 0\n");
    assert_contains(map, "\n speed input bytes 2-3, -4096 to 4095.875 r/min (i16)\n");
    assert_contains(map, "\n net_control output byte 0, bit 5\n");
    assert_contains(map, "is valid: 4 networks, 6 devices.");
    assert_contains(expect(0, "check " HARDWARE_PLANT), "devicenet on can0");
    assert_contains(expect(0, "check " FM_SOURCE_DIR "/examples/drive/plant.ini | tr -s ' '"),
                    "\n drive 5 4 4 poll\n"); /* its EDS chose the connection */

    const char *json = scratch_path("map.json");
    expect(0, "check " SAMPLE_PLANT " --json >%s", json);
    assert_json(
        last_line_of(json),
        "{'networks':[{'name':'motion','expected_cycle_ns':8000000},"
        "{'type':'devicenet','interface':'sim','devices':[{'name':'valves','address':10,"
        "'input_size':3,'output_size':3,'enabled':true,'signals':[{'name':'pressure',"
        "'direction':'input','byte':1,'bit':0,'bits':16,'maximum':6553.5,'unit':'kPa'}]}]}]}");
}

static void check_gives_every_mistake_with_its_line(void **state)
{
    (void)state;
    const char *plant =
        scratch_file("bad.ini", "[network line]\ntype = devicenet\ninterface = sim\n"
                                "bitrat = 500k\naddress = 64\n");
    const char *output = expect(2, "check %s", plant);
    assert_memory_equal(output, plant, strlen(plant));
    assert_contains(output, "bad.ini:4: ");
    assert_contains(output, "bad.ini:5: ");
    expect(2, "check %s", scratch_file("empty.ini", "; nothing\n"));
}

static void lost_output_is_a_failure(void **state)
{
    (void)state;
    assert_contains(expect(1, "check " SAMPLE_PLANT " >/dev/full"), "No space left on device");
    assert_contains(expect(1, "run " SAMPLE_PLANT " >&-"), "cannot write to standard output");
}

/* How many different valid inputs the device showed, counting neighbours only. */
static size_t count_changes(const json_t *lines, const char *device)
{
    char pattern[128];
    snprintf(pattern, sizeof pattern, "{'event':'inputs','valid':true,'device':'%s'}", device);
    size_t changes = 0;
    const json_t *before = NULL;
    for (size_t i = 0; i < json_array_size(lines); i++) {
        const json_t *line = json_array_get(lines, i);
        if (json_has(line, pattern)) {
            changes += !json_equal(before, json_object_get(line, "inputs"));
            before = json_object_get(line, "inputs");
        }
    }
    return changes;
}

static void demo_ends_by_itself_with_changing_values(void **state)
{
    (void)state;
    const char *log = scratch_path("demo.json");
    assert_string_equal(expect(0, "demo --json >%s", log), "");
    assert_json(last_line_of(log),
                "{'event':'summary','networks':["
                "{'type':'devicenet','devices':[{'name':'drive','address':5,'state':'online',"
                "'error':null,'signals':{'running':1}}]},"
                "{'type':'flnet','devices':[{'name':'robot','state':'online'}]},"
                "{'type':'mechatrolink','devices':[{'state':'online'}]},"
                "{'type':'pnoz','devices':[{'state':'online'}]}]}");
    const char *devices[] = {"drive", "valves", "robot", "io", "guard"};
    for (size_t i = 0; i < COUNT_OF(devices); i++) {
        assert_true(count_changes(lines_of(log), devices[i]) >= 2);
    }
}

static void targets_are_checked(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"scan devicnet sim", "neither a file nor a network type; did you mean devicenet?"},
        {"scan devicenet", "name the interface"},
        {"scan devicenet sim bitrate", "a setting is written KEY=VALUE"},
        {"scan devicenet sim bitrat=500k", "bitrate"},
        {"scan devicenet sim --json --plant", "either --json or --plant"},
        {"scan " SAMPLE_PLANT " lien", "has no network 'lien'; did you mean line?"},
        {"scan " SAMPLE_PLANT " line more", "unexpected argument 'more'"},
        {"get " SAMPLE_PLANT " drvie 1/1/1", "has no device 'drvie'; did you mean drive?"},
        {"get " SAMPLE_PLANT " drive 1/1/1 5", "come DEVICE ITEM"},
        {"get pnoz sim 0 io --eds x", "--eds is for DeviceNet"},
        {"set pnoz sim 0 io 1", "nothing that can be set"},
        {"get devicenet sim 5", "come INTERFACE ADDRESS ITEM"},
        {"get devicenet sim five 1/1/1", "'five' is not an address"},
        {"set devicenet sim 5 1/1/1", "come INTERFACE ADDRESS ITEM VALUE"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_contains(expect(2, "%s", cases[i][0]), cases[i][1]);
    }
}

static void every_type_can_be_scanned_in_simulation(void **state)
{
    (void)state;
    const char *found = scratch_path("found.ini");
    expect(0, "scan " SAMPLE_PLANT " --plant >%s", found);
    assert_contains(expect(0, "check %s", found), "is valid: 4 networks, 6 devices.");
}

static void a_target_is_named_by_plant_or_by_type(void **state)
{
    (void)state;
    assert_contains(expect(0, "get " SAMPLE_PLANT " io identity"), "0x03");
    assert_contains(expect(0, "get MECHATROLINK sim 3 identity cycle=4ms"), "0x03");
    assert_contains(expect(0, "scan mechatrolink sim cycle=4ms --plant"), "cycle = 4");
}

static void each_network_of_a_plant_gets_a_heading(void **state)
{
    (void)state;
    const char *plant = scratch_file(
        "two.ini", "[network a]\ntype = pnoz\ninterface = sim\n[device x]\nnetwork = a\n"
                   "[network b]\ntype = pnoz\ninterface = sim\n[device y]\nnetwork = b\n");
    const char *output = expect(0, "scan %s", plant);
    assert_contains(output, "Network a: pnoz on sim\n");
    assert_contains(output, "Network b: pnoz on sim\n");
}

/* The other network's interface does not exist, so opening it would fail. */
static void only_the_target_network_is_opened(void **state)
{
    (void)state;
    const char *plant = scratch_file(
        "half.ini", "[network a]\ntype = devicenet\ninterface = nosuchcan0\n"
                    "[network b]\ntype = pnoz\ninterface = sim\n[device y]\nnetwork = b\n");
    expect(0, "scan %s b", plant);
    assert_contains(expect(1, "scan %s a", plant), "nosuchcan0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(version_and_help),
        cmocka_unit_test(mistakes_are_named),
        cmocka_unit_test(bad_outputs_are_refused_before_the_start),
        cmocka_unit_test(check_prints_the_map),
        cmocka_unit_test(check_gives_every_mistake_with_its_line),
        cmocka_unit_test(lost_output_is_a_failure),
        cmocka_unit_test(demo_ends_by_itself_with_changing_values),
        cmocka_unit_test(targets_are_checked),
        cmocka_unit_test(every_type_can_be_scanned_in_simulation),
        cmocka_unit_test(a_target_is_named_by_plant_or_by_type),
        cmocka_unit_test(each_network_of_a_plant_gets_a_heading),
        cmocka_unit_test(only_the_target_network_is_opened),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
