#include "support/process.h"

#define EXAMPLE FM_BIN_DIR "/example-drive"

static void it_runs_the_drive_up_and_stops_it(void **state)
{
    (void)state;
    char *output = NULL;
    int status = shell_output(&output, EXAMPLE " sim 2>&1");
    assert_contains(output, " r/min\nat speed\n");
    assert_contains(strstr(output, "at speed"), "    0.000 r/min\nstopped\n");
    double speed = strtod(strstr(output, " r/min\nat speed") - strlen("570.875"), NULL);
    assert_true(speed > 567 && speed <= 570.875);
    assert_null(strstr(output, "has no idle_outputs"));
    assert_int_equal(status, 0);
    free(output);
}

static void the_drive_s_plant_says_what_it_gets_in_idle(void **state)
{
    (void)state;
    shell("grep -q '^idle_outputs = 00000000 ' " FM_SOURCE_DIR "/examples/drive/plant.ini");
}

static void a_real_motor_needs_an_address_and_a_speed(void **state)
{
    (void)state;
    const char *output = expect_output(2, EXAMPLE " nosuch0 2>&1");
    assert_contains(output, "INTERFACE MAC RPM");
}

static void the_flow_reaches_its_setpoint(void **state)
{
    (void)state;
    char *output = NULL;
    int status = shell_output(&output, FM_BIN_DIR "/example-instruments " FM_SOURCE_DIR
                                                  "/examples/instruments/plant.ini 50 | tail -n 1");
    assert_int_equal(status, 0);
    assert_contains(output, " Torr\n");
    assert_in_range(strtol(output, NULL, 10), 40, 50);
    free(output);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_runs_the_drive_up_and_stops_it),
        cmocka_unit_test(the_drive_s_plant_says_what_it_gets_in_idle),
        cmocka_unit_test(a_real_motor_needs_an_address_and_a_speed),
        cmocka_unit_test(the_flow_reaches_its_setpoint),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
