/* Items and discovery through the library's own calls, beside a running cycle. */
#include "pnoz/scripted_peer.h"
#include "support/items.h"

#include <stdio.h>

#include <fieldmaster/items.h>

static const struct item_result *result;

/* NULL discovers. */
static fm_status perform(struct virtual_plant *plant, const char *item)
{
    fm_network *network = network_named(plant, "safety");
    fm_time start = fm_master_now(plant->master);
    result = item != NULL ? ask_item(network, 0, item, NULL) : discover(network, 0);
    assert_true(fm_master_now(plant->master) - start <= FM_SECONDS(60));
    return result->reply.status;
}

static void a_running_plant_is_read_without_allocating_or_disturbing(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(NETWORK DEVICE);
    fm_device *device = device_named(plant, "guard");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(device, I0_I12_I127);
    run_for(plant, FM_MS(200));
    plant->event_count = 0;
    uint64_t before = allocation_count();

    assert_ok(perform(plant, "io"));
    assert_string_equal(result->json, "{\"virtual_inputs\":[\"i0\",\"i12\",\"i127\"],"
                                      "\"virtual_outputs\":[\"o0\",\"o12\",\"o127\"],"
                                      "\"leds\":[\"RUN\"]}");
    assert_ok(perform(plant, "module/right1"));
    assert_string_equal(result->text, "slot               right1\ninputs             none\n"
                                      "outputs            none\nsystem_leds        0=on\n"
                                      "io_leds            none");
    assert_status(perform(plant, "device/left1"), FM_ERR_NOT_FOUND);
    assert_ok(perform(plant, NULL));
    assert_int_equal(result->findings, 1);
    assert_contains(result->table, "NAME\nbase  ");
    assert_contains(result->json, "{\"network\":\"safety\",\"address\":0,\"project\":{\"name\":");
    assert_contains(result->text,
                    "; base           772100   123456     20      0x0060  PNOZ m B0\n");
    assert_contains(result->text, "output_timeout = 500ms\n");

    assert_int_equal(allocation_count(), before);
    assert_int_equal(plant->event_count, 0);
    assert_inputs(device, I0_I12_I127);
    free_plant(plant);
    free_plant(start_plant(result->text));
}

static void mistakes_are_refused_at_once(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(NETWORK DEVICE);
    fm_network *network = network_named(plant, "safety");
    assert_status(fm_item_check(network, 0, "io", "1"), FM_ERR_UNSUPPORTED);
    assert_status(fm_item_check(network, 1, "io", NULL), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_item_check(network, 0, "", NULL), FM_ERR_NOT_FOUND);
    assert_status(fm_item_check(network, 0, "module/base/1", NULL), FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_item_check(network, 0, "table/1/2/3/4", NULL), FM_ERR_INVALID_ARGUMENT);
    assert_contains(fm_item_help("pnoz"), "diagnostics[/ID]");
    free_plant(plant);
}

/* Loses request 2F for the project data, and for the device data of the first module on the right.
 */
static bool ignore_two_questions(struct packet *packet, void *user)
{
    (void)user;
    const uint8_t *data = packet->data;
    return data[4] != 0x2F || !(data[8] == 80 || (data[8] == 91 && data[9] == 0));
}

static void silence_on_a_question_costs_only_its_answer(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(NETWORK DEVICE);
    wire_of(plant, "safety")->filter = ignore_two_questions;
    assert_status(perform(plant, "project"), FM_ERR_TIMEOUT);
    assert_ok(perform(plant, NULL));
    assert_contains(result->json, "\"project\":null");
    assert_contains(result->json, "\"slot\":\"communication\"");
    assert_contains(result->json, "\"unanswered\":[\"right1\",\"project\"]}");
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, ""), 0);

    assert_ok(fm_sim_set_plugged(device_named(plant, "guard"), false));
    assert_status(perform(plant, NULL), FM_ERR_TIMEOUT);
    assert_int_equal(result->findings, 0);
    assert_contains(result->reply.message, "no reply within 500 ms");
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_running_plant_is_read_without_allocating_or_disturbing),
        cmocka_unit_test(mistakes_are_refused_at_once),
        cmocka_unit_test(silence_on_a_question_costs_only_its_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
