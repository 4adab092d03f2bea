/* The node codes, events and counters that come from the scanner's view of single frames. */
#include "support/process.h"
#include "virtual_module.h"

#define LONG_SLAVE                                                                                 \
    DEVICE("long", 1, "device_type = 12\nproduct_code = 1\ninputs = 16\noutputs = 4\n")
#define POLL_RESPONSE 0x3C1

static void a_slave_that_falls_silent_has_76_until_it_returns(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    run_sample(0x1610, 5);
    plug("io6", false);
    await_word(ONLINE, 4);
    assert_int_equal(node_code(6), 76);
    assert_int_equal(node_condition(6), 3);
    assert_panel(GREEN, RED_FLASHING, 0x72, 6);
    assert_words(0x05D6, FM_DN311_LAMP_GREEN, FM_DN311_LAMP_RED_FLASHING, FM_DN311_DISPLAY_CODE,
                 0x72, 6);
    pass(FM_SECONDS(10));
    assert_int_equal(node_code(6), 76);
    plug("io6", true);
    await_word(ONLINE, 5);
    assert_int_equal(node_code(6), 0);
}

struct damage {
    uint8_t header; /* of the fragment to change; 16 bytes come as 00, 41 and 82 */
    uint8_t new_header;
    size_t extra_bytes;
    uint16_t code;
    size_t counter;
};

static bool damage_fragment(struct packet *packet, void *user)
{
    const struct damage *damage = user;
    if (packet->id == POLL_RESPONSE && packet->data[0] == damage->header) {
        packet->data[0] = damage->new_header;
        packet->length += damage->extra_bytes;
    }
    return true;
}

static void bad_fragments_have_82_and_too_much_data_has_85(void **state)
{
    (void)state;
    static struct damage damages[] = {{0x00, 0xC0, 0, 82, 65},
                                      {0x41, 0x45, 0, 82, 66},
                                      {0x82, 0x85, 0, 82, 67},
                                      {0x82, 0x82, 1, 85, 68}};
    start_module(NETWORK LONG_SLAVE, NULL);
    assert_accepted(SAMPLE_OWN);
    assert_accepted(0x0012, 1, 1, SLAVE(1, 12, 1, 1, 0, 0, 16, 4));
    assert_accepted(0x0013, 0x1618);
    await_word(ONLINE, 1);
    struct wire *wire = wire_of(plant, "line");
    for (size_t i = 0; i < COUNT_OF(damages); i++) {
        assert_accepted(0x0015, 4);
        wire->filter = damage_fragment;
        wire->filter_user = &damages[i];
        scan(0x02F9);
        wire->filter = NULL;
        assert_int_equal(node_code(1), damages[i].code);
        assert_true(ras_counter(damages[i].counter) > 0);
        for (size_t later = damages[i].counter + 1; later <= 68; later++) {
            assert_word(RAS_DATA + later, 0);
        }
        scan(0x02F9);
        assert_int_equal(node_code(1), 0);
    }
}

static void an_overrun_is_the_modules_own_85(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    run_sample(0x1610, 5);
    raise_signal(PORT_RX_OVERFLOW);
    await_word(0x05C6, 4);
    assert_int_equal(node_code(0), 85);
}

static void semaphores_stray_frames_and_rivals_are_recorded(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    run_sample(0x1618, 5);
    assert_accepted(0x0015, 4);
    scan(0x02F8);
    scan(0x02F9);
    scan(0x02F9);
    assert_int_equal(ras_counter(53), 0);
    assert_words(RAS_DATA + 23, 1, 1, 2, 2);

    struct spy *spy = add_spy(plant, "line");
    spy_send_hex(spy, 0x7F5, "00"); /* DeviceNet has no such identifier */
    spy_send_hex(spy, 0x407, "00 01 00 92 39 60 60");
    pass(FM_MS(20));
    assert_int_equal(ras_counter(53), 1);
    assert_event(0x0406, 0, 0, 0);
    assert_false(find_event(0x0407));
    assert_word(STATUS, 0x1618);
}

static void a_wrong_checksum_of_the_store_is_an_event(void **state)
{
    (void)state;
    /* The CRC-32 of "123456789" is CBF43926, and these last four bytes say 44434241. */
    start_module(NETWORK, OPTIONS(.store_path = scratch_file("store", "123456789ABCD")));
    assert_word(STATUS, 0x8000);
    assert_event(0x0005, 2, 0x4241, 0x3926);
}

static void assert_not_encoded(const char *name, fm_status status, const char *words)
{
    uint16_t record[FM_DN311_SLAVE_WORDS];
    assert_status(fm_dn311_encode_slave(device_named(plant, name), record), status);
    assert_contains(fm_master_error(plant->master), words);
}

static void a_declared_device_becomes_a_slave_record(void **state)
{
    (void)state;
    plant = load_plant(NETWORK DEVICE(
        "both", 7,
        IO_KEYS "connection = poll+strobe\nsecond_inputs = 2\nrevision = 1.4\nbackground = yes\n")
                           DEVICE("cos", 8, IO_KEYS "connection = cos\n")
                               DEVICE("vague", 9, "inputs = 1\n")
                                   DEVICE("off", 10, IO_KEYS "enabled = no\n"));
    uint16_t record[FM_DN311_SLAVE_WORDS];
    const uint16_t expected[] = {SLAVE(7, 12, 1, 2, 1, 2, 6, 4)};
    assert_ok(fm_dn311_encode_slave(device_named(plant, "both"), record));
    assert_memory_equal(record, expected, sizeof record);
    assert_not_encoded("cos", FM_ERR_UNSUPPORTED, "only polls and strobes");
    assert_not_encoded("vague", FM_ERR_BAD_CONFIG, "give all three");
    assert_not_encoded("off", FM_ERR_WRONG_STATE, "not enabled");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        module_test(a_slave_that_falls_silent_has_76_until_it_returns),
        module_test(bad_fragments_have_82_and_too_much_data_has_85),
        module_test(an_overrun_is_the_modules_own_85),
        module_test(semaphores_stray_frames_and_rivals_are_recorded),
        module_test(a_wrong_checksum_of_the_store_is_an_event),
        module_test(a_declared_device_becomes_a_slave_record),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
