#include <math.h>
#include <stdio.h>

#include "core/image/signal.h"
#include "toy.h"

#define SIGNAL(name) "[signal " name "]\ndevice = one\n"

static void signals_scale_both_ways(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(
        TOY_PLANT SIGNAL("heat") "type = i16\nscale = 0.5\noffset = -10\nunit = \u00B0C\n" SIGNAL(
            "lamp") "direction = output\nbyte = 1\nbit = 2\n");
    const fm_signal *heat = fm_master_find_signal(plant->master, "HEAT");
    const fm_signal *lamp = fm_master_signal(plant->master, 1);
    assert_null(fm_master_signal(plant->master, 2));
    assert_string_equal(fm_signal_name(lamp), "lamp");
    assert_string_equal(fm_signal_unit(heat), "\u00B0C");
    assert_ptr_equal(fm_signal_device(heat), device_named(plant, "one"));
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
    free_plant(plant);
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

#define WIDE_PLANT                                                                                 \
    TOY_NETWORK("net") "[device one]\nnetwork = net\naddress = 1\ninputs = 8\noutputs = 8\n"

static struct virtual_plant *load_signal(const char *keys)
{
    char plant_text[512];
    (void)snprintf(plant_text, sizeof plant_text, WIDE_PLANT SIGNAL("s") "%s\n", keys);
    return load_plant(plant_text);
}

/* The reals' bytes are those of IEEE 754: 123.456f is 42F6E979. */
static void each_type_and_order_has_its_bytes(void **state)
{
    (void)state;
    static const struct {
        const char *keys;
        double value;
        const char *bytes;
    } cases[] = {
        {"type = real", (double)123.456F, "79E9F642 FFFFFFFF"},
        {"type = REAL\nbyte_order = big", (double)123.456F, "42F6E979 FFFFFFFF"},
        {"type = real\nword_order = big", (double)123.456F, "F64279E9 FFFFFFFF"},
        {"type = real\nbyte_order = big\nword_order = little", (double)123.456F,
         "E97942F6 FFFFFFFF"},
        {"type = real\nbyte = 4\nscale = 0.5\noffset = 1", 0, "FFFFFFFF 000000C0"},
        {"type = LREAL\nbyte_order = big", -2.5, "C0040000 00000000"},
        {"type = i64", -0x100000001, "FFFFFFFF FEFFFFFF"},
        {"type = u64\nword_order = big", 0x1p63, "00800000 00000000"},
        {"type = INT\nbyte = 1\nbyte_order = big", -259, "FFFEFDFF FFFFFFFF"},
        {"type = UINT", 258, "0201FFFF FFFFFFFF"},
        {"type = DINT\nbyte_order = big", 0x01020304, "01020304 FFFFFFFF"},
        {"type = u8\nbyte_order = big", 7, "07FFFFFF FFFFFFFF"},
        {"type = BOOL\nbit = 9", 0, "FFFDFFFF FFFFFFFF"},
        {"type = u16\nbit = 6\nbits = 4", 5, "7FFDFFFF FFFFFFFF"},
        {"type = u16\nbit = 6\nbits = 4\nbyte_order = big", 5, "FD7FFFFF FFFFFFFF"},
        {"type = i16\nbits = 12\nscale = 0.5", -1024, "00F8FFFF FFFFFFFF"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = load_signal(cases[i].keys);
        const fm_signal *signal = fm_master_signal(plant->master, 0);
        uint8_t data[8];
        double value = NAN;
        memset(data, 0xFF, sizeof data);
        assert_ok(fm_signal_put(signal, data, sizeof data, cases[i].value));
        assert_hex(data, sizeof data, cases[i].bytes);
        assert_ok(fm_signal_get(signal, data, sizeof data, &value));
        assert_true(value == cases[i].value);
        free_plant(plant);
    }
}

static void values_are_typed_exactly_and_with_their_units(void **state)
{
    (void)state;
    static const struct {
        const char *keys;
        const char *text;
        fm_status status;
        int64_t raw;
    } cases[] = {
        {"type = u16\nscale = 0.1\nunit = kPa", "450kPa", FM_OK, 4500},
        {"type = u16\nscale = 0.1\nunit = kPa", " ４５０ kPa ", FM_OK, 4500},
        {"type = u16\nunit = kPa", "450MPa", FM_ERR_INVALID_ARGUMENT, 0},
        {"type = u16\nunit = mPa", "450MPa", FM_ERR_INVALID_ARGUMENT, 0},
        {"type = u16\nunit = kPa", "kPa", FM_ERR_INVALID_ARGUMENT, 0},
        {"type = u16\nunit = A", "0x1A", FM_OK, 26},
        {"type = u16\nunit = h", "12h", FM_OK, 12},
        {"type = u16\nunit = min", "12h", FM_ERR_INVALID_ARGUMENT, 0},
        {"type = u16", "41H", FM_OK, 65},
        {"type = u16", "2.6", FM_OK, 3},
        {"type = u16", "65536", FM_ERR_OUT_OF_RANGE, 0},
        {"type = i64", "9007199254740993", FM_OK, 9007199254740993},
        {"type = u64", "18446744073709551615", FM_OK, -1},
        {"type = u64", "-1", FM_ERR_OUT_OF_RANGE, 0},
        {"type = i8\nbits = 3", "-4", FM_OK, -4},
        {"type = i8\nbits = 3", "4", FM_ERR_OUT_OF_RANGE, 0},
        {"type = u8\nbit = 5\nbits = 3", "8", FM_ERR_OUT_OF_RANGE, 0},
        {"bit = 3", "on", FM_OK, 1},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = load_signal(cases[i].keys);
        const fm_signal *signal = fm_master_signal(plant->master, 0);
        uint8_t data[8] = {0};
        int64_t raw = 99;
        assert_status(fm_signal_put_text(signal, data, sizeof data, cases[i].text),
                      cases[i].status);
        assert_ok(fm_signal_get_raw(signal, data, sizeof data, &raw));
        assert_int_equal(raw, cases[i].raw);
        free_plant(plant);
    }
}

static fm_signal_info info_of(const struct virtual_plant *plant, const char *name)
{
    fm_signal_info info = {.size = sizeof info};
    assert_ok(fm_signal_get_info(fm_master_find_signal(plant->master, name), &info));
    return info;
}

#define OUTPUT(name, keys) SIGNAL(name) "direction = output\n" keys "\n"

static void two_outputs_on_one_bit_are_found(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        load_plant(WIDE_PLANT OUTPUT(
            "low", "type = INT\nbits = 4\nbyte_order = big\nscale = -2\ndescription = Mode")
                       OUTPUT("free", "bit = 0") OUTPUT("next", "bit = 12")
                           OUTPUT("taken", "bit = 11") SIGNAL("input") "bit = 11\n");
    fm_signal_info low = info_of(plant, "low");
    assert_true(low.bits == 4 && low.minimum == -14 && low.maximum == 16);
    assert_string_equal(low.type, "i16");
    assert_string_equal(low.description, "Mode");
    assert_int_equal(info_of(plant, "taken").first_bit, 11);
    assert_ptr_equal(info_of(plant, "taken").overlaps, fm_master_signal(plant->master, 0));
    assert_null(low.overlaps);
    assert_null(info_of(plant, "free").overlaps);
    assert_null(info_of(plant, "next").overlaps);
    assert_null(info_of(plant, "input").overlaps);
    free_plant(plant);
}

static void mistakes_in_fields_and_names_are_refused(void **state)
{
    (void)state;
#define TEN "温度温度温度温度温𠮷"
    free_plant(load_plant(TOY_PLANT SIGNAL(TEN TEN TEN TEN) "bit = 0\n"));
    assert_plant_refused(TOY_PLANT SIGNAL(TEN TEN TEN TEN TEN TEN) "bit = 0\n",
                         "at most 160 bytes");
    assert_plant_refused(TOY_PLANT SIGNAL("s") "bit = 0\nbits = 2\n", "needs the type");
    assert_plant_refused(TOY_PLANT SIGNAL("s") "type = u8\nbit = 6\nbits = 3\n",
                         "do not fit the 8");
    assert_plant_refused(WIDE_PLANT SIGNAL("s") "type = real\nbits = 3\n", "bits does not go with");
    assert_plant_refused(TOY_PLANT SIGNAL("s") "bit = 0\nbyte_order = big\n", "no byte order");
    assert_plant_refused(TOY_PLANT SIGNAL("s") "type = real\n", "reaches byte 3");
}

static size_t depth_of(const fm_signal *signal)
{
    if (signal == NULL) {
        return 0;
    }
    size_t depths[] = {depth_of(signal->branches[0]), depth_of(signal->branches[1])};
    return 1 + (depths[0] > depths[1] ? depths[0] : depths[1]);
}

/* Loading is linear only while finding a name takes a few steps. */
static void the_index_of_8000_names_stays_shallow_and_outlasts_a_failed_load(void **state)
{
    (void)state;
    static char text[8000 * 48];
    struct virtual_plant *plant = load_plant(TOY_PLANT SIGNAL("first") "bit = 0\n");
    size_t length = 0;
    for (int i = 0; i < 8000; i++) {
        length += (size_t)sprintf(text + length, SIGNAL("Valve%d") "bit = 0\n", i);
    }
    memcpy(text + length, "oops", sizeof "oops");
    assert_status(fm_master_load_text(plant->master, "a", text, length + 4), FM_ERR_BAD_CONFIG);
    assert_null(fm_master_find_signal(plant->master, "valve7"));
    assert_ok(fm_master_load_text(plant->master, "a", text, length));
    assert_ptr_equal(fm_master_find_signal(plant->master, "VALVE7999"),
                     fm_master_signal(plant->master, 8000));
    assert_in_range(depth_of(fm_master_signal(plant->master, 0)), 13, 24);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(signals_scale_both_ways),
        cmocka_unit_test(mistakes_in_signals_are_refused),
        cmocka_unit_test(each_type_and_order_has_its_bytes),
        cmocka_unit_test(values_are_typed_exactly_and_with_their_units),
        cmocka_unit_test(two_outputs_on_one_bit_are_found),
        cmocka_unit_test(mistakes_in_fields_and_names_are_refused),
        cmocka_unit_test(the_index_of_8000_names_stays_shallow_and_outlasts_a_failed_load),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
