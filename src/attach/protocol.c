#include "attach/protocol.h"

#include <string.h>

#include "util/bytes.h"

enum {
    NUMBER_SIZE = 8,
    STATUS_MAX = 127, /* a later release may have more than we know */
};

static uint8_t *reserve(struct writer *writer, size_t length)
{
    writer->overflowed |= length > writer->capacity - writer->length;
    if (writer->overflowed) {
        return NULL;
    }
    writer->length += length;
    return writer->bytes != NULL ? writer->bytes + writer->length - length : NULL;
}

void write_begin(struct writer *writer, enum record_type type)
{
    writer->record = writer->length;
    uint8_t *header = reserve(writer, RECORD_HEADER);
    if (header != NULL) {
        put_le32(header + sizeof(uint32_t), type);
    }
}

void write_number(struct writer *writer, int64_t number)
{
    uint8_t *field = reserve(writer, NUMBER_SIZE);
    if (field != NULL) {
        put_le32(field, (uint32_t)number);
        put_le32(field + sizeof(uint32_t), (uint32_t)((uint64_t)number >> 32));
    }
}

uint8_t *write_room(struct writer *writer, size_t length)
{
    write_number(writer, (int64_t)length);
    return reserve(writer, length);
}

void write_bytes(struct writer *writer, const void *bytes, size_t length)
{
    uint8_t *room = write_room(writer, length);
    if (room != NULL && length > 0) {
        memcpy(room, bytes, length);
    }
}

void write_text(struct writer *writer, const char *text)
{
    write_bytes(writer, text, strlen(text) + 1);
}

void write_end(struct writer *writer)
{
    if (writer->bytes != NULL && !writer->overflowed) {
        put_le32(writer->bytes + writer->record, (uint32_t)(writer->length - writer->record));
    }
}

void writer_rewind(struct writer *writer, size_t length)
{
    writer->length = length;
    writer->overflowed = false;
}

static uint8_t *take(struct reader *reader, size_t length)
{
    reader->failed |= length > reader->left;
    if (reader->failed) {
        return NULL;
    }
    reader->at += length;
    reader->left -= length;
    return reader->at - length;
}

bool read_record(struct reader *message, uint32_t *type, struct reader *record)
{
    const uint8_t *header = take(message, RECORD_HEADER);
    if (header == NULL || get_le32(header) < RECORD_HEADER) {
        return false;
    }
    size_t length = get_le32(header) - RECORD_HEADER;
    *type = get_le32(header + sizeof(uint32_t));
    *record = (struct reader){.at = take(message, length), .left = length};
    return record->at != NULL;
}

int64_t read_number(struct reader *reader)
{
    const uint8_t *field = take(reader, NUMBER_SIZE);
    if (field == NULL) {
        return 0;
    }
    return (int64_t)(get_le32(field) | (uint64_t)get_le32(field + sizeof(uint32_t)) << 32);
}

int64_t read_within(struct reader *reader, int64_t minimum, int64_t maximum)
{
    int64_t number = read_number(reader);
    reader->failed |= number < minimum || number > maximum;
    return reader->failed ? minimum : number;
}

fm_time read_time(struct reader *reader)
{
    return time_min(read_within(reader, 0, FM_NEVER), FM_NEVER / 4);
}

fm_status read_status(struct reader *reader)
{
    return (fm_status)read_within(reader, FM_OK, STATUS_MAX);
}

static uint8_t *take_counted(struct reader *reader, size_t *length)
{
    *length = (size_t)read_within(reader, 0, ATTACH_MESSAGE_MAX);
    uint8_t *bytes = take(reader, *length);
    *length = bytes != NULL ? *length : 0;
    return bytes;
}

const uint8_t *read_bytes(struct reader *reader, size_t *length)
{
    return take_counted(reader, length);
}

const char *read_text(struct reader *reader)
{
    size_t length = 0;
    char *text = (char *)take_counted(reader, &length);
    if (length == 0 || text[length - 1] != '\0') {
        reader->failed = true;
        return "";
    }
    text_sanitize_lines(text);
    return text;
}

void write_done(struct writer *writer, fm_status status, const char *message)
{
    write_begin(writer, RECORD_DONE);
    write_number(writer, status);
    write_text(writer, message);
    write_end(writer);
}
