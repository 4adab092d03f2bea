/* The application's explicit messages, and surveys. */
#include "devicenet/helpers.h"

static void submit(struct virtual_plant *plant, unsigned service, const char *hex, fm_time timeout,
                   struct recorded_reply *reply)
{
    uint8_t data[64];
    *reply = (struct recorded_reply){0};
    assert_ok(fm_devicenet_request(plant->network, 5, service, 0x64, 1, data,
                                   from_hex(hex, data, sizeof data), timeout, record_reply, reply,
                                   NULL));
}

/* A bus with a scripted node at MAC 5, whose connection opens for the first request. */
static struct virtual_plant *asked(unsigned service, const char *hex, fm_time timeout,
                                   struct recorded_reply *reply)
{
    struct virtual_plant *plant = devicenet_start(NETWORK BYSTANDER);
    await_online(plant);
    submit(plant, service, hex, timeout, reply);
    PLAY(plant, {"42E#004B03010100", "42B#00CB00"});
    return plant;
}

static void requests_run_beside_io_in_every_format(void **state)
{
    (void)state;
    uint8_t value[DN_SLAVE_SCRATCH_MAX]; /* enough for the fragment count to wrap */
    for (size_t i = 0; i < sizeof value; i++) {
        value[i] = (uint8_t)(i * 7);
    }
    for (unsigned kind = 0; kind <= DN_FORMAT_PATH + 1; kind++) {
        struct virtual_plant *plant = devicenet_start(NETWORK BYSTANDER POLLED("d", 5, 9, 9));
        slave_of(plant)->quirks.format = kind <= DN_FORMAT_PATH ? (enum dn_format)kind : 0;
        slave_of(plant)->quirks.ucmm = kind > DN_FORMAT_PATH;
        await_online(plant);
        uint64_t allocations = allocation_count();
        assert_ok(fm_devicenet_write_attribute(plant->network, 5, 0x64, 1, 1, value, sizeof value,
                                               0, NULL, NULL, NULL));
        struct recorded_reply reply = read_attribute(plant, 5, 0x64, 1, 1);
        assert_int_equal(reply.length, sizeof value);
        assert_memory_equal(reply.data, value, sizeof value);
        assert_int_equal(allocation_count(), allocations);
        assert_int_equal(status_of(plant->device).missed, 0);
        assert_undisturbed(plant);
        free_plant(plant);
    }
}

static void a_node_outside_the_scan_list_is_connected_and_let_go(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(
        NETWORK DEVICE("d", 5) UNLISTED "vendor = 178\n" DEVICE("u", 6) UNLISTED "ucmm = yes\n");
    assert_reply(read_attribute(plant, 5, 1, 1, 1), "B2 00");
    assert_seen(plant, "407#* 407#* 780#054B0234 780#054B0234 42E#004B03010100 42B#00CB00 "
                       "42C#400E010101 42B#408EB200");
    assert_reply(read_attribute(plant, 6, 3, 1, 1), "06");
    run_ms(plant, 1100);
    assert_seen_only(plant, "780#064B0234 746#00CB02030A00 700#060E0300010001 6C6#008E06 "
                            "42E#004C030101 42B#00CC 780#064C0A00 746#00CC");
    free_plant(plant);
}

static void failures_have_their_own_status_and_words(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK DEVICE("d", 5) DEVICE("other", 6) UNLISTED);
    slave_of(plant)->quirks.request_limit = 18;
    await_online(plant);
    assert_failure(read_attribute(plant, 5, 1, 1, 99), FM_ERR_REFUSED, 0x14FF,
                   "line: MAC 5: read 0x01/1/99: attribute not supported (94 14 FF)");
    assert_failure(write_attribute(plant, 5, 1, 1, 1, "00 00"), FM_ERR_REFUSED, 0x0EFF,
                   "write 0x01/1/1: attribute is read-only");
    assert_failure(read_attribute(plant, 5, 0x100, 1, 1), FM_ERR_OUT_OF_RANGE, 0, "no room");
    assert_failure(write_attribute(plant, 5, 0x64, 1, 1, "000102030405060708090A0B0C0D0E0F"),
                   FM_ERR_OUT_OF_RANGE, 0, "too long for the node");
    assert_failure(read_attribute(plant, 9, 1, 1, 1), FM_ERR_NO_RESPONSE, 0, "no node answers");
    assert_answer(plant, "436#074B03010107", "433#07CB00");
    assert_failure(read_attribute(plant, 6, 1, 1, 1), FM_ERR_OWNED, 0x0C01, "another master");
    assert_reply(read_attribute(plant, 5, 3, 1, 5), "03 00");
    free_plant(plant);
}

static void what_the_protocol_cannot_carry_is_refused_at_once(void **state)
{
    (void)state;
    static const uint8_t data[FM_DEVICENET_MAX_DATA + 1];
    struct virtual_plant *plant = load_plant(NETWORK DEVICE("d", 5) UNLISTED);
    fm_network *line = network_named(plant, "line");
    fm_devicenet_bus_status bus_status = {0};
    fm_devicenet_device_status device_status = {.size = sizeof device_status};
    assert_status(fm_devicenet_survey(line, 5, 0, NULL, NULL, NULL), FM_ERR_WRONG_STATE);
    assert_status(fm_devicenet_get_bus_status(line, &bus_status), FM_ERR_WRONG_STATE);
    assert_status(fm_devicenet_get_device_status(device_named(plant, "d"), &device_status),
                  FM_ERR_WRONG_STATE);
    assert_ok(fm_master_start(plant->master));
    assert_status(fm_devicenet_get_bus_status(line, &bus_status), FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_devicenet_get_device_status(device_named(plant, "d"), &device_status),
                  FM_ERR_WRONG_STATE);
    assert_status(fm_devicenet_survey(line, 0, 0, NULL, NULL, NULL), FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_devicenet_survey(line, 64, 0, NULL, NULL, NULL), FM_ERR_OUT_OF_RANGE);
    assert_status(fm_devicenet_request(line, 5, 0x80, 1, 1, NULL, 0, 0, NULL, NULL, NULL),
                  FM_ERR_OUT_OF_RANGE);
    assert_status(fm_devicenet_request(line, 5, 5, 0x10000, 1, NULL, 0, 0, NULL, NULL, NULL),
                  FM_ERR_OUT_OF_RANGE);
    assert_status(fm_devicenet_request(line, 5, 5, 1, 0x10000, NULL, 0, 0, NULL, NULL, NULL),
                  FM_ERR_OUT_OF_RANGE);
    assert_status(fm_devicenet_request(line, 5, 5, 1, 1, data, sizeof data, 0, NULL, NULL, NULL),
                  FM_ERR_OUT_OF_RANGE);
    assert_status(fm_devicenet_read_attribute(line, 5, 1, 1, 256, 0, NULL, NULL, NULL),
                  FM_ERR_OUT_OF_RANGE);
    assert_status(
        fm_devicenet_write_attribute(line, 5, 1, 1, 1, data, sizeof data - 1, 0, NULL, NULL, NULL),
        FM_ERR_OUT_OF_RANGE);
    free_plant(plant);
}

/* The five frames of a Rockwell module's manual, after a request of ours to its MAC ID, 3. */
static void a_published_fragmented_response_is_acknowledged(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK);
    struct recorded_reply reply = {0};
    assert_ok(fm_devicenet_read_attribute(plant->network, 3, 1, 1, 1, 0, NULL, NULL, NULL));
    assert_ok(fm_devicenet_request(plant->network, 3, 0x32, 0x64, 1, "12345", 5, 0, record_reply,
                                   &reply, NULL));
    PLAY(plant, {"41E#004B03010100", "41B#00CB00"}, {"41C#400E010101", "41B#408E0100"},
         {"41C#8000326401313233", "41B#80C000"},
         {"41C#80813435", "41B#80C100 41B#8000B2C205000509"}, {"41C#80C000", "41B#80810D0504"},
         {"41C#80C100", ""});
    assert_reply(reply, "C2 05 00 05 09 0D 05 04");
    free_plant(plant);
}

static void an_unacknowledged_fragment_is_repeated_once(void **state)
{
    (void)state;
    struct recorded_reply reply;
    struct virtual_plant *plant = asked(0x32, "01 02 03 04 05", 0, &reply);
    send_frames(plant, "42B#C0C500");
    PLAY(plant, {"42C#C000326401010203", "42B#C0C000"});
    assert_in_range(time_of(plant, "42C#C000*", 1) - time_of(plant, "42C#C000*", 0), FM_MS(999),
                    FM_MS(1001));
    await_reply(plant->master, &reply);
    assert_failure(reply, FM_ERR_TIMEOUT, 0, "service 0x32 0x64/1: the node does not acknowledge");
    assert_int_equal(count_frames(plant, "42C#C0810405"), 2);
    assert_int_equal(count_frames(plant, "42C#*"), 4);
    assert_undisturbed(plant);
    free_plant(plant);
}

static void a_response_counts_though_the_last_acknowledgement_was_lost(void **state)
{
    (void)state;
    struct recorded_reply reply;
    struct virtual_plant *plant = asked(0x32, "01 02 03 04 05", 0, &reply);
    assert_answer(plant, "42B#C0C000", "42C#C0810405");
    send_frames(plant, "42B#40B2AA");
    run_ms(plant, 3000);
    assert_reply(reply, "AA");
    assert_int_equal(count_frames(plant, "42C#*"), 0);
    free_plant(plant);
}

static void a_repeated_fragment_is_acknowledged_but_not_stored(void **state)
{
    (void)state;
    struct recorded_reply reply;
    struct virtual_plant *plant = asked(0x0E, "01", 0, &reply);
    assert_answer(plant, "42B#C0008E0102030405", "42C#C0C000");
    assert_answer(plant, "42B#C041060708090A0B", "42C#C0C100");
    run_ms(plant, 1000);
    assert_answer(plant, "42B#C041060708090A0B", "42C#C0C100");
    assert_answer(plant, "42B#C0820C", "42C#C0C200");
    assert_reply(reply, "01 02 03 04 05 06 07 08 09 0A 0B 0C");
    free_plant(plant);
}

static void a_fragment_out_of_order_spoils_the_response(void **state)
{
    (void)state;
    struct recorded_reply reply;
    struct virtual_plant *plant = asked(0x0E, "01", 0, &reply);
    assert_answer(plant, "42B#C0008E0102030405", "42C#C0C000");
    send_frames(plant, "42B#C0820C 42B#C041060708090A0B 42B#C0820C");
    await_reply(plant->master, &reply);
    assert_status(reply.status, FM_ERR_TIMEOUT);
    assert_int_equal(count_frames(plant, "42C#*"), 0);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_SEQUENCE), 3);
    free_plant(plant);
}

static void an_endless_response_is_cut_off(void **state)
{
    (void)state;
    struct recorded_reply reply;
    struct virtual_plant *plant = asked(0x0E, "01", 0, &reply);
    send_frames(plant, "42B#C0008E0102030405");
    for (unsigned count = 1; reply.calls == 0; count++) {
        const uint8_t fragment[8] = {0xC0, (uint8_t)(0x40 | count % 64)};
        spy_send(plant->spy, &(struct frame){0x42B, 0, fragment, sizeof fragment});
        run_ms(plant, 2);
    }
    assert_failure(reply, FM_ERR_OUT_OF_RANGE, 0, "the response is too long");
    assert_seen(plant, "42C#C0EC01");
    free_plant(plant);
}

static void a_late_answer_is_not_taken_for_the_next(void **state)
{
    (void)state;
    struct recorded_reply first;
    struct recorded_reply second;
    struct virtual_plant *plant = asked(0x0E, "01", FM_MS(600), &first);
    submit(plant, 0x0E, "02", 0, &second);
    PLAY(plant, {"42C#000E640102", "42B#408E11 42B#018E11 42B#009011 42B#000E 42B#00"});
    assert_status(first.status, FM_ERR_TIMEOUT);
    assert_int_equal(second.calls, 0);
    assert_answer(plant, "42B#008E22", "");
    assert_reply(second, "22");
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_LATE), 1);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_UNEXPECTED), 1);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_MALFORMED), 1);
    assert_int_equal(fm_network_drops(plant->network, FM_DROP_TRUNCATED), 1);
    free_plant(plant);
}

static void a_slow_service_is_waited_for_and_never_repeated(void **state)
{
    (void)state;
    struct recorded_reply reply;
    struct virtual_plant *plant = asked(0x16, "", FM_SECONDS(9), &reply);
    run_ms(plant, 8000);
    assert_int_equal(count_frames(plant, "42C#*"), 1);
    assert_answer(plant, "42B#4096", "");
    assert_reply(reply, "");
    free_plant(plant);
}

static void a_request_cancelled_while_connecting_is_never_sent(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK DEVICE("d", 5) UNLISTED);
    struct recorded_reply reply = {0};
    fm_request_id id = 0;
    await_network(plant);
    assert_ok(
        fm_devicenet_request(plant->network, 5, 0x05, 1, 1, NULL, 0, 0, record_reply, &reply, &id));
    run_ms(plant, 100);
    assert_ok(fm_request_cancel(plant->network, id));
    run_ms(plant, 3000);
    assert_int_equal(reply.calls, 1);
    assert_failure(reply, FM_ERR_CANCELLED, 0, "Reset 0x01/1");
    assert_int_equal(count_frames(plant, "42C#*"), 0);
    free_plant(plant);
}

static void a_stop_cancels_a_request_and_still_releases_the_node(void **state)
{
    (void)state;
    struct recorded_reply reply;
    struct virtual_plant *plant = asked(0x16, "", FM_SECONDS(60), &reply);
    fm_master_stop(plant->master);
    PLAY(plant, {"42E#004C030101", "42B#00CC"});
    assert_int_equal(reply.calls, 1);
    assert_status(reply.status, FM_ERR_CANCELLED);
    free_plant(plant);
}

static void a_heartbeat_is_not_the_answer_to_a_request(void **state)
{
    (void)state;
    struct recorded_reply reply;
    struct virtual_plant *plant = asked(0x0E, "01", 0, &reply);
    assert_answer(plant,
                  "42B#05CD010003000000 42B#C0008E0102030405 42B#00CD010003000000 42B#C08106",
                  "42C#C0C100");
    assert_reply(reply, "01 02 03 04 05 06");

    submit(plant, 0x4D, "", 0, &reply);
    PLAY(plant, {"42C#004D6401", "42B#05CD010003000000 42B#00CD010203040506"});
    assert_reply(reply, "01 02 03 04 05 06");
    free_plant(plant);
}

static void a_heartbeat_with_fault_flags_is_reported(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK DEVICE("d", 5));
    await_online(plant);
    assert_answer(plant, "42B#05CD010003080000 42B#05CD010004010000", "");
    run_ms(plant, 1000);
    assert_answer(plant, "745#05CD010004010000 745#05CD010003000000", "");
    assert_int_equal(count_events(plant, FM_ERR_DEVICE_ALARM, "state 4, flags 01"), 1);
    assert_int_equal(count_events(plant, FM_OK, "no more faults"), 1);
    assert_int_equal(status_of(plant->device).timeouts, 0);
    free_plant(plant);
}

static void a_shutdown_ends_the_request_and_the_device_returns(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK BYSTANDER DEVICE("d", 5));
    struct recorded_reply reply;
    await_online(plant);
    lose_frames(plant, "42C#*", 0, 1);
    submit(plant, 0x0E, "01", 0, &reply);
    run_ms(plant, 5);
    send_frames(plant, "42B#05CE010001000400");
    assert_ok(fm_sim_replace(plant->device));
    run_ms(plant, 1);
    assert_failure(reply, FM_ERR_NO_RESPONSE, 0, "shut down: remote reset");
    assert_device_error(plant->device, FM_STATE_OFFLINE, FM_ERR_NO_RESPONSE,
                        "shut down: remote reset (code 0004, from object 1/1)");
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(4));
    assert_undisturbed(plant);
    free_plant(plant);
}

static void the_explicit_connection_is_kept_alive_and_made_again(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK "interscan_delay = 100ms\n" POLLED("d", 5, 1, 1));
    await_online(plant);
    run_ms(plant, 30000);
    assert_int_equal(count_frames(plant, "42E#*"), 0);
    assert_int_equal(slave_of(plant)->node.choice, 0x03);

    assert_answer(plant, "42E#004C030101", "42B#00CC");
    run_ms(plant, 7000);
    assert_seen(plant, "42E#004B03010100 42B#00CB00");

    lose_frames(plant, "42C#*", 0, 2);
    run_ms(plant, 7000);
    assert_int_equal(count_frames(plant, "42E#*"), 1);
    assert_seen(plant, "42E#004B03010100 42B#00940B02");
    assert_reply(read_attribute(plant, 5, 3, 1, 5), "03 00");
    assert_int_equal(status_of(plant->device).timeouts, 0);
    free_plant(plant);
}

static void a_node_can_be_given_another_address(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK DEVICE("d", 63) UNLISTED);
    assert_failure(write_attribute(plant, 63, 3, 1, 1, "40"), FM_ERR_REFUSED, 0x09FF,
                   "invalid attribute value");
    assert_reply(write_attribute(plant, 63, 3, 1, 2, "01"), "");
    assert_reply(write_attribute(plant, 63, 3, 1, 1, "0C"), "");
    run_ms(plant, 2100);
    assert_reply(read_attribute(plant, 12, 3, 1, 2), "01");
    assert_status(read_attribute(plant, 63, 3, 1, 2).status, FM_ERR_NO_RESPONSE);
    free_plant(plant);
}

static void a_node_that_was_reset_is_connected_afresh(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK DEVICE("d", 5) UNLISTED);
    assert_ok(fm_devicenet_request(plant->network, 5, 0x05, 1, 1, NULL, 0, 0, NULL, NULL, NULL));
    run_ms(plant, 4600);
    assert_seen(plant, "42C#40050101 42B#4085 42F#00* 42F#00*");
    assert_reply(read_attribute(plant, 5, 3, 1, 1), "05");
    assert_seen(plant, "780#054B0234 42E#004B03010100");
    free_plant(plant);
}

struct survey {
    unsigned done;
    fm_status statuses[DN_NODES];
    fm_devicenet_node nodes[DN_NODES];
    fm_request_id first_id;
};

static void record_survey(const fm_reply *reply, void *user)
{
    struct survey *survey = user;
    size_t mac = 1 + reply->id - survey->first_id;
    survey->nodes[mac].size = sizeof survey->nodes[mac];
    survey->statuses[mac] = fm_devicenet_parse_survey(reply, &survey->nodes[mac]);
    survey->done++;
}

static void survey_all(struct virtual_plant *plant, struct survey *survey)
{
    for (unsigned mac = 1; mac < DN_NODES; mac++) {
        assert_ok(fm_devicenet_survey(plant->network, mac, 0, record_survey, survey,
                                      mac == 1 ? &survey->first_id : NULL));
    }
    while (survey->done < DN_NODES - 1) {
        run_ms(plant, 10);
    }
}

static void assert_sizes(const fm_devicenet_node *node, const char *expected)
{
    char text[MESSAGE_SIZE] = "";
    for (size_t type = 0; type < COUNT_OF(node->sizes); type++) {
        const fm_devicenet_sizes *sizes = &node->sizes[type];
        text_append(text, sizeof text, sizes->known ? "%u/%u " : "- ", sizes->inputs,
                    sizes->outputs);
    }
    assert_string_equal(text, expected);
}

static void all_addresses_are_surveyed_side_by_side(void **state)
{
    (void)state;
    struct virtual_plant *plant =
        devicenet_start(NETWORK BYSTANDER POLLED("d", 5, 10, 6) UNLISTED
                        "connection = poll+strobe\nsecond_inputs = 2\nvendor = 178\ndevice_type = "
                        "2\nproduct_code = 9\nrevision = 3.4\n" POLLED("cos", 6, 3, 1) UNLISTED
                        "connection = cos\nucmm = yes\n" POLLED("owned", 7, 4, 5) UNLISTED
                        "connection = poll+cyclic\nucmm = yes\n" DEVICE("hidden", 8) UNLISTED);
    struct survey survey = {0};
    slave_of(plant)->quirks.name_shortfall = 4;
    await_online(plant);
    assert_answer(plant, "789#074B0034 709#074B03010209 446#094B03010109", "443#09CB00");
    fm_time before = fm_master_now(plant->master);
    survey_all(plant, &survey);
    assert_true(fm_master_now(plant->master) - before < FM_MS(1600));

    const fm_devicenet_node *node = &survey.nodes[5];
    assert_true(node->address == 5 && node->vendor == 178 && node->device_type == 2 &&
                node->product_code == 9);
    assert_true(node->major_revision == 3 && node->minor_revision == 4 && !node->ucmm &&
                !node->owned);
    assert_int_equal(node->serial, slave_of(plant)->identity.serial);
    assert_string_equal(node->name, "Simulated");
    assert_sizes(node, "10/6 2/0 - - ");
    assert_sizes(&survey.nodes[6], "- - 3/1 - ");
    assert_true(survey.nodes[6].ucmm && survey.nodes[6].owner == -1);
    assert_sizes(&survey.nodes[7], "4/5 - - - ");
    assert_true(survey.nodes[7].owned && survey.nodes[7].owner == 9);
    assert_sizes(&survey.nodes[40], "2/2 - - - ");
    assert_status(survey.statuses[8], FM_ERR_OWNED);
    assert_status(survey.statuses[9], FM_ERR_NO_RESPONSE);

    assert_int_equal(count_frames(plant, "42C#0010*") + count_frames(plant, "42C#4010*"), 0);
    assert_int_equal(count_frames(plant, "546#*") + count_frames(plant, "700#074B*") +
                         count_frames(plant, "700#474B*"),
                     0);
    run_ms(plant, 200);
    assert_int_equal(slave_of(plant)->node.choice, 0);
    assert_undisturbed(plant);
    free_plant(plant);
}

static void a_node_that_falls_silent_is_not_called_absent(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK);
    struct recorded_reply reply = {0};
    assert_ok(fm_devicenet_survey(plant->network, 5, 0, record_reply, &reply, NULL));
    PLAY(plant, {"42E#004B03010100", "42B#00CB00"});
    await_reply(plant->master, &reply);
    assert_failure(reply, FM_ERR_TIMEOUT, 0, "has stopped answering");
    free_plant(plant);
}

static void a_survey_outlasts_a_lost_answer_and_missing_attributes(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(NETWORK POLLED("d", 5, 1, 2) UNLISTED);
    struct survey survey = {0};
    slave_of(plant)->quirks.no_allocation_info = true;
    await_network(plant);
    lose_frames(plant, "42B#00CB00", 1, 1);
    survey_all(plant, &survey);
    assert_sizes(&survey.nodes[5], "1/2 - - - ");
    assert_int_equal(count_frames(plant, "42B#00CB00"), 1);
    run_ms(plant, 1100);
    assert_int_equal(slave_of(plant)->node.choice, 0);

    fm_devicenet_node node = {.size = sizeof node};
    const uint8_t forged[sizeof(void *) + sizeof node] = {0};
    assert_status(
        fm_devicenet_parse_survey(&(fm_reply){.data = forged, .length = sizeof forged}, &node),
        FM_ERR_INVALID_ARGUMENT);
    assert_status(fm_devicenet_parse_survey(&(fm_reply){.data = forged, .length = 2}, &node),
                  FM_ERR_INVALID_ARGUMENT);
    free_plant(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_run_beside_io_in_every_format),
        cmocka_unit_test(a_node_outside_the_scan_list_is_connected_and_let_go),
        cmocka_unit_test(failures_have_their_own_status_and_words),
        cmocka_unit_test(what_the_protocol_cannot_carry_is_refused_at_once),
        cmocka_unit_test(a_published_fragmented_response_is_acknowledged),
        cmocka_unit_test(an_unacknowledged_fragment_is_repeated_once),
        cmocka_unit_test(a_response_counts_though_the_last_acknowledgement_was_lost),
        cmocka_unit_test(a_repeated_fragment_is_acknowledged_but_not_stored),
        cmocka_unit_test(a_fragment_out_of_order_spoils_the_response),
        cmocka_unit_test(an_endless_response_is_cut_off),
        cmocka_unit_test(a_late_answer_is_not_taken_for_the_next),
        cmocka_unit_test(a_slow_service_is_waited_for_and_never_repeated),
        cmocka_unit_test(a_request_cancelled_while_connecting_is_never_sent),
        cmocka_unit_test(a_stop_cancels_a_request_and_still_releases_the_node),
        cmocka_unit_test(a_heartbeat_is_not_the_answer_to_a_request),
        cmocka_unit_test(a_heartbeat_with_fault_flags_is_reported),
        cmocka_unit_test(a_shutdown_ends_the_request_and_the_device_returns),
        cmocka_unit_test(the_explicit_connection_is_kept_alive_and_made_again),
        cmocka_unit_test(a_node_can_be_given_another_address),
        cmocka_unit_test(a_node_that_was_reset_is_connected_afresh),
        cmocka_unit_test(all_addresses_are_surveyed_side_by_side),
        cmocka_unit_test(a_node_that_falls_silent_is_not_called_absent),
        cmocka_unit_test(a_survey_outlasts_a_lost_answer_and_missing_attributes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
