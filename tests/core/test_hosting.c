/* The host's clock, another event loop, and posting. */
#include <poll.h>

#include "core/master.h"
#include "support/real_time.h"
#include "toy.h"

#define HOSTED TOY_NETWORK("net") "clock = host\n" TOY_DEVICE("one", "net", "1")
#define PATIENCE_MS 30000

static int64_t cycles(const struct virtual_plant *plant, const char *network)
{
    return fm_network_stat(network_named(plant, network), FM_STAT_CYCLES);
}

static void each_exchange_is_one_cycle_with_the_outputs_written_before_it(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        start_plant(HOSTED TOY_NETWORK("free") TOY_DEVICE("two", "free", "1"));
    fm_device *one = device_named(plant, "one");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_int_equal(fm_network_next_cycle(one->network), FM_NEVER);
    for (uint8_t period = 1; period <= 100; period++) {
        uint8_t data[2] = {period, period};
        fm_time start = fm_master_now(plant->master);
        assert_ok(fm_device_write(one, data, sizeof data));
        assert_ok(fm_master_exchange(plant->master, FM_US(500)));
        assert_int_equal(cycles(plant, "net"), period);
        assert_int_equal(fm_network_next_cycle(one->network), start + TOY_CYCLE);
        assert_ok(fm_device_read(one, data, sizeof data, NULL));
        assert_int_equal(data[0], period);
        assert_ok(fm_sim_stall(plant->master, start + FM_MS(1) - fm_master_now(plant->master)));
    }
    assert_int_equal(cycles(plant, "free"), 100);
    assert_int_equal(fm_network_stat(one->network, FM_STAT_PERIOD), FM_MS(1));

    run_for(plant, FM_MS(50));
    assert_int_equal(cycles(plant, "net"), 100);
    assert_status(fm_device_read(one, (uint8_t[2]){0}, 2, NULL), FM_ERR_STALE);
    free_plant(plant);
}

static void an_exchange_ends_at_its_limit_and_starts_no_cycle_later(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(HOSTED);
    assert_ok(fm_sim_set_plugged(device_named(plant, "one"), false));
    assert_status(fm_master_exchange(plant->master, FM_US(700)), FM_ERR_TIMEOUT);
    assert_int_equal(fm_master_now(plant->master), FM_US(700));
    assert_contains(fm_master_error(plant->master),
                    "net: its cycle was not complete within 700 us");

    assert_status(fm_master_exchange(plant->master, FM_US(700)), FM_ERR_TIMEOUT);
    run_for(plant, FM_MS(50));
    assert_int_equal(cycles(plant, "net"), 1);
    assert_int_equal(fm_network_stat(network_named(plant, "net"), FM_STAT_OVERRUNS), 1);
    free_plant(plant);
}

static void an_unfinished_cycle_is_completed_ahead_of_the_next(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(HOSTED);
    assert_status(fm_master_exchange(plant->master, 1), FM_ERR_TIMEOUT);
    assert_int_equal(cycles(plant, "net"), 0);
    assert_ok(fm_master_exchange(plant->master, FM_MS(1)));
    assert_int_equal(cycles(plant, "net"), 2);
    free_plant(plant);
}

static void try_to_run(fm_network *network, void *calls)
{
    assert_status(fm_master_exchange(network->master, FM_MS(1)), FM_ERR_WRONG_STATE);
    assert_status(fm_master_dispatch(network->master), FM_ERR_WRONG_STATE);
    assert_status(fm_sim_stall(network->master, 1), FM_ERR_WRONG_STATE);
    ++*(int *)calls;
}

static void misuse_is_refused_and_a_stop_needs_no_host(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(HOSTED);
    int calls = 0;
    int descriptor = 0;
    assert_status(fm_master_exchange(plant->master, FM_MS(1)), FM_ERR_WRONG_STATE);
    assert_status(fm_master_descriptor(plant->master, &descriptor), FM_ERR_UNSUPPORTED);
    assert_ok(fm_master_start(plant->master));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_status(fm_master_exchange(plant->master, 0), FM_ERR_INVALID_ARGUMENT);
    fm_master_on_cycle(plant->master, try_to_run, &calls);
    assert_ok(fm_master_exchange(plant->master, FM_MS(1)));
    assert_int_equal(calls, 1);

    assert_true(sim_is_driven(device_named(plant, "one")));
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_false(sim_is_driven(device_named(plant, "one")));
    assert_true(fm_master_now(plant->master) < FM_MS(10));
    free_plant(plant);

    toy_backend.starts_cycles = false;
    assert_plant_refused(HOSTED, ":4: network net: a toy network keeps its own pace");
    toy_backend.starts_cycles = true;
}

static void not_even_the_first_exchange_allocates(void **state)
{
    (void)state;
    fm_master *master = start_master(NULL, HOSTED);
    uint64_t allocations = allocation_count();
    for (int i = 0; i < 100; i++) {
        fm_master_break(master); /* the doorbell and the timer are then ready together */
        assert_ok(fm_master_exchange(master, FM_SECONDS(30)));
    }
    assert_int_equal(allocation_count(), allocations);
    assert_int_equal(fm_network_stat(fm_master_network(master, 0), FM_STAT_CYCLES), 100);
    fm_master_destroy(master);
}

static void leave_at_once(fm_master *master, void *user)
{
    (void)user;
    fm_master_break(master);
}

static void busy_polling_spins_only_around_a_cycle_and_serves_the_rest(void **state)
{
    (void)state;
    fm_master *master =
        start_master(NULL, TOY_NETWORK("net") "busy_poll = 10ms\n" TOY_DEVICE("one", "net", "1"));
    fm_network *network = fm_master_network(master, 0);
    assert_ok(fm_master_run_for(master, FM_MS(20)));
    assert_true(busy_poll_turn(master));
    assert_true(fm_network_stat(network, FM_STAT_CYCLES) > 0);
    assert_ok(fm_master_post(master, leave_at_once, NULL));
    assert_ok(fm_master_run(master));

    toy_of(network)->next_cycle = fm_master_now(master) + FM_SECONDS(600);
    assert_ok(fm_master_run_for(master, FM_MS(30)));
    assert_false(busy_poll_turn(master));
    toy_of(network)->next_cycle = 0;
    node_wake(&network->node);
    fm_master_destroy(master);

    master = start_master(NULL, TOY_PLANT);
    assert_false(busy_poll_turn(master));
    fm_master_destroy(master);
}

static void count_post(fm_master *master, void *count)
{
    (void)master;
    ++*(unsigned *)count;
}

static void await_and_dispatch(fm_master *master, int descriptor)
{
    assert_int_equal(poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, PATIENCE_MS), 1);
    assert_ok(fm_master_dispatch(master));
}

static void the_timer_is_set_when_a_run_ends_in_the_midst_of_spinning(void **state)
{
    (void)state;
    fm_master *master =
        start_master(NULL, TOY_NETWORK("net") "busy_poll = 10ms\n" TOY_DEVICE("one", "net", "1"));
    assert_ok(fm_master_run_for(master, FM_MS(30)));
    ev_run(master->loop.ev, EVRUN_NOWAIT);
    assert_true(scheduler_next_due(&master->scheduler) != FM_NEVER);
    assert_true(master->scheduler.timer.armed <= scheduler_next_due(&master->scheduler));
    fm_master_destroy(master);
}

static void the_timer_follows_a_later_deadline_only_before_a_quiet_time(void **state)
{
    (void)state;
    fm_master *master = start_master(NULL, TOY_PLANT);
    fm_network *network = fm_master_network(master, 0);
    struct scheduler *scheduler = &master->scheduler;
    fm_time timeout = fm_master_now(master) + FM_SECONDS(300);
    toy_of(network)->next_cycle = timeout + FM_SECONDS(300);
    assert_ok(fm_master_run_for(master, FM_MS(5)));
    timer_set(&scheduler->timer, timeout);
    scheduler_hold(scheduler);
    scheduler_release(scheduler);
    assert_int_equal(scheduler->timer.armed, timeout);

    scheduler_hold(scheduler);
    network_expect_cycle(network, toy_of(network)->next_cycle);
    network_cycle_done(network, TOY_CYCLE);
    scheduler_release(scheduler);
    assert_int_equal(scheduler->timer.armed, toy_of(network)->next_cycle);
    toy_of(network)->next_cycle = 0;
    node_wake(&network->node);
    fm_master_destroy(master);
}

static void the_descriptor_wakes_another_loop_and_is_quiet_otherwise(void **state)
{
    (void)state;
    fm_master *master = start_master(NULL, TOY_PLANT);
    int descriptor = -1;
    int again = -1;
    assert_ok(fm_master_descriptor(master, &descriptor));
    assert_ok(fm_master_descriptor(master, &again));
    assert_int_equal(descriptor, again);
    while (fm_network_stat(fm_master_network(master, 0), FM_STAT_CYCLES) < 20) {
        await_and_dispatch(master, descriptor);
    }
    fm_master_stop(master);
    for (int turns = 0; poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, 100) == 1; turns++) {
        assert_true(turns < 1000);
        assert_ok(fm_master_dispatch(master));
    }
    unsigned posts = 0;
    assert_ok(fm_master_post(master, count_post, &posts));
    await_and_dispatch(master, descriptor);
    assert_int_equal(posts, 1);
    fm_master_destroy(master);
}

static void posts_are_bounded_and_each_runs_once(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    unsigned posts = 0;
    for (unsigned round = 0; round < 3; round++) {
        uint64_t allocations = allocation_count();
        for (int i = 0; i < POST_QUEUE_SIZE; i++) {
            assert_ok(fm_master_post(plant->master, count_post, &posts));
        }
        assert_status(fm_master_post(plant->master, count_post, &posts), FM_ERR_BUSY);
        assert_int_equal(allocation_count(), allocations);
        assert_int_equal(posts, round * POST_QUEUE_SIZE);
        run_for(plant, 0);
    }
    fm_master_stop(plant->master);
    assert_ok(fm_master_run(plant->master));
    assert_ok(fm_master_post(plant->master, count_post, &posts));
    free_plant(plant);
    assert_int_equal(posts, 3 * POST_QUEUE_SIZE + 1);
}

static void post_again(fm_master *master, void *count)
{
    if (++*(unsigned *)count < UINT32_MAX / 2) {
        assert_ok(fm_master_post(master, post_again, count));
    }
}

static void a_function_that_posts_itself_does_not_hold_the_loop(void **state)
{
    (void)state;
    fm_master *master = start_master(NULL, TOY_PLANT);
    struct virtual_plant *plant = start_plant(TOY_PLANT);
    fm_master *masters[] = {master, plant->master};
    unsigned posts[] = {0, 0};
    for (size_t i = 0; i < COUNT_OF(masters); i++) {
        assert_ok(fm_master_post(masters[i], post_again, &posts[i]));
        while (posts[i] < 2 ||
               fm_network_stat(fm_master_network(masters[i], 0), FM_STAT_CYCLES) < 3) {
            assert_ok(fm_master_dispatch(masters[i]));
            assert_ok(fm_master_run_for(masters[i], FM_MS(1)));
        }
        posts[i] = UINT32_MAX / 2;
    }
    fm_master_destroy(master);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_exchange_is_one_cycle_with_the_outputs_written_before_it),
        cmocka_unit_test(an_exchange_ends_at_its_limit_and_starts_no_cycle_later),
        cmocka_unit_test(an_unfinished_cycle_is_completed_ahead_of_the_next),
        cmocka_unit_test(misuse_is_refused_and_a_stop_needs_no_host),
        cmocka_unit_test(not_even_the_first_exchange_allocates),
        cmocka_unit_test(the_descriptor_wakes_another_loop_and_is_quiet_otherwise),
        cmocka_unit_test(busy_polling_spins_only_around_a_cycle_and_serves_the_rest),
        cmocka_unit_test(the_timer_is_set_when_a_run_ends_in_the_midst_of_spinning),
        cmocka_unit_test(the_timer_follows_a_later_deadline_only_before_a_quiet_time),
        cmocka_unit_test(posts_are_bounded_and_each_runs_once),
        cmocka_unit_test(a_function_that_posts_itself_does_not_hold_the_loop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
