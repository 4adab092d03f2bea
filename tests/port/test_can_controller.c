/*
 * When a controller is restarted, and at what rate. No emulated controller that has restart-ms can
 * go bus-off, so the linker puts a model in place of the kernel's side.
 */
#include "support/test.h"

#include "port/can/controller.h"

static struct can_link kernel;
static char requests[128];
static struct loop loop;
static struct port port;
static struct error error;

int model_get(unsigned index, struct can_link *link) __asm__("__wrap_can_link_get");
int model_set_up(unsigned index, bool up) __asm__("__wrap_can_link_set_up");
int model_set_bit_rate(unsigned index, uint32_t rate) __asm__("__wrap_can_link_set_bit_rate");

int model_get(unsigned index, struct can_link *link)
{
    (void)index;
    *link = kernel;
    return 0;
}

int model_set_up(unsigned index, bool up)
{
    (void)index;
    text_append(requests, sizeof requests, "%s", up ? "up" : "down ");
    kernel.up = kernel.carrier = up;
    kernel.state = up ? CAN_STATE_ERROR_ACTIVE : CAN_STATE_STOPPED;
    return 0;
}

int model_set_bit_rate(unsigned index, uint32_t rate)
{
    (void)index;
    text_append(requests, sizeof requests, "%u ", rate);
    kernel.bit_rate = rate;
    return 0;
}

static void begin(uint32_t bit_rate, uint32_t restart_ms)
{
    kernel = (struct can_link){.up = true,
                               .has_controller = true,
                               .carrier = true,
                               .bit_rate = bit_rate,
                               .restart_ms = restart_ms};
    requests[0] = '\0';
}

static void set_bus_off(bool off)
{
    kernel.state = off ? CAN_STATE_BUS_OFF : CAN_STATE_ERROR_ACTIVE;
    kernel.carrier = !off;
}

static fm_status start(struct can_controller *controller, uint32_t bit_rate)
{
    *controller =
        (struct can_controller){.name = "can0", .index = 3, .bit_rate = bit_rate, .link = kernel};
    return can_controller_start(controller, &port, &error);
}

static void the_kernel_gets_its_restart_time_and_a_second_more(void **state)
{
    (void)state;
    struct can_controller controller;
    begin(500000, 3000);
    assert_ok(start(&controller, 500000));
    set_bus_off(true);
    assert_status(can_controller_restart(&controller, FM_MS(3999), &error), FM_ERR_SYSTEM);
    assert_string_equal(error.message, "waiting for the kernel to restart can0 (restart-ms 3000)");
    set_bus_off(false);
    assert_ok(can_controller_restart(&controller, FM_MS(4000), &error));
    assert_string_equal(requests, "");

    set_bus_off(true);
    assert_ok(can_controller_restart(&controller, FM_MS(4000), &error));
    assert_string_equal(requests, "down up");
    can_controller_release(&controller);
}

static void a_trusted_rate_is_set_only_if_every_user_asks_for_it(void **state)
{
    (void)state;
    struct can_controller silent;
    struct can_controller first;
    struct can_controller second;
    begin(0, 0);
    assert_ok(start(&silent, 0));
    assert_ok(start(&first, 250000));
    assert_ok(start(&second, 250000));
    assert_status(can_controller_check_restart(&first, &error), FM_ERR_BAD_CONFIG);
    assert_contains(error.message, "set bitrate in every plant that uses it");
    set_bus_off(true);
    assert_ok(can_controller_restart(&first, 0, &error));
    assert_string_equal(requests, "down up");

    can_controller_release(&silent);
    begin(0, 0);
    set_bus_off(true);
    assert_ok(can_controller_check_restart(&first, &error));
    assert_ok(can_controller_restart(&first, 0, &error));
    assert_string_equal(requests, "down 250000 up");
    can_controller_release(&first);
    can_controller_release(&second);
}

static void two_trusted_rates_cannot_both_be_right(void **state)
{
    (void)state;
    struct can_controller users[3];
    begin(0, 0);
    assert_ok(start(&users[0], 0));
    assert_ok(start(&users[1], 500000));
    assert_status(start(&users[2], 250000), FM_ERR_BUSY);
    assert_contains(error.message, "by this process, whose plant has another bitrate than 250000");
    assert_string_equal(requests, "");
    for (size_t i = 0; i < COUNT_OF(users); i++) {
        can_controller_release(&users[i]);
    }
}

static int open_loop(void **state)
{
    (void)state;
    assert_ok(loop_open(&loop, NULL, NULL));
    port_init(&port, NULL, &(struct port_context){.loop = &loop});
    return 0;
}

static int close_loop(void **state)
{
    (void)state;
    loop_close(&loop);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_kernel_gets_its_restart_time_and_a_second_more),
        cmocka_unit_test(a_trusted_rate_is_set_only_if_every_user_asks_for_it),
        cmocka_unit_test(two_trusted_rates_cannot_both_be_right),
    };
    return cmocka_run_group_tests(tests, open_loop, close_loop);
}
