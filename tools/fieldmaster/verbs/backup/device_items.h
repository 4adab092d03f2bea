/*
 * The device that backup, compare and restore work on, reached by the calls of items.h. Functions
 * that return int give an exit status, having reported any failure.
 */
#ifndef FM_TOOLS_VERBS_BACKUP_DEVICE_ITEMS_H
#define FM_TOOLS_VERBS_BACKUP_DEVICE_ITEMS_H

#include <fieldmaster/eds.h>
#include <fieldmaster/items.h>

#include "verbs/backup/backup_file.h"
#include "verbs/commission.h"

#define DEVICE_ITEMS_USAGE(verb)                                                                   \
    verb " PLANT DEVICE FILE [OPTION]...\n" verb                                                   \
         " TYPE INTERFACE ADDRESS FILE [KEY=VALUE]... [OPTION]..."

struct device_items {
    struct target target;
    const char *file;
    bool is_devicenet; /* otherwise it is a MECHATROLINK station */
    fm_eds *eds;       /* or NULL */

    /* Once it is connected. */
    struct backup_identity identity;
    char name[BACKUP_NAME_SIZE];
};

/* Finds the device and its EDS without touching the bus. Close it whatever the outcome. */
int device_items_open(struct device_items *device, const struct cli_list *operands);
void device_items_close(struct device_items *device);

/* Whether the item may be part of a backup: it is a parameter, and no address or bit rate. */
fm_status device_items_check(const struct device_items *device,
                             const struct backup_parameter *parameter, struct error *error);

/* Starts the master, and reads the identity. */
int device_items_connect(struct device_items *device);

/* Fails unless it is the product that `source`, a file, is for. Another revision is warned of. */
int device_items_match(const struct device_items *device, const struct backup_identity *expected,
                       const char *source);

/* These print nothing. */
fm_status device_items_read(const struct device_items *device, const char *item,
                            struct backup_value *value, struct error *error);
fm_status device_items_write(const struct device_items *device,
                             const struct backup_parameter *parameter, struct error *error);

/* Whether a failure concerns only that item, so that it is worth going on with the next. */
bool device_items_can_go_on(fm_status status);

/* All is false or empty for an item that does not exist. */
fm_item_info device_items_info(const struct device_items *device, const char *item);

/* Writes the value as the EDS explains it, such as "8.0 A". False if it does not. */
bool device_items_explain(const struct device_items *device,
                          const struct backup_parameter *parameter,
                          const struct backup_value *value, char text[BACKUP_TEXT_SIZE]);

#endif
