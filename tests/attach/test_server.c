/* The master's side, in virtual time, against clients that speak the protocol byte by byte. */
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "attach/server.h"
#include "plant.h"
#include "support/virtual_plant.h"

enum {
    IO,
    TIMED,
    TYPES = 64,
    DROPPED = -1,
    UNANSWERED = -2,
};

struct raw_client {
    struct virtual_plant *plant;
    int fd;
    unsigned received[TYPES];
    int status; /* of the latest DONE */
    int64_t lost_cycles;
    struct writer request;
    uint8_t bytes[256];
};

static struct virtual_plant *start_running(const char *plant_text)
{
    struct virtual_plant *plant = start_plant(plant_text);
    await_state(device_named(plant, "io"), FM_STATE_ONLINE, FM_SECONDS(5));
    await_state(device_named(plant, "timed"), FM_STATE_ONLINE, FM_SECONDS(5));
    write_outputs(device_named(plant, "io"), "11 22");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    run_for(plant, FM_MS(20));
    return plant;
}

static void connect_raw(struct raw_client *client, struct virtual_plant *plant)
{
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends), 0);
    *client = (struct raw_client){.plant = plant, .fd = ends[0], .status = UNANSWERED};
    server_adopt(plant->master->server, ends[1], 77);
}

static int drain(struct raw_client *client)
{
    static uint8_t bytes[ATTACH_MESSAGE_MAX];
    ssize_t length = 0;
    while ((length = recv(client->fd, bytes, sizeof bytes, 0)) > 0) {
        for (struct reader message = {bytes, (size_t)length, false}; message.left > 0;) {
            uint32_t type = 0;
            struct reader record;
            assert_true(read_record(&message, &type, &record) && type < TYPES);
            client->received[type]++;
            if (type == RECORD_DONE) {
                client->status = (int)read_status(&record);
            } else if (type == RECORD_LOSSES) {
                (void)read_number(&record);
                client->lost_cycles = read_number(&record);
            }
        }
    }
    return length == 0 || errno != EAGAIN ? DROPPED : client->status;
}

static struct writer *begin(struct raw_client *client, enum record_type type)
{
    client->status = UNANSWERED;
    client->request = (struct writer){.bytes = client->bytes, .capacity = sizeof client->bytes};
    write_begin(&client->request, type);
    write_number(&client->request, fm_master_now(client->plant->master));
    return &client->request;
}

static bool post(struct raw_client *client)
{
    write_end(&client->request);
    return send(client->fd, client->bytes, client->request.length, MSG_NOSIGNAL) > 0;
}

static int ask(struct raw_client *client)
{
    assert_true(post(client));
    run_for(client->plant, FM_MS(20));
    return drain(client);
}

static void greet(struct raw_client *client, struct virtual_plant *plant)
{
    connect_raw(client, plant);
    write_number(begin(client, REQUEST_HELLO), ATTACH_VERSION);
    assert_int_equal(ask(client), FM_OK);
}

static void prepare_force(struct raw_client *client, int device, const char *values,
                          const char *mask, fm_time lifetime)
{
    struct writer *request = begin(client, REQUEST_FORCE);
    uint8_t bytes[4];
    write_number(request, device);
    write_number(request, lifetime);
    write_bytes(request, bytes, from_hex(values, bytes, sizeof bytes));
    write_bytes(request, bytes, from_hex(mask, bytes, sizeof bytes));
}

static int force(struct raw_client *client, int device, const char *values, const char *mask)
{
    prepare_force(client, device, values, mask, 0);
    return ask(client);
}

static void prepare_item(struct raw_client *client, const char *item, const char *value)
{
    struct writer *request = begin(client, value != NULL ? REQUEST_WRITE : REQUEST_READ);
    write_number(request, 0);
    write_number(request, 0);
    write_number(request, 3);
    write_text(request, item);
    if (value != NULL) {
        write_text(request, value);
    }
}

static void assert_sent(struct virtual_plant *plant, const char *device, const char *hex)
{
    run_for(plant, FM_MS(10));
    assert_sim_outputs(device_named(plant, device), hex);
}

static void attaching_is_off_by_default(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant("[network safety]\ntype = pnoz\ninterface = sim\n"
                                              "[device guard]\nnetwork = safety\n");
    assert_null(plant->master->server);
    assert_status(fm_master_set_attach(plant->master, FM_ATTACH_READ, NULL), FM_ERR_WRONG_STATE);
    free_plant(plant);
}

static void the_greeting_has_these_bytes(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(ATTACH_PLANT("read", "2ms"));
    struct raw_client client;
    connect_raw(&client, plant);
    uint8_t bytes[ATTACH_MESSAGE_MAX];
    size_t length = from_hex("18000000 01000000 0000000000000000 0100000000000000", bytes, 24);
    assert_int_equal(send(client.fd, bytes, length, 0), length);
    run_for(plant, FM_MS(20));
    ssize_t received = recv(client.fd, bytes, sizeof bytes, 0);
    assert_true(received > 100);
    assert_hex(bytes, 16, "18000000 21000000 0100000000000000");
    assert_hex(bytes + 28, 19, "30000000 0700000000000000 6D6F74696F6E00");
    assert_hex(bytes + received - 25, 25, "19000000 20000000 0000000000000000 0100000000000000 00");
    close(client.fd);
    free_plant(plant);
}

static void another_version_and_a_seventeenth_client_are_told_why(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(ATTACH_PLANT("read", "2ms"));
    struct raw_client clients[ATTACH_CLIENTS + 1];
    connect_raw(clients, plant);
    write_number(begin(clients, REQUEST_HELLO), ATTACH_VERSION + 1);
    assert_int_equal(ask(clients), DROPPED);
    assert_int_equal(clients->status, FM_ERR_VERSION_MISMATCH);
    close(clients->fd);

    for (size_t i = 0; i <= ATTACH_CLIENTS; i++) {
        connect_raw(&clients[i], plant);
    }
    assert_int_equal(drain(&clients[ATTACH_CLIENTS]), DROPPED);
    assert_int_equal(clients[ATTACH_CLIENTS].status, FM_ERR_BUSY);

    /* Those that never greet do not keep their places. */
    run_for(plant, FM_MS(1900));
    assert_int_equal(drain(clients), UNANSWERED);
    run_for(plant, FM_MS(200));
    for (size_t i = 0; i <= ATTACH_CLIENTS; i++) {
        assert_int_equal(drain(&clients[i]), DROPPED);
        close(clients[i].fd);
    }
    free_plant(plant);
}

static void junk_costs_a_client_its_connection(void **state)
{
    (void)state;
    static const char *const junk[] = {
        "01",
        "04000000 03000000",
        "FFFFFFFF 03000000 0000000000000000",
        "10000000 03000000 0000000000000000 00",               /* more than one record */
        "18000000 01000000 0000000000000000 0100000000000000", /* a second HELLO */
        "18000000 04000000 0000000000000000 0200000000000000", /* no such device */
        "18000000 05000000 0000000000000000 FFFFFFFFFFFFFFFF", /* no such network */
    };
    struct virtual_plant *plant = start_running(ATTACH_PLANT("write", "2ms"));
    static uint8_t bytes[ATTACH_MESSAGE_MAX + 1];
    for (size_t i = 0; i <= COUNT_OF(junk); i++) {
        struct raw_client client;
        greet(&client, plant);
        size_t length = i < COUNT_OF(junk) ? from_hex(junk[i], bytes, sizeof bytes) : sizeof bytes;
        assert_int_equal(send(client.fd, bytes, length, 0), length);
        run_for(plant, FM_MS(20));
        assert_int_equal(drain(&client), DROPPED);
        close(client.fd);
    }
    struct raw_client client;
    greet(&client, plant);
    assert_int_equal(force(&client, IO, "FF", "FF"), DROPPED);
    close(client.fd);
    assert_sent(plant, "io", "11 22");
    free_plant(plant);
}

static void reading_clients_can_change_nothing(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(ATTACH_PLANT("read", "2ms"));
    struct raw_client client;
    greet(&client, plant);
    assert_int_equal(force(&client, IO, "FF FF", "FF FF"), FM_ERR_PERMISSION);
    prepare_item(&client, "anything", "1");
    assert_int_equal(ask(&client), FM_ERR_PERMISSION);
    assert_sent(plant, "io", "11 22");

    /* Nor does a client's mistake replace the application's latest error. */
    assert_status(fm_master_start(plant->master), FM_ERR_WRONG_STATE);
    prepare_item(&client, "no-such-item", NULL);
    assert_true(ask(&client) > 0);
    assert_contains(fm_master_error(plant->master), "already started");
    close(client.fd);
    free_plant(plant);
}

static void a_force_changes_its_bits_and_never_overrides_idle(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(ATTACH_PLANT("write", "2ms"));
    fm_device *io = device_named(plant, "io");
    struct raw_client client;
    greet(&client, plant);
    assert_int_equal(force(&client, IO, "FE FF", "0F 00"), FM_OK);
    assert_sent(plant, "io", "1E 22");
    write_outputs(io, "31 44");
    assert_sent(plant, "io", "3E 44");
    assert_int_equal(count_events(plant, FM_OK, "are forced by process 77"), 1);
    uint8_t mask[] = {0xAA, 0xAA, 0xAA};
    assert_true(fm_device_forced(io, NULL, mask, 1));
    assert_hex(mask, sizeof mask, "0F AA AA");
    assert_true(fm_device_forced(io, NULL, mask, sizeof mask));
    assert_hex(mask, sizeof mask, "0F 00 AA");

    fm_device_set_mode(io, FM_MODE_IDLE);
    assert_sent(plant, "io", "00 00");
    fm_device_set_mode(io, FM_MODE_RUN);
    assert_sent(plant, "io", "3E 44");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_IDLE));
    assert_sent(plant, "io", "00 00");
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));

    write_outputs(device_named(plant, "timed"), "01 02");
    assert_int_equal(force(&client, TIMED, "AA BB", "FF 00"), FM_OK);
    assert_sent(plant, "timed", "AA 02");
    assert_false(fm_device_expired(device_named(plant, "timed")));
    run_for(plant, FM_MS(100));
    assert_true(fm_device_expired(device_named(plant, "timed")));
    assert_sent(plant, "timed", "00 00");

    struct raw_client other;
    greet(&other, plant);
    assert_int_equal(force(&other, IO, "00 00", "FF FF"), FM_ERR_BUSY);
    assert_int_equal(force(&other, IO, "", ""), FM_ERR_BUSY);
    assert_int_equal(force(&client, IO, "", ""), FM_OK);
    assert_sent(plant, "io", "31 44");
    close(other.fd);
    close(client.fd);
    free_plant(plant);
}

static void a_force_ends_with_its_client_its_silence_or_its_lifetime(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(ATTACH_PLANT("write", "2ms"));
    struct raw_client client;
    greet(&client, plant);
    assert_int_equal(force(&client, IO, "AA BB", "FF FF"), FM_OK);
    for (int i = 0; i < 3; i++) {
        begin(&client, REQUEST_KEEP_ALIVE);
        assert_true(post(&client));
        run_for(plant, FM_MS(1970));
        assert_sent(plant, "io", "AA BB");
    }
    run_for(plant, FM_MS(20));
    assert_sent(plant, "io", "11 22");
    assert_int_equal(count_events(plant, FM_OK, "process 77 has fallen silent"), 1);

    prepare_force(&client, IO, "AA BB", "FF FF", FM_MS(50));
    assert_int_equal(ask(&client), FM_OK);
    assert_sent(plant, "io", "AA BB");
    run_for(plant, FM_MS(20));
    assert_sent(plant, "io", "11 22");

    assert_int_equal(force(&client, IO, "AA BB", "FF FF"), FM_OK);
    close(client.fd);
    run_for(plant, FM_MS(10));
    assert_sent(plant, "io", "11 22");
    assert_int_equal(count_events(plant, FM_OK, "process 77 has gone"), 1);
    free_plant(plant);
}

static void a_request_that_waited_out_a_stall_is_not_acted_on(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(ATTACH_PLANT("write", "2ms"));
    struct raw_client client;
    greet(&client, plant);
    prepare_force(&client, IO, "AA BB", "FF FF", 0);
    assert_true(post(&client));
    assert_ok(fm_sim_stall(plant->master, FM_MS(2100)));
    run_for(plant, FM_MS(20));
    assert_int_equal(drain(&client), FM_ERR_TIMEOUT);
    assert_int_equal(count_events(plant, FM_OK, "forced"), 0);
    close(client.fd);
    free_plant(plant);
}

static void floods_are_throttled_without_an_allocation(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(ATTACH_PLANT("write", "1ms"));
    fm_network *network = network_named(plant, "motion");
    struct raw_client clients[ATTACH_CLIENTS];
    uint64_t allocations = allocation_count();
    for (size_t i = 0; i < ATTACH_CLIENTS; i++) {
        greet(&clients[i], plant);
        write_number(begin(&clients[i], i % 2 == 0 ? REQUEST_FOLLOW : REQUEST_CAPTURE), 0);
        assert_int_equal(ask(&clients[i]), FM_OK);
    }
    assert_int_equal(force(clients, IO, "AA BB", "FF FF"), FM_OK);
    fm_network_reset_stats(network);
    for (int step = 0; step < 10; step++) {
        for (size_t i = 0; i < ATTACH_CLIENTS; i++) {
            for (begin(&clients[i], REQUEST_STATE); post(&clients[i]);) {
            }
        }
        run_for(plant, FM_MS(10));
        for (size_t i = 0; i < ATTACH_CLIENTS; i++) {
            assert_int_equal(drain(&clients[i]), FM_OK);
        }
    }
    for (size_t i = 0; i < ATTACH_CLIENTS; i++) {
        assert_in_range(clients[i].received[RECORD_MASTER_STATE], 45, 101); /* one a turn */
        close(clients[i].fd);
    }
    assert_in_range(fm_network_stat(network, FM_STAT_CYCLES), 99, 101);
    run_for(plant, FM_MS(20));
    assert_int_equal(allocation_count(), allocations);
    free_plant(plant);
}

static void a_client_that_stops_reading_loses_counted_cycles_and_then_its_place(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(ATTACH_PLANT("read", "2ms"));
    fm_network *network = network_named(plant, "motion");
    struct raw_client client;
    greet(&client, plant);
    write_number(begin(&client, REQUEST_FOLLOW), IO);
    assert_int_equal(ask(&client), FM_OK);
    int64_t before = fm_network_stat(network, FM_STAT_CYCLES) - client.received[RECORD_CYCLE];
    int small = 4096;
    assert_int_equal(setsockopt(plant->master->server->clients[0].fd, SOL_SOCKET, SO_SNDBUF, &small,
                                sizeof small),
                     0);
    run_for(plant, FM_SECONDS(1));
    int large = 1 << 17;
    assert_int_equal(setsockopt(plant->master->server->clients[0].fd, SOL_SOCKET, SO_SNDBUF, &large,
                                sizeof large),
                     0);
    for (int i = 0; i < 5; i++) {
        assert_int_equal(drain(&client), FM_OK);
        run_for(plant, FM_MS(10));
    }
    drain(&client);
    int64_t cycles = fm_network_stat(network, FM_STAT_CYCLES) - before;
    assert_true(client.lost_cycles > 100);
    /* Both counts lack the few cycles that are still being gathered. */
    assert_in_range(client.received[RECORD_CYCLE] + client.lost_cycles, cycles - 8, cycles + 8);

    run_for(plant, FM_SECONDS(36));
    assert_int_equal(drain(&client), DROPPED);
    assert_int_equal(fm_network_stat(network, FM_STAT_OVERRUNS), 0);
    close(client.fd);
    free_plant(plant);
}

static void clients_leave_the_application_half_of_the_operations(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(ATTACH_PLANT("read", "2ms"));
    struct raw_client clients[3];
    for (size_t i = 0; i < COUNT_OF(clients); i++) {
        greet(&clients[i], plant);
    }
    for (size_t i = 0; i < COUNT_OF(clients); i++) {
        struct writer *request = begin(&clients[i], REQUEST_READ);
        write_number(request, 0);
        write_number(request, FM_SECONDS(10));
        write_number(request, 0x20); /* where nobody answers */
        write_text(request, "id:1");
        assert_int_equal(ask(&clients[i]), i < 2 ? FM_OK : FM_ERR_BUSY);
    }
    close(clients[0].fd);
    run_for(plant, FM_MS(20));
    assert_int_equal(ask(&clients[2]), FM_OK);
    close(clients[1].fd);
    close(clients[2].fd);
    free_plant(plant);
}

static void a_turn_waits_for_the_end_of_the_hosts_cycle(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(ATTACH_PLANT("write", "2ms"));
    assert_ok(fm_network_set(network_named(plant, "motion"), "clock", "host"));
    assert_ok(fm_master_start(plant->master));
    for (int i = 0; i < 1000 && fm_device_state(device_named(plant, "io")) != FM_STATE_ONLINE;
         i++) {
        assert_ok(fm_sim_stall(plant->master, FM_MS(2)));
        assert_ok(fm_master_exchange(plant->master, FM_MS(2)));
    }
    struct raw_client client;
    connect_raw(&client, plant);
    write_number(begin(&client, REQUEST_HELLO), ATTACH_VERSION);
    assert_true(post(&client));
    assert_ok(fm_sim_stall(plant->master, FM_MS(2)));
    fm_time called = fm_master_now(plant->master);
    assert_ok(fm_master_exchange(plant->master, FM_MS(2)));
    assert_ok(fm_master_dispatch(plant->master));
    assert_int_equal(drain(&client), FM_OK);
    assert_true(fm_master_now(plant->master) > called);
    assert_int_equal(plant->master->server->last_request, fm_master_now(plant->master));
    close(client.fd);
    free_plant(plant);
}

static void turns_follow_the_ends_of_a_fast_cycle_at_whatever_phase_a_client_comes(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_running(ATTACH_PLANT("read", "1ms"));
    const fm_network *network = network_named(plant, "motion");
    for (int phase = 0; phase < 10; phase++) {
        struct raw_client client;
        run_for(plant, FM_MS(100) + FM_US(100));
        greet(&client, plant);
        for (int turn = 0; turn < 20; turn++) {
            (void)begin(&client, REQUEST_STATE);
            assert_true(post(&client));
            run_for(plant, FM_MS(3));
            assert_int_equal(drain(&client), FM_OK);
            fm_time gap = network->stats.last_end - plant->master->server->last_request;
            assert_int_equal(gap % FM_MS(1), 0);
        }
        close(client.fd);
    }
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(turns_follow_the_ends_of_a_fast_cycle_at_whatever_phase_a_client_comes),
        cmocka_unit_test(attaching_is_off_by_default),
        cmocka_unit_test(the_greeting_has_these_bytes),
        cmocka_unit_test(another_version_and_a_seventeenth_client_are_told_why),
        cmocka_unit_test(junk_costs_a_client_its_connection),
        cmocka_unit_test(reading_clients_can_change_nothing),
        cmocka_unit_test(a_force_changes_its_bits_and_never_overrides_idle),
        cmocka_unit_test(a_force_ends_with_its_client_its_silence_or_its_lifetime),
        cmocka_unit_test(a_request_that_waited_out_a_stall_is_not_acted_on),
        cmocka_unit_test(floods_are_throttled_without_an_allocation),
        cmocka_unit_test(a_client_that_stops_reading_loses_counted_cycles_and_then_its_place),
        cmocka_unit_test(clients_leave_the_application_half_of_the_operations),
        cmocka_unit_test(a_turn_waits_for_the_end_of_the_hosts_cycle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
