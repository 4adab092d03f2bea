/* Helpers for DeviceNet tests in real time. They wait for conditions, with generous limits. */
#ifndef FM_TESTS_DEVICENET_REAL_TIME_H
#define FM_TESTS_DEVICENET_REAL_TIME_H

#include <linux/can.h>

#include <fieldmaster/devicenet.h>

#include "support/virtual_plant.h"

#define REAL_TIME_LIMIT FM_SECONDS(60)

/* Runs the master until the condition holds. */
#define AWAIT(master, condition)                                                                   \
    for (fm_time limit = fm_master_now(master) + REAL_TIME_LIMIT; !(condition);) {                 \
        assert_true(fm_master_now(master) < limit);                                                \
        assert_ok(fm_master_run_for(master, FM_MS(25)));                                           \
    }

/* A master with the plant loaded. Its network is "line", and the text follows "interface = ". */
fm_master *load_real_time(const char *format, ...) PRINTF_LIKE(1);

/* Asserts that starting fails so, and destroys the master. */
void assert_start_fails(fm_master *master, fm_status status, const char *words);

fm_status network_status(const fm_master *master);
const char *network_message(const fm_master *master);
fm_devicenet_bus_status bus_status(const fm_master *master);
uint64_t drops(const fm_master *master, fm_drop reason);

/* Writes outputs, and runs until a simulator has mirrored them into the inputs. */
void await_echo(fm_device *device, uint8_t first_byte);

void put_frame(int fd, canid_t id, const char *hex);

#endif
