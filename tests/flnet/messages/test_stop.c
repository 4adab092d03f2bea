/* Requests when the master goes idle, stops, and requests beside one that is lost. */
#include "flnet/scripted_peers.h"

#include <setjmp.h>

#define RECORD(reply) record_reply, &(reply), NULL

enum {
    STOP = 65009,
    RUN = 65010,
    READ_WORDS = 65005,
    WRITE_WORDS = 65006,
    READ_LOG = 65013,
};

static void ask(struct virtual_plant *plant, unsigned node, unsigned service,
                struct recorded_reply *reply)
{
    *reply = (struct recorded_reply){0};
    assert_ok(fm_flnet_request(plant->network, node, service, NULL, 0, 0, RECORD(*reply)));
}

static void read_word(struct virtual_plant *plant, uint32_t address, struct recorded_reply *reply)
{
    *reply = (struct recorded_reply){0};
    assert_ok(fm_flnet_read(plant->network, 2, FM_FLNET_WORDS, address, 2, 0, RECORD(*reply)));
}

static void respond(struct virtual_plant *plant, uint16_t code, uint32_t address, const char *hex)
{
    struct datagram response = peers_message(plant, code, 2, US, hex);
    put_be32(response.bytes + M_ADD, address);
    put_be16(response.bytes + M_SZ, address != 0);
    peers_post(plant, &response);
}

static void a_waiting_run_does_not_leave_after_the_watchdog(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    struct recorded_reply run;
    struct recorded_reply log;
    assert_ok(fm_master_set_watchdog(plant->master, FM_MS(100)));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    ask(plant, 2, RUN, &run);
    ask(plant, 2, READ_LOG, &log);
    peers_form_ring(plant);
    assert_outcome(&run, FM_ERR_CANCELLED, "watchdog");
    assert_int_equal(counter(plant->network, 56), 1); /* the read alone */
    assert_int_equal(log.calls, 0);
    free_plant(plant);
}

static void idle_cancels_every_kind_of_request_that_acts(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    fm_network *cell = plant->network;
    struct recorded_reply replies[8] = {0};
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_ok(fm_flnet_write(cell, 2, FM_FLNET_WORDS, 0, "ab", 2, 0, RECORD(replies[0])));
    assert_ok(fm_flnet_write(cell, 2, FM_FLNET_BYTES, 0, "a", 1, 0, RECORD(replies[1])));
    assert_ok(fm_flnet_write_parameters(cell, 2, "A", NULL, NULL, 0, RECORD(replies[2])));
    assert_ok(fm_flnet_send(cell, 2, 10000, NULL, 0, 0, RECORD(replies[3])));
    assert_ok(fm_flnet_send(cell, ALL, 10000, NULL, 0, 0, RECORD(replies[4])));
    assert_ok(fm_flnet_send_vendor(cell, 2, "A", (uint8_t[6]){0}, NULL, 0, 0, RECORD(replies[5])));
    assert_ok(fm_flnet_transact(cell, 2, 101, 151, NULL, 0, 0, RECORD(replies[6])));
    ask(plant, 2, RUN, &replies[7]);
    fm_device_set_mode(device_named(plant, "robot"), FM_MODE_IDLE);
    run_for(plant, FM_MS(50));
    for (size_t i = 0; i < COUNT_OF(replies); i++) {
        assert_outcome(&replies[i], FM_ERR_CANCELLED, "was set idle");
    }
    assert_int_equal(counter(cell, 56) + counter(cell, 60), 0);
    free_plant(plant);
}

static void idle_ends_the_resends_of_a_run_but_not_one_that_has_arrived(void **state)
{
    (void)state;
    for (uint8_t acknowledged = 0; acknowledged <= 1; acknowledged++) {
        struct virtual_plant *plant = peers_start_ring("");
        struct recorded_reply run;
        peers_of(plant)->at[2].ack_status = acknowledged;
        assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
        ask(plant, 2, RUN, &run);
        run_for(plant, FM_MS(50));
        fm_network_set_mode(plant->network, FM_MODE_IDLE);
        run_for(plant, FM_MS(500));
        assert_int_equal(peers_count(plant, RUN), 1);
        respond(plant, RUN + 200, 0, "");
        assert_outcome(&run, acknowledged ? FM_OK : FM_ERR_CANCELLED, "");
        free_plant(plant);
    }
}

static void a_stop_leaves_at_once_after_one_that_was_lost(void **state)
{
    (void)state;
    for (uint8_t acknowledged = 0; acknowledged <= 1; acknowledged++) {
        struct virtual_plant *plant = peers_start_ring("");
        struct recorded_reply stops[3];
        peers_of(plant)->at[2].ack_status = acknowledged;
        ask(plant, 2, STOP, &stops[0]);
        run_for(plant, FM_MS(5001));
        assert_outcome(&stops[0], acknowledged ? FM_ERR_TIMEOUT : FM_ERR_NO_RESPONSE, "stop");
        for (size_t i = 1; i < COUNT_OF(stops); i++) {
            ask(plant, 2, STOP, &stops[i]);
            assert_int_equal(get_be32(peers_await(plant, STOP, FM_MS(3))->data + SEQ), i + 1);
        }
        respond(plant, STOP + 200, 0, "");
        assert_outcome(&stops[1], FM_OK, "");
        assert_outcome(&stops[2], FM_OK, "");
        free_plant(plant);
    }
}

static void a_stop_overtakes_everything_and_no_earlier_run_follows_it(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    struct recorded_reply others[3];
    struct recorded_reply stops[2];
    peers_add(plant, 3)->ack_status = 0;
    peers_add(plant, 4)->ack_status = 0;
    peers_form_ring(plant);
    ask(plant, 2, READ_LOG, &others[0]); /* never answered */
    ask(plant, 3, READ_LOG, &others[1]); /* never acknowledged */
    ask(plant, 2, RUN, &others[2]);
    run_for(plant, FM_MS(20));
    ask(plant, 4, STOP, &stops[0]); /* likewise */
    peers_await(plant, STOP, FM_MS(3));
    ask(plant, 2, STOP, &stops[1]);
    assert_int_equal(peers_await(plant, STOP, FM_MS(3))->data[DNA], 2);
    run_for(plant, FM_SECONDS(1));
    assert_outcome(&others[2], FM_ERR_CANCELLED, "a stop followed it");
    assert_int_equal(peers_count(plant, RUN), 0);
    assert_int_equal(peers_count(plant, READ_LOG), 3); /* node 3's resends went on */

    ask(plant, 2, RUN, &others[2]);
    peers_await(plant, RUN, FM_MS(5));
    free_plant(plant);
}

static void a_run_is_not_resent_after_a_stop_and_a_stop_not_after_a_run(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct recorded_reply replies[3];
    peers_of(plant)->at[2].ack_status = 0;
    ask(plant, 2, RUN, &replies[0]);
    peers_await(plant, RUN, FM_MS(3));
    ask(plant, 2, STOP, &replies[1]);
    peers_await(plant, STOP, FM_MS(3));
    assert_ok(fm_flnet_write(plant->network, 2, FM_FLNET_WORDS, 0, "ab", 2, 0, NULL, NULL, NULL));
    run_for(plant, FM_MS(450));
    assert_int_equal(peers_count(plant, RUN), 0);
    assert_true(peers_nth(plant, STOP, 3) < peers_nth(plant, WRITE_WORDS, 0));
    assert_non_null(peers_nth(plant, STOP, 3));
    free_plant(plant);
}

static void stops_are_delivered_before_we_leave_the_ring(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    struct recorded_reply stops[2];
    peers_add(plant, 3);
    peers_form_ring(plant);
    ask(plant, 2, STOP, &stops[0]);
    ask(plant, 3, STOP, &stops[1]);
    fm_master_stop(plant->master);
    run_for(plant, FM_MS(100));
    assert_int_equal(peers_count(plant, STOP), 2);
    free_plant(plant);
}

static void unrelated_requests_do_not_time_out_behind_a_lost_one(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct recorded_reply lost;
    struct recorded_reply same;
    struct recorded_reply other;
    read_word(plant, 8, &lost);
    read_word(plant, 8, &same);
    read_word(plant, 9, &other);
    assert_ok(fm_flnet_write(plant->network, 2, FM_FLNET_WORDS, 8, "ab", 2, 0, NULL, NULL, NULL));
    run_for(plant, FM_MS(499));
    assert_int_equal(peers_count(plant, READ_WORDS), 1);
    run_for(plant, FM_MS(20));
    assert_int_equal(get_be32(peers_nth(plant, READ_WORDS, 1)->data + M_ADD), 9);
    respond(plant, READ_WORDS + 200, 9, "0900");
    assert_outcome(&other, FM_OK, "");
    assert_int_equal(peers_count(plant, WRITE_WORDS), 0); /* it must follow the second read */
    respond(plant, READ_WORDS + 200, 8, "0800");
    assert_outcome(&lost, FM_OK, "");
    assert_hex(lost.data, lost.length, "0800");
    free_plant(plant);
}

static void a_response_that_could_be_either_of_two_is_given_to_neither(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct recorded_reply first;
    struct recorded_reply second;
    read_word(plant, 8, &first);
    read_word(plant, 9, &second);
    run_for(plant, FM_MS(600));
    respond(plant, READ_WORDS + 200, 0, "0900");
    assert_outcome(&first, FM_ERR_NO_RESPONSE, "may be another's");
    assert_int_equal(second.calls, 0);
    free_plant(plant);
}

static void count_message(const fm_flnet_message *message, void *count)
{
    (void)message;
    ++*(unsigned *)count;
}

static void a_transparent_request_waits_for_its_paired_response(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct recorded_reply reply = {0};
    unsigned shown = 0;
    assert_ok(fm_flnet_on_message(plant->network, count_message, &shown));
    assert_ok(fm_flnet_transact(plant->network, 2, 100, 150, "a", 1, 0, RECORD(reply)));
    assert_hex(peers_await(plant, 100, FM_MS(3))->data + TCD, 2, "0064");
    respond(plant, 151, 0, "01");
    assert_true(reply.calls == 0 && shown == 1);
    respond(plant, 150, 0, "0203");
    assert_outcome(&reply, FM_OK, "");
    assert_hex(reply.data, reply.length, "0203");
    assert_int_equal(shown, 1);
    respond(plant, 150, 0, "04");
    assert_int_equal(shown, 2);
    assert_status(fm_flnet_transact(plant->network, ALL, 100, 150, NULL, 0, 0, NULL, NULL, NULL),
                  FM_ERR_OUT_OF_RANGE);
    assert_status(fm_flnet_transact(plant->network, 2, 100, 60000, NULL, 0, 0, NULL, NULL, NULL),
                  FM_ERR_OUT_OF_RANGE);
    free_plant(plant);
}

static jmp_buf escape;

static void jump_out(const fm_flnet_message *message, void *count)
{
    count_message(message, count);
    longjmp(escape, 1);
}

static void a_message_callback_that_jumps_out_sees_each_message_once(void **state)
{
    (void)state;
    static unsigned shown;
    struct virtual_plant *plant = peers_start_ring("");
    assert_ok(fm_flnet_on_message(plant->network, jump_out, &shown));
    for (int i = 0; i < 2; i++) {
        struct datagram vendor =
            peers_message(plant, 65016, 2, US, "41434D45202020202020 010203040506");
        peers_send(plant, &vendor);
    }
    (void)setjmp(escape);
    assert_true(shown <= 2);
    run_for(plant, FM_MS(50));
    assert_int_equal(shown, 2);
    assert_int_equal(peers_count(plant, 65216), 2);
    assert_int_equal(peers_nth(plant, 65216, 1)->data[M_RLT], 2);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_waiting_run_does_not_leave_after_the_watchdog),
        cmocka_unit_test(idle_cancels_every_kind_of_request_that_acts),
        cmocka_unit_test(idle_ends_the_resends_of_a_run_but_not_one_that_has_arrived),
        cmocka_unit_test(a_stop_leaves_at_once_after_one_that_was_lost),
        cmocka_unit_test(a_stop_overtakes_everything_and_no_earlier_run_follows_it),
        cmocka_unit_test(a_run_is_not_resent_after_a_stop_and_a_stop_not_after_a_run),
        cmocka_unit_test(stops_are_delivered_before_we_leave_the_ring),
        cmocka_unit_test(unrelated_requests_do_not_time_out_behind_a_lost_one),
        cmocka_unit_test(a_response_that_could_be_either_of_two_is_given_to_neither),
        cmocka_unit_test(a_transparent_request_waits_for_its_paired_response),
        cmocka_unit_test(a_message_callback_that_jumps_out_sees_each_message_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
