/* A deviation means "we would have sent something else", so our own traffic must have none. */
#include "devicenet/decode/decoder.h"
#include "devicenet/sim/slave.h"
#include "support/virtual_plant.h"

#define DEVICE(name, address, keys)                                                                \
    "[device " name "]\nnetwork = line\naddress = " #address "\n" keys

/* clang-format off */
static const char PLANT[] =
    "[network line]\ntype = devicenet\ninterface = sim\naddress = 1\n"
    DEVICE("large", 2, "inputs = 255\noutputs = 14\n")
    DEVICE("eight", 3, "inputs = 8\noutputs = 8\n")
    DEVICE("sensor", 4, "inputs = 1\n")
    DEVICE("strobed", 5, "connection = strobe\ninputs = 2\noutputs = 1\n")
    DEVICE("changing", 6, "connection = cos\ninputs = 9\noutputs = 10\n")
    DEVICE("both", 7, "connection = poll+cyclic\ninputs = 2\noutputs = 2\nsecond_inputs = 20\n");
/* clang-format on */

struct tally {
    void *state;
    unsigned cycles;
    unsigned whole_inputs;
    unsigned long_writes;
};

static void on_frame(struct spy *spy, const struct frame *frame)
{
    struct tally *tally = spy->user;
    struct decoded decoded = {.source = NO_NODE, .destination = NO_NODE};
    uint64_t allocations = allocation_count();
    devicenet_decoder.decode(tally->state, frame, &decoded);
    assert_int_equal(allocation_count(), allocations);
    if (decoded.malformed || *decoded.deviation != '\0' || strstr(decoded.text, "assumed")) {
        fail_msg("%03X %s: %s; %s", frame->id, decoded.kind, decoded.text, decoded.deviation);
    }
    tally->cycles += decoded.starts_cycle;
    tally->whole_inputs += strstr(decoded.text, "255 bytes from fragments") != NULL;
    tally->long_writes += strstr(decoded.text, "0x64/1/1: 00 00 00") != NULL;
}

static void run_with(enum dn_format format, bool ucmm)
{
    struct virtual_plant *plant = start_plant(PLANT);
    fm_network *line = network_named(plant, "line");
    struct tally tally = {.state = calloc(1, devicenet_decoder.state_size)};
    assert_non_null(tally.state);
    struct spy *spy = add_spy(plant, "line");
    spy->on_frame = on_frame;
    spy->user = &tally;
    fm_device *device = NULL;
    for (size_t i = 0; (device = fm_network_device(line, i)) != NULL; i++) {
        struct dn_slave *slave = sim_engine_of(plant, fm_device_name(device));
        slave->quirks = (struct dn_quirks){.format = format, .ucmm = ucmm, .epr_step = 10};
    }
    for (size_t i = 0; (device = fm_network_device(line, i)) != NULL; i++) {
        await_state(device, FM_STATE_ONLINE, FM_SECONDS(10));
    }
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));

    const uint8_t value[100] = {0};
    struct recorded_reply reply = {0};
    assert_ok(fm_devicenet_write_attribute(line, 2, 0x64, 1, 1, value, sizeof value, 0,
                                           record_reply, &reply, NULL));
    await_reply(plant->master, &reply);
    assert_int_equal(tally.long_writes, 1);

    fm_network_reset_stats(line);
    tally.cycles = tally.whole_inputs = 0;
    run_for(plant, FM_MS(500));
    int64_t scans = fm_network_stat(line, FM_STAT_CYCLES);
    assert_true(scans > 10);
    assert_in_range(tally.cycles, scans - 1, scans + 1);
    assert_in_range(tally.whole_inputs, scans - 1, scans + 1);

    fm_master_stop(plant->master);
    run_for(plant, FM_SECONDS(2));
    free_plant(plant);
    free(tally.state);
}

static void group_2_only_slaves_in_each_format(void **state)
{
    (void)state;
    for (enum dn_format format = DN_FORMAT_8_8; format <= DN_FORMAT_PATH; format++) {
        run_with(format, false);
    }
}

static void slaves_with_a_ucmm(void **state)
{
    (void)state;
    run_with(DN_FORMAT_8_8, true);
    run_with(DN_FORMAT_16_16, true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(group_2_only_slaves_in_each_format),
        cmocka_unit_test(slaves_with_a_ucmm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
