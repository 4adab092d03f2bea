/* What reading and writing a parameter's value share. */
#ifndef FM_DEVICENET_EDS_VALUE_H
#define FM_DEVICENET_EDS_VALUE_H

#include "devicenet/eds/model.h"

enum {
    EDS_NUMBER_TEXT_SIZE = 48
};

/* Whether the text is an integer in 0x or 0b form, which always means the raw value. */
bool eds_is_raw(const char *text);

/* Whether a bare number could mean two things, as with choices 0 = "1 ms" and 1 = "2 ms". */
bool eds_has_numeric_choices(const struct eds_parameter *parameter);

double eds_to_raw(const struct eds_parameter *parameter, double value);

/* Write a raw value in engineering units, with the digits that it takes to read it back. */
void eds_write_integer(const struct eds_parameter *parameter, struct eds_integer raw,
                       char text[EDS_NUMBER_TEXT_SIZE]);
void eds_write_real(const struct eds_parameter *parameter, double raw,
                    char text[EDS_NUMBER_TEXT_SIZE]);

#endif
