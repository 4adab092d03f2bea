/* Messages that scripted nodes send to us. */
#include "flnet/scripted_peers.h"

#include "support/process.h"

#include <stdio.h>

#define VENDOR_PREFIX "41434D45202020202020 010203040506"

struct mailbox {
    unsigned count;
    fm_flnet_message last;
    uint8_t data[FM_FLNET_MESSAGE_MAX];
    char vendor[FM_FLNET_NAME_MAX + 1];
};

/* Answers a vendor message as its first byte says: 1 well, 2 with an error. */
static void on_message(const fm_flnet_message *message, void *user)
{
    struct mailbox *mailbox = user;
    mailbox->count++;
    mailbox->last = *message;
    memcpy(mailbox->data, message->data, message->length);
    text_format(mailbox->vendor, sizeof mailbox->vendor, "%s", message->vendor);
    if (message->code == FM_FLNET_VENDOR && !message->to_all && message->data[0] != 0) {
        assert_hex(message->subcode, FM_FLNET_SUBCODE_SIZE, "010203040506");
        assert_status(fm_flnet_answer_vendor(message->network, true, mailbox->data, 1025),
                      FM_ERR_OUT_OF_RANGE);
        assert_ok(fm_flnet_answer_vendor(message->network, message->data[0] == 1, "ok", 2));
    }
    if (message->code != FM_FLNET_VENDOR || message->to_all || message->data[0] != 0) {
        assert_status(fm_flnet_answer_vendor(message->network, true, NULL, 0), FM_ERR_WRONG_STATE);
    }
}

static struct virtual_plant *start(const char *keys, struct mailbox *mailbox)
{
    struct virtual_plant *plant = peers_start(keys);
    *mailbox = (struct mailbox){0};
    assert_ok(fm_flnet_on_message(plant->network, on_message, mailbox));
    peers_form_ring(plant);
    return plant;
}

/* Returns the status with which we acknowledge it. */
static unsigned post(struct virtual_plant *plant, struct datagram *message)
{
    peers_forget(plant);
    peers_post(plant, message);
    const struct spied_frame *ack = peers_find_acks(plant);
    if (ack == NULL) {
        return 0;
    }
    assert_memory_equal(ack->data + BODY + 4, message->bytes + TCD, 2);
    assert_memory_equal(ack->data + BODY + 12, message->bytes + V_SEQ, 8);
    return get_be16(ack->data + BODY + 6);
}

static const struct spied_frame *ask(struct virtual_plant *plant, uint16_t code, uint32_t address,
                                     uint16_t size, const char *hex)
{
    struct datagram request = peers_message(plant, code, 2, US, hex);
    put_be32(request.bytes + M_ADD, address);
    put_be16(request.bytes + M_SZ, size);
    assert_int_equal(post(plant, &request), 1);
    assert_int_equal(peers_count(plant, code + 200), 1);
    const struct spied_frame *response = peers_nth(plant, code + 200, 0);
    assert_int_equal(response->id, 55001);
    assert_hex(response->data + 12, 4, "00010002");
    assert_memory_equal(response->data + M_SZ, request.bytes + M_SZ, 6);
    return response;
}

static void assert_response(const struct spied_frame *response, uint8_t result, const char *hex)
{
    assert_int_equal(response->data[M_RLT], result);
    assert_hex(response->data + BODY, response->length - BODY, hex);
}

static void reads_stay_inside_the_served_memory(void **state)
{
    (void)state;
    uint8_t memory[] = {1, 2, 3, 4, 5, 6};
    static uint8_t large[2048];
    struct virtual_plant *plant = peers_start_ring("");
    assert_response(ask(plant, 65005, 0, 1, ""), 1, "0200");
    assert_ok(fm_flnet_serve(plant->network, FM_FLNET_WORDS, 0x100, memory, 6, false));
    assert_ok(fm_flnet_serve(plant->network, FM_FLNET_BYTES, 0xFFFFFFFA, memory, 6, false));
    assert_ok(fm_flnet_serve(plant->network, FM_FLNET_WORDS, 0x1000, large, sizeof large, false));

    assert_response(ask(plant, 65005, 0x101, 2, ""), 0, "0304 0506");
    assert_response(ask(plant, 65003, 0xFFFFFFFD, 3, ""), 0, "040506");
    assert_int_equal(ask(plant, 65005, 0x1000, 512, "")->length, 64 + 1024);
    assert_response(ask(plant, 65005, 0x101, 3, ""), 1, "0200");
    assert_response(ask(plant, 65005, 0xFF, 2, ""), 1, "0200");
    assert_response(ask(plant, 65003, 0x100, 1, ""), 1, "0200");
    assert_response(ask(plant, 65003, 0xFFFFFFFF, 2, ""), 1, "0200");
    assert_response(ask(plant, 65005, 0x1000, 513, ""), 1, "0300");
    assert_response(ask(plant, 65005, 0x100, 0, ""), 1, "0300");

    assert_ok(fm_flnet_serve(plant->network, FM_FLNET_WORDS, 0x100, NULL, 0, false));
    assert_response(ask(plant, 65005, 0x101, 2, ""), 1, "0200");
    free_plant(plant);
}

static void writes_need_a_writable_block_and_the_right_length(void **state)
{
    (void)state;
    uint8_t memory[6] = {0};
    struct mailbox mailbox;
    struct virtual_plant *plant = start("", &mailbox);
    assert_ok(fm_flnet_serve(plant->network, FM_FLNET_WORDS, 0, memory, 6, false));
    assert_ok(fm_flnet_serve(plant->network, FM_FLNET_WORDS, 3, memory, 6, true));
    assert_ok(fm_flnet_serve(plant->network, FM_FLNET_BYTES, 0, memory, 6, true));
    assert_response(ask(plant, 65006, 0, 1, "1111"), 1, "0100");
    assert_response(ask(plant, 65006, 5, 2, "1111 2222"), 1, "0200");

    struct datagram request = peers_message(plant, 65006, 2, US, "1111");
    request.bytes[M_ADD + 3] = 3;
    request.bytes[M_SZ + 1] = 2;
    assert_int_equal(post(plant, &request), 6);
    request = peers_message(plant, 65004, 2, ALL, "11");
    request.bytes[M_SZ + 1] = 1;
    assert_int_equal(post(plant, &request), 0);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_MALFORMED), 2);
    assert_hex(memory, 6, "0000 0000 0000");
    assert_int_equal(mailbox.count, 0);

    assert_response(ask(plant, 65006, 4, 1, "AABB"), 0, "");
    assert_response(ask(plant, 65004, 5, 1, "CC"), 0, "");
    assert_hex(memory, 6, "0000 AABB 00CC");
    assert_true(mailbox.count == 2 && mailbox.last.code == 65004 && mailbox.last.address == 5);
    free_plant(plant);
}

static void blocks_must_fit_and_not_overlap(void **state)
{
    (void)state;
    uint8_t memory[4];
    struct virtual_plant *plant = load_plant("[network cell]\ntype = flnet\ninterface = sim\n");
    fm_network *cell = network_named(plant, "cell");
    assert_status(fm_flnet_serve(cell, FM_FLNET_BYTES, 0, memory, 0, true), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_flnet_serve(cell, FM_FLNET_WORDS, 0, memory, 3, true), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_flnet_serve(cell, FM_FLNET_WORDS, UINT32_MAX, memory, 4, true),
                  FM_ERR_OUT_OF_RANGE);
    assert_status(fm_flnet_serve(cell, (fm_flnet_space)2, 0, memory, 4, true),
                  FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_flnet_serve(cell, FM_FLNET_BYTES, 0, NULL, 0, true), FM_ERR_NOT_FOUND);
    for (uint32_t i = 0; i < 16; i++) {
        assert_ok(fm_flnet_serve(cell, FM_FLNET_WORDS, 2 * i, memory, 4, true));
    }
    assert_status(fm_flnet_serve(cell, FM_FLNET_WORDS, 31, memory, 4, true), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_flnet_serve(cell, FM_FLNET_WORDS, 32, memory, 4, true), FM_ERR_BUSY);
    assert_status(fm_flnet_answer_vendor(cell, true, NULL, 0), FM_ERR_WRONG_STATE);
    assert_status(fm_flnet_send(cell, 2, 10000, NULL, 0, 0, NULL, NULL, NULL), FM_ERR_WRONG_STATE);
    free_plant(plant);
}

static void run_stop_and_parameter_writes_are_refused_by_default(void **state)
{
    (void)state;
    struct mailbox mailbox;
    struct virtual_plant *plant = start("", &mailbox);
    assert_response(ask(plant, 65010, 0, 0, ""), 1, "0100");
    assert_int_equal(fm_master_mode(plant->master), FM_MODE_IDLE);
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_response(ask(plant, 65009, 0, 0, ""), 1, "0100");
    assert_int_equal(fm_master_mode(plant->master), FM_MODE_RUN);
    assert_response(ask(plant, 65008, 0, 0, "0200 0000 0000 0000 0000 58202020202020202020"), 1,
                    "0100");
    assert_string_equal(node_of(plant->network, US).name, "NODE10");
    assert_int_equal(mailbox.count, 0);
    free_plant(plant);
}

static void run_and_stop_set_the_mode_when_allowed(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("allow_run_stop = yes");
    assert_response(ask(plant, 65010, 0, 0, ""), 0, "");
    assert_int_equal(fm_master_mode(plant->master), FM_MODE_RUN);
    assert_response(ask(plant, 65009, 0, 0, ""), 0, "");
    assert_int_equal(fm_master_mode(plant->master), FM_MODE_IDLE);
    assert_int_equal(count_events(plant, FM_OK, "node 2 told us to"), 2);
    free_plant(plant);
}

static void a_new_name_is_taken_and_new_ranges_make_us_rejoin(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("allow_parameter_write = yes");
    assert_response(ask(plant, 65008, 0, 0, "0200 FFFF FFFF FFFF FFFF 58202020202020202020"), 0,
                    "");
    assert_string_equal(node_of(plant->network, US).name, "X");
    assert_response(ask(plant, 65008, 0, 0, "0400 0000 0200 0000 0200 59202020202020202020"), 1,
                    "0300");
    assert_response(ask(plant, 65008, 0, 0, "0300 FF01 0200 0000 0200 59202020202020202020"), 1,
                    "0300");
    assert_response(ask(plant, 65008, 0, 0, "0300 0000 0200 0000 0300 59202020202020202020"), 1,
                    "0300");
    struct datagram request = peers_message(plant, 65008, 2, US, "0200");
    assert_int_equal(post(plant, &request), 6);
    assert_int_equal(counter(plant->network, 300), 0);

    assert_response(ask(plant, 65008, 0, 0, "0100 2000 0200 0001 0200 59202020202020202020"), 0,
                    "");
    assert_int_equal(counter(plant->network, 300), 1);
    run_for(plant, FM_MS(300));
    peers_form_ring(plant);
    assert_hex(peers_await(plant, TOKEN, FM_MS(2))->data + C_AD1, 8, "0020 0002 0100 0002");
    assert_string_equal(node_of(plant->network, US).name, "X");
    free_plant(plant);
}

static void the_parameters_the_log_and_echo_are_served(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("node_name = PC-1");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(5));
    assert_response(ask(plant, 65007, 0, 0, ""), 0,
                    "50432D31202020202020 4649454C444D53545220 464D2D4E4F4445202020"
                    "0000 0200 0000 0200 3200 0A00 6000 8000 0080 0200 0200 0200 0200");
    assert_response(ask(plant, 65015, 0, 0, "00FF10"), 0, "00FF10");
    assert_response(ask(plant, 65017, 0, 0, ""), 2, "");

    const struct spied_frame *log = ask(plant, 65013, 0, 0, "");
    assert_int_equal(log->length, 64 + 512);
    assert_hex(log->data + BODY + 296, 4, "01000000");
    assert_response(ask(plant, 65014, 0, 0, ""), 0, "");
    assert_int_equal(counter(plant->network, 296), 0);

    run_for(plant, FM_SECONDS(2));
    struct datagram clear = peers_message(plant, 65014, 2, ALL, "");
    assert_int_equal(post(plant, &clear), 0);
    assert_int_equal(peers_count(plant, 65214) + counter(plant->network, 288), 0);

    struct datagram reserved = peers_message(plant, 60000, 2, US, "");
    assert_int_equal(post(plant, &reserved), 6);
    free_plant(plant);
}

static void openssl_accepts_our_profile(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    const struct spied_frame *response = ask(plant, 65011, 0, 0, "");
    const char *path = scratch_path("profile.ber");
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    assert_int_equal(fwrite(response->data + BODY, response->length - BODY, 1, file), 1);
    assert_int_equal(fclose(file), 0);
    free_plant(plant);

    shell("openssl asn1parse -inform DER -in %s >%s.txt", path, path);
    const char *output = expect_output(0, "sed -n 's/.*prim.*://p' %s.txt | xargs", path);
    assert_string_equal(output,
                        "COMVER 01 ID SYSPARA REV 00 REVDATE 07EA 0C 14 DVCATEGORY COMPUTER "
                        "VENDOR Fieldmaster DVMODEL FM-NODE\n");
}

static void vendor_messages_are_the_applications_to_answer(void **state)
{
    (void)state;
    struct mailbox mailbox;
    struct virtual_plant *plant = start("", &mailbox);
    assert_response(ask(plant, 65016, 0, 0, VENDOR_PREFIX "01"), 0, VENDOR_PREFIX "6F6B");
    assert_string_equal(mailbox.vendor, "ACME");
    assert_response(ask(plant, 65016, 0, 0, VENDOR_PREFIX "02"), 1, VENDOR_PREFIX "6F6B");
    assert_response(ask(plant, 65016, 0, 0, VENDOR_PREFIX "00"), 2, VENDOR_PREFIX);

    struct datagram message = peers_message(plant, 65016, 2, ALL, VENDOR_PREFIX "01");
    assert_int_equal(post(plant, &message), 0);
    assert_true(mailbox.count == 4 && mailbox.last.to_all && peers_count(plant, 65216) == 0);
    message = peers_message(plant, 65016, 2, US, "41");
    assert_int_equal(post(plant, &message), 6);

    assert_ok(fm_flnet_on_message(plant->network, NULL, NULL));
    assert_response(ask(plant, 65016, 0, 0, VENDOR_PREFIX "01"), 2, VENDOR_PREFIX);
    free_plant(plant);
}

static void a_repeat_is_acknowledged_but_delivered_once(void **state)
{
    (void)state;
    struct mailbox mailbox;
    struct virtual_plant *plant = start("", &mailbox);
    struct datagram first = peers_message(plant, 100, 2, US, "0102");
    assert_int_equal(post(plant, &first), 1);
    assert_true(mailbox.last.source == 2 && mailbox.last.code == 100 && !mailbox.last.to_all);
    assert_hex(mailbox.data, mailbox.last.length, "0102");
    assert_int_equal(post(plant, &first), 1);
    assert_int_equal(mailbox.count, 1);

    peers_of(plant)->at[2].sequence += 50;
    struct datagram later = peers_message(plant, 100, 2, US, "03");
    assert_int_equal(post(plant, &later), 1);
    assert_int_equal(post(plant, &first), 1);
    assert_int_equal(mailbox.count, 2);

    /* Messages to all are numbered on their own, and others' messages are not ours. */
    first.bytes[DNA] = ALL;
    assert_int_equal(post(plant, &first) + post(plant, &first), 0);
    later = peers_message(plant, 100, 2, 11, "03");
    assert_int_equal(post(plant, &later), 0);
    assert_int_equal(mailbox.count, 3);
    assert_int_equal(counter(plant->network, 176), 3);
    free_plant(plant);
}

static void a_new_sequence_version_is_refused_once(void **state)
{
    (void)state;
    struct mailbox mailbox;
    struct virtual_plant *plant = start("", &mailbox);
    struct datagram message = peers_message(plant, 100, 2, US, "");
    assert_int_equal(post(plant, &message), 1);
    message.bytes[V_SEQ]++;
    assert_int_equal(post(plant, &message), 5);
    assert_int_equal(mailbox.count, 1);
    assert_int_equal(post(plant, &message), 1);
    assert_int_equal(mailbox.count, 2);

    message.bytes[V_SEQ]++;
    message.bytes[DNA] = ALL;
    post(plant, &message);
    assert_int_equal(mailbox.count, 3);
    free_plant(plant);
}

static void a_node_that_returns_is_remembered_unless_it_joins_afresh(void **state)
{
    (void)state;
    struct mailbox mailbox;
    struct virtual_plant *plant = start("", &mailbox);
    struct datagram message = peers_message(plant, 100, 5, US, "");
    for (unsigned round = 0; round < 3; round++) {
        message.bytes[V_SEQ] = round == 2;
        peers_add(plant, 5);
        assert_int_equal(post(plant, &message), 1);
        assert_int_equal(mailbox.count, round == 2 ? 2 : 1);
        peers_of(plant)->at[5].listed = false;
        run_for(plant, FM_MS(10));
        assert_false(node_of(plant->network, 5).joined);
    }
    struct datagram request = peers_frame(plant, PARTICIPATION, 5, ALL, 32);
    peers_send(plant, &request);
    peers_add(plant, 5);
    assert_int_equal(post(plant, &message), 1);
    assert_int_equal(mailbox.count, 3);
    free_plant(plant);
}

static void many_senders_get_eight_acks_a_turn_and_a_full_buffer_says_so(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    static struct datagram requests[20];
    for (unsigned i = 0; i < COUNT_OF(requests); i++) {
        peers_add(plant, 100 + i);
    }
    peers_form_ring(plant);
    peers_await(plant, CYCLIC, FM_MS(5));
    run_for(plant, FM_US(800));
    peers_forget(plant);
    for (unsigned i = 0; i < COUNT_OF(requests); i++) {
        requests[i] = peers_message(plant, 65015, 100 + i, US, "");
        peers_of(plant)->at[100 + i].message = &requests[i];
    }
    run_for(plant, FM_MS(200));

    size_t acks = 0;
    for (size_t turn = 0; turn < peers_count(plant, CYCLIC); turn++) {
        const struct spied_frame *cyclic = peers_nth(plant, CYCLIC, turn);
        size_t count = cyclic->data[M_CTL] & 8 ? cyclic->data[BODY + 1] : 0;
        assert_true(count == 0 || count == size_min(8, COUNT_OF(requests) - acks));
        for (size_t i = 0; i < count; i++, acks++) {
            assert_int_equal(cyclic->data[BODY + 4 + 16 * i + 7], 100 + acks);
            assert_int_equal(cyclic->data[BODY + 4 + 16 * i + 3], acks < 16 ? 1 : 2);
        }
    }
    assert_int_equal(acks, COUNT_OF(requests));
    assert_int_equal(peers_count(plant, 65215), 16);

    /* What was refused is no repeat when it comes again. */
    assert_int_equal(post(plant, &requests[19]), 1);
    assert_int_equal(peers_count(plant, 65215), 1);
    free_plant(plant);
}

/* As a socket's backlog does, they reach the engine before any callback can run. */
static void a_burst_is_taken_only_as_far_as_it_can_be_answered(void **state)
{
    (void)state;
    struct mailbox mailbox;
    struct virtual_plant *plant = start("", &mailbox);
    struct node *node = &plant->network->node;
    for (int i = 0; i < 60; i++) {
        struct datagram message =
            peers_message(plant, i < 20 ? 65016 : 100, 2, US, VENDOR_PREFIX "01");
        struct frame frame = {MESSAGE_PORT, plant->spy->tap->port.local_address, message.bytes,
                              message.length};
        node->ops->receive(node->engine, &frame, fm_master_now(plant->master));
    }
    run_for(plant, FM_MS(200));
    assert_int_equal(mailbox.count, 32);
    assert_int_equal(peers_count(plant, 65216), 16);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_RX_OVERFLOW), 60 - 32);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_TX_OVERFLOW), 0);
    free_plant(plant);
}

static void acks_ride_in_the_last_piece_and_count_in_every_tfl(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        peers_start_plant("[network cell]\ntype = flnet\ninterface = sim\n"
                          "address = 10\n[device me]\nnetwork = cell\n"
                          "address = 10\narea2 = 1000+1024\n");
    peers_form_ring(plant);
    struct datagram message = peers_message(plant, 100, 2, US, "");
    assert_int_equal(post(plant, &message), 1);
    const struct spied_frame *last = peers_find_acks(plant);
    assert_hex(last[-1].data + TFL, 4, "00000854");
    assert_hex(last[-1].data + CBN, 4, "01 02 0440");
    assert_hex(last[0].data + TFL, 4, "00000854");
    assert_hex(last[0].data + CBN, 4, "02 02 0454");
    assert_hex(last[1].data + M_CTL, 4, "01000000");
    free_plant(plant);
}

static void close_network(const fm_flnet_message *message, void *user)
{
    ++*(unsigned *)user;
    fm_network_close(message->network);
}

static void the_callback_may_close_the_network(void **state)
{
    (void)state;
    unsigned calls = 0;
    struct virtual_plant *plant = peers_start_ring("");
    assert_ok(fm_flnet_on_message(plant->network, close_network, &calls));
    struct datagram first = peers_message(plant, 65016, 2, US, VENDOR_PREFIX);
    struct datagram second = peers_message(plant, 100, 5, US, "");
    peers_await(plant, TOKEN, FM_MS(2));
    peers_forget(plant);
    peers_send(plant, &first);
    peers_send(plant, &second);
    (void)fm_master_run_for(plant->master, FM_MS(20));
    assert_int_equal(calls, 1);
    assert_int_equal(fm_network_state(plant->network), FM_STATE_OFFLINE);
    assert_hex(peers_find_acks(plant)->data + BODY + 20, 8, "0064 0003 00010005");
    free_plant(plant);
}

static void a_simulated_node_serves_everything(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        start_plant("[network cell]\ntype = flnet\ninterface = sim\n"
                    "[device robot]\nnetwork = cell\naddress = 2\narea1 = 0+1\n");
    fm_network *cell = network_named(plant, "cell");
    fm_device *robot = device_named(plant, "robot");
    struct mailbox mailbox = {0};
    struct recorded_reply reply = {0};
    assert_ok(fm_flnet_on_message(cell, on_message, &mailbox));
    assert_ok(fm_flnet_send(cell, 2, 12345, "hi", 2, 0, NULL, NULL, NULL));
    assert_ok(fm_flnet_request(cell, 2, FM_FLNET_STOP, NULL, 0, 0, NULL, NULL, NULL));
    assert_ok(fm_flnet_send_vendor(cell, 2, "ACME", (const uint8_t *)"123456", "xy", 2, 0,
                                   record_reply, &reply, NULL));
    await_reply(plant->master, &reply);
    assert_hex(reply.data, reply.length, "7879");
    assert_true(mailbox.count == 1 && mailbox.last.code == 12345);
    assert_device_error(robot, FM_STATE_ONLINE, FM_ERR_STALE, "stopped");

    assert_ok(fm_flnet_request(cell, 2, FM_FLNET_RUN, NULL, 0, 0, NULL, NULL, NULL));
    run_for(plant, FM_MS(50));
    assert_ok(fm_device_error(robot, NULL));
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_stay_inside_the_served_memory),
        cmocka_unit_test(writes_need_a_writable_block_and_the_right_length),
        cmocka_unit_test(blocks_must_fit_and_not_overlap),
        cmocka_unit_test(run_stop_and_parameter_writes_are_refused_by_default),
        cmocka_unit_test(run_and_stop_set_the_mode_when_allowed),
        cmocka_unit_test(a_new_name_is_taken_and_new_ranges_make_us_rejoin),
        cmocka_unit_test(the_parameters_the_log_and_echo_are_served),
        cmocka_unit_test(openssl_accepts_our_profile),
        cmocka_unit_test(vendor_messages_are_the_applications_to_answer),
        cmocka_unit_test(a_repeat_is_acknowledged_but_delivered_once),
        cmocka_unit_test(a_new_sequence_version_is_refused_once),
        cmocka_unit_test(a_node_that_returns_is_remembered_unless_it_joins_afresh),
        cmocka_unit_test(many_senders_get_eight_acks_a_turn_and_a_full_buffer_says_so),
        cmocka_unit_test(a_burst_is_taken_only_as_far_as_it_can_be_answered),
        cmocka_unit_test(acks_ride_in_the_last_piece_and_count_in_every_tfl),
        cmocka_unit_test(the_callback_may_close_the_network),
        cmocka_unit_test(a_simulated_node_serves_everything),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
