/* The decoder's words. */
#include <string.h>

#include "devicenet/codec/names.h"
#include "devicenet/decode/state.h"

enum {
    BYTES_SHOWN = 80, /* with the words around them, they fill a line of MESSAGE_SIZE */
    DEVIATING_BYTES_SHOWN = 16,
};

static const struct {
    uint8_t class_id;
    uint8_t attribute;
    const char *name;
} attributes[] = {
    {DN_CLASS_IDENTITY, DN_IDENTITY_VENDOR, "vendor"},
    {DN_CLASS_IDENTITY, DN_IDENTITY_DEVICE_TYPE, "device type"},
    {DN_CLASS_IDENTITY, DN_IDENTITY_PRODUCT_CODE, "product code"},
    {DN_CLASS_IDENTITY, DN_IDENTITY_REVISION, "revision"},
    {DN_CLASS_IDENTITY, DN_IDENTITY_STATUS, "status"},
    {DN_CLASS_IDENTITY, DN_IDENTITY_SERIAL, "serial number"},
    {DN_CLASS_IDENTITY, DN_IDENTITY_NAME, "product name"},
    {DN_CLASS_DEVICENET, DN_NODE_MAC, "MAC ID"},
    {DN_CLASS_DEVICENET, DN_NODE_BIT_RATE, "bit rate"},
    {DN_CLASS_DEVICENET, DN_NODE_BUS_OFF_RESTART, "bus-off interrupt"},
    {DN_CLASS_DEVICENET, DN_NODE_BUS_OFF_COUNT, "bus-off count"},
    {DN_CLASS_DEVICENET, DN_NODE_ALLOCATION, "allocation"},
    {DN_CLASS_CONNECTION, DN_CONNECTION_STATE, "state"},
    {DN_CLASS_CONNECTION, DN_CONNECTION_TYPE, "type"},
    {DN_CLASS_CONNECTION, DN_CONNECTION_TRIGGER, "trigger"},
    {DN_CLASS_CONNECTION, DN_CONNECTION_PRODUCED_ID, "produced identifier"},
    {DN_CLASS_CONNECTION, DN_CONNECTION_CONSUMED_ID, "consumed identifier"},
    {DN_CLASS_CONNECTION, DN_CONNECTION_PRODUCED_SIZE, "produced size"},
    {DN_CLASS_CONNECTION, DN_CONNECTION_CONSUMED_SIZE, "consumed size"},
    {DN_CLASS_CONNECTION, DN_CONNECTION_EPR, "expected packet rate"},
    {DN_CLASS_CONNECTION, DN_CONNECTION_WATCHDOG_ACTION, "watchdog action"},
    {DN_CLASS_CONNECTION, DN_CONNECTION_PRODUCED_PATH, "produced path"},
    {DN_CLASS_CONNECTION, DN_CONNECTION_CONSUMED_PATH, "consumed path"},
    {DN_CLASS_CONNECTION, DN_CONNECTION_INHIBIT, "inhibit time"},
    {DN_CLASS_ACK_HANDLER, DN_ACK_HANDLER_TIMER, "acknowledge timer"},
};

void dn_say(struct dn_decoding *decoding, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_append_v(decoding->out->text, sizeof decoding->out->text, format, arguments);
    va_end(arguments);
}

static void append_bytes(char text[MESSAGE_SIZE], const uint8_t *bytes, size_t length, size_t most)
{
    if (length == 0) {
        text_append(text, MESSAGE_SIZE, "no data");
        return;
    }
    text_append_hex(text, MESSAGE_SIZE, bytes, size_min(length, most));
    if (length > most) {
        text_append(text, MESSAGE_SIZE, " and %zu more", length - most);
    }
}

void dn_say_bytes(struct dn_decoding *decoding, const uint8_t *bytes, size_t length)
{
    append_bytes(decoding->out->text, bytes, length, BYTES_SHOWN);
}

void dn_say_service(struct dn_decoding *decoding, unsigned service, unsigned class_id)
{
    const char *name = dn_service_name(service, class_id);
    if (name != NULL) {
        dn_say(decoding, "%s", name);
    } else {
        dn_say(decoding, "service 0x%02X", service);
    }
}

static const char *attribute_name(unsigned class_id, unsigned attribute)
{
    for (size_t i = 0; i < COUNT_OF(attributes); i++) {
        if (attributes[i].class_id == class_id && attributes[i].attribute == attribute) {
            return attributes[i].name;
        }
    }
    return NULL;
}

/* The numbers are written as `fieldmaster get` takes them. */
void dn_say_target(struct dn_decoding *decoding, const struct dn_seen_request *request)
{
    const char *attribute = NULL;
    dn_say_service(decoding, request->service, request->class_id);
    dn_say(decoding, request->class_id < 10 ? " %u/%u" : " 0x%02X/%u", request->class_id,
           request->instance);
    if ((request->service == DN_SERVICE_GET || request->service == DN_SERVICE_SET) &&
        request->length > 0) {
        dn_say(decoding, "/%u", request->data[0]);
        if (request->instance != 0) {
            attribute = attribute_name(request->class_id, request->data[0]);
        }
    }
    const char *object = dn_class_name(request->class_id);
    if (object != NULL) {
        dn_say(decoding, " (%s%s%s)", object, attribute != NULL ? ", " : "",
               attribute != NULL ? attribute : "");
    }
}

void dn_say_format(struct dn_decoding *decoding, unsigned format)
{
    static const char *const names[] = {
        [DN_FORMAT_8_8] = "8/8",   [DN_FORMAT_8_16] = "8/16", [DN_FORMAT_16_16] = "16/16",
        [DN_FORMAT_16_8] = "16/8", [DN_FORMAT_PATH] = "path",
    };
    if (format < COUNT_OF(names)) {
        dn_say(decoding, "format %s", names[format]);
    } else {
        dn_say(decoding, "format %u", format);
        dn_deviate(decoding, "we know only the body formats 0 to 4");
    }
}

void dn_deviate(struct dn_decoding *decoding, const char *format, ...)
{
    char *text = decoding->out->deviation;
    if (*text != '\0') {
        text_append(text, MESSAGE_SIZE, "; ");
    }
    va_list arguments;
    va_start(arguments, format);
    text_append_v(text, MESSAGE_SIZE, format, arguments);
    va_end(arguments);
}

void dn_compare(struct dn_decoding *decoding, const uint8_t *seen, size_t seen_length,
                const uint8_t *ours, size_t our_length)
{
    if (seen_length == our_length && memcmp(seen, ours, our_length) == 0) {
        return;
    }
    dn_deviate(decoding, "we would send ");
    append_bytes(decoding->out->deviation, ours, our_length, DEVIATING_BYTES_SHOWN);
    text_append(decoding->out->deviation, MESSAGE_SIZE, " in place of ");
    append_bytes(decoding->out->deviation, seen, seen_length, DEVIATING_BYTES_SHOWN);
}

void dn_malformed(struct dn_decoding *decoding, const char *format, ...)
{
    decoding->out->malformed = true;
    va_list arguments;
    va_start(arguments, format);
    text_append_v(decoding->out->text, sizeof decoding->out->text, format, arguments);
    va_end(arguments);
    dn_say(decoding, ": ");
    dn_say_bytes(decoding, decoding->frame->data, decoding->frame->length);
}
