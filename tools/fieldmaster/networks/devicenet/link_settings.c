/* The items `address` and `bitrate`: attributes 1 and 2 of the DeviceNet object. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "networks/devicenet/node.h"

enum {
    ERROR_READ_ONLY = 0x0E,
    ERROR_NO_SERVICE = 0x08,
    RETURN_ATTEMPTS = 3,
};

/* A node that restarts spends two seconds on its duplicate MAC ID check. */
#define RESTART_TIME FM_MS(2200)

static const struct node_path MAC_ID = {3, 1, 1};
static const struct node_path BIT_RATE = {3, 1, 2};
static const struct node_path SERIAL_NUMBER = {1, 1, 6};

/* By their value on the wire. */
static const struct {
    const char *text;
    int64_t rate;
} rates[] = {{"125k", 125000}, {"250k", 250000}, {"500k", 500000}};

static int fail_write(const struct cli_reply *reply)
{
    unsigned general = reply->code >> 8;
    if (reply->status == FM_ERR_REFUSED &&
        (general == ERROR_READ_ONLY || general == ERROR_NO_SERVICE)) {
        return cli_error(CLI_FAILED, "%s; the node probably takes this from its switches",
                         reply->message);
    }
    return node_fail(reply);
}

static int read_byte(const struct target *target, struct node_path path, uint8_t *byte)
{
    struct cli_reply reply;
    if (node_read(target, target->address, path, &reply) != FM_OK) {
        return node_fail(&reply);
    }
    if (reply.length != 1) {
        return cli_error(CLI_FAILED, "MAC %u gives %zu bytes for 3/1/%u, not one", target->address,
                         reply.length, path.attribute);
    }
    *byte = reply.data[0];
    return CLI_OK;
}

static int check_free(const struct target *target, unsigned address)
{
    struct cli_reply reply;
    cli_progress("checking that MAC %u is free", address);
    fm_status status = node_read(target, address, SERIAL_NUMBER, &reply);
    if (status == FM_OK || status == FM_ERR_REFUSED || status == FM_ERR_OWNED) {
        return cli_error(CLI_FAILED, "another node is at MAC %u; nothing was changed", address);
    }
    return status == FM_ERR_NO_RESPONSE ? CLI_OK : node_fail(&reply);
}

static int await_return(const struct target *target, unsigned address,
                        const struct cli_reply *serial)
{
    struct cli_reply reply = {.status = FM_ERR_NO_RESPONSE};
    cli_progress("waiting for the node at MAC %u", address);
    (void)cli_run(target->master, RESTART_TIME, NULL, NULL);
    for (int i = 0; i < RETURN_ATTEMPTS && reply.status == FM_ERR_NO_RESPONSE; i++) {
        node_read(target, address, SERIAL_NUMBER, &reply);
    }
    if (reply.status != FM_OK) {
        return cli_error(CLI_FAILED,
                         "the new address was sent, but: %s. Some nodes take it only when switched "
                         "off and on; scan shows where this one is",
                         reply.message);
    }
    if (reply.length != serial->length || memcmp(reply.data, serial->data, reply.length) != 0) {
        return cli_error(CLI_FAILED,
                         "the new address was sent, but the node at MAC %u has another serial "
                         "number; scan shows where this one is",
                         address);
    }
    return CLI_OK;
}

static int move(const struct target *target, uint8_t address)
{
    struct cli_reply serial;
    if (node_read(target, target->address, SERIAL_NUMBER, &serial) != FM_OK) {
        return node_fail(&serial);
    }
    if (address == target->address) {
        return CLI_OK;
    }
    int status = check_free(target, address);
    if (status != CLI_OK) {
        return status;
    }
    /* A node may restart before its answer has left. */
    struct cli_reply reply;
    fm_status written = node_write(target, MAC_ID, &address, 1, &reply);
    if (written != FM_OK && written != FM_ERR_TIMEOUT) {
        return fail_write(&reply);
    }
    return await_return(target, address, &serial);
}

int node_access_address(const struct target *target, const char *value)
{
    int64_t wanted = 0;
    if (value != NULL && !cli_parse_integer(value, 0, FM_DEVICENET_MAX_ADDRESS, &wanted)) {
        return cli_error(CLI_USAGE, "'%s' is not a MAC ID from 0 to 63", value);
    }
    if (value != NULL && wanted == node_own_address(target)) {
        return cli_error(CLI_USAGE, "MAC %s is this scanner's own", value);
    }
    uint8_t address = (uint8_t)wanted;
    int status = node_join_bus(target);
    if (status == CLI_OK) {
        status = value != NULL ? move(target, address) : read_byte(target, MAC_ID, &address);
    }
    if (status == CLI_OK) {
        char text[sizeof "255"];
        (void)snprintf(text, sizeof text, "%u", address);
        node_print_value(
            target, value != NULL ? address : target->address,
            &(struct node_value){"address", MAC_ID, &address, 1, text, "", "", address});
    }
    return status;
}

static bool parse_rate(const char *text, uint8_t *code)
{
    for (size_t i = 0; i < CLI_COUNT(rates); i++) {
        int64_t rate = 0;
        if (strcasecmp(text, rates[i].text) == 0 ||
            cli_parse_integer(text, rates[i].rate, rates[i].rate, &rate)) {
            *code = (uint8_t)i;
            return true;
        }
    }
    return false;
}

/* The node is not reset: at another rate than the rest it would disturb the whole bus. */
static int write_rate(const struct target *target, uint8_t code)
{
    struct cli_reply reply;
    return node_write(target, BIT_RATE, &code, 1, &reply) == FM_OK ? CLI_OK : fail_write(&reply);
}

int node_access_bitrate(const struct target *target, const char *value)
{
    uint8_t code = 0;
    if (value != NULL && !parse_rate(value, &code)) {
        return cli_error(CLI_USAGE, "'%s' is not 125k, 250k or 500k", value);
    }
    int status = node_join_bus(target);
    if (status == CLI_OK) {
        status = value != NULL ? write_rate(target, code) : read_byte(target, BIT_RATE, &code);
    }
    if (status != CLI_OK) {
        return status;
    }
    char other[sizeof "code 255"];
    (void)snprintf(other, sizeof other, "code %u", code);
    bool known = code < CLI_COUNT(rates);
    const char *note = value != NULL ? "from the node's next power-up or reset" : "";
    node_print_value(target, target->address,
                     &(struct node_value){"bitrate", BIT_RATE, &code, 1,
                                          known ? rates[code].text : other, "", note,
                                          known ? (double)rates[code].rate : NAN});
    return CLI_OK;
}
