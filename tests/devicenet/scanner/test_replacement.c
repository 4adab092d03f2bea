/* auto_replace: a new device at MAC 63 takes a missing one's address, unless there is any doubt. */
#include "devicenet/helpers.h"

#define KEY "vendor = 99\nproduct_code = 7\nrevision = 2.3\n"
#define SETTING "attribute = 0x70/1/1 u8 9\n"
#define KEYED POLLED("d", 5, 1, 1) KEY SETTING
#define SPARE POLLED("spare", 63, 1, 1) UNLISTED KEY SETTING
#define AUTO NETWORK "auto_replace = yes\n"
#define MOVE "5FC#001003010105"
#define OTHER_MOVE "5FC#401003010105"

static size_t moves(const struct virtual_plant *plant)
{
    return count_frames(plant, MOVE) + count_frames(plant, OTHER_MOVE);
}

/* The plant runs without the spare, and then loses "d". */
static struct virtual_plant *lose_device(const char *plant_text)
{
    struct virtual_plant *plant = devicenet_start(plant_text);
    assert_ok(fm_sim_set_plugged(device_named(plant, "spare"), false));
    await_online(plant);
    assert_ok(fm_sim_set_plugged(plant->device, false));
    return plant;
}

static struct dn_slave *fit_spare(struct virtual_plant *plant)
{
    run_ms(plant, 1000);
    assert_ok(fm_sim_replace(device_named(plant, "spare")));
    return sim_engine_of(plant, "spare");
}

static void assert_declined(struct virtual_plant *plant, fm_status status, const char *words)
{
    run_ms(plant, 20000);
    assert_int_equal(moves(plant), 0);
    assert_int_equal(count_events(plant, status, words), 1);
    assert_int_equal(fm_device_state(plant->device), FM_STATE_OFFLINE);
}

static void a_new_node_with_the_key_is_moved_configured_and_held(void **state)
{
    (void)state;
    for (int ucmm = 0; ucmm <= 1; ucmm++) {
        struct virtual_plant *plant = lose_device(AUTO KEYED SPARE BYSTANDER);
        struct dn_slave *spare = fit_spare(plant);
        spare->identity.minor_revision = 4;
        spare->quirks.ucmm = ucmm;
        await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(15));
        assert_int_equal(moves(plant), !ucmm);
        assert_int_equal(spare->node.mac, 5);
        assert_int_equal(plain_of(spare)->settings_written, 1);
        assert_int_equal(count_events(plant, FM_OK, "was given the address 5"), 1);
        assert_true(fm_device_held(plant->device));
        assert_undisturbed(plant);
        free_plant(plant);
    }
}

static void a_device_that_was_swapped_with_the_power_off_is_replaced(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_start(AUTO KEYED SCRIPTED SPARE BYSTANDER);
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(15));
    free_plant(plant);
}

static void without_the_key_mac_63_is_never_addressed(void **state)
{
    (void)state;
    struct virtual_plant *plant = lose_device(NETWORK KEYED SPARE BYSTANDER);
    fit_spare(plant);
    run_ms(plant, 15000);
    assert_int_equal(count_frames(plant, "780#3F*") + count_frames(plant, "5FE#*"), 0);
    free_plant(plant);
    assert_plant_refused(AUTO DEVICE("d", 63), "needs MAC 63 to be free");
    assert_plant_refused(AUTO "address = 63\n", "needs MAC 63 to be free");
}

static void another_product_or_an_older_revision_is_left_alone(void **state)
{
    (void)state;
    for (int older = 0; older <= 1; older++) {
        struct virtual_plant *plant = lose_device(AUTO KEYED SPARE BYSTANDER);
        struct dn_slave *spare = fit_spare(plant);
        spare->identity.product_code += !older;
        spare->identity.minor_revision -= older;
        assert_declined(plant, FM_ERR_IDENTITY_MISMATCH,
                        older ? "7 and revision 2.2, which is not the key of d" : "product_code 8");
        free_plant(plant);
    }
}

static void nothing_moves_while_two_are_missing_or_the_missing_one_has_no_key(void **state)
{
    (void)state;
    static const char *const plants[] = {AUTO KEYED SPARE BYSTANDER DEVICE("e", 6) KEY,
                                         AUTO KEYED SPARE BYSTANDER DEVICE("e", 6)};
    for (size_t i = 0; i < COUNT_OF(plants); i++) {
        struct virtual_plant *plant = lose_device(plants[i]);
        assert_ok(fm_sim_set_plugged(device_named(plant, "e"), false));
        fit_spare(plant);
        assert_declined(plant, FM_ERR_WRONG_STATE,
                        "more than one device is missing, as d and e are");
        assert_ok(fm_sim_set_plugged(device_named(plant, "e"), true));
        await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(15));
        free_plant(plant);
    }
    struct virtual_plant *plant = lose_device(AUTO POLLED("d", 5, 1, 1) SPARE BYSTANDER);
    fit_spare(plant);
    assert_declined(plant, FM_ERR_WRONG_STATE, "has no vendor and product_code");
    free_plant(plant);
}

static void a_spare_that_was_on_the_bus_all_along_is_moved_only_once_it_is_restarted(void **state)
{
    (void)state;
    struct virtual_plant *plant = devicenet_running(AUTO KEYED SPARE BYSTANDER);
    assert_ok(fm_sim_set_plugged(plant->device, false));
    assert_declined(plant, FM_ERR_WRONG_STATE, "may have been there before d went missing");
    fit_spare(plant);
    await_state(plant->device, FM_STATE_ONLINE, FM_SECONDS(15));
    free_plant(plant);
}

static void a_device_that_returns_with_the_new_node_keeps_its_address(void **state)
{
    (void)state;
    struct virtual_plant *plant = lose_device(AUTO KEYED SPARE BYSTANDER);
    fit_spare(plant);
    run_ms(plant, 5000);
    assert_ok(fm_sim_replace(plant->device));
    run_ms(plant, 15000);
    assert_int_equal(moves(plant), 0);
    assert_int_equal(fm_device_state(plant->device), FM_STATE_ONLINE);
    free_plant(plant);
}

static void a_node_with_a_rival_or_an_owner_is_left_alone(void **state)
{
    (void)state;
    for (int owned = 0; owned <= 1; owned++) {
        struct virtual_plant *plant = lose_device(AUTO KEYED SPARE BYSTANDER);
        struct dn_slave *spare = fit_spare(plant);
        run_ms(plant, 2001);
        assert_int_equal(spare->node.master, DN_NO_MASTER);
        send_frames(plant, owned ? "5FE#0A4B0301010A 5FC#0A100501090000" : "5FF#00630001000000");
        assert_declined(plant, owned ? FM_ERR_OWNED : FM_ERR_DUPLICATE_ADDRESS,
                        "not taken as a replacement");
        free_plant(plant);
    }
}

static void an_address_that_is_refused_is_written_only_once(void **state)
{
    (void)state;
    struct virtual_plant *plant = lose_device(AUTO KEYED SPARE BYSTANDER);
    fit_spare(plant)->quirks.address_switches = true;
    run_ms(plant, 25000);
    assert_int_equal(moves(plant), 1);
    assert_int_equal(count_events(plant, FM_ERR_REFUSED, "set its switches"), 1);
    free_plant(plant);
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
