#include "sim/can_timing.h"
#include "sim/wire.h"
#include "support/test.h"

enum {
    STATIONS = 3,
    HEARD_MAX = 4096,
    BURST = 1000,
};

struct station {
    struct tap *tap;
    size_t count;
    uint32_t ids[HEARD_MAX];
    fm_time times[HEARD_MAX];
    unsigned writable;
};

struct taps {
    struct scheduler scheduler;
    struct wire *wire;
    struct station stations[STATIONS];
};

static void on_frame(void *owner, const struct frame *frame, fm_time time)
{
    struct station *station = owner;
    assert_true(station->count < HEARD_MAX);
    station->ids[station->count] = frame->id;
    station->times[station->count++] = time;
}

static void on_signal(void *owner, enum port_signal signal, const struct error *error)
{
    (void)error;
    ((struct station *)owner)->writable += signal == PORT_WRITABLE;
}

static struct taps *taps_open(enum medium medium, uint32_t bit_rate)
{
    static const struct port_sink sink = {.frame = on_frame, .signal = on_signal};
    struct taps *taps = calloc(1, sizeof *taps);
    assert_non_null(taps);
    assert_ok(scheduler_init(&taps->scheduler, NULL));
    taps->wire = wire_create(&taps->scheduler, medium, bit_rate);
    for (size_t i = 0; i < STATIONS; i++) {
        struct port_context context = {.sink = &sink, .owner = &taps->stations[i]};
        taps->stations[i].tap = wire_tap(taps->wire, &context);
    }
    return taps;
}

static void taps_close(struct taps *taps)
{
    for (size_t i = 0; i < STATIONS; i++) {
        port_close(&taps->stations[i].tap->port);
    }
    wire_release(taps->wire);
    scheduler_free(&taps->scheduler);
    free(taps);
}

static enum send_result send_from(struct taps *taps, size_t station, uint32_t id, uint32_t peer)
{
    struct port *port = &taps->stations[station].tap->port;
    return port->ops->send(port, &(struct frame){.id = id, .peer = peer},
                           scheduler_now(&taps->scheduler));
}

static void settle(struct taps *taps)
{
    while (scheduler_step(&taps->scheduler)) {
    }
}

static void can_frames_have_their_stuff_bits(void **state)
{
    (void)state;
    /* 34 dominant bits, the CRC of zeros being zero, take a stuff bit after every fifth. */
    assert_int_equal(can_frame_bits(0, NULL, 0), 47 + 6);
    /* Worked out by long division and counting, apart from this code. */
    assert_int_equal(can_frame_bits(0x555, (const uint8_t *)"\x55\x55\x55\x55\x55\x55\x55\x55", 8),
                     112);
    assert_int_equal(can_frame_bits(0x3C5, (const uint8_t *)"\xFF\xFF\x00\x00", 4), 86);
}

static void the_lowest_waiting_identifier_wins(void **state)
{
    (void)state;
    struct taps *taps = taps_open(MEDIUM_CAN, 500000);
    assert_int_equal(send_from(taps, 0, 0x400, 0), SEND_OK);
    assert_int_equal(send_from(taps, 0, 0x001, 0), SEND_OK);
    assert_int_equal(send_from(taps, 1, 0x000, 0), SEND_OK);
    assert_int_equal(send_from(taps, 1, 0x500, 0), SEND_OK);
    settle(taps);
    const struct station *listener = &taps->stations[2];
    assert_int_equal(listener->count, 4);
    assert_memory_equal(listener->ids, ((uint32_t[]){0x000, 0x400, 0x001, 0x500}),
                        4 * sizeof(uint32_t));
    assert_int_equal(listener->times[0], FM_US(2 * 53));
    assert_int_equal(listener->times[3], taps->wire->busy_time);
    assert_int_equal(taps->stations[0].count, 2);
    taps_close(taps);
}

static void a_can_queue_holds_ten_frames(void **state)
{
    (void)state;
    struct taps *taps = taps_open(MEDIUM_CAN, 125000);
    for (uint32_t id = 0; id < 10; id++) {
        assert_int_equal(send_from(taps, 0, id, 0), SEND_OK);
    }
    assert_int_equal(send_from(taps, 0, 10, 0), SEND_BUSY);
    settle(taps);
    assert_int_equal(taps->stations[0].writable, 1);
    assert_int_equal(taps->stations[1].count, 10);
    taps_close(taps);
}

static void queued_can_frames_cannot_be_called_back(void **state)
{
    (void)state;
    struct taps *taps = taps_open(MEDIUM_CAN, 125000);
    struct port *port = &taps->stations[0].tap->port;
    const struct port_context context = port->context;
    struct error error;
    assert_int_equal(send_from(taps, 0, 1, 0), SEND_OK);
    assert_ok(port->ops->command(port, PORT_CAN_RESTART, &error));
    assert_int_equal(send_from(taps, 0, 2, 0), SEND_OK);
    assert_int_equal(send_from(taps, 0, 3, 0), SEND_OK);
    assert_status(port->ops->command(port, PORT_DISCARD_TX, &error), FM_ERR_UNSUPPORTED);
    fm_time last = tap_last_arrival(taps->stations[0].tap);
    port_close(port);
    taps->stations[0].tap = wire_tap(taps->wire, &context);
    settle(taps);
    assert_int_equal(taps->stations[1].count, 2);
    assert_int_equal(taps->stations[1].ids[0], 2);
    assert_int_equal(taps->stations[1].times[1], last);
    taps_close(taps);
}

static void a_wire_reserves_under_three_megabytes_and_carries_every_length(void **state)
{
    (void)state;
    static const uint8_t data[FRAME_MAX];
    size_t before = heap_in_use();
    struct taps *taps = taps_open(MEDIUM_UDP, 100000000);
    assert_true(heap_in_use() - before - sizeof *taps < 3000000);
    struct port *port = &taps->stations[0].tap->port;
    for (uint32_t length = FRAME_MAX; length > 0; length -= 2) {
        assert_int_equal(port->ops->send(port, &(struct frame){length, 0, data, length}, 0),
                         SEND_OK);
    }
    settle(taps);
    assert_int_equal(taps->stations[1].count, FRAME_MAX / 2);
    for (size_t i = 0; i < FRAME_MAX / 2; i++) {
        assert_int_equal(taps->stations[1].ids[i], FRAME_MAX - 2 * i);
    }
    taps_close(taps);
}

static void frames_reach_only_those_who_can_hear(void **state)
{
    (void)state;
    struct taps *taps = taps_open(MEDIUM_UDP, 100000000);
    struct station *stations = taps->stations;
    assert_int_equal(send_from(taps, 0, 1, stations[1].tap->port.local_address), SEND_OK);
    settle(taps);
    stations[1].tap->unplugged = true;
    assert_int_equal(send_from(taps, 0, 2, PEER_ALL), SEND_OK);
    assert_int_equal(send_from(taps, 1, 3, PEER_ALL), SEND_OK);
    settle(taps);
    stations[2].tap->partition = 1;
    assert_int_equal(send_from(taps, 0, 4, PEER_ALL), SEND_OK);
    settle(taps);
    assert_int_equal(stations[0].count, 0);
    assert_int_equal(stations[1].count, 1);
    assert_int_equal(stations[1].ids[0], 1);
    assert_int_equal(stations[2].count, 1);
    assert_int_equal(stations[2].ids[0], 2);
    taps_close(taps);
}

struct outcome {
    size_t count;
    size_t out_of_order;
    fm_time last;
    uint64_t digest;
};

static struct outcome send_burst(fm_sim_faults faults)
{
    struct taps *taps = taps_open(MEDIUM_ETHERNET, 100000000);
    taps->wire->faults = faults;
    taps->wire->random = faults.seed;
    for (uint32_t id = 0; id < BURST; id++) {
        assert_int_equal(send_from(taps, 0, id, 0), SEND_OK);
    }
    settle(taps);
    const struct station *heard = &taps->stations[1];
    struct outcome outcome = {.count = heard->count, .last = heard->times[heard->count - 1]};
    for (size_t i = 1; i < heard->count; i++) {
        outcome.out_of_order += heard->ids[i] < heard->ids[i - 1];
        outcome.digest = outcome.digest * 31 + heard->ids[i];
    }
    taps_close(taps);
    return outcome;
}

static void each_fault_does_what_it_says(void **state)
{
    (void)state;
    struct outcome clean = send_burst((fm_sim_faults){0});
    assert_int_equal(clean.count, BURST);
    assert_int_equal(clean.out_of_order, 0);
    assert_in_range(send_burst((fm_sim_faults){.drop = 0.2}).count, 750, 850);
    assert_in_range(send_burst((fm_sim_faults){.duplicate = 0.2}).count, 1150, 1250);
    struct outcome delayed = send_burst((fm_sim_faults){.delay = 0.2, .max_delay = FM_MS(10)});
    assert_int_equal(delayed.digest, clean.digest);
    assert_in_range(delayed.last, clean.last + FM_MS(5), clean.last + FM_MS(10));
    struct outcome shuffled = send_burst((fm_sim_faults){.reorder = 0.2, .max_delay = FM_MS(1)});
    assert_int_equal(shuffled.count, BURST);
    assert_true(shuffled.out_of_order > 100);
}

static void a_seed_repeats_its_faults(void **state)
{
    (void)state;
    fm_sim_faults faults = {.seed = 7, .drop = 0.1, .reorder = 0.1, .max_delay = FM_MS(1)};
    uint64_t first = send_burst(faults).digest;
    assert_int_equal(send_burst(faults).digest, first);
    faults.seed++;
    assert_int_not_equal(send_burst(faults).digest, first);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(can_frames_have_their_stuff_bits),
        cmocka_unit_test(the_lowest_waiting_identifier_wins),
        cmocka_unit_test(a_can_queue_holds_ten_frames),
        cmocka_unit_test(queued_can_frames_cannot_be_called_back),
        cmocka_unit_test(a_wire_reserves_under_three_megabytes_and_carries_every_length),
        cmocka_unit_test(frames_reach_only_those_who_can_hear),
        cmocka_unit_test(each_fault_does_what_it_says),
        cmocka_unit_test(a_seed_repeats_its_faults),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
