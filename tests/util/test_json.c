#include <math.h>

#include "support/process.h"
#include "util/json.h"

static void values_nest_and_text_stays_text(void **state)
{
    (void)state;
    char text[256];
    struct json json;
    json_init(&json, text, sizeof text);
    json_open_object(&json, NULL);
    json_put_text(&json, "name", "a\"\\\x1b[\xff弁{");
    json_open_array(&json, "list");
    json_put_integer(&json, NULL, INT64_MIN);
    json_put_bool(&json, NULL, true);
    json_put_text(&json, NULL, NULL);
    json_close_array(&json);
    json_put_hex(&json, "data", (const uint8_t *)"\x0a\xff", 2);
    json_close_object(&json);
    assert_string_equal(text, "{\"name\":\"a\\\"\\\\\\u001B[?弁{\",\"list\":[-9223372036854775808,"
                              "true,null],\"data\":\"0aff\"}");
    shell("python3 -m json.tool %s >/dev/null", scratch_file("value.json", text));
}

static void reals_come_back_exactly(void **state)
{
    (void)state;
    static const double values[] = {0.1, 450, -1e300, 0.1 + 0.2, NAN};
    char text[128];
    struct json json;
    json_init(&json, text, sizeof text);
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        json_put_real(&json, NULL, values[i]);
    }
    assert_string_equal(text, "0.1,450.0,-1e+300,0.30000000000000004,null");
}

static void what_does_not_fit_is_noticed(void **state)
{
    (void)state;
    char text[5];
    struct json json;
    json_init(&json, text, sizeof text);
    json_put_bool(&json, NULL, true);
    assert_false(json.overflowed);
    json_put_integer(&json, NULL, 1);
    assert_true(json.overflowed);
    assert_string_equal(text, "true");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_nest_and_text_stays_text),
        cmocka_unit_test(reals_come_back_exactly),
        cmocka_unit_test(what_does_not_fit_is_noticed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
