/* Helpers for DeviceNet tests in real time. */
#ifndef FM_TESTS_DEVICENET_REAL_TIME_H
#define FM_TESTS_DEVICENET_REAL_TIME_H

#include <linux/can.h>

#include <fieldmaster/devicenet.h>

#include "support/real_time.h"

/* A master with the plant loaded. Its network is "line", and the text follows "interface = ". */
fm_master *load_real_time(const char *format, ...) PRINTF_LIKE(1);

fm_status network_status(const fm_master *master);
const char *network_message(const fm_master *master);
fm_devicenet_bus_status bus_status(const fm_master *master);
uint64_t drops(const fm_master *master, fm_drop reason);

/* Writes outputs, and runs until a simulator has mirrored them into the inputs. */
void await_echo(fm_device *device, uint8_t first_byte);

void put_frame(int fd, canid_t id, const char *hex);

#endif
