/* What the core does for items and discovery, whatever the network. */
#include <stdio.h>

#include "support/items.h"
#include "toy.h"

static unsigned answers_seen;

static fm_status parse(struct operation *operation, struct error *error)
{
    operation->acts &= strcmp(operation->item, "stop") != 0;
    return strcmp(operation->item, "nonsense") == 0
               ? error_set(error, FM_ERR_NOT_FOUND, "no such item")
               : FM_OK;
}

static void on_answer(const fm_reply *reply, void *user)
{
    struct operation *operation = user;
    answers_seen++;
    if (operation_check_reply(operation, reply)) {
        operation_print(operation, "%s of %s\nis\x1b %s", operation->item, operation->device->name,
                        strcmp(operation->item, "huge") == 0 ? "" : "fine");
        for (int i = 0; i < (strcmp(operation->item, "huge") == 0 ? OPERATION_TEXT_SIZE : 1); i++) {
            json_put_hex(&operation->json, NULL, reply->data, reply->length);
        }
        operation_warn(operation, "rounded");
        operation_finish(operation, reply->data, reply->length);
    }
}

static void step(struct operation *operation)
{
    if (!operation_await_network(operation, FM_SECONDS(1))) {
        return;
    }
    if (operation->kind != OPERATION_DISCOVER) {
        struct request_spec spec = {
            .target = operation->address, .what = "ask", .timeout = FM_SECONDS(1)};
        (void)operation_check_start(
            operation, request_submit(operation->network, &spec, on_answer, operation, NULL));
        return;
    }
    for (unsigned address = 1; address <= 3; address++) {
        operation_print(operation, "[device d%u]\n", address);
        if (!operation_found(operation, true, address)) {
            return;
        }
    }
    operation_finish(operation, NULL, 0);
}

static const struct item_ops toy_items = {.help = "anything", .parse = parse, .step = step};

static struct virtual_plant *start(fm_network **network)
{
    toy_backend.items = &toy_items;
    answers_seen = 0;
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    *network = network_named(plant, "net");
    return plant;
}

static void ask(fm_network *network, const char *item, const char *value,
                struct item_result *result)
{
    begin_item(network, 1, item, value, result);
    assert_ok(fm_master_run_for(network->master, FM_MS(20)));
}

static void an_item_comes_as_data_text_and_json_without_allocating(void **state)
{
    (void)state;
    fm_network *network = NULL;
    struct virtual_plant *plant = start(&network);
    struct item_result result;
    uint64_t allocations = allocation_count();
    ask(network, "name", NULL, &result);
    request_finish(request_take_for(network, 1), "\x0a\x1b", 2);
    await_reply(plant->master, &result.reply);
    assert_int_equal(allocation_count(), allocations);
    assert_hex(result.reply.data, result.reply.length, "0A1B");
    assert_string_equal(result.reply.message, "rounded");
    assert_string_equal(result.text, "name of one\nis? fine");
    assert_string_equal(result.json, "\"0a1b\"");
    free_plant(plant);
}

static void a_failure_keeps_its_code_and_a_long_result_is_not_cut(void **state)
{
    (void)state;
    fm_network *network = NULL;
    struct virtual_plant *plant = start(&network);
    struct item_result result;
    ask(network, "name", NULL, &result);
    request_fail(request_take_for(network, 1), FM_ERR_REFUSED, 0x14, "no");
    await_reply(plant->master, &result.reply);
    assert_status(result.reply.status, FM_ERR_REFUSED);
    assert_int_equal(result.reply.code, 0x14);
    assert_string_equal(result.reply.message, "net: ask: no");

    ask(network, "huge", NULL, &result);
    request_finish(request_take_for(network, 1), "\1", 1);
    await_reply(plant->master, &result.reply);
    assert_status(result.reply.status, FM_ERR_OVERFLOW);
    assert_string_equal(result.json, "");
    free_plant(plant);
}

static void every_end_cancels_the_requests_under_way(void **state)
{
    (void)state;
    fm_network *network = NULL;
    struct virtual_plant *plant = start(&network);
    struct item_result results[OPERATIONS];
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    ask(network, "name", NULL, &results[0]);
    ask(network, "speed", "1", &results[1]);
    ask(network, "stop", "1", &results[2]);
    ask(network, "name", NULL, &results[3]);
    assert_status(fm_item_read(network, 1, "name", 0, NULL, NULL, NULL), FM_ERR_BUSY);

    assert_ok(fm_request_cancel(network, results[0].id));
    assert_status(fm_request_cancel(network, results[0].id), FM_ERR_NOT_FOUND);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_MS(1));
    assert_contains(results[1].reply.message, "speed: cancelled, as the master went idle");
    assert_int_equal(network->requests.waiting, 2);
    free_plant(plant);
    for (size_t i = 0; i < OPERATIONS; i++) {
        assert_int_equal(results[i].reply.calls, 1);
        assert_status(results[i].reply.status, FM_ERR_CANCELLED);
    }
    assert_int_equal(answers_seen, 0);
}

static void a_discovery_reports_each_finding_until_it_is_cancelled(void **state)
{
    (void)state;
    fm_network *network = NULL;
    struct virtual_plant *plant = start(&network);
    for (unsigned cancel_at = 0; cancel_at <= 2; cancel_at += 2) {
        struct item_result result;
        begin_discovery(network, 0, &result);
        result.cancel_after = cancel_at;
        await_reply(plant->master, &result.reply);
        assert_status(result.reply.status, cancel_at == 0 ? FM_OK : FM_ERR_CANCELLED);
        assert_string_equal(result.text, cancel_at == 0 ? "[device d1]\n[device d2]\n[device d3]\n"
                                                        : "[device d1]\n[device d2]\n");
    }
    free_plant(plant);
}

static void mistakes_are_found_before_the_start(void **state)
{
    (void)state;
    toy_backend.items = &toy_items;
    struct virtual_plant *plant = load_plant(TOY_PLANT);
    fm_network *network = network_named(plant, "net");
    char long_name[ITEM_NAME_SIZE + 1] = "";
    memset(long_name, 'a', ITEM_NAME_SIZE);
    assert_ok(fm_item_check(network, 1, "name", NULL));
    assert_status(fm_item_check(network, 1, "nonsense", NULL), FM_ERR_NOT_FOUND);
    assert_status(fm_item_check(network, 1, long_name, NULL), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_item_read(network, 1, "name", 0, NULL, NULL, NULL), FM_ERR_WRONG_STATE);
    assert_string_equal(fm_item_help("toy"), "anything");
    assert_null(fm_item_help("other"));

    assert_int_equal(fm_network_set_commissioning(network, (fm_commissioning)2),
                     FM_ERR_INVALID_ARGUMENT);
    assert_ok(fm_network_set_commissioning(network, FM_COMMISSIONING_ACTIVE));
    assert_ok(fm_master_start(plant->master));
    assert_status(fm_item_read(network, 1, "name", -1, NULL, NULL, NULL), FM_ERR_INVALID_ARGUMENT);
    run_for(plant, FM_MS(10));
    assert_int_equal(fm_network_stat(network, FM_STAT_FRAMES_SENT), 0);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_item_comes_as_data_text_and_json_without_allocating),
        cmocka_unit_test(a_failure_keeps_its_code_and_a_long_result_is_not_cut),
        cmocka_unit_test(every_end_cancels_the_requests_under_way),
        cmocka_unit_test(a_discovery_reports_each_finding_until_it_is_cancelled),
        cmocka_unit_test(mistakes_are_found_before_the_start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
