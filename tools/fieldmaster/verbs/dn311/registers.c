#include "verbs/dn311/registers.h"

#include "verbs/dn311/host.h"

/* Status 0 means that the module is switched off, and its memory then holds only old values. */
static int check_access(const fm_dn311 *module, unsigned first, unsigned count)
{
    uint16_t status = 0;
    if (first > FM_DN311_WORDS || count > FM_DN311_WORDS - first) {
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    }
    (void)fm_dn311_read(module, FM_DN311_AT_STATUS, &status, 1);
    return status != 0 ? 0 : MODBUS_EXCEPTION_GATEWAY_TARGET;
}

static int read_words(void *user, enum modbus_table table, unsigned first, unsigned count,
                      uint16_t *values)
{
    (void)table;
    int exception = check_access(user, first, count);
    if (exception == 0) {
        (void)fm_dn311_read(user, first, values, count);
    }
    return exception;
}

static int write_words(void *user, unsigned first, unsigned count, const uint16_t *values,
                       const uint16_t *masks)
{
    int exception = check_access(user, first, count);
    for (unsigned i = 0; i < count && exception == 0; i++) {
        uint16_t word = 0;
        (void)fm_dn311_read(user, first + i, &word, 1);
        word = (uint16_t)((word & ~masks[i]) | (values[i] & masks[i]));
        (void)fm_dn311_write(user, first + i, &word, 1);
    }
    return exception;
}

struct modbus_registers dn311_registers(fm_dn311 *module, bool allow_write)
{
    return (struct modbus_registers){
        .read = read_words, .write = allow_write ? write_words : NULL, .user = module};
}
