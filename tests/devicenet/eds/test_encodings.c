/* Text that is not UTF-8. The bytes are those of Python's codecs. */
#include <stdio.h>

#include "devicenet/eds/sheet.h"
#include "support/process.h"
#include "util/encoding.h"

static const struct {
    const char *text;
    const char *bytes;
    enum encoding encoding;
} SAMPLES[] = {
    {"加速時間", "\262\303\302\256\273\376\264\326", ENCODING_EUC_JP},
    {"速度", "\302\256\305\331", ENCODING_EUC_JP},
    {"モータ", "\245\342\241\274\245\277", ENCODING_EUC_JP},
    {"ﾓｰﾀ", "\216\323\216\260\216\300", ENCODING_EUC_JP},
    {"加速時間", "\211\301\221\254\216\236\212\324", ENCODING_SHIFT_JIS},
    {"表示", "\225\134\216\246", ENCODING_SHIFT_JIS},
    {"℃", "\201\216", ENCODING_SHIFT_JIS},
    {"ﾓｰﾀ ｿｸﾄﾞ", "\323\260\300 \277\270\304\336", ENCODING_SHIFT_JIS},
    {"ｲﾝﾊﾞｰﾀ", "\262\335\312\336\260\300", ENCODING_SHIFT_JIS},
    {"ﾊﾞﾙﾌﾞ1", "\312\336\331\314\3361", ENCODING_SHIFT_JIS},
    {"Größe", "Gr\366\337e", ENCODING_WINDOWS_1252},
    {"GRÖßE", "GR\326\337E", ENCODING_WINDOWS_1252},
    {"20 °C, 5 µs", "20 \260C, 5 \265s", ENCODING_WINDOWS_1252},
    {"valve’s", "valve\222s", ENCODING_WINDOWS_1252},
    {"Rotação", "Rota\347\343o", ENCODING_WINDOWS_1252},
    {"Température", "Temp\351rature", ENCODING_WINDOWS_1252},
    {"速度", "\351\200\237\345\272\246", ENCODING_UTF8},
};

static const char *file_named(const char *name)
{
    char text[256];
    (void)snprintf(text, sizeof text, SHEET_DEVICE "ProdName = \"%s\";\n", name);
    return scratch_file("a.eds", text);
}

static void assert_name(const char *path, const char *encoding, const char *name)
{
    fm_eds *eds = NULL;
    assert_ok(fm_eds_load_encoded(path, encoding, NULL, 0, &eds));
    assert_string_equal(fm_eds_get_identity(eds)->name, name);
    fm_eds_free(eds);
}

static void one_word_is_enough_for_the_guess(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(SAMPLES); i++) {
        assert_name(file_named(SAMPLES[i].bytes), NULL, SAMPLES[i].text);
    }
}

static void a_stated_encoding_replaces_the_guess(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(SAMPLES); i++) {
        assert_name(file_named(SAMPLES[i].bytes), encoding_label(SAMPLES[i].encoding),
                    SAMPLES[i].text);
    }
    assert_name(file_named("\303\275"), "auto", "ý");
    assert_name(file_named("\303\275"), "shift_jis", "ﾃｽ");
    assert_name(file_named("\265"), "CP932", "ｵ");
    assert_name(scratch_file("b.eds", "\357\273\277" SHEET_DEVICE "ProdName = \"速度\";\n"), "sjis",
                "速度");
}

static void a_wrong_encoding_is_named(void **state)
{
    (void)state;
    char message[FM_EDS_MESSAGE_SIZE];
    fm_eds *eds = NULL;
    const char *path = file_named("20 \260C");
    assert_status(fm_eds_load_encoded(path, "koi8", message, sizeof message, &eds),
                  FM_ERR_INVALID_ARGUMENT);
    assert_contains(message, "'koi8' is not auto, utf-8, shift-jis");
    assert_ok(fm_eds_load_encoded(path, "euc-jp", NULL, 0, &eds));
    assert_string_equal(fm_eds_get_identity(eds)->name, "20 ?C");
    assert_contains(fm_eds_warning(eds, 0), "a.eds:3: this is not EUC-JP");
    fm_eds_free(eds);

    char *text = NULL;
    size_t bad = 0;
    assert_status(encoding_to_utf8(ENCODING_SHIFT_JIS, "ab\225", 3, &text, &bad), FM_ERR_BAD_FILE);
    assert_int_equal(bad, 2);
}

static void a_guess_says_when_it_is_in_doubt(void **state)
{
    (void)state;
    bool sure = false;
    assert_int_equal(encoding_guess("\225\134\216\246", 4, &sure), ENCODING_SHIFT_JIS);
    assert_true(sure);
    assert_int_equal(encoding_guess("\260C", 2, &sure), ENCODING_WINDOWS_1252);
    assert_true(sure);
    assert_int_equal(encoding_guess("\266\267", 2, &sure), ENCODING_SHIFT_JIS);
    assert_false(sure);
    assert_int_equal(encoding_guess("\223x", 2, &sure), ENCODING_WINDOWS_1252);
    assert_false(sure);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_word_is_enough_for_the_guess),
        cmocka_unit_test(a_stated_encoding_replaces_the_guess),
        cmocka_unit_test(a_wrong_encoding_is_named),
        cmocka_unit_test(a_guess_says_when_it_is_in_doubt),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
