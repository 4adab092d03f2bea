/* auto_replace: a new device at MAC 63 takes a missing one's address, unless there is any doubt. */
#include "devicenet/bus.h"

#define KEY "vendor = 99\nproduct_code = 7\nrevision = 2.3\n"
#define SETTING "attribute = 0x70/1/1 u8 9\n"
#define KEYED POLLED("d", 5, 1, 1) KEY SETTING
#define SPARE POLLED("spare", 63, 1, 1) UNLISTED KEY SETTING
#define AUTO NETWORK "auto_replace = yes\n"
#define MOVE "5FC#001003010105"
#define OTHER_MOVE "5FC#401003010105"

static size_t moves(const struct bus *bus)
{
    return count_frames(bus, MOVE) + count_frames(bus, OTHER_MOVE);
}

/* The plant runs without the spare, and then loses "d". */
static struct bus *lose_device(const char *plant)
{
    struct bus *bus = bus_start(plant);
    assert_ok(fm_sim_set_plugged(rig_device(bus->rig, "spare"), false));
    await_online(bus);
    assert_ok(fm_sim_set_plugged(bus->device, false));
    return bus;
}

static struct dn_slave *fit_spare(struct bus *bus)
{
    run_ms(bus, 1000);
    assert_ok(fm_sim_replace(rig_device(bus->rig, "spare")));
    return rig_sim_engine(bus->rig, "spare");
}

static void assert_declined(struct bus *bus, fm_status status, const char *words)
{
    run_ms(bus, 20000);
    assert_int_equal(moves(bus), 0);
    assert_int_equal(rig_count_events(bus->rig, status, words), 1);
    assert_int_equal(fm_device_state(bus->device), FM_STATE_OFFLINE);
}

static void a_new_node_with_the_key_is_moved_configured_and_held(void **state)
{
    (void)state;
    for (int ucmm = 0; ucmm <= 1; ucmm++) {
        struct bus *bus = lose_device(AUTO KEYED SPARE BYSTANDER);
        struct dn_slave *spare = fit_spare(bus);
        spare->identity.minor_revision = 4;
        spare->quirks.ucmm = ucmm;
        await_state(bus->device, FM_STATE_ONLINE, FM_SECONDS(15));
        assert_int_equal(moves(bus), !ucmm);
        assert_int_equal(spare->node.mac, 5);
        assert_int_equal(plain_of(spare)->settings_written, 1);
        assert_int_equal(rig_count_events(bus->rig, FM_OK, "was given the address 5"), 1);
        assert_true(fm_device_held(bus->device));
        assert_undisturbed(bus);
        bus_free(bus);
    }
}

static void a_device_that_was_swapped_with_the_power_off_is_replaced(void **state)
{
    (void)state;
    struct bus *bus = bus_start(AUTO KEYED SCRIPTED SPARE BYSTANDER);
    await_state(bus->device, FM_STATE_ONLINE, FM_SECONDS(15));
    bus_free(bus);
}

static void without_the_key_mac_63_is_never_addressed(void **state)
{
    (void)state;
    struct bus *bus = lose_device(NETWORK KEYED SPARE BYSTANDER);
    fit_spare(bus);
    run_ms(bus, 15000);
    assert_int_equal(count_frames(bus, "780#3F*") + count_frames(bus, "5FE#*"), 0);
    bus_free(bus);
    assert_plant_refused(AUTO DEVICE("d", 63), "needs MAC 63 to be free");
    assert_plant_refused(AUTO "address = 63\n", "needs MAC 63 to be free");
}

static void another_product_or_an_older_revision_is_left_alone(void **state)
{
    (void)state;
    for (int older = 0; older <= 1; older++) {
        struct bus *bus = lose_device(AUTO KEYED SPARE BYSTANDER);
        struct dn_slave *spare = fit_spare(bus);
        spare->identity.product_code += !older;
        spare->identity.minor_revision -= older;
        assert_declined(bus, FM_ERR_IDENTITY_MISMATCH,
                        older ? "7 and revision 2.2, which is not the key of d" : "product_code 8");
        bus_free(bus);
    }
}

static void nothing_moves_while_two_are_missing_or_the_missing_one_has_no_key(void **state)
{
    (void)state;
    static const char *const plants[] = {AUTO KEYED SPARE BYSTANDER DEVICE("e", 6) KEY,
                                         AUTO KEYED SPARE BYSTANDER DEVICE("e", 6)};
    for (size_t i = 0; i < COUNT_OF(plants); i++) {
        struct bus *bus = lose_device(plants[i]);
        assert_ok(fm_sim_set_plugged(rig_device(bus->rig, "e"), false));
        fit_spare(bus);
        assert_declined(bus, FM_ERR_WRONG_STATE, "more than one device is missing, as d and e are");
        assert_ok(fm_sim_set_plugged(rig_device(bus->rig, "e"), true));
        await_state(bus->device, FM_STATE_ONLINE, FM_SECONDS(15));
        bus_free(bus);
    }
    struct bus *bus = lose_device(AUTO POLLED("d", 5, 1, 1) SPARE BYSTANDER);
    fit_spare(bus);
    assert_declined(bus, FM_ERR_WRONG_STATE, "has no vendor and product_code");
    bus_free(bus);
}

static void a_spare_that_was_on_the_bus_all_along_is_moved_only_once_it_is_restarted(void **state)
{
    (void)state;
    struct bus *bus = bus_running(AUTO KEYED SPARE BYSTANDER);
    assert_ok(fm_sim_set_plugged(bus->device, false));
    assert_declined(bus, FM_ERR_WRONG_STATE, "may have been there before d went missing");
    fit_spare(bus);
    await_state(bus->device, FM_STATE_ONLINE, FM_SECONDS(15));
    bus_free(bus);
}

static void a_device_that_returns_with_the_new_node_keeps_its_address(void **state)
{
    (void)state;
    struct bus *bus = lose_device(AUTO KEYED SPARE BYSTANDER);
    fit_spare(bus);
    run_ms(bus, 5000);
    assert_ok(fm_sim_replace(bus->device));
    run_ms(bus, 15000);
    assert_int_equal(moves(bus), 0);
    assert_int_equal(fm_device_state(bus->device), FM_STATE_ONLINE);
    bus_free(bus);
}

static void a_node_with_a_rival_or_an_owner_is_left_alone(void **state)
{
    (void)state;
    for (int owned = 0; owned <= 1; owned++) {
        struct bus *bus = lose_device(AUTO KEYED SPARE BYSTANDER);
        struct dn_slave *spare = fit_spare(bus);
        run_ms(bus, 2001);
        assert_int_equal(spare->node.master, DN_NO_MASTER);
        send_frames(bus, owned ? "5FE#0A4B0301010A 5FC#0A100501090000" : "5FF#00630001000000");
        assert_declined(bus, owned ? FM_ERR_OWNED : FM_ERR_DUPLICATE_ADDRESS,
                        "not taken as a replacement");
        bus_free(bus);
    }
}

static void an_address_that_is_refused_is_written_only_once(void **state)
{
    (void)state;
    struct bus *bus = lose_device(AUTO KEYED SPARE BYSTANDER);
    fit_spare(bus)->quirks.address_switches = true;
    run_ms(bus, 25000);
    assert_int_equal(moves(bus), 1);
    assert_int_equal(rig_count_events(bus->rig, FM_ERR_REFUSED, "set its switches"), 1);
    bus_free(bus);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_new_node_with_the_key_is_moved_configured_and_held),
        cmocka_unit_test(a_device_that_was_swapped_with_the_power_off_is_replaced),
        cmocka_unit_test(without_the_key_mac_63_is_never_addressed),
        cmocka_unit_test(another_product_or_an_older_revision_is_left_alone),
        cmocka_unit_test(nothing_moves_while_two_are_missing_or_the_missing_one_has_no_key),
        cmocka_unit_test(a_spare_that_was_on_the_bus_all_along_is_moved_only_once_it_is_restarted),
        cmocka_unit_test(a_device_that_returns_with_the_new_node_keeps_its_address),
        cmocka_unit_test(a_node_with_a_rival_or_an_owner_is_left_alone),
        cmocka_unit_test(an_address_that_is_refused_is_written_only_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
