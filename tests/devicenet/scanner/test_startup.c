/* Bringing slaves up: the frames on the wire, awkward slaves, and faults that name their cause. */
#include <stdio.h>

#include "devicenet/helpers.h"

/* How a Group 2 only slave at MAC 5 gives its explicit connection, in format 8/8. */
#define EXPLICIT_5 "42E#004B03010100", "42B#00CB00"

/*
 * The first five frames are those of a PLC that starts a slave at MAC 2, as published. The rest ask
 * the same questions as that PLC, but toggle the transaction ID and set the packet rate last.
 */
static void a_group_2_only_slave_is_started_as_a_plc_does_it(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(
        NETWORK "vendor = 1\nserial = 0x60603992\n" POLLED("d", 2, 2, 1) SCRIPTED
        "epr = 256ms\nvendor = 1\ndevice_type = 7\nproduct_code = 0x203\nrevision = 1\n");
    PLAY(plant, {"416#004B03010100", "413#00CB00"}, {"414#400E010101", "413#408E0100"},
         {"414#000E010102", "413#008E0700"}, {"414#400E010103", "413#408E0302"},
         {"414#000E010104", "413#008E0105"}, {"416#404B03010200", "413#40CB00"},
         {"414#000E050207", "413#008E0200"}, {"414#400E050208", "413#408E0100"},
         {"414#00100502090001", "413#00900001"}, {"415#", "3C2#A55A"});
    assert_in_range(time_of(plant, "407#*", 1) - time_of(plant, "407#*", 0), FM_MS(999),
                    FM_MS(1001));
    assert_in_range(time_of(plant, "780#*", 0) - time_of(plant, "407#*", 1), FM_MS(999),
                    FM_MS(1001));
    assert_true(time_of(plant, "415#", 0) < FM_MS(2510));
    assert_seen_only(plant, "407#00010092396060 407#00010092396060 780#024B0234 780#024B0234 "
                            "416#004B03010100 414#400E010101 414#000E010102 414#400E010103 "
                            "414#000E010104 416#404B03010200 414#000E050207 414#400E050208 "
                            "414#00100502090001 415#");
    assert_inputs(plant->device, "A5 5A");
    assert_int_equal(status_of(plant->device).timeout, FM_MS(1024));
    free_plant(plant);
}

/* An encoder's manual: master 0A, slave 3, unacknowledged change of state, inputs only. */
static void an_input_only_encoder_may_refuse_instance_2(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK "address = 10\n" POLLED(
        "d", 3, 4, 0) SCRIPTED "connection = cos\nacknowledge = no\nucmm = no\n");
    PLAY(plant, {"41E#0A4B0301010A", "41B#0ACB00"}, {"41E#4A4B0301500A", "41B#4ACB00"},
         {"41C#0A0E050407", "41B#0A8E0400"}, {"41C#4A0E050208", "41B#4A9416FF"},
         {"41C#0A10050209FA00", "41B#0A9416FF"},
         {"41C#4A10050409FA00", "343#01020304 41B#4A90FA00"});
    assert_inputs(plant->device, "01 02 03 04");
    assert_int_equal(count_frames(plant, "78A#*"), 0);
    plant->spy->count = 0;
    run_ms(plant, 500);
    fm_master_stop(plant->master);
    run_ms(plant, 100);
    assert_seen_only(plant, "41E#0A4C030151");
    free_plant(plant);
}

static fm_time timeout_after_reply(const char *reply)
{
    struct virtual_plant *plant =
        devicenet_start(NETWORK "address = 10\n" POLLED("d", 9, 1, 0) SCRIPTED "epr = 3594ms\n");
    PLAY(plant, {"44E#0A4B0301010A", "44B#0ACB00"}, {"44E#4A4B0301020A", "44B#4ACB00"},
         {"44C#0A0E050207", "44B#0A8E0100"}, {"44C#4A0E050208", "44B#4A8E0000"},
         {"44C#0A100502090A0E", reply}, {"44D#", "3C9#07"});
    assert_inputs(plant->device, "07");
    fm_time timeout = status_of(plant->device).timeout;
    free_plant(plant);
    return timeout;
}

/* The request and the first reply are from a gateway's manual. */
static void a_rounded_packet_rate_is_believed_and_nonsense_is_not(void **state)
{
    (void)state;
    assert_int_equal(timeout_after_reply("44B#0A90100E"), 4 * FM_MS(3600));
    assert_int_equal(timeout_after_reply("44B#0A90"), 4 * FM_MS(3594));
    assert_int_equal(timeout_after_reply("44B#0A900800"), 4 * FM_MS(3594));
    assert_int_equal(timeout_after_reply("44B#0A90FFFF"), 4 * FM_MS(3594));
    assert_int_equal(timeout_after_reply("44B#0A9020"), 4 * FM_MS(3594));
}

static void a_slave_that_rounds_its_heartbeat_far_up_stays_online(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(
        NETWORK POLLED("d", 5, 1, 1) "connection = cyclic\nheartbeat = 10ms\n" BYSTANDER);
    slave_of(plant)->quirks.epr_step = 50;
    await_online(plant);
    run_ms(plant, 2000);
    assert_int_equal(count_frames(plant, "345#*"), 40);
    assert_int_equal(status_of(plant->device).timeouts, 0);
    assert_undisturbed(plant);
    free_plant(plant);
}

static void in_format_16_16_even_the_packet_rate_is_fragmented(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {"42E#004B03010100", "42B#00CB02"}, {"42E#404B03010200", "42B#40CB02"},
         {"42C#000E0500020007", "42B#008E0100"}, {"42C#400E0500020008", "42B#408E0100"},
         {"42C#8000100500020009", "42B#80C000"}, {"42C#80816400", "42B#80C100 42B#00906400"},
         {"42D#", "3C5#01"});
    assert_inputs(plant->device, "01");
    free_plant(plant);
}

static void every_body_format_comes_online(void **state)
{
    (void)state;
    static const char *const reads[] = {"42C#000E050207", "42C#000E05020007", "42C#000E0500020007",
                                        "42C#000E05000207", "42C#80000E0320052402 42C#80813007"};
    for (unsigned format = 0; format < COUNT_OF(reads); format++) {
        struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) BYSTANDER);
        slave_of(plant)->quirks.format = (enum dn_format)format;
        await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(3));
        assert_seen(plant, reads[format]);
        run_ms(plant, 100);
        assert_undisturbed(plant);
        free_plant(plant);
    }
}

static void a_ucmm_slave_is_allocated_over_its_connection(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {"780#054B0234", "745#00CB00030A00"}, {"700#054B03010200", "6C5#00CB00"},
         {"700#450E050207", "6C5#408E0100"}, {"700#050E050208", "6C5#008E0100"},
         {"700#45100502096400", "6C5#40906400"}, {"42D#", "3C5#01"});
    assert_inputs(plant->device, "01");
    assert_true(fm_master_now(plant->master) < FM_MS(2010));

    fm_master_stop(plant->master);
    PLAY(plant, {"42D#", "3C5#01"}, {"700#054C030102", "6C5#00CC"}, {"780#054C0A00", "745#00CC"});
    assert_int_equal(count_frames(plant, "42E#*"), 0);
    assert_int_equal(fm_network_state(plant->network), FM_STATE_OFFLINE);
    free_plant(plant);
}

static void a_slave_that_takes_only_one_form_of_open_comes_online(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) BYSTANDER);
    slave_of(plant)->quirks =
        (struct dn_quirks){.ucmm = true, .plain_open_only = true, .needs_explicit = true};
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(3));
    assert_int_equal(count_frames(plant, "42E#*"), 0);
    assert_seen(plant, "780#054B0234 745#009420* 780#054B0030 745#00CB* 600#054B03010200 "
                       "6C5#00940902 600#454B03010300 6C5#40CB00");
    run_ms(plant, 30000);
    assert_int_equal(status_of(plant->device).timeouts, 0);
    assert_undisturbed(plant);
    free_plant(plant);
}

static void other_groups_are_proposed_after_refusals(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK "address = 1\n" POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {"781#054B0234", "745#01940201"}, {"781#054B0030", "745#01940201"},
         {"781#054B0031", "745#01940201"}, {"781#054B000A", "745#01CB00020A00"},
         {"281#054B03010201", "085#01940C01"}, {"781#054C0A00", "745#01CC"},
         {"781#054B0234", "745#01940201"}, {"781#054B0030", "745#01940201"},
         {"781#054B0031", "745#01940201"}, {"781#054B000A", "745#01940201"},
         {"781#054B0010", "745#01CB00100A00"}, {"429#014B03010201", "428#01CB00"},
         {"429#410E050207", ""});
    assert_int_equal(count_frames(plant, "42E#*"), 0);
    free_plant(plant);
}

static void a_node_that_refuses_every_open_is_a_fault(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {"780#054B*", "745#00940202"}, {"780#054B*", "745#00940202"},
         {"780#054B*", "745#00940202"}, {"780#054B*", "745#00940202"},
         {"780#054B*", "745#00940202"});
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_REFUSED,
                        "opening a UCMM connection was refused: resource unavailable (94 02 02)");
    run_ms(plant, 1900);
    assert_int_equal(count_frames(plant, "42E#*"), 0);
    free_plant(plant);
}

static void a_node_that_has_answered_an_open_is_not_taken_for_group_2_only(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {"780#054B0234", "745#00940202"}, {"780#054B0030", ""}, {"780#054B0234", ""});
    assert_int_equal(count_frames(plant, "42E#*"), 0);
    free_plant(plant);
}

static void a_slow_answer_to_open_is_still_taken(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {"42E#004B03010100", "745#00CB00030A00"}, {"700#054B03010200", ""});
    assert_int_equal(count_frames(plant, "780#*"), 2);
    free_plant(plant);
}

static void a_slow_nodes_second_refusal_is_not_taken_for_the_next(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {"42E#004B03010100", "745#00942002"}, {"780#054B0030", "745#00942002"});
    run_ms(plant, 900);
    assert_int_equal(count_frames(plant, "780#*"), 3);
    assert_answer(plant, "745#00CB00030500", "600#054B03010200");
    free_plant(plant);

    /* If the first Open was lost instead, it costs one repeat. */
    plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {"780#054B0234", ""}, {"780#054B0234", "745#00942002"},
         {"780#054B0030", "745#00942002"}, {"780#054B0030", "745#00942002"},
         {"780#054B0031", "745#00942002"}, {"780#054B000A", ""});
    assert_int_equal(count_frames(plant, "780#*"), 6);
    free_plant(plant);
}

static void a_step_that_is_never_answered_is_named(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {EXPLICIT_5}, {"42E#404B03010200", "42B#40CB"}, {"42C#000E050207", "42B#008E0100"},
         {"42C#400E050208", "42B#408E0100"});
    run_ms(plant, 2100);
    assert_device_error(
        plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
        "setting the expected packet rate: the node gave a connection, but has stopped");
    free_plant(plant);
}

static void an_unknown_body_format_is_a_fault(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {"42E#004B03010100", "42B#00CB09"});
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_PROTOCOL, "unknown message format 9");
    free_plant(plant);
}

static void a_slave_that_tells_no_sizes_is_taken_at_the_plant_files_word(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {EXPLICIT_5}, {"42E#404B03010200", "42B#40CB"}, {"42C#000E050207", "42B#009414FF"},
         {"42C#400E050208", "42B#40942A"}, {"42C#00100502096400", "42B#0090"}, {"42D#", "3C5#01"});
    assert_inputs(plant->device, "01");
    free_plant(plant);
}

static void a_lost_answer_is_asked_for_again(void **state)
{
    (void)state;
    static const char *const answers[] = {"42B#00CB00", "42B#40CB00", "42B#008E0100",
                                          "42B#00906400"};
    for (size_t i = 0; i < COUNT_OF(answers); i++) {
        struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) BYSTANDER);
        lose_frames(plant, answers[i], 0, 1);
        assert_in_range(await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(5)), FM_MS(3500),
                        FM_MS(4100));
        assert_undisturbed(plant);
        free_plant(plant);
    }
}

static void assert_fault(const char *keys, void (*spoil)(struct dn_slave *), fm_status status,
                         const char *words)
{
    char plant_text[1024];
    (void)snprintf(plant_text, sizeof plant_text, NETWORK BYSTANDER DEVICE("d", 5) "%s", keys);
    struct virtual_plant *plant = devicenet_start(plant_text);
    spoil(slave_of(plant));
    set_mode(plant, FM_MODE_RUN);
    run_ms(plant, 12000);
    assert_device_error(plant->device, FM_STATE_FAULT, status, words);
    assert_int_equal(count_events(plant, status, "d (MAC 5)"), 1);
    assert_int_equal(count_frames(plant, "42D#*"), 0);
    assert_int_equal(slave_of(plant)->node.choice & DN_CHOICE_IO, 0);
    assert_int_equal(plain_of(slave_of(plant))->settings_written, 0);

    assert_ok(fm_sim_replace(plant->device));
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(5));
    assert_undisturbed(plant);
    free_plant(plant);
}

static void produce_6(struct dn_slave *slave)
{
    slave->layout.poll_inputs = 6;
    slave->layout.other_inputs = 6;
}

static void produce_6_by_the_second(struct dn_slave *slave)
{
    slave->layout.other_inputs = 6;
}

static void consume_1(struct dn_slave *slave)
{
    slave->layout.outputs = 1;
}

/* Its retries are all unconnected requests, which neither refresh that connection nor test it. */
static void a_slave_that_refuses_its_io_keeps_or_regains_its_explicit_connection(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) BYSTANDER);
    slave_of(plant)->layout.choice = DN_CHOICE_STROBE;
    run_ms(plant, 30000);
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_REFUSED, "(94 02 02)");
    assert_int_equal(count_events(plant, FM_ERR_REFUSED, "d (MAC 5)"), 1);
    assert_int_equal(count_frames(plant, "42E#004B03010100"), 1);

    slave_of(plant)->layout.choice = DN_CHOICE_POLL;
    dn_slave_release_all(slave_of(plant), fm_master_now(plant->master));
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(10));
    assert_undisturbed(plant);
    free_plant(plant);
}

static void a_wrong_size_says_what_to_set(void **state)
{
    (void)state;
    assert_fault("inputs = 4\n", produce_6, FM_ERR_SIZE_MISMATCH,
                 "line/d (MAC 5): device produces 6 bytes, the plant file says 4; set inputs = 6");
    assert_fault("outputs = 4\n", consume_1, FM_ERR_SIZE_MISMATCH,
                 "device consumes 1 byte, the plant file says 4; set outputs = 1");
    assert_fault("connection = strobe\ninputs = 2\n", produce_6, FM_ERR_SIZE_MISMATCH,
                 "set inputs = 6");
    assert_fault("connection = cos\n", consume_1, FM_ERR_SIZE_MISMATCH, "set outputs = 1");
    assert_fault("connection = poll+cyclic\n", produce_6_by_the_second, FM_ERR_SIZE_MISMATCH,
                 "set second_inputs = 6");
}

static void be_another(struct dn_slave *slave)
{
    slave->identity = (struct dn_identity){300, 12, 77, 2, 4, 0, 1, "Other"};
}

static void a_wrong_key_stops_everything_else(void **state)
{
    (void)state;
    assert_fault("vendor = 178\nattribute = 15/1/1 u8 1\n", be_another, FM_ERR_IDENTITY_MISMATCH,
                 "device has vendor 300, the plant file says 178");
    assert_fault("device_type = 0\n", be_another, FM_ERR_IDENTITY_MISMATCH, "device_type 12");
    assert_fault("vendor = 300\nproduct_code = 78\n", be_another, FM_ERR_IDENTITY_MISMATCH,
                 "product_code 77");
    assert_fault("revision = 1\n", be_another, FM_ERR_IDENTITY_MISMATCH, "revision 2.4");
    assert_fault("revision = 2.5\n", be_another, FM_ERR_IDENTITY_MISMATCH,
                 "revision 2.4, the plant file says 2.5");
}

static void a_later_minor_revision_fits_the_key(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK DEVICE("d", 5) "revision = 2.3\nvendor = any\n");
    be_another(slave_of(plant));
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(3));
    assert_int_equal(count_frames(plant, "42C#400E010104"), 1);
    free_plant(plant);
}

static void only_poll(struct dn_slave *slave)
{
    slave->layout.choice = DN_CHOICE_POLL;
}

static void lack_the_settings(struct dn_slave *slave)
{
    plain_of(slave)->settings.count = 0;
}

static void round_beyond_the_limit(struct dn_slave *slave)
{
    slave->quirks.epr_step = 60000;
}

static void a_refusal_names_the_step_and_the_code(void **state)
{
    (void)state;
    assert_fault("connection = cos\n", only_poll, FM_ERR_REFUSED,
                 "allocating cos: resource unavailable (94 02 02)");
    assert_fault("attribute = 0x2A/1/18 u16 1500\n", lack_the_settings, FM_ERR_REFUSED,
                 "writing attribute 0x2A/1/18: no such object (94 16 FF)");
    assert_fault("epr = 61s\n", round_beyond_the_limit, FM_ERR_REFUSED,
                 "setting the expected packet rate: invalid attribute value (94 09 FF)");
}

static void refused_keys_and_timers_are_faults(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK DEVICE(
        "d", 5) SCRIPTED "connection = cos\nvendor = 1\ninhibit = 5ms\nack_timer = 30ms\n");
    PLAY(plant, {EXPLICIT_5}, {"42C#400E010101", "42B#408E01"});
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_PROTOCOL, "set vendor = any");
    PLAY(plant, {"42C#000E010101", "42B#008E0100"}, {"42E#404B03011000", "42B#40CB00"},
         {"42C#000E050407", "42B#008E0000"}, {"42C#400E050208", "42B#408E0000"},
         {"42C#00100504110500", "42B#0090"}, {"42C#40102B01011E00", "42B#409416FF"},
         {"42E#004C030110", "42B#00CC"});
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_REFUSED,
                        "change or remove ack_timer");
    free_plant(plant);
}

static void a_replaced_device_is_configured_again_and_a_kept_one_is_spared(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED(
        "d", 5, 1, 1) "attribute = 5/2/100 hex 20 04\nattribute = 0x2A/1/18 u16 1500\n"
                      "attribute = 15/3/1 i8 -2\nattribute = 15/4/1 real 1.5\n");
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(3));
    assert_seen(plant, "42C#400E2A0112 42C#00102A0112DC05 42C#00100F0301FE 42C#8000100F04010000 "
                       "42C#8081C03F 42E#404B03010200 42C#40100502642004 42C#00100502096400");
    assert_int_equal(plain_of(slave_of(plant))->settings_written, 4);

    assert_ok(fm_sim_set_plugged(plant->device, false));
    run_ms(plant, 1000);
    assert_ok(fm_sim_set_plugged(plant->device, true));
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(3));
    assert_int_equal(plain_of(slave_of(plant))->settings_written, 4);

    assert_ok(fm_sim_replace(plant->device));
    await_state(plant->device, FM_STATE_OFFLINE, FM_SECONDS(1));
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(4));
    assert_int_equal(plain_of(sim_engine_of(plant, "d"))->settings_written, 4);
    assert_reply(read_attribute(plant, 5, 0x2A, 1, 18), "DC 05");
    free_plant(plant);
}

static void an_unanswered_write_is_checked_not_repeated(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK POLLED("d", 5, 1, 1) "attribute = 15/1/1 u8 7\n");
    lose_frames(plant, "42B#0090", 0, 1);
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(4));
    assert_int_equal(plain_of(slave_of(plant))->settings_written, 1);
    free_plant(plant);
}

static void after_a_restart_the_old_allocation_is_read_and_released(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK "epr = 60s\n" POLLED("d", 5, 1, 1) "connection = poll+strobe\n");
    await_online(plant);
    crash_and_restart(plant);
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(2600));
    assert_seen(plant, "42E#004B03010100 42B#00940B02 42C#400E030105 42B#408E0700 42E#004C030107 "
                       "42B#00CC 42E#404B03010100 42B#40CB00");
    free_plant(plant);
}

static void failing_that_it_is_released_bit_by_bit(void **state)
{
    (void)state;
    static const struct dn_quirks quirks[] = {{.no_allocation_info = true},
                                              {.format = DN_FORMAT_16_16}};
    for (size_t i = 0; i < COUNT_OF(quirks); i++) {
        struct virtual_plant *plant = devicenet_start(NETWORK "epr = 60s\n" POLLED("d", 5, 1, 1));
        slave_of(plant)->quirks = quirks[i];
        await_online(plant);
        crash_and_restart(plant);
        await_state(plant->device, FM_STATE_ONLINE, FM_MS(2600));
        assert_seen(plant,
                    "42E#004C030102 42B#00CC 42E#404C030104 42B#40940B02 42E#004C030108 "
                    "42E#404C030110 42E#004C030120 42E#404C030101 42B#40CC 42E#004B03010100");
        free_plant(plant);
    }
}

static void io_that_outlived_its_explicit_connection_is_reclaimed(void **state)
{
    (void)state;
    for (int ucmm = 0; ucmm <= 1; ucmm++) {
        struct virtual_plant *plant = devicenet_start(NETWORK "epr = 60s\n" POLLED("d", 5, 1, 1));
        slave_of(plant)->quirks.ucmm = ucmm;
        await_online(plant);
        if (!ucmm) {
            assert_answer(plant, "42E#004C030101", "42B#00CC");
        }
        crash_and_restart(plant);
        await_state(plant->device, FM_STATE_ONLINE, FM_MS(2600));
        assert_seen(plant,
                    ucmm ? "745#00940204 780#054B0030 600#054B03010200 685#00940B02 600#054C030102"
                         : "42B#00CB00 42B#40940B02 42B#008E0300 42E#404C030102");
        free_plant(plant);
    }
}

static void a_slave_of_another_master_is_never_released(void **state)
{
    (void)state;
    for (int ucmm = 0; ucmm <= 1; ucmm++) {
        struct virtual_plant *plant =
            devicenet_start(NETWORK "ucmm_timeout = 1s\n" POLLED("d", 5, 1, 1) BYSTANDER);
        slave_of(plant)->quirks.ucmm = ucmm;
        lose_frames(plant, "780#054B*", 0, 1);
        run_ms(plant, 2001);
        assert_answer(plant,
                      ucmm ? "787#054B0034 707#054B03010307 707#05100502090000"
                           : "42E#074B03010307 42C#07100502090000",
                      ucmm ? "6C5#07900000" : "42B#07900000");
        run_ms(plant, 15000);
        assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_OWNED, "another master owns");
        assert_int_equal(count_events(plant, FM_ERR_OWNED, "94 0C 01"), 1);
        assert_undisturbed(plant);
        fm_master_stop(plant->master);
        run_ms(plant, 5);
        assert_int_equal(count_frames(plant, "42E#004C*") + count_frames(plant, "42E#404C*"), 0);
        assert_int_equal(slave_of(plant)->node.master, 7);
        assert_int_equal(slave_of(plant)->node.choice & DN_CHOICE_POLL, DN_CHOICE_POLL);
        free_plant(plant);
    }
}

static void already_allocated_to_another_master_is_not_reclaimed(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {"42E#004B03010100", "42B#00940B02"}, {"42C#400E030105", "42B#408E0307"});
    run_ms(plant, 1900);
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_OWNED, "another master");
    assert_int_equal(count_frames(plant, "42E#*"), 1);
    free_plant(plant);
}

static void a_slave_taken_by_another_in_mid_release_is_left_alone(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {"780#054B0234", "745#00CB00030A00"}, {"700#054B03010200", "6C5#00940B02"},
         {"700#450E030105", "6C5#409414FF"}, {"700#054C030102", "6C5#00940C01"});
    run_ms(plant, 1900);
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_OWNED, "another master");
    assert_int_equal(count_frames(plant, "700#*"), 3);
    free_plant(plant);
}

static void answers_to_open_that_name_no_usable_connection_are_a_fault(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED);
    PLAY(plant, {"780#054B0234", "745#004B 745#00CC 745#00CB00050A00"},
         {"780#054B0030", "745#00CB00"}, {"780#054B0031", "745#00CB000F0A00"},
         {"780#054B000A", "745#00CB"},
         {"780#054B0010", "745#00CB00530A00"}); /* the identifier of its polls */
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_PROTOCOL, "no usable connection");
    free_plant(plant);
}

static void an_absent_slave_is_reported_once_and_found_when_it_comes(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) BYSTANDER);
    assert_ok(fm_sim_set_plugged(plant->device, false));
    run_ms(plant, 20000);
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE, "no node answers");
    assert_int_equal(count_events(plant, FM_ERR_NO_RESPONSE, "d (MAC 5)"), 1);
    assert_ok(fm_sim_set_plugged(plant->device, true));
    await_state(plant->device, FM_STATE_ONLINE, FM_MS(1510));
    assert_undisturbed(plant);
    free_plant(plant);
}

static void services_follow_the_attributes_at_every_connection(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED(
        "d", 5, 1,
        1) "service = 0x30/1/6\nservice = 0x70/2/0x4B 0A 1B\nattribute = 0x70/1/1 u8 9\n");
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(3));
    assert_seen(plant,
                "42C#001070010109 42E#404B03010200 42C#00063001 42C#404B70020A1B 42C#000E050207");
    assert_ok(fm_sim_set_plugged(plant->device, false));
    run_ms(plant, 1000);
    assert_ok(fm_sim_set_plugged(plant->device, true));
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(3));
    assert_int_equal(plain_of(slave_of(plant))->services_served, 4);
    free_plant(plant);
}

static void a_service_may_find_its_state_reached_but_must_not_be_refused_or_ignored(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED
                                                  "service = 0x30/1/6\nservice = 0x30/2/6\n");
    PLAY(plant, {EXPLICIT_5}, {"42E#404B03010200", "42B#40CB"}, {"42C#00063001", "42B#00940BFF"},
         {"42C#40063002", "42B#40940CFF"});
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_REFUSED, "service 0x30/2/0x06: ");
    free_plant(plant);

    plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) "service = 0x30/1/6\n");
    lose_frames(plant, "42B#0086", 0, 1);
    await_state(plant->device, FM_STATE_FAULT, FM_SECONDS(4));
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_TIMEOUT,
                        "service 0x30/1/0x06: no answer");
    assert_int_equal(plain_of(slave_of(plant))->services_served, 1);
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(3));
    free_plant(plant);
}

static void an_attribute_that_is_not_as_expected_keeps_the_io_from_starting(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_running(NETWORK POLLED("d", 5, 1, 1) "expect = 0x31/1/4 UINT 0x1301\n");
    free_plant(plant);
    plant = devicenet_start(NETWORK POLLED("d", 5, 1, 1) SCRIPTED "expect = 0x31/1/4 u16 0x1301\n");
    PLAY(plant, {EXPLICIT_5}, {"42C#400E310104", "42B#408E0813"});
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_IDENTITY_MISMATCH,
                        "attribute 0x31/1/4 is 0x1308, but the plant file expects 0x1301");
    PLAY(plant, {"42C#000E310104", "42B#009414FF"});
    assert_device_error(plant->device, FM_STATE_FAULT, FM_ERR_REFUSED, "remove that expect line");
    assert_int_equal(count_frames(plant, "42E#*"), 1);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_group_2_only_slave_is_started_as_a_plc_does_it),
        cmocka_unit_test(an_input_only_encoder_may_refuse_instance_2),
        cmocka_unit_test(a_rounded_packet_rate_is_believed_and_nonsense_is_not),
        cmocka_unit_test(a_slave_that_rounds_its_heartbeat_far_up_stays_online),
        cmocka_unit_test(in_format_16_16_even_the_packet_rate_is_fragmented),
        cmocka_unit_test(every_body_format_comes_online),
        cmocka_unit_test(a_ucmm_slave_is_allocated_over_its_connection),
        cmocka_unit_test(a_slave_that_takes_only_one_form_of_open_comes_online),
        cmocka_unit_test(other_groups_are_proposed_after_refusals),
        cmocka_unit_test(a_node_that_refuses_every_open_is_a_fault),
        cmocka_unit_test(a_node_that_has_answered_an_open_is_not_taken_for_group_2_only),
        cmocka_unit_test(a_slow_answer_to_open_is_still_taken),
        cmocka_unit_test(a_slow_nodes_second_refusal_is_not_taken_for_the_next),
        cmocka_unit_test(a_step_that_is_never_answered_is_named),
        cmocka_unit_test(an_unknown_body_format_is_a_fault),
        cmocka_unit_test(a_slave_that_tells_no_sizes_is_taken_at_the_plant_files_word),
        cmocka_unit_test(a_lost_answer_is_asked_for_again),
        cmocka_unit_test(a_slave_that_refuses_its_io_keeps_or_regains_its_explicit_connection),
        cmocka_unit_test(a_wrong_size_says_what_to_set),
        cmocka_unit_test(a_wrong_key_stops_everything_else),
        cmocka_unit_test(a_later_minor_revision_fits_the_key),
        cmocka_unit_test(a_refusal_names_the_step_and_the_code),
        cmocka_unit_test(refused_keys_and_timers_are_faults),
        cmocka_unit_test(a_replaced_device_is_configured_again_and_a_kept_one_is_spared),
        cmocka_unit_test(an_unanswered_write_is_checked_not_repeated),
        cmocka_unit_test(after_a_restart_the_old_allocation_is_read_and_released),
        cmocka_unit_test(failing_that_it_is_released_bit_by_bit),
        cmocka_unit_test(io_that_outlived_its_explicit_connection_is_reclaimed),
        cmocka_unit_test(a_slave_of_another_master_is_never_released),
        cmocka_unit_test(already_allocated_to_another_master_is_not_reclaimed),
        cmocka_unit_test(a_slave_taken_by_another_in_mid_release_is_left_alone),
        cmocka_unit_test(answers_to_open_that_name_no_usable_connection_are_a_fault),
        cmocka_unit_test(an_absent_slave_is_reported_once_and_found_when_it_comes),
        cmocka_unit_test(services_follow_the_attributes_at_every_connection),
        cmocka_unit_test(a_service_may_find_its_state_reached_but_must_not_be_refused_or_ignored),
        cmocka_unit_test(an_attribute_that_is_not_as_expected_keeps_the_io_from_starting),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
