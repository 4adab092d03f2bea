/* Requests that we send to a scripted node. */
#include "flnet/scripted_peers.h"

#include "flnet/engine.h"

#define RECORD(reply) record_reply, &(reply), NULL

static const uint8_t SUBCODE[] = {1, 2, 3, 4, 5, 6};

static void read_words(struct virtual_plant *plant, uint32_t address, fm_time timeout,
                       struct recorded_reply *reply)
{
    *reply = (struct recorded_reply){0};
    assert_ok(
        fm_flnet_read(plant->network, 2, FM_FLNET_WORDS, address, 2, timeout, RECORD(*reply)));
}

static void respond(struct virtual_plant *plant, uint16_t code, uint8_t result, uint32_t address,
                    uint16_t size, const char *hex)
{
    struct datagram response = peers_message(plant, code, 2, US, hex);
    response.bytes[M_RLT] = result;
    put_be32(response.bytes + M_ADD, address);
    put_be16(response.bytes + M_SZ, size);
    peers_post(plant, &response);
}

static void assert_reply(const struct recorded_reply *reply, fm_status status, const char *hex)
{
    assert_int_equal(reply->calls, 1);
    assert_status(reply->status, status);
    assert_hex(reply->data, reply->length, hex);
}

static void a_word_read_goes_out_before_our_cyclic_data(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct recorded_reply reply = {0};
    peers_await(plant, TOKEN, FM_MS(2));
    peers_forget(plant);
    assert_ok(fm_flnet_read(plant->network, 2, FM_FLNET_WORDS, 0x01020304, 4, 0, RECORD(reply)));
    run_for(plant, FM_MS(5));

    const struct spied_frame *request = &plant->spy->frames[0];
    assert_int_equal(request->id, 55001);
    assert_hex(request->data, 16, "4641434E 00000040 0001000A 00010002");
    assert_hex(request->data + 20, request->length - 20,
               "00000001 02000000 0000 0002 01020304 0A 00 0000 FDED 0000 0000 0002 0000 0002"
               "8200 80 00 01 01 0040 60 32 0002");
    assert_hex(request[1].data + TCD, 2, "FDE9");
    assert_int_equal(request[1].time - request[0].time, FM_MS(1) + 8 * 80);

    peers_forget(plant);
    respond(plant, 65205, 0, 0x01020304, 2, "3412 7856");
    assert_reply(&reply, FM_OK, "3412 7856");
    const struct spied_frame *ack = peers_find_acks(plant);
    assert_hex(ack->data + TFL, 4, "0000005C");
    assert_hex(ack->data + M_CTL, 4, "09000000");
    assert_hex(ack->data + BSIZE, 2, "005C");
    assert_hex(ack->data + BODY, ack->length - BODY,
               "00 01 0000 FEB5 0001 00010002 00001002 00000001 00000000 00000000");
    free_plant(plant);
}

static bool note_destination(struct packet *packet, void *user)
{
    if (packet->id == MESSAGE_PORT) {
        *(uint32_t *)user = packet->peer;
    }
    return true;
}

static void messages_to_one_are_unicast_and_to_all_broadcast(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct recorded_reply reply = {0};
    uint32_t peer = 1;
    wire_of(plant, "cell")->filter = note_destination;
    wire_of(plant, "cell")->filter_user = &peer;
    assert_ok(fm_flnet_send(plant->network, 2, 10000, "a", 1, 0, RECORD(reply)));
    await_reply(plant->master, &reply);
    assert_reply(&reply, FM_OK, "");
    assert_int_equal(peer, plant->spy->tap->port.local_address);

    reply.calls = 0;
    peers_forget(plant);
    assert_ok(fm_flnet_send(plant->network, ALL, 59999, "b", 1, 0, RECORD(reply)));
    run_for(plant, FM_MS(500));
    assert_reply(&reply, FM_OK, "");
    assert_int_equal(peer, PEER_ALL);
    assert_int_equal(peers_count(plant, 59999), 1);
    assert_hex(peers_nth(plant, 59999, 0)->data + 12, 4, "000100FF");
    assert_hex(peers_nth(plant, 59999, 0)->data + SEQ, 8, "00000001 01000000");
    free_plant(plant);
}

static void each_service_has_its_code_and_its_data(void **state)
{
    (void)state;
    static const struct {
        uint16_t code;
        const char *block; /* M_SZ and M_ADD */
        const char *request;
        const char *response;
        const char *reply;
    } services[] = {
        {65003, "0003 00000010", "", "010203", "010203"},
        {65004, "0003 00000011", "616263", "", ""},
        {65006, "0002 00000012", "61626364", "", ""},
        {65008, "0000 00000000", "0300 0100 0200 0003 0400 41424320202020202020", "", ""},
        {65008, "0000 00000000", "0200 0000 0000 0000 0000 58202020202020202020", "", ""},
        {65016, "0000 00000000", "41434D45202020202020 010203040506 78",
         "41434D45202020202020 010203040506 79", "79"},
        {65015, "0000 00000000", "6869", "6869", "6869"},
        {65007, "0000 00000000", "", "07", "07"},
        {65010, "0000 00000000", "", "", ""},
        {65011, "0000 00000000", "", "3000", "3000"},
        {65013, "0000 00000000", "", "0D", "0D"},
        {65014, "0000 00000000", "", "", ""},
        {65009, "0000 00000000", "", "", ""},
    };
    static struct recorded_reply replies[COUNT_OF(services)];
    struct virtual_plant *plant = peers_start_ring("");
    fm_network *cell = plant->network;
    assert_ok(fm_flnet_read(cell, 2, FM_FLNET_BYTES, 0x10, 3, 0, RECORD(replies[0])));
    assert_ok(fm_flnet_write(cell, 2, FM_FLNET_BYTES, 0x11, "abc", 3, 0, RECORD(replies[1])));
    assert_ok(fm_flnet_write(cell, 2, FM_FLNET_WORDS, 0x12, "abcd", 4, 0, RECORD(replies[2])));
    assert_ok(fm_flnet_write_parameters(cell, 2, "ABC", &(fm_flnet_range){1, 2},
                                        &(fm_flnet_range){0x300, 4}, 0, RECORD(replies[3])));
    assert_ok(fm_flnet_write_parameters(cell, 2, "X", NULL, NULL, 0, RECORD(replies[4])));
    assert_ok(fm_flnet_send_vendor(cell, 2, "ACME", SUBCODE, "x", 1, 0, RECORD(replies[5])));
    assert_ok(fm_flnet_request(cell, 2, FM_FLNET_ECHO, "hi", 2, 0, RECORD(replies[6])));
    for (size_t i = 7; services[i].code != FM_FLNET_STOP; i++) {
        assert_ok(fm_flnet_request(cell, 2, services[i].code, NULL, 0, 0, RECORD(replies[i])));
    }

    for (size_t i = 0; i < COUNT_OF(services); i++) {
        if (services[i].code == FM_FLNET_STOP) { /* made earlier, it would overtake the others */
            assert_ok(fm_flnet_request(cell, 2, FM_FLNET_STOP, NULL, 0, 0, RECORD(replies[i])));
        }
        run_for(plant, FM_MS(20));
        assert_int_equal(counter(cell, 56), i + 1); /* the next waits for this one's response */
        const struct spied_frame *request = peers_nth(plant, services[i].code, 0);
        assert_int_equal(get_be32(request->data + SEQ), i + 1);
        assert_hex(request->data + M_SZ, 6, services[i].block);
        assert_hex(request->data + BODY, request->length - BODY, services[i].request);
        peers_forget(plant);
        respond(plant, services[i].code + 200, 0, get_be32(request->data + M_ADD),
                get_be16(request->data + M_SZ), services[i].response);
        assert_reply(&replies[i], FM_OK, services[i].reply);
    }
    assert_int_equal(counter(cell, 192), 0); /* no acknowledgement was taken for an error */
    free_plant(plant);
}

static void bad_responses_fail_with_their_cause(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct recorded_reply reply;
    read_words(plant, 8, 0, &reply);
    run_for(plant, FM_MS(5));
    respond(plant, 65205, 1, 0, 0, "4400");
    assert_reply(&reply, FM_ERR_REFUSED, "4400");
    assert_int_equal(reply.code, 0x44);
    assert_contains(reply.message, "cell: node 2: word_read (TCD 65005) at 0x8: the node answered "
                                   "with an error (M_RLT 1); look up code 0x0044");

    read_words(plant, 8, 0, &reply);
    run_for(plant, FM_MS(5));
    respond(plant, 65205, 2, 8, 1, "");
    assert_reply(&reply, FM_ERR_UNSUPPORTED, "");

    read_words(plant, 8, 0, &reply);
    run_for(plant, FM_MS(5));
    respond(plant, 65205, 0, 8, 1, "010203");
    assert_reply(&reply, FM_ERR_PROTOCOL, "");

    reply.calls = 0;
    assert_ok(fm_flnet_request(plant->network, 2, FM_FLNET_ECHO, "ab", 2, 0, RECORD(reply)));
    run_for(plant, FM_MS(5));
    respond(plant, 65215, 0, 0, 0, "6163");
    assert_reply(&reply, FM_ERR_PROTOCOL, "6163");
    free_plant(plant);
}

static void an_unacknowledged_message_is_sent_four_times(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct recorded_reply reply = {0};
    peers_of(plant)->at[2].ack_status = 0;
    assert_ok(fm_flnet_send(plant->network, 2, 10000, "a", 1, 0, RECORD(reply)));
    assert_ok(fm_flnet_send(plant->network, 2, 10001, "b", 1, 0, NULL, NULL, NULL));
    run_for(plant, FM_MS(399));
    assert_int_equal(reply.calls + peers_count(plant, 10001), 0);
    run_for(plant, FM_MS(20));

    assert_reply(&reply, FM_ERR_NO_RESPONSE, "");
    assert_int_equal(peers_count(plant, 10000), 4);
    for (size_t i = 1; i < 4; i++) {
        const struct spied_frame *resend = peers_nth(plant, 10000, i);
        assert_in_range(resend->time - peers_nth(plant, 10000, i - 1)->time, FM_MS(100),
                        FM_MS(102));
        assert_int_equal(get_be32(resend->data + SEQ), 1);
    }
    assert_int_equal(get_be32(peers_nth(plant, 10001, 0)->data + SEQ), 2);
    assert_int_equal(counter(plant->network, 144), 3);
    assert_int_equal(counter(plant->network, 148), 1);
    free_plant(plant);
}

static void the_status_of_an_ack_decides_what_follows(void **state)
{
    (void)state;
    static const struct {
        uint8_t ack;
        size_t sends;
        fm_status status;
    } cases[] = {
        {2, 4, FM_ERR_BUSY}, {3, 4, FM_ERR_BUSY}, {5, 4, FM_ERR_PROTOCOL}, {6, 1, FM_ERR_PROTOCOL}};
    struct virtual_plant *plant = peers_start_ring("");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct recorded_reply reply;
        peers_forget(plant);
        peers_of(plant)->at[2].ack_status = cases[i].ack;
        read_words(plant, 8, 0, &reply);
        run_for(plant, cases[i].ack < 5 ? FM_MS(500) : FM_MS(30));
        assert_reply(&reply, cases[i].status, "");
        assert_int_equal(reply.code, cases[i].ack);
        assert_int_equal(peers_count(plant, 65005), cases[i].sends);
    }
    free_plant(plant);
}

static void an_ack_for_something_else_is_not_ours(void **state)
{
    (void)state;
    static const size_t fields[] = {7, 11, 15}; /* node, V_SEQ and SEQ */
    struct virtual_plant *plant = peers_start("");
    peers_add(plant, 20);
    peers_form_ring(plant);
    struct recorded_reply reply = {0};
    assert_ok(fm_flnet_send(plant->network, 2, 10000, "a", 1, 0, RECORD(reply)));
    peers_await(plant, 10000, FM_MS(5));
    peers_of(plant)->at[2].ack_due = false;

    memcpy(peers_of(plant)->at[20].ack, peers_of(plant)->at[2].ack, 16);
    peers_of(plant)->at[20].ack_due = true;
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        peers_of(plant)->at[2].ack[fields[i]] ^= 1;
        peers_of(plant)->at[2].ack_due = true;
        run_for(plant, FM_MS(5));
        peers_of(plant)->at[2].ack[fields[i]] ^= 1;
    }
    assert_int_equal(reply.calls, 0);
    assert_int_equal(counter(plant->network, 192), 3);
    peers_of(plant)->at[2].ack_due = true;
    run_for(plant, FM_MS(5));
    assert_reply(&reply, FM_OK, "");
    free_plant(plant);
}

static void the_sequence_number_wraps_to_one(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct flnet_engine *engine = plant->network->node.engine;
    engine->ring.delivery.peers[2].last_sent = 0xFFFFFFFE;
    for (int i = 0; i < 2; i++) {
        assert_ok(fm_flnet_send(plant->network, 2, 10000, NULL, 0, 0, NULL, NULL, NULL));
    }
    run_for(plant, FM_MS(30));
    assert_hex(peers_nth(plant, 10000, 0)->data + SEQ, 4, "FFFFFFFF");
    assert_hex(peers_nth(plant, 10000, 1)->data + SEQ, 4, "00000001");
    free_plant(plant);
}

static void a_late_response_does_not_answer_another_request(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct recorded_reply reply;
    read_words(plant, 8, FM_MS(50), &reply);
    run_for(plant, FM_MS(60));
    assert_reply(&reply, FM_ERR_TIMEOUT, "");

    read_words(plant, 9, 0, &reply);
    run_for(plant, FM_MS(5));
    respond(plant, 65205, 0, 8, 1, "0800");
    respond(plant, 65205, 0, 7, 1, "0700");
    respond(plant, 65203, 0, 9, 1, "0300");
    assert_int_equal(reply.calls, 0);
    respond(plant, 65205, 0, 9, 1, "0900");
    assert_reply(&reply, FM_OK, "0900");
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_LATE), 1);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_UNEXPECTED), 2);
    free_plant(plant);
}

static void a_late_response_without_an_address_is_taken_as_the_late_one(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct recorded_reply reply;
    read_words(plant, 8, FM_MS(50), &reply);
    run_for(plant, FM_MS(60));
    read_words(plant, 9, 0, &reply);
    run_for(plant, FM_MS(5));
    respond(plant, 65205, 0, 0, 0, "0800");
    assert_int_equal(reply.calls, 0);
    respond(plant, 65205, 0, 0, 0, "0900");
    assert_reply(&reply, FM_OK, "0900");
    free_plant(plant);
}

static void the_same_request_waits_for_the_late_response(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct recorded_reply reply = {0};
    fm_request_id id = 0;
    assert_ok(fm_flnet_read(plant->network, 2, FM_FLNET_WORDS, 8, 2, 0, record_reply, &reply, &id));
    run_for(plant, FM_MS(5));
    assert_ok(fm_request_cancel(plant->network, id));
    run_for(plant, FM_MS(5));
    assert_reply(&reply, FM_ERR_CANCELLED, "");

    peers_forget(plant);
    read_words(plant, 8, 0, &reply);
    assert_ok(fm_flnet_send(plant->network, 2, 10000, NULL, 0, 0, NULL, NULL, NULL));
    run_for(plant, FM_SECONDS(2));
    assert_int_equal(peers_count(plant, 65005), 0);
    assert_int_equal(peers_count(plant, 10000), 1); /* it is unrelated, so it goes ahead */
    respond(plant, 65205, 0, 8, 1, "0100");
    assert_int_equal(reply.calls, 0);
    assert_int_equal(peers_count(plant, 65005), 1);
    respond(plant, 65205, 0, 8, 1, "0200");
    assert_reply(&reply, FM_OK, "0200");
    free_plant(plant);
}

static void a_response_that_never_comes_is_forgotten_after_ten_seconds(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct recorded_reply reply;
    read_words(plant, 8, 0, &reply);
    run_for(plant, FM_MS(4999));
    assert_int_equal(reply.calls, 0);
    run_for(plant, FM_MS(1));
    assert_reply(&reply, FM_ERR_TIMEOUT, "");

    fm_time gave_up = fm_master_now(plant->master);
    read_words(plant, 8, FM_SECONDS(20), &reply);
    assert_in_range(peers_await(plant, 65005, FM_SECONDS(11))->time - gave_up, FM_SECONDS(10),
                    FM_MS(10003));
    respond(plant, 65205, 0, 8, 1, "0200");
    assert_reply(&reply, FM_OK, "0200");
    free_plant(plant);
}

static void requests_to_a_node_that_is_absent_or_leaves_fail(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    struct recorded_reply reply = {0};
    struct recorded_reply absent = {0};
    read_words(plant, 8, 0, &reply);
    assert_ok(fm_flnet_send(plant->network, 77, 10000, NULL, 0, 0, RECORD(absent)));
    peers_form_ring(plant);
    assert_reply(&absent, FM_ERR_NO_RESPONSE, "");
    assert_contains(absent.message, "node 77: message (TCD 10000): the node is not in the ring");

    assert_int_equal(counter(plant->network, 56), 1);
    peers_of(plant)->at[2].silent = true;
    run_for(plant, FM_MS(200));
    assert_reply(&reply, FM_ERR_NO_RESPONSE, "");
    assert_contains(reply.message, "left the ring");
    free_plant(plant);
}

static void a_message_waits_while_the_rotation_is_too_long(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("frame_gap = 5ms");
    for (int i = 0; i < 4; i++) {
        assert_ok(fm_flnet_send(plant->network, ALL, 10000, NULL, 0, 0, NULL, NULL, NULL));
    }
    run_for(plant, FM_MS(70));
    for (size_t i = 1; i < 4; i++) {
        /* A turn with a message, then one without. */
        assert_int_equal(peers_nth(plant, 10000, i) - peers_nth(plant, 10000, i - 1), 3 + 2);
    }
    free_plant(plant);
}

/* A rotation takes 0.79 ms without a message and 0.99 ms with one, and 1 ms is allowed. */
static void near_the_limit_only_every_other_turn_has_a_message(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("frame_gap = 200us");
    memcpy(peers_of(plant)->at[2].ranges, (uint16_t[]){0, 0, 64, 3072},
           sizeof peers_of(plant)->at[2].ranges);
    peers_form_ring(plant);
    for (int i = 0; i < 3; i++) {
        assert_ok(fm_flnet_send(plant->network, ALL, 10000, NULL, 0, 0, NULL, NULL, NULL));
    }
    run_for(plant, FM_MS(10));
    assert_in_range(ring_of(plant->network).cycle_max, FM_US(900), FM_US(999));
    assert_int_equal(peers_nth(plant, 10000, 2) - peers_nth(plant, 10000, 1), 3 + 2);
    free_plant(plant);
}

static void our_own_messages_take_turns_with_our_responses(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    for (int i = 0; i < 4; i++) {
        struct datagram request = peers_message(plant, 65015, 2, US, "");
        peers_send(plant, &request);
        assert_ok(fm_flnet_send(plant->network, 2, 10000, NULL, 0, 0, NULL, NULL, NULL));
    }
    run_for(plant, FM_MS(50));
    assert_true(peers_nth(plant, 10000, 1) < peers_nth(plant, 65215, 2));
    assert_true(peers_nth(plant, 65215, 1) < peers_nth(plant, 10000, 2));
    assert_int_equal(peers_count(plant, 10000) + peers_count(plant, 65215), 8);
    free_plant(plant);
}

static void a_fast_or_crowded_ring_does_not_starve_messages(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("frame_gap = 0");
    struct recorded_reply reply = {0};
    assert_ok(fm_flnet_send(plant->network, 2, 10000, NULL, 0, 0, RECORD(reply)));
    run_for(plant, FM_MS(1));
    assert_reply(&reply, FM_OK, "");

    /* Node 2 now sends a message in every turn, and asks for a gap that outlasts our limit. */
    reply.calls = 0;
    peers_of(plant)->at[2].gap = 30;
    struct datagram message = peers_message(plant, 10000, 2, 99, "");
    for (int step = 0; step < 400 && reply.calls == 0; step++) {
        peers_of(plant)->at[2].message = &message;
        run_for(plant, FM_US(20) * (step < 5 ? 1 : 10));
        if (step == 50) {
            assert_int_equal(ring_of(plant->network).allowed_cycle, FM_MS(1));
            assert_ok(fm_flnet_send(plant->network, 2, 10000, NULL, 0, 0, RECORD(reply)));
        }
    }
    assert_reply(&reply, FM_OK, "");
    assert_int_equal(ring_of(plant->network).allowed_cycle, FM_MS(1));
    free_plant(plant);
}

static void impossible_requests_are_refused_at_once(void **state)
{
    (void)state;
    static const uint8_t large[1026];
    const fm_flnet_range range = {500, 13};
    struct virtual_plant *plant = peers_start("");
    fm_network *cell = plant->network;
#define NO_REPLY 0, NULL, NULL, NULL
    const fm_status out_of_range[] = {
        fm_flnet_read(cell, 0, FM_FLNET_BYTES, 0, 1, NO_REPLY),
        fm_flnet_read(cell, US, FM_FLNET_BYTES, 0, 1, NO_REPLY),
        fm_flnet_read(cell, ALL, FM_FLNET_BYTES, 0, 1, NO_REPLY),
        fm_flnet_read(cell, 256, FM_FLNET_BYTES, 0, 1, NO_REPLY),
        fm_flnet_read(cell, 2, FM_FLNET_BYTES, 0, 0, NO_REPLY),
        fm_flnet_read(cell, 2, FM_FLNET_WORDS, 0, 3, NO_REPLY),
        fm_flnet_write(cell, 2, FM_FLNET_WORDS, 0, large, 1026, NO_REPLY),
        fm_flnet_request(cell, 2, FM_FLNET_ECHO, large, 1025, NO_REPLY),
        fm_flnet_request(cell, 2, FM_FLNET_STOP, large, 1, NO_REPLY),
        fm_flnet_request(cell, ALL, FM_FLNET_STOP, NULL, 0, NO_REPLY),
        fm_flnet_write_parameters(cell, 2, "ELEVEN-LONG", NULL, NULL, NO_REPLY),
        fm_flnet_write_parameters(cell, 2, NULL, &range, &range, NO_REPLY),
        fm_flnet_send(cell, 2, 60000, NULL, 0, NO_REPLY),
        fm_flnet_send(cell, 2, 10000, large, 1025, NO_REPLY),
        fm_flnet_send_vendor(cell, 2, "ELEVEN-LONG", SUBCODE, NULL, 0, NO_REPLY),
        fm_flnet_send_vendor(cell, 2, "ACME", SUBCODE, large, 1025, NO_REPLY),
    };
    const fm_status invalid[] = {
        fm_flnet_read(cell, 2, (fm_flnet_space)2, 0, 1, NO_REPLY),
        fm_flnet_request(cell, 2, FM_FLNET_READ_WORDS, NULL, 0, NO_REPLY),
        fm_flnet_request(cell, 2, (fm_flnet_service)TRIGGER, NULL, 0, NO_REPLY),
        fm_flnet_request(cell, 2, (fm_flnet_service)65215, NULL, 0, NO_REPLY),
        fm_flnet_write_parameters(cell, 2, NULL, NULL, NULL, NO_REPLY),
        fm_flnet_write_parameters(cell, 2, "A", &range, NULL, NO_REPLY),
    };
    for (size_t i = 0; i < COUNT_OF(out_of_range); i++) {
        assert_status(out_of_range[i], FM_ERR_OUT_OF_RANGE);
    }
    for (size_t i = 0; i < COUNT_OF(invalid); i++) {
        assert_status(invalid[i], FM_ERR_INVALID_ARGUMENT);
    }
    assert_ok(fm_flnet_request(cell, ALL, FM_FLNET_CLEAR_LOG, NULL, 0, NO_REPLY));
    assert_ok(fm_flnet_send_vendor(cell, ALL, "ACME", SUBCODE, large, 1024, NO_REPLY));
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_word_read_goes_out_before_our_cyclic_data),
        cmocka_unit_test(messages_to_one_are_unicast_and_to_all_broadcast),
        cmocka_unit_test(each_service_has_its_code_and_its_data),
        cmocka_unit_test(bad_responses_fail_with_their_cause),
        cmocka_unit_test(an_unacknowledged_message_is_sent_four_times),
        cmocka_unit_test(the_status_of_an_ack_decides_what_follows),
        cmocka_unit_test(an_ack_for_something_else_is_not_ours),
        cmocka_unit_test(the_sequence_number_wraps_to_one),
        cmocka_unit_test(a_late_response_does_not_answer_another_request),
        cmocka_unit_test(a_late_response_without_an_address_is_taken_as_the_late_one),
        cmocka_unit_test(the_same_request_waits_for_the_late_response),
        cmocka_unit_test(a_response_that_never_comes_is_forgotten_after_ten_seconds),
        cmocka_unit_test(requests_to_a_node_that_is_absent_or_leaves_fail),
        cmocka_unit_test(a_message_waits_while_the_rotation_is_too_long),
        cmocka_unit_test(near_the_limit_only_every_other_turn_has_a_message),
        cmocka_unit_test(our_own_messages_take_turns_with_our_responses),
        cmocka_unit_test(a_fast_or_crowded_ring_does_not_starve_messages),
        cmocka_unit_test(impossible_requests_are_refused_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
