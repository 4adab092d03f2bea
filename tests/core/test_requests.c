/* Each request completes exactly once. The tests play the engine's part. */
#include "toy.h"
#include "util/random.h"

static fm_status submit(struct virtual_plant *plant, unsigned target, fm_time timeout,
                        struct recorded_reply *reply, fm_request_id *id)
{
    struct request_spec spec = {
        .target = target, .data = "ask", .length = 3, .what = "ping", .timeout = timeout};
    return request_submit(network_named(plant, "net"), &spec, record_reply, reply, id);
}

static void an_answer_comes_after_the_call(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(TOY_PLANT);
    fm_network *net = network_named(plant, "net");
    struct recorded_reply first = {0};
    struct recorded_reply second = {0};
    fm_request_id id = 0;
    assert_status(submit(plant, 1, FM_SECONDS(1), &first, NULL), FM_ERR_WRONG_STATE);
    assert_ok(fm_master_start(plant->master));
    assert_status(submit(plant, 1, -1, &first, NULL), FM_ERR_INVALID_ARGUMENT);
    assert_ok(submit(plant, 1, FM_NEVER, &first, &id));
    assert_ok(submit(plant, 1, FM_SECONDS(1), &second, NULL));
    assert_null(request_take_for(net, 2));
    struct request *request = request_take_for(net, 1);
    assert_memory_equal(request->spec.data, "ask", 3);
    request_finish(request, "\x01\x02", 2);
    request_fail(request_take_for(net, 1), FM_ERR_REFUSED, 0x1402, "error %d", 14);
    assert_status(fm_request_cancel(net, id), FM_ERR_NOT_FOUND);
    assert_int_equal(first.calls, 0);
    run_for(plant, FM_SECONDS(2));
    assert_int_equal(first.calls + second.calls, 2);
    assert_ok(first.status);
    assert_hex(first.data, first.length, "01 02");
    assert_int_equal(second.code, 0x1402);
    assert_string_equal(second.message, "net: ping: error 14");
    free_plant(plant);
}

static void a_late_answer_is_not_reported(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    struct recorded_reply sent = {0};
    struct recorded_reply unsent = {0};
    assert_ok(submit(plant, 1, FM_MS(50), &sent, NULL));
    assert_ok(submit(plant, 1, FM_MS(20), &unsent, NULL));
    struct request *request = request_take_for(network_named(plant, "net"), 1);
    run_for(plant, FM_MS(49));
    assert_int_equal(sent.calls, 0);
    assert_string_equal(unsent.message, "net: ping: it could not be sent within 20 ms");
    assert_null(request_take_for(network_named(plant, "net"), 1));
    run_for(plant, FM_MS(2));
    assert_status(sent.status, FM_ERR_TIMEOUT);
    assert_true(request->abandoned);
    request_finish(request, "x", 1);
    run_for(plant, FM_MS(1));
    assert_int_equal(sent.calls, 1);
    assert_int_equal(sent.length, 0);
    free_plant(plant);
}

static void destruction_cancels_a_full_pool(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    struct recorded_reply reply = {0};
    for (int i = 0; i < REQUEST_POOL_SIZE; i++) {
        assert_ok(submit(plant, 1, FM_SECONDS(10), &reply, NULL));
    }
    assert_status(submit(plant, 1, FM_SECONDS(10), &reply, NULL), FM_ERR_BUSY);
    assert_non_null(request_take_for(network_named(plant, "net"), 1));
    free_plant(plant);
    assert_int_equal(reply.calls, REQUEST_POOL_SIZE);
    assert_status(reply.status, FM_ERR_CANCELLED);
}

static void any_order_of_events_completes_each_once(void **state)
{
    (void)state;
    enum {
        COUNT = 3000,
        TARGETS = 4
    };
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    fm_network *net = network_named(plant, "net");
    struct recorded_reply *replies = calloc(COUNT, sizeof *replies);
    assert_non_null(replies);
    struct request *held[TARGETS] = {0};
    uint64_t seed = 3;
    fm_request_id id = 0;
    uint64_t allocations = allocation_count();
    for (size_t i = 0; i < COUNT; i++) {
        unsigned target = (unsigned)random_below(&seed, TARGETS);
        assert_ok(submit(plant, target, FM_US(1 + random_below(&seed, 9000)), &replies[i], &id));
        if (held[target] == NULL) {
            held[target] = request_take_for(net, target);
        } else if (random_chance(&seed, 0.5)) {
            request_finish(held[target], NULL, 0);
            held[target] = NULL;
        }
        (void)fm_request_cancel(net, id - random_below(&seed, 40));
        run_for(plant, FM_US(random_below(&seed, 1000)));
    }
    assert_int_equal(allocation_count(), allocations);
    free_plant(plant);
    size_t outcomes[FM_ERR_OVERFLOW] = {0};
    for (size_t i = 0; i < COUNT; i++) {
        assert_int_equal(replies[i].calls, 1);
        outcomes[replies[i].status]++;
    }
    assert_true(outcomes[FM_OK] > 0 && outcomes[FM_ERR_TIMEOUT] > 0 &&
                outcomes[FM_ERR_CANCELLED] > 0);
    free(replies);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_answer_comes_after_the_call),
        cmocka_unit_test(a_late_answer_is_not_reported),
        cmocka_unit_test(destruction_cancels_a_full_pool),
        cmocka_unit_test(any_order_of_events_completes_each_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
