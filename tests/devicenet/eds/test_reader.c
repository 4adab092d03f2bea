/* Loading EDS files: syntax, encodings, identity, I/O sizes and the definitions of parameters. */
#include <math.h>
#include <stdio.h>
#include <unistd.h>

#include "devicenet/eds/sheet.h"
#include "support/process.h"

#define NAMED(name) SHEET_DEVICE "ProdName = " name ";\n"

static void assert_name(const char *text, const char *name)
{
    fm_eds *eds = sheet_load(text);
    assert_string_equal(fm_eds_get_identity(eds)->name, name);
    fm_eds_free(eds);
}

static void assert_sizes(const fm_eds *eds, const char *type, size_t inputs, size_t outputs,
                         bool is_default)
{
    const fm_eds_connection *connection = fm_eds_find_connection(eds, type);
    assert_non_null(connection);
    assert_int_equal(connection->inputs, inputs);
    assert_int_equal(connection->outputs, outputs);
    assert_int_equal(connection->is_default, is_default);
}

static void assert_choice(const fm_eds_parameter *parameter, size_t index, int64_t value,
                          const char *text)
{
    int64_t found = 0;
    assert_non_null(fm_eds_get_choice(parameter, index, &found));
    assert_string_equal(fm_eds_get_choice(parameter, index, &found), text);
    assert_int_equal(found, value);
}

static void assert_choice_count(const fm_eds_parameter *parameter, size_t count)
{
    int64_t value = 0;
    assert_true(count == 0 || fm_eds_get_choice(parameter, count - 1, &value) != NULL);
    assert_null(fm_eds_get_choice(parameter, count, &value));
}

static void identity_is_read_as_vendors_write_it(void **state)
{
    (void)state;
    fm_eds *eds = sheet_load("$ a comment, with \"quotes\"; and [brackets]\r\n"
                             "[File]\r\n CreateDate = 8-03-2004; Revision=1.04;\r\n"
                             "[ device ] $ any case\r\n"
                             "\tVENDCODE=0X0194;ProdType = 0b1100 $ between\r\n ;\r\n"
                             "  prodcode\u00A0=\u3000650; MajRev = 010; MinRev = 09;\r\n"
                             "  1_Private = 1, {2, \"x\"};;\r\n"
                             "  ProdName = \"Valve $1; a, b\"; VendName = \"Acme  \";\r\n"
                             "  ProdTypeStr = \"Adapter\"; Catalog = 650-A;\r\n"
                             "[1_Vendor Section]\r\n this \" is not even well-formed\r\n\x1A");
    const fm_eds_identity *identity = fm_eds_get_identity(eds);
    assert_int_equal(identity->size, sizeof *identity);
    assert_int_equal(identity->vendor, 404);
    assert_int_equal(identity->device_type, 12);
    assert_int_equal(identity->product_code, 650);
    assert_int_equal(identity->major_revision, 10);
    assert_int_equal(identity->minor_revision, 9);
    assert_string_equal(identity->name, "Valve $1; a, b");
    assert_string_equal(identity->vendor_name, "Acme");
    assert_string_equal(identity->device_type_name, "Adapter");
    assert_string_equal(identity->catalog, "650-A");
    assert_null(fm_eds_warning(eds, 0));
    assert_null(fm_eds_find_connection(eds, "poll"));
    assert_null(fm_eds_get_parameter(eds, 0));
    fm_eds_free(eds);
}

static void strings_are_joined_unescaped_and_printable(void **state)
{
    (void)state;
    assert_name(NAMED("\"one \" $ more\n \"two\""), "one two");
    assert_name(NAMED("\"5\\\" \\\\ \\'a\\'\\n\\x41\\xB5\""), "5\" \\ 'a' A\u00B5");
    assert_name(NAMED("L\"\\u6E29\\u0000\""), "\u6E29?");
    assert_name(NAMED("\"C:\\icons\\xy\\\""), "C:\\icons\\xy\\");
    assert_name(NAMED("\"a\tb\x1B[2J\\x1B\\x9B\""), "a b?[2J???");
}

static void code_pages_are_converted_with_a_warning(void **state)
{
    (void)state;
    fm_eds *eds = sheet_load(NAMED("\"Maker\x92s \xB0"
                                   "C \x81\""));
    assert_string_equal(fm_eds_get_identity(eds)->name, "Maker\u2019s \u00B0C ?");
    assert_string_equal(fm_eds_warning(eds, 0),
                        "a.eds:3: text is not UTF-8 and was read as Windows-1252; --encoding or "
                        "eds_encoding chooses another");
    fm_eds_free(eds);

    /* The last character ends in 5C, a backslash in ASCII. */
    eds = sheet_load(NAMED("\"\x8B\x40\x94\x5C\"; Catalog = \"x\""));
    assert_string_equal(fm_eds_get_identity(eds)->name, "\u6A5F\u80FD");
    assert_string_equal(fm_eds_get_identity(eds)->catalog, "x");
    assert_contains(fm_eds_warning(eds, 0), "Shift-JIS");
    fm_eds_free(eds);

    eds = sheet_load("$ caf\xE9\n" NAMED("\"plain\""));
    assert_null(fm_eds_warning(eds, 0));
    fm_eds_free(eds);

    assert_name(NAMED("\"Maker\x92s\xA0tool\""), "Maker\u2019s tool");
    assert_name("$ caf\xE9\n" NAMED("\"caf\u00E9\""), "caf\u00E9");
    assert_name("\xEF\xBB\xBF" NAMED("\"\u6A5F\u80FD\""), "\u6A5F\u80FD");
}

static void utf16_is_read(void **state)
{
    (void)state;
    const char *path = scratch_path("wide.eds");
    shell("iconv -f UTF-8 -t UTF-16 <%s >%s", scratch_file("a.eds", NAMED("\"\u00B5\"")), path);
    fm_eds *eds = NULL;
    assert_ok(fm_eds_load(path, NULL, 0, &eds));
    assert_string_equal(fm_eds_get_identity(eds)->name, "\u00B5");
    fm_eds_free(eds);
}

static void other_networks_are_refused_by_name(void **state)
{
    (void)state;
    assert_sheet_refused("; made by a tool\n[FileInfo]\nFileName=a.eds\n[DeviceInfo]\nA=\"\n",
                         "a.eds: this EDS is for CANopen, not DeviceNet");
    assert_sheet_refused(SHEET_DEVICE "[Device Classification]\nClass1 = EtherNetIP;\n[IO_Info]\n",
                         "is for EtherNet/IP, not DeviceNet");
    assert_sheet_refused(SHEET_DEVICE "[Device Classification]\nClass1 = ControlNet;",
                         "is for ControlNet, not");
    assert_sheet_refused(SHEET_DEVICE "[Connection Manager]\n", "EtherNet/IP or ControlNet");
    assert_sheet_refused("<?xml version=\"1.0\"?>\n", "it has no [Device] section");
    assert_sheet_refused("", "it has no [Device] section");
}

static void a_file_for_several_networks_is_taken(void **state)
{
    (void)state;
    assert_name(NAMED("\"A\"") "[Device Classification]\nClass1 = ControlNet;\n"
                               "Class2 = DeviceNet;\nClass3 = EtherNetIP;\n[Connection Manager]\n",
                "A");
    assert_name(NAMED("\"A\"") "[Device Classification]\nClass1 = 1_Chassis;\n", "A");
    assert_name(NAMED("\"A\"") "[Connection Manager]\n[IO_Info]\n", "A");
}

static void mistakes_are_refused_with_their_line(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"ProdName = \"a;\nCatalog = 1;", "a.eds:3: the text has no closing quote"},
        {"MajRev = 1\nMinRev = 2;", "a.eds:3: MajRev has no closing ';'"},
        {"MajRev = 1\n[Params]\n", "a.eds:3: MajRev has no closing ';'"},
        {"\nMajRev = 1", "a.eds:4: MajRev has no closing ';'; the file may have been cut short"},
        {"X = 1,\n2\n3;", "a.eds:5: X lacks a ',' after its field 2"},
        {"X = 1,\n \x1B[32m\"a\";", "a.eds:4: X has a '[' outside quotes"},
        {"[Params]\nParam1 = \"a;", "a.eds:4: the text has no closing quote"},
        {"[Device Classification]\nClass1 = DeviceNet", "a.eds:4: Class1 has no closing ';'"},
        {"# note\nMajRev = 1;", "a.eds:3: expected 'Keyword = value;', or a comment"},
        {"MajRev = 256;", "a.eds:3: MajRev = 256: expected one number from 0 to 255"},
        {"MajRev = 1,5;", "MajRev = 1,...: expected one number"},
        {"MajRev = -1;", "expected one number"},
        {"MajRev = 99999999999999999999999;", "expected one number"},
        {"VendCode = 2;", "a.eds:3: VendCode is given twice"},
        {"[IO_Info]\nPollInfo = 1, 2, 0;", "a.eds:4: PollInfo names Input2, which the file lacks"},
        {"[IO_Info]\nCOSInfo = 4, 0, 1;", "COSInfo names Output1"},
        {"[IO_Info]\nPollInfo = 1, 1;", "a.eds:4: PollInfo needs a mask"},
        {"[IO_Info]\nPollInfo = 1,0,0;\nPollInfo = 1,0,0;", "a.eds:5: PollInfo is given twice"},
        {"[IO_Info]\nInput1 = 1;\nInput1 = 2;", "a.eds:5: Input1 is given twice"},
        {"[IO_Info]\nInput1 = four;", "Input1: its size is 'four'"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[256];
        (void)snprintf(text, sizeof text, SHEET_DEVICE "%s", cases[i][0]);
        assert_sheet_refused(text, cases[i][1]);
    }
    assert_sheet_refused("[Device]\nVendCode = 1; ProdType = 0;", "[Device] lacks ProdCode");
}

static char *repeated(const char *start, const char *before, const char *after, unsigned count)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    assert_non_null(stream);
    (void)fputs(start, stream);
    for (unsigned i = count; i > 0; i--) {
        (void)fprintf(stream, "%s%u%s", before, i, after);
    }
    assert_int_equal(fclose(stream), 0);
    return text;
}

static void limits_are_stated(void **state)
{
    (void)state;
    char *text = repeated(SHEET_DEVICE "X = ", "", ",", 16384);
    assert_sheet_refused(text, "X has more than 16384 fields");
    free(text);
    text = repeated(SHEET_DEVICE "[IO_Info]\n", "Input", " = 1;\n", 2049);
    assert_sheet_refused(text, "more than 2048 Input and Output entries");
    free(text);

    text = repeated(SHEET_DEVICE "[Params]\n", "Param", " = 0;\n", 100);
    fm_eds *eds = sheet_load(text);
    assert_contains(fm_eds_warning(eds, 31), "further warnings are not shown");
    assert_null(fm_eds_warning(eds, 32));
    fm_eds_free(eds);
    free(text);

    const char *path = scratch_file("large.eds", "");
    assert_int_equal(truncate(path, (8 << 20) + 1), 0);
    char message[FM_EDS_MESSAGE_SIZE];
    assert_status(fm_eds_load(path, message, sizeof message, &eds), FM_ERR_BAD_FILE);
    assert_contains(message, "the limit is 8 MiB");
    assert_null(eds);
    assert_status(fm_eds_load(scratch_path("none.eds"), message, 8, &eds), FM_ERR_BAD_FILE);
    assert_int_equal(strlen(message), 7);
}

static void sizes_come_from_the_numbered_entries(void **state)
{
    (void)state;
    fm_eds *eds =
        sheet_load(SHEET_DEVICE "[IO_Info]\n"
                                "Default = 0x0006;\n"
                                "PollInfo = 0xF, 2, 7; $ Input1, says the comment\n"
                                "StrobeInfo = 0xF, 1, 0;\n"
                                "COSInfo = 7, 2, ;\n"
                                "Input1 = 1,0,0xF,\"Short\",6,\"20 04 24 65 30 03\",\"h\";\n"
                                "Input2 = 10,0,0xF,\"Long\",6,\"20 04 24 65 30 03\",\"\";\n"
                                "Output2 = 3;\n"
                                "Output7 = 6,0,0xD,\"Out\",6,\"20 09 24 01 30 03\",\"\";\n");
    assert_sizes(eds, "poll", 10, 6, false);
    assert_sizes(eds, "strobe", 1, 0, true);
    assert_sizes(eds, "cos", 10, 0, true);
    assert_null(fm_eds_find_connection(eds, "cyclic"));
    assert_null(fm_eds_find_connection(eds, "other"));

    const fm_eds_assembly *assembly = fm_eds_get_assembly(eds, 0);
    assert_false(assembly->is_output);
    assert_int_equal(assembly->instance, 101);
    assert_string_equal(assembly->name, "Short");
    assert_string_equal(assembly->help, "h");
    assembly = fm_eds_get_assembly(eds, 3);
    assert_true(assembly->is_output);
    assert_int_equal(assembly->length, 6);
    assert_int_equal(assembly->instance, 0);
    assert_null(fm_eds_get_assembly(eds, 4));
    fm_eds_free(eds);
}

static void a_parameter_has_all_its_fields(void **state)
{
    (void)state;
    fm_eds *eds = sheet_with_parameters(
        "Param9 = 0, 6,\"20 2A 24 01 30 08\", 0x14, 0xC3, 2, \"Speed\", \"r/min\", \"Help\",\n"
        "  0x8000, 3000, -5, 3,8,2,-4, 0,0,0,0, 1, {1,{\"deu\",0xD0,4,\"Drehzahl\"}};\n"
        "Param2 = 0,,,, 8,, \"Old\";\n");
    const fm_eds_parameter *speed = fm_eds_get_parameter(eds, 1);
    assert_int_equal(speed->number, 9);
    assert_string_equal(speed->name, "Speed");
    assert_string_equal(speed->unit, "r/min");
    assert_string_equal(speed->help, "Help");
    assert_string_equal(speed->type, "INT");
    assert_true(speed->class_id == 0x2A && speed->instance == 1 && speed->attribute == 8);
    assert_true(speed->read_only && speed->kind == FM_EDS_NUMBER && speed->length == 2);
    assert_true(speed->minimum == -32768 && speed->maximum == 3000 && speed->default_value == -5);
    assert_true(speed->scale == 0.75 && speed->offset == -4);

    const fm_eds_parameter *old = fm_eds_get_parameter(eds, 0);
    assert_string_equal(old->type, "USINT");
    assert_true(old->class_id == 0x0F && old->instance == 2 && old->attribute == 1);
    assert_true(!old->read_only && old->length == 1 && old->minimum == 0 && old->maximum == 255);
    assert_true(isnan(old->default_value) && old->scale == 1 && old->offset == 0);
    assert_null(fm_eds_warning(eds, 0));
    fm_eds_free(eds);
}

static void types_have_a_new_and_an_old_code(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        unsigned codes[2];
    } types[] = {
        {"BOOL", {0xC1, 4}},   {"SINT", {0xC2, 5}},          {"INT", {0xC3, 3}},
        {"DINT", {0xC4, 6}},   {"LINT", {0xC5, 7}},          {"USINT", {0xC6, 8}},
        {"UINT", {0xC7, 2}},   {"UDINT", {0xC8, 9}},         {"ULINT", {0xC9, 10}},
        {"REAL", {0xCA, 11}},  {"LREAL", {0xCB, 12}},        {"STRING", {0xD0, 20}},
        {"BYTE", {0xD1, 24}},  {"WORD", {0xD2, 1}},          {"DWORD", {0xD3, 25}},
        {"LWORD", {0xD4, 26}}, {"SHORT_STRING", {0xDA, 23}}, {"unknown", {0xCC, 0}},
    };
    for (size_t i = 0; i < 2 * COUNT_OF(types); i++) {
        char text[64];
        (void)snprintf(text, sizeof text, "Param1 = 0,,,0,%u,,\"A\";", types[i / 2].codes[i % 2]);
        fm_eds *eds = sheet_with_parameters(text);
        assert_string_equal(sheet_parameter(eds, "A")->type, types[i / 2].name);
        fm_eds_free(eds);
    }
}

static void paths_may_have_16_bit_segments(void **state)
{
    (void)state;
    fm_eds *eds = sheet_with_parameters("Param1 = 0,8,\"21 04 01 25 00 02 30 03\",0,2,2,\"A\";\n"
                                        "Param2 = 0,8,\"20 0F 25 00 2C 01 30 01\",0,2,2,\"B\";\n"
                                        "Param3 = 0,4,\"20 0F 24 01\",0,2,2,\"C\";\n");
    const fm_eds_parameter *packed = sheet_parameter(eds, "A");
    assert_true(packed->class_id == 0x104 && packed->instance == 0x200 && packed->attribute == 3);
    assert_int_equal(sheet_parameter(eds, "B")->instance, 300);
    assert_int_equal(sheet_parameter(eds, "C")->class_id, 0);
    assert_contains(fm_eds_warning(eds, 0), "a.eds:6: Param3 cannot be reached");
    fm_eds_free(eds);
}

static void a_bad_parameter_is_left_out_with_a_warning(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"0,,,0,2,2", "it ends before its name"},
        {"0,,,x,2,2,\"A\"", "its descriptor is 'x'"},
        {"0,,,0,UINT,2,\"A\"", "its data type is 'UINT'"},
        {"0,,,0,2,2,\"A\",,,0,1.5", "its maximum is '1.5'"},
        {"0,,,0,2,2,\"A\",,,0,1,\"x\"", "its default is 'x'"},
        {"0,,,0,0xCA,4,\"A\",,,low", "its minimum is 'low'"},
        {"0,,,0,2,2,\"A\",,,9,1", "no UINT lies between its limits, '9' and '1'"},
        {"0,,,0,8,1,\"A\",,,300,400", "no USINT lies between"},
        {"0,,,4,2,2,\"A\",,,,,,1,0,1,0", "its divisor is '0'"},
        {"0,,,12,2,2,\"A\",,,,,,,,,,x", "its scaling link is 'x'"},
        {"0,,,4,2,2,\"A\",,,,,,,,,,,,,,99", "its number of decimal places is '99'"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[256];
        (void)snprintf(text, sizeof text, "Param1 = %s;\nParam2 = 0,,,0,2,2,\"B\";", cases[i][0]);
        fm_eds *eds = sheet_with_parameters(text);
        assert_contains(fm_eds_warning(eds, 0), "a.eds:4: Param1 is left out");
        assert_contains(fm_eds_warning(eds, 0), cases[i][1]);
        assert_int_equal(fm_eds_get_parameter(eds, 0)->number, 2);
        fm_eds_free(eds);
    }
}

static void doubtful_parameters_are_kept_with_care(void **state)
{
    (void)state;
    fm_eds *eds = sheet_with_parameters("Param1 = 0,,,0,0xC6,2,\"Wide\";\n"
                                        "Param1 = 0,,,0,0xC6,1,\"Again\";\n"
                                        "Param2 = 0,,,0,0xC6,1,\"Loose\",,,-1,1000;\n"
                                        "Param3 = 0,,,0,0xD2,2,\"Bits\",,,0,0,0;\n"
                                        "Param4 = 0,,,0,0xC6,1,\"Off\",,,,,,0,0,0,0;\n");
    assert_int_equal(sheet_parameter(eds, "Param1")->kind, FM_EDS_BYTES);
    assert_int_equal(sheet_parameter(eds, "Param1")->length, 2);
    assert_contains(fm_eds_warning(eds, 0), "its size is 2, but that of USINT is 1");
    assert_contains(fm_eds_warning(eds, 1), "a.eds:5: a second Param1 is left out");
    assert_true(sheet_parameter(eds, "Loose")->minimum == 0);
    assert_true(sheet_parameter(eds, "Loose")->maximum == 255);
    assert_true(sheet_parameter(eds, "Bits")->maximum == 65535);
    assert_true(sheet_parameter(eds, "Off")->scale == 1);
    fm_eds_free(eds);
}

static void both_forms_of_enumeration_are_read(void **state)
{
    (void)state;
    fm_eds *eds = sheet_load(SHEET_DEVICE "[EnumPar]\n"
                                          "Param1 = \"First\", \"\", \"Third\";\n"
                                          "Param2 = \"Old form\";\n"
                                          "Param3 = \"Bit 0\",,,,,,,\"Bit 7\",\"Bit 8\";\n"
                                          "Param5 = \"No\", \"Yes\", \"Neither\";\n"
                                          "Param77 = \"Nobody's\";\n"
                                          "[Params]\n"
                                          "Enum2 = -1, \"Back\", 0x7F, \"On\", ;\n"
                                          "Param1 = 0,,,2,0xC6,1,\"A\",,,100,102;\n"
                                          "Param2 = 0,,,2,0xC2,1,\"B\";\n"
                                          "Param3 = 0,,,2,0xD1,1,\"C\",,,1,255;\n"
                                          "Param4 = 0,,,2,0xC6,1,\"D\";\n"
                                          "Enum4 = 1, \"One\", 256, \"Too much\";\n"
                                          "Param5 = 0,,,2,0xC1,1,\"E\";\n");
    assert_choice(sheet_parameter(eds, "A"), 0, 100, "First");
    assert_choice(sheet_parameter(eds, "A"), 1, 102, "Third");
    assert_choice_count(sheet_parameter(eds, "A"), 2);
    assert_choice(sheet_parameter(eds, "B"), 0, -1, "Back");
    assert_choice(sheet_parameter(eds, "B"), 1, 127, "On");
    assert_choice(sheet_parameter(eds, "C"), 0, 0, "Bit 0");
    assert_choice(sheet_parameter(eds, "C"), 1, 7, "Bit 7");
    assert_choice_count(sheet_parameter(eds, "C"), 2);
    assert_choice_count(sheet_parameter(eds, "D"), 0);
    assert_choice_count(sheet_parameter(eds, "E"), 2);
    assert_contains(fm_eds_warning(eds, 0), "Enum4 is left out: '256' is no USINT");
    assert_null(fm_eds_warning(eds, 1));
    fm_eds_free(eds);
}

static void parameters_are_found_as_people_type_them(void **state)
{
    (void)state;
    fm_eds *eds = sheet_with_parameters("Param1 = 0,,,0,2,2,\"Maker\u2019s  Model\";\n"
                                        "Param2 = 0,6,\"20 01 24 01 30 01\",0,2,2,\"Twice\";\n"
                                        "Param3 = 0,6,\"20 01 24 01 30 01\",0,2,2,\"Twice\";\n"
                                        "Param4 = 0,,,0,2,2,\"Limit\";\n"
                                        "Param5 = 0,,,0,2,2,\"Limit\";\n"
                                        "Param6 = 0,,,0,2,2,\"Old Model\";\n");
    assert_int_equal(sheet_parameter(eds, "maker's_model")->number, 1);
    assert_int_equal(sheet_parameter(eds, "TWICE")->number, 2);
    assert_int_equal(sheet_parameter(eds, "param5")->number, 5);

    char message[FM_EDS_MESSAGE_SIZE];
    const fm_eds_parameter *found = NULL;
    assert_status(fm_eds_find_parameter(eds, "Limit", message, sizeof message, &found),
                  FM_ERR_INVALID_ARGUMENT);
    assert_contains(message, "such as Param4 or Param5");
    assert_null(found);
    assert_status(fm_eds_find_parameter(eds, "model", message, sizeof message, &found),
                  FM_ERR_NOT_FOUND);
    assert_string_equal(message, "the EDS has no parameter 'model'; it has "
                                 "'Maker\u2019s  Model', 'Old Model'");
    assert_status(fm_eds_find_parameter(eds, "Param7", NULL, 0, &found), FM_ERR_NOT_FOUND);
    assert_status(fm_eds_find_parameter(eds, "Old", NULL, 0, &found), FM_ERR_NOT_FOUND);
    fm_eds_free(eds);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(identity_is_read_as_vendors_write_it),
        cmocka_unit_test(strings_are_joined_unescaped_and_printable),
        cmocka_unit_test(code_pages_are_converted_with_a_warning),
        cmocka_unit_test(utf16_is_read),
        cmocka_unit_test(other_networks_are_refused_by_name),
        cmocka_unit_test(a_file_for_several_networks_is_taken),
        cmocka_unit_test(mistakes_are_refused_with_their_line),
        cmocka_unit_test(limits_are_stated),
        cmocka_unit_test(sizes_come_from_the_numbered_entries),
        cmocka_unit_test(a_parameter_has_all_its_fields),
        cmocka_unit_test(types_have_a_new_and_an_old_code),
        cmocka_unit_test(paths_may_have_16_bit_segments),
        cmocka_unit_test(a_bad_parameter_is_left_out_with_a_warning),
        cmocka_unit_test(doubtful_parameters_are_kept_with_care),
        cmocka_unit_test(both_forms_of_enumeration_are_read),
        cmocka_unit_test(parameters_are_found_as_people_type_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
