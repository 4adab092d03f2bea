/* Common memory, the validity of inputs, the tables, and the simulated peers. */
#include "flnet/scripted_peers.h"

#include <stdio.h>

#define NETWORK "[network cell]\ntype = flnet\ninterface = sim\naddress = 10\n"
#define DEVICE(name, keys) "[device " name "]\nnetwork = cell\n" keys "\n"

/* Node 2 sends 2504 bytes, in three pieces. */
static struct virtual_plant *start_with_large_peer(const char *keys)
{
    char plant_text[512];
    (void)snprintf(plant_text, sizeof plant_text, "%s%s%s", NETWORK, keys,
                   DEVICE("robot", "address = 2\narea1 = 16+2\narea2 = 64+1250\nsimulate = no"));
    struct virtual_plant *plant = peers_start_plant(plant_text);
    memcpy(peers_of(plant)->at[2].ranges, (uint16_t[]){16, 2, 64, 1250},
           sizeof peers_of(plant)->at[2].ranges);
    return plant;
}

static void assert_filled(const struct virtual_plant *plant, uint8_t fill)
{
    uint8_t expected[2504];
    uint8_t actual[2504];
    memset(expected, fill, sizeof expected);
    (void)fm_device_read(device_named(plant, "robot"), actual, sizeof actual, NULL);
    assert_memory_equal(actual, expected, sizeof expected);
    (void)fm_flnet_get_memory(plant->network, 1, 16, actual, 4);
    (void)fm_flnet_get_memory(plant->network, 2, 64, actual + 4, 2500);
    assert_memory_equal(actual, expected, sizeof expected);
}

/* Digits are pieces, t is a token, o is another node's piece, w waits, and n begins new data. */
static void send_script(struct virtual_plant *plant, const char *script)
{
    for (; *script != '\0'; script++) {
        if (*script == 't') {
            peers_send_token(plant, 2, 20);
        } else if (*script == 'w') {
            run_for(plant, FM_MS(51));
        } else if (*script == 'n') {
            peers_of(plant)->at[2].fill++;
        } else {
            struct datagram piece = *script == 'o' ? peers_piece(plant, 20, 1)
                                                   : peers_piece(plant, 2, (unsigned)*script - '0');
            peers_send(plant, &piece);
        }
    }
    run_for(plant, FM_MS(1));
}

static void split_data_is_applied_whole_or_not_at_all(void **state)
{
    (void)state;
    static const char *const broken[] = {"12t",    "13t",    "23t",    "132t",
                                         "1tn23t", "1on23t", "1wn23t", "12n23t"};
    struct virtual_plant *plant = start_with_large_peer("listen_only = yes\n");
    send_script(plant, "123t");
    assert_filled(plant, 2);
    for (size_t i = 0; i < COUNT_OF(broken); i++) {
        uint64_t drops = fm_network_drops(plant->network, FM_DROP_SEQUENCE);
        peers_of(plant)->at[2].fill = 7;
        send_script(plant, broken[i]);
        assert_filled(plant, 2);
        assert_true(fm_network_drops(plant->network, FM_DROP_SEQUENCE) > drops);
    }
    peers_of(plant)->at[2].fill = 7;
    fm_network_reset_stats(plant->network);
    send_script(plant, "12n112233");
    assert_filled(plant, 8);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_DUPLICATE), 2);
    free_plant(plant);
}

static void our_own_turn_parts_the_pieces_of_two_turns(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_with_large_peer("");
    peers_form_ring(plant);
    peers_of(plant)->at[2].silent = true;
    peers_of(plant)->at[2].fill = 7;
    run_for(plant, FM_MS(40));
    send_script(plant, "1");
    peers_await(plant, TOKEN, FM_MS(15));
    send_script(plant, "n23");
    assert_filled(plant, 2);
    free_plant(plant);
}

static void a_piece_that_comes_during_our_turn_ends_with_it(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_with_large_peer("");
    peers_form_ring(plant);
    peers_forget(plant);
    peers_of(plant)->at[2].silent = true;
    run_for(plant, FM_MS(10));
    peers_of(plant)->at[2].fill = 7;
    struct datagram overtaken = peers_piece(plant, 2, 1);
    peers_send_token(plant, 2, US);
    peers_send(plant, &overtaken);
    peers_forget(plant);
    peers_await(plant, TOKEN, FM_MS(5));
    send_script(plant, "n23");
    assert_filled(plant, 2);
    free_plant(plant);
}

static void a_pause_in_which_we_could_have_been_skipped_parts_pieces_too(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_with_large_peer("token_watchdog = 10ms\n");
    peers_form_ring(plant);
    peers_of(plant)->at[2].silent = true;
    run_for(plant, FM_MS(5));
    send_script(plant, "n1");
    run_for(plant, FM_MS(10));
    send_script(plant, "n23");
    assert_filled(plant, 2);
    free_plant(plant);
}

static void pieces_with_another_header_belong_to_another_turn(void **state)
{
    (void)state;
    static const size_t fields[] = {SNA, V_SEQ, ULS + 1, C_AD1 + 1};
    struct virtual_plant *plant = start_with_large_peer("listen_only = yes\n");
    send_script(plant, "123tn");
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        struct datagram first = peers_piece(plant, 2, 1);
        first.bytes[fields[i]]++;
        peers_send(plant, &first);
        send_script(plant, "23t");
        assert_filled(plant, 2);
    }
    free_plant(plant);
}

static void any_wrong_length_field_drops_the_frame(void **state)
{
    (void)state;
    static const size_t fields[] = {TFL,       TFL + 2, TFL + 3, C_AD1 + 2, C_AD1 + 3, C_AD1 + 6,
                                    C_AD1 + 7, CBN,     TBN,     BSIZE,     BSIZE + 1};
    static const int errors[] = {-1, 1, 2, 20, 64};
    struct virtual_plant *plant = peers_start("listen_only = yes");
    peers_play(plant, 2);
    peers_of(plant)->at[2].fill = 7;
    uint32_t sent = 0;
    for (size_t i = 0; i <= COUNT_OF(fields); i++) {
        for (size_t j = 0; j < COUNT_OF(errors); j++, sent++) {
            struct datagram piece = peers_piece(plant, 2, 1);
            if (i < COUNT_OF(fields)) {
                piece.bytes[fields[i]] = (uint8_t)(piece.bytes[fields[i]] + errors[j]);
            } else {
                piece.length += (size_t)errors[j];
            }
            peers_send(plant, &piece);
        }
    }
    run_for(plant, FM_MS(5));
    assert_inputs(device_named(plant, "robot"), "0202 02020202");
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_MALFORMED) +
                         fm_network_drops(plant->network, FM_DROP_TRUNCATED),
                     sent);
    assert_int_equal(counter(plant->network, 28), sent);
    assert_int_equal(counter(plant->network, 96), sent);
    assert_int_equal(counter(plant->network, 104), COUNT_OF(errors));
    free_plant(plant);
}

static void a_members_dropped_data_is_explained_but_not_at_every_turn(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    struct datagram piece = peers_piece(plant, 2, 1);
    piece.bytes[TFL + 3] = 71;
    for (int second = 0; second < 12; second += 3) {
        peers_send(plant, &piece);
        run_for(plant, FM_SECONDS(3));
    }
    const char *words =
        "cyclic from node 2: dropped, as TFL does not fit the amount of data (TFL 71, BSIZE 70";
    assert_int_equal(count_events(plant, FM_ERR_PROTOCOL, words), 1);
    peers_send(plant, &piece);
    run_for(plant, FM_MS(1));
    assert_int_equal(count_events(plant, FM_ERR_PROTOCOL, words), 2);
    free_plant(plant);
}

static void pieces_must_agree_on_their_total_length(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_with_large_peer("listen_only = yes\n");
    send_script(plant, "123tn");
    for (unsigned wrong = 1; wrong <= 3; wrong++) {
        for (unsigned number = 1; number <= 3; number++) {
            struct datagram piece = peers_piece(plant, 2, number);
            put_be32(piece.bytes + TFL, 64 + 2504 + (number == wrong ? 20 : 0));
            peers_send(plant, &piece);
        }
        send_script(plant, "t");
        assert_filled(plant, 2);
        assert_int_equal(fm_network_drops(plant->network, FM_DROP_MALFORMED), wrong);
    }
    free_plant(plant);
}

static void junk_is_counted_by_its_kind(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    spy_send_hex(plant->spy, CYCLIC_PORT, "47455420");
    spy_send_hex(plant->spy, CYCLIC_PORT, "4641434E 00000040");
    struct datagram message = peers_message(plant, 10000, 2, US, "01");
    message.length--;
    peers_send(plant, &message);
    run_for(plant, FM_MS(5));
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_FOREIGN), 1);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_TRUNCATED), 2);
    assert_int_equal(counter(plant->network, 168), 1);
    assert_null(peers_find_acks(plant));
    free_plant(plant);
}

static void all_of_common_memory_goes_in_17_paced_pieces(void **state)
{
    (void)state;
    static uint8_t outputs[17408];
    struct virtual_plant *plant =
        peers_start_plant(NETWORK DEVICE("me", "address = 10\narea1 = 0+512\narea2 = 0+8192"));
    memset(peers_of(plant)->at[2].ranges, 0, sizeof peers_of(plant)->at[2].ranges);
    peers_form_ring(plant);
    for (size_t i = 0; i < sizeof outputs; i++) {
        outputs[i] = (uint8_t)(i + i / 251);
    }
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_ok(fm_device_write(device_named(plant, "me"), outputs, sizeof outputs));
    peers_await(plant, TOKEN, FM_MS(20));
    peers_forget(plant);
    run_for(plant, FM_MS(5));

    /* What is written during a turn waits for the next. */
    static const uint8_t zeros[sizeof outputs];
    assert_ok(fm_device_write(device_named(plant, "me"), zeros, sizeof zeros));
    run_for(plant, FM_MS(13));
    for (size_t i = 0; i < 17; i++) {
        const struct spied_frame *piece = &plant->spy->frames[i];
        assert_hex(piece->data + TFL, 4, "00004440");
        assert_hex(piece->data + C_AD1, 8, "0000 0200 0000 2000");
        assert_int_equal(piece->data[CBN], i + 1);
        assert_hex(piece->data + TBN, 3, "11 0440");
        assert_int_equal(piece->time - plant->spy->frames[0].time, FM_MS(i));
        assert_memory_equal(piece->data + BODY, outputs + 1024 * i, 1024);
    }
    assert_hex(plant->spy->frames[17].data + TCD, 2, "FDE8");
    free_plant(plant);
}

static void our_status_follows_the_mode_and_the_application(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    write_outputs(device_named(plant, "me"), "11223344 55667788");
    const struct spied_frame *cyclic = peers_await(plant, CYCLIC, FM_MS(2));
    assert_hex(cyclic->data + ULS, 2, "0000");
    assert_hex(cyclic->data + BODY, 8, "00000000 00000000");

    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    assert_ok(fm_flnet_set_upper_status(plant->network, FM_FLNET_UPPER_WARNING | 0x123));
    cyclic = peers_await(plant, CYCLIC, FM_MS(2));
    assert_hex(cyclic->data + ULS, 2, "A123");
    assert_hex(cyclic->data + BODY, 8, "11223344 55667788");
    assert_status(fm_flnet_set_upper_status(plant->network, 0x8000), FM_ERR_OUT_OF_RANGE);
    free_plant(plant);
}

static void after_leaving_the_ring_old_outputs_are_not_sent(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(device_named(plant, "me"), "11223344 55667788");
    peers_of(plant)->at[2].silent = true;
    run_for(plant, FM_SECONDS(1));
    peers_of(plant)->at[2].silent = false;
    peers_form_ring(plant);
    const struct spied_frame *cyclic = peers_await(plant, CYCLIC, FM_MS(2));
    assert_hex(cyclic->data + ULS, 2, "0000");
    assert_hex(cyclic->data + BODY, 8, "00000000 00000000");
    free_plant(plant);
}

static void a_peers_status_decides_whether_its_inputs_are_valid(void **state)
{
    (void)state;
    static const struct {
        uint16_t upper;
        uint8_t link;
        fm_status cause;
        const char *words;
    } cases[] = {
        {0x0000, 0x60, FM_ERR_STALE, "its application is stopped"},
        {0xA001, 0x61, FM_OK, ""},
        {0xC07B, 0x60, FM_ERR_DEVICE_ALARM, "look up code 0x07B"},
        {0x8000, 0x40, FM_ERR_STALE, "marks its data invalid (LKS 0x40)"},
        {0x8000, 0x70, FM_ERR_STALE, "has stalled"},
        {0x8000, 0x60, FM_OK, ""},
    };
    struct virtual_plant *plant = peers_start_ring("");
    fm_device *robot = device_named(plant, "robot");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint8_t data[6];
        fm_status validity = cases[i].cause == FM_OK ? FM_OK : FM_ERR_STALE;
        peers_of(plant)->at[2].upper = cases[i].upper;
        peers_of(plant)->at[2].link = cases[i].link;
        run_for(plant, FM_MS(3));
        assert_device_error(robot, FM_STATE_ONLINE, cases[i].cause, cases[i].words);
        assert_status(fm_device_read(robot, data, sizeof data, NULL), validity);
        assert_status(fm_flnet_get_memory(plant->network, 2, 64, data, 4), validity);
    }
    free_plant(plant);
}

static void a_token_alone_can_invalidate_inputs(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("listen_only = yes");
    peers_play(plant, 2);
    peers_of(plant)->at[2].upper = 0;
    peers_send_token(plant, 2, 20);
    run_for(plant, FM_MS(1));
    uint8_t data[6];
    assert_status(fm_device_read(device_named(plant, "robot"), data, 6, NULL), FM_ERR_STALE);
    assert_status(fm_flnet_get_memory(plant->network, 1, 16, data, 2), FM_ERR_STALE);
    free_plant(plant);
}

static void inputs_that_stop_coming_go_stale(void **state)
{
    (void)state;
    static const char *const keys[] = {"listen_only = yes",
                                       "listen_only = yes\ninput_timeout = 20ms"};
    static const fm_time lifetimes[] = {FM_MS(3 * (2 + 50)), FM_MS(20)};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct virtual_plant *plant = peers_start(keys[i]);
        fm_device *robot = device_named(plant, "robot");
        uint8_t data[6];
        peers_play(plant, 2);
        run_for(plant, lifetimes[i]);
        assert_inputs(robot, "0202 02020202");
        run_for(plant, FM_MS(1));
        assert_status(fm_device_read(robot, data, sizeof data, NULL), FM_ERR_STALE);
        assert_status(fm_flnet_get_memory(plant->network, 1, 16, data, 2), FM_ERR_STALE);
        free_plant(plant);
    }
}

static void other_ranges_than_declared_are_a_fault_that_gives_both(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start_ring("");
    fm_device *robot = device_named(plant, "robot");
    uint8_t data[6];
    peers_of(plant)->at[2].ranges[2] = 100;
    peers_of(plant)->at[2].fill = 9;
    run_for(plant, FM_MS(3));
    assert_device_error(robot, FM_STATE_FAULT, FM_ERR_AREA_MISMATCH,
                        "sends area1 = 16+1, area2 = 100+2, the plant file says area1 = 16+1, "
                        "area2 = 64+2");
    assert_status(fm_device_read(robot, data, sizeof data, NULL), FM_ERR_STALE);
    assert_hex(data, sizeof data, "0202 02020202");
    assert_ok(fm_flnet_get_memory(plant->network, 2, 100, data, 4));
    assert_status(fm_flnet_get_memory(plant->network, 2, 64, data, 4), FM_ERR_STALE);

    peers_of(plant)->at[2].ranges[2] = 64;
    run_for(plant, FM_MS(3));
    assert_inputs(robot, "0909 09090909");

    memset(peers_of(plant)->at[2].ranges, 0, sizeof peers_of(plant)->at[2].ranges);
    peers_of(plant)->at[2].link = 0xC0;
    run_for(plant, FM_MS(3));
    assert_device_error(robot, FM_STATE_FAULT, FM_ERR_AREA_OVERLAP, "overlap another node's");
    free_plant(plant);
}

static void any_part_of_common_memory_can_be_read(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    memcpy(peers_add(plant, 5)->ranges, (uint16_t[]){511, 1, 66, 1},
           sizeof peers_of(plant)->at[5].ranges);
    peers_form_ring(plant);
    uint8_t data[8];
    assert_ok(fm_flnet_get_memory(plant->network, 2, 65, data, 4));
    assert_hex(data, 4, "0202 0505");
    assert_status(fm_flnet_get_memory(plant->network, 2, 64, data, 8), FM_ERR_STALE);
    assert_hex(data, 8, "0202 0202 0505 0000");
    assert_ok(fm_flnet_get_memory(plant->network, 1, 511, data, 2));

    assert_status(fm_flnet_get_memory(plant->network, 1, 511, data, 4), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_flnet_get_memory(plant->network, 2, 8193, data, 0), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_flnet_get_memory(plant->network, 2, 0, data, 3), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_flnet_get_memory(plant->network, 0, 0, data, 2), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_flnet_get_memory(plant->network, 3, 0, data, 2), FM_ERR_OUT_OF_RANGE);
    free_plant(plant);
}

static void the_tables_describe_the_ring(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("");
    run_for(plant, FM_MS(1));
    fm_flnet_node node = node_of(plant->network, 2);
    assert_true(!node.joined && !node.configured && node.failed);
    peers_add(plant, 5)->gap = 3;
    peers_form_ring(plant);

    node = node_of(plant->network, 2);
    assert_true(node.joined && node.configured && !node.failed);
    assert_true(node.area1.start == 16 && node.area1.words == 1 && node.area2.start == 64);
    assert_true(node.upper_status == 0x8000 && node.link_status == 0x60 && node.mode == 0x8200);
    assert_int_equal(node.token_watchdog, FM_MS(50));
    assert_int_equal(node.ip, plant->spy->tap->port.local_address);
    node = node_of(plant->network, 5);
    assert_true(node.joined && !node.configured && !node.failed && node.frame_gap == FM_US(300));
    node = node_of(plant->network, 6);
    assert_true(!node.joined && !node.configured && !node.failed);
    node = node_of(plant->network, US);
    assert_true(node.joined && node.configured && node.allowed_cycle == FM_MS(2));
    assert_string_equal(node.name, "NODE10");

    fm_flnet_ring ring = ring_of(plant->network);
    assert_true(ring.own_node == US && ring.members == 3 && ring.version == 2);
    assert_time(ring.cycle_min, FM_MS(1));
    assert_int_equal(ring.cycle_last, fm_network_stat(plant->network, FM_STAT_CYCLE_LAST));
    assert_int_equal(counter(plant->network, 0),
                     fm_network_stat(plant->network, FM_STAT_FRAMES_SENT));
    assert_int_equal(counter(plant->network, 288), 1);
    assert_string_equal(fm_flnet_counter_name(248), "tokens_reissued");
    assert_true(!fm_flnet_counter_name(249) && !fm_flnet_counter_name(512));
    free_plant(plant);
}

static void the_tables_check_their_arguments(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(NETWORK);
    fm_network *network = network_named(plant, "cell");
    fm_flnet_ring ring = {.size = offsetof(fm_flnet_ring, members), .members = 77};
    fm_flnet_node node = {.size = 0};
    uint8_t log[FM_FLNET_LOG_SIZE];
    assert_status(fm_flnet_get_ring(network, &ring), FM_ERR_WRONG_STATE);
    assert_status(fm_flnet_get_node(network, 1, &node), FM_ERR_WRONG_STATE);
    assert_status(fm_flnet_get_log(network, log, sizeof log), FM_ERR_WRONG_STATE);
    assert_status(fm_flnet_get_memory(network, 1, 0, log, 2), FM_ERR_WRONG_STATE);
    assert_null(fm_flnet_deviation(network, 0));

    assert_ok(fm_master_start(plant->master));
    assert_ok(fm_flnet_get_ring(network, &ring));
    assert_true(ring.own_node == US && ring.members == 77);
    assert_status(fm_flnet_get_node(network, 1, &node), FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_flnet_get_node(network, 0, &node), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_flnet_get_node(network, 255, &node), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_flnet_get_log(network, log, sizeof log - 1), FM_ERR_OUT_OF_RANGE);
    free_plant(plant);
}

static void listening_sends_nothing_and_sees_everything(void **state)
{
    (void)state;
    struct virtual_plant *plant = peers_start("listen_only = yes");
    peers_add(plant, 20)->mode = 0x8300;
    peers_of(plant)->at[20].link = 0x61;
    struct datagram frames[] = {peers_frame(plant, TRIGGER, 2, ALL, 32),
                                peers_frame(plant, PARTICIPATION, 2, ALL, 32),
                                peers_message(plant, 65015, 2, US, "01"), peers_piece(plant, 2, 1)};
    frames[3].bytes[TBN] = 0;
    for (size_t i = 0; i < COUNT_OF(frames); i++) {
        peers_send(plant, &frames[i]);
    }
    for (int i = 0; i < 1000; i++) {
        peers_play(plant, 2);
        run_for(plant, FM_MS(10));
    }
    assert_int_equal(fm_network_state(plant->network), FM_STATE_ONLINE);
    assert_inputs(device_named(plant, "robot"), "0202 02020202");
    assert_device_error(device_named(plant, "me"), FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "not in the ring");
    assert_string_equal(node_of(plant->network, 2).name, "ROBOT");
    fm_flnet_ring ring = ring_of(plant->network);
    assert_true(ring.phase == FM_FLNET_LISTEN_ONLY && ring.members == 2 && ring.own_node == 0);
    assert_int_equal(ring.cycle_last, FM_MS(10));

    assert_contains(fm_flnet_deviation(plant->network, 0), "cyclic from node 2: dropped, as TBN");
    assert_string_equal(fm_flnet_deviation(plant->network, 1),
                        "cyclic from node 20: MODE 0x8300 (ours 0x8200)");
    assert_string_equal(fm_flnet_deviation(plant->network, 4),
                        "token from node 20: LKS 0x61 (ours 0x60)");
    assert_null(fm_flnet_deviation(plant->network, 5));
    assert_status(fm_flnet_send(plant->network, 2, 10000, NULL, 0, 0, NULL, NULL, NULL),
                  FM_ERR_WRONG_STATE);

    run_for(plant, FM_SECONDS(10));
    assert_status(fm_network_error(plant->network, NULL), FM_ERR_NO_RESPONSE);
    assert_true(node_of(plant->network, 20).failed);
    assert_int_equal(plant->spy->count, 0);
    free_plant(plant);
}

static void mistakes_in_the_plant_file_are_refused(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {NETWORK DEVICE("a", "address = 1\narea1 = 500+13"), "area 1 has words 0 to 511"},
        {NETWORK DEVICE("a", "address = 1\narea2 = 8192+0"), "area 2 has words 0 to 8191"},
        {NETWORK DEVICE("a", "address = 1\narea2 = 1+9223372036854775807"), "out of range"},
        {NETWORK DEVICE("a", "address = 1\narea1 = 16"), "expected START+WORDS"},
        {NETWORK DEVICE("a", "address = 1\narea1 = +2"), "area1 = +2 has no start"},
        {NETWORK DEVICE("a", "address = 1\narea1 = -1+2"), "expected START+WORDS"},
        {NETWORK DEVICE("a", "address = 255"), "from 1 to 254"},
        {NETWORK DEVICE("a", "address = 1\narea2 = 0+16") DEVICE("b", "address = 2\narea2 = 15+1"),
         "plant.ini:12: device b: area2 = 15+1 overlaps 0+16 of device a"},
        {NETWORK "ip = 192.168.250\n", "expected an address"},
        {NETWORK "version = 3\n", "version"},
        {NETWORK "frame_gap = 150us\n", "multiple of 100 us"},
        {NETWORK "token_watchdog = 10.5ms\n", "whole number of milliseconds"},
        {NETWORK "node_name = ELEVEN-LONG\n", "node_name"},
        {NETWORK "frame_gap = 5ms\n" DEVICE("me", "address = 10\narea2 = 0+8192"),
         "outlasts the token watchdog"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_plant_refused(cases[i][0], cases[i][1]);
    }
}

static void simulated_peers_mirror_us_without_allocating(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        start_plant(NETWORK DEVICE("me", "address = 10\narea1 = 0+1\narea2 = 0 + 0x2")
                        DEVICE("robot", "address = 2\narea1 = 0x10+1\narea2 = 64+1")
                            DEVICE("press", "address = 200\narea2 = 100+1000"));
    fm_network *network = network_named(plant, "cell");
    fm_device *robot = device_named(plant, "robot");
    assert_int_equal(fm_device_input_size(robot), 4);
    assert_int_equal(fm_device_output_size(device_named(plant, "me")), 6);
    assert_true(await_state(robot, FM_STATE_ONLINE, FM_SECONDS(2)) < FM_MS(1400));

    uint64_t allocations = allocation_count();
    struct recorded_reply reply = {0};
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    write_outputs(device_named(plant, "me"), "1122 33445566");
    assert_ok(fm_flnet_read(network, 2, FM_FLNET_WORDS, 0, 8, 0, record_reply, &reply, NULL));
    run_for(plant, FM_MS(100));
    assert_inputs(robot, "1122 3344");
    assert_sim_outputs(robot, "1122 33445566");
    assert_true(reply.calls == 1 && reply.status == FM_OK);
    assert_in_range(ring_of(network).cycle_last, fm_network_expected_cycle(network) * 95 / 100,
                    fm_network_expected_cycle(network));

    assert_ok(fm_sim_set_plugged(robot, false));
    assert_true(await_state(robot, FM_STATE_OFFLINE, FM_SECONDS(1)) < FM_MS(170));
    assert_int_equal(fm_device_state(device_named(plant, "press")), FM_STATE_ONLINE);
    assert_ok(fm_sim_set_plugged(robot, true));
    await_state(robot, FM_STATE_ONLINE, FM_SECONDS(1));
    assert_int_equal(allocation_count(), allocations);

    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    run_for(plant, FM_MS(20));
    assert_inputs(robot, "0000 0000");
    free_plant(plant);
}

static void a_simulated_peer_lets_go_when_our_node_dies(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(NETWORK DEVICE("me", "address = 10\narea1 = 0+1")
                                                  DEVICE("robot", "address = 2\narea1 = 16+1"));
    fm_device *robot = device_named(plant, "robot");
    uint8_t outputs[2];
    bool live = false;
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_SECONDS(2));
    assert_ok(fm_sim_get_outputs(robot, outputs, sizeof outputs, &live));
    assert_true(live);
    tap_of(network_named(plant, "cell")->node.port)->unplugged = true;
    run_for(plant, FM_MS(200));
    assert_ok(fm_sim_get_outputs(robot, outputs, sizeof outputs, &live));
    assert_false(live);
    free_plant(plant);
}

static void pieces_are_not_joined_across_an_overflow_of_the_socket(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_with_large_peer("");
    peers_form_ring(plant);
    peers_of(plant)->at[2].silent = true;
    run_for(plant, FM_MS(5));
    send_script(plant, "n1");
    node_signal(&plant->network->node, PORT_RX_OVERFLOW, NULL);
    send_script(plant, "n23");
    assert_filled(plant, 2);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pieces_are_not_joined_across_an_overflow_of_the_socket),
        cmocka_unit_test(split_data_is_applied_whole_or_not_at_all),
        cmocka_unit_test(our_own_turn_parts_the_pieces_of_two_turns),
        cmocka_unit_test(a_piece_that_comes_during_our_turn_ends_with_it),
        cmocka_unit_test(a_pause_in_which_we_could_have_been_skipped_parts_pieces_too),
        cmocka_unit_test(pieces_with_another_header_belong_to_another_turn),
        cmocka_unit_test(any_wrong_length_field_drops_the_frame),
        cmocka_unit_test(a_members_dropped_data_is_explained_but_not_at_every_turn),
        cmocka_unit_test(pieces_must_agree_on_their_total_length),
        cmocka_unit_test(junk_is_counted_by_its_kind),
        cmocka_unit_test(all_of_common_memory_goes_in_17_paced_pieces),
        cmocka_unit_test(our_status_follows_the_mode_and_the_application),
        cmocka_unit_test(after_leaving_the_ring_old_outputs_are_not_sent),
        cmocka_unit_test(a_peers_status_decides_whether_its_inputs_are_valid),
        cmocka_unit_test(a_token_alone_can_invalidate_inputs),
        cmocka_unit_test(inputs_that_stop_coming_go_stale),
        cmocka_unit_test(other_ranges_than_declared_are_a_fault_that_gives_both),
        cmocka_unit_test(any_part_of_common_memory_can_be_read),
        cmocka_unit_test(the_tables_describe_the_ring),
        cmocka_unit_test(the_tables_check_their_arguments),
        cmocka_unit_test(listening_sends_nothing_and_sees_everything),
        cmocka_unit_test(mistakes_in_the_plant_file_are_refused),
        cmocka_unit_test(simulated_peers_mirror_us_without_allocating),
        cmocka_unit_test(a_simulated_peer_lets_go_when_our_node_dies),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
