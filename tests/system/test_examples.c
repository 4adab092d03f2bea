#include "support/process.h"

static void the_controller_drives_three_networks_from_a_thread(void **state)
{
    (void)state;
    const char *output = expect_output(0, FM_BIN_DIR "/example-controller");
    assert_contains(output, "part 10 has been round the cell");
}

static void hello_sees_its_outputs_come_back(void **state)
{
    (void)state;
    const char *output = expect_output(0, FM_BIN_DIR "/example-hello");
    assert_contains(output, "line: inputs 05 00");
    output = expect_output(1, FM_BIN_DIR "/example-hello can7 2>&1");
    assert_contains(output, "line: there is no interface can7");
}

static void each_way_of_hosting_brings_its_station_online(void **state)
{
    (void)state;
    static const char *const runs[][2] = {{"periodic-thread", "counted to 100\n"},
                                          {"other-loop", "io (station 0x03): online\n"},
                                          {"libev", "io (station 0x03): online\n"}};
    for (size_t i = 0; i < COUNT_OF(runs); i++) {
        const char *output = expect_output(
            0, "timeout 60 " FM_BIN_DIR "/example-%s " FM_SOURCE_DIR "/examples/hosting/plant.ini",
            runs[i][0]);
        assert_contains(output, runs[i][1]);
    }
}

static void every_example_plant_sets_an_output_timeout(void **state)
{
    (void)state;
    shell("cd '" FM_SOURCE_DIR
          "' && ! grep -rL '^ *output_timeout *=' --include '*.ini' examples | grep .");
}

static void every_example_that_writes_outputs_sets_an_output_timeout(void **state)
{
    (void)state;
    /* Those that load a plant file have it there. */
    shell("cd '" FM_SOURCE_DIR "' && grep -rl fm_device_write examples | xargs grep -l "
          "fm_network_add | xargs grep -L '\"output_timeout\"' | diff /dev/null -");
}

/* Of the two exceptions, the DN311's host sets the pause, and hello.c prints every scan. */
static void every_devicenet_example_scans_without_a_long_pause(void **state)
{
    (void)state;
    shell("cd '" FM_SOURCE_DIR "' && grep -rlE 'type = devicenet|\"devicenet\"' examples "
          "bindings/python/examples integrations/linuxcnc/sample | grep -v /dn311/ | "
          "xargs grep -LE 'interscan_delay( = |\", \")auto' | paste -s | "
          "grep -x examples/common/hello.c >/dev/null");
}

static void the_faster_settings_are_not_the_defaults(void **state)
{
    (void)state;
    fm_master *master = NULL;
    fm_network *line = NULL;
    assert_ok(fm_master_create(NULL, &master));
    assert_ok(fm_network_add(master, "line", "devicenet", "sim", &line));
    assert_string_equal(fm_network_get(line, "interscan_delay"), "10ms");
    assert_string_equal(fm_network_get(line, "busy_poll"), "off");
    assert_ok(fm_network_set(line, "busy_poll", "10ms"));
    assert_int_equal(fm_network_set(line, "busy_poll", "11ms"), FM_ERR_BAD_CONFIG);
    fm_master_destroy(master);
}

static void the_manuals_links_resolve(void **state)
{
    (void)state;
    shell("'" FM_SOURCE_DIR "/scripts/check-links'");
}

static void the_readme_shows_hello_as_it_is(void **state)
{
    (void)state;
    shell("cd '" FM_SOURCE_DIR "' && sed -n '/^```c$/,/^```$/{/^```/!p}' README.md | "
          "diff - examples/common/hello.c");
}

static void troubleshooting_lists_every_code(void **state)
{
    (void)state;
    for (fm_status status = FM_OK + 1; strcmp(fm_status_name(status), "unknown") != 0; status++) {
        shell("grep -q '^| `%s` |' '" FM_SOURCE_DIR "/docs/troubleshooting.md'",
              fm_status_name(status));
    }
}

static void the_japanese_quick_start_runs_as_it_stands(void **state)
{
    (void)state;
    const char *plant = scratch_path("plant.ini");
    shell("sed -n '/^```ini$/,/^```$/{/^```/!p}' '" FM_SOURCE_DIR
          "/docs/quick-start.ja.md' | iconv -f UTF-8 -t CP932 >%s",
          plant);
    shell(FIELDMASTER " check %s | grep -q 設定圧力", plant);
    shell("{ " FIELDMASTER
          " run %s --set 設定圧力=450kPa --duration 100ms; test $? -lt 2; } >/dev/null 2>&1",
          plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_japanese_quick_start_runs_as_it_stands),
        cmocka_unit_test(the_controller_drives_three_networks_from_a_thread),
        cmocka_unit_test(hello_sees_its_outputs_come_back),
        cmocka_unit_test(each_way_of_hosting_brings_its_station_online),
        cmocka_unit_test(every_example_plant_sets_an_output_timeout),
        cmocka_unit_test(every_example_that_writes_outputs_sets_an_output_timeout),
        cmocka_unit_test(every_devicenet_example_scans_without_a_long_pause),
        cmocka_unit_test(the_faster_settings_are_not_the_defaults),
        cmocka_unit_test(the_manuals_links_resolve),
        cmocka_unit_test(the_readme_shows_hello_as_it_is),
        cmocka_unit_test(troubleshooting_lists_every_code),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
