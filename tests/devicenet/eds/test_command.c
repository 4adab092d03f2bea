/* fieldmaster eds */
#include "support/process.h"

#define DNET64 FM_SOURCE_DIR "/examples/drive/dnet64.eds"

static const char SHEET[] =
    "[Device]\nVendCode = 283; ProdType = 12; ProdCode = 34; MajRev = 5; MinRev = 4;\n"
    "ProdName = \"Maker\x92s \\\"box\\\"\x1B\"; Catalog = \"B-1\";\n"
    "[IO_Info]\nDefault = 1; PollInfo = 1,1,1; StrobeInfo = 2,1,0;\n"
    "Input1 = 10,0,3,\"In\",6,\"20 04 24 65 30 03\",\"\"; Output1 = 6;\n"
    "[Params]\nParam1 = 0,6,\"20 64 24 01 30 02\",6,0xC7,2,\"Gap\",\"mm\",\"h\",0,50,5,1,10;\n"
    "Enum1 = 0,\"Shut\";\n"
    "Param2 = 0,2,\"20 64\",0x12,0xD1,1,\"Flags\"; Enum2 = 3,\"Hot\";\n"
    "Param3 = 0,,,0,0xDA,1,\"Tag\",,,0,8,\"x\";\n"
    "Param4 = 0,,,12,0xC6,1,\"Load\",\"A\",,0,9,,,,,,1;\n";

static void json_has_the_fixed_keys(void **state)
{
    (void)state;
    const char *path = scratch_file("a.eds", SHEET);
    const char *output = expect_output(0, FIELDMASTER " eds %s --json 2>/dev/null", path);
    assert_contains(output, "{\"vendor\":283,\"device_type\":12,\"product_code\":34,"
                            "\"major_revision\":5,\"minor_revision\":4,"
                            "\"name\":\"Maker\u2019s \\\"box\\\"?\",");
    assert_contains(output, "\"connections\":{\"poll\":{\"inputs\":10,\"outputs\":6},"
                            "\"strobe\":{\"inputs\":10,\"outputs\":0}},"
                            "\"default_connections\":[\"poll\"],");
    assert_contains(output, "{\"direction\":\"input\",\"instance\":101,\"size\":10,");
    assert_contains(
        output, "\"parameters\":[{\"number\":1,\"name\":\"Gap\",\"path\":{\"class\":100,"
                "\"instance\":1,\"attribute\":2},\"type\":\"UINT\",\"size\":2,\"read_only\":"
                "false,\"unit\":\"mm\",\"minimum\":0,\"maximum\":50,\"default\":5,\"scale\":"
                "0.1,\"offset\":0,\"choices\":[{\"value\":0,\"text\":\"Shut\"}],\"help\":\"h\"}");
    assert_contains(output, "\"name\":\"Flags\",\"path\":null");
    assert_contains(output, "\"choices\":[{\"bit\":3,\"text\":\"Hot\"}]");
    assert_contains(output, "\"default\":\"x\"");
    assert_contains(output, "\"default\":null,\"scale\":null");
    assert_ptr_equal(strchr(output, '\n'), output + strlen(output) - 1);
}

static void text_shows_engineering_units_and_warnings(void **state)
{
    (void)state;
    const char *output = expect_output(0, FIELDMASTER " eds %s 2>&1", scratch_file("a.eds", SHEET));
    assert_contains(output, "  revision      5.4\n  catalog       B-1\n");
    assert_contains(output, "  poll           10        6  default\n");
    assert_contains(output,
                    "0x64/1/2       UINT          rw  Gap: 0 to 5 mm, step 0.1, default 0.5");
    assert_contains(output, "bit 3 = Hot\n");
    assert_contains(output, "Tag: 0 to 8 characters");
    assert_contains(output, "Load: 0 to 9 raw; the device holds its scaling");
    assert_contains(output, "a.eds:10: Param2 cannot be reached");
}

static void the_example_file_is_clean(void **state)
{
    (void)state;
    const char *output = expect_output(0, FIELDMASTER " eds " DNET64 " 2>&1 >/dev/null");
    assert_string_equal(output, "");
}

static void a_bad_file_is_status_2(void **state)
{
    (void)state;
    const char *const cases[][2] = {
        {scratch_file("open.eds", "[FileInfo]\nFileName=open.eds\n"), "CANopen"},
        {scratch_path("none.eds"), "No such file"},
        {"/bin/sh", "not a text file"},
        {"", "FILE"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *output = expect_output(2, FIELDMASTER " eds %s --json 2>&1", cases[i][0]);
        assert_contains(output, cases[i][1]);
    }
}

static void the_encoding_can_be_stated(void **state)
{
    (void)state;
    const char *path =
        scratch_file("kana.eds", "[Device]\nVendCode = 1; ProdType = 7; ProdCode = 3;\n"
                                 "ProdName = \"\xC3\xBD\";\n");
    shell(FIELDMASTER " eds %s --encoding shift-jis | grep -q ﾃｽ", path);
}

static void a_slave_s_own_file_is_written_and_reads_back(void **state)
{
    (void)state;
    const char *plant =
        scratch_file("slave.ini", "[network robot]\ntype = devicenet\ninterface = sim\n"
                                  "role = slave\naddress = 7\n[device us]\nnetwork = robot\n"
                                  "address = 7\ninputs = 2\noutputs = 6\n");
    const char *output = expect_output(
        0, FIELDMASTER " eds --write %s | " FIELDMASTER " eds /dev/stdin --json", plant);
    assert_contains(output, "\"poll\":{\"inputs\":6,\"outputs\":2}");
    output = expect_output(2, FIELDMASTER " eds --write " FM_SOURCE_DIR
                                          "/examples/drive/plant.ini 2>&1");
    assert_contains(output, "role = slave");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(json_has_the_fixed_keys),
        cmocka_unit_test(text_shows_engineering_units_and_warnings),
        cmocka_unit_test(the_example_file_is_clean),
        cmocka_unit_test(a_bad_file_is_status_2),
        cmocka_unit_test(the_encoding_can_be_stated),
        cmocka_unit_test(a_slave_s_own_file_is_written_and_reads_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
