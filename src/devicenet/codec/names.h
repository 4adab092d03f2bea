/* Words for DeviceNet's numbers. Each function returns NULL for a number that has none. */
#ifndef FM_DEVICENET_CODEC_NAMES_H
#define FM_DEVICENET_CODEC_NAMES_H

#include "devicenet/codec/codec.h"

enum {
    DN_TEXT_SIZE = 80
};

/* Class-specific services are named only for the DeviceNet object. */
const char *dn_service_name(unsigned service, unsigned class_id);
const char *dn_class_name(unsigned class_id);
const char *dn_error_name(unsigned general);
const char *dn_shutdown_name(unsigned code);

/* These write, and return, "attribute not supported (94 14 FF)" and "poll+cos". */
const char *dn_refusal_text(char text[DN_TEXT_SIZE], const struct dn_response *refusal);
const char *dn_choice_text(char text[DN_TEXT_SIZE], unsigned choice);

#endif
