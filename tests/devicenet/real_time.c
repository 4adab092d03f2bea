#include "real_time.h"

#include <stdio.h>
#include <sys/socket.h>

enum {
    DATA_MAX = 255
};

fm_master *load_real_time(const char *format, ...)
{
    char plant[4096] = "[network line]\ntype = devicenet\ninterface = ";
    size_t length = strlen(plant);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(plant + length, sizeof plant - length, format, arguments);
    va_end(arguments);
    return load_master(NULL, plant);
}

fm_status network_status(const fm_master *master)
{
    return fm_network_error(fm_master_network(master, 0), NULL);
}

const char *network_message(const fm_master *master)
{
    const char *message = NULL;
    (void)fm_network_error(fm_master_network(master, 0), &message);
    return message;
}

fm_devicenet_bus_status bus_status(const fm_master *master)
{
    fm_devicenet_bus_status status = {.size = sizeof status};
    assert_ok(fm_devicenet_get_bus_status(fm_master_network(master, 0), &status));
    return status;
}

uint64_t drops(const fm_master *master, fm_drop reason)
{
    return fm_network_drops(fm_master_network(master, 0), reason);
}

/* It writes again each time, as a device that was lost meanwhile waits for fresh outputs. */
static bool echoes(fm_device *device, const uint8_t *outputs)
{
    uint8_t inputs[DATA_MAX];
    size_t size = fm_device_output_size(device);
    assert_ok(fm_device_write(device, outputs, size));
    return fm_device_read(device, inputs, sizeof inputs, NULL) == FM_OK &&
           memcmp(inputs, outputs, size) == 0;
}

void await_echo(fm_device *device, uint8_t first_byte)
{
    uint8_t outputs[DATA_MAX];
    for (size_t i = 0; i < sizeof outputs; i++) {
        outputs[i] = (uint8_t)(first_byte + i);
    }
    AWAIT(device->network->master, echoes(device, outputs));
}

void put_frame(int fd, canid_t id, const char *hex)
{
    struct can_frame frame = {.can_id = id};
    frame.can_dlc = (uint8_t)from_hex(hex, frame.data, sizeof frame.data);
    assert_int_equal(send(fd, &frame, sizeof frame, 0), sizeof frame);
}
