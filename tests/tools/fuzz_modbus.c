/* Modbus requests of any content, against a table that checks what it is asked for. */
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "modbus/request.h"
#include "support/fuzz.h"
#include "util/bytes.h"

static int check_range(unsigned first, unsigned count)
{
    if (count == 0 || first + count > UINT16_MAX + 1) {
        abort();
    }
    return first < 0x8000 ? 0 : MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
}

static int on_read(void *user, enum modbus_table table, unsigned first, unsigned count,
                   uint16_t *values)
{
    (void)user;
    memset(values, (int)table, count * sizeof *values);
    return check_range(first, count);
}

static int on_write(void *user, unsigned first, unsigned count, const uint16_t *values,
                    const uint16_t *masks)
{
    *(unsigned *)user += (unsigned)(values[count - 1] & masks[count - 1]);
    return check_range(first, count);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static modbus_t *context;
    static int ends[2];
    if (context == NULL) {
        context = modbus_new_tcp(NULL, 0);
        if (context == NULL || socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) != 0) {
            abort();
        }
        modbus_set_socket(context, ends[0]);
    }
    if (size >= MBAP_SIZE && modbus_request_length(data) > MODBUS_TCP_MAX_ADU_LENGTH) {
        abort();
    }
    if (size == 0 || size > MODBUS_MAX_PDU_LENGTH) {
        return 0;
    }
    /* Of the exact size, so that a read past its end is caught. */
    uint8_t *request = calloc(1, MBAP_SIZE + size);
    if (request == NULL) {
        return 0;
    }
    put_be16(request + 4, (uint16_t)(size + 1));
    memcpy(request + MBAP_SIZE, data, size);
    unsigned sum = 0;
    const struct modbus_registers registers = {on_read, on_write, &sum};
    if (modbus_request_serve(context, &registers, request, MBAP_SIZE + size)) {
        uint8_t answer[2 * MODBUS_TCP_MAX_ADU_LENGTH];
        ssize_t length = recv(ends[1], answer, sizeof answer, 0);
        if (length <= MBAP_SIZE || modbus_request_length(answer) != (size_t)length) {
            abort();
        }
    }
    free(request);
    return 0;
}
