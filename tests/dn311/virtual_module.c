#include "virtual_module.h"

struct virtual_plant *plant;
fm_dn311 *module;

static uint16_t get_word(struct host *self, size_t address)
{
    (void)self;
    uint16_t word = 0;
    assert_ok(fm_dn311_read(module, address, &word, 1));
    return word;
}

static void put_word(struct host *self, size_t address, uint16_t word)
{
    (void)self;
    assert_ok(fm_dn311_write(module, address, &word, 1));
}

static void run(struct host *self, fm_time duration)
{
    (void)self;
    run_for(plant, duration);
}

void start_module(const char *plant_text, const fm_dn311_options *options)
{
    static struct host in_process = {get_word, put_word, run};
    stop_module(NULL);
    host = &in_process;
    plant = load_plant(plant_text);
    assert_ok(fm_dn311_create(network_named(plant, "line"), options, &module));
    assert_word(STATUS, 0x4000);
    assert_ok(fm_master_start(plant->master));
    assert_ok(fm_master_set_mode(plant->master, FM_MODE_RUN));
    pass(FM_MS(1));
}

int stop_module(void **state)
{
    (void)state;
    if (plant != NULL) {
        free_plant(plant);
    }
    plant = NULL;
    module = NULL;
    return 0;
}

void run_sample(uint16_t status, uint16_t online)
{
    assert_accepted(SAMPLE_OWN);
    assert_accepted(SAMPLE_SLAVES);
    assert_accepted(0x0013, status);
    await_word(ONLINE, online);
}

void plug(const char *device, bool plugged)
{
    assert_ok(fm_sim_set_plugged(device_named(plant, device), plugged));
}

void set_inputs(const char *device, const char *hex)
{
    uint8_t bytes[300];
    size_t size = from_hex(hex, bytes, sizeof bytes);
    assert_ok(fm_sim_set_inputs(device_named(plant, device), bytes, size));
}

bool outputs_are_live(const char *device)
{
    return sim_is_driven(device_named(plant, device));
}

void raise_signal(enum port_signal signal)
{
    const struct error error = {FM_ERR_LINK_DOWN, "the test took it down"};
    node_signal(&network_named(plant, "line")->node, signal, signal == PORT_DOWN ? &error : NULL);
}

static fm_dn311_panel panel_now(void)
{
    fm_dn311_panel panel = {.size = sizeof panel};
    assert_ok(fm_dn311_get_panel(module, &panel));
    return panel;
}

fm_dn311_display display(void)
{
    return panel_now().display;
}

void check_panel(fm_dn311_lamp ms, fm_dn311_lamp ns, unsigned code, unsigned address,
                 const char *file, int line)
{
    fm_dn311_panel panel = panel_now();
    if (panel.ms != ms || panel.ns != ns || panel.code != code || panel.address != address ||
        panel.display != (code != 0 ? FM_DN311_DISPLAY_CODE : FM_DN311_DISPLAY_ADDRESS)) {
        print_error("the panel has MS %d, NS %d, display %d, code %02X and address %u\n", panel.ms,
                    panel.ns, panel.display, panel.code, panel.address);
        _fail(file, line);
    }
}
