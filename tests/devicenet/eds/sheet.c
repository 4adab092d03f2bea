#include "devicenet/eds/sheet.h"

#include <stdio.h>

#include "devicenet/eds/model.h"

fm_eds *sheet_load(const char *text)
{
    struct error error = {0};
    fm_eds *eds = NULL;
    eds_read("a.eds", text, strlen(text), ENCODING_AUTO, &eds, &error);
    assert_string_equal(error.message, "");
    assert_non_null(eds);
    return eds;
}

void assert_sheet_refused(const char *text, const char *words)
{
    struct error error = {0};
    fm_eds *eds = NULL;
    assert_status(eds_read("a.eds", text, strlen(text), ENCODING_AUTO, &eds, &error),
                  FM_ERR_BAD_FILE);
    assert_null(eds);
    assert_contains(error.message, words);
}

fm_eds *sheet_with_parameters(const char *entries)
{
    char *text = NULL;
    assert_true(asprintf(&text, SHEET_DEVICE "[Params]\n%s", entries) > 0);
    fm_eds *eds = sheet_load(text);
    free(text);
    return eds;
}

const fm_eds_parameter *sheet_parameter(const fm_eds *eds, const char *name)
{
    char message[FM_EDS_MESSAGE_SIZE];
    const fm_eds_parameter *parameter = NULL;
    fm_eds_find_parameter(eds, name, message, sizeof message, &parameter);
    assert_string_equal(message, "");
    assert_non_null(parameter);
    return parameter;
}
