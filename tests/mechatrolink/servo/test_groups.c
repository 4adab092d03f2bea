/* Axes that move together: their phase, their targets, and halting as one. */
#include "mechatrolink/servo/sim_axis.h"

#include <pthread.h>
#include <sched.h>

#include "util/bytes.h"

#define AXES(keys) UNIT "profile = servo\n" keys OTHER "profile = servo\n" keys
#define GROUP(keys) NETWORK_1MS AXES("group = table\n" keys)

/* The unit is x, and the other is y. */
struct table {
    struct virtual_plant *plant;
    fm_group *group;
    fm_device *axes[2];
    struct ml_sim *sims[2];
    uint32_t x_target; /* in the cycle under way */
    unsigned pairs;    /* cycles in which both had a target */
};

static void switch_on(const struct table *table)
{
    for (size_t i = 0; i < 2; i++) {
        await_state(table->axes[i], FM_STATE_ONLINE, FM_SECONDS(1));
        expect_outcome(table->plant, fm_servo_on(table->axes[i], REPLY(table->plant)), FM_OK);
    }
    forget_records(table->plant);
}

static struct table table_of(struct virtual_plant *plant)
{
    return (struct table){
        .plant = plant,
        .group = fm_master_find_group(plant->master, "table"),
        .axes = {plant->device, device_named(plant, "other")},
        .sims = {sim_of(plant), sim_engine_of(plant, "other")},
    };
}

static struct table table_on(const char *plant_text)
{
    struct table table = table_of(mechatrolink_running(plant_text));
    switch_on(&table);
    return table;
}

static fm_status move_both(const struct table *table, int32_t x, int32_t y)
{
    fm_servo_motion motions[2] = {motion_of(FM_SERVO_INTERPOLATE, x, 0),
                                  motion_of(FM_SERVO_INTERPOLATE, y, 0)};
    return fm_servo_move_group(table->group, motions, 2);
}

static void assert_both_halted(const struct table *table, fm_status cause)
{
    fm_servo_status statuses[2] = {{.size = sizeof statuses[0]}, {.size = sizeof statuses[1]}};
    (void)fm_servo_get_group_status(table->group, statuses, 2);
    for (size_t i = 0; i < 2; i++) {
        assert_false(statuses[i].enabled);
        assert_status(statuses[i].halted, cause);
    }
    assert_false(table->sims[1]->servo.on);
    assert_status(move_both(table, 0, 0), FM_ERR_WRONG_STATE);
}

/* Both are always given the same target, so each cycle must carry the same to both. */
static bool require_equal_targets(struct packet *packet, void *user)
{
    struct table *table = user;
    const uint8_t *payload = packet->data + AT_PAYLOAD;
    uint32_t target = payload[0] == 0x34 ? get_le32(payload + 12) : 0;
    if (is_data_to(packet->data, 3)) {
        table->x_target = target;
    } else if (is_data_to(packet->data, 4)) {
        assert_int_equal(target, table->x_target);
        table->pairs += target != 0;
    }
    return true;
}

static void axes_share_their_phase_whenever_each_was_found(void **state)
{
    (void)state;
    for (int later = 0; later < 4; later++) {
        struct table table =
            table_of(mechatrolink_start(NETWORK "cycle = 2ms\n" AXES("cycle = 8ms\n")));
        assert_ok(fm_master_set_mode(table.plant->master, FM_MODE_RUN));
        assert_ok(fm_sim_set_plugged(table.axes[1], false));
        run_for(table.plant, FM_MS(2 * later + 1));
        assert_ok(fm_sim_set_plugged(table.axes[1], true));
        switch_on(&table);
        run_for(table.plant, FM_MS(16));
        filter_frames(table.plant, require_equal_targets, &table);
        /* Also from the midst of a round. */
        for (int32_t target = 1; target < 2000; target++) {
            fm_servo_motion motion = motion_of(FM_SERVO_INTERPOLATE, target, 0);
            assert_ok(fm_servo_move(table.axes[0], &motion));
            assert_ok(fm_servo_move(table.axes[1], &motion));
            run_for(table.plant, FM_US(10));
        }
        assert_true(table.pairs >= 5);
        filter_frames(table.plant, NULL, NULL);
        free_plant(table.plant);
    }
}

struct writer {
    struct table *table;
    _Atomic bool done;
    _Atomic int32_t target;
    _Atomic unsigned failures;
};

static void *write_targets(void *user)
{
    struct writer *writer = user;
    fm_servo_status statuses[2] = {{.size = sizeof statuses[0]}, {.size = sizeof statuses[1]}};
    for (int32_t count = 0; !writer->done; count++) {
        int32_t target = 1 + count % 1000;
        writer->failures += move_both(writer->table, target, target) != FM_OK;
        writer->failures += fm_servo_get_group_status(writer->table->group, statuses, 2) != FM_OK ||
                            statuses[0].commanded_position != statuses[1].commanded_position;
        writer->target = target;
    }
    return NULL;
}

static void targets_from_another_thread_leave_in_one_cycle(void **state)
{
    (void)state;
    /* Virtual time may race ahead while the writer is pre-empted between two of its reads. */
    struct table table = table_on(NETWORK_1MS "timeout = 10s\n" AXES("group = table\n"));
    struct writer writer = {.table = &table};
    pthread_t thread;
    run_for(table.plant, FM_MS(5));
    filter_frames(table.plant, require_equal_targets, &table);
    assert_int_equal(pthread_create(&thread, NULL, write_targets, &writer), 0);
    while (writer.target == 0) {
        sched_yield();
    }
    run_for(table.plant, FM_MS(2000));
    writer.done = true;
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_int_equal(writer.failures, 0);
    assert_in_range(table.pairs, 1999, 2000);
    filter_frames(table.plant, NULL, NULL);
    free_plant(table.plant);
}

static void an_axis_that_misses_cycles_halts_the_group(void **state)
{
    (void)state;
    for (int allowed = 2; allowed <= 10; allowed += 8) {
        struct table table = table_on(allowed == 2 ? GROUP("") : GROUP("max_missed = 10\n"));
        int32_t steps = 0;
        run_for(table.plant, fm_network_next_cycle(table.plant->network) -
                                 fm_master_now(table.plant->master) + FM_US(500));
        assert_ok(fm_sim_set_plugged(table.axes[0], false));
        for (; move_both(&table, 500 * (steps + 1), 500 * (steps + 1)) == FM_OK; steps++) {
            assert_true(steps < 20);
            run_for(table.plant, FM_MS(1));
        }
        run_for(table.plant, FM_US(500));
        assert_int_equal(steps, allowed + 2);
        assert_true(table.sims[1]->servo.motor.position < 500 * (allowed + 1));
        assert_both_halted(&table, FM_ERR_NO_RESPONSE);
        assert_int_equal(count_events(table.plant, FM_ERR_NO_RESPONSE,
                                      "other (station 0x04): halted: unit of its group"),
                         1);
        free_plant(table.plant);
    }
}

static void every_halt_of_one_axis_halts_the_other(void **state)
{
    (void)state;
    static const fm_status causes[] = {FM_ERR_CANCELLED,    FM_ERR_CANCELLED,
                                       FM_ERR_DEVICE_ALARM, FM_ERR_DEVICE_ALARM,
                                       FM_ERR_DEVICE_ALARM, FM_ERR_EXPIRED};
    for (size_t way = 0; way < COUNT_OF(causes); way++) {
        struct table table = table_on(GROUP("output_timeout = 3ms\n"));
        for (int32_t step = 1; step <= 10; step++) {
            if (way == 5 && step > 5) {
                fm_servo_motion motion = motion_of(FM_SERVO_INTERPOLATE, step, 0);
                (void)fm_servo_move(table.axes[1], &motion);
            } else {
                assert_true(move_both(&table, step, step) == FM_OK || step > 5);
            }
            run_for(table.plant, FM_MS(1));
            if (step != 5) {
                continue;
            }
            if (way == 0) {
                assert_ok(fm_servo_off(table.axes[0]));
            } else if (way == 1) {
                fm_device_set_mode(table.axes[0], FM_MODE_IDLE);
            } else if (way == 2) {
                assert_ok(fm_sim_set_alarms(table.axes[0], 0x0710, 0));
            } else if (way < 5) {
                set_switches(table.axes[0], way == 3 ? FM_SERVO_INPUT_ESTP : FM_SERVO_INPUT_P_OT);
            }
        }
        assert_both_halted(&table, causes[way]);
        free_plant(table.plant);
    }
}

static void a_group_may_back_off_an_overtravel_switch(void **state)
{
    (void)state;
    struct table table = table_on(GROUP(""));
    set_switches(table.axes[0], FM_SERVO_INPUT_P_OT);
    for (int32_t step = 1; step <= 10; step++) {
        assert_ok(move_both(&table, -step, step));
        run_for(table.plant, FM_MS(1));
    }
    assert_true(table.sims[0]->servo.motor.reference == -10);
    free_plant(table.plant);
}

static void targets_do_not_outlive_a_halt_a_cancellation_or_a_stop(void **state)
{
    (void)state;
    struct table table = table_on(GROUP(""));
    assert_ok(move_both(&table, 100, 100));
    assert_ok(fm_servo_cancel(table.axes[1], true));
    run_for(table.plant, FM_MS(5));
    assert_int_equal(count_commands(table.plant, 0x34), 0);

    assert_ok(move_both(&table, 100, 100));
    fm_master_stop(table.plant->master);
    assert_ok(fm_master_run(table.plant->master));
    assert_both_halted(&table, FM_ERR_CANCELLED);
    assert_ok(fm_master_start(table.plant->master));
    assert_ok(fm_master_set_mode(table.plant->master, FM_MODE_RUN));
    switch_on(&table);
    run_for(table.plant, FM_MS(5));
    assert_int_equal(count_commands(table.plant, 0x34), 0);
    assert_ok(move_both(&table, 100, 100));
    free_plant(table.plant);
}

static void max_step_holds_for_a_group(void **state)
{
    (void)state;
    struct table table = table_on(GROUP("max_step = 100\n"));
    assert_status(move_both(&table, 100, 101), FM_ERR_OUT_OF_RANGE);
    run_for(table.plant, FM_MS(2));
    assert_int_equal(count_commands(table.plant, 0x34), 0);

    /* Each is given at another moment of the cycle, also while the one before is on its way. */
    uint64_t allocations = allocation_count();
    for (int32_t step = 1; step <= 30; step++) {
        assert_ok(move_both(&table, 100 * step, -100 * step));
        assert_status(move_both(&table, 100 * step + 101, -100 * step), FM_ERR_OUT_OF_RANGE);
        run_for(table.plant, fm_network_next_cycle(table.plant->network) -
                                 fm_master_now(table.plant->master) + FM_US(2 * step));
    }
    assert_int_equal(allocation_count(), allocations);

    assert_ok(move_both(&table, 3100, -3000));
    assert_ok(move_both(&table, 3200, -3000));
    run_for(table.plant, FM_MS(2));
    assert_both_halted(&table, FM_ERR_OUT_OF_RANGE);
    assert_int_equal(axis_status(table.plant).result, FM_SERVO_HALTED);
    assert_true(table.sims[0]->servo.motor.position <= 3000);
    free_plant(table.plant);
}

static void on_enabled(const fm_reply *reply, void *user)
{
    assert_ok(reply->status);
    assert_ok(move_both(user, 7, 7));
}

static void a_group_refuses_what_it_cannot_do_as_one(void **state)
{
    (void)state;
    struct table table = table_of(mechatrolink_running(
        GROUP("") "[device io]\nnetwork = line\naddress = 5\ngroup = table\n"
                  "[device lone]\nnetwork = line\naddress = 6\ngroup = plain\n"));
    struct virtual_plant *plant = table.plant;
    fm_servo_motion motions[2] = {motion_of(FM_SERVO_POSING, 1, 1),
                                  motion_of(FM_SERVO_INTERPOLATE, 1, 0)};
    expect_outcome(plant, fm_servo_on(table.axes[0], REPLY(plant)), FM_OK);
    assert_status(move_both(&table, 1, 1), FM_ERR_WRONG_STATE);
    assert_status(fm_servo_move_group(table.group, motions, 2), FM_ERR_UNSUPPORTED);
    assert_status(fm_servo_move_group(table.group, motions, 1), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_servo_move_group(fm_master_find_group(plant->master, "plain"), motions, 1),
                  FM_ERR_INVALID_ARGUMENT);
    motions[1].size = 0;
    assert_status(fm_servo_move_group(table.group, motions, 2), FM_ERR_INVALID_ARGUMENT);

    assert_ok(fm_servo_on(table.axes[1], 0, on_enabled, &table, NULL));
    run_for(plant, FM_MS(15));
    assert_true(table.sims[1]->servo.motor.reference == 7);

    assert_ok(fm_servo_cancel(table.axes[1], true));
    assert_ok(fm_servo_set_position(table.axes[1], 0, true, REPLY(plant)));
    assert_status(move_both(&table, 8, 8), FM_ERR_BUSY);
    run_for(plant, FM_MS(10));
    assert_ok(fm_sim_stall(plant->master, FM_MS(100)));
    assert_status(move_both(&table, 8, 8), FM_ERR_STALE);
    free_plant(plant);

    assert_plant_refused(GROUP("") "cycle = 2ms\n",
                         "the members of group table need the same cycle");
    assert_plant_refused(NETWORK_1MS UNIT "group = io\n" OTHER "group = io\ncycle = 8ms\n",
                         "the members of group io need the same cycle");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(axes_share_their_phase_whenever_each_was_found),
        cmocka_unit_test(targets_from_another_thread_leave_in_one_cycle),
        cmocka_unit_test(an_axis_that_misses_cycles_halts_the_group),
        cmocka_unit_test(every_halt_of_one_axis_halts_the_other),
        cmocka_unit_test(a_group_may_back_off_an_overtravel_switch),
        cmocka_unit_test(targets_do_not_outlive_a_halt_a_cancellation_or_a_stop),
        cmocka_unit_test(max_step_holds_for_a_group),
        cmocka_unit_test(a_group_refuses_what_it_cannot_do_as_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
