/* Signal lists as spreadsheets save them. */
#include <iconv.h>
#include <stdio.h>

#include <fieldmaster/signal.h>

#include "core/toy.h"
#include "support/process.h"

static fm_master *load_bytes(const char *bytes, size_t size, const char *keys, fm_status expected)
{
    char plant_text[512];
    FILE *file = fopen(scratch_path("io.csv"), "wb");
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
    (void)snprintf(plant_text, sizeof plant_text, TOY_PLANT "[signals]\nfile = io.csv\n%s\n", keys);
    fm_master *master = NULL;
    assert_ok(fm_master_create_virtual(&master));
    if (fm_master_load(master, scratch_file("plant.ini", plant_text)) != expected) {
        fail_msg("%s\ngave: %s", bytes, fm_master_error(master));
    }
    return master;
}

static fm_signal_info info_at(const fm_master *master, size_t index)
{
    fm_signal_info info = {.size = sizeof info};
    assert_non_null(fm_master_signal(master, index));
    assert_ok(fm_signal_get_info(fm_master_signal(master, index), &info));
    return info;
}

static void assert_the_two_signals(fm_master *master, const char *name, const char *description)
{
    const fm_signal *heat = fm_master_find_signal(master, name);
    assert_ptr_equal(heat, fm_master_signal(master, 0));
    assert_string_equal(fm_signal_unit(heat), "°C");
    assert_string_equal(info_at(master, 0).description, description);
    assert_string_equal(info_at(master, 0).type, "i16");
    assert_true(info_at(master, 0).scale == 0.125 && info_at(master, 0).offset == -1234.5);
    assert_true(fm_signal_is_output(fm_master_signal(master, 1)) && !fm_signal_is_output(heat));
    assert_int_equal(info_at(master, 1).first_bit, 10);
    assert_null(fm_master_signal(master, 2));
    fm_master_destroy(master);
}

static void every_locale_gives_the_same_signals(void **state)
{
    (void)state;
    static const char *const lists[] = {
        "name,device,direction,byte,bit,type,scale,offset,unit,description\n"
        "heat,one,input,0,,i16,0.125,-1234.5,°C,\"Oven, \"\"top\"\"\"\nlamp,one,output,1,2,,,,,",
        "\xEF\xBB\xBFsep=;\r\nI/O list \"line 1;;;\r\n;;;\r\n\r\n"
        ";No.;NAME;Device;I/O;Byte;Bit;Data Type;Scale (K/count);Offset;Units;Comment;Terminal\r\n"
        ";1; heat ;ONE;In;0,0;-;INT;0,125;-1.234,50;°C;\"Oven,\n\"\"top\"\"\";X1\r\n;;;;;\r\n"
        ";No.;NAME;Device;I/O;Byte;Bit;Data Type;Scale (K/count);Offset;Units;Comment;Terminal\r\n"
        ";2;lamp;one;OUT;1;2;BOOL;;;;;X2\r\n;3;;;;;;;;;;;spare\r\n",
        "Name\tDevice\tDirection\tByte\tBit\tType\tScale\tOffset\tUnit\tDescription\r"
        "heat\tone\t\t\t\tint\t1,25E-01\t\u22121\u202F234,5\t\xC2\xB0"
        "C\tOven, \"top\"\r"
        "# lamps\rlamp\tone\to\t１\t２\r",
        "name,device,direction,byte,bit,type,scale,offset,unit,description\n"
        "heat,one,,,,i16,.125,\"-1,234.5\",\xB0"
        "C,\"Oven, \"\"top\"\"\"\nlamp,one,output,,0AH\n",
    };
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        assert_the_two_signals(load_bytes(lists[i], strlen(lists[i]), "", FM_OK), "heat",
                               "Oven, \"top\"");
    }
}

static void a_japanese_list_comes_in_any_encoding(void **state)
{
    (void)state;
    static const char *const encodings[] = {"UTF-8", "CP932", "EUC-JP", "UTF-16", "UTF-16LE"};
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        char source[] =
            "入出力表\r\n信号名,入出力,バイト,ビット,型,倍率,オフセット,単位,コメント\r\n"
            "炉の温度,入力,0,,INT,0.125,-1234.5,°C,表示ソレノイド\r\n"
            "ランプ,出力,１,２,BOOL,,,,\r\n";
        char encoded[2 * sizeof source] = "";
        char *from = source;
        char *to = encoded;
        size_t left = strlen(source);
        size_t room = sizeof encoded - 1;
        iconv_t converter = iconv_open(encodings[i], "UTF-8");
        assert_int_equal(iconv(converter, &from, &left, &to, &room), 0);
        assert_int_equal(iconv_close(converter), 0);
        assert_the_two_signals(load_bytes(encoded, (size_t)(to - encoded), "device = one", FM_OK),
                               "炉の温度", "表示ソレノイド");
    }
}

static void assert_refused(const char *list, const char *keys, const char *words)
{
    fm_master *master = load_bytes(list, strlen(list), keys, FM_ERR_BAD_CONFIG);
    assert_contains(fm_master_error(master), words);
    assert_null(fm_master_signal(master, 0));
    fm_master_destroy(master);
}

static void assert_scale(const char *list, const char *keys, double scale)
{
    fm_master *master = load_bytes(list, strlen(list), keys, FM_OK);
    assert_true(info_at(master, 0).scale == scale);
    fm_master_destroy(master);
}

#define COMMAS "name,device,type,scale\n"
#define SEMICOLONS "name;device;type;scale\n"

static void decimals_are_told_from_thousands_or_else_refused(void **state)
{
    (void)state;
    assert_scale(COMMAS "a,one,u8,1.250\n", "", 1.25);
    assert_scale(SEMICOLONS "a;one;u8;1,250\n", "", 1.25);
    assert_scale(SEMICOLONS "a;one;u8;1.250\nb;one;u8;0,5\n", "", 1250);
    assert_scale(SEMICOLONS "a;one;u8;1.250\nb;one;u8;0.5\n", "", 1.25);
    assert_scale(SEMICOLONS "a;one;u8;1.250\n", "decimal = comma", 1250);
    assert_scale(SEMICOLONS "a;one;u8;1.250E+01\n", "", 12.5);
    assert_scale(SEMICOLONS "a;one;u8;1'250.5\n", "", 1250.5);
    assert_refused(SEMICOLONS "\na;one;u8;1.250\n", "",
                   "io.csv:3: scale = 1.250: this may have decimals or thousands; add decimal =");
    assert_refused(COMMAS "a,one,u8,\"1,250\"\n", "", "io.csv:2: scale = 1,250: this may");
    assert_refused(COMMAS "a,one,u8,0,5\n", "",
                   "io.csv:2: the row has more cells than the header's 4");
    assert_refused(COMMAS "a,one,u8,1.2.3\n", "", "io.csv:2: scale = 1.2.3: expected a number");
}

static void mistakes_name_their_row_and_cause(void **state)
{
    (void)state;
    assert_refused("", "", "io.csv:1: there is no header");
    assert_refused("name,type\na,u8\n", "", "io.csv:1: there is no device column");
    assert_refused("title\nname,device,scael\n", "", "io.csv:2: the heading \"scael\" is unknown");
    assert_refused("name,device,Address\na,one,1\n", "", "no byte column; if \"Address\" gives");
    assert_refused("name,device,Offset (byte)\na,one,1\n", "", "io.csv:1: there is no byte column");
    assert_refused("name,device,byte,bit\na,one,1,0\nb,one,,1\n", "", "io.csv:3: byte is empty");
    assert_refused("name,device,unit,units\n", "", "columns 3 and 4 both give the unit");
    assert_refused(COMMAS "a,one,u8,1\nA,one,u8,1\n", "",
                   "io.csv:3: there is already a signal named A");
    assert_refused(COMMAS ",one,u8,1\n", "", "io.csv:2: a signal needs a name");
    assert_refused(COMMAS "a,one,u32,1\n", "", "io.csv:2: signal a: it reaches byte 3");
    assert_refused(COMMAS "a,one,\"u8,1\nb,one,u8,1\n", "", "io.csv:2: a quote is opened");
    assert_refused(COMMAS "a,one,u8", "", "io.csv:2: the file ends in the middle");
    assert_refused(COMMAS "\x8E\xB2,one,u8,1\n", "", "io.csv:2: there is too little text");
    assert_scale(COMMAS "\x8E\xB2,one,u8,2\n", "encoding = cp932", 2);
    assert_refused(COMMAS "\xCB\xD9\xB6\xC8\xC9\xE8\xB6\xA8\xD6\xB5,one,u8,1\n", "",
                   "Chinese or Korean");
    assert_refused(COMMAS "d\xC3\xA9j\xC3\xA0,one,u8,1\nna\xEFve,one,u8,1\n", "",
                   "io.csv:3: a byte here is not UTF-8");
    assert_refused("PK\3\4", "", "this is a workbook");
    assert_plant_refused(TOY_PLANT "[signals]\nfile = /dev/zero\n",
                         "plant.ini:10: /dev/zero: the file is too large");
    assert_plant_refused(TOY_PLANT "[signals a]\ndevice = one\n", "needs file =");
}

static void a_saved_list_reads_back_and_holds_no_formula(void **state)
{
    (void)state;
    static const char *const names[] = {"saved.csv", "saved.tsv"};
    struct virtual_plant *plant = load_plant(
        TOY_PLANT
        "[signal -温度]\ndevice = one\ntype = INT\nbit = 0x2\nbits = 9\nbyte_order = big\n"
        "scale = 1.234\noffset = -5\ndescription = =A1, \"x\"\n");
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        char plant_text[256];
        assert_ok(fm_master_save_signals(plant->master, scratch_path(names[i])));
        (void)snprintf(plant_text, sizeof plant_text, TOY_PLANT "[signals]\nfile = %s\n",
                       scratch_path(names[i]));
        struct virtual_plant *copy = load_plant(plant_text);
        fm_signal_info info = info_at(copy->master, 0);
        assert_non_null(fm_master_find_signal(copy->master, "-温度"));
        assert_string_equal(info.description, "=A1, \"x\"");
        assert_true(info.scale == 1.234 && info.offset == -5 && info.first_bit == 2 &&
                    info.bits == 9);
        free_plant(copy);
    }
    const char *text = file_text(scratch_path(names[0]));
    assert_string_equal(text, "\xEF\xBB\xBFname,device,direction,byte,bit,bits,type,byte_order,"
                              "word_order,scale,offset,unit,description\r\n"
                              "'-温度,one,input,0,2,9,INT,big,,1.2340,-5,,\"'=A1, \"\"x\"\"\"\r\n");
    assert_status(fm_master_save_signals(plant->master, scratch_path("none/a.csv")),
                  FM_ERR_BAD_FILE);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_locale_gives_the_same_signals),
        cmocka_unit_test(a_japanese_list_comes_in_any_encoding),
        cmocka_unit_test(decimals_are_told_from_thousands_or_else_refused),
        cmocka_unit_test(mistakes_name_their_row_and_cause),
        cmocka_unit_test(a_saved_list_reads_back_and_holds_no_formula),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
