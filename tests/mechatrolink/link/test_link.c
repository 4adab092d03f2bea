/* An application's own link, in real time. */
#include "mechatrolink/helpers.h"

#include <sys/eventfd.h>
#include <unistd.h>

#define PLANT(keys)                                                                                \
    "[network line]\ntype = mechatrolink\ninterface = custom\n" keys UNIT                          \
    "extended_address = 1\nbytes = 16\n"
#define LIMIT FM_SECONDS(20)

/* A card with an interrupt, and one station that echoes its commands. */
struct card {
    int fd;
    fm_master *master;
    fm_device *unit;
    unsigned opens, closes, cycles;
    fm_status open_result, cycle_result, send_result, receive_result;
    bool has_response;
    fm_mechatrolink_report response;
    fm_mechatrolink_report extra;
};

static void interrupt(const struct card *card)
{
    assert_int_equal(eventfd_write(card->fd, 1), 0);
}

static fm_status open_card(void *user, const fm_network *network, int *fd)
{
    struct card *card = user;
    assert_int_equal(fm_mechatrolink_station(fm_network_device(network, 0)), 0x0103);
    card->opens += card->open_result == FM_OK;
    *fd = card->fd;
    return card->open_result;
}

static fm_status start_cycle(void *user)
{
    struct card *card = user;
    card->cycles++;
    return card->cycle_result;
}

static fm_status send_command(void *user, unsigned station, const uint8_t *command, size_t length)
{
    struct card *card = user;
    assert_true(station == 0x0103 && length == 16);
    card->response = (fm_mechatrolink_report){
        .news = FM_MECHATROLINK_RESPONSE, .station = station, .length = length};
    memcpy(card->response.response, command, length);
    card->response.response[2] = 0x04;
    card->has_response = true;
    interrupt(card);
    return card->send_result;
}

static fm_status receive(void *user, fm_mechatrolink_report *report)
{
    struct card *card = user;
    eventfd_t count = 0;
    (void)eventfd_read(card->fd, &count);
    *report = card->has_response ? card->response : card->extra;
    if (!card->has_response) {
        card->extra.news = FM_MECHATROLINK_NOTHING;
    }
    card->has_response = false;
    return card->receive_result;
}

static void close_card(void *user)
{
    ((struct card *)user)->closes++;
}

static const char *explain(void *user)
{
    (void)user;
    return "the card\nis on fire";
}

static const fm_mechatrolink_link driver = {sizeof driver, open_card,  start_cycle, send_command,
                                            receive,       close_card, explain};

static fm_network *load(struct card *card, const char *plant)
{
    *card = (struct card){.fd = eventfd(0, EFD_NONBLOCK)};
    assert_ok(fm_master_create(NULL, &card->master));
    assert_ok(fm_master_load_text(card->master, "plant.ini", plant, strlen(plant)));
    card->unit = fm_master_find_device(card->master, "unit");
    return fm_master_network(card->master, 0);
}

static fm_network *start(struct card *card, const char *plant)
{
    fm_network *network = load(card, plant);
    assert_ok(fm_mechatrolink_set_link(network, &driver, card));
    assert_ok(fm_master_start(card->master));
    await_state(card->unit, FM_STATE_ONLINE, LIMIT);
    return network;
}

static void finish(struct card *card)
{
    fm_master_destroy(card->master);
    assert_int_equal(card->closes, card->opens);
    close(card->fd);
}

static void tell(struct card *card, fm_mechatrolink_report report)
{
    card->extra = report;
    interrupt(card);
    while (card->extra.news != FM_MECHATROLINK_NOTHING) {
        assert_ok(fm_master_run_for(card->master, FM_US(100)));
    }
}

static void requests_and_errors_pass_through_the_link(void **state)
{
    (void)state;
    struct card card;
    struct recorded_reply reply = {0};
    fm_network *network = start(&card, PLANT(""));
    assert_ok(fm_mechatrolink_command(network, 0x0103, 0x04, "\x07", 1, LIMIT, record_reply, &reply,
                                      NULL));
    await_reply(card.master, &reply);
    assert_true(reply.status == FM_OK && reply.length == 16 && reply.data[4] == 7);
    assert_true(card.cycles > 10);

    tell(&card, (fm_mechatrolink_report){.news = FM_MECHATROLINK_DAMAGED});
    tell(&card,
         (fm_mechatrolink_report){.news = FM_MECHATROLINK_RESPONSE, .station = 3, .length = 65});
    assert_int_equal(fm_network_drops(network, FM_DROP_CHECKSUM), 1);
    assert_int_equal(fm_network_drops(network, FM_DROP_MALFORMED), 1);
    assert_status(fm_mechatrolink_set_link(network, &driver, &card), FM_ERR_WRONG_STATE);
    finish(&card);
}

static void a_failing_link_is_closed_and_opened_again(void **state)
{
    (void)state;
    struct card card;
    start(&card, PLANT(""));
    fm_status *results[] = {&card.cycle_result, &card.send_result, &card.receive_result};
    static const char *const words[] = {"cannot start a cycle: the card?is on fire", "cannot send",
                                        "cannot receive"};
    for (size_t i = 0; i < COUNT_OF(results); i++) {
        *results[i] = FM_ERR_SYSTEM;
        await_state(card.unit, FM_STATE_OFFLINE, LIMIT);
        assert_device_error(card.unit, FM_STATE_OFFLINE, FM_ERR_SYSTEM, words[i]);
        *results[i] = FM_OK;
        await_state(card.unit, FM_STATE_ONLINE, LIMIT);
        assert_int_equal(card.opens, i + 2);
    }
    finish(&card);
}

/* The master's own timer cannot start more than one cycle in each 64 ms, however late it runs. */
static void the_cards_ticks_start_the_cycles(void **state)
{
    (void)state;
    struct card card;
    fm_network *network = load(&card, PLANT("cycle = 64ms\n"));
    assert_ok(fm_mechatrolink_set_link(network, &driver, &card));
    assert_ok(fm_master_start(card.master));
    fm_time began = fm_master_now(card.master);
    for (int i = 0; i < 300; i++) {
        tell(&card, (fm_mechatrolink_report){.news = FM_MECHATROLINK_TICK});
    }
    assert_true(card.cycles > 100 + (fm_master_now(card.master) - began) / FM_MS(64));
    assert_int_equal(fm_device_state(card.unit), FM_STATE_ONLINE);

    /* Without ticks it goes on by itself. */
    for (unsigned before = card.cycles; card.cycles < before + 2;) {
        assert_true(fm_master_now(card.master) - began < 2 * LIMIT);
        assert_ok(fm_master_run_for(card.master, FM_MS(10)));
    }
    finish(&card);
}

static void a_missing_or_faulty_driver_is_refused(void **state)
{
    (void)state;
    struct card card;
    fm_network *network = load(&card, PLANT(""));
    assert_status(fm_master_start(card.master), FM_ERR_NO_INTERFACE);
    assert_contains(fm_master_error(card.master), "fm_mechatrolink_set_link()");

    fm_mechatrolink_link faulty = driver;
    faulty.send = NULL;
    assert_status(fm_mechatrolink_set_link(network, &faulty, &card), FM_ERR_INVALID_ARGUMENT);
    assert_ok(fm_mechatrolink_set_link(network, &driver, &card));
    card.open_result = FM_ERR_PERMISSION;
    assert_status(fm_master_start(card.master), FM_ERR_PERMISSION);
    assert_contains(fm_master_error(card.master), "cannot open it: the card");

    assert_ok(fm_network_set(network, "interface", "sim"));
    assert_status(fm_mechatrolink_set_link(network, &driver, &card), FM_ERR_INVALID_ARGUMENT);
    finish(&card);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_and_errors_pass_through_the_link),
        cmocka_unit_test(a_failing_link_is_closed_and_opened_again),
        cmocka_unit_test(the_cards_ticks_start_the_cycles),
        cmocka_unit_test(a_missing_or_faulty_driver_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
