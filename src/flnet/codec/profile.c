/* The device profile: a sequence of names and values in ASN.1 BER. */
#include <string.h>

#include "flnet/codec/payload.h"
#include "util/text.h"

enum {
    TAG_INTEGER = 0x02,
    TAG_STRING = 0x13,
    TAG_SEQUENCE = 0x30,
    LONG_FORM = 0x80,
};

/* Nothing that we write is longer than 255 bytes. */
struct writer {
    uint8_t *bytes;
    size_t length;
};

/* Puts a tag and a length before everything written since start. */
static void wrap(struct writer *writer, size_t start, uint8_t tag)
{
    size_t content = writer->length - start;
    size_t head = content < LONG_FORM ? 2 : 3;
    memmove(writer->bytes + start + head, writer->bytes + start, content);
    writer->bytes[start] = tag;
    writer->bytes[start + 1] = LONG_FORM | 1;
    writer->bytes[start + head - 1] = (uint8_t)content;
    writer->length += head;
}

static void write_string(struct writer *writer, const char *text)
{
    size_t start = writer->length;
    while (*text != '\0') {
        writer->bytes[writer->length++] = (uint8_t)*text++;
    }
    wrap(writer, start, TAG_STRING);
}

/* From 0 to 32767. */
static void write_integer(struct writer *writer, unsigned value)
{
    size_t start = writer->length;
    if (value > INT8_MAX) {
        writer->bytes[writer->length++] = (uint8_t)(value >> 8);
    }
    writer->bytes[writer->length++] = (uint8_t)value;
    wrap(writer, start, TAG_INTEGER);
}

static void write_named_string(struct writer *writer, const char *name, const char *text)
{
    write_string(writer, name);
    write_string(writer, text);
}

size_t flnet_encode_profile(const fm_flnet_profile *profile, uint8_t bytes[FM_FLNET_MESSAGE_MAX])
{
    struct writer writer = {.bytes = bytes};
    write_string(&writer, "COMVER");
    write_integer(&writer, profile->version);
    write_named_string(&writer, "ID", "SYSPARA");
    write_string(&writer, "REV");
    write_integer(&writer, profile->revision);

    write_string(&writer, "REVDATE");
    size_t date = writer.length;
    write_integer(&writer, profile->year);
    write_integer(&writer, profile->month);
    write_integer(&writer, profile->day);
    wrap(&writer, date, TAG_SEQUENCE);

    write_named_string(&writer, "DVCATEGORY", profile->category);
    write_named_string(&writer, "VENDOR", profile->vendor);
    write_named_string(&writer, "DVMODEL", profile->model);
    wrap(&writer, 0, TAG_SEQUENCE);
    wrap(&writer, 0, TAG_SEQUENCE);
    return writer.length;
}

struct span {
    const uint8_t *bytes;
    size_t length;
};

static size_t take_byte(struct span *span)
{
    span->length--;
    return *span->bytes++;
}

/*
 * Takes one element and returns its tag, or 0 at the end. One vendor's manual prints sequences
 * whose lengths do not add up, so one that is too long is cut to what there is.
 */
static unsigned take(struct span *span, struct span *content)
{
    if (span->length < 2) {
        return 0;
    }
    unsigned tag = (unsigned)take_byte(span);
    size_t length = take_byte(span);
    if (length == LONG_FORM) {
        length = SIZE_MAX;
    } else if (length > LONG_FORM) {
        size_t digits = length - LONG_FORM;
        if (digits > sizeof(uint32_t) || digits > span->length) {
            return 0;
        }
        for (length = 0; digits > 0; digits--) {
            length = length << 8 | take_byte(span);
        }
    }
    if (length > span->length && tag != TAG_SEQUENCE) {
        return 0;
    }
    *content = (struct span){span->bytes, size_min(length, span->length)};
    span->bytes += content->length;
    span->length -= content->length;
    return tag;
}

static unsigned integer_of(struct span content)
{
    unsigned value = 0;
    while (content.length > 0) {
        value = value << 8 | (unsigned)take_byte(&content);
    }
    return value;
}

static unsigned take_integer(struct span *span)
{
    struct span content;
    return take(span, &content) == TAG_INTEGER ? integer_of(content) : 0;
}

static bool read_parameter(const char *name, unsigned tag, struct span value,
                           fm_flnet_profile *profile)
{
    if (tag == TAG_INTEGER && text_equal(name, "COMVER")) {
        profile->version = integer_of(value);
    } else if (tag == TAG_INTEGER && text_equal(name, "REV")) {
        profile->revision = integer_of(value);
    } else if (tag == TAG_SEQUENCE && text_after(name, "REVDAT") != NULL) { /* or REVDATA */
        profile->year = take_integer(&value);
        profile->month = take_integer(&value);
        profile->day = take_integer(&value);
    } else if (tag == TAG_STRING && text_equal(name, "DVCATEGORY")) {
        text_from_wire(profile->category, sizeof profile->category, value.bytes, value.length);
    } else if (tag == TAG_STRING && text_equal(name, "VENDOR")) {
        text_from_wire(profile->vendor, sizeof profile->vendor, value.bytes, value.length);
    } else if (tag == TAG_STRING && text_equal(name, "DVMODEL")) {
        text_from_wire(profile->model, sizeof profile->model, value.bytes, value.length);
    } else {
        return false;
    }
    return true;
}

bool flnet_decode_profile(const uint8_t *bytes, size_t length, fm_flnet_profile *profile)
{
    struct span whole = {bytes, length};
    struct span outer;
    struct span common;
    if (take(&whole, &outer) != TAG_SEQUENCE || take(&outer, &common) != TAG_SEQUENCE) {
        return false;
    }
    bool found = false;
    struct span label;
    while (take(&common, &label) == TAG_STRING) {
        char name[16];
        struct span value = {0};
        text_from_wire(name, sizeof name, label.bytes, label.length);
        unsigned tag = take(&common, &value);
        found |= read_parameter(name, tag, value, profile);
    }
    return found;
}
