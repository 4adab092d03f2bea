/* The cycle: lost, late and foreign frames, retries, slow stations, and a full network. */
#include "mechatrolink/helpers.h"

#include <stdio.h>

#include "mechatrolink/link/schedule.h"
#include "util/random.h"

enum {
    PLANT_SIZE = 16384
};

static void assert_syncs_on_grid(const struct virtual_plant *plant, fm_time cycle, size_t expected)
{
    fm_time previous = -1;
    size_t count = 0;
    for (size_t i = 0; i < plant->spy->count; i++) {
        const struct spied_frame *frame = &plant->spy->frames[i];
        if (frame->data[AT_TYPE] == 0x10) {
            assert_true(previous < 0 || frame->time - previous == cycle);
            previous = frame->time;
            count++;
        }
    }
    assert_in_range(count, expected - 1, expected + 1);
}

/* Holds back station 3's responses, to be sent again by the test. */
struct holdup {
    unsigned wanted;
    unsigned count;
    uint8_t frames[32][60];
};

static bool hold_responses(struct packet *packet, void *user)
{
    struct holdup *holdup = user;
    if (holdup->count == holdup->wanted || !is_data_from(packet->data, 3)) {
        return true;
    }
    memcpy(holdup->frames[holdup->count++], packet->data, sizeof holdup->frames[0]);
    return false;
}

static void hold(struct virtual_plant *plant, struct holdup *holdup, unsigned responses)
{
    *holdup = (struct holdup){.wanted = responses};
    filter_frames(plant, hold_responses, holdup);
}

static void resend(struct spy *spy, const uint8_t *bytes)
{
    spy_send(spy, &(struct frame){.data = bytes, .length = 60});
}

static void a_lost_response_costs_neither_the_next_station_nor_the_next_cycle(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT OTHER);
    struct holdup holdup;
    run_for(plant, FM_MS(10));
    forget_records(plant);
    hold(plant, &holdup, 5);
    run_for(plant, FM_MS(20));
    assert_syncs_on_grid(plant, FM_MS(1), 20);
    assert_int_equal(info_of(plant, 3).unanswered, 5);
    assert_int_equal(info_of(plant, 4).unanswered, 0);
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_OVERRUNS), 0);
    assert_int_equal(plant->event_count, 0);
    free_plant(plant);
}

static void one_exchange_is_outstanding_at_a_time(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT OTHER);
    sim_of(plant)->quirks.delay = FM_US(300);
    run_for(plant, FM_MS(20));
    long first = spy_find(plant->spy, 10, 0, "FF FF");
    const struct spied_frame *frames = &plant->spy->frames[first];
    assert_true(is_data_to(frames[1].data, 3) && is_data_from(frames[2].data, 3));
    assert_true(is_data_to(frames[3].data, 4) && is_data_from(frames[4].data, 4));
    assert_int_equal(frames[5].data[AT_TYPE], 0x10);
    /* Five frames of 84 bytes at 100 Mbit/s, and the delay. */
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_CYCLE_LAST), FM_US(300) + 5 * 6720);
    free_plant(plant);
}

/* Sends the held responses as soon as the next command has gone out, ahead of the real answer. */
static void release_in_the_slot(struct spy *spy, const struct frame *frame)
{
    struct holdup *holdup = spy->user;
    if (is_data_to(frame->data, 3) && holdup->count == holdup->wanted) {
        for (unsigned i = 0; i < holdup->count; i++) {
            holdup->frames[i][AT_PAYLOAD + 4] = 0xEE;
            resend(spy, holdup->frames[i]);
        }
        spy->on_frame = NULL;
    }
}

static void refuse_marked_inputs(fm_network *network, void *user)
{
    uint8_t inputs[4];
    (void)user;
    assert_ok(fm_device_read(fm_network_device(network, 0), inputs, sizeof inputs, NULL));
    assert_int_not_equal(inputs[0], 0xEE);
}

static void late_responses_are_never_taken_for_newer_ones(void **state)
{
    (void)state;
    static const unsigned backlogs[] = {1, 2, 5, 15, 16, 17, 20, 32};
    for (unsigned lag = 0; lag <= 2; lag++) {
        for (size_t i = 0; i < COUNT_OF(backlogs); i++) {
            struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
            struct holdup holdup;
            sim_of(plant)->quirks.lag = lag;
            sim_of(plant)->quirks.delay = FM_US(10);
            run_for(plant, FM_MS(10));
            fm_network_reset_stats(plant->network);

            fm_master_on_cycle(plant->master, refuse_marked_inputs, NULL);
            hold(plant, &holdup, backlogs[i]);
            plant->spy->on_frame = release_in_the_slot;
            plant->spy->user = &holdup;
            run_for(plant, FM_MS(40));
            assert_int_equal(fm_network_drops(plant->network, FM_DROP_LATE), backlogs[i]);
            assert_int_equal(fm_network_stat(plant->network, FM_STAT_OVERRUNS), 0);
            assert_inputs(plant->device, "00 00 00 00");
            free_plant(plant);
        }
    }
}

static void a_response_that_was_overtaken_or_doubled_is_dropped(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    struct holdup holdup;
    sim_of(plant)->quirks.delay = FM_US(10);
    run_for(plant, FM_MS(10));
    fm_master_on_cycle(plant->master, refuse_marked_inputs, NULL);
    hold(plant, &holdup, 1);
    run_for(plant, FM_MS(4));
    plant->spy->on_frame = release_in_the_slot;
    plant->spy->user = &holdup;
    run_for(plant, FM_US(3500));
    resend(plant->spy, holdup.frames[0]);
    run_for(plant, FM_MS(3));
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_DUPLICATE), 2);
    assert_int_equal(info_of(plant, 3).unanswered, 1);
    free_plant(plant);
}

static void responses_resume_after_a_gap_of_any_length(void **state)
{
    (void)state;
    for (unsigned gap = 1; gap <= 32; gap++) {
        struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
        struct holdup holdup;
        uint8_t inputs[4];
        fm_time age = 0;
        run_for(plant, FM_MS(10));
        hold(plant, &holdup, gap);
        run_for(plant,
                FM_MS(gap + (gap < 15 ? 2 : 8))); /* a long gap is followed by the echo test */
        assert_ok(fm_device_read(plant->device, inputs, sizeof inputs, &age));
        assert_true(age <= FM_MS(2));
        free_plant(plant);
    }
}

static void an_asynchronous_station_need_not_count(void **state)
{
    (void)state;
    struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
    wire_of(plant, "line")->filter = zero_rwdt;
    run_for(plant, FM_SECONDS(1));
    assert_inputs(plant->device, "00 00 00 00");
    assert_int_equal(info_of(plant, 3).unanswered, 0);
    free_plant(plant);
}

static void retries_are_a_fixed_number_and_repeat_the_command(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        mechatrolink_running(NETWORK_1MS "retries = 2\n" UNIT "sync = yes\n" OTHER);
    struct holdup holdup;
    run_for(plant, FM_US(10500));
    forget_records(plant);
    hold(plant, &holdup, 1);
    run_for(plant, FM_MS(10));
    assert_int_equal(count_commands(plant, 0x21), 11);
    long first = spy_find(plant->spy, (size_t)spy_find(plant->spy, 0, 0, "FF FF"), 0, "03 00");
    assert_true(is_data_to(plant->spy->frames[first + 1].data, 4));
    assert_memory_equal(plant->spy->frames[first].data, plant->spy->frames[first + 3].data, 60);

    forget_records(plant);
    hold(plant, &holdup, 9);
    run_for(plant, FM_MS(10));
    assert_int_equal(count_commands(plant, 0x21), 10 + 3 * 2);
    assert_syncs_on_grid(plant, FM_MS(1), 10);
    assert_int_equal(plant->event_count, 0);
    free_plant(plant);
}

static void junk_is_counted_by_reason_and_changes_nothing(void **state)
{
    (void)state;
    static const struct {
        const char *hex;
        fm_drop reason;
    } junk[] = {
        {"FF FF FF FF FF FF 02 00 00 00 00 01 08 06 00 01", FM_DROP_FOREIGN},
        {"01 00 5E 00 00 FB 02 20 00 00 00 01 08 00 45 00", FM_DROP_FOREIGN},
        {"01 80 C2 00 00 00 02 20 00 00 00 01 00 26 42 42", FM_DROP_FOREIGN},
        {"33 33 00 00 00 16 02 00 00 00 00 01 86 DD 60 00", FM_DROP_FOREIGN},
        {"01 00 03 00 00 00 04 90 00 00 00 00", FM_DROP_FOREIGN},
        {"01 00 03 00 00 00 30", FM_DROP_TRUNCATED},
        {"01 00 03 00 00 00 30 20 20 00 04 00", FM_DROP_TRUNCATED},
        {"01 00 03 00 00 00 04 20 20 00 04 00", FM_DROP_MALFORMED},
        {"01 00 09 00 00 00 08 20 20 00 04 00 00 00 00 00", FM_DROP_UNEXPECTED},
        {"02 00 03 00 00 00 08 20 20 00 04 00 00 00 00 00", FM_DROP_UNEXPECTED},
        {"01 00 03 00 00 00 04 60 00 00 00 00", FM_DROP_UNEXPECTED},
        {"01 00 03 00 01 00 04 C0 00 00 00 00", FM_DROP_UNEXPECTED},
        {"09 00 01 00 00 00 08 20 20 00 00 00 00 00 00 00", FM_DROP_UNEXPECTED}, /* our own */
    };
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT);
    for (size_t i = 0; i < COUNT_OF(junk); i++) {
        fm_network_reset_stats(plant->network);
        spy_send_hex(plant->spy, 0, junk[i].hex);
        run_for(plant, FM_MS(2));
        assert_int_equal(fm_network_drops(plant->network, junk[i].reason), 1);
    }
    assert_int_equal(plant->event_count, 0);
    free_plant(plant);
}

static void a_cycle_that_is_too_short_is_reported_with_one_that_fits(void **state)
{
    (void)state;
    for (int slow_from_the_start = 0; slow_from_the_start < 2; slow_from_the_start++) {
        struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT OTHER);
        struct ml_sim *other = sim_engine_of(plant, "other");
        const char *message = NULL;
        sim_of(plant)->grace = other->grace = FM_MS(50);
        run_for(plant, slow_from_the_start ? 0 : FM_MS(100));
        sim_of(plant)->quirks.delay = other->quirks.delay = FM_US(700);
        run_for(plant, FM_SECONDS(1));

        assert_status(fm_network_error(plant->network, &message), FM_ERR_BAD_CYCLE);
        assert_contains(message, "set cycle = 2 ms or longer");
        assert_int_equal(count_events(plant, FM_ERR_BAD_CYCLE, ""), 1);
        assert_true(fm_network_stat(plant->network, FM_STAT_OVERRUNS) > 300);
        assert_inputs(plant->device, "00 00 00 00");
        assert_inputs(device_named(plant, "other"), "00 00 00 00");

        sim_of(plant)->quirks.delay = other->quirks.delay = 0;
        run_for(plant, FM_MS(300));
        assert_ok(fm_network_error(plant->network, NULL));
        free_plant(plant);
    }
}

static void a_station_slower_than_a_cycle_is_waited_for(void **state)
{
    (void)state;
    static const int delays[] = {1200, 1900, 2100, 3300};
    for (size_t i = 0; i < COUNT_OF(delays) * 4; i++) {
        struct virtual_plant *plant = mechatrolink_start(NETWORK_1MS UNIT);
        sim_of(plant)->grace = FM_SECONDS(1);
        sim_of(plant)->quirks.data_only = true;
        sim_of(plant)->quirks.lag = i % 2 == 0 ? 0 : 2;
        run_for(plant, i % 4 < 2 ? 0 : FM_MS(100));
        sim_of(plant)->quirks.delay = FM_US(delays[i / 4]);
        run_for(plant, FM_SECONDS(1));
        forget_records(plant);
        run_for(plant, FM_MS(300));
        assert_int_equal(plant->event_count, 0);
        assert_inputs(plant->device, "00 00 00 00");
        assert_true(sim_of(plant)->backlog_ring.count <= 3);
        assert_status(fm_network_error(plant->network, NULL), FM_ERR_BAD_CYCLE);
        free_plant(plant);
    }
}

/* The clock jumps, as it does for a process that was not scheduled. */
static void stall(struct virtual_plant *plant, fm_time duration)
{
    plant->network->node.task.scheduler->virtual_now += duration;
}

static void a_stalled_host_counts_overruns_and_keeps_its_stations(void **state)
{
    (void)state;
    static const int stalls[] = {1, 2, 7, 20, 1000};
    struct virtual_plant *plant = mechatrolink_running(NETWORK_1MS UNIT "sync = yes\n");
    sim_of(plant)->grace = FM_SECONDS(2);
    run_for(plant, FM_US(10100));
    for (size_t i = 0; i < COUNT_OF(stalls); i++) {
        fm_network_reset_stats(plant->network);
        stall(plant, FM_MS(stalls[i] + 1));
        run_for(plant, FM_MS(20));
        assert_in_range(fm_network_stat(plant->network, FM_STAT_OVERRUNS), stalls[i],
                        stalls[i] + 1);
        assert_inputs(plant->device, "00 00 00 00");
    }
    assert_int_equal(plant->event_count, 0);
    free_plant(plant);
}

static void a_late_start_or_a_late_timeout_stays_on_the_grid(void **state)
{
    (void)state;
    struct ml_schedule schedule = {.cycle = 1000, .next = 5000};
    assert_int_equal(ml_schedule_begin(&schedule, 5050), 0);
    ml_schedule_plan(&schedule, 200, 2, 5050);
    assert_int_equal(ml_schedule_slot(&schedule, 100, false, 5050), 5050 + 100 + 563);
    assert_int_equal(ml_schedule_slot(&schedule, 100, false, 5713), 6000);
    assert_int_equal(ml_schedule_finish(&schedule, 6040), 0);
    assert_int_equal(schedule.next, 6000);

    /* Too little is left of this cycle, so the round may use the next. */
    assert_int_equal(ml_schedule_begin(&schedule, 8900), 2);
    ml_schedule_plan(&schedule, 200, 2, 8900);
    assert_int_equal(schedule.end, 10000);
    /* A stall in mid-round does not rob the next station of its time. */
    assert_int_equal(ml_schedule_slot(&schedule, 100, true, 12100), 12100 + 100 + 350);
    assert_int_equal(ml_schedule_finish(&schedule, 12300), 4);
    assert_int_equal(schedule.next, 13000);
}

static void the_shortest_and_the_longest_cycle_work(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        mechatrolink_running(NETWORK "cycle = 125us\n" UNIT "sync = yes\n");
    run_for(plant, FM_MS(10));
    assert_syncs_on_grid(plant, FM_US(125), 80);
    assert_inputs(plant->device, "00 00 00 00");
    free_plant(plant);

    plant = mechatrolink_running(NETWORK "cycle = 64ms\n" UNIT "sync = yes\ncycle = 128ms\n");
    run_for(plant, FM_MS(6400));
    assert_syncs_on_grid(plant, FM_MS(64), 100);
    assert_inputs(plant->device, "00 00 00 00");
    assert_int_equal(plant->event_count, 0);
    free_plant(plant);
}

/* 62 stations of every payload size, spread from 0x03 to 0xEF. */
static struct virtual_plant *start_full_network(const char *keys)
{
    char *plant_text = calloc(1, PLANT_SIZE);
    assert_non_null(plant_text);
    size_t length = (size_t)snprintf(plant_text, PLANT_SIZE, NETWORK "cycle = 2ms\n%s", keys);
    for (unsigned i = 0; i < 62; i++) {
        length += (size_t)snprintf(
            plant_text + length, PLANT_SIZE - length,
            "[device d%u]\nnetwork = line\naddress = %u\nextended_address = %u\n"
            "bytes = %u\ninputs = 12\noutputs = 12\nsync = %u\ncycle = %ums\n"
            "on_return = resume\n",
            i, 3 + i / 2 * 236 / 30, i % 2, 16 + i % 4 * 16, i % 3 == 0, i % 5 == 0 ? 4 : 2);
    }
    struct virtual_plant *plant = mechatrolink_start(plant_text);
    free(plant_text);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    for (size_t i = 0; i < 62; i++) {
        await_state(fm_network_device(plant->network, i), FM_STATE_ONLINE, FM_MS(200));
    }
    return plant;
}

struct traffic {
    uint32_t cycle;
    uint32_t newest[62];
    uint64_t valid_reads;
};

/* Each station mirrors its outputs: the cycle's number, the station's, and the cycle's again. */
static void check_and_write(fm_network *network, void *user)
{
    struct traffic *traffic = user;
    traffic->cycle++;
    for (uint32_t i = 0; i < 62; i++) {
        fm_device *device = fm_network_device(network, i);
        uint32_t data[3];
        if (fm_device_read(device, data, sizeof data, NULL) == FM_OK && data[0] != 0) {
            assert_true(data[1] == i && data[2] == data[0] && data[0] >= traffic->newest[i]);
            traffic->newest[i] = data[0];
            traffic->valid_reads++;
        }
        uint32_t outputs[3] = {traffic->cycle, i, traffic->cycle};
        assert_int_equal(fm_device_write(device, outputs, sizeof outputs), FM_OK);
    }
}

static void a_full_network_cycles_without_allocating(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_full_network("");
    struct traffic traffic = {0};
    assert_int_equal(fm_device_address(fm_network_device(plant->network, 61)), 0xEF);
    fm_master_on_cycle(plant->master, check_and_write, &traffic);
    forget_records(plant);

    uint64_t allocations = allocation_count();
    expect_outcome(plant, fm_mechatrolink_read_id(plant->network, 3, 0x80, 32, REPLY(plant)),
                   FM_OK);
    run_for(plant, FM_MS(40));
    assert_int_equal(allocation_count(), allocations);
    for (size_t i = 0; i < 62; i++) {
        assert_true(traffic.newest[i] + 5 >= traffic.cycle);
    }
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_OVERRUNS), 0);
    free_plant(plant);
}

static void a_cut_cable_does_not_disturb_the_stations_before_it(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_full_network("timeout = 20ms\n");
    for (size_t i = 0; i < 62; i += 2) {
        assert_ok(fm_sim_set_plugged(fm_network_device(plant->network, i), false));
    }
    forget_records(plant);
    run_for(plant, FM_MS(80));
    assert_syncs_on_grid(plant, FM_MS(2), 40);
    for (size_t i = 0; i < 62; i++) {
        fm_device *device = fm_network_device(plant->network, i);
        assert_int_equal(fm_device_state(device), i % 2 == 0 ? FM_STATE_OFFLINE : FM_STATE_ONLINE);
        assert_true(i % 2 == 0 || info_of(plant, fm_mechatrolink_station(device)).unanswered == 0);
    }
    free_plant(plant);
}

static void a_full_network_survives_seeded_faults(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_full_network("retries = 4\n");
    struct traffic traffic = {0};
    struct recorded_reply *replies = calloc(10, sizeof *replies);
    uint64_t seed = 5;
    fm_sim_faults faults = {.size = sizeof faults,
                            .seed = seed,
                            .drop = 0.01,
                            .duplicate = 0.005,
                            .delay = 0.0005,
                            .reorder = 0.005,
                            .max_delay = FM_MS(5)};
    assert_non_null(replies);
    assert_ok(fm_sim_set_faults(plant->network, &faults));
    fm_master_on_cycle(plant->master, check_and_write, &traffic);

    for (size_t i = 0; i < 10; i++) {
        fm_device *device = fm_network_device(plant->network, random_below(&seed, 62));
        assert_ok(fm_mechatrolink_read_id(plant->network, fm_mechatrolink_station(device), 1, 4,
                                          FM_MS(300), record_reply, &replies[i], NULL));
        assert_ok(fm_sim_replace(fm_network_device(plant->network, random_below(&seed, 62))));
        run_for(plant, FM_MS(60));
    }
    assert_ok(fm_sim_set_faults(plant->network, NULL));
    run_for(plant, FM_MS(300));

    assert_true(fm_network_drops(plant->network, FM_DROP_LATE) > 0);
    assert_true(traffic.valid_reads > 62 * 300);
    for (size_t i = 0; i < 62; i++) {
        assert_device_error(fm_network_device(plant->network, i), FM_STATE_ONLINE, FM_OK, "");
        assert_true(traffic.newest[i] + 5 >= traffic.cycle);
    }
    for (size_t i = 0; i < 10; i++) {
        assert_int_equal(replies[i].calls, 1);
    }
    free(replies);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lost_response_costs_neither_the_next_station_nor_the_next_cycle),
        cmocka_unit_test(one_exchange_is_outstanding_at_a_time),
        cmocka_unit_test(late_responses_are_never_taken_for_newer_ones),
        cmocka_unit_test(a_response_that_was_overtaken_or_doubled_is_dropped),
        cmocka_unit_test(responses_resume_after_a_gap_of_any_length),
        cmocka_unit_test(an_asynchronous_station_need_not_count),
        cmocka_unit_test(retries_are_a_fixed_number_and_repeat_the_command),
        cmocka_unit_test(junk_is_counted_by_reason_and_changes_nothing),
        cmocka_unit_test(a_cycle_that_is_too_short_is_reported_with_one_that_fits),
        cmocka_unit_test(a_station_slower_than_a_cycle_is_waited_for),
        cmocka_unit_test(a_stalled_host_counts_overruns_and_keeps_its_stations),
        cmocka_unit_test(a_late_start_or_a_late_timeout_stays_on_the_grid),
        cmocka_unit_test(the_shortest_and_the_longest_cycle_work),
        cmocka_unit_test(a_full_network_cycles_without_allocating),
        cmocka_unit_test(a_cut_cable_does_not_disturb_the_stations_before_it),
        cmocka_unit_test(a_full_network_survives_seeded_faults),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
