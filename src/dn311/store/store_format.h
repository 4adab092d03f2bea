/* The bytes of the store file. docs/dn311.md promises this format to users. */
#ifndef FM_DN311_STORE_STORE_FORMAT_H
#define FM_DN311_STORE_STORE_FORMAT_H

#include "dn311/parameters.h"
#include "util/text.h"

enum {
    STORE_HEADER_SIZE = 28,
    STORE_SLAVE_SIZE = 2 * SLAVE_PARAMETER_WORDS,
    STORE_CRC_SIZE = 4,
    STORE_SIZE_MAX = STORE_HEADER_SIZE + FM_DN311_NODES * STORE_SLAVE_SIZE + STORE_CRC_SIZE,
};

/* Returns the size. Equal lists give equal bytes. */
size_t store_encode(const struct scan_list *list, uint8_t bytes[STORE_SIZE_MAX]);

/* Fails with FM_ERR_BAD_FILE, and then leaves the list empty. */
fm_status store_decode(const uint8_t *bytes, size_t size, struct scan_list *list,
                       struct error *error);

/* What the last four bytes say, and what those before them give. Both are 0 if there are fewer. */
struct store_checksums {
    uint32_t stated;
    uint32_t actual;
};

struct store_checksums store_checksums_of(const uint8_t *bytes, size_t size);

/* The CRC-32 of zlib and Ethernet. */
uint32_t store_crc(const uint8_t *bytes, size_t size);

#endif
