#include <math.h>

#include "toy.h"

#define SIGNAL(name) "[signal " name "]\ndevice = one\n"

static void signals_scale_both_ways(void **state)
{
    (void)state;
    struct rig *rig = rig_load(
        TOY_PLANT SIGNAL("heat") "type = i16\nscale = 0.5\noffset = -10\nunit = \u00B0C\n" SIGNAL(
            "lamp") "direction = output\nbyte = 1\nbit = 2\n");
    const fm_signal *heat = fm_master_find_signal(rig->master, "HEAT");
    const fm_signal *lamp = fm_master_signal(rig->master, 1);
    assert_null(fm_master_signal(rig->master, 2));
    assert_string_equal(fm_signal_name(lamp), "lamp");
    assert_string_equal(fm_signal_unit(heat), "\u00B0C");
    assert_ptr_equal(fm_signal_device(heat), rig_device(rig, "one"));
    assert_true(fm_signal_is_output(lamp) && !fm_signal_is_output(heat));

    uint8_t data[2] = {0xFD, 0xFF};
    double value = 0;
    assert_ok(fm_signal_get(heat, data, sizeof data, &value));
    assert_true(value == -11.5);
    assert_ok(fm_signal_put(heat, data, sizeof data, 20.3));
    assert_ok(fm_signal_put(lamp, data, sizeof data, 1));
    assert_ok(fm_signal_get(lamp, data, sizeof data, &value));
    assert_true(value == 1);
    assert_status(fm_signal_put(heat, data, sizeof data, 16374), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_signal_put(heat, data, sizeof data, NAN), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_signal_put(lamp, data, sizeof data, 2), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_signal_get(heat, data, 1, &value), FM_ERR_OUT_OF_RANGE);
    assert_hex(data, sizeof data, "3D 04");
    rig_free(rig);
}

static void mistakes_in_signals_are_refused(void **state)
{
    (void)state;
    assert_plant_refused(TOY_PLANT SIGNAL("s") "type = u16\nbyte = 1\n",
                         "plant.ini:12: signal s: it reaches byte 2, but one has 2 input bytes");
    assert_plant_refused(TOY_PLANT SIGNAL("s") "bit = 16\n", "reaches byte 2");
    assert_plant_refused(TOY_PLANT SIGNAL("s"), "give a bit number");
    assert_plant_refused(TOY_PLANT SIGNAL("s") "type = u8\nbit = 1\n", "bit does not go with");
    assert_plant_refused(TOY_PLANT SIGNAL("s") "bit = 1\nscale = 2\n", "a bit has no scale");
    assert_plant_refused(TOY_PLANT SIGNAL("s") "type = u8\nscale = 0\n", "must not be 0");
    assert_plant_refused(TOY_PLANT SIGNAL("s") "type = u8\nscale = -1e308\n", "from -1e+100 to");
    assert_plant_refused(TOY_PLANT SIGNAL("s") "type = u8\nscale = 1e-30\noffset = 1\n",
                         "plant.ini:13: signal s: offset may be at most 1e+12 times scale");
    assert_plant_refused(TOY_PLANT "[signal s]\nbit = 0\n", "device is missing");
    assert_plant_refused(TOY_PLANT "[signal s]\ndevice = onr\nbit = 0\n", "did you mean \"one\"");
    assert_plant_refused(TOY_PLANT SIGNAL("s") "bit = 0\n" SIGNAL("S") "bit = 1\n",
                         "already a signal");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(signals_scale_both_ways),
        cmocka_unit_test(mistakes_in_signals_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
