#include "dn311/store/store_format.h"

#include <string.h>

#include "util/bytes.h"

static const uint8_t magic[8] = "FM-DN311";
static const uint32_t crc_polynomial = 0xEDB88320;

enum {
    STORE_VERSION = 1,
    OFFSET_VERSION = 8,
    OFFSET_SLAVE_COUNT = 10,
    OFFSET_HAS_OWN = 12,
    OFFSET_OWN = 14,
};

uint32_t store_crc(const uint8_t *bytes, size_t size)
{
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc & 1 ? crc >> 1 ^ crc_polynomial : crc >> 1;
        }
    }
    return ~crc;
}

static void put_words(uint8_t *bytes, const uint16_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        put_le16(bytes + 2 * i, words[i]);
    }
}

static void get_words(const uint8_t *bytes, uint16_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        words[i] = get_le16(bytes + 2 * i);
    }
}

size_t store_encode(const struct scan_list *list, uint8_t bytes[STORE_SIZE_MAX])
{
    uint16_t words[SLAVE_PARAMETER_WORDS] = {0};
    memcpy(bytes, magic, sizeof magic);
    put_le16(bytes + OFFSET_VERSION, STORE_VERSION);
    put_le16(bytes + OFFSET_SLAVE_COUNT, (uint16_t)scan_list_count(list, KIND_BOTH));
    put_le16(bytes + OFFSET_HAS_OWN, list->own.given);
    if (list->own.given) {
        own_parameters_encode(&list->own, words);
    }
    put_words(bytes + OFFSET_OWN, words, OWN_PARAMETER_WORDS);

    size_t size = STORE_HEADER_SIZE;
    for (unsigned address = 0; address < FM_DN311_NODES; address++) {
        if (list->slaves[address].kinds != 0) {
            slave_parameters_encode(&list->slaves[address], address, words);
            put_words(bytes + size, words, SLAVE_PARAMETER_WORDS);
            size += STORE_SLAVE_SIZE;
        }
    }
    put_le32(bytes + size, store_crc(bytes, size));
    return size + STORE_CRC_SIZE;
}

struct store_checksums store_checksums_of(const uint8_t *bytes, size_t size)
{
    if (size < STORE_CRC_SIZE) {
        return (struct store_checksums){0};
    }
    size_t content = size - STORE_CRC_SIZE;
    return (struct store_checksums){get_le32(bytes + content), store_crc(bytes, content)};
}

static fm_status check_frame(const uint8_t *bytes, size_t size, struct error *error)
{
    if (size < OFFSET_HAS_OWN || memcmp(bytes, magic, sizeof magic) != 0) {
        return error_set(error, FM_ERR_BAD_FILE, "it does not begin as a DN311 store does");
    }
    unsigned version = get_le16(bytes + OFFSET_VERSION);
    if (version != STORE_VERSION) {
        return error_set(error, FM_ERR_BAD_FILE, "its format is version %u, and only %d is known",
                         version, STORE_VERSION);
    }
    size_t slaves = get_le16(bytes + OFFSET_SLAVE_COUNT);
    if (size != STORE_HEADER_SIZE + slaves * STORE_SLAVE_SIZE + STORE_CRC_SIZE) {
        return error_set(error, FM_ERR_BAD_FILE, "its length is not that of %zu slaves", slaves);
    }
    struct store_checksums checksums = store_checksums_of(bytes, size);
    if (checksums.stated != checksums.actual) {
        return error_set(error, FM_ERR_BAD_FILE, "its checksum is %08X, but its content gives %08X",
                         checksums.stated, checksums.actual);
    }
    return FM_OK;
}

static fm_status decode_content(const uint8_t *bytes, struct scan_list *list, struct error *error)
{
    uint16_t words[SLAVE_PARAMETER_WORDS];
    unsigned has_own = get_le16(bytes + OFFSET_HAS_OWN);
    get_words(bytes + OFFSET_OWN, words, OWN_PARAMETER_WORDS);
    if (has_own > 1 || (has_own && own_parameters_decode(words, &list->own) != OWN_VALID)) {
        return error_set(error, FM_ERR_BAD_FILE, "the module's own parameters are out of range");
    }
    for (size_t i = 0; i < get_le16(bytes + OFFSET_SLAVE_COUNT); i++) {
        unsigned address = 0;
        struct slave_parameters slave;
        get_words(bytes + STORE_HEADER_SIZE + i * STORE_SLAVE_SIZE, words, SLAVE_PARAMETER_WORDS);
        if (slave_parameters_decode(words, &address, &slave) != SLAVE_VALID ||
            list->slaves[address].kinds != 0) {
            return error_set(error, FM_ERR_BAD_FILE, "node %u is out of range or listed twice",
                             address);
        }
        list->slaves[address] = slave;
    }
    return FM_OK;
}

fm_status store_decode(const uint8_t *bytes, size_t size, struct scan_list *list,
                       struct error *error)
{
    *list = (struct scan_list){0};
    if (check_frame(bytes, size, error) != FM_OK || decode_content(bytes, list, error) != FM_OK) {
        *list = (struct scan_list){0};
        return error->status;
    }
    return FM_OK;
}
