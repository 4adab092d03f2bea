#include "devicenet/eds/path.h"

#include "util/bytes.h"
#include "util/parse.h"

enum {
    SEGMENT_CLASS = 0x20,
    SEGMENT_INSTANCE = 0x24,
    SEGMENT_ATTRIBUTE = 0x30,
    SEGMENT_16_BIT = 0x01,
    PATH_BYTES_MAX = 12,
};

struct cursor {
    const uint8_t *bytes;
    size_t left;
    bool padded; /* a zero stands before each 16-bit value */
};

static bool take_segment(struct cursor *cursor, uint8_t kind, uint16_t *value)
{
    const uint8_t *bytes = cursor->bytes;
    size_t length = cursor->padded ? 4 : 3;
    if (cursor->left >= 2 && bytes[0] == kind) {
        length = 2;
        *value = bytes[1];
    } else if (cursor->left >= length && bytes[0] == (kind | SEGMENT_16_BIT) &&
               (!cursor->padded || bytes[1] == 0)) {
        *value = get_le16(bytes + length - 2);
    } else {
        return false;
    }
    cursor->bytes += length;
    cursor->left -= length;
    return true;
}

static bool take_path(struct cursor cursor, struct eds_path *path)
{
    return take_segment(&cursor, SEGMENT_CLASS, &path->class_id) &&
           take_segment(&cursor, SEGMENT_INSTANCE, &path->instance) &&
           take_segment(&cursor, SEGMENT_ATTRIBUTE, &path->attribute) && cursor.left == 0;
}

bool eds_parse_path(const char *text, struct eds_path *path)
{
    uint8_t bytes[PATH_BYTES_MAX];
    size_t length = 0;
    /* DeviceNet does not pad, but a file that also serves other networks may. */
    return parse_hex(text, bytes, sizeof bytes, &length) &&
           (take_path((struct cursor){bytes, length, false}, path) ||
            take_path((struct cursor){bytes, length, true}, path));
}
