/* Items and discovery on a plant that is running. The command's use of them is in test_command.c.
 */
#include "flnet/scripted_peers.h"

#include <fieldmaster/items.h>

#include "flnet/config.h"
#include "support/items.h"

static const struct item_result *result;

static void access_item(struct virtual_plant *plant, const char *item, const char *value)
{
    result = ask_item(network_named(plant, "cell"), 2, item, value);
    assert_ok(result->reply.status);
}

static void items_do_not_disturb_a_running_plant(void **state)
{
    (void)state;
    static uint8_t inputs[2 * FM_FLNET_AREA2_WORDS];
    struct virtual_plant *plant =
        start_plant("[network cell]\ntype = flnet\ninterface = sim\naddress = 10\nversion = 1\n"
                    "[device me]\nnetwork = cell\naddress = 10\narea1 = 0+1\n"
                    "[device plc]\nnetwork = cell\naddress = 2\narea2 = 0+8192\n"
                    "sim_model = np1l-fl1\n");
    fm_device *plc = device_named(plant, "plc");
    memset(inputs, 0xFF, sizeof inputs);
    assert_ok(fm_sim_set_inputs(plc, inputs, sizeof inputs));
    await_state(plc, FM_STATE_ONLINE, FM_SECONDS(5));
    write_outputs(device_named(plant, "me"), "1234");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(100));
    plant->event_count = 0;

    uint64_t allocations = allocation_count();
    access_item(plant, "words:4", "258,-1");
    assert_string_equal(result->json, "{\"done\":true}");
    access_item(plant, "words:4+2", NULL);
    assert_string_equal(result->text, "words                    258 65535");
    assert_hex(result->reply.data, result->reply.length, "0201 FFFF");
    access_item(plant, "message:100/150", "0a0b");
    assert_string_equal(result->json, "{\"bytes\":\"0a0b\"}");
    access_item(plant, "area2", NULL);
    assert_int_equal(strlen(result->json),
                     strlen("{'start':0,'valid':true,'words':[]}") + 8192 * 6 - 1);
    result = discover(network_named(plant, "cell"), 0);
    assert_contains(result->text, "plc (FIELDMSTR NP1L-FL1)");
    assert_contains(result->text, "NODE10 (FIELDMSTR FM-NODE)\n[device cell-10]");
    assert_int_equal(counter(network_named(plant, "cell"), 56), 3); /* the items' messages alone */
    assert_int_equal(allocation_count(), allocations);
    assert_int_equal(plant->event_count, 0);
    assert_sim_outputs(plc, "1234");
    free_plant(plant);
}

static void a_stop_item_outlasts_idle_and_a_run_item_does_not(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    struct recorded_reply run = {0};
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_ok(fm_item_write(plant->network, 2, "state", "run", 0, record_reply, &run, NULL));
    assert_ok(fm_item_write(plant->network, 2, "state", "stop", 0, NULL, NULL, NULL));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    peers_form_ring(plant);
    assert_status(run.status, FM_ERR_CANCELLED);
    assert_int_equal(counter(plant->network, 56), 1);
    free_plant(plant);
}

static void a_node_that_does_not_tell_its_names_is_listed_all_the_same(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    ((struct flnet_config *)plant->network->config)->joins_to_commission = true;
    peers_add(plant, 3)->ack_status = 0;
    peers_form_ring(plant);
    result = discover(plant->network, FM_SECONDS(1));
    assert_ok(result->reply.status);
    assert_contains(result->text, "; running: ROBOT (ACME RX-7)\n[device cell-2]\nnetwork = cell\n"
                                  "address = 2\narea1 = 16+1\narea2 = 64+2\n");
    assert_contains(result->text, "[device cell-3]");
    assert_int_equal(counter(plant->network, 56), 2); /* both were asked */
    assert_contains(result->text, "\noutput_timeout = 500ms\n");
    assert_contains(result->json, "}{\"event\":\"ring\",\"network\":\"cell\",\"nodes\":3,");
    free_plant(load_plant(result->text));
    free_plant(plant);
}

static void a_lone_version_1_node_is_declared_as_such(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(
        "[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n"
        "[device plc]\nnetwork = cell\naddress = 2\narea1 = 16+1\nsim_model = np1l-fl1\n");
    fm_network *cell = network_named(plant, "cell");
    assert_ok(fm_network_set_commissioning(cell, FM_COMMISSIONING_PASSIVE));
    assert_ok(fm_master_start(plant->master));
    result = discover(cell, 0);
    assert_contains(result->text, "\nversion = 1\n");
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lone_version_1_node_is_declared_as_such),
        cmocka_unit_test(items_do_not_disturb_a_running_plant),
        cmocka_unit_test(a_stop_item_outlasts_idle_and_a_run_item_does_not),
        cmocka_unit_test(a_node_that_does_not_tell_its_names_is_listed_all_the_same),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
