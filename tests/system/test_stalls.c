/* A healthy device is not blamed for a stall of this host, whenever that comes and however long. */
#include "support/virtual_plant.h"

#define NETWORK(type) "[network n]\ntype = " type "\ninterface = sim\n"
#define DEVICE "[device d]\nnetwork = n\n"
#define SLAVE DEVICE "address = 5\ninputs = 2\noutputs = 2\n"

enum {
    MOMENTS = 12
};

static const fm_time stalls[] = {FM_MS(30), FM_MS(280), FM_MS(1100), FM_SECONDS(12)};

static void assert_nothing_blamed(const struct virtual_plant *plant, fm_time moment, fm_time stall)
{
    assert_true(plant->event_count < RECORDED_EVENTS);
    for (size_t i = 0; i < plant->event_count; i++) {
        const char *message = plant->events[i].message;
        if (strstr(message, "power") != NULL || strstr(message, "check the cable") != NULL) {
            fail_msg("after %d ms at %d us: %s", (int)(stall / FM_MS(1)), (int)(moment / FM_US(1)),
                     message);
        }
    }
}

static void stall_at(const char *text, fm_time moment, fm_time stall)
{
    struct virtual_plant *plant = start_plant(text);
    fm_device *device = device_named(plant, "d");
    set_mode(plant, FM_MODE_RUN);
    run_for(plant, moment);
    assert_ok(fm_sim_stall(plant->master, stall));
    run_ms(plant, 1200);
    await_state(device, FM_STATE_ONLINE, FM_SECONDS(10));
    assert_nothing_blamed(plant, moment, stall);
    free_plant(plant);
}

/* The moments are spread over the start-up, crowd towards its end, and follow it. */
static void sweep(const char *text)
{
    struct virtual_plant *plant = start_plant(text);
    fm_time online = await_state(device_named(plant, "d"), FM_STATE_ONLINE, FM_SECONDS(10));
    free_plant(plant);
    for (size_t i = 0; i < COUNT_OF(stalls); i++) {
        for (int moment = 0; moment < MOMENTS; moment++) {
            stall_at(text, online - (online >> moment), stalls[i]);
            stall_at(text, online + moment * FM_US(1730), stalls[i]);
        }
    }
}

static void on_devicenet(void **state)
{
    (void)state;
    sweep(NETWORK("devicenet") SLAVE);
    sweep(NETWORK("devicenet") SLAVE "connection = cos\n");
    sweep(NETWORK("devicenet") DEVICE "address = 5\ninputs = 20\noutputs = 20\n");
}

static void on_mechatrolink(void **state)
{
    (void)state;
    sweep(NETWORK("mechatrolink") "cycle = 4ms\n" DEVICE "address = 3\n");
    sweep(NETWORK("mechatrolink") "cycle = 4ms\n" DEVICE "address = 3\nprofile = servo\n");
}

static void a_stations_alarm_names_the_stall_only_if_there_was_one(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        start_plant(NETWORK("mechatrolink") "cycle = 4ms\n" DEVICE "address = 3\n");
    fm_device *device = device_named(plant, "d");
    await_state(device, FM_STATE_ONLINE, FM_SECONDS(1));
    assert_ok(fm_sim_stall(plant->master, FM_MS(30)));
    run_ms(plant, 1000);
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, "began no cycle for 3"), 1);
    assert_ok(fm_sim_set_plugged(device, false));
    run_ms(plant, 14);
    assert_ok(fm_sim_set_plugged(device, true));
    run_ms(plant, 100);
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, "check the cable"), 1);
    free_plant(plant);
}

static void on_pnoz(void **state)
{
    (void)state;
    sweep(NETWORK("pnoz") DEVICE);
    sweep(NETWORK("pnoz") "sim_protocol = modbus\n" DEVICE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_devicenet),
        cmocka_unit_test(on_mechatrolink),
        cmocka_unit_test(a_stations_alarm_names_the_stall_only_if_there_was_one),
        cmocka_unit_test(on_pnoz),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
