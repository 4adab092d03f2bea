#include <iconv.h>
#include <stdio.h>

#include <fieldmaster/signal.h>

#include "core/toy.h"
#include "support/process.h"

enum {
    MIB = 1 << 20
};

static const char clean[] = "[network line]\ntype = toy\ninterface = sim\nbitrate = 500000\n"
                            "cycle = 2ms\n\n[device drive]\nnetwork = line\naddress = 5\n"
                            "inputs = 10\noutputs = 4\non_return = manual\n";

static fm_master *load(const char *text, size_t size, fm_status expected)
{
    fm_master *master = NULL;
    assert_ok(fm_master_create_virtual(&master));
    fm_status status = fm_master_load_text(master, "plants/p.ini", text, size);
    if (status != expected) {
        fail_msg("%s: %s", fm_status_name(status), fm_master_error(master));
    }
    return master;
}

static void assert_same_as_clean(const char *text, size_t size)
{
    fm_master *master = load(text, size, FM_OK);
    const fm_device *drive = fm_master_find_device(master, "drive");
    assert_non_null(drive);
    assert_string_equal(fm_network_name(drive->network), "line");
    assert_int_equal(fm_network_expected_cycle(drive->network), FM_MS(2));
    assert_int_equal(*(const uint32_t *)drive->network->config, 500000);
    assert_int_equal(fm_device_address(drive), 5);
    assert_int_equal(fm_device_input_size(drive), 10);
    assert_int_equal(fm_device_output_size(drive), 4);
    assert_int_equal(drive->on_return, ON_RETURN_MANUAL);
    assert_ok(fm_master_start(master));
    fm_master_destroy(master);
}

static void assert_message(const char *text, size_t size, fm_status status, const char *message)
{
    fm_master *master = load(text, size, status);
    assert_string_equal(fm_master_error(master), message);
    fm_master_destroy(master);
}

static void every_spelling_gives_the_same_plant(void **state)
{
    (void)state;
    static const char *const spellings[] = {
        clean,
        "\xEF\xBB\xBF[network line]\r\ntype=toy\r\ninterface=sim\r\nbitrate=500k\r\ncycle=2 ms\r\n"
        "[device "
        "drive]\r\nnetwork=line\r\naddress=0x05\r\ninputs=010\r\noutputs=4\r\non_return=manual",
        "[DEVICE  drive ]\rNetwork = LINE\rADDRESS : 5\rInputs = 0X0A\routputs = \"4\"\r"
        "On-Return = Manual\r[ Network line]\rTYPE = Toy\rInterface = SIM\rbitrate = 500 K\r"
        "cycle = 2000US\r\x1A",
        "［network　line］　；コメント\ntype＝toy\ninterface　＝　sim\nｂｉｔｒａｔｅ＝５００ｋ\ncy"
        "cle＝２ｍｓ；周期\n"
        "[device drive］\nnetwork = line\naddress ＝ ５\ninputs = 0AH\noutputs = ４\non_return = "
        "ｍａｎｕａｌ\n",
        "# top\n  [network line] ; it's \"ours\n\ttype = toy # kind\n    interface = sim;here\n"
        "\tbitrate\t=\t0.5M\n  cycle = 2ms ; 2 = two\n[device drive]# it\n network = 'line'\n"
        " address = 5\n inputs = 10\n outputs = 4\n on return = manual \n",
    };
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        assert_same_as_clean(spellings[i], strlen(spellings[i]));
    }
}

static void every_encoding_gives_the_same_plant(void **state)
{
    (void)state;
    /* In Shift-JIS these characters end in a backslash and in both brackets. */
    static const char japanese[] =
        "; \u8868\u30FC\u30BE\n[network line]\u3000; \u30E9\u30A4\u30F3\n\u3000type = toy\n"
        "interface = sim ; \u8868\nbitrate = 500k\ncycle\u3000=\u30002ms\n[device drive]\n"
        "network = line\naddress = 5 # \u30BD\ninputs = 10\noutputs = 4\non_return = manual\n";
    static const char *const encodings[] = {"UTF-8",    "SHIFT_JIS", "UTF-16",
                                            "UTF-16LE", "UTF-16BE",  "UTF-32"};
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        char source[sizeof japanese];
        char encoded[4 * sizeof japanese];
        char *from = memcpy(source, japanese, sizeof source);
        char *to = encoded;
        size_t left = strlen(japanese);
        size_t room = sizeof encoded;
        iconv_t converter = iconv_open(encodings[i], "UTF-8");
        assert_int_equal(iconv(converter, &from, &left, &to, &room), 0);
        assert_int_equal(iconv_close(converter), 0);
        assert_same_as_clean(encoded, (size_t)(to - encoded));
    }
}

static void long_lines_are_read_whole(void **state)
{
    (void)state;
    char *text = NULL;
    int size = asprintf(&text,
                        ";%0100000d\n%s[device other]%5000s\n%3000snetwork%3000s= line\n"
                        "address = %0500d ;%09000d\n",
                        0, clean, "", "", "", 6, 0);
    assert_true(size > 0);
    assert_same_as_clean(text, (size_t)size);
    fm_master *master = load(text, (size_t)size, FM_OK);
    assert_int_equal(fm_device_address(fm_master_find_device(master, "other")), 6);
    fm_master_destroy(master);
    free(text);
}

static void all_mistakes_come_at_once_in_order(void **state)
{
    (void)state;
    static const char text[] =
        "stray = 1\n"
        "[device a]\nnetwork = line\naddress = 1\ninptus = 2\n"
        "[device b]\nnetwork = line\naddress = 1\noutputs = 1001\noutputs = 1\n"
        "[device c]\nnetwork = lime\n"
        "[device d]\nnetwork = line\naddress = 9\nsheet = x\\y.eds\n"
        "[netwrok x]\n"
        "[network line]\ntype = toy\ncycle = 2\njunk\n"
        "[network y]\ntype = tyo\n[device e]\nnetwork = y\n"
        "[device f]\n[device g\n";
    assert_message(
        text, strlen(text), FM_ERR_BAD_CONFIG,
        "plants/p.ini:1: \"stray = 1\" stands before any section; begin with [network NAME]\n"
        "plants/p.ini:5: unknown key \"inptus\"; did you mean \"inputs\"?\n"
        "plants/p.ini:8: device b: duplicate address: 1 is already used by device a\n"
        "plants/p.ini:9: outputs = 1001: out of range; it must be from 0 to 1000\n"
        "plants/p.ini:10: outputs is already set on line 9\n"
        "plants/p.ini:12: there is no network \"lime\"; did you mean \"line\"?\n"
        "plants/p.ini:15: address = 9: out of range; expected a number from 1 to 7\n"
        "plants/p.ini:16: device d: cannot read plants/x/y.eds\n"
        "plants/p.ini:17: unknown section \"netwrok\"; expected [network NAME], [device NAME], "
        "[signal NAME], [signals] or [master]; did you mean \"network\"?\n"
        "plants/p.ini:18: network line: interface is missing; name one, or write interface = sim\n"
        "plants/p.ini:20: cycle = 2: expected a time with its unit, such as 500us, 2ms or 1.5s\n"
        "plants/p.ini:21: expected \"key = value\", not \"junk\"\n"
        "plants/p.ini:23: type = tyo: expected one of toy; did you mean \"toy\"?\n"
        "plants/p.ini:26: device f: network is missing\n"
        "plants/p.ini:27: expected a header such as [device drive], alone on its line");
}

static void doubtful_text_is_refused_with_its_line(void **state)
{
    (void)state;
    assert_plant_refused("", "plant.ini:1: the file declares no network");
    assert_plant_refused(TOY_PLANT "[device \x8E\xB2]\nnetwork = net\n", "save the file as UTF-8");
    assert_plant_refused(TOY_PLANT "sheet = \x8E\xB2\n",
                         "plant.ini:9: there is too little text to tell its encoding");
    assert_plant_refused(TOY_PLANT "[device \u8EF8]\nsheet = \x8E\xB2\n",
                         "plant.ini:10: a byte here is not UTF-8, though text on line 9 is");
    assert_plant_refused(TOY_PLANT "sheet = \x8E\n[master]\nencoding = sjis\n",
                         "plant.ini:9: this line is not Shift-JIS");
    assert_plant_refused(TOY_PLANT "sheet = \x1B[2J\n", "sheet = ?[2J: the value has a control");
    assert_plant_refused(TOY_PLANT "[device One]\nnetwork = net\n", "already a device named One");
    assert_plant_refused(TOY_PLANT "[device two]\nnetwork = net\n",
                         "plant.ini:9: device two: address is missing");
    assert_plant_refused("[network]\ntype = toy\n", "a network needs a name");
    assert_plant_refused("[network n]\ntpye = toy\n",
                         "plant.ini:2: unknown key \"tpye\"; did you mean \"type\"");
    assert_message("a\n\nb\0c", 6, FM_ERR_BAD_FILE,
                   "plants/p.ini:3: a NUL byte; this is not a text file");
    assert_message("\xFF\xFE[\0n", 5, FM_ERR_BAD_FILE,
                   "plants/p.ini: the file begins as UTF-16LE but is damaged or cut short");
}

static void one_mistake_gives_one_message(void **state)
{
    (void)state;
    static const char text[] =
        "[signal a]\ndevice = one\nbit = 0\n[signal b]\ndevice = two\nbit = 0\n" TOY_NETWORK(
            "net") "[device one]\nnetwork = net\naddress = 1\ninputs = \uFF12x\n"
                   "[device two]\naddress = 2\n";
    assert_message(text, strlen(text), FM_ERR_BAD_CONFIG,
                   "plants/p.ini:13: inputs = \uFF12x: expected a whole number from 0 to 1000\n"
                   "plants/p.ini:14: device two: network is missing");
    assert_plant_refused(TOY_NETWORK("net") TOY_DEVICE("one", "\uFF4Eet", "1"), "; retype the");
    assert_plant_refused(TOY_NETWORK("net") TOY_DEVICE("one", "net", "03g"),
                         "address = 03g: expected a number from 1 to 7");
}

static void a_failed_load_changes_nothing(void **state)
{
    (void)state;
    static const char more[] = TOY_NETWORK("new") TOY_DEVICE("two", "line", "2") "[signal s]\n";
    fm_master *master = load(clean, strlen(clean), FM_OK);
    assert_status(fm_master_load_text(master, "more.ini", more, strlen(more)), FM_ERR_BAD_CONFIG);
    assert_null(fm_master_network(master, 1));
    assert_null(fm_master_find_device(master, "two"));
    assert_null(fm_master_signal(master, 0));
    assert_ok(fm_master_start(master));
    fm_master_destroy(master);
}

static void files_have_limits(void **state)
{
    (void)state;
    char *text = malloc(MIB + 2);
    assert_non_null(text);
    memset(text, '\n', MIB + 1);
    memcpy(text, clean, sizeof clean - 1);
    text[MIB + 1] = '\0';
    fm_master *master = load(text, MIB + 1, FM_ERR_BAD_FILE);
    assert_status(fm_master_load(master, scratch_file("big.ini", text)), FM_ERR_BAD_FILE);
    assert_contains(fm_master_error(master), "big.ini: the file is too large; the limit is 1 MiB");
    assert_status(fm_master_load(master, "/dev/zero"), FM_ERR_BAD_FILE);
    assert_contains(fm_master_error(master), "too large");
    assert_status(fm_master_load(master, scratch_path("")), FM_ERR_BAD_FILE);
    assert_contains(fm_master_error(master), "Is a directory");
    assert_status(fm_master_load(master, scratch_path("none.ini")), FM_ERR_BAD_FILE);
    assert_contains(fm_master_error(master), "none.ini: No such file");
    text[MIB] = '\0';
    assert_ok(fm_master_load(master, scratch_file("full.ini", text)));
    fm_master_destroy(master);

    for (size_t i = 0; i < 200; i += 2) {
        text[i] = 'x';
        text[i + 1] = '\n';
    }
    master = load(text, 200, FM_ERR_BAD_CONFIG);
    assert_contains(fm_master_error(master),
                    "p.ini:50: expected \"key = value\", not \"x\"\nand 50 more mistakes");
    fm_master_destroy(master);
    free(text);
}

static fm_master *load_as(const char *encoding, const char *text)
{
    char source[1024];
    char encoded[sizeof source];
    char *from = memcpy(source, text, strlen(text) + 1);
    char *to = encoded;
    size_t left = strlen(text);
    size_t room = sizeof encoded;
    iconv_t converter = iconv_open(encoding, "UTF-8");
    assert_int_equal(iconv(converter, &from, &left, &to, &room), 0);
    assert_int_equal(iconv_close(converter), 0);
    return load(encoded, (size_t)(to - encoded), FM_OK);
}

static void japanese_names_and_units_come_in_any_encoding(void **state)
{
    (void)state;
    static const char *const encodings[] = {"UTF-8", "CP932", "EUC-JP"};
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        fm_master *master = load_as(
            encodings[i],
            TOY_NETWORK("net") TOY_DEVICE(
                "表示ソレノイド", "net",
                "１") "［signal 炉の温度１］\ndevice＝表示ソレノイド\ntype＝INT\noffset＝−１０\n"
                      "unit＝℃；摂氏\ndescription＝\"上段；左＝Ａ\"\n");
        const fm_signal *signal = fm_master_find_signal(master, "炉の温度１");
        double value = 0;
        assert_non_null(signal);
        assert_string_equal(fm_signal_unit(signal), "℃");
        fm_signal_info info = {.size = sizeof info};
        assert_ok(fm_signal_get_info(signal, &info));
        assert_string_equal(info.description, "上段；左＝Ａ");
        assert_ok(fm_signal_get(signal, "\0", 2, &value));
        assert_true(value == -10);
        fm_master_destroy(master);
    }
    fm_master *master =
        load_as("CP932",
                TOY_NETWORK("net") TOY_DEVICE("軸", "net", "1") "[master]\nencoding = shift-jis\n");
    assert_non_null(fm_master_find_device(master, "軸"));
    fm_master_destroy(master);
}

static void a_comment_in_another_encoding_leaves_utf8_names_alone(void **state)
{
    (void)state;
    static const char text[] = "; \x8E\xB2\n" TOY_NETWORK("net") TOY_DEVICE("軸", "net", "1");
    fm_master *master = load(text, strlen(text), FM_OK);
    assert_non_null(fm_master_find_device(master, "軸"));
    fm_master_destroy(master);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_gives_the_same_plant),
        cmocka_unit_test(every_encoding_gives_the_same_plant),
        cmocka_unit_test(long_lines_are_read_whole),
        cmocka_unit_test(all_mistakes_come_at_once_in_order),
        cmocka_unit_test(doubtful_text_is_refused_with_its_line),
        cmocka_unit_test(one_mistake_gives_one_message),
        cmocka_unit_test(a_failed_load_changes_nothing),
        cmocka_unit_test(files_have_limits),
        cmocka_unit_test(japanese_names_and_units_come_in_any_encoding),
        cmocka_unit_test(a_comment_in_another_encoding_leaves_utf8_names_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
