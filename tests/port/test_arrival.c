/* Kernel stamps on the master's clock, with made-up clocks so that they can be stepped. */
#include "support/test.h"

#include "port/arrival.h"

#define HOUR FM_SECONDS(3600)

static struct arrival_clock arrivals;
static fm_time now;
static fm_time offset;
static fm_time preemption; /* befalls the next reading of the wall clock */
static unsigned readings;

static fm_time monotonic(void)
{
    readings++;
    return now;
}

static fm_time calendar(void)
{
    readings++;
    now += preemption;
    preemption = 0;
    return now + offset;
}

/* Lets time pass, and returns the stamp of a frame that arrives then. */
static fm_time stamp_at(fm_time time)
{
    now = time;
    return now + offset;
}

static void assert_fresh_frame_is_exact(fm_time time)
{
    assert_int_equal(arrival_of_stamp(&arrivals, stamp_at(time)), time);
    arrival_queue_emptied(&arrivals);
}

/* The last frame came at 10 s. */
static int set_up(void **state)
{
    (void)state;
    static const struct clock_pair clocks = {monotonic, calendar};
    now = FM_SECONDS(1);
    offset = FM_SECONDS(1700000000);
    arrival_clock_init(&arrivals, &clocks);
    assert_fresh_frame_is_exact(FM_SECONDS(10));
    return 0;
}

static void a_large_step_in_a_stall_changes_no_age(void **state)
{
    const fm_time steps[] = {0, HOUR, -HOUR, FM_SECONDS(3), FM_SECONDS(-3)};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        set_up(state);
        fm_time before = stamp_at(FM_MS(10100));
        offset += steps[i];
        fm_time after = stamp_at(FM_MS(10200));
        now = FM_SECONDS(12);
        assert_int_equal(arrival_of_stamp(&arrivals, before), FM_MS(10100));
        assert_int_equal(arrival_of_stamp(&arrivals, after), FM_MS(10200));
        arrival_queue_emptied(&arrivals);
        assert_fresh_frame_is_exact(FM_MS(12001));
    }
}

/* A frame every 10 ms through a stall of 2 s, for steps of many sizes at many moments. */
static void no_step_makes_a_frame_young_or_keeps_one_old(void **state)
{
    for (fm_time step = FM_MS(-2500); step <= FM_MS(2500); step += FM_MS(7)) {
        for (int moment = 0; moment <= 200; moment += 25) {
            fm_time stamps[200];
            set_up(state);
            for (int i = 0; i < 200; i++) {
                stamps[i] = stamp_at(FM_MS(10005 + 10 * i)) + (i >= moment ? step : 0);
            }
            offset += step;
            now = FM_SECONDS(12);
            for (int i = 0; i < 200; i++) {
                fm_time error = FM_MS(10005 + 10 * i) - arrival_of_stamp(&arrivals, stamps[i]);
                assert_in_range(error, 0, llabs(step));
            }
            arrival_queue_emptied(&arrivals);
            for (int i = 1; i <= 2; i++) {
                assert_true(arrival_of_stamp(&arrivals, stamp_at(now + FM_MS(1))) <= now);
                arrival_queue_emptied(&arrivals);
            }
            assert_fresh_frame_is_exact(now + FM_MS(1));
        }
    }
}

static void a_stamp_from_between_two_steps_is_as_old_as_it_can_be(void **state)
{
    (void)state;
    fm_time stamp = stamp_at(FM_SECONDS(11)) + HOUR;
    now = FM_SECONDS(12);
    assert_int_equal(arrival_of_stamp(&arrivals, stamp), FM_SECONDS(10));
    assert_fresh_frame_is_exact(FM_SECONDS(13));
}

static void preemption_is_not_taken_for_a_step(void **state)
{
    (void)state;
    preemption = FM_MS(5);
    assert_fresh_frame_is_exact(FM_SECONDS(11));
    assert_fresh_frame_is_exact(FM_SECONDS(12));
}

static void a_batch_costs_one_reading_of_each_clock(void **state)
{
    (void)state;
    now = FM_SECONDS(11);
    readings = 0;
    for (int i = 0; i < 32; i++) {
        assert_int_equal(arrival_of_stamp(&arrivals, offset + FM_MS(10100 + i)), FM_MS(10100 + i));
    }
    assert_int_equal(readings, 2);
}

static void a_message_without_a_stamp_has_no_arrival(void **state)
{
    (void)state;
    assert_int_equal(arrival_of_message(&arrivals, &(struct msghdr){0}), FM_NEVER);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_large_step_in_a_stall_changes_no_age),
        cmocka_unit_test(no_step_makes_a_frame_young_or_keeps_one_old),
        cmocka_unit_test_setup(a_stamp_from_between_two_steps_is_as_old_as_it_can_be, set_up),
        cmocka_unit_test_setup(preemption_is_not_taken_for_a_step, set_up),
        cmocka_unit_test_setup(a_batch_costs_one_reading_of_each_clock, set_up),
        cmocka_unit_test_setup(a_message_without_a_stamp_has_no_arrival, set_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
