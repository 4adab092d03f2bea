/* What is made of a CAN controller's confirmations and error frames, in made-up time. */
#include "support/test.h"

#include <linux/can/error.h>

#include "port/can/condition.h"

static struct port port;
static struct can_condition condition;
static char signals[256];

static void note_signal(void *owner, enum port_signal signal, const struct error *error)
{
    static const char *const names[] = {
        [PORT_WRITABLE] = "room",     [PORT_RX_OVERFLOW] = "overflow",
        [PORT_CAN_ACTIVE] = "active", [PORT_CAN_PASSIVE] = "passive",
        [PORT_CAN_NO_ACK] = "no-ack", [PORT_CAN_BUS_OFF] = "bus-off"};
    (void)owner;
    (void)error;
    text_append(signals, sizeof signals, "%s%s", signals[0] != '\0' ? " " : "", names[signal]);
}

static void ignore_drop(void *owner, fm_drop reason, uint64_t count)
{
    (void)owner;
    (void)reason;
    (void)count;
}

static void begin(bool confirms)
{
    static const struct port_sink sink = {.signal = note_signal, .dropped = ignore_drop};
    port_init(&port, NULL, &(struct port_context){.sink = &sink});
    can_condition_init(&condition, &port, confirms);
    signals[0] = '\0';
}

static void assert_signals(const char *expected)
{
    assert_string_equal(signals, expected);
    signals[0] = '\0';
}

/* Sends frames with rising identifiers for as long as there is room, and returns their number. */
static unsigned fill(fm_time now)
{
    unsigned count = 0;
    for (; count < 100 && can_condition_room(&condition, now) > 0; count++) {
        can_condition_sent(&condition, &(struct can_frame){.can_id = count}, now);
    }
    return count;
}

static void confirm(canid_t id, fm_time now)
{
    can_condition_confirmed(&condition, &(struct can_frame){.can_id = id}, now);
}

static void report(canid_t kind, uint8_t controller, fm_time now)
{
    const struct can_frame frame = {.can_id = CAN_ERR_FLAG | kind, .data = {0, controller}};
    can_condition_error(&condition, &frame, now);
}

static void eight_frames_may_be_unconfirmed(void **state)
{
    (void)state;
    begin(true);
    assert_int_equal(fill(0), 8);
    confirm(0, 1);
    assert_signals("room");
    assert_int_equal(can_condition_room(&condition, 1), 1);
    confirm(3, 2); /* the two before it were lost */
    assert_int_equal(can_condition_room(&condition, 2), 4);
    confirm(77, 3);
    assert_int_equal(can_condition_room(&condition, 3), 4);
    begin(false);
    assert_int_equal(fill(0), 100);
}

static void a_frame_that_does_not_leave_means_that_nobody_acknowledges(void **state)
{
    (void)state;
    begin(true);
    assert_int_equal(fill(FM_SECONDS(10)), 8);
    assert_int_equal(fill(FM_MS(10300)), 0);
    assert_signals("");
    for (fm_time now = FM_MS(10301); now < FM_SECONDS(15); now += FM_MS(100)) {
        assert_int_equal(fill(now), 0);
    }
    assert_signals("no-ack");
    assert_int_equal(fill(FM_SECONDS(15)), 1);
    confirm(0, FM_SECONDS(16));
    assert_signals("room active");
    assert_int_equal(fill(FM_SECONDS(16)), 8);
}

static void a_frame_that_waits_on_a_busy_bus_does_not(void **state)
{
    (void)state;
    begin(true);
    fill(0);
    can_condition_heard(&condition, FM_MS(900));
    fill(FM_SECONDS(1));
    assert_signals("");
}

static void passive_without_counts_means_it_only_if_nothing_is_heard(void **state)
{
    (void)state;
    begin(false);
    report(CAN_ERR_CRTL, CAN_ERR_CRTL_TX_PASSIVE, 0);
    can_condition_heard(&condition, FM_MS(10));
    fill(FM_SECONDS(1));
    assert_signals("passive");

    begin(false);
    report(CAN_ERR_CRTL, CAN_ERR_CRTL_TX_PASSIVE, 0);
    fill(FM_MS(301));
    assert_signals("passive no-ack");
}

static void passive_ends_unreported_after_128_exchanges(void **state)
{
    (void)state;
    begin(false);
    report(CAN_ERR_CRTL, CAN_ERR_CRTL_RX_PASSIVE, 0);
    assert_signals("passive");
    for (int i = 0; i < 128; i++) {
        assert_signals("");
        fill(i);
        can_condition_heard(&condition, i);
        can_condition_heard(&condition, i);
    }
    assert_signals("active");
}

static void a_restart_or_an_overflow_ends_the_wait_for_confirmations(void **state)
{
    (void)state;
    begin(true);
    fill(0);
    report(CAN_ERR_BUSOFF, 0, 1);
    assert_int_equal(fill(FM_SECONDS(1)), 0);
    report(CAN_ERR_RESTARTED, 0, FM_SECONDS(1));
    assert_signals("bus-off room active");
    assert_int_equal(fill(FM_SECONDS(1)), 8);
    report(CAN_ERR_CRTL, CAN_ERR_CRTL_RX_OVERFLOW, FM_SECONDS(1));
    assert_signals("overflow room");
    assert_int_equal(fill(FM_SECONDS(1)), 8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(eight_frames_may_be_unconfirmed),
        cmocka_unit_test(a_frame_that_does_not_leave_means_that_nobody_acknowledges),
        cmocka_unit_test(a_frame_that_waits_on_a_busy_bus_does_not),
        cmocka_unit_test(passive_without_counts_means_it_only_if_nothing_is_heard),
        cmocka_unit_test(passive_ends_unreported_after_128_exchanges),
        cmocka_unit_test(a_restart_or_an_overflow_ends_the_wait_for_confirmations),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
