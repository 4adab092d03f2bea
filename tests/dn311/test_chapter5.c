#include "chapter5.h"
#include "virtual_module.h"

/* The sample's remote I/O has its output module wired to its input module, the third word. */
static void loop_back(fm_network *network, void *user)
{
    (void)network;
    (void)user;
    static const char *const names[] = {"io1", "io6", "io20"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        uint8_t outputs[4];
        assert_ok(fm_sim_get_outputs(device_named(plant, names[i]), outputs, sizeof outputs, NULL));
        const uint8_t inputs[6] = {0, 0, 0, 0, outputs[0], outputs[1]};
        assert_ok(fm_sim_set_inputs(device_named(plant, names[i]), inputs, sizeof inputs));
    }
}

static void run_on(const fm_dn311_options *options, bool synchronous)
{
    start_module(NETWORK SAMPLE_DEVICES, options);
    fm_master_on_cycle(plant->master, loop_back, NULL);
    set_inputs("eye8", "5A");
    set_inputs("eye22", "A5");
    run_chapter5(
        &(struct sample_run){.synchronous = synchronous, .exact = true, .echo = 2, .rounds = 50});
    assert_words(0x0000, 0, 0, 304, 0, 0, 206, 0x005A, 0, 0, 304, 0x00A5, 0);
    assert_panel(GREEN, GREEN, 0, 0);
}

static void asynchronous_sample(void **state)
{
    (void)state;
    run_on(NULL, false);
    run_on(DN311A, false);
}

static void synchronous_sample(void **state)
{
    (void)state;
    run_on(NULL, true);
    run_on(DN311A, true);
}

/* 5.2.6 asks for polling alone, strobed slaves or not, and waits for the status to equal that. */
static void mode_sample_with_polling_alone(void **state)
{
    (void)state;
    start_module(NETWORK SAMPLE_DEVICES, NULL);
    run_sample(4624, 3);
    pass(FM_SECONDS(5));
    assert_word(STATUS, 4624);
    assert_panel(GREEN, RED_FLASHING, 0x72, 8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        module_test(asynchronous_sample),
        module_test(synchronous_sample),
        module_test(mode_sample_with_polling_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
