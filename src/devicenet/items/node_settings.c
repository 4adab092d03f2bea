/*
 * The items `address` and `bitrate`: attributes 1 and 2 of the DeviceNet object. A move goes:
 *
 *     read the serial number --> see that the new MAC ID is free --> write it
 *         --> wait for the node's restart --> find the same serial number at the new MAC ID
 */
#include <math.h>
#include <string.h>

#include "devicenet/items/item.h"
#include "devicenet/messaging/objects.h"
#include "util/parse.h"

enum {
    RETURN_ATTEMPTS = 3
};

/* A node that restarts spends two seconds on its duplicate MAC ID check. */
#define RESTART_TIME FM_MS(2200)

static const struct dn_item_path SERIAL_NUMBER = {DN_CLASS_IDENTITY, 1, DN_IDENTITY_SERIAL};

/* In kbit/s, by their code on the wire. */
static const unsigned RATES[DN_BIT_RATE_CODE_MAX + 1] = {125, 250, 500};

static bool check_written(struct dn_item *item, const fm_reply *reply)
{
    unsigned general = reply->code >> 8;
    fm_reply outcome = *reply;
    char message[MESSAGE_SIZE];
    if (reply->status == FM_ERR_REFUSED &&
        (general == DN_ERROR_READ_ONLY || general == DN_ERROR_NO_SERVICE)) {
        text_format(message, sizeof message, "%s; the node probably takes this from its switches",
                    reply->message);
        outcome.message = message;
    }
    return dn_item_check(item, &outcome);
}

static bool check_one_byte(struct dn_item *item)
{
    if (item->length != 1) {
        operation_fail(item->operation, FM_ERR_SIZE_MISMATCH,
                       "MAC %u gives %zu bytes for 3/1/%u, not one", item->operation->address,
                       item->length, item->path.attribute);
    }
    return item->length == 1;
}

/* The address. During a move, data[0] is the new one. */

static void show_address(struct dn_item *item)
{
    char text[NUMBER_TEXT_SIZE];
    if (check_one_byte(item)) {
        number_format(&number_types[NUMBER_U8], item->data, text);
        dn_item_finish(item, dn_item_is_write(item) ? item->data[0] : item->operation->address,
                       &(struct dn_item_value){"address", text, "", "", item->data[0]});
    }
}

static void look_for_node(struct dn_item *item);

static void take_return(struct dn_item *item, const fm_reply *reply)
{
    if (reply->status == FM_ERR_NO_RESPONSE && ++item->move.attempts < RETURN_ATTEMPTS) {
        look_for_node(item);
    } else if (!item->move.serial_known && (reply->status == FM_OK || dn_item_is_withheld(reply))) {
        operation_warn(item->operation,
                       "the node gave no serial number; a node answers at MAC %u, which was free",
                       item->data[0]);
        show_address(item);
    } else if (reply->status != FM_OK) {
        operation_fail(item->operation, reply->status,
                       "the new address was sent, but: %s. Some nodes take it only when switched "
                       "off and on; scan shows where this one is",
                       reply->message);
    } else if (reply->length < sizeof item->move.serial ||
               memcmp(reply->data, item->move.serial, sizeof item->move.serial) != 0) {
        operation_fail(item->operation, FM_ERR_IDENTITY_MISMATCH,
                       "the new address was sent, but the node at MAC %u has another serial "
                       "number; scan shows where this one is",
                       item->data[0]);
    } else {
        show_address(item);
    }
}

static void look_for_node(struct dn_item *item)
{
    dn_item_read(item, item->data[0], SERIAL_NUMBER, take_return);
}

static void await_restart(struct dn_item *item, const fm_reply *written)
{
    struct operation *operation = item->operation;
    /* A node may restart before its answer has left. */
    if (written->status == FM_ERR_TIMEOUT || check_written(item, written)) {
        operation->acts = false;
        item->step = look_for_node;
        operation_step_at(operation, fm_master_now(operation->network->master) + RESTART_TIME);
    }
}

static void write_if_free(struct dn_item *item, const fm_reply *reply)
{
    if (reply->status == FM_ERR_NO_RESPONSE) {
        dn_item_write(item, await_restart);
    } else if (reply->status == FM_OK || reply->status == FM_ERR_REFUSED ||
               reply->status == FM_ERR_OWNED) {
        operation_fail(item->operation, FM_ERR_DUPLICATE_ADDRESS,
                       "another node is at MAC %u; nothing was changed", item->data[0]);
    } else {
        dn_item_check(item, reply);
    }
}

static void take_serial(struct dn_item *item, const fm_reply *reply)
{
    if (!dn_item_is_withheld(reply) && !dn_item_check(item, reply)) {
        return;
    }
    item->move.serial_known = reply->status == FM_OK && reply->length >= sizeof item->move.serial;
    if (item->move.serial_known) {
        memcpy(item->move.serial, reply->data, sizeof item->move.serial);
    }
    if (item->data[0] == item->operation->address) {
        show_address(item);
    } else {
        dn_item_read(item, item->data[0], SERIAL_NUMBER, write_if_free);
    }
}

static void begin_address(struct dn_item *item)
{
    if (dn_item_is_write(item)) {
        dn_item_read(item, item->operation->address, SERIAL_NUMBER, take_serial);
    } else {
        dn_item_access(item, show_address);
    }
}

fm_status dn_address_parse(struct dn_item *item, struct error *error)
{
    const struct operation *operation = item->operation;
    item->path = (struct dn_item_path){DN_CLASS_DEVICENET, 1, DN_NODE_MAC};
    item->type = &number_types[NUMBER_U8];
    item->step = begin_address;
    if (!dn_item_is_write(item)) {
        return FM_OK;
    }
    unsigned wanted = 0;
    if (!dn_item_parse_number(operation->value, FM_DEVICENET_MAX_ADDRESS, &wanted)) {
        return error_set(error, FM_ERR_OUT_OF_RANGE, "'%.80s' is not a MAC ID from 0 to 63",
                         operation->value);
    }
    if (wanted == dn_own_address(operation->network)) {
        return error_set(error, FM_ERR_INVALID_ARGUMENT, "MAC %u is this scanner's own", wanted);
    }
    item->data[item->length++] = (uint8_t)wanted;
    return FM_OK;
}

/* The bit rate. The node is not reset: at another rate than the rest it would disturb the bus. */

static void show_bitrate(struct dn_item *item)
{
    unsigned code = item->data[0];
    bool known = code < COUNT_OF(RATES);
    char text[NUMBER_TEXT_SIZE];
    const char *note = dn_item_is_write(item) ? "from the node's next power-up or reset" : "";
    text_format(text, sizeof text, known ? "%uk" : "code %u", known ? RATES[code] : code);
    if (check_one_byte(item)) {
        dn_item_finish(item, item->operation->address,
                       &(struct dn_item_value){"bitrate", text, "", note,
                                               known ? RATES[code] * 1e3 : (double)NAN});
    }
}

/* A node may report the rate that it is running at, so a difference is no failure. */
static void take_stored_rate(struct dn_item *item, const fm_reply *reply)
{
    if (reply->status != FM_OK) {
        operation_warn(item->operation, "the rate was written, but not read back: %s",
                       reply->message);
    } else if (reply->length != 1 || reply->data[0] != item->data[0]) {
        operation_warn(item->operation, "the node accepted the rate, but still reports another");
    }
    show_bitrate(item);
}

static void read_rate_back(struct dn_item *item, const fm_reply *written)
{
    if (check_written(item, written)) {
        item->operation->acts = false;
        dn_item_read(item, item->operation->address, item->path, take_stored_rate);
    }
}

static void begin_bitrate(struct dn_item *item)
{
    if (dn_item_is_write(item)) {
        dn_item_write(item, read_rate_back);
    } else {
        dn_item_access(item, show_bitrate);
    }
}

fm_status dn_bitrate_parse(struct dn_item *item, struct error *error)
{
    const char *value = item->operation->value;
    item->path = (struct dn_item_path){DN_CLASS_DEVICENET, 1, DN_NODE_BIT_RATE};
    item->type = &number_types[NUMBER_U8];
    item->step = begin_bitrate;
    if (!dn_item_is_write(item)) {
        return FM_OK;
    }
    int64_t rate = 0;
    if (!parse_rate(value, &rate) || rate < 0 || rate > UINT32_MAX ||
        dn_bit_rate_code((uint32_t)rate) > DN_BIT_RATE_CODE_MAX) {
        return error_set(error, FM_ERR_INVALID_ARGUMENT, "'%.80s' is not 125k, 250k or 500k",
                         value);
    }
    item->data[item->length++] = dn_bit_rate_code((uint32_t)rate);
    return FM_OK;
}
