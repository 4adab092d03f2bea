/* The plant file's keys. */
#include <stdio.h>

#include "mechatrolink/helpers.h"

static void defaults_depend_on_the_profile(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(
        NETWORK UNIT OTHER "profile = SERVO\n"
                           "[device third]\nnetwork = line\naddress = 0xEF\nprofile = 0x20\n");
    static const size_t sizes[][2] = {{4, 4}, {28, 4}, {0, 0}};
    fm_network *network = network_named(plant, "line");
    assert_int_equal(fm_network_expected_cycle(network), FM_MS(2));
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        assert_int_equal(fm_device_input_size(fm_network_device(network, i)), sizes[i][0]);
        assert_int_equal(fm_device_output_size(fm_network_device(network, i)), sizes[i][1]);
    }
    /* They follow a later change. */
    assert_ok(fm_device_set(device_named(plant, "unit"), "profile", "servo"));
    assert_ok(fm_master_check(plant->master));
    assert_int_equal(fm_device_input_size(device_named(plant, "unit")), 28);
    free_plant(plant);
}

static void mistakes_are_refused_with_their_line(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {NETWORK "cycle = 100us\n", "plant.ini:4:"},
        {NETWORK "cycle = 65ms\n", "64 ms"},
        {NETWORK "retries = 63\n", "62"},
        {NETWORK "cycle = 125us\nretries = 9\n" UNIT,
         "the frames alone take 141.12 us; use at least 250 us"},
        {NETWORK "[device unit]\nnetwork = line\naddress = 2\n", "0x03 to 0xEF"},
        {NETWORK UNIT "[device twin]\nnetwork = line\naddress = 0x03\n", "duplicate address"},
        {NETWORK UNIT "profile = stepper\n", "expected io, servo"},
        {NETWORK UNIT "bytes = 8\n", "16, 32, 48 or 64"},
        {NETWORK UNIT "bytes = 40\n", "16, 32, 48 or 64"},
        {NETWORK UNIT "bytes = 16\ninputs = 13\n",
         "plant.ini:8: device unit: inputs = 13 does not fit"},
        {NETWORK UNIT "outputs = 45\n", "room for 44"},
        {NETWORK UNIT "cycle = 3ms\n", "1 to 255 times the network's cycle of 2 ms"},
        {NETWORK "cycle = 125us\n" UNIT "cycle = 32ms\n", "1 to 255 times"},
        {NETWORK UNIT "subcommands = yes\n", "no sub-commands"},
        {NETWORK UNIT "command = 0x20\n", "other than io and servo"},
        {NETWORK UNIT "profile = 0x20\ninputs = 2\n", "needs the profile's cyclic command"},
        {NETWORK UNIT "profile = servo\nbytes = 64\n", "32 or bytes = 48"},
        {NETWORK UNIT "profile = servo\nbytes = 32\nsubcommands = yes\n", "need bytes = 48"},
        {NETWORK UNIT "profile = servo\noutputs = 8\n", "SVCMD_IO"},
        {NETWORK UNIT "profile = servo\nsim_model = m3epff0\n", "need profile = io"},
        {NETWORK UNIT "vendor = -1\n", "0xFFFFFFFF"},
        {NETWORK UNIT "common_parameter = 1 i32 1\n", "only a servo"},
        {NETWORK UNIT "parameter = 1 3\n", "such as \"1 u16 3\""},
        {NETWORK UNIT "parameter = 1 f32 3\n", "such as"},
        {NETWORK UNIT "parameter = 1 u16 3 4\n", "such as"},
        {NETWORK UNIT "parameter = 0x10000 u16 3\n", "0 to 0xFFFF"},
        {NETWORK UNIT "parameter = 1 u8 256\n", "u8 takes a number from 0 to 255"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_plant_refused(cases[i][0], cases[i][1]);
    }
}

static void stations_and_parameters_have_limits(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(NETWORK UNIT);
    char text[32];
    for (unsigned i = 0; i <= 32; i++) {
        snprintf(text, sizeof text, "%u u8 1", i);
        assert_status(fm_device_set(device_named(plant, "unit"), "parameter", text),
                      i < 32 ? FM_OK : FM_ERR_BAD_CONFIG);
    }
    assert_ok(fm_device_set(device_named(plant, "unit"), "parameter", "7 u8 2"));

    for (unsigned address = 4; address <= 65; address++) {
        fm_device *device = NULL;
        assert_ok(fm_master_check(plant->master));
        snprintf(text, sizeof text, "d%u", address);
        assert_ok(fm_device_add(network_named(plant, "line"), text, address, &device));
    }
    assert_status(fm_master_check(plant->master), FM_ERR_BAD_CONFIG);
    assert_contains(fm_master_error(plant->master), "at most 62 stations");
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_depend_on_the_profile),
        cmocka_unit_test(mistakes_are_refused_with_their_line),
        cmocka_unit_test(stations_and_parameters_have_limits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
