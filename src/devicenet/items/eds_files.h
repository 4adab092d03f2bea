/*
 * What the items need and the loop could not fetch without blocking: a network's EDS files, and a
 * converter for names in Shift-JIS. The check of the declarations loads them.
 */
#ifndef FM_DEVICENET_ITEMS_EDS_FILES_H
#define FM_DEVICENET_ITEMS_EDS_FILES_H

#include <fieldmaster/eds.h>

#include "devicenet/config.h"
#include "util/encoding.h"

enum {
    DN_STRING_SIZE = ENCODING_UTF8_GROWTH * UINT8_MAX + 1 /* any SHORT_STRING, in UTF-8 */
};

struct dn_eds_file {
    fm_eds *eds;
    enum encoding encoding;
    char path[];
};

/*
 * Loads each file that the network or a device names, once however many name it, in place of those
 * of an earlier call. Sets each device's eds_file, to NULL if it has none or a problem was
 * reported.
 */
void dn_eds_files_load(fm_network *network, struct problems *problems);

/* The backend's free_config(). */
void dn_eds_files_free(fm_network *network);

/* The network's file, or else the device's, or NULL. The device may be NULL. */
const struct dn_eds_file *dn_eds_for_items(const fm_network *network, const fm_device *device);

/* As fm_devicenet_parse_string(), but text that looks like Shift-JIS becomes UTF-8. */
void dn_string_text(const fm_network *network, const uint8_t *value, size_t length, char *text,
                    size_t size);

#endif
