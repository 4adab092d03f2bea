/* DeviceNet's keys in the plant file, and what an EDS file supplies. */
#include <stdio.h>

#include "helpers.h"
#include "support/process.h"

#define D NETWORK DEVICE("d", 5)

static void bad_values_are_refused_with_the_remedy(void **state)
{
    (void)state;
    assert_plant_refused(NETWORK "bitrate = 1M\n",
                         "plant.ini:4: bitrate = 1M: DeviceNet runs at 125k, 250k or 500k");
    assert_plant_refused(NETWORK "address = 64\n", "63");
    assert_plant_refused(NETWORK DEVICE("d", 64), "0 to 63");
    assert_plant_refused(D "inputs = 256\n", "255");
    assert_plant_refused(D "epr = 0\n", "epr");
    assert_plant_refused(D "connection = multicast\n", "expected poll, strobe, cos or cyclic");
    assert_plant_refused(D "connection = cos+strobe\n", "poll with one of the others");
    assert_plant_refused(D "connection = poll+poll\n", "poll with one of the others");
    assert_plant_refused(D "connection = poll+\n", "poll with one of the others");
    assert_plant_refused(D "connection = poll+cos+strobe\n", "poll with one of the others");
    assert_plant_refused(D "vendor = 65536\n", "or any");
    assert_plant_refused(D "revision = 2.x\n", "such as 2 or 2.5");
    assert_plant_refused(D "attribute = 1/1 u8 1\n", "CLASS/INSTANCE/ATTRIBUTE TYPE VALUE");
    assert_plant_refused(D "attribute = 1/1/256 u8 1\n", "CLASS/INSTANCE/ATTRIBUTE TYPE VALUE");
    assert_plant_refused(D "attribute = 1/1/1 1\n", "the type must be");
    assert_plant_refused(D "attribute = 1/1/1 i8 128\n", "i8 takes a number from -128 to 127");
    assert_plant_refused(D "attribute = 1/1/1 real 1e39\n", "a real is");
    assert_plant_refused(D "attribute = 1/1/1 hex\n", "hex takes 1 to 64 bytes");
    assert_plant_refused(D "service = 0x30/1/0x80\n", "CLASS/INSTANCE/SERVICE [HEX]");
    assert_plant_refused(D "service = 0x30/1/6 start\n", "bytes in hexadecimal");
    assert_plant_refused(D "service = 1/1/5\n", "would never come online");
    assert_plant_refused(D "sim_habits = junk-on-idle, shy\n", "with commas between");
}

static void keys_that_do_not_fit_together_are_refused(void **state)
{
    (void)state;
    assert_plant_refused(NETWORK DEVICE("d", 0),
                         "plant.ini:6: device d: MAC 0 is the scanner's own address");
    assert_plant_refused(D DEVICE("e", 5), "plant.ini:9:");
    assert_plant_refused(D "connection = strobe\ninputs = 9\n",
                         "plant.ini:8: device d: a strobe response has at most 8");
    assert_plant_refused(D "connection = poll+strobe\nsecond_inputs = 9\n", "at most 8");
    assert_plant_refused(D "connection = strobe\noutputs = 2\n", "one bit");
    assert_plant_refused(D "connection = cos\ninhibit = 300ms\n", "not be longer than heartbeat");
    assert_plant_refused(D "heartbeat = 1s\n", "heartbeat applies only to cos and cyclic");
    assert_plant_refused(D "connection = cyclic\ninhibit = 1ms\n", "inhibit applies only to cos");
    assert_plant_refused(D "connection = cos\nepr = 1s\n", "cos and cyclic take heartbeat");
    assert_plant_refused(D "second_inputs = 1\n", "two connections");
    assert_plant_refused(D "connection = poll+cos\nsecond_outputs = 1\n", "poll+strobe");
    assert_plant_refused(D "epr = 2ms\n", "would time out after 8 ms");
    assert_plant_refused(
        NETWORK "background_ratio = 100\nepr = 100ms\n" DEVICE("d", 5) "background = yes\n",
        "raise epr");
}

static void the_number_of_attribute_writes_is_limited(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(D "connection = POLL + Strobe\nrevision = ANY\n");
    fm_device *device = device_named(plant, "d");
    for (int i = 0; i < DN_WRITES_MAX; i++) {
        assert_ok(fm_device_set(device, "attribute", "15 / 1 / 1  U16  0x10"));
    }
    assert_status(fm_device_set(device, "attribute", "15/1/1 u8 1"), FM_ERR_BAD_CONFIG);
    assert_contains(fm_master_error(plant->master), "at most 32");
    free_plant(plant);
}

static const char *plant_with_eds(char plant_text[1024], const char *io_info, const char *keys)
{
    char sheet[1024];
    (void)snprintf(
        sheet, sizeof sheet,
        "[File]\nDescText = \"Valve\";\n[Device]\nVendCode = 404; ProdType = 29; ProdCode = 650;\n"
        "MajRev = 2; MinRev = 7; ProdName = \"Valve\";\n[IO_Info]\n%s\n"
        "Input1 = 10,0,0xF,\"\",6,\"20 04 24 01 30 03\",\"\";\n"
        "Input2 = 2,0,0xF,\"\",6,\"20 04 24 02 30 03\",\"\";\n"
        "Input3 = 300,0,0xF,\"\",6,\"20 04 24 04 30 03\",\"\";\n"
        "Output1 = 6,0,0xF,\"\",6,\"20 04 24 03 30 03\",\"\";\n",
        io_info);
    (void)snprintf(plant_text, 1024, D "eds = %s\n%s", scratch_file("valve.eds", sheet), keys);
    return plant_text;
}

#define POLL_AND_STROBE "PollInfo = 3,1,1; StrobeInfo = 3,2,1;"

static void assert_sizes_from_eds(const char *io_info, const char *keys, size_t inputs,
                                  size_t outputs)
{
    char plant_text[1024];
    struct virtual_plant *plant = devicenet_start(plant_with_eds(plant_text, io_info, keys));
    assert_int_equal(fm_device_input_size(plant->device), inputs);
    assert_int_equal(fm_device_output_size(plant->device), outputs);
    await_online(plant);
    free_plant(plant);
}

static void an_eds_file_gives_what_the_section_does_not(void **state)
{
    (void)state;
    assert_sizes_from_eds("Default = 0;" POLL_AND_STROBE, "", 10, 6);
    assert_sizes_from_eds("Default = 2;" POLL_AND_STROBE, "", 2, 0);
    assert_sizes_from_eds("Default = 2;" POLL_AND_STROBE, "connection = poll\ninputs = 4\n", 4, 6);
    assert_sizes_from_eds("Default = 1;" POLL_AND_STROBE, "connection = poll+strobe\n", 12, 6);
    assert_sizes_from_eds("Default = 1;" POLL_AND_STROBE, "connection = cos\ninputs = 1\n", 1, 0);

    char plant_text[1024];
    assert_plant_refused(plant_with_eds(plant_text, POLL_AND_STROBE, "connection = cos\n"),
                         "offers no cos connection");
    assert_plant_refused(plant_with_eds(plant_text, "PollInfo = 1,3,1;", ""), "gives inputs = 300");
    assert_plant_refused(D "eds = /nowhere/valve.eds\n",
                         "plant.ini:7: device d: /nowhere/valve.eds");
}

static void assert_keys(fm_master *master, const char *expected)
{
    static const char *const keys[] = {"connection", "inputs",      "outputs",      "second_inputs",
                                       "vendor",     "device_type", "product_code", "revision"};
    char shown[128] = "";
    assert_ok(fm_master_check(master));
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        text_append(shown, sizeof shown, "%s%s", i > 0 ? " " : "",
                    fm_device_get(fm_master_find_device(master, "d"), keys[i]));
    }
    assert_string_equal(shown, expected);
}

static void values_from_an_eds_file_are_shown_and_follow_later_changes(void **state)
{
    (void)state;
    char plant_text[1024];
    fm_master *master = NULL;
    plant_with_eds(plant_text, "Default = 2;" POLL_AND_STROBE, "product_code = any\n");
    assert_ok(fm_master_create(NULL, &master));
    assert_ok(fm_master_load_text(master, "plant.ini", plant_text, strlen(plant_text)));
    fm_device *device = fm_master_find_device(master, "d");
    assert_keys(master, "strobe 2 0 0 404 29 any 2");
    assert_ok(fm_device_set(device, "connection", "poll+strobe"));
    assert_keys(master, "poll+strobe 10 6 2 404 29 any 2");
    assert_ok(fm_device_set(device, "connection", "strobe"));
    assert_keys(master, "strobe 2 0 0 404 29 any 2");
    assert_ok(fm_device_set(device, "inputs", "2"));
    assert_ok(fm_device_set(device, "connection", "poll"));
    assert_keys(master, "poll 2 6 0 404 29 any 2");
    fm_master_destroy(master);
}

static void an_eds_file_gives_the_key(void **state)
{
    (void)state;
    static const struct {
        struct dn_identity identity;
        const char *keys;
        const char *words;
    } cases[] = {
        {{404, 29, 650, 2, 1, 0, 1, ""}, "", NULL},
        {{405, 29, 650, 2, 7, 0, 1, ""}, "", "vendor 405, the EDS file says 404"},
        {{404, 28, 650, 2, 7, 0, 1, ""}, "", "device_type 28"},
        {{404, 29, 651, 2, 7, 0, 1, ""}, "", "product_code 651"},
        {{404, 29, 650, 3, 7, 0, 1, ""}, "", "revision 3.7"},
        {{404, 29, 651, 3, 7, 0, 1, ""}, "revision = any\nproduct_code = 651\n", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char plant_text[1024];
        struct virtual_plant *plant =
            devicenet_start(plant_with_eds(plant_text, POLL_AND_STROBE, cases[i].keys));
        bool fits = cases[i].words == NULL;
        slave_of(plant)->identity = cases[i].identity;
        run_ms(plant, 2600);
        assert_device_error(plant->device, fits ? FM_STATE_ONLINE : FM_STATE_FAULT,
                            fits ? FM_OK : FM_ERR_IDENTITY_MISMATCH, fits ? "" : cases[i].words);
        free_plant(plant);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_values_are_refused_with_the_remedy),
        cmocka_unit_test(keys_that_do_not_fit_together_are_refused),
        cmocka_unit_test(the_number_of_attribute_writes_is_limited),
        cmocka_unit_test(an_eds_file_gives_what_the_section_does_not),
        cmocka_unit_test(values_from_an_eds_file_are_shown_and_follow_later_changes),
        cmocka_unit_test(an_eds_file_gives_the_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
