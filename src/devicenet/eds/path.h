/* Paths to attributes, as an EDS writes them: "20 04 24 65 30 03". */
#ifndef FM_DEVICENET_EDS_PATH_H
#define FM_DEVICENET_EDS_PATH_H

#include "util/base.h"

struct eds_path {
    uint16_t class_id;
    uint16_t instance;
    uint16_t attribute;
};

/* False unless the text is exactly a class, an instance and an attribute. */
bool eds_parse_path(const char *text, struct eds_path *path);

#endif
