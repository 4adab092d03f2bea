#include <unistd.h>

#include "core/scheduler.h"
#include "support/test.h"
#include "util/random.h"

enum {
    TASKS = 200
};

struct probe {
    struct task task;
    fm_time wanted;
    uint64_t order;
    fm_time fired_at;
};

static struct probe *last_fired;

static void note(struct task *task, fm_time due)
{
    last_fired = CONTAINER_OF(task, struct probe, task);
    last_fired->fired_at = scheduler_now(task->scheduler);
    assert_int_equal(due, last_fired->wanted);
}

static struct probe *earliest(struct probe probes[TASKS])
{
    struct probe *best = &probes[0];
    for (struct probe *probe = probes; probe < probes + TASKS; probe++) {
        if (probe->wanted < best->wanted ||
            (probe->wanted == best->wanted && probe->order < best->order)) {
            best = probe;
        }
    }
    return best->wanted == FM_NEVER ? NULL : best;
}

static void tasks_run_by_time_and_then_by_order(void **state)
{
    (void)state;
    struct scheduler scheduler;
    struct probe probes[TASKS] = {0};
    assert_ok(scheduler_init(&scheduler, NULL));
    for (size_t i = 0; i < TASKS; i++) {
        assert_ok(task_init(&probes[i].task, &scheduler, note));
        probes[i].wanted = FM_NEVER;
    }
    uint64_t seed = 1;
    for (uint64_t step = 0; step < 50000; step++) {
        struct probe *probe = &probes[random_below(&seed, TASKS)];
        probe->wanted = random_chance(&seed, 0.1)
                            ? FM_NEVER
                            : scheduler_now(&scheduler) + (fm_time)random_below(&seed, 50);
        probe->order = step;
        task_schedule(&probe->task, probe->wanted);
        struct probe *expected = earliest(probes);
        if (expected != NULL && random_chance(&seed, 0.4)) {
            assert_true(scheduler_step(&scheduler));
            assert_ptr_equal(last_fired, expected);
            assert_int_equal(expected->fired_at, expected->wanted);
            expected->wanted = FM_NEVER;
        }
    }
    for (size_t i = 0; i < TASKS; i++) {
        task_free(&probes[i].task);
    }
    assert_false(scheduler_step(&scheduler));
    scheduler_free(&scheduler);
}

static void a_postponed_deadline_is_kept_in_real_time(void **state)
{
    (void)state;
    struct loop loop = {0};
    assert_ok(loop_open(&loop, NULL, NULL));
    struct scheduler scheduler;
    struct probe probe = {0};
    assert_ok(scheduler_init(&scheduler, &loop));
    assert_ok(task_init(&probe.task, &scheduler, note));
    task_schedule(&probe.task, scheduler_now(&scheduler) + FM_US(100));
    probe.wanted = scheduler_now(&scheduler) + FM_MS(5);
    task_schedule(&probe.task, probe.wanted);
    int wakeups = 0;
    for (; probe.fired_at == 0; wakeups++) {
        ev_run(loop.ev, EVRUN_ONCE);
    }
    assert_true(probe.fired_at >= probe.wanted);
    assert_in_range(wakeups, 1, 3);
    char pending[8];
    assert_int_equal(read(scheduler.timer.watcher.fd, pending, sizeof pending), -1);
    task_free(&probe.task);
    scheduler_free(&scheduler);
    loop_close(&loop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tasks_run_by_time_and_then_by_order),
        cmocka_unit_test(a_postponed_deadline_is_kept_in_real_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
