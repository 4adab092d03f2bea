/* Inputs are as old as they say: the station's lag, queues on the way, and stalls of the host. */
#include "mechatrolink/servo/sim_axis.h"

/* Holds each of station 3's responses back for so many responses, as a queue on the way would. */
struct delay_line {
    unsigned length;
    unsigned count;
    bool prefilled; /* with the first response, so that there is no gap */
    uint8_t frames[64][60];
};

static bool delay_responses(struct packet *packet, void *user)
{
    struct delay_line *delay = user;
    if (!is_data_from(packet->data, 3)) {
        return true;
    }
    unsigned number = delay->count++;
    memcpy(delay->frames[number % 64], packet->data, 60);
    memcpy(packet->data, delay->frames[number < delay->length ? 0 : (number - delay->length) % 64],
           60);
    return number >= delay->length || delay->prefilled;
}

/* The station mirrors its outputs, so each cycle's inputs tell when they were sampled. */
struct watch {
    unsigned valid_reads;
    fm_time last_age;
};

static void check_age_and_write_the_time(fm_network *network, void *user)
{
    struct watch *watch = user;
    fm_device *device = fm_network_device(network, 0);
    uint32_t now = (uint32_t)fm_master_now(fm_network_master(network));
    uint32_t written = 0;
    if (fm_device_read(device, &written, 4, &watch->last_age) == FM_OK && written != 0) {
        /* What was written at the end of one cycle reached the station in the next. */
        assert_true(watch->last_age >= (fm_time)(now - written) - FM_MS(1));
        watch->valid_reads++;
    }
    assert_ok(fm_device_write(device, &now, sizeof now));
}

static void the_lag_counts_into_the_age(void **state)
{
    (void)state;
    for (unsigned lag = 0; lag <= 4; lag++) {
        struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
        struct watch watch = {0};
        sim_of(plant)->quirks.lag = lag;
        fm_master_on_cycle(plant->master, check_age_and_write_the_time, &watch);
        assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
        run_for(plant, FM_MS(100));
        assert_true(watch.valid_reads > 30);
        assert_in_range(watch.last_age, FM_MS(lag), FM_MS(lag) + FM_US(50));
        free_plant(plant);
    }
}

static void a_station_that_does_not_count_is_dated_by_its_echoes(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
    struct watch watch = {0};
    sim_of(plant)->quirks.lag = 3;
    filter_frames(plant, zero_rwdt, NULL);
    fm_master_on_cycle(plant->master, check_age_and_write_the_time, &watch);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(100));
    assert_true(watch.valid_reads > 30);
    assert_in_range(watch.last_age, FM_MS(3), FM_US(3050));
    free_plant(plant);
}

static void a_longer_lag_is_a_fault_that_names_it(void **state)
{
    (void)state;
    static const struct {
        unsigned lag;
        const char *words;
    } cases[] = {{5, "come 5 communication cycles"},
                 {15, "come 15 comm"},
                 {16, "come 16 comm"},
                 {17, "come 17 comm"},
                 {33, "come 33 comm"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
        struct delay_line delay = {.length = cases[i].lag - 1, .prefilled = true};
        struct watch watch = {0};
        filter_frames(plant, delay_responses, &delay);
        fm_master_on_cycle(plant->master, check_age_and_write_the_time, &watch);
        assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
        await_state(plant->device, FM_STATE_FAULT, FM_MS(600));
        assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_PROTOCOL, cases[i].words);
        assert_int_equal(count_events(plant, FM_OK, "(station 0x03): online"), 0);

        filter_frames(plant, NULL, NULL);
        await_state(plant->device, FM_STATE_ONLINE, FM_MS(1100));
        free_plant(plant);
    }
}

static void a_delay_that_sets_in_later_never_makes_inputs_look_new(void **state)
{
    (void)state;
    static const unsigned delays[] = {2, 3, 15, 16, 17, 32};
    for (size_t i = 0; i < COUNT_OF(delays); i++) {
        struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
        struct delay_line delay = {.length = delays[i]};
        struct watch watch = {0};
        fm_master_on_cycle(plant->master, check_age_and_write_the_time, &watch);
        run_for(plant, FM_MS(10));
        filter_frames(plant, delay_responses, &delay);
        await_state(plant->device, FM_STATE_FAULT, FM_MS(300));
        assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_PROTOCOL, "too old to use");
        free_plant(plant);
    }
}

static bool lose_responses(struct packet *packet, void *user)
{
    unsigned *left = user;
    if (*left == 0 || !is_data_from(packet->data, 3)) {
        return true;
    }
    --*left;
    return false;
}

static void a_moving_servo_passes_the_echo_test_without_a_break(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    uint8_t inputs[28];
    unsigned losses = 16;
    fm_time age = 0;
    assert_ok(axis_move(plant, FM_SERVO_VELCTRL, 0, 1000));
    run_for(plant, FM_MS(5));
    forget_records(plant);
    filter_frames(plant, lose_responses, &losses);
    run_for(plant, FM_MS(24));
    assert_command_sequence(plant, "3C");
    assert_ok(fm_device_read(plant->device, inputs, sizeof inputs, &age));
    assert_true(age <= FM_MS(2));
    free_plant(plant);
}

static void a_response_that_waited_through_a_stall_is_stale(void **state)
{
    (void)state;
    struct virtual_plant *plant = axis_enabled(SERVO);
    fm_servo_status status = {.size = sizeof status};
    uint8_t inputs[28];
    int32_t position = 0;
    fm_time age = 0;
    sim_of(plant)->quirks.delay = FM_US(100);
    run_for(plant,
            fm_network_next_cycle(plant->network) - fm_master_now(plant->master) + FM_US(50));
    uint64_t received = (uint64_t)fm_network_stat(plant->network, FM_STAT_FRAMES_RECEIVED);
    assert_ok(fm_sim_stall(plant->master, FM_MS(70)));
    assert_ok(fm_sim_set_plugged(plant->device, false));
    assert_ok(fm_sim_stall(plant->master, FM_MS(1930)));
    run_for(plant, FM_MS(1));

    assert_int_equal(fm_network_stat(plant->network, FM_STAT_FRAMES_RECEIVED), received + 1);
    assert_status(fm_device_read(plant->device, inputs, sizeof inputs, &age), FM_ERR_STALE);
    assert_in_range(age, FM_MS(2001), FM_MS(2003));
    assert_status(fm_servo_get_status(plant->device, &status), FM_ERR_STALE);
    assert_status(fm_servo_get_monitor(plant->device, FM_SERVO_APOS, &position), FM_ERR_STALE);
    free_plant(plant);
}

static void a_stall_loses_no_live_station_and_what_it_held_is_old(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    uint8_t inputs[4];
    fm_time age = 0;
    sim_of(plant)->grace = FM_SECONDS(5);
    run_for(plant, FM_US(10500));
    assert_ok(fm_sim_stall(plant->master, FM_SECONDS(2)));
    run_for(plant, FM_US(100));
    /* This response has only just arrived, but the station prepared it before the stall. */
    assert_status(fm_device_read(plant->device, inputs, sizeof inputs, &age), FM_ERR_STALE);
    assert_true(age > FM_SECONDS(2));
    run_for(plant, FM_MS(1));
    assert_inputs(plant->device, "00 00 00 00");
    assert_int_equal(plant->event_count, 0);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_lag_counts_into_the_age),
        cmocka_unit_test(a_station_that_does_not_count_is_dated_by_its_echoes),
        cmocka_unit_test(a_longer_lag_is_a_fault_that_names_it),
        cmocka_unit_test(a_delay_that_sets_in_later_never_makes_inputs_look_new),
        cmocka_unit_test(a_moving_servo_passes_the_echo_test_without_a_break),
        cmocka_unit_test(a_response_that_waited_through_a_stall_is_stale),
        cmocka_unit_test(a_stall_loses_no_live_station_and_what_it_held_is_old),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
