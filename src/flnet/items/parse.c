/* Items and values as the user writes them. Each is checked before anything is sent. */
#include <string.h>

#include "flnet/items/items.h"
#include "util/bytes.h"
#include "util/parse.h"

enum {
    NUMBER_SIZE = 24
};

/* Takes a number that ends at the separator, and the separator too. 0 stands for the end. */
static bool take_number(const char **text, char separator, int64_t min, int64_t max, int64_t *value)
{
    char number[NUMBER_SIZE] = "";
    const char *end = strchr(*text, separator);
    if (end == NULL || end - *text >= NUMBER_SIZE) {
        return false;
    }
    memcpy(number, *text, (size_t)(end - *text));
    *text = end + (separator != '\0');
    return parse_integer_in(number, min, max, value);
}

static fm_status parse_block_read(const char *text, size_t unit, struct flnet_item *item,
                                  struct error *error)
{
    int64_t address = 0;
    int64_t count = 0;
    int64_t limit = FM_FLNET_MESSAGE_MAX / (int64_t)unit;
    if (!take_number(&text, '+', 0, UINT32_MAX, &address) ||
        !take_number(&text, '\0', 1, limit, &count)) {
        return error_set(error, FM_ERR_INVALID_ARGUMENT,
                         "write ADDRESS+COUNT, such as 0x100+4, with a count up to %d", (int)limit);
    }
    item->code = unit == 2 ? FM_FLNET_READ_WORDS : FM_FLNET_READ_BYTES;
    item->address = (uint32_t)address;
    item->size = (size_t)count * unit;
    return FM_OK;
}

static fm_status parse_read(const char *name, struct flnet_item *item, struct error *error)
{
    if (text_after(name, "words:") != NULL) {
        return parse_block_read(text_after(name, "words:"), 2, item, error);
    }
    if (text_after(name, "bytes:") != NULL) {
        return parse_block_read(text_after(name, "bytes:"), 1, item, error);
    }
    if (text_equal(name, "area1") || text_equal(name, "area2")) {
        item->area = text_equal(name, "area1") ? 1 : 2;
    } else if (text_equal(name, "parameters")) {
        item->code = FM_FLNET_READ_PARAMETERS;
    } else if (text_equal(name, "profile")) {
        item->code = FM_FLNET_READ_PROFILE;
    } else if (text_equal(name, "log")) {
        item->code = FM_FLNET_READ_LOG;
    } else if (text_equal(name, "echo")) {
        item->code = FM_FLNET_ECHO;
        for (; item->size <= UINT8_MAX; item->size++) {
            item->data[item->size] = (uint8_t)item->size;
        }
    } else {
        return error_set(error, FM_ERR_NOT_FOUND,
                         "FL-net has no item '%s'; 'fieldmaster get --help' lists them", name);
    }
    return FM_OK;
}

static fm_status parse_words(const char *value, struct flnet_item *item, struct error *error)
{
    for (bool more = true; more; item->size += 2) {
        int64_t word = 0;
        more = strchr(value, ',') != NULL;
        if (item->size == sizeof item->data ||
            !take_number(&value, more ? ',' : '\0', INT16_MIN, UINT16_MAX, &word)) {
            return error_set(error, FM_ERR_INVALID_ARGUMENT,
                             "write 1 to 512 16-bit numbers, such as 100,0x1F,-5");
        }
        put_le16(item->data + item->size, (uint16_t)word);
    }
    return FM_OK;
}

static fm_status parse_bytes(const char *value, struct flnet_item *item, struct error *error)
{
    if (parse_hex(value, item->data, sizeof item->data, &item->size) &&
        (item->size > 0 || item->code <= FLNET_CODE_TRANSPARENT_LAST)) {
        return FM_OK;
    }
    return error_set(error, FM_ERR_INVALID_ARGUMENT,
                     "write up to 1024 bytes in hexadecimal, such as 0a1b");
}

static fm_status parse_areas(const char *value, struct flnet_item *item, struct error *error)
{
    for (size_t area = 0; area < FLNET_AREAS; area++) {
        int64_t limit = flnet_area_words(area);
        int64_t start = 0;
        int64_t words = 0;
        if (!take_number(&value, '+', 0, limit - 1, &start) ||
            !take_number(&value, area == 0 ? ',' : '\0', 0, limit - start, &words)) {
            return error_set(error, FM_ERR_INVALID_ARGUMENT,
                             "write START+WORDS within 512 words, then within 8192, such as "
                             "16+2,64+16");
        }
        item->ranges[area] = (fm_flnet_range){(uint16_t)start, (uint16_t)words};
    }
    item->code = FM_FLNET_WRITE_PARAMETERS;
    return FM_OK;
}

static bool names_block(const char *name, const char *prefix, unsigned code,
                        struct flnet_item *item)
{
    const char *text = text_after(name, prefix);
    int64_t address = 0;
    if (text == NULL || !take_number(&text, '\0', 0, UINT32_MAX, &address)) {
        return false;
    }
    item->code = code;
    item->address = (uint32_t)address;
    return true;
}

/* "message:CODE" or "message:CODE/RESPONSE". */
static bool names_message(const char *name, struct flnet_item *item)
{
    const char *text = text_after(name, "message:");
    bool paired = strchr(name, '/') != NULL;
    int64_t code = 0;
    int64_t response_code = FLNET_NO_RESPONSE;
    if (text == NULL ||
        !take_number(&text, paired ? '/' : '\0', 0, FLNET_CODE_TRANSPARENT_LAST, &code) ||
        (paired && !take_number(&text, '\0', 0, FLNET_CODE_TRANSPARENT_LAST, &response_code))) {
        return false;
    }
    item->code = (unsigned)code;
    item->response_code = (unsigned)response_code;
    return true;
}

static fm_status parse_write(const char *name, const char *value, struct flnet_item *item,
                             struct error *error)
{
    if (names_block(name, "words:", FM_FLNET_WRITE_WORDS, item)) {
        return parse_words(value, item, error);
    }
    if (names_block(name, "bytes:", FM_FLNET_WRITE_BYTES, item) || names_message(name, item)) {
        return parse_bytes(value, item, error);
    }
    if (text_equal(name, "areas")) {
        return parse_areas(value, item, error);
    }
    if (text_equal(name, "name")) {
        item->code = FM_FLNET_WRITE_PARAMETERS;
        item->sets_name = true;
        return strlen(value) <= FM_FLNET_NAME_MAX
                   ? FM_OK
                   : error_set(error, FM_ERR_OUT_OF_RANGE, "a node's name has at most 10 bytes");
    }
    if (text_equal(name, "state") && text_equal(value, "run")) {
        item->code = FM_FLNET_RUN;
    } else if (text_equal(name, "state") && text_equal(value, "stop")) {
        item->code = FM_FLNET_STOP;
    } else if (text_equal(name, "log") && text_equal(value, "clear")) {
        item->code = FM_FLNET_CLEAR_LOG;
    } else {
        return error_set(error, FM_ERR_NOT_FOUND,
                         "FL-net cannot set '%.100s' to '%.100s'; 'fieldmaster set --help' lists "
                         "the items",
                         name, value);
    }
    return FM_OK;
}

fm_status flnet_parse_item(struct operation *operation, struct error *error)
{
    struct flnet_item *item = operation->state;
    item->response_code = FLNET_NO_RESPONSE;
    fm_status status = operation->kind == OPERATION_WRITE
                           ? parse_write(operation->item, operation->value, item, error)
                           : parse_read(operation->item, item, error);
    if (status == FM_OK && (operation->address < 1 || operation->address > FM_FLNET_LAST_NODE)) {
        return error_set(error, FM_ERR_OUT_OF_RANGE, "an FL-net node number is from 1 to 254");
    }
    operation->acts &= flnet_service_acts(item->code);
    return status;
}
