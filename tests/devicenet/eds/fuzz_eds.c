/* Any bytes as an EDS. Its texts must be printable, and a value that is shown must read back. */
#include <stdlib.h>
#include <string.h>

#include "devicenet/eds/model.h"
#include "support/fuzz.h"

enum {
    PARAMETERS_TRIED = 24,
    VALUE_SIZE = 8,
};

/* Scaled values beyond 32 bits may lose digits, and a text may lose characters. */
static bool must_read_back(const fm_eds_parameter *parameter)
{
    const struct eds_parameter *whole = eds_parameter_of(parameter);
    return parameter->kind != FM_EDS_TEXT && whole->type->number->form != NUMBER_FORM_REAL &&
           !whole->scaled;
}

static void try_value(const fm_eds_parameter *parameter, const uint8_t *value)
{
    size_t length = parameter->length != 0 ? size_min(parameter->length, VALUE_SIZE) : VALUE_SIZE;
    char text[MESSAGE_SIZE];
    uint8_t back[VALUE_SIZE];
    size_t back_length = 0;
    if (fm_eds_format(parameter, value, length, text, sizeof text) != FM_OK) {
        return;
    }
    require(text_is_printable(text));
    if (fm_eds_encode(parameter, text, back, sizeof back, NULL, 0, &back_length) == FM_OK &&
        must_read_back(parameter)) {
        require(back_length == length && memcmp(back, value, length) == 0);
    }
}

static void try_parameter(fm_eds *eds, const fm_eds_parameter *parameter, const uint8_t *value)
{
    require(text_is_printable(parameter->name) && text_is_printable(parameter->unit) &&
            text_is_printable(parameter->help) && text_is_printable(parameter->default_text));
    char message[FM_EDS_MESSAGE_SIZE];
    const fm_eds_parameter *found = NULL;
    fm_eds_find_parameter(eds, parameter->name, message, sizeof message, &found);
    fm_eds_find_parameter(eds, parameter->unit, message, sizeof message, &found);
    fm_eds_set_link(eds, parameter, value, size_min(parameter->length, VALUE_SIZE));
    try_value(parameter, value);

    uint8_t bytes[VALUE_SIZE];
    size_t length = 0;
    fm_eds_encode(parameter, parameter->help, bytes, sizeof bytes, message, sizeof message,
                  &length);
    require(text_is_printable(message) && length <= sizeof bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error = {0};
    fm_eds *eds = NULL;
    if (eds_read("a.eds", (const char *)data, size,
                 (enum encoding)(size % (ENCODING_WINDOWS_1252 + 1)), &eds, &error) != FM_OK) {
        require(eds == NULL && text_after(error.message, "a.eds") != NULL);
        return 0;
    }
    require(text_is_printable(fm_eds_get_identity(eds)->name));
    const fm_eds_parameter *parameter = NULL;
    for (size_t i = 0; i < PARAMETERS_TRIED && (parameter = fm_eds_get_parameter(eds, i)); i++) {
        try_parameter(eds, parameter, data); /* a valid file is longer than any value */
        try_value(parameter, (const uint8_t[VALUE_SIZE]){(uint8_t)(size % 8)});
    }
    fm_eds_free(eds);
    return 0;
}
