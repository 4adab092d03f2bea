/* Plant keys, and hosts. */
#include "support/process.h"
#include "support/virtual_plant.h"

#include "pnoz/config.h"

#define ON(interface) "[network safety]\ntype = pnoz\ninterface = " interface "\n"
#define DEVICE "[device guard]\nnetwork = safety\n"

static void the_default_cycle_suits_the_line(void **state)
{
    (void)state;
    static const struct {
        const char *plant_text;
        fm_time cycle;
    } cases[] = {
        {ON("tcp:127.0.0.1:9000") DEVICE, FM_MS(50)},
        {ON("TCP:localhost") "cycle = 200 ms\n" DEVICE, FM_MS(200)},
        {ON("serial:/dev/none") DEVICE, FM_MS(100)},
        {ON("serial:/dev/none") "bitrate = 9600\n" DEVICE, FM_MS(150)},
        /* 86 characters of 12 bits at 19200 bit/s, and 30 ms for the reply. */
        {ON("serial:/dev/none") "cycle = 10ms\n" DEVICE, FM_US(83750)},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct virtual_plant *plant = load_plant(cases[i].plant_text);
        assert_int_equal(fm_network_expected_cycle(network_named(plant, "safety")), cases[i].cycle);
        assert_int_equal(fm_device_input_size(device_named(plant, "guard")), 16);
        assert_int_equal(fm_device_output_size(device_named(plant, "guard")), 16);
        free_plant(plant);
    }
}

static void wrong_interfaces_are_refused(void **state)
{
    (void)state;
    assert_plant_refused(ON("eth0"), "plant.ini:3:");
    assert_plant_refused(ON("eth0"), "write tcp:HOST:PORT, serial:PATH or sim");
    assert_plant_refused(ON("serial:"), "write tcp:HOST:PORT");
    assert_plant_refused(ON("tcp::9000"), "the host must be");
    assert_plant_refused(ON("tcp:[::1]:9000"), "the host must be");
    assert_plant_refused(ON("tcp:127.0.0.1:0"), "from 1 to 65535");
    assert_plant_refused(ON("tcp:127.0.0.1:65536"), "from 1 to 65535");
    assert_plant_refused(ON("tcp:127.0.0.1:"), "from 1 to 65535");
    assert_plant_refused(ON("tcp:127.0.0.256"), "four numbers");
    assert_plant_refused(ON("tcp:9000"), "four numbers");
}

static void keys_that_cannot_work_are_refused(void **state)
{
    (void)state;
    assert_plant_refused(ON("tcp:127.0.0.1") "parity = odd\n", "parity is for a serial line");
    assert_plant_refused(ON("serial:/x") "bitrate = 20000\n", "must be 1200, 2400");
    assert_plant_refused(ON("serial:/x") "bitrate = 1200\n", "set a longer timeout");
    assert_plant_refused(ON("sim") DEVICE "watchdog = 300ms\n", "offers 100ms, 200ms");
    assert_plant_refused(ON("sim") "cycle = 1s\n" DEVICE, "watchdog of 1 s would expire");
    assert_plant_refused(ON("serial:/x") DEVICE "watchdog = 100ms\n", "would expire");
    assert_plant_refused(ON("sim") DEVICE "read_only = yes\nmask = i0\n", "mask has no effect");
    assert_plant_refused(ON("sim") DEVICE "[device two]\nnetwork = safety\n", "guard");
    free_plant(load_plant(ON("sim") "cycle = 5s\n" DEVICE "watchdog = Off\n"));
}

static void a_mask_lists_inputs_and_ranges(void **state)
{
    (void)state;
    struct virtual_plant *plant = load_plant(ON("sim") DEVICE "mask = i0-i5,I12 , i120 - i127\n");
    fm_device *device = device_named(plant, "guard");
    static const char *const wrong[] = {"",   "5",     "i128", "i5-i4",       "i0,",
                                        "o1", "i1 i2", "i1-",  "i4294967297", "i"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        assert_status(fm_device_set(device, "mask", wrong[i]), FM_ERR_BAD_CONFIG);
    }
    const struct pnoz_device_config *config = device->config;
    assert_hex(config->mask.bits, 16, "3F 10 00 00 00 00 00 00 00 00 00 00 00 00 00 FF");
    free_plant(plant);
}

static fm_status resolve(const char *text, const char *hosts, uint32_t *address)
{
    struct tcp_endpoint endpoint;
    struct error error;
    assert_ok(tcp_endpoint_parse(text, 9000, &endpoint, &error));
    assert_int_equal(endpoint.port, 9000);
    fm_status status = tcp_endpoint_resolve(&endpoint, hosts, &error);
    if (status != FM_OK) {
        assert_contains(error.message, "DNS is not used");
    }
    *address = endpoint.address;
    return status;
}

static void names_come_from_the_hosts_file_alone(void **state)
{
    (void)state;
    const char *hosts = scratch_file("hosts", "\n# 127.0.0.5 guard\n::1 guard six\n"
                                              "127.0.0.6 other # guard\n"
                                              "127.0.0.7\tguard.example  Guard\n127.0.0.8 guard");
    uint32_t address = 0;
    assert_ok(resolve("guard", hosts, &address));
    assert_int_equal(address, 0x7F000007);
    assert_ok(resolve("LocalHost", hosts, &address));
    assert_int_equal(address, 0x7F000001);
    assert_ok(resolve("127.1.2.3", hosts, &address));
    assert_int_equal(address, 0x7F010203);
    assert_status(resolve("six", hosts, &address), FM_ERR_NO_INTERFACE);
    assert_status(resolve("guard", scratch_path("absent"), &address), FM_ERR_NO_INTERFACE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_default_cycle_suits_the_line),
        cmocka_unit_test(wrong_interfaces_are_refused),
        cmocka_unit_test(keys_that_cannot_work_are_refused),
        cmocka_unit_test(a_mask_lists_inputs_and_ranges),
        cmocka_unit_test(names_come_from_the_hosts_file_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
