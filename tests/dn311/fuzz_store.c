/* Any bytes as a store file. What is accepted must come back unchanged from being stored again. */
#include <stdlib.h>
#include <string.h>

#include "dn311/store/store_format.h"
#include "support/fuzz.h"
#include "util/bytes.h"

static void try_decoding(const uint8_t *bytes, size_t size)
{
    struct scan_list list;
    struct error error;
    if (store_decode(bytes, size, &list, &error) != FM_OK) {
        if (scan_list_count(&list, KIND_BOTH) != 0 || list.own.given) {
            abort();
        }
        return;
    }
    struct allocation allocation;
    (void)scan_list_allocate(&list, &allocation);
    uint8_t first[STORE_SIZE_MAX];
    uint8_t second[STORE_SIZE_MAX];
    if (store_encode(&list, first) != size || store_decode(first, size, &list, &error) != FM_OK ||
        store_encode(&list, second) != size || memcmp(first, second, size) != 0) {
        abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    try_decoding(data, size);

    /* Again with the right checksum, which a fuzzer would never find. */
    uint8_t *sealed = size >= STORE_CRC_SIZE ? malloc(size) : NULL;
    if (sealed != NULL) {
        memcpy(sealed, data, size);
        put_le32(sealed + size - STORE_CRC_SIZE, store_crc(data, size - STORE_CRC_SIZE));
        try_decoding(sealed, size);
        free(sealed);
    }
    return 0;
}
