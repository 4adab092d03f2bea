/* role = slave, against frames that real masters were seen to send, and against our own scanner. */
#include <fieldmaster/eds.h>
#include <stdio.h>
#include <unistd.h>

#include "devicenet/helpers.h"

#define SLAVE(mac, in, out)                                                                        \
    NETWORK "role = slave\naddress = " #mac "\nserial = 0x12345678\n" POLLED("d", mac, in, out)
#define IDENTITY                                                                                   \
    "vendor = 99\ndevice_type = 7\nproduct_code = 300\nrevision = 2.5\nproduct_name = Cell PC\n"

static struct virtual_plant *start_slave(const char *plant_text)
{
    struct virtual_plant *plant = devicenet_start(plant_text);
    await_network(plant);
    set_mode(plant, FM_MODE_RUN);
    return plant;
}

/* The published start-up of an Allen-Bradley 1790D block by a PLC at MAC 0. */
static void replay_plc(struct virtual_plant *plant)
{
    assert_ignored(plant, "407#00010092396060 780#024B0234 780#024B0234");
    assert_answer(plant, "416#004B03010100", "413#00CB00");
    assert_answer(plant, "414#004B03010200", "413#00CB00");
    assert_answer(plant, "414#000E010101", "413#008E6300");
    assert_answer(plant, "414#000E010102", "413#008E0700");
    assert_answer(plant, "414#000E010103", "413#008E2C01");
    assert_answer(plant, "414#000E010104", "413#008E0205");
    assert_answer(plant, "414#001005010C03", "413#0090");
    assert_answer(plant, "414#00100502090001", "413#00900001");
    assert_answer(plant, "414#000E050207", "413#008E0200");
    assert_answer(plant, "414#000E050208", "413#008E0100");
}

static void a_plcs_start_up_connects_it_and_its_idle_makes_the_inputs_invalid(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(SLAVE(2, 1, 2) IDENTITY);
    run_ms(plant, 1900);
    assert_seen_only(plant, "417#00630078563412 417#00630078563412");
    assert_ignored(plant, "416#004B03010100");
    await_network(plant);
    assert_int_equal(fm_device_state(plant->device), FM_STATE_CONNECTING);
    replay_plc(plant);
    assert_int_equal(fm_device_state(plant->device), FM_STATE_ONLINE);
    assert_stale(plant->device);

    write_outputs(plant->device, "1234");
    assert_answer(plant, "415#55", "3C2#");
    assert_inputs(plant->device, "55");
    set_mode(plant, FM_MODE_RUN);
    assert_answer(plant, "415#", "3C2#1234");
    assert_stale(plant->device);
    assert_int_equal(count_events(plant, FM_OK, "the master is idle"), 1);
    assert_int_equal(fm_device_state(plant->device), FM_STATE_ONLINE);
    assert_answer(plant, "415#56", "3C2#1234");
    assert_inputs(plant->device, "56");
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_CYCLES), 3);
    assert_answer(plant, "414#000E046403 414#400E049603", "413#008E1234 413#408E56");
    assert_answer(plant, "414#000E010107 414#80C000 414#80C100",
                  "413#80008E0743656C6C 413#8081205043");
    free_plant(plant);
}

static void a_master_that_falls_silent_times_out_and_returns_to_fresh_outputs_only(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_slave(SLAVE(2, 1, 2) IDENTITY);
    replay_plc(plant);
    write_outputs(plant->device, "1234");
    assert_answer(plant, "415#55", "3C2#1234");
    assert_in_range(await_state(plant->device, FM_STATE_OFFLINE, FM_SECONDS(2)), FM_MS(970),
                    FM_MS(980));
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "timed out");
    assert_stale(plant->device);
    assert_ignored(plant, "415#55");
    run_ms(plant, 10000);
    replay_plc(plant);
    assert_answer(plant, "415#55", "3C2#");
    write_outputs(plant->device, "4321");
    assert_answer(plant, "415#55", "3C2#4321");
    for (int i = 0; i < 25; i++) {
        assert_ignored(plant, "415#5555");
    }
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_SIZE_MISMATCH,
                        "longer than inputs = 1");
    free_plant(plant);
}

/* Allocate and Release are from BEI's encoder manual, with the master at MAC 10. */
static void change_of_state_without_acknowledgements_follows_writes_and_expiry(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_slave(SLAVE(3, 0, 2) "output_timeout = 300ms\n");
    write_outputs(plant->device, "0100");
    assert_answer(plant, "41E#0A4B0301510A", "41B#0ACB00");
    assert_answer(plant, "41E#0B4B0301010B", "41B#0B940C01");
    assert_answer(plant, "41C#0A4B0301200A", "41B#0A940C02");
    assert_answer(plant, "41C#0A100504090000", "41B#0A900000 343#0100");
    write_outputs(plant->device, "0200");
    run_ms(plant, 3);
    assert_seen_only(plant, "343#0200");
    run_ms(plant, 1000);
    assert_seen_only(plant, "343#");
    assert_answer(plant, "41E#0A4C030151", "41B#0ACC");
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "released");
    free_plant(plant);
}

/* The packet rate of 3594 ms is from an ICP DAS manual. */
static void only_the_named_connections_are_offered_and_the_address_cannot_be_changed(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        start_slave(SLAVE(9, 1, 1) "connection = poll\nidle_outputs = 80\n");
    assert_answer(plant, "44E#0A4B0301110A", "44B#0A940202");
    assert_answer(plant, "44E#0A4B0301030A", "44B#0ACB00");
    assert_answer(plant, "44C#0A100502090A0E", "44B#0A900A0E");
    assert_answer(plant, "44C#0A1003010105", "44B#0A940EFF");
    set_mode(plant, FM_MODE_IDLE);
    assert_answer(plant, "44D#01", "3C9#80");
    assert_status(fm_devicenet_read_attribute(plant->network, 5, 1, 1, 1, 0, NULL, NULL, NULL),
                  FM_ERR_WRONG_STATE);
    free_plant(plant);
}

static void a_reset_a_rival_and_bus_off_all_lead_through_the_duplicate_check(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_slave(SLAVE(2, 1, 2) IDENTITY);
    replay_plc(plant);
    assert_answer(plant, "417#00010001000000", "417#80630078563412");
    assert_answer(plant, "414#00050101", "413#0085 417#00630078563412");
    assert_int_equal(fm_device_state(plant->device), FM_STATE_CONNECTING);
    assert_ignored(plant, "417#80010001000000");
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_DUPLICATE_ADDRESS,
                        "duplicate MAC ID");
    assert_ok(fm_devicenet_restart(plant->network));
    await_network(plant);
    replay_plc(plant);
    assert_answer(plant, "415#55", "3C2#*");
    node_signal(&plant->network->node, PORT_CAN_BUS_OFF, NULL);
    run_ms(plant, 1);
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_BUS_OFF, "bus-off");
    assert_stale(plant->device);
    await_network(plant);
    replay_plc(plant);
    free_plant(plant);
}

static void polls_that_waited_through_a_stall_keep_their_age(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_slave(SLAVE(2, 1, 2) IDENTITY);
    replay_plc(plant);
    send_frames(plant, "415#55");
    assert_ok(fm_sim_stall(plant->master, FM_SECONDS(2)));
    run_ms(plant, 1);
    assert_int_equal(fm_network_stat(plant->network, FM_STAT_CYCLES), 1);
    assert_stale(plant->device);
    free_plant(plant);
}

#define PAIR(in, out, keys)                                                                        \
    "[network line]\ntype = devicenet\ninterface = sim:bus\n" POLLED("d", 5, out, in)              \
        SCRIPTED keys                                                                              \
        "[network cell]\ntype = devicenet\ninterface = sim:bus\nrole = slave\naddress = 5\n"       \
        "[device own]\nnetwork = cell\naddress = 5\ninputs = " #in "\noutputs = " #out "\n"

static void our_scanner_drives_it_by_every_type_of_connection_and_hears_it_stop(void **state)
{
    (void)state;
    static const char *const plants[] = {PAIR(20, 30, ""), PAIR(1, 8, "connection = strobe\n"),
                                         PAIR(20, 30, "connection = cos\n"),
                                         PAIR(2, 2, "connection = cyclic\nheartbeat = 20ms\n")};
    for (size_t i = 0; i < COUNT_OF(plants); i++) {
        struct virtual_plant *plant = devicenet_running(plants[i]);
        fm_device *own = device_named(plant, "own");
        uint8_t ones[DN_IO_MAX];
        uint8_t seen[DN_IO_MAX];
        memset(ones, 1, sizeof ones);
        assert_ok(fm_device_write(own, ones, fm_device_output_size(own)));
        assert_ok(fm_device_write(plant->device, ones, fm_device_output_size(plant->device)));
        run_ms(plant, 2000);
        assert_ok(fm_device_read(own, seen, sizeof seen, NULL));
        assert_memory_equal(seen, ones, fm_device_input_size(own));
        assert_ok(fm_device_read(plant->device, seen, sizeof seen, NULL));
        assert_memory_equal(seen, ones, fm_device_input_size(plant->device));

        fm_network_set_mode(plant->network, FM_MODE_IDLE);
        run_ms(plant, 10);
        assert_stale(own);
        fm_device_set_mode(own, FM_MODE_IDLE);
        run_ms(plant, 15);
        assert_true(status_of(plant->device).idle);
        assert_int_equal(status_of(plant->device).timeouts, 0);
        network_begin_stop(network_named(plant, "cell"));
        run_ms(plant, 10);
        assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "has shut down");
        free_plant(plant);
    }
}

static void its_eds_file_says_what_it_is(void **state)
{
    (void)state;
    struct virtual_plant *plant = start_plant(SLAVE(2, 4, 12) IDENTITY);
    char text[FM_DEVICENET_EDS_SIZE];
    char path[] = "/tmp/fieldmaster-eds-XXXXXX";
    char message[FM_EDS_MESSAGE_SIZE];
    fm_eds *eds = NULL;
    assert_status(fm_devicenet_format_eds(network_named(plant, "line"), text, sizeof text - 1),
                  FM_ERR_OUT_OF_RANGE);
    assert_ok(fm_devicenet_format_eds(network_named(plant, "line"), text, sizeof text));
    assert_contains(
        text,
        "Default = 0x0001;\n    PollInfo = 0x000D, 1, 1;\n    COSInfo = 0x0005, 1, 1;\n    "
        "CyclicInfo = 0x0009, 1, 1;\n"
        "    Input1 = 12, 0, 0x000D, \"Data to the master\", 6, \"20 04 24 64 30 03\", \"\";\n");
    int file = mkstemp(path);
    assert_int_equal(write(file, text, strlen(text)), strlen(text));
    assert_int_equal(close(file), 0);
    assert_ok(fm_eds_load(path, message, sizeof message, &eds));
    assert_int_equal(remove(path), 0);
    assert_null(fm_eds_warning(eds, 0));
    const fm_eds_identity *identity = fm_eds_get_identity(eds);
    assert_true(identity->vendor == 99 && identity->device_type == 7 &&
                identity->product_code == 300 && identity->major_revision == 2);
    assert_int_equal(fm_eds_find_connection(eds, "cos")->inputs, 12);
    assert_int_equal(fm_eds_find_connection(eds, "poll")->outputs, 4);
    assert_null(fm_eds_find_connection(eds, "strobe"));
    fm_eds_free(eds);
    free_plant(plant);

    plant = start_plant(NETWORK POLLED("d", 5, 1, 1));
    assert_status(fm_devicenet_format_eds(network_named(plant, "line"), text, sizeof text),
                  FM_ERR_WRONG_STATE);
    free_plant(plant);
}

static void what_a_slave_cannot_be_is_refused(void **state)
{
    (void)state;
    assert_plant_refused(NETWORK "role = slave\naddress = 2\n", "needs a device at address 2");
    assert_plant_refused(SLAVE(2, 1, 1) DEVICE("e", 3), "the only device is our own");
    assert_plant_refused(SLAVE(2, 1, 1) "epr = 1s\n", "epr applies only to role = master");
    assert_plant_refused(SLAVE(2, 1, 9) "connection = strobe\n", "at most 8 bytes");
    assert_plant_refused(SLAVE(2, 1, 1) "product_name = a\\b\n", "must be ASCII");
    assert_plant_refused(NETWORK "role = slave\nclock = host\n" DEVICE("d", 0),
                         "keeps its master's pace");
    assert_plant_refused(NETWORK DEVICE("d", 5) "product_name = x\n",
                         "applies only to role = slave");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_plcs_start_up_connects_it_and_its_idle_makes_the_inputs_invalid),
        cmocka_unit_test(a_master_that_falls_silent_times_out_and_returns_to_fresh_outputs_only),
        cmocka_unit_test(change_of_state_without_acknowledgements_follows_writes_and_expiry),
        cmocka_unit_test(only_the_named_connections_are_offered_and_the_address_cannot_be_changed),
        cmocka_unit_test(a_reset_a_rival_and_bus_off_all_lead_through_the_duplicate_check),
        cmocka_unit_test(polls_that_waited_through_a_stall_keep_their_age),
        cmocka_unit_test(our_scanner_drives_it_by_every_type_of_connection_and_hears_it_stop),
        cmocka_unit_test(its_eds_file_says_what_it_is),
        cmocka_unit_test(what_a_slave_cannot_be_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
