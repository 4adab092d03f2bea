/* The AC drive helpers, against tables 4.3.1 and 4.3.2 and section 4.9.6 of the DNET64 manual. */
#include <math.h>

#include "support/test.h"

#include <fieldmaster/drive.h>

#define COMMAND(...) (&(fm_drive_command){.size = sizeof(fm_drive_command), __VA_ARGS__})

static void assert_put(fm_drive_assembly assembly, const fm_drive_command *command, const char *hex)
{
    uint8_t outputs[4] = {0xFF, 0xFF, 0xFF, 0xFF};
    assert_ok(fm_drive_put_command(assembly, 3, command, outputs, sizeof outputs));
    assert_hex(outputs, sizeof outputs, hex);
}

static void assert_not_put(fm_drive_assembly assembly, const fm_drive_command *command, size_t size,
                           fm_status status)
{
    uint8_t outputs[4] = {1, 2, 3, 4};
    assert_status(fm_drive_put_command(assembly, 3, command, outputs, size), status);
    assert_hex(outputs, sizeof outputs, "01 02 03 04");
}

static void assert_speed(double rpm, int8_t scale, int16_t expected)
{
    int16_t speed = 0;
    assert_ok(fm_drive_speed_from_rpm(rpm, scale, &speed));
    assert_int_equal(speed, expected);
}

static void speeds_scale_as_in_the_manual(void **state)
{
    (void)state;
    assert_true(fm_drive_speed_to_rpm(4567, 3) == 570.875);
    assert_speed(789.5, 3, 6316);
    assert_true(fm_drive_speed_to_rpm(-100, -2) == -400);
    assert_true(fm_drive_speed_to_rpm(1, INT8_MIN) == 0x1p128);
    assert_speed(570.93, 3, 4567);
    assert_speed(-570.95, 3, -4568);
    assert_speed(4095.875, 3, 32767);
    assert_speed(-4096, 3, -32768);
    assert_speed(60000, -1, 30000);

    const double impossible[] = {4095.95, -4096.1, NAN, INFINITY};
    for (size_t i = 0; i < sizeof impossible / sizeof impossible[0]; i++) {
        int16_t speed = 7;
        assert_status(fm_drive_speed_from_rpm(impossible[i], 3, &speed), FM_ERR_OUT_OF_RANGE);
        assert_int_equal(speed, 7);
    }
}

static void commands_have_their_bits(void **state)
{
    (void)state;
    assert_put(20, COMMAND(.run = FM_DRIVE_FORWARD, .speed = 570.875), "01 00 D7 11");
    assert_put(20, COMMAND(.fault_reset = true), "04 00 00 00");
    assert_put(21, COMMAND(.run = FM_DRIVE_REVERSE, .speed = -1), "02 00 F8 FF");
    assert_put(21, COMMAND(.net_control = true), "20 00 00 00");
    assert_put(21, COMMAND(.net_reference = true), "40 00 00 00");
}

static void a_command_that_cannot_be_sent_changes_nothing(void **state)
{
    (void)state;
    assert_not_put(20, COMMAND(.run = FM_DRIVE_REVERSE), 4, FM_ERR_UNSUPPORTED);
    assert_not_put(20, COMMAND(.net_control = true), 4, FM_ERR_UNSUPPORTED);
    assert_not_put(21, COMMAND(.run = FM_DRIVE_FORWARD, .speed = 5000), 4, FM_ERR_OUT_OF_RANGE);
    assert_not_put(21, COMMAND(.speed = 1), 3, FM_ERR_OUT_OF_RANGE);
    assert_not_put(21, COMMAND(.run = 3), 4, FM_ERR_INVALID_ARGUMENT);
    assert_not_put(71, COMMAND(.speed = 1), 4, FM_ERR_INVALID_ARGUMENT);
    assert_not_put(21, &(fm_drive_command){0}, 4, FM_ERR_INVALID_ARGUMENT);
}

static void each_status_bit_has_its_flag(void **state)
{
    (void)state;
    fm_drive_status status = {.size = sizeof status};
    const bool *flags[] = {&status.faulted,
                           &status.warning,
                           &status.running_forward,
                           &status.running_reverse,
                           &status.ready,
                           &status.control_from_net,
                           &status.reference_from_net,
                           &status.at_reference};
    for (unsigned bit = 0; bit < 8; bit++) {
        const uint8_t inputs[] = {(uint8_t)(1U << bit), 4, 0x29, 0xEE};
        assert_ok(fm_drive_get_status(71, 3, inputs, sizeof inputs, &status));
        for (unsigned flag = 0; flag < 8; flag++) {
            assert_int_equal(*flags[flag], flag == bit);
        }
        assert_string_equal(fm_drive_state_name(status.state), "enabled");
        assert_true(status.speed == -570.875);

        assert_ok(fm_drive_get_status(70, 3, inputs, sizeof inputs, &status));
        for (unsigned flag = 0; flag < 8; flag++) {
            assert_int_equal(*flags[flag], flag == bit && (bit == 0 || bit == 2));
        }
        assert_int_equal(status.state, FM_DRIVE_STATE_UNKNOWN);
    }
    assert_status(fm_drive_get_status(70, 3, "abc", 3, &status), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_drive_get_status(21, 3, "abcd", 4, &status), FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_drive_get_status(70, 3, "abcd", 4, &(fm_drive_status){0}),
                  FM_ERR_INVALID_ARGUMENT);
    assert_string_equal(fm_drive_state_name(7), "faulted");
    assert_string_equal(fm_drive_state_name(8), "unknown");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(speeds_scale_as_in_the_manual),
        cmocka_unit_test(commands_have_their_bits),
        cmocka_unit_test(a_command_that_cannot_be_sent_changes_nothing),
        cmocka_unit_test(each_status_bit_has_its_flag),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
