/* What the scanner cannot take for granted: that silence means absence, and what a device is. */
#include <fieldmaster/items.h>

#include "devicenet/helpers.h"

#define FOUR_BYTES POLLED("d", 5, 4, 4)
#define ASK_TYPE "0E010102"

static unsigned last_found;

static void note_address(const fm_finding *finding, void *unused)
{
    (void)unused;
    last_found = finding->address;
}

static void a_scan_whose_frames_keep_expiring_does_not_pass_for_whole(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 63, 2, 1) UNLISTED);
    struct recorded_reply *reply = fresh_reply(plant);
    await_network(plant);
    assert_ok(fm_network_discover(plant->network, note_address, 0, record_reply, reply, NULL));
    for (int i = 0; reply->calls == 0; i++) {
        assert_true(i < 100);
        run_ms(plant, 1); /* the frames for the first few addresses leave */
        assert_ok(fm_sim_stall(plant->master, FM_MS(1100)));
    }
    assert_int_equal(last_found, 0);
    assert_status(reply->status, FM_ERR_TIMEOUT);
    assert_contains(reply->message, "the scan may have missed nodes");
    assert_contains(reply->message, "some of our frames could not be sent in time");

    assert_ok(fm_network_discover(plant->network, note_address, 0, record_reply, fresh_reply(plant),
                                  NULL));
    await_reply(plant->master, reply);
    assert_ok(reply->status);
    assert_int_equal(last_found, 63);
    free_plant(plant);
}

static size_t warnings_of(const char *plant_text, size_t questions)
{
    struct virtual_plant *plant = devicenet_start(plant_text);
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(4));
    run_ms(plant, 100);
    assert_int_equal(
        count_frames(plant, "42C#00" ASK_TYPE) + count_frames(plant, "42C#40" ASK_TYPE), questions);
    size_t count = count_events(plant, FM_ERR_BAD_CONFIG, "this AC drive has no idle_outputs");
    free_plant(plant);
    return count;
}

static void a_drive_is_known_by_the_type_that_it_reports(void **state)
{
    (void)state;
    assert_int_equal(warnings_of(NETWORK FOUR_BYTES "sim_model = dnet64\n", 1), 1);
    assert_int_equal(warnings_of(NETWORK FOUR_BYTES "sim_model = dnet64\ndevice_type = 2\n", 1), 1);
    assert_int_equal(
        warnings_of(NETWORK FOUR_BYTES "sim_model = dnet64\nidle_outputs = 00000000\n", 0), 0);
    assert_int_equal(warnings_of(NETWORK FOUR_BYTES, 1), 0);
    assert_int_equal(warnings_of(NETWORK POLLED("d", 5, 4, 2), 0), 0);
}

static bool hide_type(struct packet *packet, void *hidden)
{
    bool asks = packet->id == 0x42C && packet->length == 5 &&
                memcmp(packet->data + 1, "\x0E\x01\x01\x02", 4) == 0;
    *(unsigned *)hidden += asks;
    return !asks;
}

static void a_device_that_will_not_tell_its_type_loses_nothing(void **state)
{
    (void)state;
    unsigned hidden = 0;
    struct virtual_plant *plant = devicenet_start(NETWORK FOUR_BYTES);
    filter_frames(plant, hide_type, &hidden);
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(3));
    forget_records(plant);
    run_ms(plant, 15000);
    assert_int_equal(hidden, 1);
    assert_int_equal(plant->event_count, 0);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_scan_whose_frames_keep_expiring_does_not_pass_for_whole),
        cmocka_unit_test(a_drive_is_known_by_the_type_that_it_reports),
        cmocka_unit_test(a_device_that_will_not_tell_its_type_loses_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
