/* The data of the parameter and profile services. See the NP1L-FL1 manual, 5-2-8 and appendix 8. */
#ifndef FM_FLNET_CODEC_PAYLOAD_H
#define FM_FLNET_CODEC_PAYLOAD_H

#include "flnet/codec/codec.h"

enum {
    FLNET_PARAMETERS_SIZE = 56,
    FLNET_CHANGE_SIZE = 20,
};

/* The answer to a parameter read. */
struct flnet_parameters {
    struct flnet_names names;
    struct flnet_status status; /* without its mode */
    fm_time cycle_last;
    fm_time cycle_max;
    fm_time cycle_min;
};

void flnet_encode_parameters(const struct flnet_parameters *parameters,
                             uint8_t bytes[FLNET_PARAMETERS_SIZE]);
void flnet_decode_parameters(const uint8_t bytes[FLNET_PARAMETERS_SIZE],
                             struct flnet_parameters *parameters);

/* The request of a parameter write. */
struct flnet_change {
    bool sets_ranges;
    bool sets_name;
    fm_flnet_range ranges[FLNET_AREAS];
    uint8_t name[FM_FLNET_NAME_MAX];
};

void flnet_encode_change(const struct flnet_change *change, uint8_t bytes[FLNET_CHANGE_SIZE]);

/* False if the selector is unknown. */
bool flnet_decode_change(const uint8_t bytes[FLNET_CHANGE_SIZE], struct flnet_change *change);

/* Returns the length. The strings must be PrintableStrings. */
size_t flnet_encode_profile(const fm_flnet_profile *profile, uint8_t bytes[FM_FLNET_MESSAGE_MAX]);

/* Fills in what it finds in a zeroed profile. False if that is nothing. */
bool flnet_decode_profile(const uint8_t *bytes, size_t length, fm_flnet_profile *profile);

/* Words such as "word_read", for a request or its response; NULL if the service is unknown. */
const char *flnet_service_name(unsigned code);

/* Whether the request carries M_ADD and M_SZ. That M_SZ counts words, not bytes, is unconfirmed. */
bool flnet_is_block(unsigned code);
size_t flnet_block_unit(unsigned code);

#endif
