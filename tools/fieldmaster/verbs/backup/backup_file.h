/*
 * The file of `backup`. Each parameter is an item and a value as `set` takes them, so that the file
 * is exact and can be restored without an EDS. Its comment names it for people.
 *
 *     [backup]
 *     format = 1
 *     type = devicenet
 *     vendor = 178
 *
 *     [parameters]
 *     0x28/1/6:u16 = 80        ; Rated Current = 8.0 A
 *
 *     [end]
 */
#ifndef FM_TOOLS_VERBS_BACKUP_BACKUP_FILE_H
#define FM_TOOLS_VERBS_BACKUP_BACKUP_FILE_H

#include "util/number_type.h"

enum {
    BACKUP_FORMAT = 1,
    BACKUP_FILE_MAX = 4 << 20,
    BACKUP_PARAMETERS_MAX = 4096,
    BACKUP_ITEM_SIZE = 48,
    BACKUP_NAME_SIZE = 128,
    BACKUP_DATA_MAX = 1023,
    BACKUP_TEXT_SIZE = 3 * BACKUP_DATA_MAX + 1,
};

/* The parts of an identity, named as in the item `identity`. A network has some of them. */
enum backup_key {
    BACKUP_VENDOR,
    BACKUP_DEVICE_TYPE,
    BACKUP_PRODUCT_CODE,
    BACKUP_DEVICE_CODE,
    BACKUP_MAJOR_REVISION, /* from here on, a replacement may differ */
    BACKUP_MINOR_REVISION,
    BACKUP_DEVICE_VERSION,
    BACKUP_KEYS,
};

extern const char *const backup_key_names[BACKUP_KEYS];

struct backup_identity {
    bool known[BACKUP_KEYS];
    uint32_t values[BACKUP_KEYS];
};

struct backup_value {
    size_t length;
    uint8_t data[BACKUP_DATA_MAX];
};

struct backup_parameter {
    char item[BACKUP_ITEM_SIZE];    /* it ends in ":TYPE" */
    const struct number_type *type; /* NULL for hex */
    char name[BACKUP_NAME_SIZE];    /* or "" */
    unsigned line;
    struct backup_value value;
};

/* It starts as zeros. */
struct backup {
    char type[BACKUP_ITEM_SIZE]; /* of the network */
    struct backup_identity identity;
    size_t count;
    struct backup_parameter *parameters;
};

/* Adds a parameter with that item and no value, or returns NULL with the cause. */
struct backup_parameter *backup_add(struct backup *backup, const char *item, struct error *error);
void backup_free(struct backup *backup);

/* Fails with "path:line: cause". The text is changed. Free the backup either way. */
fm_status backup_parse(const char *path, char *text, struct backup *backup, struct error *error);

/* As the file has it, and `set` takes it. Bytes that do not fit the type come out in hex. */
const char *backup_value_text(const struct backup_parameter *parameter,
                              const struct backup_value *value, char text[BACKUP_TEXT_SIZE]);

bool backup_values_equal(const struct backup_value *a, const struct backup_value *b);

#endif
